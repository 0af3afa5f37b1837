"""Having juliapkg set up Julia and the reference's packages. Nothing else in pdecode uses the network.

Left to itself, juliapkg downloads the newest Julia that every package's bounds allow. A bound of ours would also
bind PySR and users' own Julias. So we choose for the length of one install, and leave no bound behind.
"""

import io
import json
import os
import platform
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from subprocess import CalledProcessError

from pdecode.errors import InputError
from pdecode.julia import compatibility
from pdecode.julia.compatibility import (
    OLDEST_CURRENT_JULIA,
    PAPER_JULIA,
    PAPER_JULIACALL,
    Version,
    check_combination,
    dotted,
    julia_version,
    parsed,
)
from pdecode.julia.environment import (
    EXE,
    REQUIREMENTS,
    is_named_by_user,
    juliapkg_settings,
    locate,
    required_packages,
)
from pdecode.julia.restoring import restored_on_failure
from pdecode.julia.starting import NEW_GLIBC, check_starts, one_line

_PAPER_JULIA_BOUND = "~1.9"
_PAPER_ZYGOTE_BOUND = "=0.6.77"
_WITHOUT = "without --paper, a current Julia runs the same reference"
_TESTED_ONLY = "pdecode-downloads-only-a-tested-julia"  # a folder's name, which juliapkg's messages show
_MOST_REASON_CHARACTERS = 900


def _check_chosen(exe: str, origin: str, paper: bool) -> None:
    found = parsed(check_starts(exe))
    if paper and found[:2] != PAPER_JULIA:
        raise InputError(
            f"--paper needs Julia 1.9, but {origin} names Julia {dotted(found)}; unset it, or leave out --paper"
        )
    check_combination(found)
    compatibility.check_openssl(found)


def _has_own_paper_julia() -> bool:
    exe = shutil.which("julia")
    if exe is None:
        return False
    try:
        return check_starts(exe).startswith("1.9.")
    except InputError:
        return False


def _check_paper_can_run(is_chosen: bool) -> None:
    python = compatibility.python_version()
    if python >= (3, 14):
        raise InputError(
            f"--paper needs juliacall {PAPER_JULIACALL}, which is likely to crash on Python {dotted(python[:2])}; "
            f"use Python 3.13 or earlier; {_WITHOUT}"
        )
    libc, libc_version = platform.libc_ver()
    has_new_glibc = libc == "glibc" and parsed(libc_version) >= (2, 41)
    if has_new_glibc and not is_chosen and not _has_own_paper_julia():
        raise InputError(f"{NEW_GLIBC}, and this system has glibc {libc_version}; {_WITHOUT}")
    juliacall = compatibility.juliacall_version()
    if juliacall > parsed(PAPER_JULIACALL):
        raise InputError(
            f"juliacall {dotted(juliacall)} does not accept Julia 1.9; "
            f"run `pip install juliacall=={PAPER_JULIACALL}` first; {_WITHOUT}"
        )


def hold_to_paper(paper: bool) -> None:
    """The hold is in the environment's own juliapkg.json, so that no later use of juliapkg undoes it."""
    import juliapkg

    if paper:
        juliapkg.require_julia(_PAPER_JULIA_BOUND)
        juliapkg.add("Zygote", required_packages()["Zygote"]["uuid"], version=_PAPER_ZYGOTE_BOUND)
    elif _is_held_to_paper():
        juliapkg.require_julia(None)
        juliapkg.rm("Zygote")


def _is_held_to_paper() -> bool:
    file = Path(juliapkg_settings()["deps"])
    if not file.exists():
        return False
    requirements = json.loads(file.read_text("utf-8"))
    julia_bound = requirements.get("julia")
    zygote_bound = requirements.get("packages", {}).get("Zygote", {}).get("version")
    return julia_bound == _PAPER_JULIA_BOUND and zygote_bound == _PAPER_ZYGOTE_BOUND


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
def _only_installed_packages() -> Iterator[None]:
    """juliapkg obeys every juliapkg.json in sight of sys.path, which `python -m` begins with the current folder."""
    before = list(sys.path)
    here = Path.cwd().resolve()
    begins_here = bool(sys.path) and Path(sys.path[0]).resolve() == here
    pdecode_is_here = here == REQUIREMENTS.parent.parent
    if begins_here and not pdecode_is_here:
        del sys.path[0]
    try:
        yield
    finally:
        sys.path[:] = before


def _is_allowed(julia: Version) -> bool:
    """By the bounds of every installed package. juliapkg merges them privately; without that, only ours count."""
    try:
        from juliapkg.deps import find_requirements

        with redirect_stdout(io.StringIO()):
            bounds, _ = find_requirements()
        return dotted(julia) in bounds
    except (ImportError, TypeError, ValueError):
        return julia >= OLDEST_CURRENT_JULIA


def _own_julia() -> str | None:
    """The one on the PATH, if it can be used."""
    exe = shutil.which("julia")
    if not exe:
        return None
    found = julia_version(exe)
    if not found:
        return None
    if _is_allowed(found):
        check_combination(found)
        return exe
    reason = "it is outside the bounds of juliacall, of --paper or of another package"
    if found >= (1, 12):
        reason += ", and juliapkg allows 1.12 or later only where Python has OpenSSL 3.5"
    warnings.warn(f"the Julia {dotted(found)} at {exe} is passed over: {reason}", stacklevel=1)
    return None


@contextmanager
def _choosing(exe: str) -> Iterator[None]:
    """As PYTHON_JULIAPKG_EXE would. Where there is a juliaup, juliapkg does not look on the PATH."""
    juliapkg_settings()["override_executable"] = exe
    try:
        yield
    finally:
        juliapkg_settings()["override_executable"] = None


@contextmanager
def _only_tested_julias() -> Iterator[None]:
    """A juliapkg.json in a passing folder on sys.path bounds what juliapkg may download."""
    minors = compatibility.downloadable()
    newest = compatibility.TESTED[-1]
    if newest not in minors and _is_allowed((*newest, 0)):
        warnings.warn(
            f"juliacall before 0.9.32 can crash on Julia {dotted(newest)}, so an earlier Julia is set up; "
            "for the newer one, run `pip install --upgrade juliacall` first",
            stacklevel=1,
        )
    bounds = ", ".join(f"~{dotted(minor)}" for minor in minors)
    with tempfile.TemporaryDirectory(prefix=f"{_TESTED_ONLY}-") as folder:
        Path(folder, "juliapkg.json").write_text(json.dumps({"julia": bounds}), "utf-8")
        sys.path.append(folder)
        try:
            yield
        finally:
            sys.path.remove(folder)


def _keep_choice() -> None:
    """Take our passing choice out of juliapkg's record, or the next `import juliacall` would choose anew.

    The record's form is private. If it changes, that import costs a download, and pdecode follows its result.
    """
    file = Path(juliapkg_settings()["meta"])
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        record = json.loads(file.read_text("utf-8"))
        record["deps_files"] = {name: about for name, about in record["deps_files"].items() if _TESTED_ONLY not in name}
        record["override_executable"] = None
        file.write_text(json.dumps(record), "utf-8")


def _resolve(paper: bool) -> None:
    import juliapkg

    hold_to_paper(paper)
    if juliapkg_settings()["override_executable"]:
        juliapkg.resolve(force=True)
        return
    exe = _own_julia()
    if exe is None:
        choice = _only_tested_julias()
    else:
        choice = _choosing(exe)
    with choice:
        juliapkg.resolve(force=True)
    _keep_choice()


@contextmanager
def _failures_explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except CalledProcessError as failure:
        reason = "its own message is above"
        if failure.stderr:
            reason = one_line(failure.stderr)
        raise InputError(f"juliapkg could not set up Julia: {failure.cmd[0]} failed: {reason}") from None
    except Exception as failure:
        downloaded = shutil.which("julia", path=os.path.join(juliapkg_settings()["install"], "bin"))
        if downloaded and not str(failure):  # juliapkg only asserts that what it downloaded starts
            check_starts(downloaded)
        raise InputError(f"juliapkg could not set up Julia: {_reason(failure)}") from None


def _reason(failure: Exception) -> str:
    reason = one_line(failure, _MOST_REASON_CHARACTERS)
    if not reason:
        reason = repr(failure)
    if _TESTED_ONLY in str(failure):
        reason += "; to use an untested Julia, put it on your PATH"
    return reason


def install(paper: bool = False) -> None:
    """Set up the user's Julia or a tested one, or with `paper` Julia 1.9 and Zygote 0.6.77."""
    compatibility.check_python()
    if is_named_by_user():
        _check_chosen(locate().executable, EXE, paper)
        return
    settings = juliapkg_settings()
    project = settings["project"]
    chosen = settings["override_executable"]
    if paper:
        _check_paper_can_run(bool(chosen))
    if chosen:
        _check_chosen(chosen, "PYTHON_JULIAPKG_EXE", paper)
    _check_writable(project)
    files = [
        Path(project, "Project.toml"),
        Path(project, "Manifest.toml"),
        Path(settings["meta"]),
        Path(settings["deps"]),
    ]
    with (
        restored_on_failure(files, Path(settings["install"])),
        _failures_explained(),
        redirect_stdout(sys.stderr),
        _only_installed_packages(),
    ):
        _resolve(paper)
    locate()  # offline, juliapkg reports success whether or not the packages are there
