"""Benders decomposition for whole counts, in a trust region that grows on a success and shrinks on a failure."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from twin import progress
from twin.arrays import Floats
from twin.model.solver.problem import Basis
from twin.parallel import call, run_all
from twin.planning.scope import until_time_is_up
from twin.planning.sizing.master import Branch, Cuts, Space
from twin.planning.sizing.subproblem import Solved, YearProblem

MOST_ROUNDS = 400
"""Far above the dozens that a search takes. One that ends here still has its bound."""
Builders = Mapping[Branch, Callable[[], YearProblem]]


@dataclass(frozen=True, eq=False)
class EvaluatedCounts:
    """Counts, their mean profit, and the branches that were solved for them."""

    counts: Floats
    profit: float
    solved: Mapping[Branch, Solved]


@dataclass(eq=False)
class Search:
    """`gap_of` gives the difference in profit that is too small to search for, once a design is known."""

    space: Space
    builders: Builders
    cuts: Cuts
    gap_of: Callable[[EvaluatedCounts], float]
    deadline: float
    jobs: int | None
    problems: dict[Branch, YearProblem] = field(default_factory=dict)
    _bases: dict[Branch, Basis] = field(default_factory=dict)

    def run(self, start: Floats, radius: float, label: str, must_start: bool) -> tuple[EvaluatedCounts, float, int]:
        """The best counts, a bound on all others, and the rounds.

        The trust region's `radius` is the yearly cost by which a step may move each count. A search that `must_start`
        values its start even after the deadline.
        """
        space, rounds = self.space, 1
        with progress.task(label) as advance, progress.reporting(None):
            best = self.evaluate(start, -np.inf, np.inf if must_start else self.deadline)
            with until_time_is_up():
                while rounds < MOST_ROUNDS:
                    counts, master_bound = self.cuts.best(best.counts, radius)
                    if master_bound - best.profit <= self.gap_of(best):
                        if self.cuts.best()[1] - best.profit <= self.gap_of(best) * 1.05:
                            break
                        radius = 3 * max(radius, float(space.yearly_cost.min()))
                        continue
                    tried, rounds = self.evaluate(counts, best.profit, self.deadline), rounds + 1
                    ratio = (tried.profit - best.profit) / (master_bound - best.profit)
                    radius *= 2 if ratio > 0.5 else 1 if ratio > 0 else 0.6
                    if ratio > 0:
                        best = tried
                        self._bases |= {branch: solved.basis for branch, solved in best.solved.items()}
                    advance()
        return best, self.cuts.best()[1], rounds

    def evaluate(self, counts: Floats, beat: float, deadline: float) -> EvaluatedCounts:
        """Solve each year's branch with the highest bound, then any that could still lift the mean above `beat`."""
        solved: dict[Branch, Solved] = {}
        while due := self._due(counts, solved, beat):
            tasks = [
                partial(_solve, self.problems.get(b) or self.builders[b], counts, self._bases.get(b), deadline)
                for b in due
            ]
            for branch, (found, built) in zip(due, run_all(call, tasks, self.jobs, "Years", deadline), strict=True):
                self.problems[branch] = built or self.problems[branch]
                if self.cuts.allows(branch, counts):
                    solved[branch] = found
                self._bases.setdefault(branch, found.basis)
                self.cuts.add(branch, counts, found.profit, found.slopes)
        years = range(self.cuts.years)
        return EvaluatedCounts(
            counts, float(np.mean([max(s.profit for b, s in solved.items() if b[0] == y) for y in years])), solved
        )

    def _due(self, counts: Floats, solved: Mapping[Branch, Solved], beat: float) -> Sequence[Branch]:
        due, most = [], []
        for year in range(self.cuts.years):
            known = max((found.profit for branch, found in solved.items() if branch[0] == year), default=-np.inf)
            bounds = {b: self.cuts.most(b, counts) for b in self.builders if b[0] == year and b not in solved}
            top = max(bounds.values(), default=-np.inf)
            due += [branch for branch, bound in bounds.items() if bound == top > known]
            most.append(max(top, known))
        return due if not solved or np.mean(most) > beat else []


def _solve(
    source: YearProblem | Callable[[], YearProblem], counts: Floats, basis: Basis | None, deadline: float
) -> tuple[Solved, YearProblem | None]:
    """Also returns the problem, if it was built here."""
    problem = source if isinstance(source, YearProblem) else source()
    return problem.solve(counts, basis, deadline - time.time()), None if problem is source else problem
