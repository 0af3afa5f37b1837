"""The live Julia reference, as a subject to compare with."""

import numpy as np

from pdecode.comparing.case import Case
from pdecode.comparing.stages import TABLE
from pdecode.comparing.subjects import Subject, SubjectError
from pdecode.julia import bridge
from pdecode.versions import listed


class LiveJulia(Subject):
    against, stages = "julia", tuple(TABLE)

    def __init__(self) -> None:
        self.versions = bridge.versions()
        self.title = f"live Julia ({listed(self.versions)})"

    def run(self, stage: str, case: Case) -> np.ndarray:
        try:
            return bridge.run_stage(stage, *case.arguments(stage))
        except bridge.JuliaError as failure:
            raise SubjectError("raised", f"it raised {str(failure)[:300]}") from None
