"""From an LP's fractions of units to whole modes: dive for most of them, and branch on the rest."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from twin.arrays import Ints
from twin.model.assemble import Model
from twin.model.components.plant.commitment import PlantPart
from twin.model.evaluate.request import Request
from twin.model.solver.dive import Rounding, dive, fractional, if_feasible
from twin.model.solver.matrix import NO_PERIOD, Indices
from twin.model.solver.problem import NoSolution, Problem, Settings, Solution

Families = Sequence[tuple[Indices, Ints]]
"""One group's modes, pieces and switches: their columns, and a label for every column of the model."""
NO_RESTARTS = {"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0}
FIRST_WILL_DO = {"mip_max_improving_sols": 1}
FEW = 4
"""Days with fractions, or in a hurry counts to round, from which branching is the quicker way to the end."""
MOST_ROUNDS = 80
"""A dive ends after so many rounds, since the last fraction of a month's output may only move from hour to hour."""
NEAR_HOURS = 2
"""On each side of a fraction: room for a short stay or a ramp."""
SMALL_ENOUGH_TO_BRANCH = 1000
"""A model with no more whole columns than this is handed to HiGHS's own search."""
LARGE_LOSS = 25
"""In a large model, a dive that loses more than this many tolerances is compared with branching on each day."""


def with_whole_modes(request: Request, model: Model, problem: Problem, root: Solution) -> tuple[Solution, float]:
    """A whole schedule near the LP's `root`, and a bound on all. Dearer means are tried while they could gain much."""
    if not len(fractional(root, problem.integers)):
        return root, root.objective
    modes, tolerance = _Modes(request, model, problem), request.tolerance
    is_small = len(problem.integers) <= SMALL_ENOUGH_TO_BRANCH
    best = if_feasible(partial(modes.by_diving, root, (2 if is_small else LARGE_LOSS) * tolerance))
    loss = root.objective - (best.objective if best else -math.inf)
    if is_small:
        if not best or (loss > 2 * tolerance and request.seconds_left > 0):
            best = modes.by_branching(2 * tolerance, best)
            return best, min(root.objective, best.bound)
    elif not best or (loss > LARGE_LOSS * tolerance and request.seconds_left > 0):
        floor = max(best.objective, root.objective - request.most_loss) if best else -math.inf
        best = if_feasible(partial(modes.day_by_day, root, floor)) or best
    return best or modes.by_branching(LARGE_LOSS * tolerance, None), root.objective


class _Modes:
    """A *day* is a run of periods that follow each other. Days are tied only by what is counted by the month."""

    def __init__(self, request: Request, model: Model, problem: Problem) -> None:
        self.request, self.problem, self.integers = request, problem, problem.integers
        timeline, self.periods = model.timeline, problem.compiled.column_periods
        begins = timeline.previous != np.arange(len(timeline)) - 1
        self.days = np.where(self.periods == NO_PERIOD, -1, np.cumsum(begins)[self.periods])
        parts = [part for part in model.parts.values() if isinstance(part, PlantPart)]
        self.groups = [self._families(part) for part in parts]

    def by_diving(self, root: Solution, most_loss: float) -> Solution:
        """The last few days with fractions are branched on. In a hurry, they are rounded with all other hours held.

        So they are if the dive has lost more than `most_loss` by then, since dearer means will follow it anyway.
        """
        days, integers, is_hurried = self.days, self.integers, self.request.seconds_left <= 0
        with self._bounds_kept():
            last = nearly = self._dive(root, lambda columns: len(columns if is_hurried else set(days[columns])) <= FEW)
            broken = fractional(nearly, integers)
            if is_hurried or root.objective - nearly.objective > most_loss:
                near = self.periods[broken, None] + np.arange(-NEAR_HOURS, NEAR_HOURS + 1)
                self._fix(integers[~np.isin(self.periods[integers], near)], nearly)
                last = self._dive(nearly, lambda columns: not len(columns))
        if not len(fractional(last, integers)):
            return last
        with self._bounds_kept():
            self._fix(integers[~np.isin(days[integers], days[broken])], nearly)
            return self.day_by_day(nearly)

    def day_by_day(self, solution: Solution, floor: float = -math.inf) -> Solution:
        """Relax and fix: branch on one day with the others held, fix its modes, and solve the LP again.

        The last few days go together, since one's fraction may make up for another's. It gives up below the `floor`.
        """
        days, problem = self.days, self.problem
        with self._bounds_kept():
            while len(broken := np.unique(days[fractional(solution, self.integers)])):
                is_free = np.isin(days, broken)
                if len(set(self.periods[is_free])) > 24 * FEW:
                    is_free = days == broken[0]
                part, columns = problem.restricted(is_free | (days < 0), solution.values)
                found = part.solve(self._settings(self.request.tolerance / 2, nodes=100))
                whole = found.values[part.integers].round()
                problem.set_bounds(columns[part.integers], whole, whole)
                if (solution := problem.solve(self.request.relaxed())).objective < floor:
                    raise NoSolution(f"No better solution to {problem.name} was found day by day.")
        return solution

    def by_branching(self, gap: float, start: Solution | None) -> Solution:
        if start is None:
            return self.problem.solve(self._settings(gap))
        settings = Settings(absolute_gap=gap, seconds=self.request.seconds_left, nodes=50, options=NO_RESTARTS)
        every = np.arange(len(start.values), dtype=np.int32)
        with suppress(NoSolution):
            return self.problem.solve(settings, (every, start.values))
        return start

    def _settings(self, gap: float, nodes: int | None = None) -> Settings:
        hurry = FIRST_WILL_DO if nodes is None and self.request.seconds_left <= 0 else {}
        return Settings(absolute_gap=gap, nodes=nodes, options=NO_RESTARTS | hurry)

    def _dive(self, solution: Solution, is_done: Callable[[Indices], bool]) -> Solution:
        """Days barely affect each other, so each group of units gets one count rounded on every day in each round.

        One hour's rounding can shut a plant with a long stay for the whole day, so a dear one is tried both ways.
        """
        rounds = iter(range(MOST_ROUNDS, -1, -1))

        def choose(last: Solution) -> Rounding:
            columns = np.array([c for group in self.groups for c in self._to_raise(last, group)], dtype=np.int32)
            columns = columns[np.argsort(-(last.values[columns] % 1), kind="stable")]
            return Rounding(columns[:0] if is_done(columns) or not next(rounds) else columns, True, tolerance)

        tolerance = self.request.tolerance / 8
        return dive(self.problem, solution, choose, partial(self.problem.solve, self.request.relaxed(brief=True)))

    def _to_raise(self, solution: Solution, families: Families) -> list[int]:
        """On each day, from the first family of columns with fractions there, the largest fraction for each label."""
        chosen: list[int] = []
        for columns, labels in families:
            broken = fractional(solution, columns)
            broken = broken[~np.isin(self.days[broken], self.days[chosen])]
            nearest_first = broken[np.argsort(-(solution.values[broken] % 1), kind="stable")]
            chosen += nearest_first[np.unique(labels[nearest_first], return_index=True)[1]].tolist()
        return chosen

    def _families(self, part: PlantPart) -> Families:
        """A day's modes come first. Once they are whole, each hour's place on a power curve is rounded at once."""
        units = part.together
        assert units is not None
        switching = [by_period.values() for by_period in units.switching.values()]
        modes, pieces, switches = (
            self.problem.columns(variable for series in family for variable in series if variable.is_integer())
            for family in (units.units_in_mode.values(), units.units_on_piece.values(), switching)
        )
        return (modes, self.days), (pieces, self.periods), (switches, self.days)

    def _fix(self, columns: Indices, solution: Solution) -> None:
        self.problem.set_bounds(columns, solution.values[columns].round(), solution.values[columns].round())

    @contextmanager
    def _bounds_kept(self) -> Iterator[None]:
        lower, upper = self.problem.lower[self.integers], self.problem.upper[self.integers]
        try:
            yield
        finally:
            self.problem.set_bounds(self.integers, lower, upper)
