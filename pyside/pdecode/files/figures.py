"""Writing a figure."""

from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from pdecode.errors import unknown
from pdecode.files.access import PathLike, replacing

# Dates and version stamps are left out, so that the same figure is the same file.
_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise unknown("figure format", suffix, _FORMATS)
    return suffix


def save_figure(figure: Figure, path: PathLike) -> None:
    suffix = format_of(path)
    with replacing(path) as file, matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure.savefig(file, format=suffix, dpi=200, metadata=_FORMATS[suffix])
