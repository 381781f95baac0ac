"""The scheduler and the planner away from the cases that they know. Run it on a quiet machine.

python -m benchmarks.worlds [replays] [plans] [faults] [--seeds N...] [--out FOLDER]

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

from benchmarks.measure import CASES, is_sound, need_reference_data, report, twin
from twin import load_plan
from twin.inputs.yaml_file import write_yaml

WORLDS, FAULTS, YEAR = CASES.parent / "worlds", CASES.parent / "faults", 2023
TEXAS = CASES / "west-texas"


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def planned(out, case, *words):
    """The plan in `out`, which is made unless it is there."""
    if not (out / "summary.json").exists():
        twin("plan", case, *words, out=out)
    return out


def made(row, out):
    folder = out / f"world-{row['seed']}"
    subprocess.run([sys.executable, "-B", WORLDS / "make.py", row["seed"], folder / "case"], check=True)
    return folder


def chosen(options):
    return [row for row in rows(WORLDS / "best.csv") if int(row["seed"]) in (options.seeds or range(100))]


def report_all(results, usual, most_times):
    """`results` has each world's miss, as a share of sales, and its time."""
    misses, times = zip(*results, strict=True)
    missed = sum(miss < -0.02 for miss in misses)
    report("Worlds that miss by over 2% of sales", f"{missed} of {len(misses)}", "at most 2", missed <= 2)
    report("The worst", f"{min(misses):+.2%}", "at least -5%", min(misses) >= -0.05)
    for what, seconds, most in zip(("median", "longest"), (median(times), max(times)), most_times, strict=True):
        report(f"The {what} time", f"{seconds:.0f} s", f"at most {most} times {usual:.0f} s", seconds <= most * usual)


def replayed(row, out):
    """What the listed design's replay earns beyond the listed profit, and its time."""
    folder = made(row, out)
    counts = {name: int(count) for name, count in (item.split("=") for item in row["design"].split())}
    write_yaml({"units": {"site": counts} if counts else {}}, folder / "design.yaml")
    plan = planned(folder / "listed", folder / "case", "--design", folder / "design.yaml", "--valued-on", "days")
    run = twin("replay", plan, "--year", YEAR, out=folder / "listed-replay")
    miss = (run.summary["profit"] - float(row["profit"])) / float(row["sales"])
    what = f"World {row['seed']}, in {run.seconds:.0f} s"
    report(what, f"{miss:+.2%}", "at least -2%", miss >= -0.02 and is_sound(run))
    return miss, run.seconds


def replays(out, options):
    plan = planned(out / "west-texas", TEXAS, "--design", TEXAS / "designs" / "loss-aware.yaml")
    usual = twin("replay", plan, "--year", 2012, out=out / "west-texas-2012").seconds
    report_all([replayed(row, out) for row in chosen(options)], usual, (3, 10))


def promised(row, out):
    """How far the plan's replay lies from its promise or below the listed profit, and the time of planning."""
    folder, listed, sales = made(row, out), float(row["profit"]), float(row["sales"])
    plan = twin("plan", folder / "case", out=folder / "plan")
    run = twin("replay", plan.path, "--year", YEAR, out=folder / "replay")
    earned, promise, bound = run.summary["profit"], plan.summary["profit"], plan.summary["upper_bound"]
    miss = min(earned - listed, -abs(earned - promise)) / sales
    is_bound = bound >= max(listed, earned) - 0.001 * sales
    against = f"{(earned - promise) / sales:+.2%} on the promise{'' if is_bound else ', NO BOUND'}"
    what = f"World {row['seed']}, planned in {plan.seconds:.0f} s"
    report(what, f"{(earned - listed) / sales:+.2%}", against, miss >= -0.02 and is_bound and is_sound(run))
    return miss, plan.seconds


def plans(out, options):
    usual = twin("plan", TEXAS, out=out / "default").seconds
    report_all([promised(row, out) for row in chosen(options)], usual, (2, 6))


def faults(out, _):
    for number, row in enumerate(rows(FAULTS / "expected.csv")):
        case, expected = FAULTS / row["folder"], float(row["replay"])
        words = [case / word if word.endswith(".csv") else word for word in row["replay_options"].split()]
        plan = planned(out / row["folder"], case)
        if row["plan"]:
            promise, right = load_plan(plan).profit, float(row["plan"])
            report(f"{row['folder']}, planned", f"{promise:,.0f}", f"{right:,.0f}", abs(promise / right - 1) <= 0.002)
        run = twin("replay", plan, "--year", YEAR, *words, out=out / f"fault-{number}")
        is_right = abs(run.summary["profit"] - expected) <= float(row["tolerance"]) * expected
        report(row["folder"], f"{run.summary['profit']:,.0f}", f"{expected:,.0f}", is_right and is_sound(run))


if __name__ == "__main__":
    need_reference_data()
    parts = {part.__name__: part for part in (replays, plans, faults)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", choices=[*parts, []], help="the replays, by default")
    parser.add_argument("--seeds", nargs="+", type=int, help="by default, all below 100")
    parser.add_argument("--out", type=Path, help="keep the runs in this folder")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.names or ["replays"]:
            parts[name](given.out or Path(scratch), given)
