"""How much power the network lets each site's plants draw, and what it costs at the coupling point.

Pacing looks at the rest of the year through these few numbers, which keeps the network out of its model.
"""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.periods import Periods
from twin.model.solver.problem import Problem, Settings, building
from twin.operations.forecasting.price_levels import slice_means
from twin.operations.microgrid import Microgrid, Service
from twin.operations.power_flow import PowerFlow
from twin.operations.scheduling.hourly_network import HourlyNetwork, add_hourly_network, columns_by_hour

WEATHER_EDGES = np.linspace(0, 1, 5)
WEAK_SHARE = 0.85


@dataclass(frozen=True, eq=False)
class Reach:
    """By month and plant site: the mean power that can be drawn, and the import that one MW of load costs.

    A `weak` network cannot feed the plants from the grid alone, so that their schedule depends on the weather.
    """

    load_mw: Floats
    import_per_mw: Floats
    weak: bool


def find_reach(microgrid: Microgrid, days: Periods, service: Service, grid: PowerFlow) -> Reach:
    """Draw all that the network allows, in four kinds of weather a month and in a calm night."""
    available = microgrid.available_mw(microgrid.factors(days), service)
    weather = [
        slice_means(available[hours], available[hours].sum(axis=1), days.weight[hours], WEATHER_EDGES)
        for hours in (days.month == month for month in range(1, 13))
    ]
    available = np.vstack([*weather, np.zeros(len(microgrid.buses))])
    hours = range(len(available))
    model = pyo.ConcreteModel()
    with building():
        model.load_mw = pyo.Var(microgrid.plant_sites, hours)
        loads = {name: [model.load_mw[name, t] for t in hours] for name in microgrid.plant_sites}
        add_hourly_network(model, grid, loads, len(hours))
        model.nothing_yet = pyo.Objective(expr=0, sense=pyo.maximize)
    problem = Problem(model, "the network's reach")
    HourlyNetwork(problem, model.network, grid).set_hours(np.ones(len(hours)), available)
    load = columns_by_hour(problem, model.load_mw, microgrid.plant_sites, hours)
    buses = [microgrid.buses.index(name) for name in microgrid.plant_sites]
    full, held = microgrid.full_load_mw(service)[buses], microgrid.held_load_mw(service)[buses]

    problem.set_bounds(load, 0, full)
    problem.set_costs(load, 100)
    most = problem.solve(Settings()).values[load].clip(min=0)
    problem.set_bounds(load, most / 2, most / 2)  # Losses are quadratic: the margin at half the load is the mean.
    problem.set_costs(load, 0)
    cost = -problem.solve(Settings()).reduced_costs[load]

    def by_month(values: Floats) -> Floats:
        return np.asarray(values[:-1].reshape(12, len(WEATHER_EDGES) - 1, len(full)).mean(axis=1))

    return Reach(
        by_month(most),
        by_month(cost.clip(0.05, 2)),
        bool((most[-1] < np.maximum(WEAK_SHARE * full, held) - 1e-6).any()),
    )
