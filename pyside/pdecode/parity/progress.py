"""A check's progress, on standard error. It shows in a terminal or a notebook, and never in a log."""

import sys

from tqdm import tqdm


def _is_seen() -> bool:
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return is_notebook or (sys.stderr is not None and sys.stderr.isatty())


def progress_bar(cases: int, is_wanted: bool) -> tqdm:
    return tqdm(desc="cases", total=cases, leave=False, disable=not (is_wanted and _is_seen()))


def say(line: str) -> None:
    if _is_seen():
        tqdm.write(line, file=sys.stderr)
