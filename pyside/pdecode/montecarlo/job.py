"""The work that a thread or a Dask worker does: decode some blocks and count each word's errors."""

import threading
import time
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np

from pdecode.decoders.base import run
from pdecode.decoders.decoding import prepared
from pdecode.decoders.function import DecoderFunction, name_of
from pdecode.errors import InputError
from pdecode.model.channel_check import check_channel
from pdecode.model.noise import noise_level
from pdecode.model.system import System
from pdecode.montecarlo.source import Words, block_length, draw_block
from pdecode.numerics.precision import eager_float64
from pdecode.numerics.probing import signature

PRECISIONS = {"float64": np.float64, "float32": np.float32}
_SIGNED_WORDS = 128


class Outcome(NamedTuple):
    errors: np.ndarray  # decoders × words
    diverged: np.ndarray  # decoders × words
    seconds: np.ndarray  # decoders
    elapsed: float


def _receiver(system: System, model: System | None) -> tuple[System, np.ndarray | None]:
    """The system that the decoders believe in, and which readings they get if not all of them."""
    if model is None:
        return system, None
    check_channel(system)  # the decoders check only the model
    if model.code.n != system.code.n or model.channel.complex_output != system.channel.complex_output:
        raise InputError("the model does not fit the system; allowed: the same n, and both real or both complex")
    sensors = system.layout.sensors.positions
    visible = model.layout.covers(sensors)
    if not visible.any():
        raise InputError("no sensor of the system lies on the model's grid")
    if not np.array_equal(model.layout.sensors.positions, sensors[visible]):
        model = model.replace(sensors=sensors[visible])
    return model, None if visible.all() else np.flatnonzero(visible)


@lru_cache(maxsize=256)
def _has_run(*structure: Any) -> threading.Event:
    """Whether code of this structure has been compiled. It decides only what is timed, never what is run."""
    return threading.Event()


class Job:
    """What the points of one system hold fixed. A user's decoder is traced anew for each job."""

    def __init__(
        self, system: System, model: System | None, decoders: list[str | DecoderFunction], seed: int, precision: str
    ) -> None:
        self.arguments = system, model, decoders, seed, precision
        self.system, self.seed, self.dtype = system, seed, PRECISIONS[precision]
        self.receiver, self.visible = _receiver(system, model)
        self._functions = [decoder for decoder in decoders if callable(decoder)]
        self._decoders = [prepared(self.receiver, decoder, self.dtype) for decoder in decoders]
        leaves, structure = jax.tree.flatten((system.channel, self._decoders))
        self._warm = _has_run(structure, precision, block_length(system), *map(np.shape, leaves))
        self._compiling = threading.Lock()

    def _words(self, snr_db: float, block: int, dtype: Any) -> Words:
        """A block as the decoders get it."""
        words = draw_block(self.system, snr_db, self.seed, block, dtype)
        return words if self.visible is None else words._replace(y=words.y[:, self.visible])

    def signatures(self, snr_db: float) -> dict[str, str]:
        """What each of the user's decoders is known by in saved results: its values on words at and below this SNR."""
        if not self._functions:
            return {}
        snrs = [min(snr_db, 20.0), min(snr_db, 20.0) - 10]
        with eager_float64():
            blocks = [self._words(snr, 0, np.float64) for snr in snrs]
            y, s0 = (np.concatenate([block[part][:_SIGNED_WORDS] for block in blocks]) for part in (1, 2))
            sigma = np.repeat([noise_level(snr) for snr in snrs], len(y) // 2)
            return {
                name_of(function): _signature(self.receiver, function, y, s0, sigma) for function in self._functions
            }

    def run(self, snr_db: float, first_block: int, blocks: int) -> Outcome:
        with self._compiling:  # the first call compiles, while the others wait; it is not timed
            if not self._warm.is_set():
                self._count(snr_db, first_block)
                self._warm.set()
        start = time.perf_counter()
        errors, diverged, seconds = zip(*(self._count(snr_db, first_block + i) for i in range(blocks)))
        return Outcome(np.hstack(errors), np.hstack(diverged), np.sum(seconds, 0), time.perf_counter() - start)

    def _count(self, snr_db: float, block: int) -> tuple[list[np.ndarray], list[np.ndarray], list[float]]:
        errors, diverged, seconds = [], [], []
        with eager_float64():
            sent, y, s0 = self._words(snr_db, block, self.dtype)
            jax.block_until_ready(y)
            sigma = noise_level(snr_db) if self.system.channel.noise_shape is None else None
            for decoder in self._decoders:
                start = time.perf_counter()
                result = run(decoder, y, s0, sigma)
                symbols = np.asarray(result.symbols)
                seconds.append(time.perf_counter() - start)
                errors.append((symbols != sent).sum(1, dtype=np.int32))
                diverged.append(np.asarray(result.diverged))
        return errors, diverged, seconds


def _signature(system: System, function: DecoderFunction, *words: np.ndarray) -> str:
    values = jax.jit(lambda *words: jax.lax.map(lambda word: function(system, *word), words))(*words)
    flat = np.concatenate([np.ravel(leaf).astype(np.float64) for leaf in jax.tree.leaves(values)])
    return signature(np.arctan(np.nan_to_num(flat)))  # bounded, so that no one value hides the others
