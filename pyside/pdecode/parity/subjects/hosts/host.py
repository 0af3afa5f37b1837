"""Serves the functions of a Python port over the pipe protocol: python host.py PORT.

It may run in the user's own environment, so it needs NumPy and nothing of pdecode.
"""

from __future__ import annotations

import os
import sys
import traceback
from functools import lru_cache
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
ELEMENTS = {"boolean": np.bool_, "integer": np.int64}
WRITING = os.O_WRONLY | os.O_RDWR


def private_pipes() -> tuple[TextIO, TextIO]:
    """From here on, whatever the port prints, in Python, C or a child process, goes to standard error."""
    requests, answers = os.fdopen(os.dup(0), encoding="utf-8"), os.fdopen(os.dup(1), "w", -1, "utf-8", "replace")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(write_through=True, errors="backslashreplace")  # type: ignore[union-attr]
    return requests, answers


@lru_cache(64)  # most variables come again with the next request
def read_variable(header: str, line: str) -> tuple[str, Any]:
    name, kind, _, _, *form = header.split()
    if kind == "text":
        return name, line.strip()
    values = np.array(line.split(), np.float64)
    values = values.view(np.complex128) if kind == "complex" else values.astype(ELEMENTS.get(form[0], np.float64))
    return name, values.reshape([int(size) for size in form[1:]]) if form[1:] else values.item()


def nested(variables: dict[str, Any]) -> Any:
    """A fresh copy, in which dotted names have become dictionaries, or lists if they count from 0."""
    tree: dict[str, Any] = {}
    for name, value in variables.items():
        head, dot, _ = name.partition(".")
        if not dot:
            tree[name] = value.copy() if isinstance(value, np.ndarray) else value
        elif head not in tree:
            inside = [key for key in variables if key.startswith(head + dot)]
            tree[head] = nested({key.partition(".")[2]: variables[key] for key in inside})
    return list(tree.values()) if list(tree) == [str(i) for i in range(len(tree))] else tree


def one_line(failure: BaseException, path: str) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(failure.__traceback__) if frame.filename == path]
    place = f" at line {lines[-1]}" if lines else ""
    return f"{type(failure).__name__}{place}: {' '.join(str(failure).split())[:300]}"


def import_from_beside(module: ModuleType, folder: str) -> None:
    """Let the port import its neighbours by their bare names, by relative names, and by their package's name."""
    root = folder
    names: list[str] = []
    while os.path.isfile(os.path.join(root, "__init__.py")) and os.path.basename(root).isidentifier():
        root, name = os.path.split(root)
        names.insert(0, name)
    if names:
        sys.path.insert(0, root)  # before any copy of the package that is installed
    else:
        module.__path__ = [folder]
    module.__package__ = ".".join(names) or module.__name__
    sys.path += [folder, os.path.dirname(root), os.getcwd()]  # a package need not have an __init__.py


def load(path: str) -> dict[str, Callable[..., Any]]:
    module = sys.modules["pdecode_port"] = ModuleType("pdecode_port")
    module.__file__ = path
    sys.argv = [path]
    sys.path[:] = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    import_from_beside(module, os.path.dirname(path))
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


def is_unchanged(before: Any, after: Any) -> bool:
    if isinstance(before, dict):
        return isinstance(after, dict) and all(is_unchanged(before[key], after.get(key, ())) for key in before)
    if isinstance(before, list):
        return isinstance(after, list) and len(before) == len(after) and all(map(is_unchanged, before, after))
    return np.array_equal(before, after)


def answer(function: Callable[..., Any], stage: str, variables: dict[str, Any], path: str) -> str:
    p = nested(variables)
    inputs = {name: p.pop(name) for name in INPUTS[stage]}
    try:
        output = function(p, *inputs.values())
    except Exception as failure:
        return f"error it raised {one_line(failure, path)}"
    except SystemExit as failure:
        print(f"it raised {one_line(failure, path)}", file=sys.stderr)
        raise
    for name, before in nested(variables).items():
        if not is_unchanged(before, inputs[name] if name in inputs else p.get(name, ())):
            return f"error it changed its input {name if name in inputs else f'p[{name!r}]'}; work on a copy"
    return written(output, 2 if stage == "trajectory" else 1)


def log_opened_files(path: str) -> None:
    """For `--watch`, which checks again when one of them is saved."""
    log = open(path, "ab", buffering=0)  # noqa: SIM115 (it stays open until the end)

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(arguments[0], (str, os.PathLike)) and not arguments[2] & WRITING:
            log.write(os.fsencode(os.path.abspath(arguments[0])) + b"\n")

    sys.addaudithook(hook)


def serve(path: str) -> None:
    requests, answers = private_pipes()
    if "PDECODE_WATCH" in os.environ:
        log_opened_files(os.environ["PDECODE_WATCH"])
    try:
        functions = load(path)
    except (Exception, SystemExit) as failure:
        return print(f"error it cannot be loaded: {one_line(failure, path)}", file=answers, flush=True)
    if not functions:
        return print(f"error it has no stage to check; define any of: {', '.join(INPUTS)}", file=answers, flush=True)
    print("pdecode 1", *functions, file=answers, flush=True)
    for line in requests:
        stage, count = line.split()
        variables = dict(read_variable(requests.readline(), requests.readline()) for _ in range(int(count)))
        print(answer(functions[stage], stage, variables, path), file=answers, flush=True)


if __name__ == "__main__":
    serve(os.path.realpath(sys.argv[1]))
