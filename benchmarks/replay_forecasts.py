"""Hindsight on the reference case, and the share of it that each forecast earns.

python benchmarks/replay_forecasts.py [--jobs N]
"""

import argparse
import os
import tempfile
from pathlib import Path

import twin
from twin.analysis.hindsight import hindsight_profit
from twin.operations.microgrid import Microgrid
from twin.operations.replay import simulate
from twin.operations.simulation.trial import trial_of
from twin.parallel import run_all
from twin.runs.plan import load_plan

CASE = Path(os.environ.get("TWIN_REFERENCE_DATA", Path(__file__).parents[2] / "shared")) / "cases" / "west-texas"
REFERENCE = {2011: 19_818_467, 2012: 17_766_933, 2013: 17_767_845}
TARGETS = {"same-day": "at least 99.5%", "persistence": "at least 98.5%", "day-ahead": "above persistence"}


def summary_of(trial):
    return simulate(trial).summary


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int)
    jobs = parser.parse_args().jobs
    with tempfile.TemporaryDirectory() as scratch:
        path = twin.plan(CASE, design=CASE / "designs" / "loss-aware.yaml", out=Path(scratch) / "plan").path
        plan = load_plan(path, ["market.day_ahead_prices=history/day-ahead-prices.csv"])
        for year, price_year in (*((year, year) for year in REFERENCE), (2013, 2023)):
            names = ["same-day", "persistence", "learned", *["day-ahead"] * (price_year == 2023)]
            trials = [trial_of(plan, year, price_year, forecast=name) for name in names]
            best = hindsight_profit(Microgrid(plan.case, plan.design), trials[0].history.periods(plan.case.spec))
            print(f"Weather of {year}, prices of {price_year}: hindsight {best:,.0f}")
            if price_year in REFERENCE:
                print(f"  {best / REFERENCE[year] - 1:+.3%} from the reference figure (target: within 0.15%)")
            for name, run in zip(names, run_all(summary_of, trials, jobs, "Replays"), strict=True):
                print(
                    f"  {name}: {run['profit'] / best:.2%} (target: {TARGETS.get(name, 'none')}), "
                    f"{run['profit']:,.0f} in {run['seconds']:.0f} s, "
                    f"recheck {'passed' if run['recheck']['passed'] else 'FAILED'}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
