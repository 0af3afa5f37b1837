"""Calling the Julia reference. Plain NumPy goes in, and plain NumPy comes out."""

import hashlib
import sys
from collections.abc import Callable, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from pdecode.errors import InputError
from pdecode.julia.environment import ADVICE
from pdecode.julia.environment import locate as locate
from pdecode.julia.environment import missing as missing
from pdecode.julia.starting import one_line, started

TWIN_SCRIPT = str(Path(__file__).with_name("twin.jl"))
"""What the host of a Julia port includes, to supply the stages that a twin lacks."""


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


def _message(failure: Exception) -> str:
    if not hasattr(failure, "exception"):  # which juliacall does not document
        return str(failure).partition("\nStacktrace")[0]
    return started().Base.sprint(started().Base.showerror, failure.exception)


def guarded(function: Callable[..., Any], *arguments: Any) -> Any:
    juliacall = started()
    try:
        return function(*arguments)
    except Exception as failure:
        if not isinstance(failure, getattr(juliacall, "JuliaError", Exception)):
            raise
        raise JuliaError(_message(failure)) from None


def _include(module: Any, name: str) -> Any:
    return guarded(module.Base.include, module, str(Path(__file__).with_name(name)))


@cache
def _glue() -> Any:
    module = started().newmodule("PDecodeGlue")
    # On the load path the reference needs no installing, and finds Zygote and FFTW in the active project.
    module.seval("folder -> push!(LOAD_PATH, folder)")(str(reference_folder()))
    try:
        if not _include(module, "is_compiled.jl"):
            print("Julia is compiling the reference. That takes a few minutes, once.", file=sys.stderr, flush=True)
        _include(module, "glue.jl")
    except JuliaError as failure:
        raise InputError(f"the Julia reference did not load ({one_line(failure)}); {ADVICE}") from None
    finally:
        module.seval("pop!(LOAD_PATH)")
    return module


@cache
def _dictionary_type() -> Any:
    return started().Main.seval("Dict{String,Any}")


def _native(value: Any) -> Any:
    """A copy that Julia owns, with the same logical indices."""
    juliacall = started()
    if isinstance(value, Mapping):
        result = _dictionary_type()()
        for key, item in value.items():
            result[key] = _native(item)
        return result
    return juliacall.Base.Array(np.array(value)) if isinstance(value, np.ndarray) else value


def versions() -> dict[str, str]:
    """Starts Julia and loads the reference."""
    return dict(_glue().versions()) | {"juliacall": version("juliacall")}


def run_stage(stage: str, p: Mapping[str, Any], *inputs: np.ndarray) -> np.ndarray:
    return np.array(guarded(_glue().STAGES[stage], *map(_native, (p, *inputs))))


@cache
def _glue_for_twins() -> Any:
    _include(_glue(), "twin_stages.jl")
    return _glue()


def load_twin(path: Path, backwards: bool = False) -> Any:
    """A user's Julia file, run in this process. It is read anew each time, since it may have been edited."""
    return guarded(_glue_for_twins().load_twin, str(path.absolute()), backwards)


def run_twin_stage(twin: Any, stage: str, p: Mapping[str, Any], *inputs: np.ndarray) -> np.ndarray:
    return np.array(guarded(_glue_for_twins().twin_stage(twin, stage), *map(_native, (p, *inputs))))


def decoder(
    p: Mapping[str, Any], name: str, sigma: float | None = None, twin: Any = None
) -> Callable[..., tuple[Any, ...]]:
    """A function from one word's y and s0 to its symbols, whether it diverged, and its states or LLRs if any."""
    if twin is None:
        decode = guarded(_glue().decoder, _native(p), name, sigma)
    else:
        decode = guarded(_glue_for_twins().twin_decoder, twin, _native(p), name, sigma)
    return lambda y, s0: tuple(map(np.array, guarded(decode, _native(y), _native(s0))))
