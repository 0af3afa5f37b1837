"""Serves the functions of a Python port over the pipe protocol: python host.py PORT.

It may run in the user's own environment, so it needs NumPy and nothing of pdecode.
"""

from __future__ import annotations

import ast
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
STDIN, STDOUT, STDERR = 0, 1, 2
INDIRECT = {"globals", "eval", "exec", "getattr"}  # with these a program may call a function that it does not name
LONGEST_MESSAGE = 300  # characters


def private_pipes() -> tuple[TextIO, TextIO]:
    """From here on, whatever the port prints, in Python, C or a child process, goes to standard error."""
    requests = os.fdopen(os.dup(STDIN), encoding="utf-8")
    answers = os.fdopen(os.dup(STDOUT), "w", encoding="utf-8", errors="replace")
    os.dup2(os.open(os.devnull, os.O_RDONLY), STDIN)
    os.dup2(STDERR, STDOUT)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(write_through=True, errors="backslashreplace")  # type: ignore[union-attr]
    return requests, answers


@lru_cache(64)  # most variables come again with the next request
def read_variable(header: str, line: str) -> tuple[str, Any]:
    """For our hosts, the header of numbers goes on with the type of an element and with the true shape."""
    name, kind, _, _, *form = header.split()
    if kind == "text":
        return name, line.strip()
    element, *shape = form
    values = np.array(line.split(), np.float64)
    if kind == "complex":
        values = values.view(np.complex128)
    else:
        values = values.astype(ELEMENTS.get(element, np.float64))
    if not shape:
        return name, values.item()
    return name, values.reshape([int(size) for size in shape])


def read_variables(requests: TextIO, count: int) -> dict[str, Any]:
    variables = {}
    for _ in range(count):
        header = requests.readline()
        name, value = read_variable(header, requests.readline())
        variables[name] = value
    return variables


def members(variables: dict[str, Any], owner: str) -> dict[str, Any]:
    """The variables whose names start with the owner's and a dot, by the rest of their names."""
    prefix = owner + "."
    return {name[len(prefix) :]: value for name, value in variables.items() if name.startswith(prefix)}


def nested(variables: dict[str, Any]) -> Any:
    """A fresh copy, in which dotted names have become dictionaries, or lists if they count from 0."""
    tree: dict[str, Any] = {}
    for name, value in variables.items():
        if "." in name:
            owner = name.partition(".")[0]
            if owner not in tree:
                tree[owner] = nested(members(variables, owner))
        elif isinstance(value, np.ndarray):
            tree[name] = value.copy()
        else:
            tree[name] = value
    counts_from_zero = list(tree) == [str(i) for i in range(len(tree))]
    if counts_from_zero:
        return list(tree.values())
    return tree


def one_line(failure: BaseException) -> str:
    return " ".join(str(failure).split())


def described(failure: BaseException, path: str) -> str:
    """With the last line of the port's own file that it passed through."""
    what = type(failure).__name__
    frames = traceback.extract_tb(failure.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == path]
    if lines:
        what += f" at line {lines[-1]}"
    return f"{what}: {one_line(failure)[:LONGEST_MESSAGE]}"


def is_package(folder: str) -> bool:
    return os.path.isfile(os.path.join(folder, "__init__.py")) and os.path.basename(folder).isidentifier()


def import_from_beside(module: ModuleType, folder: str) -> None:
    """Let the port import its neighbours by their bare names, by relative names, and by their package's name."""
    root = folder
    names: list[str] = []
    while is_package(root):
        root, name = os.path.split(root)
        names.insert(0, name)
    if names:
        sys.path.insert(0, root)  # before any copy of the package that is installed
        module.__package__ = ".".join(names)
    else:
        module.__path__ = [folder]
        module.__package__ = module.__name__
    sys.path += [folder, os.path.dirname(root), os.getcwd()]  # a package need not have an __init__.py


def load(path: str) -> dict[str, Callable[..., Any]]:
    """Runs the port's file, and returns the stages that it defines."""
    module = ModuleType("pdecode_port")
    module.__file__ = path
    sys.modules[module.__name__] = module
    sys.argv = [path]
    sys.path[:] = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    import_from_beside(module, os.path.dirname(path))
    with open(path, "rb") as source:
        exec(compile(source.read(), path, "exec"), vars(module))
    return {stage: getattr(module, stage) for stage in INPUTS if callable(getattr(module, stage, None))}


def mentioned(code: ast.AST) -> set[str]:
    names = set()
    for node in ast.walk(code):
        if isinstance(node, ast.Name):
            names.add(node.id)
        elif isinstance(node, ast.Attribute):
            names.add(node.attr)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            names.add(node.value)
    return names


def uncalled(path: str) -> list[str]:
    """The file's functions that nothing which runs mentions by name."""
    with open(path, "rb") as source:
        statements = ast.parse(source.read()).body
    called = set(INPUTS)
    functions = []
    for statement in statements:
        if isinstance(statement, ast.FunctionDef) and not statement.decorator_list:  # a decorator may call it
            functions.append(statement)
        else:
            called |= mentioned(statement)
    while True:
        reached = [function for function in functions if function.name in called]
        if not reached:
            break
        for function in reached:
            called |= mentioned(function)
            functions.remove(function)
    if called & INDIRECT:
        return []
    return [function.name for function in functions]


def result_lines(array: np.ndarray) -> str:
    if array.dtype.kind == "c":
        kind = "complex"
        matrix = np.ascontiguousarray(np.atleast_2d(array), np.complex128)
    else:
        kind = "real"
        matrix = np.ascontiguousarray(np.atleast_2d(array), np.float64)
    rows, columns = matrix.shape
    numbers = matrix.view(np.float64).ravel().tolist()
    values = " ".join(map(repr, numbers))
    return f"result {kind} {rows} {columns}\n{values}"


def written(output: Any, stage: str) -> str:
    """The result, or the error that says why this output is none."""
    try:
        array = np.asarray(output)
    except Exception as failure:
        return f"error it returned a {type(output).__name__} that is no array: {one_line(failure)}"
    if array.dtype.kind not in "iufc":
        return f"error it returned {type(output).__name__}, not an array of numbers"
    if stage == "trajectory" and array.ndim != 2:
        return f"error it returned shape {array.shape}, not a matrix"
    if stage != "trajectory" and array.ndim != 1:
        return f"error it returned shape {array.shape}, not a vector"
    return result_lines(array)


def is_unchanged(before: Any, after: Any) -> bool:
    if isinstance(before, dict):
        if not isinstance(after, dict):
            return False
        return all(is_unchanged(before[key], after.get(key, ())) for key in before)
    if isinstance(before, list):
        if not isinstance(after, list) or len(before) != len(after):
            return False
        return all(map(is_unchanged, before, after))
    return np.array_equal(before, after)


def changed_input(variables: dict[str, Any], p: dict[str, Any], inputs: dict[str, Any]) -> str | None:
    """The first argument that is no longer what was sent, as the port would write it."""
    for name, before in nested(variables).items():
        if name in inputs:
            if not is_unchanged(before, inputs[name]):
                return name
        elif not is_unchanged(before, p.get(name, ())):
            return f"p[{name!r}]"
    return None


def answer(function: Callable[..., Any], stage: str, variables: dict[str, Any], path: str) -> str:
    p = nested(variables)
    inputs = {name: p.pop(name) for name in INPUTS[stage]}
    try:
        output = function(p, *inputs.values())
    except Exception as failure:
        return f"error it raised {described(failure, path)}"
    except SystemExit as failure:
        print(f"it raised {described(failure, path)}", file=sys.stderr)
        raise
    changed = changed_input(variables, p, inputs)
    if changed is not None:
        return f"error it changed its input {changed}; work on a copy"
    return written(output, stage)


def log_opened_files(path: str) -> None:
    """For `--watch`, which checks again when one of them is saved."""
    log = open(path, "ab", buffering=0)  # noqa: SIM115 (it stays open until the end)

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open":
            return
        file, _, flags = arguments[:3]
        if isinstance(file, (str, os.PathLike)) and not flags & WRITING:
            log.write(os.fsencode(os.path.abspath(file)) + b"\n")

    sys.addaudithook(hook)


def serve(path: str) -> None:
    requests, answers = private_pipes()

    def reply(text: str) -> None:
        print(text, file=answers, flush=True)

    if "PDECODE_WATCH" in os.environ:
        log_opened_files(os.environ["PDECODE_WATCH"])
    try:
        functions = load(path)
    except (Exception, SystemExit) as failure:
        reply(f"error it cannot be loaded: {described(failure, path)}")
        return
    if not functions:
        reply(f"error it has no stage to check; define any of: {', '.join(INPUTS)}")
        return
    for name in uncalled(path):
        reply(f"pdecode-host uncalled {name}")
    reply(f"pdecode 1 {' '.join(functions)}")
    for line in requests:
        stage, count = line.split()
        variables = read_variables(requests, int(count))
        reply(answer(functions[stage], stage, variables, path))


if __name__ == "__main__":
    serve(os.path.realpath(sys.argv[1]))
