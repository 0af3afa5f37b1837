"""The command's per-user folder of compiled code. The library never uses it."""

import hashlib
import os
import platform
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_MOST_BYTES = 256 * 2**20
_COMPLAINT = re.compile(r"Error (reading|writing) persistent compilation cache")


def _processor() -> str:
    """Machines may share a home folder, and code compiled for one processor can crash another."""
    features = platform.processor() + platform.node()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        features = next(line for line in lines if line.startswith(("flags", "Features")))
    return hashlib.sha256(features.encode()).hexdigest()[:12]


def _folder() -> Path | None:
    """None if the cache is turned off, cannot be made, or could hold code that another user put there."""
    from platformdirs import user_cache_dir

    if os.environ.get("PDECODE_NO_CACHE", "0") not in ("", "0"):
        return None
    folder = Path(os.environ.get("PDECODE_CACHE_DIR") or user_cache_dir("pdecode")) / f"compiled-{_processor()}"
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    is_private = not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o022)
    return folder if is_private else None


def _trim(folder: Path, most_bytes: int) -> None:
    """Keep the newest entries."""
    with suppress(OSError):
        for path in sorted(folder.glob("*-cache"), key=lambda path: -path.stat().st_mtime):
            most_bytes -= path.stat().st_size + 1
            if most_bytes < 0:
                path.unlink()


@contextmanager
def compile_cache() -> Iterator[None]:
    """JAX reads its variables as it is imported, so --help need not import it."""
    folder = None if "JAX_COMPILATION_CACHE_DIR" in os.environ else _folder()
    if folder is None:
        yield
        return
    settings = {"JAX_COMPILATION_CACHE_DIR": str(folder), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    os.environ.update(settings)
    show, damaged = warnings.showwarning, []

    def show_unless_about_the_cache(message: Warning | str, *rest: object, **options: object) -> None:
        if complaint := _COMPLAINT.match(str(message)):
            damaged.append(complaint[1] == "reading")
        else:
            show(message, *rest, **options)  # type: ignore[arg-type]

    warnings.showwarning = show_unless_about_the_cache
    try:
        yield
    finally:
        warnings.showwarning = show
        if "jax" in sys.modules:
            _trim(folder, 0 if any(damaged) else _MOST_BYTES)  # JAX never replaces a damaged entry by itself
