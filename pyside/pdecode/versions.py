"""The versions that results, reports and recordings carry."""

import platform
from collections.abc import Mapping
from importlib.metadata import version

import pdecode


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("jax", "jaxlib", "numpy", "scipy")}
    return {"pdecode": pdecode.__version__, "python": platform.python_version(), **libraries}


def listed(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {number}" for name, number in versions.items())
