"""The command's per-user folder of compiled code. The library never uses it."""

import hashlib
import os
import platform
import re
import stat
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_MOST_BYTES = 256 * 2**20
_COMPLAINT = re.compile(r"Error (reading|writing) persistent compilation cache")


def _processor_digest() -> str:
    """Machines may share a home folder, and code compiled for one processor can crash another."""
    features = platform.processor() + platform.node()
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                features = line
                break
    return hashlib.sha256(features.encode()).hexdigest()[:12]


def _is_private(status: os.stat_result) -> bool:
    if not hasattr(os, "getuid"):  # Windows
        return True
    others_may_write = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return status.st_uid == os.getuid() and not others_may_write


def _folder() -> Path | None:
    """None if the cache is turned off, cannot be made, or could hold code that another user put there."""
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:  # the user has chosen JAX's cache for themselves
        return None
    from platformdirs import user_cache_dir

    is_turned_off = os.environ.get("PDECODE_NO_CACHE", "0") not in ("", "0")
    if is_turned_off:
        return None
    parent = os.environ.get("PDECODE_CACHE_DIR")
    if not parent:
        parent = user_cache_dir("pdecode")
    folder = Path(parent) / f"compiled-{_processor_digest()}"
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    if not _is_private(status):
        return None
    return folder


def _trim(folder: Path, most_bytes: int) -> None:
    """Keep the newest entries."""
    total = 0
    with suppress(OSError):
        newest_first = sorted(folder.glob("*-cache"), key=os.path.getmtime, reverse=True)
        for path in newest_first:
            total += path.stat().st_size + 1  # so that a limit of 0 removes an empty file too
            if total > most_bytes:
                path.unlink()


@contextmanager
def compile_cache() -> Iterator[None]:
    """JAX reads its variables as it is imported, so --help need not import it."""
    folder = _folder()
    if folder is None:
        yield
        return
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    show = warnings.showwarning
    is_damaged = False

    def show_unless_about_the_cache(message: Warning | str, *rest: object, **options: object) -> None:
        nonlocal is_damaged
        complaint = _COMPLAINT.match(str(message))
        if complaint is None:
            show(message, *rest, **options)  # type: ignore[arg-type]
        elif complaint[1] == "reading":
            is_damaged = True

    warnings.showwarning = show_unless_about_the_cache
    try:
        yield
    finally:
        warnings.showwarning = show
        if "jax" in sys.modules:
            if is_damaged:
                _trim(folder, 0)  # JAX never replaces a damaged entry by itself
            else:
                _trim(folder, _MOST_BYTES)
