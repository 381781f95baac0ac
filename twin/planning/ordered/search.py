"""Whole counts by cutting planes, within a trust region that grows with each success and shrinks with each failure."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from twin import progress
from twin.arrays import Floats
from twin.model.solver.problem import Basis, NoSolution
from twin.model.year import Solved, YearProblem
from twin.parallel import call, run_all
from twin.planning.ordered.cuts import Branch, Cuts, Space

MOST_ROUNDS = 400
"""Far above the dozens that a search takes. One that ends here still has its bound."""
Builders = Mapping[Branch, Callable[[], YearProblem]]


@dataclass(frozen=True, eq=False)
class Tried:
    """Counts, their mean profit, and the branches that were solved for them."""

    counts: Floats
    profit: float
    solved: Mapping[Branch, Solved]


@dataclass(eq=False)
class Search:
    """`gap_of` gives the difference in profit that is too small to search for, once a design is known.

    `first_seconds` is what it took to build and first solve each of the `problems`.
    """

    space: Space
    builders: Builders
    cuts: Cuts
    gap_of: Callable[[Tried], float]
    seconds_left: Callable[[], float]
    jobs: int | None
    problems: dict[Branch, YearProblem] = field(default_factory=dict)
    first_seconds: list[float] = field(default_factory=list)
    _bases: dict[Branch, Basis] = field(default_factory=dict)

    def run(self, start: Floats, reach: float, label: str) -> tuple[Tried, float, int]:
        """The best counts, a bound on all others, and the rounds. A step moves each count by up to `reach` in cost."""
        space, rounds = self.space, 1
        with progress.task(label) as advance, progress.reporting(None):
            best = self.evaluate(start, -np.inf, np.inf)
            with _until_time_is_up():
                while rounds < MOST_ROUNDS and self.seconds_left() > 0:
                    counts, hope = self.cuts.best(best.counts, reach)
                    if hope - best.profit <= self.gap_of(best):
                        if self.cuts.best()[1] - best.profit <= self.gap_of(best) * 1.05:
                            break
                        reach = 3 * max(reach, float(space.yearly_cost.min()))
                        continue
                    tried, rounds = self.evaluate(counts, best.profit, self.seconds_left()), rounds + 1
                    gain = (tried.profit - best.profit) / (hope - best.profit)
                    reach *= 2 if gain > 0.5 else 1 if gain > 0 else 0.6
                    if gain > 0:
                        best = tried
                        self._bases |= {branch: solved.basis for branch, solved in best.solved.items()}
                    advance()
        return best, self.cuts.best()[1], rounds

    def evaluate(self, counts: Floats, beat: float, seconds: float) -> Tried:
        """Solve each year's most hopeful branch, and then any other that could still lift the mean above `beat`."""
        solved: dict[Branch, Solved] = {}
        while due := self._due(counts, solved, beat):
            tasks = [
                partial(_solve, self.problems.get(b) or self.builders[b], counts, self._bases.get(b), seconds)
                for b in due
            ]
            for branch, (found, built, took) in zip(due, run_all(call, tasks, self.jobs, "Years"), strict=True):
                self.problems[branch], solved[branch] = built or self.problems[branch], found
                self.first_seconds += [took] * (built is not None)
                self._bases.setdefault(branch, found.basis)
                self.cuts.add(branch, counts, found.profit, found.slopes)
        years = range(self.cuts.years)
        return Tried(
            counts, float(np.mean([max(s.profit for b, s in solved.items() if b[0] == y) for y in years])), solved
        )

    def _due(self, counts: Floats, solved: Mapping[Branch, Solved], beat: float) -> Sequence[Branch]:
        due, most = [], []
        for year in range(self.cuts.years):
            known = max((found.profit for branch, found in solved.items() if branch[0] == year), default=-np.inf)
            hopes = {b: self.cuts.most(b, counts) for b in self.builders if b[0] == year and b not in solved}
            top = max(hopes.values(), default=-np.inf)
            due += [branch for branch, hope in hopes.items() if hope == top > known]
            most.append(max(top, known))
        return due if not solved or np.mean(most) > beat else []


@contextmanager
def _until_time_is_up() -> Iterator[None]:
    try:
        yield
    except NoSolution as error:
        if not error.timed_out:
            raise


def _solve(
    source: YearProblem | Callable[[], YearProblem], counts: Floats, basis: Basis | None, seconds: float
) -> tuple[Solved, YearProblem | None, float]:
    """Also returns the problem, if it was built here, and the seconds."""
    started = time.perf_counter()
    problem = source if isinstance(source, YearProblem) else source()
    found = problem.solve(counts, basis, seconds)
    return found, None if problem is source else problem, time.perf_counter() - started
