"""The matrices in a text file by name: plain tables, a script's literals, and what a session printed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
import scipy.sparse

from pdecode.errors import InputError
from pdecode.files.displays import read_display
from pdecode.files.literals import MARK, NAMING, PROMPT, MatrixLiteral, take_literals
from pdecode.files.other_scripts import survey_of_other
from pdecode.files.python_scripts import survey_of_python
from pdecode.files.scripts import Script
from pdecode.files.survey import Survey
from pdecode.files.tables import Table
from pdecode.files.text import Line, content_lines, holds_data, words_of
from pdecode.files.variables import NAMELESS, Unreadable, Variables, is_matrix

_STATEMENT = re.compile(rf"[ \t]*(?P<prompt>{PROMPT} *)?(?:(?!for .{{1,80}} in ){NAMING}[ \t]*)?(?P<rest>.*)")
_CAPTION = re.compile(r"\d+[×x]\d+( .*)?")
_NOTE_BESIDE_NUMBERS = re.compile(r"([,;\t])\1 *[-+.\d][^,;\t]*\1")  # a note, an empty cell, and a row
# Two sizes, as in `3 7`, `3 x 7` or `(3, 7)`. A third number may follow.
_SIZE = re.compile(r'[\s"(\[]*(\d{1,9})(?: ?[x×X] ?| by |[\s,;"]+)(\d{1,9})(?:[\s,;"]+\d{1,9})?[\s,;")\]]*')
_LINES_SEARCHED_FOR_SIZE = 50
_LONGEST_SIZE_LINE = 10_000


@dataclass
class _Section:
    """The lines from one name to the next, or one literal."""

    name: str = NAMELESS
    literal: Table | Unreadable | None = None
    lines: list[Line] = field(default_factory=list)

    def ends_in_data(self) -> bool:
        if not self.lines:
            return False
        _, last = self.lines[-1]
        return holds_data(last)


class _Statement(NamedTuple):
    """A line, taken apart as `>> name = rest`. Any part may be missing."""

    is_command: bool  # it follows a prompt, and is no row of numbers
    name: str
    rest: str


class _StatedSize(NamedTuple):
    line: int
    first: int
    second: int


def _statement(line: str) -> _Statement:
    parts = _STATEMENT.match(line)
    assert parts is not None  # each of its parts may be empty
    is_command = parts["prompt"] is not None and not holds_data(line[parts.end("prompt") :])
    name = NAMELESS
    if parts["name"] and not _NOTE_BESIDE_NUMBERS.search(line):
        name = parts["name"]
    return _Statement(is_command, name, parts["rest"].strip())


def _starts_a_display(rest: str, below: str) -> bool:
    """Whether what follows a name is nothing, a caption, or a row like the one below."""
    if not rest or _CAPTION.fullmatch(rest):
        return True
    width = len(words_of(rest))
    return width > 2 and width == len(words_of(below)) and holds_data(rest) and holds_data(below)


def _name_of_answer(command: _Statement) -> str:
    """The name of what a session prints after `>> H = …` or `>> H`."""
    if command.name:
        return command.name
    if command.rest.isidentifier():
        return command.rest
    return NAMELESS


def _add_line(sections: list[_Section], number: int, line: str, below: str) -> None:
    """Add the line to the last section, or start a new one with it."""
    statement = _statement(line)
    is_command, name, rest = statement
    if is_command:
        sections.append(_Section(lines=[(number, line)]))
        sections.append(_Section(_name_of_answer(statement)))
    elif name and _starts_a_display(rest, below):
        sections.append(_Section(name))
        if rest:
            sections[-1].lines.append((number, rest))
    elif name and not holds_data(line) and sections[-1].ends_in_data():
        sections.append(_Section(lines=[(number, line)]))  # a statement ends the table above it
    elif line.strip("; \t"):
        sections[-1].lines.append((number, line))


def _surveyed(text: str, suffix: str) -> Survey:
    suffix = suffix.lower()
    if suffix not in (".m", ".jl") and (survey := survey_of_python(text)):
        return survey
    return survey_of_other(text, suffix)


def _has_a_matrix_outside_functions(literals: Iterable[MatrixLiteral], survey: Survey) -> bool:
    outside = [literal.value for literal in literals if not survey.is_in_a_function(literal.line)]
    return any(isinstance(value, Table) and is_matrix(value.shape) for value in outside)


def _if_sure(literal: MatrixLiteral, survey: Survey, has_rivals: bool) -> Table | Unreadable:
    """Its value, unless the script may never come to it."""
    doubt = survey.doubt(literal.line)
    if has_rivals and survey.is_in_a_function(literal.line):
        doubt = "is inside a function, and there is another one outside"
    if doubt is None:
        return literal.value
    return Unreadable(f"the matrix at line {literal.line} {doubt}; keep just the one that you mean, or save it")


def _sections(survey: Survey) -> list[_Section]:
    marked, literals = take_literals(survey.text)
    has_rivals = _has_a_matrix_outside_functions(literals, survey)
    sections = [_Section()]
    for (number, line), (_, below) in pairwise([*content_lines(marked), (0, "")]):
        before_literals, *after_each_literal = line.split(MARK)
        _add_line(sections, number, before_literals, below)
        for piece in after_each_literal:
            literal = literals.popleft()
            sections.append(_Section(literal.name, _if_sure(literal, survey, has_rivals)))
            sections.append(_Section())
            _add_line(sections, number, piece, below)
    return sections


def _is_first_row(text: str, rows_below: list[Line], is_named: bool) -> bool:
    """Whether a line that could be a size is rather the first row of a narrow matrix, or a named vector."""
    if not holds_data(text):
        return False
    if not rows_below:
        return is_named
    _, below = rows_below[0]
    return len(words_of(text)) == len(words_of(below))


def _take_size(section: _Section) -> _StatedSize | None:
    """Remove a line such as `3 7` or `3 x 7` from the top of the section."""
    top = section.lines[:_LINES_SEARCHED_FOR_SIZE]
    rows = [(number, text) for number, text in top if holds_data(text) or _SIZE.fullmatch(text)]
    if not rows:
        return None
    number, text = rows[0]
    if len(text) > _LONGEST_SIZE_LINE:
        return None
    sizes = _SIZE.fullmatch(text)
    if sizes is None:
        return None
    size = _StatedSize(number, int(sizes[1]), int(sizes[2]))
    are_bits = max(size.first, size.second) < 2
    if are_bits or _is_first_row(text, rows[1:], is_named=section.name != NAMELESS):
        return None
    section.lines.remove(rows[0])
    return size


def _held_to(size: _StatedSize, table: Table) -> Table | Unreadable:
    """The table, if the size gives its rows and columns in either order, or the code's n and k."""
    rows, n = table.shape
    if (size.first, size.second) in ((rows, n), (n, rows), (n, n - rows)):
        return table
    return Unreadable(f"line {size.line} gives the size {size.first} × {size.second}, but {rows} × {n} follow")


def _are_equal(a: Table | Unreadable, b: Table | Unreadable) -> bool:
    if isinstance(a, Unreadable) or isinstance(b, Unreadable) or a.shape != b.shape:
        return False
    return all(map(np.array_equal, scipy.sparse.find(a.values), scipy.sparse.find(b.values)))


def _define(variables: Variables, name: str, value: Table | Unreadable) -> None:
    if name == NAMELESS and variables:
        latest = next(reversed(variables.values()))
        if _are_equal(latest, value):
            return  # the session's echo of what was typed
    if name not in variables or _are_equal(variables[name], value):
        variables[name] = value
    elif name == NAMELESS:
        variables[name] = Unreadable("it holds more than one matrix; keep just one")
    else:
        variables[name] = Unreadable(f"it holds more than one matrix called {name}; keep just one")


def _displayed(lines: list[Line], text: str, amid_text: bool) -> Table | Unreadable:
    try:
        return read_display(lines, text, amid_text)
    except InputError as error:
        return Unreadable(str(error))


def _matrix_in(section: _Section, script: Script, text: str, amid_text: bool) -> Table | Unreadable | None:
    """Follow the statements at the top of the section, and read any matrix that it has."""
    statements = list(takewhile(lambda line: not holds_data(line[1]), section.lines))
    script.follow(statements)
    if len(statements) == len(section.lines):
        return section.literal
    if script.variables:
        return _displayed(section.lines, "", amid_text)  # only the first matrix may have its header in a comment
    return _displayed(section.lines, text, amid_text)


def _as_one_table(text: str, computed: Variables, amid_text: bool) -> Variables:
    """For text in which no matrix was found. Its rows may be so short that their labels hid them."""
    try:
        return {NAMELESS: read_display(content_lines(text), "", amid_text)}
    except InputError as error:
        if computed:
            return computed
        return {NAMELESS: Unreadable(str(error))}


def _with_nameless_rows(variables: Variables) -> Variables:
    """Rows without a name may be the rest of a matrix that has one."""
    for value in variables.values():
        if isinstance(value, Unreadable):
            return {NAMELESS: value}
    width = variables[NAMELESS].shape[1]
    if any(name != NAMELESS and value.shape[1] == width for name, value in variables.items()):
        raise InputError("it has rows of numbers outside its named matrices; keep just one matrix")
    return variables


def read_printouts(text: str, suffix: str, is_a_code: bool = False) -> Variables:
    """Tables by name. A line above a code's matrix may give its size, and prose may follow any other table."""
    survey = _surveyed(text, suffix)
    text = survey.text
    script = Script(text, suffix)
    size = None  # that the next matrix must have
    for section in _sections(survey):
        if is_a_code and (stated := _take_size(section)):
            size = stated
        value = _matrix_in(section, script, text, amid_text=not is_a_code)
        if value is None:
            continue
        if size is not None and isinstance(value, Table):
            value = _held_to(size, value)
        size = None
        _define(script.variables, section.name, value)

    if not script.variables:
        return _as_one_table(text, script.computed, amid_text=not is_a_code)
    if NAMELESS in script.variables:
        return _with_nameless_rows(script.variables)
    return script.computed | script.variables
