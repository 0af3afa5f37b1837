"""The work that a thread or a Dask worker does: decode some blocks and count each word's errors."""

import pickle
import threading
import time
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from pdecode.decoders.base import run
from pdecode.decoders.decoding import prepared
from pdecode.decoders.function import DecoderFunction
from pdecode.errors import InputError
from pdecode.model.noise import noise_level
from pdecode.model.system import System
from pdecode.montecarlo.source import draw_block
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import eager_float64

PRECISIONS = {"float64": np.float64, "float32": np.float32}


class Outcome(NamedTuple):
    errors: np.ndarray  # decoders × words
    diverged: np.ndarray  # decoders × words
    seconds: np.ndarray  # decoders
    elapsed: float


def _receiver(system: System, model: System | None) -> tuple[System, np.ndarray | None]:
    """The system that the decoders believe in, and which readings they get if not all of them."""
    if model is None:
        return system, None
    if model.code.n != system.code.n or model.channel.complex_output != system.channel.complex_output:
        raise InputError("the model does not fit the system; allowed: the same n, and both real or both complex")
    sensors = system.layout.sensors.positions
    visible = model.layout.covers(sensors)
    if not visible.any():
        raise InputError("no sensor of the system lies on the model's grid")
    if not np.array_equal(model.layout.sensors.positions, sensors[visible]):
        model = model.replace(sensors=sensors[visible])
    return model, None if visible.all() else np.flatnonzero(visible)


@memoized
def _already_compiled(system: System) -> set[Any]:
    """The decoders and precisions that have run with this system."""
    return set()


class Job:
    """What a sweep holds fixed."""

    def __init__(
        self, system: System, model: System | None, decoders: list[str | DecoderFunction], seed: int, precision: str
    ) -> None:
        self.arguments = system, model, decoders, seed, precision
        self.system, self.seed, self.dtype = system, seed, PRECISIONS[precision]
        self.receiver, self.visible = _receiver(system, model)
        self.decoders = [prepared(self.receiver, decoder, self.dtype) for decoder in decoders]
        self._key = precision, *(decoder if isinstance(decoder, str) else id(decoder) for decoder in decoders)
        self._compiling = threading.Lock()

    @cached_property
    def packed(self) -> bytes:
        """For `run_packed`. Dask's scheduler passes bytes on untouched, so only the workers build the decoders."""
        import cloudpickle

        try:
            return cloudpickle.dumps(self.arguments)
        except (pickle.PicklingError, TypeError) as failure:
            raise InputError(f"the system or a decoder cannot be sent to the workers: {failure}") from None

    def run(self, snr_db: float, first_block: int, blocks: int) -> Outcome:
        with self._compiling:  # the first call compiles, while the others wait; it is not timed
            if self._key not in _already_compiled(self.receiver):
                self._count(snr_db, first_block)
                _already_compiled(self.receiver).add(self._key)
        start = time.perf_counter()
        errors, diverged, seconds = zip(*(self._count(snr_db, first_block + i) for i in range(blocks)))
        return Outcome(np.hstack(errors), np.hstack(diverged), np.sum(seconds, 0), time.perf_counter() - start)

    def _count(self, snr_db: float, block: int) -> tuple[list[np.ndarray], list[np.ndarray], list[float]]:
        errors, diverged, seconds = [], [], []
        with eager_float64():
            sent, y, s0 = draw_block(self.system, snr_db, self.seed, block, self.dtype)
            received: Any = y if self.visible is None else y[:, self.visible]
            received.block_until_ready()
            for decoder in self.decoders:
                start = time.perf_counter()
                result = run(decoder, received, s0, noise_level(snr_db))
                symbols = np.asarray(result.symbols)
                seconds.append(time.perf_counter() - start)
                errors.append((symbols != sent).sum(1, dtype=np.int32))
                diverged.append(np.asarray(result.diverged))
        return errors, diverged, seconds


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Job:
    # These bytes come from the user's own process, over Dask. No file is ever unpickled.
    with eager_float64():  # or JAX would round the float64 arrays in a user's functions as it rebuilds them
        arguments = pickle.loads(packed)
    return Job(*arguments)


_unpacking = threading.Lock()


def run_packed(packed: bytes, snr_db: float, first_block: int, blocks: int) -> Outcome:
    with _unpacking:
        job = _unpacked(packed)
    return job.run(snr_db, first_block, blocks)
