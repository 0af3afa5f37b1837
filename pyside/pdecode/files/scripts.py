"""Follows what a script does after it spells out a matrix. Only what is known to be harmless leaves that standing."""

import re

from pdecode.files.literals import PROMPT, without_conversions
from pdecode.files.text import Line, as_number
from pdecode.files.variables import NAMELESS, Unreadable, Variables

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
# The parts of a statement that only read their variables.
_READING = re.compile(
    rf"(?<![\w.])(?:\w+\.){{0,4}}(?:(?:{_READERS})\([\w., ]*\)|\w+\.(?:shape|size|ndim|dtype|nnz)\b(?! *=[^=]))"
    r"|(?<![\w.])[\w.]+'? *[*@](?![=*])(?: *[\w.]+(?![\w.(\[]))?"  # the factors of a product
)
_NOT_CODE = re.compile(
    rf"^\s*{PROMPT}"
    r"""|"[^"]*"|(?<![\w)\].'])'[^']*'"""  # strings, but not MATLAB's transposes
    r"|(?:^|(?<=;)) *(?:%|//).*"  # a comment in place of a statement
    r"|%(?! *(?:[=\d]|\w+ *[\]),;])).*"  # one after a statement; a % before a short operand is a remainder
)
_ASSIGNS = re.compile(r"(?<![=!<>~\w])=(?!=)|(?<=\w) ?=(?!=|[^(]{0,200}\))|(?<=>>|<<)=|<-(?= )")
_CHANGES = re.compile(r"\b(?:del|import)\b|\b(?:out|inplace|copy) *=|\w!(?!=)|\w(?:\+\+|--)|:=")
_RUNS_OTHER_CODE = re.compile(
    r"(?<![\w.])(?:eval(?:in)?|assignin|exec|globals|locals|include)\(|^(?:load|run|source)\b"
)
_END_OF_STATEMENT = re.compile(r";(?![^(\[]{0,200}[)\]])")  # a semicolon outside brackets
_CONTINUATIONS = ("(", "[", ",", "\\", "...")
_DEFINITION = re.compile(r"(?:def|function) (?:[^=(]*= *)?(?P<name>\w+)")
_ASSIGNMENT = re.compile(
    r"(?P<name>[^\W\d][\w.]*) ?(?P<subscript>[(\[][^=]*)?(?P<operator>[.+*^|&%-] ?){0,3}=(?!=)(?P<source>.*)"
)
_LOOP = re.compile(r"\bfor\b(.{1,80}?)\bin\b")
_CALL = re.compile(r"\b(\w+) ?\.?\(")
_MORE_THAN_NAMES = re.compile(r"[^\w\s,:()]")  # in a target, such as a subscript, a field or an operator
_LIST_OF_LISTS = re.compile(r"=\s{0,200}\[\s{0,200}\[")


def _names(code: str) -> set[str]:
    """The names in the code, where `a.b` also names `a`."""
    names = set()
    for word in re.findall(r"\w[\w.]{0,80}", code):
        for end in re.finditer(r"\.|$", word):
            names.add(word[: end.start()])
    return names


class Script:
    """The matrices that a script has spelled out so far, and the variables that it computes or may have changed."""

    def __init__(self, text: str, suffix: str) -> None:
        self.variables: Variables = {}
        self.computed: Variables = {}
        self._copies_arguments = suffix.lower() == ".m"  # no call in MATLAB can change its argument
        self._has_lists = _LIST_OF_LISTS.search(text) is not None
        self._sharing: set[str] = set()  # names whose entries another name may reach
        self._functions: dict[str, set[str]] = {}  # what each of the script's own may change, beyond its own matrices

    def follow(self, lines: list[Line]) -> None:
        code = ""
        for count, (number, line) in enumerate(lines, 1):
            code += _NOT_CODE.sub(" ", line).rstrip()
            if count < len(lines) and code.endswith(_CONTINUATIONS):
                continue
            for statement in _END_OF_STATEMENT.split(code):
                self._follow_statement(number, statement.strip(), is_indented=code[:1].isspace())
            code = ""

    def _follow_statement(self, number: int, statement: str, is_indented: bool) -> None:
        if definition := _DEFINITION.match(statement):
            self._functions[definition["name"]] = set()
            return
        changed = self._changed_by(statement)
        if is_indented and self._functions:
            changed_by_latest_function = next(reversed(self._functions.values()))
            changed_by_latest_function.update(changed - self.variables.keys())
        if assignment := _ASSIGNMENT.match(statement):
            name = assignment["name"]
            source = without_conversions(assignment["source"])
            if self._copies_a_matrix(assignment, source):
                self.variables[name] = self.variables[source]
                return
            if not self._names_a_number(assignment, source):
                self._withdraw(name, f"line {number} computes {name}; write out its entries, or save it")
        for name in changed & self.variables.keys():
            self._withdraw(name, f"line {number} may change {name}; delete that line, or save the matrix")

    def _copies_a_matrix(self, assignment: re.Match[str], source: str) -> bool:
        """As `H = sparse(A)` does."""
        if assignment["subscript"] or assignment["operator"]:
            return False
        return source != NAMELESS and source in self.variables

    def _names_a_number(self, assignment: re.Match[str], source: str) -> bool:
        """As `n = 7` does, if n was no matrix."""
        if assignment["subscript"] or assignment["name"] in self.variables:
            return False
        return as_number(source) is not None

    def _withdraw(self, name: str, reason: str) -> None:
        self.variables.pop(name, None)
        self.computed[name] = Unreadable(reason)

    def _changed_by(self, statement: str) -> set[str]:
        """The names that the statement may change. This also notes which of them now share entries."""
        if _RUNS_OTHER_CODE.search(statement):
            return set(self.variables)
        if self._has_lists:
            statement = _SHARES_ROWS.sub("view", statement)
        code = _LOOP.sub(r"for\1 =", statement)  # a loop assigns to its variable
        code = _READING.sub(" 0 ", code)
        *targets, expression = _ASSIGNS.split(code)
        assigned = _names(" ".join(targets))
        if self._copies_arguments:
            if _CHANGES.search(code):
                return assigned | _names(code)
            return assigned

        calls = set(_CALL.findall(code))
        in_place = self._changed_in_place(code, targets, calls)
        changed = assigned | in_place
        if in_place & self._sharing:
            changed |= self._sharing
        if targets and all(_VIEWS.fullmatch(call) for call in calls):
            self._note_sharing(assigned, expression)
        return changed

    def _changed_in_place(self, code: str, targets: list[str], calls: set[str]) -> set[str]:
        partial_targets = [target for target in targets if _MORE_THAN_NAMES.search(target)]
        names = _names(" ".join(partial_targets))
        for call in calls:
            names.update(self._functions.get(call, ()))
        if _CHANGES.search(code) or not all(self._is_harmless(call) for call in calls):
            names |= _names(code)
        return names

    def _is_harmless(self, call: str) -> bool:
        is_subscript = call in self.variables  # MATLAB's H(1, 2)
        return bool(is_subscript or _VIEWS.fullmatch(call) or re.fullmatch(_READERS, call))

    def _note_sharing(self, assigned: set[str], expression: str) -> None:
        sources = {name for name in _names(expression) if name in self.variables or name in self._sharing}
        if sources:
            self._sharing |= (assigned | sources) - {"for"}
