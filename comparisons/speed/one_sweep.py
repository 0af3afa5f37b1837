"""Times one sweep, in a process of its own, and prints its first call's seconds and then its seconds a word.

Its one argument is a JSON object with the arguments of `measure`.
"""

import json
import sys
import time
from typing import Any

import numpy as np
import scipy.sparse

import pdecode


def _random_code(n: int) -> pdecode.Code:
    rng = np.random.default_rng(0)
    rows = np.concatenate([band * (n // 6) + rng.permutation(n) // 6 for band in range(3)])
    return pdecode.Code(scipy.sparse.coo_array((np.ones(3 * n), (rows, np.tile(np.arange(n), 3)))))


def measure(preset: str, words: int, changes: dict[str, Any], options: dict[str, Any]) -> tuple[float, float]:
    if isinstance(changes.get("code"), int):
        changes["code"] = _random_code(changes["code"])
    system, times = pdecode.load_system(preset, **changes), []
    for count in (1, words, words, words):
        start = time.perf_counter()
        pdecode.ber(system, **{"snr_db": 4} | options, words=count)
        times.append(time.perf_counter() - start)
    return times[0], min(times[1:]) / words


if __name__ == "__main__":
    print(*measure(**json.loads(sys.argv[1])))
