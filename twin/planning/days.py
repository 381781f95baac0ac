"""Representative days (section 4.1)."""

from collections.abc import Sequence

import numpy as np
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from twin.arrays import Floats, Ints
from twin.case.hourly.history import History
from twin.case.periods import DAYS_IN_MONTH, Periods
from twin.model.slices import tamed

DAYS_METHODS = ("duration", "kmeans")


def cluster_labels(points: Floats, count: int) -> Ints:
    """K-means that gives the same answer on every run. Clusters are numbered by their first member."""
    count = min(count, len(np.unique(points, axis=0)))
    with threadpool_limits(1):
        labels = KMeans(count, n_init=5, random_state=0).fit_predict(points)
    order = list(dict.fromkeys(labels.tolist()))
    return np.array([order.index(label) for label in labels])


def representative_days(years: Sequence[History], per_month: int, method: str) -> Periods:
    """Choose `per_month` days for each month, with weights that sum to a year of 365 days.

    `kmeans` is the paper's: cluster centres, which average spikes away. `duration` keeps the centres' order of hours
    but restores each month's true spread of prices and output, and what each generator earns.
    """
    keys = list(years[0].capacity_factors)
    months, days = _whole_days(years, keys)
    parts, month_of, day_of, weight_of = [], [], [], []
    for month, length in DAYS_IN_MONTH.items():
        real = days[months == month]
        labels = cluster_labels(_features(real, method), per_month)
        centres = np.array([real[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
        weights = np.repeat(np.bincount(labels) * length / len(real), 24)
        hours = centres.reshape(len(weights), -1)
        parts.append(hours if method == "kmeans" else _restore(hours, weights, real.reshape(-1, hours.shape[1])))
        month_of.append(np.full(len(weights), month))
        day_of.append(np.repeat(np.arange(1, len(centres) + 1), 24))
        weight_of.append(weights)
    values = np.vstack(parts)
    return Periods(
        month=np.concatenate(month_of),
        day=np.concatenate(day_of),
        hour=np.arange(len(values)) % 24,
        weight=np.concatenate(weight_of),
        price_per_mwh=values[:, 0].copy(),
        capacity_factors={key: values[:, k].copy() for k, key in enumerate(keys, start=1)},
    )


def _whole_days(years: Sequence[History], keys: list[tuple[str, str]]) -> tuple[Ints, Floats]:
    """Each day's month, and its values by day, clock hour and series, the price first."""
    months = [year.by_day(year.time.month.to_numpy(float))[:, 12] for year in years]
    days = [
        year.by_day(np.column_stack([year.price_per_mwh, *(year.capacity_factors[key] for key in keys)]))
        for year in years
    ]
    return np.concatenate(months).astype(np.int64), np.concatenate(days)


def _features(days: Floats, method: str) -> Floats:
    """Every series normalised. For `duration`, the price is tamed and counts half as much as all output together."""
    series = days.copy()
    if method == "duration":
        series[:, :, 0] = tamed(days[:, :, 0])
    spread = series.std(axis=(0, 1))
    series /= np.where(spread > 1e-9 * np.abs(series).max(axis=(0, 1)), spread, np.inf)
    if method == "duration":
        series[:, :, 0] *= np.sqrt(max(days.shape[2] - 1, 2) / 2)
    return series.reshape(len(days), -1)


def _restore(hours: Floats, weights: Floats, real: Floats) -> Floats:
    restored = np.column_stack([_on_duration_curve(hours[:, k], weights, real[:, k]) for k in range(real.shape[1])])
    for k in range(1, real.shape[1]):
        restored[:, k] = _with_true_revenue(restored[:, k], restored[:, 0], weights, real[:, k], real[:, 0])
    return restored


def _on_duration_curve(values: Floats, weights: Floats, real: Floats) -> Floats:
    """Give each hour the mean of the real values that have its rank."""
    order = np.argsort(values, kind="stable")
    edges = np.concatenate([[0], np.cumsum(weights[order])]) * len(real) / weights.sum()
    totals = np.interp(edges, np.arange(len(real) + 1), np.concatenate([[0], np.cumsum(np.sort(real))]))
    result = np.empty(len(values))
    result[order] = np.diff(totals) / np.diff(edges)
    return np.clip(result, real.min(), real.max())


def _with_true_revenue(factors: Floats, price: Floats, weights: Floats, real: Floats, real_price: Floats) -> Floats:
    """Tilt capacity factors along the price until both their mean and their revenue are the real ones.

    Hours at zero or at the top output do not move, so night stays dark. A generator stops at a negative price.
    """
    paid = np.maximum(real_price, 0)
    scale = max(float(paid.std()), 1e-9 * float(paid.max())) or 1.0
    basis = np.vstack([np.ones(len(price)), np.maximum(price, 0) / scale])
    target, shares = np.array([real.mean(), np.mean(real * paid) / scale]), weights / weights.sum()
    for _ in range(30):
        freedom = factors * (real.max() - factors)
        miss = target - basis @ (shares * factors)
        if np.abs(miss).max() < 1e-7:
            break
        tilt = np.linalg.lstsq((basis * shares * freedom) @ basis.T, miss, rcond=1e-9)[0]
        factors = np.clip(factors + freedom * np.clip(tilt @ basis, -0.8, 0.8), 0, real.max())
    return factors
