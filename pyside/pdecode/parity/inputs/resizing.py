"""A case with other sizes."""

import numpy as np

from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.conventions import samples_allowed
from pdecode.parity.inputs.formulas import SOLVERS, cells

LEAST_SIZES = {"iterations": 4, "steps": 4, "weight": 4, "rows": 4, "n": 8, "samples": 16}
"""A fault that shows at these sizes is no matter of size."""


def _with_samples(case: Case, samples: int) -> Case:
    """On a grid that is no longer, the pulses close up so that the last one is on the last sample."""
    p = case.p
    grid = p["grid"][0] + p["dx"] * np.arange(samples)
    changes = {"grid": grid, "u0": np.resize(case.u0, samples)}
    if "sensors" in p:
        changes["sensors"] = np.minimum(p["sensors"], grid[-1])
    else:
        changes["y"] = np.resize(case.y, samples)
    if samples <= len(case.u0):
        old_cells = np.floor(cells(p) + 1e-9)
        new_cells = old_cells * (samples - 1) // max(old_cells.max(), 1)
        positions = p["positions"] + p["dx"] * (new_cells - old_cells)
        changes["positions"] = np.minimum(positions, grid[-1])
    return case.varied(**changes)


def _with_code(case: Case, n: int, rows: int, weight: int) -> Case:
    """The last symbol is kept, and is in the first check, as its index is the first to overflow."""
    kept = [*range(n - 1), -1]
    weight = min(weight, n)
    H = np.zeros((rows, n), np.int64)
    for i, row in enumerate(H):
        last_symbol = -1 - 3 * i
        row[(last_symbol - np.arange(weight)) % n] = 1
    return case.varied(H=H, positions=case.p["positions"][kept], s=case.s[kept], s0=case.s0[kept])


def resized(case: Case, name: str, value: int) -> Case:
    """With one of its sizes changed."""
    if name in ("steps", "iterations"):
        return case.varied(**{name: value})
    if name == "samples":
        return _with_samples(case, value)
    sizes = case.sizes | {name: value}
    return _with_code(case, sizes["n"], sizes["rows"], sizes["weight"])


def free_sizes(case: Case) -> dict[str, int]:
    """Those that can be changed. Any other channel than heat and the fibre may have settings tied to its grid."""
    names = LEAST_SIZES if case.p["kind"] in SOLVERS else ("steps", "iterations")
    return {name: size for name, size in case.sizes.items() if name in names}


def scaled(case: Case, share: float) -> Case:
    """With every free size cut to this share, but none below its least."""
    for name, size in free_sizes(case).items():
        value = max(LEAST_SIZES[name], int(share * size))
        if name == "samples":
            value = samples_allowed(case.p["kind"], value, case.assume)
        if value < case.sizes[name]:
            case = resized(case, name, value)
    return case
