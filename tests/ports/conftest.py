import shutil

import pytest

from pdecode.julia import bridge
from pdecode.parity import choosing
from pdecode.parity.inputs.catalogue import Cases


@pytest.fixture
def large_cases():
    """A test that does not ask for this leaves them out, since they take seconds."""


@pytest.fixture(autouse=True)
def _small_cases_only(request, monkeypatch):
    if "large_cases" not in request.fixturenames:
        monkeypatch.setattr(choosing, "Cases", lambda options, tier: Cases(options))


@pytest.fixture
def needs():
    """Skips the test unless a program is installed. .ci/run installs gcc, Node.js and Octave."""
    return lambda program: shutil.which(program) or pytest.skip(f"{program} is not installed")


@pytest.fixture
def julia(request):
    """A Julia that is set up. A port runs in its own process, so the reference need not be loaded into this one."""
    if reason := bridge.missing():
        (pytest.fail if request.config.getoption("--require-julia") else pytest.skip)(f"no live parity: {reason}")
