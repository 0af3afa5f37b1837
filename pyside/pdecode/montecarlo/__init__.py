"""Counting errors: random words, intervals, saved results and the sweep that ties them together."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def source_digest() -> str:
    """What tells two copies of one version of pdecode apart.

    It stands here, and not in `executors`, because a Dask worker must give it before it imports JAX.
    """
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        is_hidden = any(part.startswith(".") for part in path.relative_to(package).parts)
        if not is_hidden:  # as a notebook's checkpoints are
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
