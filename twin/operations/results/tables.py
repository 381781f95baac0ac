"""The logbook's hours as tables, and the alerts in them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.operations.calendar import HOUR
from twin.operations.microgrid import Microgrid
from twin.operations.simulation.outages import Outage

Hourly = Mapping[str, NDArray[Any]]
Event = tuple[pd.Timestamp, pd.Timestamp, str, str, str]
"""Start, end, kind, subject and message."""

NEAR_VOLTAGE_PU, NEAR_LOADING = 5e-4, 0.998
NOTICEABLE_TONS = 0.01


def hourly_tables(microgrid: Microgrid, time: pd.DatetimeIndex, hourly: Hourly) -> dict[str, pd.DataFrame]:
    """The tables `units`, `buses`, `lines` and `grid`. `hourly` has a row for each of `time`."""

    def long(keys: Sequence[Sequence[str]], names: Sequence[str], **values: NDArray[Any]) -> pd.DataFrame:
        """A row for each hour and key."""
        labels = {name: pd.array([key[n] for key in keys] * len(time), dtype="str") for n, name in enumerate(names)}
        flat = {name: array[:, : len(keys)].ravel() for name, array in values.items()}
        return pd.DataFrame({"time": time.repeat(len(keys)), **labels, **flat})

    def logged(*names: str) -> dict[str, NDArray[Any]]:
        return {name: hourly[name] for name in names}

    mode = np.empty(hourly["mode"].shape, object)
    for u, names in enumerate(microgrid.modes):
        mode[:, u] = np.array(names, object)[hourly["mode"][:, u]]
    load = microgrid.load_mw(hourly["power_mw"])
    units = long(
        microgrid.units, ("unit", "site", "plant"), mode=mode, **logged("tons_per_hour", "power_mw", "out", "tripped")
    )
    supply = logged("available_mw", "generation_mw")
    places = [(bus,) for bus in microgrid.buses[:-1]]
    grid = {
        **logged("price_per_mwh", "import_mw"),
        "loss_mw": hourly["loss_mw"].sum(axis=1),
        "connected": ~hourly["islanded"][:, -1],
        **{name: values.sum(axis=1) for name, values in {**supply, "load_mw": load}.items()},
        **logged("forecast_price_per_mwh", "forecast_available_mw"),
    }
    return {
        "units": units.astype({"mode": "str"}),
        "buses": long(places, ("site",), **supply, load_mw=load, **logged("voltage_pu", "islanded")),
        "lines": long(microgrid.routes, ("from", "to"), **logged("flow_mw", "loss_mw", "loading", "circuits")),
        "grid": pd.DataFrame({"time": time, **grid}),
    }


def hourly_events(microgrid: Microgrid, time: pd.DatetimeIndex, hourly: Hourly) -> Iterator[Event]:
    """Trips, and each stretch of hours at a voltage or line limit."""
    low, high = microgrid.case.spec.grid.voltage_limits_pu
    voltage, fed = hourly["voltage_pu"], ~hourly["islanded"]
    buses, routes = microgrid.buses[:-1], list(microgrid.assets["line"])
    for kind, subjects, happened, message in (
        ("trip", [unit.name for unit in microgrid.units], hourly["tripped"], "{} tripped."),
        ("limit", buses, fed & (voltage <= low + NEAR_VOLTAGE_PU), "The voltage at {} is at its lower limit."),
        ("limit", buses, fed & (voltage >= high - NEAR_VOLTAGE_PU), "The voltage at {} is at its upper limit."),
        ("limit", routes, hourly["loading"] >= NEAR_LOADING, "The line {} is fully loaded."),
    ):
        for subject, hours in zip(subjects, happened.T, strict=False):
            for first, stop in np.flatnonzero(np.diff(hours, prepend=False, append=False)).reshape(-1, 2):
                yield time[first], time[stop - 1] + HOUR, kind, subject, message.format(subject)


def month_end_events(microgrid: Microgrid, month: Mapping[str, Any], last: pd.Timestamp) -> Iterator[Event]:
    """The shortfalls and vented stock of a month in the logbook, whose last hour is `last`."""
    for consumer, chemical, _, tons in month["shortfall"]:
        if tons >= NOTICEABLE_TONS:
            message = f"{consumer} is short of {tons:,.2f} t of {chemical} in {last:%Y-%m}."
            yield last, last + HOUR, "shortfall", consumer, message
    for (place, chemical), tons in zip(microgrid.stocks, month["vented"], strict=True):
        if tons >= NOTICEABLE_TONS:
            message = f"{tons:,.2f} t of {chemical} at {place} did not fit in storage, and are lost."
            yield last, last + HOUR, "vented", place, message


def outage_event(microgrid: Microgrid, outage: Outage) -> Event:
    share = f"{outage.count} of {microgrid.assets[outage.kind][outage.name]}"
    message = {
        "unit": f"{outage.name} is out of service.",
        "generator": f"{share} generators at {outage.name} are out of service.",
        "line": f"{share} circuits on {outage.name} are out of service.",
        "grid": "The grid connection is out: the site runs as an island.",
    }[outage.kind]
    return outage.start, outage.end, "outage", outage.name, message


def fallback_event(start: pd.Timestamp, end: pd.Timestamp, reason: str) -> Event:
    return start, end, "fallback", "scheduler", f"The site ran on a safe schedule. {reason}"


def events_table(events: Sequence[Event], time: pd.DatetimeIndex) -> pd.DataFrame:
    types = {"time": time.dtype, "end": time.dtype, "kind": "str", "subject": "str", "message": "str"}
    return typed_table(sorted(events), types)


def shipments_table(months: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    rows = [
        (month["month"], *row[:3], row[4], direction)
        for month in months
        for name, direction in (("delivered", "delivery"), ("purchased", "purchase"))
        for row in month[name]
        if row[4]
    ]
    types = {"month": int, "site": "str", "partner": "str", "chemical": "str", "tons": float, "direction": "str"}
    return typed_table(rows, types)


def typed_table(rows: Sequence[Sequence[Any]], types: Mapping[str, Any]) -> pd.DataFrame:
    """A table whose columns have their types even when it has no rows."""
    return pd.DataFrame(
        {name: pd.Series([row[n] for row in rows], dtype=kind) for n, (name, kind) in enumerate(types.items())}
    )
