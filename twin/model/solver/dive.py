"""Diving: round some fractions of an LP's solution, solve it again, and so on until none is left."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from twin.arrays import Flags, Floats
from twin.model.solver.matrix import Indices
from twin.model.solver.problem import NoSolution, Problem, Solution

FRACTION = 1e-6
"""A count this near a whole number is whole."""


class Rounding(NamedTuple):
    """The `columns` to round in one step, the surest first, and whether each goes `up`.

    A column whose rounding costs more than the `tolerance` is tried the other way too.
    """

    columns: Indices
    up: Flags | bool = True
    tolerance: float = math.inf


def fractional(solution: Solution, columns: Indices) -> Indices:
    values = solution.values[columns]
    return columns[np.abs(values - values.round()) > FRACTION]


def dive(
    problem: Problem,
    solution: Solution,
    choose: Callable[[Solution], Rounding],
    solve: Callable[[], Solution],
    fixing: bool = False,
) -> Solution:
    """Round what is chosen until nothing is, or until a column can go neither way. Returns the last solution.

    The bounds stay moved. A rounded column may later move further the same way, unless the dive is `fixing` it.
    """
    while len((rounding := choose(solution)).columns):
        if not (found := _Step(problem, solution, rounding, solve, fixing).take()):
            break
        solution = found
    return solution


def if_feasible(solve: Callable[[], Solution]) -> Solution | None:
    try:
        return solve()
    except NoSolution as error:
        if error.timed_out:
            raise
        return None


class _Step:
    def __init__(
        self, problem: Problem, before: Solution, rounding: Rounding, solve: Callable[[], Solution], fixing: bool
    ) -> None:
        self.problem, self.before, self.rounding, self.solve, self.fixing = problem, before, rounding, solve, fixing
        self.values, self.count = before.values[rounding.columns], len(rounding.columns)
        self.lower, self.upper = problem.lower[rounding.columns], problem.upper[rounding.columns]

    def take(self) -> Solution | None:
        """Round all the columns; failing that the surer half, and so on; failing that, the first one the other way."""
        up = np.broadcast_to(self.rounding.up, self.count)
        while not (found := self._solved(up)):
            if self.count == 1:
                return self._solved(~up)
            self.count //= 2
        if self.before.objective - found.objective <= self.rounding.tolerance:
            return found
        tried = [(found, up)]
        if (dear := self._costs(found) > self.rounding.tolerance).any() and (other := self._solved(up ^ dear)):
            tried.append((other, up ^ dear))
            gains = dear & (self._costs(other) < self._costs(found))
            if 0 < gains.sum() < dear.sum() and (mixed := self._solved(up ^ gains)):
                tried.append((mixed, up ^ gains))
        found, up = max(tried, key=lambda pair: pair[0].objective)
        self._bound(up)
        return found

    def _costs(self, solution: Solution) -> Floats:
        """The most that each column's rounding has cost."""
        columns = self.rounding.columns
        costs = np.abs(solution.reduced_costs[columns] * (solution.values[columns] - self.values))
        return np.where(np.arange(len(columns)) < self.count, costs, 0.0)

    def _solved(self, up: Flags) -> Solution | None:
        self._bound(up)
        return if_feasible(self.solve)

    def _bound(self, up: Flags) -> None:
        whole, is_rounded = np.where(up, np.ceil(self.values), np.floor(self.values)), np.arange(len(up)) < self.count
        lower = np.where(is_rounded & (up | self.fixing), whole, self.lower)
        upper = np.where(is_rounded & (~up | self.fixing), whole, self.upper)
        self.problem.set_bounds(self.rounding.columns, lower, upper)
