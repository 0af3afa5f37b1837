"""How many threads can run at once."""

import os


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # it counts only the cores that this process may use
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
