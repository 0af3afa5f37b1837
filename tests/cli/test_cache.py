"""The command's folder of compiled code, in real processes."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pdecode import load_system
from pdecode.cli.cache import compile_cache


@pytest.fixture
def environment(tmp_path, monkeypatch):
    own = {key: value for key, value in os.environ.items() if not key.startswith(("PDECODE_NO_CACHE", "JAX_COMP"))}
    monkeypatch.setattr(os, "environ", own | {"PDECODE_CACHE_DIR": str(tmp_path / "cache")})
    return os.environ


@pytest.mark.slow
def test_a_missing_or_damaged_cache_changes_nothing(tmp_path, environment):
    np.save(tmp_path / "y.npy", load_system("heat-demo").transmit(-np.ones(7)))
    line = [sys.executable, "-m", "pdecode", "decode", "heat-demo", "--decoder", "peak", "--input", "y.npy"]

    def run():
        ran = subprocess.run([*line, "--out", "o.npz"], cwd=tmp_path, env=environment, capture_output=True, text=True)
        return ran.returncode, ran.stderr, np.load(tmp_path / "o.npz")["symbols"].tolist()

    first = run()
    entries = list(tmp_path.glob("cache/*/*-cache"))
    assert first == (0, "Wrote o.npz. Words: 1; diverged: 0; not codewords: 0.\n", [[-1] * 7])
    assert entries
    for entry in entries:
        entry.write_bytes(b"damaged")
    assert run() == first
    assert not any(entry.exists() for entry in entries)


@pytest.mark.parametrize("state", ["usable", "turned off", "cannot be made", "open to others"])
def test_when_the_folder_is_used(tmp_path, environment, state):
    if state == "turned off":
        environment["PDECODE_NO_CACHE"] = "1"
    elif state == "cannot be made":
        (tmp_path / "cache").write_text("a file")
    elif state == "open to others":
        with compile_cache():
            os.chmod(environment.pop("JAX_COMPILATION_CACHE_DIR"), 0o777)
    with compile_cache():
        assert ("JAX_COMPILATION_CACHE_DIR" in environment) == (state == "usable")
