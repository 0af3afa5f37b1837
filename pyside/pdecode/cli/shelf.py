"""Compiled functions that a later `parity` finds by name and shapes.

JAX's own cache is keyed by the lowered program, so it cannot save the tracing and lowering. In a check those take
about as long as the compiling.
"""

import hashlib
import io
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from types import FunctionType
from typing import Any

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from pdecode.versions import versions

_DIGEST_BYTES = hashlib.sha256().digest_size


class _Describer(pickle.Pickler):
    """Names a function by its place in our source. That says all about it only if it has no closure."""

    def persistent_id(self, value: Any) -> str | None:
        if not isinstance(value, FunctionType):
            return None
        if value.__closure__ or not value.__module__.startswith("pdecode."):
            raise pickle.PicklingError(f"{value} is not fixed by pdecode's source")
        return f"{value.__module__} {value.__qualname__} {value.__code__.co_firstlineno}"


def _surroundings() -> bytes:
    """All that compiled code depends on, beside its function and its arguments."""
    variables = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    digest = hashlib.sha256(repr((versions(), jax.default_backend(), variables)).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def _read(path: Path, arguments: tuple[Any, ...]) -> Callable[..., Any] | None:
    """None for an entry that is missing or damaged."""
    with suppress(OSError, jax.errors.JaxRuntimeError):
        data = path.read_bytes()
        checksum, content = data[:_DIGEST_BYTES], data[_DIGEST_BYTES:]
        if checksum == hashlib.sha256(path.name.encode() + content).digest():
            code, out_tree = pickle.loads(content)
            return deserialize_and_load(code, jax.tree.structure((arguments, {})), out_tree)
    return None


def _write(path: Path, executable: jax.stages.Compiled) -> None:
    """An entry that cannot be serialized or written is only compiled again next time."""
    with suppress(OSError, ValueError, NotImplementedError, pickle.PicklingError, jax.errors.JaxRuntimeError):
        code, _, out_tree = serialize(executable)
        content = pickle.dumps((code, out_tree))
        with NamedTemporaryFile(dir=path.parent, suffix="-cache", delete=False) as file:
            file.write(hashlib.sha256(path.name.encode() + content).digest() + content)
        os.replace(file.name, path)


class Shelf:
    """The folder must be private, since its entries are code."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._surroundings = folder, _surroundings()
        self._found: dict[Any, Callable[..., Any]] = {}

    def __call__(self, function: Callable[..., Any], jitted: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """What to call with these arguments in place of `jitted`, which is `function` under jax.jit."""
        leaves, tree = jax.tree.flatten(arguments)
        shapes = tuple((aval.shape, str(aval.dtype), aval.weak_type) for aval in map(jax.typeof, leaves))
        key = function, tree, shapes, jax.enable_x64.value
        if key not in self._found:
            self._found[key] = self._fetched(key, jitted, arguments)
        return self._found[key]

    def _fetched(self, key: Any, jitted: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        description = io.BytesIO()
        describer = _Describer(description)
        describer.fast = True  # equal keys must give equal bytes, whichever of their parts are shared
        try:
            describer.dump(key)
        except pickle.PicklingError:
            return jitted
        path = self._folder / f"{hashlib.sha256(self._surroundings + description.getvalue()).hexdigest()}-cache"
        if (executable := _read(path, arguments)) is None:
            executable = jitted.lower(*arguments).compile()
            _write(path, executable)
        return executable
