"""What a running site owes its consumers. Arrays have a column for each of its `Stocks.orders`."""

import numpy as np

from twin.arrays import Floats
from twin.operations.calendar import Calendar
from twin.operations.microgrid import Microgrid


class OrderBook:
    """`per_hour` and `per_day` have a row for each of the twelve months."""

    def __init__(self, microgrid: Microgrid, calendar: Calendar) -> None:
        self._calendar, self._terms, demand = calendar, microgrid.stocks.delivery, microgrid.case.demand
        tons = [[demand.get((*order, month), 0.0) for order in microgrid.stocks.orders] for month in range(1, 13)]
        self._tons: Floats = np.array(tons, float)
        self.per_hour: Floats = self._tons / calendar.hours_in_month[:, None]
        self.per_day: Floats = self._tons / self._days(0, calendar.hours_in_year)[:, None]

    def _days(self, start: int, stop: int) -> Floats:
        """How many days of each month begin in these hours."""
        calendar = self._calendar
        return np.bincount(calendar.month[np.unique(calendar.day_start[start:stop])], minlength=13)[1:].astype(float)

    def owed(self, start: int) -> Floats:
        """By month, the demand from the hour `start` to the calendar's end. A yearly order's stands in the last month.

        A daily order owes each day's part, and any other its share of the hours.
        """
        calendar = self._calendar
        hours, yearly = calendar.hours_by_month(start, calendar.end), np.zeros_like(self._tons)
        yearly[calendar.last_day.month - 1] = self._tons.sum(axis=0) * (hours.sum() / calendar.hours_in_year)
        daily, monthly = (
            self.per_day * self._days(start, calendar.end)[:, None],
            self._tons * (hours / calendar.hours_in_month)[:, None],
        )
        return np.select([self._terms == "yearly", self._terms == "daily"], [yearly, daily], monthly)

    def due_from(self, hour: int) -> Floats:
        """A state's `due`, for a month or a yearly order that opens with this `hour`."""
        owed = self.owed(hour)
        return np.where(self._terms == "yearly", owed.sum(axis=0), owed[self._calendar.month[hour] - 1])

    def due_if_none_delivered(self, hour: int) -> Floats:
        """What can still be delivered this month, or of a yearly order this year."""
        calendar = self._calendar
        opened = {"yearly": calendar.start, "monthly": max(calendar.month_start(hour), calendar.start)}
        return np.array([self.due_from(opened.get(terms, hour))[o] for o, terms in enumerate(self._terms)])

    def due_today(self, hour: int, delivered_today: Floats | float) -> Floats:
        """What each daily order is due today."""
        return np.asarray((self.per_day[self._calendar.month[hour] - 1] - delivered_today).clip(min=0))

    def missed(self, start: int, delivered: Floats, delivered_before: Floats | float = 0.0) -> Floats:
        """What steady and daily orders missed in each hour from `start`. A day's tons are shared among its hours.

        `delivered` is by hour, and `delivered_before` is what the first day had delivered by then.
        """
        hours = slice(start, start + len(delivered))
        month, day = self._calendar.month[hours] - 1, self._calendar.day[hours] - self._calendar.day[start]
        by_day = np.add.reduceat(delivered, np.unique(day, return_index=True)[1])
        by_day[0] += delivered_before
        daily = (self.per_day[month] - by_day[day]) / np.bincount(day)[day, None]
        missed = np.select([self._terms == "steady", self._terms == "daily"], [self.per_hour[month] - delivered, daily])
        return missed.clip(min=0)

    def open_in(self, hour: int, due: Floats, delivered_today: Floats | float) -> Floats:
        """The most of what is `due` that may be delivered in this `hour`."""
        timed = self.per_hour[self._calendar.month[hour] - 1], self.due_today(hour, delivered_today)
        return np.minimum(due, np.select([self._terms == "steady", self._terms == "daily"], timed, np.inf))
