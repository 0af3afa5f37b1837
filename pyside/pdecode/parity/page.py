"""A parity report as one self-contained HTML page. Everything that came from a port is escaped."""

import base64
from html import escape

from pdecode.parity import wording
from pdecode.parity.failures import Failure
from pdecode.parity.inputs.options import Options
from pdecode.parity.judging.verdict import Verdict
from pdecode.parity.plots import picture

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em; color: #222 }
h1 { font-size: 1.4em; overflow-wrap: anywhere } h2 { font-size: 1.1em; margin: 1.5em 0 .4em }
table { border-collapse: collapse } td, th { padding: .2em 1em; border-bottom: 1px solid #ccc; text-align: left }
div { border-left: 5px solid #009e73; padding: .3em 1em; background: #f4f4f4; overflow-wrap: anywhere }
div.fails { border-color: #d55e00 } div.incomplete { border-color: #e69f00 } div.follows { border-color: #999 }
p { margin: .3em 0 } pre { overflow-x: auto; margin: .5em 0 } img { max-width: 100%; margin-top: .5em }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _image(verdict: Verdict) -> str:
    if verdict.got is None or verdict.fault not in (None, "value", "nan"):
        return ""
    source = base64.b64encode(picture(verdict)).decode()
    return f'<img alt="Both outputs of {verdict.stage}, and their difference" src="data:image/png;base64,{source}">'


def _paragraphs(lines: list[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def _row(cells: list[str], tag: str) -> str:
    tagged = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
    return f"<tr>{tagged}</tr>"


def _table(cells: list[list[str]]) -> list[str]:
    head, *rows = cells
    lines = ["<h2>Stages</h2><table>", _row(head, "th")]
    lines += [_row(row, "td") for row in rows]
    lines.append("</table>")
    return lines


def _failing(failure: Failure, options: Options) -> str:
    lines = [wording.headline(failure), *wording.diagnosis_lines(failure), *wording.case_lines(failure, options)]
    text = _paragraphs(lines)
    if failure.diagnosis.read_back:
        read_back = "\n".join(failure.diagnosis.read_back)
        text += f"<pre>{escape(read_back)}</pre>"
    style = "follows" if failure.diagnosis.follows_from else "fails"
    return f'<div class="{style}">{text}</div>{_image(failure.verdict)}'


def _summary(failure: Failure) -> str:
    diagnosis = failure.diagnosis
    if diagnosis.follows_from:
        return f"{failure.stage} follows from {diagnosis.follows_from}."
    if diagnosis.parts:
        return f"{failure.stage} fails: {', '.join(diagnosis.parts)}."
    return f"{failure.stage} fails: {failure.outcome}."


def _style(tallies: wording.Tallies) -> str:
    if any(tally.failures for tally in tallies.values()):
        return "fails"
    if wording.gap_sentences(tallies):
        return "incomplete"
    return "agrees"


def page(
    heading: str,
    closing_lines: list[str],
    table: list[list[str]],
    tallies: wording.Tallies,
    failures: list[Failure],
    options: Options,
) -> str:
    title = escape(heading)
    failing = {failure.stage: failure for failure in failures}
    summary = _paragraphs([*map(_summary, failures), *closing_lines])
    body = [f'<h1>{title}</h1><div class="{_style(tallies)}">{summary}</div>', *_table(table)]
    for stage, tally in tallies.items():
        if stage in failing:
            body += [f"<h2>{stage}</h2>", _failing(failing[stage], options)]
        elif tally.is_checked and tally.example:
            shown = escape(tally.example.case.summary)
            body += [f"<h2>{stage}</h2>", f"<p>A case that agrees: {shown}</p>", _image(tally.example)]
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<style>{_STYLE}</style>\n" + "\n".join(body) + "\n</html>\n"
    )
