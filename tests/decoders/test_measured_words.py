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


def overrange(y):
    y = y.copy()
    y[-1, 5] = 9.9e37
    return y


@pytest.mark.parametrize(
    ("name", "changes", "spoilt", "cause"),
    [
        ("nlse", {}, lambda y: y * np.exp(1j * np.pi / 3), "turned phase"),
        ("heat", {}, lambda y: np.roll(y, 8, axis=1), "early or late"),
        ("heat", {}, overrange, "reading 6 of word 100 .* overrange"),
        ("awgn", {}, overrange, "overrange"),
        ("nlse", {}, lambda y: np.roll(y, 3, axis=1), "early or late"),
        ("nlse", {"code": "ldpc-96-48", "modulation": "qpsk"}, lambda y: y * np.exp(1j * np.pi / 3), "turned phase"),
    ],
)
@pytest.mark.slow_after(4)
def test_readings_that_the_model_cannot_explain_are_named(preset, name, changes, spoilt, cause):
    system = preset(name, **changes)
    with pytest.warns(UserWarning, match=cause):
        decode(system, spoilt(simulate(system, 8, 100).y), decoder="peak")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "changes"),
    [("heat", {"spacing": 0.04}), ("nlse", {"nonlinearity": 6, "dispersion": -1}), ("heat", {"noise": "laplacian"})],
)
@pytest.mark.slow_after(1)
def test_a_decoder_that_fails_is_not_taken_for_a_wrong_model(preset, name, changes):
    system = preset(name, **changes)
    for snr_db in (0, 30):
        y = simulate(system, snr_db, 10).y
        for words in (y, *y):
            decode(system, words, decoder="peak", snr_db=snr_db)
