"""Short tables for a notebook. Everything in them is shown as text, since some of it comes from users' files."""

from collections.abc import Iterable, Sequence
from html import escape

_MOST_ROWS = 60
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"  # or the notebook would typeset whatever stands between two $


def _row(cells: Sequence[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def html_table(rows: Sequence[Sequence[str]], title: str = "", remarks: Iterable[str] = ()) -> str:
    """The first row is the header."""
    header, *body = rows
    remarks = list(remarks)
    if len(body) > _MOST_ROWS:
        remarks.insert(0, f"{len(body) - _MOST_ROWS:,} more rows are left out here; print() shows them all.")
    parts = [f'<div class="{_NO_FORMULAS}">']
    if title:
        parts.append(f"<p><b>{escape(title)}</b></p>")
    parts += ["<table>", _row(header, "th"), *(_row(cells, "td") for cells in body[:_MOST_ROWS]), "</table>"]
    parts += [f"<p>{escape(remark)}</p>" for remark in remarks]
    return "\n".join([*parts, "</div>"])
