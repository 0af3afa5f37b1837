"""Plain relations between two arrays: a sign, a factor, a conjugate, a shift or a mirror image."""

from collections.abc import Iterator, Mapping

import numpy as np

from pdecode.parity.inputs.rounding import relative_error

_FACTORS: dict[str, complex] = {"2": 2, "4": 4, "i": 1j, "π": np.pi, "2π": 2 * np.pi, "(2π)²": 4 * np.pi**2}


def _written(number: complex) -> str:
    text = f"{number.real:.6g}" if abs(number.imag) <= 1e-6 * abs(number) else f"({number:.6g})".replace("j", "i")
    return text.replace("-", "−")


def times(factor: complex, numbers: Mapping[str, complex], tolerance: float) -> str:
    """A factor in words, such as "times 2" or "divided by dx", where `numbers` has those that it may be."""
    if abs(factor + 1) <= tolerance:
        return "times −1 (the opposite sign)"
    for name, number in {**_FACTORS, **numbers}.items():
        for sign, mark in ((1, ""), (-1, "−")):
            if abs(factor - sign * number) <= tolerance * abs(factor):
                return f"times {mark}{name}"
            if name != "i" and abs(factor * sign * number - 1) <= tolerance:
                return f"divided by {mark}{name}"
    return f"times {_written(factor)}"


def rearranged(array: np.ndarray, shift: int = 1) -> Iterator[tuple[str, np.ndarray]]:
    """The usual ways to take an array wrongly, each with its words."""
    if np.iscomplexobj(array):
        yield "conjugated", array.conj()
        yield "without its imaginary part", array.real + 0j
    if array.ndim == 2 and array.shape[0] == array.shape[1]:
        yield "transposed", array.T
    if array.ndim == 1 and len(array) > 1:
        for places in (shift, -shift):
            yield f"shifted {'right' if places > 0 else 'left'} by {abs(places)}", np.roll(array, places)
        yield "reversed", array[::-1]


def _likeliest_shift(got: np.ndarray, want: np.ndarray) -> int:
    shift = int(np.abs(np.fft.ifft(np.fft.fft(got) * np.fft.fft(want).conj())).argmax())
    return min(shift, len(want) - shift) or 1


def likeness(got: np.ndarray, want: np.ndarray, numbers: Mapping[str, complex], tolerance: float) -> str | None:
    """What makes `got` of `want`, such as "conjugated, times 2", if that is plain."""
    if not (np.isfinite(got).all() and np.isfinite(want).all() and got.any()):
        return None
    shift = _likeliest_shift(got, want)
    for words, changed in (("", want), *rearranged(want, shift)):
        inner = slice(shift, -shift) if "shifted" in words and len(want) > 4 * shift else slice(None)
        theirs, ours = got[inner], changed[inner]  # a shift need not wrap round
        if len(ours) < 2 or not ours.any():
            continue
        factor = complex(np.vdot(ours, theirs) / np.vdot(ours, ours))
        if relative_error(theirs, factor * ours) <= tolerance:
            scaled = times(factor, numbers, 10 * tolerance) if abs(factor - 1) > tolerance else ""
            return ", ".join(filter(None, (words, scaled))) or None
    return None
