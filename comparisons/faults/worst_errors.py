"""Print the worst error of each stage over many live cases: the last table of README.md here.

    python comparisons/faults/worst_errors.py [--cases 400] [--seeds 5]

It needs a live Julia, and exits 1 if a case disagrees.
"""

import argparse
import sys

import jax

from pdecode.parity.inputs.case import computed_ahead
from pdecode.parity.inputs.catalogue import Cases
from pdecode.parity.inputs.options import Options
from pdecode.parity.inputs.stages import TABLE
from pdecode.parity.judging.running import tallied
from pdecode.parity.judging.tally import Tally
from pdecode.parity.judging.verdict import STEPWISE
from pdecode.parity.subjects.live import LiveJulia


def row(stage: str, tallies: list[Tally]) -> str:
    count, worst = (
        sum(tally.count() for tally in tallies),
        max((tally.worst for tally in tallies), key=lambda one: one.error),
    )
    stepwise = sum(tally.remarks[STEPWISE] for tally in tallies) or ""
    return f"| `{stage}` | {count:,} | {worst.error:.2e} | {worst.limit:.2g} | {stepwise} |"


def main(count: int, seeds: int) -> int:
    julia, runs, failed = LiveJulia(), [], 0
    for seed in range(1, seeds + 1):
        cases = computed_ahead(Cases(Options(seed=seed, count=count), "reference"), julia.stages)
        runs.append(tallied(julia, cases, julia.stages))
        jax.clear_caches()  # a process has room for only so much compiled code
        for tally in runs[-1].values():
            failed += tally.failed()
            for gap in tally.gaps:
                print(f"seed {seed}: {tally.stage} went unchecked{gap}")
            for failure in tally.failures:
                print(f"seed {seed}, case {tally.numbers[id(failure)]}, {tally.stage}: {failure.detail}")
    print(f"{julia.title}; `--cases {count}` with seeds 1 to {seeds}; {failed} disagreements\n")
    print("| stage | cases | worst error | limit | judged by step |\n| --- | --- | --- | --- | --- |")
    print(*(row(stage, [run[stage] for run in runs]) for stage in TABLE), sep="\n")
    return int(failed > 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=400)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    sys.exit(main(options.cases, options.seeds))
