"""`waveform`: each pulse is sent alone."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pdecode.parity.diagnosis.formulas import Probe, cells
from pdecode.parity.diagnosis.probes.bench import (
    Answer,
    Bench,
    Finding,
    Findings,
    ReadBack,
    beside,
    impulse,
    largest,
    ratio,
)

_STAGE = "waveform"
_UNSEEN = 1e-200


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


def _profile(j: int, pulse: np.ndarray, ours: _Bell) -> ReadBack:
    """Around the worst sample."""
    worst = int(np.abs(pulse - ours.at(np.arange(len(pulse)))).argmax())
    near = np.arange(max(worst - 2, 0), min(worst + 3, len(pulse)))
    offsets = (near - ours.centre).round(2)
    return ReadBack(beside(f"Pulse {j + 1} alone", "cells off centre", offsets, pulse[near], ours.at(near)))


def _centres(theirs: dict[int, float], ours: np.ndarray) -> ReadBack:
    shown = sorted(theirs, key=lambda j: abs(theirs[j] - ours[j]) < 1e-6)[:6]
    rows = [j + 1 for j in shown], [theirs[j] for j in shown], ours[shown]
    return ReadBack(beside("The pulses' centres, in cells from the first sample", "pulse", *rows))


def _lone_pulse_is_right(bench: Bench, case: Probe, j: int) -> bool:
    """In a word of one symbol there is nothing to add up."""
    lone = {"s": np.ones(1), "s0": np.ones(1), "positions": case.p["positions"][j : j + 1], "H": np.ones((1, 1), int)}
    return bench.is_right(_STAGE, case.varied(**lone))


def _centre(bench: Bench, case: Probe, j: int, pulse: np.ndarray) -> float | None:
    """In cells. None if the pulse is left out."""
    p = case.p
    if largest(pulse) < _UNSEEN:  # a pulse that has left the grid shows again when it is made wide
        pulse = _alone(bench, case.varied(pulse_width=len(pulse) * p["dx"]), j)
    if largest(pulse) == 0:
        return None
    bell = _fitted_bell(bench, pulse)
    return bell.centre if bell else cells(p, p["positions"])[j] + _peak_offset(bench, case, j)


def _is_moved(bench: Bench, pulse: np.ndarray, ours: _Bell, centre: float) -> bool:
    """Noise moves a fitted centre a little too, so a very small move must explain the whole pulse."""
    x = np.arange(len(pulse))
    if abs(centre - ours.centre) > max(1e-4, 30 * bench.tolerance * ours.width):
        return True
    return bench.same(pulse, ours._replace(centre=centre).at(x), slack=3) and not bench.same(
        pulse, ours.at(x), slack=10
    )


def _wrong_shape(bench: Bench, case: Probe, j: int, pulse: np.ndarray, ours: _Bell) -> Finding:
    """`ours` is our pulse, at the port's centre."""
    if _lone_pulse_is_right(bench, case, j):
        return Finding("sum", "a pulse is right in a word of one symbol, but not among other pulses")
    p, x, bell = case.p, np.arange(len(pulse)), _fitted_bell(bench, pulse)
    if bell is None:
        sentence = "a single pulse is not our Gaussian"
    elif largest(pulse - bell.at(x)) < largest(pulse - ours.at(x)) / 100:
        sentence = f"a pulse has {bell.height:.6g} times our height and {bell.width / ours.width:.6g} times our width"
    else:
        sentence = "a pulse is Gaussian at its top but not in its tails; look for a cut-off, a wrap or an offset"
    there = case.varied(s=impulse(len(case.s), j), positions=np.full(len(case.s), p["grid"][0] + p["dx"] * ours.centre))
    return Finding("pulse_shape", sentence, Answer(there, _STAGE, pulse), partial(_profile, j, pulse, ours))


def probe(bench: Bench, case: Probe) -> Findings:
    p, n, x = case.p, len(case.s), np.arange(len(case.p["grid"]))
    got, nothing = bench.ask(_STAGE, case), bench.ask(_STAGE, case.varied(s=np.zeros(n)))
    alone = np.array([bench.ask(_STAGE, case.varied(s=impulse(n, j))) - nothing for j in range(n)])
    if not np.isfinite(alone).all():
        if np.isfinite(got).all():
            yield Finding("sum", "it is not the sum of its pulses: it gives NaN when symbols are 0")
        return
    wanted, width = cells(p, p["positions"]), p["pulse_width"] / p["dx"]
    centres = {j: centre for j in range(n) if (centre := _centre(bench, case, j, alone[j])) is not None}

    adds_up = largest(nothing) == 0 and bench.same(got, case.s @ alone, largest(case.s) * largest(alone))
    if not adds_up:
        yield Finding("sum", "it is not the sum of each symbol times its own pulse")
    elif missing := [j for j in range(n) if j not in centres]:
        yield Finding("sum", f"{len(missing)} of {n} pulses are left out, the first of them pulse {missing[0] + 1}")

    if moved := [j for j in centres if _is_moved(bench, alone[j], _Bell(1, wanted[j], width), centres[j])]:
        j = moved[0]
        sentence = f"the pulses are out of place: pulse {j + 1} is off by {centres[j] - wanted[j]:.3g} cells"
        answer = Answer(case.varied(s=impulse(n, j)), _STAGE, alone[j])
        yield Finding("pulse_position", sentence, answer, partial(_centres, centres, wanted))

    seen = [j for j in centres if largest(alone[j]) >= _UNSEEN and (not moved or 0 <= centres[j] <= x[-1])]
    # A grid with the wrong spacing moves the pulses and stretches them alike, and is one fault.
    stretch = abs(np.polyfit(wanted[seen], [centres[j] for j in seen], 1)[0]) if moved and len(seen) > 1 else 1
    for j in seen:
        ours = _Bell(1, centres[j] if moved else wanted[j], width)
        height = 1 if adds_up else ratio(alone[j], ours.at(x))  # a wrong sum may scale a pulse
        if not any(bench.same(alone[j], _Bell(height, ours.centre, k * width).at(x)) for k in (1, stretch)):
            yield _wrong_shape(bench, case, j, alone[j], ours)
            return
