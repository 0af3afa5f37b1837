"""Choosing the experiments for a stage's failures, and summing up what they find on the several cases.

Probes say which part is wrong. A suspect, which is a known slip, says it better if one fits.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from pdecode.model.port_settings import CUSTOM
from pdecode.parity.diagnosis import any_pde, suspects, symptoms
from pdecode.parity.diagnosis.diagnosis import Earlier, origin_of
from pdecode.parity.diagnosis.findings import PARTS, Finding, Findings, Role, follows, found, wrong
from pdecode.parity.diagnosis.pdes import KNOWN
from pdecode.parity.diagnosis.probing import Trial, can_vary, trials
from pdecode.parity.diagnosis.questions import Answer, Questioner, peak
from pdecode.parity.diagnosis.suspects import Suspect
from pdecode.parity.inputs.case import has_formula
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.verdict import Verdict

_OF_THE_SOLVER = ("propagate", "loss_gradient", "settings_gradient")
_ORDINARY_SIZES = 1e-8, 1e8  # of an output from which a slip can be told


class _Clue(NamedTuple):
    trial: Trial
    finding: Finding


def _telling_answers(failures: Sequence[Verdict]) -> list[Answer]:
    """Those that suspects are tried on: finite and not near zero, and if possible from ordinary inputs."""
    low, high = _ORDINARY_SIZES
    telling = []
    for failure in failures:
        if failure.fault == "value" and low < peak(failure.case.expected(failure.stage)) < high:
            telling.append(failure)
    without_zeros = [failure for failure in telling if not symptoms.has_zeros(failure)]
    return [Answer(one.case, one.stage, np.asarray(one.got)) for one in without_zeros or telling]


def _fitting_suspects(answers: Sequence[Answer]) -> Iterator[Suspect]:
    """Those that fit all of these wrong answers to one stage, the most specific first."""
    if not answers:
        return
    first = answers[0]
    tables = []
    if has_formula(first.case, first.stage):
        tables += [suspects.BY_STAGE[first.stage], KNOWN[first.case.p["kind"]].suspects]
    if first.got.ndim == 1:
        tables.append(suspects.in_any_vector)
    for suspect in chain.from_iterable(table(first) for table in tables):
        if all(map(suspect.fits, answers)):
            yield suspect


def _slip_in(part: str, clues: Sequence[_Clue]) -> Finding | None:
    """One that fits all the failing cases, or else all the probes in which this part acts alone."""
    for suspect in _fitting_suspects(_telling_answers([clue.trial.verdict for clue in clues])):
        if part in suspect.finding.parts:
            return suspect.finding
    for suspect in _fitting_suspects([clue.finding.answer for clue in clues if clue.finding.answer]):
        if suspect.finding.parts == (part,):
            return suspect.finding
    return None


def _best_description(part: str, clues: Sequence[_Clue]) -> Finding:
    trial, finding = clues[0]
    if trial.needs_zeros:
        return symptoms.at_zero(trial.verdict)
    if not finding.is_final and (slip := _slip_in(part, clues)):
        return slip
    if part == "dispersion":
        on_even_grids = [clue for clue in clues if len(clue.trial.verdict.case.u0) % 2 == 0]
        if slip := _slip_in(part, on_even_grids):
            return found("slip-on-even-grids", slip=slip)
    return finding


def _of_part(part: str, clues: Sequence[_Clue]) -> Finding:
    clues = [clue for clue in clues if not clue.trial.needs_zeros] or clues
    trial, finding = clues[0]
    description = _best_description(part, clues)
    return Finding(
        description.id, description.values, parts=(part,), read_back=finding.read_back, example=trial.verdict
    )


def _after_mending(finding: Finding, earlier: Earlier) -> Finding:
    if not earlier:
        return finding
    return found("mend-earlier-first", finding=finding, stage=next(iter(earlier)))


def _sharing_a_slip(answers: Sequence[Answer], earlier: Earlier) -> str | None:
    """An earlier stage whose misread setting gives these answers too."""
    if not answers:
        return None
    for stage, diagnosis in earlier.items():
        for finding in diagnosis.findings:
            if finding.explains and all(map(finding.explains, answers)):
                return stage
    return None


def _need_zeros(failures: Sequence[Verdict]) -> bool:
    """One wrong value on a case with zeros may be chance."""
    is_more_than_chance = len(failures) > 1 or failures[0].fault == "nan"
    return is_more_than_chance and all(map(symptoms.has_zeros, failures))


def _by_suspects(failures: Sequence[Verdict], earlier: Earlier, was_probed: bool) -> Finding:
    """For failures that no probe explains, and for outputs that were stored."""
    answers = _telling_answers(failures)
    if stage := _sharing_a_slip(answers, earlier):
        return follows(stage)
    if earlier and not was_probed:
        return found("may-follow", stage=next(iter(earlier)))
    if suspect := next(_fitting_suspects(answers), None):
        finding = suspect.finding
        if was_probed and can_vary(failures[0]):
            finding = replace(finding, parts=())  # the probes found each part right
        if suspect.is_misreading:
            finding = replace(finding, explains=suspect.fits)
        return finding
    if _need_zeros(failures):
        return symptoms.at_zero(failures[0])
    if was_probed:
        return _after_mending(found("unknown-after-probes"), earlier)
    return found("unknown")


def _of_erratic_port(stage: str, earlier: Earlier) -> Finding:
    sources = [name for name in earlier if any(finding.id == "erratic" for finding in earlier[name].findings)]
    if sources:
        return follows(*sources)
    if stage == "waveform":
        return wrong("sum", "erratic")
    return found("erratic")


def _is_only_float32(clues: Sequence[_Clue]) -> bool:
    """A small error alone is no sign of float32, whose limits would hide a true bug. The parts must show its digits."""
    answers = [clue.finding.answer for clue in clues if clue.finding.answer]
    if not answers or answers[0].case.precision != "float64":
        return False
    if symptoms.lost_digits(answers) != symptoms.FLOAT32:
        return False
    return symptoms.pass_as_float32([clue.trial.verdict for clue in clues])


def _of_parts(clues: Sequence[_Clue]) -> Findings:
    for part in PARTS:
        of_part = [clue for clue in clues if part in clue.finding.parts]
        if of_part:
            yield _of_part(part, of_part)
    if _is_only_float32(clues):
        yield symptoms.FLOAT32


def _of_no_part(done: Sequence[Trial], earlier: Earlier) -> Findings:
    for trial in done:
        for finding in trial.findings:
            if finding.role is Role.CAUSE:
                yield _after_mending(finding, earlier)
                return
    unexplained = [trial.verdict for trial in done if not trial.findings]
    if unexplained:
        yield _by_suspects(unexplained, earlier, was_probed=True)


def _by_probes(stage: str, done: Sequence[Trial], earlier: Earlier) -> Findings:
    clues = [_Clue(trial, finding) for trial in done for finding in trial.findings]
    if any(clue.finding.id == "erratic" for clue in clues):
        yield _of_erratic_port(stage, earlier)
        return
    for _, finding in clues:
        if finding.role is Role.INHERITED:
            yield follows(*(origin_of(source, earlier) for source in finding.values["stages"]))
    with_parts = [clue for clue in clues if clue.finding.parts]
    if with_parts:
        yield from _of_parts(with_parts)
    else:
        yield from _of_no_part(done, earlier)


def _of_unknown_pde(failures: Sequence[Verdict], subject: Subject | None) -> list[Finding]:
    case = failures[0].case
    if case.is_fixed and case.p["kind"] != CUSTOM:
        subject = None  # the port may be hard-wired to this system's settings
    return any_pde.causes(failures, subject) or [found("unknown")]


def _suspect_says_all(failures: Sequence[Verdict], earlier: Earlier) -> bool:
    """Where only the inputs can be varied, the probes could say no more than a suspect that fits."""
    return not can_vary(failures[0]) and not earlier and any(_fitting_suspects(_telling_answers(failures)))


def _of_group(stage: str, failures: Sequence[Verdict], port: Questioner | None, earlier: Earlier) -> Findings:
    is_of_unknown_pde = stage in _OF_THE_SOLVER and not has_formula(failures[0].case, stage)
    if is_of_unknown_pde and not earlier:
        yield from _of_unknown_pde(failures, port.subject if port else None)
        return
    if stage not in STAGES:  # a twin's, which we make from its `propagate`
        yield follows(*earlier)
        return
    done = []
    if port and not _suspect_says_all(failures, earlier):
        done = trials(port, failures)
    if done:
        yield from _by_probes(stage, done, earlier)
    else:
        yield _by_suspects(failures, earlier, was_probed=False)


def explain_numbers(stage: str, failures: Sequence[Verdict], subject: Subject | None, earlier: Earlier) -> Findings:
    """For outputs that have the right shape."""
    is_coarse = failures[0].case.precision == "float32"
    if not is_coarse and (lost_digits := symptoms.lost_digits(failures)):
        if symptoms.pass_as_float32(failures):
            yield lost_digits
            return
        is_coarse = True

    port = None
    if subject:
        port = Questioner(subject, is_coarse, {name: diagnosis.parts for name, diagnosis in earlier.items()})
    groups = [list(failures)]
    if stage in _OF_THE_SOLVER:
        groups = symptoms.by_pde(failures)
    for group in groups:
        yield from _of_group(stage, group, port, earlier)


def _signature(verdict: Verdict) -> tuple[str | None, str]:
    return verdict.fault, verdict.detail.partition(". Its last output")[0]


def explain_no_numbers(failure: Verdict, earlier: Earlier) -> Finding:
    """The same error or crash in a stage that this one calls is taken to be the same fault."""
    for stage, diagnosis in earlier.items():
        if failure.fault != "missing" and _signature(failure) in map(_signature, diagnosis.tally.failures):
            return follows(origin_of(stage, earlier))
    if failure.fault == "changed":
        return found("changes-its-input")
    if failure.fault == "shape":
        return replace(symptoms.wrong_shape(failure), is_last_resort=True)
    return Finding("evident", role=Role.EVIDENT)
