import numpy as np
import pytest

from pdecode import InputError, load_code


def shared_columns(code):
    """For each pair of different rows, how many columns have a one in both."""
    shared = code.H @ code.H.T
    shared.setdiag(0)
    return shared


def assert_as_promised(n, k):
    code = load_code(f"ldpc-{n}-{k}")
    assert (code.name, code.H.shape, code.k) == (f"ldpc-{n}-{k}", (n - k, n), k)
    assert set(code.H.sum(0)) == {3}
    assert np.ptp(code.H.sum(1)) <= 1
    assert shared_columns(code).max() == 1
    messages = np.random.default_rng(0).integers(0, 2, (5, k))
    words = code.encode(messages)
    assert not code.syndrome(words).any()
    assert np.array_equal(words[:, code.encoder.information], messages)


@pytest.mark.parametrize(("n", "k"), [(96, 48), (1000, 1), (1001, 333), (1000, 921), (4000, 3600), (16200, 8100)])
def test_the_matrix_is_as_promised(n, k):
    assert_as_promised(n, k)


@pytest.mark.parametrize(("rows", "most"), [(9, 12), (10, 13), (11, 17), (12, 20), (13, 26), (14, 28), (15, 35)])
def test_every_size_up_to_the_largest_packing_of_triples_exists_and_no_other(rows, most):
    for n in range(max(11, rows + 1), most + 1):
        assert_as_promised(n, n - rows)
    with pytest.raises(InputError, match=f"at least {rows + 1} rows"):
        load_code(f"ldpc-{most + 1}-{most + 1 - rows}")


def test_the_presets_code_has_no_6_cycle():
    shared = shared_columns(load_code("ldpc-1008-504"))
    assert (shared @ shared).multiply(shared).sum() == 6 * 1008  # only each column's own triangle of rows


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("ldpc-26-13", "139145519d5777ac"),
        ("ldpc-96-48", "4df9a03b167e57fb"),
        ("ldpc-500-440", "488cad13ac2173b1"),
        ("ldpc-1008-504", "8bbfa8716648c3c9"),
        ("ldpc-16200-8100", "bd1e0f8123561708"),
    ],
)
def test_the_matrices_never_change(name, digest):
    assert load_code(name).digest.hex()[:16] == digest


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ldpc-7-4", "a length from 11"),
        ("ldpc-999999999-5", "to 200,000"),
        ("ldpc-100-0", "k from 1 to 75"),
        ("ldpc-100-100", "k from 1 to 75"),
        ("ldpc-504-1008", "k from 1 to"),
    ],
)
def test_sizes_without_a_code(name, words):
    with pytest.raises(InputError, match=words):
        load_code(name)
