"""Every fast path against the plain solvers, within the limits of parity."""

import jax
import numpy as np
import pytest
import scipy.sparse

from pdecode import Code, decode, load_system, simulate
from pdecode.model.forward import Folded, forward_model
from pdecode.parity.inputs.rounding import relative_error

LONG = Code(scipy.sparse.diags([1.0, 1, 1], [0, 1, 7], (193, 200)))
SYSTEMS = {
    "heat": ("heat", {}),
    "heat, ends and sensors": ("heat", {"left_end": 0.7, "right_end": -1, "sensors": [3, 0.013, 0.16, 5.11]}),
    "heat, laplacian": ("heat", {"noise": "laplacian"}),
    "heat, banded": ("heat", {"code": LONG, "left_end": 1}),
    "heat, banded, 500 steps": ("heat", {"code": LONG, "steps": 500, "diffusivity": 0.05}),
    "heat, banded, sensors": ("heat", {"code": LONG, "sensors": np.arange(0.02, 32, 0.037)}),
    "nlse": ("nlse", {}),
    "nlse, odd, laplacian": ("nlse", {"samples": 201, "steps": 1, "noise": "laplacian", "sensors": [0.1, -7, 9]}),
    "nlse, banded": ("nlse", {"code": LONG}),
}


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.slow_after(1)
def test_fields_gradients_and_trajectories(name):
    source, changes = SYSTEMS[name]
    system = load_system(source, **changes)
    assert isinstance(forward_model(system.channel, system.layout), Folded) == (source == "heat")
    words = 16 if name == "nlse" else 3  # a full chunk has its own form
    sent, y, s0 = simulate(system, 8, words)
    s = 0.7 * sent + s0
    pulses = np.exp(-((system.channel.grid[:, None] - system.positions) ** 2) / (2 * system.pulse_width**2))
    assert relative_error(system.waveform(s), s @ pulses.T) < 1e-12
    assert relative_error(system.transmit(s), system.observe(system.propagate(s @ pulses.T))) < 1e-12
    z = system.loss_gradient(s @ pulses.T, y).real
    for exact, want in ((False, z[:, system.layout.pulse_samples]), (True, z @ pulses)):
        forward = forward_model(system.channel, system.layout, system.noise_model, exact)
        with jax.enable_x64(True):
            got = jax.jit(lambda forward, y, s: forward.gradient(y)(s))(forward, y, s.T)
        assert relative_error(np.asarray(got).T, want) < 1e-10
    states = [s0]
    for _ in range(20):
        state = states[-1]
        g = system.loss_gradient(state @ pulses.T, y).real[:, system.layout.pulse_samples]
        h = system.potential_gradient(state)
        states.append(state - 0.1 * (system.gradient_scale * g + 0.1 * h))
    assert relative_error(decode(system, y, s0, states=True).states, np.stack(states, 1)) < 1e-9


def test_banded_tables_grow_linearly():
    sizes = []
    for n in (500, 5000):
        system = load_system("heat", code=Code(scipy.sparse.diags([1.0, 1], [0, 1], (n - 1, n))))
        forward = forward_model(system.channel, system.layout, exact=False)
        sizes.append(sum(matrix.tiles.size for matrix in (forward.A, forward.B, forward.BA)))
    assert sizes[1] < 11 * sizes[0]


@pytest.mark.parametrize("weights", [[0, 1, 3], [300, *[2] * 40], [40] * 30])
@pytest.mark.slow_after(1)
def test_the_potential_on_ragged_and_dense_matrices(weights):
    rng = np.random.default_rng(0)
    H = np.array([rng.permutation(300) < weight for weight in weights])
    s = rng.choice([-1.02, -0.99, 0.97, 1.01], 300)
    d = np.where(H, s, 1).prod(1)
    system = load_system("heat", code=H)
    assert relative_error(system.potential_gradient(s), 4 * (s * s - 1) * s + 2 * H.T @ (d * d - d) / s) < 1e-12
    assert system.potential(s) == pytest.approx(((s * s - 1) ** 2).sum() + ((d - 1) ** 2).sum(), rel=1e-12)
