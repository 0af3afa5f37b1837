"""The survey of a Python script, by Python's own parser. Nothing is run."""

import ast
import re
import warnings
from collections.abc import Iterator

from pdecode.files.survey import LIKE_CODE, UNDER_A_CONDITION, Survey

_MAY_HIDE_CODE = re.compile(r"""["'%]|//|\b(?:if|while|try|def|class|match|exit|quit|raise)\b""")
_RUN_OF_DIGITS = re.compile(r"(?<=[\[(])\d+(?:, *\d+){8,}(?=[\])])")  # which the parser is spared
_MOST_PARSED_CHARACTERS = 4_000_000  # besides spaces


def _parsed(text: str) -> ast.Module | None:
    short = _RUN_OF_DIGITS.sub(lambda run: "0".ljust(len(run[0])), text)
    if len(short) - short.count(" ") > _MOST_PARSED_CHARACTERS:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(short)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def survey_of_python(text: str) -> Survey | None:
    """None unless it is a Python script with something in it that a plain reading could get wrong."""
    if "=" not in text or not _MAY_HIDE_CODE.search(text):
        return None
    module = _parsed(text)
    if module is None:
        return None
    script = _PythonScript(text)
    script.follow(module.body)
    script.survey.text = b"\n".join(script.lines).decode()
    return script.survey


def _lines_of(statement: ast.stmt) -> range:
    last_line, _ = _end(statement)
    return range(statement.lineno, last_line + 1)


def _truth(test: ast.expr) -> bool | None:
    """None if it is not known without running the script."""
    if isinstance(test, ast.Constant):
        return bool(test.value)
    is_main = isinstance(test, ast.Compare) and isinstance(test.left, ast.Name) and test.left.id == "__name__"
    if is_main and ast.unparse(test) == "__name__ == '__main__'":
        return True
    return None


def _gives_h(statement: ast.stmt) -> bool:
    """Such a statement's strings may hold the matrix, as in H = np.matrix("1 0; 0 1")."""
    targets = getattr(statement, "targets", [])
    return any(isinstance(target, ast.Name) and target.id in ("H", "h") for target in targets)


class _PythonScript:
    def __init__(self, text: str) -> None:
        self.survey = Survey(text)
        self.lines = [bytearray(line.encode()) for line in text.split("\n")]  # the parser counts bytes

    def _spans(self, first: tuple[int, int], last: tuple[int, int]) -> Iterator[tuple[bytearray, slice]]:
        """Between two places, each of which is a line's number and a column."""
        for number in range(first[0], last[0] + 1):
            line = self.lines[number - 1]
            yield line, slice(first[1] if number == first[0] else 0, last[1] if number == last[0] else len(line))

    def _source(self, node: ast.expr) -> str:
        return "\n".join(line[span].decode() for line, span in self._spans(_start(node), _end(node)))

    def _blank(self, node: ast.stmt | ast.expr, stand_in: bytes = b"") -> None:
        for line, span in self._spans(_start(node), _end(node)):
            line[span] = stand_in.ljust(len(line[span]))
            stand_in = b""

    def follow(self, body: list[ast.stmt]) -> None:
        has_stopped = False
        for statement in body:
            if has_stopped:
                self._blank(statement)
            else:
                self._follow_statement(statement)
                has_stopped = _stops(statement)

    def _follow_statement(self, statement: ast.stmt) -> None:
        if isinstance(statement, ast.If) and (truth := _truth(statement.test)) is not None:
            live, dead = (statement.body, statement.orelse) if truth else (statement.orelse, statement.body)
            for part in dead:
                self._blank(part)
            self.follow(live)
            return
        if isinstance(statement, ast.If | ast.While | ast.Try | ast.Match):
            self.survey.unsure[_lines_of(statement)] = UNDER_A_CONDITION
        elif isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            self.survey.functions.append(_lines_of(statement))
        bodies = [getattr(statement, name, []) for name in ("body", "orelse", "finalbody")]
        bodies += [part.body for part in (*getattr(statement, "handlers", []), *getattr(statement, "cases", []))]
        if not any(bodies):
            self._clean(statement)
        for body in bodies:
            self.follow(body)

    def _clean(self, statement: ast.stmt) -> None:
        """Of strings that could pass for code, and of operators that other languages start a comment with."""
        nodes = list(ast.walk(statement))
        has_a_list = any(isinstance(node, ast.List) for node in nodes)
        for node in nodes:
            if isinstance(node, ast.BinOp) and has_a_list and not _is_final_mod_2(node, statement):
                for line, span in self._spans(_end(node.left), _start(node.right)):
                    line[span] = re.sub(rb"^([^#]*?)(?:%|//)", lambda found: found[0].translate(_AS_TIMES), line[span])
        if _gives_h(statement):
            return
        for node in _outermost_strings(statement):
            if isinstance(statement, ast.Expr) and statement.value is node:
                self._blank(node)
            elif LIKE_CODE.search(self._source(node)):
                self._blank(node, stand_in=b"''")


_AS_TIMES = bytes.maketrans(b"%/", b"**")


def _start(node: ast.stmt | ast.expr) -> tuple[int, int]:
    return node.lineno, node.col_offset


def _end(node: ast.stmt | ast.expr) -> tuple[int, int]:
    return node.end_lineno or node.lineno, node.end_col_offset or 0


def _stops(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.Raise | ast.Return):
        return True
    if not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Call)):
        return False
    function = statement.value.func
    return getattr(function, "id", getattr(function, "attr", None)) in ("exit", "quit")


def _is_final_mod_2(node: ast.BinOp, statement: ast.stmt) -> bool:
    """That leaves a matrix of bits as it is."""
    is_mod_2 = isinstance(node.op, ast.Mod) and isinstance(node.right, ast.Constant) and node.right.value == 2
    return is_mod_2 and node is getattr(statement, "value", None)


def _outermost_strings(statement: ast.stmt) -> Iterator[ast.expr]:
    waiting: list[ast.AST] = [statement]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)):
            yield node
        else:
            waiting += ast.iter_child_nodes(node)
