import shutil

import pytest

from pdecode.julia import bridge


@pytest.fixture
def needs():
    """Skips the test unless a program is installed. .ci/run installs gcc and Octave."""
    return lambda program: shutil.which(program) or pytest.skip(f"{program} is not installed")


@pytest.fixture
def julia(request):
    """A Julia that is set up. A port runs in its own process, so the reference need not be loaded into this one."""
    if reason := bridge.missing():
        (pytest.fail if request.config.getoption("--require-julia") else pytest.skip)(f"no live parity: {reason}")
