"""Cases of what the drawn ones lack: the link, other pulses and symbols, and the other conventions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pdecode.files.systems import load_system
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.choices import seeded
from pdecode.parity.inputs.conventions import SPLITTINGS
from pdecode.parity.inputs.generation import draw_case, seeded_case
from pdecode.parity.inputs.of_system import system_case
from pdecode.parity.inputs.shapes import shape_at
from pdecode.parity.inputs.stages import STAGES

_EVEN_CODE = np.array([[1, 1, 0, 1, 0, 0, 0, 0], [0, 1, 1, 0, 1, 1, 0, 0], [1, 0, 0, 0, 0, 1, 1, 1]])
SHORT_LINK = {"code": _EVEN_CODE, "spans": 3, "steps": 4, "power_dbm": 4.0, "symbol_rate_gbd": 16.0, "iterations": 5}
_LINK_CASES = 4
_TURBO_CASES = 16  # its rounds show in its result only where they beat the simpler receivers
_PULSED = ("waveform", "trajectory", "algorithm_1")
_SOLVED = ("propagate", "backpropagate", "loss_gradient", "trajectory")


def preset_case(name: str, seed: int, style: int = 0, jitter: bool = False, **changes: Any) -> Case:
    """One that stands among the drawn cases, whose port is not hard-wired."""
    with reference_arithmetic():
        case = system_case(seeded(seed, style, 3), load_system(name, **changes), style, jitter)
    return replace(case, origin=None, is_fixed=False)


def _for_stages(stages: tuple[str, ...], make: Callable[..., Case], *arguments: Any, **changes: Any) -> Case:
    return replace(make(*arguments, **changes), stages=stages)


def _with_convention(seed: int, kind: str, name: str) -> Case:
    return replace(seeded_case(seed, kind, 0, ()).assuming(name), assume=())


def _strongly_nonlinear(seed: int, number: int) -> Case:
    """In the shape of the first drawn case, so that it compiles nothing."""
    case = draw_case(seeded(seed, number, 4), "nlse", shape_at(seed, "nlse", 0, (), ()), style=0)
    return case.varied(nonlinearity=3 * case.p["nonlinearity"], y=3 * case.y)


def variants(seed: int) -> list[Callable[[], Case]]:
    """Each is compared on the stages that it changes, because each stage compiles anew for it."""
    short_fibre = {"code": _EVEN_CODE, "samples": 45, "first_sample": -16.0, "steps": 3, "iterations": 3}
    return [
        *(partial(preset_case, "link", seed, style, True, **SHORT_LINK) for style in range(_LINK_CASES)),
        partial(_for_stages, (*STAGES, "algorithm_1", "noisy_propagate"), preset_case, "link", seed, iterations=2),
        partial(_for_stages, _PULSED, preset_case, "nlse", seed, modulation="qpsk", **short_fibre),
        partial(_for_stages, _PULSED, preset_case, "heat-demo", seed, pulse="rrc", roll_off=0.3),
        *(partial(_for_stages, _SOLVED, _with_convention, seed, "nlse", name) for name in SPLITTINGS),
        partial(_for_stages, _PULSED, _with_convention, seed, "nlse", "nearest-sample"),
        *(partial(_for_stages, ("turbo",), _strongly_nonlinear, seed, number) for number in range(_TURBO_CASES)),
    ]
