"""The price of power, and what each plant can pay for it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import twin
from dashboards._charts import base
from dashboards._charts.base import Trace, axis, line
from dashboards._tables import during

_OUTLIER = 3
"""The axis ends at this multiple of the median break-even, or at the highest market price if that is higher.

A plant that is held in its mode may have a break-even of any size, which would flatten the other lines.
"""
_ROOM_BELOW = 0.1
"""The axis goes at most this share of its top below the prices. A peak charge can put a break-even far lower."""
_LEAST_AXIS_SHARE = 0.05
"""Off-grid, the axis reaches at least this share of a MWh's sales, so that the scheduler's tie-breaks draw as zero."""


def price_plot(
    run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex, times: list[str]
) -> tuple[dict[str, Any], list[Trace]] | None:
    """The axis and the traces. Off-grid, a MWh's marginal value stands in for the price, if the run has one.

    A plant at several sites has the mean of theirs.
    """
    is_traded, plants = not run.case.spec.grid.is_off_grid, during(run, "break_even", hours)
    if is_traded:
        prices, label, column = during(run, "grid", hours)["price_per_mwh"], "Price", "break_even_per_mwh"
    else:
        values, label, column = during(run, "marginal_values", hours), "Value of power", "value_per_mwh"
        prices = values[values["kind"] == "power"].groupby("time")["value"].mean()
    if prices.isna().all():
        return None
    traces = [_steps(label, base.PRICE, times, prices, run)]
    colours, shown = base.series_colours(run.case.spec.plants), [prices]
    for name, rows in plants.dropna(subset=column).groupby("plant", sort=False):
        shown.append(even := rows.groupby("time")[column].mean().reindex(hours))
        traces.append(_steps(f"Break-even of {name}", colours[str(name)], times, even, run, dash="dash", width=1.5))
    every = pd.concat(shown)
    most = max(prices.abs().max() if is_traded else 0, *(_OUTLIER * series.abs().median() for series in shown))
    lowest = min(prices.min(), *(series.median() for series in shown), 0) - _ROOM_BELOW * most
    limits = {"range": (1.05 * np.clip([min(every.min(), 0), every.max()], lowest, most)).tolist()}
    scale: dict[str, Any] = (
        limits if most and not every.dropna().between(lowest, most).all() else {"rangemode": "tozero"}
    )
    if not is_traded and every.abs().max() < (least := _least_axis_top(run.case)):
        scale = {"range": [min(every.min(), 0) - 0.05 * least, least]}
    return axis(f"{label.split()[0]} ({base.price_unit(run.summary)})", **scale), traces


def _least_axis_top(case: twin.Case) -> float:
    """A share of the most that any plant's product sells for, for each MWh that it takes."""
    sales_per_mwh = (
        1000 * case.spec.chemicals[plant.base_chemical].price_per_ton / mode.kwh_per_ton
        for plant in case.spec.plants.values()
        for mode in plant.modes.values()
        if mode.kwh_per_ton
    )
    return _LEAST_AXIS_SHARE * max(sales_per_mwh, default=0.0)


def _steps(name: str, colour: str, times: list[str], prices: pd.Series, run: Any, **style: Any) -> Trace:
    """An hour of a safe schedule has no value, and leaves a gap."""
    values = base.priced(prices.fillna(0), run.summary)
    values["y"] = [y if is_known else None for y, is_known in zip(values["y"], prices.notna(), strict=True)]
    return line(name, colour, shape="hvh", x=times, **style, **values)
