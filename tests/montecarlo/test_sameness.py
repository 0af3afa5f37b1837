"""A sweep never adds up the counts of two experiments."""

import os
import threading
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import pdecode
from pdecode import CustomChannel, InputError, Noise, Receiver, ber, load_results
from pdecode.channels.base import settings_of


def through(preset, solve):
    return preset("heat-demo").replace(channel=CustomChannel(solve, samples=199, dx=0.05, first_sample=0.05))


def power(preset, edited):
    return {"system": through(preset, lambda u: u - 0.5 * u ** (7 if edited else 3))}


def in_the_model_alone(preset, edited):
    return {"system": preset("heat-demo"), "model": power(preset, edited)["system"]}


def in_a_receiver_alone(preset, edited):
    channel = power(preset, edited)["system"].channel
    return {"system": preset("heat-demo"), "decoders": Receiver("peak", "mine", channel=channel)}


def clipped_past_the_words(preset, edited):
    return {"system": through(preset, lambda u: jnp.clip(u, -2, 1.2 if edited else 2))}


def other_gradient(preset, edited):
    stop = jax.lax.stop_gradient if edited else lambda x: x
    return {"system": through(preset, lambda u: u + stop(jnp.tanh(u)))}


def noisier_link(preset, edited):
    class Noisier(pdecode.Link):
        def solve_with_noise(self, u0, noise):
            return super().solve_with_noise(u0, (3.0 if edited else 2.0) * noise)

    link = preset("link", code=(((1, 1, 0, 0), (0, 0, 1, 1))), spans=1, steps=1)
    return {"system": link.replace(channel=Noisier(**settings_of(link.channel))), "snr_db": None}


def rare_impulses(preset, edited):
    def sample(rng, shape):
        return rng.standard_normal(shape) + (rng.random(shape) < 1e-4) * (30 if edited else 20)

    return {"system": preset("heat-demo", noise=Noise(lambda y, r: (y - r) ** 2, sample))}


def loss_of_small_residuals(preset, edited):
    def loss(y, readings):
        return jnp.maximum((y - readings) ** 2, 1e-3 if edited else 0)

    return {"system": preset("heat-demo", noise=Noise(loss, lambda rng, shape: rng.standard_normal(shape)))}


def decoder_at_high_snr(preset, edited):
    def mine(system, y, s0, sigma):
        return jnp.where(edited & (sigma < 0.1), -1, 1) * y[24:175:25]

    return {"system": preset("heat-demo"), "decoders": mine}


EDITS = {
    power: "the channel's solver has changed",
    noisier_link: "the noise along the channel has changed",
    rare_impulses: "the noise at the sensors has changed",
    decoder_at_high_snr: "decoder mine has changed",
    in_the_model_alone: "solver .* in the model of peak has changed",
    in_a_receiver_alone: "solver .* in the model of mine has changed",
    clipped_past_the_words: "the channel's solver .* has changed",
    other_gradient: "the channel's gradient has changed",
    loss_of_small_residuals: "loss.* has changed",
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.slow_after(4)
def test_an_edit_of_a_users_code_is_refused_in_plain_words(preset, tmp_path, edit):
    def run(edited):
        options = {"snr_db": [0, 30], "decoders": "peak", "words": 2000 if edit is rare_impulses else 8}
        return ber(**options | edit(preset, edited), out=tmp_path / "f.csv")

    first = run(edited=False)
    assert run(edited=False) == first
    with pytest.raises(InputError, match=EDITS[edit]):
        run(edited=True)
    assert load_results(tmp_path / "f.csv") == first


def test_a_harmless_rewrite_resumes(preset, tmp_path):
    first = ber(through(preset, lambda u: u - 0.5 * u**3), 0, "peak", words=8, out=tmp_path / "f.csv")
    assert ber(through(preset, lambda u: u * (1 - u * u / 2)), 0, "peak", words=8, out=tmp_path / "f.csv") == first


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_second_run_on_one_file_is_refused(preset, tmp_path, overwrite):
    is_running, may_end = threading.Event(), threading.Event()

    def waiting(rng, shape):
        if (tmp_path / "f.csv").exists():
            is_running.set()
            may_end.wait(60)
        return rng.standard_normal(shape)

    system = preset("heat-demo", noise=Noise(lambda y, r: (y - r) ** 2, waiting))
    first = threading.Thread(target=ber, args=(system, 0, "peak"), kwargs={"words": 8, "out": tmp_path / "f.csv"})
    first.start()
    assert is_running.wait(60)
    with pytest.raises(InputError, match="another run is writing"):
        ber(preset("heat-demo"), 3, "peak", words=8, out=tmp_path / "." / "f.csv", overwrite=overwrite)
    may_end.set()
    first.join()
    assert [(point.snr_db, point.words) for point in load_results(tmp_path / "f.csv").points] == [(0, 8)]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["f.csv", "f.csv.json"]


@pytest.fixture
def open_elsewhere(monkeypatch):
    """As on Windows, the file cannot be replaced the first so many times."""

    def hold(name, times):
        refusals = iter(range(times))
        real_replace = os.replace

        def replace_unless_open(source, target):
            if Path(target).name == name and next(refusals, None) is not None:
                raise PermissionError(13, "Access is denied")
            real_replace(source, target)

        monkeypatch.setattr(os, "replace", replace_unless_open)

    return hold


@pytest.mark.parametrize("name", ["f.csv", "f.csv.json"])
def test_a_save_is_tried_again_while_a_file_is_open(preset, tmp_path, open_elsewhere, name):
    open_elsewhere(name, times=2)
    results = ber(preset("heat-demo"), 0, "peak", words=8, out=tmp_path / "f.csv")
    assert load_results(tmp_path / "f.csv") == results
    assert "peak,0,8," in (tmp_path / "f.csv").read_text()


def test_a_table_that_stays_open_loses_no_count(preset, tmp_path, open_elsewhere, monkeypatch):
    open_elsewhere("f.csv", times=1000)
    with pytest.warns(UserWarning, match="open in another program"):
        results = ber(preset("heat-demo"), 0, "peak", words=8, out=tmp_path / "f.csv")
    monkeypatch.undo()
    assert ber(preset("heat-demo"), 0, "peak", words=8, out=tmp_path / "f.csv") == results
    assert "peak,0,8," in (tmp_path / "f.csv").read_text()


@pytest.mark.parametrize("stage", ["propagate", "waveform", "observe", "loss"])
def test_a_system_that_overrides_a_stage_is_refused(preset, stage):
    heat = preset("heat-demo")
    parts = {"code": heat.code, "channel": heat.channel, "positions": heat.positions, "pulse_width": 0.2}
    mixin = type("Mixin", (), {stage: lambda self, *arguments: 0})
    with pytest.raises(InputError, match=f"Mine overrides {stage}"):
        type("Mine", (mixin, pdecode.System), {})(**parts)
    harmless = type("Mine", (pdecode.System,), {"describe": lambda self: "mine"})(**parts)
    assert np.array_equal(harmless.transmit(np.ones(7)), heat.transmit(np.ones(7)))
