"""Which versions of Julia we have run, and which combinations with juliacall and Python are known to fail."""

import re
import subprocess
import sys
import warnings
from importlib.metadata import version

from pdecode.errors import InputError

Version = tuple[int, ...]

TESTED = ((1, 9), (1, 10), (1, 12))
"""The minor versions of Julia on which the live tests have passed."""
PAPER_JULIACALL = "0.9.28"
"""The last one that accepts Julia 1.9."""
PAPER_JULIA = (1, 9)
"""It is also the oldest that the reference runs on."""
OLDEST_CURRENT_JULIA = (1, 10, 3)
"""Apart from the paper's, juliacall accepts none before it."""

_OPENSSL_FOR_PKG = (3, 3)
_VERSION_TIMEOUT_SECONDS = 60
_UPGRADE = "run `pip install --upgrade juliacall` and then `pdecode julia install`"


def parsed(text: str) -> Version:
    """The numbers that a version such as 1.12.5-rc1 begins with."""
    numbers = re.match(r"\d+(\.\d+)*", text)
    if numbers is None:
        return ()
    return tuple(int(number) for number in numbers[0].split("."))


def dotted(numbers: Version) -> str:
    return ".".join(map(str, numbers))


def meets(numbers: Version, bounds: str) -> bool:
    """Whether a version meets one of Julia's plain bounds, such as "0.6.77, 0.7"."""
    return any(_is_compatible(numbers, parsed(bound.strip())) for bound in bounds.split(","))


def _is_compatible(numbers: Version, lowest: Version) -> bool:
    """A bound allows later versions with its major number, or below 1.0 with its minor number too."""
    if lowest[0] == 0:
        is_same_series = numbers[:2] == lowest[:2]
    else:
        is_same_series = numbers[:1] == lowest[:1]
    return is_same_series and numbers >= lowest


def julia_version(exe: str) -> Version | None:
    """What the executable says that it is, if it answers as Julia does. It runs no program, so this is quick."""
    line = [exe, "--version"]
    try:
        ran = subprocess.run(line, stdin=subprocess.DEVNULL, capture_output=True, timeout=_VERSION_TIMEOUT_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return None
    said = re.match(r"julia version (\d\S*)", ran.stdout.decode(errors="replace"))
    if said is None:
        return None
    return parsed(said[1])


def juliacall_version() -> Version:
    return parsed(version("juliacall"))


def python_version() -> Version:
    return tuple(sys.version_info[:3])


def _starts_a_second_thread(julia: Version) -> bool:
    return julia >= (1, 12) and juliacall_version() < (0, 9, 32)


def downloadable() -> list[Version]:
    """The tested minor versions that are safe with this juliacall."""
    return [minor for minor in TESTED if not _starts_a_second_thread(minor)]


def check_python() -> None:
    """These two releases take the stack of a Julia task for an overflow of their own."""
    if (3, 14) <= python_version() < (3, 14, 2):
        raise InputError(
            f"Julia is likely to crash inside Python {dotted(python_version())}; "
            "use Python 3.14.2 or later, or 3.13 or earlier"
        )


def check_openssl(julia: Version) -> None:
    """On Linux, Julia's Pkg gets the OpenSSL that Python has loaded. PythonCall loads Pkg, through CondaPkg."""
    import ssl

    openssl = ssl.OPENSSL_VERSION_INFO[:2]
    if sys.platform == "linux" and julia >= (1, 12) and openssl < _OPENSSL_FOR_PKG:
        raise InputError(
            f"Julia {dotted(julia)} cannot start inside this Python, whose OpenSSL {dotted(openssl)} is older than the "
            f"{dotted(_OPENSSL_FOR_PKG)} that Julia needs; take Python from conda-forge too, or use Julia 1.10"
        )


def check_combination(julia: Version) -> None:
    """Refuse a Julia that cannot run with this juliacall, and warn of one that may not."""
    _refuse_what_cannot_run(julia)
    _warn_of_what_may_crash(julia)


def _refuse_what_cannot_run(julia: Version) -> None:
    juliacall = juliacall_version()
    named = f"Julia {dotted(julia)}"
    if julia < PAPER_JULIA:
        raise InputError(f"{named} is too old; allowed: 1.9 or later")
    if (1, 10) <= julia < OLDEST_CURRENT_JULIA:
        raise InputError(f"juliacall does not accept {named}; use Julia 1.10.3 or later")
    if julia[:2] == PAPER_JULIA and juliacall > parsed(PAPER_JULIACALL):
        raise InputError(
            f"juliacall {dotted(juliacall)} needs Julia 1.10.3 or later, and this is {named}; use a later Julia, "
            f"or on Python 3.13 or earlier run `pip install juliacall=={PAPER_JULIACALL}`"
        )


def _warn_of_what_may_crash(julia: Version) -> None:
    juliacall = juliacall_version()
    named = f"Julia {dotted(julia)}"
    if python_version() >= (3, 14) and juliacall < (0, 9, 31):
        _note(f"juliacall supports Python 3.14 only from 0.9.31, and {dotted(juliacall)} may crash; {_UPGRADE}")
    if _starts_a_second_thread(julia):
        _note(
            f"juliacall {dotted(juliacall)} can crash on {named}, which starts a second thread. pdecode asks for "
            f"one thread, as juliacall does from 0.9.32; to be safe in other programs too, {_UPGRADE}"
        )
    if julia[:2] not in TESTED:
        tested = ", ".join(map(dotted, TESTED))
        _note(f"{named} is untested with pdecode; its live tests have passed on {tested}")


def _note(message: str) -> None:
    warnings.warn(message, stacklevel=1)  # from one place, so that Python shows each once
