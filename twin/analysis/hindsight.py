"""The most that a design could have earned in a known year, with modes relaxed and negative-price hours lossless.

As one LP, a year takes minutes. But its hours are tied only by each month's output, so at given values of that output
they fall apart. A coarse model finds the values, and each real hour is then solved at them. The sum is an upper bound
for any values (a Lagrangian one), and at the right ones it is the optimum.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.periods import Periods
from twin.model import money
from twin.model.network import LossSwitch
from twin.model.plants import Operation, add_relaxed_units
from twin.model.slices import monthly_slices
from twin.model.solver.problem import NoSolution, Problem, Settings, building
from twin.model.supply import add_supply_chain
from twin.model.year import Investments, add_profit, monthly_output
from twin.operations.microgrid import Microgrid
from twin.operations.power_flow import PowerFlow
from twin.operations.scheduling.hourly_network import HourlyNetwork, add_hourly_network, columns_by_hour

SLICES, ROUGH_SLICES = 24, 12
BATCH_HOURS = 96
TOLERANCE, SWEEPS = 2e-4, 6
MONTHS = range(1, 13)
FAST = Settings(brief=True, options={"simplex_scale_strategy": 0})


@dataclass(frozen=True, eq=False)
class _Outcome:
    """The electricity account, and the tons by month and product."""

    electricity: float
    made: Floats


def hindsight_profit(microgrid: Microgrid, periods: Periods) -> float:
    """Never below the optimum, and sweeps go on until the coarse model sees less than `TOLERANCE` to gain."""
    coarse, hours = _CoarseYear(microgrid, _slices(microgrid, periods, SLICES)), _Hours(microgrid, periods)
    profit, values, sliced = coarse.solve(np.zeros((12, len(microgrid.products))))
    bound, offset = np.inf, np.zeros_like(values)
    for _ in range(SWEEPS):
        real = hours.solve(values)
        missed = real.electricity - sliced.electricity
        bound = min(bound, profit + missed + float((values * (real.made - sliced.made - offset)).sum()))
        offset = real.made - sliced.made
        try:
            profit, values, sliced = coarse.solve(offset)
        except NoSolution:
            break
        if bound - (profit + missed) <= TOLERANCE * abs(bound):
            break
    return bound


def rough_profit(microgrid: Microgrid, periods: Periods) -> float:
    """The optimum on a few slices a month: good for the difference between two years."""
    return _CoarseYear(microgrid, _slices(microgrid, periods, ROUGH_SLICES)).solve(
        np.zeros((12, len(microgrid.products)))
    )[0]


def _slices(microgrid: Microgrid, periods: Periods, per_month: int) -> Periods:
    built = {(name, place): periods.capacity_factors[name, place] for place, name in microgrid.generators}
    return monthly_slices(replace(periods, capacity_factors=built), per_month, price_emphasis=3)


def _add_operation(
    model: pyo.ConcreteModel, microgrid: Microgrid, hours: int
) -> tuple[PowerFlow, dict[tuple[str, str], Operation]]:
    model.plants = pyo.Block(range(len(microgrid.plants)))
    operations = {
        key: add_relaxed_units(model.plants[group], microgrid.case.spec, key[1], count, hours)
        for group, (key, count) in enumerate(microgrid.plants.items())
    }
    load = {
        name: [sum(unit.power_mw[t] for key, unit in operations.items() if key[0] == name) for t in range(hours)]
        for name in microgrid.plant_sites
    }
    grid = PowerFlow(microgrid, microgrid.service())
    add_hourly_network(model, grid, load, hours)
    return grid, operations


class _CoarseYear:
    """The whole model on slices. An `offset` adds the output that the slices miss."""

    def __init__(self, microgrid: Microgrid, slices: Periods) -> None:
        model, kinds = pyo.ConcreteModel(), range(len(microgrid.products))
        with building():
            grid, operations = _add_operation(model, microgrid, len(slices))
            output = monthly_output(operations, slices)
            model.made, model.offset = pyo.Var(kinds, MONTHS), pyo.Var(kinds, MONTHS)
            model.total = pyo.Constraint(
                kinds, MONTHS, rule=lambda m, k, t: m.made[k, t] == output[*microgrid.products[k], t]
            )
            made = {
                (*microgrid.products[k], month): tons + model.offset[k, month]
                for (k, month), tons in model.made.items()
            }
            model.supply = pyo.Block()
            add_supply_chain(model.supply, microgrid.case, microgrid.plants, made, MONTHS, microgrid.case.demand)
            add_profit(model, microgrid.case, slices, Investments.of(microgrid.design))
        self._problem = problem = Problem(model, "the hindsight optimum")
        self._network = HourlyNetwork(problem, model.network, grid)
        self._network.set_hours(
            slices.weight * slices.price_per_mwh, microgrid.available_mw(microgrid.factors(slices), microgrid.service())
        )
        LossSwitch(problem, model.network).set(slices.price_per_mwh < 0)
        self._made, self._offset = (
            columns_by_hour(problem, tons, kinds, MONTHS) for tons in (model.made, model.offset)
        )

    def solve(self, offset: Floats) -> tuple[float, Floats, _Outcome]:
        """The profit, the value of one more ton by month and product, and the slices' own operation."""
        self._problem.set_bounds(self._offset, offset, offset)
        found, imports = self._problem.solve(Settings()), self._network.import_mw
        operation = _Outcome(float(self._problem.costs[imports] @ found.values[imports]), found.values[self._made])
        return found.objective, found.reduced_costs[self._offset], operation


class _Hours:
    """Every period on its own, a batch at a time. Each place in the batch gets like hours, which saves pivots."""

    def __init__(self, microgrid: Microgrid, periods: Periods) -> None:
        self._periods, self._available = (
            periods,
            microgrid.available_mw(microgrid.factors(periods), microgrid.service()),
        )
        model, kinds, hours = pyo.ConcreteModel(), range(len(microgrid.products)), range(BATCH_HOURS)
        with building():
            grid, operations = _add_operation(model, microgrid, BATCH_HOURS)
            rates = [operations[place, plant].tons_per_hour[mode] for place, plant, mode in microgrid.products]
            model.tons = pyo.Var(kinds, hours)
            model.rates = pyo.Constraint(kinds, hours, rule=lambda m, k, t: m.tons[k, t] == rates[k][t])
            model.nothing_yet = pyo.Objective(expr=0, sense=pyo.maximize)
        self._problem = problem = Problem(model, "the hours of the hindsight optimum")
        self._network, self._losses = HourlyNetwork(problem, model.network, grid), LossSwitch(problem, model.network)
        self._tons = columns_by_hour(problem, model.tons, kinds, hours)
        price, total = periods.price_per_mwh, self._available.sum(axis=1)
        order = np.lexsort((total, np.searchsorted([0, *np.quantile(price.clip(min=0), [0.3, 0.6, 0.9])], price)))
        self._batches = np.pad(order, (0, -len(order) % BATCH_HOURS), mode="edge").reshape(BATCH_HOURS, -1).T

    def solve(self, values: Floats) -> _Outcome:
        periods = self._periods
        imported, tons = np.zeros(len(periods)), np.zeros((len(periods), values.shape[1]))
        for batch in self._batches:
            self._network.set_hours(periods.price_per_mwh[batch], self._available[batch])
            self._losses.set(periods.price_per_mwh[batch] < 0)
            self._problem.set_costs(self._tons, values[periods.month[batch] - 1])
            found = self._problem.solve(FAST).values
            imported[batch], tons[batch] = found[self._network.import_mw], found[self._tons]
        made = np.array([periods.weight * (periods.month == month) for month in MONTHS]) @ tons
        return _Outcome(float(money.electricity([1], [periods.weight * periods.price_per_mwh @ imported])), made)
