"""Running the sweeps behind a BER figure."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pdecode.decoders.decoding import decode
from pdecode.julia.decoding import decode_with_julia
from pdecode.loading.systems import load_system
from pdecode.model.system import System
from pdecode.montecarlo.counts import Point, with_more_words
from pdecode.montecarlo.results import Results
from pdecode.montecarlo.saving import load_results, state_path
from pdecode.montecarlo.source import simulate
from pdecode.montecarlo.sweep import ber
from pdecode.paper.counts import Curve
from pdecode.paper.plan import JULIA_WORDS, BerFigure, Budget, Sweep

Curves = dict[str, list[Point]]


@dataclass(frozen=True)
class Run:
    """The options of one reproduction."""

    sweeps_folder: Path  # each sweep is saved here, and resumes from here
    quick: bool
    julia: bool
    seed: int
    overwrite: bool
    progress: bool

    def share_of(self, budget: Budget) -> int:
        if self.quick:
            return budget.quick
        return budget.full

    def announce(self, figure: BerFigure, step: str) -> None:
        if self.progress:
            print(f"{figure.name}: {step}", file=sys.stderr)


class JuliaPoint(NamedTuple):
    point: Point  # Julia's own counts
    finite: int  # words that stayed finite on either side
    differing: int  # those among them that the two sides decide differently


class Measured(NamedTuple):
    figure: BerFigure
    counted: list[Curve]
    variants: list[Curve]  # of `gf`, with the preset first; their results have the baseline too
    conventions: list[Curve]  # likewise, without the preset
    julia: list[JuliaPoint]

    @property
    def curves(self) -> Curves:
        return {curve.name: curve.points for curve in self.counted}

    @property
    def julia_agrees(self) -> bool:
        return not any(entry.differing for entry in self.julia)


def measure(figure: BerFigure, run: Run) -> Measured:
    preset = load_system(figure.preset)
    curves = []
    julia_points = []
    for sweep in figure.sweeps:
        system = preset
        if sweep.changes:
            system = preset.replace(**sweep.changes)
        results = _run_sweep(figure, sweep, system, run)
        for name, decoder in sweep.curves.items():
            curves.append(Curve(name, results, decoder, figure.preset, sweep.changes))
            if run.julia and sweep.julia_snr_db:
                run.announce(figure, f"{name} in Julia")
                for snr_db in sweep.julia_snr_db:
                    julia_points.append(_against_julia(system, name, decoder, snr_db, run))

    unchanged = Curve("preset", _probe(figure, "preset", preset, run), "gf", figure.preset)
    variants = [unchanged]
    for label, changes in figure.variants.items():
        variants.append(_variant(figure, label, changes, run))
    conventions = []
    for key, value in figure.conventions:
        conventions.append(_variant(figure, f"{key} {value}", {key: value}, run))
    return Measured(figure, curves, variants, conventions, julia_points)


def _run_sweep(figure: BerFigure, sweep: Sweep, system: System, run: Run) -> Results:
    name = "-".join(sweep.curves)
    snr_db = sweep.snr_db
    if run.quick:
        snr_db = snr_db[::2]
    stopping = {"target_errors": run.share_of(sweep.target_errors), "max_words": run.share_of(sweep.max_words)}
    return _count_errors(figure, name, system, snr_db, sweep.curves.values(), stopping, run)


def _variant(figure: BerFigure, label: str, changes: dict[str, Any], run: Run) -> Curve:
    name = "variant"
    for key, value in changes.items():
        name += f"-{key}-{value}"
    results = _probe(figure, name, load_system(figure.preset, **changes), run)
    return Curve(label, results, "gf", figure.preset, changes)


def _probe(figure: BerFigure, name: str, system: System, run: Run) -> Results:
    """Algorithm 1 and the baseline, on a fixed number of words at the figure's three probing SNRs."""
    stopping = {"words": run.share_of(figure.variant_words)}
    return _count_errors(figure, name, system, figure.probe_snr_db, ["gf", figure.baseline], stopping, run)


def _count_errors(
    figure: BerFigure,
    name: str,
    system: System,
    snr_db: Iterable[float],
    decoders: Iterable[str],
    stopping: dict[str, Any],
    run: Run,
) -> Results:
    run.announce(figure, name)
    out = run.sweeps_folder / f"{figure.name}-{name}.csv"
    resumes_a_full_run = not run.quick and not run.overwrite and state_path(out).exists()
    if resumes_a_full_run:
        stopping = _no_shorter_than_saved(stopping, out)
    return ber(
        system, snr_db, decoders, seed=run.seed, out=out, overwrite=run.overwrite, progress=run.progress, **stopping
    )


def _no_shorter_than_saved(stopping: dict[str, Any], out: Path) -> dict[str, Any]:
    """A full run of an earlier release was longer."""
    saved_words = load_results(out).settings.get("max_words", 0)
    longer = dict(stopping)
    for key in ("words", "max_words"):
        if key in stopping:
            longer[key] = max(saved_words, stopping[key])
    return longer


def _against_julia(system: System, name: str, decoder: str, snr_db: float, run: Run) -> JuliaPoint:
    sent, y, s0 = simulate(system, snr_db, run.share_of(JULIA_WORDS), seed=run.seed)
    ours = decode(system, y, s0, decoder=decoder)
    theirs = decode_with_julia(system, y, s0, decoder=decoder)
    finite = ~(ours.diverged & theirs.diverged)
    differing = (ours.symbols != theirs.symbols).any(1) | (ours.diverged != theirs.diverged)
    bit_errors = (theirs.symbols != sent).sum(1)
    point = with_more_words(Point(name, snr_db, system.code.n), bit_errors, theirs.diverged)
    return JuliaPoint(point, int(finite.sum()), int((finite & differing).sum()))
