"""Planning and operating where the order of the hours matters, beside the targets. Run it on a quiet machine.

python -m benchmarks.one_site NAME... [--out FOLDER] [--pypsa-python PATH]

The names are sizing, limited, ten-years, ammonia, persistence, hydrogen and storage.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import mean

import numpy as np

from benchmarks.measure import CASES, need_reference_data, report, run_pypsa, twin
from twin import load_case, load_plan
from twin.analysis.hindsight import hindsight_profit
from twin.case.hourly.history import history
from twin.model.chemistry import power_points, yields
from twin.model.components.battery import Cells
from twin.model.money import yearly_cost
from twin.model.scale import sales
from twin.operations.microgrid import Microgrid

ONE_SITE, WEST_TEXAS = CASES / "one-site", CASES / "west-texas"
BEST_AMMONIA = 8_633_952


def pypsa_problem(case):
    spec, hours = case.spec, history(case, *case.spec.planning.years)

    def cost(name):
        return yearly_cost(case, {("site", name): 1}, {})

    cells, loop = Cells.of(spec, "battery"), yields(spec, "ammonia-loop", "synthesis")
    (hydrogen, electrolyser_mw), (ammonia, loop_mw) = (
        power_points(spec, *key)[-1] for key in (("electrolyser", "electrolysis"), ("ammonia-loop", "synthesis"))
    )
    water = -yields(spec, "electrolyser", "electrolysis")["Water"] * spec.chemicals["Water"].price_per_ton
    month, feed, due = hours.time.month.to_numpy(), -loop["H2"] * ammonia, np.zeros(len(hours.time))
    for (_, _, own), tons in case.demand.items():
        due[np.flatnonzero(month == own)[-1]] += tons
    return {
        "generators": {
            name: {
                "cost": 1000 * cost(name) / own.capacity_kw,
                "factors": hours.capacity_factors[name, "site"].tolist(),
            }
            for name, own in spec.generators.items()
        },
        "battery": {
            "capital_cost": cost("battery") / cells.power_mw,
            "max_hours": cells.energy_mwh / cells.power_mw,
            "marginal_cost": cells.wear_per_mwh,
            **dict.fromkeys(("efficiency_store", "efficiency_dispatch"), cells.efficiency),
        },
        "electrolyser": {
            "capital_cost": cost("electrolyser") / electrolyser_mw,
            "efficiency": hydrogen / electrolyser_mw,
            "marginal_cost": water * hydrogen / electrolyser_mw,
        },
        "loop": {
            "capital_cost": cost("ammonia-loop") / feed,
            "p_nom_max": feed,
            "efficiency": ammonia / feed,
            "efficiency2": -loop_mw / feed,
        },
        "tank_cost": cost("hydrogen-tank") / spec.tanks["hydrogen-tank"].tons,
        "silo_tons": spec.plants["ammonia-loop"].room_for("NH3"),
        "shortfall_cost": spec.chemicals["NH3"].price_per_ton * (1 + spec.shortfall_penalty),
        "due": due.tolist(),
        "sales": sales(case),
    }


def planned(what, run, least, gap_share):
    profit, worth = run.summary["profit"], sales(load_plan(run.path).case)
    gap = (run.summary["upper_bound"] - profit) / worth
    report(f"{what}: profit", f"{profit:,.0f}", f"at least {least:,.0f}", profit >= least)
    report(f"{what}: gap, of sales", f"{gap:.3%}", f"at most {gap_share:.2%}", gap <= gap_share)
    report(
        f"{what}: the days' estimate", f"{run.summary['days_estimate']:,.0f}", f"{run.seconds:.0f} s, {run.gib:.2f} GiB"
    )


def replays(what, plan, years, *words):
    runs = [twin("replay", plan, "--year", year, *words, out=plan.parent / f"{what}-{year}") for year in years]
    for year, run in zip(years, runs, strict=True):
        found = run.summary
        coincident = found.get("bill", {}).get("coincident", 0)
        more = f"{run.seconds:.0f} s, {found['starts']} starts, coincident {coincident:,.0f}"
        report(
            f"{what}, {year}",
            f"{found['profit']:,.0f}",
            more,
            found["recheck"]["passed"] and not found["fallback_days"],
        )
    return mean(run.summary["profit"] for run in runs)


def given(out, case, design, *words):
    twin(
        "plan", ONE_SITE / f"{case}.yaml", "--design", ONE_SITE / "designs" / f"{design}.yaml", *words, out=out / design
    )
    return out / design


def sizing(out, options):
    case = ONE_SITE / "ammonia-flexible.yaml"
    theirs = run_pypsa("pypsa_sizing.py", pypsa_problem(load_case(case)), options.pypsa_python, out)
    report(f"PyPSA {theirs['version']}, in fractions", f"{theirs['profit']:,.0f}", f"{theirs['seconds']:.0f} s")
    planned("ammonia-flexible", run := twin("plan", case, out=out / "flexible"), 7.02e6, 0.0005)
    report(
        "Speed against PyPSA",
        f"{theirs['seconds'] / run.seconds:.1f} times",
        "at least 5",
        theirs["seconds"] >= 5 * run.seconds,
    )
    planned(
        "ammonia", run := twin("plan", ONE_SITE / "ammonia.yaml", out=out / "ammonia"), BEST_AMMONIA - 79_200, 0.001
    )
    report(
        "Time against PyPSA's",
        f"{run.seconds / theirs['seconds']:.1f} times",
        "at most 2",
        run.seconds <= 2 * theirs["seconds"],
    )


def limited(out, _):
    limit = 2 * twin("plan", WEST_TEXAS, out=out / "west-texas").seconds
    run = twin("plan", ONE_SITE / "ammonia.yaml", "--time-limit", limit, out=out / "limited")
    report("Time", f"{run.seconds:.0f} s", f"within 15% of {limit:.0f} s", run.seconds <= 1.15 * limit)
    report("Profit", f"{run.summary['profit']:,.0f}")


def ten_years(out, _):
    case, years = ONE_SITE / "ammonia-flexible.yaml", f"--set=planning.years={list(range(2011, 2021))}"
    one, ten = twin("plan", case, out=out / "one-year"), twin("plan", case, years, out=out / "ten-years")
    report(
        "Ten planning years against one",
        f"{ten.seconds / one.seconds:.1f} times",
        "at most 12",
        ten.seconds <= 12 * one.seconds,
    )
    report("Peak memory", f"{ten.gib:.2f} GiB", "at most 4 GiB", ten.gib <= 4)


def ammonia(out, _):
    earned = replays("ammonia-buffered", given(out, "ammonia", "ammonia-buffered"), (2014, 2015, 2016))
    report("Mean", f"{earned:,.0f}", "at least 5,000,000", earned >= 5e6)


def persistence(out, _):
    plan = given(out, "ammonia", "ammonia-buffered")
    report("Mean", f"{replays('persistence', plan, (2014, 2015, 2016), '--forecast', 'persistence'):,.0f}")


def hydrogen(out, _):
    planned("hydrogen", twin("plan", ONE_SITE / "hydrogen.yaml", out=out / "hydrogen-plan"), 17.52e6, 0.001)
    earned = replays("hydrogen", given(out, "hydrogen", "hydrogen"), years := (2017, 2018))
    report("Mean", f"{earned:,.0f}", "at least 17,200,000", earned >= 17.2e6)
    plan = load_plan(given(out, "hydrogen", "hydrogen-grid-only", "--set=chemicals.H2.clean=null"))
    hours = (history(plan.case, year).periods(plan.case.spec) for year in years)
    best = mean(hindsight_profit(Microgrid(plan.case, plan.design), one) for one in hours)
    share = replays("hydrogen-grid-only", plan.path, years) / best
    report("Share of hindsight", f"{share:.1%}", "at least 95%", share >= 0.95)


def storage(out, _):
    case, plain = WEST_TEXAS / "with-storage.yaml", twin("plan", WEST_TEXAS, out=out / "west-texas")
    run = twin("plan", case, out=out / "with-storage")
    profit, worth = run.summary["profit"], sales(load_plan(run.path).case)
    without = twin("plan", case, "--set=batteries={}", out=out / "without-batteries")
    for what, seconds in (("Time", run.seconds), ("Time without batteries", without.seconds)):
        report(what, f"{seconds:.0f} s", f"at most 6 times {plain.seconds:.0f} s", seconds <= 6 * plain.seconds)
    report("Peak memory", f"{run.gib:.2f} GiB", "at most 3 GiB", run.gib <= 3)
    report("Gap to the bound", f"{run.summary['gap']:.2%}")
    report(
        "Profit", f"{profit:,.0f}", f"at least {without.summary['profit']:,.0f}", profit >= without.summary["profit"]
    )
    units = load_plan(run.path).design.units
    alone = {site for site, _ in units} - {site for site, name in units if name != "battery"}
    report("Sites with nothing but batteries", str(len(alone)), "none", not alone)
    miss = (replays("with-storage", run.path, (2011, 2012, 2013)) - profit) / worth
    report("Replays against the estimate, of sales", f"{miss:+.2%}", "within 1%", abs(miss) <= 0.01)


if __name__ == "__main__":
    need_reference_data()
    comparisons = {
        f.__name__.replace("_", "-"): f for f in (sizing, limited, ten_years, ammonia, persistence, hydrogen, storage)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="+", choices=comparisons)
    parser.add_argument("--out", type=Path, help="keep the runs in this folder")
    parser.add_argument("--pypsa-python", type=Path, help="the Python of an environment that has PyPSA")
    given_options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in given_options.names:
            comparisons[name](given_options.out or Path(scratch), given_options)
