"""Trying Julia's start in a child process, since a start that fails may end the process that tries it.

Julia uses the libraries that the process has already loaded in place of its own, even where those are too old. So
the child first loads what this process has.
"""

import os
import re
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

_SCRIPT = """
import ctypes, sys
for library in sys.argv[1:]:
    try:
        ctypes.CDLL(library)
    except OSError:
        pass
import ssl, numpy
import juliacall
"""
_SHARED_LIBRARY = re.compile(r"/.*/lib(?!python)[^/]*\.so(\.\d+)*$")
_TOO_OLD = re.compile(r"(?P<library>/[^\s:\"]+): version [`'](?P<version>\w+_[\d.]+)' not found")
_SAYS_WHAT_FAILED = re.compile(r"error|exception|fatal|signal|not found", re.IGNORECASE)


def _loaded_libraries() -> list[str]:
    """Only Linux tells. A wheel's own libraries have names that Julia never asks for."""
    paths = []
    with suppress(OSError):
        for line in Path("/proc/self/maps").read_text(errors="replace").splitlines():
            path = line.split(maxsplit=5)[-1]
            if _SHARED_LIBRARY.fullmatch(path) and "-packages/" not in path:
                paths.append(path)
    return list(dict.fromkeys(paths))


def tried(variables: Mapping[str, str]) -> subprocess.CompletedProcess[str]:
    options = [f"-X{key}={value}" for key, value in sys._xoptions.items() if key.startswith("juliacall")]  # noqa: SLF001
    environment = {**os.environ, **variables, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    line = [sys.executable, "-P", *options, "-c", _SCRIPT, *_loaded_libraries()]
    return subprocess.run(
        line, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )


def library_clash(output: str) -> str | None:
    """The reason and the remedy, if a library of Python's is older than Julia needs."""
    clash = _TOO_OLD.search(output)
    if clash is None:
        return None
    what = own = Path(clash["library"]).name
    if clash["version"].startswith("OPENSSL"):
        what, own = "OpenSSL", "libcrypto and libssl"
    return (
        f"Python has loaded {clash['library']}, and that {what} is older than Julia needs (it lacks "
        f"{clash['version']}); take Python and Julia from one conda-forge environment, or set LD_PRELOAD to the {own} "
        "that came with Julia. Ports and twins run in a process of their own, and are not affected"
    )


def last_words(output: str) -> str:
    """The first line that names a failure, without the trace that follows it."""
    lines = [line for line in output.splitlines() if line.strip()]
    return next(filter(_SAYS_WHAT_FAILED.search, lines), lines[-1] if lines else "")
