"""Opening files with limits, naming them in errors, and replacing them atomically."""

import os
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pdecode.errors import InputError, shown_size

PathLike = str | os.PathLike[str]

_CALLER_OF_THE_LOADER = 4  # above `doubting`, contextlib, and the function that has the `with`


class FileInUseError(InputError):
    """A file could not be replaced. On Windows, that happens while another program has it open."""


@contextmanager
def reading(path: PathLike) -> Iterator[Path]:
    """Put the file's name before any complaint about it."""
    try:
        yield Path(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


@contextmanager
def doubting(path: PathLike) -> Iterator[list[str]]:
    """A list for what is in doubt about a file. Each item becomes a warning, unless the file is refused."""
    doubts: list[str] = []
    yield doubts
    for doubt in dict.fromkeys(doubts):
        warnings.warn(f"{path}: {doubt}", stacklevel=_CALLER_OF_THE_LOADER)


def check_bytes(size: int, limit: int, what: str = "the file") -> None:
    if size > limit:
        raise InputError(f"{what} takes {shown_size(size)}; allowed: up to {shown_size(limit)}")


def read_bytes(path: Path, limit: int) -> bytes:
    size = path.stat().st_size
    check_bytes(size, limit)
    if not path.is_file():
        size = limit + 1  # a pipe does not tell its size
    with path.open("rb") as file:
        data = file.read(size)
    check_bytes(len(data), limit)
    return data


def _replace(scratch: Path, target: Path) -> None:
    try:
        os.replace(scratch, target)
    except PermissionError as error:
        cause = error.strerror or error
        raise FileInUseError(f"{target}: cannot be replaced: {cause}; is it open in another program?") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete. Missing folders are made."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            _replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))
