"""Codes by name: hamming-N-K, bch-N-K and ldpc-N-K."""

import difflib
import re

from pdecode.codes.code import Code
from pdecode.codes.cyclic import named_code
from pdecode.codes.ldpc import check_ldpc, ldpc_code
from pdecode.errors import InputError

_FAMILIES = ("bch", "hamming", "ldpc")
NAME = re.compile(rf"({'|'.join(_FAMILIES)})-(\d{{1,9}})-(\d{{1,9}})", re.IGNORECASE | re.ASCII)


def code_called(name: str) -> Code:
    """The code whose name matches NAME."""
    family, n, k = name.lower().split("-")
    return ldpc_code(int(n), int(k)) if family == "ldpc" else named_code(name)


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
    parts = re.fullmatch(r"([a-z]*)[^\d.]*(\d{1,9})[^\d.]+(\d{1,9})[^\d.]*", text.lower())
    if not parts:
        return None
    n, k = int(parts[2]), int(parts[3])
    families = [*difflib.get_close_matches(parts[1], _FAMILIES, n=1, cutoff=0.5), "bch"]
    return next((f"{family}-{n}-{k}" for family in families if _exists(family, n, k)), None)


def unknown_code(text: str) -> InputError:
    """The error for what is neither a file nor a code's name."""
    hint = f" (did you mean {meant!r}?)" if (meant := _nearest_name(text)) else ""
    return InputError(f"code {text!r} is no file and no name{hint}; allowed: bch-N-K, hamming-N-K, ldpc-N-K, a file")
