"""Which Julia and which project are set up. Nothing here starts Julia, writes a file or uses the network.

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

EXE, PROJECT = "PYTHON_JULIACALL_EXE", "PYTHON_JULIACALL_PROJECT"
ADVICE = "run `pdecode julia install`"
REQUIREMENTS = Path(__file__).resolve().parent.parent / "juliapkg.json"


class NotSetUp(InputError):
    """No Julia was set up for pdecode. A plain InputError means that one was, and that it is broken."""


def juliapkg_settings() -> dict[str, Any]:
    try:
        from juliapkg.state import STATE
    except Exception as failure:  # it checks its variables as it is imported
        raise InputError(f"juliapkg did not load: {failure}") from None
    return STATE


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
        raise InputError(f"juliapkg's record {path} names no Julia; {ADVICE}")
    return record


def _installed(project: str) -> dict[str, str]:
    """The version of each package in the project's newest manifest."""
    manifests = sorted(Path(project).glob("*Manifest*.toml"), key=os.path.getmtime)
    if not manifests:
        return {}
    try:
        packages = tomllib.loads(manifests[-1].read_text("utf-8")).get("deps", {})
        return {name: entries[0]["version"] for name, entries in packages.items() if "version" in entries[0]}
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as failure:
        raise InputError(f"the manifest {manifests[-1]} cannot be read ({failure}); {ADVICE}") from None


def _lacking(installed: dict[str, str]) -> list[str]:
    from juliapkg.compat import Compat, Version

    lacking = [] if "PythonCall" in installed else ["PythonCall"]
    for name, wanted in json.loads(REQUIREMENTS.read_text("utf-8"))["packages"].items():
        if name not in installed:
            lacking.append(name)
        elif Version.parse(installed[name]) not in Compat.parse(wanted["version"]):
            lacking.append(f"{name} {wanted['version'].replace(', ', ' or ')} (it has {installed[name]})")
    return lacking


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
    if (theirs := installed["PythonCall"]) != (ours := version("juliacall")):
        raise InputError(
            f"the project {project} has PythonCall {theirs}, which juliacall {ours} cannot use; "
            f"{ADVICE}, or `pip install juliacall=={theirs}`"
        )
    return exe, project


def locate() -> tuple[str, str]:
    """The Julia executable and the project."""
    config = getattr(sys.modules.get("juliacall"), "CONFIG", {})
    if config.get("inited") and "exepath" in config:
        return config["exepath"], config["project"]
    return _named() if is_named_by_user() else _managed()


def missing() -> str | None:
    """Why no Julia is set up, or None if one is. A broken one counts as set up, so that using it says what broke."""
    try:
        locate()
    except InputError as error:
        return str(error) if isinstance(error, NotSetUp) else None
    return None
