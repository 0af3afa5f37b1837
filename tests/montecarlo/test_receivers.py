"""Decoders with settings of their own, each with its own end, and sweeps that change nothing."""

from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pytest

from pdecode import Channel, InputError, Receiver, ber, load_results
from pdecode.decoders.catalogue import DECODER_SETTINGS, DECODERS, settings_read_by

STORED = Path(__file__).parents[1] / "stored"
COARSE = {"samples": 99, "dx": 0.1, "steps": 25, "dt": 0.02, "gradient_scale": 0.5}


def counts(points):
    return [replace(point, seconds=0, decoder="") for point in points]


def test_each_counts_as_it_would_alone(preset):
    system = preset("heat-demo")
    receivers = ["gf", Receiver("gf", gamma=0.3, sigma_s=0.5), Receiver("gf", "coarse", **COARSE)]
    results = ber(system, 0, receivers, words=300)
    alone = [
        ber(system, 0, words=300),
        ber(system.replace(gamma=0.3, sigma_s=0.5), 0, words=300),
        ber(system, 0, words=300, model=COARSE),
    ]
    assert counts(results.points) == counts([one.points[0] for one in alone])
    assert [point.decoder for point in results.points] == ["gf", "gf (gamma=0.3, sigma_s=0.5)", "coarse"]
    assert len({point.bit_errors for point in results.points}) == 3


def test_it_follows_a_swept_setting_unless_it_fixes_it(preset):
    receivers = [Receiver("gf", "follows", beta=0.4), Receiver("gf", "fixed", beta=0.4, gamma=0.3)]
    results = ber(preset("heat-demo"), 0, receivers, sweep={"gamma": [0.3, 0]}, words=300)
    at_0, at_3 = (point.bit_errors for point in results.curve("follows"))
    assert [point.bit_errors for point in results.curve("fixed")] == [at_3, at_3] != [at_0, at_3]


def test_the_command_saves_and_resumes_them(cli):
    line = "ber heat-demo --snr-db 0 --words 50 --out f.csv --decoders peak --receiver"
    mine = "η, mine=gf,iterations=3,step_size=0.3,0.2,0.1"
    assert cli(line, mine).status == cli(line, mine).status == 0
    assert load_results("f.csv").settings["receivers"]["η, mine"]["step_size"] == [0.3, 0.2, 0.1]
    assert Path("f.csv").read_text("utf-8").count('"η, mine"') == 1
    assert cli(line, mine.replace("0.3", "0.4")).refused("step_size of receiver η, mine was [0.3")
    assert cli(line, mine.replace("=gf", "=gf-exact")).refused("decoder of receiver η, mine was 'gf'")


@pytest.mark.parametrize(
    ("receiver", "cause"),
    [
        ("gf", "has no '='"),
        ("a=fg", "unknown decoder"),
        ("a=gf,gama=1", "receiver a: unknown heat setting 'gama'"),
        ("a=gf,code=bch-15-7", "the same n"),
        ("a=gf,sensors=1,2", "own sensors"),
        ("a=gf,name=b", "come first"),
        ("ml=gf", "another of our decoders"),
        ("@SUM(A1)=gf", "formula"),
        ("=gf", "1 to 100 characters"),
        ("a\nb=gf", "one line"),
    ],
)
def test_a_bad_one_is_refused_before_any_file_is_written(cli, receiver, cause):
    assert cli("ber heat-demo --snr-db 0 --out f.csv --receiver", receiver).refused(cause)
    assert not list(Path().iterdir())


def test_two_of_one_name_are_refused(preset):
    with pytest.raises(InputError, match="two receivers are named gf"):
        ber(preset("heat-demo"), 0, ["gf", Receiver("gf", "gf", gamma=0.2)])


@pytest.mark.parametrize("options", [{}, {"batch_size": 5000, "threads": 1}])
def test_each_stops_at_its_own_target(preset, options):
    system, decoders = preset("heat-demo"), ["peak", "ml"]
    together = ber(system, [0, 2], decoders, target_errors=40, stop_each=True, **options)
    for name in decoders:
        assert counts(together.curve(name)) == counts(ber(system, [0, 2], name, target_errors=40).points)
    assert together.complete
    assert together.curve("peak")[1].words < 100 < 1024 < together.curve("ml")[1].words


def test_results_of_format_4_still_resume(preset, tmp_path):
    """The stored run was interrupted after `peak` had ended. It also pins how a user's code is known."""

    class Squash(Channel):
        def solve(self, u0):
            return jax.numpy.tanh(u0)

    (tmp_path / "f.csv.json").write_bytes((STORED / "interrupted-format-4.csv.json").read_bytes())
    assert [point.word_errors == 50 for point in load_results(tmp_path / "f.csv").points] == [True, False]
    system = preset("heat-demo", channel=Squash(samples=199, dx=0.05, first_sample=0.05))
    arguments = system, 4, ["peak", Receiver("gf", "bold", step_size=0.2, gamma=0.3)]
    options = {"target_errors": 50, "stop_each": True}
    resumed = ber(*arguments, **options, out=tmp_path / "f.csv")
    assert counts(resumed.points) == counts(ber(*arguments, **options).points)


class Unused(Channel):
    spare: float = 1.0

    def solve(self, u0):
        return u0


@pytest.mark.parametrize(
    ("changes", "setting", "decoder", "model"),
    [
        ({}, "roll_off", "peak", None),
        ({"pulse": "rrc"}, "pulse_width", "peak", None),
        ({"channel": Unused(samples=199, dx=0.05)}, "spare", "peak", None),
        ({}, "gamma", "peak", None),
        ({}, "bandwidth", "ls", None),
        ({}, "gamma", "gf", {"gamma": 0.3}),
    ],
)
def test_a_sweep_that_changes_nothing_is_warned_of(preset, changes, setting, decoder, model):
    with pytest.warns(UserWarning, match=f"{setting} has no effect"):
        results = ber(preset("heat-demo", **changes), 0, decoder, sweep={setting: [0.2, 0.4]}, words=50, model=model)
    assert len({point.bit_errors for point in results.points}) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("setting", ["gamma", "diffusivity", "pulse_width"])
def test_one_that_does_is_not(preset, setting):
    ber(preset("heat-demo"), 30, ["peak", "gf"], sweep={setting: [0.1, 0.15]}, words=1)


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.slow
def test_the_table_of_settings_says_what_each_decoder_reads(preset, decoder):
    code = "bch-31-16" if decoder == "list" else "hamming-7-4"  # which it cannot search whole
    system = preset("nlse", code=code, steps=2, gamma=0.01, bandwidth=2, window=3)

    def tables(system):
        return [np.asarray(leaf).tolist() for leaf in jax.tree.leaves(DECODERS[decoder](system))]

    others = {"iterations": 3, "bp_iterations": 3, "window": 1, "step_size": 0.05, "gamma": 0.02}
    read = {key for key in DECODER_SETTINGS if tables(system.replace(**{key: others.get(key, 0.7)})) != tables(system)}
    assert read == settings_read_by(decoder, system.channel) - {"sigma_s"}  # which the first states carry
