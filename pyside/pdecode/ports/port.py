"""A user's port in a .py or .jl file, as a subject."""

import ctypes
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from pdecode.comparing.case import Case
from pdecode.comparing.stages import STAGES, TABLE
from pdecode.comparing.subjects import Subject, SubjectError, numbers
from pdecode.errors import InputError
from pdecode.files.access import PathLike, reading
from pdecode.julia import bridge


@contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """Keep what a port prints, from Python, C or a child process, out of standard output."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if sys.__stdout__:
            sys.__stdout__.flush()
        with suppress(OSError, TypeError):  # Windows has no process-wide C library to flush
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def _described(failure: BaseException, path: Path) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(failure.__traceback__) if frame.filename == str(path)]
    place = f" at line {lines[-1]}" if lines else ""
    return f"{type(failure).__name__}{place}: {' '.join(str(failure).split())[:300]}"


def _load_python(path: Path) -> dict[str, Callable[..., Any]]:
    module = ModuleType(f"pdecode_port_{abs(hash(path))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import the files beside it
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    return {stage: getattr(module, stage) for stage in STAGES if callable(getattr(module, stage, None))}


def _named(stage: str, arguments: tuple[Any, ...]) -> Mapping[str, Any]:
    return {f"p[{key!r}]": value for key, value in arguments[0].items()} | dict(zip(TABLE[stage].inputs, arguments[1:]))


class Port(Subject):
    def __init__(self, source: PathLike) -> None:
        self.against, self.title = str(source), f"the port {source}"
        with reading(source) as path:
            self.path = path.resolve()
            self.path.open("rb").close()
            if path.suffix.lower() not in (".py", ".jl"):
                raise InputError("it is no port; allowed: a .py file, a .jl file, or a folder of exported cases")
            load = _load_python if path.suffix.lower() == ".py" else lambda file: bridge.load_port(file, STAGES)
            try:
                with _printing_to_stderr():
                    self.functions = load(self.path)
            except InputError:
                raise
            except (Exception, SystemExit) as failure:
                raise InputError(f"it cannot be loaded: {_described(failure, self.path)}") from None
            if not self.functions:
                raise InputError(f"it has no stage to check; define any of: {', '.join(STAGES)}")
        self.stages = list(self.functions)

    def run(self, stage: str, case: Case) -> np.ndarray:
        arguments = case.arguments(stage)
        try:
            with _printing_to_stderr():
                output = self.functions[stage](*arguments)
        except (Exception, SystemExit) as failure:
            raise SubjectError("raised", f"it raised {_described(failure, self.path)}") from None
        after = _named(stage, arguments)
        for name, before in _named(stage, case.arguments(stage)).items():
            if not np.array_equal(before, after.get(name, ())):
                raise SubjectError("changed", f"it changed its input {name}; work on a copy")
        return numbers(output)
