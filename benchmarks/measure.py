"""Running `twin` as a user would, and measuring it."""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

CASES = Path(os.environ.get("TWIN_REFERENCE_DATA", "../shared")).absolute() / "cases"
RELEASE = "6c20a4f"


@dataclass(frozen=True)
class Measured:
    """`gib` is the peak of the resident memory of the command and its workers together."""

    summary: dict[str, Any]
    seconds: float
    gib: float
    path: Path


def need_reference_data() -> None:
    if not CASES.is_dir():
        print(f"Skipped: no reference data in {CASES.parent}. Set TWIN_REFERENCE_DATA.")
        sys.exit(0)


def twin(*words: object, out: Path, source: Path | None = None) -> Measured:
    """`source` is a folder with another version of twin."""
    started, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "twin", *map(str, words), "--out", str(out.absolute())]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, cwd=source) as process:
        while process.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
            except psutil.Error:
                continue
            time.sleep(0.2)
    if process.returncode:
        sys.exit(f"Failed: {command}")
    return Measured(json.loads((out / "summary.json").read_text()), time.perf_counter() - started, peak / 2**30, out)


def run_pypsa(script: str, problem: dict[str, Any], python: Path | None, folder: Path) -> dict[str, Any]:
    """PyPSA is installed into an environment of its own, unless `python` names one."""
    if python is None:
        subprocess.run([sys.executable, "-m", "venv", folder / "pypsa"], check=True)
        python = folder / "pypsa" / "bin" / "python"
        subprocess.run([python, "-m", "pip", "install", "--quiet", "pypsa>=1.4,<2", "highspy"], check=True)
    (folder / "problem.json").write_text(json.dumps(problem))
    command = [python, Path(__file__).with_name(script), folder / "problem.json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()[-1])


def released(folder: Path) -> Path:
    """The last release's source, from the checkout's history."""
    archive = subprocess.run(["git", "archive", RELEASE], check=True, stdout=subprocess.PIPE).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / RELEASE, filter="data")
    return folder / RELEASE


def side_by_side(compare: Callable[[str, Path, Path], None], names: Collection[str], description: str) -> None:
    """Call `compare` with each name on the command line, the folder for its runs, and the last release's source."""
    need_reference_data()
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", choices=[*names, []], help="all, by default")
    parser.add_argument("--out", type=Path, help="keep the runs in this folder")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        source = released(Path(scratch))
        for chosen in given.names or names:
            compare(chosen, (given.out or Path(scratch)).absolute(), source)


def run_parts(parts: Collection[Callable[[Path], None]], description: str) -> None:
    """Call each part that the command line names, with the folder for its runs."""
    need_reference_data()
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", choices=[*by_name, []], help="all, by default")
    parser.add_argument("--out", type=Path, help="keep the runs in this folder")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.names or by_name:
            by_name[name](given.out or Path(scratch))


def is_sound(replay: Measured) -> bool:
    return replay.summary["recheck"]["passed"] and not replay.summary["fallback_days"]


def report(what: str, figure: str, target: str = "", met: bool | None = None) -> None:
    print(f"{what:46} {figure:>14}  {target:26} {'' if met is None else 'met' if met else 'MISSED'}", flush=True)
