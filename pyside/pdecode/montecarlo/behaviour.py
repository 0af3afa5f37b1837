"""Knowing a user's channel, noise and decoder by what they compute on the first words of each level.

Saved results hold a sketch of each such output, so the words and the weights here are part of their format.
"""

import math
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from pdecode.channels.base import is_reversible
from pdecode.channels.kinds import kind_of
from pdecode.decoders.function import Function, users_decoder
from pdecode.model.noise import noise_level
from pdecode.model.system import System, noise_of
from pdecode.montecarlo.receivers import Belief
from pdecode.montecarlo.source import Block, block_length, blocks_needed, draw_block, sensor_noise
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import eager_float64
from pdecode.numerics.probing import signature

Sketch = list[float]
Behaviour = dict[str, Sketch]  # by the part's name, which is in plain words

_DECODED_WORDS = 128
_DIFFERENTIATED_WORDS = 16
_NOISE_VALUES = 2**20  # so that a rare impulse shows
_LARGEST_STATE = 1.5  # decoders' states overshoot ±1
_TOLERANCE = 1e-6  # of an output's norm. The noise is drawn in float32, which another processor may round differently.
_STAND_IN_SIGMA = 1.0  # where the sweep knows no level of the noise

_HIGHEST_SIGNED_SNR_DB = 20.0
_SIGNED_SNR_STEP_DB = 10


def _sketch(values: Any) -> Sketch:
    """The norm and two random sums. The values are compressed first, so that no huge one hides the others."""
    flat = np.ravel(values)
    compressed = np.arcsinh(np.nan_to_num(np.concatenate([flat.real, flat.imag]), nan=-1))
    weights = np.random.Generator(np.random.SFC64(0)).random((2, len(compressed))) - 0.5
    return [float(np.linalg.norm(compressed)), *map(float, weights @ compressed)]


def changed_parts(saved: list[Behaviour], now: list[Behaviour]) -> list[str]:
    """Each list has an entry for each level, or none if no user's code takes part."""
    changed = []
    for level in range(max(len(saved), len(now))):
        before = saved[level] if level < len(saved) else {}
        after = now[level] if level < len(now) else {}
        changed += [part for part in before | after if not _is_the_same(before.get(part), after.get(part))]
    return list(dict.fromkeys(changed))


def _is_the_same(before: Sketch | None, after: Sketch | None) -> bool:
    if before is None or after is None:
        return False
    return np.allclose(before, after, rtol=0, atol=_TOLERANCE * after[0])


def _has_own_channel(system: System) -> bool:
    return kind_of(system.channel) is None


def _has_own_noise(system: System) -> bool:
    return not isinstance(system.noise, str)


def behaviour(system: System, beliefs: list[Belief], snr_db: float, seed: int, max_words: int) -> Behaviour:
    """At one level. It is empty if all the code is ours."""
    systems = [system, *(belief.system for belief in beliefs)]
    has_function = any(callable(belief.receiver.decoder) for belief in beliefs)
    if not (has_function or any(_has_own_channel(one) or _has_own_noise(one) for one in systems)):
        return {}
    with eager_float64():
        block = draw_block(system, snr_db, seed, 0)
        outputs = dict(_of_the_truth(system, block, snr_db, seed, max_words))
        outputs |= _of_the_beliefs(system, beliefs, block, snr_db)
    return {part: _sketch(values) for part, values in outputs.items()}


def _of_the_truth(system: System, block: Block, snr_db: float, seed: int, max_words: int) -> Iterator[tuple[str, Any]]:
    if _has_own_channel(system):
        yield "the channel's solver", system.transmit(block.sent)
    if _has_own_noise(system):
        values_a_block = block_length(system) * block.y.shape[1]
        blocks = min(blocks_needed(system, max_words), math.ceil(_NOISE_VALUES / values_a_block))
        yield "the noise at the sensors", [sensor_noise(system, snr_db, seed, number) for number in range(blocks)]
    if _has_own_channel(system) and system.channel.noise_shape is not None:
        yield "the noise along the channel", block.y


def _of_the_beliefs(system: System, beliefs: list[Belief], block: Block, snr_db: float) -> dict[str, Any]:
    outputs: dict[str, Any] = {}
    seen = set()
    for belief in beliefs:
        name = belief.receiver.name
        y, s0 = belief.inputs(block)
        y = np.asarray(y)
        if belief.system not in seen:
            seen.add(belief.system)
            place = "" if belief.system is system else f" in the model of {name}"
            outputs |= {part + place: values for part, values in _of_a_model(belief.system, block.sent, y)}
        if callable(belief.receiver.decoder):
            sigma = noise_level(snr_db) or _STAND_IN_SIGMA
            outputs[f"decoder {name}"] = _decoded_values(belief, y[:_DECODED_WORDS], s0[:_DECODED_WORDS], sigma)
    return outputs


def _of_a_model(model: System, sent: np.ndarray, y: np.ndarray) -> Iterator[tuple[str, Any]]:
    """What decoders ask of it. They try states of any size, and not only the words that were sent."""
    states = sent * _LARGEST_STATE * np.random.Generator(np.random.SFC64(1)).random(sent.shape)
    if _has_own_channel(model):
        yield "the channel's solver on the decoders' states", model.transmit(states)
        few_states, few_y = states[:_DIFFERENTIATED_WORDS], y[:_DIFFERENTIATED_WORDS]
        yield "the channel's gradient", _loss_gradient(model, few_states, few_y)
        if is_reversible(model.channel):
            yield "the channel's inverse", model.backpropagate(model.propagate(model.waveform(few_states)))
    if _has_own_noise(model):
        noise = noise_of(model)
        readings = jax.numpy.asarray(model.transmit(states))
        yield "the noise's loss", np.append(noise.losses(y, readings), noise.slope(y, readings))


def _loss_gradient(model: System, states: np.ndarray, y: np.ndarray) -> Any:
    try:
        return model.loss_gradient(model.waveform(states), y)
    except (ValueError, NotImplementedError):  # a solver that JAX cannot differentiate still serves `ml` and others
        return 0.0


@compiled
def _function_values(decoder: Function, y: Any, s0: Any, sigma: Any) -> Any:
    return jax.lax.map(lambda word: decoder.function(decoder.system, *word), (y, s0, sigma))


def _decoded_values(belief: Belief, y: Any, s0: Any, sigma: Any) -> np.ndarray:
    """All that a user's decoder returns, before its signs are taken."""
    function: Any = belief.receiver.decoder
    decoder = users_decoder(belief.system, function, states=False)
    values = _function_values(decoder, y, s0, np.broadcast_to(sigma, len(y)))
    return np.concatenate([np.ravel(leaf).astype(np.float64) for leaf in jax.tree.leaves(values)])


def decoder_signatures(system: System, beliefs: list[Belief], lowest_snr_db: float, seed: int) -> dict[str, str]:
    """Users' decoders on noisier words too, since one that returns only signs may make no error on the first few."""
    highest = min(lowest_snr_db, _HIGHEST_SIGNED_SNR_DB)
    snrs = [highest, highest - _SIGNED_SNR_STEP_DB]
    signatures = {}
    for belief in beliefs:
        if not callable(belief.receiver.decoder):
            continue
        with eager_float64():
            inputs = [belief.inputs(draw_block(system, snr, seed, 0)) for snr in snrs]
            y, s0 = (np.concatenate([part[:_DECODED_WORDS] for part in parts]) for parts in zip(*inputs))
            sigma = np.repeat([noise_level(snr) for snr in snrs], len(y) // len(snrs))
            values = _decoded_values(belief, y, s0, sigma)
        signatures[belief.receiver.name] = signature(np.arctan(np.nan_to_num(values)))
    return signatures
