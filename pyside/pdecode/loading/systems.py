"""Systems from presets, TOML files, Python files and flat dictionaries of settings."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pdecode import limits
from pdecode.codes.names import NAME
from pdecode.errors import InputError, shown, unknown
from pdecode.files.access import PathLike, reading
from pdecode.files.text import read_text
from pdecode.loading.python_systems import read_python_system
from pdecode.model.settings import CODE_FILE_KEYS, system_arguments, with_changes, with_code_read
from pdecode.model.system import System, grown_system

FORMAT = 1
PRESETS = ("heat-demo", "heat", "nlse", "link", "awgn")


def preset_text(name: str) -> str:
    """A preset's TOML, to start a system file from."""
    if name not in PRESETS:
        raise unknown("preset", name, PRESETS)
    return (Path(__file__).parent / "presets" / f"{name}.toml").read_text("utf-8")


def _read(path: Path) -> dict[str, Any]:
    try:
        written = tomllib.loads(read_text(path, limits.SYSTEM_FILE_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as failure:
        raise InputError(
            f"it is not TOML: {failure}; write key = value, with decimal points, and # before a title"
        ) from None
    settings = {key.lower(): value for key, value in written.items()}
    if len(settings) != len(written):
        raise InputError("a setting is given twice, in different letter cases")
    if (version := settings.get("format", FORMAT)) != FORMAT:
        raise InputError(f"format is {shown(version)}; this pdecode reads format {FORMAT}, written as a bare number")
    code = settings.get("code")
    if isinstance(code, str) and not NAME.fullmatch(code) and os.path.exists(path.parent / code):
        settings["code"] = path.parent / code
    return settings


def from_settings(settings: Mapping[str, Any]) -> System:
    """The system that a flat dictionary describes."""
    return System(**system_arguments(with_code_read(settings)))


def load_system(source: PathLike, /, **changes: Any) -> System:
    """Make a system from a preset or a file.

    Args:
        source: "heat-demo", "heat", "nlse", "link", "awgn", a TOML file, or a .py file that defines `system`.
            A .py file is run, so give only one that you trust.
        **changes: settings to change, as for `System.replace`. `code` may be a name, a file, a matrix or a Code.
            For a longer code the pulse spacing and `dx` stay, and the grid grows, unless `samples` is given too.

    Returns:
        The System.

    Example:
        >>> pdecode.load_system("heat", code="bch-63-45").channel.samples
        1023
    """
    if "channel" in changes:
        return load_system(source).replace(**changes)
    if isinstance(source, str) and source in PRESETS:
        settings = tomllib.loads(preset_text(source))
    elif Path(source).suffix.lower() == ".py":
        with reading(source) as path:
            system = read_python_system(path)
        return system.replace(**changes) if changes else system
    elif os.path.exists(source) or Path(source).suffix:
        with reading(source) as path:
            settings = _read(path)
    else:
        raise unknown("preset or file", str(source), PRESETS)
    if "code" not in changes:
        settings |= {key: changes.pop(key) for key in CODE_FILE_KEYS if key in changes}
    elif "samples" not in settings or "samples" in changes or "spacing" not in settings | changes:
        # No grid is sized from the file's own code, so that need not be read.
        settings = {key: value for key, value in settings.items() if key not in ("code", *CODE_FILE_KEYS)}
    settings, growth = with_changes(with_code_read(settings), with_code_read(changes))
    return grown_system(system_arguments(settings), growth)
