"""Running `twin` as a user would, and measuring it."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

CASES = Path(os.environ.get("TWIN_REFERENCE_DATA", "../shared")) / "cases"


@dataclass(frozen=True)
class Measured:
    """`gib` is the peak of the resident memory of the command and its workers together."""

    summary: dict[str, Any]
    seconds: float
    gib: float


def need_reference_data() -> None:
    if not CASES.is_dir():
        print(f"Skipped: no reference data in {CASES.parent}. Set TWIN_REFERENCE_DATA.")
        sys.exit(0)


def twin(*words: object, out: Path) -> Measured:
    started, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "twin", *map(str, words), "--out", str(out)]
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
            except psutil.Error:
                continue
            time.sleep(0.2)
    if process.returncode:
        sys.exit(f"Failed: {command}")
    return Measured(json.loads((out / "summary.json").read_text()), time.perf_counter() - started, peak / 2**30)


def report(what: str, figure: str, target: str = "", met: bool | None = None) -> None:
    print(f"{what:46} {figure:>14}  {target:26} {'' if met is None else 'met' if met else 'MISSED'}", flush=True)
