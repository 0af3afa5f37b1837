"""A GPU multiplies float32 matrices in TF32, with three digits, unless each product asks for the highest precision."""

import re

import jax
import numpy as np
import pytest

import pdecode

DECODERS = ["mmse", "turbo", "ls", "gf", "gf-exact", "ml", "list", "bp", "mmse-bp", "peak", "trellis"]


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize("name", ["heat-demo", "nlse"])
@pytest.mark.slow_after(3)
def test_every_matrix_product_has_the_highest_precision(preset, name, decoder):
    system = preset(name)
    _, y, s0 = pdecode.simulate(system, 5, 2)

    def decoded(y, step_size):
        return pdecode.decode(system.replace(step_size=step_size), y, s0.astype("f"), decoder=decoder).symbols

    traced = str(jax.make_jaxpr(decoded)(y, np.float32(0.1)))
    products = re.findall(r"dot_general\[(.*?)\]\s", traced, re.DOTALL)
    assert [product for product in products if "HIGHEST" not in product] == []
    assert products or decoder not in ("mmse", "turbo", "ls")
