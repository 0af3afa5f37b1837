import warnings
from itertools import combinations

import numpy as np
import pytest

from pdecode import decode, load_system, simulate

BITS = np.arange(128) >> np.arange(7)[:, None] & 1
REED_MULLER = np.array([BITS[list(rows)].prod(0) for degree in range(3) for rows in combinations(range(7), degree)])


@pytest.mark.parametrize(
    ("name", "changes"), [("heat", {"code": REED_MULLER}), ("heat", {"step_size": 0.5}), ("heat-demo", {"alpha": 2})]
)
@pytest.mark.slow_after(1)
def test_an_unstable_codeword_is_reported_with_a_value_that_works(name, changes):
    system = load_system(name, **changes)
    sent, y, s0 = simulate(system, 60, 50)
    with pytest.warns(UserWarning, match="unstable fixed point") as caught:
        states = decode(system, y, sent, states=True).states
    assert not np.abs(states[:, -1] - states[:, -2]).max() < 0.02  # it never comes to rest
    key, value = str(caught[0].message).split()[-3].split("=")
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(decode(system.replace(**{key: float(value)}), y, s0).symbols, sent)


@pytest.mark.parametrize("name", ["heat-demo", "heat", "nlse", "awgn"])
def test_the_presets_do_not_warn(preset, name):
    system = preset(name)
    with warnings.catch_warnings(record=True, action="always") as caught:
        decode(system, system.transmit(np.ones(system.code.n)))
    assert not caught


def test_the_command_warns_once(cli):
    ran = cli("ber heat --set gamma=1 --snr-db 0,1 --words 10")
    assert (ran.status, ran.err.count("pdecode: warning: ")) == (0, 1)
