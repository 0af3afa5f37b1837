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


def block_length(system: System) -> int:
    size = max(system.channel.samples, len(system.layout.sensors.positions))
    words = max(8, min(1024, 2**21 // size)) if system.channel.linear else max(1, min(32, 2**15 // size))
    if (shape := system.channel.noise_shape) is None:
        return words
    return max(1, min(words, 2**22 // max(1, math.prod(shape))))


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
    unit_noise = standard_normal(drawn, readings.shape, jnp.iscomplexobj(readings)) if drawn.ndim == 1 else drawn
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
    with eager_float64():
        return np.asarray(_received(_forward(system, narrow=False), s, 0.0, np.zeros(2, np.uint32)))


def draw_block(system: System, snr_db: float, seed: int, block: int, dtype: Any = np.float64) -> Words:
    """One block. Its y is a JAX array, so call this under `eager_float64`."""
    words, code = block_length(system), system.code
    key = np.array([seed, np.float64(snr_db).view(np.uint64), block], "<u8").view("<u4")
    rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(key)))
    if noise_of(system) is GAUSSIAN:
        noise = rng.integers(2**32, size=2, dtype=np.uint32)
    else:
        noise = noise_of(system).draw(rng, words, len(system.layout.sensors.positions), system.channel.complex_output)
    s0 = (float(system.sigma_s) * rng.standard_normal((words, code.n))).astype(dtype)
    sent = 1 - 2 * code.encoder(rng.integers(0, 2, (words, code.k), np.uint8)).astype(dtype)
    if (shape := system.channel.noise_shape) is None:
        y = _received(_forward(system, narrow=dtype == np.float32), sent, noise_level(snr_db), noise)
    else:
        channel_key = rng.integers(2**32, size=2, dtype=np.uint32)
        normals = _unit_normals(channel_key, (words, math.prod(shape)), system.channel.complex_output)
        readings = noisy_readings(system.channel, system.layout.pulses, system.layout.sensors, sent, normals)
        y = _with_noise(readings, noise_level(snr_db), noise)
    return Words(sent, y, s0)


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
    words = whole(
        "words", words, 1, limits.ARRAY_BYTES // (16 * max(len(system.layout.sensors.positions), system.code.n))
    )
    system = up_to_date(system)
    check_channel(system)
    snr_db, seed = receiver_snr(system, snr_db), whole("seed", seed, 0, 2**63 - 1)
    with eager_float64():
        blocks = [draw_block(system, snr_db, seed, block) for block in range(-(-words // block_length(system)))]
        return Words(*(np.concatenate(part)[:words] for part in zip(*blocks)))
