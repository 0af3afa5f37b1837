"""Subjects that run in the test's own process, and so can be made wrong in any way at no cost."""

from pdecode.parity import STAGES
from pdecode.parity.inputs.catalogue import Cases
from pdecode.parity.inputs.options import Options
from pdecode.parity.judging.subject import Subject


class Answering(Subject):
    """`answer(stage, case)` gives its outputs."""

    against = title = "a stand-in"

    def __init__(self, answer, stages=STAGES):
        self.answer, self.stages = answer, stages

    def run(self, stage, case):
        return self.answer(stage, case)


def right(stage, case):
    return case.expected(stage)


def cases_of_a_check(tier="drawn", **options):
    """The cases that `check` gets with these options, for which there is no public name."""
    return Cases(Options(**options), tier)
