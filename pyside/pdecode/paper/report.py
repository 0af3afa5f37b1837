"""The text of report.md."""

from collections.abc import Iterable, Mapping, Sequence

from pdecode.montecarlo.comparison.verdict import Comparison, sentences
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.gains import snr_at
from pdecode.paper import linear
from pdecode.paper.claims import Claim, at, beats, wins
from pdecode.paper.kerr import WORDS, Turn
from pdecode.paper.measuring import Measured
from pdecode.versions import versions_in_words

_UNMOVED = "No choice moves the curve beyond its intervals. "


def table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    head = list(header)
    lines: list[Iterable[object]] = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def rate(point: Point | None) -> str:
    if point is None:
        return ""
    if not point.bit_errors:
        return f"< {point.ber_high:.1e}"
    diverged = f", {point.diverged} diverged" if point.diverged else ""
    return f"{point.ber:.1e} ({point.ber_low:.1e} to {point.ber_high:.1e}{diverged})"


def _curves(measured: Measured) -> list[str]:
    plan, curves = measured.figure, measured.curves
    by_snr = [{point.snr_db: point for point in curves[name]} for name in plan.labels]
    rows = [[f"{snr:g}", *(rate(curve.get(snr)) for curve in by_snr)] for snr in by_snr[0]]
    stronger = [
        f"**{plan.labels[name].capitalize()} (`{name}`) beats Algorithm 1** {at(snrs)}."
        for name in ("mmse", "ls", "ml")
        if (snrs := wins(curves[name], curves["gf"]))
    ]
    others = [
        f"{plan.labels[ours]}, against {plan.labels[rival]}. {beats('', curves[ours], curves[rival]).evidence}"
        for ours, rival in (("gf", "mmse"), ("gf", "ls"), ("gf-10", "backprop"))
        if ours in curves
    ]
    return [
        f"## Fig. {plan.name[-1]}: {plan.title}",
        f"![BER against SNR]({plan.name}.png)",
        "\n".join(f"- {line}" for line in stronger + others),
        table(["SNR dB", *plan.labels.values()], rows),
        f"The counts are in [{plan.name}.csv]({plan.name}.csv).",
    ]


def _kerr(turns: Sequence[Turn]) -> list[str]:
    header = "SNR dB", "predicted turn, rad", "measured turn, rad", "BER", "BER with the turn undone"
    rows = [[f"{turn.snr_db:g}", *(f"{value:.2f}" for value in turn[1:])] for turn in turns]
    return [
        "### Why back-propagation can get more than half of the bits wrong",
        "The noise is added after the fibre, but back-propagation sends it through the Kerr effect together with the "
        "signal. Noise of power σ² turns the signal's phase by about 2σ² × nonlinearity × length, and nothing in "
        "the forward trip cancels that. Past π/2 the real part has the wrong sign, so most decisions are inverted. "
        "`ls` starts from the same field and shares the fault. Algorithm 1 never sends noise through the solver.",
        f"The table compares that prediction with the mean turn of {WORDS} words. Its last column decides the same "
        "fields after turning them back by the measured angle.",
        table(header, rows),
    ]


def _variants(measured: Measured) -> str:
    plan = measured.figure
    rows = [
        [curve.name, *map(rate, curve.points), beats("", curve.points, curve.results.curve(plan.baseline)).verdict]
        for curve in measured.variants
    ]
    return table([f"`{plan.preset}`", *(f"{snr} dB" for snr in plan.probe_snr_db), f"beats `{plan.baseline}`"], rows)


def _julia(measurements: Sequence[Measured]) -> str:
    rows = [
        [
            measured.figure.name,
            f"`{point.decoder}`",
            point.snr_db,
            point.words,
            finite,
            differing,
            point.bit_errors,
        ]
        for measured in measurements
        for point, finite, differing in measured.julia
    ]
    if not rows:
        return "No Julia ran for this report. Run `pdecode julia install`, then pass `--julia`."
    header = "figure", "curve", "SNR dB", "words", "finite", "decided differently", "Julia's bit errors"
    return "Live Julia and JAX decoded the same words and noise.\n\n" + table(header, rows)


def _conventions(measured: Measured) -> list[str]:
    plan, preset = measured.figure, measured.variants[0]
    middle = preset.points[1]
    rows, moved = [["preset", *(f"{point.bit_errors:,}" for point in preset.points), ""]], []
    for curve in measured.conventions:
        crossing = snr_at(curve.points, middle.ber)
        cost = "" if crossing is None else f"{round(crossing - middle.snr_db, 2) + 0.0:+.2f} dB"
        rows.append([f"`{curve.name}`", *(f"{point.bit_errors:,}" for point in curve.points), cost])
        if wins(curve.points, preset.points) or wins(preset.points, curve.points):
            moved.append(f"`{curve.name}`")
    lost = [
        f"`{curve.name}`"
        for curve in measured.conventions
        if beats("", curve.points, curve.results.curve(plan.baseline)).verdict != "holds"
    ]
    header = f"`{plan.preset}`, {middle.words:,} words", *(f"{snr} dB" for snr in plan.probe_snr_db), "extra SNR needed"
    return [
        table(header, rows),
        (f"Beyond its intervals, the curve moves with {', '.join(moved)}. " if moved else _UNMOVED)
        + (
            f"Algorithm 1 is not shown to beat `{plan.baseline}` with {', '.join(lost)}."
            if lost
            else f"Algorithm 1 beats `{plan.baseline}` with each."
        ),
    ]


def _published(comparisons: Mapping[tuple[str, str], Comparison]) -> list[str]:
    rows, verdicts = [], []
    for (figure, curve), comparison in comparisons.items():
        verdicts.append(f"- {figure}, `{curve}`: {' '.join(sentences(comparison))}")
        for point in comparison.points:
            gap = "outside our curve" if point["shift_db"] is None else f"{point['shift_db']:+.2f} dB"
            rows.append([figure, f"`{curve}`", f"{point['snr_db']:g}", f"{point['ber']:.2e}", gap, point["words"]])
    return [
        "## Points that you read off the paper",
        "Each curve is judged as `pdecode compare` judges a table without counts.",
        "\n".join(verdicts),
        "The gap is how much more SNR our curve needs to reach the same BER.",
        table(["figure", "curve", "SNR dB", "BER", "gap", "words assumed"], rows),
    ]


def report(
    command: str,
    versions: Mapping[str, str],
    claims: Sequence[Claim],
    measurements: Sequence[Measured],
    turns: Sequence[Turn],
    published: Mapping[tuple[str, str], Comparison],
) -> str:
    heat, fibre = measurements
    parts = [
        "# The paper's figures, recomputed",
        "These are our own simulations of the settings in Wadayama, Igarashi and Takahashi, arXiv:2501.15717. "
        "They are not the published values, which we do not have, and some settings are our assumptions.",
        f"Made by `{command}` with {versions_in_words(versions)}. "
        "Ranges are 95% intervals, and `<` is an upper bound where "
        "no error occurred. One curve counts as better than another only where their intervals do not overlap. "
        "Each figure has a CSV file of its counts, in which every row names the command that gives it.",
        "## The paper's claims",
        table(["claim", "verdict", "evidence"], ([c.text, f"**{c.verdict}**", c.evidence] for c in claims)),
        "## What a linear receiver does with the same words",
        "The paper does not draw this receiver. What follows holds under the settings that we had to assume, such as "
        "the pulses' width and spacing, and need not hold under the authors' own.",
        linear.on_heat(heat.curves),
        linear.on_the_fibre(fibre.curves),
        "## Figs. 1 and 3",
        "![The heat field, and the sent and received waveforms](fig1.png)",
        "![The estimated output waveform by iteration](fig3.png)",
        *(part for measured in measurements for part in _curves(measured)),
        *_kerr(turns),
        "## What we had to assume",
        "The BER of Algorithm 1 when one assumption changes, and whether it still beats the paper's baseline. "
        "The counts are in [assumptions.csv](assumptions.csv).",
        "![BER under each assumption](assumptions.png)",
        *map(_variants, measurements),
        "### The order of a step, and where z is read",
        "The paper does not say in which order a step of the fibre takes dispersion and the Kerr effect (`splitting`), "
        "and a port may read z at the sample nearest each pulse (`pulse_sample`). These are the bit errors of "
        "Algorithm 1 on the same words and noise. The last column is the extra SNR at which each reaches the BER of "
        "the preset's middle point.",
        *(part for measured in measurements for part in _conventions(measured)),
        "## Julia on the same words",
        _julia(measurements),
        *(_published(published) if published else []),
    ]
    return "\n\n".join(parts) + "\n"
