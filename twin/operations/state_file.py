"""The state file of `twin dispatch`. A replay keeps its own states in the same form."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from twin.case import limits
from twin.case.faults import Faults, quoted, suggestion
from twin.case.history import clock
from twin.case.schema import Section
from twin.case.yaml_file import Document, read_yaml
from twin.errors import InputError
from twin.operations.horizon import Horizon
from twin.operations.outages import find_asset
from twin.operations.site import Failure, Site
from twin.operations.state import State, UnitState

Tons = Annotated[float, Field(ge=0, le=limits.MAGNITUDE)]
Hours = Annotated[int, Field(ge=0, le=10**7)]
RATE_SLACK = 1e-6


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


class _StateFile(Section):
    time: str
    until: date | None = None
    units: dict[str, _Unit] | None = None
    stocks: dict[str, dict[str, Tons] | None] | None = None
    due: dict[str, dict[str, Tons] | None] | None = None
    outages: tuple[_Outage, ...] | None = None
    recent_prices: tuple[Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)], ...] | None = None


def due_in_month(site: Site, horizon: Horizon, hour: int) -> dict[tuple[str, str], float]:
    """The demand of the hours from `hour` to its month's end."""
    demand = horizon.prorate(site.case.demand, hour)
    return {key[:2]: tons for key, tons in demand.items() if key[2] == horizon.month[hour]}


def state_as_data(site: Site, horizon: Horizon, state: State) -> dict[str, Any]:
    """Plain data for YAML or JSON."""
    data: dict[str, Any] = {"time": horizon.time[state.hour].isoformat()}
    if horizon.end < horizon.hours_in_year:
        data["until"] = horizon.last_day.isoformat()
    data["units"] = {
        unit.name: {key: value for key, value in vars(now).items() if value is not None}
        for unit, now in zip(site.units, state.units, strict=True)
    }
    for key, amounts in (("stocks", dict(zip(site.stocks, state.stocks.tolist(), strict=True))), ("due", state.due)):
        data[key] = {}
        for (place, chemical), tons in amounts.items():
            data[key].setdefault(place, {})[chemical] = tons
    data["outages"] = [dict(zip(("kind", "name", "count", "hours"), item, strict=True)) for item in state.failures]
    return data | {"recent_prices": state.recent_prices.tolist()}


def read_state(path: Path | str, site: Site) -> tuple[Horizon, State]:
    return state_from(read_yaml(path, typed=False), site)


def state_from(document: Document, site: Site) -> tuple[Horizon, State]:
    content, faults = document.validate(_StateFile), Faults()
    horizon, hour = _when(content, document, site)
    units = [faults.attempt(_unit, content, document, site, u) for u in range(len(site.units))]
    names = [unit.name for unit in site.units]
    faults.extend(
        f"{document.where('units', name)}: the design has no unit {quoted(name)}. {suggestion(name, names)}"
        for name in content.units or {}
        if name not in names
    )
    stocks, due = (_by_pair(amounts) for amounts in (content.stocks, content.due))
    faults.extend(_unknown(stocks, site.stocks, document, "stocks"))
    faults.extend(_unknown(due, [key[:2] for key in site.case.demand], document, "due"))
    failures = [
        faults.attempt(_failure, outage, document.where("outages", position), site)
        for position, outage in enumerate(content.outages or ())
    ]
    faults.refuse()
    whole_month = due_in_month(site, horizon, horizon.first_hour(horizon.time[hour].date().replace(day=1)))
    return horizon, State(
        hour,
        tuple(unit for unit in units if unit),
        np.array([stocks.get(key, 0.0) for key in site.stocks]),
        whole_month | due,
        np.array(content.recent_prices or (), float),
        tuple(failure for failure in failures if failure),
    )


def _when(content: _StateFile, document: Document, site: Site) -> tuple[Horizon, int]:
    where, zone = document.where("time"), clock(site.case)
    try:
        time = pd.to_datetime(content.time, format="ISO8601")
        time = time.tz_convert(zone) if time.tz else time.tz_localize(zone)
        year = Horizon(date(time.year, 12, 31), zone)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{where}: cannot place {quoted(content.time)} on the case's clock. Write it as 2012-06-30T00:00-06:00."
        ) from error
    if year.time[hour := year.position(time)] != time:
        raise InputError(f"{where}: {quoted(content.time)} is not the start of an hour. Give a whole hour.")
    if content.until and not time.date() <= content.until <= year.last_day:
        raise InputError(f"{document.where('until')}: give a day from {time.date()} to {year.last_day}, or remove it.")
    return Horizon(content.until, zone) if content.until else year, hour


def _unit(content: _StateFile, document: Document, site: Site, u: int) -> UnitState:
    name, modes = site.units[u].name, site.rules[u].modes
    if (unit := (content.units or {}).get(name)) is None:
        raise InputError(
            f"{document.where('units')}: the unit {quoted(name)} is missing. Add its mode and hours_in_mode."
        )
    for key, mode in (("mode", unit.mode), ("previous_mode", unit.previous_mode)):
        if mode is not None and mode not in modes:
            raise InputError(f"{document.where('units', name, key)}: no mode {quoted(mode)}. {suggestion(mode, modes)}")
    low, high = modes[unit.mode].min_tons_per_hour, modes[unit.mode].max_tons_per_hour
    if not low - RATE_SLACK <= unit.tons_per_hour <= high + RATE_SLACK:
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


def _failure(outage: _Outage, where: str, site: Site) -> Failure:
    kind, name = find_asset(site, outage.kind, outage.name, where)
    if not name:
        raise InputError(f"{where}: which {kind} is out? {suggestion('', site.assets[kind])}")
    built = site.assets[kind][name]
    if (outage.count or 0) > built:
        raise InputError(f"{where}: count is {outage.count}, but {quoted(name)} has {built}. Give 1 to {built}.")
    return Failure(kind, name, outage.count or built, outage.hours)
