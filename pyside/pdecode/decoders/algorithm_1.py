"""Algorithm 1 as the paper writes it, to be read beside `trajectory` in julia_ref/src/gradient_flow.jl.

`decode` runs the fast form in flow.py, which the tests hold to this one.
"""

import numpy as np

from pdecode.model.system import System


@np.errstate(all="ignore")
def algorithm_1(system: System, y: np.ndarray, s0: np.ndarray) -> np.ndarray:
    """The states s⁽⁰⁾ … s⁽ᵁ⁾ of one word. The caller draws `s0` (line 1) and takes the last signs (line 10)."""
    U, scale = system.iterations, system.gradient_scale
    η, γ = np.broadcast_to(system.step_size, U), np.broadcast_to(system.gamma, U)
    states = np.full((U + 1, len(s0)), np.nan)
    s = states[0] = s0
    # fmt: off
    for k in range(U):                                    # 2
        u0 = system.waveform(s)                           # 3
        z = system.loss_gradient(u0, y)                   # 4 and 5: JAX runs the solver, and then goes back
        g = scale * at_pulse_samples(system, z)           # 6
        h = system.potential_gradient(s)                  # 7
        s = states[k + 1] = s - η[k] * (g + γ[k] * h)     # 8
        if not np.abs(s).sum() < np.inf:
            break                                         # the word has diverged
    # fmt: on
    return states


def at_pulse_samples(system: System, z: np.ndarray) -> np.ndarray:
    z = z[system.layout.pulse_samples]
    if system.modulation == "qpsk":
        return np.column_stack([z.real, z.imag]).ravel() / np.sqrt(2)
    return z.real
