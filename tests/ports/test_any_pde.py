"""The diagnosis of a user's own PDE. The other side is the same Python file with a slip, so no Julia is needed."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from pdecode import load_system
from pdecode.parity import check
from pdecode.parity.judging.subject import Subject

PAIRS = Path(__file__).parents[2] / "comparisons" / "twins"
STOP = "jax.lax.stop_gradient"


class Copy(Subject):
    against = title = "a copy"

    def __init__(self, system, stage):
        self.system, self.stages = system, list(dict.fromkeys(["propagate", stage]))

    def run(self, stage, case):
        return replace(case, origin=self.system).expected(stage)


@cache
def right(name):
    return load_system(PAIRS / f"{name}.py")


@pytest.fixture
def slipped(tmp_path):
    def load(name, before, after):
        text = (PAIRS / f"{name}.py").read_text("utf-8")
        assert before in text
        (tmp_path / "slipped.py").write_text(text.replace(before, after), "utf-8")
        return load_system(tmp_path / "slipped.py")

    return load


def cause(ours, theirs, stage="propagate"):
    report = check(Copy(theirs, stage), system=ours, jitter=True, count=3)
    assert report.first_disagreement == stage
    return report.cause


@pytest.mark.parametrize(
    ("name", "before", "after", "clue"),
    [
        ("molecules", "- advection", "+ advection", "`velocity` times −1"),
        ("molecules", "self.dx**2", "self.dx", "`diffusivity` times dx"),
        ("molecules", "jnp.abs(u)", "u**2", "the term of `saturation`"),
        ("molecules", "self.rate", "0.6", "the port ignores `rate`"),
        ("molecules", "length=self.steps", "length=self.steps + 1", "`steps` plus 1"),
        ("molecules", "jnp.pad(u[:-1], (1, 0))", "jnp.roll(u, 1)", "only at the ends"),
        ("molecules", "steps)[0]", "steps)[0][np.arange(128) - 3]", "JAX's shifted right by 3"),
        ("molecules", "jnp.abs(u)", "jnp.abs(u0)", "what one step hands to the next"),
        ("ginzburg_landau", "steps)[0]", "steps)[0].conj() * 2", "JAX's conjugated, times 2"),
        ("ginzburg_landau", "self.beta *", "jnp.conj(self.beta) *", "`beta` conjugated"),
        ("ginzburg_landau", "self.alpha *", "1j * self.alpha *", "`alpha` times i"),
        ("ginzburg_landau", "self.gain -", "self.gain[::-1] -", "`gain` reversed"),
        (
            "waves",
            "self.speed**2",
            "-self.speed**2",
            "`wave.speed`: they agree once it is off, and the port's term is JAX's times −1",
        ),
        ("waves", "self.ceiling * jnp", "jnp", "divided by ceiling"),
    ],
)
@pytest.mark.slow_after(1)
def test_a_slip_in_a_solver_is_named(slipped, name, before, after, clue):
    assert clue in cause(right(name), slipped(name, before, after))


def test_a_setting_that_jax_forgets_is_named(slipped):
    assert "JAX ignores `saturation`" in cause(slipped("molecules", "self.saturation * ", ""), right("molecules"))


@pytest.mark.parametrize(
    ("hidden", "stage", "what"),
    [("jnp.abs(u)", "loss_gradient", "gradient"), ("self.rate", "settings_gradient", "gradient of `rate`")],
)
@pytest.mark.slow_after(1)
def test_finite_differences_say_whose_gradient_is_wrong(slipped, hidden, stage, what):
    wrong = slipped("molecules", hidden, f"{STOP}({hidden})")
    assert f"the port's {what} is wrong" in cause(right("molecules"), wrong, stage)
    assert f"JAX's {what} is wrong" in cause(wrong, right("molecules"), stage)
