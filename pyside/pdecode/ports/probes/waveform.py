"""`waveform`: each pulse is sent alone."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pdecode.ports.formulas import Probe, cells, pulses
from pdecode.ports.probes.bench import Answer, Bench, Finding, Findings, ReadBack, beside, impulse, largest, ratio

_STAGE = "waveform"


class _Bell(NamedTuple):
    """A Gaussian, in cells of the grid."""

    height: float
    centre: float
    width: float

    def at(self, x: np.ndarray) -> np.ndarray:
        return self.height * np.exp(-((x - self.centre) ** 2) / (2 * self.width**2))


def _fitted_bell(bench: Bench, pulse: np.ndarray) -> _Bell | None:
    """The Gaussian through a pulse's three highest samples, if the next two lie on it too."""
    top = np.argsort(-np.abs(pulse), kind="stable")[:5]
    if len(top) < 5 or not (np.isfinite(pulse).all() and np.abs(pulse[top]).min() > 1e-280):
        return None
    a, b, c = np.polyfit(top[:3] - top[0], np.log(np.abs(pulse[top[:3]])), 2)
    if a > -1e-9:
        return None
    bell = _Bell(np.sign(pulse[top[0]].real) * np.exp(c - b * b / (4 * a)), top[0] - b / (2 * a), (-0.5 / a) ** 0.5)
    return bell if bench.same(bell.at(top[3:]), pulse[top[3:]], slack=100) else None


def _alone(bench: Bench, case: Probe, j: int) -> np.ndarray:
    """Pulse j, less whatever the port returns when every symbol is 0."""
    n = len(case.s)
    return bench.ask(_STAGE, case.varied(s=impulse(n, j))) - bench.ask(_STAGE, case.varied(s=np.zeros(n)))


def _peak_offset(bench: Bench, case: Probe, j: int) -> float:
    """How many cells a pulse of any even shape is off. It is put on a sample, and then midway between two."""
    p = case.p
    for share in (0, 0.5):
        wanted = np.floor(cells(p, p["positions"])) + share
        pulse = np.abs(_alone(bench, case.varied(positions=p["grid"][0] + p["dx"] * wanted), j))
        top = int(pulse.argmax())
        if 0 < top < len(pulse) - 1:
            before, peak, after = pulse[top - 1 : top + 2]
            is_peaked = min(before, after) > 0 and np.sum(pulse > 0.999 * peak) <= 2
            offset = top + (before - after) / (2 * (before - 2 * peak + after)) - wanted[j]
            if is_peaked and abs(offset) > 0.2:
                return offset
    return 0.0


def _profile(case: Probe, j: int, pulse: np.ndarray, centre: float) -> ReadBack:
    """Around the worst sample. Ours is drawn at the port's centre, so that only the shapes differ."""
    ours = _Bell(1, centre, case.p["pulse_width"] / case.p["dx"]).at(np.arange(len(pulse)))
    worst = int(np.abs(pulse - ours).argmax())
    near = np.arange(max(worst - 2, 0), min(worst + 3, len(pulse)))
    return ReadBack(
        beside(f"Pulse {j + 1} alone", "cells off centre", (near - centre).round(2), pulse[near], ours[near])
    )


def _centres(theirs: dict[int, float], ours: np.ndarray) -> ReadBack:
    shown = sorted(theirs, key=lambda j: abs(theirs[j] - ours[j]) < 1e-6)[:6]
    rows = [j + 1 for j in shown], [theirs[j] for j in shown], ours[shown]
    return ReadBack(beside("The pulses' centres, in cells from the first sample", "pulse", *rows))


def _lone_pulse_is_right(bench: Bench, case: Probe) -> bool:
    """In a word of one symbol there is nothing to add up."""
    first = {"s": np.ones(1), "s0": np.ones(1), "positions": case.p["positions"][:1], "H": np.ones((1, 1), int)}
    return bench.is_right(_STAGE, case.varied(**first))


def probe(bench: Bench, case: Probe) -> Findings:
    p, n, x = case.p, len(case.s), np.arange(len(case.p["grid"]))
    got, nothing = bench.ask(_STAGE, case), bench.ask(_STAGE, case.varied(s=np.zeros(n)))
    alone = np.array([bench.ask(_STAGE, case.varied(s=impulse(n, j))) - nothing for j in range(n)])
    if not np.isfinite(alone).all():
        if np.isfinite(got).all():
            yield Finding("sum", "it is not the sum of its pulses: it gives NaN when symbols are 0")
        return
    wanted, width = cells(p, p["positions"]), p["pulse_width"] / p["dx"]
    bells = {j: _fitted_bell(bench, alone[j]) for j in range(n)}

    # A pulse that has left the grid shows again when it is made wide.
    unseen = [j for j in range(n) if largest(alone[j]) < 1e-200]
    wide = {j: _alone(bench, case.varied(pulse_width=len(x) * p["dx"]), j) for j in unseen}
    missing = [j for j in unseen if largest(wide[j]) == 0]
    adds_up = largest(nothing) == 0 and bench.same(got, case.s @ alone, largest(case.s) * largest(alone))
    if not adds_up:
        yield Finding("sum", "it is not the sum of each symbol times its own pulse")
    elif missing:
        yield Finding("sum", f"{len(missing)} of {n} pulses are left out, the first of them pulse {missing[0] + 1}")

    centres = {}
    for j in sorted(set(range(n)) - set(missing)):
        bell = _fitted_bell(bench, wide[j]) if j in unseen else bells[j]
        centres[j] = bell.centre if bell else wanted[j] + _peak_offset(bench, case, j)

    def is_moved(j: int) -> bool:
        """Noise moves the fitted centre a little too, so a very small move must explain the whole pulse."""
        is_plain = abs(centres[j] - wanted[j]) > max(1e-4, 30 * bench.tolerance * width)
        explains = bench.same(alone[j], _Bell(1, centres[j], width).at(x), slack=3)
        return is_plain or (explains and not bench.same(alone[j], pulses(p)[:, j], slack=10))

    if moved := list(filter(is_moved, centres)):
        j = moved[0]
        sentence = f"the pulses are out of place: pulse {j + 1} is off by {centres[j] - wanted[j]:.3g} cells"
        answer = Answer(case.varied(s=impulse(n, j)), _STAGE, alone[j])
        yield Finding("pulse_position", sentence, answer, partial(_centres, centres, wanted))

    on_grid = [j for j in centres if j not in unseen and (not moved or 0 <= centres[j] <= x[-1])]
    # A grid with the wrong spacing moves the pulses and stretches them alike, and is one fault.
    stretch = abs(np.polyfit(wanted[on_grid], [centres[j] for j in on_grid], 1)[0]) if len(on_grid) > 1 else 1
    for j in on_grid:
        if moved and bench.same(alone[j], _Bell(1, centres[j], stretch * width).at(x)):
            continue
        ours = _Bell(1, centres[j], width).at(x) if moved else pulses(p)[:, j]
        height = ratio(alone[j], ours)
        only_height = bench.same(alone[j], height * ours)
        if bench.same(alone[j], ours) or (only_height and not adds_up):
            continue
        if only_height and _lone_pulse_is_right(bench, case):
            yield Finding("sum", f"a pulse is right in a word of one symbol, but {height:.4g} times that among {n}")
            return
        sentence = "a single pulse is not our Gaussian"
        if (bell := bells[j]) and largest(alone[j] - bell.at(x)) < largest(alone[j] - ours) / 100:
            sentence = f"a pulse has {bell.height:.6g} times our height and {bell.width / width:.6g} times our width"
        elif bell:
            sentence = "a pulse is Gaussian at its top but not in its tails; look for a cut-off, a wrap or an offset"
        there = case.varied(s=impulse(n, j), positions=p["positions"] + p["dx"] * (centres[j] - wanted[j]))
        yield Finding(
            "pulse_shape", sentence, Answer(there, _STAGE, alone[j]), partial(_profile, case, j, alone[j], centres[j])
        )
        return
