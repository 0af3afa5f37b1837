"""A user's solver is traced again when a value that it captures has changed, and otherwise only where in doubt."""

import sys
from pathlib import Path

import jax
import numpy as np
import pytest

import pdecode

ROOT = Path(__file__).parents[2]
HEAD = "import dataclasses, functools, math, os, types, collections\nimport jax, jax.numpy as jnp, numpy as np\n"
CUSTOM_VJP = """g = 2.0
@jax.custom_vjp
def solve(u): return g * u
solve.defvjp(lambda u: (g * u, None), lambda _, z: (g * z,))"""

# Each defines a `solve` that doubles, with a statement after which it triples.
PLAIN = {
    "a global": ("g = 2.0\ndef solve(u): return g * u", "g = 3.0"),
    "a global of an inner function": ("g = 2.0\ndef solve(u): return (lambda: g)() * u", "g = 3.0"),
    "a helper": ("def g(): return 2.0\ndef solve(u): return g() * u", "def g(): return 3.0"),
    "a helper's code": ("def g(): return 2.0\ndef solve(u): return g() * u", "g.__code__ = (lambda: 3.0).__code__"),
    "a helper's default": ("def g(x=2.0): return x\ndef solve(u): return g() * u", "g.__defaults__ = (3.0,)"),
    "a closure": ("solve = (lambda g: lambda u: g * u)(2.0)", "solve.__closure__[0].cell_contents = 3.0"),
    "an array, in place": ("g = np.full(3, 2.0)\ndef solve(u): return jnp.asarray(g) * u", "g[:] = 3"),
    "a JAX array": ("g = jnp.full(3, 2.0)\ndef solve(u): return g * u", "g = g + 1"),
    "a nested list": ("g = {'a': [2.0]}\ndef solve(u): return g['a'][-1] * u", "g['a'].append(3.0)"),
    "an attribute": ("class C: pass\nc = C(); c.g = 2.0\ndef solve(u): return getattr(c, 'g') * u", "c.g = 3.0"),
    "a base class": ("class B: g = 2.0\nclass C(B): pass\nc = C()\ndef solve(u): return c.g * u", "B.g = 3.0"),
    "a property": ("g = 2.0\nclass C:\n  x = property(lambda _: g)\nc = C()\ndef solve(u): return c.x * u", "g = 3.0"),
    "a dataclass": ("@dataclasses.dataclass\nclass C: g: float\nc = C(2.0)\ndef solve(u): return c.g * u", "c.g = 3.0"),
    "a namespace": ("c = types.SimpleNamespace(g=2.0)\ndef solve(u): return c.g * u", "c.g = 3.0"),
    "a module": ("m = types.ModuleType('params'); m.g = 2.0\ndef solve(u): return m.g * u", "m.g = 3.0"),
    "a partial": ("solve = functools.partial(lambda u, g: g * u, g=2.0)", "solve.keywords['g'] = 3.0"),
    "a callable object": ("class C:\n  def __call__(self, u): return g * u\ng = 2.0\nsolve = C()", "g = 3.0"),
    "jax.custom_vjp": (CUSTOM_VJP, "g = 3.0"),
    "a shadowed builtin": ("def solve(u): return abs(-2.0) * u", "abs = lambda x: 3.0"),
}
OPAQUE = {
    "jax.vmap": ("g = 2.0\nsolve = jax.vmap(lambda x: g * x)", "g = 3.0"),
    "a file": ("np.save('g.npy', 2.0)\ndef solve(u): return np.load('g.npy') * u", "np.save('g.npy', 3.0)"),
    "a file's text": ("np.savetxt('g', [2])\ndef solve(u): return float(open('g').read()) * u", "np.savetxt('g', [3])"),
    "a renamed reader": (
        "np.save('g', 2.0); read = np.load\ndef solve(u): return read('g.npy') * u",
        "np.save('g', 3.0)",
    ),
    "a variable": ("os.environ['G'] = '2'\ndef solve(u): return float(os.getenv('G')) * u", "os.environ['G'] = '3'"),
    "globals()": ("g = 2.0\ndef solve(u): return globals()['g'] * u", "g = 3.0"),
    "a deque": ("g = collections.deque([2.0])\ndef solve(u): return g[-1] * u", "g.append(3.0)"),
    "slots": ("class C: __slots__ = 'g', '__dict__'\nc = C(); c.g = 2.0\ndef solve(u): return c.g * u", "c.g = 3.0"),
    "a list's subclass": ("class L(list): pass\ng = L([2.0])\ndef solve(u): return g[0] * u", "g[0] = 3.0"),
    "np.vectorize": ("g = 2.0\nf = np.frompyfunc(lambda x: g, 1, 1)\ndef solve(u): return f(0) * u", "g = 3.0"),
    "an inner import": ("def solve(u):\n  import gains\n  return gains.g * u", "import gains as m; m.g = 3.0"),
}


@pytest.fixture
def traces(monkeypatch):
    """A list that grows by one with each trace of a user's function."""
    seen = []
    make_jaxpr = jax.make_jaxpr

    def counted(*arguments, **options):
        seen.append(1)
        return make_jaxpr(*arguments, **options)

    monkeypatch.setattr(jax, "make_jaxpr", counted)
    return seen


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", PLAIN | OPAQUE)
def test_a_changed_value_is_seen_at_the_next_call(name, traces, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("G", "")
    monkeypatch.setitem(sys.modules, "gains", type(sys)("gains"))
    sys.modules["gains"].g = 2.0
    definition, change = (PLAIN | OPAQUE)[name]
    names = {"__name__": "mine"}
    exec(HEAD + definition, names)
    channel = pdecode.CustomChannel(names["solve"], samples=3, dx=1)
    system = pdecode.System(code=pdecode.Code([[1]]), channel=channel, positions=[1], pulse_width=1)
    assert system.propagate(np.ones(3)).tolist() == [2] * 3
    traces.clear()
    system.propagate(np.ones(3))
    assert bool(traces) == (name in OPAQUE)
    exec(change, names)
    assert system.propagate(np.ones(3)).tolist() == [3] * 3


@pytest.mark.parametrize("name", ["molecules", "ginzburg_landau", "waves"])
def test_our_examples_are_not_traced_at_every_call(name, traces):
    system = pdecode.load_system(ROOT / "comparisons" / "twins" / f"{name}.py")
    system = system.replace(noise=pdecode.Noise(lambda y, readings: abs(y - readings) ** 2))
    system.propagate(np.ones(system.channel.samples))
    traces.clear()
    system.propagate(np.ones(system.channel.samples))
    assert not traces
