import io

import numpy as np
import pytest
from matplotlib import colormaps, colors, image

from bugs import NAMED
from mutation import RIGHT_PORT
from pdecode.parity import check
from pdecode.parity.inputs.case import with_formulas
from pdecode.parity.judging.compare import judge_output
from pdecode.parity.plots import picture
from stand_ins import cases_of_a_check

pytestmark = pytest.mark.filterwarnings("error")


def test_the_page_is_self_contained_and_keeps_text_as_text(tmp_path):
    port = tmp_path / "<img src=x>.py"
    port.write_text(RIGHT_PORT.read_text() + "\ndef propagate(p, u0):\n    raise ValueError('<script>\\x1b')\n")
    report = check(port, count=2, system="heat-demo", report_dir=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert not any(text in page for text in ("<script", "<img src=x", "http:", "\x1b"))
    assert "\x1b" not in str(report)
    assert page.count('src="data:image/png') == 4


def test_the_page_shows_the_case_that_was_diagnosed(tmp_path):
    report = check(NAMED["heat: dx not squared"].write(tmp_path), count=2, report_dir=tmp_path)
    section = (tmp_path / "report.html").read_text().partition("<h2>propagate")[2].partition("<h2>")[0]
    assert all(text in section for text in (report.failures[0]["case"], "stencil", "<pre>", "<img"))


def pixels_of(colour, png):
    return (np.abs(image.imread(io.BytesIO(png))[..., :3] - colors.to_rgb(colour)).max(2) < 0.03).sum()


@pytest.mark.parametrize("stage", ["propagate", "trajectory"])
def test_nan_is_marked_and_warns_of_nothing(stage):
    case = with_formulas(cases_of_a_check(count=2)[1])
    want = case.expected(stage)
    plain, lost, huge = (picture(judge_output(case, stage, x)) for x in (want, want * np.nan, want + 1e300))
    assert min(pixels_of("#d55e00", lost), pixels_of("#d55e00", huge)) > pixels_of("#d55e00", plain)


def test_each_symbol_has_its_colour():
    case = with_formulas(cases_of_a_check(count=2)[0])
    png = picture(judge_output(case, "trajectory", case.expected("trajectory")))
    assert all(pixels_of(colormaps["tab10"](j), png) > 30 for j in range(len(case.s)))
