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
from typing import Any, NamedTuple

from pdecode.errors import InputError
from pdecode.julia.compatibility import dotted, julia_version, meets, parsed

EXE = "PYTHON_JULIACALL_EXE"
PROJECT = "PYTHON_JULIACALL_PROJECT"
ADVICE = "run `pdecode julia install`"
REQUIREMENTS = Path(__file__).resolve().parent.parent / "juliapkg.json"
_OR_BYPASS = f"run `pip install juliapkg==0.1.28`, or name a Julia with {EXE} and {PROJECT}"
_SETTINGS = {"project", "meta", "deps", "install", "override_executable"}


class NotSetUp(InputError):
    """No Julia was set up for pdecode. A plain InputError means that one was, and that it is broken."""


class Location(NamedTuple):
    executable: str
    project: str


def juliapkg_settings() -> dict[str, Any]:
    """Its paths and options. They are private, but its public functions resolve, and so may download, first."""
    try:
        import juliapkg  # noqa: F401
    except Exception as failure:  # it checks its variables as it is imported
        raise InputError(f"juliapkg did not load: {failure}") from None
    settings = getattr(sys.modules.get("juliapkg.state"), "STATE", None)
    if not isinstance(settings, dict) or not settings.keys() >= _SETTINGS:
        raise NotSetUp(
            f"juliapkg {version('juliapkg')} keeps its settings in a way that pdecode does not know; {_OR_BYPASS}"
        )
    return settings


def is_named_by_user() -> bool:
    return bool(os.environ.get(EXE) or os.environ.get(PROJECT))


def _check_executable(exe: str, origin: str, advice: str) -> None:
    if shutil.which(exe):
        return
    if os.path.exists(exe):
        raise InputError(f"the Julia at {exe}, {origin}, is not an executable file; {advice}")
    raise InputError(f"the Julia at {exe}, {origin}, does not exist; {advice}")


def _named_by_user() -> Location:
    advice = f"or unset {EXE} and {PROJECT} and {ADVICE}"
    for variable in (EXE, PROJECT):
        if not os.environ.get(variable):
            raise InputError(f"{variable} is not set; set it, {advice}")
    exe = os.environ[EXE]
    project = os.environ[PROJECT]
    _check_executable(exe, f"which {EXE} names", f"correct it, {advice}")
    if not os.path.exists(project):
        raise InputError(f"the project {project}, which {PROJECT} names, does not exist; correct it, {advice}")
    return Location(exe, project)


def _record(path: str) -> dict[str, Any]:
    """What juliapkg wrote down when it last finished."""
    try:
        record = json.loads(Path(path).read_text("utf-8"))
    except (FileNotFoundError, NotADirectoryError):
        raise NotSetUp(f"Julia is not set up; {ADVICE}") from None
    except (OSError, ValueError) as failure:
        raise InputError(f"juliapkg's record {path} cannot be read ({failure}); {ADVICE}") from None
    names_a_julia = isinstance(record, dict) and isinstance(record.get("executable"), str)
    if not names_a_julia:
        raise InputError(f"juliapkg's record {path} names no Julia; {ADVICE}; if that does not help, {_OR_BYPASS}")
    return record


def _installed(project: str) -> dict[str, str]:
    """The version of each package in the project's newest manifest, and under "julia" that of the Julia it is for."""
    manifests = sorted(Path(project).glob("*Manifest*.toml"), key=os.path.getmtime)
    if not manifests:
        return {}
    newest = manifests[-1]
    try:
        manifest = tomllib.loads(newest.read_text("utf-8"))
        versions = {}
        for name, entries in manifest.get("deps", {}).items():
            if "version" in entries[0]:
                versions[name] = entries[0]["version"]
        versions["julia"] = manifest.get("julia_version", "")
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as failure:
        raise InputError(f"the manifest {newest} cannot be read ({failure}); {ADVICE}") from None
    return versions


def required_packages() -> dict[str, dict[str, str]]:
    return json.loads(REQUIREMENTS.read_text("utf-8"))["packages"]


def _lacking(installed: dict[str, str]) -> list[str]:
    lacking = []
    if "PythonCall" not in installed:
        lacking.append("PythonCall")
    for name, wanted in required_packages().items():
        if name not in installed:
            lacking.append(name)
        elif not meets(parsed(installed[name]), wanted["version"]):
            bounds = wanted["version"].replace(", ", " or ")
            lacking.append(f"{name} {bounds} (it has {installed[name]})")
    return lacking


def _check_packages(project: str, installed: dict[str, str], was_offline: bool) -> None:
    lacking = _lacking(installed)
    if not lacking:
        return
    cause = f"Julia is not set up: the project {project} lacks {', '.join(lacking)}"
    if was_offline:
        raise NotSetUp(f"{cause}, and juliapkg installs nothing offline; unset PYTHON_JULIAPKG_OFFLINE and {ADVICE}")
    raise NotSetUp(f"{cause}; {ADVICE}")


def _check_same_julia(exe: str, project: str, made_for: str) -> None:
    """A manifest lists the standard library of one minor version, and another may crash on it."""
    if not made_for:
        return
    now = julia_version(exe)
    if now and now[:2] != parsed(made_for)[:2]:
        raise NotSetUp(
            f"Julia is not set up: the project {project} was made for Julia {made_for}, "
            f"but {exe} is now Julia {dotted(now)}; {ADVICE}"
        )


def _check_python_call(project: str, python_call: str) -> None:
    juliacall = version("juliacall")
    if python_call != juliacall:
        remedy = f"put PythonCall {juliacall} into it" if is_named_by_user() else ADVICE
        raise InputError(
            f"the project {project} has PythonCall {python_call}, which juliacall {juliacall} cannot use; "
            f"{remedy}, or `pip install juliacall=={python_call}`"
        )


def check_python_call_in(project: str) -> None:
    """For a project of the user's own, whose manifest is consulted only once Julia has failed to start in it."""
    folder = os.path.dirname(project) if os.path.isfile(project) else project
    python_call = _installed(folder).get("PythonCall")
    if python_call:
        _check_python_call(project, python_call)


def _managed_by_juliapkg() -> Location:
    settings = juliapkg_settings()
    record = _record(settings["meta"])
    exe = record["executable"]
    project = settings["project"]
    installed = _installed(project)
    _check_packages(project, installed, was_offline=bool(record.get("offline")))

    chosen = settings["override_executable"]
    if chosen and chosen != exe:
        raise InputError(f"the Julia at {exe} is set up, but PYTHON_JULIAPKG_EXE names {chosen}; unset it, or {ADVICE}")
    _check_executable(exe, "which was set up", ADVICE)

    made_for = installed["julia"]
    if not made_for:
        made_for = str(record.get("version", ""))
    _check_same_julia(exe, project, made_for)
    _check_python_call(project, installed["PythonCall"])
    return Location(exe, project)


def locate() -> Location:
    """The Julia executable and the project."""
    config = getattr(sys.modules.get("juliacall"), "CONFIG", {})  # private: without it, we look as before it started
    is_running = all(config.get(key) for key in ("inited", "exepath", "project"))
    if is_running:
        return Location(config["exepath"], config["project"])
    if is_named_by_user():
        return _named_by_user()
    return _managed_by_juliapkg()


def missing() -> str | None:
    """Why no Julia is set up, or None if one is. A broken one counts as set up, so that using it says what broke."""
    try:
        locate()
    except NotSetUp as reason:
        return str(reason)
    except InputError:
        return None
    return None
