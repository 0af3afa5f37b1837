"""Ports on which a verdict is easily wrong. The samples are model-written and model-labelled."""

import json
from pathlib import Path

SAMPLES = Path(__file__).parents[1] / "samples" / "verdicts"


def test_zero_gradients_fail_on_a_long_system_in_float32(cli):
    line = "parity --json --cases 2 --precision float32"
    ran = cli(line, "--system", SAMPLES / "long_heat.py", "--against", SAMPLES / "zeros.py")
    assert ran.status == 1
    assert [row["worst_error"] for row in json.loads(ran.out)["stages"]] == [1, 1]
