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
from pdecode.julia.compatibility import julia_version
from pdecode.parity.inputs.stages import STAGES

_HOSTS = {suffix: str(Path(__file__).with_name("hosts") / f"host{suffix}") for suffix in (".py", ".jl", ".m")}
_SOURCES = (".c", ".cc", ".cpp", ".f90", ".go", ".rs")
_INTERPRETERS = {".js": "node", ".mjs": "node", ".cjs": "node", ".r": "Rscript", ".rb": "ruby", ".java": "java"}
_START_UP = 60  # seconds
_JULIA_START_UP = 600  # Julia may have to precompile the port's packages
_LITERAL_QUOTE = "\0"  # no command has a NUL, so that can stand for a quote that groups nothing
# PowerShell's single quotes count only around a whole word, since a path may have an apostrophe.
_WINDOWS_WORD = re.compile(r"""'([^']*)'(?!\S)|((?:"[^"]*"|[^\s"])+)""")


class Launch(NamedTuple):
    command: list[str]
    variables: Mapping[str, str] = {}  # added to the environment
    advice: str = ""  # if it cannot be started

    @property
    def start_up_allowance(self) -> float:
        """How many seconds longer than a call its start-up may take."""
        is_julia = any(word.lower().endswith(".jl") for word in self.command)
        if is_julia:
            return _JULIA_START_UP
        return _START_UP

    @property
    def compiling_allowance(self) -> float:
        """The same for a stage's first call, in which Zygote compiles a twin."""
        is_twin = _HOSTS[".jl"] in self.command and "PDECODE_TWIN" in self.variables
        if is_twin:
            return _JULIA_START_UP
        return 0

    @property
    def takes_forms(self) -> bool:
        """Whether requests may go beyond the protocol. The Octave host hands them on to a script that speaks it."""
        return _HOSTS[".py"] in self.command or _HOSTS[".jl"] in self.command

    @property
    def can_reload(self) -> bool:
        """Only Julia is slow enough to start that its host loads an edited port into the same process."""
        return _HOSTS[".jl"] in self.command

    def as_twin(self) -> "Launch":
        """host.jl completes a port with the script that this variable names."""
        return self._replace(variables={**self.variables, "PDECODE_TWIN": str(bridge.TWIN_SCRIPT)})

    def hosted(self) -> "Launch | None":
        """For a command that ends in a file of functions, as `julia mine.jl` does, the one that serves them."""
        *program, file = self.command
        host = _HOSTS.get(Path(file).suffix.lower())
        if host is None or host in program:
            return None
        if not program or not os.path.isfile(file):
            return None
        return self._replace(command=[*program, host, file])


def _script(path: Path) -> list[str]:
    """What the interpreter is given. A file that has the greeting in it speaks the protocol itself."""
    if b"pdecode 1" in path.read_bytes():
        return [str(path)]
    return [_HOSTS[path.suffix.lower()], str(path)]


def _project_beside(path: Path) -> str | None:
    if any((path.parent / name).exists() for name in ("Project.toml", "JuliaProject.toml")):
        return str(path.parent)
    return None


def _is_condas(project: str | None) -> bool:
    """An activated conda environment that has Julia names a project after itself, whether or not anyone uses it."""
    prefix = os.environ.get("CONDA_PREFIX")
    return prefix is not None and project == f"@{Path(prefix).name}"


def _can_share_packages(one: str, other: str) -> bool:
    """A project serves one minor version of Julia."""
    if os.path.realpath(one) == os.path.realpath(other):
        return True
    versions = julia_version(one), julia_version(other)
    return versions[0] is not None and versions[1] is not None and versions[0][:2] == versions[1][:2]


def _julia(path: Path) -> Launch:
    """The user's own Julia if the port has a project, and otherwise the one that pdecode set up.

    Our packages come last on the load path, so they serve wherever the port's project lacks them.
    """
    project = _project_beside(path) or os.environ.get("JULIA_PROJECT") or None
    users_julia = shutil.which("julia")
    arguments = ["--startup-file=no", *_script(path)]
    in_users_project = [] if project is None else [f"--project={project}"]
    try:
        ours = bridge.locate()
    except InputError as failure:
        if users_julia:
            return Launch([users_julia, *in_users_project, *arguments])
        raise InputError(f"there is no `julia` on PATH, and {failure}") from None

    with_ours = {"JULIA_LOAD_PATH": os.pathsep.join([os.environ.get("JULIA_LOAD_PATH", ""), ours.project])}
    if project and users_julia:
        if _can_share_packages(users_julia, ours.executable):
            return Launch([users_julia, *in_users_project, *arguments], with_ours)
        if not _is_condas(project):
            return Launch([users_julia, *in_users_project, *arguments])
        project = None
    return Launch([ours.executable, f"--project={project or ours.project}", *arguments], with_ours)


def _python(path: Path) -> Launch:
    """The port can import whatever the checker can."""
    imports = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
    return Launch([sys.executable, *_script(path)], {"PYTHONPATH": imports})


def _octave(path: Path) -> Launch:
    octave = shutil.which("octave-cli")
    if octave is None:
        octave = shutil.which("octave")
    if octave is None:
        raise InputError("it needs GNU Octave, and there is no `octave-cli` or `octave` on PATH")
    return Launch([octave, "--quiet", "--no-history", _HOSTS[".m"], str(path)])


def is_port_folder(path: str | os.PathLike[str]) -> bool:
    """Whether it has one function a file, as MATLAB would."""
    return any(os.path.isfile(os.path.join(path, f"{stage}.m")) for stage in STAGES)


def _executable(path: Path, as_given: str) -> Launch:
    interpreter = _INTERPRETERS.get(path.suffix.lower(), "INTERPRETER")
    example = joined(["--command", joined([interpreter, as_given])])
    advice = f". For a script that speaks the pipe protocol, give {example}"
    if not os.access(path, os.X_OK):
        allowed = "a .py, .jl or .m file, an executable, or a folder of .m files or of exported cases"
        raise InputError(f"it is no port; allowed: {allowed}{advice}")
    return Launch([str(path)], advice=advice)


def for_file(path: Path) -> Launch:
    as_given = str(path)
    path = path.absolute()
    if is_port_folder(path):
        return _octave(path)
    path.open("rb").close()  # a file that cannot be read is refused here
    suffix = path.suffix.lower()
    if suffix == ".py":
        return _python(path)
    if suffix == ".jl":
        return _julia(path)
    if suffix == ".m":
        return _octave(path)
    if suffix in _SOURCES:
        raise InputError("it is source code; compile it, and give the executable")
    return _executable(path, as_given)


def joined(words: Sequence[str]) -> str:
    """A command line to type on this operating system."""
    if os.name == "posix":
        return shlex.join(words)
    return subprocess.list2cmdline(words)


def _unescaped_quote(found: re.Match[str]) -> str:
    """Before a quote, each pair of backslashes is one backslash, and an odd one makes the quote literal."""
    pairs, odd = divmod(len(found[1]), 2)
    quote = _LITERAL_QUOTE if odd else '"'
    return "\\" * pairs + quote


def _windows_words(line: str) -> list[str]:
    """Double quotes group, anywhere in a word. A backslash is part of a path, unless it stands before one of them."""
    text = re.sub(r'(\\*)"', _unescaped_quote, line)
    if text.count('"') % 2 == 1:
        text = line  # for a folder that is written "C:\env\"
    if text.count('"') % 2 == 1:
        raise ValueError("No closing quotation")
    words = []
    for in_single_quotes, other in _WINDOWS_WORD.findall(text):
        if in_single_quotes:
            word = in_single_quotes
        else:
            word = other.replace('"', "")
        words.append(word.replace(_LITERAL_QUOTE, '"'))
    return words


def for_command(line: str) -> Launch:
    """The line is split into words as a shell would split it, and no shell runs."""
    try:
        if os.name == "posix":
            words = shlex.split(line)
        else:
            words = _windows_words(line)
    except ValueError as failure:
        raise InputError(f"it cannot be split into words: {failure}") from None
    if not words:
        raise InputError("it is empty; allowed: a program and its arguments")
    return Launch(words)
