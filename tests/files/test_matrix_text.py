"""H as scripts spell it, and as sessions print it."""

import json
import pprint
import warnings

import numpy as np
import pytest
import scipy.sparse

from pdecode import InputError, load_code

H = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
WIDE = load_code("bch-63-51").H.toarray()  # NumPy wraps its rows


def rows(cells=" ", between="\n", matrix=H, form="{}"):
    return between.join(form.format(cells.join(map(str, row)), i=i) for i, row in enumerate(matrix))


def entries(form, base):
    return "".join(form.format(i + base, j + base) for j, i in np.argwhere(H.T))


def triples():
    return ", ".join(str((np.nonzero(H.T)[axis] + 1).tolist()) for axis in (1, 0)) + f", {[1] * 12}"


G = "[1 0 0 0 1 1 0; 0 1 0 0 1 0 1; 0 0 1 0 0 1 1; 0 0 0 1 1 1 1]"
BELOW, NESTED = ";\n     ", "],\n    ["
TEXTS = {
    "matlab": f"Hmat = [{rows(' ', BELOW)}];",
    "matlab, one line": f"H=[{rows(' ', ';')}]",
    "matlab, no name": f"[{rows(', ', '; ')}]",
    "matlab, line ends": f"parity_check_matrix = [{rows()}]",
    "matlab, brackets apart": f"H = [\n{rows(' ', BELOW)};\n];",
    "matlab, continued": "H = [ ...\n" + rows(" ", "; ...\n") + " ...\n];",
    "matlab, a continued row": "H = [1 1 0 1 ...\n 1 0 0; 1 0 1 1 0 1 0; 0 1 1 1 0 0 1];",
    "matlab, comments": "% [7, 4]\nH = [" + rows(form="{}  % check [{i}]") + "\n]; % that's it",
    "matlab, typed": f"H = sparse(logical([{rows(' ', BELOW)}]));",
    "matlab, transposed": f"H = [{rows(' ', BELOW, H.T)}]';",
    "matlab, rows in brackets": f"H = [[{rows(' ', ']; [')}]];",
    "matlab, script": f"clear all;\nn = 7; k = 4; H = [{rows(' ', BELOW)}];\nG = {G};\nH = sparse(H);\ndisp(H)\n",
    "matlab, function": f"function H = checks()\n  H = [{rows(' ', BELOW)}];\nend\n",
    "matlab, truth": f"[{rows(' ', ';', np.where(H, 'true', 'false'))}]",
    "matlab, display": f">> H\n\nH =\n\n{rows('     ')}\n\n>> ",
    "matlab, echo": f">> H = [{rows(' ', '; ')}]\n\nH =\n\n{rows('     ')}\n",
    "matlab, logical": f"ans =\n\n  3×7 logical array\n\n{rows('   ')}\n",
    "matlab, live script": f"H = 3×7\n{rows('   ')}\n",
    "matlab, more displays": f"n =\n\n 7\n\nmsg =\n\n 1 0 1 1\n\nH =\n\n{rows('   ')}\n\nk = 4\n",
    "matlab, pages": f"H =\n Columns 1 through 6\n\n{rows(matrix=H[:, :6])}\n\n Column 7\n\n{rows(matrix=H[:, 6:])}",
    "matlab, sparse": "H =\n\n" + entries("   ({},{})        1\n", 1),
    "octave, pages": f" Columns 1 through 5:\n{rows(matrix=H[:, :5])}\n Columns 6 and 7:\n{rows(matrix=H[:, 5:])}",
    "octave, sparse": "S =\n\nCompressed Column Sparse (rows = 3, cols = 7, nnz = 12 [57%])\n\n"
    + entries("  ({}, {}) -> 1\n", 1),
    "python": f"import numpy as np\n\nH = np.array([[{rows(', ', NESTED)}]], dtype=np.uint8)\nprint(H)",
    "python, formatted": f"H: np.ndarray = np.array(\n    [\n    [{rows(', ', NESTED)}],\n    ],\n    int,\n)",
    "python, in two steps": f"checks = {H.tolist()}\nH = np.array(checks, dtype=int)",
    "python, tuples": f"H = {tuple(map(tuple, H.tolist()))}",
    "python, list of tuples": str(list(map(tuple, H.tolist()))),
    "python, list of arrays": str(list(H)),
    "python, numpy scalars": str([list(row) for row in H]),
    "python, transposed": f"self.H = np.array({H.T.tolist()}).T",
    "python, string": f'H = np.matrix("{rows(" ", "; ")}")',
    "python, session": ">>> H = np.array([[" + rows(", ", "],\n...     [") + f"]])\n>>> H\n{H!r}\n>>> ",
    "python, notebook": f"In [3]: H\nOut[3]: \n{H!r}",
    "python, row by row": f"H =\n{rows(', ', form='[{}]')}",
    "python, named by print": f"Parity-check matrix: {H}",
    "python, under its shape": f"{H.shape}\n{H}",
    "scipy": str(scipy.sparse.csr_array(H)),
    "scipy, older": entries("  ({}, {})\t1\n", 0),
    "pandas": f"   0  1  2  3  4  5  6\n{rows('  ', form='{i}  {}')}",
    "pandas, names": f"   a  b  c  d  e  f  g\n{rows('  ', form='{i}  {}')}",
    "pandas, twice saved": f",Unnamed: 0,0,1,2,3,4,5,6\n{rows(',', form='{i},{i},{}')}",
    "pandas, named index": f"check,a,b,c,d,e,f,g\n{rows(',', form='{i},{}')}",
    "labelled rows": rows(",", form="c{i},{}"),
    "spreadsheet, truth": rows(";", matrix=np.where(H, "TRUE", "FALSE")),
    "julia": f"const H = Bool[{rows(' ', '; ')}]",
    "julia, typed": f"H::Matrix{{Int}} = BitMatrix([{rows()}])",
    "julia, bytes": f"UInt8[{rows(' ', '; ', np.where(H, '0x01', '0x00'))}]",
    "julia, display": f"julia> H\n3×7 Matrix{{Int64}}:\n{rows('  ')}\n\njulia> ",
    "julia, echo": f"julia> H = [{rows(' ', '; ')}]\n3×7 Matrix{{Int64}}:\n{rows('  ')}",
    "julia, sparse": "3×7 SparseMatrixCSC{Int64, Int64} with 12 stored entries:\n"
    + rows("  ", matrix=np.where(H, "1", "⋅")),
    "julia, sparse shown": f"H = sparse({triples()}, 3, 7)",
    "markdown": f"```\n{rows()}\n```",
    "brackets under a header": f"0 1 2 3 4 5 6\n[{rows()}]",
    "a header in brackets": f"H = [{','.join('abcdefg')}\n{rows(',')}]",
    "a header in brackets, apart": f"H = [\nc1 c2 c3 c4 c5 c6 c7;\n{rows(' ', BELOW)}\n];",
    "an indexed header in brackets": f"H = [{' '.join(f'x({j})' for j in range(1, 8))}\n{rows()}];",
    "numbers in brackets": f"H = [\n1 2 3 4 5 6 7\n{rows()}\n];",
    "semicolons in brackets": f"H = [\n{rows(';')}\n];",
    "braces": f"H = {{{{{rows(',', '},{')}}}}}",
    "name beside the first row": f"H = {rows()}",
    **{f"size {size}": f"{size}\n{rows()}" for size in ("3 7", "7 3", "7 4", "3 x 7", "3x7", "3×7", "3 7 12")},
    "size, csv": f"3,7,,,,,\n{rows(',')}",
    "size, packed": f"Hamming code\n3 7\n{rows('')}",
    "size, displayed": f">> size(H)\nans =\n 3 7\n>> H\nH =\n{rows()}",
    "size, literal": f"3 7\nH = [{rows(' ', BELOW)}];",
    "size, named": f"size = [3 7]\n{rows()}",
    **{
        f"title {title}": f"{title}\n{rows()}"
        for title in ("[7,4] Hamming code", "Code: [7,4,3] Hamming", "n = 7, k = 4", "H = parity checks", "H:")
    },
}


def load(tmp_path, text, name="h.txt", **options):
    (tmp_path / name).write_text(text, "utf-8")
    with warnings.catch_warnings(record=True, action="always") as said:
        return load_code(tmp_path / name, **options).H.toarray(), " ".join(str(each.message) for each in said)


@pytest.mark.parametrize("name", TEXTS)
def test_read_whole_and_without_a_word(tmp_path, name):
    found, said = load(tmp_path, TEXTS[name])
    assert (found.tolist(), said) == (H.tolist(), "")


@pytest.mark.parametrize("matrix", [H, WIDE, H[:1], H[1:]], ids=["small", "wide", "one row", "two rows"])
@pytest.mark.parametrize("kind", [int, float, bool, np.uint8])
@pytest.mark.parametrize("name", ["", "H = "])
def test_what_python_prints(tmp_path, matrix, kind, name):
    array = matrix.astype(kind)
    listed = array.tolist()
    for text in (str(array), repr(array), str(listed), pprint.pformat(listed), json.dumps(listed, indent=1)):
        assert load(tmp_path, name + text)[0].tolist() == matrix.tolist(), text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"G = [{rows(' ', BELOW)}];", "taking 'G' as H; G is usually a generator"),
        (f"msg = [1 0 1 1];\nchecks = [{rows(' ', BELOW)}];", "taking 'checks' as H"),
        ("a,b,c,d,e,f,g,h\n" + rows(",", form="{},"), "its column 'h' is empty"),
        (rows(",", form="{i},{}"), "first column counts the rows"),
        (f"H = [ Hamming\n{rows()}];", "'Hamming' is taken for a title"),
        (f"H = [\nHamming (7,4) checks\n{rows(',')}\n];", "is taken for a title"),
    ],
)
def test_read_with_a_word(tmp_path, text, words):
    found, said = load(tmp_path, text)
    assert found.tolist() == H.tolist()
    assert words in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"H = [{rows(' ', BELOW)}", "line 1: the bracket that opens here is not closed"),
        ("H = [[O 1 0]; [1 0 1]; [0 1 1]];", "line 1"),
        (f"H = 1O{rows()[2:]}", "line 1"),
        (f"checks: {H}".replace("[[1", "[[O"), "line 1"),
        ("H = [1 1 0;\n1 0];", "its row 2 has 2 values"),
        ("H = [1 1 0;\n1 O 1];", "'O' is not"),
        (f"H = [{rows(' ', BELOW)}];\nH(1, 2) = 0;", "line 4 computes H"),
        (f"H = [{rows(' ', BELOW)}];\nH = H(:, end:-1:1);", "line 4 computes H"),
        (f"H = [{rows(' ', BELOW)}];\nH = {G};", "more than one matrix called H"),
        (f"A = [{rows(' ', BELOW)}];\nB = {G};", "'A' .3 × 7., 'B' .4 × 7."),
        ("P = [1 1 0; 0 1 1];\nH = [P eye(2)];", "line 2 computes H"),
        ("P = [1 1 0; 0 1 1];\nHmat = [P eye(2)];", "line 2 computes Hmat"),
        ("H = [eye(2), [\n1 1 0\n0 1 1\n]];", "line 1"),
        ("H = [[1 1 0; 0 1 1], eye(2)];", "line 1"),
        ("H = [[1 1 0; 0 1 1] [1 0; 0 1]];", "joined from parts"),
        (f"top = [1 0 0]; bottom = [0 0 1 1];\nH = [top bottom\n{rows()}];", "line 2"),
        (f"H = [ones(1, 7)\n{rows()}];", "line 1"),
        (f"H = [first;\n{rows(' ', BELOW)}];", "line 1"),
        ("H = [[1, 1, 0] [0, 1, 1]]", "joined from parts"),
        (f"H = np.array({H.ravel().tolist()}).reshape(3, 7)", "line 1"),
        (f"H = 1 - [{rows(' ', BELOW)}];", "formula"),
        (f"H = [{rows(' ', BELOW)}] == 0;", "formula"),
        (f"return decode([[{rows(', ', NESTED)}]]", "line 1|more than one"),
        (f"the first row is {rows()}", "line 1"),
        (f"H = [{rows(' ', ';', H[:2])}];\n{rows(matrix=H[2:])}", "outside its named matrices"),
        (str(np.eye(40, dtype=int)), "left out"),
        (str(np.ones((400, 3), int)), "left out"),
        (f"4 7\n{rows()}", "line 1 gives the size 4 × 7"),
        (f"4×7 Matrix{{Int64}}:\n{rows()}", "caption says 4 × 7"),
        (f"Columns 8 through 14\n{rows()}", "do not fit their heading"),
        (str(scipy.sparse.csr_array(WIDE)), "save the whole matrix"),
        ("0 1 -1 2\n2 -1 0 1", "circulant shifts; give the block size"),
        ("0 - 1 2\n2 0 - 1", "circulant shifts; give the block size"),
        ("0 0 0 0\n0 1 2 3\n0 2 4 1", "--block-size"),
        ("1 -1 1\n-1 1 1", "line 1: H is not binary"),
        ("1 2 4 5\n1 3 4 6\n2 3 4 7", "each row's indices"),
        ("0 1 3 4\n0 2 3\n1 2 3 6", "each row's indices"),
        ("3 7\n1 2 4 5\n1 3 4 6\n2 3 4 7", "each row's indices"),
        ("7 3\n1 2\n1 3\n2 3\n1 2 3\n1\n2\n3", "each row's indices"),
        ("0: 0 1 3 4\n1: 0 2 3 5\n2: 1 2 3 6", "each row's indices"),
        ("checks = [[0, 1, 3, 4], [0, 2, 3], [1, 2, 3, 6]]", "each row's indices"),
    ],
    ids=lambda value: value[:25],
)
def test_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, text)


PYTHON, JULIA = f"H = np.array({H.tolist()})", f"H = [{rows(' ', '; ')}]"


@pytest.mark.parametrize(
    "script",
    [
        *(
            f"{PYTHON}\n{statement}"
            for statement in (
                "del H[0]",
                "np.fill_diagonal(H, 0)",
                "np.fill_diagonal(\n    H,\n    0,\n)",
                "last = H.pop()",
                "print(H[0].reverse())",
                "H.append([1, 0, 1, 1, 0, 0, 1])",
                "H.sort()",
                "H.shape = (7, 3)",
                "H <<= 1",
                "G, H = H, G",
                "np.sum(other, out=H)",
                "for i in range(3): H[i % 3, i] = 0",
                "for row in H:\n    row[0] = 0",
                "for i, row in enumerate(H):\n    shuffle(row)",
                "A = H\nA[0, 0] = 0",
                "A = H.T\nB = A[0]\nB *= 0",
                "exec('H[0] = 0')",
                ">>> rng.shuffle(H)",
                "from other import H",
                "A = H.astype(int, copy=False)\nA[0, 0] = 0",
                "A = np.array(H, copy=False)\nA[0, 0] = 0",
            )
        ),
        *(f"H = {H.tolist()}\nA = {shallow}\nA[0][0] = 0" for shallow in ("H.copy()", "copy.copy(H)", "H[:]")),
        f"H = {H.tolist()}\nmax(H).reverse()",
        f"def mend():\n    H[0, 0] = 0\n\n{PYTHON}\nmend()",
        *(
            f"{JULIA}{statement}"
            for statement in (
                "\nreverse!(H, dims=2)",
                "; H |> reverse!",
                "\nH .⊻= 1",
                "\n@. H = 1 - H",
                "\nview(H, 1, :) .= 0",
                "\nshort && (H[1, 1] = 0)",
                "\nmend([1; 2], H)",
                ";\nif short, H(1, :) = []; end",
                ";\n[G, H] = deal(1, 2);",
                ";\nload other.mat",
                ";\nassignin('base', 'H', 1)",
            )
        ),
    ],
    ids=lambda script: script[-25:],
)
def test_a_script_that_may_change_h_is_refused(tmp_path, script):
    with pytest.raises(InputError, match=r"line \d"):
        load(tmp_path, script)


@pytest.mark.parametrize(
    ("name", "script"),
    [
        ("h.py", "m, n = H.shape\nx = rng.integers(2, size=n)\nprint('H =', H, f'{H.sum()} ones')"),
        ("h.py", "s = H @ encode(x) % 2\ns[0] = 1\nassert not (H @ c % 2).any()"),
        ("h.py", "np.save('H.npy', H)\nplt.spy(H, markersize=2)\nplt.show()\nrank = np.linalg.matrix_rank(H)"),
        ("h.py", "for row in H:\n    print(row)\nP = H[:, :4]\nH = np.asarray(H)\nH"),
        ("h.py", "A = H.copy()\nA[0, 0] = 0\nB = np.array(H)\nshuffle(B)\nif H[0, 0] == 1:\n    k = 4"),
        ("h.py", "def syndrome(c):\n    return H @ c % 2\nprint(syndrome(c))"),
        ("h.jl", "m, n = size(H)\nprintln(sum(H, dims=1))\n@show H\ns = mod.(H * c, 2)\nreverse!(s)"),
        ("h.txt", "m = size(H, 1), n = size(H, 2)\nA = H; A(1, 1) = 0;\nsave H.mat H\ndisp(H(1, :)) % H(1) = 0"),
        ("h.txt", "This matrix H has rank 3, as in the paper."),
        ("h.m", "decoder = comm.LDPCDecoder(H);\nG = generator(H');\nfprintf('H(1) = %d', H(1));"),
    ],
    ids=lambda value: value[:20],
)
def test_harmless_statements(tmp_path, name, script):
    found, said = load(tmp_path, f"{PYTHON if name == 'h.py' else JULIA}\n{script}", name)
    assert (found.tolist(), said) == (H.tolist(), "")


def circulants(shifts, size):
    return np.block([[np.roll(np.eye(size), shift, 1) * (shift >= 0) for shift in row] for row in shifts]).tolist()


SHIFTS = [[0, 1, -1, 2], [2, -1, 0, 1]]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("h.txt", rows(matrix=SHIFTS)),
        ("bare.qc", rows(matrix=SHIFTS)),
        ("h.qc", f"4 2 3\n{rows(matrix=SHIFTS)}"),
        ("sizes.txt", f"4 2 3\n{rows(matrix=SHIFTS)}"),
        ("size.txt", f"2 4\n{rows(matrix=SHIFTS)}"),
        ("dashes.txt", "Rate 1/2 - Z = 3\n0 1 - 2\n2 – 0 1"),
        ("h.csv", f"0,1,2,3\n{rows(',', matrix=SHIFTS)}"),
        ("h.m", f"B = [{rows(' ', BELOW, SHIFTS)}];"),
        ("index.csv", f"i,c0,c1,c2,c3\n{rows(',', matrix=SHIFTS, form='{i},{}')}"),
        ("index.txt", f"layer a b c d\n{rows(matrix=SHIFTS, form='{i} {}')}"),
        ("h.py", repr(np.array(SHIFTS))),
    ],
)
def test_shift_tables(tmp_path, name, text):
    found, said = load(tmp_path, text, name, block_size=3)
    assert (found.tolist(), said) == (circulants(SHIFTS, 3), "")


def test_an_unnamed_column_that_counts_is_left_to_the_user(tmp_path):
    text, whole = rows(matrix=SHIFTS, form="{i} {}"), [[i, *row] for i, row in enumerate(SHIFTS)]
    found, said = load(tmp_path, text, block_size=3)
    assert found.tolist() == circulants(whole, 3) and "--index-column" in said
    for index_column, shifts in {True: SHIFTS, False: whole}.items():
        found, said = load(tmp_path, text, block_size=3, index_column=index_column)
        assert (found.tolist(), said) == (circulants(shifts, 3), "")


def test_other_columns_that_may_be_an_index_are_named(tmp_path):
    three_rows = [*SHIFTS, [1, 1, 2, -1]]
    assert "last column counts" in load(tmp_path, rows(matrix=three_rows, form="{} {i}"), block_size=3)[1]
    assert "last column counts" in load(tmp_path, "c0,c1,c2,row\n1,-1,2,0\n2,0,1,1", block_size=3)[1]
    assert load(tmp_path, "i,c0,c1,c2,c3\n0,0,1,-1,2", block_size=3)[0].tolist() == circulants(SHIFTS[:1], 3)
    for short in H[:1], H[:2]:
        text = "i,c1,c2,c3,c4,c5,c6,c7\n" + rows(",", matrix=short, form="{i},{}")
        assert "--index-column" in load(tmp_path, text)[1]
        assert load(tmp_path, text, index_column=True)[0].tolist() == short.tolist()


def test_a_square_matrix_of_lists_is_read_by_its_name_or_with_a_word(tmp_path):
    text, square = "3 3\n2 2\n2 2 2\n2 2 2\n1 2\n2 3\n1 3", [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    for name in "h.dec", "h.spmat":
        found, said = load(tmp_path, text, name)
        assert (found.tolist(), said) == (square, "")
    assert "--transpose" in load(tmp_path, text)[1]
    assert load(tmp_path, text, transpose=True)[0].tolist() == square


def test_many_zeros_and_no_empty_block_are_left_to_the_user(tmp_path):
    shifts = np.array([[1, 0, 2, 2], [0, 2, 1, 0]])
    assert "--shifts-from 1" in load(tmp_path, rows(matrix=shifts), block_size=3)[1]
    assert load(tmp_path, "1 0 2 2\n1 2 1 1", block_size=3)[1] == ""
    for first in (0, 1):
        found, said = load(tmp_path, rows(matrix=shifts), block_size=3, shifts_from=first)
        assert (found.tolist(), said) == (circulants(shifts - first, 3), "")


@pytest.mark.parametrize("shape", [(0, 3), (3, 0)])
def test_an_empty_table_of_shifts_is_refused(tmp_path, shape):
    np.save(tmp_path / "b.npy", np.zeros(shape, int))
    with pytest.raises(InputError, match="empty"):
        load_code(tmp_path / "b.npy", block_size=3)


def test_shift_tables_of_other_kinds(tmp_path):
    found, said = load(tmp_path, "250 69 -1\n2 -1 0", block_size=4)
    assert found.tolist() == circulants([[2, 1, -1], [2, -1, 0]], 4)
    assert "modulo" in said
    found, said = load(tmp_path, "0 1 2 3\n0 2 4 1", block_size=5)
    assert found.tolist() == circulants([[0, 1, 2, 3], [0, 2, 4, 1]], 5)
    assert "read as shifts" in said
    np.save(tmp_path / "b.npy", SHIFTS)
    assert load_code(tmp_path / "b.npy", block_size=3).H.toarray().tolist() == circulants(SHIFTS, 3)
    for text, words in [("0 -2 1 1", "column 2 has the shift -2"), ("0 1.5 1 1", "1.5"), ("4 1 5\n0 1 -1 2", "size 5")]:
        with pytest.raises(InputError, match=words):
            load(tmp_path, text, block_size=3)


@pytest.mark.parametrize("above", ["n = 4, k = 2, rate = 1/2", "Parity check matrix", "bit 0 bit 1 bit 2 bit 3"])
@pytest.mark.parametrize("mark", [" ", ","])
def test_a_title_does_not_turn_the_first_column_into_an_index(tmp_path, above, mark):
    matrix = [[0, 1, 0, 1], [1, 0, 1, 1]]
    assert load(tmp_path, f"{above}\n{rows(mark, matrix=matrix)}")[0].tolist() == matrix
