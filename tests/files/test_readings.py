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
    def run(content, words_in=None, name="nlse"):
        path = content
        if isinstance(content, str):
            (path := tmp_path / "y.csv").write_text(content)
        system = preset(name, sensors=tuple(X))
        with warnings.catch_warnings(record=True, action="always") as said:
            return load_received(path, system, words_in)[0].tolist(), " ".join(str(each.message) for each in said)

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
        (table(range(0, 10, 2), Z[0]), None, np.array([range(0, 10, 2), Z[0]]), "only rises or falls"),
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


@pytest.mark.filterwarnings("error")
def test_awkward_files(outside, preset):
    folder = outside / "awkward"
    parts = np.loadtxt(folder / "iq.csv", delimiter=",", skiprows=1)
    assert np.array_equal(load_received(folder / "iq.csv", preset("nlse"))[0], [parts @ [1, 1j]])
    found, _ = load_received(folder / "positions-header.csv", preset(folder / "seven-sensors.toml"))
    assert np.array_equal(found, np.loadtxt(folder / "positions-header.csv", delimiter=",", skiprows=1))
