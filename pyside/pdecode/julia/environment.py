"""Which Julia and which project are set up. Nothing here loads Julia, writes a file or uses the network.

juliapkg's own check takes a lock in the environment, and fails whenever any juliapkg.json in sight has changed.
So its record is read directly, and the project's manifest says whether the packages are there.
"""

import json
import os
import shutil
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pdecode.errors import InputError
from pdecode.julia.compatibility import dotted, julia_version, meets, parsed

EXE, PROJECT = "PYTHON_JULIACALL_EXE", "PYTHON_JULIACALL_PROJECT"
ADVICE = "run `pdecode julia install`"
REQUIREMENTS = Path(__file__).resolve().parent.parent / "juliapkg.json"
_OR_BYPASS = f"run `pip install juliapkg==0.1.28`, or name a Julia with {EXE} and {PROJECT}"
_SETTINGS = ("project", "meta", "deps", "install", "override_executable")


class NotSetUp(InputError):
    """No Julia was set up for pdecode. A plain InputError means that one was, and that it is broken."""


def juliapkg_settings() -> dict[str, Any]:
    """Its paths and options. They are private, but its public functions resolve, and so may download, first."""
    try:
        import juliapkg  # noqa: F401
    except Exception as failure:  # it checks its variables as it is imported
        raise InputError(f"juliapkg did not load: {failure}") from None
    settings = getattr(sys.modules.get("juliapkg.state"), "STATE", None)
    if not (isinstance(settings, dict) and all(key in settings for key in _SETTINGS)):
        raise NotSetUp(
            f"juliapkg {version('juliapkg')} keeps its settings in a way that pdecode does not know; {_OR_BYPASS}"
        )
    return settings


def is_named_by_user() -> bool:
    return bool(os.environ.get(EXE) or os.environ.get(PROJECT))


def _check_executable(exe: str, origin: str, advice: str) -> None:
    if not shutil.which(exe):
        fault = "is not an executable file" if os.path.exists(exe) else "does not exist"
        raise InputError(f"the Julia at {exe}, {origin}, {fault}; {advice}")


def _named() -> tuple[str, str]:
    exe, project, advice = os.environ.get(EXE), os.environ.get(PROJECT), f"or unset {EXE} and {PROJECT} and {ADVICE}"
    if not (exe and project):
        raise InputError(f"{PROJECT if exe else EXE} is not set; set it, {advice}")
    _check_executable(exe, f"which {EXE} names", f"correct it, {advice}")
    if not os.path.exists(project):
        raise InputError(f"the project {project}, which {PROJECT} names, does not exist; correct it, {advice}")
    return exe, project


def _record(path: str) -> dict[str, Any]:
    """What juliapkg wrote down when it last finished."""
    try:
        record = json.loads(Path(path).read_text("utf-8"))
    except (FileNotFoundError, NotADirectoryError):
        raise NotSetUp(f"Julia is not set up; {ADVICE}") from None
    except (OSError, ValueError) as failure:
        raise InputError(f"juliapkg's record {path} cannot be read ({failure}); {ADVICE}") from None
    if not (isinstance(record, dict) and isinstance(record.get("executable"), str)):
        raise InputError(f"juliapkg's record {path} names no Julia; {ADVICE}; if that does not help, {_OR_BYPASS}")
    return record


def _installed(project: str) -> dict[str, str]:
    """The version of each package in the project's newest manifest, and under "julia" that of the Julia it is for."""
    manifests = sorted(Path(project).glob("*Manifest*.toml"), key=os.path.getmtime)
    if not manifests:
        return {}
    try:
        manifest = tomllib.loads(manifests[-1].read_text("utf-8"))
        packages = {name: entries[0] for name, entries in manifest.get("deps", {}).items()}
        versions = {name: entry["version"] for name, entry in packages.items() if "version" in entry}
        return versions | {"julia": manifest.get("julia_version", "")}
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as failure:
        raise InputError(f"the manifest {manifests[-1]} cannot be read ({failure}); {ADVICE}") from None


def required_packages() -> dict[str, dict[str, str]]:
    return json.loads(REQUIREMENTS.read_text("utf-8"))["packages"]


def _lacking(installed: dict[str, str]) -> list[str]:
    lacking = [] if "PythonCall" in installed else ["PythonCall"]
    for name, wanted in required_packages().items():
        if name not in installed:
            lacking.append(name)
        elif not meets(parsed(installed[name]), wanted["version"]):
            lacking.append(f"{name} {wanted['version'].replace(', ', ' or ')} (it has {installed[name]})")
    return lacking


def _check_same_julia(exe: str, project: str, made_for: str) -> None:
    """A manifest lists the standard library of one minor version, and another may crash on it."""
    if made_for and (now := julia_version(exe)) and now[:2] != parsed(made_for)[:2]:
        raise NotSetUp(
            f"Julia is not set up: the project {project} was made for Julia {made_for}, "
            f"but {exe} is now Julia {dotted(now)}; {ADVICE}"
        )


def _managed() -> tuple[str, str]:
    settings = juliapkg_settings()
    record, project = _record(settings["meta"]), settings["project"]
    exe, installed = record["executable"], _installed(project)
    if lacking := _lacking(installed):
        cause = f"Julia is not set up: the project {project} lacks {', '.join(lacking)}"
        if record.get("offline"):
            raise NotSetUp(
                f"{cause}, and juliapkg installs nothing offline; unset PYTHON_JULIAPKG_OFFLINE and {ADVICE}"
            )
        raise NotSetUp(f"{cause}; {ADVICE}")
    if (other := settings["override_executable"]) and other != exe:
        raise InputError(f"the Julia at {exe} is set up, but PYTHON_JULIAPKG_EXE names {other}; unset it, or {ADVICE}")
    _check_executable(exe, "which was set up", ADVICE)
    _check_same_julia(exe, project, installed["julia"] or str(record.get("version", "")))
    if (theirs := installed["PythonCall"]) != (ours := version("juliacall")):
        raise InputError(
            f"the project {project} has PythonCall {theirs}, which juliacall {ours} cannot use; "
            f"{ADVICE}, or `pip install juliacall=={theirs}`"
        )
    return exe, project


def locate() -> tuple[str, str]:
    """The Julia executable and the project."""
    config = getattr(sys.modules.get("juliacall"), "CONFIG", {})  # private: without it, we look as before it started
    if config.get("inited") and config.get("exepath") and config.get("project"):
        return config["exepath"], config["project"]
    return _named() if is_named_by_user() else _managed()


def missing() -> str | None:
    """Why no Julia is set up, or None if one is. A broken one counts as set up, so that using it says what broke."""
    try:
        locate()
    except InputError as error:
        return str(error) if isinstance(error, NotSetUp) else None
    return None
