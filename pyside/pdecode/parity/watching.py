"""`--watch`: checking again whenever one of the user's files is saved, with JAX and Julia still warm.

Every check loads the system and the port anew, so the watched files decide only when it runs, and not what it sees.
"""

import importlib
import importlib.util
import os
import sys
import sysconfig
import time
from collections.abc import Generator, Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import jax

from pdecode.errors import InputError
from pdecode.julia import bridge
from pdecode.parity.choosing import subject_for
from pdecode.parity.engine import assess, warm_up
from pdecode.parity.inputs.options import Options
from pdecode.parity.report import Report
from pdecode.parity.subjects.launch import for_command
from pdecode.parity.subjects.port import Port

_PACKAGE = Path(__file__).parents[1]
_POLL_SECONDS = 0.15
_SOURCES = (".py", ".jl", ".m", ".js", ".mjs", ".cjs", ".r", ".rb", ".java", ".toml")
_MOST_NEIGHBOURS = 1000
_CHECKS_BETWEEN_CLEARINGS = 20  # each check of a user's channel compiles, and a process has room for only so much


class _Stamp(NamedTuple):
    changed_ns: int
    size: int
    inode: int


Stamps = dict[Path, _Stamp | None]  # None for a file that is not there


def _is_users(path: Path) -> bool:
    if "site-packages" in path.parts or "dist-packages" in path.parts:
        return False
    other_folders: list[str | Path | None] = [
        sysconfig.get_path("stdlib"),
        sysconfig.get_path("platstdlib"),
        _PACKAGE,
        bridge.reference_folder(),
        os.environ.get("JAX_COMPILATION_CACHE_DIR"),
        "/proc",
        "/sys",
        "/dev",
    ]
    return not any(path.is_relative_to(folder) for folder in other_folders if folder)


def _is_users_module(module: object) -> bool:
    attributes = getattr(module, "__dict__", {})
    if attributes.get("__file__"):
        places = [attributes["__file__"]]
    else:
        places = attributes.get("__path__", [])
    try:
        return any(_is_users(Path(place)) for place in places)
    except KeyError:  # a namespace package whose parent has gone
        return True


def _source_of(path: str) -> Path:
    """An import opens only the compiled copy, if there is one."""
    with suppress(ValueError):
        path = importlib.util.source_from_cache(path)
    return Path(os.path.abspath(path))


def _stamp(path: Path) -> _Stamp | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return _Stamp(max(status.st_mtime_ns, status.st_ctime_ns), status.st_size, status.st_ino)


def _stamps(paths: Iterable[Path]) -> Stamps:
    return {path: _stamp(path) for path in paths}


def _is_source(path: Path) -> bool:
    return path.suffix.lower() in _SOURCES


def _neighbours(path: Path) -> list[Path]:
    """The source files beside a file or in a folder, and one folder down. The folder's own stamp shows a new file."""
    folder = path if path.is_dir() else path.parent
    neighbours = [folder]
    for pattern in ("*", "*/*"):
        found = islice(folder.glob(pattern), _MOST_NEIGHBOURS)
        neighbours += filter(_is_source, found)
    return neighbours


def _named_files(against: str | None, options: Options) -> list[Path]:
    """The port, the system and the words of the command, as far as they are files or folders."""
    words = [against, options.system_name]
    if options.command:
        words += for_command(options.command).command
    return [Path(word).absolute() for word in words if word and os.path.exists(word)]


class _Watcher:
    def __init__(self, against: str | None, options: Options, log: Path, exits: ExitStack) -> None:
        self.against = against
        self.options = options
        self.log = log  # in which a port's host lists the files that it reads
        self.exits = exits
        self.named = _named_files(against, options)
        self.port: Port | None = None
        self.opened: set[str] = set()  # by this process
        self.modules = set(sys.modules)

    def note_opening(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(arguments[0], str | os.PathLike):
            is_writing = arguments[2] & (os.O_WRONLY | os.O_RDWR)
            if not is_writing:
                self.opened.add(os.fsdecode(arguments[0]))

    def _forget_users_modules(self) -> None:
        for name in sys.modules.keys() - self.modules:
            if _is_users_module(sys.modules[name]):
                del sys.modules[name]
        importlib.invalidate_caches()

    def check(self) -> Report:
        self._forget_users_modules()
        options = replace(self.options)  # which has not loaded the system yet
        warm_up(options)
        if self.port is not None:
            self.port.reload()
            return assess(self.port, options)
        subject = subject_for(self.against, options)
        if isinstance(subject, Port):
            self.port = self.exits.enter_context(subject)
        return assess(subject, options)

    def files(self, has_failed: bool) -> set[Path]:
        """Our Python and Julia hosts say what a port reads. For any other, or a missing import, neighbours count."""
        logged = os.fsdecode(self.log.read_bytes()).splitlines()
        read = {_source_of(path) for path in [*self.opened, *logged]} - {self.log}
        files = {*self.named, *filter(_is_users, read)}
        if has_failed or not logged:
            for path in self.named:
                files.update(_neighbours(path))
        return files


def _was_edited(before: Stamps, after: Stamps, began: int, named: list[Path]) -> bool:
    """During a check. A file of data does not count, since the port itself may write it."""
    for path, stamp in after.items():
        is_named_file = path in named and not path.is_dir()
        if not (_is_source(path) or is_named_file):
            continue
        if path in before:
            has_changed = stamp != before[path]
        else:
            has_changed = stamp is not None and began < stamp.changed_ns <= time.time_ns()
        if has_changed:
            return True
    return False


def _wait_for_a_save(stamps: Stamps) -> Stamps:
    """And for the writing to end."""
    now = stamps
    while now == stamps:
        time.sleep(_POLL_SECONDS)
        now = _stamps(stamps)
    while now != stamps:
        time.sleep(_POLL_SECONDS)
        stamps = now
        now = _stamps(stamps)
    return now


def checks_on_save(against: str | None, options: Options) -> Generator[Report | Exception]:
    """The first check, and one after each save. A check during which a file was saved is dropped, and runs again.

    This sets up the whole process for good, and so is for the command alone.
    """
    with TemporaryDirectory() as folder, ExitStack() as exits:
        log = Path(folder, "opened")
        log.touch()
        watcher = _Watcher(against, options, log, exits)
        if not watcher.named:
            raise InputError("watch needs a file to watch; give a port, or a system's file, that exists")
        # Python takes a compiled copy for current if its source has kept its size and its second of last change.
        os.environ.update(PDECODE_WATCH=str(log), PYTHONDONTWRITEBYTECODE="1")
        sys.dont_write_bytecode = True
        sys.addaudithook(watcher.note_opening)
        before = _stamps(watcher.named)
        for number in count(1):
            began = time.time_ns()
            try:
                outcome: Report | Exception = watcher.check()
            except Exception as failure:  # the user's solver runs in this process, and may raise anything
                outcome = failure
            after = _stamps(watcher.files(has_failed=isinstance(outcome, Exception)))
            if not _was_edited(before, after, began, watcher.named):
                yield outcome
                after = _wait_for_a_save(after)
            before = after
            if number % _CHECKS_BETWEEN_CLEARINGS == 0:
                jax.clear_caches()
