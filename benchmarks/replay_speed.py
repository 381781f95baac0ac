"""A year's `twin replay` beside PyPSA's rolling horizon, and its memory and growth with ten times the units.

python -m benchmarks.replay_speed [--pypsa-days N] [--pypsa-python PATH] [--growth-days N]

PyPSA is installed into a temporary environment of its own unless `--pypsa-python` names one.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import twin
from benchmarks.measure import run_pypsa
from twin.model.chemistry import power_points, producing_modes
from twin.operations.microgrid import Microgrid
from twin.operations.replay import simulate
from twin.operations.simulation.trial import trial_of

CASE = Path(os.environ.get("TWIN_REFERENCE_DATA", Path(__file__).parents[2] / "shared")) / "cases" / "west-texas"
YEAR = 2012
VALUE_PER_TON = 100  # about what a ton made now saves later, so that the units stop in the dearest hours


def whole_command(plan, out):
    """The seconds and the peak MiB of `twin replay`."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "twin", "replay", plan.path, "--year", str(YEAR), "--out", out]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit("twin replay failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def pypsa_problem(trial, hours):
    case, design, site = trial.case, trial.design, Microgrid(trial.case, trial.design)
    line, links, units = case.spec.grid.line, {}, []
    for unit, rules in zip(site.units, site.rules, strict=True):
        units.append([f"{unit.name}/{name}" for name in producing_modes(case.spec, unit.plant)])
        for label, name in zip(units[-1], producing_modes(case.spec, unit.plant), strict=True):
            mode, (top, megawatts) = rules.modes[name], power_points(case.spec, unit.plant, name)[-1]
            links[label] = {
                "bus0": unit.site,
                "p_nom": megawatts,
                "efficiency": top / megawatts,
                "p_min_pu": mode.min_tons_per_hour / top,
                "min_up_time": mode.stay_after(rules.idle_mode),
                "min_down_time": rules.modes[rules.idle_mode].stay_after(name),
                **dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), mode.ramp_tons_per_hour / top),
            }
    lines = {
        f"{a}/{b}": {
            "bus0": a,
            "bus1": b,
            "r": line.resistance_ohm_per_km * case.distance_km(a, b) / count,
            "x": line.reactance_ohm_per_km * case.distance_km(a, b) / count,
            "s_nom": line.capacity_kw / 1000 * count,
        }
        for (a, b), count in design.circuits.items()
    }
    generators = {
        f"{place}/{name}": {
            "bus": place,
            "p_nom": case.spec.generators[name].capacity_kw / 1000 * design.units[place, name],
            "factors": trial.history.capacity_factors[name, place][:hours].tolist(),
        }
        for place, name in site.generators
    }
    grid = {"buses": site.buses, "pcc": case.pcc, "voltage_kv": case.spec.grid.voltage_kv, "lines": lines}
    market = {"prices": trial.history.price_per_mwh[:hours].tolist(), "value": VALUE_PER_TON}
    return {**grid, **market, "generators": generators, "links": links, "units": units}


def tenfold(trial):
    """Ten times the units, generators, circuits and demand."""
    units, circuits, demand = (
        {key: 10 * amount for key, amount in amounts.items()}
        for amounts in (trial.design.units, trial.design.circuits, trial.case.demand)
    )
    return replace(trial, design=twin.Design(units, circuits), case=replace(trial.case, demand=demand))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--pypsa-days", type=int, default=366, help="run PyPSA on the first N days, and scale up")
    parser.add_argument("--pypsa-python", type=Path, help="the Python of an environment that has PyPSA")
    parser.add_argument("--growth-days", type=int, default=366, help="measure growth on the first N days")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        plan = twin.plan(CASE, design=CASE / "designs" / "loss-aware.yaml", out=folder / "plan")
        ours, mebibytes = whole_command(plan, folder / "replay")
        print(f"twin replay of {YEAR}, the whole command: {ours:.1f} s (target: about 30)")
        print(f"Peak memory: {mebibytes:.0f} MiB (target: at most 1024)", flush=True)

        trial = trial_of(plan, YEAR)
        short = replace(trial, end=date(YEAR, 1, 1) + timedelta(options.growth_days - 1))
        few, many = (simulate(each).summary["seconds"] for each in (short, tenfold(short)))
        print(f"{options.growth_days} days: {few:.1f} s with 4 units, {many:.1f} s with 40")
        print(f"Growth: {many / few:.1f} times (target: at most 10)", flush=True)

        theirs = run_pypsa(
            "pypsa_rolling.py", pypsa_problem(trial, 24 * options.pypsa_days), options.pypsa_python, folder
        )
        a_day = theirs["seconds"] / options.pypsa_days
        print(
            f"PyPSA {theirs['version']}: {a_day:.2f} s a day over {options.pypsa_days} days ({theirs['tons']:,.0f} t)"
        )
        print(f"Speed against PyPSA: {366 * a_day / ours:.0f} times (target: at least 40)")
        print("PyPSA's problem is easier: a fixed value on product, and no supply chain, voltages, AC flow or recheck.")


if __name__ == "__main__":
    main()
