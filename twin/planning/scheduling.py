"""Step 5 of the matheuristic: fix the investments and operate them with whole modes."""

import contextlib

import numpy as np
import pyomo.environ as pyo

from twin.case.design import Design
from twin.case.periods import Ints
from twin.model.solver import Indices, NoSolution, Problem, Settings, Solution
from twin.model.year import Year
from twin.planning.outcome import Operated
from twin.planning.scope import Scope
from twin.planning.tables import tables_of
from twin.planning.valuation import solve_relaxation, value

_WHOLE = 1e-6
_FEW_DAYS = 4
_MOST_ROUNDS = 15
_SMALL_ENOUGH_TO_BRANCH = 3000
_NO_RESTARTS = {"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0}


def operate(scope: Scope, design: Design, relaxed_profit: float | None = None) -> Operated:
    """Round the LP's modes on most days and branch on the rest. Branch on all if that fails, or in a small model."""
    if relaxed_profit is None:
        relaxed_profit = value(scope, design).profit
    year, problem, root = solve_relaxation(scope, design, whole_modes=True)
    days, best, bound = _days_of_columns(year, problem), None, root.objective
    with contextlib.suppress(NoSolution):
        best = _finish(problem, _round_most_days(year, problem, root, days), days, scope.tolerance / 2)
    small = len(problem.integers) <= _SMALL_ENOUGH_TO_BRANCH
    if best is None or (bound - best.objective > 2 * scope.tolerance and small and scope.seconds_left > 0):
        start = None if best is None else (np.arange(len(best.values), dtype=np.int32), best.values)
        gap, nodes = scope.tolerance * (2 if small else 25), None if best is None else 50
        best = problem.solve(Settings(absolute_gap=gap, nodes=nodes, options=_NO_RESTARTS), start)
        bound = min(bound, best.bound)
    problem.load(best)
    return Operated(design, year.breakdown(), bound, relaxed_profit, tables_of(scope, design, year))


def _days_of_columns(year: Year, problem: Problem) -> Ints:
    """Each column's day, counted from 1; 0 for the monthly columns."""
    day, days = np.cumsum(~year.periods.follows), np.zeros(len(problem.lower), dtype=np.int64)
    for block in (year.model.network, *year.model.plants.values()):
        for family in block.component_objects(pyo.Var):
            periods = [index[-1] if isinstance(index, tuple) else index for index in family.keys()]  # noqa: SIM118
            days[problem.columns(family.values())] = day[periods]
    for line in year.model.network.line.values():
        if hasattr(line, "mixture"):
            days[problem.mixture_columns(line.mixture)] = day[:, None]
    return days


def _broken(solution: Solution, columns: Indices) -> Indices:
    values = solution.values[columns]
    return columns[np.abs(values - values.round()) > _WHOLE]


def _round_most_days(year: Year, problem: Problem, solution: Solution, days: Ints) -> Solution:
    """In each day and group of units, raise the mode count that is nearest to its next whole number, and solve again.

    Days barely affect each other, so all are rounded at once. This cannot finish the job: the last fraction of a
    month's output only moves from hour to hour.
    """
    groups = [problem.columns(block.units_in_mode.values()) for block in year.model.plants.values()]
    lower, upper = problem.lower[problem.integers], problem.upper[problem.integers]
    with contextlib.suppress(NoSolution):
        for _ in range(_MOST_ROUNDS):
            chosen = []
            for broken in (_broken(solution, group) for group in groups):
                nearest_first = broken[np.argsort(-(solution.values[broken] % 1), kind="stable")]
                chosen += nearest_first[np.unique(days[nearest_first], return_index=True)[1]].tolist()
            columns = np.array(chosen, dtype=np.int32)
            if len(set(days[columns])) <= _FEW_DAYS:
                break
            problem.set_bounds(columns, np.ceil(solution.values[columns]), problem.upper[columns])
            solution = problem.solve(Settings(relax=True))
    problem.set_bounds(problem.integers, lower, upper)
    return solution


def _finish(problem: Problem, solution: Solution, days: Ints, gap: float) -> Solution:
    """Freeze the days that are whole, and branch on the others."""
    broken = _broken(solution, problem.integers)
    if not len(broken):
        return solution
    frozen = np.flatnonzero((days > 0) & ~np.isin(days, days[broken])).astype(np.int32)
    lower, upper = problem.lower[frozen], problem.upper[frozen]
    values = np.where(np.isin(frozen, problem.integers), solution.values[frozen].round(), solution.values[frozen])
    problem.set_bounds(frozen, values, values)
    try:
        return problem.solve(Settings(absolute_gap=gap, nodes=100, options=_NO_RESTARTS))
    finally:
        problem.set_bounds(frozen, lower, upper)
