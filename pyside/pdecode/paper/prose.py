"""The report's words, which are kept in report.toml."""

import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def _template() -> dict[str, Any]:
    return tomllib.loads(files("pdecode.paper").joinpath("report.toml").read_text("utf-8"))


def passage(key: str, /, **fields: object) -> str:
    """The passage under a dotted key, such as "julia.ran", with its fields filled in."""
    entry: Any = _template()
    for name in key.split("."):
        entry = entry[name]
    return entry.format(**fields)


def at(snrs: Sequence[float]) -> str:
    """Where something happens, as in "at 2, 4 dB" or "nowhere"."""
    if not snrs:
        return passage("snrs.none")
    return passage("snrs.some", snrs=", ".join(f"{snr:g}" for snr in snrs))
