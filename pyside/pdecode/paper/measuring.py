"""Running the sweeps behind a BER figure."""

import sys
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
from pdecode.paper.plan import JULIA_WORDS, BerFigure

Curves = dict[str, list[Point]]


class JuliaPoint(NamedTuple):
    point: Point  # Julia's own counts
    finite: int  # words that stayed finite on either side
    differing: int  # those among them that the two sides decide differently


class Measured(NamedTuple):
    figure: BerFigure
    counted: list[Curve]
    variants: list[Curve]  # of `gf`; their results have the baseline too
    conventions: list[Curve]  # likewise
    julia: list[JuliaPoint]

    @property
    def curves(self) -> Curves:
        return {curve.name: curve.points for curve in self.counted}


def _against_julia(system: System, name: str, decoder: str, snr_db: float, words: int, seed: int) -> JuliaPoint:
    sent, y, s0 = simulate(system, snr_db, words, seed=seed)
    ours, theirs = decode(system, y, s0, decoder=decoder), decode_with_julia(system, y, s0, decoder=decoder)
    finite = ~(ours.diverged & theirs.diverged)
    differing = (ours.symbols != theirs.symbols).any(1) | (ours.diverged != theirs.diverged)
    point = with_more_words(Point(name, snr_db, system.code.n), (theirs.symbols != sent).sum(1), theirs.diverged)
    return JuliaPoint(point, int(finite.sum()), int((finite & differing).sum()))


def measure(
    figure: BerFigure, folder: Path, quick: bool, julia: bool, seed: int, progress: bool, overwrite: bool
) -> Measured:
    """Each sweep is saved under `folder`, and resumes from there."""
    size, preset = 0 if quick else 1, load_system(figure.preset)

    def announce(text: str) -> None:
        if progress:
            print(f"{figure.name}: {text}", file=sys.stderr)

    def run(name: str, system: System, snr_db: Any, decoders: Any, **stopping: Any) -> Results:
        announce(name)
        out = folder / f"{figure.name}-{name}.csv"
        if not quick and not overwrite and state_path(out).exists():  # a full run of an earlier release was longer
            saved = load_results(out).settings.get("max_words", 0)
            stopping |= {key: max(saved, stopping[key]) for key in ("words", "max_words") if key in stopping}
        return ber(system, snr_db, decoders, seed=seed, out=out, overwrite=overwrite, progress=progress, **stopping)

    curves, points = [], []
    for sweep in figure.sweeps:
        system = preset.replace(**sweep.changes) if sweep.changes else preset
        stopping = {"target_errors": sweep.target_errors[size], "max_words": sweep.max_words[size]}
        results = run("-".join(sweep.curves), system, sweep.snr_db[:: 1 + quick], sweep.curves.values(), **stopping)
        for name, decoder in sweep.curves.items():
            curves.append(Curve(name, results, decoder, figure.preset, sweep.changes))
            if julia and sweep.julia_snr_db:
                announce(f"{name} in Julia")
                points += [
                    _against_julia(system, name, decoder, snr, JULIA_WORDS[size], seed) for snr in sweep.julia_snr_db
                ]

    def variant(label: str, changes: dict[str, Any]) -> Curve:
        name = "-".join(["variant", *(f"{key}-{value}" for key, value in changes.items())] if changes else [label])
        system = load_system(figure.preset, **changes) if changes else preset
        results = run(name, system, figure.probe_snr_db, ["gf", figure.baseline], words=figure.variant_words[size])
        return Curve(label, results, "gf", figure.preset, changes)

    variants = [variant(label, changes) for label, changes in {"preset": {}, **figure.variants}.items()]
    conventions = [variant(f"{key} {value}", {key: value}) for one in figure.conventions for key, value in one.items()]
    return Measured(figure, curves, variants, conventions, points)
