"""The price duration curve."""

from __future__ import annotations

import numpy as np
import pandas as pd

import twin
from dashboards._charts import base
from dashboards._charts.base import Chart, Trace, axis, chart, line
from dashboards._tables import table
from dashboards._words import MINUS, span
from twin.amounts import MOST_DECIMALS, amount

_SHARES = np.unique(np.concatenate([np.linspace(0, 1, 401), np.linspace(0, 0.02, 177), np.linspace(0.99, 1, 45)]))
"""Where the curves are read: at every hour of the spikes, and sparsely on the plateau."""


def duration_curve(replay: twin.Replay) -> Chart:
    """The axis is linear near zero and logarithmic beyond, so that spikes, plateau and negative hours all show."""
    if replay.case.spec.grid.is_off_grid:
        raise twin.InputError(f"{replay.path}: its case is off-grid, so it has no prices.")
    grid, planned = table(replay, "grid"), table(replay, "plan_prices")
    hours = grid["time"].dt.month.value_counts()
    planned = planned[planned["month"].isin(hours.index)]
    weights = planned["weight"] * planned["month"].map(hours / planned.groupby("month")["weight"].sum())
    real = _exceeded(grid["price_per_mwh"], pd.Series(1.0, grid.index))
    modelled = _exceeded(planned["price_per_mwh"], weights)
    knee, unit = _knee(real), base.price_unit(replay.summary)

    def curve(prices: np.ndarray) -> Trace:
        words = [f"{_written(price)} {unit}" for price in prices]
        heights = np.arcsinh(prices / knee).round(4).tolist()
        return {
            "x": (100 * _SHARES).round(3).tolist(),
            "y": heights,
            "hovertext": words,
            "hovertemplate": "%{hovertext}",
        }

    ticks = _ticks(knee, float(np.abs([real, modelled]).max()))
    traces = [
        line(f"Real hours, {span(replay.summary)}", base.REALISED, **curve(real)),
        line("Representative days", base.ESTIMATE, dash="dash", **curve(modelled)),
    ]
    heights = {"tickvals": np.arcsinh(np.array(ticks) / knee).tolist(), "ticktext": [_written(tick) for tick in ticks]}
    return chart(
        replay.summary,
        traces,
        340,
        xaxis=axis("Hours at or above the price (%)", range=[-1, 101], zeroline=False, showgrid=False),
        yaxis=axis(f"Price ({unit}, compressed scale)", rangemode="tozero", **heights),
    )


def _exceeded(prices: pd.Series, weights: pd.Series) -> np.ndarray:
    """The price that each of `_SHARES` of the hours reaches."""
    order = np.argsort(-prices.to_numpy())
    shares = weights.to_numpy()[order].cumsum() / weights.sum()
    return np.asarray(prices.to_numpy()[order][np.searchsorted(shares, _SHARES).clip(max=len(order) - 1)])


def _knee(prices: np.ndarray) -> float:
    """Where the axis turns logarithmic: at the usual price, unless most hours are next to free."""
    sizes = np.abs(prices)
    return float(max(np.median(sizes), np.quantile(sizes, 0.75) / 20) or sizes.max() or 1)


def _written(price: float) -> str:
    return amount(price, digits=3).replace("-", MINUS)


def _ticks(knee: float, largest: float) -> list[float]:
    digits = (1, 2, 5) if largest < 100 * knee else (1, 3)
    powers = range(-MOST_DECIMALS, 18)
    sizes = [size for power in powers for digit in digits if knee / 2.5 <= (size := digit * 10.0**power) <= 3 * largest]
    return sorted([0, *sizes, *(-size for size in sizes)])
