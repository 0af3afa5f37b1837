import json
import warnings
from pathlib import Path

import click
import numpy as np
import pytest

from pdecode import load_results, load_system
from pdecode.cli.options import WHOLE, snr_list


def levels(text):
    with warnings.catch_warnings(record=True, action="always") as said:
        values = snr_list(None, None, text)
    return values, " ".join(str(warning.message) for warning in said)


@pytest.mark.parametrize(
    ("text", "values", "advice"),
    [
        ("-4:1:4", [-4, 0], "-4:4:1"),
        ("-6:0.5:2", [-6, -4, -2, 0], "-6:2:0.5"),
        ("9,-10:2:10", [9, -10, 0], "-10:10:2"),
        ("4:-1:-4", [4, 0], "4:-4:-1"),
        ("-4:4:1", list(range(-4, 5)), None),
        ("-6:2:4", [-6, -2, 2], None),
        ("0:5:2", [0, 2, 4], None),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3], None),
        ("3:3", [3], None),
    ],
)
def test_a_range_in_matlabs_order_gets_its_right_spelling(text, values, advice):
    found, said = levels(text)
    assert found == values
    if advice:
        assert said.endswith(f"write {advice}")
    else:
        assert not said


@pytest.mark.parametrize(
    ("text", "advice"),
    [("0:2:8", "write 0:8:2"), ("1:0.5:3", "write 1:3:0.5"), ("10:-2:0", "write 10:0:-2"), ("5:1", "as in 0:8:2")],
)
def test_so_does_one_that_is_refused(text, advice):
    with pytest.raises(click.BadParameter, match=f"{advice}$"):
        levels(text)


@pytest.mark.parametrize(
    ("text", "number"),
    [("1e3", 1000), ("2.5E+4", 25000), ("10.0", 10), ("1_000", 1000), ("-1", -1), (str(2**63 - 1), 2**63 - 1)],
)
def test_whole_numbers(text, number):
    assert WHOLE.convert(text, None, None) == number


@pytest.mark.parametrize("text", ["1.5", "1e-3", "nan", "snan", "inf", "1e999999999", "1,000", "many", ""])
def test_other_numbers(text):
    with pytest.raises(click.BadParameter, match="no whole number"):
        WHOLE.convert(text, None, None)


def test_a_sweep_takes_them_all(cli):
    Path("shifts.txt").write_text("0 1 -1 2\n2 -1 0 1\n")
    ran = cli("ber awgn --code shifts.txt --block-size 3 --decoders peak --snr-db -4:1:4 --words 1e1 --out f.csv")
    assert "warning" in ran.err and "write -4:4:1" in ran.err
    points = load_results("f.csv").points
    assert [(point.snr_db, point.n, point.words) for point in points] == [(-4, 12, 10), (0, 12, 10)]


def test_every_way_to_name_a_code_can_say_how_to_read_it(cli):
    Path("turned.txt").write_text("0 2\n1 -1\n-1 0\n2 1\n")
    Path("told.toml").write_text('kind = "awgn"\ncode = "turned.txt"\ntranspose = true\nblock_size = 3\n')
    Path("untold.toml").write_text('kind = "awgn"\ncode = "turned.txt"\n')
    np.save("y.npy", np.ones(12))
    assert json.loads(cli("code turned.txt --transpose --block-size 3 --json").out)["k"] == 6
    flags = "--transpose --block-size 3"
    for system in ("told.toml", f"untold.toml {flags}", f"awgn --code turned.txt {flags}"):
        assert cli(f"decode {system} --input y.npy --out o.npz --decoder peak").status == 0
    assert load_system("told.toml", code="hamming-7-4").code.n == 7
    assert load_system("told.toml", block_size=5).code.n == 20
    assert load_system("heat-demo").replace(code="turned.txt", transpose=True, block_size=3).code.n == 12
    assert cli("code hamming-7-4 --transpose").refused("a code's name")
    assert cli("code turned.txt --block-size 0").refused("block_size is 0")
