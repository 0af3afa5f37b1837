import io
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import pytest


class Tripwire:
    def __reduce__(self):
        return open, ("unpickled", "w")


@pytest.mark.parametrize(("name", "save"), [("x.npy", np.save), ("x.npz", np.savez)])
def test_nothing_is_unpickled(cli, tmp_path, name, save):
    save(name, np.array([Tripwire()]))
    assert cli("code", name).refused("pickled")
    assert cli("decode heat --out o.npz --input", name).refused("pickled")
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on a process's data")
def test_input_past_a_limit_is_refused_under_a_memory_cap(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)})
    (tmp_path / "h.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "h.npz", "w") as archive:
        archive.writestr("H.npy", header.getvalue())
    np.savez(tmp_path / "sparse.npz", format="csr", shape=[10**10, 10**10], data=[1], indices=[0], indptr=[0, 1])
    packed = zlib.compress(np.array([14, 4 * 10**9], "<u4").tobytes())
    (tmp_path / "h.mat").write_bytes(
        b"MATLAB 5.0".ljust(126) + b"IM" + np.array([15, len(packed)], "<u4").tobytes() + packed
    )
    (tmp_path / "h.alist").write_text("2000000000 1000000000\n")
    (tmp_path / "h.mtx").write_text("%%MatrixMarket matrix coordinate pattern general\n9 9 90000000000\n")
    (tmp_path / "h.qc").write_text("2 1 1000000000\n0 0")
    with (tmp_path / "h.txt").open("wb") as file:
        file.truncate(5 * 2**30)
    lines = [f"code {path.name}" for path in tmp_path.iterdir()]
    settings = (
        "samples=10000000000",
        "steps=10000000000",
        "iterations=10000000000",
        "samples=4000000 --set steps=9999",
    )
    lines += [f"ber nlse --snr-db 0 --set {setting}" for setting in settings] + ["ber heat --snr-db 0:1e12"]
    script = f"""import resource
from pdecode.cli import main
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
assert [main(line.split()) for line in {lines}] == [2] * {len(lines)}"""
    ran = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert ran.stderr.count("allowed") + ran.stderr.count("2 to 1000 points") == ran.stderr.count("\n") == len(lines)
