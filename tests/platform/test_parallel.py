import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
from joblib.externals.loky import process_executor

from twin import progress
from twin.errors import InputError
from twin.parallel import as_completed, run_all
from twin.parallel.processes import Processes


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_keep_the_order_of_their_tasks(jobs):
    assert run_all(lambda wait: time.sleep(wait) or wait, [0.2, 0, 0.1], jobs, "") == [0.2, 0, 0.1]


def test_workers_are_kept_have_one_thread_and_start_no_pool_of_their_own():
    def look(_):
        return os.getpid(), os.environ["OMP_NUM_THREADS"], *run_all(lambda _: os.getpid(), [0, 1], 2, "")

    first = set(run_all(look, range(4), 2, ""))
    assert first == set(run_all(look, range(4), 2, ""))
    assert len(first) == 2
    assert all(seen == (seen[0], "1", seen[0], seen[0]) and seen[0] != os.getpid() for seen in first)


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_error_keeps_its_type_and_text(jobs):
    def refuse(task):
        raise InputError("one", "two")

    with pytest.raises(InputError) as caught:
        run_all(refuse, [0, 1], jobs, "")
    assert str(caught.value) == "one\ntwo"


def test_a_failed_task_and_a_dead_worker_lose_no_other_task():
    def work(task):
        return os.kill(os.getpid(), signal.SIGKILL) if task == 1 else 12 // task

    outcomes = {outcome.index: outcome for outcome in as_completed(work, range(5), 5, 2, "")}
    assert isinstance(outcomes[0].error, ZeroDivisionError)
    assert isinstance(outcomes[1].error, ChildProcessError)
    assert [outcomes[index].result() for index in (2, 3, 4)] == [6, 4, 3]


def test_tasks_are_drawn_only_as_workers_come_free():
    drawn = []
    tasks = (drawn.append(index) or index for index in range(30))
    ahead = [len(drawn) - done for done, _ in enumerate(as_completed(abs, tasks, 30, 2, ""))]
    assert len(ahead) == 30
    assert max(ahead) <= 4


def test_a_workers_notices_reach_the_parent(caplog):
    run_all(lambda name: progress.notice(name), ["a", "b"], 2, "")
    assert sorted(caplog.messages) == ["a", "b"]


def test_a_worker_that_is_stopped_just_as_it_gets_a_task_ends_cleanly(monkeypatch):
    """The pool's thread is held up, as on a busy machine, so that the task and the stop reach it together."""
    thread, errors = process_executor._ExecutorManagerThread, []
    wait = thread.wait_result_broken_or_wakeup
    monkeypatch.setattr(thread, "wait_result_broken_or_wakeup", lambda self: (wait(self), time.sleep(0.05))[0])
    monkeypatch.setattr(threading, "excepthook", errors.append)
    workers = Processes(1)
    workers.collect(workers.submit(bytes, b""))
    workers.submit(time.sleep, 600)
    workers.close()
    assert not errors


BUSY_COMMAND = """
import multiprocessing, os, time, typer
from twin.cli import main
from twin.parallel import run_all

def work(task):
    lock = multiprocessing.Lock()  # as Pyomo makes on import
    os.write(1, f"{os.getpid()}\\n".encode())
    time.sleep(600)

app = typer.Typer()
app.command()(lambda: run_all(work, range(4), 2, "Working"))
main.build_app = lambda: app
main.main()
"""


@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_workers_end_with_their_command(how):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", BUSY_COMMAND], start_new_session=True, **pipes) as command:
        workers = [psutil.Process(int(command.stdout.readline())) for _ in range(2)]
        if how == "kill":
            command.kill()
        else:
            os.killpg(command.pid, signal.SIGINT)
        _, errors = command.communicate(timeout=60)  # the pipes close only when the workers have ended too
    psutil.wait_procs(workers, timeout=1)
    assert all(not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE for worker in workers)
    if how == "ctrl-c":
        assert (command.returncode, errors) == (130, "Working...\nInterrupted.\n")
