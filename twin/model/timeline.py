"""The periods of a model: what they weigh, which follows which, and what came before the first."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from twin.arrays import Floats, Ints
from twin.case.periods import Periods
from twin.model.algebra import Block, Expr, Measure, Series, weighted

AT_REST, UNLINKED = -1, -2
"""Before a period, in place of another: idle units and empty stores, or nothing that binds."""
HOURS_A_MONTH = 730

Span = Literal["month", "year"]


@dataclass(frozen=True, eq=False)
class Timeline:
    """`previous` has the period before each one, so a timeline may branch. `hours` is each period's length.

    Stores carry from period to period if it is `in_order`. On representative days they end each day as they began it,
    and on slices they are not followed at all.
    """

    periods: Periods
    previous: Ints
    hours: Floats
    in_order: bool = False

    @staticmethod
    def of_days(periods: Periods) -> "Timeline":
        """Representative days or slices. No day is tied to another."""
        previous = np.where(periods.follows, np.arange(len(periods)) - 1, UNLINKED)
        return Timeline(periods, previous, np.ones(len(periods)))

    @staticmethod
    def of_hours(periods: Periods) -> "Timeline":
        """Real time from rest, in steps as long as their weights."""
        return Timeline(periods, np.arange(len(periods)) - 1, periods.weight, in_order=True)

    def __len__(self) -> int:
        return len(self.previous)

    @cached_property
    def each(self) -> range:
        return range(len(self))

    @cached_property
    def linked(self) -> list[int]:
        """The periods in which the one before, or the rest before the first, binds."""
        return np.flatnonzero(self.previous != UNLINKED).tolist()

    @property
    def follows_stores(self) -> bool:
        return bool(self.linked)

    @cached_property
    def _previous(self) -> list[int]:
        return self.previous.tolist()

    def before(self, series: Series, t: int, at_rest: Expr = 0.0) -> Expr:
        """The value in the period before a linked one."""
        return at_rest if (earlier := self._previous[t]) == AT_REST else series[earlier]

    def stored_before(self, level: Series, t: int) -> Expr:
        """A store's level as period `t` begins."""
        return self.before(level, t) if self._previous[t] != UNLINKED else level[self._day_ends[t]]

    @cached_property
    def _day_ends(self) -> dict[int, int]:
        firsts = np.flatnonzero(self.previous == UNLINKED).tolist()
        return {first: stop - 1 for first, stop in zip(firsts, [*firsts[1:], len(self)], strict=True)}

    def back(self, hours: int) -> list[int]:
        """For each period, the latest one that began at least `hours` before it did. Negative if there is none."""
        found, passed = np.arange(len(self)), np.zeros(len(self))
        while (going := (found >= 0) & (passed < hours)).any():
            found[going] = self.previous[found[going]]
            passed[going] += self.hours[found[going].clip(min=0)]
        return found.tolist()

    def since(self, t: int, earlier: int) -> list[int]:
        """The linked periods after `earlier`, up to and including `t`."""
        found = []
        while t != earlier and t >= 0 and self._previous[t] != UNLINKED:
            found.append(t)
            t = self._previous[t]
        return found

    @cached_property
    def months(self) -> list[int]:
        return self.periods.months

    @cached_property
    def _members(self) -> Mapping[int, list[int]]:
        return {month: np.flatnonzero(self.periods.month == month).tolist() for month in self.periods.months}

    def monthly_sums(self, weights: Floats, series: Series) -> dict[int, Expr]:
        """The sum of weights[t] * series[t] in each month."""
        if not len(series):
            return {}
        return {month: weighted(weights[own], [series[t] for t in own]) for month, own in self._members.items()}

    def by_month(self, block: Block, measure: Measure, per_hour: Series) -> dict[int, Expr]:
        """What a rate adds up to in each month. A timeline whose months move adds its own variables to `block`."""
        return self.monthly_sums(self.periods.weight, per_hour)

    def handed_on(self, block: Block, level: Series) -> dict[int, Expr]:
        """What a store has left for the months that come after the timeline, by month. After a year, none come."""
        return {}

    def bills(self, span: Span) -> list[tuple[int | None, list[int], float]]:
        """Each bill for a peak: its month, its periods, and how many such bills it stands for."""
        if span == "year":
            return [(None, list(self.each), 1.0)]
        weight = self.periods.weight
        return [(month, own, max(1, round(weight[own].sum() / HOURS_A_MONTH))) for month, own in self._members.items()]
