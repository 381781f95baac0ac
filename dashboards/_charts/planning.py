"""A plan's representative days, their trends, and a study's comparisons."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

import twin
from dashboards._charts import base
from dashboards._charts.base import Chart, Money, Trace, axis, bar, chart, measured
from dashboards._charts.operation import hour_axis, power_traces, price_trace
from dashboards._tables import on_representative_day, table

_POWER = ["available_mw", "generation_mw", "load_mw"]


def representative_day(plan: twin.Plan, month: int, day: int) -> Chart:
    grid, modes, buses = (on_representative_day(plan, name, month, day) for name in ("grid", "modes", "buses"))
    grid = grid.set_index("hour")
    power = grid.join(buses.groupby("hour")[_POWER].sum().astype(float)).fillna(0)
    times, earned = _times(grid.index), -grid["price_per_mwh"] * grid["import_mw"]
    money, domains = Money(plan.summary, earned), base.panels(1, 1, 1.5, 1, gap=0.045)
    traces = [
        *_mode_bars(plan, modes.assign(weight=1), "hour", pd.Series(1, grid.index), times, "units"),
        price_trace(plan.summary, times, grid["price_per_mwh"], "y2"),
        *power_traces(times, power, "y3"),
        bar("Electricity account", base.ACCOUNT_COLOURS["electricity"], x=times, yaxis="y4", **money.series(earned)),
    ]
    return chart(
        plan.summary,
        traces,
        580,
        xaxis=hour_axis(times, "Hour beginning", "y4"),
        yaxis=axis("Units in mode", domain=domains[0], dtick=max(1, _plant_units(plan) // 4), rangemode="tozero"),
        yaxis2=axis(f"Price ({base.price_unit(plan.summary)})", domain=domains[1], rangemode="tozero"),
        yaxis3=axis("Power (MW)", domain=domains[2]),
        yaxis4=axis(f"Earned ({money.unit}/h)", domain=domains[3]),
        barmode="relative",
        bargap=0.08,
        hoversubplots="axis",
    )


def trends(plan: twin.Plan, by: str) -> Chart:
    """The mean price, and the share of units in each mode, by "month" or by "hour" of the day."""
    grid = table(plan, "grid")
    hours = grid.groupby(by)["weight"].sum()
    price = (grid["price_per_mwh"] * grid["weight"]).groupby(grid[by]).sum() / hours
    names = base.month_names(hours.index) if by == "month" else _times(hours.index)
    unit_hours = hours * max(_plant_units(plan), 1) / 100
    traces = [
        *_mode_bars(plan, table(plan, "modes"), by, unit_hours, names, "%"),
        price_trace(plan.summary, names, price, "y2"),
    ]
    upper, lower = base.panels(3, 2, gap=0.08)
    return chart(
        plan.summary,
        traces,
        360,
        xaxis=hour_axis(names, "Month", "y2", 1) if by == "month" else hour_axis(names, "Hour beginning", "y2", 4),
        yaxis=axis("Time in mode (%)", domain=upper, range=[0, 100]),
        yaxis2=axis(f"Mean ({base.price_unit(plan.summary)})", domain=lower, rangemode="tozero"),
        barmode="relative",
        bargap=0.12,
        hoversubplots="axis",
    )


def comparisons(study: twin.Study) -> Chart:
    """The profit that each simpler or centralised design gives up."""
    others = study.table[study.table["kind"] != "plan"]
    others = others.assign(central=others["kind"] == "centralised").sort_values(["central", "given_up"])
    names = [
        f"All at {row['site']}" if row["central"] else f"{row['kind']} model's design"
        for row in others.to_dict("records")
    ]
    money = Money(study.summary, others["given_up"])
    reach = [0.0, *money.scaled(others["given_up"])]
    colours = [base.HINDSIGHT if central else base.ESTIMATE for central in others["central"]]
    labels: dict[str, Any] = {"text": money.written(others["given_up"]), "textposition": "outside", "cliponaxis": False}
    bars = bar("Given up", colours, x=money.scaled(others["given_up"]), y=list(range(len(names))), **labels)
    return chart(
        study.summary,
        [bars | {"orientation": "h"}],
        max(200, 70 + 32 * len(names)),
        xaxis=axis(f"Profit given up ({money.unit} a year)", range=[min(0, 1.3 * min(reach)), 1.25 * max(reach) or 1]),
        yaxis=base.rows(names),
        hovermode=False,
    )


def _mode_bars(
    plan: twin.Plan, modes: pd.DataFrame, by: str, divisor: pd.Series, names: Sequence[str], unit: str
) -> list[Trace]:
    traces = []
    for mode, colour in base.mode_colours(plan.case).items():
        if len(own := modes[modes["mode"] == mode]):
            amounts = (own["units"] * own["weight"]).groupby(own[by]).sum() / divisor
            traces.append(bar(mode, colour, x=list(names), **measured(amounts, unit, 0)))
    return traces


def _plant_units(plan: twin.Plan) -> int:
    return sum(plan.design.total(plant) for plant in plan.case.spec.plants)


def _times(hours: pd.Index) -> list[str]:
    return [f"{hour:02d}:00" for hour in hours]
