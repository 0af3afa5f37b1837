"""No failure to start Julia ends the user's process, or looks like a disagreement."""

import os
import subprocess
import sys
from importlib.metadata import version

import pytest
from juliapkg import state

from julia.fakes import program, stub_julia

LOADER = "/usr/lib/{}: version `{}' not found (required by /opt/julia/lib/libjulia.so)"


def parity(exe, project, **variables):
    named = {"PYTHON_JULIACALL_EXE": str(exe), "PYTHON_JULIACALL_PROJECT": str(project)}
    named["PYTHONPATH"] = os.pathsep.join([str(project), *sys.path])  # for any stand-in for juliacall
    line = [sys.executable, "-m", "pdecode", "parity", "--quick"]
    ran = subprocess.run(line, env=os.environ | named | variables, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (2, "", 1), ran
    return ran.stderr


@pytest.mark.parametrize(
    ("said", "ending", "words", "advises_install"),
    [
        (LOADER.format("libstdc++.so.6", "GLIBCXX_3.4.32"), "os._exit(1)", "libstdc++.so.6 is older", False),
        (LOADER.format("libssl.so.3", "OPENSSL_3.3.0"), "os.abort()", "libcrypto", False),
        ("fatal: no handler", "os.abort()", "signal 6", True),
    ],
)
@pytest.mark.slow_after(1)
def test_a_start_that_kills_its_process(tmp_path, said, ending, words, advises_install):
    """The stand-in for juliacall does what the loader does."""
    program(tmp_path / "juliacall.py", f"import os\nos.write(2, {said.encode()!r})\n{ending}")
    message = parity(stub_julia(tmp_path / "julia", "1.10.8"), tmp_path)
    assert words in message
    assert ("pdecode julia install" in message) == advises_install


def test_a_real_julia_that_cannot_start_in_python_is_refused(any_julia, tmp_path):
    """Its project is empty, if Python's libraries let it get so far."""
    message = parity(any_julia, tmp_path, JULIA_LOAD_PATH="@:@stdlib")
    assert "start" in message


def test_a_python_call_of_another_version_is_named(tmp_path):
    program(tmp_path / "juliacall.py", "raise Exception('PythonCall.jl did not start properly')")
    program(tmp_path / "Manifest.toml", '[[deps.PythonCall]]\nversion = "0.9.1"')
    message = parity(stub_julia(tmp_path / "julia", "1.10.8"), tmp_path)
    assert f"PythonCall 0.9.1, which juliacall {version('juliacall')}" in message


def test_install_refuses_a_julia_that_pythons_openssl_rules_out(project, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("ssl.OPENSSL_VERSION_INFO", (3, 0, 0, 19, 0))
    monkeypatch.setattr("pdecode.julia.compatibility.juliacall_version", lambda: (0, 9, 37))
    state.STATE["override_executable"] = str(stub_julia(tmp_path / "julia", "1.12.5"))
    assert cli("julia install").refused("OpenSSL 3.0 is older")
    assert not project.exists()
