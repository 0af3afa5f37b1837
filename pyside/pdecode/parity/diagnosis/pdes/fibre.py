"""The fibre. Its `propagate` is probed in one step with no nonlinearity, one with no dispersion, and one with both."""

from dataclasses import replace
from itertools import product

import numpy as np

from pdecode.parity.diagnosis import media
from pdecode.parity.diagnosis.findings import Finding, Findings, found, wrong
from pdecode.parity.diagnosis.media import FAINT
from pdecode.parity.diagnosis.probes import stepping
from pdecode.parity.diagnosis.probes.stepping import STAGE
from pdecode.parity.diagnosis.questions import Answer, Questioner, beside, impulse, peak
from pdecode.parity.diagnosis.suspects import SCALINGS, Suspect, Suspects, misread, misreading, wrong_way_back
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import SOLVERS, SPLIT_STEPS, Piece, fibre_pieces, split_step, splitting_of

_LENGTHS = ("grid", "dx", "positions", "pulse_width", "sensors")
_STRETCH = 2.0**40  # on a grid this much wider, no mode is dispersed
_FEW_MODES = 2
_LEAST_ORDER = 0.5  # at which an error that falls with dt shows a splitting of the same equation


def _our_splitting(case: Case) -> Finding:
    """A splitting's name is the id of its description."""
    return found(splitting_of(case.p))


def _wrong_coefficients() -> Suspects:
    opposite = Finding("opposite-convention", parts=("dispersion", "kerr"))
    yield misreading(opposite, lambda p: {key: -p[key] for key in SOLVERS["nlse"].terms})
    yield from misread("dispersion", "dispersion", SCALINGS | {"omega-lacks-two-pi": (2 * np.pi) ** -2})
    yield from misread("kerr", "nonlinearity", SCALINGS)


def _other_splitting(splitting: str) -> Suspect:
    finding = wrong("splitting", "splitting-known", theirs=found(splitting))
    return misreading(finding, lambda p: {"splitting": splitting})


def _with_splitting(suspect: Suspect, splitting: str) -> Suspect:
    def predict(answer: Answer) -> np.ndarray:
        return suspect.predict(answer._replace(case=answer.case.varied(splitting=splitting)))

    values = {"slip": suspect.finding, "theirs": found(splitting)}
    finding = Finding("slip-and-splitting", values, parts=(*suspect.finding.parts, "splitting"))
    return suspect._replace(finding=finding, predict=predict)


def _unnormalised(answer: Answer) -> np.ndarray:
    return np.float64(len(answer.got)) ** answer.case.p["steps"] * answer.want


def suspects(first: Answer) -> Suspects:
    if first.stage == "loss_gradient":
        yield wrong_way_back("adjoint-not-conjugated", media.transposed)
        yield wrong_way_back("adjoint-lacks-cross-term", lambda case: case, cross_term=False)
    if first.stage != STAGE:
        return
    yield from _wrong_coefficients()
    yield Suspect(wrong("dispersion", "inverse-fft-unnormalised"), _unnormalised)
    yield from map(_other_splitting, SPLIT_STEPS)
    if first.case.is_fixed:  # on other cases, the probes take the pieces and the splitting apart
        for suspect, splitting in product(_wrong_coefficients(), SPLIT_STEPS):
            yield _with_splitting(suspect, splitting)


def _undispersed(port: Questioner, one: Case, amplitude: float) -> Case | None:
    """The case with no dispersion, in a form on which the port's dispersion piece does nothing, if there is one."""
    p = one.p
    ways = (
        {"dispersion": 0.0},
        {"dispersion": p["dispersion"] / _STRETCH**2},
        {key: p[key] * _STRETCH for key in _LENGTHS if key in p},
    )
    for changes in ways:
        faint = one.varied(**changes, nonlinearity=0.0, u0=amplitude * one.u0)
        if port.same(port.ask_or_nan(STAGE, faint), faint.u0):
            return one.varied(**changes)
    return None


def _piece(port: Questioner, one: Case, amplitude: float = 1) -> Piece:
    """The port's step under these settings."""

    def step(u: np.ndarray, share: float) -> np.ndarray:
        return port.ask(STAGE, one.varied(u0=amplitude * u, dt=share * one.p["dt"])) / amplitude

    return step


def _multipliers(disperse: Piece, size: int) -> np.ndarray:
    return np.fft.fft(disperse(impulse(size, 0), 1))


def _wrong_dispersion(port: Questioner, disperse: Piece, answer: Answer) -> Finding:
    size = len(answer.got)
    _, our_dispersion = fibre_pieces(answer.case.p)
    got, want = _multipliers(disperse, size), _multipliers(our_dispersion, size)
    errors, allowed = np.abs(got - want), 10 * port.tolerance
    modes = np.fft.fftfreq(size, 1 / size).round().astype(int)
    wrong_modes = modes[~(errors <= allowed)].tolist()
    shown = list(dict.fromkeys([0, 1, 2, -1, int(modes[errors.argmax()])]))
    lines = beside("The multiplier of each Fourier mode in one step", "mode", shown, got[shown], want[shown])

    if not port.same(answer.got, np.fft.ifft(got * np.fft.fft(answer.case.u0))):
        id = "dispersion-mixes-modes"
    elif peak(np.abs(got) - 1) > allowed and len(wrong_modes) > size / 2:
        id = "dispersion-not-unitary"
    elif 0 < len(wrong_modes) <= _FEW_MODES:
        id = "dispersion-few-modes"
    elif wrong_modes and max(wrong_modes) < 0:
        id = "dispersion-negative-modes"
    else:
        id = "dispersion-wrong"
    return wrong("dispersion", id, modes=wrong_modes, size=size, read_back=lines, answer=answer)


def _phases(case: Case, kerr: Piece) -> list[str]:
    our_kerr, _ = fibre_pieces(case.p)
    u = np.resize([0.5, 1, 1.5], len(case.u0)) + 0j
    got, want = kerr(u, 1)[:3] / u[:3], our_kerr(u, 1)[:3] / u[:3]
    return beside("What one step with no dispersion multiplies u by", "u", u.real[:3], got, want)


def _splitting_used(port: Questioner, one: Case, *pieces: Piece) -> str | None:
    got = port.ask(STAGE, one)
    for name in (splitting_of(one.p), *SPLIT_STEPS):
        if port.same(got, split_step(name, pieces, one.u0)):
            return name
    return None


def _order_of_error(port: Questioner, one: Case, pieces: tuple[Piece, Piece]) -> float:
    """The power of dt with which the error of many steps falls. That of one step has one power more."""

    def error(share: float) -> float:
        ours = split_step(splitting_of(one.p), pieces, one.u0, share)
        return peak(_piece(port, one)(one.u0, share) - ours)

    return np.log2(np.divide(error(1 / 8), error(1 / 16))) - 1


def _in_splitting(port: Questioner, one: Case, pieces: tuple[Piece, Piece], kerr_is_right: bool) -> Findings:
    used = _splitting_used(port, one, *pieces)
    if used == splitting_of(one.p) or not (used or kerr_is_right):
        return
    order = _order_of_error(port, one, pieces)
    if used:
        difference = found("splitting-known", theirs=found(used))
    elif order > _LEAST_ORDER:
        difference = found("splitting-of-order", order=order)
    else:
        difference = found("splitting-unknown")
    finding = wrong("splitting", "beside-our-splitting", difference=difference, ours=_our_splitting(one))
    yield replace(finding, is_final=True)


def _in_one_step(port: Questioner, one: Case, amplitude: float) -> Findings:
    """Where a piece is wrong, the next question is judged against the port's own version of it."""
    u, asked_once = one.u0, one.varied(steps=1)
    kerr, disperse = fibre_pieces(one.p)

    their_dispersion = _piece(port, one.varied(nonlinearity=0.0), amplitude)
    got = their_dispersion(u, 1)
    if not port.same(got, disperse(u, 1)):
        disperse = their_dispersion
        yield _wrong_dispersion(port, disperse, Answer(asked_once.varied(nonlinearity=0.0), STAGE, got))

    undispersed = _undispersed(port, one, amplitude)
    kerr_alone = undispersed or one.varied(dispersion=0.0)
    their_kerr = _piece(port, kerr_alone)
    got = their_kerr(u, 1)
    if undispersed:
        kerr_is_right = port.same(got, kerr(u, 1))
    else:
        dispersion_left = _piece(port, kerr_alone.varied(nonlinearity=0.0), amplitude)
        kerr_is_right = _splitting_used(port, kerr_alone, kerr, dispersion_left) is not None

    if not kerr_is_right:
        if undispersed and port.same(got, kerr(u, 0.5)):
            # With one half step left out the splitting is lopsided too, but there is only one thing to mend.
            yield wrong("kerr", "kerr-half-missing", read_back=_phases(one, their_kerr))
            return
        answer = Answer(asked_once.varied(dispersion=0.0), STAGE, got)
        yield wrong("kerr", "kerr-wrong", read_back=_phases(one, their_kerr), answer=answer)
        if not undispersed:
            return
        kerr = their_kerr
    yield from _in_splitting(port, one, (kerr, disperse), kerr_is_right)


def _in_joining(port: Questioner, case: Case, linear: Case, has_wrong_piece: bool) -> Findings:
    def repeats(one: Case) -> bool:
        return stepping.repeats(port, one, single=1, times=max(case.p["steps"], 3))

    if repeats(case):
        return
    if repeats(linear):
        if not has_wrong_piece:  # wrong half steps need not join into whole ones
            yield wrong("splitting", "steps-joined-wrongly", ours=_our_splitting(case))
    elif repeats(case.varied(dispersion=0.0)):
        yield wrong("dispersion", "dispersion-changes")
    else:
        yield stepping.miscount(None)


def probe(port: Questioner, case: Case) -> Findings:
    if stepping.is_wrong_after_the_loop(port, case):
        return
    linear = case.varied(nonlinearity=0.0)
    amplitude = 1.0
    if not port.same(port.ask(STAGE, linear.varied(u0=2 * case.u0)), 2 * port.ask(STAGE, linear)):
        amplitude = FAINT  # a port that ignores `nonlinearity` is linear only in a faint field
    linear = linear.varied(u0=amplitude * case.u0)

    single = stepping.single_step(port, linear)
    if single is None:
        single = 1  # steps that do not repeat are looked into below
    if single != 1:
        yield stepping.miscount(single)
    in_one_step = list(_in_one_step(port, case.varied(steps=single), amplitude))
    yield from in_one_step
    if single == 1:
        yield from _in_joining(port, case, linear, has_wrong_piece=bool(in_one_step))


def probe_inputs(port: Questioner, case: Case) -> Findings:
    """A faint field feels no Kerr effect, and a flat one no dispersion."""
    faint = case.varied(u0=FAINT * case.u0)
    flat = case.varied(u0=np.full(len(case.u0), peak(case.u0) * (0.6 + 0.8j)))
    faint_is_right = port.is_right(STAGE, faint)
    flat_is_right = port.is_right(STAGE, flat)
    faint_and_flat_is_right = port.is_right(STAGE, flat.varied(u0=FAINT * flat.u0))
    if not faint_is_right:
        yield wrong("dispersion", "wrong-when-faint", answer=Answer(faint, STAGE, port.ask_or_nan(STAGE, faint)))
    if faint_and_flat_is_right and not flat_is_right:
        yield wrong("kerr", "wrong-when-flat", answer=Answer(flat, STAGE, port.ask_or_nan(STAGE, flat)))
    if faint_is_right and flat_is_right:
        yield wrong("splitting", "beside-our-splitting", difference=found("pieces-right"), ours=_our_splitting(case))
