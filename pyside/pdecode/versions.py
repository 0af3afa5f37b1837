"""The versions that results, reports and recordings carry."""

import sys
from collections.abc import Mapping

__version__ = "0.4.0"


def versions() -> dict[str, str]:
    from importlib.metadata import version  # slow to import, and every import of pdecode comes through this file

    libraries = {name: version(name) for name in ("jax", "jaxlib", "numpy", "scipy")}
    return {"pdecode": __version__, "python": sys.version.split()[0], **libraries}


def versions_in_words(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {number}" for name, number in versions.items())
