"""Which part of a wrong port is named, and what is said of it."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import fresh_bugs
import size_bugs
from bugs import BUGS, NAMED, PULSE
from mutation import RIGHT_PORT, bug, findings, has_finding, named_parts
from pdecode.parity import STAGES, check
from pdecode.parity.diagnosis.findings import found
from pdecode.parity.diagnosis.pdes import KNOWN
from pdecode.parity.inputs.case import computed_ahead, has_formula, with_formulas
from pdecode.parity.inputs.case_files import load_case
from pdecode.parity.inputs.conventions import SPLITTINGS
from pdecode.parity.inputs.formulas import SOLVERS
from pdecode.parity.inputs.generation import EXTRAS
from pdecode.parity.judging.compare import judge_output
from pdecode.parity.subjects.recording import recorded
from stand_ins import cases_of_a_check


@pytest.mark.parametrize("bug", BUGS, ids=lambda bug: bug.name)
@pytest.mark.slow_after(4)
def test_each_bug_is_pinned_on_its_parts_and_put_into_words(bug, tmp_path):
    report = check(bug.write(tmp_path), count=16 if bug.finds == found("only-odd-grids") else 6)
    assert not report.agree
    assert sorted(named_parts(report)) == sorted(bug.parts), str(report)
    assert has_finding(report, bug.finds), str(report)
    for number, later in enumerate(report.failures[1:], 1):
        is_unsure = {"not-its-own-gradient", "adjoint-for-our-splitting"} & {one.id for one in findings(report, number)}
        assert later["parts"] or later["follows_from"] or is_unsure, str(report)


def test_the_formulas_give_what_julia_gave_with_every_extra():
    julia = recorded()
    assert {"left_end", "sensors", "noise"} <= {key for case in julia.cases for key in case.p}
    for case in julia.cases:
        copy = with_formulas(replace(case))
        for stage in (stage for stage in STAGES if has_formula(copy, stage) and case.has(stage)):
            assert judge_output(copy, stage, julia.run(stage, case)).fault is None, (stage, case.summary)


@pytest.mark.slow
def test_the_formulas_give_what_jax_gives():
    cases = list(cases_of_a_check(count=4, extras=EXTRAS))
    cases += [cases[1].assuming(name, "nearest-sample", "wirtinger") for name in SPLITTINGS]
    for case in computed_ahead(cases, STAGES):
        copy = with_formulas(replace(case))
        assert [judge_output(case, stage, copy.expected(stage)).fault for stage in STAGES] == [None] * 5


def test_one_run_explains_every_stage(cli, tmp_path):
    port = (NAMED["heat: periodic ends"] + NAMED["alpha left out"] + NAMED["nearest sample"]).write(tmp_path)
    failures = json.loads(cli("parity --json --cases 4 --against", port).out)["failures"]
    assert [(f["stage"], f["outcome"], f["follows_from"], f["parts"]) for f in failures] == [
        ("propagate", "disagrees", None, ["ends"]),
        ("loss_gradient", "disagrees", "propagate", []),
        ("potential_gradient", "disagrees", None, ["bipolar"]),
        ("trajectory", "disagrees", None, ["pulse_sample"]),
    ]
    assert [f["saved_case"] is not None for f in failures] == [True, False, True, True]


def _read_back(report):
    rows = [line.split() for line in report.failures[0]["read_back"]]
    return [next(row[1:] for row in rows if row[0] == side) for side in ("port", "ours")]


def test_the_stencil_is_read_back(tmp_path):
    theirs, ours = _read_back(check(NAMED["heat: left neighbour twice"].write(tmp_path), count=2))
    c = float(ours[1])
    assert list(map(float, theirs)) == pytest.approx([0, 2 * c, 1 - 2 * c, 0, 0], abs=1e-4)


def test_the_multipliers_are_read_back(tmp_path):
    rows = _read_back(check(NAMED["nlse: dispersion's sign"].write(tmp_path), count=2))
    theirs, ours = (np.array([complex(word.replace("i", "j")) for word in row]) for row in rows)
    assert theirs.tolist() == ours.conj().tolist() != ours.tolist()


def test_the_matrix_in_use_is_read_back(tmp_path):
    port = bug("", "parity", 'in p["H"]:', 'in np.roll(p["H"], 1, 1):').write(tmp_path)
    theirs, ours = _read_back(check(port, count=2))
    assert sorted(theirs) == sorted(row[-1] + row[:-1] for row in ours) != sorted(ours)


def test_the_samples_are_read_back(tmp_path):
    theirs, ours = _read_back(check(NAMED["1-based sample index"].write(tmp_path), count=2))
    assert list(map(int, theirs)) == [int(sample) + 1 for sample in ours]


def test_no_part_is_named_for_a_fault_outside_them_all(tmp_path):
    port = bug("", "", "_split_step(p, u0)[0]", "1.5 * _split_step(p, u0)[0]").write(tmp_path)
    report = check(port, count=4)
    assert [failure["parts"] for failure in report.failures] == [[]]
    assert [finding.id for finding in findings(report)] == ["output-scaled", "factor"]
    assert has_finding(report, found("factor", value=1.5))


@pytest.mark.parametrize("name", ["bare floor", "gamma left out", "nlse: first-order splitting", "H read by columns"])
@pytest.mark.slow_after(1)
def test_a_failing_case_is_shrunk_and_its_replay_says_the_same(cli, tmp_path, name):
    port = NAMED[name].write(tmp_path)
    full = json.loads(cli("parity --json --cases 6 --against", port).out)["failures"][0]
    case = load_case(full["saved_case"])
    assert (len(case.s) <= 3, case.p["steps"], case.p["iterations"]) == (True, 1, 1)
    replayed = cli("parity --json --replay", full["saved_case"], "--against", port)
    again = json.loads(replayed.out)["failures"][0]
    assert (replayed.status, again["parts"], again["cause"]) == (1, full["parts"], full["cause"])
    assert cli("parity --replay", full["saved_case"], "--against", RIGHT_PORT).status == 0


def test_a_replay_knows_of_faults_that_its_case_does_not_show(tmp_path):
    port = (NAMED["an epsilon under the division"] + NAMED["1-based sample index"]).write(tmp_path)
    saved = check(port, count=4, case_dir=tmp_path).failures[-1]["saved_case"]
    assert [(f["stage"], f["parts"]) for f in check(port, replay=saved).failures] == [("trajectory", ["pulse_sample"])]


def test_a_port_for_one_pde_is_told_of_kind(tmp_path):
    port = bug("", "", '_diffuse(p, u0) if p["kind"] == "heat" else _split', "_split").write(tmp_path)
    assert has_finding(check(port, count=4), found("only-one-pde", ported="nlse"))
    assert check(port, count=2, kind="nlse").agree


def test_end_values_are_checked_only_when_asked_for():
    report = check(RIGHT_PORT, extras=["ends"], kind="heat", count=2)
    assert (report.first_disagreement, named_parts(report)) == ("propagate", ["ends"])


def test_a_float32_port_needs_the_float32_limits(tmp_path):
    narrow = "\nwide = propagate\npropagate = lambda p, u: wide(p, u).astype('F' if p['kind'] == 'nlse' else 'f')\n"
    port = tmp_path / "narrow.py"
    port.write_text(RIGHT_PORT.read_text() + narrow)
    report = check(port, count=4)
    assert has_finding(report, found("float32"))
    assert named_parts(report) == []
    assert check(port, count=4, precision="float32").agree
    port.write_text(NAMED["nlse: modulus not squared"].write(tmp_path).read_text() + narrow)
    assert named_parts(check(port, count=4, precision="float32")) == ["kerr"]


@pytest.mark.parametrize("name", ["C: no negative frequencies", "Octave: tapes swapped"])
def test_ports_in_other_languages_are_diagnosed_and_shrunk(name, tmp_path, needs):
    wrong = next(one for one in fresh_bugs.BUGS if one.name == name)
    needs("gcc" if name.startswith("C") else "octave-cli")
    report = check(wrong.write(tmp_path), count=2)
    assert named_parts(report) == wrong.parts
    assert re.search(r"steps [12],", report.failures[0]["case"])


def test_a_small_error_is_not_taken_for_float32(tmp_path):
    cut = bug("", "", PULSE, f'({PULSE} * (abs(offsets) < 6 * p["pulse_width"]))')
    report = check(cut.write(tmp_path), count=4)
    assert has_finding(report, found("pulse-tails"))
    assert "float32" not in str(report)


@pytest.mark.parametrize(
    ("extra", "old", "new", "finding"),
    [("sensors", "if (!p.sensors) ", "", found("extra-ignored", key="sensors")),
     ("laplacian", 'p.noise === "laplacian"', "false", found("extra-ignored", key="noise")),
     ("laplacian", "Math.sign", "(r) => 2 * Math.sign(r)", found("extra-wrong", key="noise"))],
)  # fmt: skip
@pytest.mark.slow_after(1)
def test_a_fault_in_an_extra_is_named(tmp_path, needs, extra, old, new, finding):
    needs("node")
    report = check(bug("", "", old, new, port="javascript_port.js").write(tmp_path), count=4, extras=[extra])
    assert named_parts(report) == ["residual"]
    assert has_finding(report, finding)
    assert not has_finding(report, found("residual-not-the-usual"))


@pytest.mark.parametrize(
    ("name", "tool"),
    [
        ("the pulses' samples in bytes", "node"),
        ("only the last 32 fields are kept", "node"),
        ("C: k · i in 16 bits", "gcc"),
    ],
)
@pytest.mark.slow
def test_a_fault_of_size_gets_its_part_and_its_size(tmp_path, needs, large_cases, name, tool):
    needs(tool)
    wrong = next(one for one in size_bugs.BUGS if one.name == name)
    report = check(wrong.write(tmp_path), count=2)
    assert named_parts(report) == wrong.parts, str(report)
    assert has_finding(report, wrong.finds), str(report)


def test_a_pde_of_which_nothing_is_known_is_still_diagnosed(tmp_path, monkeypatch):
    monkeypatch.delitem(KNOWN, "heat")
    monkeypatch.delitem(SOLVERS, "heat")
    report = check(NAMED["heat: gradient without its 2"].write(tmp_path), count=1, kind="heat")
    assert has_finding(report, found("blame-port"))
    assert [failure["follows_from"] for failure in report.failures] == [None, "loss_gradient"]
