"""Comparing the JAX pipeline, stage by stage, with live Julia, its recording, or anyone's port."""

from pdecode.julia.decoding import decode_with_julia
from pdecode.parity.engine import check
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.inputs.strategy import cases
from pdecode.parity.report import Report
from pdecode.parity.subjects.exchange import export_cases
from pdecode.parity.testing import assert_agrees, port_tests

__all__ = [
    "STAGES",
    "Case",
    "Report",
    "assert_agrees",
    "cases",
    "check",
    "decode_with_julia",
    "export_cases",
    "port_tests",
]
