"""A pattern search on the counts, for a profit that is not concave in them, such as that of whole units."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import partial

import numpy as np

from twin.arrays import Floats
from twin.case.design import Design
from twin.parallel import Outcome, as_completed
from twin.planning.scope import until_time_is_up
from twin.planning.sizing.totals import Sized, SizingVariables

LEAST_GAIN = 1e-3
"""A share of the money in play. A step that costs or gains less is lost in the error of an estimate."""
Estimate = Callable[[Design, float], float]
"""Estimates a design's profit. For one that cannot beat the given figure, any figure that is no higher will do."""


def climb(sized: Sized, estimate: Estimate, loss: float, jobs: int | None) -> Floats:
    """Move to the first neighbour that is better. If none is, halve the yearly cost of a step.

    The sized design earns `loss` less than its LP, and the first steps cost half of that. Neighbours are taken in
    the order of their Benders cuts, and not at all if those show that even their LP would not be better.
    """
    variables, cuts, best = sized.variables, sized.search.cuts, sized.best.counts
    scope, least = variables.scope, LEAST_GAIN * variables.scope.turnover
    step_cost = max(loss / 2, 2 * least)
    with until_time_is_up():
        earned, seen = estimate(variables.design(best), -np.inf), {variables.design(best)}
        bias = earned - (sized.best.profit - loss)  # The estimate may rest on longer steps than the cuts do.
        while step_cost > least:
            beat, near = (
                earned + least / 10,
                sorted(_neighbours(variables, best, step_cost), key=cuts.bound_at, reverse=True),
            )
            promising = {variables.design(counts): counts for counts in near if cuts.bound_at(counts) + bias > beat}
            due = [design for design in promising if design not in seen]
            with closing(_in_turn(partial(_estimate, estimate, beat), due, jobs, scope.deadline)) as estimates:
                for design, found in zip(due, estimates, strict=True):
                    seen.add(design)
                    if found > beat:
                        best, earned = promising[design], found
                        break
                else:
                    step_cost /= 2
    return best


def _in_turn(
    estimate: Callable[[Design], float], designs: Sequence[Design], jobs: int | None, deadline: float
) -> Generator[float]:
    """Each design's estimate, in their order, while other workers go ahead. So no result depends on their number."""
    ahead: dict[int, Outcome[float]] = {}
    with closing(as_completed(estimate, designs, len(designs), jobs, "Designs in whole units", deadline)) as outcomes:
        for index in range(len(designs)):
            while index not in ahead:
                outcome = next(outcomes)
                ahead[outcome.index] = outcome
            yield ahead[index].result()


def _estimate(estimate: Estimate, beat: float, design: Design) -> float:
    return estimate(design, beat)


def _neighbours(variables: SizingVariables, counts: Floats, step_cost: float) -> Iterator[Floats]:
    """More and fewer of each asset, at the site that has most of it, and of the circuits."""
    space = variables.space()
    for members, most in [*space.sums, (np.arange(len(counts)) == len(counts) - 1, np.inf)]:
        spare = np.floor(most - counts[members].sum() + 1e-6)
        for sign, room in ((1, np.minimum(space.upper - counts, spare)), (-1, counts - space.lower)):
            if len(free := np.flatnonzero(members & (room >= 1))):
                k, moved = free[counts[free].argmax()], counts.copy()
                moved[k] += sign * np.floor(np.clip(step_cost / space.yearly_cost[k], 1, room[k]))
                if space.is_affordable(moved):
                    yield moved
