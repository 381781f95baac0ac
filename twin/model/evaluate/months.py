"""A large design's year, as months that are solved apart.

Only the stocks tie the months together. A coarse model of the year says what they are worth and how much each month
hands on. Each month is then solved in full, and what the months make is shipped once more over the whole year.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.model import money
from twin.model.algebra import Block, Expr, Measure, Series, variable
from twin.model.assemble import Investments, holding_tie, opening_tie, supply_entries
from twin.model.clean import claims_of
from twin.model.components import kind_of
from twin.model.evaluate.relaxation import build, relax_coarsely, warm_up
from twin.model.evaluate.request import Evaluation, Request
from twin.model.evaluate.whole_modes import with_whole_modes
from twin.model.market import peak_charges
from twin.model.parameters import Name
from twin.model.readings import Amounts, Meters, Readings, openings, part, shipped_tons
from twin.model.scale import Scale
from twin.model.solver.dive import if_feasible
from twin.model.solver.problem import Problem, Settings, Solution
from twin.model.supply.chain import Beyond, add_supply_chain
from twin.model.supply.monthly import Output
from twin.model.supply.stocks import Stock, followed_stocks
from twin.model.timeline import Level, Timeline

SPLIT_FROM = 12_000
"""Periods times lines and groups of plants. A smaller year is solved whole in about ten seconds."""
LONGEST_STORE_HOURS = 12
"""At full power. What such a store could carry from one month into the next is worth next to nothing."""


@dataclass(frozen=True)
class Handover:
    """A stock between two months: its `tons`, their marginal value, and the `most` that it can hold."""

    tons: float = 0.0
    marginal_per_ton: float = 0.0
    most: float = 0.0


@dataclass(frozen=True, eq=False)
class Month:
    """The `request` has this month's periods, which are the `share` of the year's hours. The duals are the guide's."""

    request: Request
    share: float
    before: Mapping[Stock, Handover]
    after: Mapping[Stock, Handover]
    marginal_per_mwh: float
    balance_duals: Mapping[Stock, float]


@dataclass(frozen=True, eq=False)
class OperatedMonth:
    evaluation: Evaluation
    output: Output


def can_split(request: Request) -> bool:
    """Whether it pays, and nothing but monthly stocks ties the months together."""
    case, design, spec = request.case, request.design, request.case.spec
    groups, lines = sum(name in spec.plants for _, name in design.units), sum(map(case._is_line, design.circuits))
    is_yearly = any(charge.span == "year" for charge in peak_charges(spec))
    is_yearly |= any(chemical.delivery == "yearly" for chemical in spec.chemicals.values())
    is_tied = any((is_yearly, claims_of(spec, request.plants), followed_stocks(spec, design.units)))
    if request.timeline.in_order:
        longest = max((kind_of(spec, name).hours_of_power(spec, name) for _, name in design.units), default=0)
        is_tied = is_tied or request.detail.units != "relaxed" or longest > LONGEST_STORE_HOURS
    return bool(groups and lines) and len(request.timeline) * (groups + lines) >= SPLIT_FROM and not is_tied


def split(request: Request) -> list[Month]:
    guide, periods = relax_coarsely(request), request.timeline.periods
    assert guide is not None
    stocks, problem, solution = guide.model.supply.monthly, guide.problem, guide.solution
    handovers: dict[Stock, list[Handover]] = {}
    for stock in stocks.opening:
        columns = problem.columns(stocks.closing[*stock, month] for month in periods.months)
        rows = problem.rows(stocks.balance[*stock, month] for month in periods.months)
        most, marginal = problem.upper[columns], solution.duals[rows] * problem.matrix.coefficients[rows, columns]
        first, last_marginal = Handover(), 0.0
        if stock in stocks.cycle:  # The last month sells to the first.
            (row,), (opening,) = problem.rows([stocks.cycle[stock]]), problem.columns([stocks.opening[stock]])
            first = Handover(solution.values[opening].clip(0, most[-1]), marginal[0], most[-1])
            last_marginal = solution.duals[row] * problem.matrix.coefficients[row, opening]
        tons = solution.values[columns].clip(0, most)
        handovers[stock] = [first, *map(Handover, tons, [*marginal[1:], last_marginal], most)]
    # A month is no cycle of its own.
    case = replace(request.case, spec=request.case.spec.model_copy(update={"year": "from-rest"}))

    duals = dict(zip(stocks.balance, solution.duals[problem.rows(stocks.balance.values())].tolist(), strict=True))

    def month(k: int) -> Month:
        hours = periods.take(periods.month == periods.months[k])
        share = float(hours.weight.sum() / periods.weight.sum())
        timeline = (Timeline.of_hours if request.timeline.in_order else Timeline.of_days)(hours)
        return Month(
            replace(request, case=case, timeline=timeline, tolerance=share * request.tolerance, deadline=0),
            share,
            {stock: each[k] for stock, each in handovers.items()},
            {stock: each[k + 1] for stock, each in handovers.items()},
            max(float(np.median(periods.import_price_per_mwh)), 0.0),
            {stock: duals[*stock, periods.months[k]] for stock in handovers},
        )

    return [month(k) for k in range(len(periods.months))]


def operate(month: Month) -> OperatedMonth | None:
    """None if no schedule hands on the month's stocks."""
    request, compiled = month.request, _MonthProblem(month)
    model, problem, bound = compiled.model, compiled.problem, compiled.bound()
    if not (best := if_feasible(lambda: with_whole_modes(request, model, problem, compiled.hand_over())[0])):
        return None
    matrix, made = problem.matrix, model.supply.output
    unpriced = replace(best, objective=float(matrix.costs @ best.values) + matrix.constant)
    readings, tons = Meters.of(model, problem).read(unpriced), problem.compiled.forms(made.values())(best.values)
    evaluation = Evaluation(readings, bound, bound, [request.inspect(model, problem, best)])
    return OperatedMonth(evaluation, dict(zip(made, tons.clip(min=0).tolist(), strict=True)))


@dataclass(frozen=True, eq=False)
class _OpenEnded(Timeline):
    """Hours in order, on which each store of power opens at a variable level. `levels` has it, and its closing one."""

    levels: list[tuple[Expr, Expr, float]] = field(default_factory=list)

    def carry(
        self, block: Block, measure: Measure, after: Series, room: Series, name: Name, may_grow: bool = False
    ) -> Level:
        block.opening = variable(measure)
        self.levels.append((block.opening, after[-1], room[0]))
        return Level([block.opening, *after[:-1]], after, after[-1])


class _MonthProblem:
    """A month's compiled model. Ask for its `bound` first, and then let it `hand_over`."""

    def __init__(self, month: Month) -> None:
        self.month, request, timeline = month, month.request, month.request.timeline
        in_order = _OpenEnded(timeline.periods, timeline.previous, timeline.hours, in_order=True)
        timeline = in_order if timeline.in_order else timeline
        self.model = build(request.case, Investments.of(request.design), timeline, request.detail)
        stocks, block = self.model.supply.monthly, self.model.pyomo
        closing = {stock: stocks.closing[*stock, timeline.months[0]] for stock in month.after}
        self._chemicals = list(dict.fromkeys(name for _, name in closing))
        block.pooled = pyo.Constraint(
            self._chemicals, rule=lambda _, name: sum(tons for key, tons in closing.items() if key[1] == name) >= 0
        )
        self.problem = problem = self.model.problem("a month's operation of a design")
        self._opening = problem.columns(stocks.opening[stock] for stock in month.before)
        self._closing = problem.columns(closing.values())
        self._opening_mwh, self._closing_mwh = (problem.columns(one[k] for one in in_order.levels) for k in range(2))
        self._room_mwh = [room for _, _, room in in_order.levels]

    def _price_closing(self, per_ton: Sequence[float], per_mwh: float) -> None:
        for columns, price in ((self._closing, per_ton), (self._closing_mwh, per_mwh)):
            self.problem.set_costs(columns, self.problem.matrix.costs[columns] + price)

    def bound(self) -> float:
        """The month's profit if it could buy what its stocks and stores open with, and sell what they close with.

        What one month sells the next buys at the same price, so the sum over the months bounds every schedule.
        """
        month, problem, request = self.month, self.problem, self.month.request
        problem.set_bounds(self._opening, 0, [one.most for one in month.before.values()])
        problem.set_costs(self._opening, [-one.marginal_per_ton for one in month.before.values()])
        problem.set_bounds(self._opening_mwh, 0, self._room_mwh)
        problem.set_costs(self._opening_mwh, -month.marginal_per_mwh)
        self._price_closing([one.marginal_per_ton for one in month.after.values()], month.marginal_per_mwh)
        balances = self.model.supply.monthly.balance
        duals = np.array([month.balance_duals[key[:2]] for key in balances])
        warm_up(problem, problem.rows(balances.values()), duals, request.relaxed())
        standing = money.standing_costs(request.case, request.design.units, request.design.circuits)
        return problem.solve(request.relaxed()).objective - (1 - month.share) * float(sum(standing.values()))

    def hand_over(self) -> Solution:
        """The LP that begins with the stocks it is given and empty stores, and ends with its own of each chemical.

        The coarse model often empties or fills a site for a trifle, so prices alone say where they are to be.
        """
        month, problem = self.month, self.problem
        given = [one.tons for one in month.before.values()]
        problem.set_bounds(self._opening, given, given)
        problem.set_bounds(self._opening_mwh, 0, 0)
        stocks = {name: [one for key, one in month.after.items() if key[1] == name] for name in self._chemicals}
        least = {name: max(0.0, min(one.marginal_per_ton for one in stocks[name])) for name in stocks}
        tons = np.array([sum(one.tons for one in stocks[name]) * (least[name] > 0) for name in stocks])
        pooled = problem.rows(self.model.pyomo.pooled.values())
        # Reaching just those tons at the bound's prices first takes a third of the pivots.
        problem.set_row_bounds(pooled, tons, np.where(tons > 0, tons, np.inf))
        if_feasible(lambda: problem.solve(month.request.relaxed(brief=True)))
        problem.set_row_bounds(pooled, tons, np.inf)
        self._price_closing([one.marginal_per_ton - least[key[1]] for key, one in month.after.items()], 0.0)
        return problem.solve(month.request.relaxed())


def joined(request: Request, months: Sequence[Month], operated: Sequence[OperatedMonth | None]) -> Evaluation | None:
    """The year: the months' own amounts, but with their output shipped anew. None if that overfills a store."""
    case, each = request.case, [one.evaluation for one in operated if one]
    output = {key: tons for one in operated if one for key, tons in one.output.items()}
    if len(each) < len(months) or (shipped := _shipped(request, output)) is None:
        return None
    year: dict[tuple[Any, ...], float] = defaultdict(float, shipped)
    standing = money.standing_costs(case, request.design.units, request.design.circuits)
    for month, amounts in zip(months, (one.readings.amounts for one in each), strict=True):
        number = month.request.timeline.months[0]
        year["money", "variable_operating", number] -= money.disposal(case, part(amounts, "disposed"))
        for key, amount in amounts.items():
            if key[0] == "money" and key[1] not in ("materials", "transport"):
                year[key] += amount * (month.share if key[1] in standing else 1)
            elif key[0] != "money" and key not in shipped:
                year[key] += amount
    hourly = (np.concatenate([getattr(one.readings, name) for one in each]) for name in ("import_mw", "offset_mw"))
    readings = Readings(dict(year), 0.0, *hourly)
    penalties, bound = sum(one.readings.profit - one.value for one in each), sum(one.bound for one in each)
    readings = replace(readings, objective=readings.profit - penalties)
    return Evaluation(readings, bound, bound, [found for one in each for found in one.inspected])


def _shipped(request: Request, output: Output) -> Amounts | None:
    case, design, timeline, model = request.case, request.design, request.timeline, pyo.ConcreteModel()
    beyond, timeline = Beyond(timeline.months, output), timeline.as_cycle() if case.spec.is_cyclic else timeline
    supply = add_supply_chain(model, case, design.units, design.units, {}, timeline, case.demand, beyond, {})
    entries = {("money", account, month): amount for account, month, amount in supply_entries(case, supply)}
    levels = supply.levels if timeline.is_cyclic else {}
    ties = holding_tie(case, supply) + opening_tie(case, levels)
    model.profit = pyo.Objective(expr=sum(entries.values()) - ties, sense=pyo.maximize)
    problem = Problem.of(model, "the shipping of a year's output", Scale.of(case.spec))
    amounts = entries | dict(shipped_tons(case, replace(supply, output=output), {})) | openings(levels)
    if not (solution := if_feasible(lambda: problem.solve(Settings()))):
        return None
    return dict(zip(amounts, problem.compiled.forms(amounts.values())(solution.values).tolist(), strict=True))
