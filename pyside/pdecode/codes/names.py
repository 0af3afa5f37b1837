"""Codes by name: hamming-N-K, bch-N-K and ldpc-N-K."""

import difflib
import re

from pdecode.codes.code import Code
from pdecode.codes.cyclic import named_code
from pdecode.codes.ldpc import check_ldpc, ldpc_code
from pdecode.errors import InputError

_FAMILIES = ("bch", "hamming", "ldpc")
NAME = re.compile(rf"({'|'.join(_FAMILIES)})-(\d{{1,9}})-(\d{{1,9}})", re.IGNORECASE | re.ASCII)

# Letters and then two numbers, with anything between them but a dot, which would suggest a file.
_LOOSE_NAME = re.compile(r"(?P<family>[a-z]*)[^\d.]*(?P<n>\d{1,9})[^\d.]+(?P<k>\d{1,9})[^\d.]*")
_LEAST_LIKENESS = 0.5  # of a misspelt family to the one that is meant, by difflib's measure


def code_called(name: str) -> Code:
    """The code whose name matches NAME."""
    family, n, k = name.lower().split("-")
    if family == "ldpc":
        return ldpc_code(int(n), int(k))
    return named_code(name)


def _exists(family: str, n: int, k: int) -> bool:
    try:
        if family == "ldpc":
            check_ldpc(n, k)
        else:
            named_code(f"{family}-{n}-{k}")
    except InputError:
        return False
    return True


def _nearest_name(text: str) -> str | None:
    """An existing code that the text may misspell. BCH is the last resort, as it has the Golay codes too."""
    parts = _LOOSE_NAME.fullmatch(text.lower())
    if parts is None:
        return None
    n = int(parts["n"])
    k = int(parts["k"])
    closest = difflib.get_close_matches(parts["family"], _FAMILIES, n=1, cutoff=_LEAST_LIKENESS)
    for family in [*closest, "bch"]:
        if _exists(family, n, k):
            return f"{family}-{n}-{k}"
    return None


def unknown_code(text: str) -> InputError:
    """The error for what is neither a file nor a code's name."""
    meant = _nearest_name(text)
    hint = ""
    if meant is not None:
        hint = f" (did you mean {meant!r}?)"
    return InputError(f"code {text!r} is no file and no name{hint}; allowed: bch-N-K, hamming-N-K, ldpc-N-K, a file")
