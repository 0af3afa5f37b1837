"""Which of a channel's fields are data, and that nothing derived from them or captured by them goes stale."""

import copy
import dataclasses
import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from pdecode import Channel, CustomChannel, Heat, InputError, Noise, System, ber, decode, load_code, load_system

GRID = {"samples": 36, "dx": 1}
ONES = np.ones(36)
Gain = float


def system_on(channel, **more):
    return System(code=load_code("hamming-7-4"), channel=channel, positions=4 * np.arange(1, 8), pulse_width=1, **more)


def leaves(system):
    return {jax.tree_util.keystr(path): leaf for path, leaf in jax.tree.leaves_with_path(system)}


@dataclass(frozen=True, kw_only=True)
class Amplifier(Channel):
    gain: "Gain"

    def solve(self, u0):
        return self.gain * u0


@dataclass(frozen=True, kw_only=True)
class Chain(Channel):
    stages: tuple[Channel, ...]
    weights: dict[str, jax.Array]
    kind: Literal["real", "complex"] = "real"
    shaping: Callable[[float], float] | None = None
    taps: tuple = (0.5, 0.25)
    threshold: Any = 2.0
    bandwidth: float = 1.0

    def solve(self, u0):
        for stage in self.stages:
            u0 = stage.solve(u0)
        u0 = u0 * self.weights["each"] * self.bandwidth * np.sum(self.taps)
        if self.threshold <= 1:
            u0 = -u0
        if self.shaping:
            u0 = self.shaping(u0)
        if self.kind == "complex":
            u0 = 1j * u0
        return u0


CHAIN = system_on(Chain(**GRID, stages=(Amplifier(**GRID, gain=2),), weights={"each": [2.0] * 36}))


def test_leaves_have_names():
    decoding = [".step_size", ".gamma", ".alpha", ".beta", ".gradient_scale", ".sigma_s"]
    heat = [f".channel.{name}" for name in ("dt", "diffusivity", "left_end", "right_end")]
    assert list(leaves(load_system("heat"))) == heat + decoding
    assert list(leaves(CHAIN)) == [
        ".channel.stages[0].gain",
        ".channel.weights['each']",
        ".channel.bandwidth",
        *decoding,
    ]


def test_a_mask_for_an_optimizer_has_the_systems_structure():
    mask = jax.tree.map_with_path(lambda path, _: "gain" in jax.tree_util.keystr(path), CHAIN)
    moved = jax.tree.map(lambda leaf, chosen: leaf + chosen, CHAIN, mask)
    assert moved.propagate(ONES)[0] == 1.5 * CHAIN.propagate(ONES)[0] == 4.5


def test_gradients_reach_nested_channels_and_containers():
    slopes = jax.grad(lambda system: system.propagate(jnp.ones(36)).sum())(CHAIN)
    assert (slopes.channel.stages[0].gain, slopes.channel.weights["each"][0]) == (54, 1.5)

    def through_replace(gain):
        return CHAIN.replace(stages=(Amplifier(**GRID, gain=gain),)).propagate(jnp.ones(36))[0]

    assert jax.grad(through_replace)(1.0) == 1.5


def test_other_fields_are_compiled_in_and_keep_their_names_as_keys():
    changed = CHAIN.replace(kind="complex", shaping=jnp.negative, threshold=0.0, bandwidth=2)
    assert changed.propagate(ONES)[0] == 6j
    assert (changed.replace(gamma=1).channel.kind, changed.bandwidth) == ("complex", None)


@pytest.mark.parametrize("weights", [{"each": [np.nan] * 36}, {"each": "many"}])
def test_numbers_in_containers_are_checked(weights):
    with pytest.raises(InputError, match="weights"):
        CHAIN.replace(weights=weights)


def test_an_end_value_follows_the_steps():
    def made(**changes):
        return load_system("heat-demo", left_end=math.sin, **changes)

    system = made()
    want = made(dt=0.002, steps=7).propagate(np.zeros(199))
    assert np.asarray(system.channel.left_end)[3] == system.channel.left_end[3] == math.sin(0.015)
    for start in (system, copy.deepcopy(system), pickle.loads(pickle.dumps(system)), jax.tree.map(np.copy, system)):
        assert np.array_equal(start.replace(dt=0.002, steps=7).propagate(np.zeros(199)), want)
    channel = dataclasses.replace(system.channel, dt=0.002, steps=7)
    assert np.array_equal(system.replace(channel=channel).propagate(np.zeros(199)), want)
    with pytest.raises(InputError, match="cannot follow a traced dt"):
        jax.jit(lambda dt: system.replace(dt=dt).alpha)(0.002)
    ramp = system.replace(left_end=lambda t: t, steps=2)
    assert jax.grad(lambda dt: ramp.replace(dt=dt).channel.left_end[1])(0.002) == 1
    revived = pickle.loads(pickle.dumps(ramp))
    assert np.array_equal(revived.replace(diffusivity=0.1).channel.left_end, [0, 0.005])
    with pytest.raises(InputError, match="could not be pickled"):
        revived.replace(dt=0.002)


def test_a_solve_from_a_mixin_is_not_bypassed():
    class Saturating:
        def solve(self, u0):
            return jnp.tanh(super().solve(u0))

    class Both(Saturating, Heat):
        pass

    system = system_on(Both(**GRID, dt=0.1, steps=2, diffusivity=1))
    assert not system.channel.linear
    assert system.transmit(np.ones(7)) == pytest.approx(system.propagate(system.waveform(np.ones(7))), abs=1e-15)


@pytest.mark.parametrize("gains", [[1.0], [ONES]], ids=["number", "array"])
def test_a_channel_sees_the_values_that_it_captures_now(gains, compiles):
    system = system_on(CustomChannel(lambda u: gains[0] * u, **GRID))
    y = system.transmit(np.ones(7))
    compiles.clear()
    assert np.array_equal(system.transmit(np.ones(7)), y)
    assert not compiles
    gains[0] = -gains[0]
    assert np.array_equal(system.transmit(np.ones(7)), -y)
    assert decode(system, y, decoder="ml").symbols.tolist() == [-1] * 7
    assert ber(system, 40, "peak", words=4).points[0].ber == 1


def test_so_does_a_noise():
    sign = [1.0]
    noise = Noise(lambda y, readings: (y - sign[0] * readings) ** 2)
    system = system_on(Amplifier(**GRID, gain=1), noise=noise)
    assert system.loss(ONES, ONES) == 0
    sign[0] = -1.0
    assert system.loss(ONES, ONES) == 4 * 36
