"""What the scenarios of a sweep or a risk study add up to."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

TAIL = 0.1
"""The share of worst outcomes that CVaR averages."""


def break_even(points: Sequence[tuple[float, float]], target: float) -> float | None:
    """The lowest value at which profit meets `target`, on straight lines between (value, profit) points.

    None if the points do not reach it: nothing is extrapolated.
    """
    for (left, before), (right, after) in pairwise(sorted(points)):
        if min(before, after) <= target <= max(before, after):
            return left if before == target else left + (right - left) * (target - before) / (after - before)
    return None


def cvar(profits: Sequence[float]) -> float:
    """The mean of the worst tenth of equally likely profits. The sample on the tenth's edge counts in part."""
    share = np.clip(TAIL * len(profits) - np.arange(len(profits)), 0, 1)
    return float(np.average(np.sort(profits), weights=share))


def risk_figures(profits: Mapping[str, float], by_month: Mapping[str, Mapping[int, float]]) -> dict[str, Any]:
    """The distribution of profit over samples, which are keyed by name. P10 is the low end."""
    if not profits:
        return dict.fromkeys(("mean", "p10", "p50", "p90", "cvar", "chance_of_loss", "worst_month"))
    values = list(profits.values())
    profit, name, month = min((profit, name, month) for name in profits for month, profit in by_month[name].items())
    return {
        "mean": float(np.mean(values)),
        **{f"p{share}": float(np.percentile(values, share)) for share in (10, 50, 90)},
        "cvar": cvar(values),
        "chance_of_loss": sum(value < 0 for value in values) / len(values),
        "worst_month": {"scenario": name, "month": month, "profit": profit},
    }
