"""The periods of a model: what they weigh, which follows which, and what came before the first.

Rules take their data from the timeline. Here it is numbers. On a `Horizon` it is parameters, so the same rule serves a
plan and a schedule.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Flags, Floats, Ints
from twin.case.periods import Periods
from twin.case.settings.market import PeakCharge
from twin.model.algebra import Block, Expr, Measure, Series, summed, variable, weighted
from twin.model.parameters import Name, Parameters

AT_REST, UNLINKED = -1, -2
"""Before a period, in place of another: the opening state, or nothing that binds."""
HOURS_A_MONTH = 730

Read = Callable[[Periods], Floats | Flags]
"""Reads a value for each period."""


class Bill(NamedTuple):
    """A bill for a peak, which is charged `share` times. It has each of `periods` that is 1 there.

    Its peak is at least `so_far_mw`, and at least that of the bill at the position `includes`.
    """

    month: int | None
    periods: Mapping[int, Expr]
    share: Expr
    so_far_mw: Expr = 0.0
    includes: int | None = None


class Day(NamedTuple):
    """The `hours` that each of a day's periods lasts. Each real day that it stands for is this `share` of the month."""

    hours: Mapping[int, float]
    share: float


def ends_as_it_began(opening: Expr, closing: Expr, may_grow: bool) -> Expr:
    """The rule of a cyclic year. A stock with unlimited room `may_grow`, since it could take a surplus every year."""
    return closing >= opening if may_grow else closing == opening


class Level(NamedTuple):
    """What a store holds as each period begins and as it ends, and at the `closing` of the last month."""

    before: Series
    after: Series
    closing: Expr

    @property
    def opening(self) -> Expr:
        return self.before[0]

    def plus(self, other: "Level") -> "Level":
        return Level(
            summed([self.before, other.before]), summed([self.after, other.after]), self.closing + other.closing
        )


@dataclass(frozen=True, eq=False)
class Timeline:
    """`previous` has the period before each one, so a timeline may branch. `hours` is each period's length.

    Stores carry from period to period if it is `in_order`. On representative days they end each day as they began it,
    and on slices they are not followed at all. With `parameters`, each solve brings other periods of this shape.
    One that `is_cyclic` ends as it began.
    """

    periods: Periods
    previous: Ints
    hours: Floats
    in_order: bool = False
    parameters: Parameters | None = None
    is_cyclic: bool = False

    @staticmethod
    def of_days(periods: Periods) -> "Timeline":
        """Representative days or slices. No day is tied to another."""
        previous = np.where(periods.follows, np.arange(len(periods)) - 1, UNLINKED)
        return Timeline(periods, previous, np.ones(len(periods)))

    @staticmethod
    def of_hours(periods: Periods) -> "Timeline":
        """Real time, in steps as long as their weights."""
        return Timeline(periods, np.arange(len(periods)) - 1, periods.weight, in_order=True)

    def as_cycle(self) -> "Timeline":
        """The same periods, of which the last comes before the first."""
        return replace(self, previous=np.where(self.previous == AT_REST, len(self) - 1, self.previous), is_cyclic=True)

    def __len__(self) -> int:
        return len(self.previous)

    @cached_property
    def each(self) -> range:
        return range(len(self))

    @cached_property
    def linked(self) -> list[int]:
        """The periods in which the one before, or the state before the first, binds."""
        return np.flatnonzero(self.previous != UNLINKED).tolist()

    @property
    def follows_stores(self) -> bool:
        return bool(self.linked)

    @cached_property
    def is_a_line(self) -> bool:
        """Whether each period follows the one before it, without branches or repeated days."""
        return self.in_order and bool((self.previous[1:] == np.arange(len(self) - 1)).all())

    def given(self, read: Read) -> list[Expr]:
        """Hourly data, such as a price."""
        if self.parameters:
            return self.parameters.add(len(self), lambda data: read(data.periods))
        return list(np.asarray(read(self.periods), float).tolist())

    def wherever(self, holds: Callable[[Periods], Flags]) -> list[int]:
        """The periods of which something may be true."""
        return list(self.each) if self.parameters else np.flatnonzero(holds(self.periods)).tolist()

    def opening(self, name: Name) -> Expr:
        """One number that a running site's state gives, such as its peak so far. In a plan it is zero."""
        return 0.0

    def named(self, name: Name, usual: Series) -> Series:
        """What a running site's state decides in each period, such as the units in service."""
        return usual

    def monthly(self, name: Name, usual: Series = ()) -> Any:
        """A value for each month, by its number. The `usual` ones run from January to December."""
        return dict(enumerate(usual, start=1))

    def before(self, series: Series, name: Name | None = None, unless: Name | None = None) -> Series:
        """The value in the period before each linked one. Before the first, it is the opening state's `name`.

        Where the opening state's `unless` is 1, it is the first period's own value, so that nothing changes.
        """
        return [series[t] if t >= 0 else 0.0 for t in self.previous[: len(series)].tolist()]

    def carry(
        self, block: Block, measure: Measure, after: Series, room: Series, name: Name, may_grow: bool = False
    ) -> Level:
        """Carry what a store holds `after` each period into the next. `room` is empty if it is unlimited."""
        before, firsts = list(self.before(after, name)), np.flatnonzero(self.previous == UNLINKED).tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(self)], strict=False):
            before[first] = after[stop - 1]
        if self.is_cyclic and self.in_order:
            block.opening = before[0] = variable(measure)
            block.cycle = pyo.Constraint(expr=ends_as_it_began(block.opening, after[-1], may_grow))
        return Level(before, after, after[-1])

    def back(self, hours: int) -> list[int]:
        """On a line: for each period, the latest that began at least `hours` before it did, or -1 if there is none.

        On a cycle, -1 and the numbers below it count back from the last period, for one round at most.
        """
        starts = np.cumsum(self.hours) - self.hours
        earlier = starts - self.hours.sum() if self.is_cyclic else starts[:0]
        found = np.searchsorted(np.append(earlier, starts), starts - hours, side="right") - 1 - len(earlier)
        return list(np.maximum(found, np.arange(len(self)) - len(self)).tolist())

    def within(self, t: int, hours: int) -> list[int]:
        """The linked periods that began less than `hours` before `t` did, itself included. A repeated day's recur."""
        (previous, lengths), found, passed = self._as_lists, [], 0.0
        while t >= 0 and previous[t] != UNLINKED and passed < hours:
            found.append(t)
            t = previous[t]
            passed += lengths[t]
        return found

    @cached_property
    def _as_lists(self) -> tuple[list[int], list[float]]:
        return self.previous.tolist(), self.hours.tolist()

    @cached_property
    def months(self) -> list[int]:
        return self.periods.months

    @cached_property
    def _members(self) -> Mapping[int, Mapping[int, Expr]]:
        """The periods that may lie in each month, each with 1 if it does."""
        return {m: dict.fromkeys(np.flatnonzero(self.periods.month == m).tolist(), 1) for m in self.months}

    @cached_property
    def weights(self) -> list[Expr]:
        """The hours that each period stands for."""
        return self.given(lambda periods: periods.weight)

    def total(self, series: Series, rate: Read) -> Expr:
        """The sum of weight[t] * rate[t] * series[t]."""
        return weighted(self.given(lambda periods: periods.weight * rate(periods)), series) if len(series) else 0.0

    def by_month(self, series: Series, rate: Read | None = None) -> dict[int, Expr]:
        """The same for each month. Without a `rate`, it is what an amount per hour adds up to."""
        if not len(series) or (rate and not self.parameters and not np.any(rate(self.periods))):
            return {}
        weights = self.given(lambda periods: periods.weight * rate(periods)) if rate else self.weights
        return {
            month: weighted([weights[t] * counts for t, counts in members.items()], [series[t] for t in members])
            for month, members in self._members.items()
        }

    @cached_property
    def days(self) -> list[Day]:
        """A representative day stands for as many real ones as its weights say."""
        month, weight = self.periods.month, self.periods.weight
        days = np.split(np.arange(len(self)), np.flatnonzero(np.diff(month) | np.diff(self.periods.day)) + 1)
        repeats = np.array([1.0 if self.in_order else weight[day].sum() / 24 for day in days])
        in_month = np.bincount([month[day[0]] for day in days], repeats)
        return [
            Day(dict(zip(day.tolist(), (weight[day] / n).tolist(), strict=True)), float(1 / in_month[month[day[0]]]))
            for day, n in zip(days, repeats, strict=True)
        ]

    def bills(self, charge: PeakCharge) -> list[Bill]:
        if charge.span == "year":
            return [Bill(None, dict.fromkeys(self.each, 1), 1.0)]
        return [
            Bill(month, members, max(1, round(self.periods.weight[list(members)].sum() / HOURS_A_MONTH)))
            for month, members in self._members.items()
        ]
