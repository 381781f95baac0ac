"""The most that a design could have earned in a known year.

Where the order of the hours matters, that is one LP in fractions of units. Where it does not, modes are relaxed, and
the hours are tied only by each month's output, so at given values of that output they fall apart. A coarse model finds
the values, and each real hour is then solved at them. The sum is an upper bound for any values (a Lagrangian one), and
at the right ones it is the optimum. In a network, that takes seconds in place of minutes.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.design import Design
from twin.case.periods import Periods
from twin.model.algebra import FREE, variable
from twin.model.assemble import Detail, Investments, assemble
from twin.model.chemistry import producing_modes
from twin.model.evaluate import evaluate
from twin.model.parameters import Data, Parameters
from twin.model.readings import Readings
from twin.model.slices import monthly_slices
from twin.model.solver.problem import NoSolution, Problem, Settings
from twin.model.solver.template import Template
from twin.model.supply.chain import Beyond
from twin.model.timeline import UNLINKED, Timeline
from twin.operations.microgrid import Microgrid
from twin.planning.scope import Scope

SLICES, ROUGH_SLICES = 24, 12
"""A month. In hindsight they only find what a ton is worth, so too few would loosen the bound, never break it."""
ROUGH_STEP_HOURS = 6
"""Four steps still tell day from night. Rough figures only split a known difference between prices and weather."""
BATCH_HOURS = 96
"""Hours in one solve. They are independent, so this changes the speed and no figure."""
TOLERANCE, SWEEPS = 2e-4, 6
"""A share of the profit, far below what a verdict tolerates, and the most rounds that are spent to reach it."""
MONTHS = range(1, 13)
FAST = Settings(brief=True, options={"simplex_scale_strategy": 0})


@dataclass(frozen=True, eq=False)
class _Operation:
    """What the hours earn and cost apart from their output, and the tons by month and product."""

    money: float
    made: Floats


def needs_order(microgrid: Microgrid) -> bool:
    """A missed hour of a steady delivery stays short, however large the stock may grow."""
    chemicals = microgrid.case.spec.chemicals
    return microgrid.order_matters or any(chemicals[name].delivery == "steady" for _, name in microgrid.stocks.keys)


def hindsight_year(case: Case, design: Design, periods: Periods) -> Readings:
    return evaluate(Scope.of(case, periods, "physical", 1).in_order(design, periods)).readings


def hindsight_profit(microgrid: Microgrid, periods: Periods, in_order: bool = False) -> float:
    """Never below the optimum, and sweeps go on until the coarse model sees less than `TOLERANCE` to gain."""
    if in_order or needs_order(microgrid):
        return hindsight_year(microgrid.case, microgrid.design, periods).profit
    coarse, hours = _CoarseYear(microgrid, _slices(microgrid, periods, SLICES)), _Hours(microgrid, periods)
    profit, values, sliced = coarse.solve(np.zeros((12, len(_products(microgrid)))))
    bound, offset = np.inf, np.zeros_like(values)
    for _ in range(SWEEPS):
        real = hours.solve(values)
        missed = real.money - sliced.money
        bound = min(bound, profit + missed + float((values * (real.made - sliced.made - offset)).sum()))
        offset = real.made - sliced.made
        try:
            profit, values, sliced = coarse.solve(offset)
        except NoSolution:
            break
        if bound - (profit + missed) <= TOLERANCE * abs(bound):
            break
    return bound


def days_profit(microgrid: Microgrid, days: Periods) -> float:
    """The optimum on representative days, with modes relaxed."""
    if needs_order(microgrid):
        return evaluate(Scope.of(microgrid.case, days, "physical", 1).request(microgrid.design)).value
    return hindsight_profit(microgrid, days)


def rough_profit(microgrid: Microgrid, periods: Periods) -> float:
    """The optimum on long steps or on a few slices a month: good for the difference between two years."""
    if needs_order(microgrid):
        return hindsight_year(microgrid.case, microgrid.design, periods.in_steps(ROUGH_STEP_HOURS)).profit
    coarse = _CoarseYear(microgrid, _slices(microgrid, periods, ROUGH_SLICES))
    return coarse.solve(np.zeros((12, len(_products(microgrid)))))[0]


def _products(microgrid: Microgrid) -> list[tuple[str, str, str]]:
    """Each site, plant and mode that makes something."""
    return [(*key, mode) for key in microgrid.plants.keys for mode in producing_modes(microgrid.case.spec, key[1])]


def _slices(microgrid: Microgrid, periods: Periods, per_month: int) -> Periods:
    built = {(name, place): periods.capacity_factors[name, place] for place, name in microgrid.generators}
    return monthly_slices(replace(periods, capacity_factors=built), per_month, price_emphasis=3)


class _CoarseYear:
    """The whole model on slices. An `offset` adds the output that the slices miss."""

    def __init__(self, microgrid: Microgrid, slices: Periods) -> None:
        model, keys = pyo.ConcreteModel(), [(*product, month) for month in MONTHS for product in _products(microgrid)]
        model.offset = variable("tons", range(len(keys)), bounds=FREE)
        beyond = Beyond(MONTHS, dict(zip(keys, model.offset.values(), strict=True)))
        built = assemble(
            microgrid.case, Investments.of(microgrid.design), Timeline.of_days(slices), beyond=beyond, model=model
        )
        self._problem = problem = built.problem("the hindsight optimum")
        self._offset = problem.columns(model.offset.values()).reshape(12, -1)
        self._made = problem.compiled.forms(built.supply.output[key] for key in keys)
        self._hourly = problem.compiled.column_periods >= 0

    def solve(self, offset: Floats) -> tuple[float, Floats, _Operation]:
        """The profit, the value of one more ton by month and product, and the slices' own operation."""
        self._problem.set_bounds(self._offset, offset, offset)
        found = self._problem.solve(Settings())
        money = float(self._problem.costs[self._hourly] @ found.values[self._hourly])
        return (
            found.objective,
            found.reduced_costs[self._offset],
            _Operation(money, self._made(found.values).reshape(12, -1)),
        )


class _Hours:
    """Every period on its own, a batch at a time. Each place in the batch gets like hours, which saves pivots."""

    def __init__(self, microgrid: Microgrid, periods: Periods) -> None:
        like_hours, ones = periods.take(np.zeros(BATCH_HOURS, int)), np.ones(BATCH_HOURS)
        timeline = Timeline(like_hours, np.full(BATCH_HOURS, UNLINKED), ones, parameters=(parameters := Parameters()))
        built = assemble(microgrid.case, Investments.of(microgrid.design), timeline, Detail(supply=False))
        self._periods, self._template = periods, Template(built.pyomo, parameters, microgrid.scale)
        compiled = self._template.compiled
        self._problem = Problem(compiled.matrix, "the hours of the hindsight optimum")
        rates = [built.parts[place, plant].tons_per_hour[mode] for place, plant, mode in _products(microgrid)]
        self._tons = compiled.forms(tons[t] for t in timeline.each for tons in rates).coefficients
        price, total = periods.import_price_per_mwh, microgrid.available_mw(microgrid.factors(periods)).sum(axis=1)
        order = np.lexsort((total, np.searchsorted([0, *np.quantile(price.clip(min=0), [0.3, 0.6, 0.9])], price)))
        self._batches = np.pad(order, (0, -len(order) % BATCH_HOURS), mode="edge").reshape(BATCH_HOURS, -1).T

    def solve(self, values: Floats) -> _Operation:
        periods, period_of = self._periods, self._template.compiled.column_periods
        money, tons = np.zeros(len(periods)), np.zeros((len(periods), values.shape[1]))
        for batch in self._batches:
            matrix = self._template.matrix(Data(replace(periods.take(batch), weight=np.ones(BATCH_HOURS))))
            self._problem.load(
                replace(matrix, costs=matrix.costs + self._tons.T @ values[periods.month[batch] - 1].ravel())
            )
            found = self._problem.solve(FAST).values
            money[batch] = np.bincount(period_of + 1, matrix.costs * found, BATCH_HOURS + 1)[1:]
            tons[batch] = (self._tons @ found).reshape(BATCH_HOURS, -1)
        made = np.array([periods.weight * (periods.month == month) for month in MONTHS]) @ tons
        return _Operation(float(periods.weight @ money), made)
