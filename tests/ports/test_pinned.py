"""The parts that are named for every bug in comparisons/ports. test_diagnosis.py has those of bugs.py."""

import pytest

import bugs
import conventions
import fresh_bugs
import size_bugs
from mutation import has_finding, named_parts
from pdecode.parity import check

pytestmark = pytest.mark.slow

TOOLS = {"c_port.c": "gcc", "javascript_port.js": "node", "octave_port.m": "octave-cli"}
# The diagnoses that miss their bug's label, with the parts that they name.
MISSES = {
    "C: integer abs of the distance": ["pulse_shape", "pulse_position"],
    "hard-wired: nlse: stale power in the second half": ["splitting", "adjoint"],
    "hard-wired: states clipped": [],
}


@pytest.fixture
def written(request, needs, tmp_path):
    def write(bug):
        if bug.port in TOOLS:
            needs(TOOLS[bug.port])
        if bug.port == "julia_port.jl":
            request.getfixturevalue("any_julia")
        if bug.port == "torch_port.py":
            pytest.importorskip("torch")
        return bug.write(tmp_path)

    return write


def assert_pinned(report, name, parts):
    assert not report.agree
    assert sorted(named_parts(report)) == sorted(MISSES.get(name, parts)), str(report)


@pytest.mark.parametrize("bug", fresh_bugs.BUGS, ids=lambda bug: bug.name)
def test_a_bug_in_any_language(written, bug):
    assert_pinned(check(written(bug)), bug.name, bug.parts)


@pytest.mark.parametrize("bug", size_bugs.BUGS, ids=lambda bug: bug.name)
def test_a_bug_of_size(written, large_cases, bug):
    report = check(written(bug))
    assert_pinned(report, bug.name, bug.parts)
    assert has_finding(report, bug.finds), str(report)


@pytest.mark.parametrize("bug", conventions.BUGS, ids=lambda bug: bug.name)
@pytest.mark.parametrize("port", conventions.PORTS, ids=lambda port: port.name)
def test_a_bug_under_a_convention(written, port, bug):
    assert_pinned(check(written(port + bug), count=4, assume=[port.name]), bug.name, bug.parts)


@pytest.mark.parametrize(
    ("preset", "name"), [(preset, name) for preset, names in conventions.HARD_WIRED.items() for name in names]
)
def test_a_bug_in_a_hard_wired_port(tmp_path, preset, name):
    bug = bugs.NAMED[name]
    report = check(conventions.hard_wired(bug, preset, tmp_path), system=preset, count=4)
    assert_pinned(report, f"hard-wired: {name}", bug.parts)
