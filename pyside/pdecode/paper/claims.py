"""The paper's claims about its figures, each with a verdict computed from what was measured.

Their sentences are in report.toml, and spell out several of the constants here.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdecode.loading.systems import load_system
from pdecode.model.system import System
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.gains import crossing
from pdecode.montecarlo.source import simulate
from pdecode.numerics.precision import Array
from pdecode.paper.demo import Demo
from pdecode.paper.measuring import Curves
from pdecode.paper.prose import at, passage

HOLDS = "holds"
HOLDS_IN_PART = "holds in part"
DOES_NOT_HOLD = "does not hold"
UNDECIDED = "undecided"

# How we read the paper's words.
_LOW_FREQUENCIES = 5  # "low-pass" is about this many of the lowest
_MUCH_STEEPER = 2  # times as many decades
_EFFECTIVE_SHARE = 0.5  # of what ML gains from the code
_EXACT = 1e-12  # an error below this is rounding

# Where we measure.
_FEWEST_WORD_ERRORS = 10  # at each end of a slope
_CODING_GAIN_BER = 1e-2
_BACKPROP_SNR_DB = 4
_BACKPROP_WORDS = 256

_NORMAL_95 = 1.96  # standard errors in half of a 95% interval


class Claim(NamedTuple):
    text: str
    verdict: str
    evidence: str


class Contest(NamedTuple):
    """The SNRs at which a curve is better than its rival beyond doubt, and those at which it is worse."""

    better: list[float]
    worse: list[float]

    @property
    def verdict(self) -> str:
        """On the claim that the curve beats its rival."""
        return _verdict(supported=bool(self.better), contradicted=bool(self.worse))

    @property
    def evidence(self) -> str:
        return passage("evidence.beats", better=at(self.better), worse=at(self.worse))


class _Fall(NamedTuple):
    """How many decades a curve falls, by the ends of its intervals."""

    least: float
    most: float


def _verdict(supported: bool, contradicted: bool) -> str:
    if supported and contradicted:
        return HOLDS_IN_PART
    if supported:
        return HOLDS
    if contradicted:
        return DOES_NOT_HOLD
    return UNDECIDED


def _yes_or_no(holds: bool) -> str:
    return _verdict(supported=holds, contradicted=not holds)


def wins(curve: Sequence[Point], rival: Sequence[Point]) -> list[float]:
    """The SNRs at which the curve's whole interval lies below the rival's."""
    snrs = []
    for ours in curve:
        for theirs in rival:
            if ours.snr_db == theirs.snr_db and ours.ber_high < theirs.ber_low:
                snrs.append(ours.snr_db)
    return snrs


def contest(curve: Sequence[Point], rival: Sequence[Point]) -> Contest:
    return Contest(better=wins(curve, rival), worse=wins(rival, curve))


def _beats(key: str, curve: Sequence[Point], rival: Sequence[Point]) -> Claim:
    outcome = contest(curve, rival)
    return Claim(passage(key), outcome.verdict, outcome.evidence)


def about_the_demo(demo: Demo) -> list[Claim]:
    return [_blurs(demo.field), _is_low_pass(demo.field), _approaches(demo.losses)]


def _blurs(field: np.ndarray) -> Claim:
    """The roughness Σᵢ (uᵢ₊₁ − uᵢ)² must fall in every time step."""
    roughness = (np.diff(field, axis=1) ** 2).sum(1)
    falls = np.diff(roughness) < 0
    evidence = passage("evidence.blurs", falling=falls.sum(), steps=len(falls), left=roughness[-1] / roughness[0])
    return Claim(passage("claims.blurs"), _yes_or_no(bool(falls.all())), evidence)


def _is_low_pass(field: np.ndarray) -> Claim:
    """The low frequencies must keep a greater share of their energy than the rest do."""
    sent, received = np.abs(np.fft.rfft(field[[0, -1]])) ** 2
    low = received[:_LOW_FREQUENCIES].sum() / sent[:_LOW_FREQUENCIES].sum()
    high = received[_LOW_FREQUENCIES:].sum() / sent[_LOW_FREQUENCIES:].sum()
    evidence = passage("evidence.low_pass", low=low, high=high)
    return Claim(passage("claims.low_pass"), _yes_or_no(high < low), evidence)


def _approaches(losses: np.ndarray) -> Claim:
    """Each word's squared error must end below its start."""
    words = len(losses)
    closer = int((losses[:, -1] < losses[:, 0]).sum())
    median = np.median(losses, axis=0)
    verdict = _verdict(supported=closer > 0, contradicted=closer < words)
    evidence = passage("evidence.approaches", closer=closer, words=words, first=median[0], last=median[-1])
    return Claim(passage("claims.approaches"), verdict, evidence)


def about_fig4(curves: Curves) -> list[Claim]:
    return [
        _beats("claims.beats_peak", curves["gf"], curves["peak"]),
        _is_steeper(curves["gf"], curves["peak"]),
        _uses_the_code(curves),
        _beats("claims.beats_linear_on_heat", curves["gf"], curves["mmse"]),
    ]


def _fall(first: Point, last: Point) -> _Fall:
    return _Fall(least=math.log10(first.ber_low / last.ber_high), most=math.log10(first.ber_high / last.ber_low))


def _is_steeper(curve: Sequence[Point], rival: Sequence[Point]) -> Claim:
    """Compares the falls between the first and the last point at which both curves have enough errors."""
    text = passage("claims.steeper")
    usable = []
    for index, (point, rival_point) in enumerate(zip(curve, rival)):
        if min(point.word_errors, rival_point.word_errors) >= _FEWEST_WORD_ERRORS:
            usable.append(index)
    if len(usable) < 2:
        return Claim(text, UNDECIDED, passage("evidence.too_few_errors"))

    first = usable[0]
    last = usable[-1]
    ours = _fall(curve[first], curve[last])
    theirs = _fall(rival[first], rival[last])
    verdict = _verdict(
        supported=ours.least > _MUCH_STEEPER * theirs.most,
        contradicted=ours.most < _MUCH_STEEPER * theirs.least,
    )
    evidence = passage("evidence.steeper", first=curve[first].snr_db, last=curve[last].snr_db, ours=ours, theirs=theirs)
    return Claim(text, verdict, evidence)


def _uses_the_code(curves: Curves) -> Claim:
    """Compares what Algorithm 1 and ML each gain over Algorithm 1 without its parity checks."""
    text = passage("claims.uses_the_code")
    snr_without_checks = crossing(curves["gf-no-checks"], _CODING_GAIN_BER)
    snr_with_checks = crossing(curves["gf"], _CODING_GAIN_BER)
    snr_of_ml = crossing(curves["ml"], _CODING_GAIN_BER)
    if snr_without_checks is None or snr_with_checks is None or snr_of_ml is None:
        return Claim(text, UNDECIDED, passage("evidence.no_crossing"))

    gain = snr_without_checks.minus(snr_with_checks)
    ml_gain = snr_without_checks.minus(snr_of_ml)
    helped = wins(curves["gf"], curves["gf-no-checks"])
    evidence = passage("evidence.uses_the_code", gain=gain, ml_gain=ml_gain, where=at(helped))
    return Claim(text, _yes_or_no(gain.value >= _EFFECTIVE_SHARE * ml_gain.value), evidence)


def about_fig5(curves: Curves, seed: int) -> list[Claim]:
    system = load_system("nlse")
    sent, y, _ = simulate(system, _BACKPROP_SNR_DB, _BACKPROP_WORDS, seed=seed)
    u0 = system.waveform(sent)
    return [
        _beats("claims.beats_backprop", curves["gf"], curves["backprop"]),
        _backprop_is_exact(system, u0, system.transmit(sent)),
        _backprop_enhances_noise(system, u0, y),
        _beats("claims.beats_ls", curves["gf"], curves["ls"]),
        _beats("claims.beats_linear_on_fibre", curves["gf"], curves["mmse"]),
    ]


def _backprop_is_exact(system: System, u0: Array, noiseless: Array) -> Claim:
    error = np.abs(system.backpropagate(noiseless) - u0).max()
    evidence = passage("evidence.backprop_is_exact", error=error)
    return Claim(passage("claims.backprop_is_exact"), _yes_or_no(error < _EXACT), evidence)


def _backprop_enhances_noise(system: System, u0: Array, y: Array) -> Claim:
    """A word's noise gain is mean |backpropagate(y) − u0|² / σ². The words' mean gain must be above 1 beyond doubt."""
    error_power = (np.abs(system.backpropagate(y) - u0) ** 2).mean(1)
    gains = error_power * 10 ** (_BACKPROP_SNR_DB / 10)
    gain = gains.mean()
    margin = _NORMAL_95 * gains.std(ddof=1) / len(gains) ** 0.5
    verdict = _verdict(supported=gain - margin > 1, contradicted=gain + margin < 1)
    evidence = passage("evidence.enhances_noise", snr_db=_BACKPROP_SNR_DB, gain=gain, margin=margin)
    return Claim(passage("claims.enhances_noise"), verdict, evidence)
