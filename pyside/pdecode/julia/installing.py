"""Having juliapkg set up Julia and the reference's packages. Nothing else in pdecode uses the network."""

import json
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.metadata import distribution
from pathlib import Path
from subprocess import CalledProcessError

from pdecode.errors import InputError
from pdecode.julia.environment import EXE, REQUIREMENTS, is_named_by_user, juliapkg_settings, locate
from pdecode.julia.starting import NEW_GLIBC, check_starts, one_line

_PAPER_JULIA, _PAPER_ZYGOTE = "~1.9", "=0.6.77"
_WITHOUT = "without --paper, a current Julia runs the same reference"


def _check_is_paper_julia(exe: str, origin: str) -> None:
    if not (found := check_starts(exe)).startswith("1.9."):
        raise InputError(f"--paper needs Julia 1.9, but {origin} names Julia {found}; unset it, or leave out --paper")


def _has_own_paper_julia() -> bool:
    exe = shutil.which("julia")
    try:
        return exe is not None and check_starts(exe).startswith("1.9.")
    except InputError:
        return False


def _check_paper_can_run(chosen: str | None) -> None:
    from juliapkg.compat import Compat, Version

    juliacall = distribution("juliacall")
    accepted = json.loads(Path(str(juliacall.locate_file("juliacall/juliapkg.json"))).read_text("utf-8"))["julia"]
    libc, libc_version = platform.libc_ver()
    if chosen:
        _check_is_paper_julia(chosen, "PYTHON_JULIAPKG_EXE")
    elif libc == "glibc" and [*map(int, libc_version.split(".")[:2])] >= [2, 41] and not _has_own_paper_julia():
        raise InputError(f"{NEW_GLIBC}, and this system has glibc {libc_version}; {_WITHOUT}")
    if Version.parse("1.9.4") not in Compat.parse(accepted):
        raise InputError(
            f"juliacall {juliacall.version} does not accept Julia 1.9; "
            f"run `pip install juliacall==0.9.28` first; {_WITHOUT}"
        )


def hold_to_paper(paper: bool) -> None:
    """The hold is in the environment's own juliapkg.json, so that no later use of juliapkg undoes it."""
    import juliapkg
    from juliapkg.deps import load_cur_deps

    if paper:
        juliapkg.require_julia(_PAPER_JULIA)
        uuid = json.loads(REQUIREMENTS.read_text("utf-8"))["packages"]["Zygote"]["uuid"]
        juliapkg.add("Zygote", uuid, version=_PAPER_ZYGOTE)
        return
    own = load_cur_deps()
    if (own.get("julia"), own.get("packages", {}).get("Zygote", {}).get("version")) == (_PAPER_JULIA, _PAPER_ZYGOTE):
        juliapkg.require_julia(None)
        juliapkg.rm("Zygote")


def _check_writable(project: str) -> None:
    try:
        os.makedirs(project, exist_ok=True)
        tempfile.TemporaryFile(dir=project).close()
    except OSError as failure:
        raise InputError(
            f"the Julia project {project} cannot be written ({failure.strerror}); "
            "set PYTHON_JULIAPKG_PROJECT to a folder of your own"
        ) from None


@contextmanager
def _restored_on_failure(paths: list[Path]) -> Iterator[None]:
    """juliapkg deletes the manifest before it downloads, so a failure would ruin a set-up that worked."""
    before = {path: path.read_bytes() if path.is_file() else None for path in paths}
    try:
        yield
    except BaseException:
        for path, content in before.items():
            if content is None:
                path.unlink(missing_ok=True)
            else:
                path.write_bytes(content)
        raise


@contextmanager
def _only_installed_packages() -> Iterator[None]:
    """juliapkg obeys every juliapkg.json in sight of sys.path, which `python -m` begins with the current folder."""
    before, here = list(sys.path), Path.cwd().resolve()
    if sys.path and Path(sys.path[0]).resolve() == here != REQUIREMENTS.parent.parent:
        del sys.path[0]
    try:
        yield
    finally:
        sys.path[:] = before


def _resolve(paper: bool) -> None:
    import juliapkg

    try:
        with redirect_stdout(sys.stderr), _only_installed_packages():
            hold_to_paper(paper)
            juliapkg.resolve(force=True)
    except CalledProcessError as failure:
        reason = one_line(failure.stderr or "its own message is above")
        raise InputError(f"juliapkg could not set up Julia: {failure.cmd[0]} failed: {reason}") from None
    except Exception as failure:
        downloaded = shutil.which("julia", path=os.path.join(juliapkg_settings()["install"], "bin"))
        if downloaded and not str(failure):  # juliapkg only asserts that what it downloaded starts
            check_starts(downloaded)
        raise InputError(f"juliapkg could not set up Julia: {one_line(failure) or repr(failure)}") from None


def install(paper: bool = False) -> None:
    """Set up the user's Julia or a current one, or with `paper` Julia 1.9 and Zygote 0.6.77."""
    if is_named_by_user():
        exe, _ = locate()
        if paper:
            _check_is_paper_julia(exe, EXE)
        return
    settings = juliapkg_settings()
    project, chosen = settings["project"], settings["override_executable"]
    if paper:
        _check_paper_can_run(chosen)
    elif chosen and [*map(int, (found := check_starts(chosen)).split(".")[:2])] < [1, 9]:
        raise InputError(f"PYTHON_JULIAPKG_EXE names Julia {found}; allowed: 1.9 or later")
    _check_writable(project)
    files = [
        Path(project, "Project.toml"),
        Path(project, "Manifest.toml"),
        Path(settings["meta"]),
        Path(settings["deps"]),
    ]
    with _restored_on_failure(files):
        _resolve(paper)
    locate()  # offline, juliapkg reports success whether or not the packages are there
