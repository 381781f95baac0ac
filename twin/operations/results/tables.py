"""The logbook's hours as tables, and the alerts in them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.amounts import money
from twin.arrays import Hourly
from twin.case.hourly.coverage import runs
from twin.model.components.fleet import HourlyTable
from twin.model.components.plant.fleet import CAUSES, Cause, UnitStates
from twin.operations.calendar import HOUR
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.shipping import MonthLog
from twin.operations.simulation.outages import Outage

Event = tuple[pd.Timestamp, pd.Timestamp, str, str, str]
"""Start, end, kind, subject and message."""

NEAR_VOLTAGE_PU, NEAR_LOADING = 5e-4, 0.998
"""From where a bus or a line is reported as at its limit. A schedule keeps a small margin from each."""
NOTICEABLE = 0.005
"""Tons below this share of the largest unit's hourly output are not reported."""
TRIPS: dict[Cause, str] = {
    "outage": "it failed",
    "power": "it lost its power",
    "feed": "it ran out of feed",
    "room": "its product had no room",
}


def hourly_tables(
    microgrid: Microgrid, time: pd.DatetimeIndex, log: Hourly, market: Mapping[str, NDArray[Any]]
) -> dict[str, pd.DataFrame]:
    """The tables with a row for each of `time`. `market` has further columns for `grid`."""

    def long(table: HourlyTable) -> pd.DataFrame:
        keys = table.keys
        labels = {
            name: pd.array([key[n] for key in keys] * len(time), dtype="str") for n, name in enumerate(table.labels)
        }
        flat = {name: array[:, : len(keys)].ravel() for name, array in table.columns.items()}
        texts = {name: "str" for name, array in flat.items() if array.dtype == object}
        return pd.DataFrame({"time": time.repeat(len(keys)), **labels, **flat}).astype(texts)

    from_fuel = sum(fleet.generated_mw(log) for fleet in microgrid.fleets)
    supply = {
        "available_mw": log.available_mw + from_fuel,
        "generation_mw": log.generation_mw + from_fuel,
        "load_mw": microgrid.plants.drawn_mw(log),
    }
    flows = {"flow_mw": log.flow_mw, "loss_mw": log.loss_mw, "loading": log.loading, "circuits": log.circuits}
    tons = {
        "tons": log.stock_tons,
        "delivered_tons": log.delivered_tons @ microgrid.stocks.from_stock,
        "disposed_tons": log.disposed_tons,
        "purchased_tons": log.purchased_tons,
        **({"sold_tons": log.sold_tons} if microgrid.stocks.may_sell.any() else {}),
    }
    grid = {
        "price_per_mwh": log.price_per_mwh,
        "import_mw": log.import_mw,
        "loss_mw": log.loss_mw.sum(axis=1),
        "connected": ~log.islanded[:, -1],
        **{name: values.sum(axis=1) for name, values in supply.items()},
        "forecast_price_per_mwh": log.forecast_price_per_mwh,
        "forecast_available_mw": log.forecast_available_mw,
        **(
            {"month_peak_mw": log.month_peak_mw, "likely_peak": log.likely_peak}
            if microgrid.case.spec.market.tariff
            else {}
        ),
        **{name: mw for fleet in microgrid.fleets for name, mw in fleet.grid_columns(log).items()},
        **market,
    }
    if microgrid.case.spec.contracts:
        grid.setdefault("contracted_mw", np.zeros(len(time)))
    buses = {**supply, "voltage_pu": log.voltage_pu, "islanded": log.islanded}
    break_even = {"value_per_mwh": log.plant_value_per_mwh, "break_even_per_mwh": log.break_even_per_mwh}
    tables = {name: table for fleet in microgrid.fleets for name, table in fleet.tables(log).items()} | {
        "buses": HourlyTable(("site",), [(bus,) for bus in microgrid.buses[:-1]], buses),
        "lines": HourlyTable(("from", "to"), microgrid.routes, flows),
        "break_even": HourlyTable(("site", "plant"), microgrid.plants.keys, break_even),
        "marginal_values": _marginal_values(microgrid, log),
        "stocks": HourlyTable(("site", "chemical"), microgrid.stocks.followed_keys, tons),
    }
    return {**{name: long(table) for name, table in tables.items()}, "grid": pd.DataFrame({"time": time, **grid})}


def _marginal_values(microgrid: Microgrid, log: Hourly) -> HourlyTable:
    """The marginal value of a MWh at each site and in each battery, and of a ton in each stock that is made."""
    keys = [("power", site, "") for site in microgrid.buses[:-1]]
    keys += [
        ("stock", *key) for key, is_made in zip(microgrid.stocks.keys, microgrid.stocks.is_made, strict=True) if is_made
    ]
    keys += [("battery", *key) for key in microgrid.stores]
    values = (
        log.marginal_per_mwh[:, :-1],
        log.marginal_per_ton[:, microgrid.stocks.is_made],
        log.marginal_per_stored_mwh,
    )
    return HourlyTable(("kind", "site", "name"), keys, {"value": np.hstack(values)})


def hourly_events(microgrid: Microgrid, time: pd.DatetimeIndex, log: Hourly) -> Iterator[Event]:
    """Trips, likely peak hours, and each stretch of hours at a voltage or line limit or with a fleet's alert."""
    low, high = microgrid.case.spec.grid.voltage_limits_pu
    voltage, fed, units = log.voltage_pu, ~log.islanded, list(microgrid.plants.members)
    buses, routes = microgrid.buses[:-1], list(microgrid.assets["line"])
    trips = [
        ("trip", units, log.trip == code, f"{{}} tripped: {TRIPS[cause]}.") for code, cause in enumerate(CAUSES, 1)
    ]
    for kind, subjects, happened, message in (
        *trips,
        ("limit", buses, fed & (voltage <= low + NEAR_VOLTAGE_PU), "The voltage at {} is at its lower limit."),
        ("limit", buses, fed & (voltage >= high - NEAR_VOLTAGE_PU), "The voltage at {} is at its upper limit."),
        ("limit", routes, log.loading >= NEAR_LOADING, "The line {} is fully loaded."),
    ):
        for subject, hours in zip(subjects, happened.T, strict=False):
            for first, stop in runs(hours):
                yield time[first], time[stop - 1] + HOUR, kind, subject, message.format(subject)
    for fleet in microgrid.fleets:
        for kind, subject, hours, message in fleet.alerts(log):
            yield from ((time[first], time[stop - 1] + HOUR, kind, subject, message) for first, stop in runs(hours))
    for hour in time[log.likely_peak]:
        message = f"The hour from {hour:%H:%M} is likely to be the system's peak of the month. Keep imports low."
        yield hour, hour + HOUR, "peak", microgrid.case.pcc, message


def start_events(microgrid: Microgrid, time: pd.DatetimeIndex, log: Hourly, state: UnitStates) -> Iterator[Event]:
    """Each change of mode that costs money. The first hour begins with the `state`."""
    plants, before = microgrid.plants, microgrid.plants.mode_before(state, log)
    for u, (unit, plant, names) in enumerate(zip(plants.units, plants.rules, plants.modes, strict=True)):
        modes = np.append(before[u], log.mode[:, u])
        for t in np.flatnonzero(np.diff(modes)).tolist() if plant.has_start_cost else ():
            previous, mode = names[modes[t]], names[modes[t + 1]]
            if cost := plant.modes[mode].cost_after(previous):
                message = (
                    f"{unit.name} went from {previous} to {mode}, for {money(cost, microgrid.case.spec.currency)}."
                )
                yield time[t], time[t] + HOUR, "start", unit.name, message


def month_end_events(microgrid: Microgrid, month: MonthLog, last: pd.Timestamp) -> Iterator[Event]:
    """The shortfalls and vented stock of a month in the logbook, whose last hour is `last`."""
    least = NOTICEABLE * microgrid.scale.tons
    for consumer, chemical, _, tons in month["shortfall"]:
        if tons >= least:
            message = f"{consumer} is short of {tons_text(tons)} t of {chemical} in {last:%Y-%m}."
            yield last, last + HOUR, "shortfall", consumer, message
    for (place, chemical), tons in zip(microgrid.stocks.keys, month["vented"], strict=True):
        if tons >= least:
            message = f"{tons_text(tons)} t of {chemical} at {place} did not fit in storage, and are lost."
            yield last, last + HOUR, "vented", place, message


def tons_text(tons: float) -> str:
    return f"{tons:,.2f}" if tons >= 0.1 else f"{tons:.2g}"


def outage_event(microgrid: Microgrid, outage: Outage) -> Event:
    message = {
        **{fleet.outage_kind: fleet.outage_message for fleet in microgrid.fleets},
        "line": "{count} of {of} circuits on {name} are out of service.",
        "grid": "The grid connection is out: the site runs as an island.",
    }[outage.kind].format(count=outage.count, of=microgrid.assets[outage.kind][outage.name], name=outage.name)
    return outage.start, outage.end, "outage", outage.name, message


def fallback_event(start: pd.Timestamp, end: pd.Timestamp, reason: str) -> Event:
    return start, end, "fallback", "scheduler", f"The site ran on a safe schedule. {reason}"


def events_table(events: Sequence[Event], time: pd.DatetimeIndex) -> pd.DataFrame:
    types = {"time": time.dtype, "end": time.dtype, "kind": "str", "subject": "str", "message": "str"}
    return typed_table(sorted(events), types)


def shipments_table(months: Sequence[MonthLog]) -> pd.DataFrame:
    rows = [
        (month["month"], *row[:3], row[4], direction)
        for month in months
        for shipped, direction in (
            (month["delivered"], "delivery"),
            (month["purchased"], "purchase"),
            ([[row[0], *row] for row in month["sold"]], "spot"),
        )
        for row in shipped
        if row[4]
    ]
    types = {"month": int, "site": "str", "partner": "str", "chemical": "str", "tons": float, "direction": "str"}
    return typed_table(rows, types)


def typed_table(rows: Sequence[Sequence[Any]], types: Mapping[str, Any]) -> pd.DataFrame:
    """A table whose columns have their types even when it has no rows."""
    return pd.DataFrame(
        {name: pd.Series([row[n] for row in rows], dtype=kind) for n, (name, kind) in enumerate(types.items())}
    )
