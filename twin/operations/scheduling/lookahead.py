"""The timeline of a day's schedule: today, and then some hours of tomorrow or a fan of several days.

It is compiled once for all days. Today's hours fill its slots from the back, and the slot before the first of them
holds the state. Slots that are not in use are switched off. Which month each day is in is said by bounds.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats, Ints
from twin.case.periods import Periods
from twin.model.algebra import FREE, Block, Expr, Measure, Series, variable, weighted
from twin.model.timeline import Span, Timeline
from twin.operations.microgrid import Microgrid

TODAY = 26
"""Slots: the 25 hours of the longest day, and one before them."""
LEAST_HOURS = 6
"""Of tomorrow, where the design needs no more: enough to see a ramp or a short stay out."""
LEAST_DAYS, MOST_DAYS = 3, 15
SHARES = np.array([2, 2, 3, 5, 8, 12, 18, 22, 28]) / 100
"""The likelihood of each continuation, from the hardest. Rare calms decide the reserve, so they are cut finest."""
FEW_SHARES = np.array([5, 15, 35, 45]) / 100
"""For a look of more than `MANY_DAYS`."""
MANY_DAYS = 5
STEP_HOURS = (3, 3, 4, 6)
"""On each day ahead, and the last on all later ones. Longer steps would hide the night."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Lookahead(Timeline):
    """The first `whole_periods` are sure enough for whole units. Each later one is in a `branch`, counted from 0.

    `offset` is the hours from the coming midnight to each period's start. `leaves` end the branches, which have these
    `shares` of likelihood. `routes` collects the variables that give each day's totals to this month or the next.
    """

    whole_periods: int
    offset: Ints
    branch: Ints
    leaves: Ints
    shares: Floats
    routes: list[Block] = field(default_factory=list)

    @staticmethod
    def of(microgrid: Microgrid, perfect: bool) -> "Lookahead":
        days = days_ahead(microgrid)
        whole = TODAY + (0 if days else hours_ahead(microgrid))
        shares = np.ones(1) if perfect or not days else SHARES if days <= MANY_DAYS else FEW_SHARES
        lengths = [1 if perfect and day < 2 else STEP_HOURS[min(day, len(STEP_HOURS) - 1)] for day in range(days)]
        steps = np.array([length for length in lengths for _ in range(24 // length)], float)
        hours = np.concatenate([np.ones(whole), np.tile(steps, len(shares))])
        branch = np.concatenate([np.full(whole, -1), np.repeat(np.arange(len(shares)), len(steps))])
        offset = np.concatenate([np.arange(whole) - TODAY, np.tile(np.cumsum(steps) - steps, len(shares))]).astype(int)
        previous = np.where((branch >= 0) & (offset == 0), whole - 1, np.arange(len(hours)) - 1)
        zeros, weight = np.zeros(len(hours)), hours * np.append(shares, 1)[branch]
        factors = {(name, site): zeros for site, name in microgrid.generators}
        periods = Periods(zeros.astype(int), zeros.astype(int), zeros.astype(int), weight, zeros, factors)
        leaves = whole - 1 + len(steps) * np.arange(1, len(shares) + 1)
        return Lookahead(
            periods,
            previous,
            hours,
            True,
            whole_periods=whole,
            offset=offset,
            branch=branch,
            leaves=leaves,
            shares=shares,
        )

    @property
    def day(self) -> Ints:
        """Of each period, with today as 0."""
        return np.maximum(self.offset // 24 + 1, 0)

    @property
    def hours_ahead(self) -> int:
        return int(self.offset[-1] + self.hours[-1])

    def spread(self, near: Floats, far: Floats) -> Floats:
        """A value for each period: `near` ends with the whole periods, and `far` is hourly, by branch."""
        values = np.zeros((len(self), *near.shape[1:]))
        values[self.whole_periods - len(near) : self.whole_periods] = near
        if len(later := np.flatnonzero(self.branch >= 0)):
            sums = np.cumsum(np.concatenate([0 * far[:, :1], far], axis=1), axis=1)
            branch, start, length = self.branch[later], self.offset[later], self.hours[later]
            values[later] = ((sums[branch, start + length.astype(int)] - sums[branch, start]).T / length).T
        return values

    def by_month(self, block: Block, measure: Measure, per_hour: Series) -> dict[int, Expr]:
        day, weight = self.day, self.periods.weight
        totals = [weighted(weight * (day == own), per_hour) for own in range(day.max() + 1)]
        return self._routed(block, measure, dict(enumerate(totals))) if len(per_hour) else {}

    def handed_on(self, block: Block, level: Series) -> dict[int, Expr]:
        return self._routed(block, "tons", {int(self.day[-1]): weighted(self.shares, [level[t] for t in self.leaves])})

    def _routed(self, block: Block, measure: Measure, totals: dict[int, Expr]) -> dict[int, Expr]:
        own = pyo.Block()
        block.add_component(f"months_{len(self.routes)}", own)
        own.part = variable(measure, list(totals), range(2), bounds=FREE)
        own.total = pyo.Constraint(list(totals), rule=lambda b, day: b.part[day, 0] + b.part[day, 1] == totals[day])
        self.routes.append(own)
        return {month: sum(own.part[day, month] for day in totals) for month in range(2)}

    def bills(self, span: Span) -> list[tuple[int | None, list[int], float]]:
        """Today's, which costs nothing itself, and then each branch's, which is at least as high."""
        shares = enumerate([0.0, *self.shares.tolist()], start=-1)
        return [(0, np.flatnonzero(self.branch == branch).tolist(), share) for branch, share in shares]


def days_ahead(microgrid: Microgrid) -> int:
    """Enough to see past a stay that begins today, and past the next."""
    days = math.ceil(2 * microgrid.longest_stay / 24) + 1
    return int(np.clip(days, LEAST_DAYS, MOST_DAYS)) if microgrid.looks_days_ahead else 0


def hours_ahead(microgrid: Microgrid) -> int:
    """The hours after midnight that a schedule needs a forecast for."""
    return 0 if microgrid.looks_days_ahead else max(LEAST_HOURS, microgrid.longest_stay)
