"""Why a solver or its gradients differ, on a PDE of which nothing is known.

Both sides are the user's code here, so neither is the authority: a sentence says how they differ, and only finite
differences can say which is wrong.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pdecode.parity.diagnosis.differences import is_gradient
from pdecode.parity.diagnosis.likeness import likeness
from pdecode.parity.diagnosis.terms import Sides, ignored_settings, listed, misread_setting, wrong_terms
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import residual_slope
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.verdict import Verdict

_BLAME = {  # by whether JAX's gradient and the port's fit finite differences
    (True, False): "the port's gradient{} is wrong, since finite differences agree with JAX's; "
    "look for a rule of its own, or a part that is hidden from differentiation",
    (False, True): "JAX's gradient{} is wrong, since finite differences agree with the port's; "
    "look for stop_gradient, custom_jvp or custom_vjp in the Python solver",
    (False, False): "both gradients{} are wrong, since finite differences agree with neither",
}
_UNDECIDED = "finite differences cannot tell which gradient{} is wrong"


def _clearest(failures: Sequence[Verdict]) -> Verdict:
    """One with finite outputs, and with the fewest zero or tiny inputs, which hide most faults."""

    def rank(failure: Verdict) -> tuple[bool, float, float]:
        return not np.isfinite(failure.error), float(np.mean(np.abs(failure.case.u0) < 1e-30)), -failure.error

    return min(failures, key=rank)


def _not_finite(got: np.ndarray, want: np.ndarray, what: str) -> str | None:
    sides = [name for name, output in (("JAX's", want), ("the port's", got)) if not np.isfinite(output).all()]
    advice = "an unstable step" if what == "field" else "a root, modulus, power or quotient of a value that is 0"
    return f"{' and '.join(sides)} {what} is not finite; look for {advice}" if sides else None


def _mirrored_convention(sides: Sides) -> bool:
    u0 = sides.case.u0
    return np.iscomplexobj(sides.got) and sides.same(sides.case.computed("propagate", u0.conj()).conj(), sides.got)


def _of_field(sides: Sides, want: np.ndarray) -> Iterator[str | None]:
    if unfinished := _not_finite(sides.got, want, "field"):
        yield unfinished
    elif sides.same(sides.case.u0, sides.got):
        yield "the port returns its input unchanged"
    elif plain := likeness(sides.got, want, sides.numbers, sides.tolerance):
        yield from (f"the port's field is JAX's {plain}", misread_setting(sides))
    elif _mirrored_convention(sides):
        yield from ("the port solves the conjugate equation, with the opposite sign of i", misread_setting(sides))
    else:
        ignored, misread = ignored_settings(sides), misread_setting(sides)
        yield from (ignored, misread)
        if not misread:
            yield from wrong_terms(sides)


def _blame(
    case: Case, gradients: Sequence[np.ndarray], solve: Callable[[np.ndarray], np.ndarray], at: np.ndarray
) -> str:
    """For JAX's gradient and the port's. The two solvers agree, so the differences of JAX's serve for both."""
    slope = residual_slope(case.p, case.expected("propagate"), case.y)
    try:
        fits = tuple(is_gradient(gradient, solve, at, slope) for gradient in gradients)
    except Exception:  # a user's constructor may refuse a setting that is moved a little
        return _UNDECIDED
    return _BLAME.get(fits, _UNDECIDED)  # type: ignore[arg-type]


def _of_gradient(sides: Sides, want: np.ndarray) -> Iterator[str | None]:
    case = sides.case
    if unfinished := _not_finite(sides.got, want, "gradient"):
        yield unfinished
        return
    u0 = case.u0.astype(want.dtype)
    yield _blame(case, (want, sides.got), lambda u: case.computed("propagate", u), u0).format("")
    if plain := likeness(sides.got, want, sides.numbers, sides.tolerance):
        yield f"the port's gradient is JAX's {plain}"
    else:
        yield from wrong_terms(sides)


def _blame_for_setting(case: Case, name: str, ours: np.ndarray, theirs: np.ndarray) -> str:
    value = np.asarray(case.settings[name])

    def solve(values: np.ndarray) -> np.ndarray:
        moved = values.reshape(value.shape) if value.ndim else values.item()
        return case.with_settings({name: moved}).expected("propagate")

    return _blame(case, (ours, theirs), solve, value.ravel())


def _of_settings_gradient(sides: Sides, want: np.ndarray) -> Iterator[str | None]:
    case, names_by_blame = sides.case, dict[str, list[str]]()
    ends = np.cumsum([np.size(case.settings[name]) for name in case.physical])[:-1]
    size = np.abs(want[np.isfinite(want)]).max(initial=0)
    for name, ours, theirs in zip(case.physical, np.split(want, ends), np.split(sides.got, ends)):
        if unfinished := _not_finite(theirs, ours, f"gradient of `{name}`"):
            yield unfinished
        elif np.abs(theirs - ours).max() > sides.tolerance * size:
            names_by_blame.setdefault(_blame_for_setting(case, name, ours, theirs), []).append(name)
    yield from (blame.format(f" of {listed(names)}") for blame, names in names_by_blame.items())


_EXPLAINERS = {"propagate": _of_field, "loss_gradient": _of_gradient, "settings_gradient": _of_settings_gradient}


def causes(failures: Sequence[Verdict], subject: Subject | None) -> list[str]:
    """Sentences on one stage's failures, whose outputs have the right shape. `subject` is None if it is stored."""
    failure = _clearest(failures)
    case, stage = failure.case, failure.stage
    tolerance = max(failure.limit, min(failure.error / 100, 1e-9))  # well below the error that is to be explained
    sides = Sides(subject, case, stage, np.asarray(failure.got), tolerance)
    with np.errstate(all="ignore"):
        return list(filter(None, _EXPLAINERS[stage](sides, case.expected(stage))))
