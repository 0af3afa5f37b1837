"""Each state of a set-up, against the installed juliapkg. No test uses the network."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import juliapkg
import pytest
from juliapkg import deps, state
from juliapkg.compat import Version

from julia.fakes import files, program, set_up
from pdecode import InputError
from pdecode.julia import bridge, installing, starting
from pdecode.julia.environment import REQUIREMENTS


@pytest.fixture
def real(julia):
    """The live Julia's executable and project. Ask for it before `project`."""
    return bridge.locate()


def command(line, cwd=None, **variables):
    line = [sys.executable, "-m", "pdecode", *line.split()]
    return subprocess.run(line, env=os.environ | variables, cwd=cwd, capture_output=True, text=True)


def test_looking_for_julia_writes_nothing(project):
    assert bridge.missing() == "Julia is not set up; run `pdecode julia install`"
    assert not project.exists()


def test_a_set_up_is_found_where_juliapkg_cannot_take_its_lock(project):
    set_up(project)
    (project / "lock.pid").mkdir()  # unlike a permission, this stops root too
    with pytest.raises(OSError, match=r"lock\.pid"):
        juliapkg.resolve(dry_run=True)
    assert bridge.locate() == (sys.executable, str(project))


def test_a_read_only_depot_gets_one_of_the_users_before_it(tmp_path, monkeypatch):
    monkeypatch.setenv("JULIA_DEPOT_PATH", str(tmp_path / "shared"))
    monkeypatch.setenv("PDECODE_CACHE_DIR", str(tmp_path / "mine"))
    assert starting.writable_depots() == {}
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert starting.writable_depots() == {"JULIA_DEPOT_PATH": f"{tmp_path}/mine/julia{os.pathsep}{tmp_path}/shared"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"Zygote": None, "FFTW": None}, "lacks FFTW, Zygote; run"),
        ({"Zygote": "0.6.60"}, "Zygote 0.6.77 or 0.7 (it has 0.6.60)"),
        ({"Zygote": None, "offline": True}, "installs nothing offline"),
    ],
)
def test_a_project_without_our_packages_is_not_set_up(project, changes, cause):
    set_up(project, **changes)
    assert cause in bridge.missing()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda project: set_up(project, project / "gone"), "gone, which was set up, does not exist"),
        (lambda project: set_up(project, project / "Manifest.toml"), "is not an executable file"),
        (lambda project: set_up(project, PythonCall="0.9.1"), "has PythonCall 0.9.1, which juliacall"),
        (lambda project: (project / "Manifest.toml").write_text("[["), "Manifest.toml cannot be read"),
        (lambda project: (project / "pyjuliapkg/meta.json").write_text("{"), "meta.json cannot be read"),
        (lambda project: (project / "pyjuliapkg/meta.json").write_text("[]"), "names no Julia"),
        (lambda project: state.STATE.update(override_executable="other"), "PYTHON_JULIAPKG_EXE names other"),
    ],
)
def test_a_broken_set_up_is_not_called_missing(project, damage, cause):
    set_up(project)
    damage(project)
    assert bridge.missing() is None
    with pytest.raises(InputError, match=cause):
        bridge.locate()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#!/bin/sh\necho 'libopenlibm.so: cannot enable executable stack' >&2; exit 1", "glibc 2.41"),
        ("#!/bin/sh\nexit 7", "status 7, and said nothing"),
        ("#!/bin/sh\nkill -ILL $$", "signal 4"),
        ("#!/bin/sh\necho hello", "does not answer as Julia does"),
        ("\x7fELF", "Exec format error"),
    ],
)
def test_install_says_why_an_executable_does_not_start(project, cli, tmp_path, text, cause):
    state.STATE["override_executable"] = str(program(tmp_path / "julia", text))
    assert cli("julia install").refused("did not start", cause)


def test_plain_parity_says_why_a_julia_does_not_start(project, tmp_path):
    set_up(project, program(tmp_path / "julia", "#!/bin/sh\necho 'libLLVM.so is missing' >&2; exit 1"))
    ran = command("parity")
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (2, "", 1)
    assert "libLLVM.so is missing" in ran.stderr


def test_a_failed_install_keeps_the_set_up_that_worked(project, cli, monkeypatch):
    def fail(force):
        (project / "Manifest.toml").unlink()
        (project / "Project.toml").write_text("half")
        raise OSError("no route")

    set_up(project)
    before = files(project)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr("juliapkg.resolve", fail)
    assert cli("julia install").refused("could not set up Julia", "no route")
    assert files(project) == before


def test_install_refuses_a_project_that_cannot_be_written(project, cli):
    project.write_text("a file")
    assert cli("julia install").refused("cannot be written", "PYTHON_JULIAPKG_PROJECT")


def test_the_papers_julia_is_refused_on_a_new_glibc(project, cli, monkeypatch):
    monkeypatch.setattr("pdecode.julia.compatibility.python_version", lambda: (3, 13, 0))
    monkeypatch.setattr("platform.libc_ver", lambda: ("glibc", "2.41"))
    monkeypatch.setenv("PATH", "")
    assert cli("julia install --paper").refused("glibc 2.41", "without --paper")
    assert not project.exists()


def test_only_paper_holds_the_environment_to_julia_1_9(project):
    installing.hold_to_paper(True)
    assert deps.load_cur_deps()["julia"] == "~1.9"
    installing.hold_to_paper(False)
    assert deps.load_cur_deps() == {}
    juliapkg.require_julia("~1.10")
    installing.hold_to_paper(False)
    assert deps.load_cur_deps() == {"julia": "~1.10"}


def test_our_requirements_suit_a_package_that_needs_a_later_julia(project):
    juliapkg.require_julia("~1.10.3, ~1.11")
    juliapkg.add("Zygote", "e88e6eb3-aa80-5325-afca-941959d7151f", version="0.7")
    julia, packages = deps.find_requirements()
    assert Version.parse("1.11.5") in julia
    assert {"Zygote", "FFTW", "PythonCall"} <= {package.name for package in packages}


def test_juliapkg_is_asked_for_what_the_reference_needs():
    project = tomllib.loads((bridge.reference_folder() / "Project.toml").read_text())
    julia = project["compat"].pop("julia")
    packages = {name: {"uuid": project["deps"][name], "version": bound} for name, bound in project["compat"].items()}
    assert json.loads(REQUIREMENTS.read_text()) == {"julia": julia, "packages": packages}


def test_an_offline_install_of_nothing_fails_and_leaves_parity_to_the_recording(real, project, cli):
    state.STATE["override_executable"] = real.executable
    ran = cli("julia install")
    assert ran.status == 2
    assert "installs nothing offline" in ran.err.splitlines()[-1]
    assert "lacks PythonCall" in bridge.missing()


def test_an_install_beside_a_strangers_requirements_and_with_several_threads(real, project, tmp_path):
    project.mkdir()
    for name in ("Project.toml", "Manifest.toml"):
        shutil.copy(Path(real.project) / name, project)
    (tmp_path / "work/other").mkdir(parents=True)
    (tmp_path / "work/other/juliapkg.json").write_text('{"julia": "~1.6"}')
    ran = command("julia install", tmp_path / "work", PYTHON_JULIAPKG_EXE=real.executable, JULIA_NUM_THREADS="2")
    assert ran.returncode == 0, ran.stderr
    assert str(project) in ran.stdout
    assert "JULIA_NUM_THREADS is 2, but Julia starts with one thread" in ran.stderr
    assert "compiling the reference" not in ran.stderr
    (project / "pyjuliapkg/juliapkg.json").write_text("{}")
    assert not juliapkg.resolve(dry_run=True)
    assert bridge.locate() == (real.executable, str(project))


def test_the_first_load_says_that_it_compiles(julia, tmp_path):
    copy = shutil.copytree(bridge.reference_folder(), tmp_path / "julia_ref")
    # Another identity, so that the real reference's compiled code is not replaced.
    text = (copy / "Project.toml").read_text()
    (copy / "Project.toml").write_text(text.replace('uuid = "c8', 'uuid = "d8'))
    (copy / "src/PDecodeRef.jl").write_text('module PDecodeRef\nerror("damaged on purpose")\nend')
    script = f"from pdecode.julia import bridge; bridge.reference_folder = lambda: {str(copy)!r}; bridge.versions()"
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert said.index("compiling the reference") < said.index("damaged on purpose") < said.index("did not load")
