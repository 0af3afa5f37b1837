"""Writes this folder's README.md: how often `compare` blames a right table, and how small a shift it catches.

The tables come from a script such as a user would write. It draws words and noise with NumPy, and counts for itself.
"""

from concurrent.futures import ProcessPoolExecutor
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pdecode
from pdecode.paper.report import table

BATCH = 250
TABLES_A_CELL, TABLES_A_SHIFT = 10, 10
SHIFTS_DB = 0.2, 0.3, 0.5


class Curve(NamedTuple):
    system: pdecode.System
    decoder: str
    snrs: list[float]
    words: int  # a point, or the cap where the script stops at a number of errors


CURVES = {
    "`heat`, `gf`: single bit errors": Curve(pdecode.load_system("heat"), "gf", [0, 2, 4, 6], 500),
    "`heat` with σ_s = 1, `gf`: a few words diverge": Curve(
        pdecode.load_system("heat", sigma_s=1), "gf", [3, 6, 9], 250
    ),
    "`awgn`, BCH (15,7), `ml`: whole codewords": Curve(
        pdecode.load_system("awgn", code="bch-15-7"), "ml", [0, 1, 2, 3, 4], 1000
    ),
    "`awgn`, LDPC (96,48), `bp`: large clumps": Curve(
        pdecode.load_system("awgn", code="ldpc-96-48", bp_iterations=20), "bp", [1, 2, 3], 500
    ),
    "`nlse`, `gf`: the paper's fibre": Curve(pdecode.load_system("nlse"), "gf", [0, 2, 4], 250),
    "`nlse` at nonlinearity 3, `mmse`: distortion": Curve(
        pdecode.load_system("nlse", nonlinearity=3), "mmse", [-6, -3, 0], 500
    ),
}


def errors_by_word(curve: Curve, snr_db: float, rng: np.random.Generator, target: int | None) -> np.ndarray:
    system, code, errors = curve.system, curve.system.code, np.zeros(0, int)
    while len(errors) < curve.words and (target is None or np.count_nonzero(errors) < target):
        sent = 1.0 - 2 * code.encode(rng.integers(0, 2, (BATCH, code.k)))
        clean = system.transmit(sent)
        noise = rng.standard_normal(clean.shape)
        if np.iscomplexobj(clean):
            noise = (noise + 1j * rng.standard_normal(clean.shape)) / np.sqrt(2)
        y, seed = clean + 10 ** (-snr_db / 20) * noise, int(rng.integers(2**32))
        decided = pdecode.decode(system, y, decoder=curve.decoder, snr_db=snr_db, seed=seed).symbols
        errors = np.append(errors, (decided != sent).sum(1))
    return errors if target is None else errors[: 1 + np.searchsorted(np.cumsum(errors > 0), target)]


class Style(NamedTuple):
    headers: tuple[str, ...]
    target: int | None = None
    same_noise: bool = False


STYLES = {
    "words, BER and FER": Style(("frames", "BER", "FER")),
    "words and BER": Style(("words", "BER")),
    "stops at 50 errors": Style(("frame errors", "BLER"), target=50),
    "same noise at each SNR": Style(("frames", "bit errors", "BER"), same_noise=True),
    "no counts": Style(("BER",)),
}


def users_table(curve: Curve, style: Style, seed: int, shift_db: float) -> dict[str, list[object]]:
    rows = []
    for i, snr_db in enumerate(curve.snrs):
        rng = np.random.default_rng([seed, 0 if style.same_noise else i])
        errors = errors_by_word(curve, snr_db + shift_db, rng, style.target)
        rates = {"BER": errors.mean() / curve.system.code.n, "FER": (errors > 0).mean(), "BLER": (errors > 0).mean()}
        counts = {"frames": len(errors), "words": len(errors), "bit errors": errors.sum()}
        rows.append(counts | {"frame errors": np.count_nonzero(errors)} | {k: f"{v:.2e}" for k, v in rates.items()})
    return {"SNR (dB)": list(curve.snrs)} | {name: [row[name] for row in rows] for name in style.headers}


def judged(curve: Curve, style: Style, shift_db: float, seed: int) -> pdecode.Comparison:
    rates = users_table(curve, style, seed, shift_db)
    return pdecode.compare(curve.system, rates, curve.decoder, seed=seed, max_words=4 * max(curve.words, 500))


def right_tables() -> dict[str, list[list[pdecode.Comparison]]]:
    seeds = count()
    return {
        label: [[judged(curve, style, 0, next(seeds)) for _ in range(TABLES_A_CELL)] for style in STYLES.values()]
        for label, curve in CURVES.items()
    }


def shifts_caught() -> tuple[dict[str, list[int]], list[bool]]:
    """For two of the curves. Also, for each table, whether the reported interval held the true shift."""
    seeds, caught, covered = count(10**6), {}, []
    for label in list(CURVES)[0:4:3]:
        for size in SHIFTS_DB:
            shifts = [(-1) ** i * size for i in range(TABLES_A_SHIFT)]
            results = [judged(CURVES[label], STYLES["words, BER and FER"], shift, next(seeds)) for shift in shifts]
            caught.setdefault(label, []).append(sum(not result for result in results))
            for shift, result in zip(shifts, results):
                covered.append(
                    result.shift_db is not None and abs(result.shift_db - shift) <= result.shift_margin_db + 1e-9
                )
    return caught, covered


def main() -> None:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        shifted = pool.submit(shifts_caught)
        right = right_tables()
        alarms = {label: [sum(not one.agree for one in cell) for cell in row] for label, row in right.items()}
        print("false alarms:", alarms, flush=True)
        caught, covered = shifted.result()
    parts = [
        "# How well `pdecode compare` judges a table",
        "The tables come from a script that draws its own words and noise with NumPy, and prints its rates to three "
        "digits. Only its solver and decoder are ours. Each table and each of our sweeps has its own seed, and we "
        "decode at most four times the table's words at an SNR, or 2,000 if that is more. "
        "`python comparisons/tables/run.py` writes this page.",
        "## False alarms",
        f"**{sum(map(sum, alarms.values()))} of {TABLES_A_CELL * len(CURVES) * len(STYLES)} right tables were said to "
        f"disagree.** Each cell counts those among {TABLES_A_CELL} tables.",
        table(
            ["curve", "SNRs", "words a point", *STYLES],
            ([label, len(CURVES[label].snrs), f"{CURVES[label].words:,}", *row] for label, row in alarms.items()),
        ),
        "## Which tables are complete",
        f"A comparison is complete only if a table that is 1 dB off would have failed. Each cell counts the complete "
        f"ones among the same {TABLES_A_CELL} tables.",
        table(
            ["curve", *STYLES],
            ([label, *(sum(one.complete for one in cell) for cell in row)] for label, row in right.items()),
        ),
        "## The smallest shift that is caught",
        f"The script's noise is off by this much, up and down in turn. Each cell counts the tables caught among "
        f"{TABLES_A_SHIFT}. The tables give words, BER and FER. One with more words shows a smaller shift.",
        table(
            ["curve", *(f"{shift_db:g} dB" for shift_db in SHIFTS_DB)],
            ([label, *row] for label, row in caught.items()),
        ),
        f"The reported interval held the true shift for {sum(covered)} of these {len(covered)} tables.",
    ]
    (Path(__file__).parent / "README.md").write_text("\n\n".join(parts) + "\n")


if __name__ == "__main__":
    main()
