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
from pdecode.julia.compatibility import check_combination, check_python, julia_version
from pdecode.julia.environment import ADVICE, EXE, PROJECT, locate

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
    if ran.returncode < 0:
        ending = f"signal {-ran.returncode} ({signal.strsignal(-ran.returncode)}) ended it"
    else:
        ending = f"it exited with status {ran.returncode}" if ran.returncode else "it does not answer as Julia does"
    said = one_line(ran.stderr or ran.stdout)
    hint = f"; {NEW_GLIBC}, so use a current Julia" if "executable stack" in said else ""
    raise InputError(f"the Julia at {exe} did not start: {ending}, and said {f'“{said}”' if said else 'nothing'}{hint}")


def _is_chosen(option: str) -> bool:
    flag = "juliacall-" + option.lower().replace("_", "-")
    return f"PYTHON_JULIACALL_{option}" in os.environ or flag in sys._xoptions  # noqa: SLF001


def _threads() -> dict[str, str]:
    """Julia's threads stop for its garbage collector through a signal, which crashes a process that Python guards.

    From 1.12, Julia starts a second thread unless it is asked for exactly one.
    """
    asked = os.environ.get("JULIA_NUM_THREADS") or "1"
    if _is_chosen("THREADS") or (asked != "1" and _is_chosen("HANDLE_SIGNALS")):  # of the first, juliacall warns
        return {}
    if asked != "1":
        warnings.warn(
            f"JULIA_NUM_THREADS is {asked}, but Julia starts with one thread, since more can crash Python and the "
            "reference needs only one; to have them all, set PYTHON_JULIACALL_HANDLE_SIGNALS=yes",
            stacklevel=2,
        )
    return {"PYTHON_JULIACALL_THREADS": "1", "JULIA_NUM_THREADS": "1"}


def writable_depots() -> dict[str, str]:
    """Julia writes compiled code into its first depot. If that is read-only, one of the user's own goes before it."""
    from platformdirs import user_cache_dir

    depots = os.environ.get("JULIA_DEPOT_PATH", "")
    usual = str(Path.home() / ".julia")
    first = Path(depots.split(os.pathsep)[0] or usual).absolute()
    if os.access(next(folder for folder in (first, *first.parents) if os.path.exists(folder)), os.W_OK):
        return {}
    own = Path(os.environ.get("PDECODE_CACHE_DIR") or user_cache_dir("pdecode")) / "julia"
    rest = depots if depots.split(os.pathsep)[0] else usual + (depots or os.pathsep)
    return {"JULIA_DEPOT_PATH": f"{own}{os.pathsep}{rest}"}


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
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, []) if hasattr(signal, "pthread_sigmask") else None
    try:
        yield
    finally:
        if blocked is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@cache
def started() -> Any:
    """The module juliacall, with Julia running."""
    exe, project = locate()
    if "juliacall" in sys.modules:
        return sys.modules["juliacall"]
    check_python()
    if julia := julia_version(exe):
        check_combination(julia)
    try:
        with _variables({EXE: exe, PROJECT: project} | _threads() | writable_depots()), _same_signal_mask():
            import juliacall
    except Exception as failure:
        check_starts(exe)
        reason = one_line(getattr(failure, "stderr", None) or str(failure) or repr(failure))
        raise InputError(f"the Julia at {exe} did not start in the project {project}: {reason}; {ADVICE}") from None
    return juliacall
