"""The probes and the suspects of one PDE lie in one file here. A PDE with no file is diagnosed from the outside."""

from typing import Any

from pdecode.parity.diagnosis.pdes import fibre, heat

# Each has `suspects(answer)`, and `probe` and `probe_inputs` for `propagate`.
KNOWN: dict[str, Any] = {"heat": heat, "nlse": fibre}
