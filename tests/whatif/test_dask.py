"""A real `dask scheduler` and two `dask worker` processes on the loopback address."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import twin
from twin.parallel import as_completed


@pytest.fixture
def scheduler(tmp_path):
    """Each process has a folder of its own, so no relative path means the same to two of them."""
    distributed = pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", *local]
    with ExitStack() as stack:
        for number, arguments in enumerate([["scheduler", "--port", str(port), *local], worker, worker]):
            home = tmp_path / f"dask-{number}"
            home.mkdir()
            process = subprocess.Popen([sys.executable, "-m", "dask", *arguments], cwd=home, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address


def test_a_killed_worker_loses_nothing(scheduler, tmp_path):
    def work(task):
        if task == 1 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.1)
        return 12 // task

    with twin.cluster(scheduler):
        outcomes = sorted(as_completed(work, range(5), 5, None, ""), key=lambda outcome: outcome.index)
    assert (tmp_path / "killed").exists()
    assert isinstance(outcomes[0].error, ZeroDivisionError)
    assert [outcome.value for outcome in outcomes[1:]] == [12, 6, 4, 3]
