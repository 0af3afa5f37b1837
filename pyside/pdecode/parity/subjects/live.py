"""The live Julia reference, as a subject to compare with."""

import numpy as np

from pdecode.julia import bridge
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.stages import TABLE
from pdecode.parity.judging.subject import REFERENCE, Subject, SubjectError
from pdecode.versions import versions_in_words

_LONGEST_MESSAGE = 300  # characters


class LiveJulia(Subject):
    against = "julia"
    stages = tuple(TABLE)
    usual_source = REFERENCE

    def __init__(self) -> None:
        self.versions = bridge.versions()
        self.title = f"live Julia ({versions_in_words(self.versions)})"

    def run(self, stage: str, case: Case) -> np.ndarray:
        try:
            return bridge.run_stage(stage, *case.arguments(stage))
        except bridge.JuliaError as failure:
            message = str(failure)[:_LONGEST_MESSAGE]
            raise SubjectError("raised", f"it raised {message}") from None
