"""`waveform`: each pulse is sent alone. Places and widths here are in cells of the grid."""

from typing import NamedTuple

import numpy as np

from pdecode.parity.diagnosis.findings import Finding, Findings, found, wrong
from pdecode.parity.diagnosis.questions import Answer, Questioner, beside, impulse, is_finite, peak, ratio
from pdecode.parity.inputs.case import Case, has_formula
from pdecode.parity.inputs.formulas import cells, has_plain_pulses

_STAGE = "waveform"
_MOST_PULSES = 32  # that are sent from each end of a long word
_OFF_THE_GRID = 1e-200  # a pulse that is nowhere above this
_LEAST_FOR_LOGARITHM = 1e-280
_LEAST_CURVATURE = 1e-9  # of a pulse's logarithm, below which it has no peak
_FLAT_TOP = 0.999  # more than two samples above this share of the peak leave its place unknown
_LEAST_OFFSET = 0.2  # that a parabola through three samples can show for any even shape
_LEAST_MOVE = 1e-4  # that noise cannot have made


class _Gaussian(NamedTuple):
    height: float
    centre: float
    width: float

    def at(self, x: np.ndarray) -> np.ndarray:
        return self.height * np.exp(-((x - self.centre) ** 2) / (2 * self.width**2))

    def on_grid_of(self, pulse: np.ndarray) -> np.ndarray:
        return self.at(np.arange(len(pulse)))


def _our_pulse(case: Case, centre: float) -> _Gaussian:
    return _Gaussian(1, centre, case.p["pulse_width"] / case.p["dx"])


def _fitted(port: Questioner, pulse: np.ndarray) -> _Gaussian | None:
    """The Gaussian through a pulse's three highest samples, if the next two lie on it too."""
    highest = np.argsort(-np.abs(pulse), kind="stable")[:5]
    if len(highest) < 5 or not is_finite(pulse) or np.abs(pulse[highest]).min() <= _LEAST_FOR_LOGARITHM:
        return None
    top, through, beside_top = highest[0], highest[:3], highest[3:]
    a, b, c = np.polyfit(through - top, np.log(np.abs(pulse[through])), 2)
    if not a < -_LEAST_CURVATURE:
        return None
    height = np.sign(pulse[top].real) * np.exp(c - b * b / (4 * a))
    fit = _Gaussian(height, centre=top - b / (2 * a), width=np.sqrt(-0.5 / a))
    if not port.same(fit.at(beside_top), pulse[beside_top], slack=100):
        return None
    return fit


def _alone(port: Questioner, case: Case, j: int) -> np.ndarray:
    """Pulse j, less whatever the port returns when every symbol is 0."""
    s = impulse(len(case.s), j)
    return port.ask_or_nan(_STAGE, case.varied(s=s)) - port.ask_or_nan(_STAGE, case.varied(s=0 * s))


def _peak_offset(port: Questioner, case: Case, j: int) -> float:
    """How far a pulse of any even shape is off. It is put on a sample, and then midway between two."""
    p = case.p
    on_samples = np.floor(cells(p))
    for wanted in (on_samples, on_samples + 0.5):
        pulse = np.abs(_alone(port, case.varied(positions=p["grid"][0] + p["dx"] * wanted), j))
        top = int(pulse.argmax())
        if not 0 < top < len(pulse) - 1:
            continue
        before, highest, after = pulse[top - 1 : top + 2]
        vertex = top + (before - after) / (2 * (before - 2 * highest + after))
        has_clear_peak = min(before, after) > 0 and np.sum(pulse > _FLAT_TOP * highest) <= 2
        if has_clear_peak and abs(vertex - wanted[j]) > _LEAST_OFFSET:
            return vertex - wanted[j]
    return 0.0


def _centre(port: Questioner, case: Case, j: int, pulse: np.ndarray) -> float | None:
    """None if the pulse is left out."""
    if peak(pulse) < _OFF_THE_GRID:  # it shows again when it is made wide
        pulse = _alone(port, case.varied(pulse_width=len(pulse) * case.p["dx"]), j)
    if not peak(pulse) > 0:
        return None
    if fit := _fitted(port, pulse):
        return fit.centre
    return cells(case.p)[j] + _peak_offset(port, case, j)


def _is_moved(port: Questioner, pulse: np.ndarray, ours: _Gaussian, centre: float) -> bool:
    """Noise moves a fitted centre a little too, so a very small move must explain the whole pulse."""
    if abs(centre - ours.centre) > max(_LEAST_MOVE, 30 * port.tolerance * ours.width):
        return True
    fits_there = port.same(pulse, ours._replace(centre=centre).on_grid_of(pulse), slack=3)
    fits_here = port.same(pulse, ours.on_grid_of(pulse), slack=10)
    return fits_there and not fits_here


def _form(port: Questioner, pulse: np.ndarray, ours: _Gaussian) -> Finding:
    fit = _fitted(port, pulse)
    if fit is None:
        return found("pulse-not-gaussian")
    if peak(pulse - fit.on_grid_of(pulse)) < peak(pulse - ours.on_grid_of(pulse)) / 100:
        return found("pulse-resized", height=fit.height, width=fit.width / ours.width)
    return found("pulse-tails")


def _wrong_shape(port: Questioner, case: Case, j: int, pulse: np.ndarray, ours: _Gaussian) -> Finding:
    """`ours` is our pulse, at the port's centre."""
    p = case.p
    lone = case.varied(s=np.ones(1), s0=np.ones(1), positions=p["positions"][j : j + 1], H=np.ones((1, 1), int))
    if port.is_right(_STAGE, lone):
        return wrong("sum", "pulse-wrong-among-others")

    x = np.arange(len(pulse))
    worst = np.abs(pulse - ours.at(x)).argmax()
    near = x[np.abs(x - worst) <= 2]
    offsets = (near - ours.centre).round(2)
    lines = beside(f"Pulse {j + 1} alone", "cells off centre", offsets, pulse[near], ours.at(near))

    answer = None
    if has_formula(case, _STAGE):  # a System may refuse the port's places
        positions = p["positions"] + p["dx"] * (ours.centre - cells(p)[j])
        answer = Answer(case.varied(s=impulse(len(case.s), j), positions=positions), _STAGE, pulse)
    form = _form(port, pulse, ours)
    return wrong("pulse_shape", form.id, read_back=lines, answer=answer, **form.values)


def _wrong_places(case: Case, alone: dict[int, np.ndarray], centres: dict[int, float], moved: list[int]) -> Finding:
    wanted, j, shown = cells(case.p), moved[0], moved[:6]
    title = "The pulses' centres, in cells from the first sample"
    lines = beside(title, "pulse", np.add(shown, 1), map(centres.get, shown), wanted[shown])
    answer = Answer(case.varied(s=impulse(len(case.s), j)), _STAGE, alone[j])
    offset = centres[j] - wanted[j]
    return wrong("pulse_position", "pulses-misplaced", pulse=j + 1, offset=offset, read_back=lines, answer=answer)


def _in_shapes(
    port: Questioner, case: Case, alone: dict[int, np.ndarray], centres: dict[int, float], stretch: float, adds_up: bool
) -> Findings:
    """The first pulse that is not ours, at its centre. Its width may be stretched as the places are."""
    for j, centre in centres.items():
        pulse, ours = alone[j], _our_pulse(case, centre)
        expected = ours
        if not adds_up:  # a wrong sum may scale a pulse
            expected = ours._replace(height=ratio(pulse, ours.on_grid_of(pulse)))
        stretched = expected._replace(width=stretch * ours.width)
        if not any(port.same(pulse, one.on_grid_of(pulse)) for one in (expected, stretched)):
            yield _wrong_shape(port, case, j, pulse, ours)
            return


def _in_pulses(
    port: Questioner, case: Case, alone: dict[int, np.ndarray], centres: dict[int, float], adds_up: bool
) -> Findings:
    wanted = cells(case.p)
    visible = [j for j in centres if peak(alone[j]) >= _OFF_THE_GRID]
    moved = [j for j in centres if _is_moved(port, alone[j], _our_pulse(case, wanted[j]), centres[j])]
    if not moved:
        yield from _in_shapes(port, case, alone, {j: wanted[j] for j in visible}, 1, adds_up)
        return
    yield _wrong_places(case, alone, centres, moved)
    on_grid = {j: centres[j] for j in visible if 0 <= centres[j] <= len(case.p["grid"]) - 1}
    # A grid with the wrong spacing moves the pulses and stretches them alike, and is one fault.
    stretch = 1
    if len(on_grid) > 1:
        stretch = abs(np.polyfit(wanted[list(on_grid)], list(on_grid.values()), 1)[0])
    yield from _in_shapes(port, case, alone, on_grid, stretch, adds_up)


def _centres(port: Questioner, case: Case, alone: dict[int, np.ndarray]) -> dict[int, float]:
    """Of the pulses that are not left out."""
    centres = {j: _centre(port, case, j, pulse) for j, pulse in alone.items()}
    return {j: centre for j, centre in centres.items() if centre is not None}


def probe(port: Questioner, case: Case) -> Findings:
    n = len(case.s)
    sent = [j for j in range(n) if min(j, n - 1 - j) < _MOST_PULSES]
    together = port.ask(_STAGE, case.varied(s=case.s * np.isin(range(n), sent)))
    nothing = port.ask(_STAGE, case.varied(s=case.s * 0))
    alone = {j: port.ask(_STAGE, case.varied(s=impulse(n, j))) - nothing for j in sent}
    matrix = np.array(list(alone.values()))
    if not is_finite(matrix):
        if is_finite(together):
            yield wrong("sum", "sum-nan-at-zero")
        return

    centres = _centres(port, case, alone)
    missing = [j for j in sent if j not in centres]
    adds_up = peak(nothing) == 0 and port.same(together, case.s[sent] @ matrix, peak(case.s) * peak(matrix))
    if not adds_up:
        yield wrong("sum", "not-a-sum")
    elif missing:
        yield wrong("sum", "pulses-left-out", count=len(missing), tried=len(sent), pulse=missing[0] + 1)
    yield from _in_pulses(port, case, alone, centres, adds_up)


def probe_inputs(port: Questioner, case: Case) -> Findings:
    """The few questions with other settings go unanswered, and the probe does without them."""
    if has_plain_pulses(case.p):
        yield from probe(port, case)
