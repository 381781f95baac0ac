"""Many hours as a few. With modes relaxed, the hours of a month are interchangeable, so like ones can merge."""

import heapq
from collections import defaultdict
from dataclasses import replace

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.case.case import Demand
from twin.case.hourly.series import HIGHEST_FACTOR
from twin.case.periods import Periods


def monthly_slices(periods: Periods, per_month: int, price_emphasis: float = 1.0) -> Periods:
    """At most about `per_month` slices for each month, alike in price and in each generator's output."""
    labels = np.zeros(len(periods), dtype=np.int64)
    features = _features(periods, price_emphasis)
    for month in periods.months:
        chosen = np.flatnonzero(periods.month == month)
        labels[chosen] = labels.max() + 1 + _split(periods, features, chosen, per_month)
    return _merge(periods, labels, periods.month)


def yearly_slices(periods: Periods, count: int) -> Periods:
    """About `count` slices of the whole year, all in month 1. Use them with `yearly_demand`."""
    return _merge(periods, _yearly_labels(periods, count), np.ones(len(periods), dtype=np.int64))


def yearly_shares(periods: Periods, count: int) -> Floats:
    """For each of the `yearly_slices`, the share of each period in its capacity factors. A row sums to 1."""
    labels = _yearly_labels(periods, count)
    shares = (labels == np.unique(labels)[:, None]) * _importance(periods)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _yearly_labels(periods: Periods, count: int) -> Ints:
    return _split(periods, _features(periods, 1.0), np.arange(len(periods)), count)


def yearly_demand(demand: Demand) -> Demand:
    """The whole year's demand, due in month 1."""
    total: dict[tuple[str, str, int], float] = defaultdict(float)
    for (consumer, chemical, _), tons in demand.items():
        total[consumer, chemical, 1] += tons
    return dict(total)


def tamed(prices: Floats) -> Floats:
    """Prices on a scale that is even among the usual ones and tames spikes, whatever the currency."""
    sizes = np.abs(prices)
    return np.arcsinh(prices / (float(np.median(sizes)) or float(sizes.mean()) or 1.0))


def _features(periods: Periods, price_emphasis: float) -> Floats:
    """The price with its spikes tamed, and each profile's mean over the sites. A load's is a share of its peak."""
    by_generator = defaultdict(list)
    for (generator, _), factors in periods.capacity_factors.items():
        by_generator[generator].append(factors)
    price = 0.4 * price_emphasis * tamed(periods.import_price_per_mwh)
    profiles = [np.mean(sites, axis=0) for sites in by_generator.values()]
    return np.column_stack([price, *(one / one.max() if one.max() > HIGHEST_FACTOR else one for one in profiles)])


def _importance(periods: Periods) -> Floats:
    price = np.abs(periods.price_per_mwh)
    return periods.weight * (price + 1e-6 * (float(price.mean()) or 1.0))


def _split(periods: Periods, features: Floats, chosen: Ints, count: int) -> Ints:
    """Label the chosen periods. Those at a negative price stand apart."""
    mass = _importance(periods)[chosen]
    mass = mass / mass.sum() + periods.weight[chosen] / periods.weight[chosen].sum()
    return like_groups(features[chosen], mass, count, periods.import_price_per_mwh[chosen] < 0)


def like_groups(points: Floats, mass: Floats, count: int, apart: Flags) -> Ints:
    """Label the points. Some stand `apart`; then the most varied group is halved, until there are `count`."""
    if len(points) <= count:
        return np.arange(len(points))

    def entry(members: Ints) -> tuple[float, int, Ints, Ints]:
        offsets = points[members] - np.average(points[members], axis=0, weights=mass[members])
        spread = mass[members] @ offsets**2
        above = offsets[:, spread.argmax()] > 0
        divisible = above.any() and not above.all()
        return -float(spread.max()) * divisible, int(members[0]), members[above], members[~above]

    groups = sorted(entry(np.flatnonzero(side)) for side in (apart, ~apart) if side.any())
    while len(groups) < count and groups[0][0] < 0:
        for half in heapq.heappop(groups)[2:]:
            heapq.heappush(groups, entry(half))
    labels = np.zeros(len(points), dtype=np.int64)
    for label, group in enumerate(groups):
        labels[np.concatenate(group[2:])] = label
    return labels


def _merge(periods: Periods, labels: Ints, month: Ints) -> Periods:
    """Capacity factors are weighted by price, so that each generator's revenue is kept exactly."""
    _, first, labels = np.unique(labels, return_index=True, return_inverse=True)
    merged, count = periods.merged(labels, _importance(periods)), len(first)
    return replace(merged, month=month[first], day=np.arange(1, count + 1), hour=np.zeros(count, dtype=np.int64))
