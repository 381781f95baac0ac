"""A day or a week of a replay or a dispatch, and the calendar of days."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import twin
from dashboards._charts import base, units
from dashboards._charts.base import Chart, Money, Trace, axis, bar, chart, dots, line, measured, text
from dashboards._charts.break_even import price_plot
from dashboards._power import balance
from dashboards._stores import Store, stores_of
from dashboards._tables import clock, during, table
from dashboards._windows import windows_of
from dashboards._words import power, price

_GAP_PIXELS = 22
_NOTICEABLE_MW = 0.01
_POINTER: Trace = {
    "text": "\N{BLACK DOWN-POINTING TRIANGLE}",
    "textposition": "outside",
    "textfont": {"color": base.LOSS},
    "constraintext": "none",
    "cliponaxis": False,
}
"""This marker points at a bar that may be too low to see."""


class Panel(NamedTuple):
    """One of the plots that share an axis of time."""

    axis: dict[str, Any]
    height: float
    traces: Sequence[Trace]


def stack(panels: Sequence[Panel]) -> tuple[list[Trace], dict[str, Any], str]:
    """The traces, the vertical axes, and the name of the lowest of them."""
    heights, names = [panel.height for panel in panels], ["y", *(f"y{n + 1}" for n in range(1, len(panels)))]
    domains = base.panels(*heights, gap=_GAP_PIXELS / (sum(heights) + _GAP_PIXELS * len(heights)))
    placed = list(zip(panels, names, domains, strict=True))
    traces = [trace | {"yaxis": name} for panel, name, _ in placed for trace in panel.traces]
    return traces, {f"yaxis{name[1:]}": panel.axis | {"domain": domain} for panel, name, domain in placed}, names[-1]


def height_of(panels: Sequence[Panel]) -> int:
    """The figure's height in pixels, including the legend and the axis of time."""
    return round(sum(panel.height + _GAP_PIXELS for panel in panels)) + 90


def day(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex, marked: int | None = None) -> Chart:
    """The units' modes and rates, over the price, the power balance and the stores. `marked` is an hour's position."""
    times, title = clock(hours), f"Hour beginning ({text(run.summary['timezone'])})"
    return _hours(run, hours, times, partial(hour_axis, times, title), None if marked is None else (marked, marked))


def week(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex, marked: str | None = None) -> Chart:
    """The same over several days. `marked` is one of their dates."""
    dates = np.array(hours.strftime("%Y-%m-%d"))
    days = {date: np.flatnonzero(dates == date) for date in dict.fromkeys(dates)}
    times = [f"{date} {time}" for date, positions in days.items() for time in clock(hours[positions])]
    ticks = {
        "tickvals": [times[positions[0]] for positions in days.values()],
        "ticktext": [f"{hours[positions[0]]:%a %d %b}" for positions in days.values()],
        "showgrid": True,
    }
    title = f"Day beginning ({text(run.summary['timezone'])})"
    frame = (int(days[marked][0]), int(days[marked][-1])) if marked else None
    return _hours(run, hours, times, lambda anchor: hour_axis(times, title, anchor) | ticks, frame, bargap=0)


def _hours(
    run: twin.Replay | twin.Dispatch,
    hours: pd.DatetimeIndex,
    times: list[str],
    across: Callable[[str], dict[str, Any]],
    frame: tuple[int, int] | None,
    bargap: float = 0.08,
) -> Chart:
    panels = [
        Panel(*units.row_axis(units.rows_of(run)), units.traces(run, hours, times)),
        *([Panel(prices[0], 120, prices[1])] if (prices := price_plot(run, hours, times)) else []),
        *_power_panels(run, hours, times),
        *(_store_panel(store, hours, times) for store in stores_of(run)),
    ]
    traces, axes, lowest = stack(panels)
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": base.INK, "width": 1, "dash": "dot"}}
    shapes = [band | {"x0": frame[0] - 0.5, "x1": frame[1] + 0.5}] if frame else []
    layout = {"xaxis": across(lowest), "barmode": "overlay", "bargap": bargap, "shapes": shapes, **axes}
    return chart(run.summary, traces, height_of(panels), **layout)


def hour_axis(times: list[str], title: str, anchor: str, every: int = 2) -> dict[str, Any]:
    order = {"categoryorder": "array", "categoryarray": times, "range": [-0.5, len(times) - 0.5]}
    return base.categories(title, anchor=anchor, dtick=every, tickangle=0, **order)


def price_panels(run: twin.Plan, times: list[str], prices: pd.Series) -> Iterator[Panel]:
    """The panel of the market's price. An off-grid site has none."""
    if not run.case.spec.grid.is_off_grid:
        trace = line("Price", base.PRICE, shape="hvh", x=times, **base.priced(prices, run.summary))
        yield Panel(axis(f"Price ({base.price_unit(run.summary)})", rangemode="tozero"), 90, [trace])


def exchange_bars(times: list[str], import_mw: pd.Series) -> Trace:
    return bar("Grid import (+) or export", base.faded(base.GRID, 0.7), x=times, **measured(import_mw, "MW"))


def steps(name: str, colour: str, times: list[str], mw: pd.Series, **style: Any) -> Trace:
    """Power that holds for each hour."""
    return line(name, colour, shape="hvh", x=times, **style, **measured(mw, "MW"))


def generation_lines(name: str, times: list[str], grid: pd.DataFrame) -> Iterator[Trace]:
    yield steps(name, base.GENERATION, times, grid["generation_mw"])
    if (grid["available_mw"] - grid["generation_mw"]).max() > _NOTICEABLE_MW:
        yield steps("Available", base.GENERATION, times, grid["available_mw"], dash="dot", width=1.5)


def has_renewables(run: twin.Plan | twin.Replay | twin.Dispatch) -> bool:
    return any(run.design.total(name) for name, generator in run.case.spec.generators.items() if not generator.fuel)


def _power_panels(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex, times: list[str]) -> Iterator[Panel]:
    """The exchange with the grid has a panel of its own where limits, peaks, contracts or batteries are beside it."""
    grid, is_traded, bars = balance(run, hours), not run.case.spec.grid.is_off_grid, []
    if outputs := [store.output_mw[hours] for store in stores_of(run) if store.output_mw is not None]:
        output = measured(np.sum(outputs, axis=0), "MW")
        bars.append(bar("Battery output", base.faded(base.BATTERY, 0.8), x=times, **output))
    exchange = [exchange_bars(times, grid["import_mw"])] * is_traded
    marks = [*_grid_marks(run, grid, times), *_window_marks(run, hours, times)] if is_traded else []
    is_apart = bool(exchange and (bars or marks))
    traces = [*(bars if is_apart else bars + exchange), *_supply_and_load(run, grid, times)]
    yield Panel(axis("Power (MW)", rangemode="tozero"), 150, traces)
    if is_apart:
        yield Panel(axis("Grid (MW)"), 120, [*exchange, *marks])


def _supply_and_load(run: twin.Replay | twin.Dispatch, grid: pd.DataFrame, times: list[str]) -> Iterator[Trace]:
    """The load is all that was served, and shed load stands on top of it."""
    if has_renewables(run):
        yield from generation_lines("Renewables" if "engine_mw" in grid else "Generation", times, grid)
    if "engine_mw" in grid:
        yield steps("Engines", base.ENGINE, times, grid["engine_mw"])
    yield steps("Load", base.LOAD, times, grid["load_mw"])
    for column, name, dash in (("other_load_mw", "Other loads", "dot"), ("tank_mw", "Compressors", "dashdot")):
        if column in grid and grid[column].any():
            yield steps(f"{name}' part", base.LOAD, times, grid[column], dash=dash, width=1.2)
    if "lost_load_mw" in grid and (is_shed := grid["lost_load_mw"].to_numpy() > 0).any():
        shed, served = grid["lost_load_mw"][is_shed], grid["load_mw"][is_shed]
        at: Trace = {"x": np.array(times)[is_shed].tolist(), "base": served.tolist(), "y": shed.tolist()}
        yield bar(
            "Shed load", base.LOSS, **at, **_POINTER, hovertext=list(map(power, shed)), hovertemplate="%{hovertext}"
        )


def _grid_marks(run: twin.Replay | twin.Dispatch, grid: pd.DataFrame, times: list[str]) -> Iterator[Trace]:
    """The connection's limits, the contracts' output, the month's peak so far, and the system's peak."""
    connection, tariff = run.case.spec.grid, run.case.spec.market.tariff
    if any(map(run.design.total, run.case.spec.contracts)):
        yield steps("Contracts' output", base.CONTRACT, times, grid["contracted_mw"])
    limits = [
        sign * kw / 1000 for sign, kw in ((1, connection.import_limit_kw), (-1, connection.export_limit_kw)) if kw
    ]
    for mw in limits:
        style: Trace = {"dash": "dash", "width": 1.2, "legendgroup": "limit", "showlegend": mw == limits[0]}
        yield line("Grid limit", base.MUTED, x=times, **style, **measured([mw] * len(times), "MW"))
    if tariff and (tariff.monthly_peak_per_kw or tariff.yearly_peak_per_kw):
        yield steps("Month's peak so far", base.LOSS, times, grid["month_peak_mw"], width=1.5)
    for column, name, colour, symbol, size in (
        ("likely_peak", "Peak warning", base.ESTIMATE, "triangle-down", 13),
        ("system_peak", "System's peak", base.LOSS, "star", 16),
    ):
        if column in grid and (flags := grid[column].to_numpy(bool)).any():
            at = measured(grid["import_mw"][flags], "MW") | {"x": np.array(times)[flags].tolist(), "cliponaxis": False}
            yield dots(name, colour, symbol, size, **at)


def _window_marks(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex, times: list[str]) -> Iterator[Trace]:
    """Each peak window shades its hours. Only a replay holds the month's earlier ones, and so its peak so far."""
    for window in windows_of(run):
        so_far = window.peak_so_far().reindex(hours)
        if (inside := so_far.notna().to_numpy()).any():
            top = max(during(run, "grid", hours)["import_mw"].abs().max(), so_far.max()) or 1.0
            at: Trace = {"x": np.array(times)[inside].tolist(), "y": [1.08 * top] * int(inside.sum()), "width": 1}
            words = [
                text(price(window.per_kw, run.summary["currency"], "kW"))
                + f", on {power(mw)} so far this month" * isinstance(run, twin.Replay)
                for mw in so_far[inside]
            ]
            yield bar(window.name, base.faded(base.WINDOW, 0.25), **at, hovertext=words, hovertemplate="%{hovertext}")


def _store_panel(store: Store, hours: pd.DatetimeIndex, times: list[str]) -> Panel:
    """The axis ends where the store is full, so that days compare."""
    colour = base.STOCK if store.output_mw is None else base.BATTERY
    area: Trace = {"fill": "tozeroy", "fillcolor": base.faded(colour, 0.18), "showlegend": False, "x": times}
    level = line(f"{store.name} stored", colour, **area, **measured(store.level[hours], store.unit))
    scale: dict[str, Any] = {"rangemode": "tozero"}
    if store.room:
        scale = {"range": [0, 1.04 * store.room], "tickvals": [0, store.room / 2, store.room], "tickformat": ",.3~r"}
    return Panel(axis(f"{text(store.name)}<br>stored ({store.unit})", **scale), 75, [level])


def forecast(replay: twin.Replay, hours: pd.DatetimeIndex) -> Chart:
    grid, times, unit = balance(replay, hours), clock(hours), base.price_unit(replay.summary)
    panels: list[Panel] = []
    for name, title, column, colour, measure, is_shown in (
        (
            "Price",
            f"Price ({unit})",
            "price_per_mwh",
            base.PRICE,
            partial(base.priced, summary=replay.summary),
            not replay.case.spec.grid.is_off_grid,
        ),
        (
            "Available power",
            "Available (MW)",
            "available_mw",
            base.GENERATION,
            partial(measured, unit="MW"),
            has_renewables(replay) or replay.case.spec.grid.is_off_grid,
        ),
    ):
        if is_shown:
            hourly: Trace = {"x": times, "shape": "hvh"}
            expected: Trace = measure(grid[f"forecast_{column}"]) | {"showlegend": not panels}
            traces = [
                line(name, colour, **hourly, **measure(grid[column])),
                line("Forecast", base.INK, dash="dot", width=1.5, **hourly, **expected),
            ]
            panels.append(Panel(axis(title, rangemode="tozero"), 100, traces))
    traces, axes, lowest = stack(panels)
    xaxis = hour_axis(times, "Hour beginning", lowest, every=4)
    return chart(replay.summary, traces, 330, xaxis=xaxis, hoversubplots="axis", **axes)


def calendar(replay: twin.Replay) -> Chart:
    """A cell for each day, by its profit less the plan's mean day. The rarest days share the scale's ends."""
    days = table(replay, "days")
    ahead, dates = days["profit"] - days["estimate"].mean(), pd.DatetimeIndex(days["date"])
    limit = float(ahead.abs().quantile(0.95)) or 1.0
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
        "hovertext": laid_out(
            f"{date}<br>Profit {profit}<br>{gap} on the plan's mean day" for date, profit, gap in written
        ),
        "hoverinfo": "text",
        "hoverongaps": False,
        "xgap": 2,
        "ygap": 2,
        "colorscale": base.LOSS_TO_GAIN,
        "zmin": -money.scaled([limit])[0],
        "zmax": money.scaled([limit])[0],
        "colorbar": base.colour_scale(f"Gap ({money.unit})"),
    }
    grid, marks = table(replay, "grid"), []
    shed = grid["time"][grid["lost_load_mw"] > 0].dt.strftime("%Y-%m-%d") if "lost_load_mw" in grid else []
    for name, symbol, size, is_marked in (
        ("Load was shed", "circle", 6, days["date"].isin(shed)),
        ("Fallback day", "x", 9, days["fallback"]),
    ):
        if len(marked := dates[is_marked.to_numpy()]):
            at: Trace = {"x": marked.day.tolist(), "y": (marked.month - 1).tolist(), "hoverinfo": "skip"}
            marks.append(dots(name, base.INK, symbol, size, showlegend=True, **at))
    return chart(
        replay.summary,
        [sheet, *marks],
        330,
        xaxis=axis("Day of the month", showgrid=False, zeroline=False, range=[0.5, 31.5], tick0=1, dtick=2, ticks=""),
        yaxis=base.rows(base.month_names(months), ticks=""),
        showlegend=bool(marks),
        hovermode="closest",
    )


def with_day_marked(sheet: Chart, date: str) -> Chart:
    """A calendar with a frame around `date`."""
    row, column = int(date[5:7]) - 1, int(date[8:])
    frame = {"x0": column - 0.5, "x1": column + 0.5, "y0": row - 0.5, "y1": row + 0.5}
    shapes = [{"type": "rect", "line": {"color": base.INK, "width": 2}, **frame}]
    return {**sheet, "layout": {**sheet["layout"], "shapes": shapes}}
