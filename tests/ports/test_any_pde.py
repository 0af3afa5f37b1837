"""The diagnosis of a user's own PDE. The other side is the same Python file with a slip, so no Julia is needed."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from mutation import has_finding
from pdecode import load_system
from pdecode.parity import check
from pdecode.parity.diagnosis.findings import found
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


def failing(ours, theirs, stage="propagate"):
    report = check(Copy(theirs, stage), system=ours, jitter=True, count=3)
    assert report.first_disagreement == stage
    return report


def misread(name, id, **values):
    return found("setting-changed", name=name, change=found(id, **values))


@pytest.mark.parametrize(
    ("name", "before", "after", "clue"),
    [
        ("molecules", "- advection", "+ advection", misread("velocity", "negated")),
        ("molecules", "self.dx**2", "self.dx", misread("diffusivity", "times", factor="dx")),
        ("molecules", "jnp.abs(u)", "u**2", found("term-differs", name="saturation")),
        ("molecules", "self.rate", "0.6", found("port-ignores", names=["rate"])),
        ("molecules", "length=self.steps", "length=self.steps + 1", misread("steps", "plus-one")),
        ("molecules", "jnp.pad(u[:-1], (1, 0))", "jnp.roll(u, 1)", found("differ-at-the-ends")),
        (
            "molecules",
            "steps)[0]",
            "steps)[0][np.arange(128) - 3]",
            found("field-related", relation=[found("shifted-right", places=3)]),
        ),
        ("molecules", "jnp.abs(u)", "jnp.abs(u0)", found("right-in-one-step")),
        (
            "ginzburg_landau",
            "steps)[0]",
            "steps)[0].conj() * 2",
            found("field-related", relation=[found("conjugated"), found("times", factor="2")]),
        ),
        ("ginzburg_landau", "self.beta *", "jnp.conj(self.beta) *", misread("beta", "conjugated")),
        ("ginzburg_landau", "self.alpha *", "1j * self.alpha *", misread("alpha", "times", factor="i")),
        ("ginzburg_landau", "self.gain -", "self.gain[::-1] -", misread("gain", "reversed")),
        (
            "waves",
            "self.speed**2",
            "-self.speed**2",
            found("term-related", name="wave.speed", relation=[found("negated")]),
        ),
        ("waves", "self.ceiling * jnp", "jnp", found("divided-by", factor="ceiling")),
    ],
)
@pytest.mark.slow_after(1)
def test_a_slip_in_a_solver_is_named(slipped, name, before, after, clue):
    assert has_finding(failing(right(name), slipped(name, before, after)), clue)


def test_a_setting_that_jax_forgets_is_named(slipped):
    report = failing(slipped("molecules", "self.saturation * ", ""), right("molecules"))
    assert has_finding(report, found("jax-ignores", names=["saturation"]))


@pytest.mark.parametrize(
    ("hidden", "stage", "what"),
    [("jnp.abs(u)", "loss_gradient", ""), ("self.rate", "settings_gradient", found("of-settings", names=["rate"]))],
)
@pytest.mark.slow_after(1)
def test_finite_differences_say_whose_gradient_is_wrong(slipped, hidden, stage, what):
    wrong = slipped("molecules", hidden, f"{STOP}({hidden})")
    assert has_finding(failing(right("molecules"), wrong, stage), found("blame-port", of=what))
    assert has_finding(failing(wrong, right("molecules"), stage), found("blame-jax", of=what))
