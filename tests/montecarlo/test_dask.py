"""Sweeps on a real cluster of worker processes, on loopback."""

import importlib
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import cloudpickle
import dask
import jax
import jax.numpy as jnp
import pytest
from distributed import Client, LocalCluster

from montecarlo.test_own_parts import SYSTEM_FILE
from pdecode import CustomChannel, InputError, Noise, Receiver, __version__, ber, load_results
from pdecode.montecarlo.executors import Cluster
from pdecode.montecarlo.job import Job, Task


def cluster_of(workers, processes=True, **scheduler):
    scheduler["dashboard_address"] = "127.0.0.1:0"
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "scheduler_kwargs": scheduler}
    return LocalCluster(n_workers=workers, threads_per_worker=1, processes=processes, **options)


@pytest.fixture(scope="module")
def client():
    with cluster_of(2) as cluster, Client(cluster) as client:
        yield client


def counts(results):
    return [replace(point, seconds=0) for point in results.points]


@pytest.mark.slow
def test_a_killed_worker_changes_no_count(client, preset, tmp_path):
    arguments, out = (preset("heat"), [3, 4, 5], ["gf", "peak"]), tmp_path / "f.csv"
    victim = next(iter(client.run(os.getpid).values()))
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(ber, *arguments, words=300_000, client=client, out=out)
        while not running.done() and not (out.exists() and load_results(out).points[0].words):
            time.sleep(0.02)
        os.kill(victim, signal.SIGKILL)
        assert not running.done()
        assert counts(running.result()) == counts(ber(*arguments, words=300_000))


def test_a_users_own_channel_and_decoder_travel_with_their_float64_constants(client, preset):
    with jax.enable_x64(True):
        taps, tenth = jnp.array([0.1, 0.7, 0.2]), jnp.array(0.1)

    def blur(u):
        return jax.lax.conv(u[None, None], taps[None, None], (1,), "SAME")[0, 0]

    def exact(system, y, s0, sigma):
        return jnp.where(tenth.astype(y.dtype) == 0.1, y[25:176:25], 1)

    arguments = replace(preset("heat-demo"), channel=CustomChannel(blur, samples=199, dx=0.05)), 0, ["peak", exact]
    peak, own = counts(ber(*arguments, words=200, client=client))
    assert [peak, own] == counts(ber(*arguments, words=200))
    assert own.bit_errors == peak.bit_errors


@pytest.mark.slow
def test_trellis_counts_the_same_on_workers(client, preset):
    arguments = preset("heat", spacing=0.06), 0, "trellis"
    (point,) = counts(ber(*arguments, words=100, client=client))
    assert [point] == counts(ber(*arguments, words=100))
    assert point.bit_errors > 0


def test_receivers_that_stop_each_count_the_same_on_workers(client, preset):
    arguments = preset("heat"), 3, ["peak", Receiver("gf", gamma=0.2)]
    options = {"target_errors": 500, "stop_each": True}
    assert counts(ber(*arguments, **options, client=client)) == counts(ber(*arguments, **options))


def test_the_scheduler_is_sent_only_bytes_and_numbers(client, preset, monkeypatch):
    sent = []
    submit = client.submit

    def recording_submit(task, *arguments, **options):
        sent.extend(arguments)
        return submit(task, *arguments, **options)

    monkeypatch.setattr(client, "submit", recording_submit)
    ber(preset("heat"), 3, ["gf", "peak"], words=1, client=client)
    assert set(map(type, sent)) == {bytes, float, int}


def test_the_workers_versions_are_recorded(client, preset):
    own, workers = ber(preset("heat"), 3, "peak", words=1, client=client).versions
    assert workers == own | {"role": "Dask worker"}
    assert workers["jax"] == jax.__version__


def test_a_workers_own_error_is_reported(client, preset):
    def reads_a_file(rng, shape, parent=os.getpid()):  # noqa: B008
        if os.getpid() != parent:
            Path("no-such-taps.npy").read_bytes()
        return rng.standard_normal(shape)

    system = preset("heat-demo", noise=Noise(lambda y, readings: (y - readings) ** 2, reads_a_file))
    with pytest.raises(InputError, match=r"worker failed with FileNotFoundError.*no-such-taps"):
        ber(system, 0, "peak", words=1, client=client)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("pdecode.__version__", "0.0.9", "has pdecode 0.0.9"),
        ("pdecode.montecarlo.source_digest", str, "other source code"),
    ],
)
def test_a_worker_with_another_pdecode_is_refused(client, preset, tmp_path, name, value, words):
    def patch(dask_worker):
        dask_worker.patches = pytest.MonkeyPatch()
        dask_worker.patches.setattr(name, value)

    worker = next(iter(client.nthreads()))
    admitted = Cluster(client)
    client.run(patch, workers=[worker])
    try:
        with pytest.raises(InputError, match=words):
            ber(preset("heat"), 3, "peak", words=1, client=client, out=tmp_path / "f.csv")
        assert not list(tmp_path.iterdir())
        with dask.annotate(workers=[worker]), pytest.raises(InputError, match=words):  # as if it had joined later
            admitted.outcome(admitted.submit(Job(preset("heat"), None, ["peak"], 0, "float64"), Task(3.0, 0, 1, (0,))))
    finally:
        client.run(lambda dask_worker: dask_worker.patches.undo(), workers=[worker])


@pytest.mark.parametrize(
    ("version", "name"), [("0.0.9", "pdecode 0.0.9"), (__version__, f"pdecode {__version__} with other source code")]
)
def test_the_task_names_a_pdecode_that_has_none_of_our_modules(client, tmp_path, monkeypatch, version, name):
    tasks = []

    def recording_run(task, **options):
        tasks.append(task)
        return {}

    monkeypatch.setattr(client, "run", recording_run)
    Cluster(client)
    (tmp_path / "pdecode").mkdir()
    (tmp_path / "pdecode" / "__init__.py").write_text(f"__version__ = {version!r}")
    worker = "import pickle, sys; sys.path.insert(0, sys.argv[1]); print(pickle.load(sys.stdin.buffer)())"
    answer = subprocess.check_output([sys.executable, "-c", worker, tmp_path], input=cloudpickle.dumps(tasks[0]))
    assert answer.decode().strip() == name


def test_workers_see_what_has_changed_in_a_users_module(client, preset, tmp_path, monkeypatch):
    (tmp_path / "my_settings.py").write_text("SIGN = 1")
    (tmp_path / "my_decoders.py").write_text(
        "import my_settings\ndef mine(system, y, s0, sigma):\n    return my_settings.SIGN * y[24:175:25]"
    )
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("my_decoders")
    for sign, wrong in (1, 0), (-1, 1):
        module.my_settings.SIGN = sign
        assert ber(preset("heat-demo"), 40, module.mine, words=10, client=client).points[0].ber == wrong


def test_workers_trace_a_decoder_anew_for_each_sweep(client, preset, tmp_path):
    path = tmp_path / "sign.txt"

    def mine(system, y, s0, sigma):
        return float(path.read_text()) * y[24:175:25]

    for sign, wrong in ("1", 0), ("-1", 1):
        path.write_text(sign)
        assert ber(preset("heat-demo"), 40, mine, words=8192, batch_size=1, client=client).points[0].ber == wrong


@pytest.mark.slow
def test_a_system_in_a_python_file_with_noise_of_its_own(client, cli):
    Path("mine.py").write_text(SYSTEM_FILE)
    line = "ber mine.py --decoders peak --words 100 --sweep Level=1,2 --out"
    assert cli(line, "there.csv", "--scheduler", client.scheduler.address).status == cli(line, "here.csv").status == 0
    assert counts(load_results("there.csv")) == counts(load_results("here.csv"))


def test_the_command_on_one_worker(client, cli, preset):
    client.cluster.scale(1)
    while len(client.nthreads()) != 1:
        time.sleep(0.1)
    assert cli("ber heat --snr-db 6 --out f.csv --scheduler", client.scheduler.address).status == 0
    assert counts(load_results("f.csv")) == counts(ber(preset("heat"), 6))


@pytest.mark.slow
def test_a_lost_scheduler_is_exit_2_and_the_sweep_resumes(cli, preset, tmp_path):
    line, out = "ber heat --snr-db 3 --decoders peak --words 200000 --batch-size 1000 --out f.csv", tmp_path / "f.csv"
    with cluster_of(1, processes=False) as cluster, ThreadPoolExecutor(1) as pool:
        running = pool.submit(cli, line, "--scheduler", cluster.scheduler_address)
        while not running.done() and sum(p.states["forgotten"] for p in cluster.scheduler.task_prefixes.values()) < 5:
            time.sleep(0.01)
        cluster.sync(cluster.scheduler.close)
        ran = running.result()
    assert ran.status == 2
    assert "scheduler was lost" in ran.err.splitlines()[-1]
    assert 0 < load_results(out).points[0].words < 200_000
    assert cli(line).status == 0
    assert counts(load_results(out)) == counts(ber(preset("heat"), 3, "peak", words=200_000))


@pytest.mark.slow
def test_a_task_that_kills_its_workers(preset):
    def fatal(rng, shape, parent=os.getpid()):  # noqa: B008
        if os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return rng.standard_normal(shape)

    system = preset("heat-demo", noise=Noise(lambda y, readings: (y - readings) ** 2, fatal))
    with (
        cluster_of(1, allowed_failures=0) as cluster,
        Client(cluster) as client,
        pytest.raises(InputError, match=r"killed.*same command resumes"),
    ):
        ber(system, 0, "peak", words=1, client=client)
