"""One day of a replay or a dispatch, and the calendar of days."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import twin
from dashboards._charts import base
from dashboards._charts.base import Chart, Money, Trace, axis, bar, chart, line, measured, text
from dashboards._tables import clock, during, table

_MOST_IN_TOOLTIP = 24
_ROW = 0.84
"""The share of a unit's row that its top rate fills."""


def day(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex, marked: int | None = None) -> Chart:
    """Each unit's mode and rate, over the price and the power balance. `marked` is an hour's position."""
    units, grid, times = during(run, "units", hours), during(run, "grid", hours), clock(hours)
    plants = dict(zip(units["unit"], units["plant"], strict=True))
    tops = {
        unit: max(mode.max_tons_per_hour for mode in run.case.spec.plants[plant].modes.values())
        for unit, plant in plants.items()
    }
    row_pixels = 40 if len(tops) <= 8 else 18
    heights = (max(row_pixels * len(tops), 40), 110, 190)
    top, middle, bottom = base.panels(*heights, gap=24 / sum(heights))
    names = [text(unit) + (f"<br>0 to {rate:g} t/h" if row_pixels > 30 else "") for unit, rate in tops.items()]
    ticks = {"tickvals": [_ROW / 2 - row for row in range(len(tops))], "ticktext": names, "ticklabelstandoff": 6}
    traces = [
        *_unit_rows(run.case, units, tops, dict(zip(hours, times, strict=True))),
        price_trace(run.summary, times, grid["price_per_mwh"], "y2"),
        *power_traces(times, grid, "y3"),
    ]
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": base.INK, "width": 1, "dash": "dot"}}
    return chart(
        run.summary,
        traces,
        sum(heights) + 140,
        xaxis=hour_axis(times, f"Hour beginning ({text(run.summary['timezone'])})", "y3"),
        yaxis=axis(
            "" if row_pixels > 30 else "Rate (0 to the top t/h)",
            domain=top,
            range=[1 - max(len(tops), 1), _ROW],
            showgrid=False,
            zeroline=False,
            **ticks,
        ),
        yaxis2=axis(f"Price ({base.price_unit(run.summary)})", domain=middle, rangemode="tozero"),
        yaxis3=axis("Power (MW)", domain=bottom),
        barmode="overlay",
        bargap=0.08,
        shapes=[] if marked is None else [band | {"x0": marked - 0.5, "x1": marked + 0.5}],
    )


def _unit_rows(
    case: twin.Case, units: pd.DataFrame, tops: Mapping[str, float], times: Mapping[Any, str]
) -> list[Trace]:
    """A cell for each unit and hour in its mode's colour: solid as high as its rate, and tinted above."""
    rows = {unit: -row for row, unit in enumerate(tops)}
    cells = list(units[["time", "unit", "mode", "tons_per_hour", "power_mw", "out"]].itertuples(index=False, name=None))
    kinds = [(mode, colour, False) for mode, colour in base.mode_colours(case).items()]
    traces, plants = [], case.spec.plants.values()
    for name, colour, is_out in [*kinds, ("Out of service", base.INK, True)]:
        own = [cell for cell in cells if cell[5] == is_out and (is_out or cell[2] == name)]
        is_idle = is_out or not any(mode.reaction for plant in plants if (mode := plant.modes.get(name)))
        filled = [
            (times[time], rows[unit], 1 if is_idle else rate / (tops[unit] or 1)) for time, unit, _, rate, *_ in own
        ]
        rest = [(time, row, 1) for time, row, share in filled if share < 0.999]
        for bars, fill in ((rest, base.faded(colour, 0.22)), (filled, colour)):
            if bars:
                x, bases, shares = map(list, zip(*bars, strict=True))
                heights, legend = (
                    [_ROW * share for share in shares],
                    {"legendgroup": name, "showlegend": bars is filled},
                )
                traces.append(bar(name, fill, x=x, base=bases, y=heights, hoverinfo="skip", **legend))
    by_hour: dict[str, list[str]] = {}
    for time, unit, mode, rate, power, is_out in cells:
        doing = "out of service" if is_out else f"{text(mode)}, {rate:.3g} t/h, {power:.2f} MW"
        by_hour.setdefault(times[time], []).append(f"{text(unit)}: {doing}")
    words = [
        "<br>".join(lines[:_MOST_IN_TOOLTIP] + ["…"] * (len(lines) > _MOST_IN_TOOLTIP)) for lines in by_hour.values()
    ]
    tooltips = {"hovertext": words, "hovertemplate": "%{hovertext}<extra></extra>", "opacity": 0, "showlegend": False}
    return [*traces, base.dots("Units", base.PAPER, x=list(by_hour), y=[0] * len(by_hour)) | tooltips]


def hour_axis(times: list[str], title: str, anchor: str, every: int = 2) -> dict[str, Any]:
    order = {"categoryorder": "array", "categoryarray": times, "range": [-0.5, len(times) - 0.5]}
    return base.categories(title, anchor=anchor, dtick=every, tickangle=0, **order)


def price_trace(summary: Mapping[str, Any], times: list[str], prices: pd.Series, yaxis: str) -> Trace:
    return line("Price", base.PRICE, shape="hvh", x=times, yaxis=yaxis, **base.priced(prices, summary))


def power_traces(times: list[str], power: pd.DataFrame, yaxis: str) -> list[Trace]:
    place: dict[str, Any] = {"x": times, "yaxis": yaxis}
    steps: dict[str, Any] = {"shape": "hvh", **place}
    traces = [
        bar("Grid import (+) or export", base.faded(base.GRID, 0.7), **place, **measured(power["import_mw"], "MW")),
        line("Generation", base.GENERATION, **steps, **measured(power["generation_mw"], "MW")),
        line("Load", base.LOAD, **steps, **measured(power["load_mw"], "MW")),
    ]
    if (power["available_mw"] - power["generation_mw"]).max() > 0.01:
        available = measured(power["available_mw"], "MW")
        traces.append(line("Available", base.GENERATION, dash="dot", width=1.5, **steps, **available))
    return traces


def forecast(replay: twin.Replay, hours: pd.DatetimeIndex) -> Chart:
    grid, times, unit = during(replay, "grid", hours), clock(hours), base.price_unit(replay.summary)
    traces = []
    for name, column, colour, measure, yaxis in (
        ("Price", "price_per_mwh", base.PRICE, partial(base.priced, summary=replay.summary), "y"),
        ("Available power", "available_mw", base.GENERATION, partial(measured, unit="MW"), "y2"),
    ):
        steps: dict[str, Any] = {"x": times, "shape": "hvh", "yaxis": yaxis}
        expected = measure(grid[f"forecast_{column}"])
        traces.append(line(name, colour, **steps, **measure(grid[column])))
        traces.append(line("Forecast", base.INK, dash="dot", width=1.5, showlegend=yaxis == "y2", **steps, **expected))
    upper, lower = base.panels(1, 1, gap=0.08)
    return chart(
        replay.summary,
        traces,
        330,
        xaxis=hour_axis(times, "Hour beginning", "y2", every=4),
        yaxis=axis(f"Price ({unit})", domain=upper, rangemode="tozero"),
        yaxis2=axis("Available (MW)", domain=lower, rangemode="tozero"),
        hoversubplots="axis",
    )


def calendar(replay: twin.Replay) -> Chart:
    """A cell for each day, by how far its profit lay from the estimate. The rarest days share the scale's ends."""
    days = table(replay, "days")
    ahead, dates = days["profit"] - days["estimate"], pd.DatetimeIndex(days["date"])
    limit = max(float(ahead.abs().quantile(0.95)), 1.0)
    money, months = Money(replay.summary, [limit]), range(1, 13)
    cells = (dates.month - 1, dates.day - 1)

    def laid_out(values: Any) -> list[list[Any]]:
        sheet = np.full((len(months), 31), None)
        sheet[cells] = list(values)
        return list(sheet.tolist())

    written = zip(days["date"], money.written(days["profit"]), money.written(ahead, signed=True), strict=True)
    sheet = {
        "type": "heatmap",
        "x": list(range(1, 32)),
        "z": laid_out(money.scaled(ahead)),
        "customdata": laid_out(days["date"]),
        "hovertext": laid_out(f"{date}<br>Profit {profit}<br>{gap} on the estimate" for date, profit, gap in written),
        "hoverinfo": "text",
        "hoverongaps": False,
        "xgap": 2,
        "ygap": 2,
        "colorscale": base.LOSS_TO_GAIN,
        "zmin": -money.scaled([limit])[0],
        "zmax": money.scaled([limit])[0],
        "colorbar": base.colour_scale(f"Profit less estimate ({money.unit})"),
    }
    troubled = dates[days["fallback"].to_numpy()]
    marks: dict[str, Any] = {"x": troubled.day.tolist(), "y": (troubled.month - 1).tolist(), "hoverinfo": "skip"}
    return chart(
        replay.summary,
        [sheet, *([base.dots("Fallback day", base.INK, "x", showlegend=True, **marks)] if len(troubled) else [])],
        330,
        xaxis=axis("Day of the month", showgrid=False, zeroline=False, range=[0.5, 31.5], tick0=1, dtick=2, ticks=""),
        yaxis=base.rows(base.month_names(months), ticks=""),
        hovermode="closest",
    )


def with_day_marked(sheet: Chart, date: str) -> Chart:
    """A calendar with a frame around `date`."""
    row, column = int(date[5:7]) - 1, int(date[8:])
    frame = {"x0": column - 0.5, "x1": column + 0.5, "y0": row - 0.5, "y1": row + 0.5}
    shapes = [{"type": "rect", "line": {"color": base.INK, "width": 2}, **frame}]
    return {**sheet, "layout": {**sheet["layout"], "shapes": shapes}}
