import itertools

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from pdecode import Code, InputError, load_code
from pdecode.codes.cyclic import bch_generators


def all_words(length):
    return np.arange(2**length)[:, None] >> np.arange(length) & 1


@pytest.mark.parametrize(
    ("n", "k", "octal"),
    [
        (7, 4, 0o13),
        (15, 7, 0o721),
        (15, 5, 0o2467),
        (31, 21, 0o3551),
        (31, 16, 0o107657),
        (31, 15, 0o310361),
        (63, 45, 0o1701317),
        (127, 113, 0o41567),
        (255, 239, 0o267543),
        (511, 493, 0o1112711),
        (1023, 1003, 0o4014167),
    ],
)
def test_tabulated_generator_polynomials(n, k, octal):
    assert bch_generators(n)[k] == octal
    code = load_code(f"bch-{n}-{k}")
    assert code.k == k
    assert not code.syndrome([octal >> i & 1 for i in range(n)]).any()


@pytest.mark.parametrize(
    ("name", "distance"),
    [
        ("hamming-7-4", 3),
        ("hamming-15-11", 3),
        ("bch-15-7", 5),
        ("bch-31-16", 7),
        ("bch-31-15", 8),
        ("bch-23-12", 7),
        ("bch-21-12", 5),
        ("bch-17-9", 5),
        ("bch-63-10", 27),
    ],
)
def test_known_minimum_distances(name, distance):
    code = load_code(name)
    assert code.encode(all_words(code.k)[1:]).sum(1).min() == distance


@pytest.mark.parametrize(
    ("name", "row"), [("hamming-7-4", "1011100"), ("bch-15-7", "11010001"), ("bch-31-15", "1111010111110001")]
)
def test_rows_of_h_are_shifts_of_the_check_polynomial(name, row):
    code = load_code(name)
    rows = ["".join(map(str, bits)) for bits in code.H.toarray()]
    shifted = [("0" * i + row).ljust(code.n, "0")[: code.n] for i in range(code.n - code.k)]
    assert rows == shifted


@settings(max_examples=200)
@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=9), fill=st.nothing()))
def test_any_matrix_encodes_exactly_its_null_space(H):
    code = Code(H)
    null_space = {tuple(word) for word in all_words(code.n) if not (H @ word % 2).any()}
    assert 2**code.k == len(null_space)
    assert set(map(tuple, code.encode(all_words(code.k)))) == null_space
    assert np.array_equal(code.syndrome(all_words(code.n)), all_words(code.n) @ H.T % 2)


def test_a_long_sparse_code_with_dependent_rows():
    rng = np.random.default_rng(0)
    n, band = 3000, 500  # three bands of checks, each of which sums to the all-ones row
    rows = np.concatenate([i * band + rng.permutation(n) % band for i in range(3)])
    code = Code(scipy.sparse.coo_array((np.ones(3 * n), (rows, np.tile(np.arange(n), 3)))))
    messages = rng.integers(0, 2, (70, code.k))
    words = code.encode(messages)
    assert code.k == n - 3 * band + 2
    assert not code.syndrome(words).any()
    assert all((a != b).any() for a, b in itertools.combinations(words, 2))


@pytest.mark.parametrize(
    ("H", "words"),
    [
        ([[1, 2]], "not binary.*row 1, column 2"),
        ([[np.nan, 1]], "not binary"),
        ([1, 0], "shape"),
        ([[1], [1, 0]], "different lengths"),
        (np.zeros((0, 3)), "rows of H"),
    ],
)
def test_bad_matrices(H, words):
    with pytest.raises(InputError, match=words):
        Code(H)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("bch-31-17", "15, 16, 20"),
        ("bch-32-16", "odd length"),
        ("bch-2047-2036", "1023"),
        ("hamming-7-3", "hamming-7-4"),
    ],
)
def test_bad_names(name, words):
    with pytest.raises(InputError, match=words):
        load_code(name)
