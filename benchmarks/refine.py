"""What refining gains on the ammonia case in years that it never saw, and what it takes on that case and West Texas.

python -m benchmarks.refine [--only ammonia|west-texas] [--plan DIR] [--out DIR]

`--plan` spares planning the case of `--only`. The times are fair only on a quiet machine and in a new `--out`.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import mean

from benchmarks.measure import CASES, need_reference_data, report, twin
from twin import load_plan
from twin.operations.replay import simulate
from twin.operations.simulation.trial import trial_of
from twin.parallel import run_all

NEXT_YEARS, LATER_YEARS = range(2014, 2017), range(2017, 2024)


def profit_of(trial):
    summary = simulate(trial).summary
    assert summary["recheck"]["passed"], summary["recheck"]["faults"]
    return summary["profit"]


def validated(plan, out):
    return twin("validate", plan, "--years", ",".join(map(str, load_plan(plan).summary["planning_years"])), out=out)


def refined_and_checked(plan, out):
    refined = twin("refine", plan, out=out / "refined")
    for one in refined.summary["refinement"]["tried"]:
        print(f"  {one['units']}: {one['replayed']:,.0f}{', chosen' * one['chosen']}")
    gap = refined.summary["profit"] - validated(out / "refined", out / "refined-validation").summary["mean_profit"]
    report("Its estimate, less its validation's mean", f"{gap:,.2f}", "0", gap == 0)
    return refined


def ammonia(plan, out):
    years = load_plan(plan).summary["planning_years"]
    one = mean(twin("replay", plan, "--year", year, out=out / f"replay-{year}").seconds for year in years)
    refined = refined_and_checked(plan, out)
    report("Its time", f"{refined.seconds:.0f} s", f"a replay takes {one:.0f} s")
    for name, folder in (("planned", plan), ("refined", out / "refined")):
        for span in (NEXT_YEARS, LATER_YEARS):
            profits = run_all(profit_of, [trial_of(load_plan(folder), year) for year in span], None, "Replays")
            target = ("at least 4,900,000", mean(profits) >= 4.9e6) if (name, span) == ("refined", NEXT_YEARS) else ()
            report(f"The {name} design, {span[0]} to {span[-1]}", f"{mean(profits):,.0f}", *target)
            print("  " + "; ".join(f"{profit:,.0f}" for profit in profits))


def west_texas(plan, out):
    validation = validated(plan, out / "validation")
    refined = refined_and_checked(plan, out)
    gain, ratio = refined.summary["profit"] - validation.summary["mean_profit"], refined.seconds / validation.seconds
    report("Its gain", f"{gain:,.0f}", "at least 0", gain >= 0)
    report(f"Its {refined.seconds:.0f} s, in validations", f"{ratio:.2f}", "at most 2", ratio <= 2)


def main():
    cases = {"ammonia": (ammonia, "one-site/ammonia.yaml"), "west-texas": (west_texas, "west-texas")}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=cases)
    parser.add_argument("--plan", type=Path)
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    if given.plan and not given.only:
        parser.error("--plan needs --only")
    need_reference_data()
    with tempfile.TemporaryDirectory() as scratch:
        for name in [given.only] if given.only else cases:
            (measure, case), out = cases[name], (given.out or Path(scratch)) / name
            print(f"Refining {name}", flush=True)
            if not given.plan:
                twin("plan", CASES / case, out=out / "plan")
            measure(given.plan or out / "plan", out)


if __name__ == "__main__":
    main()
