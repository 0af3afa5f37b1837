"""The work that a thread or a Dask worker does: decode some blocks and count each word's errors."""

import threading
import time
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np

from pdecode.decoders.base import Decoder, run
from pdecode.decoders.decoding import prepared
from pdecode.model.noise import noise_level
from pdecode.model.system import System
from pdecode.montecarlo.receivers import Choice, beliefs_of, receivers_of
from pdecode.montecarlo.source import block_length, draw_block
from pdecode.numerics.precision import eager_float64

PRECISIONS = {"float64": np.float64, "float32": np.float32}


class Task(NamedTuple):
    """Some consecutive blocks at one SNR."""

    snr_db: float
    first_block: int
    blocks: int
    decoders: tuple[int, ...]  # the indices of those that get them


class Tally(NamedTuple):
    """What one decoder has made of some words."""

    errors: np.ndarray  # for each word, its wrong bits
    diverged: np.ndarray
    seconds: float


class Outcome(NamedTuple):
    """What a task has counted."""

    tallies: dict[int, Tally]  # by the decoder's index
    words: int
    elapsed: float


@lru_cache(maxsize=256)
def _has_run(*structure: Any) -> threading.Event:
    """Whether code of this structure has been compiled. It decides only what is timed, never what is run."""
    return threading.Event()


def _joined(tallies: list[Tally]) -> Tally:
    errors, diverged, seconds = zip(*tallies)
    return Tally(np.concatenate(errors), np.concatenate(diverged), sum(seconds))


class Job:
    """What the points of one system hold fixed. A user's decoder is traced anew for each job."""

    def __init__(
        self, system: System, model: System | None, decoders: Iterable[Choice], seed: int, precision: str
    ) -> None:
        receivers = receivers_of(decoders)
        self.arguments = (system, model, receivers, seed, precision)  # from which a Dask worker makes the same job
        self.system = system
        self.seed = seed
        self.dtype = PRECISIONS[precision]
        self.beliefs = beliefs_of(system, model, receivers)
        self._decoders = [prepared(belief.system, belief.receiver.decoder, self.dtype) for belief in self.beliefs]
        self._is_warm = [self._warmth(decoder) for decoder in self._decoders]
        self._compiling = threading.Lock()

    def _warmth(self, decoder: Decoder) -> threading.Event:
        leaves, structure = jax.tree.flatten((self.system.channel, decoder))
        shapes = [np.shape(leaf) for leaf in leaves]
        return _has_run(structure, self.dtype, block_length(self.system), *shapes)

    def run(self, task: Task) -> Outcome:
        """Several threads may call this at once."""
        with self._compiling:  # the first call compiles, while the others wait; it is not timed
            cold = [index for index in task.decoders if not self._is_warm[index].is_set()]
            if cold:
                self._count(task.snr_db, task.first_block, cold)
            for index in cold:
                self._is_warm[index].set()
        start = time.perf_counter()
        blocks = range(task.first_block, task.first_block + task.blocks)
        counts = [self._count(task.snr_db, block, task.decoders) for block in blocks]
        tallies = {index: _joined([count[index] for count in counts]) for index in task.decoders}
        return Outcome(tallies, task.blocks * block_length(self.system), time.perf_counter() - start)

    def _count(self, snr_db: float, number: int, decoders: Iterable[int]) -> dict[int, Tally]:
        sigma = None
        if self.system.channel.noise_shape is None:
            sigma = noise_level(snr_db)
        tallies = {}
        with eager_float64():
            block = draw_block(self.system, snr_db, self.seed, number, self.dtype)
            for index in decoders:
                y, s0 = self.beliefs[index].inputs(block)
                jax.block_until_ready(y)  # or the decoder's time would include the channel's
                start = time.perf_counter()
                result = run(self._decoders[index], y, s0, sigma)
                symbols = np.asarray(result.symbols)
                seconds = time.perf_counter() - start
                errors = (symbols != block.sent).sum(1, dtype=np.int32)
                tallies[index] = Tally(errors, np.asarray(result.diverged), seconds)
        return tallies
