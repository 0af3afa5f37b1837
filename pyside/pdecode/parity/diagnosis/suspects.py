"""Known porting slips. Each has a sentence, and predicts the wrong output that it would give.

Probes find the wrong part, and a suspect only puts it into words. Where a port cannot be probed, a suspect that
fits names the part as well. The slips of one PDE are in its own file, in pdes/.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pdecode.model.port_settings import Settings
from pdecode.parity.diagnosis.questions import Answer, ratio
from pdecode.parity.inputs.formulas import cells, pulled_back, pulses, residual_slope, trajectory
from pdecode.parity.inputs.rounding import relative_error

SCALINGS = {"has the opposite sign": -1.0, "is doubled": 2.0, "is halved": 0.5, "is left out": 0.0}


class Suspect(NamedTuple):
    parts: str  # with spaces between them
    sentence: str
    predict: Callable[[Answer], np.ndarray]
    where: slice = slice(None)
    misreads: bool = False  # whether the slip is in the settings, which later stages may share

    def fits(self, answer: Answer) -> bool:
        """Loose enough for a float32 port, yet far better than the right answer fits."""
        error, before = (
            relative_error(answer.got[self.where], x[self.where]) for x in (self.predict(answer), answer.want)
        )
        return error < min(1e-4, before / 100)


def _under(change: Callable[[Settings], Settings], a: Answer) -> np.ndarray:
    return a.case.varied(**change(a.case.p)).expected(a.stage)


def _times(key: str, factor: float, p: Settings) -> Settings:
    return {key: factor * p[key]}


def misreading(parts: str, sentence: str, change: Callable[[Settings], Settings]) -> Suspect:
    return Suspect(parts, sentence, partial(_under, change), misreads=True)


def misread(part: str, key: str, factors: dict[str, float]) -> Iterator[Suspect]:
    for text, factor in factors.items():
        yield misreading(part, f"{key} {text}", partial(_times, key, factor))
    yield misreading(part, f"{key} is ignored, as if it were 1", lambda p: {key: 1.0})


def wrong_way_back(sentence: str, change: Callable[[Any], Any], **options: bool) -> Suspect:
    """The residual is right, and is taken back through the case that `change` makes."""

    def predict(a: Answer) -> np.ndarray:
        field = a.case.expected("propagate")
        return pulled_back(change(a.case).p, field, residual_slope(a.case.p, field, a.case.y), **options)

    return Suspect("adjoint", sentence, predict)


def _weighted(first: Answer, part: str, key: str, where: slice = slice(None)) -> Iterator[Suspect]:
    """A term in which the output is linear has a wrong factor. That is fitted to `first`."""
    yield from misread(part, key, {})
    without = _under(lambda p: {key: 0.0}, first)[where]
    factor = ratio(first.got[where] - without, first.want[where] - without)
    how = "left out" if abs(factor) < 1e-6 else f"scaled by {factor:.5g}"
    sentence = f"the {part.removesuffix('_term')} term is {how}"
    yield Suspect(part, sentence, partial(_under, partial(_times, key, factor)), where)


def _in_waveform(first: Answer) -> Iterator[Suspect]:
    widths = {"acts √2 too small: the exponent lacks its 2": 0.5**0.5, "acts √2 too large": 2**0.5}
    widths["is read as the full width at half maximum"] = (8 * np.log(2)) ** -0.5
    yield from misread("pulse_shape", "pulse_width", widths)
    yield misreading("pulse_shape", "pulse_width is not squared", lambda p: {"pulse_width": p["pulse_width"] ** 0.5})
    for snap in (np.floor, np.round):
        snapped = partial(lambda f, p: {"positions": p["grid"][0] + p["dx"] * f(cells(p) + 1e-9)}, snap)
        yield misreading("pulse_position", "the pulses are moved onto grid points; they may lie between them", snapped)
    sentence = "the grid is taken to start at 0, and not at grid[0]"
    yield misreading("pulse_position", sentence, lambda p: {"positions": p["positions"] + p["grid"][0]})


def _in_propagate(first: Answer) -> Iterator[Suspect]:
    sentence = "it counts its steps from the time steps × dt, which is not exact; count to `steps`"
    for count in (
        lambda steps, dt: int(steps * dt / dt),
        lambda steps, dt: int(np.ceil(steps * dt / dt)),
        lambda steps, dt: 1 + int(np.sum(np.cumsum(np.full(steps, dt)) < steps * dt)),
    ):
        yield misreading("steps", sentence, partial(lambda f, p: {"steps": f(p["steps"], p["dt"])}, count))
    yield misreading("steps", "it takes one step too many", lambda p: {"steps": p["steps"] + 1})
    yield misreading("steps", "it takes one step too few", lambda p: {"steps": p["steps"] - 1})


def _in_loss_gradient(first: Answer) -> Iterator[Suspect]:
    yield wrong_way_back("the residual is never taken back through the medium", lambda case: case.varied(steps=0))
    yield wrong_way_back("the adjoint is one step short", lambda case: case.varied(steps=case.p["steps"] - 1))
    yield wrong_way_back("the adjoint is one step too long", lambda case: case.varied(steps=case.p["steps"] + 1))


def _in_potential_gradient(first: Answer) -> Iterator[Suspect]:
    def signed(sign: Callable[[np.ndarray, np.ndarray], np.ndarray | int], a: Answer) -> np.ndarray:
        """The paper's form of h, with another sign for each check's product."""
        H, s = a.case.p["H"], a.case.s
        d = sign(H, s) * np.where(H, np.abs(s), 1).prod(1)
        return _under(lambda p: {"beta": 0.0}, a) + 2 * a.case.p["beta"] * (H.T @ (d * d - d)) / s

    sentence = "the paper's misprinted sign factor H(1 − sgn(x)/2); it must be H((1 − sgn x)/2)"
    yield Suspect("parity", sentence, partial(signed, lambda H, s: 1 - 2 * (H @ (1 - np.sign(s) / 2) % 2)))
    yield Suspect("parity", "the checks' products lack their sign", partial(signed, lambda H, s: 1))
    sentence = "H is read by columns, but it is given row by row"
    yield misreading("parity", sentence, lambda p: {"H": p["H"].ravel().reshape(p["H"].shape, order="F")})
    sentence = "H is stored by columns, but read row by row"
    yield misreading("parity", sentence, lambda p: {"H": p["H"].ravel("F").reshape(p["H"].shape)})
    both = partial(misreading, "bipolar parity")
    yield both("alpha and beta are swapped", lambda p: {"alpha": p["beta"], "beta": p["alpha"]})
    yield both("alpha and beta are ignored, as if they were 1", lambda p: {"alpha": 1.0, "beta": 1.0})
    yield from _weighted(first, "bipolar", "alpha")
    yield from _weighted(first, "parity", "beta")


def _at(index: Callable[[np.ndarray], np.ndarray], p: Settings, z: np.ndarray) -> np.ndarray:
    return z.take(index(cells(p)).astype(int), mode="wrap")


_SHIFTED = "shifted by a sample: z is read one {} each pulse's sample; check 0- or 1-based indexing"
_READINGS: dict[str, Callable[[Settings, np.ndarray], np.ndarray]] = {
    "a pulse on the grid gets the sample below it; add 1e-9 of a cell before the floor": partial(_at, np.floor),
    "z is read at the nearest sample, not at the last one at or below the pulse": partial(_at, np.round),
    "z is read at the last sample at or below the pulse, not the nearest": partial(_at, lambda x: np.floor(x + 1e-9)),
    "z is read at the sample above the pulse, not below": partial(_at, lambda x: np.ceil(x - 1e-9)),
    _SHIFTED.format("above"): partial(_at, lambda x: np.floor(x + 1e-9) + 1),
    _SHIFTED.format("below"): partial(_at, lambda x: np.floor(x + 1e-9) - 1),
    "it differentiates through the pulses; Algorithm 1 reads z at their samples": lambda p, z: z @ pulses(p),
}


def _in_trajectory(first: Answer) -> Iterator[Suspect]:
    for sentence, read in _READINGS.items():
        predict = partial(lambda f, a: trajectory(a.case.p | {"iterations": 1}, a.case.y, a.case.s0, f), read)
        yield Suspect("pulse_sample", sentence, predict, slice(2))
    yield from misread("update", "step_size", SCALINGS)
    of_h = partial(misreading, "potential_term")
    yield of_h("step_size multiplies only the loss gradient", lambda p: {"gamma": p["gamma"] / p["step_size"]})
    yield of_h("gradient_scale multiplies h as well", lambda p: {"gamma": p["gamma"] * p["gradient_scale"]})
    yield from _weighted(first, "loss_term", "gradient_scale", slice(2))
    yield from _weighted(first, "potential_term", "gamma", slice(2))
    update = partial(Suspect, "update")
    yield update("reversed in time: the last state comes first", lambda a: a.want[::-1])
    yield update("row and column order mixed up", lambda a: a.want.ravel("F").reshape(a.got.shape))
    yield update("every row is the last state: store copies", lambda a: a.want[[-1] * len(a.got)], slice(1, None))
    yield update("shifted by an iteration: row 0 must be s0", lambda a: np.roll(a.want, -1, 0), slice(-1))


_FACTORS: dict[str, Callable[[Settings], float]] = {
    "N, the number of samples": lambda p: len(p["grid"]),
    "1/N, with N the number of samples": lambda p: 1 / len(p["grid"]),
    "√N, with N the number of samples": lambda p: len(p["grid"]) ** 0.5,
    "1/√N, with N the number of samples": lambda p: len(p["grid"]) ** -0.5,
    "dx": lambda p: p["dx"],
    "1/dx": lambda p: 1 / p["dx"],
    "1/(√(2π) pulse_width), as for a density": lambda p: (2 * np.pi) ** -0.5 / p["pulse_width"],
}


def in_any_vector(first: Answer) -> Iterator[Suspect]:
    parts = {"waveform": ("pulse_shape", "pulse_position"), "loss_gradient": ("residual", "residual")}
    scaled, moved = (partial(Suspect, part) for part in parts.get(first.stage, ("", "")))
    is_z = first.stage == "loss_gradient" and np.iscomplexobj(first.want)
    hint = ": the convention here is ∂/∂Re + i ∂/∂Im, and jax.grad gives its conjugate" if is_z else ""
    yield scaled(f"conjugated{hint}", lambda a: a.want.conj())
    yield scaled("only the real part is kept", lambda a: a.want.real)
    yield moved("reversed: its last entry comes first", lambda a: a.want[::-1])
    yield moved("shifted by half the grid, as by fftshift", lambda a: np.fft.fftshift(a.want))
    for shift, way in ((1, "later"), (-1, "earlier")):
        sentence = f"shifted by a sample, to {way} indices: check the grid's origin and 0- or 1-based indexing"
        yield moved(sentence, partial(lambda by, a: np.roll(a.want, by), shift), slice(1, -1))
    for prefix, turn in (("", np.asarray), ("conjugated and ", np.conj)):
        factor = ratio(first.got, turn(first.want))
        hint = ", as the Wirtinger derivative is" if is_z and abs(factor - 0.5) < 1e-4 else ""
        for name, of in (_FACTORS | {f"{factor:.5g}{hint}": partial(lambda c, p: c, factor)}).items():
            yield scaled(f"{prefix}scaled by {name}", partial(lambda f, g, a: f(a.case.p) * g(a.want), of, turn))


BY_STAGE = {
    "waveform": _in_waveform,
    "propagate": _in_propagate,
    "loss_gradient": _in_loss_gradient,
    "potential_gradient": _in_potential_gradient,
    "trajectory": _in_trajectory,
}
