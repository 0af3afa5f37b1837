import os
import sys

import pytest
from juliapkg import state


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty project of juliapkg's, offline, in a process that has not started Julia."""
    with monkeypatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PYTHON_JULIA")]:
            patch.delenv(name)
        patch.setenv("PYTHON_JULIAPKG_PROJECT", str(tmp_path / "env"))
        patch.setenv("PYTHON_JULIAPKG_OFFLINE", "yes")
        patch.delitem(sys.modules, "juliacall", raising=False)
        state.reset_state()
        yield tmp_path / "env"
    state.reset_state()
