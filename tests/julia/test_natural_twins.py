"""Twins as Julia programmers write them. Those that ask for `any_julia` need no package."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from julia.fakes import program, set_up, stub_julia
from pdecode.parity.subjects import launch

SAMPLES = Path(__file__).parents[1] / "samples" / "twins"
IN_PLACE = """function propagate(p, u0)
    c = (p["speed"] * p["dt"] / p["dx"])^2
    old, u = copy(u0), copy(u0)
    for _ in 1:p["steps"]
        @views old .= 2 .* u .- old .+ c .* curve(u)
        old, u = u, old
    end
    return u
end

"The second difference."
curve(u) = circshift(u, 1) - 2u + circshift(u, -1)
"""
INSIDE_A_CALL = (
    IN_PLACE.replace(
        "@views old .= 2 .* u .- old .+ c .* curve(u)", "old = same(copyto!(old, 2u - old + c * curve(u)))"
    )
    + "function same(u)\n    v = 1 * u\n    return v\nend"
)


@pytest.fixture
def recent_zygote(julia):
    if julia["Zygote"].startswith("0.6."):
        pytest.skip("Zygote 0.6 cannot differentiate the KdV twins, so they are checked by differences")


@pytest.fixture
def checked(cli):
    def run(system, twin, flags="--jitter"):
        if not Path(twin).exists():
            twin = shutil.copy(SAMPLES / twin, ".")
        ran = cli(f"parity --json --cases 4 {flags} --against {twin} --system", SAMPLES / system)
        result = json.loads(ran.out)
        result["sources"] = {row["stage"]: row["source"] for row in result["stages"]}
        return result | {"status": ran.status, "said": " ".join(result["notes"] + result["gaps"])}

    return run


def test_a_plain_twin_has_its_gradients_checked_on_a_bare_julia(any_julia, checked, monkeypatch):
    Path("mine.jl").write_text(IN_PLACE + "gf_decode(p, y, s0) = spare(s0)\nspare(s) = s\nexport spare\n")
    monkeypatch.setenv("JULIA_LOAD_PATH", "@stdlib")
    monkeypatch.setenv("PYTHON_JULIACALL_EXE", any_julia)
    monkeypatch.setenv("PYTHON_JULIACALL_PROJECT", ".")
    monkeypatch.delitem(sys.modules, "juliacall", raising=False)
    ran = checked("ripple.py", "mine.jl", "--jitter --stages propagate,loss_gradient,settings_gradient")
    assert (ran["status"], ran["complete"]) == (0, True), ran
    assert ran["sources"] == {"propagate": "port", "loss_gradient": "differences", "settings_gradient": "differences"}
    assert "`gf_decode` and `spare` never ran" in ran["said"]
    assert "`gf_decode` is meant as the stage trajectory" in ran["said"]


def test_a_function_that_an_included_file_calls_has_run(any_julia, checked):
    solver, curve = IN_PLACE.split("\n\n")
    Path("solver.jl").write_text(solver)
    Path("mine.jl").write_text(f'module Mine\ninclude("solver.jl")\n{curve}\nend')
    ran = checked("ripple.py", "mine.jl", "--stages propagate")
    assert (ran["status"], "never ran" in ran["said"]) == (0, False), ran


def test_states_may_be_a_vector_of_vectors(any_julia, cli):
    port = (Path(__file__).parents[2] / "comparisons" / "ports" / "julia_port.jl").read_text()
    as_vectors = "\ntrajectory(p, y, s0) = [collect(row) for row in eachrow(as_matrix(p, y, s0))]\n"
    Path("mine.jl").write_text(port.replace("trajectory(", "as_matrix(") + as_vectors)
    assert cli("parity --system heat-demo --cases 2 --strict --against mine.jl").status == 0


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (IN_PLACE, "mine.jl line 5, `@views old .="),
        (INSIDE_A_CALL, "mine.jl line 5, `old = same(copyto!"),
    ],
    ids=["behind a macro", "inside a call"],
)
@pytest.mark.slow_after(1)
def test_the_line_that_changes_an_array_is_named(julia, checked, text, place):
    Path("mine.jl").write_text(text)
    ran = checked("ripple.py", "mine.jl", "--stages loss_gradient")
    assert (ran["status"], ran["sources"]) == (0, {"loss_gradient": "differences"})
    assert place in ran["said"]


@pytest.mark.slow
def test_a_twin_that_works_in_place(recent_zygote, checked):
    ran = checked("kdv.py", "kdv_in_place.jl")
    assert (ran["status"], ran["not_checked"]) == (0, ["trajectory"])
    assert ran["sources"]["loss_gradient"] == ran["sources"]["settings_gradient"] == "differences"
    assert "kdv_in_place.jl line 32," in ran["said"]


@pytest.mark.slow
def test_functions_under_other_names_and_a_hard_wired_grid(recent_zygote, checked):
    ran = checked("kdv.py", "kdv_own_names.jl")
    assert ran["status"] == 0
    assert [stage for stage, source in ran["sources"].items() if source == "port"] == ["waveform", "propagate"]
    assert "`loss_grad`, `potential_grad` and `gf_decode` never ran" in ran["said"]
    assert "our rules for `plan_irfft`, `plan_rfft` and `rfftfreq`" in ran["said"]
    strict = checked("kdv.py", "kdv_own_names.jl", "--jitter --strict --stages propagate")
    assert (strict["status"], strict["failure"]["cause"]) == (1, "the port ignores `dx`; the port ignores `steps`")


@pytest.mark.slow
def test_a_twin_with_its_own_loop_keeps_our_rules(recent_zygote, checked):
    lines = (SAMPLES / "kdv_own_loop.jl").read_text("utf-8").splitlines()
    Path("mine.jl").write_text("\n".join(line for line in lines if "@non_differentiable" not in line), "utf-8")
    ran = checked("kdv.py", "mine.jl")
    assert [(one["stage"], one["parts"]) for one in ran["failures"]] == [("trajectory", ["pulse_sample"])]
    assert "one below" in ran["failure"]["cause"]
    assert "We lent Zygote" in ran["said"]


@pytest.mark.slow
def test_a_float32_constant(julia, checked):
    ran = checked("kdv.py", "kdv_float32_pi.jl", "--jitter --stages propagate")
    assert ran["status"] == 1
    assert "float32's size" in ran["failure"]["cause"]
    assert "they agree once" not in ran["failure"]["cause"]


@pytest.mark.slow
def test_settings_that_are_hidden_from_zygote(recent_zygote, checked):
    ran = checked("kdv.py", "kdv_ignored_setup.jl")
    assert (ran["status"], ran["complete"], ran["sources"]["settings_gradient"]) == (0, True, "differences")


def test_a_solver_on_which_zygote_loses_its_way(julia, checked):
    ran = checked("ripple.py", "ripple.jl", "")
    assert (ran["status"], ran["sources"]["loss_gradient"]) == (0, "differences")
    assert "with --jitter it is checked by differences" in ran["said"]
    assert "MethodError" not in ran["said"]


@pytest.mark.slow
def test_an_own_gradient_that_zygote_cannot_take_is_explained(julia, checked):
    own = "using Zygote\nloss_gradient(p, u0, y) = gradient(u -> sum(abs2, y - propagate(p, u)), u0)[1]\n"
    Path("mine.jl").write_text(IN_PLACE + own)
    (failure,) = checked("ripple.py", "mine.jl", "--stages loss_gradient")["failures"]
    assert failure["outcome"] == "error"
    assert "Zygote cannot differentiate mine.jl line 5" in failure["detail"]


@pytest.fixture
def in_conda(project, tmp_path, monkeypatch):
    """An activated environment, with our packages set up for Julia 1.12. It gives the launch of a twin."""
    ours = stub_julia(tmp_path / "ours" / "julia", "1.12.5")
    set_up(project, ours)
    monkeypatch.setenv("PATH", str(tmp_path / "conda" / "bin"))
    monkeypatch.setenv("CONDA_PREFIX", str(tmp_path / "conda"))
    monkeypatch.setenv("JULIA_PROJECT", "@conda")

    def launched(version):
        stub_julia(tmp_path / "conda" / "bin" / "julia", version)
        command, variables, _ = launch.for_file(program(tmp_path / "work" / "mine.jl", ""))
        return Path(command[0]).parent.name, command[1], str(project) in variables.get("JULIA_LOAD_PATH", "")

    return launched


def test_our_packages_are_reachable_in_a_conda_environment(in_conda, project):
    assert in_conda("1.12.1") == ("bin", "--project=@conda", True)
    assert in_conda("1.10.4") == ("ours", f"--project={project}", True)


def test_a_project_beside_the_twin_comes_first(in_conda, tmp_path):
    program(tmp_path / "work" / "Project.toml", "")
    assert in_conda("1.12.5") == ("bin", f"--project={tmp_path / 'work'}", True)
    assert in_conda("1.10.4") == ("bin", f"--project={tmp_path / 'work'}", False)


@pytest.mark.slow
def test_a_twin_is_checked_whole_in_a_conda_environment(recent_zygote, checked, monkeypatch):
    monkeypatch.setenv("JULIA_PROJECT", "@conda")
    monkeypatch.setenv("JULIA_LOAD_PATH", "@:@conda:@stdlib")
    monkeypatch.setenv("CONDA_PREFIX", "/opt/conda")
    ran = checked("kdv.py", "kdv_plans.jl")
    assert (ran["status"], ran["complete"], ran["sources"]["trajectory"]) == (0, True, "reference")
