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
from pdecode.numerics.fingerprint import fingerprint, unless_unchanged
from pdecode.numerics.precision import as_complex, constant, eager_float64
from pdecode.numerics.probing import probe, signature
from pdecode.numerics.shapes import Field, Fields
from pdecode.numerics.trees import assign, data_of, register, with_data

Pullback = Callable[[Any], Any]
GRID = ("samples", "dx", "first_sample")
_ABOUT_SOLVE = (
    *("solve_with_pullback", "solve_backwards", "solve_with_noise"),
    *("linear", "reach", "complex_output", "described"),
)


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
            first = next(vars(parent) for parent in cls.__mro__ if vars(parent).keys() & {name, "solve"})
            if name not in first:
                setattr(cls, name, vars(Channel)[name])

    def __new__(cls, *_: Any, **__: Any) -> Any:
        # Without the decorator, a subclass's settings would silently stay at their defaults.
        if "__dataclass_fields__" not in cls.__dict__ and "__init__" not in cls.__dict__ and get_annotations(cls):
            dataclass(frozen=True, eq=False, kw_only=True)(cls)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        grid = {
            "samples": whole("samples", self.samples, 2, limits.SAMPLES),
            "dx": real("dx", self.dx, 1e-50),
            "first_sample": real("first_sample", self.first_sample),
        }
        assign(self, {name: grid[name] if name in grid else checked_field(self, name) for name in settings_of(self)})

    @abstractmethod
    def solve(self, u0: Field) -> Field:
        """The plain, noiseless solver, against which everything else that the channel offers is checked.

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
        return fields, lambda z: vjp(z.conj())[0].conj()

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
        has_noise = any(offers(parent, "solve_with_noise") for parent in type(self).__mro__)
        return (self.samples,) if has_noise else None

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
        return (vars(self).get("_traced") or _trace(self))[1]

    def described(self) -> dict[str, Any]:
        """What saved results know this channel by.

        Returns:
            Everything that decides the output, as plain data.
        """
        settings = settings_of(self)
        own = {name: _plain(value) for name, value in settings.items() if name not in GRID and not callable(value)}
        grid = {name: settings[name] for name in GRID if name in settings}
        u0 = probe(self.samples)[None]
        with eager_float64():
            marks = {"signature": signature(solved(self, u0))}
            if shape := self.noise_shape:
                marks["noise_signature"] = signature(solved_with_noise(self, u0, probe(int(np.prod(shape)))[None]))
        return {"kind": "custom", **marks, **grid, **({"channel": own} if own else {})}


@compiled
def solved(channel: Channel, u0: Fields) -> Fields:
    """`solve` on many words, in their precision."""
    return constant(jax.vmap(channel.solve)(as_input(channel, u0)), u0)


@compiled
def solved_backwards(channel: Channel, field: Fields) -> Fields:
    return constant(jax.vmap(channel.solve_backwards)(as_complex(field) if channel.complex_output else field), field)


@compiled
def solved_with_noise(channel: Channel, u0: Fields, noise: Any) -> Fields:
    """Each word's noise may be flat."""
    noise = constant(noise, u0).reshape(len(u0), *channel.noise_shape or ())
    noise = as_complex(noise) if channel.complex_output else noise
    return constant(jax.vmap(channel.solve_with_noise)(as_input(channel, u0), noise), u0)


def as_input(channel: Channel, u0: Any) -> Any:
    return as_complex(u0) if channel.complex_input else u0


def offers(cls: Any, name: str) -> bool:
    """Whether a class of channel has a method or a promise of its own."""
    return getattr(cls, name, None) not in (None, getattr(Channel, name))


def is_reversible(channel: Channel) -> bool:
    return offers(type(channel), "solve_backwards")


def _trace(channel: Channel) -> tuple[str, bool]:
    """The fingerprint of a channel's solvers, and whether its field is complex."""

    def fields(channel: Channel, u0: Field) -> list[Field]:
        found = [jnp.asarray(channel.solve(u0))]
        if offers(type(channel), "solve_with_noise") and (shape := channel.noise_shape):
            found.append(jnp.asarray(channel.solve_with_noise(u0, jnp.ones(shape, found[0].dtype))))
        return found

    u0 = jax.ShapeDtypeStruct((channel.samples,), np.complex128 if channel.complex_input else np.float64)
    digest, results = fingerprint("the channel's function", fields, channel, u0)
    for field in results:
        if field.shape != u0.shape:
            raise InputError(f"the channel's function returns shape {field.shape}; allowed: ({channel.samples},)")
        if field.dtype not in (np.float64, np.complex128):
            raise InputError(f"the channel's function turns float64 into {field.dtype}; allowed: float64, complex128")
    return digest, results[0].dtype == np.complex128


def traced_anew(channel: Channel) -> Channel:
    """A user's channel, checked and marked with its fingerprint. It is a copy if that has changed."""
    now = unless_unchanged(channel, lambda: _trace(channel))
    if vars(channel).setdefault("_traced", now) != now:
        channel = assign(with_data(channel, data_of(channel)), {"_traced": now})
    if channel.complex_output != now[1]:
        raise InputError(f"the channel says complex_output = {channel.complex_output}, but its field disagrees")
    return channel


def with_fixed_grid(part: Any) -> Any:
    """Channels with their grids as structure. In a system the grid is no leaf, since its tables follow from it."""

    def fixed(one: Any) -> Any:
        if not isinstance(one, Channel):
            return one
        return with_data(one, {name: with_fixed_grid(value) for name, value in data_of(one, without=GRID).items()})

    return jax.tree.map(fixed, part, is_leaf=lambda one: isinstance(one, Channel))


def settings_of(channel: Channel) -> dict[str, Any]:
    """The arguments that make this channel."""
    return {field.name: getattr(channel, field.name) for field in fields(channel) if field.init}


def plain_settings(channel: Channel) -> dict[str, Any]:
    return {name: _plain(value) for name, value in settings_of(channel).items()}


def _plain(value: Any) -> Any:
    if type(value) in (list, tuple) and not all(isinstance(part, int | float | str) for part in value):
        return [_plain(part) for part in value]
    array = np.asarray(value)
    return array.tolist() if array.dtype.kind in "biufU" else str(array.tolist())
