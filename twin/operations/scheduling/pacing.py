"""Pacing: the rest of the year behind a schedule, so that today's ton is worth what it saves later.

Each month has relaxed units at a few levels of price. They are counted in unit-hours, so that the hours left in a month
are a bound and not a coefficient.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.settings.assets import Plant
from twin.model.algebra import Block, Expr, Series, summed, variable, weighted
from twin.model.assemble import Model
from twin.model.assets.plant import LONG_STAY_HOURS
from twin.model.assets.unit_rules import add_relaxed_units
from twin.model.market import peak_charges
from twin.model.scale import LAST_RESORT_COINS
from twin.model.solver.problem import Problem
from twin.model.supply.chain import Beyond
from twin.model.supply.monthly import ByMonth, Output
from twin.operations.forecasting.price_levels import SHARES
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.draft import Draft


@dataclass(frozen=True, eq=False)
class MonthsAhead:
    """The demand to come and the hours beyond the schedule, with a row for each month from now.

    `demand` has a column for each of `Microgrid.orders`, `unit_hours` for each of its plants, and `most_mwh` for each
    plant site. `cost_per_mwh` is by month, plant site and price level. `own_mwh` is the generation that counts against
    imports. Drawing faster than `unbilled_mwh` in the month's hours raises its peak, at `peak_per_mwh`.
    """

    demand: Floats
    unit_hours: Floats
    most_mwh: Floats
    cost_per_mwh: Floats
    own_mwh: Floats
    unbilled_mwh: Floats
    peak_per_mwh: Floats


@dataclass(frozen=True, eq=False)
class RestOfYear:
    """What the builder needs, and each plant's power and costs by (plant site, month), for each price level."""

    block: Block
    beyond: Beyond
    demand: ByMonth
    power_mwh: dict[tuple[int, int], Series]
    costs: Expr


def long_stops(plant: Plant) -> dict[tuple[str, str], int]:
    """The switches that keep a unit idle for long, with their hours. They cost the months ahead `held_hours`."""
    stays = {(a, b): plant.modes[b].stay_after(a) for a, b in plant.switches if not plant.modes[b].reaction}
    return {pair: hours for pair, hours in stays.items() if hours > LONG_STAY_HOURS}


def add_rest_of_year(
    model: Block, microgrid: Microgrid, months: range, weak: bool, made: Output | None = None
) -> RestOfYear:
    """Only a `weak` network limits the later units' power. `made` is output that is there already."""
    model.later = block = pyo.Block()
    plants, sites, levels = list(microgrid.plants), microgrid.plant_sites, range(len(SHARES))
    block.unit_hours = variable("count", months, range(len(plants)))
    resting = [p for p, (_, name) in enumerate(plants) if long_stops(microgrid.case.spec.plants[name])]
    block.held_hours = variable("count", months[:2], resting)
    block.wanted = variable("tons", months, range(len(microgrid.orders)))
    block.tons = variable("tons", months, range(len(microgrid.products)))
    block.most_mwh = variable("power", months, range(len(sites)))
    block.own_mwh, block.unbilled_mwh, block.billed_mwh = (variable("power", months) for _ in range(3))
    block.plant, block.rules = pyo.Block(months, range(len(plants))), pyo.ConstraintList()
    output: dict[tuple[str, str, str, int], Expr] = defaultdict(float, made or {})
    drawn, costs = defaultdict(list), []
    for (month, p), own in block.plant.items():
        free = block.unit_hours[month, p] - dict(block.held_hours.items()).get((month, p), 0)
        operation = add_relaxed_units(own, microgrid.case.spec, plants[p][1], free, levels, hourly=False)
        for mode, tons in operation.tons_per_hour.items():
            site, plant = plants[p]
            total = block.tons[month, microgrid.products.index((site, plant, mode))]
            block.rules.add(total == weighted(SHARES, tons))
            output[site, plant, mode, month] += total
        drawn[sites.index(plants[p][0]), month].append(operation.power_mw)
        costs.append(weighted(SHARES, operation.costs))
    power = {key: summed(series) for key, series in drawn.items()}
    for (site, month), mwh in power.items() if weak else ():
        for level in mwh:
            block.rules.add(level <= block.most_mwh[month, site])
    everywhere = {month: summed(mwh for key, mwh in power.items() if key[1] == month) for month in months}
    for month, mwh in everywhere.items() if peak_charges(microgrid.case.spec) else ():
        for level in mwh:
            block.rules.add(level <= block.unbilled_mwh[month] + block.billed_mwh[month])
    imports = {month: weighted(SHARES, mwh) - block.own_mwh[month] for month, mwh in everywhere.items()}
    demand = {(*microgrid.orders[order], month): tons for (month, order), tons in block.wanted.items()}
    return RestOfYear(block, Beyond(months, output, imports), demand, power, sum(costs))


class Pacing:
    """The columns of a compiled rest of the year."""

    def __init__(self, problem: Problem, model: Model, rest: RestOfYear, microgrid: Microgrid) -> None:
        self.microgrid, block, months = microgrid, rest.block, len(rest.beyond.months)
        self._wanted, self._unit_hours, self._most_mwh = (
            problem.columns(own.values()).reshape(months, -1)
            for own in (block.wanted, block.unit_hours, block.most_mwh)
        )
        self._own, self._unbilled, self._billed = (
            problem.columns(own.values()) for own in (block.own_mwh, block.unbilled_mwh, block.billed_mwh)
        )
        levels = [(month, site, level) for (site, month), mwh in rest.power_mwh.items() for level in range(len(mwh))]
        self._priced_at = tuple(np.array(levels, int).reshape(-1, 3).T)
        self._mwh = problem.compiled.forms(
            level for mwh in rest.power_mwh.values() for level in mwh
        ).coefficients.T.tocsr()
        self._running_costs = problem.compiled.forms([rest.costs]).coefficients.toarray()[0]
        self.opening = problem.columns(model.supply.monthly.opening[key] for key in microgrid.stocks)

    def set_future(self, draft: Draft, future: MonthsAhead) -> None:
        for columns, values in (
            (self._wanted, future.demand),
            (self._unit_hours, future.unit_hours),
            (self._most_mwh, future.most_mwh),
            (self._own, future.own_mwh),
            (self._unbilled, future.unbilled_mwh),
        ):
            draft.fix(columns, values)
        draft.costs[self._billed] = -future.peak_per_mwh
        draft.costs -= (
            self._mwh @ (future.cost_per_mwh[self._priced_at] * SHARES[self._priced_at[2]]) + self._running_costs
        )

    def set_stocks(self, draft: Draft, stocks: Floats, may_vent: bool = False) -> None:
        """Open with `stocks`. If the site `may_vent`, it loses what storage cannot hold, and no more."""
        vents = np.isfinite(self.microgrid.room_tons) & may_vent
        vents[self.microgrid.followed] = False
        draft.bound(self.opening, np.where(vents, -np.inf, stocks), stocks)
        draft.costs[self.opening] = vents * LAST_RESORT_COINS * self.microgrid.scale.per_ton
