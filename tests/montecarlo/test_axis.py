"""Sweeps of a setting."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

from pdecode import InputError, ber, load_results, plot_ber
from pdecode.cli.options import swept_setting
from pdecode.montecarlo import sweep as sweeping


def counts(points):
    return [replace(point, seconds=0, setting=None, value=None) for point in points]


@pytest.mark.parametrize(("key", "values"), [("spacing", [1.25, 0.5]), ("diffusivity", [0.2, 0.05])])
@pytest.mark.parametrize("level", [{"snr_db": 3}, {"ebn0_db": 8}])
def test_each_point_is_that_of_its_system_alone(preset, key, values, level):
    options = {"decoders": ["peak", "gf"], "target_errors": 30, **level}
    results = ber(preset("heat-demo"), sweep={key: values}, **options)
    alone = [point for value in values for point in ber(preset("heat-demo", **{key: value}), **options).points]
    assert counts(results.points) == counts(alone)
    assert [(point.setting, point.value) for point in results.curve("gf")] == [(key, v) for v in sorted(values)]


def test_the_model_keeps_its_own_settings_and_follows_the_rest(cli, preset):
    line = "ber heat-demo --snr-db 3 --words 200 --out f.csv --overwrite --sweep diffusivity=0.1 --model-set"
    system = preset("heat-demo", diffusivity=0.1)
    for key, value in ("diffusivity", 0.2), ("gamma", 0.5):
        assert cli(line, f"{key}={value}").status == 0
        alone = ber(system, 3, words=200, model=system.replace(**{key: value}))
        assert counts(load_results("f.csv").points) == counts(alone.points)


def test_the_command_saves_and_draws(cli):
    ran = cli("ber heat-demo --snr-db 3 --decoders peak --words 50 --sweep Steps=100:50:-50 --out f.csv --plot f.png")
    assert ran.out.split()[:3] == ["decoder", "steps", "SNR"]
    assert [row["steps"] for row in csv.DictReader(Path("f.csv").read_text().splitlines())] == ["100", "50"]
    assert json.loads(Path("f.csv.json").read_text())["settings"]["sweep"] == {"steps": [100, 50]}
    results = load_results("f.csv")
    axes = plot_ber(results).axes[0]
    assert axes.get_xlabel() == "steps"
    assert axes.lines[0].get_xydata().tolist() == [[point.value, point.ber] for point in results.curve("peak")]
    assert cli("ber heat-demo --snr-db 3 --decoders peak --words 50 --sweep steps=100,40 --out f.csv").refused("other")


def test_an_interrupted_sweep_resumes_beside_the_users_notes(preset, tmp_path, monkeypatch):
    def run(name):
        sweep = {"dt": [1e-9, 2e-9, 5e-3]}
        return ber(preset("heat-demo"), 0, "peak", sweep=sweep, words=2048, batch_size=1024, out=tmp_path / name)

    def interrupt(_, rows, row):
        if row[0].value == 2e-9:
            raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(sweeping.Progress, "show", interrupt)
        run("f.csv")
    assert [point.words for point in load_results(tmp_path / "f.csv").points] == [2048, 1024, 0]
    header, first, second = (tmp_path / "f.csv").read_text().splitlines()
    (tmp_path / "f.csv").write_text(f"{header}\n{second},mine\n{first}")
    assert counts(run("f.csv").points) == counts(run("unbroken.csv").points)
    header, first, second, third = (tmp_path / "unbroken.csv").read_text().splitlines()
    assert (tmp_path / "f.csv").read_text().splitlines() == [header, f"{second},mine", first, third]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--snr-db 0 --sweep difusivity=1,2", "did you mean 'diffusivity'"),
        ("--snr-db 0 --sweep diffusivity=0.1,9", "with diffusivity = 9"),
        ("--snr-db 0 --sweep iterations=1:2:0.5", "whole number"),
        ("--snr-db 0 --sweep noise=1,2", "not a number"),
        ("--snr-db 0 --sweep gamma=1,1", "repeats"),
        ("--snr-db 0 --sweep gamma", "KEY=LIST"),
        ("--snr-db 0 --sweep gamma=1 --sweep beta=1", "one KEY=LIST"),
        ("--snr-db 0 --sweep snr_db=1", "no setting"),
        ("--snr-db 0,1 --sweep gamma=1,2", "one noise level"),
        ("--sweep gamma=1,2", "--snr-db"),
        ("--snr-db 0 --plot f.png --plot-axis setting", "--sweep"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(cli, options, words):
    assert cli(f"ber heat-demo --out f.csv {options}").refused(words)
    assert not list(Path().iterdir())


def test_a_model_that_cannot_follow_the_sweep(preset):
    with pytest.raises(InputError, match="dictionary"):
        ber(preset("heat-demo"), 0, sweep={"gamma": [1]}, model=preset("heat-demo"))


def test_a_range_of_tiny_values_keeps_its_digits():
    assert swept_setting(None, None, ["dt=1e-12:3e-12:1e-12,0.1:0.3:0.1"]) == {
        "dt": [1e-12, 2e-12, 3e-12, 0.1, 0.2, 0.3]
    }
