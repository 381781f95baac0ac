"""Solving the day's MILP in about the time of its LP.

Single units' rules are nearly tight, so the relaxation is whole on most days, and nearly whole on the rest.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from twin.model.solver import Indices, NoSolution, Problem, Settings, Solution

FRACTION = 1e-6
NODES = 60
MILP_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}
NEAR_HOURS = 3


class WholeSolver:
    """`choices` has, for each unit, its binary columns with a row for each hour. The `gap` is in money."""

    def __init__(self, problem: Problem, choices: Sequence[Indices], gap: float) -> None:
        self.problem, self.choices, self.gap = problem, choices, gap
        self._columns = np.concatenate([np.zeros(0, np.int32), *(columns.ravel() for columns in choices)])
        self.deadline = np.inf

    def relaxed(self) -> Solution:
        return self.problem.solve(Settings(relax=True, seconds=self._seconds_left()))

    def solve(self) -> Solution:
        """Relax; round what is fractional; and branch only if rounding cost more than the gap."""
        relaxed = self.relaxed()
        if not self._first_fractions(relaxed):
            return relaxed
        lower, upper = self.problem.lower[self._columns], self.problem.upper[self._columns]
        try:
            rounded = self._dive(relaxed)
            if rounded is not None and relaxed.objective - rounded.objective <= self.gap:
                return rounded
            self.problem.set_bounds(self._columns, lower, upper)
            return self._branch(relaxed, rounded)
        finally:
            self.problem.set_bounds(self._columns, lower, upper)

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
        try:
            return self.relaxed()
        except NoSolution as error:
            if error.timed_out:
                raise
            self.problem.set_bounds(columns, 0, 1)
            return None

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
