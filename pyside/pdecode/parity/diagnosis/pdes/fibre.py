"""The fibre. Its `propagate` is probed in one step with no nonlinearity, one with no dispersion, and one with both."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from pdecode.parity.diagnosis import media
from pdecode.parity.diagnosis.probes import stepping
from pdecode.parity.diagnosis.probes.stepping import STAGE
from pdecode.parity.diagnosis.questions import Answer, Finding, Findings, Questioner, beside, impulse, largest
from pdecode.parity.diagnosis.suspects import SCALINGS, Suspect, misread, misreading, wrong_way_back
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import (
    DISPERSION,
    KERR,
    SOLVERS,
    SPLIT_STEPS,
    Piece,
    fibre_pieces,
    split_step,
    splitting_of,
)

_FAINT = 2.0**-40


def _in_words(splitting: str) -> str:
    names = "Kerr", "dispersion"
    steps = [f"{'a whole' if share == 1 else 'half a'} {names[which]} step" for which, share in SPLIT_STEPS[splitting]]
    return ("{} and then {}" if len(steps) == 2 else "{}, {}, and {}").format(*steps)


def _wrong_coefficients() -> Iterator[Suspect]:
    sentence = "opposite sign convention: it solves the conjugate equation, with dispersion and nonlinearity negated"
    yield misreading("dispersion kerr", sentence, lambda p: {key: -p[key] for key in SOLVERS["nlse"].terms})
    yield from misread("dispersion", "dispersion", SCALINGS | {"is 4π² too small: ω lacks its 2π": (2 * np.pi) ** -2})
    yield from misread("kerr", "nonlinearity", SCALINGS)


def _with_splitting(suspect: Suspect, splitting: str) -> Suspect:
    def predict(answer: Answer) -> np.ndarray:
        return suspect.predict(answer._replace(case=answer.case.varied(splitting=splitting)))

    sentence = f"{suspect.sentence}; it also has a different splitting: it takes {_in_words(splitting)}"
    return suspect._replace(parts=f"{suspect.parts} splitting", sentence=sentence, predict=predict)


def suspects(first: Answer) -> Iterator[Suspect]:
    if first.stage == "loss_gradient":
        yield wrong_way_back("the adjoint's dispersion multiplier is not conjugated", media.transposed)
        sentence = "the adjoint only undoes the Kerr phase, and lacks that phase's own derivative"
        yield wrong_way_back(sentence, lambda case: case, cross_term=False)
    if first.stage != STAGE:
        return
    yield from _wrong_coefficients()
    sentence = "each step multiplies the field by N, the number of samples: the inverse FFT lacks its 1/N"
    yield Suspect("dispersion", sentence, lambda a: np.float64(len(a.got)) ** a.case.p["steps"] * a.want)
    for name in SPLIT_STEPS:
        sentence = f"a different splitting of the same equation: it takes {_in_words(name)}"
        yield misreading("splitting", sentence, partial(lambda other, p: {"splitting": other}, name))
    if first.case.is_fixed:  # on other cases, the probes take the pieces and the splitting apart
        for suspect, name in product(_wrong_coefficients(), SPLIT_STEPS):
            yield _with_splitting(suspect, name)


def _undispersed(port: Questioner, one: Case, amplitude: float) -> tuple[Case, bool]:
    """The case with no dispersion, and whether the port's dispersion piece then does nothing, as it should."""
    p, stretch = one.p, 2.0**40
    lengths: list[str] = ["grid", "dx", "positions", "pulse_width", "sensors"]
    stretched = {key: p[key] * stretch for key in lengths if key in p}
    for changes in ({"dispersion": 0.0}, {"dispersion": p["dispersion"] / stretch**2}, stretched):
        faint = one.varied(**changes, nonlinearity=0.0, u0=amplitude * one.u0)
        if port.same(port.ask_or_nan(STAGE, faint), faint.u0):
            return one.varied(**changes), True
    return one.varied(dispersion=0.0), False


def _piece(port: Questioner, one: Case, amplitude: float = 1) -> Piece:
    """The port's step under these settings."""
    return lambda u, share: port.ask(STAGE, one.varied(u0=amplitude * u, dt=share * one.p["dt"])) / amplitude


def _wrong_dispersion(port: Questioner, disperse: Piece, answer: Answer) -> Finding:
    u, size = answer.case.u0, len(answer.got)
    got, want = (
        np.fft.fft(piece(impulse(size, 0), 1)) for piece in (disperse, fibre_pieces(answer.case.p)[DISPERSION])
    )
    modes = np.fft.fftfreq(size, 1 / size).round().astype(int)
    wrong = modes[~(np.abs(got - want) <= 10 * port.tolerance)]
    shown = list(dict.fromkeys([0, 1, 2, -1, int(modes[np.abs(got - want).argmax()])]))
    lines = beside("The multiplier of each Fourier mode in one step", "mode", shown, got[shown], want[shown])
    sentence = "one step is wrong even with no nonlinearity"
    if not port.same(answer.got, np.fft.ifft(got * np.fft.fft(u))):
        sentence = "the dispersion step does not just multiply each Fourier mode; look at the transforms"
    elif largest(np.abs(got) - 1) > 10 * port.tolerance and len(wrong) > size / 2:
        sentence = "the dispersion step changes the size of Fourier modes, and should only turn them"
    elif 0 < len(wrong) <= 2:
        sentence = f"the dispersion step is wrong only on mode {' and '.join(map(str, wrong))} of {size}"
    elif len(wrong) and wrong.max() < 0:
        sentence = "the dispersion step is wrong only on negative frequencies"
    return Finding("dispersion", sentence, lines, answer)


def _phases(case: Case, kerr: Piece) -> list[str]:
    u = np.resize([0.5, 1, 1.5], len(case.u0)) + 0j
    got, want = (piece(u, 1)[:3] / u[:3] for piece in (kerr, fibre_pieces(case.p)[KERR]))
    return beside("What one step with no dispersion multiplies u by", "u", u.real[:3], got, want)


def _splitting_used(port: Questioner, one: Case, *pieces: Piece) -> str | None:
    got = port.ask(STAGE, one)
    return next(
        (name for name in (splitting_of(one.p), *SPLIT_STEPS) if port.same(got, split_step(name, pieces, one.u0))), None
    )


def _in_one_step(port: Questioner, one: Case, amplitude: float) -> Findings:
    u, asked_once, (kerr, disperse) = one.u0, one.varied(steps=1), fibre_pieces(one.p)

    their_dispersion = _piece(port, one.varied(nonlinearity=0.0), amplitude)
    if not port.same(got := their_dispersion(u, 1), disperse(u, 1)):
        disperse = their_dispersion
        yield _wrong_dispersion(port, disperse, Answer(asked_once.varied(nonlinearity=0.0), STAGE, got))

    undispersed, is_off = _undispersed(port, one, amplitude)
    their_kerr, rest = _piece(port, undispersed), _piece(port, undispersed.varied(nonlinearity=0.0), amplitude)
    got = their_kerr(u, 1)
    kerr_is_right = port.same(got, kerr(u, 1)) if is_off else _splitting_used(port, undispersed, kerr, rest)
    if not kerr_is_right and is_off and port.same(got, kerr(u, 0.5)):
        # With one half step left out the splitting is lopsided too, but there is only one thing to mend.
        sentence = "one step has half of our Kerr phase; a half step may be missing"
        yield Finding("kerr", sentence, _phases(one, their_kerr))
        return
    if not kerr_is_right:
        answer = Answer(asked_once.varied(dispersion=0.0), STAGE, got)
        yield Finding("kerr", "one step is wrong even with no dispersion", _phases(one, their_kerr), answer)
        if not is_off:
            return
        kerr = their_kerr

    used = _splitting_used(port, one, kerr, disperse)
    if used != splitting_of(one.p) and (used or kerr_is_right):
        gaps = [
            largest(_piece(port, one)(u, k) - split_step(splitting_of(one.p), (kerr, disperse), u, k))
            for k in (1 / 8, 1 / 16)
        ]
        order = np.log2(np.divide(gaps[0], gaps[1])) - 1
        sentence = "dispersion and the Kerr effect are put together in another way"
        if used or order > 0.5:
            how = f"it takes {_in_words(used)}" if used else f"the error falls as dt^{order:.0f}"
            sentence = f"a different splitting of the same equation: {how}"
        yield Finding("splitting", f"{sentence}. Our splitting is {_in_words(splitting_of(one.p))}", is_final=True)


def probe(port: Questioner, case: Case) -> Findings:
    if stepping.is_wrong_after_the_loop(port, case):
        return
    off = case.varied(nonlinearity=0.0)
    is_off = port.same(port.ask(STAGE, off.varied(u0=2 * off.u0)), 2 * port.ask(STAGE, off))
    amplitude = 1.0 if is_off else _FAINT  # a port that ignores `nonlinearity` is linear only in a faint field
    linear = off.varied(u0=amplitude * case.u0)
    single = stepping.single_step(port, linear)
    if single not in (1, None):
        yield stepping.miscount(single)
    found = list(_in_one_step(port, case.varied(steps=1 if single is None else single), amplitude))
    yield from found

    repeats = partial(stepping.repeats, port, single=1, times=max(case.p["steps"], 3))
    if single not in (1, None) or repeats(case):
        return
    if repeats(linear):
        if not found:  # wrong half steps need not join into whole ones
            ours = _in_words(splitting_of(case.p))
            yield Finding("splitting", f"one step is right, but not how steps are joined. Each of ours is {ours}")
    elif repeats(case.varied(dispersion=0.0)):
        yield Finding("dispersion", "the dispersion step changes from one step to the next, or with `steps`")
    else:
        yield stepping.miscount(None)


def probe_inputs(port: Questioner, case: Case) -> Findings:
    """A faint field feels no Kerr effect, and a flat one no dispersion."""
    level = np.full(len(case.u0), largest(case.u0) * (0.6 + 0.8j))
    faint, flat, both = (case.varied(u0=u) for u in (_FAINT * case.u0, level, _FAINT * level))
    faint_is_right, flat_is_right, both_is_right = (port.is_right(STAGE, one) for one in (faint, flat, both))
    if not faint_is_right:
        answer = Answer(faint, STAGE, port.ask_or_nan(STAGE, faint))
        yield Finding("dispersion", "it is wrong even on a field too faint for the Kerr effect", answer=answer)
    if both_is_right and not flat_is_right:
        answer = Answer(flat, STAGE, port.ask_or_nan(STAGE, flat))
        yield Finding("kerr", "it is wrong even on a flat field, which has no dispersion", answer=answer)
    if faint_is_right and flat_is_right:
        sentence = "each piece alone is right, but not how they are put together"
        yield Finding("splitting", f"{sentence}. Our splitting is {_in_words(splitting_of(case.p))}")
