"""Tables of waveforms that hold more than the words."""

import warnings

import numpy as np
import pytest
import scipy.io

from files.writers import save_mat73
from pdecode import InputError, load_received

X = [0.125, 1.0, 2.5, 3.5, 5.0]
Y = np.array([[0.3, -0.4, 0.5, 0.1, -0.2], [0.7, 0.6, -0.8, 0.9, 0.25]])
Z = Y + 1j * Y[::-1, ::-1]
COUNT = list(range(5))


def table(*rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def columns(header, *each, mark=","):
    return header + "\n" + table(*zip(*each), mark=mark)


def labelled(labels, rows):
    return [[label, *row] for label, row in zip(labels, rows)]


TABLES = {
    "I and Q": (columns("I,Q", Z[0].real, Z[0].imag), Z[:1]),
    "Q and I": (columns("Q (V);I (V)", Z[0].imag, Z[0].real, mark=";"), Z[:1]),
    "long names": (columns("In-phase,Quadrature", Z[0].real, Z[0].imag), Z[:1]),
    "functions": (columns("Re(y_i),Im(y_i)", Z[0].real, Z[0].imag), Z[:1]),
    "savetxt": (columns("# imag real", Z[0].imag, Z[0].real, mark=" "), Z[:1]),
    "with positions": (columns("t,yReal,yImag", X, Z[0].real, Z[0].imag), Z[:1]),
    "with index and positions": (columns(",time,re,im", COUNT, X, Z[0].real, Z[0].imag), Z[:1]),
    "pairs": (columns("I1,Q1,I2,Q2", Z[0].real, Z[0].imag, Z[1].real, Z[1].imag), Z),
    "pairs out of order": (columns("re_a,re_b,im_b,im_a", *Z.real, *Z.imag[::-1]), Z),
    "pairs in rows": (table([f"{part}{i}" for i in COUNT for part in "IQ"], *Z.view(float)), Z),
    "halves in rows": (
        table(["", *(f"{part}_{i}" for part in ("re", "im") for i in COUNT)], *labelled("01", np.c_[Z.real, Z.imag])),
        Z,
    ),
    "two headers": (table(["real"] * 5 + ["imag"] * 5, COUNT * 2, *np.c_[Z.real, Z.imag]), Z),
    "rows I and Q": (table(*labelled("IQ", [Z[0].real, Z[0].imag])), Z[:1]),
    "complex, with positions": (columns("", X, *Z), Z),
    "positions above": (table(X, *Y), Y),
    "positions above one word": (table(X, Y[0]), Y[:1]),
    "rounded positions": (table(np.round(X, 1), *Y), Y),
    "positions in another order": (table(X[::-1], *Y[:, ::-1]), Y),
    "positions with a name": (table(*labelled(["x", "first", "second"], [X, *Y])), Y),
    "positions over an index": (table(*labelled(["", 0, 1], [X, *Y])), Y),
    "positions over a named index": (table(*labelled(["word", 1, 2], [X, *Y])), Y),
    "positions beside": (columns("", X, *Y), Y),
    "positions last": (columns("y,x", Y[0], X), Y[:1]),
    "positions as an index": (columns(",0,1", X, *Y), Y),
    "positions as a named index": (columns("x,0,1", X, *Y), Y),
    "a square of words": (table(X, *Y, *Y, Y[0]), np.array([*Y, *Y, Y[0]])),
    "pandas": (table(["", *COUNT], *labelled("01", Y)), Y),
    "pandas, filtered": (table(["", *COUNT], *labelled([3, 8], Y)), Y),
    "pandas, no header": (table(*labelled("01", Y)), Y),
    "pandas, saved twice": (table(["Unnamed: 0", *"abcde"], *labelled("01", Y)), Y),
    "pandas, a series": (columns(",0", COUNT, Y[0]), Y[:1]),
    "pandas, a series with no header": (columns("", COUNT, Y[0]), Y[:1]),
    "numbered samples": (columns("sample,a,b", range(1, 6), *Y), Y),
    "pasted": (f"y = {Z!r}", Z),
    "printed": (str(Z), Z),
}


@pytest.fixture
def load(tmp_path, preset):
    def run(content, words_in=None, name="nlse", **options):
        path = content
        if isinstance(content, str):
            (path := tmp_path / "y.csv").write_text(content)
        system = preset(name, sensors=tuple(X))
        with warnings.catch_warnings(record=True, action="always") as said:
            y, _ = load_received(path, system, words_in, **options)
        return y.tolist(), " ".join(str(each.message) for each in said)

    return run


@pytest.mark.parametrize("name", TABLES)
def test_only_the_words_are_read(load, name):
    text, words = TABLES[name]
    assert load(text, name="nlse" if np.iscomplexobj(words) else "heat-demo") == (words.tolist(), "")


@pytest.mark.parametrize(
    ("text", "words_in", "words", "warning"),
    [
        (columns("", Z[0].real, Z[0].imag), None, Z[:1], "taken as one word's I and Q"),
        (columns("0,1", Z[0].real, Z[0].imag), None, Z[:1], "taken as one word's I and Q"),
        (columns("Time,CH1,CH2", X, Z[0].real, Z[0].imag), None, Z[:1], "taken as one word's I and Q"),
        (columns("I,Q", Z[0].real, Z[0].imag), "columns", Z[:1], ""),
        (columns("0", Y[0]), None, Y[:1], "taken as an index"),
        (columns("t,I", X, Y[0]), None, Y[:1], "all real"),
        (columns("", *Y), "columns", Y, "all real"),
        (columns("t (ps),y", np.multiply(X, 10), Z[0]), None, Z[:1], "from 1.25 to 50 are not those of the sensors"),
        (table(range(0, 10, 2), Z[0]), None, Z[:1], "from 0 to 8 are not those of the sensors"),
        (table(range(0, 10, 2)), None, np.array([range(0, 10, 2)]), "only rises or falls"),
    ],
)
def test_a_guess_is_never_silent(load, text, words_in, words, warning):
    found, said = load(text, words_in=words_in)
    assert found == words.tolist()
    assert warning in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (columns("I,Q,power", *Y, Y[0]), "'power' is neither"),
        (columns("", *Y, *Y), "name real and imaginary parts"),
        (columns("", X, *Y, *Y), "name real and imaginary parts"),
        (table(*Z.view(float)), "name real and imaginary parts"),
        (columns("magnitude,phase", *Y), "name real and imaginary parts"),
    ],
)
def test_parts_that_cannot_be_paired(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)


@pytest.mark.parametrize("save", [scipy.io.savemat, save_mat73])
def test_mat_files(load, tmp_path, save):
    for variables in ({"y": Z, "x": X}, {"I": Z.real, "Q": Z.imag}, {"y": np.c_[X, Z.T]}):
        save(tmp_path / "y.mat", variables)
        assert load(tmp_path / "y.mat") == (Z.tolist(), "")
    save(tmp_path / "y.mat", {"run": {"received": Z, "snr": 3}})
    found, said = load(tmp_path / "y.mat")
    assert found == Z.tolist()
    assert "taking 'run.received' as y" in said


T = np.arange(-2, 3) * 2e-6


@pytest.mark.parametrize("words_in", [None, "columns"])
@pytest.mark.parametrize("name", ["y.csv", "y.npy", "y.npz", "y.mat"])
@pytest.mark.parametrize(
    ("system", "stored", "words"),
    [
        ("heat-demo", [T, Y[0]], Y[:1]),
        ("heat-demo", [T, Y[0], T[::-1], Y[1]], Y),
        ("heat-demo", [Y[0], T + 1], Y[:1]),
        ("nlse", [T, Y[0]], Y[:1]),
        ("nlse", [T, *Z], Z),
    ],
)
def test_times_are_no_word(load, tmp_path, name, words_in, system, stored, words):
    y, path = np.transpose(stored), tmp_path / name
    save = {
        "y.csv": lambda: np.savetxt(path, y, delimiter=","),
        "y.npy": lambda: np.save(path, y),
        "y.npz": lambda: np.savez(path, y=y),
        "y.mat": lambda: scipy.io.savemat(path, {"y": y}),
    }
    save[name]()
    found, said = load(path, words_in, system)
    assert found == words.tolist()
    assert "left out" in said and "--columns" in said


def test_a_variable_of_times_is_no_word(load, tmp_path):
    scipy.io.savemat(tmp_path / "y.mat", {"t": T, "I": Z[0].real, "Q": Z[0].imag})
    assert load(tmp_path / "y.mat") == (Z[:1].tolist(), "")
    scipy.io.savemat(tmp_path / "y.mat", {"time": T, "ch1": Y[0]})
    assert load(tmp_path / "y.mat", name="heat-demo")[0] == Y[:1].tolist()


def test_uneven_times_are_kept_with_a_warning(tmp_path, preset):
    np.save(tmp_path / "y.npy", np.c_[np.geomspace(1e-6, 1, 199), np.cos(np.arange(199))])
    with pytest.warns(UserWarning, match="only rises or falls.*--columns"):
        assert len(load_received(tmp_path / "y.npy", preset("heat-demo"), "columns")[0]) == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (columns("x-axis,1,2", T, *Y), Y),
        (columns("x-axis,2,4\nsecond,Volt,Volt", T, *Y), Y),
        (columns("X,CH1,Start,Increment,\nSequence,Volt,-4e-6,2e-6,", COUNT, Y[0]), Y[:1]),
        (columns("Model,MSO\nScale,1,1\nRecord Length,5,5\nLabel,,\nTIME,CH1,CH2", T, *Y), Y),
        (columns("Points,5\nSample Interval,2e-6", T, Y[0]), Y[:1]),
        (columns("Time (s)  Voltage (V)", T, Y[0], mark="  "), Y[:1]),
        (columns("t,I,Q", T, Y[0], [""] * 5), Y[:1]),
        (columns("Volt", Y[0] / 8).replace(".", ","), Y[:1] / 8),
        (columns("t,y,note", T, Y[0], ["", "clipped", "", "", ""]), Y[:1]),
        (columns("when,y", [f"12:00:0{i}" for i in COUNT], Y[0]), Y[:1]),
        (columns("", *[["Length", "", "Source:", "", ""], [5, "", "CH1", "", ""], [""] * 5, T, Y[0]] * 2), Y[[0, 0]]),
        (columns("", ["Length", *[""] * 4], [5, *[""] * 4], [""] * 5, T, Y[0]) + "Scale,0.5\nLabel,,\n", Y[:1]),
    ],
)
def test_exports(load, text, words):
    assert load(text, name="heat-demo")[0] == words.tolist()


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (columns("t,CH1,CH2\ns,V,V", T, *Y), {"columns": "ch2"}, Y[1:]),
        (columns("t,a,unit,b", T, Y[0], "VVVVV", Y[1]), {"columns": "4,2", "words_in": "columns"}, Y[::-1]),
        (table(*np.c_[[8, 3], Y, [7, 7]]), {"columns": "2-6"}, Y),
        (f"y = {np.c_[[8, 3], Y].tolist()}", {"columns": "2-"}, Y),
        (columns("5,2e-6\nx,y", X, Y[0]), {"skip_lines": 1}, Y[:1]),
    ],
)
def test_the_user_can_say_where_the_words_are(load, text, options, words):
    assert load(text, name="heat-demo", **options) == (words.tolist(), "")


def test_a_chosen_ramp_is_a_word(load):
    assert load(columns("", T, Y[0]), "columns", "heat-demo", columns="1-")[0] == [T.tolist(), Y[0].tolist()]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        *((columns("t,y,y", T, *Y), {"columns": bad}, "allowed: 1 to 3") for bad in ("0", "4", "3-2", "z", "y", "")),
        (columns("t,y", T, Y[0]), {"columns": [1]}, "allowed: text"),
        (columns("t,y,z", T, Y[0], [1, "", 3, 4, ""]), {}, "line 3 has 2 values"),
        (columns("5,2e-6\nx,y", X, Y[0]), {}, "line 2: 'x' is not a number.*--skip-lines"),
        (columns("t,y", T, [""] * 5), {}, "the axis 't', but no readings"),
        (table(["NA", *Y[0, 1:]], Y[1]), {}, "line 1: 'NA'"),
        (table(Y[0], "abcde", Y[1]), {}, "line 2: 'a'"),
    ],
)
def test_what_cannot_be_explained_is_refused(load, text, options, words):
    with pytest.raises(InputError, match=words):
        load(text, name="heat-demo", **options)


@pytest.mark.parametrize(("name", "changes"), [("link", {}), ("nlse", {"modulation": "qpsk", "code": "ldpc-24-11"})])
def test_links_and_qpsk(tmp_path, preset, name, changes):
    system = preset(name, **changes)
    parts = np.random.default_rng(0).normal(size=(len(system.layout.sensors.positions), 2))
    np.savetxt(tmp_path / "y.csv", np.c_[np.arange(len(parts)) / 42.8e9, parts], delimiter=",", header="t,I,Q")
    with pytest.warns(UserWarning, match="left out"):
        assert np.array_equal(load_received(tmp_path / "y.csv", system)[0], [parts @ [1, 1j]])
    np.savez(tmp_path / "y.npz", y=parts @ [1, 1j], s0=np.ones(system.code.n))
    assert [array.shape for array in load_received(tmp_path / "y.npz", system)] == [(1, len(parts)), (1, system.code.n)]


@pytest.mark.parametrize("name", ["time-two-headers.csv", "channel-numbers.csv", "preamble-beside.csv"])
def test_oscilloscope_files(cli, outside, name):
    ran = cli("decode heat-demo --decoder ml --out out.npz --input", outside / "awkward" / name)
    assert "Words: 1; diverged: 0; not codewords: 0." in ran.err
    assert np.load("out.npz")["symbols"].tolist() == [[-1, 1, -1, -1, -1, 1, 1]]


def test_the_command_counts_the_words_that_are_not_codewords(cli, tmp_path):
    (tmp_path / "y.csv").write_text("first,1,1,1,1,1,1,1,9\nsecond,1,1,1,-1,1,1,1,9\n")
    ran = cli("decode awgn --code hamming-7-4 --decoder peak --input y.csv --columns 2-8 --out out.mat")
    assert "Words: 2; diverged: 0; not codewords: 1." in ran.err
    assert scipy.io.loadmat("out.mat")["is_codeword"].ravel().tolist() == [1, 0]
    assert cli("decode awgn --input y.csv --out out.mat --twin my.jl").refused("--backend julia")


@pytest.mark.filterwarnings("error")
def test_awkward_files(outside, preset):
    folder = outside / "awkward"
    parts = np.loadtxt(folder / "iq.csv", delimiter=",", skiprows=1)
    assert np.array_equal(load_received(folder / "iq.csv", preset("nlse"))[0], [parts @ [1, 1j]])
    found, _ = load_received(folder / "positions-header.csv", preset(folder / "seven-sensors.toml"))
    assert np.array_equal(found, np.loadtxt(folder / "positions-header.csv", delimiter=",", skiprows=1))
