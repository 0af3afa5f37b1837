"""The live Julia reference, as a subject to compare with."""

import numpy as np

from pdecode.julia import bridge
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.stages import TABLE
from pdecode.parity.judging.subject import Subject, SubjectError
from pdecode.versions import versions_in_words


class LiveJulia(Subject):
    against, stages = "julia", tuple(TABLE)

    def __init__(self) -> None:
        self.versions = bridge.versions()
        self.title = f"live Julia ({versions_in_words(self.versions)})"

    def run(self, stage: str, case: Case) -> np.ndarray:
        try:
            return bridge.run_stage(stage, *case.arguments(stage))
        except bridge.JuliaError as failure:
            raise SubjectError("raised", f"it raised {str(failure)[:300]}") from None
