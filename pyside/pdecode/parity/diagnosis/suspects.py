"""Known porting slips. Each has a sentence, and predicts the wrong output that it would give.

Probes find the wrong part, and a suspect only puts it into words. Where a port cannot be probed, a suspect that
fits names the part as well.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pdecode.parity.diagnosis import formulas
from pdecode.parity.diagnosis.formulas import OUR_SPLITTING, SPLITTINGS, cells
from pdecode.parity.diagnosis.probes.bench import Answer, ratio
from pdecode.parity.inputs.stages import Settings
from pdecode.parity.judging.compare import relative_error

Change = Callable[[Settings], Settings]


class Suspect(NamedTuple):
    parts: tuple[str, ...]
    sentence: str
    predict: Callable[[Answer], np.ndarray]
    where: slice = slice(None)
    change: Change | None = None  # if the slip is to misread settings, which later stages may share

    def fits(self, answer: Answer) -> bool:
        """Loose enough for a float32 port, yet far better than the right answer fits."""
        got = answer.got[self.where]
        error = relative_error(got, self.predict(answer)[self.where])
        return error < min(1e-4, relative_error(got, _want(answer)[self.where]) / 100)


def _want(a: Answer) -> np.ndarray:
    return a.case.expected(a.stage)


def _under(change: Change, a: Answer) -> np.ndarray:
    return a.case.varied(**change(a.case.p)).expected(a.stage)


def _misreading(parts: str, sentence: str, change: Change) -> Suspect:
    return Suspect(tuple(parts.split()), sentence, partial(_under, change), change=change)


def _times(key: str, factor: float, p: Settings) -> Settings:
    return {key: factor * p[key]}


def _misread(part: str, key: str, factors: dict[str, float]) -> Iterator[Suspect]:
    for text, factor in factors.items():
        yield _misreading(part, f"{key} {text}", partial(_times, key, factor))
    yield _misreading(part, f"{key} is ignored, as if it were 1", lambda p: {key: 1.0})


def _weighted(first: Answer, part: str, key: str, term: str, where: slice = slice(None)) -> Suspect:
    """A term in which the output is linear has a wrong factor. That is fitted to `first`."""
    without = _under(lambda p: {key: 0.0}, first)[where]
    factor = ratio(first.got[where] - without, _want(first)[where] - without)
    sentence = f"{term} is left out" if abs(factor) < 1e-6 else f"{term} is scaled by {factor:.5g}"
    return Suspect((part,), sentence, partial(_under, partial(_times, key, factor)), where)


_SCALINGS = {"has the opposite sign": -1.0, "is doubled": 2.0, "is halved": 0.5, "is left out": 0.0}


def _in_waveform(first: Answer) -> Iterator[Suspect]:
    widths = {"acts √2 too small: the exponent lacks its 2": 0.5**0.5, "acts √2 too large": 2**0.5}
    widths["is read as the full width at half maximum"] = (8 * np.log(2)) ** -0.5
    yield from _misread("pulse_shape", "pulse_width", widths)
    yield _misreading("pulse_shape", "pulse_width is not squared", lambda p: {"pulse_width": p["pulse_width"] ** 0.5})

    def snapped(snap: Callable[[np.ndarray], np.ndarray], p: Settings) -> Settings:
        return {"positions": p["grid"][0] + p["dx"] * snap(cells(p, p["positions"]) + 1e-9)}

    for snap in (np.floor, np.round):
        sentence = "the pulses are moved onto grid points; their centres may lie between samples"
        yield _misreading("pulse_position", sentence, partial(snapped, snap))
    sentence = "the grid is taken to start at 0, and not at grid[0]"
    yield _misreading("pulse_position", sentence, lambda p: {"positions": p["positions"] + p["grid"][0]})


def _in_propagate(first: Answer) -> Iterator[Suspect]:
    yield _misreading("steps", "it takes one step too many", lambda p: {"steps": p["steps"] + 1})
    yield _misreading("steps", "it takes one step too few", lambda p: {"steps": p["steps"] - 1})
    if first.case.p["kind"] == "heat":
        yield from _misread("stencil", "diffusivity", _SCALINGS)
        sentence = "the Courant number divides by dx, not by dx²"
        yield _misreading("stencil", sentence, lambda p: {"diffusivity": p["diffusivity"] * p["dx"]})
        for mode, sentence in {"wrap": "periodic", "edge": "insulated", "reflect": "mirrored"}.items():
            yield Suspect(
                ("ends",), f"the ends are {sentence}; ours are held at the end values", partial(_padded, mode)
            )
        return
    sentence = "opposite sign convention: it solves the conjugate equation, with dispersion and nonlinearity negated"
    yield _misreading("dispersion kerr", sentence, lambda p: {key: -p[key] for key in ("dispersion", "nonlinearity")})
    yield from _misread("dispersion", "dispersion", _SCALINGS | {"is 4π² too small: ω lacks its 2π": (2 * np.pi) ** -2})
    yield from _misread("kerr", "nonlinearity", _SCALINGS)
    sentence = "each step multiplies the field by N, the number of samples: the inverse FFT lacks its 1/N"
    yield Suspect(("dispersion",), sentence, lambda a: float(len(a.got)) ** a.case.p["steps"] * _want(a))
    for name in list(SPLITTINGS)[1:]:
        sentence = f"a different splitting of the same equation: it takes {name}. Our splitting is {OUR_SPLITTING}"
        yield Suspect(("splitting",), sentence, partial(_split, name))


def _padded(mode: Any, a: Answer) -> np.ndarray:
    u = a.case.u0
    for _ in range(a.case.p["steps"]):
        u = formulas.propagate(a.case.p | {"steps": 1}, np.pad(u, 1, mode))[1:-1]
    return u


def _split(name: str, a: Answer) -> np.ndarray:
    return formulas.propagate(a.case.p, a.case.u0, name)


def _in_loss_gradient(first: Answer) -> Iterator[Suspect]:
    def back(sentence: str, change: Change = lambda p: {}, cross_term: bool = True) -> Suspect:
        def predict(a: Answer) -> np.ndarray:
            p, field = a.case.p, a.case.expected("propagate")
            return formulas.pulled_back(p | change(p), field, formulas.residual_slope(p, field, a.case.y), cross_term)

        return Suspect(("adjoint",), sentence, predict)

    yield back("the residual is never taken back through the medium", lambda p: {"steps": 0})
    yield back("the adjoint is one step short", lambda p: {"steps": p["steps"] - 1})
    yield back("the adjoint is one step too long", lambda p: {"steps": p["steps"] + 1})
    if first.case.p["kind"] == "nlse":
        yield back("the adjoint's dispersion multiplier is not conjugated", lambda p: {"dispersion": -p["dispersion"]})
        yield back("the adjoint only undoes the Kerr phase, and lacks that phase's own derivative", cross_term=False)


def _in_potential_gradient(first: Answer) -> Iterator[Suspect]:
    def signed(sign: Callable[[np.ndarray, np.ndarray], np.ndarray | int], a: Answer) -> np.ndarray:
        """The paper's form of h, with another sign for each check's product."""
        H, s = a.case.p["H"], a.case.s
        d = sign(H, s) * np.where(H, np.abs(s), 1).prod(1)
        return _under(lambda p: {"beta": 0.0}, a) + 2 * a.case.p["beta"] * (H.T @ (d * d - d)) / s

    sentence = "the paper's misprinted sign factor H(1 − sgn(x)/2); it must be H((1 − sgn x)/2)"
    yield Suspect(("parity",), sentence, partial(signed, lambda H, s: 1 - 2 * (H @ (1 - np.sign(s) / 2) % 2)))
    yield Suspect(("parity",), "the checks' products lack their sign", partial(signed, lambda H, s: 1))
    sentence = "H is read by columns, but it is given row by row"
    yield _misreading("parity", sentence, lambda p: {"H": p["H"].ravel().reshape(p["H"].shape, order="F")})
    sentence = "H is stored by columns, but read row by row"
    yield _misreading("parity", sentence, lambda p: {"H": p["H"].ravel("F").reshape(p["H"].shape)})
    yield _misreading(
        "bipolar parity", "alpha and beta are swapped", lambda p: {"alpha": p["beta"], "beta": p["alpha"]}
    )
    sentence = "alpha and beta are ignored, as if they were 1"
    yield _misreading("bipolar parity", sentence, lambda p: {"alpha": 1.0, "beta": 1.0})
    for part, key in (("bipolar", "alpha"), ("parity", "beta")):
        yield from _misread(part, key, {})
        yield _weighted(first, part, key, f"the {part} term")


def _in_trajectory(first: Answer) -> Iterator[Suspect]:
    def reading(sentence: str, read: Callable[[Settings, np.ndarray], np.ndarray]) -> Suspect:
        def predict(a: Answer) -> np.ndarray:
            return formulas.trajectory(a.case.p, a.case.y, a.case.s0, partial(read, a.case.p))

        return Suspect(("pulse_sample",), sentence, predict, slice(2))

    def at(index: Callable[[np.ndarray], np.ndarray], p: Settings, z: np.ndarray) -> np.ndarray:
        return z.take(index(cells(p, p["positions"])).astype(int), mode="wrap")

    shifted = "shifted by a sample: z is read one {} each pulse's sample; check 0- or 1-based indexing"
    indices: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "a pulse on the grid gets the sample below it; add 1e-9 of a cell before the floor": np.floor,
        "z is read at the nearest sample, not at the last one at or below the pulse": np.round,
        "z is read at the sample above the pulse, not below": lambda x: np.ceil(x - 1e-9),
        shifted.format("above"): lambda x: np.floor(x + 1e-9) + 1,
        shifted.format("below"): lambda x: np.floor(x + 1e-9) - 1,
    }
    for sentence, index in indices.items():
        yield reading(sentence, partial(at, index))
    sentence = "it differentiates through the pulses; Algorithm 1 reads z at their samples"
    yield reading(sentence, lambda p, z: z @ formulas.pulses(p))
    yield from _misread("loss_term", "gradient_scale", {})
    yield from _misread("potential_term", "gamma", {})
    yield from _misread("update", "step_size", _SCALINGS)
    sentence = "step_size multiplies only the loss gradient"
    yield _misreading("potential_term", sentence, lambda p: {"gamma": p["gamma"] / p["step_size"]})
    sentence = "gradient_scale multiplies h as well"
    yield _misreading("potential_term", sentence, lambda p: {"gamma": p["gamma"] * p["gradient_scale"]})
    yield _weighted(first, "loss_term", "gradient_scale", "the loss term", slice(2))
    yield _weighted(first, "potential_term", "gamma", "the potential term", slice(2))
    update = partial(Suspect, ("update",))
    yield update("reversed in time: the last state comes first", lambda a: _want(a)[::-1])
    yield update("row and column order mixed up", lambda a: _want(a).ravel("F").reshape(a.got.shape))
    yield update("every row is the last state: store copies", lambda a: _want(a)[[-1] * len(a.got)], slice(1, None))
    yield update("shifted by an iteration: row 0 must be s0", lambda a: np.roll(_want(a), -1, 0), slice(-1))


_FACTORS: dict[str, Callable[[Settings], float]] = {
    "N, the number of samples": lambda p: len(p["grid"]),
    "1/N, with N the number of samples": lambda p: 1 / len(p["grid"]),
    "√N, with N the number of samples": lambda p: len(p["grid"]) ** 0.5,
    "1/√N, with N the number of samples": lambda p: len(p["grid"]) ** -0.5,
    "dx": lambda p: p["dx"],
    "1/dx": lambda p: 1 / p["dx"],
    "1/(√(2π) pulse_width), as for a density": lambda p: (2 * np.pi) ** -0.5 / p["pulse_width"],
}
_SCALED_PARTS = {"waveform": ("pulse_shape",), "loss_gradient": ("residual",)}
_MOVED_PARTS = {"waveform": ("pulse_position",), "loss_gradient": ("residual",)}


def _in_any_vector(first: Answer) -> Iterator[Suspect]:
    scaled, moved = (partial(Suspect, parts.get(first.stage, ())) for parts in (_SCALED_PARTS, _MOVED_PARTS))
    is_z = first.stage == "loss_gradient" and np.iscomplexobj(_want(first))
    hint = ": the convention here is ∂/∂Re + i ∂/∂Im, and jax.grad gives its conjugate" if is_z else ""
    yield scaled(f"conjugated{hint}", lambda a: _want(a).conj())
    yield scaled("only the real part is kept", lambda a: _want(a).real)
    yield moved("reversed: its last entry comes first", lambda a: _want(a)[::-1])
    yield moved("shifted by half the grid, as by fftshift", lambda a: np.fft.fftshift(_want(a)))
    for shift, way in ((1, "later"), (-1, "earlier")):
        sentence = f"shifted by a sample, to {way} indices: check the grid's origin and 0- or 1-based indexing"
        yield moved(sentence, partial(lambda by, a: np.roll(_want(a), by), shift), slice(1, -1))

    def times(turn: Callable[..., np.ndarray], factor: Callable[[Settings], float], a: Answer) -> np.ndarray:
        return factor(a.case.p) * turn(_want(a))

    for prefix, turn in (("", np.asarray), ("conjugated and ", np.conj)):
        factor = ratio(first.got, turn(_want(first)))
        hint = ", as the Wirtinger derivative is" if is_z and abs(factor - 0.5) < 1e-4 else ""
        for name, of in (_FACTORS | {f"{factor:.5g}{hint}": partial(lambda c, p: c, factor)}).items():
            yield scaled(f"{prefix}scaled by {name}", partial(times, turn, of))


_BY_STAGE = {
    "waveform": _in_waveform,
    "propagate": _in_propagate,
    "loss_gradient": _in_loss_gradient,
    "potential_gradient": _in_potential_gradient,
    "trajectory": _in_trajectory,
}


def fitting(answers: Sequence[Answer]) -> Iterator[Suspect]:
    """The suspects that fit all of these wrong answers to one stage, the most specific first."""
    if answers:
        first = answers[0]
        suspects = [*_BY_STAGE[first.stage](first), *(_in_any_vector(first) if first.got.ndim == 1 else ())]
        yield from (suspect for suspect in suspects if all(map(suspect.fits, answers)))
