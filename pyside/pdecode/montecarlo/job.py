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

# The words that a user's decoder is known by. Saved results hold its signature, so these are part of their format.
_SIGNED_WORDS = 128  # at each of two SNRs
_HIGHEST_SIGNED_SNR_DB = 20.0
_SIGNED_SNR_STEP_DB = 10


class Outcome(NamedTuple):
    """What a task has counted."""

    errors: np.ndarray  # decoders × words
    diverged: np.ndarray  # decoders × words
    seconds: np.ndarray  # decoders
    elapsed: float

    @property
    def words(self) -> int:
        return self.errors.shape[1]


class _BlockCounts(NamedTuple):
    """Each list has an entry for each decoder."""

    errors: list[np.ndarray]
    diverged: list[np.ndarray]
    seconds: list[float]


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
    if visible.all():
        return model, None
    return model, np.flatnonzero(visible)


@lru_cache(maxsize=256)
def _has_run(*structure: Any) -> threading.Event:
    """Whether code of this structure has been compiled. It decides only what is timed, never what is run."""
    return threading.Event()


class Job:
    """What the points of one system hold fixed. A user's decoder is traced anew for each job."""

    def __init__(
        self, system: System, model: System | None, decoders: list[str | DecoderFunction], seed: int, precision: str
    ) -> None:
        self.arguments = (system, model, decoders, seed, precision)  # from which a Dask worker makes the same job
        self.system = system
        self.seed = seed
        self.dtype = PRECISIONS[precision]
        self.receiver, self.visible = _receiver(system, model)
        self._functions = [decoder for decoder in decoders if callable(decoder)]
        self._decoders = [prepared(self.receiver, decoder, self.dtype) for decoder in decoders]
        leaves, structure = jax.tree.flatten((system.channel, self._decoders))
        shapes = [np.shape(leaf) for leaf in leaves]
        self._warm = _has_run(structure, precision, block_length(system), *shapes)
        self._compiling = threading.Lock()

    def _words(self, snr_db: float, block: int, dtype: Any) -> Words:
        """A block as the decoders get it."""
        words = draw_block(self.system, snr_db, self.seed, block, dtype)
        if self.visible is None:
            return words
        return words._replace(y=words.y[:, self.visible])

    def signatures(self, snr_db: float) -> dict[str, str]:
        """What each of the user's decoders is known by in saved results: its values on words at and below this SNR."""
        if not self._functions:
            return {}
        highest = min(snr_db, _HIGHEST_SIGNED_SNR_DB)
        snrs = [highest, highest - _SIGNED_SNR_STEP_DB]
        signatures = {}
        with eager_float64():
            blocks = [self._words(snr, 0, np.float64) for snr in snrs]
            y = np.concatenate([block.y[:_SIGNED_WORDS] for block in blocks])
            s0 = np.concatenate([block.s0[:_SIGNED_WORDS] for block in blocks])
            sigma = np.repeat([noise_level(snr) for snr in snrs], len(y) // len(snrs))
            for function in self._functions:
                signatures[name_of(function)] = _signature(self.receiver, function, y, s0, sigma)
        return signatures

    def run(self, snr_db: float, first_block: int, blocks: int) -> Outcome:
        """One task. Several threads may call this at once."""
        with self._compiling:  # the first call compiles, while the others wait; it is not timed
            if not self._warm.is_set():
                self._count(snr_db, first_block)
                self._warm.set()
        start = time.perf_counter()
        counts = [self._count(snr_db, block) for block in range(first_block, first_block + blocks)]
        return Outcome(
            errors=np.hstack([block.errors for block in counts]),
            diverged=np.hstack([block.diverged for block in counts]),
            seconds=np.sum([block.seconds for block in counts], axis=0),
            elapsed=time.perf_counter() - start,
        )

    def _count(self, snr_db: float, block: int) -> _BlockCounts:
        counts = _BlockCounts(errors=[], diverged=[], seconds=[])
        with eager_float64():
            sent, y, s0 = self._words(snr_db, block, self.dtype)
            jax.block_until_ready(y)  # or the first decoder's time would include the channel's
            if self.system.channel.noise_shape is None:
                sigma = noise_level(snr_db)
            else:
                sigma = None
            for decoder in self._decoders:
                start = time.perf_counter()
                result = run(decoder, y, s0, sigma)
                symbols = np.asarray(result.symbols)
                counts.seconds.append(time.perf_counter() - start)
                counts.errors.append((symbols != sent).sum(1, dtype=np.int32))
                counts.diverged.append(np.asarray(result.diverged))
        return counts


def _signature(system: System, function: DecoderFunction, y: np.ndarray, s0: np.ndarray, sigma: np.ndarray) -> str:
    def decode_each(*words: jax.Array) -> Any:
        return jax.lax.map(lambda word: function(system, *word), words)

    values = jax.jit(decode_each)(y, s0, sigma)
    flat = np.concatenate([np.ravel(leaf).astype(np.float64) for leaf in jax.tree.leaves(values)])
    return signature(np.arctan(np.nan_to_num(flat)))  # bounded, so that no one value hides the others
