"""A pattern search on the counts, for a worth that is not concave in them, such as that of whole units."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from twin.arrays import Floats
from twin.case.design import Design
from twin.parallel import run_all
from twin.planning.scope import until_time_is_up
from twin.planning.sizing.totals import Counted

LEAST_GAIN = 1e-3
"""Of the money in play. A step that costs or gains less is lost in the error of a design's worth."""
Worth = Callable[[Design, float], float]
"""A design's worth. For one that cannot beat the given figure, any figure that is no higher will do."""


def climb(counted: Counted, start: Floats, worth: Worth, reach: float, jobs: int | None) -> Floats:
    """Move to the best neighbour while one is better, and otherwise halve the `reach`, a step's yearly cost."""
    scope, best = counted.scope, start
    least = LEAST_GAIN * scope.turnover
    with until_time_is_up():
        known = {counted.design(start): worth(counted.design(start), -np.inf)}
        while reach > least:
            near = {counted.design(counts): counts for counts in _neighbours(counted, best, reach)}
            beat, due = known[counted.design(best)] + least / 10, [design for design in near if design not in known]
            found = run_all(partial(_worth, worth, beat), due, jobs, "Designs in whole units", scope.deadline)
            known |= dict(zip(due, found, strict=True))
            if better := [design for design in near if known[design] > beat]:
                best = near[max(better, key=known.__getitem__)]
            else:
                reach /= 2
    return best


def _worth(worth: Worth, beat: float, design: Design) -> float:
    return worth(design, beat)


def _neighbours(counted: Counted, counts: Floats, reach: float) -> Iterator[Floats]:
    """More and fewer of each asset, at the site that has most of it, and of the circuits."""
    space = counted.space()
    for members, most in [*space.sums, (np.arange(len(counts)) == len(counts) - 1, np.inf)]:
        spare = np.floor(most - counts[members].sum() + 1e-6)
        for sign, room in ((1, np.minimum(space.upper - counts, spare)), (-1, counts - space.lower)):
            if len(free := np.flatnonzero(members & (room >= 1))):
                k, moved = free[counts[free].argmax()], counts.copy()
                moved[k] += sign * np.floor(np.clip(reach / space.yearly_cost[k], 1, room[k]))
                if space.is_affordable(moved):
                    yield moved
