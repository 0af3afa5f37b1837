"""Random words, noise and first states.

Words come in blocks whose length depends only on the system. Each block has its own generator, keyed by
the seed, the SNR and the block's number, and is always computed whole. So word i is the same whichever
decoders, batch size or workers a run has. Saved results rely on this: a change here needs a new format.
"""

from typing import Any, NamedTuple

import jax
import numpy as np

from pdecode import limits
from pdecode.channels.base import LinearChannel
from pdecode.errors import InputError, real, whole
from pdecode.model.noise import GAUSSIAN
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled
from pdecode.numerics.normal import standard_normal
from pdecode.numerics.precision import eager_float64


class Words(NamedTuple):
    """Simulated words."""

    sent: np.ndarray
    """words × n: uniformly random codewords, as ±1."""
    y: np.ndarray
    """words × sensors: what was received."""
    s0: np.ndarray
    """words × n: first states."""


def block_length(system: System) -> int:
    size = max(system.channel.samples, len(system._sensors.positions))
    if isinstance(system.channel, LinearChannel):
        return max(8, min(1024, 2**21 // size))
    return max(1, min(32, 2**15 // size))


def checked_snr(value: float) -> float:
    if abs(snr_db := real("snr_db", value)) > 300:
        raise InputError(f"snr_db is {snr_db:g}; allowed: -300 to 300")
    return snr_db + 0.0  # no negative zero


def draw_block(system: System, snr_db: float, seed: int, block: int, dtype: Any = np.float64) -> Words:
    """One block. Its y is a JAX array, so call this under `eager_float64`."""
    words, code = block_length(system), system.code
    key = np.array([seed, np.float64(snr_db).view(np.uint64), block], "<u8").view("<u4")
    rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(key)))
    shape, is_complex = (words, len(system._sensors.positions)), system.channel._complex_output
    gaussian = system._noise is GAUSSIAN
    noise = rng.integers(2**32, size=2, dtype=np.uint32) if gaussian else system._noise._draw(rng, *shape, is_complex)
    s0 = (system.sigma_s * rng.standard_normal((words, code.n))).astype(dtype)
    sent = 1 - 2 * code._encoder(rng.integers(0, 2, (words, code.k), np.uint8)).astype(dtype)

    def receive(s: jax.Array, sigma: jax.Array, drawn: jax.Array) -> jax.Array:
        """`drawn` is the noise, or for Gaussian noise its key."""
        readings = system._forward.transmit(s)
        unit_noise = standard_normal(drawn, shape, is_complex) if gaussian else drawn
        return readings + sigma * unit_noise.astype(readings.dtype)

    y = system._cached("receive", lambda: compiled(receive))(sent, 10 ** (-snr_db / 20), noise)
    return Words(sent, y, s0)


def simulate(system: System, snr_db: float, words: int, *, seed: int = 0) -> Words:
    """(sent, y, s0) for the first `words` words that `ber` decodes at this SNR and seed.

    The SNR is 10 log₁₀(1/σ²), where σ² is the noise's variance at a sensor.
    """
    words = whole("words", words, 1, limits.ARRAY_BYTES // (16 * max(len(system._sensors.positions), system.code.n)))
    snr_db, seed = checked_snr(snr_db), whole("seed", seed, 0, 2**63 - 1)
    with eager_float64():
        blocks = [draw_block(system, snr_db, seed, block) for block in range(-(-words // block_length(system)))]
        return Words(*(np.concatenate(part)[:words] for part in zip(*blocks)))
