"""The prices to expect in the rest of the year, as a few levels a month."""

from collections.abc import Callable
from datetime import date

import numpy as np

from twin.arrays import Floats
from twin.case.periods import Periods
from twin.operations.calendar import Calendar

# The shares of a month's hours, from cheapest to dearest, at which its price levels are cut. Plants mostly stop in
# the dearest hours, so those are cut finest.
EDGES = np.array([0, 0.08, 0.2, 0.35, 0.52, 0.68, 0.8, 0.87, 0.92, 0.96, 0.99, 1])
SHARES = np.diff(EDGES)
RECENT_HOURS = 28 * 24
# Dearer levels are spikes. A lack of them says little about the months to come, but a run of them is a warning.
LAST_STEADY_LEVEL, SPIKE_SHARE = 6, 0.5
LASTING_SHARE = 0.7
"""Of the last weeks' departure from the plan: what is expected to stay all year."""
MONTHLY_FADE = 0.6
"""Of the rest of that departure: what is left with each further month."""

PriceLevels = Callable[[int], Floats]
"""Each month's price levels for the hours from a position on."""


def slice_means(values: Floats, order: Floats, weight: Floats, edges: Floats) -> Floats:
    """The weighted mean of `values` (a row an hour) between each two shares `edges` of the hours, sorted by `order`."""
    ranked = np.argsort(order, kind="stable")
    reached = np.concatenate([[0], np.cumsum(weight[ranked])]) / weight.sum()
    overlap = np.diff(np.clip(reached, edges[:-1, None], edges[1:, None]), axis=1)
    return np.asarray(overlap / np.diff(edges)[:, None] @ values[ranked])


def price_levels(prices: Floats, weight: Floats | None = None) -> Floats:
    return slice_means(prices, prices, np.ones(len(prices)) if weight is None else weight, EDGES)


def own_power_savings(days: Periods, available_mw: Floats, load_mw: float, most_export_mw: float) -> Floats:
    """How much cheaper own generation makes each month's levels for this load.

    It pays no fee, and what cannot be exported is free. Each hour counts as three, with the shares of the load that are
    free, otherwise exported, and imported.
    """
    own, free = (np.clip((available_mw - kept) / load_mw, 0, 1) for kept in (0, most_export_mw))
    buying = days.price_per_mwh + days.terms.import_fee_per_mwh
    costs = np.minimum([0 * buying, days.export_price_per_mwh.clip(min=0), buying], buying)
    weights = days.weight * np.array([free, own - free, 1 - own])
    return np.array(
        [
            price_levels(buying[hours], days.weight[hours])
            - price_levels(costs[:, hours].ravel(), weights[:, hours].ravel())
            for hours in (days.month == month for month in range(1, 13))
        ]
    )


class PriceOutlook:
    """The plan's price levels, moved by how far the last four weeks were from the plan."""

    def __init__(self, days: Periods) -> None:
        months = [days.month == month for month in range(1, 13)]
        self._planned = np.array([price_levels(days.price_per_mwh[hours], days.weight[hours]) for hours in months])

    def levels(self, today: date, recent_prices: Floats) -> Floats:
        """Levels for each of the twelve months, as seen `today`."""
        month, share_gone = today.month, min(1, (today.day - 1) / 28)
        recent = recent_prices[-RECENT_HOURS:]
        if not len(recent):
            return self._planned
        planned = share_gone * self._planned[month - 1] + (1 - share_gone) * self._planned[month - 2]
        error = price_levels(recent) - planned
        steady, spikes = error[LAST_STEADY_LEVEL], error[LAST_STEADY_LEVEL + 1 :]
        spikes[:] = np.where(spikes > 0, np.maximum(steady, SPIKE_SHARE * spikes), steady)
        months_ahead = np.maximum(np.arange(1, 13) - month, 0)
        kept = LASTING_SHARE + (1 - LASTING_SHARE) * MONTHLY_FADE**months_ahead
        trust = min(1.0, len(recent) / (7 * 24))
        return np.sort(self._planned + trust * np.outer(kept, error), axis=1)


def true_levels(calendar: Calendar, prices: Floats) -> PriceLevels:
    """The outlook of one who knows every price to come."""

    def levels(start: int) -> Floats:
        found = np.zeros((12, len(SHARES)))
        while start < calendar.end:
            found[calendar.month[start] - 1] = price_levels(prices[start : (stop := calendar.month_end(start))])
            start = stop
        return found

    return levels
