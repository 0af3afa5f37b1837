"""A system: a code, its pulses, a channel, sensors, noise and the decoder's settings."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.channels.base import Channel, probe, signature
from pdecode.channels.nlse import Nlse
from pdecode.codes.code import Code
from pdecode.codes.encoder import index_lists
from pdecode.errors import InputError, real, shown, unknown, vector, whole
from pdecode.model.forward import Stepping, forward_model
from pdecode.model.noise import NOISES, Noise
from pdecode.model.potential import Potential
from pdecode.model.sampling import Pulses, Sensors
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import Argument, Array, call, eager_float64

T = TypeVar("T")
DECODER_SETTINGS = ("step_size", "gamma", "alpha", "beta", "iterations", "gradient_scale", "sigma_s")


@jax.tree_util.register_static
@dataclass(frozen=True, eq=False, kw_only=True)
class System:
    """Everything between the symbols and the decision. It is immutable: vary it with `dataclasses.replace`.

    Each method takes one word, or many along leading axes, and works under jit, vmap and grad.
    A system holds its own compiled functions, so make it once and reuse it.
    """

    code: Code
    channel: Channel
    positions: Sequence[float] | np.ndarray
    pulse_width: float
    sensors: Sequence[float] | np.ndarray | None = None
    noise: str | Noise = "gaussian"
    step_size: float = 0.1
    gamma: float = 0.1
    alpha: float = 1.0
    beta: float = 1.0
    iterations: int = 20
    gradient_scale: float = 1.0
    sigma_s: float = 0.1

    def __post_init__(self) -> None:
        if not isinstance(self.code, Code):
            raise InputError(f"code is {shown(self.code)}; allowed: a Code, such as load_code returns")
        if not isinstance(self.channel, Channel):
            raise InputError(f"channel is {shown(self.channel)}; allowed: Heat, Nlse or CustomChannel")
        if not isinstance(self.noise, Noise) and self.noise not in list(NOISES):
            raise unknown("noise", self.noise, NOISES)
        positions = vector("positions", self.positions)
        if len(positions) != self.code.n or (np.diff(positions) <= 0).any():
            raise InputError(
                f"positions is {shown(positions.tolist())} ({len(positions)} values); "
                f"allowed: n = {self.code.n} values in increasing order"
            )
        sensors = None if self.sensors is None else vector("sensors", self.sensors)
        width = real("pulse_width", self.pulse_width, 1e-50)
        vars(self).update(
            {name: real(name, getattr(self, name), 0) for name in DECODER_SETTINGS if name != "iterations"},
            iterations=whole("iterations", self.iterations, 0, limits.ITERATIONS),
            positions=positions,
            sensors=sensors,
            pulse_width=width,
            _cache={
                "pulses": Pulses(self.channel, positions, width),
                "sensors": Sensors(self.channel, sensors),
            },
            _lock=threading.RLock(),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(System, **{field.name: getattr(self, field.name) for field in fields(self)}), ()

    def __repr__(self) -> str:
        return f"System({self.code!r}, {type(self.channel).__name__} on {self.channel.samples} samples)"

    def waveform(self, s: Array) -> Array:
        """u0 on the grid, for the symbols or states s (…, n)."""
        return self._run("waveform", self._waveform, self._state("s", s))

    def propagate(self, u0: Array) -> Array:
        """The field on the grid at the end of the channel, by the plain solver."""
        return self._run("propagate", self.channel._solve, self._input(u0))

    def backpropagate(self, field: Array) -> Array:
        """The waveform that `propagate` takes to `field`. Only a fibre can be run backwards."""
        if not isinstance(self.channel, Nlse):
            raise InputError("this channel cannot be back-propagated; allowed: kind = nlse")
        return self._run("backpropagate", self.channel._backpropagate, self._input(field, "field"))

    def observe(self, field: Array) -> Array:
        """The noiseless readings (…, sensors) of a field on the grid."""
        return self._run("observe", self._sensors.read, Argument("field", field, self.channel.samples, True))

    def transmit(self, s: Array) -> Array:
        """observe(propagate(waveform(s))), by the fastest path that applies."""
        return self._run("transmit", self._forward.transmit, self._state("s", s))

    def loss(self, u0: Array, y: Array) -> Array:
        """‖y − observe(propagate(u0))‖², or the noise's own loss: one number a word."""
        return self._run("loss", self._loss, self._input(u0), self._observation(y))

    def loss_gradient(self, u0: Array, y: Array) -> Array:
        """z, the gradient of `loss` on the grid. On a fibre it is ∂/∂Re + i ∂/∂Im: jax.grad's conjugate."""
        return self._run("loss_gradient", self._loss_gradient, self._input(u0), self._observation(y))

    def potential(self, s: Array) -> Array:
        """The code potential: one number a word, zero just at codewords."""
        return self._run("potential", lambda x: self._potential.value(x.T), self._state("s", s))

    def potential_gradient(self, s: Array) -> Array:
        """h, the gradient of `potential`."""
        return self._run("potential_gradient", lambda x: self._potential.gradient(x.T).T, self._state("s", s))

    def _cached(self, key: str, build: Callable[[], T]) -> T:
        """What `build` returns, made once for this system and freed with it."""
        state = vars(self)
        if key not in state["_cache"]:
            with state["_lock"]:
                if key not in state["_cache"]:
                    state["_cache"][key] = build()
        return state["_cache"][key]

    def _run(self, key: str, function: Callable[..., Any], *arguments: Argument) -> Any:
        return call(self._cached(f"compiled {key}", lambda: compiled(function)), *arguments)

    @property
    def _pulses(self) -> Pulses:
        return vars(self)["_cache"]["pulses"]

    @property
    def _sensors(self) -> Sensors:
        return vars(self)["_cache"]["sensors"]

    @property
    def _noise(self) -> Noise:
        return NOISES[self.noise] if isinstance(self.noise, str) else self.noise

    @property
    def _potential(self) -> Potential:
        return self._cached("potential", lambda: Potential(self.code.H, self.alpha, self.beta))

    @property
    def _forward(self) -> Stepping:
        return self._cached("forward", lambda: forward_model(self))

    def _state(self, name: str, s: Array) -> Argument:
        return Argument(name, s, self.code.n)

    def _input(self, u0: Array, name: str = "u0") -> Argument:
        return Argument(name, u0, self.channel.samples, self.channel._complex_input)

    def _observation(self, y: Array) -> Argument:
        return Argument("y", y, len(self._sensors.positions), self.channel._complex_output)

    def _waveform(self, s: jax.Array) -> jax.Array:
        return (self._pulses.banded @ s.T).T

    def _loss(self, u0: jax.Array, y: jax.Array) -> jax.Array:
        return self._noise._losses(y, self._sensors.read(self.channel._solve(u0)))

    def _loss_gradient(self, u0: jax.Array, y: jax.Array) -> jax.Array:
        if self.channel._complex_input:
            u0 = u0.astype(np.result_type(u0.dtype, np.complex64))
        return jax.grad(lambda u: self._loss(u, y).sum())(u0).conj()

    def _settings(self) -> dict[str, Any]:
        """Everything that decides this system's results, as plain data."""
        noise = self.noise
        if isinstance(noise, Noise):
            count, is_complex = len(self._sensors.positions), self.channel._complex_output
            y = noise._draw(np.random.default_rng(0), 1, count, is_complex)
            with eager_float64():
                loss = noise._losses(jnp.asarray(y), jnp.asarray(2 + probe(count)[None], y.dtype))
            noise = f"custom {signature(y)} {signature(loss)}"
        return {
            **self.channel._settings(),
            "n": self.code.n,
            "checks": [" ".join(map(str, row)) for row in index_lists(self.code.H)],
            "positions": np.asarray(self.positions).tolist(),
            "pulse_width": self.pulse_width,
            "sensors": np.asarray(self.sensors).tolist(),
            "noise": noise,
            **{name: getattr(self, name) for name in DECODER_SETTINGS},
        }
