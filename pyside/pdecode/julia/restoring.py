"""Putting a set-up back after a failed install. juliapkg deletes the old Julia and manifest before it has new ones."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


@contextmanager
def _folder_restored(folder: Path) -> Iterator[None]:
    """Hard links keep a Julia's gigabyte at no cost, since juliapkg replaces its files and never edits them."""
    if not folder.is_dir():
        yield
        return
    with tempfile.TemporaryDirectory(dir=folder.parent, ignore_cleanup_errors=True) as spare:
        before = shutil.copytree(folder, Path(spare, "before"), symlinks=True, copy_function=_link_or_copy)
        try:
            yield
        except BaseException:
            if folder.exists():
                folder.rename(Path(spare, "failed"))
            before.rename(folder)
            raise


def _content(path: Path) -> bytes | None:
    if not path.is_file():
        return None
    return path.read_bytes()


@contextmanager
def restored_on_failure(files: Sequence[Path], julia_folder: Path) -> Iterator[None]:
    """If the block fails, the folder and the files are as before it. A file that it made is removed."""
    before = {path: _content(path) for path in files}
    try:
        with _folder_restored(julia_folder):
            yield
    except BaseException:
        for path, content in before.items():
            if content is None:
                path.unlink(missing_ok=True)
            else:
                path.write_bytes(content)
        raise
