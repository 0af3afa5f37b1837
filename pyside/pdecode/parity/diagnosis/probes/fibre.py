"""`propagate` on the fibre: one step with no nonlinearity, one with no dispersion, and one with both."""

from functools import partial

import numpy as np

from pdecode.parity.diagnosis import formulas
from pdecode.parity.diagnosis.formulas import OUR_SPLITTING, SPLITTINGS, Piece, Probe
from pdecode.parity.diagnosis.probes import stepping
from pdecode.parity.diagnosis.probes.bench import Answer, Bench, Finding, Findings, ReadBack, beside, impulse, largest
from pdecode.parity.diagnosis.probes.stepping import STAGE

_FAINT = 2.0**-40


def _linear(bench: Bench, case: Probe) -> tuple[Probe, float]:
    """The case with no Kerr effect, and the amplitude to use. A port that ignores `nonlinearity` needs a faint one."""
    off = case.varied(nonlinearity=0.0)
    is_off = bench.same(bench.ask(STAGE, off.varied(u0=2 * off.u0)), 2 * bench.ask(STAGE, off))
    return off, 1.0 if is_off else _FAINT


def _undispersed(bench: Bench, one: Probe, amplitude: float) -> tuple[Probe, bool]:
    """The case with no dispersion, and whether the port's dispersion piece then does nothing, as it should."""
    p, stretch = one.p, 2.0**40
    stretched = {key: p[key] * stretch for key in ("grid", "dx", "positions", "pulse_width", "sensors") if key in p}
    ways: list[dict] = [{"dispersion": 0.0}, {"dispersion": p["dispersion"] / stretch**2}, stretched]
    for changes in ways:
        faint = one.varied(**changes, nonlinearity=0.0, u0=amplitude * one.u0)
        if bench.same(bench.ask_or_nan(STAGE, faint), faint.u0):
            return one.varied(**changes), True
    return one.varied(dispersion=0.0), False


def _piece(bench: Bench, one: Probe, amplitude: float = 1) -> Piece:
    """The port's step under these settings."""
    return lambda u, share: bench.ask(STAGE, one.varied(u0=amplitude * u, dt=share * one.p["dt"])) / amplitude


def _multipliers(bench: Bench, case: Probe, disperse: Piece) -> ReadBack:
    size = len(case.u0)
    got, want = np.fft.fft(disperse(impulse(size, 0), 1)), formulas.multiplier(case.p)
    modes = np.fft.fftfreq(size, 1 / size).round().astype(int)
    wrong = modes[~(np.abs(got - want) <= 10 * bench.tolerance)]
    shown = list(dict.fromkeys([0, 1, 2, -1, int(modes[np.abs(got - want).argmax()])]))
    lines = beside("The multiplier of each Fourier mode in one step", "mode", shown, got[shown], want[shown])
    if not bench.same(disperse(case.u0, 1), np.fft.ifft(got * np.fft.fft(case.u0))):
        return ReadBack(lines, "the dispersion step does not just multiply each Fourier mode; look at the transforms")
    if largest(np.abs(got) - 1) > 10 * bench.tolerance and len(wrong) > size / 2:
        return ReadBack(lines, "the dispersion step changes the size of Fourier modes, and should only turn them")
    if 0 < len(wrong) <= 2:
        return ReadBack(lines, f"the dispersion step is wrong only on mode {' and '.join(map(str, wrong))} of {size}")
    if len(wrong) and wrong.max() < 0:
        return ReadBack(lines, "the dispersion step is wrong only on negative frequencies")
    return ReadBack(lines)


def _phases(case: Probe, kerr: Piece) -> ReadBack:
    u = np.resize([0.5, 1, 1.5], len(case.u0)) + 0j
    got, want = (piece(u, 1)[:3] / u[:3] for piece in (kerr, formulas.fibre_pieces(case.p)[0]))
    return ReadBack(beside("What one step with no dispersion multiplies u by", "u", u.real[:3], got, want))


def _splitting_used(bench: Bench, one: Probe, kerr: Piece, disperse: Piece) -> str | None:
    got = bench.ask(STAGE, one)
    return next((name for name, step in SPLITTINGS.items() if bench.same(got, step(kerr, disperse, one.u0))), None)


def _other_splitting(bench: Bench, one: Probe, used: str | None, kerr: Piece, disperse: Piece) -> ReadBack:
    def gap(share: float) -> float:
        ours = SPLITTINGS[OUR_SPLITTING](lambda u, x: kerr(u, x * share), lambda u, x: disperse(u, x * share), one.u0)
        return largest(_piece(bench, one)(one.u0, share) - ours)

    order = np.log2(np.float64(gap(1 / 8)) / gap(1 / 16)) - 1
    sentence = "dispersion and the Kerr effect are put together in another way"
    if order > 0.5:
        sentence = f"a different splitting of the same equation: the error falls as dt^{order:.0f}"
    theirs = f"It takes {used}. " if used else ""
    return ReadBack(sentence=f"{sentence}. {theirs}Our splitting is {OUR_SPLITTING}")


def _in_one_step(bench: Bench, one: Probe, amplitude: float) -> Findings:
    u, asked_once = one.u0, one.varied(steps=1)
    kerr, disperse = formulas.fibre_pieces(one.p)

    their_dispersion = _piece(bench, one.varied(nonlinearity=0.0), amplitude)
    if not bench.same(got := their_dispersion(u, 1), disperse(u, 1)):
        disperse, answer = their_dispersion, Answer(asked_once.varied(nonlinearity=0.0), STAGE, got)
        sentence = "one step is wrong even with no nonlinearity"
        yield Finding("dispersion", sentence, answer, partial(_multipliers, bench, one, disperse))

    undispersed, is_off = _undispersed(bench, one, amplitude)
    their_kerr, rest = _piece(bench, undispersed), _piece(bench, undispersed.varied(nonlinearity=0.0), amplitude)
    got = their_kerr(u, 1)
    kerr_is_right = bench.same(got, kerr(u, 1)) if is_off else _splitting_used(bench, undispersed, kerr, rest)
    if not kerr_is_right and is_off and bench.same(got, kerr(u, 0.5)):
        # With one half step left out the splitting is lopsided too, but there is only one thing to mend.
        sentence = "one step has half of our Kerr phase; a half step may be missing"
        yield Finding("kerr", sentence, None, partial(_phases, one, their_kerr))
        return
    if not kerr_is_right:
        answer = Answer(asked_once.varied(dispersion=0.0), STAGE, got)
        yield Finding("kerr", "one step is wrong even with no dispersion", answer, partial(_phases, one, their_kerr))
        if not is_off:
            return
        kerr = their_kerr

    used = _splitting_used(bench, one, kerr, disperse)
    if used != OUR_SPLITTING and (used or kerr_is_right):
        sentence = f"each piece is put together with the other in another way. Our splitting is {OUR_SPLITTING}"
        yield Finding("splitting", sentence, None, partial(_other_splitting, bench, one, used, kerr, disperse))


def probe(bench: Bench, case: Probe) -> Findings:
    if count := stepping.wrong_count(bench, case):
        yield count
        return
    if stepping.is_wrong_after_the_loop(bench, case):
        return
    off, amplitude = _linear(bench, case)
    linear = off.varied(u0=amplitude * case.u0)
    single = stepping.single_step(bench, linear)
    if single not in (1, None):
        yield stepping.miscount(single)
    found = list(_in_one_step(bench, case.varied(steps=1 if single is None else single), amplitude))
    yield from found

    times = max(case.p["steps"], 3)
    if single not in (1, None) or stepping.repeats(bench, case, 1, times):
        return
    linear_repeats = stepping.repeats(bench, linear, 1, times)
    if linear_repeats and found:  # wrong half steps need not join into whole ones
        return
    kerr_repeats = stepping.repeats(bench, case.varied(dispersion=0.0), 1, times)
    if linear_repeats:
        yield Finding("splitting", f"one step is right, but not how steps are joined. Each of ours is {OUR_SPLITTING}")
    elif kerr_repeats:
        yield Finding("dispersion", "the dispersion step changes from one step to the next, or with `steps`")
    else:
        yield Finding("steps", stepping.NOT_REPEATED)
