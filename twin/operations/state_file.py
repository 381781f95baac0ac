"""The state file of `twin dispatch`. A replay keeps its own states in the same form."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from twin.case.hourly.history import clock
from twin.case.settings.fields import Number, Section
from twin.errors import InputError
from twin.inputs import limits
from twin.inputs.faults import Faults, quoted, suggestion
from twin.inputs.yaml_file import Document, read_yaml
from twin.operations.calendar import Calendar
from twin.operations.holdings import due_in_month
from twin.operations.microgrid import Failure, Microgrid
from twin.operations.simulation.outages import find_asset
from twin.operations.state import State, UnitState
from twin.operations.tally import Matching, Tally

Tons = Annotated[float, Field(ge=0, le=limits.MAGNITUDE)]
Hours = Annotated[int, Field(ge=0, le=10**7)]
RATE_SLACK = 1e-5
"""Of a rate or a store, for figures that were rounded as they were written."""


class _Unit(Section):
    mode: str
    hours_in_mode: Hours
    tons_per_hour: Tons = 0
    previous_mode: str | None = None


class _Outage(Section):
    kind: str
    name: str = ""
    count: Annotated[int, Field(ge=1, le=limits.COUNT)] | None = None
    hours: Hours = 0


class _Bill(Section):
    month_peak_mw: Tons = 0
    year_peak_mw: Tons = 0
    highest_system_load_mw: Tons = 0
    usual_system_load_mw: Tons | None = None


class _Clean(Section):
    tons: Number = 0
    unmatched_mwh: Tons = 0
    open_mwh: Number = 0


class _StateFile(Section):
    time: str
    until: date | None = None
    units: dict[str, _Unit] | None = None
    stocks: dict[str, dict[str, Tons] | None] | None = None
    due: dict[str, dict[str, Tons] | None] | None = None
    batteries: dict[str, dict[str, Tons] | None] | None = None
    bill: _Bill | None = None
    clean: dict[str, _Clean] | None = None
    outages: tuple[_Outage, ...] | None = None
    recent_prices: tuple[Number, ...] | None = None


def state_as_data(microgrid: Microgrid, calendar: Calendar, state: State) -> dict[str, Any]:
    """Plain data for YAML or JSON."""
    data: dict[str, Any] = {"time": calendar.time[state.hour].isoformat()}
    if calendar.end < calendar.hours_in_year:
        data["until"] = calendar.last_day.isoformat()
    data["units"] = {
        unit.name: {key: value for key, value in vars(now).items() if value is not None}
        for unit, now in zip(microgrid.units, state.units, strict=True)
    }
    held = {"stocks": dict(zip(microgrid.stocks, state.stocks.tolist(), strict=True)), "due": state.due}
    held |= (
        {"batteries": dict(zip(microgrid.stores, state.stored_mwh.tolist(), strict=True))} if microgrid.stores else {}
    )
    for key, amounts in held.items():
        data[key] = {}
        for (place, name), amount in amounts.items():
            data[key].setdefault(place, {})[name] = amount
    if microgrid.case.spec.market.tariff:
        data["bill"] = {key: value for key in _Bill.model_fields if (value := getattr(state.tally, key)) is not None}
    if state.tally.clean:
        data["clean"] = {name: own._asdict() for name, own in state.tally.clean.items()}
    data["outages"] = [dict(zip(("kind", "name", "count", "hours"), item, strict=True)) for item in state.failures]
    return data | {"recent_prices": state.recent_prices.tolist()}


def read_state(path: Path | str, microgrid: Microgrid) -> tuple[Calendar, State]:
    return state_from(read_yaml(path, typed=False), microgrid)


def state_from(document: Document, microgrid: Microgrid) -> tuple[Calendar, State]:
    content, faults = document.validate(_StateFile), Faults()
    calendar, hour = _when(content, document, microgrid)
    units = [faults.attempt(_unit, content, document, microgrid, u) for u in range(len(microgrid.units))]
    names = [unit.name for unit in microgrid.units]
    faults.extend(
        f"{document.where('units', name)}: the design has no unit {quoted(name)}. {suggestion(name, names)}"
        for name in content.units or {}
        if name not in names
    )
    stocks, due, stored = (_by_pair(amounts) for amounts in (content.stocks, content.due, content.batteries))
    faults.extend(_unknown(stored, microgrid.stores, document, "batteries"))
    followed = {microgrid.stocks[s]: microgrid.room_tons[s] for s in microgrid.followed}
    stocks |= _within(stocks, followed, document, "stocks", "t", faults)
    stored |= _within(
        stored, dict(zip(microgrid.stores, microgrid.store_room_mwh, strict=True)), document, "batteries", "MWh", faults
    )
    premiums = [name for name, chemical in microgrid.case.spec.chemicals.items() if chemical.clean]
    faults.extend(
        f"{document.where('clean', name)}: {quoted(name)} has no clean premium. {suggestion(name, premiums)}"
        for name in content.clean or {}
        if name not in premiums
    )
    faults.extend(_unknown(stocks, microgrid.stocks, document, "stocks"))
    faults.extend(_unknown(due, [key[:2] for key in microgrid.case.demand], document, "due"))
    failures = [
        faults.attempt(_failure, outage, document.where("outages", position), microgrid)
        for position, outage in enumerate(content.outages or ())
    ]
    faults.refuse()
    whole_month = due_in_month(microgrid, calendar, calendar.first_hour(calendar.time[hour].date().replace(day=1)))
    steady = {order for order in whole_month if microgrid.case.spec.chemicals[order[1]].delivery == "steady"}
    whole_month |= {order: tons for order, tons in due_in_month(microgrid, calendar, hour).items() if order in steady}
    bill = (content.bill or _Bill()).model_dump()
    bill["year_peak_mw"] = max(bill["year_peak_mw"], bill["month_peak_mw"])
    return calendar, State(
        hour,
        tuple(unit for unit in units if unit),
        np.array([stocks.get(key, 0.0) for key in microgrid.stocks]),
        whole_month | due,
        np.array(content.recent_prices or (), float),
        tuple(failure for failure in failures if failure),
        np.array([stored.get(key, 0.0) for key in microgrid.stores]),
        Tally(**bill, clean={name: Matching(**own.model_dump()) for name, own in (content.clean or {}).items()}),
    )


def _within(
    given: dict[tuple[str, str], float],
    rooms: dict[tuple[str, str], float],
    document: Document,
    key: str,
    unit: str,
    faults: Faults,
) -> dict[tuple[str, str], float]:
    """Each level that has a room, without what rounding added to it."""
    faults.extend(
        f"{document.where(key, *pair)}: {given[pair]:g} {unit} do not fit in its room of {room:g}. Give at most that."
        for pair, room in rooms.items()
        if given.get(pair, 0) > room * (1 + RATE_SLACK)
    )
    return {pair: min(given.get(pair, 0.0), float(room)) for pair, room in rooms.items()}


def _when(content: _StateFile, document: Document, microgrid: Microgrid) -> tuple[Calendar, int]:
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
    return Calendar(content.until, zone) if content.until else year, hour


def _unit(content: _StateFile, document: Document, microgrid: Microgrid, u: int) -> UnitState:
    name, modes = microgrid.units[u].name, microgrid.rules[u].modes
    if (unit := (content.units or {}).get(name)) is None:
        raise InputError(
            f"{document.where('units')}: the unit {quoted(name)} is missing. Add its mode and hours_in_mode."
        )
    for key, mode in (("mode", unit.mode), ("previous_mode", unit.previous_mode)):
        if mode is not None and mode not in modes:
            raise InputError(f"{document.where('units', name, key)}: no mode {quoted(mode)}. {suggestion(mode, modes)}")
    low, high = modes[unit.mode].min_tons_per_hour, modes[unit.mode].max_tons_per_hour
    if not low - RATE_SLACK * high <= unit.tons_per_hour <= high * (1 + RATE_SLACK):
        raise InputError(
            f"{document.where('units', name, 'tons_per_hour')}: {unit.tons_per_hour:g} is not a rate of "
            f"{quoted(unit.mode)}. Give {low:g} to {high:g}."
        )
    return UnitState(unit.mode, unit.hours_in_mode, min(max(unit.tons_per_hour, low), high) + 0.0, unit.previous_mode)


def _by_pair(amounts: dict[str, dict[str, float] | None] | None) -> dict[tuple[str, str], float]:
    return {(place, name): tons for place, held in (amounts or {}).items() for name, tons in (held or {}).items()}


def _unknown(
    given: dict[tuple[str, str], float], known: list[tuple[str, str]], document: Document, key: str
) -> Iterator[str]:
    for place, chemical in given:
        if not (there := list(dict.fromkeys(name for at, name in known if at == place))):
            places = dict.fromkeys(at for at, _ in known)
            yield f"{document.where(key, place)}: {quoted(place)} has no part in this. {suggestion(place, places)}"
        elif chemical not in there:
            yield f"{document.where(key, place, chemical)}: no {quoted(chemical)} there. {suggestion(chemical, there)}"


def _failure(outage: _Outage, where: str, microgrid: Microgrid) -> Failure:
    kind, name = find_asset(microgrid, outage.kind, outage.name, where)
    if not name:
        raise InputError(f"{where}: which {kind} is out? {suggestion('', microgrid.assets[kind])}")
    built = microgrid.assets[kind][name]
    if (outage.count or 0) > built:
        raise InputError(f"{where}: count is {outage.count}, but {quoted(name)} has {built}. Give 1 to {built}.")
    return Failure(kind, name, outage.count or built, outage.hours)
