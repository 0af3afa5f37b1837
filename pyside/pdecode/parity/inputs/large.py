"""The cases past the limits at which real code breaks. They are the same for every seed, and so are recorded.

Each is large in one way and tiny in the others, so that a plainly written port is still quick.
"""

from collections.abc import Callable, Collection, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from pdecode.codes.code import Code
from pdecode.model.port_settings import Settings
from pdecode.model.potential import potential_curvature
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.choices import Chooser, seeded
from pdecode.parity.inputs.conventions import samples_allowed
from pdecode.parity.inputs.generation import draw_extras, normals, pulses_at, random_word
from pdecode.parity.inputs.pdes import PDES
from pdecode.parity.inputs.stages import STAGES

_PAST_BYTES = 300
_PAST_BUFFERS = 4_200  # and so past masks of 32 and 64 bits too
_PAST_16_BITS = 66_000
_LONGER = _PAST_BUFFERS / _PAST_BYTES
_WIDER = (_PAST_16_BITS / _PAST_BUFFERS) ** 2  # for a port with a dense matrix
_SOLVER = ("propagate", "loss_gradient", "trajectory")
_CODE = ("potential_gradient", "trajectory")
_PERIOD = 97  # of the inputs' patterns. It divides no power of two, and lets the recording be small.


class Plan(NamedTuple):
    name: str
    stages: tuple[str, ...] = STAGES
    is_about_solver: bool = False  # if so, each PDE gets it
    samples: int = 16
    steps: int = 1
    iterations: int = 1
    n: int = 4
    weights: tuple[int, ...] = (3, 2)  # of the checks
    amplitude: float = 1
    pace: float = 1  # the step size, as a share of the usual one
    is_noiseless: bool = False
    accepts: Callable[[int, float], bool] = lambda steps, dt: True
    extras: Collection[str] = ()
    # If a right port may be unable to afford it: the smaller case that shows that, and how much more work this one is.
    forerunner: tuple[str, float] | None = None


def _rounding_of_time(steps: int, dt: float) -> tuple[float, float]:
    """The signs of the errors in counting the steps from a time: by dividing it, and by adding dt up to it."""
    time = steps * dt
    return np.sign(time / dt - steps), np.sign(time - np.cumsum(np.full(steps, dt))[-1])


def _inexact(name: str, sign: int) -> Plan:
    return Plan(name, _SOLVER, True, steps=15, accepts=lambda steps, dt: _rounding_of_time(steps, dt) == (sign, sign))


_PLANS = (
    _inexact("steps × dt rounded down", -1),
    _inexact("steps × dt rounded up", 1),
    Plan("states outside the cube", iterations=3, amplitude=3),
    Plan("states far outside the cube", is_about_solver=True, iterations=3, amplitude=3000),
    Plan("a run that converges", ("trajectory",), iterations=_PAST_BYTES, pace=0.3, is_noiseless=True),
    Plan(
        "thousands of iterations",
        ("trajectory",),
        iterations=_PAST_BUFFERS,
        weights=(3,),
        pace=0.004,
        forerunner=("a run that converges", _LONGER),
    ),
    Plan("hundreds of steps", _SOLVER, True, steps=_PAST_BYTES),
    Plan(
        "thousands of steps",
        ("propagate", "loss_gradient"),
        True,
        steps=_PAST_BUFFERS,
        forerunner=("hundreds of steps", _LONGER),
    ),
    Plan("thousands of checks", _CODE, n=17, weights=(3, 2) * (_PAST_BUFFERS // 2)),
    Plan("a heavy check", ("waveform", *_CODE), n=_PAST_BUFFERS, weights=(_PAST_BUFFERS - 49, 3)),
    Plan("a long code", ("potential_gradient",), n=_PAST_BUFFERS, weights=(5,)),
    Plan(
        "a code past 16 bits",
        ("potential_gradient",),
        n=_PAST_16_BITS,
        weights=(5,),
        forerunner=("a long code", _WIDER),
    ),
    Plan("a long grid", ("waveform", *_SOLVER), True, samples=_PAST_BUFFERS),
    Plan("a grid past 16 bits", ("waveform", *_SOLVER), samples=_PAST_16_BITS, forerunner=("a long grid", _WIDER)),
)

FORERUNNERS = {plan.name: plan.forerunner for plan in _PLANS if plan.forerunner}


def is_vast(case: Case) -> bool:
    return not case.is_fixed and max(len(case.u0), len(case.s)) >= _PAST_16_BITS


def plans(kinds: tuple[str, ...], extras: Collection[str]) -> Iterator[tuple[str, Plan]]:
    """Each with its kind. The first kind serves where the solver does not matter."""
    for plan in _PLANS:
        yield from ((kind, plan) for kind in (kinds if plan.is_about_solver else kinds[:1]))
    if drawn := sorted(set(extras) - {"unstable"}):
        many_sensors = Plan("extras on a long grid", _SOLVER, samples=_PAST_BYTES, extras=drawn)
        many_ends = Plan("extras with many steps", _SOLVER, steps=_PAST_BYTES, extras=drawn)
        yield from ((kind, plan) for plan in (many_sensors, many_ends) for kind in kinds)


def _parity_checks(rng: np.random.Generator, n: int, weights: tuple[int, ...]) -> np.ndarray:
    """The first check holds the last symbol, whose index is the first to overflow."""
    ranks = rng.random((len(weights), n))
    ranks[0, -1] = 0
    return (ranks.argsort(1).argsort(1) < np.array(weights)[:, None]).astype(np.int64)


def _pulse_cells(n: int, samples: int) -> np.ndarray:
    """From end to end of the grid, clear of the points where a floor or a rounding is in doubt."""
    whole, share = np.divmod(np.linspace(1, samples - 2.01, n), 1)
    return whole + 0.125 + 0.5 * (whole % 2) + np.floor(2**14 * share) / 2**16


def _settings(choose: Chooser, kind: str, plan: Plan, samples: int) -> Settings:
    pde, dx, rng = PDES[kind], 0.375, choose.generator()
    assert pde.draw
    H, grid = _parity_checks(rng, plan.n, plan.weights), dx * np.arange(1, samples + 1)
    crowding = max(1, 4 * plan.n / samples)  # how many pulses overlap
    media = (pde.draw(choose, dx, plan.steps, plan.amplitude * crowding**0.5) for _ in count())
    alpha, beta, eta = 0.7, 1.3, 0.09
    # Wide pulses pass any fixed window. On the longest grid they are narrow, so that most of it is 0.
    width = 1.1 if samples >= _PAST_16_BITS else max(1.1, 0.3 * samples / plan.n)
    p = {
        "kind": kind,
        "H": H,
        "grid": grid,
        "dx": dx,
        "steps": plan.steps,
        **next(medium for medium in media if plan.accepts(plan.steps, medium["dt"])),
        "positions": grid[0] + dx * _pulse_cells(plan.n, samples),
        "pulse_width": width * dx,
        "step_size": eta * plan.pace,
        "gamma": 0.5 / (eta * potential_curvature(H, alpha, beta) * plan.amplitude**4),
        "alpha": alpha,
        "beta": beta,
        "iterations": plan.iterations,
        "gradient_scale": 1.4 / crowding,
    }
    return p | draw_extras(rng, p, plan.extras, samples)


def _centred_normals(rng: np.random.Generator) -> np.ndarray:
    """Normal values whose sum is 0, so that a product over many periods stays near 1."""
    values = rng.standard_normal(_PERIOD)
    return values - values.mean()


def large_case(kind: str, plan: Plan, assume: Collection[str] = ()) -> Case:
    choose, is_complex = seeded(*f"{kind} {plan.name}".encode()), PDES[kind].is_complex
    p = _settings(choose, kind, plan, samples_allowed(kind, plan.samples, assume))
    rng = choose.generator()

    def state() -> np.ndarray:
        spread = 0.5 / np.sqrt(max(plan.weights))  # so that no check's product vanishes or explodes
        pattern = rng.choice([-1, 1], _PERIOD) * np.exp(spread * _centred_normals(rng))
        return plan.amplitude * np.resize(pattern, plan.n)

    def field(places: np.ndarray) -> np.ndarray:
        clean = pulses_at(p, places, state()).round(3)
        noise = np.resize(normals(rng, _PERIOD, is_complex), len(places))
        return (clean + 0.1 * plan.amplitude * noise * (len(places) < _PAST_16_BITS or clean != 0)).round(3)

    stages = plan.stages
    if plan.samples >= _PAST_16_BITS and PDES[kind].uses_fft:
        stages = "waveform", "trajectory"  # a transform fills the whole grid with digits, too many to record
    sensors = p["sensors" if "sensors" in p else "grid"]
    case = Case(p, state(), field(p["grid"]), field(sensors), state(), stages=stages)
    if not plan.is_noiseless:
        return case
    word = random_word(rng, Code(p["H"]))
    s0 = word * rng.uniform(0.3, 0.9, plan.n) * np.where(np.arange(plan.n) == plan.n - 1, -0.2, 1)
    return case.varied(y=case.computed("transmit", word), s0=s0)
