"""A real scheduler and workers, on loopback."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import ledraw
from tests.batch.test_sequences import lapse
from tests.batch.test_sets import frame
from tests.pipeline.test_lut import CASES
from tests.pipeline.test_profiles import dcp, table
from tests.support import card, command, counts, dng, json_lines, run, wait_for

pytestmark = [pytest.mark.processes, pytest.mark.thorough]


class Cluster:
    def __init__(self):
        self._processes = []
        self._start(
            "scheduler",
            "--port",
            "0",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            "dask.json",
        )
        self.address = wait_for(self._address)

    def _address(self):
        with contextlib.suppress(OSError, ValueError):
            return json.loads(Path("dask.json").read_text())["address"]

    def _start(self, role, *arguments, prefix=(), **environment):
        line = [
            *prefix,
            sys.executable,
            "-m",
            "dask",
            role,
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        log = Path(f"{role}{len(self._processes)}.log")
        with log.open("w") as file:
            self._processes.append(psutil.Popen(line, stderr=file, env=os.environ | environment))
        return self._processes[-1], log

    def add_worker(self, **settings):
        process, log = self._start(
            "worker", self.address, "--nthreads", "1", "--no-nanny", **settings
        )
        wait_for(lambda: "Registered to" in log.read_text())
        return process

    def stop(self):
        for process in self._processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


@pytest.fixture
def cluster(put):
    running = Cluster()
    yield running
    running.stop()


def test_a_lost_workers_files_are_retried_and_bytes_match(put, cluster):
    card(put, 10)
    put(b"not a raw file", "card/bad.dng")
    victim, _ = cluster.add_worker(), cluster.add_worker()
    line = command("convert", "card", "-o", "out", "--json", "--scheduler", cluster.address)
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        first = process.stdout.readline()
        wait_for(victim.children)
        victim.kill()
        results = json_lines(first + process.stdout.read())
    assert process.returncode == 1
    assert len(results) == 11
    assert [result["source"] for result in results if result["error"]] == [
        os.path.join("card", "bad.dng")
    ]
    run("convert", "card", "-o", "local")
    assert sorted(os.listdir("out")) == sorted(os.listdir("local"))
    assert all(
        path.read_bytes() == Path("out", path.name).read_bytes() for path in Path("local").iterdir()
    )


def test_deflicker_and_a_dark_give_the_same_bytes_on_a_cluster(put, cluster):
    lapse(put, [0, 0.3, -0.2, 0.1])
    shape = ledraw.develop(next(Path("frames").iterdir())).shape[:2]
    dark = put(dng(counts(np.full(shape, 0.01))), "dark.dng")
    cluster.add_worker()
    for out, *flags in ("far", "--scheduler", cluster.address), ("near",):
        flags += ["--dark", dark]
        assert (
            run("convert", "frames", "--deflicker", "--name={number}", "-o", out, *flags).returncode
            == 0
        )
    assert Path("far/2.tif").read_bytes() == Path("near/2.tif").read_bytes()
    assert sorted(os.listdir("far")) == sorted(os.listdir("near"))


def test_a_merge_a_profile_and_a_lut_give_the_same_bytes_on_a_cluster(put, cluster):
    for n in range(3):
        put(frame(0, 2 * n - 2), f"card/{n}.dng")
    put(dcp(**table((9, 1, 1))), "a.dcp")
    put(CASES["mixing"][0], "a.cube")
    cluster.add_worker()
    flags = "--merge", "auto", "--profile", "a.dcp", "--lut", "a.cube", "--json"
    for out, *more in ("far", "--scheduler", cluster.address), ("near",):
        (result,) = json_lines(run("convert", "card", "-o", out, *flags, *more).stdout)
        assert result["source"] == result["sources"][1] == os.path.join("card", "1.dng")
    assert Path("far/0_merged.tif").read_bytes() == Path("near/0_merged.tif").read_bytes()


def test_a_worker_with_another_version_is_reported(put, cluster):
    card(put, 3)
    put(b"__version__ = '0.0.1'", "old/ledraw/__init__.py")
    cluster.add_worker(PYTHONPATH=os.path.abspath("old"))
    done = run("convert", "card", "--scheduler", cluster.address)
    assert done.returncode == 1
    assert done.stderr.count("runs ledraw 0.0.1") == 1


def test_a_worker_on_another_python_is_reported_before_code_is_sent(put, cluster):
    pretence = "import distributed.versions as v\ninfo = v.get_system_info\n"
    pretence += "v.get_system_info = lambda: info() | {'python': '3.99.0'}"
    put(pretence.encode(), "other/sitecustomize.py")
    cluster.add_worker(PYTHONPATH=os.path.abspath("other"))
    done = run("convert", put(dng()), "--scheduler", cluster.address)
    assert done.returncode == 1 and "runs Python 3.99" in done.stderr
    assert len(done.stderr.splitlines()) == 2


def test_a_worker_that_cannot_see_the_files_is_reported(put, cluster, private_mounts):
    card(put, 3)
    cluster.add_worker(prefix=[*private_mounts, 'mount -t tmpfs x card && exec "$@"', "sh"])
    done = run("convert", "card", "-o", "out", "--scheduler", cluster.address)
    assert done.returncode == 1
    assert done.stderr.count("cannot see the files") == 1


def test_a_scheduler_that_is_gone_is_reported(put, cluster):
    cluster.stop()
    done = run("convert", put(dng()), "--scheduler", cluster.address)
    assert done.returncode == 1
    assert "no Dask scheduler answers" in done.stderr and len(done.stderr.splitlines()) == 2


def test_a_scheduler_that_dies_midway_fails_the_rest_plainly(put, cluster):
    card(put, 12)
    cluster.add_worker()
    line = command("convert", "card", "--json", "--scheduler", cluster.address)
    with subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        first = process.stdout.readline()
        cluster.stop()
        results, errors = json_lines(first + process.stdout.read()), process.stderr.read()
    assert (process.returncode, len(results)) == (1, 12)
    assert "no Dask scheduler answers" in errors and "Traceback" not in errors
