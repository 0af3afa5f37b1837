"""`--watch` checks again after each save, and never judges stale code."""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

SYSTEM = """import numpy as np, pdecode
from params import GAIN
offset = np.loadtxt("offset.txt")
channel = pdecode.CustomChannel(lambda u: GAIN * u + offset, samples=199, dx=0.05)
system = pdecode.load_system("heat-demo", channel=channel)
"""
# A shell starts its background jobs with Ctrl-C ignored, so the handler is put back.
COMMAND = "import signal, pdecode.cli; signal.signal(signal.SIGINT, signal.default_int_handler); pdecode.cli.run()"


@pytest.fixture
def watching(tmp_path):
    """Starts the command. What that yields saves files, and returns the next report or error."""

    def save(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)

    @contextmanager
    def start(options, files):
        save({"system.py": SYSTEM, "params.py": "GAIN = 2", "offset.txt": "0"} | files)
        line = [sys.executable, "-c", COMMAND, *f"parity --watch --json --cases 1 --system system.py {options}".split()]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        lines = queue.Queue()

        def after_saving(files):
            save(files)
            said = []
            while "Waiting for a file" not in (text := lines.get(timeout=600)):
                said.append(text)
            return json.loads(said[-1]) if said[-1].startswith("{") else said[-1]

        with subprocess.Popen(line, cwd=tmp_path, env=os.environ, **pipes) as child:
            threading.Thread(target=lambda: list(map(lines.put, child.stdout)), daemon=True).start()
            try:
                yield after_saving
            finally:
                child.send_signal(signal.SIGINT)
                child.wait(60)
        assert child.returncode == 130

    return start


@pytest.mark.slow
def test_a_python_port_and_its_system(watching):
    port = "from lib.gains import GAIN\ndef propagate(p, u0): return GAIN * u0\n"
    files = {"port.py": port + "def waveform(p, s): return 0 * p['grid']", "lib/gains.py": "GAIN = 2"}
    with watching("--against port.py --stages waveform,propagate", files) as after_saving:
        assert after_saving({})["first_disagreement"] == "waveform"
        without_waveform = after_saving({"port.py": port})
        assert (without_waveform["agree"], without_waveform["not_checked"]) == (True, ["waveform"])
        assert not after_saving({"lib/gains.py": "GAIN = 3"})["agree"]
        assert after_saving({"params.py": "GAIN = 3"})["agree"]
        assert not after_saving({"offset.txt": "1"})["agree"]
        assert "SyntaxError" in after_saving({"params.py": "GAIN = = 3"})
        assert not after_saving({"params.py": "GAIN = 3"})["agree"]
        assert "absent" in after_saving({"port.py": "from absent import propagate"})
        assert after_saving({"absent.py": "def propagate(p, u0): return 3 * u0 + 1"})["agree"]


def test_a_save_during_a_check_drops_its_verdict(watching):
    mends_itself = """def propagate(p, u0):
    open(__file__, "w").write("def propagate(p, u0): return 2 * u0")
    return u0"""
    with watching("--against port.py --stages propagate", {"port.py": mends_itself}) as after_saving:
        assert after_saving({})["agree"]


def test_there_must_be_a_file_to_watch(cli):
    assert cli("parity --watch").refused("a file to watch")


def test_a_julia_twin_stays_in_one_process_until_that_could_be_stale(any_julia, watching, tmp_path):
    twin = 'write("pid", string(getpid())); include("lib/gain.jl"); propagate(p, u) = gain(p) * u\n'
    files = {"twin.jl": twin, "lib/gain.jl": "gain(p) = 2; gain(p::Dict) = 3"}
    with watching("--against twin.jl --stages propagate", files) as after_saving:
        assert not after_saving({})["agree"]
        first = (tmp_path / "pid").read_text()
        assert after_saving({"lib/gain.jl": "gain(p) = 2"})["agree"]
        assert "cannot be loaded" in after_saving({"lib/gain.jl": "gain(p) = ("})
        pirate = "gain(p) = length('a', 'b'); Base.length(::Char, ::Char) = 2"
        assert after_saving({"lib/gain.jl": pirate})["agree"]
        assert (tmp_path / "pid").read_text() == first
        deleted = after_saving({"lib/gain.jl": "gain(p) = length('a', 'b')"})
        assert "MethodError" in deleted["failure"]["detail"]
        assert (tmp_path / "pid").read_text() != first


def test_a_julia_package_under_development_counts(any_julia, watching):
    twin = 'push!(LOAD_PATH, joinpath(@__DIR__, "lib")); using Gains; propagate(p, u) = Gains.GAIN * u'
    files = {"twin.jl": twin, "lib/Gains.jl": "__precompile__(false); module Gains; GAIN = 3; end"}
    with watching("--against twin.jl --stages propagate", files) as after_saving:
        assert not after_saving({})["agree"]
        assert after_saving({"lib/Gains.jl": "__precompile__(false); module Gains; GAIN = 2; end"})["agree"]
