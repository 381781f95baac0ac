"""A plan's representative days, their trends, and a study's comparisons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

import twin
from dashboards._charts import base
from dashboards._charts.base import Chart, Money, Trace, axis, bar, chart, dots, line, measured
from dashboards._charts.operation import (
    Panel,
    exchange_bars,
    generation_lines,
    has_renewables,
    height_of,
    hour_axis,
    price_panels,
    stack,
    steps,
)
from dashboards._tables import on_representative_day, table
from dashboards._words import listed

_POWER = ["available_mw", "generation_mw", "load_mw"]
_FEW_UNITS = 4
"""Up to this many units get a tick each. With more, Plotly chooses round ticks, which are whole numbers."""


def representative_day(plan: twin.Plan, month: int, day: int) -> Chart:
    grid, modes, buses = (on_representative_day(plan, name, month, day) for name in ("grid", "modes", "buses"))
    grid = grid.set_index("hour")
    power = grid.join(buses.groupby("hour")[_POWER].sum().astype(float)).fillna(0)
    times, earned = _times(grid.index), -grid["price_per_mwh"] * grid["import_mw"]
    money, is_traded = Money(plan.summary, earned), not plan.case.spec.grid.is_off_grid
    ticks: dict[str, Any] = {"dtick": 1} if _plant_units(plan) <= _FEW_UNITS else {"nticks": _FEW_UNITS}
    in_mode = axis("Units in mode", rangemode="tozero", **ticks)
    exchange = [exchange_bars(times, power["import_mw"])] * is_traded
    name = "Energy, without the rest of the bill" if "bill" in plan.summary else "Electricity account"
    account = bar(name, base.ACCOUNT_COLOURS["electricity"], x=times, **money.series(earned))
    panels = [
        Panel(in_mode, 90, _mode_bars(plan, modes.assign(weight=1), "hour", pd.Series(1, grid.index), times, "units")),
        *price_panels(plan, times, grid["price_per_mwh"]),
        Panel(axis("Power (MW)", rangemode="tozero"), 135, [*exchange, *_power_lines(plan, times, power)]),
        *[Panel(axis(f"Earned ({money.unit}/h)"), 90, [account])] * is_traded,
    ]
    traces, axes, lowest = stack(panels)
    layout = {"barmode": "relative", "bargap": 0.08, "hoversubplots": "axis", **axes}
    return chart(plan.summary, traces, height_of(panels), xaxis=hour_axis(times, "Hour beginning", lowest), **layout)


def _power_lines(plan: twin.Plan, times: list[str], power: pd.DataFrame) -> Iterator[Trace]:
    """A plan's tables have the plants' load alone. All else that draws power takes what the balance leaves.

    A plan from an earlier release has no `engine_mw` or `contracted_mw`, so its engines stay within "Generation".
    """
    spec = plan.case.spec
    if "engine_mw" in power:
        if has_renewables(plan):
            renewables = power[["generation_mw", "available_mw"]].sub(power["engine_mw"], axis=0)
            yield from generation_lines("Renewables", times, renewables)
        yield steps("Engines", base.ENGINE, times, power["engine_mw"])
    elif any(map(plan.design.total, spec.generators)):
        yield from generation_lines("Generation", times, power)
    if "contracted_mw" in power:
        yield steps("Contracts' output", base.CONTRACT, times, power["contracted_mw"])
    draws = {
        "other loads": spec.loads,
        "compressors": any(plan.design.total(name) for name, tank in spec.tanks.items() if tank.kwh_per_ton),
        "batteries' net charge": any(map(plan.design.total, spec.batteries)),
    }
    others = listed([name for name, is_there in draws.items() if is_there])
    yield steps("Plants' load" if others else "Load", base.LOAD, times, power["load_mw"])
    if others:
        rest = power["generation_mw"] + power["import_mw"] - power["loss_mw"] - power["load_mw"]
        yield steps(others.capitalize(), base.MUTED, times, rest, dash="dash", width=1.2)


def trends(plan: twin.Plan, by: str) -> Chart:
    """The share of units in each mode, and any mean price, by "month" or by "hour" of the day."""
    grid = table(plan, "grid")
    hours = grid.groupby(by)["weight"].sum()
    price = (grid["price_per_mwh"] * grid["weight"]).groupby(grid[by]).sum() / hours
    names = base.month_names(hours.index) if by == "month" else _times(hours.index)
    bars = _mode_bars(plan, table(plan, "modes"), by, hours * max(_plant_units(plan), 1) / 100, names, "%")
    traces, axes, lowest = stack(
        [Panel(axis("Time in mode (%)", range=[0, 100]), 135, bars), *price_panels(plan, names, price)]
    )
    xaxis = hour_axis(names, "Month", lowest, 1) if by == "month" else hour_axis(names, "Hour beginning", lowest, 4)
    return chart(plan.summary, traces, 360, xaxis=xaxis, barmode="relative", bargap=0.12, hoversubplots="axis", **axes)


def tried(plan: twin.Plan) -> Chart:
    """The designs that refining tried, in order: what hindsight promised, and what the replays earned."""
    if "refinement" not in plan.summary:
        raise twin.InputError(f"{plan.path}: this plan has not been refined. Give a plan from `twin refine`.")
    designs = plan.summary["refinement"]["tried"]
    promised = {place: design["promise"] for place, design in enumerate(designs) if design["promise"] is not None}
    replayed = {place: design["replayed"] for place, design in enumerate(designs)}
    chosen = {place: design["replayed"] for place, design in enumerate(designs) if design["chosen"]}
    money = Money(plan.summary, [*promised.values(), *replayed.values()])
    drops: Trace = {
        "x": [x for place in promised for x in (place, place, None)],
        "y": [y for place in promised for y in (*money.scaled([promised[place], replayed[place]]), None)],
    }
    traces = [line("", base.HINDSIGHT, width=1, showlegend=False, hoverinfo="skip", **drops)]
    for name, colour, symbol, size, amounts in (
        ("Promise, in hindsight", base.ESTIMATE, "diamond", 11, promised),
        ("Replayed", base.REALISED, "circle", 10, replayed),
        ("Chosen", base.GENERATION, "star", 17, chosen),
    ):
        traces.append(dots(name, colour, symbol, size, x=list(amounts), **money.series(amounts.values(), digits=4)))
    xaxis = base.labelled(range(1, len(designs) + 1), "Design, in the order tried", every=1 + len(designs) // 25)
    return chart(
        plan.summary, traces, 320, xaxis=xaxis, yaxis=axis(f"Profit ({money.unit} a year)"), hovermode="closest"
    )


def comparisons(study: twin.Study, designs: pd.DataFrame) -> Chart:
    """The profit that each simpler or centralised design gives up. `designs` are rows of the study's table."""
    others = designs[designs["kind"] != "plan"]
    others = others.assign(central=others["kind"] == "centralised").sort_values(["central", "given_up"])
    names = [
        f"All at {row['site']}" if row["central"] else f"{row['kind']} model's design"
        for row in others.to_dict("records")
    ]
    money = Money(study.summary, others["given_up"])
    bar_ends = [0.0, *money.scaled(others["given_up"])]
    colours = [base.HINDSIGHT if central else base.ESTIMATE for central in others["central"]]
    labels: dict[str, Any] = {"text": money.written(others["given_up"]), "textposition": "outside", "cliponaxis": False}
    bars = bar("Given up", colours, x=money.scaled(others["given_up"]), y=list(range(len(names))), **labels)
    return chart(
        study.summary,
        [bars | {"orientation": "h"}],
        max(200, 70 + 32 * len(names)),
        xaxis=axis(
            f"Profit given up ({money.unit} a year)", range=[min(0, 1.3 * min(bar_ends)), 1.25 * max(bar_ends) or 1]
        ),
        yaxis=base.rows(names),
        hovermode=False,
    )


def _mode_bars(
    plan: twin.Plan, modes: pd.DataFrame, by: str, divisor: pd.Series, names: Sequence[str], unit: str
) -> list[Trace]:
    traces = []
    for mode, colour in base.mode_colours(plan.case).items():
        if len(in_mode := modes[modes["mode"] == mode]):
            amounts = (in_mode["units"] * in_mode["weight"]).groupby(in_mode[by]).sum() / divisor
            traces.append(bar(mode, colour, x=list(names), **measured(amounts, unit, 0)))
    return traces


def _plant_units(plan: twin.Plan) -> int:
    return sum(plan.design.total(plant) for plant in plan.case.spec.plants)


def _times(hours: pd.Index) -> list[str]:
    return [f"{hour:02d}:00" for hour in hours]
