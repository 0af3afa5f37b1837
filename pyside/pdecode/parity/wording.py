"""What a check found, in words. The text report and the page both use these."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pdecode.errors import in_a_row
from pdecode.model.port_settings import CUSTOM
from pdecode.parity.failures import Failure
from pdecode.parity.inputs.conventions import CONVENTIONS, SPLITTINGS
from pdecode.parity.inputs.options import Options
from pdecode.parity.judging.subject import DIFFERENCES, REFERENCE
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


def sizes_covered(tallies: Tallies) -> dict[str, dict[str, int]]:
    """For each kind, the largest sizes on which some stage agreed."""
    covered: dict[str, dict[str, int]] = {}
    for tally in tallies.values():
        for kind, sizes in tally.sizes.items():
            covered[kind] = largest_sizes(covered.get(kind, {}), sizes)
    return {kind: covered[kind] for kind in sorted(covered)}


def _outcome(tally: Tally) -> str:
    if tally.failures:
        return f"FAILS {tally.failed()}"
    if tally.gaps:
        return "agrees in part"
    return "agrees"


def _stage_verdict(tally: Tally, is_stood_in_for: bool) -> str:
    if not tally.is_checked:
        return "not checked"
    words = [_outcome(tally)]
    if is_stood_in_for:
        words.insert(0, "our reference")
    if tally.source == DIFFERENCES:
        words.append("by differences")
    words += [f"({count} {remark})" for remark, count in tally.remarks.items()]
    if tally.is_given_up:
        words.append("(and was then given up)")
    return " ".join(words)


def table(tallies: Tallies, is_of_port: bool) -> list[list[str]]:
    rows = [["stage", "cases", "worst error", "limit", "verdict"]]
    for stage, tally in tallies.items():
        error = ""
        limit = ""
        if tally.worst:
            error = f"{tally.worst.error:.1e}"
            limit = f"{tally.worst.limit:.1e}".replace(".0e", "e")
        is_stood_in_for = is_of_port and tally.source == REFERENCE
        rows.append([stage, str(tally.count()), error, limit, _stage_verdict(tally, is_stood_in_for)])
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
    elif options.jitter:
        covered = f"on {options.system_name} alone, with its settings moved"
    else:
        covered = f"on {options.system_name} alone, at its own settings"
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
        if not gaps:
            return ""
        return f"The check is also not complete: {gaps}"
    if not any(tally.is_checked for tally in tallies.values()):
        return f"Not complete, and nothing was proved: {gaps}"
    covered = _what_was_covered(tallies, options)
    if gaps:
        return f"Not complete. No disagreement was found {covered}, but {gaps}"
    return f"All checked stages agree, {covered}."


def _also_assuming(options: Options, conventions: set[str]) -> Options:
    """Without any order of the steps, or any extra, that these conventions rule out."""
    kept = set(options.assume)
    if conventions & set(SPLITTINGS):
        kept -= set(SPLITTINGS)
    assume = [name for name in CONVENTIONS if name in conventions | kept]
    extras = options.extras
    if "no-zeros" in assume:
        extras = [name for name in extras if name != "unstable"]
    return replace(options, assume=assume, extras=extras)


def suggested_command(against: str, failures: Sequence[Failure], options: Options) -> str | None:
    """With the conventions that the diagnosis has recognised."""
    recognised = {name for failure in failures for name in failure.diagnosis.assume}
    if recognised <= set(options.assume):
        return None
    words = ["pdecode", "parity"]
    if options.command is None:
        words += ["--against", against]
    words += _also_assuming(options, recognised).flags()
    return joined(words)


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
    command = suggested_command(against, failures, options)
    if command:
        lines.append(f"If the port means to follow that convention, run: {command}")
    return list(map(printable, lines))


def headline(failure: Failure) -> str:
    verdict = failure.verdict
    where = failure.stage
    if verdict.iteration is not None:
        where += f", at iteration {verdict.iteration}"
    return printable(f"{where}: {verdict.detail}")


def diagnosis_lines(failure: Failure) -> list[str]:
    diagnosis = failure.diagnosis
    lines = []
    if diagnosis.parts:
        label = "Wrong parts" if len(diagnosis.parts) > 1 else "Wrong part"
        lines.append(f"{label}: {', '.join(diagnosis.parts)}")
    if diagnosis.cause:
        lines.append(f"Likely cause: {diagnosis.cause}")
    return list(map(printable, lines))


def case_lines(failure: Failure, options: Options) -> list[str]:
    case = failure.verdict.case
    if failure.number is None:
        which = f"Smallest failing case: {case.summary}"
    else:
        which = f"Failing case, number {failure.number}: {case.summary}"
    if case.is_large:
        which += f" (from the case of {case.name})"
    lines = [which]
    if failure.saved:
        flags = ["--replay", failure.saved]
        if failure.stage == "settings_gradient" and failure.diagnosis.tally.source == DIFFERENCES:
            flags.insert(0, "--jitter")
        if options.system_name:
            flags = ["--system", options.system_name, *flags]
        lines.append(f"Saved; run it again with {joined(flags)}")
    return list(map(printable, lines))


def finding(failure: Failure, options: Options) -> str:
    """One failing stage's paragraph."""
    diagnosis = failure.diagnosis
    if diagnosis.follows_from and failure.outcome == "disagrees":
        return f"{failure.stage}: {diagnosis.cause}"
    lines = [headline(failure), *diagnosis_lines(failure), *diagnosis.read_back, *case_lines(failure, options)]
    return "\n  ".join(lines)
