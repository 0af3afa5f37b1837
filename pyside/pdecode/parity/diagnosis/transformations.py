"""The usual ways to get an array wrong as a whole: a factor, a conjugate, a shift or a mirror image."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from pdecode.parity.diagnosis.findings import Finding, found
from pdecode.parity.diagnosis.questions import is_finite
from pdecode.parity.inputs.rounding import relative_error

_FACTORS: dict[str, complex] = {"2": 2, "4": 4, "i": 1j, "π": np.pi, "2π": 2 * np.pi, "(2π)²": 4 * np.pi**2}
_NEGLIGIBLE = 1e-6  # of a factor's distance from 1, for its imaginary part
_NEAR_ONE = 1e-4  # such a factor needs more digits to show


class Transformation(NamedTuple):
    id: str
    apply: Callable[[np.ndarray], np.ndarray]
    places: int = 0  # at each end, which a shift may or may not wrap round

    @property
    def finding(self) -> Finding:
        return found(self.id, places=self.places)

    @property
    def inner(self) -> slice:
        return slice(self.places, -self.places or None)


_UNCHANGED = Transformation("unchanged", np.asarray)


def transformations(array: np.ndarray, shift: int = 1) -> Iterator[Transformation]:
    """Those that can be made of this array."""
    if np.iscomplexobj(array):
        yield Transformation("conjugated", np.conj)
        yield Transformation("real-part", lambda x: x.real + 0j)
    if array.ndim == 2 and array.shape[0] == array.shape[1]:
        yield Transformation("transposed", np.transpose)
    if array.ndim == 1 and len(array) > 1:
        yield Transformation("shifted-right", partial(np.roll, shift=shift), shift)
        yield Transformation("shifted-left", partial(np.roll, shift=-shift), shift)
        yield Transformation("reversed", np.flip)


def _written(number: complex) -> str:
    digits = 6
    if abs(abs(number) - 1) < _NEAR_ONE:
        digits = 12
    if abs(number.imag) <= _NEGLIGIBLE * abs(number - 1):
        text = f"{number.real:.{digits}g}"
    else:
        text = f"({number:.{digits}g})".replace("j", "i")
    return text.replace("-", "−")


def named_factor(factor: complex, numbers: Mapping[str, complex], tolerance: float) -> Finding:
    """Such as "times 2" or "divided by dx". `numbers` has those that it may be, beside the usual constants."""
    if abs(factor + 1) <= tolerance:
        return found("negated")
    for name, number in {**_FACTORS, **numbers}.items():
        for sign, signed_name in ((1, name), (-1, f"−{name}")):
            if abs(factor - sign * number) <= tolerance * abs(factor):
                return found("times", factor=signed_name)
            if name != "i" and abs(factor * sign * number - 1) <= tolerance:  # 1/i is said as −i
                return found("divided-by", factor=signed_name)
    return found("times", factor=_written(factor))


def _likeliest_shift(got: np.ndarray, want: np.ndarray) -> int:
    """How far the peak of their circular correlation is from 0, either way, and at least 1."""
    correlation = np.fft.ifft(np.fft.fft(got) * np.fft.fft(want).conj())
    shift = int(np.abs(correlation).argmax())
    return max(1, min(shift, len(want) - shift))


def _factor_between(theirs: np.ndarray, ours: np.ndarray, tolerance: float) -> complex | None:
    if len(ours) < 2 or not ours.any():
        return None
    factor = complex(np.vdot(ours, theirs) / np.vdot(ours, ours))
    if relative_error(theirs, factor * ours) > tolerance:
        return None
    return factor


def likeness(got: np.ndarray, want: np.ndarray, numbers: Mapping[str, complex], tolerance: float) -> list[Finding]:
    """What makes `got` of `want`, such as a conjugation and a factor of 2. It is empty unless that is plain."""
    if not (is_finite(got) and is_finite(want) and got.any()):
        return []
    for transformation in (_UNCHANGED, *transformations(want, _likeliest_shift(got, want))):
        compared = slice(None)
        if len(want) > 4 * transformation.places:  # at least half is then left
            compared = transformation.inner
        factor = _factor_between(got[compared], transformation.apply(want)[compared], tolerance)
        if factor is None:
            continue
        changes = []
        if transformation is not _UNCHANGED:
            changes.append(transformation.finding)
        if abs(factor - 1) > tolerance:
            changes.append(named_factor(factor, numbers, 10 * tolerance))
        return changes
    return []
