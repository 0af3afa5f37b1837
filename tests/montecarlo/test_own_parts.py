"""Sweeps of a user's own channel and decoder."""

from dataclasses import replace
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

from pdecode import Channel, InputError, ber, decode, load_results, plot_ber, simulate

SYSTEM_FILE = """
import pdecode

class Hiss(pdecode.Channel):
    Level: float

    def solve(self, u0):
        return u0

    def solve_with_noise(self, u0, noise):
        return u0 + self.Level * noise

system = pdecode.load_system("heat-demo", channel=Hiss(samples=199, dx=0.05, Level=1.0))
"""


class Repeaters(Channel):
    level: float
    complex_input = True
    noise_shape = property(lambda self: (2, self.samples))

    def solve(self, u0):
        return u0

    def solve_with_noise(self, u0, noise):
        return u0 + self.level * noise.sum(0)


@pytest.fixture(scope="module")
def noisy(preset):
    return preset("heat-demo", channel=Repeaters(samples=199, dx=0.05, level=0.5))


def counts(points):
    return [replace(point, seconds=0) for point in points]


@pytest.mark.parametrize(("snr_db", "variance"), [(None, 0.5), (0, 1.5)])
def test_noise_along_a_channel_adds_to_the_receivers(noisy, snr_db, variance):
    sent, y, _ = simulate(noisy, snr_db, 200)
    noise = y - noisy.transmit(sent)
    assert [noise.real.var(), noise.imag.var()] == pytest.approx([variance / 2] * 2, rel=0.03)
    assert np.abs(np.corrcoef(noise.real) - np.eye(200)).max() < 0.4
    (point,) = ber(noisy, snr_db, "peak", words=200).points
    assert point.bit_errors == (decode(noisy, y, decoder="peak").symbols != sent).sum() > 0


def test_it_depends_on_the_seed_and_nothing_else(noisy, tmp_path):
    def run(**options):
        return counts(ber(noisy, decoders="peak", words=300, **options).points)

    usual = run(out=tmp_path / "f.csv")
    assert run(threads=1, batch_size=1) == usual
    assert run(precision="float32") == usual
    assert run(out=tmp_path / "f.csv") == usual
    assert run(seed=1) != usual
    assert (usual[0].snr_db, usual[0].ebn0_db) == (np.inf, None)
    assert "Infinity" not in (tmp_path / "f.csv.json").read_text()
    assert len((tmp_path / "f.csv").read_text().splitlines()) == 2
    with pytest.raises(InputError, match="no SNR"):
        plot_ber(load_results(tmp_path / "f.csv"))


def test_results_of_format_3_still_resume(noisy, tmp_path):
    """The stored run was interrupted part-way. It also pins the noise along a channel."""
    stored = Path(__file__).parents[1] / "stored" / "interrupted-format-3.csv.json"
    (tmp_path / "f.csv.json").write_bytes(stored.read_bytes())
    assert [point.words for point in load_results(stored).points] == [100, 32]
    options = {"decoders": "peak", "sweep": {"level": [0.5, 1]}, "words": 100}
    assert counts(ber(noisy, out=tmp_path / "f.csv", **options).points) == counts(ber(noisy, **options).points)


def test_a_quiet_channel_needs_an_snr(preset):
    for run in ber, simulate:
        with pytest.raises(InputError, match="no noise of its own"):
            run(preset("heat-demo"))


def test_a_python_file_and_its_own_spelling(cli):
    Path("mine.py").write_text(SYSTEM_FILE)
    line = "ber mine.py --decoders peak --words 100 --overwrite --out f.csv"
    assert cli(line, "--sweep", "level=0,1,2").out.split()[:3] == ["decoder", "Level", "words"]
    quiet, some, loud = load_results("f.csv").points
    assert 0 == quiet.bit_errors < some.bit_errors < loud.bit_errors
    assert cli(line, "--set", "Level=2").status == 0
    assert load_results("f.csv").points[0].bit_errors == loud.bit_errors


def test_a_decoder_never_goes_stale(preset):
    class Mine:
        sign = 1

        def __call__(self, system, y, s0, sigma):
            return self.sign * signs[-1] * y[24:175:25]

    mine = Mine()
    signs = []
    rates = []
    for attribute, captured in (1, 1), (-1, 1), (-1, -1):
        mine.sign = attribute
        signs.append(captured)
        rates.append(ber(preset("heat-demo"), 40, mine, words=10).points[0].ber)
    assert rates == [0, 1, 0]


def test_the_true_channel_is_checked_as_well_as_the_model(preset):
    class Hasty(Channel):
        def solve(self, u0):
            return jnp.tanh(u0)

        def solve_with_pullback(self, u0):
            return u0, lambda z: z

    right = preset("heat-demo")
    wrong = right.replace(channel=Hasty(samples=199, dx=0.05, first_sample=0.05))
    for system, model in (wrong, right), (right, wrong):
        with pytest.raises(InputError, match="disagrees with its solve"):
            ber(system, 0, model=model, words=1)
