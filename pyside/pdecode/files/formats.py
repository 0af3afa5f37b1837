"""The table of the formats that are read. The first format that recognises a file reads it."""

import re
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from pdecode import limits
from pdecode.errors import InputError
from pdecode.files import mat, npy, octave, sparse_text
from pdecode.files.access import check_bytes, read_bytes
from pdecode.files.matrix_text import read_printed_matrix, suggesting_other_layouts
from pdecode.files.shifts import expanded
from pdecode.files.text import Line, content_lines, read_text
from pdecode.files.variables import NAMELESS, Variables

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_IN_MAT = 512  # where HDF5 starts, after MATLAB's own header
_BANNER_REACH = 10_000  # characters that are searched for Matrix Market's banner
# What NumPy, h5py, zipfile and our own readers raise for a damaged file.
_DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    OverflowError,
    EOFError,
    SyntaxError,
    RuntimeError,
    OSError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)
_LONGEST_CAUSE = 80  # characters of such an exception that are quoted


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, PermissionError):
        raise
    except _DAMAGE as failure:
        cause = " ".join(str(failure).split())
        raise InputError(f"it is damaged or cut short ({cause[:_LONGEST_CAUSE]})") from None


@dataclass
class InputFile:
    """A user's file. Each view of it is made when a format first asks for it."""

    path: Path
    block_size: int | None = None  # given if the user says that it holds circulant shifts
    doubts: list[str] = field(default_factory=list)

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @cached_property
    def start(self) -> bytes:
        """Enough bytes for any signature. A pipe gives none, since it can be read only once."""
        with _refusing_damage():
            if not self.path.is_file():
                return b""
            check_bytes(self.path.stat().st_size, limits.ARRAY_BYTES)
            with self.path.open("rb") as stream:
                return stream.read(_HDF5_IN_MAT + len(_HDF5))

    @cached_property
    def text(self) -> str:
        try:
            return read_text(self.path)
        except InputError as error:
            if self.suffix == ".mat":
                raise InputError(f"{error}; in MATLAB or Octave, use save -v7") from None
            raise

    @cached_property
    def lines(self) -> list[Line]:
        return content_lines(self.text)

    @cached_property
    def lines_below_title(self) -> list[Line]:
        return sparse_text.below_title(self.lines)


def _is_npy(file: InputFile) -> bool:
    return file.start.startswith(b"\x93NUMPY")


def _read_npy(file: InputFile) -> Variables:
    with _refusing_damage(), file.path.open("rb") as stream:
        return {NAMELESS: npy.read_npy(stream, file.path.stat().st_size)}


def _is_npz(file: InputFile) -> bool:
    return file.start.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _read_npz(file: InputFile) -> Variables:
    with _refusing_damage(), file.path.open("rb") as stream:
        return npy.read_npz(stream)


def _is_mat73(file: InputFile) -> bool:
    return file.start.startswith((_HDF5, b"MATLAB 7.3 MAT")) or file.start[_HDF5_IN_MAT:] == _HDF5


def _read_mat73(file: InputFile) -> Variables:
    with _refusing_damage(), file.path.open("rb") as stream:
        from pdecode.files.mat73 import read_mat73  # h5py is slow to import, and seldom needed

        return read_mat73(stream)


def _is_mat5(file: InputFile) -> bool:
    """The text that starts a MAT file is free. Its version and byte order follow."""
    return file.start.startswith(b"MATLAB 5.0") or file.start[124:128] in (b"\0\1IM", b"\1\0MI")


def _read_mat5(file: InputFile) -> Variables:
    with _refusing_damage():
        return mat.read_mat(read_bytes(file.path, limits.ARRAY_BYTES))


def _is_octave_text(file: InputFile) -> bool:
    return octave.is_octave_text(file.text)


def _read_octave_text(file: InputFile) -> Variables:
    return octave.read_octave_text(file.text)


def _matrix_market_banner(file: InputFile) -> str:
    banner = re.search(r"%MatrixMarket.*", file.text[:_BANNER_REACH], re.IGNORECASE)
    if banner is None:
        return ""
    return banner[0]


def _is_matrix_market(file: InputFile) -> bool:
    return file.suffix == ".mtx" or bool(_matrix_market_banner(file))


def _read_matrix_market(file: InputFile) -> Variables:
    return {NAMELESS: sparse_text.read_matrix_market(_matrix_market_banner(file), file.lines_below_title)}


def _is_quasi_cyclic(file: InputFile) -> bool:
    return sparse_text.is_quasi_cyclic(file.lines_below_title, is_named_so=file.suffix == ".qc")


def _read_quasi_cyclic(file: InputFile) -> Variables:
    """H, or the shifts if the user has asked for them to be read as such."""
    shifts, block_size = sparse_text.read_quasi_cyclic(file.lines_below_title)
    if file.block_size is None:
        return {NAMELESS: expanded(shifts, block_size)}
    if file.block_size != block_size:
        line, _ = file.lines_below_title[0]
        raise InputError(f"line {line} gives the block size {block_size}; leave out --block-size")
    return {NAMELESS: shifts}


def _is_alist(file: InputFile) -> bool:
    if file.suffix == ".alist":
        return True
    return file.block_size is None and sparse_text.is_alist(file.lines_below_title)


def _read_alist(file: InputFile) -> Variables:
    with suggesting_other_layouts(file.text, file.suffix, are_shifts=file.block_size is not None):
        H = sparse_text.read_alist(file.lines_below_title, is_named_spmat=file.suffix in sparse_text.SPMAT_SUFFIXES)
    if H.shape[0] == H.shape[1] and file.suffix not in sparse_text.LIST_SUFFIXES:
        file.doubts.append("H is square, and is read as an alist; if the file is a spmat, pass --transpose")
    return {NAMELESS: H}


def _is_any_text(file: InputFile) -> bool:
    return True


def _read_printed_matrix(file: InputFile) -> Variables:
    are_shifts = file.block_size is not None
    return {NAMELESS: read_printed_matrix(file.text, file.lines, file.suffix, are_shifts, file.doubts)}


class Format(NamedTuple):
    """A format that holds just one array gives it as the nameless variable."""

    name: str
    recognises: Callable[[InputFile], bool]
    read: Callable[[InputFile], Variables]
    is_only_for_codes: bool = False


# The order matters. Binary formats come before text, which cannot be decoded from them, and the last takes any text.
FORMATS = (
    Format("NPY", _is_npy, _read_npy),
    Format("NPZ", _is_npz, _read_npz),
    Format("MAT, version 7.3", _is_mat73, _read_mat73),
    Format("MAT, version 5", _is_mat5, _read_mat5),
    Format("Octave's text", _is_octave_text, _read_octave_text),
    Format("Matrix Market", _is_matrix_market, _read_matrix_market, is_only_for_codes=True),
    Format("quasi-cyclic", _is_quasi_cyclic, _read_quasi_cyclic, is_only_for_codes=True),
    Format("alist or spmat", _is_alist, _read_alist, is_only_for_codes=True),
    Format("table, script or printout", _is_any_text, _read_printed_matrix, is_only_for_codes=True),
)
