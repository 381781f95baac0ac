"""The timeline of a rolling horizon: today by the hour, scenarios of the days ahead, and the rest of the year.

It is compiled once, and each solve brings its own `Data`. Today's hours fill their slots from the back, and the slots
before them are switched off. Months are counted from the current one, as 0.

The rest of the year is the *tail*. Each of its months is a few typical days, each repeated as often as its weight says.
A typical day may fill or drain a store, and what all of a month's days add carries into the next month (Kotzur and
others, 2018, doi:10.1016/j.apenergy.2018.01.023).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Flags, Floats, Ints
from twin.case.periods import Periods
from twin.case.settings.market import PeakCharge
from twin.model.algebra import Block, Expr, Measure, Series, variable, weighted
from twin.model.parameters import Data, Name, Parameters
from twin.model.timeline import Bill, Day, Level, Timeline

TODAY = 25
"""Slots for today: the hours of the longest day."""


@dataclass(frozen=True)
class Shape:
    """The `hours_after_midnight` are scheduled like today's. Scenarios of these `likelihoods` follow them, in `steps`
    of so many hours. Each of the tail's `months` has `typical_days` days of `steps_a_day` steps.
    """

    hours_after_midnight: int
    steps: tuple[int, ...]
    likelihoods: tuple[float, ...]
    months: int
    typical_days: int
    steps_a_day: int

    @property
    def hours_ahead(self) -> int:
        """From midnight to where the tail begins."""
        return self.hours_after_midnight + sum(self.steps)


@dataclass(frozen=True, eq=False, kw_only=True)
class Horizon(Timeline):
    """`near` has the hourly periods, `scenarios` a row for each scenario, and `tail` one for each month and day.

    `offset` is the hours from the coming midnight to each period's start. In the tail it is a nominal one.
    """

    parameters: Parameters
    shape: Shape
    near: range
    scenarios: Ints
    tail: Ints
    offset: Ints

    @staticmethod
    def of(shape: Shape) -> "Horizon":
        near, steps = range(TODAY + shape.hours_after_midnight), np.array(shape.steps, int)
        scenarios = len(near) + np.arange(len(shape.likelihoods) * len(steps)).reshape(len(shape.likelihoods), -1)
        days = shape.months, shape.typical_days, shape.steps_a_day
        tail = len(near) + scenarios.size + np.arange(np.prod(days)).reshape(days)
        each = np.arange(tail.max() + 1)
        previous, hours, month, offset = each - 1, np.ones(len(each)), 0 * each, each - TODAY
        previous[scenarios[:, :1]], previous[tail[..., 0]] = near[-1], tail[..., -1]
        hours[scenarios], hours[tail] = steps, 24 / shape.steps_a_day
        month[tail] = np.arange(shape.months)[:, None, None]
        offset[scenarios] = shape.hours_after_midnight + np.cumsum(steps) - steps
        offset[tail] = shape.hours_ahead + 30 * 24 * (month[tail] + 1)
        # A rule that read a price here, and not through `given`, would be refused as not a number.
        periods = Periods(month, 0 * each, 0 * each, hours, np.full(len(each), np.nan), {})
        parts = {"near": near, "scenarios": scenarios, "tail": tail, "offset": offset}
        return Horizon(periods, previous, hours, True, parameters=Parameters(), shape=shape, **parts)  # type: ignore[arg-type]

    @cached_property
    def likelihood(self) -> Floats:
        """The likelihood of each period's scenario, and 1 outside the scenarios."""
        found = np.ones(len(self))
        found[self.scenarios] = np.array(self.shape.likelihoods)[:, None]
        return found

    @cached_property
    def far(self) -> Ints:
        """The periods on which today's modes bear least: later months, and of several scenarios all but tomorrow."""
        later_days = self.scenarios[(self.offset[self.scenarios] >= 24) & (len(self.scenarios) > 1)]
        return np.append(later_days, self.tail[2:])

    def opening(self, name: Name) -> Expr:
        return self.parameters.add(1, lambda data: data.named[name])[0]

    def named(self, name: Name, usual: Series) -> Series:
        return self.parameters.add(len(usual), lambda data: data.named[name])

    def monthly(self, name: Name, usual: Series = ()) -> Series:
        return self.parameters.add(len(self.months), lambda data: data.named[name])

    @cached_property
    def _is_now(self) -> Series:
        """For each of today's slots, 1 if it is the hour that begins."""

        def read(data: Data) -> Floats:
            return np.diff(np.sign(data.periods.weight[:TODAY]), prepend=0)

        return self.parameters.add(TODAY, read)

    def before(self, series: Series, name: Name | None = None, unless: Name | None = None) -> Series:
        """The slot before the first hour is switched off and so holds zero. The opening state is added to that."""
        before = list(super().before(series))
        if name is not None:
            opening, is_free = self.opening(name), self.opening(unless) if unless else None
            for t, now in enumerate(self._is_now):
                before[t] += now * (opening if is_free is None else (1 - is_free) * opening + is_free * series[t])
        return before

    def months_within(self, hours: int) -> list[int]:
        """The months that the tail's first `hours` may reach. At the latest, it begins in the next one."""
        return self.months[: 2 + math.ceil(hours / (28 * 24))]

    def share_of_month(self, month: int, ends: Ints, data: Data) -> Floats:
        """The share of a month's hours in the tail that lie before each of `ends`, which count like `offset`."""
        hours = data.periods.weight[self.tail].sum(axis=(1, 2))
        passed = ends - self.shape.hours_ahead - hours[:month].sum()
        return np.asarray(passed.clip(0, hours[month]) / (hours[month] or 1))

    def expected_at_tail(self, series: Series) -> Expr:
        """The mean over the scenarios of their last value."""
        if not self.scenarios.size:
            return series[self.near[-1]]
        return weighted(self.shape.likelihoods, [series[t] for t in self.scenarios[:, -1]])

    def carry(
        self, block: Block, measure: Measure, after: Series, room: Series, name: Name, may_grow: bool = False
    ) -> Level:
        """A typical day begins at a level of its own choice, and each repeat of it adds what it gained to the month's.

        0 <= month_closing[m] == month_closing[m - 1] + sum over days of repeats * (last level - day_opening) <= room
        """
        before, days = list(self.before(after, name)), self.tail.reshape(-1, self.shape.steps_a_day).tolist()
        limits = {day[0]: (0, room[day[0]] if room else None) for day in days}
        block.day_opening = variable(measure, list(limits), bounds=lambda _, t: limits[t])
        block.month_closing = variable(measure, self.months, bounds=(0, room[-1] if room else None))
        for first in limits:
            before[first] = block.day_opening[first]

        def by_month(b: Block, month: int) -> Expr:
            opening = b.month_closing[month - 1] if month else self.expected_at_tail(after)
            gains = (self.weights[a] / self.hours[a] * (after[z] - before[a]) for a, z in self.tail[month][:, [0, -1]])
            return b.month_closing[month] == opening + sum(gains)

        block.carry = pyo.Constraint(self.months, rule=by_month)
        return Level(before, after, block.month_closing[self.months[-1]])

    def at_end(self, level: Level) -> Series:
        """For each scenario, what a store holds when the last billed day ends.

        Once that comes before the tail, the later periods are switched off, and so the tail carries nothing.
        """
        paths = ([*self.near, *steps] for steps in self.scenarios.tolist())
        return [level.closing + sum(self._is_last[t] * level.after[t] for t in path if level.after) for path in paths]

    @cached_property
    def _is_last(self) -> Series:
        """1 for a period before the tail whose next one is switched off."""

        def read(periods: Periods) -> Flags:
            are_off = np.flatnonzero(periods.weight[: self.tail.min()] == 0)
            return np.isin(self.each, self.previous[are_off])

        return self.given(read)

    @cached_property
    def _members(self) -> Mapping[int, Mapping[int, Expr]]:
        """The days ahead lie in this month or the next."""
        members: dict[int, dict[int, Expr]] = {m: dict.fromkeys(self.tail[m].ravel().tolist(), 1) for m in self.months}
        members[0] |= dict.fromkeys(range(TODAY), 1)
        for month in self.months[:2]:
            is_in = self.given(lambda periods, month=month: periods.month == month)  # type: ignore[misc]
            members[month] |= {t: is_in[t] for t in range(TODAY, self.tail.min())}
        return members

    @cached_property
    def days(self) -> list[Day]:
        """Today, each day of each scenario, and each typical day. What is due on each is data, and not a share."""
        paths = [np.array([*self.near[TODAY:], *steps], int) for steps in self.scenarios.tolist()]
        ahead = [path[self.offset[path] // 24 == day] for path in paths for day in np.unique(self.offset[path] // 24)]
        days = [np.arange(TODAY), *ahead, *self.tail.reshape(-1, self.shape.steps_a_day)]
        return [Day(dict(zip(day.tolist(), self.hours[day].tolist(), strict=True)), 0.0) for day in days]

    @cached_property
    def day_starts(self) -> list[int]:
        return [min(day.hours) for day in self.days]

    def bills(self, charge: PeakCharge) -> list[Bill]:
        """A bill that the scenarios reach into is paid in each of them, and includes what they have in common."""
        span = charge.span
        spans = {None: dict.fromkeys(self.each, 1)} if span == "year" else self._members
        shares = self.monthly(("billed share", span)) if span == "month" else [self.opening(("billed share", span))]
        bills: list[Bill] = []
        for (month, members), share in zip(spans.items(), shares, strict=True):
            branches = [steps for steps in self.scenarios.tolist() if steps and steps[0] in members]
            common = {t: counts for t, counts in members.items() if t not in self.scenarios}
            so_far, position = 0.0 if month else self.opening(("peak_mw", charge)), len(bills)
            bills.append(Bill(month, common, 0.0 if branches else share, so_far))
            bills += [
                Bill(month, {t: members[t] for t in steps}, likelihood * share, includes=position)
                for steps, likelihood in zip(branches, self.shape.likelihoods, strict=False)
            ]
        return bills
