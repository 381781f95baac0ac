"""The one scenario at a time that the dashboard runs, in a process of its own."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import twin

FOLDER_PREFIX = "scenario-"


@dataclass
class Job:
    name: str
    folder: Path
    state: Literal["running", "finished", "cancelled", "failed"] = "running"
    label: str = "starting"
    done: int = 0
    total: int | None = None
    error: str = "Its process ended early, perhaps for lack of memory."


class Jobs:
    """`on_end` is called when a job's folder has been written or removed."""

    def __init__(self, folder: Path, on_end: Callable[[], object]) -> None:
        self._folder, self._on_end, self._lock = folder, on_end, threading.Lock()
        self._running: tuple[subprocess.Popen[str], threading.Thread] | None = None
        self._is_cancelled = False
        self.latest: Job | None = None

    def start(self, plan: Path, name: str, scenario: Mapping[str, Any]) -> None:
        with self._lock:
            if self.latest and self.latest.state == "running":
                raise twin.InputError(f"{self.latest.name} is still running. Wait for it, or cancel it.")
            job = Job(name, self._folder / f"{FOLDER_PREFIX}{name}")
            try:
                job.folder.mkdir()
            except FileExistsError:
                raise twin.InputError(f"{job.folder.name} is already in the folder. Choose another name.") from None
            except OSError as error:
                raise twin.InputError(f"{job.folder} cannot be written: {error.strerror}.") from error
            order = {"plan": str(plan), "scenarios": {"scenarios": {name: scenario}}, "out": str(job.folder)}
            process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("_job_process.py")), json.dumps(order)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
            watcher = threading.Thread(target=self._watch, args=(job, process), daemon=True)
            self.latest, self._running, self._is_cancelled = job, (process, watcher), False
            watcher.start()

    def cancel(self) -> None:
        """Stop the running job, if there is one, and wait until its folder is gone."""
        with self._lock:
            if self._running:
                self._is_cancelled = True
                self._running[0].kill()
                self._running[1].join()

    def _watch(self, job: Job, process: subprocess.Popen[str]) -> None:
        with process:
            for line in process.stdout or ():
                if line.endswith("\n"):
                    vars(job).update(json.loads(line))
        if process.returncode:
            shutil.rmtree(job.folder, ignore_errors=True)  # `start` made the folder for this job alone.
        self._on_end()
        job.state = "finished" if not process.returncode else "cancelled" if self._is_cancelled else "failed"
