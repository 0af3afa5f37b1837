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
from pdecode.model.settings import CODE_FILE_KEYS, FORMAT, system_arguments, with_changes, with_code_read
from pdecode.model.system import System, grown_system

PRESETS = ("heat-demo", "heat", "nlse", "link", "awgn")


def preset_text(name: str) -> str:
    """A preset's TOML, to start a system file from."""
    if name not in PRESETS:
        raise unknown("preset", name, PRESETS)
    return (Path(__file__).parent / "presets" / f"{name}.toml").read_text("utf-8")


def _parse_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, limits.SYSTEM_FILE_BYTES))
    except InputError:  # which is a ValueError too, and already names its cause
        raise
    except (ValueError, RecursionError) as failure:
        raise InputError(
            f"it is not TOML: {failure}; write key = value, with decimal points, and # before a title"
        ) from None


def _read_system_file(path: Path) -> dict[str, Any]:
    """Its settings, with keys in lower case. A code's file is looked for beside the system file first."""
    written = _parse_toml(path)
    settings = {key.lower(): value for key, value in written.items()}
    if len(settings) != len(written):
        raise InputError("a setting is given twice, in different letter cases")

    version = settings.get("format", FORMAT)
    if version != FORMAT:
        raise InputError(f"format is {shown(version)}; this pdecode reads format {FORMAT}, written as a bare number")

    code = settings.get("code")
    if isinstance(code, str) and not NAME.fullmatch(code):
        beside = path.parent / code
        if os.path.exists(beside):
            settings["code"] = beside
    return settings


def _read_settings(source: PathLike) -> dict[str, Any]:
    """The settings of a preset or of a TOML file."""
    if isinstance(source, str) and source in PRESETS:
        return tomllib.loads(preset_text(source))
    looks_like_a_file = os.path.exists(source) or Path(source).suffix != ""
    if not looks_like_a_file:
        raise unknown("preset or file", str(source), PRESETS)
    with reading(source) as path:
        return _read_system_file(path)


def _may_grow_grid(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> bool:
    """Whether the grid for a new code is sized from the file's grid, and so from the file's own code."""
    uses_files_grid = "samples" in settings and "samples" not in changes
    has_even_pulses = "spacing" in settings or "spacing" in changes
    return uses_files_grid and has_even_pulses


def _changed_system(settings: dict[str, Any], changes: dict[str, Any]) -> System:
    """The changes come first, so a file's settings need to be whole and valid only together with them."""
    if "code" not in changes:
        # Keys that say how to read a code are then about the file's own.
        for key in CODE_FILE_KEYS:
            if key in changes:
                settings[key] = changes.pop(key)
    elif not _may_grow_grid(settings, changes):
        # Nothing depends on the file's own code, so that need not be read.
        for key in ("code", *CODE_FILE_KEYS):
            settings.pop(key, None)
    settings, growth = with_changes(with_code_read(settings), with_code_read(changes))
    return grown_system(system_arguments(settings), growth)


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
    if Path(source).suffix.lower() != ".py":
        return _changed_system(_read_settings(source), changes)
    with reading(source) as path:
        system = read_python_system(path)
    if changes:
        return system.replace(**changes)
    return system
