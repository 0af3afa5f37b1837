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
from pdecode.loading.neighbours import Neighbours
from pdecode.model.system import System


def _send_by_value(modules: list[ModuleType]) -> None:
    """Dask's workers do not have the user's files, so their classes must travel whole."""
    with suppress(ImportError):
        import cloudpickle

        for module in modules:
            if module.__name__ in sys.modules:
                cloudpickle.register_pickle_by_value(module)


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
    neighbours = Neighbours(file.parent)
    module = ModuleType(f"_pdecode_system_{uuid.uuid4().hex}")
    vars(module).update(__file__=str(file), __builtins__=neighbours.builtins)
    sys.modules[module.__name__] = module
    try:
        with neighbours.in_place():
            exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as failure:
        raise InputError(_describe_failure(failure, file)) from failure
    _send_by_value([module, *neighbours.modules.values()])
    return module


def read_python_system(path: Path) -> System:
    """Run the file, and return its `system`."""
    module = _run_as_module(read_bytes(path, limits.SYSTEM_FILE_BYTES), path.resolve())
    if "system" not in vars(module):
        raise InputError("it defines no `system`; end it with system = pdecode.System(...)")
    if not isinstance(module.system, System):
        raise InputError(f"its `system` is {shown(module.system)}; allowed: a pdecode.System")
    return module.system
