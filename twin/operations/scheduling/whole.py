"""Solving the day's MILP in about the time of its LP.

Single units' rules are nearly tight, so the relaxation is whole on most days, and nearly whole on the rest.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from twin.model.solver.problem import Indices, NoSolution, Problem, Settings, Solution
from twin.operations.scheduling.unit_columns import UnitColumns

FRACTION = 1e-6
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


class WholeSolver:
    """Set the `gap`, in money, and the `deadline`, on the monotonic clock, before solving.

    Unless it is `thorough`, it branches only where rounding and diving find nothing.
    """

    def __init__(self, problem: Problem, units: Sequence[UnitColumns]) -> None:
        self.problem, self.units = problem, units
        self.choices = [unit.choices for unit in units]
        self._columns = np.concatenate([np.zeros(0, np.int32), *(columns.ravel() for columns in self.choices)])
        self.gap, self.deadline, self.thorough = 0.0, np.inf, True

    def relaxed(self) -> Solution:
        return self.problem.solve(Settings(relax=True, brief=True, seconds=self._seconds_left(), options=LP_OPTIONS))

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
                if best and relaxed.objective - best.objective <= self.gap:
                    return best
                self.problem.set_bounds(self._columns, lower, upper)
                if outdated:
                    relaxed, outdated = self.relaxed(), False
            return best if best and not self.thorough else self._branch(relaxed, best)
        finally:
            self.problem.set_bounds(self._columns, lower, upper)

    def _round(self, relaxed: Solution) -> Solution | None:
        for unit in self.units:
            unit.fix_nearest_modes(relaxed.values)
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
        if (left := self.deadline - time.monotonic()) <= 0:
            raise NoSolution(f"The time limit came before a solution to {self.problem.name}.", timed_out=True)
        return left

    def _first_fractions(self, solution: Solution) -> list[int]:
        """For each unit that is not whole, the column that it leans to most in its first such hour."""
        found = []
        for columns in self.choices:
            values = solution.values[columns]
            fractions = np.where(np.abs(values - values.round()) > FRACTION, values, 0)
            if len(hours := np.flatnonzero(fractions.any(axis=1))):
                found.append(int(columns[hours[0], fractions[hours[0]].round(6).argmax()]))
        return found

    def _dive(self, solution: Solution) -> Solution | None:
        while leaning := self._first_fractions(solution):
            for columns, value in ((leaning, 1), (leaning[:1], 1), (leaning[:1], 0))[len(leaning) == 1 :]:
                if fixed := self._fix(np.array(columns, np.int32), value):
                    solution = fixed
                    break
            else:
                return None
        return solution

    def _fix(self, columns: Indices, value: int) -> Solution | None:
        self.problem.set_bounds(columns, value, value)
        if not (found := self._if_feasible()):
            self.problem.set_bounds(columns, 0, 1)
        return found

    def _branch(self, relaxed: Solution, rounded: Solution | None) -> Solution:
        """Search around the hours in which the two differ, or everywhere if rounding found nothing."""
        settings = Settings(absolute_gap=self.gap, seconds=self._seconds_left(), options=MILP_OPTIONS)
        if rounded is None:
            return self._polished(self.problem.solve(replace(settings, nodes=20 * NODES, options={})))
        for columns in self.choices:
            differ = (np.abs(relaxed.values[columns] - rounded.values[columns]) > FRACTION).any(axis=1)
            settled = columns[np.convolve(differ, np.ones(2 * NEAR_HOURS + 1), mode="same") == 0]
            self.problem.set_bounds(settled, rounded.values[settled].round(), rounded.values[settled].round())
        start = np.arange(len(rounded.values), dtype=np.int32), rounded.values
        with suppress(NoSolution):
            found = self.problem.solve(replace(settings, nodes=NODES), start)
            if found.objective > rounded.objective + FRACTION:
                return self._polished(found)
        return rounded

    def _polished(self, found: Solution) -> Solution:
        """The LP at a MILP's choices, which keeps the rules to the LP's finer tolerance."""
        self.problem.set_bounds(self._columns, found.values[self._columns].round(), found.values[self._columns].round())
        return self.relaxed()
