"""Words whose scale and noise are not the model's."""

import numpy as np
import pytest

from pdecode import decode, simulate

CHANGES = {"tripled": lambda y: 3 * y, "in microvolts": lambda y: 1e-6 * y, "clipped": lambda y: np.clip(y, -1, 1)}


@pytest.mark.filterwarnings("ignore:the readings are about")
@pytest.mark.parametrize("decoder", ["bp", "mmse-bp", "turbo", "trellis"])
@pytest.mark.parametrize(("name", "changes", "snr_db"), [("awgn", {}, 5), ("heat", {"spacing": 0.08}, 4)])
@pytest.mark.slow_after(1)
def test_the_estimate_withstands_them(preset, decoder, name, changes, snr_db):
    system = preset(name, code="ldpc-96-48", **changes)
    sent, y, _ = simulate(system, snr_db, 20)
    cases = {label: change(y) for label, change in CHANGES.items()}
    two_flips = 1 - 2 * np.eye(20, 96) - 2 * np.eye(20, 96, 50)
    cases["hard"] = system.transmit(sent * two_flips)
    for label, words in cases.items():
        assert np.array_equal(decode(system, words, decoder=decoder).symbols, sent), label


@pytest.mark.parametrize("name", ["awgn", "heat", "nlse"])
@pytest.mark.parametrize("gain", [0.3, 3, 1000])
def test_a_scale_far_from_the_models_is_named(preset, name, gain):
    y = gain * simulate(preset(name), 4, 20).y
    with pytest.warns(UserWarning, match="times as large as the model's") as caught:
        decode(preset(name), y, decoder="peak")
    assert float(str(caught[0].message).split()[4]) == pytest.approx(gain, rel=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["awgn", "heat-demo", "nlse"])
def test_noise_is_not_taken_for_scale(preset, name):
    for snr_db in (-30, -10, 0, 30):
        for word in simulate(preset(name), snr_db, 20).y:
            decode(preset(name), word, decoder="peak")
