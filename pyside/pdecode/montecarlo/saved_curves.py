"""The curves of several saved sweeps, for one figure."""

from collections.abc import Sequence
from pathlib import Path

from pdecode import limits
from pdecode.errors import InputError
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.results import Verbatim
from pdecode.montecarlo.saving import load_results, state_path


def _short_names(paths: Sequence[str]) -> list[str]:
    """The files' names without their endings, or their whole paths if those do not tell them apart."""
    stems = [Path(path.removesuffix(".json")).stem for path in paths]
    if len(set(stems)) == len(stems):
        return stems
    return list(paths)


def saved_curves(paths: Sequence[str]) -> dict[str, list[Point]]:
    """A label names its file only if two files have a decoder of one name."""
    if len(paths) > limits.CURVES:
        raise InputError(f"there are {len(paths)} files; allowed: up to {limits.CURVES} curves in a figure")
    files = [state_path(path.removesuffix(".json")).resolve() for path in paths]
    paths = [path for place, path in enumerate(paths) if files[place] not in files[:place]]  # F.csv* names each twice
    sweeps = [load_results(path) for path in paths]
    swept = {results.points[0].setting or "the noise's level" for results in sweeps}
    if len(swept) > 1:
        raise InputError(f"these files sweep {' and '.join(sorted(swept))}; allowed: one axis in a figure")
    names = [name for results in sweeps for name in results.settings["decoders"]]
    if len(names) > limits.CURVES:
        raise InputError(f"there are {len(names)} curves; allowed: up to {limits.CURVES} in a figure")

    curves: dict[str, list[Point]] = {}
    for file_name, results in zip(_short_names(paths), sweeps):
        for name in results.settings["decoders"]:
            label = name
            if len(set(names)) < len(names):
                label = f"{file_name}: {name}"
            curves[Verbatim(label)] = results.curve(name)
    if not any(curves.values()):
        raise InputError("no word has been counted yet, so there is nothing to draw")
    return curves
