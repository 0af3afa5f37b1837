"""Twenty slips, each one edit to one side of a pair that agrees."""

from typing import NamedTuple


class Slip(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str
    stage: str  # the first that should disagree
    clue: str  # what a useful diagnosis has in it
    imports: str = ""


def _field(name, file, right, wrong, clue):
    return Slip(name, file, right, wrong, "propagate", clue)


SLIPS = [
    _field(
        "advection has the wrong sign",
        "molecules.jl",
        "- advection",
        "+ advection",
        "`velocity` times −1",
    ),
    _field(
        "the difference is taken downwind", "molecules.jl", "(u - left) / dx", "(right - u) / dx", "term of `velocity`"
    ),
    _field("diffusion divides by dx", "molecules.jl", "dx^2", "dx", "`diffusivity` times dx"),
    _field("the uptake loses its modulus", "molecules.jl", "abs.(u)", "u", "term of `saturation`"),
    _field("the rate is written in as a number", "molecules.jl", 'p["rate"]', "0.6", "the port ignores `rate`"),
    _field("one step too many", "molecules.jl", "in 1:", "in 0:", "`steps` plus 1"),
    _field("the left end wraps round", "molecules.py", "jnp.pad(u[:-1], (1, 0))", "jnp.roll(u, 1)", "wraps round"),
    _field("the saturation is forgotten", "molecules.py", "self.saturation * ", "", "JAX ignores `saturation`"),
    Slip(
        "the uptake's divisor is hidden from JAX",
        "molecules.py",
        "jnp.abs(u)",
        "jax.lax.stop_gradient(jnp.abs(u))",
        "loss_gradient",
        "JAX's gradient is wrong",
    ),
    _field("the frequencies lack 2π", "ginzburg_landau.jl", "2π * ", "", "`alpha` divided by (2π)²"),
    _field("a complex setting is conjugated", "ginzburg_landau.jl", 'p["beta"]', 'p["beta"]\'', "`beta` conjugated"),
    _field(
        "the inverse transform is not normalized",
        "ginzburg_landau.jl",
        "return u",
        "return bfft(fft(u))",
        "times samples",
    ),
    _field(
        "the modulus is not squared", "ginzburg_landau.jl", "abs2.(u)", "sqrt.(abs2.(u) .+ 1e-300)", "term of `beta`"
    ),
    _field(
        "an array setting is off by one",
        "ginzburg_landau.py",
        "self.gain -",
        "jnp.roll(self.gain, 1) -",
        "`gain` shifted left by 1",
    ),
    _field(
        "the result is an adjoint, which conjugates",
        "ginzburg_landau.jl",
        "return u",
        "return vec(collect(u'))",
        "JAX's conjugated",
    ),
    Slip(
        "the power is hidden from Zygote",
        "ginzburg_landau.jl",
        "abs2.(u)",
        "ignore_derivatives(abs2.(u))",
        "loss_gradient",
        "the port's gradient is wrong",
        "using ChainRulesCore: ignore_derivatives\n",
    ),
    _field("the speed is not squared", "waves.jl", 'p["speed"]^2', 'p["speed"]', "`wave.speed` times"),
    _field("the damping acts on the field", "waves.jl", "* v)", "* u)", "term of `wave.damping`"),
    _field("the ceiling is not multiplied back", "waves.jl", 'p["ceiling"] * tanh', "tanh", "divided by ceiling"),
    Slip(
        "a setting is hidden from JAX",
        "waves.py",
        "self.damping * v",
        "jax.lax.stop_gradient(self.damping) * v",
        "settings_gradient",
        "JAX's gradient of `wave.damping` is wrong",
    ),
]
