"""Serves the functions of a Python port over the pipe protocol: python host.py PORT.

It may run in the user's own environment, so it needs NumPy and nothing of pdecode.
"""

from __future__ import annotations

import copy
import os
import sys
import traceback
from types import ModuleType
from typing import Any, Callable, TextIO  # noqa: UP035 (the user's Python may be old)

import numpy as np

INPUTS = {
    "waveform": ["s"],
    "propagate": ["u0"],
    "loss_gradient": ["u0", "y"],
    "potential_gradient": ["s"],
    "trajectory": ["y", "s0"],
}
VECTORS = ("s", "u0", "y", "s0", "grid", "positions", "sensors", "left_end", "right_end")


def private_pipes() -> tuple[TextIO, TextIO]:
    """From here on, whatever the port prints, in Python, C or a child process, goes to standard error."""
    requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w", encoding="utf-8", errors="replace")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(write_through=True, errors="backslashreplace")  # type: ignore[union-attr]
    return requests, answers


def read_variable(requests: TextIO) -> tuple[str, Any]:
    name, kind, rows, _ = requests.readline().split()
    words = requests.readline().split()
    if kind == "text":
        return name, words[0]
    values = np.array(words, np.float64)
    if name == "H":
        return name, values.astype(np.int64).reshape(int(rows), -1)
    if name in VECTORS:
        return name, values.view(np.complex128) if kind == "complex" else values
    return name, (int if name in ("steps", "iterations") else float)(values[0])


def described(failure: BaseException, path: str) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(failure.__traceback__) if frame.filename == path]
    place = f" at line {lines[-1]}" if lines else ""
    return f"{type(failure).__name__}{place}: {' '.join(str(failure).split())[:300]}"


def load(path: str) -> dict[str, Callable[..., Any]]:
    module = sys.modules["pdecode_port"] = ModuleType("pdecode_port")
    module.__file__ = path
    sys.argv = [path]
    sys.path[:] = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    sys.path.append(os.path.dirname(path))  # so that it can import the files beside it
    with open(path, "rb") as source:
        exec(compile(source.read(), path, "exec"), vars(module))
    return {stage: getattr(module, stage) for stage in INPUTS if callable(getattr(module, stage, None))}


def written(output: Any, axes: int) -> str:
    try:
        array = np.asarray(output)
    except Exception as failure:
        return f"error it returned a {type(output).__name__} that is no array: {' '.join(str(failure).split())}"
    if array.dtype.kind not in "iufc":
        return f"error it returned {type(output).__name__}, not an array of numbers"
    if array.ndim != axes:
        return f"error it returned shape {array.shape}, not a {'vector' if axes == 1 else 'matrix'}"
    kind, dtype = ("complex", np.complex128) if array.dtype.kind == "c" else ("real", np.float64)
    matrix = np.ascontiguousarray(np.atleast_2d(array), dtype)
    values = " ".join(map(repr, matrix.view(np.float64).ravel().tolist()))
    return f"result {kind} {matrix.shape[0]} {matrix.shape[1]}\n{values}"


def answer(function: Callable[..., Any], stage: str, variables: dict[str, Any], path: str) -> str:
    p = copy.deepcopy(variables)
    inputs = {name: p.pop(name) for name in INPUTS[stage]}
    try:
        output = function(p, *inputs.values())
    except Exception as failure:
        return f"error it raised {described(failure, path)}"
    except SystemExit as failure:
        print(f"it raised {described(failure, path)}", file=sys.stderr)
        raise
    for name, before in variables.items():
        if not np.array_equal(before, inputs[name] if name in inputs else p.get(name, ())):
            return f"error it changed its input {name if name in inputs else f'p[{name!r}]'}; work on a copy"
    return written(output, 2 if stage == "trajectory" else 1)


def serve(path: str) -> None:
    requests, answers = private_pipes()
    try:
        functions = load(path)
    except (Exception, SystemExit) as failure:
        return print(f"error it cannot be loaded: {described(failure, path)}", file=answers, flush=True)
    if not functions:
        return print(f"error it has no stage to check; define any of: {', '.join(INPUTS)}", file=answers, flush=True)
    print("pdecode 1", *functions, file=answers, flush=True)
    for line in requests:
        stage, count = line.split()
        variables = dict(read_variable(requests) for _ in range(int(count)))
        print(answer(functions[stage], stage, variables, path), file=answers, flush=True)


if __name__ == "__main__":
    serve(os.path.realpath(sys.argv[1]))
