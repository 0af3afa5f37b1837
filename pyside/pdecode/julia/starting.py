"""Starting Julia inside this process.

Left to itself, importing juliacall downloads Julia. Here it is imported only once a Julia has been found,
with the two variables set that make it skip juliapkg.
"""

import os
import signal
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from pdecode.errors import InputError
from pdecode.julia import trial
from pdecode.julia.compatibility import check_combination, check_python, julia_version
from pdecode.julia.environment import ADVICE, EXE, PROJECT, check_python_call_in, locate

NEW_GLIBC = "the official Julia 1.9 does not start on glibc 2.41 or later"


def one_line(text: object, most: int = 400) -> str:
    return " ".join(str(text).split())[:most]


def check_starts(exe: str) -> str:
    """The version of this Julia, if it can run a program."""
    line = [exe, "--startup-file=no", "-e", "print(VERSION)"]
    try:
        ran = subprocess.run(line, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    except OSError as failure:
        raise InputError(f"the Julia at {exe} did not start: {failure.strerror}") from None
    if ran.returncode == 0 and ran.stdout[:1].isdigit():
        return ran.stdout
    raise InputError(f"the Julia at {exe} did not start: {_how_it_ended(ran.returncode)}, and said {_its_words(ran)}")


def _how_it_ended(status: int) -> str:
    if status < 0:
        return f"signal {-status} ({signal.strsignal(-status)}) ended it"
    if status > 0:
        return f"it exited with status {status}"
    return "it does not answer as Julia does"


def _its_words(ran: subprocess.CompletedProcess[str]) -> str:
    output = ran.stderr
    if not output:
        output = ran.stdout
    said = one_line(output)
    if not said:
        return "nothing"
    if "executable stack" in said:
        return f"“{said}”; {NEW_GLIBC}, so use a current Julia"
    return f"“{said}”"


def _is_chosen(option: str) -> bool:
    """Whether the user has set one of juliacall's options, by its variable or with `python -X`."""
    flag = "juliacall-" + option.lower().replace("_", "-")
    return f"PYTHON_JULIACALL_{option}" in os.environ or flag in sys._xoptions  # noqa: SLF001


def _thread_variables() -> dict[str, str]:
    """Julia's threads stop for its garbage collector through a signal, which crashes a process that Python guards.

    From 1.12, Julia starts a second thread unless it is asked for exactly one.
    """
    if _is_chosen("THREADS"):  # juliacall warns of that itself
        return {}
    asked = os.environ.get("JULIA_NUM_THREADS", "")
    asks_for_several = asked not in ("", "1")
    if asks_for_several and _is_chosen("HANDLE_SIGNALS"):
        return {}
    if asks_for_several:
        warnings.warn(
            f"JULIA_NUM_THREADS is {asked}, but Julia starts with one thread, since more can crash Python and the "
            "reference needs only one; to have them all, set PYTHON_JULIACALL_HANDLE_SIGNALS=yes",
            stacklevel=2,
        )
    return {"PYTHON_JULIACALL_THREADS": "1", "JULIA_NUM_THREADS": "1"}


def writable_depots() -> dict[str, str]:
    """Julia writes compiled code into its first depot. If that is read-only, one of the user's own goes before it."""
    from platformdirs import user_cache_dir

    first, later = _depots()
    if _can_be_written(Path(first).absolute()):
        return {}
    cache_folder = os.environ.get("PDECODE_CACHE_DIR")
    if not cache_folder:
        cache_folder = user_cache_dir("pdecode")
    own = Path(cache_folder) / "julia"
    return {"JULIA_DEPOT_PATH": os.pathsep.join([str(own), first, *later])}


def _depots() -> tuple[str, list[str]]:
    """Julia's first depot, and the later entries of its path. An empty entry stands for Julia's default ones."""
    usual = str(Path.home() / ".julia")
    path = os.environ.get("JULIA_DEPOT_PATH", "")
    if not path:
        return usual, [""]
    first, *later = path.split(os.pathsep)
    if not first:
        return usual, later
    return first, later


def _can_be_written(folder: Path) -> bool:
    """Or be made, if it does not exist."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    return os.access(nearest, os.W_OK)


@contextmanager
def _variables(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextmanager
def _same_signal_mask() -> Iterator[None]:
    """Julia blocks Ctrl-C and SIGTERM, for this thread and every child process."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


def _failure_to_start(exe: str, project: str, ending: str, output: str) -> InputError:
    check_starts(exe)  # which says more, if the executable itself is at fault
    check_python_call_in(project)
    clash = trial.library_clash(output)
    if clash:
        return InputError(f"the Julia at {exe} cannot start inside this Python: {clash}")
    said = one_line(trial.last_words(output))
    return InputError(
        f"the Julia at {exe} did not start in the project {project}: {ending}, and said “{said}”; {ADVICE}"
    )


@cache
def started() -> Any:
    """The module juliacall, with Julia running."""
    exe, project = locate()
    if "juliacall" in sys.modules:
        return sys.modules["juliacall"]
    check_python()
    julia = julia_version(exe)
    if julia:
        check_combination(julia)
    variables = {EXE: exe, PROJECT: project} | _thread_variables() | writable_depots()
    trial_run = trial.tried(variables)
    if trial_run.returncode != 0:
        raise _failure_to_start(exe, project, _how_it_ended(trial_run.returncode), trial_run.stderr)
    try:
        with _variables(variables), _same_signal_mask():
            import juliacall
    except Exception as failure:
        raise _failure_to_start(exe, project, "it raised an exception", repr(failure)) from None
    return juliacall
