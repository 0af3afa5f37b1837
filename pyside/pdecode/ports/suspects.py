"""Known porting slips. Each is a sentence, and a test of whether one wrong output fits it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pdecode.comparing.case import Case
from pdecode.comparing.compare import relative_error
from pdecode.errors import InputError


class Evidence(NamedTuple):
    """A wrong output of the right shape. For a trajectory, `iteration` is its first wrong row."""

    case: Case
    stage: str
    got: np.ndarray
    want: np.ndarray
    iteration: int

    def fits(self, prediction: np.ndarray, part: Any = slice(None)) -> bool:
        """Loose enough for a float32 port, yet far better than the right answer fits."""
        error = relative_error(self.got[part], prediction[part])
        return error < min(1e-4, relative_error(self.got, self.want) / 100)


Suspect = tuple[str, Callable[[Evidence], bool]]
OPPOSITE_SIGN = "opposite sign convention: it solves the conjugate equation, with dispersion and nonlinearity negated"

_FACTORS: dict[str, Callable[[Case], float]] = {
    "N, the number of samples": lambda case: len(case.u0),
    "1/N, with N the number of samples": lambda case: 1 / len(case.u0),
    "√N, with N the number of samples": lambda case: len(case.u0) ** 0.5,
    "1/√N, with N the number of samples": lambda case: len(case.u0) ** -0.5,
    "N to the power of steps, as from an inverse FFT without its 1/N": lambda case: (
        float(len(case.u0)) ** case.p["steps"]
    ),
    "dx": lambda case: case.p["dx"],
    "1/dx": lambda case: 1 / case.p["dx"],
    "1/(√(2π) pulse_width), as for a density": lambda case: (2 * np.pi) ** -0.5 / case.p["pulse_width"],
    **{key: lambda case, key=key: case.p[key] for key in ("gamma", "step_size", "gradient_scale")},
}


def _ratio(got: np.ndarray, want: np.ndarray) -> float:
    return float(np.vdot(want, got).real / np.vdot(want, want).real)


def _suspect(sentence: str, predict: Callable[..., np.ndarray], *options: Any, part: Any = slice(None)) -> Suspect:
    return sentence, lambda e: e.fits(predict(e, *options), part)


def _rearranged(first: Evidence) -> Iterator[Suspect]:
    yield _suspect("conjugated: the convention here is ∂/∂Re + i ∂/∂Im, and jax.grad gives its conjugate"
                   if first.stage == "loss_gradient" else "conjugated", lambda e: e.want.conj())  # fmt: skip
    yield _suspect("only the real part is kept", lambda e: e.want.real)
    yield _suspect("reversed: its last entry comes first", lambda e: e.want[..., ::-1])
    if first.want.ndim == 2:
        yield _suspect("reversed in time: the last state comes first", lambda e: e.want[::-1])
        yield _suspect("row and column order mixed up", lambda e: e.want.ravel("F").reshape(e.want.shape))
        yield _suspect(
            "every row is the last state: store copies",
            lambda e: e.want[[-1] * len(e.want)],
            part=slice(1, None),
        )
        yield _suspect("shifted by an iteration: row 0 must be s0", lambda e: np.roll(e.want, -1, 0), part=slice(-1))
        return
    for shift, way in ((1, "later"), (-1, "earlier")):
        sentence = f"shifted by a sample, to {way} indices: check the grid's origin and 0- or 1-based indexing"
        yield _suspect(sentence, lambda e, by: np.roll(e.want, by), shift, part=slice(1, -1))
    yield _suspect("shifted by half the grid, as by fftshift", lambda e: np.fft.fftshift(e.want))


def _scaled(first: Evidence) -> Iterator[Suspect]:
    complex_gradient = first.stage == "loss_gradient" and np.iscomplexobj(first.want)
    for prefix, turn in (("", np.asarray), ("conjugated and ", np.conj)):
        factor = _ratio(first.got, turn(first.want))
        hint = ", as the Wirtinger derivative is" if complex_gradient and abs(factor - 0.5) < 1e-4 else ""
        yield _suspect(f"{prefix}scaled by {factor:.5g}{hint}", lambda e, t, c: c * t(e.want), turn, factor)
        for name, of in _FACTORS.items():
            yield _suspect(f"{prefix}scaled by {name}", lambda e, t, f: f(e.case) * t(e.want), turn, of)
    yield _suspect("scaled, by a factor that depends on the case", lambda e: _ratio(e.got, e.want) * e.want)


def _under(e: Evidence, change: Callable[[dict[str, Any]], dict[str, Any]]) -> np.ndarray:
    try:
        return e.case.changed(**change(e.case.p)).expected(e.stage)
    except InputError:
        return e.want


def conjugate_equation(p: dict[str, Any]) -> dict[str, float]:
    return {"dispersion": -p["dispersion"], "nonlinearity": -p["nonlinearity"]}


def _misread(key: str, factors: dict[str, float]) -> Iterator[Suspect]:
    for text, factor in factors.items():
        yield _suspect(f"{key} {text}", _under, lambda p, c=factor: {key: c * p[key]})
    yield _suspect(f"{key} is ignored, as if it were 1", _under, lambda p: {key: 1.0})


def _in_waveform(first: Evidence) -> Iterator[Suspect]:
    halves = {"acts √2 too small: the exponent lacks its 2": 0.5**0.5, "acts √2 too large": 2**0.5}
    yield from _misread("pulse_width", halves | {"is read as the full width at half maximum": (8 * np.log(2)) ** -0.5})
    yield _suspect("pulse_width is not squared", _under, lambda p: {"pulse_width": p["pulse_width"] ** 0.5})
    for snap in (np.floor, np.round):
        yield _suspect(
            "the pulses are moved onto grid points; their centres may lie between samples",
            _under,
            lambda p, f=snap: {"positions": p["grid"][f((p["positions"] - p["grid"][0]) / p["dx"] + 1e-9).astype(int)]},
        )


def _in_solver(first: Evidence) -> Iterator[Suspect]:
    wrong = {"is doubled": 2.0, "is halved": 0.5}
    if first.case.p["kind"] == "nlse":
        yield _suspect(OPPOSITE_SIGN, _under, conjugate_equation)
        wrong = {"has the opposite sign": -1.0, **wrong}
        yield from _misread("dispersion", wrong | {"is 4π² too small: ω lacks its 2π": (2 * np.pi) ** -2})
        yield from _misread("nonlinearity", wrong | {"is left out": 0.0})
    else:
        yield from _misread("diffusivity", wrong)
        sentence = "the Courant number divides by dx, not by dx²"
        yield _suspect(sentence, _under, lambda p: {"diffusivity": p["diffusivity"] * p["dx"]})
    yield _suspect("it takes one step too many", _under, lambda p: {"steps": p["steps"] + 1})
    yield (
        "it takes one step too few",
        lambda e: (
            e.fits(_under(e, lambda p: {"steps": p["steps"] - 1}))
            or (e.case.p["steps"] == 1 and e.stage == "propagate" and e.fits(e.case.u0))
        ),
    )
    if first.case.p["kind"] == "heat":
        yield (
            "the ends are handled differently: only samples within their reach are wrong",
            _only_near_the_ends,
        )


def _only_near_the_ends(e: Evidence) -> bool:
    reach = e.case.p["steps"] * (2 if e.stage == "loss_gradient" else 1)
    if 2 * reach >= len(e.got):  # no sample is out of reach, so see whether the middle is at least far better
        wrong = np.abs(e.got - e.want)
        return bool(wrong[len(wrong) // 2] < wrong.max() / 100)
    return e.fits(e.want, slice(reach, -reach))


def _two_terms(
    first: Evidence, terms: Callable[[Evidence], tuple[np.ndarray, ...]], names: tuple[str, str]
) -> Iterator[Suspect]:
    """Slips in the weights of a result that is a sum of two terms. `terms` gives (result, one, other)."""

    def weights(e: Evidence) -> np.ndarray | None:
        result, *parts = terms(e)
        found = np.linalg.lstsq(np.stack(parts, 1), result.real)[0]
        close = relative_error(result, found @ parts) < min(1e-4, relative_error(result, parts[0] + parts[1]) / 100)
        return found if close else None

    def explains(expect: Callable[[dict[str, Any]], tuple[float, float]]) -> Callable[[Evidence], bool]:
        def test(e: Evidence) -> bool:
            result, one, other = terms(e)
            a, b = expect(e.case.p)
            return relative_error(result, a * one + b * other) < min(1e-4, relative_error(result, one + other) / 100)

        return test

    if first.stage == "potential_gradient":
        yield (
            "alpha and beta are swapped",
            explains(lambda p: (p["beta"] / p["alpha"], p["alpha"] / p["beta"])),
        )
        yield "alpha is ignored, as if it were 1", explains(lambda p: (1 / p["alpha"], 1))
        yield "beta is ignored, as if it were 1", explains(lambda p: (1, 1 / p["beta"]))
        yield (
            "alpha and beta are ignored, as if they were 1",
            explains(lambda p: (1 / p["alpha"], 1 / p["beta"])),
        )
    else:
        yield "gradient_scale is ignored, as if it were 1", explains(lambda p: (1 / p["gradient_scale"], 1))
        yield "gamma is ignored, as if it were 1", explains(lambda p: (1, 1 / p["gamma"]))
        yield "step_size multiplies only the loss gradient", explains(lambda p: (1, 1 / p["step_size"]))
        yield "gradient_scale multiplies h as well", explains(lambda p: (1, p["gradient_scale"]))
    if (found := weights(first)) is not None:
        a, b = found.round(4) + 0.0
        yield (
            f"{names[0]} is scaled by {a:g} and {names[1]} by {b:g}",
            explains(lambda p: (found[0], found[1])),
        )
        yield (
            f"{names[0]} and {names[1]} have wrong weights",
            lambda e: len(e.case.s) < 3 or weights(e) is not None,
        )


def _bipolar_term(e: Evidence) -> np.ndarray:
    return 4 * e.case.p["alpha"] * (e.case.s**2 - 1) * e.case.s


def _with_products(e: Evidence, sign: Callable[[np.ndarray, np.ndarray], np.ndarray | int]) -> np.ndarray:
    """The paper's form of h, with another sign for each check's product."""
    H, s = e.case.p["H"], e.case.s
    d = sign(H, s) * np.where(H, np.abs(s), 1).prod(1)
    return _bipolar_term(e) + 2 * e.case.p["beta"] * (H.T @ (d * d - d)) / s


def _in_potential(first: Evidence) -> Iterator[Suspect]:
    yield _suspect(
        "the paper's misprinted sign factor H(1 − sgn(x)/2); it must be H((1 − sgn x)/2)",
        _with_products,
        lambda H, s: 1 - 2 * (H @ (1 - np.sign(s) / 2) % 2),
    )
    yield _suspect("the checks' products lack their sign", _with_products, lambda H, s: 1)
    names = "the bipolar term", "the parity term"
    yield from _two_terms(first, lambda e: (e.got, _bipolar_term(e), e.want - _bipolar_term(e)), names)


def _first_wrong_step(e: Evidence, read: Callable[[np.ndarray, Case], np.ndarray]) -> tuple[np.ndarray, ...]:
    """The port's step, and the two terms of a step in which `read` takes z to the symbols."""
    system, s = e.case.system, e.want[e.iteration - 1]
    z = system.loss_gradient(system.waveform(s), e.case.y).real
    g, h = system.gradient_scale * read(z, e.case), system.gamma * system.potential_gradient(s)
    return e.got[e.iteration] - s, -system.step_size * g, -system.step_size * h


def _in_step(first: Evidence) -> Iterator[Suspect]:
    def at(index: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray, Case], np.ndarray]:
        return lambda z, c: z.take(index((c.p["positions"] - c.p["grid"][0]) / c.p["dx"]).astype(int), mode="wrap")

    def reads(read: Callable[[np.ndarray, Case], np.ndarray]) -> Callable[[Evidence], bool]:
        def test(e: Evidence) -> bool:
            _, g, h = _first_wrong_step(e, read)
            prediction = e.want.copy()
            prediction[e.iteration] = e.want[e.iteration - 1] + g + h
            return e.fits(prediction, e.iteration)

        return test

    def bare_floor(e: Evidence) -> bool:
        """Whether each symbol's z comes from its sample or, for a pulse on the grid, from the one before."""
        step, g, h = _first_wrong_step(e, at(lambda x: np.floor(x + 1e-9)))
        before = _first_wrong_step(e, at(lambda x: np.floor(x - 1e-9)))[1]
        return bool(np.minimum(abs(step - g - h), abs(step - before - h)).max() < 1e-6 * abs(step).max())

    if first.iteration == 0:
        return
    for shift, way in ((1, "above"), (-1, "below")):
        sentence = f"shifted by a sample: z is read one {way} each pulse's sample; check 0- or 1-based indexing"
        yield sentence, reads(at(lambda x, by=shift: np.floor(x + 1e-9) + by))  # type: ignore[misc]
    yield "z is read at the nearest sample, not at the last one at or below the pulse", reads(at(np.round))
    yield "z is read at the sample above the pulse, not below", reads(at(lambda x: np.ceil(x - 1e-9)))
    yield "a pulse on the grid gets the sample below it; add 1e-9 of a cell before the floor", bare_floor
    yield (
        "it differentiates through the pulses; Algorithm 1 reads z at their samples",
        reads(lambda z, case: case.system.layout.pulse_matrix.T @ z),
    )
    names = "the loss gradient", "the potential gradient"
    yield from _two_terms(first, lambda e: _first_wrong_step(e, lambda z, c: z[c.system.layout.pulse_samples]), names)


_BY_STAGE = {
    "waveform": _in_waveform,
    "propagate": _in_solver,
    "loss_gradient": _in_solver,
    "potential_gradient": _in_potential,
    "trajectory": _in_step,
}


def suspects(first: Evidence) -> Iterator[Suspect]:
    """Every known slip at this stage, the cheapest to test first. Constants are fitted to `first`."""
    yield from _rearranged(first)
    yield from _scaled(first)
    if first.stage in _BY_STAGE:
        yield from _BY_STAGE[first.stage](first)
