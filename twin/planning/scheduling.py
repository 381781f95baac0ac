"""Step 5 of the matheuristic: fix the investments and operate them with whole modes."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from twin.case.design import Design
from twin.case.design_file import without_ties
from twin.model.assemble import Model
from twin.model.readings import Amounts, Meters
from twin.model.solver.one_way import one_way
from twin.model.solver.problem import NoSolution, Problem, Settings, Solution
from twin.model.supply.monthly import Output
from twin.parallel import call, run_all
from twin.planning.finding import Operated
from twin.planning.months import Month, MonthProblem, can_split, joined, relaxed_profits, split
from twin.planning.rounding import NO_RESTARTS, rounded
from twin.planning.scope import Scope
from twin.planning.tables import check_accounts, hourly_tables, operated_from, with_amounts
from twin.planning.valuation import solve_relaxation, with_best_claims

_SMALL_ENOUGH_TO_BRANCH = 1000
"""Whole columns."""
_LOSS_BY_MONTHS = 100
"""Tolerances. If months solved apart earn this much less than their bound, the year is solved whole as well."""


def operate(scope: Scope, design: Design, relaxed_profit: float | None = None, jobs: int | None = 1) -> Operated:
    """The design's schedule on the days, in whole units."""
    return operate_beside((), scope, design, relaxed_profit, jobs)[0]


def operate_beside(
    others: Sequence[Callable[[], Any]], scope: Scope, design: Design, relaxed_profit: float | None, jobs: int | None
) -> tuple[Operated, list[Any]]:
    """Operate the design while the `others` run, and return their results too."""
    scope = with_best_claims(scope, design)
    if relaxed_profit is None:
        (relaxed_profit,) = relaxed_profits(scope, [design], jobs)
    whole_year = partial(_operate_year, scope, design, relaxed_profit)
    months = split(scope, design) if can_split(scope, design) else []
    own: list[Callable[[], Any]] = [partial(_operate_month, month) for month in months]
    tasks: list[Callable[[], Any]] = [*others, *(own or [whole_year])]
    found: list[Any] = run_all(call, tasks, jobs, "Whole modes")
    results, each = found[: len(others)], found[len(others) :]
    if not months:
        return each[0], results
    try:
        operated = _as_year(scope, months, each, relaxed_profit) if all(each) else whole_year()
    except NoSolution:
        return whole_year(), results
    if all(each) and operated.bound - operated.profit > _LOSS_BY_MONTHS * scope.tolerance and scope.seconds_left > 0:
        operated = max(operated, whole_year(), key=lambda one: one.profit)
    return operated, results


def _operate_year(scope: Scope, design: Design, relaxed_profit: float) -> Operated:
    """Whole modes, with no hour that both exports and has an exempt import."""
    model, problem, root = solve_relaxation(scope, design, whole_modes=True)
    pairs, relaxed = model.traded_pairs(problem), partial(problem.solve, Settings(relax=True))
    start = one_way(problem, root, pairs, relaxed)
    best, bound = _with_whole_modes(scope, model, problem, start)
    best = one_way(problem, best, pairs, lambda: _with_whole_modes(scope, model, problem, relaxed())[0])
    bound = bound if start is root else root.objective  # Which flow of a pair to shut was only a guess.
    return operated_from(scope, design, model, problem, best, bound, relaxed_profit)


def _with_whole_modes(scope: Scope, model: Model, problem: Problem, root: Solution) -> tuple[Solution, float]:
    """Round the LP's modes. Branch on all of them if that fails, or in a small model. Also returns a bound."""
    best, bound = None, root.objective
    with contextlib.suppress(NoSolution):
        best = rounded(model, problem, root, scope.tolerance, thorough=scope.seconds_left > 0)
    small = len(problem.integers) <= _SMALL_ENOUGH_TO_BRANCH
    if best is None or (bound - best.objective > 2 * scope.tolerance and small and scope.seconds_left > 0):
        start = None if best is None else (np.arange(len(best.values), dtype=np.int32), best.values)
        gap, nodes = scope.tolerance * (2 if small else 25), None if best is None else 50
        hurry = {"mip_max_improving_sols": 1} if scope.seconds_left <= 0 else {}
        best = problem.solve(Settings(absolute_gap=gap, nodes=nodes, options=NO_RESTARTS | hurry), start)
        bound = min(bound, best.bound)
    return best, bound


@dataclass(frozen=True, eq=False)
class _OperatedMonth:
    amounts: Amounts
    output: Output
    tables: dict[str, pd.DataFrame]
    bound: float


def _operate_month(month: Month) -> _OperatedMonth | None:
    """None if rounding finds no schedule that hands on the month's stocks."""
    scope, own = month.scope, MonthProblem(month, "whole")
    model, problem = own.model, own.problem
    try:
        bound = own.bound()
        best = rounded(model, problem, own.hand_over(), month.share * scope.tolerance, thorough=False)
    except NoSolution:
        return None
    readings = Meters.of(model, problem).read(own.without_worth(best))
    check_accounts(scope, readings)
    return _OperatedMonth(readings.amounts, own.output(best), hourly_tables(month.design, model, problem, best), bound)


def _as_year(scope: Scope, months: Sequence[Month], each: Sequence[_OperatedMonth], relaxed_profit: float) -> Operated:
    def year(name: str) -> pd.DataFrame:
        """Every month lists the same sites or lines in turn, and the year lists each one's months together."""
        parts = [one.tables[name] for one in each]
        turn = [np.arange(len(part)) // len(month.scope.periods) for part, month in zip(parts, months, strict=True)]
        return pd.concat(parts).iloc[np.argsort(np.concatenate(turn), kind="stable")].reset_index(drop=True)

    design, bound = without_ties(months[0].design, scope.case), sum(one.bound for one in each)
    hours = Operated(design, {}, bound, relaxed_profit, {name: year(name) for name in each[0].tables}, {})
    output = {key: tons for one in each for key, tons in one.output.items()}
    return with_amounts(scope.case, hours, joined(scope, months, [one.amounts for one in each], output), {})
