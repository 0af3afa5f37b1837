"""Named arrays in NPY, NPZ and MAT files."""

import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io

from pdecode import limits
from pdecode.errors import InputError
from pdecode.files.access import PathLike, check_bytes, read_bytes, replacing
from pdecode.files.mat import read_mat
from pdecode.files.octave import read_octave_text
from pdecode.files.text import read_text
from pdecode.files.variables import PICKLED, Unread, Variables

_DAMAGE = (
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError, EOFError, SyntaxError, RuntimeError),
    *(OSError, tokenize.TokenError, zipfile.BadZipFile, zlib.error),
)
_HDF5 = b"\x89HDF\r\n\x1a\n"


def _read_npy(file: IO[bytes], size: int) -> np.ndarray | Unread:
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    if dtype.hasobject:
        return PICKLED
    check_bytes(math.prod(shape) * dtype.itemsize, limits.ARRAY_BYTES, f"an array of shape {shape}")
    if math.prod(shape) * dtype.itemsize != size - file.tell():
        raise InputError(f"it is damaged or cut short: an array's data does not fit its shape {shape}")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _read_binary(path: Path) -> Variables | None:
    """None for a file that starts as no known binary format does."""
    check_bytes(size := path.stat().st_size, limits.ARRAY_BYTES)
    with path.open("rb") as file:
        start = file.read(520)
        file.seek(0)
        if start.startswith(b"\x93NUMPY"):
            return {"": _read_npy(file, size)}
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(file)
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            check_bytes(sum(member.file_size for member in members), limits.ARRAY_BYTES, "once unpacked, it")
            return {member.filename[:-4]: _read_npy(archive.open(member), member.file_size) for member in members}
        if start.startswith((_HDF5, b"MATLAB 7.3 MAT")) or start[512:] == _HDF5:
            from pdecode.files.mat73 import read_mat73  # h5py is slow to import, and seldom needed

            return read_mat73(file)
        # The text that starts a MAT file is free. Its version and byte order follow.
        if start.startswith(b"MATLAB 5.0") or start[124:128] in (b"\0\1IM", b"\1\0MI"):
            return read_mat(read_bytes(path, limits.ARRAY_BYTES))
    return None


def read_variables(path: Path) -> Variables | str:
    """The variables of an NPY, NPZ or MAT file, whatever its name, or else its text. An NPY's array is nameless."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if path.is_file() and (variables := _read_binary(path)) is not None:  # a pipe can be read only once
                return variables
    except (InputError, PermissionError):
        raise
    except _DAMAGE as failure:
        raise InputError(f"it is damaged or cut short ({' '.join(str(failure).split())[:80]})") from None
    try:
        text = read_text(path)
    except InputError as error:
        advice = "; in MATLAB or Octave, use save -v7" if path.suffix.lower() == ".mat" else ""
        raise InputError(f"{error}{advice}") from None
    return read_octave_text(text) or text


def read_arrays(path: Path) -> dict[str, Any]:
    """The arrays of an NPY, NPZ or MAT file by name, without what structs, cells and objects hold."""
    if isinstance(variables := read_variables(path), str):
        raise InputError("it is not an NPY, NPZ or MAT file; in MATLAB or Octave, use save -v7")
    unread = {name: value for name, value in variables.items() if isinstance(value, Unread)}
    if PICKLED in unread.values():
        raise InputError(f"it holds {PICKLED.what}; save plain numeric arrays")
    return {name: value for name, value in variables.items() if name.partition(".")[0] not in unread}


def write_arrays(path: PathLike, arrays: Mapping[str, Any], compressed: bool = False) -> None:
    """Write MAT if the name ends in .mat, and NPZ otherwise."""
    with replacing(path) as file:
        if Path(path).suffix.lower() == ".mat":
            scipy.io.savemat(file, arrays, oned_as="column")
        else:
            (np.savez_compressed if compressed else np.savez)(file, **arrays)
