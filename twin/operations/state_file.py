"""The state file of `twin dispatch`. A replay keeps its own states in the same form."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, create_model

from twin.case.hourly.history import clock
from twin.case.settings.fields import Number, Section
from twin.errors import InputError
from twin.inputs import limits
from twin.inputs.faults import Faults, quoted, suggestion
from twin.inputs.holdings import ByPlace, Held, HoursSoFar, by_place, read_by_place
from twin.inputs.yaml_file import Document, read_yaml
from twin.model.clean import Matching
from twin.model.components import FLEETS, LEVEL_UNITS
from twin.model.components.part import Levels
from twin.model.levels import levels_as_data
from twin.operations.calendar import Calendar
from twin.operations.microgrid import Failure, Microgrid
from twin.operations.orders import OrderBook
from twin.operations.simulation.outages import find_asset
from twin.operations.state import State
from twin.operations.tally import Tally


class _Outage(Section):
    kind: str
    name: str = ""
    count: Annotated[int, Field(ge=1, le=limits.COUNT)] | None = None
    hours: HoursSoFar = 0


class _Bill(Section):
    month_peak_mw: Held = 0
    year_peak_mw: Held = 0
    window_peaks_mw: tuple[Held, ...] = ()
    highest_system_load_mw: Held = 0
    usual_system_load_mw: Held | None = None
    usual_system_load_hours: HoursSoFar | None = None


class _Clean(Section):
    tons: Number = 0
    unmatched_mwh: Held = 0
    open_mwh: Number = 0
    net_mwh: Number = 0


class _SiteKeys(Section):
    time: str
    since: date | None = None
    until: date | None = None
    known_hours: Annotated[HoursSoFar, Field(ge=1)] | None = None
    unseen_years: tuple[int, ...] | None = None
    stocks: ByPlace = None
    due: ByPlace = None
    delivered_today: ByPlace = None
    bill: _Bill | None = None
    clean: dict[str, _Clean] | None = None
    claimed: tuple[str, ...] | None = None
    claimed_on: date | None = None
    outages: tuple[_Outage, ...] | None = None
    recent_prices: tuple[Number, ...] | None = None
    recent_day_ahead_prices: tuple[Number, ...] | None = None


_FLEET_KEYS: dict[str, Any] = {key: (of_type, None) for fleet in FLEETS for key, of_type in fleet.state_keys.items()}
_LEVELS: dict[str, Any] = dict.fromkeys(LEVEL_UNITS, (ByPlace, None))
_EndLevels: Any = create_model("_EndLevels", __base__=Section, **_LEVELS)
_StateFile = create_model("_StateFile", __base__=_SiteKeys, end_levels=(_EndLevels | None, None), **_FLEET_KEYS)


class StateFile(NamedTuple):
    """Without `known_hours`, the whole day's forecast is sure. The `unseen_years` are not learnt from."""

    calendar: Calendar
    state: State
    known_hours: int | None
    unseen_years: tuple[int, ...]


def state_as_data(
    microgrid: Microgrid,
    calendar: Calendar,
    state: State,
    known_hours: int | None = None,
    unseen_years: tuple[int, ...] = (),
) -> dict[str, Any]:
    """Plain data for YAML or JSON."""
    data: dict[str, Any] = {
        "time": calendar.time[state.hour].isoformat(),
        "since": str(calendar.dates[calendar.start]) if calendar.start else None,
        "until": calendar.last_day.isoformat() if calendar.end < calendar.hours_in_year else None,
        "known_hours": known_hours,
        "unseen_years": list(unseen_years) or None,
    }
    for fleet, fleet_state in zip(microgrid.fleets, state.fleets, strict=True):
        data |= fleet.state_as_data(fleet_state)
    bill = {key: value for key in _Bill.model_fields if (value := getattr(state.tally, key)) not in (None, ())}
    bill |= {"window_peaks_mw": list(state.tally.window_peaks_mw)} if state.tally.window_peaks_mw else {}
    today = state.delivered_today * (microgrid.stocks.delivery == "daily")
    if state.tally.clean and state.claimed is not None:
        data["claimed"] = list(state.claimed)
        data["claimed_on"] = None if state.claimed_on is None else str(calendar.dates[0] + state.claimed_on)
    data |= {
        "stocks": by_place(microgrid.stocks.keys, np.maximum(state.tons, 0)),
        "due": by_place(microgrid.stocks.orders, state.due),
        "delivered_today": by_place(microgrid.stocks.orders, today) if today.any() else None,
        "end_levels": None if state.end_levels is None else levels_as_data(state.end_levels),
        "bill": bill if microgrid.case.spec.market.tariff else None,
        "clean": {name: so_far._asdict() for name, so_far in state.tally.clean.items()} or None,
        "outages": [dict(zip(("kind", "name", "count", "hours"), item, strict=True)) for item in state.failures],
        "recent_prices": state.recent_prices.tolist(),
        "recent_day_ahead_prices": state.recent_day_ahead_prices.tolist() or None,
    }
    return {key: value for key, value in data.items() if value is not None}


def read_state(path: Path | str, microgrid: Microgrid) -> StateFile:
    return state_from(read_yaml(path, typed=False), microgrid)


def state_from(document: Document, microgrid: Microgrid) -> StateFile:
    content, faults, stocks = document.validate(_StateFile), Faults(), microgrid.stocks
    calendar, hour = _when(content, document, microgrid)
    outages = enumerate(content.outages or ())
    failures = tuple(
        filter(None, (faults.attempt(_failure, o, document.where("outages", n), microgrid) for n, o in outages))
    )
    each = zip(microgrid.fleets, microgrid.service(failures).working, strict=True)
    fleets = tuple(fleet.state_from(content, working, document, faults) for fleet, working in each)
    rooms = dict.fromkeys(stocks.keys, np.inf) | {stocks.keys[s]: stocks.room_tons[s] for s in stocks.followed}
    tons = read_by_place(content.stocks, rooms, document, ("stocks",), "t", faults)
    due, today = (
        read_by_place(getattr(content, key), dict.fromkeys(stocks.orders, np.inf), document, (key,), "t", faults)
        for key in ("due", "delivered_today")
    )
    faults.extend(_unused_keys(content, document, microgrid))
    end_levels = _end_levels(content, document, microgrid, faults)
    premiums = [name for name, chemical in microgrid.case.spec.chemicals.items() if chemical.clean]
    faults.extend(
        f"{document.where(key, name)}: {quoted(name)} has no clean premium. {suggestion(name, premiums)}"
        for key in ("clean", "claimed")
        for name in getattr(content, key) or ()
        if name not in premiums
    )
    faults.refuse()
    delivered_today = np.array([today.get(order, 0.0) for order in stocks.orders]) * (hour > calendar.day_start[hour])
    usual = (OrderBook(microgrid, calendar).due_if_none_delivered(hour) - delivered_today).clip(min=0)
    held = np.array(
        [tons.get(key, in_vessels) for key, in_vessels in zip(stocks.keys, stocks.in_vessels(fleets), strict=True)]
    )
    bill = (content.bill or _Bill()).model_dump()
    bill["year_peak_mw"] = max(bill["year_peak_mw"], bill["month_peak_mw"])
    state = State(
        hour,
        stocks.fitted(held, fleets),
        held,
        np.array([due.get(order, whole) for order, whole in zip(stocks.orders, usual, strict=True)]),
        Tally(**bill, clean={name: Matching(**so_far.model_dump()) for name, so_far in (content.clean or {}).items()}),
        content.claimed,
        (content.claimed_on - calendar.dates[0].item()).days if content.claimed_on else None,
        failures,
        np.array(content.recent_prices or (), float),
        np.array(content.recent_day_ahead_prices or (), float),
        end_levels,
        delivered_today,
    )
    return StateFile(calendar, state, content.known_hours, content.unseen_years or ())


def _unused_keys(content: Any, document: Document, microgrid: Microgrid) -> Iterator[str]:
    for key in sorted(_FLEET_KEYS.keys() - {key for fleet in microgrid.fleets for key in fleet.state_keys}):
        if getattr(content, key):
            yield f"{document.where(key)}: the design has none with a level of its own. Give the tons under `stocks`."
    windows = len(microgrid.case.spec.market.peak_windows)
    if content.bill and len(content.bill.window_peaks_mw) > windows:
        yield f"{document.where('bill', 'window_peaks_mw')}: the case has {windows} peak windows. Give one for each."


def _end_levels(content: Any, document: Document, microgrid: Microgrid, faults: Faults) -> Levels | None:
    if content.end_levels is None:
        return None
    levels = dict.fromkeys(microgrid.rooms, 0.0)
    for key, unit in LEVEL_UNITS.items():
        rooms = {holder[1:]: room for holder, room in microgrid.rooms.items() if holder[0] == key}
        found = read_by_place(getattr(content.end_levels, key), rooms, document, ("end_levels", key), unit, faults)
        levels |= {(key, *pair): held for pair, held in found.items()}
    return levels


def _when(content: _SiteKeys, document: Document, microgrid: Microgrid) -> tuple[Calendar, int]:
    where, zone = document.where("time"), clock(microgrid.case)
    try:
        time = pd.to_datetime(content.time, format="ISO8601")
        time = time.tz_convert(zone) if time.tz else time.tz_localize(zone)
        year = Calendar(date(time.year, 12, 31), zone)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{where}: cannot place {quoted(content.time)} on the case's clock. Write it as 2012-06-30T00:00-06:00."
        ) from error
    if year.time[hour := year.position(time)] != time:
        raise InputError(f"{where}: {quoted(content.time)} is not the start of an hour. Give a whole hour.")
    if content.until and not time.date() <= content.until <= year.last_day:
        raise InputError(f"{document.where('until')}: give a day from {time.date()} to {year.last_day}, or remove it.")
    if content.since and not date(time.year, 1, 1) <= content.since <= time.date():
        raise InputError(
            f"{document.where('since')}: give a day from {time.year}-01-01 to {time.date()}, or remove it."
        )
    return Calendar(content.until or year.last_day, zone, content.since), hour


def _failure(outage: _Outage, where: str, microgrid: Microgrid) -> Failure:
    kind, name = find_asset(microgrid, outage.kind, outage.name, where)
    if not name:
        raise InputError(f"{where}: which {kind} is out? {suggestion('', microgrid.assets[kind])}")
    built = microgrid.assets[kind][name]
    if (outage.count or 0) > built:
        raise InputError(f"{where}: count is {outage.count}, but {quoted(name)} has {built}. Give 1 to {built}.")
    return Failure(kind, name, outage.count or built, outage.hours)
