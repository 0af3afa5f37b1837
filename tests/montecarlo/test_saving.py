import csv
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import jax.numpy as jnp
import pytest

from pdecode import CustomChannel, InputError, ber, load_results
from pdecode.decoders.catalogue import REVISIONS
from pdecode.montecarlo.csv_file import CsvFile

STORED = Path(__file__).parents[1] / "stored"
# A shell's background job inherits a SIGINT that is ignored, so ask for the usual Ctrl-C.
COMMAND = "import signal, pdecode.cli; signal.signal(signal.SIGINT, signal.default_int_handler); pdecode.cli.run()"


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_files_and_the_table(cli, tmp_path):
    ran = cli("ber heat --snr-db -2,20 --decoders gf,peak --words 300 --seed 3 --out f.csv --plot f.png")
    table, saved = rows(tmp_path / "f.csv"), load_results("f.csv")
    assert ran.status == 0
    assert "left" in ran.err
    assert "< 1.22e-02" in ran.out
    assert " ".join(table[0]) == "decoder snr_db words bit_errors word_errors diverged ber ber_low ber_high wer ebn0_db"
    assert [int(row["bit_errors"]) for row in table] == [p.bit_errors for p in saved.points]
    assert (saved.settings["seed"], saved.settings["system"]["diffusivity"], saved.complete) == (3, 0.01, True)
    assert "jax" in saved.versions[0]
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.slow
def test_a_stopped_run_resumes_to_the_counts_of_an_unbroken_one(preset, tmp_path, stop, status):
    out, words = tmp_path / "f.csv", 400_000
    line = f"ber heat --snr-db 4,5 --words {words} --threads 1 --out".split()
    with subprocess.Popen(
        [sys.executable, "-c", COMMAND, *line, out],
        stderr=subprocess.PIPE,
    ) as process:
        while process.poll() is None and not (out.exists() and rows(out)):
            time.sleep(0.02)
        process.send_signal(getattr(signal, stop))
        assert b"Traceback" not in process.communicate()[1]
    partial = load_results(out)
    assert process.returncode == status
    assert partial.points[0].words > 0
    assert not partial.complete
    ber(preset("heat"), [4, 5], words=words, out=out)
    ber(preset("heat"), [4, 5], words=words, out=tmp_path / "unbroken.csv")
    assert rows(out) == rows(tmp_path / "unbroken.csv")


@pytest.mark.parametrize(
    "change", ["--seed 1", "--set gamma=0.2", "--code bch-15-7", "--precision float32", "--words 11"]
)
def test_other_settings_are_never_mixed_in(cli, tmp_path, change):
    line = "ber heat-demo --snr-db 0 --decoders peak --words 10 --out f.csv "
    cli(line)
    before = [path.read_bytes() for path in sorted(tmp_path.iterdir())]
    assert cli(line + change).refused("other settings", "--overwrite")
    assert [path.read_bytes() for path in sorted(tmp_path.iterdir())] == before
    assert cli(line + change + " --overwrite").status == 0


@pytest.mark.parametrize(
    ("name", "text"), [("f.csv", "my notes"), ("f.csv.json", "{"), ("f.csv.json", '{"format": 99}')]
)
def test_a_file_that_is_not_ours_is_left_alone(cli, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert cli("ber heat --snr-db 0 --out f.csv").refused(name)
    assert (tmp_path / name).read_text() == text


def test_another_custom_channel_counts_as_other_settings(preset, tmp_path):
    def run(function):
        system = replace(preset("heat-demo"), channel=CustomChannel(function, samples=199, dx=0.05))
        return ber(system, 0, "peak", words=10, out=tmp_path / "f.csv")

    assert run(jnp.tanh) == run(lambda u: jnp.tanh(u))
    with pytest.raises(InputError, match="the channel's solver has changed"):
        run(jnp.sin)


def test_results_of_format_1_still_resume(preset, tmp_path):
    """The stored run was interrupted part-way. It also pins the random words of format 1."""
    stored = STORED / "interrupted.csv.json"
    (tmp_path / "f.csv.json").write_bytes(stored.read_bytes())
    assert 0 < load_results(stored).points[0].words < 2000
    resumed, fresh = (ber(preset("heat-demo"), 0, words=2000, out=tmp_path / name) for name in ("f.csv", "g.csv"))
    assert replace(resumed.points[0], seconds=0) == replace(fresh.points[0], seconds=0)


def test_results_of_format_2_resume_though_the_fibre_has_gained_settings(preset, tmp_path):
    (tmp_path / "f.csv.json").write_bytes((STORED / "interrupted-fibre-format-2.csv.json").read_bytes())
    with pytest.raises(InputError, match="splitting was 'kerr-outside'"):
        ber(preset("nlse", splitting="kerr-first"), 0, "backprop", words=100, out=tmp_path / "f.csv")
    resumed, fresh = (ber(preset("nlse"), 0, "backprop", words=100, out=tmp_path / name) for name in ("f.csv", "g.csv"))
    assert replace(resumed.points[0], seconds=0) == replace(fresh.points[0], seconds=0)
    assert resumed.versions[0]["pdecode"] == "0.2.0"


def test_an_unfinished_sweep_of_the_first_turbo_is_not_continued(cli, tmp_path):
    (tmp_path / "f.csv.json").write_bytes((STORED / "interrupted-turbo-format-2.csv.json").read_bytes())
    ran = cli("ber awgn --code hamming-7-4 --snr-db 0 --decoders turbo --words 2000 --out f.csv")
    assert ran.refused("unfinished", "turbo", "--overwrite")
    assert load_results("f.csv").points[0].words == 1024


def test_results_of_format_2_still_open():
    (point,) = load_results(STORED / "results-format-2.csv.json").points
    assert (point.decoder, point.words, point.ebn0_db) == ("bp", 100, 1)


def test_counts_that_another_program_saved_as_decimals(cli, tmp_path):
    line, state = "ber heat-demo --snr-db 0 --decoders peak --words 10 --out f.csv", tmp_path / "f.csv.json"
    first = cli(line)
    state.write_text(json.dumps(json.loads(state.read_text(), parse_int=float)))
    assert cli(line)[:2] == first[:2]
    state.write_text(state.read_text().replace('"words": 10,', '"words": 10.5,'))
    assert cli(line).refused("f.csv.json", "whole number")


@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8"), (";", "utf-8-sig"), ("\t", "utf-16")])
def test_a_rerun_keeps_what_the_user_added_to_the_table(cli, tmp_path, delimiter, encoding):
    line, out = "ber heat-demo --snr-db 0,1.5 --decoders peak --words 10 --out f.csv", tmp_path / "f.csv"
    cli(line)
    header, first, second = csv.reader(out.read_text().splitlines())
    edited = [["My run"], ["note", *header], ["a, b; é", *second], ["=1+1", *first], ["by hand", "theory", "0"]]
    with out.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(edited)
    assert cli(line).status == 0
    kept = list(csv.reader(out.read_text(encoding).splitlines(), delimiter=delimiter))
    assert [row[: len(want)] for row, want in zip(kept, edited, strict=True)] == edited


@pytest.mark.parametrize(
    ("note", "encoding"),
    [
        ("測定ソフト、表", "cp932"),
        ("замер Ђ…", "cp1251"),
        ("備註 許功蓋", "big5"),
        ("がぬ、あ", "iso2022_jp"),
        ("5\xa0mm − 1\u200b", "utf-8-sig"),
        ("замер", "utf-16"),
        ("\ufeffзамер", "utf-16-be"),
        ("замер", "utf-32"),
    ],
)
@pytest.mark.parametrize("delimiter", ",;")
def test_resuming_keeps_the_bytes_of_a_users_notes(preset, tmp_path, note, encoding, delimiter):
    def saved(table):
        header, row = table.replace(",", delimiter).splitlines()
        lines = [note, f'"{note}"{delimiter}{header}', f'{note}{delimiter}{row}{delimiter}"a\n""{note}"""']
        return "\r\n".join(lines).encode(encoding)

    out, stored = tmp_path / "f.csv", STORED / "interrupted.csv.json"
    (tmp_path / "f.csv.json").write_bytes(stored.read_bytes())
    CsvFile(out, overwrite=True).write(load_results(stored).points)
    out.write_bytes(saved(out.read_text()))
    for name in ("f.csv", "unbroken.csv"):
        ber(preset("heat-demo"), 0, words=2000, out=tmp_path / name)
    assert out.read_bytes() == saved((tmp_path / "unbroken.csv").read_text())


@pytest.mark.parametrize("finished", [True, False])
def test_counts_of_an_earlier_algorithm_are_shown_but_never_continued(preset, tmp_path, monkeypatch, finished):
    state = tmp_path / "f.csv.json"
    state.write_bytes((STORED / "interrupted.csv.json").read_bytes())
    if finished:
        ber(preset("heat-demo"), 0, words=2000, out=tmp_path / "f.csv")
    before, kept = load_results(state), state.read_bytes()
    monkeypatch.setitem(REVISIONS, "gf", 2)
    if finished:
        with pytest.warns(UserWarning, match="algorithm of gf") as caught:
            assert ber(preset("heat-demo"), 0, words=2000, out=tmp_path / "f.csv") == before
        assert caught[0].filename == __file__
    else:
        with pytest.raises(InputError, match="algorithm of gf"):
            ber(preset("heat-demo"), 0, words=2000, out=tmp_path / "f.csv")
    assert state.read_bytes() == kept


def test_a_setting_that_old_results_lack_had_its_default(preset, tmp_path):
    (tmp_path / "f.csv.json").write_bytes((STORED / "interrupted.csv.json").read_bytes())
    with pytest.raises(InputError, match="bp_iterations was 100 and is now 5"):
        ber(preset("heat-demo", bp_iterations=5), 0, words=2000, out=tmp_path / "f.csv")


def test_a_changed_decoder_of_the_users_counts_as_other_settings(preset, tmp_path):
    def run(threshold):
        def mine(system, y, s0, sigma):
            return jnp.sign(y[24:175:25] - threshold)

        return ber(preset("heat-demo"), 30, mine, words=10, out=tmp_path / "f.csv")

    assert run(0.0) == run(0.0)
    with pytest.raises(InputError, match="decoder mine has changed"):
        run(0.02)


def test_progress_in_a_log_is_plain_lines(cli):
    log = cli("ber heat-demo --snr-db 0,1 --decoders peak --words 10").err
    assert "\r" not in log
    assert [line.split(", ")[1] for line in log.splitlines()] == ["10 words", "20 words"]
