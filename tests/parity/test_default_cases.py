"""The default cases stay as they are: users' saved verdicts, and the seeded faults, rest on them."""

from pathlib import Path

import numpy as np

from stand_ins import cases_of_a_check

PINNED = Path(__file__).with_name("default_cases.txt")


def described(case):
    """With a weighted sum of all its numbers, to the digits that every NumPy gives alike."""
    values = [case.s, case.u0, case.y, case.s0, *(case.p[key] for key in sorted(case.p))]
    numbers = np.concatenate([np.abs(np.ravel(value)) for value in values if not isinstance(value, str)])
    checksum = np.log1p(numbers) @ np.cos(np.arange(len(numbers)) % 1000)
    return f"{case.summary} | {case.name} | {' '.join(case.stages or ['all'])} | {checksum:.7g}"


def test_the_default_cases_are_the_pinned_ones():
    lines = [f"port | {described(case)}" for case in cases_of_a_check("port")]
    lines += [f"julia | {described(case)}" for case in cases_of_a_check("reference")]
    assert lines == PINNED.read_text("utf-8").splitlines()
