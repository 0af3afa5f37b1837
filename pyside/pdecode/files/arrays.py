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

_DAMAGE = (
    *(ValueError, TypeError, IndexError, OverflowError, EOFError, SyntaxError, RuntimeError, OSError),
    *(tokenize.TokenError, zipfile.BadZipFile, zlib.error),
)


def is_binary(path: Path) -> bool:
    """Whether the file is, or by its name should be, one for `read_arrays`."""
    if path.suffix.lower() in (".npy", ".npz", ".mat") or not path.is_file():
        return path.is_file()
    with path.open("rb") as file:
        return file.read(10).startswith((b"\x93NUMPY", b"PK\x03\x04", b"MATLAB 5.0", b"MATLAB 7.3"))


def _read_npy(file: IO[bytes], size: int) -> np.ndarray:
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded; save plain numeric arrays")
    check_bytes(math.prod(shape) * dtype.itemsize, limits.ARRAY_BYTES, f"an array of shape {shape}")
    if math.prod(shape) * dtype.itemsize != size - file.tell():
        raise InputError(f"it is damaged or cut short: an array's data does not fit its shape {shape}")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _read_npz(file: IO[bytes]) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_bytes(sum(member.file_size for member in members), limits.ARRAY_BYTES, "once unpacked, it")
        return {member.filename[:-4]: _read_npy(archive.open(member), member.file_size) for member in members}


def read_arrays(path: Path) -> dict[str, Any]:
    """The file's arrays by name, whatever its extension. An NPY file's one array is named ""."""
    size = path.stat().st_size
    check_bytes(size, limits.ARRAY_BYTES)
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        magic = file.read(6)
        file.seek(0)
        try:
            if magic == b"\x93NUMPY":
                return {"": _read_npy(file, size)}
            if magic.startswith(b"PK"):
                return _read_npz(file)
            if magic == b"MATLAB":
                return read_mat(read_bytes(path, limits.ARRAY_BYTES))
        except InputError:
            raise
        except _DAMAGE as failure:
            raise InputError(f"it is damaged or cut short ({' '.join(str(failure).split())[:80]})") from None
    raise InputError("it is not an NPY, NPZ or MAT file; in MATLAB or Octave, use save -v7")


def pick(arrays: Mapping[str, Any], name: str, besides: str | None = None) -> Any:
    """The array called `name` in any letter case, or else the only one."""
    others = [key for key in arrays if key.lower() != besides and arrays[key].dtype.kind not in "SU"]
    for matches in (
        [key for key in others if key == name],
        [key for key in others if key.lower() == name.lower()],
        others,
    ):
        if len(matches) == 1:
            return arrays[matches[0]]
    raise InputError(f"it has no numeric array named {name}; it holds: {', '.join(map(repr, arrays)) or 'none'}")


def write_arrays(path: PathLike, arrays: Mapping[str, Any], compressed: bool = False) -> None:
    """Write MAT if the name ends in .mat, and NPZ otherwise."""
    with replacing(path) as file:
        if Path(path).suffix.lower() == ".mat":
            scipy.io.savemat(file, arrays, oned_as="column")
        else:
            (np.savez_compressed if compressed else np.savez)(file, **arrays)
