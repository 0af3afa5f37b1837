"""Whether saved counts belong to the sweep that is asked for now."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

from pdecode.errors import InputError, shown
from pdecode.files.access import PathLike
from pdecode.model.system import System
from pdecode.montecarlo.results import Results, load_results, state_path

_ADVICE = "choose another --out, or pass --overwrite"


def _differences(saved: Any, wanted: Any, name: str = "") -> list[str]:
    if isinstance(saved, dict) and isinstance(wanted, dict):
        return [d for key in saved | wanted for d in _differences(saved.get(key), wanted.get(key), key)]
    return [] if saved == wanted else [f"{name} was {shown(saved)} and is now {shown(wanted)}"]


def _with_new_defaults(saved: dict[str, Any], wanted: dict[str, Any], system: System) -> dict[str, Any]:
    """A setting that systems have gained since the results were saved had its default then."""
    fields = *dataclasses.fields(system), *dataclasses.fields(system.channel)
    defaults = {field.name: field.default for field in fields if field.default is not dataclasses.MISSING}
    result = dict(saved)
    for part in ("system", "model"):
        if isinstance(saved.get(part), dict) and wanted[part]:
            result[part] = {name: defaults[name] for name in wanted[part] if name in defaults} | saved[part]
    return result


def _changed(saved: Any, wanted: dict[str, Any], unrecorded: Any) -> str:
    """The decoders whose entry is known to have been another."""
    before = saved if isinstance(saved, dict) else {}
    return " and ".join(name for name, now in wanted.items() if before.get(name, unrecorded) not in (now, None))


def resumable(path: PathLike, settings: dict[str, Any], system: System) -> Results | None:
    """What an earlier run with these settings left at `path`. Anything else there is an error."""
    if not state_path(path).exists():
        if Path(path).exists() and Path(path).stat().st_size:
            raise InputError(f"{path} exists, and no {state_path(path).name} says what made it; {_ADVICE}")
        return None
    try:
        saved = load_results(state_path(path))
    except InputError as error:
        raise InputError(f"{error}; {_ADVICE}") from None
    before, now = _with_new_defaults(saved.settings, settings, system), dict(settings)
    revisions, signatures = before.pop("revisions", None), before.pop("decoder_signatures", None)
    revised = _changed(revisions, now.pop("revisions"), unrecorded=1)
    rewritten = _changed(signatures, now.pop("decoder_signatures"), unrecorded=None)
    if differences := _differences(before, now):
        raise InputError(f"{path} holds results made with other settings: {differences[0]}; {_ADVICE}")
    if rewritten:
        raise InputError(f"{path} holds results made with other settings: decoder {rewritten} has changed; {_ADVICE}")
    if revised and not saved.complete:
        raise InputError(f"{path} is unfinished, and the algorithm of {revised} has changed since it began; {_ADVICE}")
    if revised:
        warnings.warn(
            f"{path} is shown as it was counted, though the algorithm of {revised} has changed since; "
            "--overwrite counts it again",
            stacklevel=3,
        )
    return saved
