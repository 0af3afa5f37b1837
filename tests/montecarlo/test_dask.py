"""Sweeps on a real cluster of worker processes, on loopback."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import jax.numpy as jnp
import pytest
from distributed import Client, LocalCluster

from pdecode import CustomChannel, ber, load_results


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def counts(results):
    return [replace(point, seconds=0) for point in results.points]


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


def test_a_users_own_channel_travels(client, preset):
    system = replace(preset("heat-demo"), channel=CustomChannel(lambda u: jnp.tanh(u), samples=199, dx=0.05))
    assert counts(ber(system, 0, words=200, client=client)) == counts(ber(system, 0, words=200))


def test_the_command_on_one_worker(client, cli, preset):
    client.cluster.scale(1)
    while len(client.nthreads()) != 1:
        time.sleep(0.1)
    assert cli("ber heat --snr-db 6 --out f.csv --scheduler", client.scheduler.address).status == 0
    assert counts(load_results("f.csv")) == counts(ber(preset("heat"), 6))
