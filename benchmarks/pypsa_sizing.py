"""PyPSA sizes an off-grid ammonia plant in fractions of units. `one_site.py` runs this in PyPSA's own environment.

python benchmarks/pypsa_sizing.py PROBLEM.json

Power is in MW and chemicals in tons. Demand falls due in each month's last hour, and a shortfall is a dear generator.
"""

import json
import logging
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa


def build(problem):
    network = pypsa.Network()
    network.set_snapshots(pd.RangeIndex(len(problem["due"])))

    def series(values):
        return pd.Series(values, network.snapshots)

    network.add("Bus", ["power", "hydrogen", "ammonia"])
    for name, own in problem["generators"].items():
        factors = series(own["factors"])
        network.add("Generator", name, bus="power", p_nom_extendable=True, capital_cost=own["cost"], p_max_pu=factors)
    network.add("StorageUnit", "battery", bus="power", p_nom_extendable=True, **problem["battery"])
    network.add("Link", "electrolyser", bus0="power", bus1="hydrogen", p_nom_extendable=True, **problem["electrolyser"])
    network.add("Store", "tank", bus="hydrogen", e_nom_extendable=True, capital_cost=problem["tank_cost"])
    network.add("Link", "loop", bus0="hydrogen", bus1="ammonia", bus2="power", p_nom_extendable=True, **problem["loop"])
    network.add("Store", "silo", bus="ammonia", e_nom=problem["silo_tons"])
    due = np.array(problem["due"])
    month_end = series(np.where(due > 0, 1.0, 1e3))  # The silo's limit holds at each month's end only.
    network.stores_t.e_max_pu["silo"] = month_end
    network.add("Load", "demand", bus="ammonia", p_set=series(due))
    shortfall = {"p_nom": due.max(), "p_max_pu": series(due / due.max()), "marginal_cost": problem["shortfall_cost"]}
    network.add("Generator", "shortfall", bus="ammonia", **shortfall)
    return network


def main():
    logging.disable(logging.WARNING)
    problem = json.loads(Path(sys.argv[1]).read_text())
    started = time.perf_counter()
    network = build(problem)
    status, _ = network.optimize(solver_name="highs", solver_options={"output_flag": False})
    if status != "ok":
        sys.exit("PyPSA found no optimum.")
    profit = problem["sales"] - float(network.objective)
    print(json.dumps({"seconds": time.perf_counter() - started, "profit": profit, "version": pypsa.__version__}))


if __name__ == "__main__":
    main()
