"""Solving the day's MILP in about the time of its LP.

Single units' rules are nearly tight, so the relaxation is whole on most days, and nearly whole on the rest.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.model.solver.matrix import Indices
from twin.model.solver.one_way import one_way
from twin.model.solver.problem import NoSolution, Problem, Settings, Solution

FRACTION = 1e-6
"""A count this near a whole number is whole."""
NODES = 60
LP_OPTIONS = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 2}  # Each halves the iterations.
MILP_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}
NEAR_HOURS = 3


@dataclass(frozen=True)
class Effort:
    """The `gap` is in money, and the `deadline` on the monotonic clock.

    Unless it is `thorough`, the solver branches only where rounding and diving find nothing.
    """

    gap: float
    deadline: float
    thorough: bool


class Choices:
    """Whole columns, with a row for each step in the order in which they are to be settled."""

    def __init__(self, columns: Indices, is_near: bool = True) -> None:
        self.choices, self.is_near = columns, is_near

    def levels(self, values: Floats) -> Floats:
        """Their values in a solution, made whole wherever that changes nothing else."""
        return values[self.choices]

    def round(self, problem: Problem, values: Floats) -> None:
        """Fix them at a guess near `values`, if there is a rule for one."""


class WholeSolver:
    """Solves `problem` so that its `units` are whole, and only one flow of each of the `exclusive` pairs runs."""

    def __init__(self, problem: Problem, units: Sequence[Choices], exclusive: Indices, effort: Effort) -> None:
        self.problem, self.units, self.effort, self._exclusive = problem, units, effort, exclusive
        self._columns = np.concatenate([np.zeros(0, np.int32), *(unit.choices.ravel() for unit in units)])

    def relaxed(self) -> Solution:
        def solve() -> Solution:
            return self.problem.solve(
                Settings(relax=True, brief=True, seconds=self._seconds_left(), options=LP_OPTIONS)
            )

        return one_way(self.problem, solve(), self._exclusive, solve)

    def whole(self, relaxed: Solution, outdated: bool = False) -> Solution:
        """Make `relaxed` whole by ever dearer means, until one is within the gap: round, dive, branch.

        It is `outdated` if the problem has changed a little since.
        """
        if not outdated and not self._first_fractions(relaxed):
            return relaxed
        lower, upper = self.problem.lower[self._columns], self.problem.upper[self._columns]
        best = None
        try:
            for method in (self._round, self._dive):
                found = method(relaxed)
                if found and (best is None or found.objective > best.objective):
                    best = found
                if best and relaxed.objective - best.objective <= self.effort.gap:
                    return best
                self.problem.set_bounds(self._columns, lower, upper)
                if outdated:
                    relaxed, outdated = self.relaxed(), False
            return best if best and not self.effort.thorough else self._branch(relaxed, best)
        finally:
            self.problem.set_bounds(self._columns, lower, upper)

    def _round(self, relaxed: Solution) -> Solution | None:
        for unit in self.units:
            unit.round(self.problem, relaxed.values)
        found = self._if_feasible()
        return found and self._dive(found)

    def _if_feasible(self) -> Solution | None:
        try:
            return self.relaxed()
        except NoSolution as error:
            if error.timed_out:
                raise
            return None

    def _seconds_left(self) -> float:
        if (left := self.effort.deadline - time.monotonic()) <= 0:
            raise NoSolution(f"The time limit came before a solution to {self.problem.name}.", timed_out=True)
        return left

    def _first_fractions(self, solution: Solution) -> list[int]:
        """For each unit that is not whole, the column that it leans to most in its first such hour."""
        found = []
        for unit in self.units:
            values = unit.levels(solution.values)
            fractions = np.where(np.abs(values - values.round()) > FRACTION, values % 1, 0)
            if len(hours := np.flatnonzero(fractions.any(axis=1))):
                found.append(int(unit.choices[hours[0], fractions[hours[0]].round(6).argmax()]))
        return found

    def _dive(self, solution: Solution) -> Solution | None:
        while leaning := self._first_fractions(solution):
            for columns, upward in ((leaning, True), (leaning[:1], True), (leaning[:1], False))[len(leaning) == 1 :]:
                if fixed := self._move(np.array(columns, np.int32), solution.values[columns], upward):
                    solution = fixed
                    break
            else:
                return None
        return solution

    def _move(self, columns: Indices, values: Floats, upward: bool) -> Solution | None:
        lower, upper = self.problem.lower[columns], self.problem.upper[columns]
        self.problem.set_bounds(columns, *((np.ceil(values), upper) if upward else (lower, np.floor(values))))
        if not (found := self._if_feasible()):
            self.problem.set_bounds(columns, lower, upper)
        return found

    def _branch(self, relaxed: Solution, rounded: Solution | None) -> Solution:
        """Search around the hours in which the two differ, or everywhere if rounding found nothing."""
        settings = Settings(absolute_gap=self.effort.gap, seconds=self._seconds_left(), options=MILP_OPTIONS)
        if rounded is None:
            return self._polished(self.problem.solve(replace(settings, nodes=20 * NODES, options={})))
        start = rounded.values.copy()
        for unit in self.units:
            start[unit.choices] = whole = unit.levels(rounded.values).round()
            differ = (np.abs(unit.levels(relaxed.values) - whole) > FRACTION).any(axis=1)
            is_settled = np.convolve(differ, np.ones(2 * NEAR_HOURS + 1), mode="same") == 0
            self.problem.set_bounds(unit.choices[is_settled], whole[is_settled], whole[is_settled])
        with suppress(NoSolution):
            found = self.problem.solve(replace(settings, nodes=NODES), (np.arange(len(start), dtype=np.int32), start))
            if found.objective > rounded.objective + FRACTION * self.effort.gap:
                return self._polished(found)
        return rounded

    def _polished(self, found: Solution) -> Solution:
        """The LP at a MILP's choices, which keeps the rules to the LP's finer tolerance."""
        self.problem.set_bounds(self._columns, found.values[self._columns].round(), found.values[self._columns].round())
        return self.relaxed()
