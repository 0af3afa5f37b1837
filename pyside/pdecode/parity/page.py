"""A parity report as one self-contained HTML page. Everything that came from a port is escaped."""

import base64
import io
from html import escape

import numpy as np
from matplotlib.figure import Figure

from pdecode.comparing.compare import Verdict, row_errors
from pdecode.comparing.stages import limit_of
from pdecode.parity.report import Report, printable

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em; color: #222 }
h1 { font-size: 1.4em; overflow-wrap: anywhere } h2 { font-size: 1.1em; margin: 1.5em 0 0 }
table { border-collapse: collapse } td, th { padding: .2em 1em; border-bottom: 1px solid #ccc; text-align: left }
div { border-left: 5px solid #009e73; padding: .1em 1em; background: #f4f4f4; overflow-wrap: anywhere }
div.fails { border-color: #d55e00 } img { max-width: 100% }
"""


def _picture(verdict: Verdict, precision: str) -> str:
    """The two outputs overlaid, and their difference."""
    assert verdict.got is not None
    case, want = verdict.case, verdict.case.expected(verdict.stage)
    figure = Figure((9, 2.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    got, shown = (np.where(np.abs(x) < 1e100, x, np.nan) for x in (verdict.got, want))
    if want.ndim == 2:
        x, label, errors = np.arange(len(want)), "iteration", row_errors(verdict.got, want, precision)
    else:
        on_grid = verdict.stage not in ("potential_gradient", "transmit")
        x, label = (case.p["grid"], "position") if on_grid else (np.arange(1, len(want) + 1), "entry")
        errors = np.abs(got - want) / max(np.abs(want).max(), 1e-290)
    parts = {"": np.real} if np.isrealobj(want) else {" (real)": np.real, " (imaginary)": np.imag}
    for (name, part), colour in zip(parts.items(), ("#0072b2", "#e69f00")):
        left.plot(x, part(shown), color=colour, linewidth=1)[0].set_label(f"JAX{name}")
        left.plot(x, part(got), "o", color=colour, markersize=3.5, fillstyle="none")[0].set_label(f"other{name}")
    left.set(xlabel=label, ylabel=verdict.stage)
    left.legend(fontsize=7)
    right.semilogy(x, np.clip(errors, 1e-18, 1e18), ".-", color="#d55e00", linewidth=1)
    right.axhline(limit_of(verdict.stage, precision), color="black", linestyle="--", linewidth=1, label="limit")
    right.set(xlabel=label, ylabel="relative error (0 at 1e-18)")
    right.legend(fontsize=7)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    source = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="Both outputs, and the error against {label}" src="data:image/png;base64,{source}">'


def page(report: Report) -> str:
    head, *rows = report._table()
    title = escape(printable(f"JAX against {report._title}"))
    body = [
        f"<h1>{title}</h1>",
        f'<div class="{"agrees" if report.agree else "fails"}">',
        *(f"<p>{escape(line)}</p>" for line in report._findings()),
        "</div><h2>Stages</h2><table>",
        "<tr>" + "".join(f"<th>{cell}</th>" for cell in head) + "</tr>",
        *("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows),
        "</table>",
    ]
    for stage, verdicts in report._verdicts.items():
        drawable = [v for v in verdicts if v.fault in (None, "value", "nan")]
        if drawable:
            worst = max(drawable, key=lambda v: (v.fault is not None, 1e-8 < np.abs(v.case.s0).max() <= 1, v.error))
            body += [f"<h2>{stage}</h2><p>{worst.case.summary}</p>", _picture(worst, report._precision)]
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"<style>{_STYLE}</style>\n" + "\n".join(body) + "\n</html>\n"
    )
