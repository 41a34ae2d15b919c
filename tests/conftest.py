import contextlib
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ledraw.batch.running import processes
from ledraw.batch.running.worker import Worker
from tests.in_process import call_in_process

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("quick")
# A background job ignores Ctrl-C, and nohup a hang-up. The commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
# Otherwise each process that a test starts would compile all of ledraw's Python again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# The tests share the cores already, and idle threads of the linear algebra library would spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
collect_ignore = [] if sys.platform == "win32" else ["cli/test_only_on_windows.py"]
pytest.register_assert_rewrite("tests.support")


@pytest.fixture(autouse=True)
def workers_in_process(request, monkeypatch):
    if not request.node.get_closest_marker("processes"):
        monkeypatch.setattr(Worker, "call", call_in_process)
        monkeypatch.setattr(processes, "starting_early", contextlib.nullcontext)


@pytest.fixture(scope="session")
def unavailable():
    """Skips the test, except in CI, where everything must be there."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def shared(unavailable):
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        unavailable("the reference files in ../shared are absent")
    return folder


@pytest.fixture(scope="session")
def program(unavailable):
    return lambda name: shutil.which(name) or unavailable(f"{name} is not installed")


@pytest.fixture(scope="session")
def lensfunpy(unavailable):
    if not importlib.util.find_spec("lensfunpy"):
        unavailable("lensfunpy has no wheel for this system")
    return importlib.import_module("lensfunpy")


@pytest.fixture
def put(tmp_path, monkeypatch):
    """Writes a file in the test's own working folder."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="a.dng"):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path

    return write


@pytest.fixture(scope="session")
def private_mounts(program, unavailable):
    """The start of a command whose shell script may mount file systems that only it sees."""
    if sys.platform != "linux":
        pytest.skip("needs Linux mount namespaces")
    prefix = [program("unshare"), "--map-root-user", "--mount", "sh", "-c"]
    if subprocess.run([*prefix, "mount -t tmpfs x /mnt"], capture_output=True).returncode:
        unavailable("cannot mount a private file system here")
    return prefix
