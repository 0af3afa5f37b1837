"""Writes a matrix in each format that pdecode reads."""

import h5py
import numpy as np
import scipy.io
import scipy.sparse


def _store(group, name, value):
    kind = "double"
    if isinstance(value, dict):
        kind = "struct"
        node = group.create_group(name)
        for field, content in value.items():
            _store(node, field, content)
    elif scipy.sparse.issparse(value):
        value = scipy.sparse.csc_array(value)
        node = group.create_group(name)
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        node["jc"] = value.indptr.astype(np.uint64)
        if value.nnz:
            node["ir"] = value.indices.astype(np.uint64)
            node["data"] = value.data.astype(float)
    elif isinstance(value, str):
        kind = "char"
        node = group.create_dataset(name, data=np.array([[ord(c)] for c in value], np.uint16))
    elif np.iscomplexobj(value):
        parts = np.ascontiguousarray(value.T).view([("real", float), ("imag", float)])
        node = group.create_dataset(name, data=parts)
    else:
        node = group.create_dataset(name, data=np.array(value, float, ndmin=2).T, compression="gzip")
    node.attrs["MATLAB_class"] = np.bytes_(kind)


def save_mat73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _store(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def octave_text(H):
    rows = "".join(f" {' '.join(map(str, row))}\n" for row in H)
    return f"# Created by Octave\n# name: H\n# type: matrix\n# rows: {len(H)}\n# columns: {H.shape[1]}\n{rows}\n"


def with_own_header(path, H):
    scipy.io.savemat(path, {"H": H})
    path.write_bytes(b"Written by our lab's tool".ljust(116) + path.read_bytes()[116:])


def column_lists(H, row_weights):
    lines = alist(H, padded=True).splitlines(keepends=True)
    return "".join(lines[: 3 + row_weights] + lines[4 : 4 + H.shape[1]])


def alist(H, padded=False):
    sides = [[np.flatnonzero(line) + 1 for line in side] for side in (H.T, H)] if isinstance(H, np.ndarray) else H
    widest = [max(map(len, side)) for side in sides]
    lines = [map(len, sides), widest, *(map(len, side) for side in sides)]
    lines += [[*ones, *[0] * (width - len(ones)) * padded] for side, width in zip(sides, widest) for ones in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def spmat(H):
    _, widest, *rest = column_lists(H.T, True).splitlines(keepends=True)
    return f"{H.shape[1]} {len(H)}\n{widest}{''.join(rest)}"


WRITERS = {
    "spmat.dec": lambda path, H: path.write_text(spmat(H)),
    "h.alist": lambda path, H: path.write_text(alist(H)),
    "padded.alist": lambda path, H: path.write_text(alist(H, padded=True)),
    "h.txt": lambda path, H: np.savetxt(path, H),
    "packed.txt": lambda path, H: np.savetxt(path, H, "%d", ""),
    "h.csv": lambda path, H: np.savetxt(path, H, "%d", ","),
    "array.mtx": scipy.io.mmwrite,
    "h.mtx": lambda path, H: scipy.io.mmwrite(path, scipy.sparse.coo_array(H)),
    "h.npy": lambda path, H: np.save(path, np.asfortranarray(H, ">i2")),
    "h.npz": lambda path, H: np.savez_compressed(path, G=H.T, H=H.astype(bool)),
    "csr.npz": lambda path, H: scipy.sparse.save_npz(path, scipy.sparse.csr_array(H), compressed=False),
    "coo.npz": lambda path, H: scipy.sparse.save_npz(path, scipy.sparse.coo_array(H)),
    "h.mat": lambda path, H: scipy.io.savemat(path, {"note": "text", "cell": {"a": 1}, "parity": H}),
    "sparse.mat": lambda path, H: scipy.io.savemat(path, {"H": scipy.sparse.csc_array(H * 1.0)}),
    "zipped.mat": lambda path, H: scipy.io.savemat(path, {"H": scipy.sparse.csc_array(H > 0)}, do_compression=True),
    "unsigned.mtx": lambda path, H: scipy.io.mmwrite(path, scipy.sparse.coo_array(H.astype(np.uint64))),
    "csc.npz": lambda path, H: scipy.sparse.save_npz(path, scipy.sparse.csc_matrix(H > 0)),
    "dia.npz": lambda path, H: scipy.sparse.save_npz(path, scipy.sparse.dia_array(H)),
    "bsr.npz": lambda path, H: scipy.sparse.save_npz(path, scipy.sparse.bsr_array(H, blocksize=(len(H), 1))),
    "objects.npz": lambda path, H: np.savez(path, H=H, about={"rate": 0.5}),
    "struct.mat": lambda path, H: scipy.io.savemat(path, {"code": {"n": 7, "H": H}, "msg": [1, 0, 1]}),
    "header.mat": with_own_header,
    "octave.mat": lambda path, H: path.write_text(octave_text(H)),
    "ascii.mat": lambda path, H: np.savetxt(path, H, "%16.7e"),
    "v73.mat": lambda path, H: save_mat73(path, {"H": H, "note": "text", "n": 7}),
    "sparse73.mat": lambda path, H: save_mat73(path, {"code": {"H": scipy.sparse.csc_array(H)}}),
    "columns.alist": lambda path, H: path.write_text(column_lists(H, True)),
    "only-columns.alist": lambda path, H: path.write_text(column_lists(H, False)),
}
