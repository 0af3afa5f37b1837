"""`tune`: the decoder's settings with the fewest errors at one SNR, searched for on common words."""

import json
import math
import sys
import warnings
from collections.abc import Iterable
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from tqdm import tqdm

from pdecode.decoders.catalogue import settings_read_by
from pdecode.decoders.function import DecoderFunction, name_of
from pdecode.errors import InputError, shown, whole
from pdecode.model.fields import Role, keys_with
from pdecode.model.system import System, up_to_date
from pdecode.montecarlo.counting import MOST_WORDS, Stopping, counted
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.executors import Executor, executor
from pdecode.montecarlo.job import Job
from pdecode.montecarlo.receivers import Receiver
from pdecode.montecarlo.source import block_length, checked_seed, receiver_snr

MOST_TRIES = 60
_TRIES_FOR_THE_EDGE = 12  # of those
_USUAL_BLOCKS = 64  # of words, unless their number is given
_ENOUGH_ERRORS = 400  # a try ends at so many word errors, so a bad one costs little
_TOO_FEW_ERRORS = 10
_DIGITS = 3  # of a tuned value
_JSON_FORMAT = 1
_REPORTED = ("words", "bit_errors", "word_errors", "diverged", "ber", "ber_low", "ber_high", "wer")

# Steps, as powers of 2.
_SCAN_STEP = 2
_LONGEST_SCAN = 6  # steps
_FINEST_STEP = 0.125
_MARGIN = 3 / 16  # by which all settings must be able to grow, which is 14%
_BACK_STEP = 1 / 16

_CLIFF = 2  # times the errors, within that margin
_LEVEL = 1.15  # costs within this factor are alike, as far as long steps can tell
_LOST = 0.3  # a bit error rate that shows no way to a better one

Exponents = tuple[float, ...]  # a setting's value is its first one times 2 to this power


class Tuning(NamedTuple):
    system: System
    changes: dict[str, Any]
    tries: int
    before: Point  # on fresh words
    after: Point

    def __str__(self) -> str:
        lines = [f"Tried {self.tries} settings. On {self.after.words:,} fresh words:"]
        for title, point in (("before", self.before), ("after", self.after)):
            interval = f"{point.ber_low:.2e} to {point.ber_high:.2e}"
            lines.append(f"  {title:6}  BER {point.ber:.2e} ({interval})  WER {point.wer:.2e}")
        return "\n".join([*lines, self.flags()])

    def flags(self) -> str:
        flags = [f"--set {key}={','.join(map(repr, np.ravel(value).tolist()))}" for key, value in self.changes.items()]
        return " ".join(flags)

    def to_json(self) -> str:
        data = {"format": _JSON_FORMAT, "settings": self.changes, "flags": self.flags(), "tries": self.tries}
        for title, point in (("before", self.before), ("after", self.after)):
            data[title] = {key: getattr(point, key) for key in _REPORTED}
        return json.dumps(data)


def _checked_settings(system: System, decoder: str | DecoderFunction, given: Any) -> list[str]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    settings = list(given)
    allowed = [key for key in keys_with(Role.LEAF) if key in settings_read_by(decoder, system.channel)]
    if not allowed:
        raise InputError(f"decoder {name_of(decoder)} has no setting to tune; allowed: one such as gf or gf-exact")
    for key in settings:
        if key not in allowed:
            raise InputError(f"{shown(key)} cannot be tuned for {name_of(decoder)}; allowed: {', '.join(allowed)}")
        if not np.any(getattr(system, key)):
            raise InputError(f"{key} is {shown(getattr(system, key))}; give it a value above 0 for the search to start")
    if not settings or len(set(settings)) < len(settings):
        raise InputError(f"settings is empty or repeats a name; allowed: some of {', '.join(allowed)}")
    return settings


def _rounded(value: Any) -> Any:
    """So that what is printed is what was tried. A schedule is rounded number by number."""
    if np.ndim(value):
        return [_rounded(number) for number in value]
    return float(f"{value:.{_DIGITS}g}")


class _Search:
    """Every try decodes the same words, and none compiles anew."""

    def __init__(
        self,
        system: System,
        decoder: str | DecoderFunction,
        settings: list[str],
        snr_db: float,
        words: int,
        seed: int,
        pool: Executor,
        bar: tqdm,
    ) -> None:
        self.system = system
        self.decoder = decoder
        self.settings = settings
        self.snr_db = snr_db
        self.stopping = Stopping(words, _ENOUGH_ERRORS)
        self.seed = seed
        self.pool = pool
        self.bar = bar
        self.tried: dict[str, tuple[Exponents, Point]] = {}
        self.most_tries = MOST_TRIES - _TRIES_FOR_THE_EDGE

    def changes(self, exponents: Exponents) -> dict[str, Any]:
        changes = {}
        for key, exponent in zip(self.settings, exponents):
            first = getattr(self.system, key)
            changes[key] = _rounded(first * 2.0**exponent) if exponent else np.asarray(first).tolist()
        return changes

    def count(self, changes: dict[str, Any], stopping: Stopping, seed: int) -> Point:
        job = Job(self.system, None, [Receiver(self.decoder, **changes)], seed, "float64")
        empty = Point(name_of(self.decoder), self.snr_db, self.system.code.n)
        *_, (point,) = counted(job, self.pool, [empty], stopping)
        return point

    def cost(self, exponents: Iterable[float]) -> float:
        """It is infinite once the tries are used up."""
        exponents = tuple(map(float, exponents))
        changes = self.changes(exponents)
        key = repr(changes)
        if key not in self.tried:
            if len(self.tried) >= self.most_tries:
                return math.inf
            self.tried[key] = exponents, self.count(changes, self.stopping, self.seed)
            self.bar.update()
        _, point = self.tried[key]
        return _rate(point)

    def best(self, slack: float = 1) -> np.ndarray:
        """Of the tries whose cost is within this factor of the least, the one nearest to the start."""
        costs = {exponents: _rate(point) for exponents, point in self.tried.values()}
        good = [exponents for exponents, cost in costs.items() if cost <= slack * min(costs.values())]
        return np.array(min(good, key=np.linalg.norm))


def _rate(point: Point) -> float:
    """The bit error rate, with half an error added so that it is never 0. A word that diverges is half wrong."""
    errors = max(point.bit_errors, point.diverged * point.n / 2)
    return (errors + 0.5) / (point.n * point.words)


def _scan(search: _Search, axis: int) -> None:
    """Long steps along one setting, each way, for as long as they help or nothing works yet.

    A setting that is far too small has no effect at all, so the way up goes on over level ground.
    """
    start = search.best(_LEVEL)
    for direction, needed_gain in ((-1, _LEVEL), (1, 1 / _LEVEL)):
        least = search.cost(search.best())
        for steps in range(1, _LONGEST_SCAN + 1):
            cost = search.cost(start + direction * steps * _SCAN_STEP * np.eye(len(start))[axis])
            if needed_gain * cost >= least and least < _LOST:
                break
            least = min(least, cost)


def _refine(search: _Search) -> None:
    start = search.best(_LEVEL)
    simplex = np.vstack([start, start + np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": _FINEST_STEP, "fatol": math.inf, "maxfev": MOST_TRIES}
    with np.errstate(invalid="ignore"):
        minimize(lambda exponents: math.log(search.cost(exponents)), start, method="Nelder-Mead", options=options)


def _away_from_the_edge(search: _Search) -> Exponents:
    """The best try, with all settings lowered until a little more of them would not double the errors."""
    search.most_tries = MOST_TRIES
    best = search.best()
    sampling_error = _TOO_FEW_ERRORS / (search.system.code.n * search.stopping.max_words)
    while search.cost(best + _MARGIN) > _CLIFF * search.cost(best) + sampling_error:
        if math.isinf(search.cost(best - _BACK_STEP)):
            break
        best -= _BACK_STEP
    return tuple(best)


def tuning(
    system: System,
    snr_db: float | None,
    decoder: str | DecoderFunction,
    settings: Iterable[str],
    words: int | None,
    seed: int,
    progress: bool,
) -> Tuning:
    """The search, and then the system as it was and as it is tuned, on the words of the next seed."""
    system = up_to_date(system)
    Receiver(decoder)  # which refuses what is no decoder
    names = _checked_settings(system, decoder, settings)
    snr_db = receiver_snr(system, snr_db)
    seed = checked_seed(seed)
    if words is None:
        words = _USUAL_BLOCKS * block_length(system)
    words = whole("words", words, 1, MOST_WORDS)

    bar = tqdm(total=MOST_TRIES, unit=" settings", leave=False, disable=None if progress else True)
    with closing(executor(None, None)) as pool, bar:
        search = _Search(system, decoder, names, snr_db, words, seed, pool, bar)
        search.cost([0] * len(names))
        for axis in 2 * list(range(len(names))):  # twice, since one setting's best value depends on the others
            _scan(search, axis)
        _refine(search)
        changes = search.changes(_away_from_the_edge(search))
        before, after = (search.count(one, Stopping(words, None), seed + 1) for one in ({}, changes))
    if before.word_errors < _TOO_FEW_ERRORS or after.word_errors < _TOO_FEW_ERRORS:
        warnings.warn(
            f"only {min(before.word_errors, after.word_errors)} of {words:,} words failed, which is too few to tell "
            "the good settings apart; tune at a lower SNR, or on more words",
            stacklevel=3,
        )
    return Tuning(system.replace(**changes), changes, len(search.tried), before, after)


def tune(
    system: System,
    snr_db: float | None = None,
    decoder: str | DecoderFunction = "gf",
    settings: Iterable[str] = ("step_size", "gamma"),
    *,
    words: int | None = None,
    seed: int = 0,
    progress: bool = True,
) -> System:
    """Find the decoder's settings with the fewest bit errors at one SNR. It tries 60 at most, all on the same words.

    Args:
        system: its settings are where the search starts.
        snr_db: choose one at which words still fail now and then. A channel with noise of its own needs none.
        decoder: the name of one of ours, or a function f(system, y, s0, sigma).
        settings: some of step_size, gamma, alpha, beta, gradient_scale, sigma_s and bandwidth. A schedule is scaled
            as a whole.
        words: the most that a try gets. The default is up to 65,536 on a linear channel, and 2,048 on any other.
        seed: fixes those words. The gain is measured on the words of the next seed.
        progress: show progress, and the error rates before and after, on standard error.

    Returns:
        The system with those settings tuned.

    Example:
        >>> system = pdecode.load_system("heat", step_size=0.01)
        >>> tuned = pdecode.tune(system, 4, words=500, progress=False)
        >>> tuned.step_size > system.step_size
        True
    """
    found = tuning(system, snr_db, decoder, settings, words, seed, progress)
    if progress:
        print(found, file=sys.stderr)
    return found.system
