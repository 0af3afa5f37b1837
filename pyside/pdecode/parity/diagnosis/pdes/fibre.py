"""The fibre. Its `propagate` is probed in one step with no nonlinearity, one with no dispersion, and one with both."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import Any, Self

import numpy as np

from pdecode.parity.diagnosis.formulas import FormulaCase
from pdecode.parity.diagnosis.probes import stepping
from pdecode.parity.diagnosis.probes.stepping import STAGE
from pdecode.parity.diagnosis.questions import Answer, Finding, Findings, Questioner, beside, impulse, largest
from pdecode.parity.diagnosis.suspects import SCALINGS, Suspect, misread, misreading, wrong_way_back

Piece = Callable[[np.ndarray, float], np.ndarray]  # takes a field through a share of one step

_FAINT = 2.0**-40
_KERR, _DISPERSION = 0, 1  # their places in a pair of pieces
_SPLITTINGS = {
    "kerr-outside": ((_KERR, 0.5), (_DISPERSION, 1), (_KERR, 0.5)),
    "kerr-first": ((_KERR, 1), (_DISPERSION, 1)),
    "dispersion-first": ((_DISPERSION, 1), (_KERR, 1)),
    "dispersion-outside": ((_DISPERSION, 0.5), (_KERR, 1), (_DISPERSION, 0.5)),
}


def _in_words(splitting: str) -> str:
    names = "Kerr", "dispersion"
    steps = [f"{'a whole' if share == 1 else 'half a'} {names[which]} step" for which, share in _SPLITTINGS[splitting]]
    return ("{} and then {}" if len(steps) == 2 else "{}, {}, and {}").format(*steps)


def _step(splitting: str, pieces: Sequence[Piece], u: np.ndarray, scale: float = 1) -> np.ndarray:
    for which, share in _SPLITTINGS[splitting]:
        u = pieces[which](u, scale * share)
    return u


class Formulas(FormulaCase):
    terms = "dispersion", "nonlinearity"

    def varied(self, **changes: Any) -> Self:
        return super().varied(**changes | {name: changes[name] + 0j for name in ("u0", "y") if name in changes})

    @property
    def splitting(self) -> str:
        return self.p.get("splitting", "kerr-outside")

    @property
    def is_linear(self) -> bool:
        return self.p["nonlinearity"] == 0

    def pieces(self) -> tuple[Piece, Piece]:
        p, omega = self.p, 2 * np.pi * np.fft.fftfreq(len(self.u0), self.p["dx"])
        multiplier = cache(lambda share: np.exp(0.5j * p["dispersion"] * omega**2 * p["dt"] * share))
        return (
            lambda u, share: u * np.exp(1j * p["nonlinearity"] * p["dt"] * share * np.abs(u) ** 2),
            lambda u, share: np.fft.ifft(multiplier(share) * np.fft.fft(u)),
        )

    def propagate(self, u: np.ndarray) -> np.ndarray:
        pieces = self.pieces()
        for _ in range(self.p["steps"]):
            u = _step(self.splitting, pieces, u)
        return u

    def pulled_back(self, field: np.ndarray, z: np.ndarray, cross_term: bool = True, tape: Sequence = ()) -> np.ndarray:
        """The fields after the Kerr pieces come from `tape`, or else from undoing the steps."""
        (kerr, disperse), stored = self.pieces(), reversed(tape)
        for which, share in _SPLITTINGS[self.splitting][::-1] * self.p["steps"]:
            if which == _DISPERSION:
                field, z = disperse(field, -share), disperse(z, -share)
                continue
            field, angle = next(stored, field), self.p["nonlinearity"] * self.p["dt"] * share
            z = z + cross_term * 2 * angle * (field.conj() * z).imag * field
            field, z = kerr(field, -share), z * np.exp(-1j * angle * np.abs(field) ** 2)
        return z

    def ways_back(self, z: np.ndarray, solve: Callable[[Self], np.ndarray]) -> Iterator[np.ndarray]:
        one, (kerr, disperse), order = self.varied(steps=1), self.pieces(), _SPLITTINGS[self.splitting]
        fields = [self.u0]
        for _ in range(self.p["steps"]):
            fields.append(solve(one.varied(u0=fields[-1])))
        for piece in (kerr, lambda u, share: solve(one.varied(u0=u, dispersion=0.0, dt=share * self.p["dt"]))):
            tape = []
            for u, last in pairwise(fields):
                for which, share in order[:-1]:
                    u = (piece, disperse)[which](u, share)
                    tape += [u] if which == _KERR else []
                tape += [last] if order[-1][0] == _KERR else []
            yield self.pulled_back(fields[-1], z, tape=tape)

    def transposed(self) -> Self:
        return self.varied(dispersion=-self.p["dispersion"])

    def regimes(self) -> dict[str, Self]:
        return {
            "the way back through the dispersion steps is wrong": self.varied(nonlinearity=0.0),
            "the way back through the Kerr steps is wrong": self.varied(dispersion=0.0),
            "the way back is right through dispersion alone and through the Kerr effect alone, but not through both; "
            "look at the order of the pieces, and at which stored field each one uses": self,
        }


def suspects(stage: str) -> Iterator[Suspect]:
    if stage == "loss_gradient":
        yield wrong_way_back("the adjoint's dispersion multiplier is not conjugated", Formulas.transposed)
        sentence = "the adjoint only undoes the Kerr phase, and lacks that phase's own derivative"
        yield wrong_way_back(sentence, lambda case: case, cross_term=False)
    if stage != STAGE:
        return
    sentence = "opposite sign convention: it solves the conjugate equation, with dispersion and nonlinearity negated"
    yield misreading("dispersion kerr", sentence, lambda p: {key: -p[key] for key in Formulas.terms})
    yield from misread("dispersion", "dispersion", SCALINGS | {"is 4π² too small: ω lacks its 2π": (2 * np.pi) ** -2})
    yield from misread("kerr", "nonlinearity", SCALINGS)
    sentence = "each step multiplies the field by N, the number of samples: the inverse FFT lacks its 1/N"
    yield Suspect("dispersion", sentence, lambda a: np.float64(len(a.got)) ** a.case.p["steps"] * a.want)
    for name in _SPLITTINGS:
        sentence = f"a different splitting of the same equation: it takes {_in_words(name)}"
        yield misreading("splitting", sentence, partial(lambda other, p: {"splitting": other}, name))


def _undispersed(port: Questioner, one: Formulas, amplitude: float) -> tuple[Formulas, bool]:
    """The case with no dispersion, and whether the port's dispersion piece then does nothing, as it should."""
    p, stretch = one.p, 2.0**40
    lengths: list[str] = ["grid", "dx", "positions", "pulse_width", "sensors"]
    stretched = {key: p[key] * stretch for key in lengths if key in p}
    for changes in ({"dispersion": 0.0}, {"dispersion": p["dispersion"] / stretch**2}, stretched):
        faint = one.varied(**changes, nonlinearity=0.0, u0=amplitude * one.u0)
        if port.same(port.ask_or_nan(STAGE, faint), faint.u0):
            return one.varied(**changes), True
    return one.varied(dispersion=0.0), False


def _piece(port: Questioner, one: Formulas, amplitude: float = 1) -> Piece:
    """The port's step under these settings."""
    return lambda u, share: port.ask(STAGE, one.varied(u0=amplitude * u, dt=share * one.p["dt"])) / amplitude


def _wrong_dispersion(port: Questioner, disperse: Piece, answer: Answer) -> Finding:
    u, size = answer.case.u0, len(answer.got)
    got, want = (np.fft.fft(piece(impulse(size, 0), 1)) for piece in (disperse, answer.case.pieces()[_DISPERSION]))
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


def _phases(case: Formulas, kerr: Piece) -> list[str]:
    u = np.resize([0.5, 1, 1.5], len(case.u0)) + 0j
    got, want = (piece(u, 1)[:3] / u[:3] for piece in (kerr, case.pieces()[_KERR]))
    return beside("What one step with no dispersion multiplies u by", "u", u.real[:3], got, want)


def _splitting_used(port: Questioner, one: Formulas, *pieces: Piece) -> str | None:
    got = port.ask(STAGE, one)
    return next((name for name in (one.splitting, *_SPLITTINGS) if port.same(got, _step(name, pieces, one.u0))), None)


def _in_one_step(port: Questioner, one: Formulas, amplitude: float) -> Findings:
    u, asked_once, (kerr, disperse) = one.u0, one.varied(steps=1), one.pieces()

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
    if used != one.splitting and (used or kerr_is_right):
        gaps = [
            largest(_piece(port, one)(u, k) - _step(one.splitting, (kerr, disperse), u, k)) for k in (1 / 8, 1 / 16)
        ]
        order = np.log2(np.divide(gaps[0], gaps[1])) - 1
        sentence = "dispersion and the Kerr effect are put together in another way"
        if used or order > 0.5:
            how = f"it takes {_in_words(used)}" if used else f"the error falls as dt^{order:.0f}"
            sentence = f"a different splitting of the same equation: {how}"
        yield Finding("splitting", f"{sentence}. Our splitting is {_in_words(one.splitting)}", is_final=True)


def probe(port: Questioner, case: Formulas) -> Findings:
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
            ours = _in_words(case.splitting)
            yield Finding("splitting", f"one step is right, but not how steps are joined. Each of ours is {ours}")
    elif repeats(case.varied(dispersion=0.0)):
        yield Finding("dispersion", "the dispersion step changes from one step to the next, or with `steps`")
    else:
        yield stepping.miscount(None)


def probe_inputs(port: Questioner, case: Formulas) -> Findings:
    """A faint field feels no Kerr effect, and a flat one no dispersion."""
    flat = np.full(len(case.u0), largest(case.u0) * (0.6 + 0.8j))
    faint_is_right, flat_is_right, both_is_right = (
        port.is_right(STAGE, case.varied(u0=u)) for u in (_FAINT * case.u0, flat, _FAINT * flat)
    )
    if not faint_is_right:
        yield Finding("dispersion", "it is wrong even on a field too faint for the Kerr effect")
    if both_is_right and not flat_is_right:
        yield Finding("kerr", "it is wrong even on a flat field, which has no dispersion")
    if faint_is_right and flat_is_right:
        sentence = "each piece alone is right, but not how they are put together"
        yield Finding("splitting", f"{sentence}. Our splitting is {_in_words(case.splitting)}")
