"""Whether saved counts belong to the sweep that is asked for now, and in plain words what has changed if not."""

from dataclasses import MISSING, fields
from typing import Any, NamedTuple

from pdecode.errors import shown
from pdecode.model.system import System
from pdecode.montecarlo.behaviour import changed_parts

Settings = dict[str, Any]

_ADDED_IN_FORMAT_4: Settings = {"stop_each": False, "receivers": {}}
_JUDGED_APART = ("revisions", "decoder_signatures", "behaviour")
# The keys whose values only stand for a user's code.
_SIGNATURES = {
    "signature": "the channel's solver",
    "signatures": "the channel's solver",
    "noise_signature": "the noise along the channel",
}


class _Difference(NamedTuple):
    keys: tuple[str, ...]  # from the outermost in
    before: Any
    now: Any

    def users_code(self) -> str | None:
        """The part that it stands for, if it is a signature."""
        if self.keys[-1] == "noise" and _is_custom(self.before) and _is_custom(self.now):
            return "the noise at the sensors, or its loss,"
        if self.before is None or self.now is None:
            return None
        return _SIGNATURES.get(self.keys[-1])

    def __str__(self) -> str:
        name = self.keys[-1]
        if self.keys[0] == "receivers" and len(self.keys) > 1:
            name = f"{name} of receiver {self.keys[1]}".removeprefix(f"{self.keys[1]} of ")
        return f"{name} was {_shown(self.before)} and is now {_shown(self.now)}"


def _is_custom(noise: Any) -> bool:
    return isinstance(noise, str) and noise.startswith("custom ")


def _shown(value: Any) -> str:
    if _is_custom(value):
        return "your own"
    return shown(value)


def first_difference(saved: Settings, wanted: Settings, system: System) -> str | None:
    """A changed setting is named before changed code, since it changes that code's output too."""
    before = _with_new_defaults(saved, wanted, system)
    differences = [found for found in _differences(before, wanted) if found.keys[0] not in _JUDGED_APART]
    for difference in differences:
        if difference.users_code() is None:
            return str(difference)

    parts = []
    if "behaviour" in saved:
        parts += changed_parts(saved["behaviour"], wanted["behaviour"])
    parts += [str(difference.users_code()) for difference in differences]
    rewritten = _changed_decoders(saved.get("decoder_signatures"), wanted["decoder_signatures"], unrecorded=None)
    parts += [f"decoder {name}" for name in rewritten]
    if parts:
        return f"{parts[0]} has changed"
    return None


def revised_decoders(saved: Settings, wanted: Settings) -> str:
    """Those of our decoders whose algorithm a release has changed since, in words."""
    return " and ".join(_changed_decoders(saved.get("revisions"), wanted["revisions"], unrecorded=1))


def _with_new_defaults(saved: Settings, wanted: Settings, system: System) -> Settings:
    """A setting that was added after the results were saved had its default then."""
    defaults = {}
    for field in (*fields(system), *fields(system.channel)):
        if field.default is not MISSING:
            defaults[field.name] = field.default
    result = _ADDED_IN_FORMAT_4 | saved
    for part in ("system", "model"):
        if isinstance(saved.get(part), dict) and wanted[part]:
            assumed = {name: defaults[name] for name in wanted[part] if name in defaults}
            result[part] = assumed | saved[part]
    return result


def _changed_decoders(saved: Any, wanted: Settings, unrecorded: Any) -> list[str]:
    """The decoders whose entry is known to have been another. `unrecorded` stands for a missing entry."""
    if not isinstance(saved, dict):
        saved = {}
    changed = []
    for name, now in wanted.items():
        before = saved.get(name, unrecorded)
        if before is not None and before != now:
            changed.append(name)
    return changed


def _differences(saved: Any, wanted: Any, keys: tuple[str, ...] = ()) -> list[_Difference]:
    """At any depth."""
    if isinstance(saved, dict) and isinstance(wanted, dict):
        differences = []
        for key in saved | wanted:
            differences += _differences(saved.get(key), wanted.get(key), (*keys, key))
        return differences
    if saved == wanted:
        return []
    return [_Difference(keys, saved, wanted)]
