"""What a shift or a factor between two curves usually means."""

import math
from collections.abc import Sequence

import numpy as np

from pdecode.codes.code import Code
from pdecode.model.system import System
from pdecode.montecarlo.comparison.our_curve import Shift
from pdecode.montecarlo.comparison.reading import Reported
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.energy import snr_above_ebn0

STRETCHES = {
    2.0: "The table fits ours with its SNR doubled in dB: the noise is probably scaled by σ² where σ is meant.",
    0.5: "The table fits ours with its SNR halved in dB: the noise's variance is probably σ where σ² is meant.",
}


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


def _usual_shifts(system: System, axis: str) -> list[tuple[float, str]]:
    """A positive shift means less noise than the table's level stands for."""
    code, is_complex = system.code, system.channel.complex_output
    doubling = "each of its two parts gets all of σ²" if is_complex else "N0 is used where N0/2 is meant"
    halving = "only one of its two parts is drawn" if is_complex else "σ² is halved, as if the noise were complex"
    usual = [
        (-_decibels(2), f"the noise has twice the variance, as when {doubling}"),
        (_decibels(2), f"the noise has half the variance, as when {halving}"),
        (-_decibels(4), "the noise's σ is twice ours, or the symbols are 0 and 1 in place of ±1"),
        (_decibels(4), "the noise's σ is half ours"),
    ]
    if 0 < code.k < code.n:
        rate = f"the code's rate, {code.k}/{code.n}"
        usual.append((_decibels(code.n / code.k), f"{rate}, is left out of the noise, as when Es/N0 is called Eb/N0"))
        usual.append((_decibels(code.k / code.n), f"{rate}, is put into the noise once too often"))
    if (gap := snr_above_ebn0(system)) is not None:
        if axis == "snr":
            power = _decibels((1 if is_complex else 2) * code.k / len(system.layout.sensors.positions)) - gap
            usual.append((gap, "the table's SNR is really Eb/N0"))
            usual.append((gap + _decibels(code.n / code.k), "the table's SNR is really Es/N0"))
            usual.append((-power, "the table's SNR is relative to the signal's measured power, where ours is 1/σ²"))
        else:
            usual.append((-gap, "the table's Eb/N0 is really the SNR, 1/σ²"))
    usual.append((_decibels(system.channel.dx), "the noise's variance is divided by the grid step dx"))
    return usual


def of_a_shift(shift: Shift, system: System, axis: str) -> str:
    """Every usual cause of about this size is named, because several may coincide."""
    tolerance = max(0.1, 1.5 * shift.margin_db)
    near = [(size, text) for size, text in _usual_shifts(system, axis) if abs(size - shift.db) <= tolerance < abs(size)]
    if not near:
        return "That is none of the usual sizes, such as 3.01 dB or the code's rate. Check the decoder's settings."
    return "That usually means that " + "; or that ".join(f"{text} ({size:+.2f} dB)" for size, text in near) + "."


def of_a_factor(factor: float, code: Code) -> str:
    usual = {
        code.n / max(1, code.k): "errors in all n bits are divided by the k information bits",
        max(1, code.k) / code.n: "errors in the k information bits are divided by all n bits",
        2: "each wrong bit counts twice, as in a sum of |sent − decided|",
    }
    near = [text for size, text in usual.items() if abs(math.log(factor / size)) < 0.15]
    return f"Every BER is about {factor:.2g} times ours. " + (
        f"That usually means that {'; or that '.join(near)}." if near else "Check how bits are counted."
    )


def of_the_shape(table: Sequence[Reported], ours: Sequence[Point]) -> str:
    """For a table that no one number explains."""
    name = next(iter(table[-1].rates))
    theirs = np.array([reported.rates[name].value for reported in table if name in reported.rates])
    if not theirs.any():
        return "The table has no error at all. Check that noise is added, and that errors are counted."
    if name == "ber" and theirs[-1] > max(0.6, 2 * ours[-1].ber):
        return "Most of its bits are wrong, as when 0 and 1 stand for the opposite signs in sending and in deciding."
    if len(theirs) > 1 and theirs[-1] > max(theirs[0] / 3, 3 * getattr(ours[-1], name)):
        return "Its errors hardly fall as the SNR rises. Check that the encoder's words satisfy the decoder's H."
    return "The curve has another shape. Check the encoder, the decoder's settings, and the stages with pdecode parity."
