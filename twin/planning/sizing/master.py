"""The Benders master problem: what the cuts known so far allow each design to earn.

A year's optimum is concave in the counts, so its value and slopes at one design give a cut that lies above it at
every other. Where a premium may be claimed or not, each choice has cuts of its own, and a year takes the best.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Flags, Floats
from twin.model.algebra import FREE, Block, Expr, Series, variable, weighted
from twin.model.solver.problem import Problem, Settings

Branch = tuple[int, int]
"""The position of a year, and of a choice of claims."""
MASTER_GAP = 0.02
"""The master problem is solved to this share of the search's tolerance."""
_SMALL_SEARCH = {"mip_heuristic_run_feasibility_jump": False, "mip_allow_restart": False, "mip_detect_symmetry": False}


@dataclass(frozen=True, eq=False)
class Space:
    """The counts to choose: their ranges, which are `whole`, their yearly costs, and the caps on sums of them.

    The `capital` of all counts together must keep within the `budget`.
    """

    lower: Floats
    upper: Floats
    whole: Flags
    yearly_cost: Floats
    sums: Sequence[tuple[Flags, float]]
    capital: Floats
    budget: float

    def is_affordable(self, counts: Floats) -> bool:
        return bool(self.capital @ counts <= self.budget * (1 + 1e-9))

    def within_budget(self, counts: Floats) -> Floats:
        """The counts, or if those cost too much, the same share of each."""
        if self.is_affordable(counts):
            return counts
        added = counts - self.lower
        return self.lower + np.floor(added * (self.budget - self.capital @ self.lower) / (self.capital @ added))


class Cuts:
    """Money is held in units of `tolerance`, which keeps the master's numbers modest in any currency.

    Each choice of claims holds only for designs in which the counts that it has `barred` are zero.
    """

    def __init__(self, space: Space, years: int, tolerance: float, barred: Sequence[Flags]) -> None:
        self.space, self.years, self.tolerance, self.barred = space, years, tolerance, barred
        self._cuts: dict[Branch, list[tuple[float, Floats]]] = defaultdict(list)

    def add(self, branch: Branch, counts: Floats, profit: float, slopes: Floats) -> None:
        self._cuts[branch].append((float(profit - slopes @ counts) / self.tolerance, slopes / self.tolerance))

    def allows(self, branch: Branch, counts: Floats) -> bool:
        return not counts[self.barred[branch[1]]].any()

    def most(self, branch: Branch, counts: Floats) -> float:
        """The most that a branch can earn at these counts. Without a cut it has no limit, even where it is barred."""
        if self._cuts[branch] and not self.allows(branch, counts):
            return -np.inf
        return self.tolerance * min(
            (base + float(slopes @ counts) for base, slopes in self._cuts[branch]), default=np.inf
        )

    def bound_at(self, counts: Floats) -> float:
        """The most that these counts can earn a year."""
        choices = range(len(self.barred))
        return float(np.mean([max(self.most((y, c), counts) for c in choices) for y in range(self.years)]))

    def best(self, centre: Floats | None = None, radius: float = 0) -> tuple[Floats, float]:
        """The counts that the cuts favour most, and the most that any can earn a year.

        Around a `centre`, each count and each sum of them moves by at most `radius` in yearly cost, or by one.
        """
        space, model = self.space, pyo.ConcreteModel()
        lower, upper, steps = space.lower, space.upper, np.maximum(np.floor(radius / space.yearly_cost), 1)
        if centre is not None:
            lower, upper = np.maximum(centre - steps, lower), np.minimum(centre + steps, upper)
        each = range(len(lower))
        model.count = variable("count", each, bounds=lambda _, k: (lower[k], upper[k]))
        for k in np.flatnonzero(self.space.whole).tolist():
            model.count[k].domain = pyo.Integers
        counts, model.rules = list(model.count.values()), pyo.ConstraintList()
        for members, most in self.space.sums:
            model.rules.add((total := weighted(members.astype(float), counts)) <= most)
            if centre is not None and members.sum() > 1:
                model.rules.add(total <= centre[members].sum() + steps[members].max())
        if space.budget < np.inf and (dearest := space.capital.max()):
            model.rules.add(weighted(space.capital / dearest, counts) <= space.budget / dearest)
        earned = [self._add_year(model, year, counts, lower, upper) for year in range(self.years)]
        model.profit = pyo.Objective(expr=sum(earned) / self.years, sense=pyo.maximize)
        problem = Problem.of(model, "the choice of counts")
        solution = problem.solve(Settings(absolute_gap=MASTER_GAP, options=_SMALL_SEARCH))
        found = solution.values[problem.columns(counts)]
        return np.where(self.space.whole, found.round(), found).clip(lower, upper), solution.bound * self.tolerance

    def _add_year(self, model: Block, year: int, counts: Series, lower: Floats, upper: Floats) -> Expr:
        """A year's profit. With several choices, the counts are split among them, and just one share is not zero."""
        branches = [self._cuts[year, choice] for choice in range(len(self.barred))]
        block, each, choices = pyo.Block(), range(len(counts)), range(len(branches))
        model.add_component(f"year_{year}", block)
        block.profit, block.rules = variable("count", choices, bounds=FREE), pyo.ConstraintList()
        taken, shares = [1.0], [counts]
        if len(branches) > 1:
            block.taken, block.share = variable("count", choices, whole=True), variable("count", choices, each)
            taken, shares = list(block.taken.values()), [[block.share[c, k] for k in each] for c in choices]
            block.rules.add(sum(taken) == 1)
            for k in each:
                block.rules.add(sum(share[k] for share in shares) == counts[k])
                for chosen, share, barred in zip(taken, shares, self.barred, strict=True):
                    block.rules.add(share[k] <= (0 if barred[k] else upper[k] * chosen))
                    block.rules.add(share[k] >= lower[k] * chosen)
        for c, cuts in enumerate(branches):
            for base, slopes in cuts:
                block.rules.add(block.profit[c] <= base * taken[c] + weighted(slopes, shares[c]))
        return sum(block.profit.values())
