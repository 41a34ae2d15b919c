"""Each fault is really caused."""

import contextlib
import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import tifffile

from ledraw import machine
from ledraw.batch.job import Job
from ledraw.batch.running import local
from ledraw.errors import OutputError
from ledraw.options import Options
from ledraw.writing.atomic import whole_file
from tests.support import SAMPLES, card, command, dng, json_lines, posix_only, run, wait_for

pytestmark = pytest.mark.processes

FILES = 10


@contextlib.contextmanager
def started(*arguments):
    line = command("convert", "card", "-o", "out", "--json", *arguments)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen(line, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


def partial_files():
    return list(Path("out").glob(".*"))


def halfway_through_a_file():
    with contextlib.suppress(FileNotFoundError):
        return any(path.stat().st_size > 2**20 for path in partial_files())


def gone(processes):
    def dead(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(dead, processes))


def assert_all_whole(count=FILES):
    names = sorted(os.listdir("out"))
    assert names == [f"{n:02}.tif" for n in range(count)]
    assert all(tifffile.imread(Path("out", name))[-1, -1].all() for name in names)


@posix_only
@pytest.mark.parametrize("victim", ["group", "parent"])
def test_after_kill_9_the_same_command_finishes_the_job(put, victim):
    card(put, FILES)
    with started() as process:
        process.stdout.readline()
        wait_for(halfway_through_a_file)
        workers = process.children()
        (os.killpg if victim == "group" else os.kill)(process.pid, signal.SIGKILL)
    wait_for(lambda: gone(workers))
    assert run("convert", "card", "-o", "out").returncode == 0
    assert_all_whole()


@posix_only
def test_an_old_tiff_survives_until_the_new_one_is_whole(put):
    card(put, 1)
    old = put(b"old", "out/00.tif")
    with started("--overwrite", "--method", "refined", "-j", 1) as process:
        wait_for(halfway_through_a_file)
        os.killpg(process.pid, signal.SIGKILL)
    assert old.read_bytes() == b"old"
    assert partial_files()
    run("convert", "card", "-o", "out")
    assert not partial_files()


def test_two_runs_into_one_folder(put):
    card(put, FILES)
    with started("-j", 1) as first, started("-j", 1) as second:
        results = json_lines(first.communicate()[0] + second.communicate()[0])
    assert (first.returncode, second.returncode) == (0, 0)
    assert sum(result["status"] == "converted" for result in results) == FILES
    assert not any(result["warnings"] for result in results)
    assert_all_whole()


@posix_only
@pytest.mark.parametrize(("name", "words"), [("SIGSEGV", "crashed"), ("SIGKILL", "memory")])
def test_a_dead_worker_costs_one_file(put, name, words):
    card(put, FILES)
    with started("-j", 1) as process:
        (worker,) = wait_for(process.children)
        wait_for(halfway_through_a_file)
        worker.send_signal(signal.Signals[name])
        output, errors = process.communicate()
    (failed,) = [result for result in json_lines(output) if result["status"] == "failed"]
    assert (process.returncode, failed["reason"]) == (1, "crashed")
    assert failed["source"] in errors and words in errors
    assert len(os.listdir("out")) == FILES - 1


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_interruption_leaves_no_orphans_and_no_litter(put, name, status):
    card(put, FILES)
    with started("--method", "refined") as process:
        wait_for(halfway_through_a_file)
        workers = process.children()
        os.killpg(process.pid, signal.Signals[name])
        errors = process.communicate()[1]
    assert process.returncode == status
    assert "Traceback" not in errors
    assert workers and gone(workers)
    assert not partial_files() and len(os.listdir("out")) < FILES


@pytest.fixture
def on_small_disk(private_mounts):
    """Runs ledraw with a tmpfs at out/."""

    def run_there(options, *arguments):
        os.mkdir("out")
        script = f'mount -t tmpfs -o {options} x out && "$@"; s=$?; ls -A out > left; exit $s'
        return subprocess.run(
            [*private_mounts, script, "sh", *command(*arguments)], capture_output=True, text=True
        )

    return run_there


@pytest.mark.parametrize(
    ("options", "words", "fit"), [("size=200k", "disk is full", 2), ("ro", "Read-only", 0)]
)
def test_a_full_or_read_only_disk_gives_one_message(put, on_small_disk, options, words, fit):
    for n in range(20):
        put(dng(), f"card/{'' if fit else n}/{n:02}.dng")
    done = on_small_disk(options, "convert", "-r", "card", "-o", "out", "-j", 1, "--json")
    assert done.returncode == 1
    assert done.stderr.count(words) == 1 and len(done.stderr.splitlines()) <= 4
    assert [result["status"] for result in json_lines(done.stdout)].count("failed") == 20 - fit
    assert Path("left").read_text().split() == [f"{n:02}.tif" for n in range(fit)]


@pytest.mark.parametrize(("limit", "workers"), [(100, 1), (900, 2), (9000, 8)])
def test_default_workers_respect_a_containers_memory(put, monkeypatch, tmp_path, limit, workers):
    put(f"{limit * 2**20}\n".encode(), "memory.max")
    monkeypatch.setattr(machine, "_CGROUP", tmp_path)
    monkeypatch.setattr(local, "usable_cores", lambda: 8)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: type("Memory", (), {"available": 2**40}))
    assert (
        local._affordable_workers([Job((str(SAMPLES / "scene_dng.dng"),), Options())] * 9)
        == workers
    )


def test_a_script_needs_no_main_guard(put):
    card(put, 2)
    put(
        b"import ledraw\nprint([r.status for r in ledraw.convert('card', output='out')])",
        "script.py",
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True).strip() == str(
        ["converted"] * 2
    )
    assert_all_whole(2)


@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_to_the_whole_group_leaves_a_summary_and_no_partial_file(put, name):
    card(put, 4 * FILES)
    with started() as process:
        process.stdout.readline()
        wait_for(halfway_through_a_file)
        os.killpg(process.pid, number := getattr(signal, name))
        _, said = process.communicate(timeout=60)
    assert process.returncode == 128 + number
    assert "interrupted" in said and "error" not in said and not partial_files()


@posix_only
def test_a_closed_terminal_leaves_no_partial_file(put):
    card(put, 4 * FILES)
    terminal, line = os.openpty()
    with subprocess.Popen(
        command("convert", "card", "-o", "out", "-v"), stderr=line, start_new_session=True
    ) as process:
        wait_for(halfway_through_a_file)
        os.close(terminal), os.close(line)
        os.killpg(process.pid, signal.SIGHUP)
    assert process.returncode == 128 + signal.SIGHUP and not partial_files()


@pytest.mark.parametrize(
    ("fault", "written"), [(errno.EINVAL, True), (errno.ENOTSUP, True), (errno.EIO, False)]
)
def test_only_an_unsupported_fsync_is_forgiven(put, monkeypatch, fault, written):
    def fsync(_):
        raise OSError(fault, os.strerror(fault))

    monkeypatch.setattr(os, "fsync", fsync)
    with contextlib.suppress(OutputError), whole_file("a.tif", overwrite=False) as file:
        file.write(b"picture")
    assert os.listdir() == ["a.tif"] * written
