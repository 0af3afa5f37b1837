"""The loss of an option of XLA, or of an undocumented name of JAX, costs speed and never a run."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest

from pdecode import decode, load_system
from pdecode.numerics import compiling


def test_an_unknown_option_is_left_out(monkeypatch):
    options = {"xla_cpu_no_such_option": True, "xla_backend_optimization_level": "of another type"}
    monkeypatch.setitem(compiling.OPTIONS, "fast code", options)
    assert compiling.known_options("fast code") == {}
    assert compiling.compiled(lambda x: 2 * x)(np.ones(2, np.float32)).tolist() == [2, 2]


def test_without_eval_context(monkeypatch):
    monkeypatch.delattr(jax.core, "eval_context", raising=False)
    system = load_system("heat-demo", iterations=19)
    y = system.transmit(-np.ones(7)).astype(np.float32)
    assert jax.jit(lambda y: decode(system, y, decoder="gf-exact").symbols)(y).tolist() == [-1] * 7


@pytest.mark.slow
def test_with_several_devices():
    script = """
import jax, numpy as np, pdecode
assert len(jax.devices()) == 2
system = pdecode.load_system("heat-demo")
sent, y, _ = pdecode.simulate(system, 20, 2)
halves = jax.sharding.NamedSharding(jax.sharding.Mesh(jax.devices(), "words"), jax.sharding.PartitionSpec("words"))
for place in (jax.devices()[1], halves):
    assert np.array_equal(pdecode.decode(system, jax.device_put(y, place)).symbols, sent)
assert pdecode.ber(system, 20, words=8).points[0].ber == 0
"""
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"})
