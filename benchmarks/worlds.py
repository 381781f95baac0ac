"""The scheduler away from the cases that it knows, beside the targets. Run it on a quiet machine.

python -m benchmarks.worlds [worlds] [faults] [australia] [--seeds N...] [--out FOLDER]

A world is a small random case whose future is certain. The reference data has their maker, a design for each, and what
an independent model earned with it in whole units.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.measure import CASES, need_reference_data, report, twin
from twin import load_plan
from twin.inputs.yaml_file import write_yaml
from twin.model.scale import sales

WORLDS, FAULTS, YEAR = CASES.parent / "worlds", CASES.parent / "faults", 2023
AUSTRALIA = CASES / "published" / "australia-off-grid"
AUSTRALIAN_HINDSIGHT = {2021: 582_543, 2023: 2_600_973}


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def is_sound(run):
    return run.summary["recheck"]["passed"] and not run.summary["fallback_days"]


def planned(out, case, *words):
    """The plan in `out`, which is made unless it is there."""
    if not (out / "summary.json").exists():
        twin("plan", case, *words, out=out)
    return out


def world(row, out):
    """What the replay earns beyond the listed profit, as a share of sales, and its time."""
    folder = out / f"world-{row['seed']}"
    subprocess.run([sys.executable, "-B", WORLDS / "make.py", row["seed"], folder / "case"], check=True)
    counts = {name: int(count) for name, count in (item.split("=") for item in row["design"].split())}
    write_yaml({"units": {"site": counts} if counts else {}}, folder / "design.yaml")
    plan = planned(folder / "plan", folder / "case", "--design", folder / "design.yaml")
    run = twin("replay", plan, "--year", YEAR, out=folder / "replay")
    miss = (run.summary["profit"] - float(row["profit"])) / float(row["sales"])
    report(
        f"World {row['seed']}, in {run.seconds:.0f} s", f"{miss:+.2%}", "at least -2%", miss >= -0.02 and is_sound(run)
    )
    return miss, run.seconds


def worlds(out, options):
    texas = CASES / "west-texas"
    plan = planned(out / "west-texas", texas, "--design", texas / "designs" / "loss-aware.yaml")
    usual = twin("replay", plan, "--year", 2012, out=out / "west-texas-2012").seconds
    seeds = options.seeds or range(100)
    misses, times = zip(
        *(world(row, out) for row in rows(WORLDS / "best.csv") if int(row["seed"]) in seeds), strict=True
    )
    missed = sum(miss < -0.02 for miss in misses)
    report("Worlds that lose over 2% of sales", f"{missed} of {len(misses)}", "at most 2", missed <= 2)
    report("The worst", f"{min(misses):+.2%}", "at least -5%", min(misses) >= -0.05)
    for what, seconds, most in (("median", median(times), 3), ("longest", max(times), 10)):
        report(f"The {what} time", f"{seconds:.0f} s", f"at most {most} times {usual:.0f} s", seconds <= most * usual)


def faults(out, _):
    for number, row in enumerate(rows(FAULTS / "expected.csv")):
        case, expected = FAULTS / row["folder"], float(row["replay"])
        words = [case / word if word.endswith(".csv") else word for word in row["replay_options"].split()]
        run = twin("replay", planned(out / row["folder"], case), "--year", YEAR, *words, out=out / f"fault-{number}")
        is_right = abs(run.summary["profit"] - expected) <= float(row["tolerance"]) * expected
        report(row["folder"], f"{run.summary['profit']:,.0f}", f"{expected:,.0f}", is_right and is_sound(run))


def australia(out, _):
    plan = planned(out / "australia", AUSTRALIA, "--design", AUSTRALIA / "sized.yaml")
    for year, best in AUSTRALIAN_HINDSIGHT.items():
        for forecast in ("same-day", "persistence"):
            run = twin("replay", plan, "--year", year, "--forecast", forecast, out=out / f"australia-{year}-{forecast}")
            miss = (run.summary["profit"] - best) / sales(load_plan(plan).case)
            what = f"Australia, {year}, {forecast}, in {run.seconds:.0f} s"
            report(what, f"{miss:+.3%}", "at least -0.5%", miss >= -0.005 and is_sound(run))


if __name__ == "__main__":
    need_reference_data()
    parts = {part.__name__: part for part in (worlds, faults, australia)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", choices=[*parts, []], help="the worlds, by default")
    parser.add_argument("--seeds", nargs="+", type=int, help="by default, all below 100")
    parser.add_argument("--out", type=Path, help="keep the runs in this folder")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.names or ["worlds"]:
            parts[name](given.out or Path(scratch), given)
