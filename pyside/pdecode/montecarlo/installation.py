"""Telling one copy of pdecode from another. A Dask worker imports this before it imports JAX."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def source_digest() -> str:
    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    for path in sorted(package.glob("[!.]*/[!.]*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
