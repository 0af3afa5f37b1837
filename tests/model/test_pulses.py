"""Root-raised-cosine pulses, QPSK, and which sample a pulse has."""

import jax
import numpy as np
import pytest

from pdecode import InputError, decode, load_system, simulate
from pdecode.decoders.algorithm_1 import algorithm_1
from pdecode.parity.inputs.rounding import relative_error

CODE = [[1, 1, 0, 1, 0, 0], [0, 1, 1, 0, 1, 0], [1, 0, 1, 0, 0, 1]]


def filled(code, pulses, first=0, **changes):
    """Pulses four samples apart, all round the block."""
    grid = {"samples": 4 * pulses, "dx": 0.25, "first_sample": 0, "first_position": first, "spacing": 1, "steps": 2}
    return load_system("nlse", code=code, pulse="rrc", **grid, **changes)


@pytest.mark.parametrize(
    ("code", "n", "first"), [("hamming-7-4", 7, 0), ("hamming-7-4", 7, 0.1), ("ldpc-204-102", 204, 0)]
)
@pytest.mark.parametrize("roll_off", [0.1, 1])
def test_rrc_pulses_are_orthogonal_and_have_power_1(code, n, first, roll_off):
    system = filled(code, n, first, roll_off=roll_off)
    pulses = system.waveform(np.eye(n))
    assert pulses @ pulses.T == pytest.approx(4 * np.eye(n), abs=1e-12)
    z = np.cos(np.arange(4.0 * n))[:, None]
    with jax.enable_x64(True):
        assert np.asarray(system.layout.pulses_transposed @ z) == pytest.approx(pulses @ z, abs=1e-12)


def test_a_long_block_has_the_textbook_pulse():
    t = np.array([0.25, 0.5, 1, 1.75, 3])
    b = 0.3
    numerator = np.sin(np.pi * t * (1 - b)) + 4 * b * t * np.cos(np.pi * t * (1 + b))
    want = numerator / (np.pi * t * (1 - (4 * b * t) ** 2))
    pulse = filled("ldpc-204-102", 204, roll_off=b).waveform(np.eye(204)[0])
    assert pulse[(4 * t).astype(int)] == pytest.approx(want, abs=1e-4)


def test_qpsk_pairs_the_symbols():
    system = load_system("nlse", code=CODE, modulation="qpsk")
    pulse = np.exp(-((system.channel.grid + 12) ** 2) / 2)
    assert system.waveform([0, 0, 1, -1, 0, 0]) == pytest.approx(pulse * (1 - 1j) / 2**0.5, abs=1e-15)
    assert len(system.replace(modulation="bpsk").positions) == 2 * len(system.positions) == 6


@pytest.mark.parametrize(
    "system",
    [
        lambda: load_system("heat-demo", pulse_sample="nearest", first_position=1.29, step_size=[0.1, 0.05] * 10),
        lambda: load_system("heat-demo", pulse="rrc", step_size=0.01),
        lambda: load_system("nlse", steps=2),
        lambda: filled(CODE, 3, modulation="qpsk", nonlinearity=0.3),
        lambda: filled("ldpc-408-204", 204, modulation="qpsk", beta=0.1),
    ],
)
@pytest.mark.slow_after(1)
def test_the_fast_form_is_algorithm_1(system):
    system = system()
    sent, y, s0 = (x[0] for x in simulate(system, 30, 1))
    result = decode(system, y, s0, states=True)
    assert relative_error(result.states, algorithm_1(system, y, s0)) < 1e-9
    assert np.array_equal(result.symbols, sent)
    assert np.array_equal(decode(system, y, decoder="gf-exact").symbols, sent)


def test_the_nearest_sample(preset):
    places = {"positions": [1.01, 2.025, 3.04, 4, 5, 6, 9.95]}
    floor = preset("heat-demo").replace(**places, pulse_sample="floor")
    nearest = preset("heat-demo").replace(**places, pulse_sample="nearest")
    assert (nearest.layout.pulse_samples - floor.layout.pulse_samples).tolist() == [0, 1, 1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("nlse", {"modulation": "qpsk"}, "an even n"),
        ("nlse", {"modulation": "qam"}, "bpsk, qpsk"),
        ("heat", {"modulation": "qpsk", "code": CODE}, "complex"),
        ("nlse", {"pulse": "rrc", "roll_off": 1.5}, "0 to 1"),
        ("nlse", {"pulse": "rrc", "spacing": 0.3}, "samples a pulse"),
        ("heat-demo", {"pulse": "rrc", "positions": [1, 2, 3, 4, 5, 6, 8]}, "even spacing"),
        ("nlse", {"pulse_sample": "ceiling"}, "floor, nearest"),
        ("nlse", {"bandwidth": 0}, "above 0"),
    ],
)
def test_bad_settings(name, changes, words):
    with pytest.raises(InputError, match=words):
        load_system(name, **changes)
