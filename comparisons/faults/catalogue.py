"""Small faults for each side. Each replaces one piece of text in one file, and names a stage that must notice."""

import difflib
import re
from pathlib import Path
from typing import NamedTuple


class StaleFaultError(Exception):
    """The code that a fault changes has been rewritten. This says nothing about parity."""


class Fault(NamedTuple):
    stage: str
    what: str
    file: str
    right: str
    wrong: str

    def seeded(self, folder: Path) -> str:
        """The file's text with the fault in it. Its spaces and line breaks may be other than those of `right`."""
        path = folder / self.file
        if not path.exists():
            raise self._stale("is gone")
        text = path.read_text("utf-8")
        pattern = r"\s+".join(map(re.escape, self.right.split()))
        faulty, count = re.subn(pattern, lambda _: self.wrong, text)
        if count == 0:
            lines = [line.strip() for line in text.splitlines()]
            nearest = difflib.get_close_matches(self.right, lines, n=1, cutoff=0)
            raise self._stale(f"no longer has {self.right!r}; its nearest line is {nearest}")
        if count > 1:
            raise self._stale(f"has {self.right!r} {count} times")
        return faulty

    def _stale(self, reason: str) -> StaleFaultError:
        return StaleFaultError(
            f"the seeded fault {self.what!r} no longer applies: {self.file} {reason}. "
            "Give it the one place that now does this work, in comparisons/faults/catalogue.py."
        )


JULIA = [
    Fault("waveform", "the pulses are wider by 1e-9", "pulses.jl", "(2 * T₀^2)", "(2.000000004 * T₀^2)"),
    Fault("propagate", "the right end takes the left end's values", "settings.jl", '"right_end"', '"left_end"'),
    Fault(
        "propagate",
        "the top frequency of an even grid is dropped",
        "fibre.jl",
        "collect(fftfreq(samples, 1 / Δτ))",
        "collect(fftfreq(samples, 1 / Δτ)) .* (0:samples-1 .!= samples / 2)",
    ),
    Fault(
        "loss_gradient",
        "the gradient is conjugated",
        "link.jl",
        "return as_field(link.medium, z)",
        "return as_field(link.medium, conj(z))",
    ),
    Fault("potential_gradient", "α stands for β", "potential.jl", "h[j] += 2β", "h[j] += 2α"),
    Fault("trajectory", "the gradient's scale is dropped", "gradient_flow.jl", "g = scale * at_", "g = at_"),
    Fault(
        "trajectory",
        "a pulse's sample is a bare floor",
        "link.jl",
        "searchsortedlast(x, position + SLACK * ℓ)",
        "max(1, searchsortedlast(x, position))",
    ),
    Fault(
        "backpropagate", "the step back is too long by 1e-9", "fibre.jl", "U, -medium.Δξ)", "U, -1.000000001medium.Δξ)"
    ),
    Fault("transmit", "a sensor reads the sample below it", "link.jl", "w < SLACK ? 0.0 : w", "0.0"),
    Fault("exact_trajectory", "the loss's step has no bound", "gradient_flow.jl", "1 / largest", "Inf"),
    Fault(
        "paper_potential_gradient",
        "line 7 has the paper's misprint",
        "potential.jl",
        "((1 .- sgn.(s)) / 2)",
        "(1 .- sgn.(s) / 2)",
    ),
    Fault("paper_potential_gradient", "line 7 is used where d vanishes", "potential.jl", ".< 150", ".< Inf"),
    Fault("settings_gradient", "two settings change places", "fibre.jl", "(:s, :N², :Δξ)", "(:N², :s, :Δξ)"),
    Fault("scheduled_trajectory", "γ keeps its first value", "gradient_flow.jl", "γ[k] * h", "γ[1] * h"),
    Fault("ls", "the end values are not subtracted", "least_squares.jl", "bandwidth) - fit.offset)", "bandwidth))"),
    Fault(
        "ml",
        "Laplacian noise is taken for Gaussian",
        "maximum_likelihood.jl",
        "Codebook(link.noise, words",
        "Codebook(Gaussian(), words",
    ),
    Fault(
        "ml",
        "half of the codewords are left out",
        "maximum_likelihood.jl",
        "code_basis(checks_of(H), size(H, 2))",
        "code_basis(checks_of(H), size(H, 2))[2:end]",
    ),
    Fault(
        "sum_product", "it goes on after reaching a codeword", "sum_product.jl", "is_codeword(graph, L) && break", ""
    ),
    Fault("exact_trajectory", "the power iteration takes 15 steps", "curvature.jl", "1:16", "1:15"),
    Fault("bp", "the symbols absorb none of the noise", "bp.jl", "length(y) - length(x)", "length(y)"),
    Fault("turbo", "the equaliser's means are not damped", "turbo.jl", "0.4 * last.m + 0.6 * ", ""),
    Fault("waveform", "QPSK's second symbol is negated", "pulses.jl", "[1 im]", "[1 -im]"),
    Fault("propagate", "a link's step forgets the fading", "spans.jl", "effective_length(-α, h / 2)", "h / 2"),
    Fault(
        "noisy_propagate", "an amplifier's noise has G F for G F − 1", "spans.jl", "noise_figure - 1)", "noise_figure)"
    ),
    Fault(
        "backpropagate",
        "a one-sided splitting is not mirrored",
        "fibre.jl",
        "mirrored(::KerrFirst) = DispersionFirst()",
        "mirrored(::KerrFirst) = KerrFirst()",
    ),
    Fault("trellis", "what the table misses is no noise", "trellis.jl", "0.5 * table.v .+", "0.0 * table.v .+"),
    Fault("trellis", "the table's words repeat too soon", "lookup.jl", "(W + 2) * bits", "(W + 1) * bits"),
]

JAX = [
    Fault(
        "waveform",
        "the pulses are wider by 1e-9",
        "model/layout.py",
        "(2 * width**2)",
        "(2.000000004 * width**2)",
    ),
    Fault(
        "propagate",
        "the ends change places",
        "channels/heat.py",
        "(self.left_end, self.right_end)",
        "(self.right_end, self.left_end)",
    ),
    Fault("loss_gradient", "the gradient is not conjugated", "model/stages.py", "(u0).conj()", "(u0)"),
    Fault(
        "loss_gradient",
        "the Laplacian loss has slope 1 at 0",
        "model/noise.py",
        "part * jnp.sign(part)",
        "jnp.abs(part)",
    ),
    Fault(
        "potential_gradient",
        "it divides by tiny states",
        "model/potential.py",
        "jnp.abs(s) > smallest",
        "jnp.abs(s) >= 0",
    ),
    Fault(
        "trajectory",
        "the adjoint skips the first half step",
        "channels/split_step.py",
        "z = _kerr_adjoint(z, start, angles[0])",
        "pass",
    ),
    Fault(
        "trajectory",
        "a pulse's sample is a bare floor",
        "model/layout.py",
        'positions + SLACK * self.dx, "right"',
        'positions, "right"',
    ),
    Fault(
        "backpropagate",
        "the step back is too long by 1e-9",
        "channels/nlse.py",
        "field, -self.dt,",
        "field, -1.000000001 * self.dt,",
    ),
    Fault(
        "transmit",
        "the fast path forgets the end values",
        "model/forward.py",
        "(self.A @ s.T).T + constant(self.offset, s)",
        "(self.A @ s.T).T",
    ),
    Fault("exact_trajectory", "the potential's step has no bound", "decoders/flow.py", "0.5 / stiffness", "1e9"),
    Fault(
        "exact_trajectory",
        "the power iteration takes 15 steps",
        "decoders/curvature.py",
        "_POWER_STEPS = 16",
        "_POWER_STEPS = 15",
    ),
    Fault("paper_potential_gradient", "α stands for β", "model/potential.py", "2 * self.beta", "2 * self.alpha"),
    Fault(
        "settings_gradient",
        "no gradient reaches dt through the Kerr step",
        "channels/nlse.py",
        "self.nonlinearity * dt",
        "self.nonlinearity * jax.lax.stop_gradient(dt)",
    ),
    Fault(
        "scheduled_trajectory",
        "the loss's steps run backwards",
        "decoders/flow.py",
        "loss_step * each,",
        "(loss_step * each)[::-1],",
    ),
    Fault(
        "ls",
        "the end values are not subtracted",
        "decoders/ls.py",
        "(as_real(x) - constant(self.offset, x))",
        "as_real(x)",
    ),
    Fault(
        "ml",
        "a codeword's energy is left out",
        "decoders/ml.py",
        "energy - 2 * correlation",
        "-2 * correlation",
    ),
    Fault(
        "sum_product",
        "it takes one iteration too many",
        "codes/sum_product.py",
        "last.number < iterations",
        "last.number <= iterations",
    ),
    Fault("bp", "complex noise is not halved", "decoders/bp.py", "0.5 if noise_is_complex", "1 if noise_is_complex"),
    Fault("turbo", "Gauss's points are rounded", "decoders/opinions.py", "3**-0.5", "0.57735"),
    Fault("bandwidth", "the filter is a tenth too wide", "decoders/backprop.py", "omega * (1 - SLACK)", "omega * 0.9"),
    Fault("mmse", "the distortion is left out", "decoders/mmse.py", "self.parts + self.distortion", "self.parts"),
    Fault("algorithm_1", "γ is left out", "decoders/algorithm_1.py", "γ[k] * h", "h"),
    Fault(
        "noisy_propagate", "the noise is for 1,550 nm", "channels/link.py", "2e-9 * self.wavelength_nm", "2e-9 * 1550"
    ),
    Fault("trajectory", "the nearest sample is the floor", "model/layout.py", "positions + self.dx / 2", "positions"),
    Fault(
        "trajectory", "the fast path has no `kerr-first`", "channels/nlse.py", '"kerr-first": 1}', '"kerr-first": 0}'
    ),
    Fault("trellis", "a symbol's own prior is fed back", "decoders/trellis.py", ".ravel() - prior", ".ravel()"),
    Fault("trellis", "real noise is taken as complex", "decoders/trellis.py", "n0 = 2 * n0", "pass"),
]
