"""Calling the Julia reference. Plain NumPy goes in, and plain NumPy comes out."""

import hashlib
import sys
from collections.abc import Callable, Mapping, Sequence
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
from pdecode.julia.trial import library_clash

TWIN_SCRIPT = str(Path(__file__).with_name("twin.jl"))
"""What the host of a Julia port includes, to supply the stages that a twin lacks."""


class JuliaError(Exception):
    """An exception in Julia code, without its stack trace."""


def reference_folder() -> Path:
    """The Julia package: inside an installed wheel, or at the top of a checkout."""
    package = Path(__file__).resolve().parent.parent
    in_wheel = package / "julia_ref"
    if in_wheel.is_dir():
        return in_wheel
    return package.parent.parent / "julia_ref"


def source_hash() -> str:
    """Of the reference's sources, whatever line ends a checkout gave them."""
    folder = reference_folder()
    sources = sorted((folder / "src").glob("*.jl"))
    digest = hashlib.sha256()
    for path in [folder / "Project.toml", *sources]:
        digest.update(f"{path.name}\0{path.read_text('utf-8')}\0".encode())
    return digest.hexdigest()


def _message(failure: Exception) -> str:
    if not hasattr(failure, "exception"):  # which juliacall does not document
        message, _, _ = str(failure).partition("\nStacktrace")
        return message
    base = started().Base
    return base.sprint(base.showerror, failure.exception)


def guarded(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a Julia function, and raise what it throws as a JuliaError."""
    thrown_by_julia = getattr(started(), "JuliaError", Exception)
    try:
        return function(*arguments)
    except Exception as failure:
        if not isinstance(failure, thrown_by_julia):
            raise
        raise JuliaError(_message(failure)) from None


def _include(module: Any, name: str) -> Any:
    return guarded(module.Base.include, module, str(Path(__file__).with_name(name)))


@cache
def _glue() -> Any:
    """A Julia module that has loaded the reference and glue.jl."""
    module = started().newmodule("PDecodeGlue")
    # On the load path the reference needs no installing, and finds Zygote and FFTW in the active project.
    add_to_load_path = module.seval("folder -> push!(LOAD_PATH, folder)")
    add_to_load_path(str(reference_folder()))
    try:
        is_compiled = _include(module, "is_compiled.jl")
        if not is_compiled:
            print("Julia is compiling the reference. That takes a few minutes, once.", file=sys.stderr, flush=True)
        _include(module, "glue.jl")
    except JuliaError as failure:
        reason = library_clash(str(failure)) or f"{one_line(failure)}; {ADVICE}"
        raise InputError(f"the Julia reference did not load: {reason}") from None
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
        new_dictionary = _dictionary_type()
        result = new_dictionary()
        for key, item in value.items():
            result[key] = _native(item)
        return result
    if isinstance(value, np.ndarray):
        return juliacall.Base.Array(np.array(value))
    return value


def _call_stage(function: Callable[..., Any], p: Mapping[str, Any], inputs: Sequence[np.ndarray]) -> np.ndarray:
    arguments = [_native(value) for value in (p, *inputs)]
    return np.array(guarded(function, *arguments))


def versions() -> dict[str, str]:
    """Starts Julia and loads the reference."""
    return dict(_glue().versions()) | {"juliacall": version("juliacall")}


def run_stage(stage: str, p: Mapping[str, Any], *inputs: np.ndarray) -> np.ndarray:
    return _call_stage(_glue().STAGES[stage], p, inputs)


@cache
def _glue_for_twins() -> Any:
    module = _glue()
    _include(module, "with_zygote.jl")
    _include(module, "twin_stages.jl")
    return module


def load_twin(path: Path, backwards: bool = False) -> Any:
    """A user's Julia file, run in this process. It is read anew each time, since it may have been edited."""
    return guarded(_glue_for_twins().WithZygote.load_twin, str(path.absolute()), backwards)


def run_twin_stage(twin: Any, stage: str, p: Mapping[str, Any], *inputs: np.ndarray) -> np.ndarray:
    return _call_stage(_glue_for_twins().twin_stage(twin, stage), p, inputs)


def decoder(
    p: Mapping[str, Any], name: str, sigma: float | None = None, twin: Any = None
) -> Callable[..., tuple[Any, ...]]:
    """A function from one word's y and s0 to its symbols, whether it diverged, and its states or LLRs if any."""
    if twin is None:
        decode = guarded(_glue().decoder, _native(p), name, sigma)
    else:
        decode = guarded(_glue_for_twins().twin_decoder, twin, _native(p), name, sigma)

    def decode_word(y: np.ndarray, s0: np.ndarray) -> tuple[np.ndarray, ...]:
        parts = guarded(decode, _native(y), _native(s0))
        return tuple(np.array(part) for part in parts)

    return decode_word
