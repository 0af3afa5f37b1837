"""Holding a channel's other solvers, and its promises `linear` and `reach`, to its plain `solve`.

A gap is the largest difference between two results, relative to the largest value of the plain one.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pdecode.channels.base import Channel, as_input, overrides, solved, solved_backwards, solved_with_noise
from pdecode.channels.kinds import kind_of
from pdecode.errors import InputError
from pdecode.model.layout import Layout
from pdecode.model.pulses import ToGrid
from pdecode.numerics.compiling import compiled, compiling_quickly
from pdecode.numerics.differences import slopes
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import eager_float64
from pdecode.numerics.trees import is_traced

_OTHER_SOLVERS = ("solve_with_pullback", "solve_backwards", "solve_with_noise")
_WORDS = 4  # every experiment has this many, so that `solve` is compiled once
_DIFFERENCE_STEPS = (1e-4, 1e-6, 1e-8)
_CUTS = 9  # the places along the grid at which `reach` is tried
_LEAST_SIZE = 1e-300  # lest a gap from a result of zero be 0/0

_TOLERANCE = 1e-6
_LINEAR_TOLERANCE = 1e-9
_INVERSE_TOLERANCE = 1e-2  # an inverse may take coarser steps than its solver


def _relative(difference: np.ndarray, result: np.ndarray) -> float:
    return float(np.abs(difference).max() / max(np.abs(result).max(), _LEAST_SIZE))


def _gap(got: Any, want: Any) -> float:
    got = np.asarray(got)
    want = np.asarray(want)
    is_comparable = got.shape == want.shape and np.isfinite(got).all() and np.isfinite(want).all()
    if not is_comparable:
        return np.inf
    return _relative(got - want, want)


def random_normal(rng: np.random.Generator, shape: tuple[int, ...], is_complex: bool) -> np.ndarray:
    """Gaussian numbers, with unit variance in each part."""
    real_part = rng.standard_normal(shape)
    if not is_complex:
        return real_part
    return real_part + 1j * rng.standard_normal(shape)


def slope_gap(function: Callable[[Any], Any], x: np.ndarray, gradient: Any, directions: np.ndarray) -> float:
    """Between a gradient and central differences of one number a word, each at the best of three step lengths."""
    found = slopes(function, x, gradient, directions, _DIFFERENCE_STEPS)
    return _gap(found.claimed, found.nearest())


def _linear_gap(channel: Channel) -> float:
    """A matrix times the waveform, plus a constant, has f(a − 3b) = f(a) − 3 f(b) + 3 f(0)."""
    a, b = np.random.default_rng(0).standard_normal((2, channel.samples))
    waveforms = np.array([0 * a, a, b, a - 3 * b])
    of_zero, of_a, of_b, of_both = np.asarray(solved(channel, waveforms))
    return _gap(of_a - 3 * of_b + 3 * of_zero, of_both)


def check_linear(channel: Channel) -> None:
    """Refuse a channel that says `linear = True`, and is not real and linear."""
    if channel.complex_input or channel.complex_output:
        raise InputError("a channel with linear = True must be real; leave it False for a complex field")
    if is_traced(channel):
        return
    with eager_float64():
        is_linear = _linear_gap(channel) <= _LINEAR_TOLERANCE
    if not is_linear:
        raise InputError("the channel says linear = True, but its field is not linear in the waveform")


def _reach_gap(channel: Channel, rng: np.random.Generator) -> float:
    """Silence one side of a cut, and look beyond the reach on that side."""
    cells = np.arange(channel.samples)
    nowhere = np.zeros(channel.samples, bool)
    gaps = []
    for cut in np.linspace(0, channel.samples - 1, _CUTS).astype(int):
        is_loud = np.array([cells <= cut, cells >= cut, nowhere, ~nowhere])
        waveforms = is_loud * rng.standard_normal(channel.samples)
        of_left, of_right, of_silence, of_whole = np.asarray(solved(channel, waveforms))
        beyond_right = (of_left - of_silence)[cells > cut + channel.reach]
        beyond_left = (of_right - of_silence)[cells < cut - channel.reach]
        stray = np.concatenate([beyond_right, beyond_left, [0]])  # both sides may be empty
        gaps.append(_relative(stray, of_whole - of_silence))
    return max(gaps)


@compiled
def _pulled_back(channel: Channel, u0: Any, z: Any) -> tuple[Any, Any]:
    fields, pullback = channel.solve_with_pullback(as_input(channel, u0))
    return fields, pullback(z)


@compiled
def _waveforms(pulses: ToGrid, s: Any) -> Any:
    return (pulses @ s).T


def _pullback_gaps(
    channel: Channel, layout: Layout, u0: np.ndarray, fields: np.ndarray, complex_moves: bool, rng: np.random.Generator
) -> dict[str, float]:
    """The pullback of a random z must be the gradient of Re ⟨z, solve(u)⟩."""
    z = random_normal(rng, u0.shape, channel.complex_output)
    their_fields, gradient = map(np.asarray, _pulled_back(channel, u0, z))
    has_complex_directions = layout.is_complex or (complex_moves and np.iscomplexobj(gradient))
    directions = random_normal(rng, u0.shape, has_complex_directions)

    def along_z(u: np.ndarray) -> np.ndarray:
        return (z.conj() * np.asarray(solved(channel, u))).real.sum(1)

    field_gap = _gap(their_fields, fields)
    if gradient.shape == u0.shape:
        adjoint_gap = slope_gap(along_z, u0, gradient, directions)
    else:
        adjoint_gap = np.inf
    return {"the field from solve_with_pullback": field_gap, "the adjoint in solve_with_pullback": adjoint_gap}


def _inverse_gap(channel: Channel, fields: np.ndarray) -> float:
    """Solving backwards and then forwards must give the fields again."""
    waveforms = np.asarray(solved_backwards(channel, fields))
    if not channel.complex_input:
        waveforms = waveforms.real
    return _gap(solved(channel, waveforms), fields)


def gaps_from_solve(channel: Channel, layout: Layout, complex_moves: bool, seed: int = 0) -> dict[str, float]:
    """For each other solver or promise that the channel has, its gap from `solve` on a few random words.

    With `complex_moves` a complex adjoint is tried along complex directions, even if the pulses are real.
    """
    rng = np.random.default_rng(seed)
    states = rng.uniform(-1, 1, (layout.n, _WORDS))
    u0 = np.asarray(as_input(channel, _waveforms(layout.pulses, states)))
    fields = np.asarray(solved(channel, u0))

    cls = type(channel)
    gaps = {}
    if overrides(cls, "solve_with_pullback"):
        gaps.update(_pullback_gaps(channel, layout, u0, fields, complex_moves, rng))
    if overrides(cls, "solve_backwards"):
        gaps["solve_backwards"] = _inverse_gap(channel, fields)
    if overrides(cls, "solve_with_noise") and channel.noise_shape:
        no_noise = np.zeros((_WORDS, *channel.noise_shape))
        gaps["solve_with_noise, without noise,"] = _gap(solved_with_noise(channel, u0, no_noise), fields)
    if channel.linear:
        gaps["linear = True"] = _linear_gap(channel)
        if channel.reach < channel.samples:
            gaps["reach"] = _reach_gap(channel, rng)
    return gaps


@memoized
def _kept_gaps(channel: Channel, layout: Layout) -> dict[str, float]:
    with compiling_quickly():
        return gaps_from_solve(channel, layout, complex_moves=False)


def _has_more_than_solve(channel: Channel) -> bool:
    return bool(channel.linear) or any(overrides(type(channel), name) for name in _OTHER_SOLVERS)


def _is_harmless(part: str, gap: float, layout: Layout, runs_backwards: bool) -> bool:
    """Whether the results stand although this part of the channel is wrong."""
    if part == "reach":
        return layout.is_small  # nothing in a small system is cut off
    if part == "solve_backwards":
        return not runs_backwards or gap < _INVERSE_TOLERANCE
    return False


def check_channel(system: Any, runs_backwards: bool = False) -> None:
    """Refuse a user's channel if a wrong part of it would spoil the results, and warn of one that would not."""
    channel = system.channel
    is_ours = kind_of(channel) is not None
    if is_ours or is_traced(channel) or not _has_more_than_solve(channel):
        return
    for part, gap in _kept_gaps(channel, system.layout).items():
        if gap <= _TOLERANCE:
            continue
        message = f"{part} of {type(channel).__name__} disagrees with its solve, by {gap:.2g} of the result's size"
        if not _is_harmless(part, gap, system.layout, runs_backwards):
            raise InputError(f"{message}; correct it, or leave it out")
        warnings.warn(message, stacklevel=2)
