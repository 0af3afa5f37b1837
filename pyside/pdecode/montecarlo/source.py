"""Random words, noise and first states.

Words come in blocks whose length depends only on the system. Each block has its own generator, keyed by
the seed, the SNR and the block's number, and is always computed whole. So word i is the same whichever
decoders, batch size or workers a run has. Saved results rely on this: a change here needs a new format.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.errors import InputError, whole
from pdecode.model.channel_check import check_channel
from pdecode.model.forward import Forward, forward_model
from pdecode.model.noise import GAUSSIAN, checked_snr, noise_level
from pdecode.model.stages import noisy_readings
from pdecode.model.system import System, noise_of, up_to_date
from pdecode.numerics.compiling import compiled
from pdecode.numerics.memo import memoized
from pdecode.numerics.normal import standard_normal
from pdecode.numerics.precision import eager_float64, on_host
from pdecode.numerics.shapes import Number, Readings, Symbols

_LARGEST_SEED = 2**63 - 1
_BYTES_A_READING = 16  # a complex128

# What sets a block's length. These are part of the stored format.
_LINEAR_SAMPLES = 2**21
_LINEAR_FEWEST_WORDS = 8
_LINEAR_MOST_WORDS = 1024
_NONLINEAR_SAMPLES = 2**15
_NONLINEAR_MOST_WORDS = 32
_CHANNEL_NOISE_VALUES = 2**22


class Words(NamedTuple):
    """Simulated words.

    Args:
        sent: words × n, uniformly random codewords, as ±1.
        y: words × sensors, what was received.
        s0: words × n, first states.
    """

    sent: np.ndarray
    y: np.ndarray
    s0: np.ndarray


class Block(NamedTuple):
    sent: np.ndarray
    y: Any  # a JAX array
    normals: np.ndarray  # of unit variance, one a symbol

    def first_states(self, sigma_s: float) -> np.ndarray:
        return (float(sigma_s) * self.normals).astype(self.sent.dtype)


def block_length(system: System) -> int:
    """The words in a block: as many as hold a fixed number of samples, and of values of the channel's own noise."""
    channel = system.channel
    samples = max(channel.samples, _sensor_count(system))
    if channel.linear:
        words = max(_LINEAR_FEWEST_WORDS, min(_LINEAR_MOST_WORDS, _LINEAR_SAMPLES // samples))
    else:
        words = max(1, min(_NONLINEAR_MOST_WORDS, _NONLINEAR_SAMPLES // samples))
    noise_shape = channel.noise_shape
    if noise_shape is None:
        return words
    noise_values = max(1, math.prod(noise_shape))
    return max(1, min(words, _CHANNEL_NOISE_VALUES // noise_values))


def blocks_needed(system: System, words: int) -> int:
    """The fewest blocks that hold so many words."""
    length = block_length(system)
    return (words + length - 1) // length


def _sensor_count(system: System) -> int:
    return len(system.layout.sensors.positions)


def checked_seed(seed: int) -> int:
    return whole("seed", seed, 0, _LARGEST_SEED)


def receiver_snr(system: System, snr_db: float | None) -> float:
    """The checked SNR. It is infinite if none is given, for a channel that has noise of its own."""
    if system.channel.noise_shape is not None and snr_db in (None, math.inf):
        return math.inf
    if snr_db is None:
        raise InputError("this channel has no noise of its own, so it needs a level; allowed: either snr_db or ebn0_db")
    return checked_snr(snr_db)


@compiled
def _with_noise(readings: Readings, sigma: Number, drawn: Any) -> Readings:
    """`drawn` is the noise, or for Gaussian noise its key."""
    is_key = drawn.ndim == 1
    if is_key:
        unit_noise = standard_normal(drawn, readings.shape, jnp.iscomplexobj(readings))
    else:
        unit_noise = drawn
    return readings + sigma * unit_noise.astype(readings.dtype)


@compiled
def _received(forward: Forward, s: Symbols, sigma: Number, drawn: Any) -> Readings:
    return _with_noise(forward.transmit(s), sigma, drawn)


_unit_normals = jax.jit(standard_normal, static_argnums=(1, 2))


@memoized
def _forward(system: System, *, narrow: bool) -> Forward:
    return on_host(forward_model(system.channel, system.layout), narrow)


def noiseless(system: System, s: np.ndarray) -> np.ndarray:
    """The readings of one block, by the code that a sweep compiles anyway."""
    any_key = np.zeros(2, np.uint32)
    with eager_float64():
        return np.asarray(_received(_forward(system, narrow=False), s, 0.0, any_key))


def _block_generator(seed: int, snr_db: float, block: int) -> np.random.Generator:
    snr_bits = np.float64(snr_db).view(np.uint64)
    entropy = np.array([seed, snr_bits, block], "<u8").view("<u4")
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(entropy)))


def _draw_key(rng: np.random.Generator) -> np.ndarray:
    """For `standard_normal`."""
    return rng.integers(2**32, size=2, dtype=np.uint32)


def _draw_noise(system: System, rng: np.random.Generator) -> np.ndarray:
    """The receiver's noise of one block, of unit variance. For Gaussian noise it is only the key."""
    noise = noise_of(system)
    if noise is GAUSSIAN:
        return _draw_key(rng)
    return noise.draw(rng, block_length(system), _sensor_count(system), system.channel.complex_output)


def sensor_noise(system: System, snr_db: float, seed: int, block: int) -> np.ndarray:
    """What a user's noise draws for one block."""
    return _draw_noise(system, _block_generator(seed, snr_db, block))


def draw_block(system: System, snr_db: float, seed: int, block: int, dtype: Any = np.float64) -> Block:
    """Call this under `eager_float64`.

    The order of the draws is part of the stored format: the receiver's noise, the first states, the messages, and
    the channel's own noise.
    """
    code = system.code
    channel = system.channel
    words = block_length(system)
    rng = _block_generator(seed, snr_db, block)

    noise = _draw_noise(system, rng)
    state_normals = rng.standard_normal((words, code.n))
    messages = rng.integers(0, 2, (words, code.k), np.uint8)
    sent = 1 - 2 * code.encoder(messages).astype(dtype)

    noise_shape = channel.noise_shape
    if noise_shape is None:
        forward = _forward(system, narrow=dtype == np.float32)
        y = _received(forward, sent, noise_level(snr_db), noise)
    else:
        normals = _unit_normals(_draw_key(rng), (words, math.prod(noise_shape)), channel.complex_output)
        readings = noisy_readings(channel, system.layout.pulses, system.layout.sensors, sent, normals)
        y = _with_noise(readings, noise_level(snr_db), noise)
    return Block(sent, y, state_normals)


def simulate(system: System, snr_db: float | None = None, words: int = 1, *, seed: int = 0) -> Words:
    """The first words that `ber` decodes at this SNR and seed.

    Args:
        system: what the words cross.
        snr_db: 10 log₁₀(1/σ²), where σ² is the noise's variance at a sensor. A channel with noise of its own, such
            as a link, needs none.
        words: how many.
        seed: fixes the words, the noise and the first states.

    Returns:
        (sent, y, s0): random codewords as ±1 (words × n), what was received (words × sensors), and first states for
        `decode` (words × n).

    Example:
        >>> sent, y, s0 = pdecode.simulate(pdecode.load_system("heat-demo"), 10, 3)
        >>> sent.shape, y.shape
        ((3, 7), (3, 199))
    """
    bytes_a_word = _BYTES_A_READING * max(_sensor_count(system), system.code.n)
    words = whole("words", words, 1, limits.ARRAY_BYTES // bytes_a_word)
    system = up_to_date(system)
    check_channel(system)
    snr_db = receiver_snr(system, snr_db)
    seed = checked_seed(seed)
    with eager_float64():
        blocks = [draw_block(system, snr_db, seed, block) for block in range(blocks_needed(system, words))]
        return Words(
            sent=np.concatenate([block.sent for block in blocks])[:words],
            y=np.concatenate([block.y for block in blocks])[:words],
            s0=np.concatenate([block.first_states(system.sigma_s) for block in blocks])[:words],
        )
