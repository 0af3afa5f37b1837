"""Prints the last table of physics.md: the SNR at which random symbols carry half a bit each through each fibre.

With q the likelihood that the table of `trellis` gives, the rate is at least E[log₂ q(y | s) / q(y)] / n. The sum over
all words in q(y) is the forward half of BCJR.
"""

import numpy as np
from physics import CODE, COUNTS
from receivers import BOUND
from scipy.optimize import brentq
from scipy.special import logsumexp
from thresholds import read_rows, with_error

import pdecode
from pdecode.decoders.lookup import lookup_table, patterns_in
from pdecode.paper.report import table

WORDS = 400
FIBRES = ((1, 1), (1, 8), (-1, 6), (-1, 8))  # dispersion and nonlinearity


def _bits_a_symbol(system: pdecode.System, words: np.ndarray, y: np.ndarray, snr_db: float) -> np.ndarray:
    """One estimate for each word."""
    lookup = lookup_table(system.channel, system.layout, window=None)
    patterns = patterns_in(words, 1, lookup.window)
    states = lookup.readings.shape[1] // 2
    of_the_word = np.zeros(len(words))
    of_all_words = np.full((len(words), states), -np.log(states))
    for pulse in range(system.code.n):
        own = lookup.owners == pulse
        misses = (y[:, own] - lookup.centre[own])[:, :, None] - lookup.readings[own]
        gamma = -(np.abs(misses) ** 2).sum(1) * 10 ** (snr_db / 10)
        of_the_word += gamma[np.arange(len(words)), patterns[:, pulse]]
        branches = np.repeat(of_all_words, 2, axis=1) + gamma - np.log(2)
        of_all_words = logsumexp(branches.reshape(-1, 2, states), axis=1)
    return (of_the_word - logsumexp(of_all_words, axis=1)) / np.log(2) / system.code.n


def half_a_bit(system: pdecode.System) -> tuple[float, float]:
    """The SNR, and its standard error."""
    rng = np.random.default_rng(0)
    words = rng.choice([-1.0, 1.0], (WORDS, system.code.n))
    readings = system.transmit(words)
    noise = (rng.standard_normal(readings.shape) + 1j * rng.standard_normal(readings.shape)) / np.sqrt(2)

    def rates(snr_db: float) -> np.ndarray:
        return _bits_a_symbol(system, words, readings + 10 ** (-snr_db / 20) * noise, snr_db)

    snr_db = brentq(lambda level: rates(level).mean() - 0.5, -14, -8, xtol=0.002)
    bits_a_decibel = rates(snr_db + 0.5).mean() - rates(snr_db - 0.5).mean()
    return snr_db, rates(snr_db).std() / np.sqrt(WORDS) / bits_a_decibel


if __name__ == "__main__":
    needed = {(row["panel"], row["value"], row["decoder"]): float(row["snr_db"]) for row in read_rows(COUNTS)}
    rows = []
    for dispersion, nonlinearity in FIBRES:
        limit, error = half_a_bit(
            pdecode.load_system("nlse", code=CODE, dispersion=dispersion, nonlinearity=nonlinearity)
        )
        panel = f"fibre, dispersion {dispersion:+}".replace("-", "−")
        ours, bound = (needed[panel, str(nonlinearity), decoder] for decoder in ("trellis", BOUND))
        cells = [with_error(str(limit), str(error)), f"{ours - limit:.1f}", f"{bound - limit:.1f}".replace("-", "−")]
        rows.append([f"{panel}, nonlinearity {nonlinearity}", *cells])
    print(table(["channel", "SNR for half a bit", "`trellis` needs more by", "the bound needs more by"], rows))
