"""A system: a code, its pulses, a channel, sensors, noise and the decoder's settings."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar

import jax
import numpy as np

from pdecode import limits
from pdecode.channels.base import (
    SHORTEST_LENGTH,
    Channel,
    as_input,
    solved,
    solved_backwards,
    solved_with_noise,
    with_current_fingerprint,
    with_fixed_grid,
)
from pdecode.channels.kinds import kind_of
from pdecode.codes.code import Code
from pdecode.errors import InputError, one_of, real, shown, vector, whole
from pdecode.model import stages
from pdecode.model.channel_check import check_linear
from pdecode.model.fields import Role, SystemFields, keys_with
from pdecode.model.forward import forward_model, transmitted
from pdecode.model.layout import Layout, Pulse, layout_of
from pdecode.model.noise import Noise, current_noise
from pdecode.model.potential import Potential, code_potential
from pdecode.model.pulses import PULSE_SAMPLES, PULSES
from pdecode.model.settings import Growth, Settings, changed_arguments, pulse_count, with_code_read
from pdecode.model.summary import summary
from pdecode.notebook import html_table
from pdecode.numerics.precision import Argument, Array, call
from pdecode.numerics.trees import assign, is_traced, number, numbers, register


@dataclass(frozen=True, eq=False, kw_only=True)
class System(SystemFields):
    """Everything between the symbols and the decision. It is immutable: vary it with `replace`.

    Each method takes one word, or many along leading axes, and works under jit, vmap and grad. As a pytree, its
    leaves are the channel's physical settings and the decoder's numbers, under their names.

    Args:
        code: a Code, such as `load_code` returns.
        channel: the medium: Heat, Nlse, Link, CustomChannel or a Channel of your own.
        positions: the pulses' centres on the channel's grid, in increasing order.
        pulse_width: T₀ of a Gaussian pulse exp(−x² / (2 T₀²)). Other pulses need none.
        sensors: where the field is read, in any order. By default it is read at every sample.
        noise: the noise at the sensors: "gaussian", "laplacian" or a Noise.
        step_size: η of Algorithm 1: a number, or one number an iteration.
        gamma: γ, the potential's weight in Algorithm 1, likewise.
        alpha: the weight of the potential's term that draws each symbol to ±1.
        beta: the weight of its term for the parity checks.
        iterations: how many iterations `gf` and `gf-exact` take.
        gradient_scale: a factor on the loss gradient in Algorithm 1.
        sigma_s: the standard deviation of the first state.
        bp_iterations: the most sum-product iterations that a word gets.
        pulse: "gaussian", or "rrc" for root-raised-cosine pulses, whose period is the spacing of `positions`.
        roll_off: the roll-off of rrc pulses, from 0 to 1.
        modulation: "bpsk", or "qpsk" for two symbols on each pulse of a complex channel.
        pulse_sample: a pulse's sample is the last one at or below it ("floor"), or the "nearest".
        bandwidth: the largest |ω| of y that back-propagation keeps. By default it keeps all.
        window: the odd number of pulses in a pattern of `trellis`. By default it is the shortest that is enough.

    Example:
        >>> system = pdecode.System(
        ...     code=pdecode.load_code("hamming-7-4"),
        ...     channel=pdecode.Heat(samples=199, dx=0.05, dt=0.005, steps=100, diffusivity=0.2),
        ...     positions=1.25 * np.arange(1, 8),
        ...     pulse_width=0.2,
        ... )
        >>> system.transmit(np.ones(7)).shape
        (199,)
    """

    # These are set on each system as it is made.
    layout: ClassVar[Layout]
    noise_model: ClassVar[Noise]
    growth: ClassVar[Growth | None]

    def __post_init__(self) -> None:
        _refuse_overridden_stages(type(self))
        if not isinstance(self.code, Code):
            raise InputError(f"code is {shown(self.code)}; allowed: a Code, such as load_code returns")
        if not isinstance(self.channel, Channel):
            raise InputError(f"channel is {shown(self.channel)}; allowed: Heat, Nlse, CustomChannel or another Channel")
        iterations = whole("iterations", self.iterations, 0, limits.ITERATIONS)
        layout = _checked_layout(self)
        checked: dict[str, Any] = {
            "layout": layout,
            "growth": None,
            "positions": layout.positions,
            "sensors": layout.given_sensors,
            "pulse_width": layout.pulse.width,
            "roll_off": layout.pulse.roll_off,
            "iterations": iterations,
            "window": _checked_window(self.window),
            "bp_iterations": whole("bp_iterations", self.bp_iterations, 0, limits.ITERATIONS),
        }
        if self.bandwidth is not None:
            checked["bandwidth"] = number("bandwidth", self.bandwidth, 0, above=True)
        for name in keys_with(Role.SCHEDULE):
            checked[name] = numbers(name, getattr(self, name), "iterations", iterations, 0)
        for name in keys_with(Role.WEIGHT):
            checked[name] = number(name, getattr(self, name), 0)
        assign(self, checked)

        channel, noise_model = _current_channel_and_noise(self)
        assign(self, {"channel": channel, "noise_model": noise_model})
        if channel.linear and kind_of(channel) is None:
            check_linear(channel)

    def __reduce__(self) -> tuple[Any, ...]:
        return grown_system, (_arguments(self), self.growth)

    def __repr__(self) -> str:
        return f"System({self.code!r}, {type(self.channel).__name__} on {self.channel.samples} samples)"

    def _repr_html_(self) -> str:
        return html_table([("setting", "value"), *summary(self)], title=repr(self))

    def replace(self, **changes: Any) -> "System":
        """Change some settings. For another code the grid is sized anew, from the last one that you gave.

        Args:
            **changes: keys of a system file, the channel's own fields, or a whole `channel`. Physical settings and
                the decoder's numbers may be JAX tracers. The grid, counts, pulses and sensors may not.

        Returns:
            A new system.

        Example:
            >>> pdecode.load_system("heat").replace(diffusivity=0.03).channel.diffusivity
            0.03
        """
        arguments, growth = changed_arguments(_arguments(self), with_code_read(changes), self.growth)
        return grown_system(arguments, growth)

    def waveform(self, s: Array) -> Array:
        """Put the symbols on their pulses.

        Args:
            s: symbols or states (…, n).

        Returns:
            The waveform u0 (…, samples).
        """
        return _run(stages.waveform, [self.layout.pulses], state(self, "s", s))

    def propagate(self, u0: Array, noise: Array | None = None) -> Array:
        """Run the channel's plain solver.

        Args:
            u0: waveforms (…, samples).
            noise: for a channel with noise along it, Gaussian numbers of unit variance (…, *channel.noise_shape).

        Returns:
            The field (…, samples) at the end of the channel. It is noiseless unless `noise` is given.
        """
        channel = up_to_date(self).channel
        if noise is None:
            return _run(solved, [channel], waveform_input(self, u0))
        return _run(solved_with_noise, [channel], waveform_input(self, u0), _channel_noise(self, noise))

    def backpropagate(self, field: Array) -> Array:
        """Run the channel backwards. Of our channels, only the fibres can be.

        Args:
            field: fields (…, samples).

        Returns:
            The waveforms that `propagate` takes to them.
        """
        given = Argument("field", field, self.channel.samples, complex_allowed=self.channel.complex_output)
        return _run(solved_backwards, [up_to_date(self).channel], given)

    def observe(self, field: Array) -> Array:
        """Read a field at the sensors.

        Args:
            field: fields (…, samples).

        Returns:
            The noiseless readings (…, sensors).
        """
        given = Argument("field", field, self.channel.samples, complex_allowed=True)
        return _run(stages.observe, [self.layout.sensors], given)

    def transmit(self, s: Array, noise: Array | None = None) -> Array:
        """observe(propagate(waveform(s), noise)), by the fastest path that applies.

        Args:
            s: symbols or states (…, n).
            noise: the noise along the channel, as for `propagate`.

        Returns:
            The readings (…, sensors), without the receiver's noise.
        """
        channel = up_to_date(self).channel
        if noise is None:
            return _run(transmitted, [forward_model(channel, self.layout)], state(self, "s", s))
        parts = [channel, self.layout.pulses, self.layout.sensors]
        return _run(stages.noisy_readings, parts, state(self, "s", s), _channel_noise(self, noise))

    def loss(self, u0: Array, y: Array) -> Array:
        """How badly a waveform explains an observation.

        Args:
            u0: waveforms (…, samples).
            y: observations (…, sensors).

        Returns:
            ‖y − observe(propagate(u0))‖², or the noise's own loss: one number a word.
        """
        return _run(stages.loss, _loss_parts(self), waveform_input(self, u0), observation(self, y))

    def loss_gradient(self, u0: Array, y: Array) -> Array:
        """The gradient of `loss` with respect to the waveform.

        Args:
            u0: waveforms (…, samples).
            y: observations (…, sensors).

        Returns:
            z (…, samples). On a fibre it is ∂/∂Re + i ∂/∂Im, which is the conjugate of jax.grad's.
        """
        parts = _loss_parts(self)
        channel, sensors, noise = parts

        def gradient(u0: Array, y: Array) -> Array:
            u0 = as_input(channel, u0)  # converted first, so that real waveforms compile nothing more
            return stages.loss_gradient(channel, sensors, noise, u0, y)

        return call(gradient, waveform_input(self, u0), observation(self, y), settings=parts)

    def potential(self, s: Array) -> Array:
        """The code potential.

        Args:
            s: states (…, n).

        Returns:
            One number a word, which is zero just at codewords.
        """
        return _run(stages.potential, [_potential_of(self)], state(self, "s", s))

    def potential_gradient(self, s: Array) -> Array:
        """The gradient of `potential`.

        Args:
            s: states (…, n).

        Returns:
            h (…, n).
        """
        return _run(stages.potential_gradient, [_potential_of(self)], state(self, "s", s))


_STAGES = (
    "waveform",
    "propagate",
    "backpropagate",
    "observe",
    "transmit",
    "loss",
    "loss_gradient",
    "potential",
    "potential_gradient",
)
_LEAVES = ("channel", *keys_with(Role.LEAF))
register(System, data_names=lambda _: _LEAVES, child=with_fixed_grid)


def _refuse_overridden_stages(cls: type[System]) -> None:
    """Decoders and sweeps build their own fast forms from a system's settings, and so would never call the new one."""
    for stage in _STAGES:
        if getattr(cls, stage) is not getattr(System, stage):
            raise InputError(
                f"{cls.__name__} overrides {stage}, which transmit, simulate, decode and ber would ignore; "
                "allowed: a Channel, a Noise or a decoder of your own"
            )


def _checked_window(window: Any) -> int | None:
    if window is None:
        return None
    longest = limits.TRELLIS_PATTERNS.bit_length() - 1
    window = whole("window", window, 1, longest)
    if window % 2 == 0:
        raise InputError(f"window is {window}; allowed: an odd number of pulses, from 1 to {longest}")
    return window


def _checked_layout(system: System) -> Layout:
    positions = vector("positions", system.positions)
    pulses = pulse_count(system.code, system.modulation)
    paired = pulses < system.code.n
    if paired and not system.channel.complex_input:
        raise InputError("qpsk makes a complex waveform; allowed: a fibre, or a channel with complex_input = True")
    _check_positions(positions, pulses, paired)
    pulse = _checked_pulse(system, paired)
    sensors = None
    if system.sensors is not None:
        sensors = vector("sensors", system.sensors)
    return layout_of(system.channel, positions, pulse, sensors)


def _check_positions(positions: np.ndarray, pulses: int, paired: bool) -> None:
    is_increasing = (np.diff(positions) > 0).all()
    if len(positions) == pulses and is_increasing:
        return
    formula = "n / 2" if paired else "n"
    raise InputError(
        f"positions is {shown(positions.tolist())} ({len(positions)} values); "
        f"allowed: {formula} = {pulses} values in increasing order"
    )


def _checked_pulse(system: System, paired: bool) -> Pulse:
    shape = one_of("pulse", system.pulse, PULSES)
    width = system.pulse_width
    if shape == "gaussian" or width is not None:
        width = real("pulse_width", width, SHORTEST_LENGTH)
    roll_off = real("roll_off", system.roll_off, 0)
    if roll_off > 1:
        raise InputError(f"roll_off is {roll_off:g}; allowed: 0 to 1")
    sample = one_of("pulse_sample", system.pulse_sample, PULSE_SAMPLES)
    return Pulse(shape, width, roll_off, paired, sample)


def _current_channel_and_noise(system: System) -> tuple[Channel, Noise]:
    """The channel and the noise, as their functions are now."""
    channel = system.channel
    if kind_of(channel) is None:
        channel = with_current_fingerprint(channel)
    dtype = complex if channel.complex_output else float
    y = jax.ShapeDtypeStruct(system.layout.sensors.positions.shape, dtype)
    return channel, current_noise(system.noise, y)


def up_to_date(system: System) -> System:
    """The system itself, unless a value that a user's channel or noise captures has changed since it was made."""
    has_users_code = kind_of(system.channel) is None or not isinstance(system.noise, str)
    if not has_users_code or is_traced(system):
        return system
    channel, noise_model = _current_channel_and_noise(system)
    if channel is system.channel and noise_model is system.noise_model:
        return system
    return grown_system(_arguments(system) | {"channel": channel}, system.growth)


def grown_system(arguments: Settings, growth: Growth | None) -> System:
    """A System that remembers how its grid was sized."""
    return assign(System(**arguments), {"growth": growth})


def _run(stage: Callable[..., Any], parts: list[Any], *arguments: Argument) -> Array:
    """stage(*parts, *arrays), on a user's arrays with any leading axes."""
    return call(partial(stage, *parts), *arguments, settings=parts)


def _arguments(system: System) -> dict[str, Any]:
    return {field.name: getattr(system, field.name) for field in fields(system)}


def _loss_parts(system: System) -> list[Any]:
    system = up_to_date(system)
    return [system.channel, system.layout.sensors, system.noise_model]


def _potential_of(system: System) -> Potential:
    return code_potential(system.code, system.alpha, system.beta)


def noise_of(system: System) -> Noise:
    return system.noise_model


def state(system: System, name: str, s: Array) -> Argument:
    return Argument(name, s, system.code.n)


def waveform_input(system: System, u0: Array) -> Argument:
    return Argument("u0", u0, system.channel.samples, system.channel.complex_input)


def observation(system: System, y: Array) -> Argument:
    return Argument("y", y, len(system.layout.sensors.positions), system.channel.complex_output)


def _channel_noise(system: System, noise: Array) -> Argument:
    """With each word's numbers along one axis."""
    noise_shape = system.channel.noise_shape
    if noise_shape is None:
        raise InputError("noise is given, but none arises along this channel; allowed: one with solve_with_noise")
    if not isinstance(noise, jax.Array):
        noise = np.asarray(noise)
    shape = tuple(noise_shape)
    words = noise.shape[: noise.ndim - len(shape)]
    if noise.shape != (*words, *shape):
        raise InputError(f"noise has shape {noise.shape}; allowed: {shape} for each word")
    length = math.prod(shape)
    return Argument("noise", noise.reshape(*words, length), length, system.channel.complex_output)
