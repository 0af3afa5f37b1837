"""The matrices in a text file by name: plain tables, a script's literals, and what a session printed."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse

from pdecode.errors import InputError
from pdecode.files.displays import read_display
from pdecode.files.literals import NAMING, PROMPT, Literal, literals, without_conversions
from pdecode.files.tables import Table
from pdecode.files.text import Line, as_number, content_lines, holds_data, words_of
from pdecode.files.variables import Unreadable, Variables

_STATEMENT = re.compile(rf"[ \t]*(?P<prompt>{PROMPT} *)?(?:{NAMING}[ \t]*)?(?P<rest>.*)")
_CHANGE = re.compile(
    rf"(?:^|[;,])[ \t]*(?:{PROMPT} *)?([^\W\d][\w.]{{0,80}}) ?([(\[][^=]{{0,200}})?[ .+*^|&%-]{{0,3}}=(?!=)([^;]*)"
)
_SIZE = re.compile(r'[\s"(\[]*(\d{1,9})(?: ?[x×X] ?| by |[\s,;"]+)(\d{1,9})(?:[\s,;"]+\d{1,9})?[\s,;")\]]*')
_CAPTION = re.compile(r"\d+[×x]\d+( .*)?")
_MARK = "\0"  # stands for a literal among the lines; no text has one


@dataclass
class _Block:
    """The lines from one name to the next."""

    name: str = ""
    lines: list[Line] = field(default_factory=list)
    literal: Table | Unreadable | None = None


def _marked(text: str, found: list[Literal]) -> str:
    """The text with each literal cut down to a mark. Every line keeps its number."""
    pieces, at = [], 0
    for literal in found:
        pieces += [text[at : literal.start], _MARK, "\n" * text.count("\n", literal.start, literal.end)]
        at = literal.end
    return "".join(pieces) + text[at:]


def _blocks(text: str) -> list[_Block]:
    found = list(literals(text))
    lines = content_lines(_marked(text, found))
    found.reverse()
    blocks = [_Block()]
    for (number, whole), (_, below) in zip(lines, [*lines[1:], (0, "")]):
        for i, line in enumerate(whole.split(_MARK)):
            if i:
                blocks += [_Block(found[-1].name, literal=found.pop().value), _Block()]
            parts: Any = _STATEMENT.match(line)
            rest = parts["rest"].strip()
            if parts["prompt"] and not holds_data(line[parts.end("prompt") :]):
                asked_for = parts["name"] or (rest if rest.isidentifier() else "")
                blocks += [_Block(lines=[(number, line)]), _Block(asked_for)]
            elif parts["name"] and (not rest or _CAPTION.fullmatch(rest) or _is_row_like(rest, below)):
                blocks.append(_Block(parts["name"], [(number, rest)] if rest else []))
            elif parts["name"] and not holds_data(line) and any(holds_data(row) for _, row in blocks[-1].lines[-1:]):
                blocks.append(_Block(lines=[(number, line)]))  # a statement ends the table above it
            elif line.strip("; \t"):
                blocks[-1].lines.append((number, line))
    return blocks


def _is_row_like(text: str, below: str) -> bool:
    return holds_data(text) and len(words_of(text)) == len(words_of(below)) > 2 and holds_data(below)


def _take_size(block: _Block) -> tuple[int, int, int] | None:
    """Remove a line such as `3 7` or `3 x 7` from the top of the block. Returns its number and the two sizes."""
    rows = [line for line in block.lines[:50] if holds_data(line[1]) or _SIZE.fullmatch(line[1])]
    if not rows or len(rows[0][1]) > 10_000 or not (size := _SIZE.fullmatch(rows[0][1])):
        return None
    is_a_row = len(words_of(rows[0][1])) == len(words_of(rows[1][1])) if rows[1:] else bool(block.name)
    if max(int(size[1]), int(size[2])) < 2 or (is_a_row and holds_data(rows[0][1])):
        return None
    block.lines.remove(rows[0])
    return rows[0][0], int(size[1]), int(size[2])


def _of_size(value: Table | Unreadable, size: tuple[int, int, int] | None) -> Table | Unreadable:
    """A size may give the rows and the columns in either order, or n and k."""
    if size is None or isinstance(value, Unreadable):
        return value
    rows, n = value.shape
    if size[1:] in ((rows, n), (n, rows), (n, n - rows)):
        return value
    return Unreadable(f"line {size[0]} gives the size {size[1]} × {size[2]}, but the matrix below it is {rows} × {n}")


def _are_equal(a: Table | Unreadable, b: Table | Unreadable) -> bool:
    if isinstance(a, Unreadable) or isinstance(b, Unreadable) or a.shape != b.shape:
        return False
    return all(map(np.array_equal, scipy.sparse.find(a.values), scipy.sparse.find(b.values)))


def _define(variables: Variables, name: str, value: Table | Unreadable) -> None:
    last = next(reversed(variables.values()), None)
    if not name and last is not None and _are_equal(last, value):
        return  # the session's echo of what was typed
    if name in variables and not _are_equal(variables[name], value):
        called = f" called {name}" if name else ""
        value = Unreadable(f"it holds more than one matrix{called}; keep just one")
    variables[name] = value


def _note_changes(variables: Variables, computed: Variables, lines: list[Line]) -> None:
    """A variable that the script goes on to compute or to change is not the matrix that it spells out."""
    for number, line in lines:
        for name, index, expression in _CHANGE.findall(line):
            source = without_conversions(expression)
            if source and source in variables and not index:
                variables[name] = variables[source]
            elif index or name in variables or as_number(source) is None:
                variables.pop(name, None)
                computed[name] = Unreadable(f"line {number} computes {name}; write out its entries, or save it")


def _comment_above(text: str, line: int) -> str:
    above = text.split("\n", line)[line - 2] if line > 1 else ""
    return above.lstrip("#% ") if above.startswith(("#", "%")) else ""


def read_printouts(text: str, sized: bool = False) -> Variables:
    """Tables by name, where one without a name is "". If `sized`, a line above a matrix may give its size."""
    variables: Variables = {}
    computed: Variables = {}
    size = None
    for block in _blocks(text):
        size = (sized and _take_size(block)) or size
        value = block.literal
        if any(holds_data(line) for _, line in block.lines):
            try:
                value = read_display(block.lines, "" if variables else _comment_above(text, block.lines[0][0]))
            except InputError as error:
                value = Unreadable(str(error))
        if value is None:
            _note_changes(variables, computed, block.lines)
        else:
            _define(variables, block.name, _of_size(value, size))
            size = None
    if not variables:  # rows may be so short that their labels hid them
        try:
            return {"": read_display(content_lines(text), "")}
        except InputError:
            if not computed:
                raise
    if (unnamed := variables.get("")) is None:
        return computed | variables
    for value in variables.values():  # the rows without a name may be the rest of a faulty matrix
        if isinstance(value, Unreadable):
            raise InputError(value.what)
    if any(name and value.shape[1] == unnamed.shape[1] for name, value in variables.items()):
        raise InputError("it has rows of numbers outside its named matrices; keep just one matrix")
    return variables
