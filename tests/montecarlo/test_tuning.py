import json

import numpy as np
import pytest

from pdecode import InputError, Receiver, ber, tune

pytestmark = pytest.mark.filterwarnings("ignore:.*unstable fixed point")

GRID = [Receiver("gf", step_size=eta, gamma=gamma) for eta in (0.05, 0.1, 0.2, 0.4) for gamma in (0.03, 0.1, 0.3, 1)]


def rates(system, snr_db, receivers):
    results = ber(system, snr_db, receivers, target_errors=500, max_words=50_000, stop_each=True, seed=9)
    return [point.ber for point in results.points]


@pytest.mark.parametrize(
    ("name", "changes", "snr_db"),
    [
        ("heat-demo", {}, 0),
        ("heat", {"diffusivity": 0.03}, 7),
        ("heat", {"step_size": 30}, 5),
        ("heat", {"step_size": 1e-3, "gamma": 3}, 5),
        ("heat", {"step_size": 1e-4, "gamma": 1e-3}, 5),
    ],
)
@pytest.mark.slow_after(1)
def test_it_is_near_the_best_of_a_grid_and_away_from_the_edge(preset, name, changes, snr_db):
    tuned = tune(preset(name, **changes), snr_db, progress=False)
    bolder = Receiver("gf", "bolder", step_size=1.1 * tuned.step_size, gamma=1.1 * tuned.gamma)
    ours, beyond, *grid = rates(tuned, snr_db, ["gf", bolder, *GRID])
    assert ours < 1.5 * min(grid)
    assert beyond < 2 * ours


def test_it_compiles_once(preset, compiles):
    system = preset("heat-demo")
    ber(system, 0, words=1)
    compiles.clear()
    tune(system, 0, words=500, progress=False)
    assert compiles == []


def test_the_commands_flags_give_its_fresh_counts_again(cli):
    found = json.loads(cli("tune heat-demo --snr-db 0 --words 3000 --json").out)
    assert found["tries"] <= 60
    assert found["after"]["ber_high"] < found["before"]["ber_low"]
    row = cli(f"ber heat-demo --snr-db 0 --words 3000 --seed 1 {found['flags']}").out.splitlines()[1]
    assert int(row.split()[3]) == found["after"]["bit_errors"]
    assert cli("tune heat-demo --snr-db 0 --words 3000").out.splitlines()[-1] == found["flags"]


def test_a_schedule_keeps_its_shape(preset):
    schedule = np.linspace(0.004, 0.002, 20)
    tuned = tune(preset("heat-demo").replace(step_size=schedule), 0, settings="step_size", words=500, progress=False)
    assert tuned.step_size / schedule == pytest.approx(tuned.step_size[0] / schedule[0], rel=0.01)
    assert tuned.step_size[0] > 0.04


def test_an_snr_without_errors_is_warned_of_and_changes_nothing(preset):
    with pytest.warns(UserWarning, match="lower SNR"):
        tuned = tune(preset("heat-demo"), 30, words=100, progress=False)
    assert (tuned.step_size, tuned.gamma) == (0.1, 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"decoder": "peak"}, "no setting to tune"),
        ({"decoder": "fg"}, "unknown decoder"),
        ({"settings": ["diffusivity"]}, "cannot be tuned"),
        ({"settings": ["iterations"]}, "cannot be tuned"),
        ({"settings": []}, "empty"),
        ({"settings": ["beta"]}, "a value above 0"),
        ({"words": 0}, "words"),
        ({"snr_db": None}, "needs a level"),
    ],
)
def test_bad_arguments(preset, options, cause):
    with pytest.raises(InputError, match=cause):
        tune(preset("heat-demo", beta=0), **{"snr_db": 0} | options)
