from contextlib import suppress

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pdecode import InputError, load_received

pytestmark = pytest.mark.filterwarnings("ignore:.*(all real|taking .Y.|only rises|as an index|as one word)")
SPELLINGS = {
    "python": lambda row: ",".join(map(repr, row)),
    "numpy": lambda row: " ".join(f" ({z.real:.18e}{z.imag:+.18e}j)" for z in row),
    "matlab": lambda row: ",".join(f"{z.real!r}{z.imag:+.17g}i" for z in row),
    "julia": lambda row: "\t".join(f"{z.real!r} {'-' if z.imag < 0 else '+'} {abs(z.imag)!r}im" for z in row),
    "julia, spaces": lambda row: SPELLINGS["julia"](row).replace("\t", "  "),
    "decimal commas": lambda row: SPELLINGS["matlab"](row).replace(",", ";").replace(".", ","),
}
WORDS = arrays(complex, st.tuples(st.integers(1, 2), st.just(3)), elements=st.complex_numbers(max_magnitude=1e300))


@pytest.fixture
def system(preset):
    return preset("nlse", sensors=(-1, 0, 1))


@pytest.mark.parametrize("spelling", SPELLINGS)
@given(y=WORDS)
def test_text_round_trips(tmp_path, system, spelling, y):
    (tmp_path / "y.csv").write_text("\n".join(map(SPELLINGS[spelling], y.tolist())))
    assert np.array_equal(load_received(tmp_path / "y.csv", system)[0], y)


@given(y=WORDS)
def test_binary_round_trips(tmp_path, system, y):
    s0 = np.arange(15.0 * len(y)).reshape(-1, 15)
    np.save(tmp_path / "y.npy", y)
    np.savez(tmp_path / "y.npz", y=y, s0=s0)
    scipy.io.savemat(tmp_path / "y.mat", {"Y": y, "s0": s0}, do_compression=True)
    for name in ("y.npy", "y.npz", "y.mat"):
        found, first = load_received(tmp_path / name, system)
        assert np.array_equal(found, y)
        assert first is None if name == "y.npy" else np.array_equal(first, s0)


@settings(max_examples=300)
@given(st.text('0123456789.,;+-eij() \t\n"#', max_size=30))
def test_any_text_gives_finite_words_or_a_clean_refusal(tmp_path, system, text):
    (tmp_path / "y.csv").write_text(text + "\n1,2,3")
    with suppress(InputError):
        y, _ = load_received(tmp_path / "y.csv", system)
        assert np.isfinite(y).all()
        assert y[-1].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "text",
    ["1,2.5,3", "1\n2.5\n3", "y\n1\n2.5\n3", "Run 7\n\nt1;t2;t3\n1;2,5;3\n;;\n", '"1","2,5","3"', "y\n1\n2,5\n3\n"],
)
def test_one_word_as_a_row_or_a_column(tmp_path, system, text):
    (tmp_path / "y.csv").write_text(text)
    assert load_received(tmp_path / "y.csv", system)[0].tolist() == [[1, 2.5, 3]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1j,2\n3,4\n5,6", "transposed"),
        ("1,2,3\n" * 3, "a row or a column"),
        ("1,2,3\n1,nan,3", "line 2: 'nan' is NaN"),
        ("1,5;2;3\n1.5;2;3", "line 2.*decimal mark"),
        ('1,"1,234",3', "thousands"),
        ("1,2x,3\n1,2,3", "line 1: '2x'"),
        ("1,2", "shape"),
        ("1,(2.5),3", "line 1: '.2.5.' is not"),
        ("#DIV/0!,2,3\n1,2,3", "line 1: '#DIV/0!'"),
        ("1,2,3\n####,2,3", "line 2: '####'"),
    ],
)
def test_doubt_is_never_silent(tmp_path, system, text, words):
    (tmp_path / "y.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        load_received(tmp_path / "y.csv", system)


def test_the_layout_can_be_stated(tmp_path, system):
    y = np.arange(9.0).reshape(3, 3)
    np.savez(tmp_path / "y.npz", y=y)
    assert np.array_equal(load_received(tmp_path / "y.npz", system, "columns")[0], y.T)
    with pytest.warns(UserWarning, match="reading rows"):
        assert np.array_equal(load_received(tmp_path / "y.npz", system)[0], y)
