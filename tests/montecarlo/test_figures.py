"""Figures for a paper, and tables in a notebook."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from pdecode import Point, Receiver, ber, load_results, plot_ber
from pdecode.montecarlo.saved_curves import saved_curves


def curve(last_with_errors):
    points = []
    for snr_db in range(8):
        errors = round(3000 * 0.3 ** (4 * snr_db / last_with_errors)) if snr_db <= last_with_errors else 0
        points.append(Point("", snr_db, 10, 10_000, errors, errors, 0, errors, min(errors, 1)))
    return points


def legend_of(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


@pytest.mark.parametrize("label", ["a", "Algorithm 1 on a model of a quarter of the samples and a tenth of the steps"])
def test_at_a_columns_width_nothing_covers_anything(label):
    figure = plot_ber({f"{label} {last}": curve(last) for last in (5, 2, 7, 3, 4, 6)}, width=3.5)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    legend, plot = axes.get_legend().get_window_extent(), axes.get_window_extent()
    assert figure.get_figwidth() == 3.5
    assert not legend.overlaps(plot)
    assert all(figure.bbox.contains(*corner) for corner in legend.corners())
    assert min(plot.width / 2.7, plot.height / 1.8) > figure.dpi
    assert min(text.get_fontsize() for text in [*axes.get_legend().get_texts(), *axes.get_yticklabels()]) >= 8

    with_errors, marks = axes.lines[:6], axes.lines[6:]
    heights = [line.get_ydata()[0] for line in marks]
    assert [line.get_xdata()[0] for line in marks] == [3, 4, 5, 6, 7]
    assert heights == sorted(heights)
    assert max(heights) < min(min(line.get_ydata()) for line in with_errors)
    pixels = axes.transData.transform([(7, height) for height in heights])[:, 1]
    assert min(abs(a - b) for a, b in combinations(pixels, 2)) > 4 / 72 * figure.dpi


def test_a_figure_without_any_error_is_drawn():
    figure = plot_ber({"a": curve(2)[3:]})
    figure.draw_without_rendering()
    assert legend_of(figure) == ["a", "no errors"]


def test_a_label_from_python_may_hold_mathematics_and_one_from_a_file_stays_text(preset, tmp_path):
    names = [r"$\eta = 0.1$", r"$\nonsense$", "_mine"]
    for _ in ("counted", "resumed"):
        results = ber(
            preset("heat-demo"), 0, [Receiver("peak", name) for name in names], words=9, out=tmp_path / "f.csv"
        )
        assert legend_of(plot_ber(results, tmp_path / "f.svg")) == [r"$\eta = 0.1$", r"\$\nonsense\$", " _mine"]
    assert legend_of(plot_ber(load_results(tmp_path / "f.csv")))[0] == r"\$\eta = 0.1\$"


def test_the_command_draws_several_files(cli):
    for flags in ("--out a.csv", "--out b.csv --set diffusivity=0.1", "--out c.csv --sweep diffusivity=0.1,0.2"):
        assert cli(f"ber heat-demo --snr-db 0 --decoders peak --words 20 {flags}").status == 0
    assert cli("plot a.csv a.csv.json b.csv --out f.png --width 3.5 --rate wer --axis ebn0").status == 0
    assert imread("f.png").shape[1] == 700
    assert list(saved_curves(["a.csv", "a.csv.json", "b.csv"])) == ["a: peak", "b: peak"]
    assert cli("plot a.csv c.csv --out g.png").refused("diffusivity", "one axis")
    assert cli("plot a.csv --out g.png --width 100").refused("2.5 to 20")
    assert cli("plot a.csv --out g.doc").refused("figure format")
    assert cli("plot none.csv --out g.png").refused("none.csv")
    assert not list(Path().glob("g.*"))


def test_a_notebook_gets_short_tables_in_which_names_stay_text(preset):
    results = ber(preset("heat-demo"), np.arange(70), Receiver("peak", "<b>mine"), words=1)
    page = results._repr_html_()
    assert ("&lt;b&gt;mine" in page, "<b>mine" in page, page.count("<tr>")) == (True, False, 61)
    assert "10 more rows" in page
    assert len(repr(results)) < 80
    page = preset("heat", code="ldpc-96-48")._repr_html_()
    assert "<td>diffusivity</td><td>0.01</td>" in page
    assert len(page) < 1500
