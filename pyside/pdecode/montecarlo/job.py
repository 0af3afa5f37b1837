"""The work that a thread or a Dask worker does: decode some blocks and count each word's errors."""

import pickle
import time
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from pdecode.decoders import prepared
from pdecode.errors import InputError
from pdecode.model.sampling import on_grid
from pdecode.model.system import System
from pdecode.montecarlo.source import draw_block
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
    if model.code.n != system.code.n or model.channel._complex_output != system.channel._complex_output:
        raise InputError("the model does not fit the system; allowed: the same n, and both real or both complex")
    sensors = system._sensors.positions
    visible = on_grid(model.channel, sensors)
    if not visible.any():
        raise InputError("no sensor of the system lies on the model's grid")
    if not np.array_equal(model._sensors.positions, sensors[visible]):
        model = replace(model, sensors=sensors[visible])
    return model, None if visible.all() else np.flatnonzero(visible)


class Job:
    """What a sweep holds fixed. On a cluster it travels as bytes, and each worker compiles it once."""

    def __init__(self, system: System, model: System | None, decoders: list[str], seed: int, precision: str) -> None:
        self.arguments = system, model, decoders, seed, precision
        self.system, self.seed, self.precision = system, seed, precision
        self.receiver, self.visible = _receiver(system, model)
        self.names = decoders
        self.decoders = [prepared(self.receiver, name) for name in decoders]

    @cached_property
    def _packed(self) -> bytes:
        import cloudpickle

        return cloudpickle.dumps(self.arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (self._packed,)

    def run(self, snr_db: float, first_block: int, blocks: int) -> Outcome:
        # The first call compiles, while the others wait. It is not timed.
        self.receiver._cached(f"warm {self.names} {self.precision}", lambda: self._count(snr_db, first_block))
        start = time.perf_counter()
        errors, diverged, seconds = zip(*(self._count(snr_db, first_block + i) for i in range(blocks)))
        return Outcome(np.hstack(errors), np.hstack(diverged), np.sum(seconds, 0), time.perf_counter() - start)

    def _count(self, snr_db: float, block: int) -> tuple[list[np.ndarray], list[np.ndarray], list[float]]:
        errors, diverged, seconds = [], [], []
        with eager_float64():
            sent, y, s0 = draw_block(self.system, snr_db, self.seed, block, PRECISIONS[self.precision])
            received: Any = y if self.visible is None else y[:, self.visible]
            received.block_until_ready()
            for decoder in self.decoders:
                start = time.perf_counter()
                result = decoder(received, s0)  # type: ignore[arg-type]
                symbols = np.asarray(result.symbols)
                seconds.append(time.perf_counter() - start)
                errors.append((symbols != sent).sum(1, dtype=np.int32))
                diverged.append(np.asarray(result.diverged))
        return errors, diverged, seconds


@lru_cache(maxsize=4)
def _unpack(packed: bytes) -> Job:
    # These bytes come from the user's own process, over Dask. No file is ever unpickled.
    return Job(*pickle.loads(packed))
