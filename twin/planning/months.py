"""A large design's year on the days, as months that are solved apart.

Only the stocks tie the months together. A coarse model of the year says what they are worth and how much each month
hands on. Each month is then solved in full, and what the months make is shipped once more over the whole year.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.case.design import Design
from twin.model import money
from twin.model.assemble import Investments, Model, assemble, holding_tie, supply_entries
from twin.model.clean import claims_of
from twin.model.components.part import Units
from twin.model.market import peak_charges
from twin.model.readings import Amounts, part, shipped_tons
from twin.model.scale import Scale
from twin.model.solver.matrix import Indices
from twin.model.solver.problem import Problem, Settings, Solution
from twin.model.supply.chain import Beyond, add_supply_chain
from twin.model.supply.monthly import Output
from twin.model.supply.stocks import Stock, followed_stocks
from twin.parallel import run_all
from twin.planning.scope import Scope
from twin.planning.valuation import solve_relaxation, value

SPLIT_FROM = 12_000
"""Periods times lines and groups of plants. A smaller year is solved whole in about ten seconds."""
SLICES_A_MONTH = 16
"""Of the coarse model: enough to show the few dear hours in which plants stop."""


@dataclass(frozen=True)
class Handover:
    """A stock between two months: its `tons`, their worth, and the `most` that it can hold."""

    tons: float = 0.0
    worth_per_ton: float = 0.0
    most: float = 0.0


@dataclass(frozen=True, eq=False)
class Month:
    """`scope` has this month's periods, which are the `share` of the year's hours."""

    scope: Scope
    design: Design
    share: float
    before: Mapping[Stock, Handover]
    after: Mapping[Stock, Handover]


class MonthProblem:
    """A month's compiled model. Ask for its `bound` first, and then let it `hand_over`."""

    def __init__(self, month: Month, units: Units) -> None:
        scope, self.month = month.scope, month
        self.model: Model = assemble(scope.case, Investments.of(month.design), scope.timeline, scope.detail(units))
        stocks, block = self.model.supply.monthly, self.model.pyomo
        closing = {stock: stocks.closing[*stock, scope.periods.months[0]] for stock in month.after}
        self._chemicals = list(dict.fromkeys(name for _, name in closing))
        block.pooled = pyo.Constraint(
            self._chemicals, rule=lambda _, name: sum(tons for key, tons in closing.items() if key[1] == name) >= 0
        )
        self.problem = problem = self.model.problem("a month's operation of a design")
        self._opening: Indices = problem.columns(stocks.opening[stock] for stock in month.before)
        self._closing: Indices = problem.columns(closing.values())

    def _price_closing(self, worth: Sequence[float]) -> None:
        self.problem.set_costs(self._closing, self.problem.matrix.costs[self._closing] + worth)

    def bound(self) -> float:
        """The month's profit if it could buy its opening stocks and sell its closing ones at their worth.

        What one month sells the next buys, so the sum over the months bounds every schedule of the year.
        """
        month, problem = self.month, self.problem
        problem.set_bounds(self._opening, 0, [one.most for one in month.before.values()])
        problem.set_costs(self._opening, [-one.worth_per_ton for one in month.before.values()])
        self._price_closing([one.worth_per_ton for one in month.after.values()])
        problem.ease_in(Settings())
        standing = money.standing_costs(month.scope.case, month.design.units, month.design.circuits)
        return problem.solve(Settings(relax=True)).objective - (1 - month.share) * float(sum(standing.values()))

    def hand_over(self) -> Solution:
        """The LP that begins with the stocks it is given, and ends with at least its own of each chemical.

        The coarse model often empties or fills a site for a trifle, so prices alone say where they are to be.
        """
        month, problem = self.month, self.problem
        given = [one.tons for one in month.before.values()]
        problem.set_bounds(self._opening, given, given)
        problem.set_costs(self._opening, 0)
        own = {name: [one for key, one in month.after.items() if key[1] == name] for name in self._chemicals}
        least = {name: max(0.0, min(one.worth_per_ton for one in own[name])) for name in own}
        self._price_closing([one.worth_per_ton - least[key[1]] for key, one in month.after.items()])
        tons = [sum(one.tons for one in own[name]) * (least[name] > 0) for name in own]
        problem.set_row_bounds(problem.rows(self.model.pyomo.pooled.values()), tons, np.inf)
        return problem.solve(Settings(relax=True))

    def without_worth(self, solution: Solution) -> Solution:
        """The solution with the model's own objective, in which stocks are worth nothing."""
        matrix = self.problem.matrix
        return replace(solution, objective=float(matrix.costs @ solution.values) + matrix.constant)

    def output(self, solution: Solution) -> Output:
        made = self.model.supply.output
        tons = self.problem.compiled.forms(made.values())(solution.values).clip(min=0)
        return dict(zip(made, tons.tolist(), strict=True))


def effort(scope: Scope, design: Design) -> int:
    """The size of a design's model, to which the time of solving its months is about proportional."""
    groups = sum(name in scope.case.spec.plants for _, name in design.units)
    return len(scope.periods) * (groups + sum(map(scope.case._is_line, design.circuits)))


def can_split(scope: Scope, design: Design) -> bool:
    """Whether it pays, and nothing but monthly stocks ties the months together."""
    spec = scope.case.spec
    plants = {name for _, name in design.units if name in spec.plants}
    is_tied = "year" in peak_charges(spec) or claims_of(spec, plants, hopeful=True) or scope.claims
    return bool(plants) and effort(scope, design) >= SPLIT_FROM and not (is_tied or followed_stocks(spec, design.units))


def split(scope: Scope, design: Design) -> list[Month]:
    model, problem, solution = solve_relaxation(scope.by_month(SLICES_A_MONTH, price_emphasis=4), design)
    stocks, periods, months, duals = model.supply.monthly, scope.periods, scope.periods.months, solution.duals
    handovers: dict[Stock, list[Handover]] = {}
    for stock in stocks.opening:
        columns = problem.columns(stocks.closing[*stock, month] for month in months)
        rows = problem.rows(stocks.balance[*stock, month] for month in months)
        most = problem.upper[columns]
        worth = np.append((duals[rows] * problem.matrix.coefficients[rows, columns])[1:], 0)
        handovers[stock] = [Handover(), *map(Handover, solution.values[columns].clip(0, most), worth, most)]
    return [
        Month(
            replace(scope, periods=periods.take(periods.month == month)),
            design,
            float(periods.weight[periods.month == month].sum() / periods.weight.sum()),
            {stock: own[k] for stock, own in handovers.items()},
            {stock: own[k + 1] for stock, own in handovers.items()},
        )
        for k, month in enumerate(months)
    ]


def joined(scope: Scope, months: Sequence[Month], each: Sequence[Amounts], output: Output) -> Amounts:
    """The year's amounts: the months' own, but with their `output` shipped anew. NoSolution if it overfills a store."""
    case, design = scope.case, months[0].design
    shipped = _shipped(scope, design, output)
    year: dict[tuple[Any, ...], float] = defaultdict(float, shipped)
    standing = money.standing_costs(case, design.units, design.circuits)
    for month, amounts in zip(months, each, strict=True):
        number = month.scope.periods.months[0]
        year["money", "variable_operating", number] -= money.disposal(case, part(amounts, "disposed"))
        for key, amount in amounts.items():
            if key[0] == "money" and key[1] not in ("materials", "transport"):
                year[key] += amount * (month.share if key[1] in standing else 1)
            elif key[0] != "money" and key not in shipped:
                year[key] += amount
    return dict(year)


def _shipped(scope: Scope, design: Design, output: Output) -> Amounts:
    case, model, timeline = scope.case, pyo.ConcreteModel(), scope.timeline
    beyond = Beyond(timeline.months, output)
    supply = add_supply_chain(model, case, design.units, design.units, {}, timeline, case.demand, beyond, {})
    entries = {("money", account, month): amount for account, month, amount in supply_entries(case, supply)}
    model.profit = pyo.Objective(expr=sum(entries.values()) - holding_tie(case, supply), sense=pyo.maximize)
    problem = Problem.of(model, "the shipping of a year's output", Scale.of(case.spec))
    amounts = entries | dict(shipped_tons(case, replace(supply, output=output), {}))
    values = problem.compiled.forms(amounts.values())(problem.solve(Settings()).values)
    return dict(zip(amounts, values.tolist(), strict=True))


def relaxed_profits(scope: Scope, designs: Sequence[Design], jobs: int | None) -> list[float]:
    """What each design is worth with modes relaxed. For large ones it is their months' bound, which is barely more."""
    if not all(can_split(scope, design) for design in designs):
        return [valued.profit for valued in run_all(partial(value, scope), designs, jobs, "True values")]
    years = run_all(partial(split, scope), designs, jobs, "Stocks by month")
    found = run_all(_relaxed_profit, [month for year in years for month in year], jobs, "True values")
    return [float(own.sum()) for own in np.reshape(found, (len(designs), -1))]


def _relaxed_profit(month: Month) -> float:
    return MonthProblem(month, "relaxed").bound()
