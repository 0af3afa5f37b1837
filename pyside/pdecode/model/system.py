"""A system: a code, its pulses, a channel, sensors, noise and the decoder's settings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from pdecode import limits
from pdecode.channels.base import GRID, Channel, solved, solved_backwards
from pdecode.channels.flattening import put_together, take_apart
from pdecode.codes.code import Code
from pdecode.errors import InputError, real, shown, unknown, vector, whole
from pdecode.model import stages
from pdecode.model.forward import forward_model, transmitted
from pdecode.model.layout import Layout, layout_of
from pdecode.model.noise import NOISES, Noise
from pdecode.model.potential import code_potential
from pdecode.model.settings import changed_arguments
from pdecode.numerics.precision import Argument, Array, call
from pdecode.numerics.trees import Key, assign, number, numbers

_SCHEDULES = ("step_size", "gamma")
_LEAVES = (*_SCHEDULES, "alpha", "beta", "gradient_scale", "sigma_s")


@dataclass(frozen=True, eq=False, kw_only=True)
class System:
    """Everything between the symbols and the decision. It is immutable: vary it with `replace`.

    Each method takes one word, or many along leading axes, and works under jit, vmap and grad.
    As a pytree, its leaves are the channel's physical settings and the decoder's numbers.
    """

    code: Code
    channel: Channel
    positions: Sequence[float] | np.ndarray
    pulse_width: float
    sensors: Sequence[float] | np.ndarray | None = None
    noise: str | Noise = "gaussian"
    step_size: Any = 0.1  # a number, or one number an iteration
    gamma: Any = 0.1  # likewise
    alpha: float = 1.0
    beta: float = 1.0
    iterations: int = 20
    gradient_scale: float = 1.0
    sigma_s: float = 0.1
    bp_iterations: int = 100

    def __post_init__(self) -> None:
        if not isinstance(self.code, Code):
            raise InputError(f"code is {shown(self.code)}; allowed: a Code, such as load_code returns")
        if not isinstance(self.channel, Channel):
            raise InputError(f"channel is {shown(self.channel)}; allowed: Heat, Nlse, CustomChannel or another Channel")
        if not isinstance(self.noise, Noise) and self.noise not in list(NOISES):
            raise unknown("noise", self.noise, NOISES)
        positions = vector("positions", self.positions)
        if len(positions) != self.code.n or (np.diff(positions) <= 0).any():
            raise InputError(
                f"positions is {shown(positions.tolist())} ({len(positions)} values); "
                f"allowed: n = {self.code.n} values in increasing order"
            )
        iterations = whole("iterations", self.iterations, 0, limits.ITERATIONS)
        checked = {
            "positions": positions,
            "sensors": None if self.sensors is None else vector("sensors", self.sensors),
            "pulse_width": real("pulse_width", self.pulse_width, 1e-50),
            "iterations": iterations,
            "bp_iterations": whole("bp_iterations", self.bp_iterations, 0, limits.ITERATIONS),
            **{name: numbers(name, getattr(self, name), "iterations", iterations, 0) for name in _SCHEDULES},
            **{name: number(name, getattr(self, name), 0) for name in _LEAVES if name not in _SCHEDULES},
        }
        assign(self, checked)
        self.layout, self.channel.complex_output  # noqa: B018 (finding these checks the geometry and the solver)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(System, **_arguments(self)), ()

    def __repr__(self) -> str:
        return f"System({self.code!r}, {type(self.channel).__name__} on {self.channel.samples} samples)"

    def replace(self, **changes: Any) -> "System":
        """A new system, with these keys of a system file changed. The channel's own settings are keys too.

        Physical settings and the decoder's numbers may be JAX tracers. The grid, the pulses' and sensors'
        places, and counts may not.
        """
        return System(**changed_arguments(_arguments(self), changes))

    @cached_property
    def layout(self) -> Layout:
        sensors = None if self.sensors is None else np.asarray(self.sensors)
        return layout_of(self.channel, np.asarray(self.positions), self.pulse_width, sensors)

    def waveform(self, s: Array) -> Array:
        """u0 on the grid, for the symbols or states s (…, n)."""
        return _run(stages.waveform, [self.layout.pulses], state(self, "s", s))

    def propagate(self, u0: Array) -> Array:
        """The field on the grid at the end of the channel, by the plain solver."""
        return _run(solved, [self.channel], waveform_input(self, u0))

    def backpropagate(self, field: Array) -> Array:
        """The waveform that `propagate` takes to `field`. Of our channels, only a fibre can be run backwards."""
        given = Argument("field", field, self.channel.samples, self.channel.complex_output)
        return _run(solved_backwards, [self.channel], given)

    def observe(self, field: Array) -> Array:
        """The noiseless readings (…, sensors) of a field on the grid."""
        return _run(stages.observe, [self.layout.sensors], Argument("field", field, self.channel.samples, True))

    def transmit(self, s: Array) -> Array:
        """observe(propagate(waveform(s))), by the fastest path that applies."""
        return _run(transmitted, [forward_model(self.channel, self.layout)], state(self, "s", s))

    def loss(self, u0: Array, y: Array) -> Array:
        """‖y − observe(propagate(u0))‖², or the noise's own loss: one number a word."""
        parts = [self.channel, self.layout.sensors, noise_of(self)]
        return _run(stages.loss, parts, waveform_input(self, u0), observation(self, y))

    def loss_gradient(self, u0: Array, y: Array) -> Array:
        """z, the gradient of `loss` on the grid. On a fibre it is ∂/∂Re + i ∂/∂Im: jax.grad's conjugate."""
        parts = [self.channel, self.layout.sensors, noise_of(self)]
        return _run(stages.loss_gradient, parts, waveform_input(self, u0), observation(self, y))

    def potential(self, s: Array) -> Array:
        """The code potential: one number a word, zero just at codewords."""
        return _run(stages.potential, [code_potential(self.code, self.alpha, self.beta)], state(self, "s", s))

    def potential_gradient(self, s: Array) -> Array:
        """h, the gradient of `potential`."""
        return _run(stages.potential_gradient, [code_potential(self.code, self.alpha, self.beta)], state(self, "s", s))


def _run(stage: Callable[..., Any], parts: list[Any], *arguments: Argument) -> Array:
    return call(partial(stage, *parts), *arguments, settings=parts)


def _arguments(system: System) -> dict[str, Any]:
    return {field.name: getattr(system, field.name) for field in fields(system)}


def noise_of(system: System) -> Noise:
    return NOISES[system.noise] if isinstance(system.noise, str) else system.noise


def state(system: System, name: str, s: Array) -> Argument:
    return Argument(name, s, system.code.n)


def waveform_input(system: System, u0: Array) -> Argument:
    return Argument("u0", u0, system.channel.samples, system.channel.complex_input)


def observation(system: System, y: Array) -> Argument:
    return Argument("y", y, len(system.layout.sensors.positions), system.channel.complex_output)


def _take_apart(system: System) -> tuple[list[Any], Any]:
    physical, channel_structure = take_apart(system.channel, GRID)
    counts = system.iterations, system.bp_iterations
    structure = channel_structure, system.code, system.layout, Key(system.noise), counts
    return [physical, *(getattr(system, name) for name in _LEAVES)], structure


def _put_together(structure: Any, leaves: Any) -> System:
    channel_structure, code, layout, noise, counts = structure
    physical, *numbers = leaves
    parts = {"code": code, "channel": put_together(channel_structure, physical), "noise": noise.value}
    geometry = {
        "layout": layout,
        "positions": layout.positions,
        "pulse_width": layout.width,
        "sensors": layout.given_sensors,
    }
    rest = dict(zip((*_LEAVES, "iterations", "bp_iterations"), (*numbers, *counts)))
    return assign(object.__new__(System), parts | geometry | rest)


jax.tree_util.register_pytree_node(System, _take_apart, _put_together)
