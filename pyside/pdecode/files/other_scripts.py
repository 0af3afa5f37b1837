"""The survey of a script in MATLAB, Octave or Julia, by its comments, strings and keywords."""

import re

from pdecode.errors import InputError
from pdecode.files.survey import LIKE_CODE, UNDER_A_CONDITION, Survey

_AFTER_THE_END = "comes after the script has stopped"

_MATLAB_BLOCK_EDGE = re.compile(r"^[ \t]*[%#](?P<brace>[{}])[ \t]*$", re.MULTILINE)
_MATLAB_STRING = re.compile(r"""[%#].*|(?P<string>"[^"\n]*"|(?<![\w)\]}.'])'[^'\n]*')""")
_JULIA_TOKEN = re.compile(r'#=|#.*|(?P<string>"""(?s:\\.|.)*?"""|"(?s:\\.|[^"\\])*+")')
_JULIA_BLOCK_EDGE = re.compile(r"#=|=#")
# In a file whose name does not tell its language. Each is sought only from the start of a line, and within a limit.
_ANY_BLOCK = re.compile(
    r"""^[ \t]*(?:#=(?s:.{0,100000}?)=#|/\*(?s:.{0,100000}?)\*/|(?P<quotes>"{3}|'{3})(?s:.{0,100000}?)(?P=quotes))""",
    re.MULTILINE,
)
_END_LINE = re.compile(r"(?:^|[;,])[ \t]*end(?:if|while|switch|function)?;?[ \t]*$", re.MULTILINE)
_NO_KEYWORDS = re.compile(r"""[%#].*|"[^"\n]*"|(?<![\w)\]}.'])'[^'\n]*'""")
_CONDITIONS = ("if", "while", "switch", "try", "quote", "macro")
_KEYWORD = re.compile(
    r"(?P<bracket>[][(){}])|(?P<line>\n)|(?<![\w.:])(?:(?P<end>end(?:if|for|while|switch|function|_try_catch)?)"
    r"|(?P<start>if|while|switch|try|quote|macro|function|for|parfor|begin|let|do|module|struct)"
    r"|(?P<stop>return|exit|quit))\b"
)


def survey_of_other(text: str, suffix: str) -> Survey:
    """`suffix` is in lower case. Unless it is .m or .jl, the text may be in any language, or no script at all."""
    if suffix != ".jl":
        text = _without_matlab_blocks(text)
    if suffix == ".m":
        text = _MATLAB_STRING.sub(_blank_if_like_code, text)
    elif suffix == ".jl":
        text = _without_julia_blocks(text)
    else:
        text = _ANY_BLOCK.sub(_blank_if_multiline, text)
    survey = Survey(text)
    if suffix in (".m", ".jl") or _END_LINE.search(text):
        _mark_blocks(survey)
    return survey


def _blank(text: str) -> str:
    return "\n".join(" " * len(line) for line in text.split("\n"))


def _blank_if_like_code(match: re.Match[str]) -> str:
    string = match["string"]
    if string is None or not LIKE_CODE.search(string):
        return match[0]
    return string[0] + _blank(string[1:-1]) + string[-1]


def _blank_if_multiline(match: re.Match[str]) -> str:
    if "\n" in match[0]:
        return _blank(match[0])
    return match[0]


def _line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _without_matlab_blocks(text: str) -> str:
    """`%{` and `%}` each stand alone on a line, and may be nested."""
    pieces = []
    copied_to = depth = start = 0
    for edge in _MATLAB_BLOCK_EDGE.finditer(text):
        if edge["brace"] == "{":
            start = edge.start() if depth == 0 else start
            depth += 1
            continue
        if depth == 0:
            raise InputError(f"line {_line_at(text, edge.start())} ends a block comment that has no clear start")
        depth -= 1
        if depth == 0:
            pieces += [text[copied_to:start], _blank(text[start : edge.end()])]
            copied_to = edge.end()
    if depth:
        raise InputError(f"line {_line_at(text, start)}: the block comment that opens here is not closed")
    return "".join([*pieces, text[copied_to:]])


def _end_of_julia_block(text: str, start: int) -> int:
    depth = 0
    for edge in _JULIA_BLOCK_EDGE.finditer(text, start):
        depth += 1 if edge[0] == "#=" else -1
        if depth == 0:
            return edge.end()
    raise InputError(f"line {_line_at(text, start)}: the block comment that opens here is not closed")


def _without_julia_blocks(text: str) -> str:
    """Block comments, which may be nested, and strings, which may have several lines."""
    pieces = []
    copied_to = 0
    while token := _JULIA_TOKEN.search(text, copied_to):
        pieces.append(text[copied_to : token.start()])
        if token[0] == "#=":
            copied_to = _end_of_julia_block(text, token.start())
            pieces.append(_blank(text[token.start() : copied_to]))
        else:
            copied_to = token.end()
            pieces.append(_blank(token[0]) if "\n" in token[0] else _blank_if_like_code(token))
    return "".join([*pieces, text[copied_to:]])


def _mark_blocks(survey: Survey) -> None:
    """By the keywords outside brackets. A block without its `end`, such as a MATLAB function, runs to the last line."""
    code = _NO_KEYWORDS.sub("", survey.text)
    open_blocks: list[tuple[str, int]] = []  # each with its first line
    line, depth = 1, 0

    def close(last_line: int) -> str:
        keyword, first_line = open_blocks.pop()
        lines = range(first_line, last_line + 1)
        if keyword in _CONDITIONS:
            survey.unsure[lines] = UNDER_A_CONDITION
        elif keyword == "stop":
            survey.unsure[lines] = _AFTER_THE_END
        elif keyword == "function":
            survey.functions.append(lines)
        return keyword

    for token in _KEYWORD.finditer(code):
        if token["line"]:
            line += 1
        elif token["bracket"]:
            depth = max(0, depth + (1 if token[0] in "[({" else -1))
        elif depth:
            continue
        elif token["start"]:
            open_blocks.append((token[0], line))
        elif token["stop"]:
            open_blocks.append(("stop", line + 1))
        else:
            while open_blocks and close(line) == "stop":
                pass
    while open_blocks:
        close(line)
