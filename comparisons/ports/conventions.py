"""Ports that are right on their own terms, by a convention or by being hard-wired, and bugs to put into them."""

from functools import partial
from pathlib import Path

import numpy as np

from mutation import Bug, bug
from pdecode import load_system
from pdecode.model.port_settings import port_settings

js = partial(bug, port="javascript_port.js")

_PIECES = '[["kerr", 0.5], ["dispersion", 1], ["kerr", 0.5]]'
_LINE_7 = "(before.at(-1) - 1) * before.at(-1) / s[members[i]]"
_REFUSAL = '  if (u.re.length & (u.re.length - 1)) throw new Error("the length must be a power of two");\n'

# fmt: off
PORTS = [  # each under its name for --assume
    js("dispersion-outside", "splitting", _PIECES, '[["dispersion", 0.5], ["kerr", 1], ["dispersion", 0.5]]'),
    js("dispersion-first", "splitting", _PIECES, '[["dispersion", 1], ["kerr", 1]]'),
    js("kerr-first", "splitting", _PIECES, '[["kerr", 1], ["dispersion", 1]]'),
    js("nearest-sample", "pulse_sample", "Math.floor((place - p.grid[0]) / p.dx + 1e-9)",
       "Math.round((place - p.grid[0]) / p.dx)"),
    js("wirtinger", "residual", "(r) => 2 * r", '(r) => (p.kind === "heat" ? 2 : 1) * r'),
    js("no-zeros", "parity", "(before.at(-1) - 1) * before[i] * after", _LINE_7),
    js("power-of-two", "", "  if (N === 1) return u;\n", _REFUSAL + "  if (N === 1) return u;\n"),
]
BUGS = [
    js("no cross term on the way back", "adjoint", "const cross = 2 * a", "const cross = 0 * a"),
    js("the way back in the forward order", "adjoint", "tape.pop()", "tape.shift()"),
    js("ω without its 2π", "dispersion", "(2 * Math.PI * (2 * m", "(1 * (2 * m"),
    js("the power's root", "kerr", "u.re[k] ** 2 + u.im[k] ** 2", "Math.hypot(u.re[k], u.im[k])"),
    js("z from the sample above", "pulse_sample", "z.re[samples[j]]",
       "z.re[Math.min(samples[j] + 1, z.re.length - 1)]"),
    js("gamma squared", "potential_term", "p.gamma *", "p.gamma ** 2 *"),
    js("beta left out", "parity", "2 * p.beta *", "2 *"),
]
# fmt: on
NAMED = {one.name: one for one in (*PORTS, *BUGS)}

# Bugs of bugs.py that show at a preset's own settings.
HARD_WIRED = {
    "heat": (
        *("no 2 in the pulse's exponent", "sech pulses", "last pulse left out", "heat: dx not squared"),
        *("heat: sweep in place", "heat: periodic ends", "heat: one step too many", "heat: gradient without its 2"),
        *("bipolar term without its s", "last check left out", "1-based sample index", "gamma left out"),
    ),
    "nlse": (
        *("nlse: ω without 2π", "nlse: modulus not squared", "nlse: stale power in the second half"),
        *("nlse: tape read forwards", "nlse: jax.grad's conjugate", "gradient_scale left out", "states clipped"),
    ),
}
_WIRING = """

def _wired(stage):
    def run(p, *inputs):
        if p.keys() != PRESET.keys() or not all(np.array_equal(p[key], PRESET[key]) for key in p):
            raise SystemExit("it was asked about another system")
        return stage(p, *inputs)

    return run


for name in ("waveform", "propagate", "loss_gradient", "potential_gradient", "trajectory"):
    globals()[name] = _wired(globals()[name])
"""


def hard_wired(bug: Bug, preset: str, folder: Path) -> Path:
    """A Python port that exits if it is given any other settings than the preset's."""
    p = {key: np.asarray(value).tolist() for key, value in port_settings(load_system(preset)).items()}
    path = bug.write(folder)
    path.write_text(f"{path.read_text()}\nPRESET = {p}{_WIRING}")
    return path
