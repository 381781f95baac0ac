"""The tail's typical days: a month as a few days, or a few hours, that keep its spread."""

from functools import cache, lru_cache

import numpy as np

from twin.arrays import Floats, Ints
from twin.model.slices import like_groups, tamed
from twin.operations.forecasting.conditions import Column
from twin.operations.forecasting.learning_years import LearningYears


class TypicalDays:
    """A month has `count` of them, in `steps` steps. With a single step they stand for hours, in no order.

    Their capacity factors are multiplied by `derating`.
    """

    def __init__(self, years: LearningYears, count: int, steps: int, derating: float) -> None:
        self._years, self._count, self._steps, self._derating = years, count, steps, derating
        self._members, self._typical = cache(self._find_members), lru_cache(32)(self._find_typical)

    def of(self, days: Ints) -> tuple[Floats, Floats]:
        """For some hours of one month, given by their `days`: conditions by typical day and step, and shares."""
        month = int(self._years.month[days[0]])
        kinds = self._years.kind[self._years.month == month]
        wanted = (kinds[:, None] == self._years.kind[days]).mean(axis=1) / (kinds[:, None] == kinds).sum(axis=1)
        return self._typical(month, tuple(wanted.round(12).tolist()))

    def _find_members(self, month: int) -> tuple[Floats, Ints]:
        """The month's real days or hours, and for each the typical one that stands for it."""
        values = self._years.values[:, self._years.month == month].copy()
        values[..., Column.COINCIDENT] = 0
        values = values.reshape(-1, 1 if self._steps == 1 else 24, values.shape[-1])
        points = tamed(self._years.hardship(values)).mean(axis=1, keepdims=True).round(9)
        labels = like_groups(points, np.ones(len(points)), self._count, np.zeros(len(points), bool))
        values[..., Column.WEATHER :] *= np.where(self._years.microgrid.is_load, 1, self._derating)
        # Ranking them keeps each in its place from month to month.
        return values, (np.bincount(labels, points[:, 0]) / np.bincount(labels)).argsort().argsort()[labels]

    def _find_typical(self, month: int, weight_of_day: tuple[float, ...]) -> tuple[Floats, Floats]:
        members, labels = self._members(month)
        weight = np.tile(np.repeat(weight_of_day, 24 // members.shape[1]), len(self._years.values))
        shares = np.bincount(labels, weight, self._count)
        typical = np.zeros((self._count, self._steps, members.shape[-1]))
        for label in np.flatnonzero(shares):
            typical[label] = _with_spread(members[labels == label], weight[labels == label], self._steps)
        return typical, shares / shares.sum()


def _with_spread(days: Floats, weight: Floats, steps: int) -> Floats:
    """The mean day says which step is the lowest, and so on. Each then takes the mean of the real hours of its rank."""
    mean = np.average(days, axis=0, weights=weight).reshape(steps, -1, days.shape[-1]).mean(axis=1)
    weight = np.repeat(weight, days.shape[1]) / (days.shape[1] * weight.sum())
    for column, hours in enumerate(days.reshape(len(weight), -1).T) if steps > 1 else ():
        order = hours.argsort(kind="stable")
        reached, total = (np.append(0, np.cumsum(part[order])) for part in (weight, weight * hours))
        bands = steps * np.diff(np.interp(np.linspace(0, 1, steps + 1), reached, total))
        mean[mean[:, column].round(9).argsort(kind="stable"), column] = bands.clip(hours.min(), hours.max())
    return np.asarray(mean)
