"""What a check found, in words. The text report and the page both use these."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from pdecode.model.port_settings import CUSTOM
from pdecode.parity.failures import Failure
from pdecode.parity.inputs.conventions import CONVENTIONS, SPLITTINGS
from pdecode.parity.inputs.options import Options
from pdecode.parity.judging.tally import Tally, largest_sizes
from pdecode.parity.subjects.launch import joined
from pdecode.parity.subjects.process import printable

Tallies = Mapping[str, Tally]

_SIZES = {
    "samples": "samples",
    "steps": "steps",
    "iterations": "iterations",
    "n": "n",
    "rows": "checks",
    "weight": "check weight",
}


def in_a_row(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def sizes_covered(tallies: Tallies) -> dict[str, dict[str, int]]:
    """For each kind, the largest sizes on which some stage agreed."""
    each = [tally.sizes for tally in tallies.values()]
    kinds = sorted({kind for sizes in each for kind in sizes})
    return {kind: largest_sizes(*(sizes.get(kind, {}) for sizes in each)) for kind in kinds}


def _stage_verdict(tally: Tally) -> str:
    if not tally.is_checked:
        return "not checked"
    if tally.failures:
        words = [f"FAILS {tally.failed()}"]
    else:
        words = ["agrees in part" if tally.gaps else "agrees"]
    words += [f"({count} {remark})" for remark, count in tally.remarks.items()]
    if tally.is_given_up:
        words.append("(and was then given up)")
    return " ".join(words)


def table(tallies: Tallies) -> list[list[str]]:
    rows = [["stage", "cases", "worst error", "limit", "verdict"]]
    for stage, tally in tallies.items():
        error = limit = ""
        if tally.worst:
            error = f"{tally.worst.error:.1e}"
            limit = f"{tally.worst.limit:.1e}".replace(".0e", "e")
        rows.append([stage, str(tally.count()), error, limit, _stage_verdict(tally)])
    return rows


def gap_sentences(tallies: Tallies) -> list[str]:
    stages_by_gap: dict[str, list[str]] = {}
    for stage, tally in tallies.items():
        for gap in tally.gaps:
            stages_by_gap.setdefault(gap, []).append(stage)
    return [printable(f"{in_a_row(stages)} went unchecked{gap}.") for gap, stages in stages_by_gap.items()]


def _what_was_covered(tallies: Tallies, options: Options) -> str:
    if options.system is None:
        covered = "on " + in_a_row(sizes_covered(tallies)).replace(CUSTOM, "your own channel")
    else:
        moved = "with its settings moved" if options.jitter else "at its own settings"
        covered = f"on {options.system_name} alone, {moved}"
    if options.quick:
        covered += f", in a quick check of {in_a_row(tallies)} on one shape of each PDE"
    if options.assume:
        covered += f", assuming {in_a_row(options.assume)}"
    if options.stages and not options.quick:
        covered += f", with only {in_a_row(options.stages)} asked for"
    return printable(covered)


def last_line(tallies: Tallies, options: Options) -> str:
    """The verdict with every gap. A disagreement has its diagnosis instead, so then this has the gaps alone."""
    gaps = " ".join(gap_sentences(tallies))
    if any(tally.failures for tally in tallies.values()):
        return gaps and f"The check is also not complete: {gaps}"
    if not any(tally.is_checked for tally in tallies.values()):
        return f"Not complete, and nothing was proved: {gaps}"
    covered = _what_was_covered(tallies, options)
    if gaps:
        return f"Not complete. No disagreement was found {covered}, but {gaps}"
    return f"All checked stages agree, {covered}."


def suggested_command(against: str, failures: Sequence[Failure], options: Options) -> str | None:
    """With the conventions that the diagnosis has recognised."""
    seen = {name for failure in failures for name in failure.diagnosis.assume}
    if seen <= set(options.assume):
        return None
    kept = set(options.assume)
    if seen & set(SPLITTINGS):
        kept -= set(SPLITTINGS)
    assume = [name for name in CONVENTIONS if name in seen | kept]
    extras = [name for name in options.extras if not (name == "unstable" and "no-zeros" in assume)]
    port = ["--against", against] if options.command is None else []
    return joined(["pdecode", "parity", *port, *replace(options, assume=assume, extras=extras).flags()])


def notes(against: str, tallies: Tallies, failures: Sequence[Failure], options: Options) -> list[str]:
    lines = []
    if not failures:
        covered = sizes_covered(tallies)
        for kind, sizes in covered.items():
            where = f" on {kind}" if len(covered) > 1 else ""
            counts = ", ".join(f"{_SIZES[name]} {size:,}" for name, size in sizes.items())
            lines.append(f"Largest sizes covered{where}: {counts}.")
    elif options.assume:
        lines.append(f"This check assumed {in_a_row(options.assume)}.")
    if command := suggested_command(against, failures, options):
        lines.append(f"If the port means to follow that convention, run: {command}")
    return list(map(printable, lines))


def headline(failure: Failure) -> str:
    verdict = failure.verdict
    iteration = "" if verdict.iteration is None else f", at iteration {verdict.iteration}"
    return printable(f"{failure.stage}{iteration}: {verdict.detail}")


def diagnosis_lines(failure: Failure) -> list[str]:
    lines, parts = [], failure.diagnosis.parts
    if parts:
        lines.append(f"Wrong {'parts' if len(parts) > 1 else 'part'}: {', '.join(parts)}")
    if cause := failure.diagnosis.cause:
        lines.append(f"Likely cause: {cause}")
    return list(map(printable, lines))


def case_lines(failure: Failure, options: Options) -> list[str]:
    case = failure.verdict.case
    label = "Smallest failing case" if failure.number is None else f"Failing case, number {failure.number}"
    origin = f" (from the case of {case.name})" if case.is_large else ""
    lines = [f"{label}: {case.summary}{origin}"]
    if failure.saved:
        system = ["--system", options.system_name] if options.system_name else []
        lines.append(f"Saved; run it again with {joined([*system, '--replay', failure.saved])}")
    return list(map(printable, lines))


def finding(failure: Failure, options: Options) -> str:
    """One failing stage's paragraph."""
    diagnosis = failure.diagnosis
    if diagnosis.follows_from and failure.outcome == "disagrees":
        return f"{failure.stage}: {diagnosis.cause}"
    lines = [headline(failure), *diagnosis_lines(failure), *diagnosis.read_back, *case_lines(failure, options)]
    return "\n  ".join(lines)
