"""`waveform`: each pulse is sent alone. Places and widths here are in cells of the grid."""

from typing import NamedTuple

import numpy as np

from pdecode.parity.diagnosis.questions import Answer, Finding, Findings, Questioner, beside, impulse, largest, ratio
from pdecode.parity.inputs.case import Case, has_formula
from pdecode.parity.inputs.formulas import cells, has_plain_pulses

_STAGE = "waveform"
_UNDERFLOW = 1e-200
_MOST_PULSES = 32  # that are sent from each end of a long word


class _Gaussian(NamedTuple):
    height: float
    centre: float
    width: float

    def at(self, x: np.ndarray) -> np.ndarray:
        return self.height * np.exp(-((x - self.centre) ** 2) / (2 * self.width**2))


def _fitted(port: Questioner, pulse: np.ndarray) -> _Gaussian | None:
    """The Gaussian through a pulse's three highest samples, if the next two lie on it too."""
    top = np.argsort(-np.abs(pulse), kind="stable")[:5]
    if len(top) < 5 or not (np.isfinite(pulse).all() and np.abs(pulse[top]).min() > 1e-280):
        return None
    a, b, c = np.polyfit(top[:3] - top[0], np.log(np.abs(pulse[top[:3]])), 2)
    fit = _Gaussian(np.sign(pulse[top[0]].real) * np.exp(c - b * b / (4 * a)), top[0] - b / (2 * a), np.sqrt(-0.5 / a))
    return fit if a < -1e-9 and port.same(fit.at(top[3:]), pulse[top[3:]], slack=100) else None


def _alone(port: Questioner, case: Case, j: int) -> np.ndarray:
    """Pulse j, less whatever the port returns when every symbol is 0."""
    lit, dark = (port.ask_or_nan(_STAGE, case.varied(s=k * impulse(len(case.s), j))) for k in (1, 0))
    return lit - dark


def _peak_offset(port: Questioner, case: Case, j: int) -> float:
    """How far a pulse of any even shape is off. It is put on a sample, and then midway between two."""
    p = case.p
    for wanted in (np.floor(cells(p)), np.floor(cells(p)) + 0.5):
        pulse = np.abs(_alone(port, case.varied(positions=p["grid"][0] + p["dx"] * wanted), j))
        if 0 < (top := int(pulse.argmax())) < len(pulse) - 1:
            before, peak, after = pulse[top - 1 : top + 2]
            offset = top + (before - after) / (2 * (before - 2 * peak + after)) - wanted[j]
            if min(before, after) > 0 and np.sum(pulse > 0.999 * peak) <= 2 and abs(offset) > 0.2:
                return offset
    return 0.0


def _centre(port: Questioner, case: Case, j: int, pulse: np.ndarray) -> float | None:
    """None if the pulse is left out."""
    if largest(pulse) < _UNDERFLOW:  # a pulse that has left the grid shows again when it is made wide
        pulse = _alone(port, case.varied(pulse_width=len(pulse) * case.p["dx"]), j)
    if not largest(pulse) > 0:
        return None
    return fit.centre if (fit := _fitted(port, pulse)) else cells(case.p)[j] + _peak_offset(port, case, j)


def _is_moved(port: Questioner, pulse: np.ndarray, ours: _Gaussian, centre: float) -> bool:
    """Noise moves a fitted centre a little too, so a very small move must explain the whole pulse."""
    x, is_far = np.arange(len(pulse)), abs(centre - ours.centre) > max(1e-4, 30 * port.tolerance * ours.width)
    fits_there = port.same(pulse, ours._replace(centre=centre).at(x), slack=3)
    return is_far or (fits_there and not port.same(pulse, ours.at(x), slack=10))


def _wrong_shape(port: Questioner, case: Case, j: int, pulse: np.ndarray, ours: _Gaussian) -> Finding:
    """`ours` is our pulse, at the port's centre."""
    p, x, fit = case.p, np.arange(len(pulse)), _fitted(port, pulse)
    lone = case.varied(s=np.ones(1), s0=np.ones(1), positions=p["positions"][j : j + 1], H=np.ones((1, 1), int))
    if port.is_right(_STAGE, lone):
        return Finding("sum", "a pulse is right in a word of one symbol, but not among other pulses")
    if fit is None:
        sentence = "a single pulse is not our Gaussian"
    elif largest(pulse - fit.at(x)) < largest(pulse - ours.at(x)) / 100:
        sentence = f"a pulse has {fit.height:.6g} times our height and {fit.width / ours.width:.6g} times our width"
    else:
        sentence = "a pulse is Gaussian at its top but not in its tails; look for a cut-off, a wrap or an offset"
    near = x[np.abs(x - np.abs(pulse - ours.at(x)).argmax()) <= 2]  # the worst sample
    lines = beside(
        f"Pulse {j + 1} alone", "cells off centre", (near - ours.centre).round(2), pulse[near], ours.at(near)
    )
    there = case.varied(s=impulse(len(case.s), j), positions=p["positions"] + p["dx"] * (ours.centre - cells(p)[j]))
    answer = Answer(there, _STAGE, pulse) if has_formula(case, _STAGE) else None  # a System may refuse those places
    return Finding("pulse_shape", sentence, lines, answer)


def probe(port: Questioner, case: Case) -> Findings:
    p, n, x = case.p, len(case.s), np.arange(len(case.p["grid"]))
    sent = [j for j in range(n) if min(j, n - 1 - j) < _MOST_PULSES]
    got, nothing = (port.ask(_STAGE, case.varied(s=case.s * np.isin(range(n), some))) for some in (sent, []))
    alone = {j: port.ask(_STAGE, case.varied(s=impulse(n, j))) - nothing for j in sent}
    if not np.isfinite(matrix := np.array([*alone.values()])).all():
        if np.isfinite(got).all():
            yield Finding("sum", "it is not the sum of its pulses: it gives NaN when symbols are 0")
        return
    wanted, width = cells(p), p["pulse_width"] / p["dx"]
    centres = {j: centre for j in sent if (centre := _centre(port, case, j, alone[j])) is not None}

    adds_up = largest(nothing) == 0 and port.same(got, case.s[sent] @ matrix, largest(case.s) * largest(matrix))
    if not adds_up:
        yield Finding("sum", "it is not the sum of each symbol times its own pulse")
    elif missing := [j for j in sent if j not in centres]:
        yield Finding(
            "sum", f"{len(missing)} of the {len(sent)} pulses tried are left out, such as pulse {missing[0] + 1}"
        )

    if moved := [j for j in centres if _is_moved(port, alone[j], _Gaussian(1, wanted[j], width), centres[j])]:
        j, shown, title = moved[0], moved[:6], "The pulses' centres, in cells from the first sample"
        sentence = f"the pulses are out of place: pulse {j + 1} is off by {centres[j] - wanted[j]:.3g} cells"
        lines = beside(title, "pulse", np.add(shown, 1), map(centres.get, shown), wanted[shown])
        yield Finding("pulse_position", sentence, lines, Answer(case.varied(s=impulse(n, j)), _STAGE, alone[j]))

    seen = [j for j in centres if largest(alone[j]) >= _UNDERFLOW and (not moved or 0 <= centres[j] <= x[-1])]
    # A grid with the wrong spacing moves the pulses and stretches them alike, and is one fault.
    stretch = abs(np.polyfit(wanted[seen], [centres[j] for j in seen], 1)[0]) if moved and len(seen) > 1 else 1
    for j in seen:
        ours = _Gaussian(1, centres[j] if moved else wanted[j], width)
        height = 1 if adds_up else ratio(alone[j], ours.at(x))  # a wrong sum may scale a pulse
        if not any(port.same(alone[j], _Gaussian(height, ours.centre, k * width).at(x)) for k in (1, stretch)):
            yield _wrong_shape(port, case, j, alone[j], ours)
            return


def probe_inputs(port: Questioner, case: Case) -> Findings:
    """The few questions with other settings go unanswered, and the probe does without them."""
    if has_plain_pulses(case.p):
        yield from probe(port, case)
