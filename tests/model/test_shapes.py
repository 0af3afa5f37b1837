"""The shapes in the numerical core's annotations are checked while every decoder runs."""

import subprocess
import sys

import pytest

SCRIPT = """
import jaxtyping, pytest
import numpy as np

core = [f"pdecode.{floor}" for floor in ("numerics", "channels", "codes", "model", "decoders")]
jaxtyping.install_import_hook(core, "beartype.beartype(conf=beartype.BeartypeConf(is_pep484_tower=True))")
import pdecode
from pdecode.decoders.base import decide
from pdecode.decoders.catalogue import DECODERS
from pdecode.numerics.compiling import compiling_quickly

with pytest.raises(jaxtyping.TypeCheckError):
    decide(np.ones(3))
small = {"code": "hamming-7-4", "steps": 2, "iterations": 4}
heat = pdecode.load_system("heat", **small, samples=127, sensors=np.linspace(0.1, 1.2, 11))
fibre = pdecode.load_system("nlse", **small, samples=64, first_sample=-16)
with compiling_quickly():
    for system, decoders in ((heat, set(DECODERS) - {"backprop"}), (fibre, ("gf", "backprop", "bp"))):
        _, y, s0 = pdecode.simulate(system, 6, 3)
        system.loss_gradient(system.waveform(s0), y), system.potential(s0)
        for decoder in decoders:
            pdecode.decode(system, y, s0, decoder=decoder)
"""


@pytest.mark.slow
def test_the_annotated_shapes_hold():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
