"""Stand-ins for what an install leaves on disk."""

import sys
from importlib.metadata import version

from juliapkg import deps

RELEASED = {"Zygote": "0.6.77", "FFTW": "1.8.0", "PrecompileTools": "1.2.1", "ChainRulesCore": "1.25.2"}


def set_up(project, exe=sys.executable, offline=False, made_for="", **changes):
    """The files that juliapkg leaves."""
    deps.save_meta({"meta_version": deps.META_VERSION, "executable": str(exe), "offline": offline})
    packages = RELEASED | {"PythonCall": version("juliacall")} | changes
    entries = (f'[[deps.{name}]]\nversion = "{number}"\n' for name, number in packages.items() if number)
    (project / "Manifest.toml").write_text(f'julia_version = "{made_for}"\n' + "".join(entries))


def program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
    return path


def stub_julia(path, number):
    """A script that knows its version, and nothing else."""
    return program(path, f'#!/bin/sh\n[ "$1" = --version ] && echo "julia version {number}" || printf {number}')


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != "lock.pid"}
