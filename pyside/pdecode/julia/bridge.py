"""The only module that touches juliacall and juliapkg. Plain NumPy goes in, and plain NumPy comes out.

Left to itself, importing juliacall downloads Julia. Here it is imported only once a Julia has been found,
with the two variables set that make it skip juliapkg. Only `install` uses the network.
"""

import hashlib
import os
import shutil
import signal
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from pdecode.errors import InputError

_EXE, _PROJECT = "PYTHON_JULIACALL_EXE", "PYTHON_JULIACALL_PROJECT"
_ADVICE = "run `pdecode julia install`"


class JuliaError(Exception):
    """An exception in Julia code, without its stack trace."""


def reference_folder() -> Path:
    """The Julia package: inside an installed wheel, or at the top of a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "julia_ref" if (package / "julia_ref").is_dir() else package.parent.parent / "julia_ref"


def source_hash() -> str:
    """Of the reference's sources, whatever line ends a checkout gave them."""
    folder, digest = reference_folder(), hashlib.sha256()
    for path in [folder / "Project.toml", *sorted((folder / "src").glob("*.jl"))]:
        digest.update(f"{path.name}\0{path.read_text('utf-8')}\0".encode())
    return digest.hexdigest()


def locate() -> tuple[str, str]:
    """The Julia executable and project, without starting or downloading anything."""
    config = getattr(sys.modules.get("juliacall"), "CONFIG", {})
    if config.get("inited") and "exepath" in config:
        return config["exepath"], config["project"]
    exe, project = os.environ.get(_EXE), os.environ.get(_PROJECT)
    if exe or project:
        if not (exe and project and shutil.which(exe) and os.path.exists(project)):
            raise InputError(f"{_EXE} and {_PROJECT} must name a Julia and a project; or unset both and {_ADVICE}")
        return exe, project
    import juliapkg

    try:
        with redirect_stdout(sys.stderr):
            if juliapkg.resolve(dry_run=True):
                return juliapkg.executable(), juliapkg.project()
    except OSError as failure:  # it takes a lock in the environment's folder
        raise InputError(f"Julia is not set up ({failure}); {_ADVICE}") from None
    raise InputError(f"Julia is not set up; {_ADVICE}")


def missing() -> str | None:
    """Why Julia cannot be used, or None if it has been set up."""
    try:
        locate()
    except InputError as error:
        return str(error)
    return None


def install() -> None:
    """Have juliapkg fetch Julia and the packages in juliapkg.json, unless the user has named their own."""
    if os.environ.get(_EXE) or os.environ.get(_PROJECT):
        locate()
        return
    import juliapkg

    try:
        with redirect_stdout(sys.stderr):
            juliapkg.resolve(force=True)
    except Exception as failure:
        raise InputError(f"juliapkg could not set up Julia: {' '.join(str(failure).split())[:300]}") from None


@cache
def _juliacall() -> Any:
    exe, project = locate()
    before = {name: os.environ.get(name) for name in (_EXE, _PROJECT)}
    os.environ.update({_EXE: exe, _PROJECT: project})
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, []) if hasattr(signal, "pthread_sigmask") else None
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            import juliacall
    except Exception as failure:
        raise InputError(f"the Julia at {exe} did not start ({str(failure)[:100]}); {_ADVICE}") from None
    finally:
        if blocked is not None:  # Julia blocks Ctrl-C and SIGTERM, for this thread and every child process
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        for name, value in before.items():
            if value is None:
                del os.environ[name]
    return juliacall


def _guarded(function: Callable[..., Any], *arguments: Any) -> Any:
    juliacall = _juliacall()
    try:
        return function(*arguments)
    except juliacall.JuliaError as failure:
        raise JuliaError(juliacall.Base.sprint(juliacall.Base.showerror, failure.exception)) from None


@cache
def _glue() -> Any:
    module = _juliacall().newmodule("PDecodeGlue")
    # On the load path the reference needs no installing, and finds Zygote and FFTW in the active project.
    module.seval("folder -> push!(LOAD_PATH, folder)")(str(reference_folder()))
    try:
        _guarded(module.Base.include, module, str(Path(__file__).with_name("glue.jl")))
    except JuliaError as failure:
        reason = " ".join(str(failure).split())[:200]
        raise InputError(f"the Julia reference did not load ({reason}); {_ADVICE}") from None
    finally:
        module.seval("pop!(LOAD_PATH)")
    return module


def _native(value: Any) -> Any:
    """A copy that Julia owns, with the same logical indices."""
    juliacall = _juliacall()
    if isinstance(value, Mapping):
        result = juliacall.Main.seval("Dict{String,Any}()")
        for key, item in value.items():
            result[key] = _native(item)
        return result
    return juliacall.Base.Array(np.array(value)) if isinstance(value, np.ndarray) else value


def versions() -> dict[str, str]:
    """Starts Julia and loads the reference."""
    return dict(_glue().versions()) | {"juliacall": _juliacall().__version__}


def run_stage(stage: str, p: Mapping[str, Any], *inputs: np.ndarray) -> np.ndarray:
    return np.array(_guarded(_glue().STAGES[stage], *map(_native, (p, *inputs))))


def decoder(p: Mapping[str, Any], name: str) -> Callable[[np.ndarray, np.ndarray], tuple[Any, ...]]:
    """A function from one word's y and s0 to its symbols, whether it diverged, and its states."""
    decode = _glue().decoder(_native(p), name)
    return lambda y, s0: tuple(map(np.array, _guarded(decode, _native(y), _native(s0))))


def _call_port(quietly: Any, function: Any, p: dict[str, Any], *inputs: np.ndarray) -> Any:
    native_p, *native_inputs = map(_native, (p, *inputs))
    output = _guarded(quietly, function, native_p, *native_inputs)
    # Carry any change to the inputs back, where it is noticed.
    p.clear()
    p.update({key: np.array(value) for key, value in native_p.items()})
    for array, native in zip(inputs, native_inputs):
        array[:] = native if len(native) == len(array) else np.nan
    return output


def load_port(path: Path, stages: Sequence[str]) -> dict[str, Callable[..., Any]]:
    """The stages that a .jl file defines, at its top level or in the module that it ends with."""
    juliacall = _juliacall()
    base, module = juliacall.Base, juliacall.newmodule("Port")
    quietly = juliacall.Main.seval("(f, arguments...) -> redirect_stdout(() -> f(arguments...), stderr)")
    last = _guarded(quietly, base.include, module, str(path))
    home = last if isinstance(last, juliacall.ModuleValue) else module
    found = [stage for stage in stages if base.isdefined(home, base.Symbol(stage))]
    return {stage: partial(_call_port, quietly, getattr(home, stage)) for stage in found}
