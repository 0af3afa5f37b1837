"""Holding everything that a channel offers to its plain `solve`. A gap is relative to the size of the result."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pdecode.channels.base import Channel, as_input, offers, solved, solved_backwards, solved_with_noise
from pdecode.channels.kinds import kind_of
from pdecode.errors import InputError
from pdecode.model.layout import Layout
from pdecode.numerics.compiling import compiled, compiling_quickly
from pdecode.numerics.differences import slopes
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import eager_float64
from pdecode.numerics.trees import is_traced

_OTHER_SOLVERS = ("solve_with_pullback", "solve_backwards", "solve_with_noise")
_WORDS = 4  # every experiment has this many, so that `solve` is compiled once
_STEPS = 1e-4, 1e-6, 1e-8
_ROUNDING = 1e-6
_ROUGH_INVERSE = 1e-2  # an inverse may take coarser steps than its solver


def _gap(got: Any, want: Any) -> float:
    got, want = np.asarray(got), np.asarray(want)
    if got.shape != want.shape or not (np.isfinite(got).all() and np.isfinite(want).all()):
        return np.inf
    return float(np.abs(got - want).max() / max(np.abs(want).max(), 1e-300))


def _normal(rng: np.random.Generator, shape: tuple[int, ...], is_complex: bool) -> np.ndarray:
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def slope_gap(function: Callable[[Any], Any], x: np.ndarray, gradient: Any, directions: np.ndarray) -> float:
    """Between a gradient and central differences of one number a word, each at the best of three step lengths."""
    found = slopes(function, x, gradient, directions, _STEPS)
    return _gap(found.claimed, found.nearest())


def _linear_gap(channel: Channel) -> float:
    a, b = np.random.default_rng(0).standard_normal((2, channel.samples))
    zero, of_a, of_b, of_both = np.asarray(solved(channel, np.array([0 * a, a, b, a - 3 * b])))
    return _gap(of_a - 3 * of_b + 3 * zero, of_both)


def check_linear(channel: Channel) -> None:
    if channel.complex_input or channel.complex_output:
        raise InputError("a channel with linear = True must be real; leave it False for a complex field")
    if not is_traced(channel):
        with eager_float64():
            if not _linear_gap(channel) <= 1e-9:
                raise InputError("the channel says linear = True, but its field is not linear in the waveform")


def _reach_gap(channel: Channel, rng: np.random.Generator) -> float:
    """Silence one side of a cut, and look beyond the reach on that side."""
    cells, gaps = np.arange(channel.samples), []
    for cut in np.linspace(0, channel.samples - 1, 9).astype(int):
        loud = np.array([cells <= cut, cells >= cut, cells < 0, cells >= 0])
        fields = np.asarray(solved(channel, loud * rng.standard_normal(channel.samples)))
        left, right, _, whole = fields - fields[2]
        stray = np.concatenate([left[cells > cut + channel.reach], right[cells < cut - channel.reach], [0]])
        gaps.append(np.abs(stray).max() / max(np.abs(whole).max(), 1e-300))
    return float(max(gaps))


@compiled
def _pulled_back(channel: Channel, u0: Any, z: Any) -> tuple[Any, Any]:
    fields, pullback = channel.solve_with_pullback(as_input(channel, u0))
    return fields, pullback(z)


_waveforms = compiled(lambda pulses, s: (pulses @ s).T)


def offer_gaps(channel: Channel, layout: Layout, complex_moves: bool, seed: int = 0) -> dict[str, float]:
    """For each thing that the channel offers, its gap from `solve` on a few random words."""
    rng, cls, gaps = np.random.default_rng(seed), type(channel), {}
    u0 = np.asarray(as_input(channel, _waveforms(layout.pulses, rng.uniform(-1, 1, (layout.n, _WORDS)))))
    fields = np.asarray(solved(channel, u0))
    if offers(cls, "solve_with_pullback"):
        z = _normal(rng, u0.shape, channel.complex_output)
        theirs, gradient = map(np.asarray, _pulled_back(channel, u0, z))
        directions = _normal(rng, u0.shape, (complex_moves and np.iscomplexobj(gradient)) or layout.is_complex)

        def along_z(u: np.ndarray) -> np.ndarray:
            return (z.conj() * np.asarray(solved(channel, u))).real.sum(1)

        gaps["the field from solve_with_pullback"] = _gap(theirs, fields)
        fits = gradient.shape == u0.shape
        gaps["the adjoint in solve_with_pullback"] = slope_gap(along_z, u0, gradient, directions) if fits else np.inf
    if offers(cls, "solve_backwards"):
        back = np.asarray(solved_backwards(channel, fields))
        gaps["solve_backwards"] = _gap(solved(channel, back if channel.complex_input else back.real), fields)
    if offers(cls, "solve_with_noise") and (shape := channel.noise_shape):
        quiet = solved_with_noise(channel, u0, np.zeros((_WORDS, *shape)))
        gaps["solve_with_noise, without noise,"] = _gap(quiet, fields)
    if channel.linear:
        gaps["linear = True"] = _linear_gap(channel)
        if channel.reach < channel.samples:
            gaps["reach"] = _reach_gap(channel, rng)
    return gaps


@memoized
def _kept_gaps(channel: Channel, layout: Layout) -> dict[str, float]:
    with compiling_quickly():
        return offer_gaps(channel, layout, complex_moves=False)


def check_channel(system: Any, runs_backwards: bool = False) -> None:
    """Refuse a user's channel whose offers would spoil the results, and warn of wrong ones that would not."""
    channel, layout = system.channel, system.layout
    has_offers = channel.linear or any(offers(type(channel), name) for name in _OTHER_SOLVERS)
    if kind_of(channel) or is_traced(channel) or not has_offers:
        return
    for offer, gap in _kept_gaps(channel, layout).items():
        if gap <= _ROUNDING:
            continue
        message = f"{offer} of {type(channel).__name__} disagrees with its solve, by {gap:.2g} of the result's size"
        is_harmless = {"reach": layout.is_small, "solve_backwards": not runs_backwards or gap < _ROUGH_INVERSE}
        if not is_harmless.get(offer):
            raise InputError(f"{message}; correct it, or leave it out")
        warnings.warn(message, stacklevel=2)
