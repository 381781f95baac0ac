"""The rest of the year in brief, which gives today's product its value, and the shipments at a month's end."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.case.case import Demand
from twin.case.periods import Floats
from twin.model import money
from twin.model.plants import add_relaxed_units
from twin.model.solver import Problem, Settings, building
from twin.model.supply import Output, add_supply_chain, storage_tons
from twin.operations.hourly_network import columns_by_hour
from twin.operations.outlook import SHARES
from twin.operations.site import Site


@dataclass(frozen=True, eq=False)
class Future:
    """The hours beyond the schedule, a row for each of the twelve months.

    `unit_hours` has a column for each of `Site.plants`, and `most_mwh` for each plant site. `cost_per_mwh` is by
    month, plant site and price level.
    """

    unit_hours: Floats
    most_mwh: Floats
    cost_per_mwh: Floats


@dataclass(frozen=True, eq=False)
class Shipments:
    """One month's tons, keyed as in the supply chain's model. `stocks` and `vented` follow `Site.stocks`."""

    delivered: Mapping[tuple[str, str, str, int], float]
    purchased: Mapping[tuple[str, str, str, int], float]
    shortfall: Mapping[tuple[str, str, int], float]
    stocks: Floats
    vented: Floats


def add_rest_of_year(model: Any, site: Site, months: Sequence[int], demand: Demand, near: Output) -> None:
    """Add the supply chain of `months`, fed by the `near` output and by relaxed units at each month's price levels.

    Units are counted in unit-hours, so that the hours left in a month are a bound and not a coefficient. Sets the
    objective; `Pacing` adds the cost of power to it.
    """
    case, levels = site.case, range(len(SHARES))
    model.unit_hours = pyo.Var(range(len(site.plants)), months)
    model.later = pyo.Block(range(len(site.plants)), months)
    model.later_mwh = pyo.Var(site.plant_sites, levels, months)
    output: dict[Any, Any] = defaultdict(float, near)
    drawn = defaultdict(list)
    for (group, month), block in model.later.items():
        place, plant = list(site.plants)[group]
        operation = add_relaxed_units(block, case.spec, plant, model.unit_hours[group, month], len(levels))
        for mode, tons in operation.tons_per_hour.items():
            made = sum(share * at_level for share, at_level in zip(SHARES.tolist(), tons, strict=True))
            output[place, plant, mode, month] = output[place, plant, mode, month] + made
        for level in levels:
            drawn[place, level, month].append(operation.power_mw[level])
    model.later_power = pyo.Constraint(
        model.later_mwh.index_set(), rule=lambda m, *key: m.later_mwh[key] == sum(drawn[key])
    )
    model.supply = supply = pyo.Block()
    add_supply_chain(supply, case, site.plants, output, months, demand)
    model.profit = pyo.Objective(
        expr=money.materials(case, supply.delivered, supply.purchased, supply.shortfall)
        + money.transport(case, supply.delivered, supply.purchased),
        sense=pyo.maximize,
    )


def last_resort_cost(site: Site) -> float:
    """A cost per ton or MWh that outweighs anything it could earn."""
    spec = site.case.spec
    return 1000 * (1 + spec.shortfall_penalty) * max([1.0, *(item.price_per_ton for item in spec.chemicals.values())])


class Pacing:
    """The columns of a compiled rest of the year."""

    def __init__(self, problem: Problem, model: Any, site: Site, months: Sequence[int]) -> None:
        self.problem, self.site, self._rows = problem, site, np.array(months) - 1
        self._unit_hours = columns_by_hour(problem, model.unit_hours, range(len(site.plants)), months)
        keys = [(place, level) for place in site.plant_sites for level in range(len(SHARES))]
        shape = len(months), len(site.plant_sites), len(SHARES)
        self._mwh = columns_by_hour(problem, model.later_mwh, keys, months).reshape(shape)
        self.opening = problem.columns(model.supply.opening_stock[key] for key in site.stocks)
        self._limited = np.array([storage_tons(site.case, site.plants, *key) is not None for key in site.stocks], bool)

    def set_future(self, future: Future) -> None:
        self.problem.set_bounds(self._unit_hours, future.unit_hours[self._rows], future.unit_hours[self._rows])
        self.problem.set_bounds(self._mwh, -np.inf, future.most_mwh[self._rows, :, None])
        self.problem.set_costs(self._mwh, money.electricity([1], [future.cost_per_mwh[self._rows] * SHARES]))

    def set_stocks(self, stocks: Floats, may_vent: bool = False) -> None:
        """Open with `stocks`. If the site `may_vent`, it loses what storage cannot hold, and no more."""
        vents = self._limited & may_vent
        self.problem.set_bounds(self.opening, np.where(vents, -np.inf, stocks), stocks)
        self.problem.set_costs(self.opening, vents * last_resort_cost(self.site))


def ship(
    site: Site, months: Sequence[int], demand: Demand, opening: Floats, output: Output, reserve: Floats, future: Future
) -> Shipments:
    """Deliver, buy and store for the first of `months`, which made `output`. Keep `reserve` in stock."""
    month, model = months[0], pyo.ConcreteModel()
    with building():
        add_rest_of_year(model, site, months, demand, output)
    problem = Problem(model, f"the shipments of month {month}")
    pacing = Pacing(problem, model, site, months)
    pacing.set_future(future)
    pacing.set_stocks(opening, may_vent=True)
    closing = problem.columns(model.supply.stock[*key, month] for key in site.stocks)
    problem.set_bounds(closing, reserve, np.inf)
    values = problem.solve(Settings()).values

    def tons(variable: Any) -> dict[Any, float]:
        keys = [key for key in variable if key[-1] == month]
        return dict(zip(keys, _tidy(values[problem.columns(variable[key] for key in keys)]).tolist(), strict=True))

    supply = model.supply
    vented = _tidy(opening - values[pacing.opening])
    return Shipments(
        tons(supply.delivered), tons(supply.purchased), tons(supply.shortfall), _tidy(values[closing]), vented
    )


def _tidy(tons: Floats) -> Floats:
    return np.where(tons > 1e-6, tons, 0.0)
