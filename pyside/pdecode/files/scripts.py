"""Follows what a script does after it spells out a matrix. Only what is known to be harmless leaves that standing."""

import re

from pdecode.files.literals import PROMPT, without_conversions
from pdecode.files.text import Line, as_number
from pdecode.files.variables import Unreadable, Variables

# These functions and methods change no argument. The result of a view may share the argument's entries.
_VIEWS = re.compile(r"asarray|view|reshape|ravel|vec|transpose|enumerate|zip|list|tuple|eachrow|eachcol")
_READERS = (
    r"p?print|println|f?printf|sprintf|disp|display|show|summary|repr|str|format|mat2str|num2str|spy|imshow|imagesc"
    r"|matshow|heatmap|plot|save(?:z|z_compressed|txt|mat|_npz)?|(?:dlm|csv|mm|mat)write|write(?:dlm|matrix)|tofile"
    r"|dumps?|size|shape|len|length|numel|range|axes|nnz|count_nonzero|nonzero|where|find|findall|rank|gfrank|null"
    r"|matrix_rank|sum|mean|max|min|maximum|minimum|any|all|mod|rem|dot|matmul|[hv]stack|[hv]cat|concatenate|eye|zeros"
    r"|ones|isequal|array_equal|assert|if|return|copy|deepcopy|tolist|toarray|astype|array|[mM]atrix|sparse|full|gf"
    r"|double|logical|int|float|(?:cs[rc]|coo)_(?:matrix|array)|gen2par|syndtable"
)
_SHARES_ROWS = re.compile(r"\b(?:copy|max|min)(?=\()")  # of a list of lists
_READING = re.compile(
    rf"(?<![\w.])(?:\w+\.){{0,4}}(?:(?:{_READERS})\([\w., ]*\)|\w+\.(?:shape|size|ndim|dtype|nnz)\b(?! *=[^=]))"
    r"|(?<![\w.])[\w.]+'? *[*@](?![=*])(?: *[\w.]+(?![\w.(\[]))?"  # the factors of a product
)
_NOT_CODE = re.compile(  # prompts, strings, and comments; a % before a short operand is a remainder
    rf"""^\s*{PROMPT}|"[^"]*"|(?<![\w)\].'])'[^']*'|(?:^|(?<=;)) *(?:%|//).*|%(?! *(?:[=\d]|\w+ *[\]),;])).*"""
)
_ASSIGNS = re.compile(r"(?<![=!<>~\w])=(?!=)|(?<=\w) ?=(?!=|[^(]{0,200}\))|(?<=>>|<<)=|<-(?= )")
_CHANGES = re.compile(r"\b(?:del|import)\b|\b(?:out|inplace|copy) *=|\w!(?!=)|\w(?:\+\+|--)|:=")
_RUNS_OTHER_CODE = re.compile(
    r"(?<![\w.])(?:eval(?:in)?|assignin|exec|globals|locals|include)\(|^(?:load|run|source)\b"
)


def _names(code: str) -> set[str]:
    """The names in the code, where `a.b` also names `a`."""
    return {word[: end.start()] for word in re.findall(r"\w[\w.]{0,80}", code) for end in re.finditer(r"\.|$", word)}


class Script:
    """The matrices that a script has spelled out so far, and the variables that it computes or may have changed."""

    def __init__(self, text: str, suffix: str) -> None:
        self.variables: Variables = {}
        self.computed: Variables = {}
        self._copies_arguments = suffix.lower() == ".m"  # no call in MATLAB can change its argument
        self._has_lists = bool(re.search(r"=\s{0,200}\[\s{0,200}\[", text))
        self._sharing: set[str] = set()  # names whose entries another name may reach
        self._functions: dict[str, set[str]] = {}  # what each of the script's own may change, beyond its own matrices

    def follow(self, lines: list[Line]) -> None:
        code = ""
        for (number, line), below in zip(lines, [*lines[1:], None]):
            code += _NOT_CODE.sub(" ", line).rstrip()
            if not below or not code.endswith(("(", "[", ",", "\\", "...")):
                for statement in re.split(r";(?![^(\[]{0,200}[)\]])", code):
                    self._run(number, statement.strip(), is_indented=code[:1].isspace())
                code = ""

    def _run(self, number: int, statement: str, is_indented: bool) -> None:
        if function := re.match(r"(?:def|function) (?:[^=(]*= *)?(\w+)", statement):
            self._functions[function[1]] = set()
            return
        changed = self._changed_by(statement)
        if is_indented and self._functions:
            next(reversed(self._functions.values())).update(changed - self.variables.keys())
        if assigned := re.match(r"([^\W\d][\w.]*) ?([(\[][^=]*)?([.+*^|&%-] ?){0,3}=(?!=)(.*)", statement):
            name, source = assigned[1], without_conversions(assigned[4])
            if source and source in self.variables and not (assigned[2] or assigned[3]):
                self.variables[name] = self.variables[source]
                return
            if assigned[2] or name in self.variables or as_number(source) is None:
                self._withdraw(name, f"line {number} computes {name}; write out its entries, or save it")
        for name in changed & self.variables.keys():
            self._withdraw(name, f"line {number} may change {name}; delete that line, or save the matrix")

    def _withdraw(self, name: str, reason: str) -> None:
        self.variables.pop(name, None)
        self.computed[name] = Unreadable(reason)

    def _changed_by(self, statement: str) -> set[str]:
        if _RUNS_OTHER_CODE.search(statement):
            return set(self.variables)
        statement = _SHARES_ROWS.sub("view", statement) if self._has_lists else statement
        code = _READING.sub(" 0 ", re.sub(r"\bfor\b(.{1,80}?)\bin\b", r"for\1 =", statement))
        *targets, expression = _ASSIGNS.split(code)
        assigned, calls = _names(" ".join(targets)), set(re.findall(r"\b(\w+) ?\.?\(", code))
        if self._copies_arguments:
            return assigned | (_names(code) if _CHANGES.search(code) else set())
        in_place = _names(" ".join(target for target in targets if re.search(r"[^\w\s,:()]", target)))
        in_place.update(*(self._functions.get(call, ()) for call in calls))
        others = [call for call in calls if not _VIEWS.fullmatch(call)]
        if _CHANGES.search(code) or not all(call in self.variables or re.fullmatch(_READERS, call) for call in others):
            in_place |= _names(code)
        changed = assigned | in_place | (self._sharing if in_place & self._sharing else set())
        if targets and not others:
            sources = {name for name in _names(expression) if name in self.variables or name in self._sharing}
            self._sharing |= (assigned | sources) - {"for"} if sources else set()
        return changed
