"""Which command runs a port. A file of functions is served by one of the programs in hosts/."""

import os
import shlex
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from pdecode.errors import InputError
from pdecode.julia import bridge

_HOSTS = {suffix: str(Path(__file__).with_name("hosts") / f"host{suffix}") for suffix in (".py", ".jl", ".m")}
_SOURCES = (".c", ".cc", ".cpp", ".f90", ".go", ".rs")
_START_UP, _JULIA_START_UP = 60, 600  # Julia may have to precompile the port's packages


class Launch(NamedTuple):
    command: list[str]
    variables: Mapping[str, str] = {}  # added to the environment

    @property
    def start_up_seconds(self) -> float:
        """How much longer than a call its start-up may take."""
        return _JULIA_START_UP if any(word.lower().endswith(".jl") for word in self.command) else _START_UP

    def hosted(self) -> "Launch | None":
        """For a command that ends in a file of functions, as `julia mine.jl` does, the one that serves them."""
        *program, file = self.command
        host = _HOSTS.get(Path(file).suffix.lower())
        if not (program and host and os.path.isfile(file)) or host in program:
            return None
        return self._replace(command=[*program, host, file])


def _script(path: Path) -> list[str]:
    """What the interpreter is given. A file that has the greeting in it speaks the protocol itself."""
    return [str(path)] if b"pdecode 1" in path.read_bytes() else [_HOSTS[path.suffix.lower()], str(path)]


def _julia(path: Path) -> Launch:
    """The user's own Julia if the port has a project of its own, and otherwise the one that pdecode set up."""
    beside = any((path.parent / name).exists() for name in ("Project.toml", "JuliaProject.toml"))
    project = os.environ.get("JULIA_PROJECT") or (str(path.parent) if beside else None)
    theirs, rest = shutil.which("julia"), ["--startup-file=no", *_script(path)]
    if theirs and project:
        return Launch([theirs, f"--project={project}", *rest])
    try:
        ours, our_project = bridge.locate()
    except InputError as failure:
        if theirs:
            return Launch([theirs, *rest])
        raise InputError(f"there is no `julia` on PATH, and {failure}") from None
    load_path = os.pathsep.join([os.environ.get("JULIA_LOAD_PATH", ""), our_project])
    return Launch([ours, f"--project={project or our_project}", *rest], {"JULIA_LOAD_PATH": load_path})


def _octave(path: Path) -> Launch:
    if not (octave := shutil.which("octave-cli") or shutil.which("octave")):
        raise InputError("it needs GNU Octave, and there is no `octave-cli` or `octave` on PATH")
    return Launch([octave, "--quiet", "--no-history", _HOSTS[".m"], str(path)])


def for_file(path: Path) -> Launch:
    path = path.absolute()
    path.open("rb").close()
    suffix = path.suffix.lower()
    if suffix == ".py":  # it can import whatever the checker can
        imports = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        return Launch([sys.executable, *_script(path)], {"PYTHONPATH": imports})
    if suffix in _HOSTS:
        return (_julia if suffix == ".jl" else _octave)(path)
    if suffix in _SOURCES:
        raise InputError("it is source code; compile it, and give the executable")
    if not os.access(path, os.X_OK):
        raise InputError("it is no port; allowed: a .py, .jl or .m file, an executable, or a folder of exported cases")
    return Launch([str(path)])


def for_command(line: str) -> Launch:
    """The line is split into words as a shell would split it, and no shell runs."""
    try:
        words = shlex.split(line, posix=os.name == "posix")
    except ValueError as failure:
        raise InputError(f"it cannot be split into words: {failure}") from None
    if not words:
        raise InputError("it is empty; allowed: a program and its arguments")
    return Launch(words)
