"""Realistic porting bugs, each one edit to numpy_port.py."""

from pathlib import Path
from typing import NamedTuple

RIGHT_PORT = Path(__file__).with_name("numpy_port.py")


class Bug(NamedTuple):
    name: str
    stage: str
    old: str
    new: str
    cause: str  # words that the diagnosis must have

    def write(self, folder: Path) -> Path:
        source = RIGHT_PORT.read_text()
        if source.count(self.old) != 1:
            raise ValueError(f"{self.name}: the text to replace must occur once")
        path = folder / "port.py"
        path.write_text(source.replace(self.old, self.new))
        return path


_WIDTH = '(2 * p["pulse_width"] ** 2)'
_OMEGA = '2 * np.pi * np.fft.fftfreq(len(p["grid"]), p["dx"])'
_FIELD = "_split_step(p, u0)[0]"
_STEP = "_kerr(p, np.fft.ifft(_dispersion(p) * np.fft.fft(half)))"
_OTHERS = "s[members[members != j]].prod()"
_PRINTED = """    H = p["H"]
    d = (1 - 2 * (H @ (1 - np.sign(s) / 2) % 2)) * np.exp(H @ np.log(np.abs(s)))
    return h + 2 * p["beta"] * H.T @ (d * d - d) / s
"""
_LOOP = '    for row in p["H"]:\n'
_INDEX = '/ p["dx"] + 1e-9).astype(int)'

BUGS = [
    Bug("no 2 in the pulse's exponent", "waveform", _WIDTH, 'p["pulse_width"] ** 2', "lacks its 2"),
    Bug("pulse width not squared", "waveform", _WIDTH, '(2 * p["pulse_width"])', "not squared"),
    Bug(
        "grid one cell early", "waveform", 'p["grid"][:, None]', '(p["grid"] - p["dx"])[:, None]', "shifted by a sample"
    ),
    Bug(
        "pulses normalized as densities",
        "waveform",
        ") @ s",
        ') @ s / (2 * np.pi) ** 0.5 / p["pulse_width"]',
        "density",
    ),
    Bug("bit 0 sent as −1", "waveform", ") @ s", ") @ -s", "scaled by -1"),
    Bug("waveform flipped", "waveform", 'p["grid"][:, None]', 'p["grid"][::-1, None]', "reversed"),
    Bug("pulses in single precision", "waveform", "-(offsets**2)", "-np.float32(offsets**2)", "float32"),
    Bug("heat: periodic ends", "propagate", "np.pad(u, 1)", 'np.pad(u, 1, "wrap")', "the ends"),
    Bug("heat: dx not squared", "propagate", 'p["dt"] / p["dx"] ** 2', 'p["dt"] / p["dx"]', "Courant"),
    Bug("heat: one step too many", "propagate", '"]):\n        padded', '"] + 1):\n        padded', "too many"),
    Bug("heat: updates its input", "propagate", "u = (1 - 2 * c)", "u[:] = (1 - 2 * c)", "in-place"),
    Bug(
        "nlse: conjugate convention",
        "propagate",
        _FIELD,
        "_split_step(p, u0.conj())[0].conj()",
        "opposite sign convention",
    ),
    Bug(
        "nlse: dispersion's sign",
        "propagate",
        '0.5j * p["dispersion"]',
        '-0.5j * p["dispersion"]',
        "dispersion has the opposite",
    ),
    Bug("nlse: ω without 2π", "propagate", "2 * np.pi * np.fft", "np.fft", "2π"),
    Bug(
        "nlse: two whole Kerr steps",
        "propagate",
        '0.5j * p["nonlinearity"]',
        '1j * p["nonlinearity"]',
        "nonlinearity is doubled",
    ),
    Bug("nlse: nonlinearity fixed at 1", "propagate", '0.5j * p["nonlinearity"]', "0.5j", "nonlinearity is ignored"),
    Bug(
        "nlse: frequencies for even grids only",
        "propagate",
        _OMEGA,
        '2 * np.pi * np.fft.ifftshift(np.arange(N := len(p["grid"])) - N / 2) / (N * p["dx"])',
        "odd size",
    ),
    Bug(
        "nlse: first-order splitting",
        "propagate",
        _STEP,
        "np.fft.ifft(_dispersion(p) * np.fft.fft(_kerr(p, half)))",
        "different splitting",
    ),
    Bug("nlse: modulus not squared", "propagate", "np.abs(u) ** 2", "np.abs(u)", "different equation"),
    Bug("heat: gradient without its 2", "loss_gradient", "2 * _diffuse", "_diffuse", "scaled by 0.5"),
    Bug("heat: residual's sign", "loss_gradient", "_diffuse(p, u0) - y", "y - _diffuse(p, u0)", "scaled by -1"),
    Bug("nlse: mean, not sum", "loss_gradient", "2 * (field - y)", "2 * (field - y) / len(y)", "scaled by 1/N"),
    Bug("nlse: jax.grad's conjugate", "loss_gradient", "    return z\n", "    return z.conj()\n", "conjugated"),
    Bug("nlse: Wirtinger derivative", "loss_gradient", "2 * (field - y)", "field - y", "Wirtinger"),
    Bug(
        "nlse: derivative of abs at 0",
        "loss_gradient",
        "    return z\n",
        "    return z * np.abs(u0) / np.abs(u0)\n",
        "NaN at zero",
    ),
    Bug(
        "nlse: back-propagation as the adjoint",
        "loss_gradient",
        "z + 2 * angle * (v.conj() * z).imag * v",
        "z",
        "no known cause",
    ),
    Bug("the paper's printed sign factor", "potential_gradient", _LOOP, _PRINTED + _LOOP, "misprinted sign factor"),
    Bug("dividing by the state", "potential_gradient", _OTHERS, "d / s[j]", "NaN at zero"),
    Bug("an epsilon under the division", "potential_gradient", _OTHERS, "d / (s[j] + 1e-30)", "zero or tiny"),
    Bug("parity term without its 2", "potential_gradient", '2 * p["beta"]', 'p["beta"]', "parity term by 0.5"),
    Bug("alpha left out", "potential_gradient", '4 * p["alpha"]', "4", "alpha is ignored"),
    Bug("1-based sample index", "trajectory", _INDEX, _INDEX + " + 1", "shifted by a sample"),
    Bug("nearest sample", "trajectory", "np.floor(", "np.round(", "nearest sample"),
    Bug("bare floor", "trajectory", " + 1e-9)", ")", "1e-9 of a cell"),
    Bug("gradient_scale left out", "trajectory", 'p["gradient_scale"] * ', "", "gradient_scale is ignored"),
    Bug("gamma left out", "trajectory", 'p["gamma"] * ', "", "gamma is ignored"),
    Bug("states transposed", "trajectory", "np.array(states)", "np.array(states).T", "transposed"),
    Bug("s0 left out", "trajectory", "s0, [s0]", "s0, []", "must start with s0"),
    Bug(
        "states stored by reference",
        "trajectory",
        "        states.append(s)\n",
        "        states[1:] = [s] * len(states)\n",
        "store copies",
    ),
]
