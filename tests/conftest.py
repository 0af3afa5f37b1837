import gc
import os
import shutil
from collections import Counter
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
os.environ["PDECODE_NO_CACHE"] = "1"  # commands that the tests start leave the user's cache folder alone


def pytest_addoption(parser):
    parser.addoption("--require-julia", action="store_true", help="fail, instead of skipping, without a live Julia")
    parser.addoption("--live-cases", type=int, default=500, help="cases for each live property, on each PDE")


def pytest_report_header():
    reason = bridge.missing()
    return f"parity: RECORDED ONLY. {reason}" if reason else "parity: live Julia, and the recording"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        seen[item.function] += 1
        sample = item.get_closest_marker("slow_after")
        if sample and seen[item.function] > sample.args[0]:
            item.add_marker("slow")
        if {"julia", "any_julia"} & set(item.fixturenames):
            item.add_marker("live")


@pytest.fixture(scope="session")
def julia(request):
    """The live reference's versions."""
    if reason := bridge.missing():
        (pytest.fail if request.config.getoption("--require-julia") else pytest.skip)(f"no live parity: {reason}")
    return bridge.versions()


@pytest.fixture
def any_julia(request):
    """The executable of a Julia that need have no package. .ci/run installs one."""
    if not bridge.missing():
        return bridge.locate().executable
    if exe := shutil.which("julia"):
        return exe
    (pytest.fail if request.config.getoption("--require-julia") else pytest.skip)("there is no `julia` on PATH")


@pytest.fixture(autouse=True)
def free_compiled_code():
    """The whole suite's compiled code would pass Linux's limit of 65,530 memory mappings a process."""
    yield
    mappings = Path("/proc/self/maps")
    if mappings.exists() and mappings.read_bytes().count(b"\n") > 35_000:
        jax.clear_caches()
        gc.collect()


@pytest.fixture
def compiles():
    """A list that grows by one whenever XLA compiles something."""
    events = []

    def listen(event, *_, **details):
        if event.endswith("backend_compile_duration"):
            events.append(details.get("fun_name"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield events
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.fixture(scope="session")
def outside():
    if "PDECODE_OUTSIDE_DATA" not in os.environ:
        pytest.skip("PDECODE_OUTSIDE_DATA is unset")
    return Path(os.environ["PDECODE_OUTSIDE_DATA"]).resolve()


@pytest.fixture(scope="session")
def preset():
    """load_system, with each system's tables made once."""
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
