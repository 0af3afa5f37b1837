"""A port that speaks the protocol itself and prints as it goes. No answer is taken for another request's."""

import pytest

from mutation import RIGHT_PORT, runnable
from pdecode.parity import check

SPEAKER = """import sys, time
import numpy as np
sys.path.append({folder!r})
import numpy_port

print("pdecode 1 waveform potential_gradient", flush=True)
for line in sys.stdin:
    stage, count = line.split()
    p = {{}}
    for _ in range(int(count)):
        name, kind, rows, _ = input().split()
        words = input().split()
        p[name] = words[0] if kind == "text" else np.array(words, float).reshape(int(rows), -1).squeeze()
    p["H"] = np.atleast_2d(p["H"])
    result = getattr(numpy_port, stage)(p, p["s"])
    answer = f"result real 1 {{len(result)}}\\n" + " ".join(map(str, result))
    {before}
    print(answer, flush=True)
    {after}
"""


def checked(tmp_path, before="pass", after="pass"):
    source = SPEAKER.format(folder=str(RIGHT_PORT.parent), before=before, after=after)
    return check(runnable(source, "port.py", tmp_path), count=2, kind="heat")


@pytest.mark.parametrize(
    "chatter",
    [{"before": "print('error = 0.1')"},
     {"before": "print('error norm is small', flush=True); time.sleep(0.3)"},
     {"after": "print('error 0.1', flush=True)"},
     {"before": "print('...', end='', flush=True)"},
     {"after": "print('done', end='', flush=True)"}],
)  # fmt: skip
def test_printing_is_no_answer(tmp_path, chatter):
    report = checked(tmp_path, **chatter)
    assert report.agree, str(report)


@pytest.mark.parametrize("printing", ["", "...", "error = 0.1\\n"])
def test_an_error_belongs_to_its_own_request(tmp_path, printing):
    refusal = f"if stage == 'waveform': print('{printing}error no pulses yet', flush=True); continue"
    (failure,) = checked(tmp_path, refusal).failures
    assert (failure["stage"], failure["outcome"]) == ("waveform", "error")
    assert failure["detail"].endswith("no pulses yet")


def test_a_second_result_is_not_the_next_answer(tmp_path):
    (failure,) = checked(tmp_path, "if stage == 'waveform': print(answer)").failures
    assert failure["stage"] == "waveform"
    assert "two results" in failure["detail"]


def test_a_crash_after_a_debug_line_is_a_crash(tmp_path):
    report = checked(tmp_path, "print('error = 0.1', flush=True); import os; os.kill(os.getpid(), 9)")
    assert report.failures[0]["outcome"] == "crash"
