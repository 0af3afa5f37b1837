import shutil

import pytest


@pytest.fixture
def needs():
    """Skips the test unless a program is installed. .ci/run installs gcc and Octave."""
    return lambda program: shutil.which(program) or pytest.skip(f"{program} is not installed")
