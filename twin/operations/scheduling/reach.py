"""How much power the network lets each site's plants draw, and what it costs at the coupling point.

Pacing looks at the rest of the year through these few numbers, which keeps the network out of its model.
"""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.periods import Periods
from twin.model.algebra import hourly_variable
from twin.model.assemble import Detail, Investments, assemble
from twin.model.market import with_peak_charges
from twin.model.solver.problem import Settings
from twin.operations.forecasting.price_levels import SHARES, own_power_savings, slice_means
from twin.operations.microgrid import Microgrid, Service
from twin.operations.power_flow import PowerFlow
from twin.operations.scheduling.draft import Draft
from twin.operations.scheduling.network_columns import NetworkColumns, blank_timeline, live_circuits

WEATHER_EDGES = np.linspace(0, 1, 5)
"""Cut each month's hours into quarters, by their generation."""
WEAK_SHARE = 0.85
"""A network is weak if it brings less than this share of the plants' full load in a calm night."""
WORTH_OF_LOAD = 100
"""Times the price of power, so that all is drawn that can be."""


@dataclass(frozen=True, eq=False)
class Reach:
    """By month and plant site: the mean power that can be drawn, and the import that one MW of load costs.

    By month and price level: the `savings` from own generation, unless stores or a weak network decide its use.
    By month: the mean generation that the plants could use, and that they and the exports could.
    A `weak` network cannot feed the plants from the grid alone, so that their schedule depends on the weather.
    """

    load_mw: Floats
    import_per_mw: Floats
    savings: Floats
    own_use_mw: Floats
    own_use_and_export_mw: Floats
    weak: bool


def find_reach(microgrid: Microgrid, days: Periods, service: Service, grid: PowerFlow) -> Reach:
    """Draw all that the network allows, in four kinds of weather a month and in a calm night."""
    available = microgrid.available_mw(microgrid.factors(days), service)
    generation, exports = available.sum(axis=1), -microgrid.case.spec.grid.limits_mw[0]
    weather = [
        slice_means(available[hours], generation[hours], days.weight[hours], WEATHER_EDGES)
        for hours in (days.month == month for month in range(1, 13))
    ]
    available = np.vstack([*weather, np.zeros(len(microgrid.buses))])
    model, timeline = pyo.ConcreteModel(), blank_timeline(microgrid, len(available))
    model.load_mw = hourly_variable("power", microgrid.plant_sites, timeline.each)
    loads = {name: [model.load_mw[name, t] for t in timeline.each] for name in microgrid.plant_sites}
    investments = Investments(dict.fromkeys(microgrid.generators, 1), live_circuits(grid))
    built = assemble(
        with_peak_charges(microgrid.case, 0, 0),
        investments,
        timeline,
        Detail(supply=False),
        other_load_mw=loads,
        model=model,
    )
    problem, price = built.problem("the network's reach"), microgrid.scale.per_mwh
    draft, prices = Draft(problem), np.full(len(timeline), price)
    network = NetworkColumns(problem, built, grid)
    network.set_hours(draft, prices, prices, available)
    draft.apply()
    load = problem.table(loads.values(), len(timeline))
    buses = [microgrid.buses.index(name) for name in microgrid.plant_sites]
    full, held = microgrid.full_load_mw(service)[buses], microgrid.held_load_mw(service)[buses]

    problem.set_bounds(load, 0, full)
    problem.set_costs(load, WORTH_OF_LOAD * price)
    most = problem.solve(Settings()).values[load].clip(min=0)
    is_weak = bool((most[-1] < np.maximum(WEAK_SHARE * full, held) - 10 * grid.tolerance_mw).any())
    savings = np.zeros((12, len(SHARES)))
    if full.any() and not (is_weak or microgrid.looks_days_ahead):
        savings = own_power_savings(days, generation, float(full.sum()), exports)
        problem.set_bounds(network.sold_mw, 0, np.inf)  # The savings count what the export limit makes free.
    problem.set_bounds(load, most / 2, most / 2)  # Losses are quadratic: the margin at half the load is the mean.
    problem.set_costs(load, 0)
    cost = -problem.solve(Settings()).reduced_costs[load] / price

    def by_month(values: Floats) -> Floats:
        return np.asarray(values[:-1].reshape(12, len(WEATHER_EDGES) - 1, *values.shape[1:]).mean(axis=1))

    return Reach(
        by_month(most),
        by_month(cost.clip(0.05, 2)),
        savings,
        by_month(np.minimum(available.sum(axis=1), full.sum())),
        by_month(np.minimum(available.sum(axis=1), full.sum() + exports)),
        is_weak,
    )
