"""Gradients through the decoder, when a word of the batch diverges."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from pdecode import decode, simulate


@pytest.mark.parametrize(
    ("name", "decoder", "setting"),
    [("heat", "gf", "step_size"), ("heat", "gf-exact", "gamma"), ("heat", "gf", "diffusivity"), ("nlse", "gf", "dt")],
)
@pytest.mark.slow_after(1)
def test_a_word_that_is_masked_out_leaves_the_others_gradient(preset, name, decoder, setting):
    system = preset(name, iterations=8)
    sent, y, s0 = simulate(system, 4, 4)
    s0[0] = 9

    def loss(value, first):
        result = decode(system.replace(**{setting: value}), y[first:], s0[first:], decoder=decoder, states=True)
        distances = ((result.states[:, -1] - sent[first:]) ** 2).sum(1)
        return jnp.where(result.diverged, 0, distances).sum(), result.diverged

    with jax.enable_x64(True):
        value = getattr(system.channel, setting, None) or getattr(system, setting)
        gradient, diverged = jax.grad(loss, has_aux=True)(value, 0)
        difference = (loss(value + 1e-7, 1)[0] - loss(value - 1e-7, 1)[0]) / 2e-7
    assert np.asarray(diverged).tolist() == [True, False, False, False]
    assert float(gradient) == pytest.approx(float(difference), rel=1e-4)
