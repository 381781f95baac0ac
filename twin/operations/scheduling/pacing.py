"""The rest of the year in brief, which gives today's product its value.

Its months count from the present one, which is month 0, so that one compiled model serves all year.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from twin.arrays import Floats
from twin.model import money
from twin.model.plants import add_relaxed_units
from twin.model.solver.problem import Problem
from twin.model.supply import Output, add_demand, add_supply_chain, storage_tons
from twin.operations.forecasting.price_levels import SHARES
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.hourly_network import columns_by_hour


@dataclass(frozen=True, eq=False)
class MonthsAhead:
    """The demand to come and the hours beyond the schedule, with a row for each month from now.

    `demand` has a column for each of `Microgrid.orders`, `unit_hours` for each of `Microgrid.plants`, and `most_mwh`
    for each plant site. `cost_per_mwh` is by month, plant site and price level.
    """

    demand: Floats
    unit_hours: Floats
    most_mwh: Floats
    cost_per_mwh: Floats


def add_rest_of_year(model: Any, microgrid: Microgrid, months: range, near: Output, weak: bool) -> None:
    """Add the supply chain of `months`, fed by the `near` output and by relaxed units at each month's price levels.

    Units are counted in unit-hours, so that the hours left in a month are a bound and not a coefficient. Only a `weak`
    network limits their power. Sets the objective; `Pacing` adds the cost of power to it.
    """
    case = microgrid.case
    model.unit_hours = pyo.Var(range(len(microgrid.plants)), months)
    model.most_mwh = pyo.Var(microgrid.plant_sites, months)
    model.later = pyo.Block(range(len(microgrid.plants)), months)
    model.later_tons = pyo.Var(range(len(microgrid.products)), months)
    model.later_rules = pyo.ConstraintList()
    output: dict[Any, Any] = defaultdict(float, near)
    drawn = defaultdict(list)
    for (group, month), block in model.later.items():
        place, plant = list(microgrid.plants)[group]
        operation = add_relaxed_units(block, case.spec, plant, model.unit_hours[group, month], len(SHARES))
        block.power_mwh = operation.power_mw
        for mode, tons in operation.tons_per_hour.items():
            total = model.later_tons[microgrid.products.index((place, plant, mode)), month]
            model.later_rules.add(total == sum(share * rate for share, rate in zip(SHARES.tolist(), tons, strict=True)))
            output[place, plant, mode, month] = output[place, plant, mode, month] + total
        for level, power in enumerate(operation.power_mw):
            drawn[place, month, level].append(power)
    for (place, month, _), powers in drawn.items() if weak else ():
        model.later_rules.add(sum(powers) <= model.most_mwh[place, month])

    model.wanted = pyo.Var(range(len(microgrid.orders)), months)
    demand = {(*microgrid.orders[order], month): tons for (order, month), tons in model.wanted.items()}
    model.supply = supply = pyo.Block()
    add_supply_chain(supply, case, microgrid.plants, output, months, dict.fromkeys(demand, 1.0))
    del supply.demand
    add_demand(supply, demand)
    for limit in supply.storage_limit.values():
        limit.body.setub(limit.ub)  # A bound costs the simplex less than a row.
    del supply.storage_limit
    model.profit = pyo.Objective(
        expr=money.materials(case, supply.delivered, supply.purchased, supply.shortfall)
        + money.transport(case, supply.delivered, supply.purchased),
        sense=pyo.maximize,
    )


def last_resort_cost(microgrid: Microgrid) -> float:
    """A cost per ton or MWh that outweighs anything it could earn."""
    spec = microgrid.case.spec
    return 1000 * (1 + spec.shortfall_penalty) * max([1.0, *(item.price_per_ton for item in spec.chemicals.values())])


class Pacing:
    """The columns of a compiled rest of the year."""

    def __init__(self, problem: Problem, model: Any, microgrid: Microgrid, months: range) -> None:
        self.problem, self.microgrid = problem, microgrid
        self._wanted = columns_by_hour(problem, model.wanted, range(len(microgrid.orders)), months)
        self._unit_hours = columns_by_hour(problem, model.unit_hours, range(len(microgrid.plants)), months)
        self._most_mwh = columns_by_hour(problem, model.most_mwh, microgrid.plant_sites, months)
        variables, energy, places = [], [], []
        for (group, month), block in model.later.items():
            for level, power in enumerate(block.power_mwh):
                terms = generate_standard_repn(power, quadratic=False)
                variables += terms.linear_vars
                energy += [mwh * SHARES[level] for mwh in terms.linear_coefs]
                places += [(month, microgrid.plant_sites.index(list(microgrid.plants)[group][0]), level)] * len(
                    terms.linear_vars
                )
        self._running, self._mwh = problem.columns(variables), np.array(energy)
        self._priced_at = tuple(np.array(places, int).reshape(-1, 3).T)
        self.opening = problem.columns(model.supply.opening_stock[key] for key in microgrid.stocks)
        self._limited = np.array(
            [storage_tons(microgrid.case, microgrid.plants, *key) is not None for key in microgrid.stocks], bool
        )

    def set_future(self, future: MonthsAhead) -> None:
        problem = self.problem
        problem.set_bounds(self._wanted, future.demand, future.demand)
        problem.set_bounds(self._unit_hours, future.unit_hours, future.unit_hours)
        problem.set_bounds(self._most_mwh, future.most_mwh, future.most_mwh)
        problem.set_costs(self._running, money.electricity([1], [future.cost_per_mwh[self._priced_at] * self._mwh]))

    def set_stocks(self, stocks: Floats, may_vent: bool = False) -> None:
        """Open with `stocks`. If the site `may_vent`, it loses what storage cannot hold, and no more."""
        vents = self._limited & may_vent
        self.problem.set_bounds(self.opening, np.where(vents, -np.inf, stocks), stocks)
        self.problem.set_costs(self.opening, vents * last_resort_cost(self.microgrid))
