import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pdecode import InputError, load_code

H = load_code("hamming-7-4").H.toarray()


def alist(H, padded=False):
    sides = [[np.flatnonzero(line) + 1 for line in side] for side in (H.T, H)] if isinstance(H, np.ndarray) else H
    widest = [max(map(len, side)) for side in sides]
    lines = [map(len, sides), widest, *(map(len, side) for side in sides)]
    lines += [[*ones, *[0] * (width - len(ones)) * padded] for side, width in zip(sides, widest) for ones in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


WRITERS = {
    "h.alist": lambda path, H: path.write_text(alist(H)),
    "padded.alist": lambda path, H: path.write_text(alist(H, padded=True)),
    "h.txt": lambda path, H: np.savetxt(path, H),
    "packed.txt": lambda path, H: np.savetxt(path, H, "%d", ""),
    "h.csv": lambda path, H: np.savetxt(path, H, "%d", ","),
    "array.mtx": scipy.io.mmwrite,
    "h.mtx": lambda path, H: scipy.io.mmwrite(path, scipy.sparse.coo_array(H)),
    "h.npy": lambda path, H: np.save(path, np.asfortranarray(H, ">i2")),
    "h.npz": lambda path, H: np.savez_compressed(path, G=H.T, H=H.astype(bool)),
    "csr.npz": lambda path, H: scipy.sparse.save_npz(path, scipy.sparse.csr_array(H), compressed=False),
    "coo.npz": lambda path, H: scipy.sparse.save_npz(path, scipy.sparse.coo_array(H)),
    "h.mat": lambda path, H: scipy.io.savemat(path, {"note": "text", "cell": {"a": 1}, "parity": H}),
    "sparse.mat": lambda path, H: scipy.io.savemat(path, {"H": scipy.sparse.csc_array(H * 1.0)}),
    "zipped.mat": lambda path, H: scipy.io.savemat(path, {"H": scipy.sparse.csc_array(H > 0)}, do_compression=True),
}


@pytest.mark.parametrize("name", WRITERS)
@given(arrays(int, st.tuples(st.integers(1, 4), st.integers(4, 7)), elements=st.integers(0, 1), fill=st.nothing()))
def test_round_trips(tmp_path, name, matrix):
    WRITERS[name](tmp_path / name, matrix)
    assert np.array_equal(load_code(tmp_path / name).H.toarray(), matrix)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.filterwarnings("ignore:.*transposed")
@settings(max_examples=150)
@given(st.data())
def test_a_damaged_file_is_refused_cleanly_or_still_holds_a_matrix(tmp_path, name, data):
    path = tmp_path / name
    WRITERS[name](path, H)
    whole = path.read_bytes()
    at = data.draw(st.integers(0, len(whole) - 1))
    path.write_bytes(
        whole[:at] + data.draw(st.binary(max_size=2)) + whole[at + data.draw(st.sampled_from([1, 2, 9999])) :]
    )
    with suppress(InputError):
        found = load_code(path).H.toarray()
        assert set(found.ravel()) <= {0, 1}
        if name.endswith(".alist") or name == "coo.npz":  # these can tell that they are damaged
            assert np.array_equal(found, H)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r", " \t\n\n"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("h.alist", "# Prüfmatrix\nHamming code 7 4\n" + alist(H, True).replace(" ", "\t")),
        ("unnamed", alist(H)),
        (
            "h.csv",
            "Prüfmatrix, 2024\n;;\nA;b;C;d;e;f;g\n" + "".join(";".join(f"{x},0" for x in row) + "\n" for row in H),
        ),
        ("frame.csv", ",0,1,2,3,4,5,6\n" + "".join(f"{i},{str(row.tolist())[1:-1]}\n" for i, row in enumerate(H))),
    ],
    ids=lambda value: value[:9],
)
def test_text_as_people_save_it(tmp_path, name, text, encoding, end):
    (tmp_path / name).write_bytes(text.replace("\n", end).encode(encoding))
    assert np.array_equal(load_code(tmp_path / name).H.toarray(), H)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("h.alist", alist(H).replace("3 5 6 7", "1 5 6 7"), "halves disagree: only line 14"),
        ("h.alist", alist(H)[:-8], "before the end of row 3"),
        ("h.alist", alist(H) + "1 2", "line 15: there is more data"),
        ("h.alist", "999999999 5\n", "line 1: the code length"),
        ("h.txt", "1 0 1\n\n1 2 0", "line 3: H is not binary"),
        ("h.txt", "1 0 1\n1 0", "line 2 has 2 values"),
        ("h.txt", "1 O 1\n1 0 0", "line 1: 'O'"),
        ("h.txt", "1 0 l0 1\n1 0 0", "line 1"),
        ("h.csv", "1,,1\n1,0,0", "line 1: an empty cell"),
        ("h.csv", ",1,1\n1,0,0", "line 1: an empty cell"),
        ("h.txt", "1 0\n0 1\n1 1", "transposed"),
        (
            "h.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1\n1 1",
            "line 4: entry (1, 1) is repeated",
        ),
        ("h.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1", "promises 2"),
        ("h.qc", "2 1 3\n0 1\n1 0", "puncturing"),
        ("h.mat", "# Created by Octave\n1 0", "save -v7"),
        ("h.txt", "", "no data"),
    ],
)
def test_faults_are_named_with_their_line(cli, tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    assert cli("code", name).refused(name, words)


def test_a_sparse_logical_matrix_saved_by_octave():
    assert load_code(Path(__file__).with_name("octave.mat")).H.toarray().tolist() == [[1, 0, 1], [0, 1, 1]]


def test_quasi_cyclic(tmp_path):
    (tmp_path / "h.qc").write_text("3 1 3\n\n0 1 -1\n")
    assert np.array_equal(
        load_code(tmp_path / "h.qc").H.toarray(), np.hstack([np.eye(3), np.roll(np.eye(3), 1, 1), 0 * np.eye(3)])
    )


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("BCH_N31_K16.txt", [15, 31, 16, 120]),
        ("BCH_N63_K45.txt", [18, 63, 45, 432]),
        ("CCSDS_N128_K64.alist", [64, 128, 64, 512]),
        ("LDPC_N49_K24.alist", [28, 49, 24, 196]),
        ("MACKAY_N96_K48.alist", [48, 96, 48, 288]),
    ],
)
def test_published_files(cli, outside, name, facts):
    found = json.loads(cli("code --json", outside / "codes" / name).out)
    assert [found[key] for key in ("rows", "n", "k", "ones")] == facts
    if name.startswith("BCH"):
        assert (load_code(outside / "codes" / name).H != load_code(f"bch-{facts[1]}-{facts[2]}").H).nnz == 0
    assert cli("ber heat --snr-db 3 --decoders list --words 8 --code", outside / "codes" / name).status == 0


def test_a_matrix_with_the_size_and_shape_of_dvb_s2(tmp_path):
    rng, m = np.random.default_rng(0), 32400
    groups = [rng.choice(m, 8 if i < 36 else 3, replace=False) for i in range(90)]
    columns = (
        [(group + 90 * j) % m + 1 for group in groups for j in range(360)] + [[i, i + 1] for i in range(1, m)] + [[m]]
    )
    rows = [[] for _ in range(m)]
    for j, column in enumerate(columns, 1):
        for i in column:
            rows[i - 1].append(j)
    (tmp_path / "h.alist").write_text(alist([columns, rows]))
    code = load_code(tmp_path / "h.alist")
    assert (code.n, code.k, code.H.nnz) == (64800, 32400, 226799)
    assert not code.syndrome(code.encode(rng.integers(0, 2, (3, code.k)))).any()
