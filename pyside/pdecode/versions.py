"""The versions that results, reports and recordings carry."""

import platform
from importlib.metadata import version

import pdecode


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("jax", "jaxlib", "numpy", "scipy")}
    return {"pdecode": pdecode.__version__, "python": platform.python_version(), **libraries}
