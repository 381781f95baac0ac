"""PyPSA's rolling horizon on the site and hours of a replay. `replay_speed.py` runs this in PyPSA's own environment.

python benchmarks/pypsa_rolling.py PROBLEM.json
"""

import json
import logging
import sys
import time
from pathlib import Path

import pandas as pd
import pypsa

HORIZON, OVERLAP, LOSS_SEGMENTS = 30, 6, 3


def build(problem):
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2001-01-01", periods=len(problem["prices"]), freq="h"))

    def series(values):
        return pd.Series(values, network.snapshots)

    network.add("Bus", problem["buses"], v_nom=problem["voltage_kv"])
    network.add(
        "Generator", "grid", bus=problem["pcc"], p_nom=1e3, p_min_pu=-1, marginal_cost=series(problem["prices"])
    )
    for name, line in problem["lines"].items():
        network.add("Line", name, **line)
    for name, farm in problem["generators"].items():
        network.add("Generator", name, bus=farm["bus"], p_nom=farm["p_nom"], p_max_pu=series(farm["factors"]))
    network.add("Bus", "product")
    network.add("Generator", "sales", bus="product", p_nom=1e3, p_min_pu=-1, p_max_pu=0, marginal_cost=problem["value"])
    for name, link in problem["links"].items():
        network.add("Link", name, bus1="product", committable=True, up_time_before=0, down_time_before=24, **link)
    return network


def main():
    logging.disable(logging.WARNING)
    problem = json.loads(Path(sys.argv[1]).read_text())
    started = time.perf_counter()
    network = build(problem)

    def one_mode_at_a_time(network, _):
        status = network.model["Link-status"]
        for number, modes in enumerate(problem["units"]):
            network.model.add_constraints(status.sel(name=modes).sum("name") <= 1, name=f"one-mode-{number}")

    network.optimize.optimize_with_rolling_horizon(
        horizon=HORIZON,
        overlap=OVERLAP,
        transmission_losses={"mode": "tangents", "segments": LOSS_SEGMENTS},
        extra_functionality=one_mode_at_a_time,
        solver_name="highs",
        solver_options={"threads": 1, "output_flag": False},
    )
    if network.generators_t.p["sales"].isna().any():
        sys.exit("PyPSA left a window unsolved.")
    tons = -float(network.generators_t.p["sales"].sum())
    print(json.dumps({"seconds": time.perf_counter() - started, "tons": tons, "version": pypsa.__version__}))


if __name__ == "__main__":
    main()
