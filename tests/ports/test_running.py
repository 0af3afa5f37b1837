"""Ports that exit, crash, hang, flood or talk nonsense. None passes, and none is left running."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from mutation import RIGHT_PORT
from pdecode import InputError
from pdecode.parity import check
from pdecode.parity.subjects import launch


def with_waveform(tmp_path, body):
    """The right port's `propagate`, and this `waveform`."""
    source = f"""import ctypes, os, subprocess, sys, time
from numpy_port import propagate
def waveform(p, s):
    {body}
"""
    (tmp_path / "numpy_port.py").write_text(RIGHT_PORT.read_text())
    (tmp_path / "port.py").write_text(source)
    return tmp_path / "port.py"


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    return False


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


@pytest.mark.parametrize(
    ("body", "outcome", "words"),
    [("raise KeyError('T0')", "error", "raised KeyError at line 4: 'T0'"),
     ("p['H'][:] = 7", "error", "changed its input p['H']"),
     ("pass", "disagrees", "returned NoneType"),
     ("return s", "disagrees", "returned shape"),
     ("return p['grid'][:, None]", "disagrees", "returned shape"),
     ("return p['grid'] * float('nan')", "disagrees", "NaN"),
     ("return [[1], [1, 2]]", "disagrees", "no array"),
     ("raise SystemExit(0)", "crash", "raised SystemExit"),
     ("print('last words'); os._exit(0)", "crash", "exited with status 0. Its last output: last words"),
     ("os.kill(os.getpid(), 9)", "crash", "killed by signal 9"),
     ("print('looping'); time.sleep(1000)", "timeout", "no answer in 3 s. Its last output: looping"),
     ("while True: print('x' * 99999)", "error", "without end")],
)  # fmt: skip
@pytest.mark.slow_after(3)
def test_a_misbehaving_stage_fails_and_the_next_one_still_runs(cli, tmp_path, body, outcome, words):
    timeout = 3 if outcome == "timeout" else 60
    ran = cli(f"parity --json --cases 2 --timeout {timeout} --against", with_waveform(tmp_path, body))
    result = json.loads(ran.out)
    (failure,) = result["failures"]
    assert (ran.status, failure["stage"], failure["outcome"], failure["parts"]) == (1, "waveform", outcome, [])
    assert words in failure["detail"]
    assert Path(failure["saved_case"]).exists()
    next_stage = result["stages"][1]
    assert (next_stage["stage"], next_stage["cases"], next_stage["failed"]) == ("propagate", 2, 0)
    assert len(ran.err) < 500_000


def test_a_crash_in_a_called_stage_is_one_fault(tmp_path):
    port = tmp_path / "port.py"
    port.write_text(RIGHT_PORT.read_text() + "\ndef potential_gradient(p, s):\n    import os; os._exit(3)\n")
    report = check(port, count=2)
    assert [(f["outcome"], f["follows_from"]) for f in report.failures] == [
        ("crash", None),
        ("crash", "potential_gradient"),
    ]
    assert "Failing case, number" in str(report)


@pytest.mark.parametrize(
    ("text", "words"),
    [("x = 1", "no stage"), ("def waveform(", "SyntaxError"), ("import nothing", "nothing"),
     ("import os; os._exit(0)", "exited with status 0"), ("raise SystemExit(0)", "SystemExit")],
)  # fmt: skip
def test_a_port_with_nothing_to_check_is_an_error(cli, tmp_path, text, words):
    (tmp_path / "port.py").write_text(text)
    assert cli("parity --against port.py").refused("port.py", words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--command", "true"], "exited with status 0"), (["--command", "no-such-program"], "cannot be started"),
     (["--command", ""], "empty"), (["--command", "'a"], "split"), (["--command", "echo pdecode 2 x"], "version"),
     (["--command", "true", "--against", "recorded"], "one of them"), (["--against", "port.c"], "compile it"),
     (["--against", "notes.txt"], "no port"), (["--against", RIGHT_PORT, "--timeout", "0"], "timeout is 0")],
)  # fmt: skip
def test_what_is_no_port_is_refused(cli, tmp_path, arguments, words):
    (tmp_path / "port.c").touch()
    (tmp_path / "notes.txt").touch()
    assert cli("parity", *arguments).refused(words)


def test_start_up_has_its_own_limit(tmp_path, monkeypatch):
    greeter = "sh -c 'sleep 1; echo pdecode 1 waveform; sleep 1000'"
    assert check(command=greeter, timeout=0.2, count=2).failures[0]["outcome"] == "timeout"
    monkeypatch.setattr(launch, "_START_UP", 0.2)
    with pytest.raises(InputError, match="must flush"):
        check(command="sleep 1000", timeout=0.2)


@pytest.mark.parametrize(
    ("script", "words"),
    [("echo result real 1 2; echo 1 oops", "'oops', which is not a number"), ("yes error out of range", "out of range"),
     ("yes", "without end"), ("yes | tr -d '\\n'", "without end"),
     ("exec >&-; sleep 1000", "closed its standard output")],
)  # fmt: skip
@pytest.mark.slow_after(1)
def test_malformed_output_is_cut_off(script, words):
    command = shlex.join(["sh", "-c", f"echo pdecode 1 waveform; read -r _; {script}; cat >/dev/null"])
    report = check(command=command, count=1, kind="heat")
    assert words in report.failures[0]["detail"]
    assert not report.agree


def test_a_ports_printing_goes_to_standard_error(cli, tmp_path):
    prints = "print('error c'); sys.__stdout__.write('d'); os.write(1, b'e\\x1b'); ctypes.CDLL(None).printf(b'f')"
    port = with_waveform(tmp_path, f"{prints}; import numpy_port; return numpy_port.waveform(p, s)")
    ran = cli("parity --json --cases 2 --against", port)
    assert (ran.status, json.loads(ran.out)["agree"]) == (0, True)
    assert "error c\nde\\x1b" in ran.err
    assert "\r" not in ran.err


SPAWNS = "open('pids.new', 'w').write(f'{os.getpid()} {subprocess.Popen([\"sleep\", \"1000\"]).pid}')"
SPAWNS += "; os.rename('pids.new', 'pids')"


def test_no_child_outlives_a_check(cli, tmp_path):
    assert cli("parity --cases 2 --against", with_waveform(tmp_path, SPAWNS)).status == 1
    assert soon(lambda: not any(map(is_running, (tmp_path / "pids").read_text().split())))


@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.slow
def test_no_child_outlives_a_checker_that_is_stopped(tmp_path, stop, status):
    port = with_waveform(tmp_path, f"{SPAWNS}; time.sleep(1000)")
    # A shell starts its background jobs with Ctrl-C ignored, so the handler is put back.
    script = "import signal, pdecode.cli; signal.signal(signal.SIGINT, signal.default_int_handler); pdecode.cli.run()"
    line = [sys.executable, "-c", script, "parity", "--cases", "2", "--against", port]
    with subprocess.Popen(line, cwd=tmp_path, env=os.environ | {"PDECODE_NO_CACHE": "1"}) as checker:
        has_started = soon((tmp_path / "pids").exists)
        checker.send_signal(getattr(signal, stop))
    assert (has_started, checker.returncode) == (True, status)
    assert soon(lambda: not any(map(is_running, (tmp_path / "pids").read_text().split())))
