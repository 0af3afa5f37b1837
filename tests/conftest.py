import gc
import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jax
import pytest
from hypothesis import HealthCheck, settings

import pdecode
from pdecode.cli import main
from pdecode.julia import bridge

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--require-julia", action="store_true", help="fail, instead of skipping, without a live Julia")
    parser.addoption("--live-cases", type=int, default=12, help="cases for each live property, on each PDE")


def pytest_report_header():
    reason = bridge.missing()
    return f"parity: RECORDED ONLY. {reason}" if reason else "parity: live Julia, and the recording"


def pytest_collection_modifyitems(items):
    for item in items:
        if "julia" in item.fixturenames:
            item.add_marker("live")


@pytest.fixture(scope="session")
def julia(request):
    """The live reference's versions."""
    if reason := bridge.missing():
        (pytest.fail if request.config.getoption("--require-julia") else pytest.skip)(f"no live parity: {reason}")
    return bridge.versions()


@pytest.fixture(scope="module", autouse=True)
def free_compiled_code():
    """The whole suite's would come near the limit on a process's memory mappings."""
    yield
    jax.clear_caches()
    gc.collect()


@pytest.fixture(scope="session")
def outside():
    if "PDECODE_OUTSIDE_DATA" not in os.environ:
        pytest.skip("PDECODE_OUTSIDE_DATA is unset")
    return Path(os.environ["PDECODE_OUTSIDE_DATA"]).resolve()


@pytest.fixture(scope="module")
def preset():
    """load_system, with each system compiled once for a file of tests."""
    return cache(pdecode.load_system)


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    def refused(self, *words):
        """Exit status 2, and one line that has all these words."""
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        assert all(word in self.err for word in words), self.err
        return True


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda line, *more: Ran(main([*line.split(), *map(str, more)]), *capfd.readouterr())


@pytest.fixture
def without_julia(tmp_path):
    """The environment of a machine where Julia was never set up."""
    clean = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON_JULIA")}
    return clean | {"PYTHON_JULIAPKG_PROJECT": str(tmp_path / "julia_env")}
