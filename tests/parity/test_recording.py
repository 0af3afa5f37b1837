"""Against stored outputs of the Julia reference. No Julia runs here."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mutation import RIGHT_PORT
from pdecode import InputError
from pdecode.julia import bridge
from pdecode.parity import STAGES, check
from pdecode.parity.engine import assess
from pdecode.parity.inputs.options import Options
from pdecode.parity.inputs.stages import TABLE
from pdecode.parity.judging.compare import judge, judge_output
from pdecode.parity.subjects.recording import SHIPPED, opened, recorded, with_recording
from stand_ins import cases_of_a_check


def test_the_quick_check_says_what_it_covered(cli):
    ran = cli("parity --against recorded --quick --strict")
    assert ran.status == 0
    assert [line.split()[0] for line in ran.out.splitlines() if line.endswith("agrees")] == list(STAGES)
    assert all(words in ran.out.splitlines()[-1] for words in ("heat, link and nlse", "quick check", "one shape"))
    assert cli("parity --quick --against", RIGHT_PORT).refused("recording or live Julia")


def test_a_first_verdict_comes_first_and_a_lost_second_process_loses_no_stage():
    said = []
    subject = recorded()
    subject.cases = subject.cases[:1]
    subject.stages = [*STAGES, "sum_product"]
    subject.outputs[subject.cases[0]]["sum_product"] *= 2
    report = assess(subject, Options(), said.append, elsewhere=lambda options: dict)
    assert "First verdict: All checked stages agree" in said[0]
    assert report.first_disagreement == "sum_product"


def test_recorded_parity(cli):
    result = json.loads(cli("parity --against recorded --json").out)
    assert result["complete"]
    assert (result["against"], result["agree"], result["first_disagreement"]) == ("recorded", True, None)
    assert [(row["stage"], row["limit"]) for row in result["stages"][:5]] == list(
        zip(STAGES, [1e-12, 1e-12, 1e-10, 1e-10, 1e-9])
    )
    assert [row["stage"] for row in result["stages"]] == list(TABLE)
    assert result["sizes"].keys() == {"heat", "link", "nlse"}
    assert result["versions"]["Julia"].startswith("1.9.")
    assert SHIPPED.stat().st_size < 5e6


@pytest.mark.parametrize(("format", "count", "stages"), [(1, 19, 8), (2, 2, 16), (3, 2, 21)])
def test_a_recording_of_each_format_opens_whole(format, count, stages):
    subject, _ = opened(Path(__file__).parents[1] / "stored" / f"recording-format-{format}.npz")
    assert (len(subject.cases), len(subject.stages), subject.versions["Julia"]) == (count, stages, "1.9.4")
    assert all(judge(subject, case, "propagate").fault is None for case in subject.cases[:2])


@pytest.mark.parametrize("kind", [None, "heat", "nlse"])
def test_a_ports_default_cases_are_recorded_and_no_others(kind):
    assert all(case.known for case in with_recording(cases_of_a_check("port", kind=kind)))
    for other in ({"seed": 1}, {"extras": ["ends"]}, {"assume": ["nearest-sample"]}):
        assert not with_recording(cases_of_a_check("port", kind=kind, **other))[0].known


@pytest.mark.slow
def test_jax_gives_what_julia_gave_for_a_ports_default_cases():
    drawn = cases_of_a_check("port")
    for case, stored in zip(drawn, with_recording(drawn)):
        assert (case.summary, case.name) == (stored.summary, stored.name)
        for stage, output in stored.known.items():
            assert judge_output(case, stage, output).fault is None, (case.summary, stage)


def test_a_changed_reference_makes_the_recording_stale(tmp_path, monkeypatch):
    copy = shutil.copytree(bridge.reference_folder(), tmp_path / "julia_ref")
    monkeypatch.setattr(bridge, "reference_folder", lambda: copy)
    assert recorded().cases
    with (copy / "src" / "heat.jl").open("a") as file:
        file.write("#")
    with pytest.raises(InputError, match="stale"):
        check("recorded")


def test_an_unstable_trajectory_is_still_checked():
    subject = recorded()
    case = next(c for c in subject.cases if c.p["iterations"] > 8 and not np.isfinite(c.expected("trajectory")).all())
    assert judge(subject, case, "trajectory").fault is None
    states = subject.run("trajectory", case)
    wrong = states.copy()
    wrong[1] *= 1 + 1e-8
    frozen = np.nan_to_num(states, posinf=0, neginf=0)
    early = states.copy()
    early[1:] = np.nan
    assert [judge_output(case, "trajectory", x).fault for x in (wrong, frozen, early)] == ["value", "value", "nan"]


@pytest.mark.slow
def test_without_julia_nothing_is_downloaded_and_nothing_passes_for_live(without_julia, tmp_path):
    def run(*line):
        return subprocess.run([sys.executable, "-m", *line], env=without_julia, capture_output=True, text=True)

    np.savez(tmp_path / "in.npz", y=np.zeros(511))
    decoding = f"decode heat --backend julia --input {tmp_path}/in.npz --out {tmp_path}/out.npz"
    for line in ("julia status", "parity --against julia", decoding):
        ran = run("pdecode", *line.split())
        assert (ran.returncode, ran.stderr) == (2, "pdecode: error: Julia is not set up; run `pdecode julia install`\n")
    assert run("pdecode", "parity", "--quick", "--stages", "waveform").stdout.startswith(
        "JAX against recorded outputs; no Julia ran"
    )
    assert not list((tmp_path / "julia_env").rglob("*.toml"))
    live = "pytest", f"{Path(__file__).parents[1]}/julia/test_reference.py::test_the_commands"
    skipped, required = run(*live), run(*live, "--require-julia")
    assert (skipped.returncode, required.returncode) == (0, 1)
    assert "no live parity" in skipped.stdout
