"""NumPy's NPY and NPZ files. An array's size is checked before it is read, and objects are never unpickled."""

import math
import zipfile
from typing import IO

import numpy as np

from pdecode import limits
from pdecode.errors import InputError
from pdecode.files.access import check_bytes
from pdecode.files.variables import PICKLED, Unread, Variables


def read_npy(file: IO[bytes], file_size: int) -> np.ndarray | Unread:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        return PICKLED
    array_size = math.prod(shape) * dtype.itemsize
    check_bytes(array_size, limits.ARRAY_BYTES, f"an array of shape {shape}")
    if array_size != file_size - file.tell():
        raise InputError(f"it is damaged or cut short: an array's data does not fit its shape {shape}")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def read_npz(file: IO[bytes]) -> Variables:
    archive = zipfile.ZipFile(file)
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    unpacked_size = sum(member.file_size for member in members)
    check_bytes(unpacked_size, limits.ARRAY_BYTES, "once unpacked, it")
    variables: Variables = {}
    for member in members:
        name = member.filename.removesuffix(".npy")
        variables[name] = read_npy(archive.open(member), member.file_size)
    return variables
