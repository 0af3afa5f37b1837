"""A system that a user's Python file defines. This is the one kind of file whose code is run."""

import sys
import traceback
import uuid
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from pdecode import limits
from pdecode.errors import InputError, shown
from pdecode.files.access import read_bytes
from pdecode.model.system import System


def _send_by_value(modules: list[ModuleType]) -> None:
    """Dask's workers do not have the user's files, so their classes must travel whole."""
    with suppress(ImportError):
        import cloudpickle

        for module in modules:
            cloudpickle.register_pickle_by_value(module)


def _is_beside(name: str, module: ModuleType, folder: Path) -> bool:
    """Whether the module was found through this folder, and not in some environment that lies below it."""
    file = getattr(module, "__file__", None)
    if not file:
        return False
    path = Path(str(file))
    top_level = folder / name.partition(".")[0]
    return path.is_relative_to(top_level) or path == top_level.with_suffix(".py")


def _describe_failure(failure: BaseException, file: Path) -> str:
    """The cause, after the last line of the user's file that led to it."""
    if isinstance(failure, InputError):
        cause = str(failure)
    else:
        cause = f"{type(failure).__name__}: {failure}"
    for frame in reversed(traceback.extract_tb(failure.__traceback__)):
        if frame.filename == str(file):
            return f"line {frame.lineno}: {cause}"
    return cause


def _run_as_module(source: bytes, file: Path) -> ModuleType:
    """The file runs as a module of its own, and may import its neighbours."""
    module = ModuleType(f"_pdecode_system_{uuid.uuid4().hex}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    search_path = list(sys.path)
    sys.path.insert(0, str(file.parent))
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as failure:
        raise InputError(_describe_failure(failure, file)) from failure
    finally:
        sys.path[:] = search_path
    return module


def read_python_system(path: Path) -> System:
    """Run the file, and return its `system`."""
    source = read_bytes(path, limits.SYSTEM_FILE_BYTES)
    file = path.resolve()

    imported_before = set(sys.modules)
    module = _run_as_module(source, file)
    imported = {name: sys.modules[name] for name in sys.modules.keys() - imported_before}
    neighbours = [other for name, other in imported.items() if _is_beside(name, other, file.parent)]
    _send_by_value([module, *neighbours])

    if "system" not in vars(module):
        raise InputError("it defines no `system`; end it with system = pdecode.System(...)")
    if not isinstance(module.system, System):
        raise InputError(f"its `system` is {shown(module.system)}; allowed: a pdecode.System")
    return module.system
