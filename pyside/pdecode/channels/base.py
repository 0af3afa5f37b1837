"""The class that every channel extends, ours and users' alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from inspect import get_annotations
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.channels.fields import checked_field, data_names
from pdecode.errors import InputError, real, whole
from pdecode.numerics.compiling import compiled
from pdecode.numerics.fingerprint import fingerprint, traced_if_changed
from pdecode.numerics.precision import as_complex, constant, eager_float64
from pdecode.numerics.probing import probe, signature
from pdecode.numerics.shapes import Field, Fields
from pdecode.numerics.trees import assign, data_of, register, with_data

Pullback = Callable[[Any], Any]
GRID = ("samples", "dx", "first_sample")
SHORTEST_LENGTH = 1e-50
"""The least `dx` or `pulse_width` that is allowed."""

# The members of a channel that hold only for the `solve` that they were written for.
_ABOUT_SOLVE = (
    "solve_with_pullback",
    "solve_backwards",
    "solve_with_noise",
    "linear",
    "reach",
    "complex_output",
    "described",
)

_TRACED = "_traced"  # the attribute in which a user's channel keeps the result of `_trace`, as part of its structure


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel(ABC):
    """A differentiable map from a waveform to a field, on the grid first_sample + dx · (0 … samples − 1).

    A subclass is a frozen dataclass with a `solve` method. Its fields that hold floats, arrays or other channels
    are data: they can be traced, and new values compile nothing. Its other fields are compiled in.

    Args:
        samples: the number of grid points.
        dx: the distance between them.
        first_sample: where the grid starts.

    Example:
        >>> class Gain(pdecode.Channel):
        ...     gain: float
        ...     def solve(self, u0):
        ...         return self.gain * u0
        >>> system = pdecode.load_system("heat-demo", channel=Gain(samples=199, dx=0.05, gain=2))
        >>> float(system.replace(gain=3).propagate(np.ones(199))[0])
        3.0
    """

    samples: int
    dx: float
    first_sample: float = 0.0

    complex_input: ClassVar[bool] = False
    """Whether the solvers are given a complex waveform."""
    linear: ClassVar[bool] = False
    """Whether the field is a real matrix times the waveform, plus a constant. That is multiplied out once."""

    def __init_subclass__(cls) -> None:
        register(cls, data_names)
        # A shortcut or a promise is about the solver of its own class, not about one that overrides that.
        for name in _ABOUT_SOLVE:
            if _is_overtaken_by_solve(cls, name):
                setattr(cls, name, vars(Channel)[name])

    def __new__(cls, *_: Any, **__: Any) -> Any:
        # Without the decorator, a subclass's settings would silently stay at their defaults.
        has_own_constructor = "__dataclass_fields__" in vars(cls) or "__init__" in vars(cls)
        if not has_own_constructor and get_annotations(cls):
            dataclass(frozen=True, eq=False, kw_only=True)(cls)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        grid = {
            "samples": whole("samples", self.samples, 2, limits.SAMPLES),
            "dx": real("dx", self.dx, SHORTEST_LENGTH),
            "first_sample": real("first_sample", self.first_sample),
        }
        checked = {}
        for name in settings_of(self):  # a subclass may derive a part of its grid, which is then no setting
            if name in grid:
                checked[name] = grid[name]
            else:
                checked[name] = checked_field(self, name)
        assign(self, checked)

    @abstractmethod
    def solve(self, u0: Field) -> Field:
        """The plain, noiseless solver, against which the channel's other solvers and promises are checked.

        Args:
            u0: one waveform (samples,).

        Returns:
            The field (samples,) that it becomes.
        """

    def solve_backwards(self, field: Field) -> Field:
        """The inverse of `solve`. A channel that defines this can use `backprop`, `ls` and `bp`.

        Args:
            field: one field (samples,).

        Returns:
            The waveform that `solve` takes to it.
        """
        raise InputError("this channel cannot be back-propagated; allowed: a fibre, or a channel with solve_backwards")

    def solve_with_pullback(self, u0: Fields) -> tuple[Fields, Pullback]:
        """`solve` with its adjoint. Override this to be faster than JAX's own differentiation.

        Args:
            u0: many waveforms (words, samples), complex if `complex_input` is set.

        Returns:
            Their fields, and the map from a gradient there to the gradient at `u0`. A gradient with respect to
            a complex array is ∂/∂Re + i ∂/∂Im.
        """
        fields, vjp = jax.vjp(lambda u: solved(self, u), u0)

        def pullback(z: Any) -> Any:
            (gradient,) = vjp(z.conj())  # JAX's gradients are the conjugates of ours
            return gradient.conj()

        return fields, pullback

    def solve_with_noise(self, u0: Field, noise: Any) -> Field:
        """`solve` with the noise that arises along the channel. Simulated words go through this, if it is defined.

        Args:
            u0: one waveform (samples,).
            noise: Gaussian numbers of unit variance, shaped as `noise_shape`, and complex if the field is.

        Returns:
            The field (samples,). With zeros for `noise` it is that of `solve`.
        """
        raise InputError("this channel has a noise_shape, but no solve_with_noise that goes with its solve")

    @property
    def noise_shape(self) -> tuple[int, ...] | None:
        """The shape of one word's noise along the channel, or None if there is none."""
        has_noise = any(overrides(parent, "solve_with_noise") for parent in type(self).__mro__)
        if has_noise:
            return (self.samples,)
        return None

    @property
    def reach(self) -> int:
        """For a linear channel, the cells past which an impulse's response is below 1e-18."""
        return self.samples

    @property
    def grid(self) -> np.ndarray:
        """The samples' coordinates."""
        return self.first_sample + self.dx * np.arange(self.samples)

    @property
    def complex_output(self) -> bool:
        """Whether the field is complex."""
        trace = vars(self).get(_TRACED)
        if trace is None:
            trace = _trace(self)
        _, is_complex = trace
        return is_complex

    def described(self) -> dict[str, Any]:
        """What saved results know this channel by.

        Returns:
            Everything that decides the output, as plain data.
        """
        settings = settings_of(self)
        grid = {name: settings[name] for name in GRID if name in settings}
        others = {}
        for name, value in settings.items():
            if name not in GRID and not callable(value):
                others[name] = _plain(value)
        described: dict[str, Any] = {"kind": "custom", **_signatures(self), **grid}
        if others:
            described["channel"] = others
        return described


def _is_overtaken_by_solve(cls: Any, name: str) -> bool:
    """Whether the class finds its `solve` earlier in the order of its parents than it finds this member."""
    for parent in cls.__mro__:
        if name in vars(parent):
            return False
        if "solve" in vars(parent):
            return True
    return False


def _signatures(channel: Channel) -> dict[str, str]:
    """What stands for a user's solvers in saved results: their outputs on a fixed input."""
    u0 = probe(channel.samples)[None]
    with eager_float64():
        signatures = {"signature": signature(solved(channel, u0))}
        if channel.noise_shape:
            noise = probe(int(np.prod(channel.noise_shape)))[None]
            signatures["noise_signature"] = signature(solved_with_noise(channel, u0, noise))
    return signatures


@compiled
def solved(channel: Channel, u0: Fields) -> Fields:
    """`solve` on many words, in their precision."""
    fields = jax.vmap(channel.solve)(as_input(channel, u0))
    return constant(fields, u0)


@compiled
def solved_backwards(channel: Channel, field: Fields) -> Fields:
    """`solve_backwards` on many words, in their precision."""
    waveforms = jax.vmap(channel.solve_backwards)(_as_output(channel, field))
    return constant(waveforms, field)


@compiled
def solved_with_noise(channel: Channel, u0: Fields, noise: Any) -> Fields:
    """`solve_with_noise` on many words, in their precision. Each word's noise may be flat."""
    shape = channel.noise_shape or ()
    noise = constant(noise, u0).reshape(len(u0), *shape)
    noise = _as_output(channel, noise)
    fields = jax.vmap(channel.solve_with_noise)(as_input(channel, u0), noise)
    return constant(fields, u0)


def as_input(channel: Channel, u0: Any) -> Any:
    """Complex, if the channel's solvers expect that."""
    if channel.complex_input:
        return as_complex(u0)
    return u0


def _as_output(channel: Channel, field: Any) -> Any:
    """Complex, if the channel's field is."""
    if channel.complex_output:
        return as_complex(field)
    return field


def overrides(cls: Any, name: str) -> bool:
    """Whether a class has this member, and not just in the form that `Channel` gives it."""
    return getattr(cls, name, None) not in (None, getattr(Channel, name))


def is_reversible(channel: Channel) -> bool:
    return overrides(type(channel), "solve_backwards")


def _run_solvers(channel: Channel, u0: Field) -> list[Field]:
    """The field from `solve`, and that from `solve_with_noise` if there is one."""
    field = jnp.asarray(channel.solve(u0))
    if not (overrides(type(channel), "solve_with_noise") and channel.noise_shape):
        return [field]
    noise = jnp.ones(channel.noise_shape, field.dtype)
    return [field, jnp.asarray(channel.solve_with_noise(u0, noise))]


def _trace(channel: Channel) -> tuple[str, bool]:
    """The fingerprint of a channel's solvers, and whether its field is complex. It checks what they return."""
    dtype = np.complex128 if channel.complex_input else np.float64
    u0 = jax.ShapeDtypeStruct((channel.samples,), dtype)
    digest, results = fingerprint("the channel's function", _run_solvers, channel, u0)
    for field in results:
        if field.shape != u0.shape:
            raise InputError(f"the channel's function returns shape {field.shape}; allowed: ({channel.samples},)")
        if field.dtype not in (np.float64, np.complex128):
            raise InputError(f"the channel's function turns float64 into {field.dtype}; allowed: float64, complex128")
    is_complex = results[0].dtype == np.complex128
    return digest, is_complex


def with_current_fingerprint(channel: Channel) -> Channel:
    """A user's channel, checked and marked with its fingerprint. It is a copy if that has changed."""
    trace = traced_if_changed(channel, lambda: _trace(channel))
    earlier_trace = vars(channel).setdefault(_TRACED, trace)
    if earlier_trace != trace:
        copy = with_data(channel, data_of(channel))
        channel = assign(copy, {_TRACED: trace})
    _, is_complex = trace
    if channel.complex_output != is_complex:
        raise InputError(f"the channel says complex_output = {channel.complex_output}, but its field disagrees")
    return channel


def with_fixed_grid(part: Any) -> Any:
    """Channels with their grids as structure. In a system the grid is no leaf, since its tables follow from it."""

    def fixed(node: Any) -> Any:
        if not isinstance(node, Channel):
            return node
        data = data_of(node, without=GRID)
        return with_data(node, {name: with_fixed_grid(value) for name, value in data.items()})

    return jax.tree.map(fixed, part, is_leaf=lambda node: isinstance(node, Channel))


def settings_of(channel: Channel) -> dict[str, Any]:
    """The arguments that make this channel."""
    return {field.name: getattr(channel, field.name) for field in fields(channel) if field.init}


def plain_settings(channel: Channel) -> dict[str, Any]:
    return {name: _plain(value) for name, value in settings_of(channel).items()}


def _plain(value: Any) -> Any:
    """The value as numbers, text and lists of those. Anything else becomes its text."""
    if type(value) in (list, tuple):
        is_flat = all(isinstance(part, int | float | str) for part in value)
        if not is_flat:
            return [_plain(part) for part in value]
    array = np.asarray(value)
    if array.dtype.kind in "biufU":
        return array.tolist()
    return str(array.tolist())
