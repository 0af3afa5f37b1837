"""Reading and writing named arrays, in NPY, NPZ and MAT files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from pdecode.errors import InputError
from pdecode.files.access import PathLike, replacing
from pdecode.files.formats import FORMATS, InputFile
from pdecode.files.variables import PICKLED, Unread, Variables


def read_variables(path: Path) -> Variables | str:
    """The variables of an NPY, NPZ or MAT file, whatever its name, or else its text. An NPY's array is nameless."""
    file = InputFile(path)
    for candidate in FORMATS:
        if not candidate.is_only_for_codes and candidate.recognises(file):
            return candidate.read(file)
    return file.text


def read_arrays(path: Path) -> dict[str, Any]:
    """The arrays of an NPY, NPZ or MAT file by name, without what structs, cells and objects hold."""
    variables = read_variables(path)
    if isinstance(variables, str):
        raise InputError("it is not an NPY, NPZ or MAT file; in MATLAB or Octave, use save -v7")
    unread = {name: value for name, value in variables.items() if isinstance(value, Unread)}
    if PICKLED in unread.values():
        raise InputError(f"it holds {PICKLED.what}; save plain numeric arrays")
    arrays = {}
    for name, value in variables.items():
        outermost_name, _, _ = name.partition(".")
        if outermost_name not in unread:
            arrays[name] = value
    return arrays


def write_arrays(path: PathLike, arrays: Mapping[str, Any], compressed: bool = False) -> None:
    """Write MAT if the name ends in .mat, and NPZ otherwise."""
    with replacing(path) as file:
        if Path(path).suffix.lower() == ".mat":
            scipy.io.savemat(file, arrays, oned_as="column")
        elif compressed:
            np.savez_compressed(file, **arrays)
        else:
            np.savez(file, **arrays)
