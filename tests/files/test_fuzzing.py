"""A mutated file gives the right result or an InputError, and never another exception."""

import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from files.test_matrix_text import TEXTS, H
from files.test_readings import TABLES, X
from files.writers import WRITERS
from pdecode import InputError, load_code, load_received, load_results, load_system
from pdecode.loading.systems import preset_text
from pdecode.montecarlo.csv_file import CsvFile
from pdecode.paper.published import load_published

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
STORED = Path(__file__).parents[1] / "stored"
PIECES = [
    *(bytes([byte]) for byte in b"\0\xff\n \t,;:=[](){}#%'\".-0127e"),
    *(b"", b"...", b"nan", b"inf", b"1e999", b"1e308", b"1j", b"-1", b"9" * 9, b"9" * 5000, b"\xff" * 4, "²".encode()),
]
EDITS = st.lists(
    st.tuples(st.integers(0, 2**16), st.sampled_from([0, 1, 1, 2, 4, 9999]), st.sampled_from(PIECES)),
    min_size=1,
    max_size=3,
)
# These formats say everything twice, or carry a checksum, so one edit cannot turn them into another matrix.
SELF_CHECKING = ("h.alist", "padded.alist", "coo.npz", "csr.npz", "csc.npz", "dia.npz", "bsr.npz", "zipped.mat")


def mutate(path, data, edits):
    for place, length, piece in edits:
        at = place % (len(data) + 1)
        data = data[:at] + piece + data[at + length :]
    path.write_bytes(data)
    return path


def matrix_or_none(path, **options):
    with suppress(InputError):
        return load_code(path, **options).H.toarray()


@pytest.mark.parametrize("name", WRITERS)
def test_matrix_files(tmp_path, name):
    WRITERS[name](path := tmp_path / name, H)
    data = path.read_bytes()

    @settings(max_examples=40)
    @given(EDITS)
    def check(edits):
        found = matrix_or_none(mutate(path, data, edits))
        if found is not None and name in SELF_CHECKING and len(edits) == 1:
            assert np.array_equal(found, H)

    check()


@settings(max_examples=600)
@given(st.sampled_from(list(TEXTS.values())), EDITS, st.sampled_from([None, None, 3]))
def test_scripts_and_printouts(tmp_path, text, edits, block_size):
    found = matrix_or_none(mutate(tmp_path / "h.txt", text.encode(), edits), block_size=block_size)
    assert found is None or set(found.ravel()) <= {0, 1}


@settings(max_examples=300)
@given(st.sampled_from([text for text in TEXTS.values() if "1 1 0 1 1 0 0" in text]), st.data())
def test_a_slip_in_a_row_never_loses_the_row(tmp_path, text, data):
    row = data.draw(st.sampled_from([" ".join(map(str, row)) for row in H]))
    at, slip = data.draw(st.integers(0, len(row) - 1)), data.draw(st.sampled_from("Ol2x.-?=:"))
    (tmp_path / "h.txt").write_text(text.replace(row, row[:at] + slip + row[at + 1 :]), "utf-8")
    with warnings.catch_warnings(record=True, action="always") as said:
        found = matrix_or_none(tmp_path / "h.txt")
    assert found is None or said or np.array_equal(found, H)


@settings(max_examples=200)
@given(st.sampled_from(["octave-workspace.mat", "h.qc"]), EDITS)
def test_octave_workspaces_and_shifts(tmp_path, name, edits):
    data = b"4 2 3\n0 1 -1 2\n2 -1 0 1\n" if name == "h.qc" else Path(__file__).with_name(name).read_bytes()
    found = matrix_or_none(mutate(tmp_path / name, data, edits))
    assert found is None or set(found.ravel()) <= {0, 1}


@settings(max_examples=400)
@given(st.sampled_from([*TABLES, "mat"]), EDITS, st.sampled_from([None, "rows", "columns"]))
def test_waveforms(tmp_path, preset, name, edits, words_in):
    path = tmp_path / "y"
    if name == "mat":
        scipy.io.savemat(path, {"y": np.ones((2, 5)) * 1j, "s0": np.ones((2, 15))}, appendmat=False)
    data = path.read_bytes() if name == "mat" else TABLES[name][0].encode()
    with suppress(InputError):
        y, s0 = load_received(mutate(path, data, edits), preset("nlse", sensors=tuple(X)), words_in)
        assert y.ndim == 2 and y.shape[1] == len(X) and np.isfinite(y).all()
        assert s0 is None or s0.shape == (len(y), 15)


@settings(max_examples=100)
@given(EDITS)
def test_system_files(tmp_path, edits):
    text = "".join(f"{line.partition('#')[0].strip()}\n" for line in preset_text("heat-demo").splitlines())
    with suppress(InputError):
        system = load_system(mutate(tmp_path / "s.toml", text.encode(), edits))
        assert len(system.positions) == system.code.n


@settings(max_examples=100)
@given(EDITS)
def test_published_points(tmp_path, edits):
    with suppress(InputError):
        points = load_published(mutate(tmp_path / "p.csv", b"figure,decoder,snr_db,ber\n4,gf,2,1e-3\n", edits))
        assert all(0 < point.ber <= 1 for point in points)


@settings(max_examples=300)
@given(st.sampled_from(["interrupted.csv.json", "results-format-2.csv.json"]), EDITS)
def test_saved_results(tmp_path, name, edits):
    with suppress(InputError):
        results = load_results(mutate(tmp_path / name, (STORED / name).read_bytes(), edits))
        assert all(0 <= point.ber <= point.wer <= 1 for point in results.points if point.words)
        assert str(results).startswith("decoder")


@settings(max_examples=200)
@given(EDITS)
def test_a_sweeps_table_is_updated_or_left_alone(tmp_path, edits):
    points, path = load_results(STORED / "results-format-2.csv.json").points, tmp_path / "f.csv"
    CsvFile(path, overwrite=True).write(points)
    edited = mutate(path, path.read_bytes(), edits).read_bytes()
    try:
        CsvFile(path, overwrite=False).write(points)
    except InputError:
        assert path.read_bytes() == edited
    else:
        assert f"{points[0].ber_high:.10g}".encode() in path.read_bytes().replace(b"\0", b"")
