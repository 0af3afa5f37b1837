"""The class that every channel extends, ours and users' alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from inspect import get_annotations
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.channels.flattening import data_names, put_together, take_apart
from pdecode.errors import InputError, real, whole
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import as_complex, constant, eager_float64
from pdecode.numerics.probing import probe, signature
from pdecode.numerics.shapes import Field, Fields
from pdecode.numerics.trees import assign, is_array, is_traced, number

Pullback = Callable[[Any], Any]
GRID = ("samples", "dx", "first_sample")
_ABOUT_SOLVE = ("solve_with_pullback", "solve_backwards", "linear", "reach", "complex_output", "described")


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel(ABC):
    """A differentiable map from a waveform to a field, on the grid first_sample + dx · (0 … samples − 1).

    A subclass is a frozen dataclass with a `solve` method. Its fields that are annotated as floats or arrays
    are data: they can be traced, and new values compile nothing. Its other fields are compiled in.
    """

    samples: int
    dx: float
    first_sample: float = 0.0

    complex_input: ClassVar[bool] = False
    """Whether `solve` is given a complex waveform."""
    linear: ClassVar[bool] = False
    """Whether the field is a real matrix times the waveform, plus a constant. That is multiplied out once."""

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_pytree_node(cls, take_apart, put_together)
        if "solve" in cls.__dict__:  # a parent's shortcuts and promises are about the parent's solver
            for name in _ABOUT_SOLVE:
                if name not in cls.__dict__:
                    setattr(cls, name, Channel.__dict__[name])

    def __new__(cls, *_: Any, **__: Any) -> Any:
        # Without the decorator, a subclass's settings would silently stay at their defaults.
        if "__dataclass_fields__" not in cls.__dict__ and "__init__" not in cls.__dict__ and get_annotations(cls):
            dataclass(frozen=True, eq=False, kw_only=True)(cls)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        checked = {"samples": whole("samples", self.samples, 2, limits.SAMPLES), "dx": real("dx", self.dx, 1e-50)}
        for name, value in settings_of(self).items():
            if name == "first_sample":
                checked[name] = real(name, value)
            elif name not in data_names(type(self)):
                if is_traced(value):
                    raise InputError(f"{name} cannot be traced; only a setting annotated as a float or an array can")
            elif name != "dx":
                checked[name] = _checked_data(name, value)
        assign(self, checked)

    @abstractmethod
    def solve(self, u0: Field) -> Field:
        """The field that one waveform becomes. This is the plain solver, against which faster ones are tested."""

    def solve_backwards(self, field: Field) -> Field:
        """The waveform that `solve` takes to `field`. A channel that defines this can use `backprop`."""
        raise InputError(
            "this channel cannot be back-propagated; allowed: kind = nlse, or a channel with solve_backwards"
        )

    def solve_with_pullback(self, u0: Fields) -> tuple[Fields, Pullback]:
        """The fields of many words, and the map from a gradient there to the gradient at `u0`.

        Gradients with respect to complex arrays are ∂/∂Re + i ∂/∂Im. Override this to be faster.
        """
        fields, vjp = jax.vjp(lambda u: solved(self, u), u0)
        return fields, lambda z: vjp(z.conj())[0].conj()

    @property
    def reach(self) -> int:
        """For a linear channel, the cells past which an impulse's response is below 1e-18."""
        return self.samples

    @property
    def grid(self) -> np.ndarray:
        """The samples' coordinates."""
        return self.first_sample + self.dx * np.arange(self.samples)

    @cached_property
    def complex_output(self) -> bool:
        """Whether the field is complex. Finding that out also checks `solve`."""
        with jax.enable_x64(True):
            u0 = jax.ShapeDtypeStruct((self.samples,), np.complex128 if self.complex_input else np.float64)
            try:
                field = _solve_one.eval_shape(self, u0)
            except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as failure:
                raise InputError("the channel's function cannot be traced; write it with jax.numpy") from failure
        if field.shape != u0.shape:
            raise InputError(f"the channel's function returns shape {field.shape}; allowed: ({self.samples},)")
        if field.dtype not in (np.float64, np.complex128):
            raise InputError(f"the channel's function turns float64 into {field.dtype}; allowed: float64, complex128")
        if self.linear and np.complex128 in (u0.dtype, field.dtype):
            raise InputError("a channel with linear = True must be real; leave it False for a complex field")
        if self.linear and not is_traced(self):
            _check_linear(self)
        return field.dtype == np.complex128

    def described(self) -> dict[str, Any]:
        """Everything that decides the output, as plain data. Saved results are known by it."""
        settings = settings_of(self)
        own = {name: _plain(value) for name, value in settings.items() if name not in GRID and not callable(value)}
        grid = {name: settings[name] for name in GRID if name in settings}
        with eager_float64():
            field = solved(self, probe(self.samples)[None])
        return {"kind": "custom", "signature": signature(field), **grid, **({"channel": own} if own else {})}


_solve_one = jax.jit(lambda channel, u0: jnp.asarray(channel.solve(u0)))


@compiled
def solved(channel: Channel, u0: Fields) -> Fields:
    """`solve` on many words, in their precision."""
    return constant(jax.vmap(channel.solve)(as_complex(u0) if channel.complex_input else u0), u0)


@compiled
def solved_backwards(channel: Channel, field: Fields) -> Fields:
    return constant(jax.vmap(channel.solve_backwards)(as_complex(field) if channel.complex_output else field), field)


def _check_linear(channel: Channel) -> None:
    with eager_float64():
        zero, one, three = np.asarray(solved(channel, np.outer([0, 1, -3], probe(channel.samples))))
    if not np.abs(three + 3 * one - 4 * zero).max() <= 1e-9 * np.abs([zero, one, three]).max():
        raise InputError("the channel says linear = True, but its field is not linear in the waveform")


def is_reversible(channel: Channel) -> bool:
    return type(channel).solve_backwards is not Channel.solve_backwards


def settings_of(channel: Channel) -> dict[str, Any]:
    """The arguments that make this channel."""
    return {field.name: getattr(channel, field.name) for field in fields(channel) if field.init}


def plain_settings(channel: Channel) -> dict[str, Any]:
    return {name: _plain(value) for name, value in settings_of(channel).items()}


def _plain(value: Any) -> Any:
    array = np.asarray(value)
    return array.tolist() if array.dtype.kind in "biufU" else str(array.tolist())


def _checked_data(name: str, value: Any) -> Any:
    if value is None or isinstance(value, complex) or is_traced(value):
        return value
    if not is_array(value):
        return number(name, value)
    array = np.array(value)
    if array.dtype.kind not in "biufc" or not np.isfinite(array).all():
        raise InputError(f"{name} must hold only finite numbers")
    array.flags.writeable = False
    return array
