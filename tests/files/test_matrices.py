import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from files.writers import WRITERS, alist, spmat
from pdecode import load_code, load_system

H = load_code("hamming-7-4").H.toarray()


@pytest.mark.filterwarnings("ignore:.*taking")
@pytest.mark.parametrize("name", WRITERS)
@given(arrays(int, st.tuples(st.integers(1, 4), st.integers(4, 7)), elements=st.integers(0, 1), fill=st.nothing()))
def test_round_trips(tmp_path, name, matrix):
    WRITERS[name](tmp_path / name, matrix)
    assert np.array_equal(load_code(tmp_path / name).H.toarray(), matrix)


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
        ("h.dec", spmat(H).replace("3 5 6 7", "3 5 6 9"), "line 7: row 3 repeats an index or has one outside 1 to 7"),
        ("h.txt", spmat(H)[:-8], "before the end of row 3"),
        ("h.txt", "G,1,0,1\n,0,1,1\nH,1,1,0\n,0,1,1", "line 3: 'H'"),
        ("h.csv", "a,b,c\n1,,1\n1,,0", "line 2: an empty cell"),
        ("h.csv", "i,a,b,c\n,2,0,3\n1,1,0,2\n2,0,4,1", "line 2: an empty cell"),
        ("h.txt", "O 1 1", "line 1: 'O'"),
        ("h.txt", "c1,1,0,1\nc2,O,0,1", "line 2: 'O'"),
        ("h.txt", "1 0 1\n\n1 2 0", "line 3: H is not binary"),
        ("h.txt", "1 0 1\n1 0", "line 2 has 2 values"),
        ("h.txt", "1 O 1\n1 0 0", "line 1: 'O'"),
        ("h.txt", "1 0 l0 1\n1 0 0", "line 1"),
        ("h.csv", "1,,1\n1,0,0", "line 1: an empty cell"),
        ("h.csv", ",1,1\n1,0,0", "line 1: an empty cell"),
        ("h.txt", "1 0\n0 1\n1 1", "pass --transpose"),
        (
            "h.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1\n1 1",
            "line 4: entry (1, 1) is repeated",
        ),
        ("h.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1", "promises 2"),
        ("h.qc", "2 1 3\n0 1\n1 0", "puncturing"),
        ("h.mat", "Octave-1-L\0\1", "save -v7"),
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
    assert load_system("heat", code=outside / "codes" / name).code.n == facts[1]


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


def test_an_alist_that_lists_its_rows_first(cli, tmp_path):
    (tmp_path / "rows.alist").write_text(alist(H.T))
    (tmp_path / "usual.alist").write_text(alist(H))
    assert np.array_equal(load_code("rows.alist", transpose=True).H.toarray(), H)
    assert cli("code rows.alist").refused("7 × 3", "pass --transpose")
    assert cli("code usual.alist --transpose").refused("leave out --transpose")


def test_a_matrix_too_dense_to_encode_is_named(cli, tmp_path):
    shifts = np.random.default_rng(0).integers(0, 8000, (4, 8))
    np.savetxt(tmp_path / "long.qc", shifts, "%d", header="8 4 8000", comments="")
    assert cli("code long.qc --transpose").refused("long.qc", "too dense", "leave out --transpose")
    np.savetxt(tmp_path / "long.qc", np.tile(shifts, (2, 2)) * np.arange(16), "%d", header="16 8 8000", comments="")
    assert cli("code long.qc").refused("long.qc: H is too dense to encode")


@pytest.mark.parametrize(
    ("line", "facts"),
    [
        ("pasted.txt", [7, 4, 3]),
        ("octave-text.mat", [7, 4, 3]),
        ("unsigned.mtx", [7, 4, 3]),
        ("struct-and-vector.mat", [7, 4, 3]),
        ("rows-first.alist --transpose", [7, 4, 3]),
        ("shifts.txt --block-size 3", [12, 6, 6]),
        ("spmat.dec", [7, 4, 3]),
        ("header-in-brackets.m", [7, 4, 3]),
        ("shifts-index-header.csv --block-size 5", [30, 16, 15]),
    ],
)
def test_awkward_files(cli, outside, line, facts):
    name, *flags = line.split()
    found = json.loads(cli("code --json", outside / "awkward" / name, *flags).out)
    assert [found[key] for key in ("n", "k", "rows")] == facts


def test_shifts_from_one(cli, outside, tmp_path):
    path = outside / "awkward" / "shifts-zero-empty.txt"
    assert "--shifts-from 1" in cli("code --block-size 5", path).err
    ran = cli("code --json --block-size 5 --shifts-from 1", path)
    assert ([json.loads(ran.out)[key] for key in ("k", "ones")], ran.err) == ([16, 60], "")


def test_options_for_a_code_file_work_wherever_a_code_is_named(cli, tmp_path):
    (tmp_path / "b.txt").write_text("1 3 0 2 1\n2 0 1 3 1\n")
    (tmp_path / "plain.txt").write_text("2 -1 1 0\n-1 0 2 0\n")
    (tmp_path / "y.txt").write_text("1 " * 12)
    keys = {"block_size": 3, "shifts_from": 1, "index_column": True}
    settings = [f"{key}={json.dumps(value)}" for key, value in keys.items()]
    (tmp_path / "s.toml").write_text("\n".join(['kind = "awgn"', 'code = "b.txt"', *settings]))
    expected = load_code("plain.txt", block_size=3).H
    for code in (
        load_code("b.txt", **keys),
        load_system("s.toml").code,
        load_system("awgn", code="b.txt", **keys).code,
    ):
        assert (expected != code.H).nnz == 0
    for flags in ("--block-size 3 --shifts-from 1 --index-column", " ".join(f"--set {each}" for each in settings)):
        ran = cli(f"decode awgn --code b.txt {flags} --decoder peak --input y.txt --out o.npz")
        assert (ran.status, "warning" in ran.err) == (0, False)
    assert cli("code b.txt --shifts-from 1").refused("--block-size")
    assert cli("code plain.txt --block-size 3 --shifts-from 1").refused("has the shift -1")
    assert cli("code b.txt --block-size 3 --shifts-from 2").refused("from 0 to 1")
