"""The matrices in a text file by name: plain tables, a script's literals, and what a session printed."""

import re
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import numpy as np
import scipy.sparse

from pdecode.errors import InputError
from pdecode.files.displays import read_display
from pdecode.files.literals import MARK, NAMING, PROMPT, take_literals
from pdecode.files.scripts import Script
from pdecode.files.tables import Table
from pdecode.files.text import Line, content_lines, holds_data, words_of
from pdecode.files.variables import Unreadable, Variables

_STATEMENT = re.compile(rf"[ \t]*(?P<prompt>{PROMPT} *)?(?:(?!for .{{1,80}} in ){NAMING}[ \t]*)?(?P<rest>.*)")
_SIZE = re.compile(r'[\s"(\[]*(\d{1,9})(?: ?[x×X] ?| by |[\s,;"]+)(\d{1,9})(?:[\s,;"]+\d{1,9})?[\s,;")\]]*')
_CAPTION = re.compile(r"\d+[×x]\d+( .*)?")
_BESIDE_NUMBERS = re.compile(r"([,;\t])\1 *[-+.\d][^,;\t]*\1")  # a note, an empty cell, and a row


@dataclass
class _Block:
    """The lines from one name to the next."""

    name: str = ""
    literal: Table | Unreadable | None = None
    lines: list[Line] = field(default_factory=list)


def _blocks(text: str) -> list[_Block]:
    marked, found = take_literals(text)
    lines, blocks = content_lines(marked), [_Block()]
    for (number, whole), (_, below) in zip(lines, [*lines[1:], (0, "")]):
        for i, line in enumerate(whole.split(MARK)):
            if i:
                blocks += [_Block(*found.popleft()), _Block()]
            parts: Any = _STATEMENT.match(line)
            name = parts["name"] if parts["name"] and not _BESIDE_NUMBERS.search(line) else ""
            rest = parts["rest"].strip()
            is_row = name and len(words_of(rest)) == len(words_of(below)) > 2 and holds_data(rest) and holds_data(below)
            if parts["prompt"] and not holds_data(line[parts.end("prompt") :]):
                blocks += [_Block(lines=[(number, line)]), _Block(name or (rest if rest.isidentifier() else ""))]
            elif name and (not rest or _CAPTION.fullmatch(rest) or is_row):
                blocks.append(_Block(name, lines=[(number, rest)] if rest else []))
            elif name and not holds_data(line) and any(holds_data(row) for _, row in blocks[-1].lines[-1:]):
                blocks.append(_Block(lines=[(number, line)]))  # a statement ends the table above it
            elif line.strip("; \t"):
                blocks[-1].lines.append((number, line))
    return blocks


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


def _are_equal(a: Table | Unreadable, b: Table | Unreadable) -> bool:
    if isinstance(a, Unreadable) or isinstance(b, Unreadable) or a.shape != b.shape:
        return False
    return all(map(np.array_equal, scipy.sparse.find(a.values), scipy.sparse.find(b.values)))


def _define(variables: Variables, name: str, value: Table | Unreadable) -> None:
    last = next(reversed(variables.values()), None)
    if not name and last is not None and _are_equal(last, value):
        return  # the session's echo of what was typed
    if name in variables and not _are_equal(variables[name], value):
        value = Unreadable(f"it holds more than one matrix{name and f' called {name}'}; keep just one")
    variables[name] = value


def read_printouts(text: str, suffix: str, sized: bool = False) -> Variables:
    """Tables by name, where one without a name is "". If `sized`, a line above a matrix may give its size."""
    script, size = Script(text, suffix), None
    variables, computed = script.variables, script.computed
    for block in _blocks(text):
        size = (sized and _take_size(block)) or size
        value = block.literal
        script.follow(statements := list(takewhile(lambda line: not holds_data(line[1]), block.lines)))
        if len(statements) < len(block.lines):
            try:
                value = read_display(block.lines, "" if variables else text)
            except InputError as error:
                value = Unreadable(str(error))
        if size and isinstance(value, Table):
            (line, *given), (rows, n) = size, value.shape
            if given not in ([rows, n], [n, rows], [n, n - rows]):  # in either order, or n and k
                value = Unreadable(f"line {line} gives the size {given[0]} × {given[1]}, but {rows} × {n} follow")
        if value is not None:
            _define(variables, block.name, value)
            size = None
    if not variables:  # rows may be so short that their labels hid them
        try:
            return {"": read_display(content_lines(text), "")}
        except InputError as error:
            return computed or {"": Unreadable(str(error))}
    if (unnamed := variables.get("")) is None:
        return computed | variables
    for value in variables.values():  # the rows without a name may be the rest of a faulty matrix
        if isinstance(value, Unreadable):
            return {"": value}
    if any(name and value.shape[1] == unnamed.shape[1] for name, value in variables.items()):
        raise InputError("it has rows of numbers outside its named matrices; keep just one matrix")
    return variables
