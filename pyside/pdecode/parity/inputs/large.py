"""The cases past the limits at which real code breaks. They are the same for every seed, and so are recorded.

Each is large in one way and tiny in the others, so that a plainly written port is still quick.
"""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from pdecode.codes.code import Code
from pdecode.model.port_settings import Settings
from pdecode.model.potential import potential_curvature
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.choices import Chooser, seeded
from pdecode.parity.inputs.conventions import samples_allowed
from pdecode.parity.inputs.generation import draw_extras, normals, pulses_at, random_word, sensor_places
from pdecode.parity.inputs.pdes import PDES
from pdecode.parity.inputs.stages import STAGES

_PAST_BYTES = 300
_PAST_BUFFERS = 4_200  # and so past masks of 32 and 64 bits too
_PAST_16_BITS = 66_000
_LONGER = _PAST_BUFFERS / _PAST_BYTES
_WIDER = (_PAST_16_BITS / _PAST_BUFFERS) ** 2  # for a port with a dense matrix
_SOLVER_STAGES = ("propagate", "loss_gradient", "trajectory")
_CODE_STAGES = ("potential_gradient", "trajectory")
_DX = 0.375
_ALPHA = 0.7
_BETA = 1.3
_STEP_SIZE = 0.09
_STIFFNESS = 0.5  # the step size times γ times the potential's curvature. Above 2 a codeword repels.
_NARROWEST_PULSE = 1.1  # in cells
_PERIOD = 97  # of the inputs' patterns. It divides no power of two, and lets the recording be small.


class Forerunner(NamedTuple):
    """A smaller case, whose time shows whether a right port can afford a larger one."""

    name: str
    growth: float  # how much more work the larger one is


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
    accepts: Callable[[int, float], bool] = lambda steps, dt: True  # the medium is drawn until this holds
    extras: Collection[str] = ()
    forerunner: Forerunner | None = None  # if a right port may be unable to afford it


def _rounding_of_time(steps: int, dt: float) -> tuple[float, float]:
    """The signs of the errors in counting the steps from a time: by dividing it, and by adding dt up to it."""
    time = steps * dt
    added_up = np.cumsum(np.full(steps, dt))[-1]
    return np.sign(time / dt - steps), np.sign(time - added_up)


def _inexact(name: str, sign: int) -> Plan:
    def rounds_that_way(steps: int, dt: float) -> bool:
        return _rounding_of_time(steps, dt) == (sign, sign)

    return Plan(name, _SOLVER_STAGES, is_about_solver=True, steps=15, accepts=rounds_that_way)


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
        forerunner=Forerunner("a run that converges", _LONGER),
    ),
    Plan("hundreds of steps", _SOLVER_STAGES, is_about_solver=True, steps=_PAST_BYTES),
    Plan(
        "thousands of steps",
        ("propagate", "loss_gradient"),
        is_about_solver=True,
        steps=_PAST_BUFFERS,
        forerunner=Forerunner("hundreds of steps", _LONGER),
    ),
    Plan("thousands of checks", _CODE_STAGES, n=17, weights=(3, 2) * (_PAST_BUFFERS // 2)),
    Plan("a heavy check", ("waveform", *_CODE_STAGES), n=_PAST_BUFFERS, weights=(_PAST_BUFFERS - 49, 3)),
    Plan("a long code", ("potential_gradient",), n=_PAST_BUFFERS, weights=(5,)),
    Plan(
        "a code past 16 bits",
        ("potential_gradient",),
        n=_PAST_16_BITS,
        weights=(5,),
        forerunner=Forerunner("a long code", _WIDER),
    ),
    Plan("a long grid", ("waveform", *_SOLVER_STAGES), is_about_solver=True, samples=_PAST_BUFFERS),
    Plan(
        "a grid past 16 bits",
        ("waveform", *_SOLVER_STAGES),
        samples=_PAST_16_BITS,
        forerunner=Forerunner("a long grid", _WIDER),
    ),
)

FORERUNNERS = {plan.name: plan.forerunner for plan in _PLANS if plan.forerunner}


def is_vast(case: Case) -> bool:
    return not case.is_fixed and max(len(case.u0), len(case.s)) >= _PAST_16_BITS


def _plans_with_extras(extras: Collection[str]) -> list[Plan]:
    drawn = sorted(set(extras) - {"unstable"})
    if not drawn:
        return []
    return [
        Plan("extras on a long grid", _SOLVER_STAGES, is_about_solver=True, samples=_PAST_BYTES, extras=drawn),
        Plan("extras with many steps", _SOLVER_STAGES, is_about_solver=True, steps=_PAST_BYTES, extras=drawn),
    ]


def plans(kinds: tuple[str, ...], extras: Collection[str]) -> Iterator[tuple[str, Plan]]:
    """Each with its kind. The first kind serves where the solver does not matter."""
    for plan in (*_PLANS, *_plans_with_extras(extras)):
        if plan.is_about_solver:
            for kind in kinds:
                yield kind, plan
        else:
            yield kinds[0], plan


def _parity_checks(rng: np.random.Generator, n: int, weights: tuple[int, ...]) -> np.ndarray:
    """The first check holds the last symbol, whose index is the first to overflow."""
    lots = rng.random((len(weights), n))
    lots[0, -1] = 0
    ranks = lots.argsort(1).argsort(1)
    is_in_check = ranks < np.array(weights)[:, None]
    return is_in_check.astype(np.int64)


def _pulse_cells(n: int, samples: int) -> np.ndarray:
    """From end to end of the grid, clear of the points where a floor or a rounding is in doubt."""
    whole, share = np.divmod(np.linspace(1, samples - 2.01, n), 1)
    return whole + 0.125 + 0.5 * (whole % 2) + np.floor(2**14 * share) / 2**16


def _draw_medium(choose: Chooser, kind: str, plan: Plan, amplitude: float) -> Settings:
    draw = PDES[kind].draw
    assert draw is not None
    while True:
        medium = draw(choose, _DX, plan.steps, amplitude)
        if plan.accepts(plan.steps, medium["dt"]):
            return medium


def _pulse_width_in_cells(n: int, samples: int) -> float:
    """Wide pulses pass any fixed window. On the longest grid they are narrow, so that most of it is 0."""
    if samples >= _PAST_16_BITS:
        return _NARROWEST_PULSE
    return max(_NARROWEST_PULSE, 0.3 * samples / n)


def _settings(choose: Chooser, kind: str, plan: Plan, samples: int) -> Settings:
    rng = choose.generator()
    H = _parity_checks(rng, plan.n, plan.weights)
    grid = _DX * np.arange(1, samples + 1)
    crowding = max(1, 4 * plan.n / samples)  # how many pulses overlap
    medium = _draw_medium(choose, kind, plan, plan.amplitude * crowding**0.5)
    p = {
        "kind": kind,
        "H": H,
        "grid": grid,
        "dx": _DX,
        "steps": plan.steps,
        **medium,
        "positions": grid[0] + _DX * _pulse_cells(plan.n, samples),
        "pulse_width": _pulse_width_in_cells(plan.n, samples) * _DX,
        "step_size": _STEP_SIZE * plan.pace,
        "gamma": _STIFFNESS / (_STEP_SIZE * potential_curvature(H, _ALPHA, _BETA) * plan.amplitude**4),
        "alpha": _ALPHA,
        "beta": _BETA,
        "iterations": plan.iterations,
        "gradient_scale": 1.4 / crowding,
    }
    return p | draw_extras(rng, p, plan.extras, samples)


def _centred_normals(rng: np.random.Generator) -> np.ndarray:
    """Normal values whose sum is 0, so that a product over many periods stays near 1."""
    values = rng.standard_normal(_PERIOD)
    return values - values.mean()


def _draw_state(rng: np.random.Generator, plan: Plan) -> np.ndarray:
    spread = 0.5 / np.sqrt(max(plan.weights))  # so that no check's product vanishes or explodes
    signs = rng.choice([-1, 1], _PERIOD)
    pattern = signs * np.exp(spread * _centred_normals(rng))
    return plan.amplitude * np.resize(pattern, plan.n)


def _draw_field(rng: np.random.Generator, plan: Plan, p: Settings, places: np.ndarray) -> np.ndarray:
    """Noisy pulses, to three decimals. On the longest grid there is no noise between the pulses."""
    clean = pulses_at(p, places, _draw_state(rng, plan)).round(3)
    pattern = normals(rng, _PERIOD, PDES[p["kind"]].is_complex)
    noise = 0.1 * plan.amplitude * np.resize(pattern, len(places))
    if len(places) >= _PAST_16_BITS:
        is_on_pulse = clean != 0
        noise = noise * is_on_pulse
    return (clean + noise).round(3)


def _without_noise(rng: np.random.Generator, case: Case) -> Case:
    """With a codeword's own readings, and a start near that word but for a weak, wrong last symbol."""
    word = random_word(rng, Code(case.p["H"]))
    s0 = word * rng.uniform(0.3, 0.9, len(word))
    s0[-1] *= -0.2
    return case.varied(y=case.computed("transmit", word), s0=s0)


def large_case(kind: str, plan: Plan, assume: Collection[str] = ()) -> Case:
    choose = seeded(*f"{kind} {plan.name}".encode())
    p = _settings(choose, kind, plan, samples_allowed(kind, plan.samples, assume))
    rng = choose.generator()
    s = _draw_state(rng, plan)
    u0 = _draw_field(rng, plan, p, p["grid"])
    y = _draw_field(rng, plan, p, sensor_places(p))
    s0 = _draw_state(rng, plan)

    stages = plan.stages
    if plan.samples >= _PAST_16_BITS and PDES[kind].uses_fft:
        stages = ("waveform", "trajectory")  # a transform fills the whole grid with digits, too many to record
    case = Case(p, s, u0, y, s0, stages=stages)
    if plan.is_noiseless:
        return _without_noise(rng, case)
    return case
