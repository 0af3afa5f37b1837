"""Comparing the JAX pipeline, stage by stage, with live Julia, its recording, or anyone's port."""

from pdecode.parity.case import Case
from pdecode.parity.engine import check
from pdecode.parity.exchange import export_cases
from pdecode.parity.julia import decode_with_julia
from pdecode.parity.report import Report
from pdecode.parity.stages import STAGES
from pdecode.parity.testing import assert_agrees, cases, port_tests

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
