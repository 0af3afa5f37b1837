"""Every stage against a real Julia with Zygote. Without one these skip, or with --require-julia fail."""

import json
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import find, given, seed, settings

from pdecode import load_system, simulate
from pdecode.julia import bridge
from pdecode.model.port_settings import port_settings
from pdecode.parity import Case, cases, check
from pdecode.parity.inputs.catalogue import SHORT_LINK
from pdecode.parity.inputs.conventions import SPLITTINGS
from pdecode.parity.inputs.generation import EXTRAS
from pdecode.parity.inputs.stages import TABLE
from pdecode.parity.inputs.strategy import hypothesis_seed
from pdecode.parity.judging.compare import judge, judge_output
from pdecode.parity.judging.verdict import STEPWISE
from pdecode.parity.subjects.live import LiveJulia
from pdecode.parity.subjects.recording import record, recorded
from stand_ins import cases_of_a_check

pytestmark = pytest.mark.usefixtures("julia")


@pytest.mark.parametrize("kind", ["heat", "nlse"])
def test_every_stage_agrees_on_drawn_cases(kind, request, capsys):
    subject, seen = LiveJulia(), defaultdict(list)

    @seed(hypothesis_seed())
    @settings(max_examples=request.config.getoption("--live-cases"))
    @given(cases(kind, EXTRAS))
    def agrees(case):
        for stage in filter(case.has, TABLE):
            verdict = judge(subject, case, stage)
            assert verdict.agrees, f"{stage}: {verdict.detail or verdict.doubt}"
            seen[stage].append((verdict.error, verdict.remark == STEPWISE))

    agrees()
    with capsys.disabled():
        for stage, results in seen.items():
            errors, stepwise = zip(*results)
            print(
                f"\nlive {kind} {stage}: {len(errors)} cases, {sum(stepwise)} by step, worst {max(errors):.1e}", end=""
            )


@pytest.mark.parametrize("splitting", [(), *((name, "nearest-sample") for name in SPLITTINGS)])
def test_the_link_and_each_convention_agree_with_moved_settings(splitting):
    system = load_system("nlse", iterations=3) if splitting else load_system("link", **SHORT_LINK)
    report = check("julia", system=system, jitter=True, assume=splitting, count=8)
    assert report.agree, str(report)


def test_a_disagreement_shrinks_to_the_smallest_shape_and_the_plainest_settings():
    def disagrees(case):
        wider = case.changed(pulse_width=1.001 * case.p["pulse_width"])
        return judge_output(case, "waveform", LiveJulia().run("waveform", wider)).fault

    simplest, shrunk = find(cases("heat"), lambda _: True), find(cases("heat"), disagrees)
    assert (shrunk.summary, shrunk.p["dx"]) == (simplest.summary, simplest.p["dx"])


@pytest.mark.parametrize(("number", "stage"), [(1525, "scheduled_trajectory"), (921, "exact_trajectory")])
def test_a_lost_phase_and_amplified_rounding_raise_no_alarm_and_hide_no_fault(number, stage):
    case = cases_of_a_check(seed=5, count=2000, extras=EXTRAS)[number]
    states = LiveJulia().run(stage, case)
    assert judge_output(case, stage, states).fault is None
    states[2] *= 1 + 1e-8
    assert judge_output(case, stage, states).fault == "value"


@pytest.mark.parametrize("name", ["heat", "nlse"])
def test_banded_paths_agree(preset, name):
    system = preset(name, code="bch-127-120", beta=0.01)
    sent, y, s0 = (x[0] for x in simulate(system, 10, 1))
    case = Case(port_settings(system), 0.9 * sent + s0, y, y, s0)
    stages = ["waveform", "transmit", "paper_potential_gradient", "trajectory", "exact_trajectory", "ls"]
    assert [judge(LiveJulia(), case, stage).fault for stage in stages] == [None] * len(stages)


@pytest.mark.parametrize("name", ["heat-demo", "nlse"])
def test_the_laplacian_gradient_is_zero_at_a_zero_residual(preset, name):
    system = preset(name, noise="laplacian")
    dark = np.zeros(system.channel.samples)
    assert not bridge.run_stage("loss_gradient", port_settings(system), dark, dark).any()
    assert not system.loss_gradient(dark, dark).any()


def test_the_command_takes_live_julia(cli, julia):
    result = json.loads(cli("parity --kind heat --cases 1 --json").out)
    assert (result["against"], result["agree"], result["versions"]["Julia"]) == ("julia", True, julia["Julia"])


def test_a_new_recording_passes(tmp_path):
    record(tmp_path / "new.npz")
    subject = recorded(tmp_path / "new.npz")
    assert list(subject.stages) == list(TABLE)
    assert all(judge(subject, case, next(filter(case.has, TABLE))).fault is None for case in subject.cases)
