"""All that the diagnosis knows of a PDE lies in one file here. A PDE with no file is diagnosed from the outside."""

from dataclasses import fields
from typing import Any

from pdecode.parity.diagnosis.formulas import FormulaCase
from pdecode.parity.diagnosis.pdes import fibre, heat
from pdecode.parity.inputs.case import Case

# Each has `Formulas`, `suspects(stage)`, and `probe` and `probe_inputs` for `propagate`.
KNOWN: dict[str, Any] = {"heat": heat, "nlse": fibre}


def with_formulas(case: Case) -> Any:
    """The case as a FormulaCase if its PDE is known, and else as it is. The outputs that it has are kept."""
    if isinstance(case, FormulaCase) or case.p["kind"] not in KNOWN:
        return case
    copy = KNOWN[case.p["kind"]].Formulas(**{one.name: getattr(case, one.name) for one in fields(case) if one.init})
    copy.known.update(case.known)
    return copy
