"""A job as bytes. Dask's scheduler passes those on untouched, so only the workers build the decoders."""

import pickle
import sys
import sysconfig
import threading
import uuid
import warnings
from functools import lru_cache
from pathlib import Path
from types import ModuleType

from pdecode.errors import InputError
from pdecode.montecarlo.job import Job, Outcome
from pdecode.numerics.precision import eager_float64
from pdecode.versions import versions

_packing, _unpacking = threading.Lock(), threading.Lock()


def _users_modules() -> list[ModuleType]:
    """The imported modules that are neither ours, nor Python's, nor installed."""
    standard_library, found = sysconfig.get_path("stdlib"), []
    for name, module in list(sys.modules.items()):
        attributes = vars(module) if type(module) is ModuleType else {}
        file = attributes.get("__file__") or ""
        is_installed = file.startswith(standard_library) or {"site-packages", "dist-packages"} & set(Path(file).parts)
        is_ours = name.partition(".")[0] == "pdecode"
        if file.endswith(".py") and attributes["__name__"] == name and not is_installed and not is_ours:
            found.append(module)
    return found


def _by_value(contents: object) -> bytes:
    """A worker's own import of a user's module would miss whatever has been changed in it here."""
    import cloudpickle

    with _packing:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in _users_modules() if module.__name__ not in registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(contents)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def packed(job: Job) -> bytes:
    import cloudpickle

    contents = uuid.uuid4().hex, job.arguments  # no worker takes this job for one that it has already traced
    try:
        return _by_value(contents)
    except (pickle.PicklingError, TypeError) as failure:
        reason = failure
    try:
        by_name = cloudpickle.dumps(contents)
    except (pickle.PicklingError, TypeError) as failure:
        raise InputError(f"the system or a decoder cannot be sent to the workers: {failure}") from None
    warnings.warn(
        f"your module cannot be sent to the workers ({reason}), so they import their own copy of it, "
        "and will not see what has changed in it since",
        stacklevel=1,
    )
    return by_name


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> tuple[Job, dict[str, str]]:
    # These bytes come from the user's own process, over Dask. No file is ever unpickled.
    with eager_float64():  # or JAX would round the float64 arrays in a user's functions as it rebuilds them
        _, arguments = pickle.loads(packed)
    return Job(*arguments), versions()


def run_packed(packed: bytes, snr_db: float, first_block: int, blocks: int) -> tuple[Outcome, dict[str, str]]:
    """On a worker: the outcome, and the versions that gave it."""
    with _unpacking:
        job, used = _unpacked(packed)
    return job.run(snr_db, first_block, blocks), used
