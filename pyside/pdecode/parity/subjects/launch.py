"""Which command runs a port. A file of functions is served by one of the programs in hosts/."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pdecode.errors import InputError
from pdecode.julia import bridge
from pdecode.parity.inputs.stages import STAGES

_HOSTS = {suffix: str(Path(__file__).with_name("hosts") / f"host{suffix}") for suffix in (".py", ".jl", ".m")}
_SOURCES = (".c", ".cc", ".cpp", ".f90", ".go", ".rs")
_INTERPRETERS = {".js": "node", ".mjs": "node", ".cjs": "node", ".r": "Rscript", ".rb": "ruby", ".java": "java"}
_START_UP, _JULIA_START_UP = 60, 600  # Julia may have to precompile the port's packages


class Launch(NamedTuple):
    command: list[str]
    variables: Mapping[str, str] = {}  # added to the environment
    advice: str = ""  # if it cannot be started

    @property
    def start_up_allowance(self) -> float:
        """How many seconds longer than a call its start-up may take."""
        return _JULIA_START_UP if any(word.lower().endswith(".jl") for word in self.command) else _START_UP

    @property
    def compiling_allowance(self) -> float:
        """The same for a stage's first call, in which Zygote compiles a twin."""
        return _JULIA_START_UP if _HOSTS[".jl"] in self.command and "PDECODE_TWIN" in self.variables else 0

    @property
    def takes_forms(self) -> bool:
        """Whether requests may go beyond the protocol. The Octave host hands them on to a script that speaks it."""
        return _HOSTS[".py"] in self.command or _HOSTS[".jl"] in self.command

    @property
    def can_reload(self) -> bool:
        """Only Julia is slow enough to start that its host loads an edited port into the same process."""
        return _HOSTS[".jl"] in self.command

    def as_twin(self, is_twin: bool) -> "Launch":
        """host.jl completes a port with the script that this variable names."""
        return self._replace(variables={**self.variables, "PDECODE_TWIN": str(bridge.TWIN_SCRIPT)}) if is_twin else self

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


def is_port_folder(path: str | os.PathLike[str]) -> bool:
    """Whether it has one function a file, as MATLAB would."""
    return any(os.path.isfile(os.path.join(path, f"{stage}.m")) for stage in STAGES)


def for_file(path: Path) -> Launch:
    given, path = str(path), path.absolute()
    if is_port_folder(path):
        return _octave(path)
    path.open("rb").close()
    suffix = path.suffix.lower()
    if suffix == ".py":  # it can import whatever the checker can
        imports = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        return Launch([sys.executable, *_script(path)], {"PYTHONPATH": imports})
    if suffix in _HOSTS:
        return (_julia if suffix == ".jl" else _octave)(path)
    if suffix in _SOURCES:
        raise InputError("it is source code; compile it, and give the executable")
    example = joined(["--command", joined([_INTERPRETERS.get(suffix, "INTERPRETER"), given])])
    advice = f". For a script that speaks the pipe protocol, give {example}"
    if not os.access(path, os.X_OK):
        allowed = "a .py, .jl or .m file, an executable, or a folder of .m files or of exported cases"
        raise InputError(f"it is no port; allowed: {allowed}{advice}")
    return Launch([str(path)], advice=advice)


def joined(words: Sequence[str]) -> str:
    """A command line to type on this operating system."""
    return shlex.join(words) if os.name == "posix" else subprocess.list2cmdline(words)


def _windows_words(line: str) -> list[str]:
    """Double quotes group, anywhere in a word. A backslash is part of a path, unless it stands before one of them."""

    def unescaped(found: re.Match[str]) -> str:
        pairs, odd = divmod(len(found[1]), 2)
        return "\\" * pairs + ("\0" if odd else '"')  # no command has a NUL, so that can stand for a literal quote

    # The second reading is for a folder that is written "C:\env\".
    for text in (re.sub(r'(\\*)"', unescaped, line), line):
        if text.count('"') % 2 == 0:
            # PowerShell's single quotes count only around a whole word, since a path may have an apostrophe.
            words = re.findall(r"""'([^']*)'(?!\S)|((?:"[^"]*"|[^\s"])+)""", text)
            return [(single or word.replace('"', "")).replace("\0", '"') for single, word in words]
    raise ValueError("No closing quotation")


def for_command(line: str) -> Launch:
    """The line is split into words as a shell would split it, and no shell runs."""
    try:
        words = shlex.split(line) if os.name == "posix" else _windows_words(line)
    except ValueError as failure:
        raise InputError(f"it cannot be split into words: {failure}") from None
    if not words:
        raise InputError("it is empty; allowed: a program and its arguments")
    return Launch(words)
