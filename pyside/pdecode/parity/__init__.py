"""Comparing the JAX pipeline, stage by stage, with live Julia, its recording, or anyone's port."""

from pdecode.comparing.case import Case
from pdecode.comparing.stages import STAGES
from pdecode.comparing.strategy import cases
from pdecode.julia.decoding import decode_with_julia
from pdecode.parity.engine import check
from pdecode.parity.report import Report
from pdecode.parity.testing import assert_agrees, port_tests
from pdecode.ports.exchange import export_cases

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
