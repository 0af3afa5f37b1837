"""Which Julia an install takes. juliapkg makes its own choices here, but its downloads and Pkg are mocks."""

import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import juliapkg
import pytest
from juliapkg import deps, find_julia, state

from julia.fakes import files, program, set_up, stub_julia
from pdecode import InputError
from pdecode.julia import bridge, compatibility, installing, starting

ON_OFFER = ("1.9.4", "1.10.10", "1.11.9", "1.12.7", "1.13.1")


@pytest.fixture
def machine(project, tmp_path, monkeypatch):
    """An online machine with OpenSSL 3.5, the newest juliacall, and nothing on its PATH."""
    here = SimpleNamespace(downloads=[], bin=tmp_path / "bin", pkg_fails=False, juliacall=(0, 9, 37))

    def best(bounds):
        number = [number for number in ON_OFFER if number in bounds][-1]
        return number, number

    def download(number, prefix):
        here.downloads.append(number)
        shutil.rmtree(prefix, ignore_errors=True)
        stub_julia(Path(prefix, "bin/julia"), number)

    def run_script(script, executable, **_):
        if "import Pkg" in script:
            if here.pkg_fails:
                raise subprocess.CalledProcessError(1, [executable])
            set_up(project, executable, made_for=str(find_julia.julia_version(executable)))
        return SimpleNamespace(stdout="libjulia\0bin")

    monkeypatch.setattr("urllib.request.urlopen", lambda *_: pytest.fail("a test tried to download"))
    monkeypatch.setattr(find_julia, "best_julia_version", best)
    monkeypatch.setattr(find_julia, "install_julia", download)
    monkeypatch.setattr(deps, "run_script", run_script)
    monkeypatch.setattr("ssl.OPENSSL_VERSION_INFO", (3, 5, 0, 0, 0))
    monkeypatch.setattr("platform.libc_ver", lambda: ("glibc", "2.36"))
    monkeypatch.setattr(compatibility, "juliacall_version", lambda: here.juliacall)
    monkeypatch.setattr(compatibility, "python_version", lambda: (3, 13, 0))
    monkeypatch.setenv("PATH", str(here.bin))
    state.STATE["offline"] = False
    return here


def notes_of(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return " ".join(str(note.message) for note in caught)


@pytest.mark.parametrize(("openssl", "julia"), [((3, 5, 0), "1.12.7"), ((3, 0, 19), "1.10.10")])
def test_only_a_tested_julia_is_downloaded_and_no_bound_is_left(machine, monkeypatch, openssl, julia):
    monkeypatch.setattr("ssl.OPENSSL_VERSION_INFO", openssl)
    before = deps.find_requirements()[0]
    assert notes_of(installing.install) == ""
    assert machine.downloads == [julia]
    assert deps.find_requirements()[0] == before
    assert deps.can_skip_resolve()["version"] == julia  # so a later `import juliacall` keeps it


def test_another_packages_bounds_are_kept(machine):
    juliapkg.require_julia("=1.10.0, 1.10.3")  # PySR's
    installing.install()
    juliapkg.require_julia("~1.10.3, ~1.11")
    installing.install()
    assert machine.downloads == ["1.12.7", "1.10.10"]
    juliapkg.require_julia("~1.11")
    with pytest.raises(InputError, match="to use an untested Julia, put it on your PATH"):
        installing.install()


def test_an_old_juliacall_is_not_given_julia_1_12(machine):
    machine.juliacall = (0, 9, 28)
    assert "before 0.9.32 can crash on Julia 1.12" in notes_of(installing.install)
    assert machine.downloads == ["1.10.10"]


@pytest.mark.parametrize(("own", "note"), [("1.10.8", ""), ("1.13.0", "Julia 1.13.0 is untested")])
def test_the_julia_on_the_path_is_taken_even_beside_juliaup(machine, own, note):
    exe = stub_julia(machine.bin / "julia", own)
    program(machine.bin / "juliaup", "#!/bin/sh\nexit 1")
    assert notes_of(installing.install).partition(" with")[0] == note
    assert machine.downloads == []
    assert bridge.locate().executable == str(exe)
    assert deps.can_skip_resolve()


def test_juliaup_is_asked_for_a_tested_julia(machine, monkeypatch):
    asked = []
    program(machine.bin / "juliaup", "#!/bin/sh\nexit 1")
    monkeypatch.setattr(find_julia, "ju_best_julia_version", find_julia.best_julia_version)
    monkeypatch.setattr(find_julia, "ju_find_julia", lambda bounds, install: asked.append(str(bounds)))
    installing.install()
    assert asked == ["=1.12.7"]


@pytest.mark.parametrize(("own", "cause"), [("1.12.5", "OpenSSL 3.5"), ("1.6.7", "outside the bounds")])
def test_a_julia_that_cannot_be_used_is_passed_over_with_the_reason(machine, monkeypatch, own, cause):
    monkeypatch.setattr("ssl.OPENSSL_VERSION_INFO", (3, 0, 19))
    stub_julia(machine.bin / "julia", own)
    assert cause in notes_of(installing.install)
    assert machine.downloads == ["1.10.10"]


def test_a_failed_reinstall_puts_back_the_old_julia_with_its_manifest(machine, project, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("ssl.OPENSSL_VERSION_INFO", (3, 0, 19))
        installing.install()
    before = files(project)
    machine.pkg_fails = True
    with pytest.raises(InputError, match="could not set up Julia"):
        installing.install()
    assert machine.downloads == ["1.10.10", "1.12.7"]
    assert files(project) == before
    assert bridge.missing() is None


def test_a_manifest_for_another_julia_is_not_set_up(project, tmp_path):
    set_up(project, stub_julia(tmp_path / "julia", "1.12.5"), made_for="1.10.8")
    assert "made for Julia 1.10.8" in bridge.missing()
    stub_julia(tmp_path / "julia", "1.10.9")
    assert bridge.missing() is None


@pytest.mark.parametrize(
    ("julia", "python", "cause"),
    [
        ("1.9.4", (3, 13, 0), "0.9.37 needs Julia 1.10.3"),
        ("1.10.2", (3, 13, 0), "does not accept Julia 1.10.2"),
        ("1.8.5", (3, 13, 0), "too old"),
        ("1.12.5", (3, 14, 1), "crash inside Python 3.14.1"),
    ],
)
def test_a_bad_combination_is_refused_before_julia_is_loaded(machine, project, monkeypatch, julia, python, cause):
    monkeypatch.setattr(compatibility, "python_version", lambda: python)
    exe = stub_julia(machine.bin / "mine", julia)
    state.STATE["override_executable"] = str(exe)
    set_up(project, exe)
    for action in (installing.install, starting.started.__wrapped__):
        with pytest.raises(InputError, match=cause):
            action()


def test_paper_does_not_advise_an_old_juliacall_on_python_3_14(machine, monkeypatch, cli):
    assert cli("julia install --paper").refused("pip install juliacall==0.9.28")
    monkeypatch.setattr(compatibility, "python_version", lambda: (3, 14, 2))
    ran = cli("julia install --paper")
    assert ran.refused("crash on Python 3.14", "3.13 or earlier")
    assert "pip install" not in ran.err
    machine.juliacall = (0, 9, 28)
    assert "Python 3.14 only from 0.9.31" in notes_of(lambda: compatibility.check_combination((1, 10, 8)))


def test_an_old_juliacall_starts_julia_1_12_with_one_thread(machine, project, tmp_path, monkeypatch):
    machine.juliacall = (0, 9, 31)
    set_up(project, stub_julia(machine.bin / "julia", "1.12.5"))
    program(tmp_path / "site/juliacall.py", "import os\nthreads = os.environ.get('PYTHON_JULIACALL_THREADS')")
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.delenv("JULIA_NUM_THREADS", raising=False)
    assert "0.9.31 can crash on Julia 1.12.5" in notes_of(starting.started.__wrapped__)
    assert sys.modules.pop("juliacall").threads == "1"


def test_without_juliapkgs_settings_parity_is_left_to_the_recording(cli, project):
    del state.STATE["meta"]
    assert "in a way that pdecode does not know" in bridge.missing()
    assert cli("julia install").refused("pip install juliapkg==0.1.28")


def test_an_install_survives_the_loss_of_juliapkgs_other_private_parts(machine, project, monkeypatch):
    def resolve(force):
        set_up(project, state.STATE["override_executable"])  # a record with no deps_files

    monkeypatch.delattr(deps, "find_requirements")
    monkeypatch.setattr(juliapkg, "resolve", resolve)
    exe = stub_julia(machine.bin / "julia", "1.12.5")
    installing.install()
    assert bridge.locate().executable == str(exe)
    assert "deps_files" not in json.loads(Path(state.STATE["meta"]).read_text())


def test_a_juliacall_without_its_private_parts_still_works(project, monkeypatch):
    def fail():
        raise RuntimeError("DomainError\nStacktrace: [1] sqrt")

    set_up(project)
    monkeypatch.setitem(sys.modules, "juliacall", SimpleNamespace())
    monkeypatch.setattr(bridge, "started", lambda: sys.modules["juliacall"])
    assert bridge.locate() == (sys.executable, str(project))
    with pytest.raises(bridge.JuliaError, match=r"^DomainError$"):
        bridge.guarded(fail)
