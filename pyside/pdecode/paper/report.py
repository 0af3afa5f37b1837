"""Filling in report.md: its tables, and which of the passages in report.toml apply."""

from collections.abc import Iterable, Mapping, Sequence

from pdecode.montecarlo.comparison.verdict import Comparison, sentences
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.gains import Decibels, crossing
from pdecode.paper import kerr
from pdecode.paper.claims import HOLDS, Claim, contest, wins
from pdecode.paper.counts import Curve
from pdecode.paper.measuring import Curves, Measured
from pdecode.paper.plan import BerFigure
from pdecode.paper.prose import at, passage
from pdecode.versions import versions_in_words

_STRONG_RIVALS = ("mmse", "ls", "ml")  # the report says in bold where one of these beats Algorithm 1
_COMPARED_CURVES = (("gf", "mmse"), ("gf", "ls"), ("gf-10", "backprop"))
_LEAD_BERS = ("1e-3", "1e-2")  # as they are printed; the first that both curves reach is taken
_WORTH_A_MENTION_DB = 1.0


def report(
    command: str,
    versions: Mapping[str, str],
    claims: Sequence[Claim],
    measurements: Sequence[Measured],
    turns: Sequence[kerr.Turn],
    published: Mapping[tuple[str, str], Comparison],
) -> str:
    heat, fibre = measurements
    return passage(
        "page",
        command=command,
        versions=versions_in_words(versions),
        claims=_rows([claim.text, f"**{claim.verdict}**", claim.evidence] for claim in claims),
        linear_on_heat=_linear_on_heat(heat.curves),
        linear_on_fibre=_linear_on_fibre(fibre.curves),
        fig4=_figure(heat),
        fig5=_figure(fibre),
        turn_words=kerr.WORDS,
        turns=_turns(turns),
        heat_variants=_variants(heat),
        fibre_variants=_variants(fibre),
        heat_conventions=_conventions(heat),
        fibre_conventions=_conventions(fibre),
        julia=_julia(measurements),
        published=_published(published),
    )


def table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """A table in Markdown."""
    titles = list(header)
    rule = ["---"] * len(titles)
    return _rows([titles, rule, *rows])


def _rows(rows: Iterable[Iterable[object]]) -> str:
    lines = []
    for row in rows:
        cells = " | ".join(map(str, row))
        lines.append(f"| {cells} |")
    return "\n".join(lines)


def rate(point: Point | None) -> str:
    """A table's cell for a BER and its interval."""
    if point is None:
        return ""
    if not point.bit_errors:
        return f"< {point.ber_high:.1e}"
    details = f"{point.ber_low:.1e} to {point.ber_high:.1e}"
    if point.diverged:
        details += f", {point.diverged} diverged"
    return f"{point.ber:.1e} ({details})"


def _lead(curve: Sequence[Point], rival: Sequence[Point], ber: float) -> Decibels | None:
    """How many dB sooner than its rival the curve reaches this BER, if both do."""
    sooner = crossing(curve, ber)
    later = crossing(rival, ber)
    if sooner is None or later is None:
        return None
    return later.minus(sooner)


def _linear_lead(curves: Curves) -> tuple[float | None, str]:
    """The linear receiver's lead over Algorithm 1 in dB, and the sentence that gives it."""
    for ber in _LEAD_BERS:
        lead = _lead(curves["mmse"], curves["gf"], float(ber))
        if lead is None:
            continue
        if lead.value > 0:
            return lead.value, passage("linear.before", ber=ber, distance=lead)
        return lead.value, passage("linear.after", ber=ber, distance=Decibels(-lead.value, lead.error))
    return None, passage("linear.too_short")


def _linear_on_heat(curves: Curves) -> str:
    """How much of the gain over peak detection needs no code."""
    lead, distance = _linear_lead(curves)
    ber = curves["peak"][-1].ber
    gf_gain = _lead(curves["gf"], curves["peak"], ber)
    linear_gain = _lead(curves["mmse"], curves["peak"], ber)
    if lead is None or gf_gain is None or linear_gain is None:
        return distance
    said = [distance, passage("linear.gains_over_peak", ber=ber, gf_gain=gf_gain, linear_gain=linear_gain)]
    if linear_gain.value > gf_gain.value / 2:
        said.append(passage("linear.mostly_filtering"))
    return " ".join(said)


def _linear_on_fibre(curves: Curves) -> str:
    """Whether a receiver that knows neither the code nor the nonlinearity does better than Algorithm 1."""
    lead, distance = _linear_lead(curves)
    outcome = contest(curves["mmse"], curves["gf"])
    said = [distance, passage("linear.where", better=at(outcome.better), worse=at(outcome.worse))]
    if lead is not None and lead > _WORTH_A_MENTION_DB:
        said.append(passage("linear.weak_baseline"))
    return " ".join(said)


def _figure(measured: Measured) -> str:
    plan = measured.figure
    return passage(
        "figure.section",
        number=plan.name.removeprefix("fig"),
        name=plan.name,
        title=plan.title,
        comparisons=_comparisons(measured.curves, plan.labels),
        table=_rates_table(measured.curves, plan.labels),
    )


def _comparisons(curves: Curves, labels: Mapping[str, str]) -> str:
    lines = []
    for name in _STRONG_RIVALS:
        snrs = wins(curves[name], curves["gf"])
        if snrs:
            lines.append(passage("figure.stronger", label=labels[name].capitalize(), name=name, where=at(snrs)))
    for ours, rival in _COMPARED_CURVES:
        if ours in curves:
            evidence = contest(curves[ours], curves[rival]).evidence
            lines.append(passage("figure.against", ours=labels[ours], rival=labels[rival], evidence=evidence))
    return "\n".join(lines)


def _rates_table(curves: Curves, labels: Mapping[str, str]) -> str:
    """A column for each labelled curve, and a row for each SNR of the first."""
    columns = []
    for name in labels:
        columns.append({point.snr_db: point for point in curves[name]})
    rows = []
    for snr_db in columns[0]:
        rates = [rate(column.get(snr_db)) for column in columns]
        rows.append([f"{snr_db:g}", *rates])
    return table(["SNR dB", *labels.values()], rows)


def _turns(turns: Sequence[kerr.Turn]) -> str:
    rows = []
    for turn in turns:
        values = (turn.predicted, turn.measured, turn.ber, turn.ber_turned_back)
        cells = [f"{value:.2f}" for value in values]
        rows.append([f"{turn.snr_db:g}", *cells])
    return _rows(rows)


def _probe_titles(plan: BerFigure) -> list[str]:
    return [f"{snr_db} dB" for snr_db in plan.probe_snr_db]


def _verdict_against(variant: Curve, baseline: str) -> str:
    """On whether a variant beats the baseline that decoded the same words."""
    return contest(variant.points, variant.results.curve(baseline)).verdict


def _variants(measured: Measured) -> str:
    plan = measured.figure
    rows = []
    for curve in measured.variants:
        rates = [rate(point) for point in curve.points]
        rows.append([curve.name, *rates, _verdict_against(curve, plan.baseline)])
    return table([f"`{plan.preset}`", *_probe_titles(plan), f"beats `{plan.baseline}`"], rows)


def _conventions(measured: Measured) -> str:
    preset = measured.variants[0]
    return passage(
        "conventions.section",
        table=_conventions_table(measured.figure, preset, measured.conventions),
        movement=_which_move(preset, measured.conventions),
        baseline=_which_beat(measured.figure.baseline, measured.conventions),
    )


def _conventions_table(plan: BerFigure, preset: Curve, conventions: Sequence[Curve]) -> str:
    _, middle, _ = preset.points
    header = [f"`{plan.preset}`, {middle.words:,} words", *_probe_titles(plan), "extra SNR needed"]
    rows = [["preset", *_bit_errors(preset), ""]]
    for curve in conventions:
        rows.append([f"`{curve.name}`", *_bit_errors(curve), _extra_snr(curve, middle)])
    return table(header, rows)


def _bit_errors(curve: Curve) -> list[str]:
    return [f"{point.bit_errors:,}" for point in curve.points]


def _extra_snr(curve: Curve, target: Point) -> str:
    """How much more SNR than the target's the curve needs to reach the target's BER."""
    reached = crossing(curve.points, target.ber)
    if reached is None:
        return ""
    return f"{reached.value - target.snr_db:+z.2f} dB"  # z prints −0.00 as +0.00


def _which_move(preset: Curve, conventions: Sequence[Curve]) -> str:
    moved = []
    for curve in conventions:
        outcome = contest(curve.points, preset.points)
        if outcome.better or outcome.worse:
            moved.append(curve)
    if moved:
        return passage("conventions.moved", names=_names(moved))
    return passage("conventions.unmoved")


def _which_beat(baseline: str, conventions: Sequence[Curve]) -> str:
    doubtful = [curve for curve in conventions if _verdict_against(curve, baseline) != HOLDS]
    if doubtful:
        return passage("conventions.not_shown_to_beat", baseline=baseline, names=_names(doubtful))
    return passage("conventions.beats_with_each", baseline=baseline)


def _names(curves: Sequence[Curve]) -> str:
    return ", ".join(f"`{curve.name}`" for curve in curves)


def _julia(measurements: Sequence[Measured]) -> str:
    rows = []
    for measured in measurements:
        figure = measured.figure.name
        for point, finite, differing in measured.julia:
            rows.append([figure, f"`{point.decoder}`", point.snr_db, point.words, finite, differing, point.bit_errors])
    if not rows:
        return passage("julia.did_not_run")
    return passage("julia.ran", rows=_rows(rows))


def _published(comparisons: Mapping[tuple[str, str], Comparison]) -> str:
    if not comparisons:
        return ""
    verdicts = []
    rows = []
    for (figure, curve), comparison in comparisons.items():
        said = " ".join(sentences(comparison))
        verdicts.append(passage("published.verdict", figure=figure, curve=curve, sentences=said))
        for point in comparison.points:
            gap = _gap(point["shift_db"])
            rows.append([figure, f"`{curve}`", f"{point['snr_db']:g}", f"{point['ber']:.2e}", gap, point["words"]])
    return passage("published.section", verdicts="\n".join(verdicts), rows=_rows(rows))


def _gap(shift_db: float | None) -> str:
    if shift_db is None:
        return passage("published.no_gap")
    return f"{shift_db:+.2f} dB"
