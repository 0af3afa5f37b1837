"""The modules that a system's file imports from its own folder. Each loading of a file gets fresh ones of its own.

Python keeps one module for each name, so two files that each import their own `params` would share the first one.
"""

import builtins
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

_INSTALLATION_FOLDERS = frozenset({"site-packages", "dist-packages"})

_lock = threading.RLock()
_left_in_place: dict[str, ModuleType] = {}  # what files have imported, and sys.modules may still hold


class _FreshLoader(SourceFileLoader):
    def __init__(self, name: str, path: str, own_builtins: dict[str, Any]) -> None:
        super().__init__(name, path)
        self._builtins = own_builtins

    def get_code(self, _name: str) -> CodeType:
        """Python would take a compiled copy for current if the source has kept its size and its second of change."""
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self._builtins
        super().exec_module(module)


def _places(spec: ModuleSpec) -> list[Path]:
    """A package's folders, or a module's file."""
    if spec.submodule_search_locations is not None:
        return [Path(place) for place in spec.submodule_search_locations]
    return [Path(spec.origin or "")]


def _is_installed(place: Path) -> bool:
    is_pythons = place.resolve().is_relative_to(Path(threading.__file__).resolve().parent)
    return is_pythons or not _INSTALLATION_FOLDERS.isdisjoint(place.parts)


class Neighbours:
    """Those of one loading. They come from the file's folder, or from one that the file adds to `sys.path`."""

    def __init__(self, folder: Path) -> None:
        self.builtins = vars(builtins) | {"__import__": self._import}
        self.modules: dict[str, ModuleType] = {}
        self._folder = folder
        self._usual_path = list(sys.path)
        self._names: set[str] = set()
        self._is_in_place = False

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        """What Python asks of a finder."""
        package, dot, _ = name.partition(".")
        if dot and package not in self._names:
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec is None or not (dot or self._is_own(spec)):
            return None
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FreshLoader(name, spec.loader.path, self.builtins)
        elif spec.loader is not None:  # a compiled extension, which cannot be loaded twice
            return None
        self._names.add(name)
        return spec

    def _is_own(self, spec: ModuleSpec) -> bool:
        added = [Path(entry).resolve() for entry in sys.path if entry not in self._usual_path]
        folders = {self._folder, *added}
        return any(place.parent.resolve() in folders and not _is_installed(place) for place in _places(spec))

    def _is_hidden(self, package: str) -> bool:
        """Whether a user's module of this name is imported from elsewhere, though the folder has one."""
        spec = getattr(sys.modules.get(package), "__spec__", None)
        if spec is None or package in ("pdecode", "__main__"):
            return False
        ours = PathFinder.find_spec(package, [str(self._folder)])
        if ours is None or not ours.has_location or not spec.has_location:
            return False
        theirs = Path(spec.origin).resolve()
        return theirs != Path(str(ours.origin)).resolve() and not _is_installed(theirs)

    def _make_room(self) -> dict[str, ModuleType]:
        """Takes other files' modules out of `sys.modules` for good, and returns those of the user's that must wait."""
        for name, module in _left_in_place.items():
            if sys.modules.get(name) is module:
                del sys.modules[name]
        _left_in_place.clear()
        hidden = {name for name in list(sys.modules) if "." not in name and self._is_hidden(name)}
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in hidden}

    @contextmanager
    def in_place(self) -> Iterator[None]:
        """Afterwards they stay in `sys.modules`, where pickle looks for them, until another file needs the room."""
        with _lock:
            invalidate_caches()
            waiting = self._make_room()
            sys.modules.update(self.modules)
            search_path = list(sys.path)
            sys.path.insert(0, str(self._folder))
            sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
            self._is_in_place = True
            try:
                yield
            finally:
                self._is_in_place = False
                sys.meta_path.remove(self)
                sys.path[:] = search_path
                self.modules |= {name: sys.modules[name] for name in self._names if name in sys.modules}
                _left_in_place.update(self.modules)
                sys.modules.update(waiting)

    def _import(self, name: str, namespace: Any = None, names: Any = None, wanted: Any = (), level: int = 0) -> Any:
        """An import inside a function runs long after the file was loaded, and must still find these."""
        package = name.partition(".")[0]
        if level > 0:
            package = namespace["__name__"].partition(".")[0]
        is_displaced = package in self.modules and sys.modules.get(package) is not self.modules[package]
        if self._is_in_place or not is_displaced:
            return builtins.__import__(name, namespace, names, wanted, level)
        with self.in_place():
            return builtins.__import__(name, namespace, names, wanted, level)
