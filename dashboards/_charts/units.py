"""The rows of plant units in a figure of hours. Many like units share one row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pandas as pd

import twin
from dashboards import _assets
from dashboards._charts import base
from dashboards._charts.base import Trace, bar, text
from dashboards._tables import during, events_in
from dashboards._words import significant

MOST_APART = 3
"""Up to this many like units at one site get a row each. More share one row."""
OUT = "Out of service"
_MOST_IN_TOOLTIP = 24
_ROW = 0.84
"""A unit at its top rate fills this share of its row's height."""
_MARKS = {"start": ("Paid start", "triangle-up", base.INK), "trip": ("Trip", "x", base.LOSS)}


@dataclass(frozen=True)
class Row:
    name: str
    plant: str
    units: tuple[str, ...]
    top_rate: float


@dataclass
class Work:
    """What the units of a row do in one mode, summed over units and hours."""

    unit_hours: int = 0
    tons: float = 0.0
    mwh: float = 0.0


@lru_cache(maxsize=32)
def rows_of(run: twin.Replay | twin.Dispatch) -> list[Row]:
    case, rows = run.case, []
    for (site, plant), count in run.design.units.items():
        if plant in case.spec.plants:
            units, top = tuple(f"{site}/{plant}/{n + 1}" for n in range(count)), _assets.top_rate(case, plant)
            if count > MOST_APART:
                rows.append(Row(_assets.times(short_name(case, f"{site}/{plant}"), count), plant, units, count * top))
            else:
                rows += [Row(short_name(case, unit), plant, (unit,), top) for unit in units]
    return rows


def short_name(case: twin.Case, name: str) -> str:
    """A case without locations has no need to name its site."""
    return name if case.spec.locations else name.removeprefix(f"{case.sites[0]}/")


def work_by_hour(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex) -> dict[tuple[int, int], dict[str, Work]]:
    """The work done in each mode, keyed by the positions of the row and the hour."""
    places, units = _places(rows_of(run)), during(run, "units", hours)
    found: dict[tuple[int, int], dict[str, Work]] = defaultdict(lambda: defaultdict(Work))
    columns = (units[name].tolist() for name in ("unit", "mode", "tons_per_hour", "power_mw", "out"))
    positions = hours.get_indexer(pd.DatetimeIndex(units["time"])).tolist()
    for hour, unit, mode, rate, power, is_out in zip(positions, *columns, strict=True):
        work = found[places[unit], hour][OUT if is_out else mode]
        work.unit_hours, work.tons, work.mwh = work.unit_hours + 1, work.tons + rate, work.mwh + power
    return dict(sorted(found.items()))


def row_axis(rows: Sequence[Row]) -> tuple[dict[str, Any], int]:
    """The axis, and its height in pixels."""
    is_roomy = len(rows) <= 8
    names = [text(row.name) + (f"<br>0 to {significant(row.top_rate)} t/h" if is_roomy else "") for row in rows]
    ticks = {"tickvals": [_ROW / 2 - place for place in range(len(rows))], "ticktext": names, "ticklabelstandoff": 6}
    style = {"range": [1 - max(len(rows), 1), _ROW], "showgrid": False, "zeroline": False, **ticks}
    return base.axis("" if is_roomy else "Rate (0 to the top t/h)", **style), max(len(rows) * (18 + 26 * is_roomy), 70)


def traces(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex, times: Sequence[str]) -> list[Trace]:
    """Each mode takes its units' share of a cell: solid as high as their rate, and tinted above."""
    rows, cells = rows_of(run), work_by_hour(run, hours)
    colours = base.mode_colours(run.case) | {OUT: base.INK}
    bars: dict[tuple[str, bool], list[tuple[str, float, float]]] = defaultdict(list)
    tooltips: dict[str, list[str]] = defaultdict(list)
    for (place, hour), modes in cells.items():
        row, bottom = rows[place], -float(place)
        for mode in (mode for mode in colours if mode in modes):
            share = modes[mode].unit_hours / len(row.units)
            is_idle = mode == OUT or not run.case.spec.plants[row.plant].modes[mode].reaction
            solid = share if is_idle else modes[mode].tons / row.top_rate
            bars[mode, True].append((times[hour], round(bottom, 4), round(_ROW * solid, 4)))
            if solid < share - 0.001:
                bars[mode, False].append((times[hour], round(bottom, 4), round(_ROW * share, 4)))
            bottom += _ROW * share
        tooltips[times[hour]].append(text(f"{row.name}: {_doing(row, modes)}"))
    found = []
    for mode, is_solid in ((mode, is_solid) for mode in colours for is_solid in (False, True)):
        if segments := bars.get((mode, is_solid)):
            x, bases, heights = map(list, zip(*segments, strict=True))
            colour = colours[mode] if is_solid else base.faded(colours[mode], 0.22)
            legend: Trace = {"legendgroup": mode, "showlegend": is_solid, "hoverinfo": "skip"}
            found.append(bar(mode, colour, x=x, base=bases, y=heights, **legend))
    words = [
        "<br>".join(said[:_MOST_IN_TOOLTIP] + ["…"] * (len(said) > _MOST_IN_TOOLTIP)) for said in tooltips.values()
    ]
    unseen = base.dots("Units", base.PAPER, x=list(tooltips), y=[0] * len(words), opacity=0, showlegend=False)
    return [*found, unseen | base.tooltips(words), *_marks(run, hours, times)]


def _doing(row: Row, modes: Mapping[str, Work]) -> str:
    names = [f"{work.unit_hours} {mode}" if len(row.units) > 1 else mode for mode, work in modes.items()]
    rate, power = sum(work.tons for work in modes.values()), sum(work.mwh for work in modes.values())
    return f"{', '.join(names)}, {significant(rate)} t/h, {significant(power)} MW"


def _marks(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex, times: Sequence[str]) -> list[Trace]:
    """Paid starts and trips, each in its unit's row."""
    places, marks = _places(rows_of(run)), []
    events = [event for event in events_in(run, hours) if event["time"] >= hours[0]]
    for kind, (name, symbol, colour) in _MARKS.items():
        said: dict[tuple[str, int], list[str]] = defaultdict(list)
        for event in (event for event in events if event["kind"] == kind and event["subject"] in places):
            hour = times[int(hours.searchsorted(event["time"]))]
            said[hour, places[event["subject"]]].append(text(short_name(run.case, event["message"])))
        if said:
            at: Trace = {"x": [hour for hour, _ in said], "y": [_ROW / 2 - place for _, place in said]}
            words = ["<br>".join(lines[:_MOST_IN_TOOLTIP]) for lines in said.values()]
            marks.append(base.dots(name, colour, symbol, 13, **at) | base.tooltips(words))
    return marks


def _places(rows: Sequence[Row]) -> dict[str, int]:
    return {unit: place for place, row in enumerate(rows) for unit in row.units}
