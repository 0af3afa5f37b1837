import csv
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pdecode.paper
from pdecode import InputError, Point, ber, load_results
from pdecode.montecarlo.gains import crossing
from pdecode.paper.claims import contest
from pdecode.paper.kerr import turn_by_the_noise
from pdecode.paper.published import Published, load_published


def curve(*errors):
    """A point for each count, 1 dB apart. No word has more than one wrong bit."""
    points = []
    for snr_db, count in enumerate(errors):
        counts = {"bit_errors": count, "word_errors": count, "squared_errors": count}
        points.append(Point("x", snr_db, n=10, words=10_000, worst_word=1, **counts))
    return points


@pytest.mark.slow
def test_a_quick_run(cli):
    Path("read.csv").write_text("figure,decoder,snr_db,ber\nfig4,peak,3,0.2\nfig5,gf,3,1e-9\n")
    assert cli("reproduce --quick --out d --published read.csv").status == 0
    for name in ("fig1", "fig3", "fig4", "fig5"):
        assert Path(f"d/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(f"d/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert "\ngf-10," in Path("d/fig5.csv").read_text()
    rows = csv.DictReader(Path("d/fig4.csv").read_text().splitlines())
    row = next(row for row in rows if "beta" in row["command"])
    assert cli(row["command"].removeprefix("pdecode"), "--out", "again.csv").status == 0
    assert load_results("again.csv").points[0].bit_errors == int(row["bit_errors"])
    report = Path("d/report.md").read_text()
    assert "beats peak detection | **holds**" in report
    assert "(tested on `ls`) | **holds in part**" in report  # Algorithm 1 wins only at low SNR
    assert "(`ls`) beats Algorithm 1**" in report
    assert "Fig. 5, beyond the paper's claims: Algorithm 1 beats a linear receiver | **does not hold**" in report
    assert "does not show that decoding through the nonlinear solver pays" in report
    assert "| `splitting dispersion-outside` |" in report
    assert "fig5, `gf`: The table disagrees" in report
    assert "No Julia ran" in report
    assert "outside our curve" in report
    gap = float(report.split("| 2.00e-01 | ")[1].split()[0])
    assert gap == pytest.approx(3.94 - 3, abs=0.3)  # peak detection's closed form is 0.2 at 3.94 dB
    assert cli("reproduce --no-julia --out d").err.count("other settings") == 1
    assert Path("d/report.md").read_text() == report


def test_the_noises_kerr_phase_explains_a_ber_above_one_half():
    turn = turn_by_the_noise(-5, seed=0)
    assert turn.measured == pytest.approx(turn.predicted, rel=0.15)
    assert turn.ber_turned_back < 0.4 < 0.6 < turn.ber


def test_a_users_own_report_is_left_alone(cli):
    Path("report.md").write_text("mine")
    assert cli("reproduce --quick --out .").refused("report.md", "--overwrite")


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [((10, 10), "holds"), ((900, 900), "does not hold"), ((10, 900), "holds in part"), ((95, 105), "undecided")],
)
def test_verdicts_follow_the_counts(ours, verdict):
    assert contest(curve(*ours), curve(100, 100)).verdict == verdict


def test_the_code_asks_for_just_the_passages_that_the_template_has():
    folder = Path(pdecode.paper.__file__).parent
    groups = tomllib.loads((folder / "report.toml").read_text("utf-8"))
    del groups["page"]
    written = set()
    for group, passages in groups.items():
        written.update(f"{group}.{name}" for name in passages)
    asked_for = set()
    for source in folder.glob("*.py"):
        asked_for.update(re.findall(r'(?:passage|_beats)\(\s*"(\w+\.\w+)"', source.read_text("utf-8")))
    assert asked_for == written


def test_reading_an_snr_off_a_curve():
    assert crossing(curve(1000, 10, 0), 1e-3).value == pytest.approx(0.5)
    assert crossing(curve(1000, 10, 0), 1e-5) is None


def test_its_standard_error_is_the_scatter_of_such_readings(preset):
    system = preset("heat-demo")
    readings = [crossing(ber(system, [0, 8], "peak", words=300, seed=seed).points, 0.2) for seed in range(60)]
    values, errors = np.array(readings).T
    assert values.std() == pytest.approx(errors.mean(), rel=0.25)


def test_published_points_from_a_spreadsheet(tmp_path):
    text = "Read off, 2026\r\n\r\nBER;SNR (dB);Curve;Figure;Iterations\r\n1,5E-03;-2,5;Proposed;Fig. 5;10\r\n;;;;\r\n"
    (tmp_path / "p.csv").write_bytes(text.encode("utf-16"))
    assert load_published(tmp_path / "p.csv") == [Published("fig5", "gf-10", -2.5, 0.0015)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("4,gf,1,2", "at most 1"),
        ("4,=cmd(),1,0.1", "unknown decoder"),
        ("4,gf,1,5,0,1", "6 values"),
        ("6,gf,1,0.1", "figure"),
    ],
)
def test_bad_published_points(tmp_path, row, words):
    (tmp_path / "p.csv").write_text(f"figure,decoder,snr_db,ber\n{row}")
    with pytest.raises(InputError, match=f"line 2.*{words}"):
        load_published(tmp_path / "p.csv")
