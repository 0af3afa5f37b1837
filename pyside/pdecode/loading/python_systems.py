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
    top = folder / name.partition(".")[0]
    return bool(file) and (Path(str(file)).is_relative_to(top) or Path(str(file)) == top.with_suffix(".py"))


def read_python_system(path: Path) -> System:
    """The file runs as a module of its own, and may import its neighbours."""
    source, file = read_bytes(path, limits.SYSTEM_FILE_BYTES), path.resolve()
    module = ModuleType(f"_pdecode_system_{uuid.uuid4().hex}")
    module.__file__ = str(file)
    known = set(sys.modules)
    sys.modules[module.__name__] = module
    search_path = list(sys.path)
    sys.path.insert(0, str(file.parent))
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as failure:
        lines = [frame.lineno for frame in traceback.extract_tb(failure.__traceback__) if frame.filename == str(file)]
        cause = str(failure) if isinstance(failure, InputError) else f"{type(failure).__name__}: {failure}"
        raise InputError(f"line {lines[-1]}: {cause}" if lines else cause) from failure
    finally:
        sys.path[:] = search_path
    imported = {name: sys.modules[name] for name in sys.modules.keys() - known}
    _send_by_value([module, *(one for name, one in imported.items() if _is_beside(name, one, file.parent))])
    if "system" not in vars(module):
        raise InputError("it defines no `system`; end it with system = pdecode.System(...)")
    if not isinstance(module.system, System):
        raise InputError(f"its `system` is {shown(module.system)}; allowed: a pdecode.System")
    return module.system
