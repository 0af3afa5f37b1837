"""The paper's claims about its figures, each with a verdict computed from what was measured."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdecode.loading.systems import load_system
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.gains import snr_at
from pdecode.montecarlo.source import simulate
from pdecode.paper.demo import Demo
from pdecode.paper.measuring import Curves


class Claim(NamedTuple):
    text: str
    verdict: str
    evidence: str


def _verdict(holds: bool, fails: bool) -> str:
    return ("undecided", "does not hold", "holds", "holds in part")[2 * bool(holds) + bool(fails)]


def _plain(holds: bool) -> str:
    return _verdict(holds, not holds)


def wins(curve: Sequence[Point], rival: Sequence[Point]) -> list[float]:
    """The SNRs at which the curve's whole interval lies below the rival's."""
    return [a.snr_db for a in curve for b in rival if a.snr_db == b.snr_db and a.ber_high < b.ber_low]


def at(snrs: Sequence[float]) -> str:
    return f"at {', '.join(f'{snr:g}' for snr in snrs)} dB" if snrs else "nowhere"


def beats(text: str, curve: Sequence[Point], rival: Sequence[Point]) -> Claim:
    better, worse = wins(curve, rival), wins(rival, curve)
    return Claim(text, _verdict(bool(better), bool(worse)), f"Better {at(better)}; worse {at(worse)}.")


def about_the_demo(demo: Demo) -> list[Claim]:
    roughness = (np.diff(demo.field, axis=1) ** 2).sum(1)
    spectra = np.abs(np.fft.rfft(demo.field[[0, -1]])) ** 2
    low, high = (spectra[1, band].sum() / spectra[0, band].sum() for band in (slice(5), slice(5, None)))
    closer = int((demo.losses[:, -1] < demo.losses[:, 0]).sum())
    median = np.median(demo.losses, axis=0)
    return [
        Claim(
            "Fig. 1: the waveform blurs progressively",
            _plain(bool((np.diff(roughness) < 0).all())),
            f"Its squared slope falls in {(np.diff(roughness) < 0).sum()} of {len(roughness) - 1} steps, "
            f"to {roughness[-1] / roughness[0]:.1%} of the start.",
        ),
        Claim(
            "Fig. 1: the channel is a low-pass filter",
            _plain(high < low),
            f"It keeps {low:.0%} of the energy in the five lowest frequencies, and {high:.0%} of the rest.",
        ),
        Claim(
            "Fig. 3: the estimate approaches the received waveform",
            _verdict(closer > 0, closer < len(demo.losses)),
            f"The squared error ends below its start on {closer} of {len(demo.losses)} words; "
            f"its median goes from {median[0]:.1f} to {median[-1]:.1f}.",
        ),
    ]


def _steeper(curve: Sequence[Point], rival: Sequence[Point]) -> Claim:
    text = "Fig. 4: its curve falls much more steeply (we take that as twice as many decades)"
    ends = [i for i, (a, b) in enumerate(zip(curve, rival)) if min(a.word_errors, b.word_errors) >= 10]
    if len(ends) < 2:
        return Claim(text, "undecided", "Too few points have ten word errors.")
    first, last = ends[0], ends[-1]

    def fall(points: Sequence[Point]) -> tuple[float, float]:
        a, b = points[first], points[last]
        return math.log10(a.ber_low / b.ber_high), math.log10(a.ber_high / b.ber_low)

    ours, theirs = fall(curve), fall(rival)
    return Claim(
        text,
        _verdict(ours[0] > 2 * theirs[1], ours[1] < 2 * theirs[0]),
        f"From {curve[first].snr_db:g} to {curve[last].snr_db:g} dB it falls {ours[0]:.2f} to {ours[1]:.2f} decades, "
        f"and peak detection {theirs[0]:.2f} to {theirs[1]:.2f}.",
    )


def _uses_the_code(curves: Curves) -> Claim:
    text = "Fig. 4: it uses the code's redundancy effectively (we take that as half of what ML gains from it)"
    without, ours, best = (snr_at(curves[name], 1e-2) for name in ("gf-no-checks", "gf", "ml"))
    if without is None or ours is None or best is None:
        return Claim(text, "undecided", "A curve does not cross BER 1e-2.")
    helped = wins(curves["gf"], curves["gf-no-checks"])
    return Claim(
        text,
        _plain(without - ours >= (without - best) / 2),
        f"Against the same decoder with β = 0, at BER 1e-2, the parity checks gain {without - ours:.2f} dB, where "
        f"ML gains {without - best:.2f} dB. They help beyond doubt {at(helped)}.",
    )


def about_fig4(curves: Curves) -> list[Claim]:
    return [
        beats("Fig. 4: Algorithm 1 beats peak detection", curves["gf"], curves["peak"]),
        _steeper(curves["gf"], curves["peak"]),
        _uses_the_code(curves),
        beats("Fig. 4, beyond the paper's claims: Algorithm 1 beats a linear receiver", curves["gf"], curves["mmse"]),
    ]


def about_fig5(curves: Curves, seed: int) -> list[Claim]:
    system, snr_db = load_system("nlse"), 4
    sent, y, _ = simulate(system, snr_db, 256, seed=seed)
    u0 = system.waveform(sent)
    residue = np.abs(system.backpropagate(system.transmit(sent)) - u0).max()
    gains = (np.abs(system.backpropagate(y) - u0) ** 2).mean(1) * 10 ** (snr_db / 10)
    margin = 1.96 * gains.std(ddof=1) / len(gains) ** 0.5
    return [
        beats("Fig. 5: with 20 iterations Algorithm 1 beats back-propagation", curves["gf"], curves["backprop"]),
        Claim(
            "Fig. 5: without noise, back-propagation is exact",
            _plain(residue < 1e-12),
            f"Its worst error is {residue:.0e}.",
        ),
        Claim(
            "Fig. 5: back-propagation enhances the noise",
            _verdict(gains.mean() - margin > 1, gains.mean() + margin < 1),
            f"At {snr_db} dB it multiplies the noise's power over the grid by {gains.mean():.2f} ± {margin:.2f}.",
        ),
        beats(
            "Fig. 5: Algorithm 1 has a clear advantage over techniques built on back-propagation (tested on `ls`)",
            curves["gf"],
            curves["ls"],
        ),
        beats("Fig. 5, beyond the paper's claims: Algorithm 1 beats a linear receiver", curves["gf"], curves["mmse"]),
    ]
