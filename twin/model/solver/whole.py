"""Solving the day's MILP in about the time of a few of its LPs.

Single units' rules are nearly tight, so on most days the relaxation is whole, or can be rounded at little loss. HiGHS
branches only on the others, since it takes a hundred times as long.
"""

import heapq
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, get_args

import numpy as np

from twin.arrays import Floats
from twin.model.solver.dive import FRACTION, Rounding, dive, if_feasible
from twin.model.solver.matrix import Indices
from twin.model.solver.one_way import one_way
from twin.model.solver.problem import NoSolution, Problem, Settings, Solution

Way = Literal["nearest", "up", "down"]
NODES = 200
"""The limit on nodes where a solution is in hand. A search that has none may take six times as many."""
LP_OPTIONS = {
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 2,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
"""The first two each halve the iterations. The third saves a tenth, as the day's costs have noise of their own."""
MILP_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


@dataclass(frozen=True)
class Effort:
    """A guess within the `gap` will do, and HiGHS branches only beyond the `branching_gap`. Both are in money.

    The `deadline` is on the monotonic clock.
    """

    gap: float
    branching_gap: float
    deadline: float


@dataclass(frozen=True, eq=False)
class Whole:
    """A whole `solution`, and how far it lies below its relaxation."""

    solution: Solution
    loss: float


class WholeColumns:
    """Whole columns, with a row for each step of time. A guess at them may turn out infeasible."""

    is_final = False
    """Whether they are carried out, and not only looked ahead to."""

    def __init__(self, columns: Indices) -> None:
        self.columns = columns

    def levels(self, values: Floats) -> Floats:
        """Their values in a solution, made whole wherever that changes nothing else."""
        return values[self.columns]

    def round(self, problem: Problem, values: Floats, way: Way) -> None:
        """Fix them at whole values near `values`."""
        levels = values[self.columns].round(6)
        whole = {"nearest": np.floor(levels + 0.5), "up": np.ceil(levels), "down": np.floor(levels)}[way]
        problem.set_bounds(self.columns, whole, whole)

    def repeat(self, problem: Problem, earlier: Floats, values: Floats) -> None:
        """Fix them as in an `earlier` solution, where they are still in use."""
        kept = earlier[self.columns].round().clip(problem.lower[self.columns], problem.upper[self.columns])
        problem.set_bounds(self.columns, kept, kept)


@dataclass(frozen=True, eq=False)
class Structure:
    """What a solver of whole units needs to know of a problem's columns.

    The `choices` must be whole. So must the few columns to `branch_first` on, before any rounding, such as each
    month's campaigns. Only one column of each row of `one_way` may run. The `far` columns hardly depend on the
    choices, and are held while HiGHS branches.
    """

    choices: Sequence[WholeColumns]
    branch_first: Indices
    one_way: Indices
    far: Indices


class WholeSolver:
    def __init__(self, problem: Problem, structure: Structure, effort: Effort) -> None:
        self.problem, self.choices, self.effort = problem, structure.choices, effort
        self._branch_first, self._exclusive, self._far = structure.branch_first, structure.one_way, structure.far
        self._columns = np.concatenate([self._branch_first, *(group.columns.ravel() for group in self.choices)])

    def relaxed(self) -> Solution:
        def solve() -> Solution:
            return self.problem.solve(Settings(relax=True, brief=True, seconds=self._seconds(), options=LP_OPTIONS))

        return one_way(self.problem, solve(), self._exclusive, solve)

    def whole(self, relaxed: Solution, earlier: Whole | None = None) -> Whole:
        """Make the problem's `relaxed` solution whole by ever dearer means, until one is within the gap.

        The choices of an `earlier` solution, to much the same problem, are tried too. It has shown how much whole
        units must lose, so HiGHS branches only where they now lose more.
        """
        if not len(self._broken(relaxed)):
            return Whole(relaxed, 0.0)
        lower, upper = self.problem.lower[self._columns], self.problem.upper[self._columns]
        found: list[Solution] = []

        try:
            settled = self._with_first_whole(relaxed)
            guesses = [partial(self._rounded, settled, way) for way in get_args(Way)]
            guesses[1:1] = [partial(self._repeated, earlier.solution, relaxed)] if earlier else []
            for guess in guesses:
                found += filter(None, [guess()])
                self.problem.set_bounds(self._columns, lower, upper)
                if any(settled.objective - one.objective <= self.effort.gap for one in found):
                    break
            start = max(found, key=lambda one: one.objective, default=None)
            allowed = self.effort.branching_gap + (earlier.loss if earlier else 0)
            if not start or (settled.objective - start.objective > allowed and self._is_in_doubt(settled, start)):
                found += filter(None, [self._branched(start)])
        finally:
            self.problem.set_bounds(self._columns, lower, upper)
        best = max(found, key=lambda one: one.objective)
        return Whole(best, relaxed.objective - best.objective)

    def _is_in_doubt(self, relaxed: Solution, whole: Solution) -> bool:
        """Whether rounding has changed a choice that will be carried out."""
        changes = (
            group.levels(relaxed.values) - group.levels(whole.values) for group in self.choices if group.is_final
        )
        return any(np.abs(change).max(initial=0) > FRACTION for change in changes)

    def _repeated(self, earlier: Solution, relaxed: Solution) -> Solution | None:
        for group in (WholeColumns(self._branch_first), *self.choices):
            group.repeat(self.problem, earlier.values, relaxed.values)
        return self._dived()

    def _with_first_whole(self, relaxed: Solution) -> Solution:
        """A relaxation in which the columns to `branch_first` on are whole, within the gap of the best one.

        It is a best-first search. A branch is solved only when its turn comes, which is once the others have fallen
        more than the gap below its parent. If the nodes run out, the last relaxation is returned as it is.
        """
        problem, columns = self.problem, self._branch_first
        waiting: list[tuple[float, int, Floats, Floats, Solution | None]] = []

        def add_solved(order: int, lower: Floats, upper: Floats) -> None:
            problem.set_bounds(columns, lower, upper)
            if child := if_feasible(self.relaxed):
                heapq.heappush(waiting, (-child.objective, order, lower, upper, child))

        waiting.append((0.0, 0, problem.lower[columns], problem.upper[columns], relaxed))
        for node in range(1, NODES):
            if not waiting:
                raise NoSolution(f"There is no whole solution to {problem.name}.")
            _, order, lower, upper, solved = heapq.heappop(waiting)
            if solved is None:
                add_solved(order, lower, upper)
                continue
            relaxed, values = solved, solved.values[columns]
            if (distance := np.abs(values - values.round()).round(6)).max(initial=0) <= FRACTION:
                break
            is_split = np.arange(len(columns)) == distance.argmax()
            up, down = np.where(is_split, np.ceil(values), lower), np.where(is_split, np.floor(values), upper)
            add_solved(-2 * node - 1, up, upper)
            heapq.heappush(waiting, (self.effort.gap - relaxed.objective, -2 * node, lower, down, None))
        return relaxed

    def _rounded(self, relaxed: Solution, way: Way) -> Solution | None:
        if not len(self._broken(relaxed)):
            return relaxed
        for group in (WholeColumns(self._branch_first), *self.choices):
            group.round(self.problem, relaxed.values, way)
        return self._dived()

    def _dived(self) -> Solution | None:
        """Round up the first column that is not whole, or else down, and so on."""
        if not (solution := if_feasible(self.relaxed)):
            return None
        solution = dive(self.problem, solution, lambda last: Rounding(self._broken(last)[:1]), self.relaxed)
        return None if len(self._broken(solution)) else solution

    def _branched(self, start: Solution | None) -> Solution | None:
        """HiGHS's own search, and then the LP at its choices, which keeps the rules to a finer tolerance."""
        settings = Settings(absolute_gap=self.effort.gap, seconds=self._seconds(), nodes=6 * NODES)
        if start is None:
            found = self.problem.solve(settings)
        else:
            values = start.values.copy()
            values[self._columns] = self._levels(start).round()
            every = np.arange(len(values), dtype=np.int32)
            lower, upper = self.problem.lower[self._far], self.problem.upper[self._far]
            self.problem.set_bounds(self._far, values[self._far], values[self._far])
            try:
                with self.problem.basis_kept():
                    found = self.problem.solve(replace(settings, nodes=NODES, options=MILP_OPTIONS), (every, values))
            except NoSolution:
                return None
            finally:
                self.problem.set_bounds(self._far, lower, upper)
        self.problem.set_bounds(self._columns, found.values[self._columns].round(), found.values[self._columns].round())
        return if_feasible(self.relaxed) if start else self.relaxed()

    def _levels(self, solution: Solution) -> Floats:
        values = solution.values
        return np.concatenate([values[self._branch_first], *(group.levels(values).ravel() for group in self.choices)])

    def _broken(self, solution: Solution) -> Indices:
        levels = self._levels(solution)
        return self._columns[np.abs(levels - levels.round()) > FRACTION]

    def _seconds(self) -> float:
        if (left := self.effort.deadline - time.monotonic()) <= 0:
            raise NoSolution(f"The time limit came before a solution to {self.problem.name}.", timed_out=True)
        return left
