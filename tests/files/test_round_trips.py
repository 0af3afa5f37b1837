"""What is written in a form that we accept reads back the same, or is refused. It is seldom refused."""

import warnings
from random import Random

import numpy as np
import pytest

from files.layouts import matrix_text, waveform_text
from files.test_matrix_text import TEXTS, H, circulants
from pdecode import InputError, load_code, load_received

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]


def share_read(tmp_path, write, files=300):
    """`write` gives a text, what it holds and a way to read it. Fails on the first file that reads as anything else."""
    read = 0
    for seed in range(files):
        random = Random(seed)
        text, written, load = write(random, np.random.default_rng(seed))
        (tmp_path / "f.txt").write_text(text, random.choice(ENCODINGS), newline=random.choice(["\n", "\r\n"]))
        try:
            found = load(tmp_path / "f.txt")
        except InputError:
            continue
        assert found is None or np.array_equal(found, written), text
        read += found is not None
    return read / files


def test_matrices(tmp_path):
    def write(random, rng):
        matrix = rng.integers(0, 2, (random.randint(3, 5), random.randint(5, 9)))
        return matrix_text(random, matrix), matrix, lambda path: load_code(path).H.toarray()

    assert share_read(tmp_path, write) > 0.9


def test_shifts(tmp_path):
    def write(random, rng):
        shifts, first = rng.integers(-1, 7, (random.randint(3, 4), random.randint(5, 8))), random.randint(0, 1)

        def load(path):
            with warnings.catch_warnings(record=True, action="always") as said:
                found = load_code(path, block_size=7, shifts_from=first).H.toarray()
            return None if any("read as shifts" in str(each.message) for each in said) else found

        return matrix_text(random, shifts + first), circulants(shifts, 7), load

    assert share_read(tmp_path, write) > 0.7


@pytest.mark.parametrize("name", ["heat-demo", "nlse"])
@pytest.mark.parametrize("sensors", [8, 24])
def test_waveforms(tmp_path, preset, name, sensors):
    positions = 1 + np.arange(sensors) ** 1.5 / 16
    system = preset(name, sensors=tuple(positions))

    def write(random, rng):
        y = rng.normal(size=(random.randint(1, 3), sensors, 2)).round(4) @ [1, 1j if name == "nlse" else 0]
        return waveform_text(random, y, positions), y, lambda path: load_received(path, system)[0]

    assert share_read(tmp_path, write, 200) > 0.85


def test_scripts_and_printouts(tmp_path):
    """Each text that spells out H's rows one by one is given other rows."""
    spellings = [(text, mark) for text in TEXTS.values() for mark in (" ", ",", ", ", "  ")]
    spellings = [(text, mark) for text, mark in spellings if all(text.count(spelled(row, mark)) == 1 for row in H)]

    def write(random, rng):
        (text, mark), matrix = random.choice(spellings), rng.integers(0, 2, H.shape)
        for i, row in enumerate(H):
            text = text.replace(spelled(row, mark), f"<row {i}>")
        for i, row in enumerate(matrix):
            text = text.replace(f"<row {i}>", spelled(row, mark))
        return text, matrix, lambda path: load_code(path).H.toarray()

    assert share_read(tmp_path, write) > 0.9


def spelled(row, mark):
    return mark.join(map(str, row))
