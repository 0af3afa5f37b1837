"""Ports with a convention of their own, and ports that are hard-wired to one system."""

import json
import shlex

import pytest

import bugs
from conventions import NAMED, PORTS, hard_wired
from mutation import named_parts
from pdecode.parity import check


@pytest.fixture
def node(needs):
    needs("node")


@pytest.mark.parametrize("port", PORTS, ids=lambda port: port.name)
@pytest.mark.slow_after(1)
def test_a_convention_is_recognised_and_the_suggested_command_passes(cli, tmp_path, node, port):
    result = json.loads(cli("parity --json --cases 4 --against", port.write(tmp_path)).out)
    assert {name for failure in result["failures"] for name in failure["conventions"]} == {port.name}
    assert "--kind" not in result["failure"]["cause"]
    assert cli(*shlex.split(result["suggested_command"])[1:]).status == 0


def test_a_gradient_follows_only_if_it_is_that_of_the_ports_own_solver(tmp_path, node):
    other = NAMED["dispersion-outside"]
    right, wrong = (
        check(port.write(tmp_path), count=2).failures[1]
        for port in (other, other + NAMED["the way back in the forward order"])
    )
    assert (right["follows_from"], right["parts"]) == ("propagate", [])
    assert (wrong["follows_from"], wrong["parts"]) == (None, ["adjoint"])


@pytest.mark.parametrize("name", ["no cross term on the way back", "the power's root", "z from the sample above"])
@pytest.mark.slow_after(1)
def test_a_bug_is_pinned_under_declared_conventions(tmp_path, node, name):
    declared = ["dispersion-outside", "nearest-sample", "wirtinger"]
    port = sum((NAMED[one] for one in declared), NAMED[name])
    assert named_parts(check(port.write(tmp_path), count=2, assume=declared)) == NAMED[name].parts


@pytest.mark.parametrize(
    "name", ["sech pulses", "nlse: modulus not squared", "nlse: tape read forwards", "bipolar term without its s"]
)
@pytest.mark.slow_after(1)
def test_a_hard_wired_port_is_diagnosed_from_its_own_system_alone(tmp_path, name):
    report = check(hard_wired(bugs.NAMED[name], "nlse", tmp_path), system="nlse", count=2)
    assert named_parts(report) == bugs.NAMED[name].parts, str(report)
