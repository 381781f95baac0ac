"""Step 5 of the matheuristic: fix the investments and operate them with whole modes."""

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
_SMALL_ENOUGH_TO_BRANCH = 6000


def operate(scope: Scope, design: Design, relaxed_profit: float | None = None) -> Operated:
    """Round the LP's modes, day by day. Branch too if that fails, or leaves a gap in a small model."""
    if relaxed_profit is None:
        relaxed_profit = value(scope, design).profit
    year, problem, root = solve_relaxation(scope, design, whole_modes=True)
    best, bound = _dive(problem, root, *_integers_by_day(year, problem)), root.objective
    small = len(problem.integers) <= _SMALL_ENOUGH_TO_BRANCH
    if best is None or (bound - best.objective > scope.tolerance and small and scope.seconds_left > 0):
        start = None if best is None else (np.arange(len(best.values), dtype=np.int32), best.values)
        gap = scope.tolerance if small else 25 * scope.tolerance
        best = problem.solve(Settings(absolute_gap=gap, nodes=None if best is None else 100), start)
        bound = min(bound, best.bound)
    best.values[problem.integers] = best.values[problem.integers].round()
    problem.load(best)
    return Operated(design, year.breakdown(), bound, relaxed_profit, tables_of(scope, design, year))


def _integers_by_day(year: Year, problem: Problem) -> tuple[Indices, Ints, Ints]:
    """The integer columns, a label for each one's day and group of units, and its rank: modes come first."""
    day = np.cumsum(~year.periods.follows)
    variables, labels, ranks = [], [], []
    for group, block in enumerate(year.model.plants.values()):
        for family in block.component_objects(pyo.Var):
            for index, variable in family.items():
                if variable.is_integer():
                    variables.append(variable)
                    labels.append(group * (len(day) + 1) + day[index[-1]])
                    ranks.append(family is not block.units_in_mode)
    return problem.columns(variables), np.array(labels, dtype=np.int64), np.array(ranks, dtype=np.int64)


def _dive(problem: Problem, solution: Solution, columns: Indices, labels: Ints, ranks: Ints) -> Solution | None:
    """In each day and group, raise the count that is nearest to its next whole number, and solve again, until all are
    whole. Days barely affect each other, so all of them are rounded at once; where that is infeasible, fewer are."""
    lower, upper = problem.lower[columns], problem.upper[columns]
    try:
        while True:
            values = solution.values[columns]
            broken = np.flatnonzero(np.abs(values - values.round()) > _WHOLE)
            if not len(broken):
                return solution
            broken = broken[np.lexsort((-(values[broken] % 1), ranks[broken]))]
            chosen = broken[np.sort(np.unique(labels[broken], return_index=True)[1])]
            solution = _raise_some(problem, columns[chosen], values[chosen])
    except NoSolution:
        return None
    finally:
        problem.set_bounds(columns, lower, upper)


def _raise_some(problem: Problem, columns: Indices, values: np.ndarray) -> Solution:
    """Round all the columns up; failing that the first half, and so on; failing that, the first one down."""
    lower, upper = problem.lower[columns], problem.upper[columns]
    count = len(columns)
    while count:
        problem.set_bounds(columns[:count], np.ceil(values[:count]), upper[:count])
        try:
            return problem.solve(Settings(relax=True))
        except NoSolution:
            problem.set_bounds(columns, lower, upper)
            count //= 2
    problem.set_bounds(columns[:1], lower[:1], np.floor(values[:1]))
    return problem.solve(Settings(relax=True))
