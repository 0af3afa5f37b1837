"""Which of a file's variables is taken as H, and what the user is told."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from files.writers import save_mat73
from pdecode import InputError, load_code
from pdecode.files.arrays import read_arrays, read_variables
from pdecode.files.variables import Unread

H = load_code("hamming-7-4").H.toarray()
OTHER, MESSAGE = np.eye(4, 7), np.array([[1, 0, 1, 1]])
savers = pytest.mark.parametrize("save", [scipy.io.savemat, save_mat73])


@savers
@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"H": {"matrix": H, "n": 7}, "msg": MESSAGE}, "taking 'H.matrix' as H"),
        ({"H": {"matrix": H}, "other": OTHER}, "taking 'H.matrix' as H"),
        ({"code": {"G": OTHER, "H": H}, "msg": MESSAGE}, "taking 'code.H' as H"),
        ({"code": {"inner": {"checks": H}}, "msg": MESSAGE}, "taking 'code.inner.checks' as H"),
        ({"checks": H, "n": 7, "msg": MESSAGE, "note": "text"}, "taking 'checks' as H; it holds: .*'note' .text."),
        ({"h": H}, "taking 'h' as H"),
        ({"G": H}, "taking 'G' as H; G is usually a generator"),
        ({"code": {"generator": H}}, "usually a generator"),
    ],
)
def test_any_other_name_than_h_is_announced(tmp_path, save, variables, words):
    save(tmp_path / "h.mat", variables)
    with pytest.warns(UserWarning, match=words):
        assert np.array_equal(load_code(tmp_path / "h.mat").H.toarray(), H)


@savers
@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"H": {"rows": MESSAGE, "columns": MESSAGE}, "msg": MESSAGE}, "'H' .a struct., .*'H.rows' .1 × 4."),
        ({"H": {"n": 7}, "msg": MESSAGE}, "'H' .a struct."),
        ({"H": "see the paper", "other": OTHER}, "'H' .text., 'other' .4 × 7."),
        ({"A": H, "B": OTHER}, "'A' .3 × 7., 'B' .4 × 7."),
        ({}, "it holds: nothing"),
    ],
)
def test_a_refusal_lists_what_the_file_holds(tmp_path, save, variables, words):
    save(tmp_path / "h.mat", variables)
    with pytest.raises(InputError, match=words):
        load_code(tmp_path / "h.mat")


@pytest.mark.parametrize("name", ["H", "codes"])
def test_a_vector_is_not_taken_beside_a_cell_array(tmp_path, name):
    scipy.io.savemat(tmp_path / "h.mat", {name: np.array([H, "text"], object), "msg": MESSAGE})
    with pytest.raises(InputError, match=f"'{name}' .a cell array., 'msg'"):
        load_code(tmp_path / "h.mat")


def test_a_pickled_h_is_not_passed_over(tmp_path):
    np.savez(tmp_path / "h.npz", H=np.array({}), other=OTHER)
    with pytest.raises(InputError, match=r"'H' .pickled"):
        load_code(tmp_path / "h.npz")


def test_hdf5_links_are_not_followed_and_plain_hdf5_is_refused(tmp_path):
    save_mat73(tmp_path / "other.mat", {"H": H})
    save_mat73(tmp_path / "h.mat", {})
    with h5py.File(tmp_path / "h.mat", "r+") as file:
        file["H"] = h5py.ExternalLink(tmp_path / "other.mat", "H")
    with pytest.raises(InputError, match=r"'H' .a link."):
        load_code(tmp_path / "h.mat")
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H"] = H
    with pytest.raises(InputError, match="HDF5 but no MAT file"):
        load_code(tmp_path / "h.h5")


def test_a_workspace_saved_by_octave():
    path = Path(__file__).with_name("octave-workspace.mat")
    found, matrix = read_variables(path), [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
    assert [found[name].toarray().tolist() for name in ("S", "SL")] == [matrix] * 2
    assert [found[name].tolist() for name in ("L", "U", "F", "st.H")] == [matrix] * 4
    assert found["y"].tolist() == found["cs"].toarray().tolist() == [[1 + 2j, 3 - 4j]]
    assert [found[name].item() for name in ("note", "x", "z", "b", "i8")] == ["two words", 3, 1 + 2j, 1, 3]
    assert (found["nd"].shape, found["e"].shape, found["g"].shape, found["st.in.q"].shape) == (
        (2, 1, 2),
        (0, 0),
        (1, 2),
        (1, 2),
    )
    unread = {name for name, value in found.items() if isinstance(value, Unread)}
    assert unread == {"r", "c", "st", "st.in", "E", "P", "f", "sa", "fs"}
    assert read_arrays(path).keys() == {name for name in found if "." not in name} - unread
