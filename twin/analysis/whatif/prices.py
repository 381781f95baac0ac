"""A scenario's edits to prices, on real hours and on representative days alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.analysis.whatif.schema import Prices
from twin.arrays import Floats, Ints
from twin.case.periods import Periods


@dataclass(frozen=True)
class PriceTimes:
    """Where each price lies on the case's clock, and how many real hours it stands for."""

    year: Ints
    month: Ints
    day: Ints
    hour: Ints
    weight: Floats

    @classmethod
    def of_hours(cls, time: pd.DatetimeIndex) -> "PriceTimes":
        year, month, day, hour = (part.to_numpy(np.int64) for part in (time.year, time.month, time.day, time.hour))
        return cls(year, month, day, hour, np.ones(len(time)))

    @classmethod
    def of_days(cls, days: Periods) -> "PriceTimes":
        return cls(np.zeros_like(days.month), days.month, days.day, days.hour, days.weight)


def edit_prices(price: Floats, when: PriceTimes, edits: Prices) -> Floats:
    """Apply volatility, by_month, scale, shift, by_hour, peak, spikes, floor and cap, in that order.

    The day's peak is taken before `by_hour`, so that the two edits of a day's shape do not compound.
    """
    if edits.volatility != 1:
        hours = pd.DataFrame({"cost": price * when.weight, "hours": when.weight * ~np.isnan(price)})
        month = hours.groupby([when.year, when.month]).transform("sum")
        mean = (month["cost"] / month["hours"]).fillna(0).to_numpy()
        price = mean + edits.volatility * (price - mean)
    price = price * _factors(edits.by_month, when.month) * edits.scale + edits.shift
    edited = price * _factors(edits.by_hour, when.hour)
    if edits.peak:
        highest = pd.Series(price).groupby([when.year, when.month, when.day]).transform("max").to_numpy()
        edited = np.where(np.isin(when.hour, edits.peak.hours), edits.peak.multiple * highest, edited)
    date = 100 * when.month + when.day
    for spike in edits.spikes:
        for first, last in spike.spans:
            on_dates = (100 * first[1] + first[2] <= date) & (date <= 100 * last[1] + last[2])
            edited[on_dates & np.isin(when.hour, spike.hours)] = spike.price_per_mwh
    return np.clip(edited, edits.floor, edits.cap)


def _factors(factors: dict[int, float], keys: Ints) -> Floats:
    return np.array([factors.get(key, 1.0) for key in range(25)])[keys]
