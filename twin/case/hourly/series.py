"""A case's hourly files: prices, capacity factors and loads."""

from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.case import ONE_SITE
from twin.case.hourly.gaps import fill_gaps, merge_repeats
from twin.errors import InputError
from twin.inputs.faults import Faults, closest, listing, quoted
from twin.inputs.zones import HOUR, as_index, as_seconds, show
from twin.progress import notice
from twin.tables.read import Table, read_table

PRICE, LOAD_KW = "price_per_mwh", "load_kw"
LOWEST_FACTOR, HIGHEST_FACTOR = -0.05, 1.05
"""The range of capacity factors that is accepted.

An idle inverter draws a little power, and a cold panel can exceed its rating by a little.
"""


def read_prices(path: Path | str, clock: tzinfo, notices: list[str] | None = None) -> pd.Series:
    """A price file as hourly values by time in UTC. What was filled goes to `notices`, or else to the log."""
    table, said = read_table(path, ("time", PRICE)), list[str]()
    prices = _hourly(table, {PRICE: table.position(PRICE)}, clock, said, weather=False)[PRICE]
    for text in said:
        (notice if notices is None else notices.append)(text)
    return prices


def read_hourly_values(table: Table, column: int, clock: tzinfo, notices: list[str]) -> pd.Series:
    """One column of a table with `time`, as hourly values by time in UTC."""
    return _hourly(table, {"value": column}, clock, notices, weather=False)["value"]


def read_capacity_factors(
    path: Path, sites: Sequence[str] | None, optional: Sequence[str], clock: tzinfo, notices: list[str]
) -> pd.DataFrame:
    """Hourly factors for each of `sites`, or for every column. An `optional` site without a column gets zeros."""
    table, faults = read_table(path, ("time",)), Faults()
    others = [name for n, name in enumerate(table.header) if name and n != table.position("time")]
    sites = others if sites is None else sites
    spare = set(others).difference(sites)
    columns = {}
    if list(sites) == [ONE_SITE] and len(others) == 1:  # The only column is the only site's, whatever it is called.
        columns[ONE_SITE] = table.position(others[0])
    for site in (site for site in sites if site not in columns):
        position = faults.attempt(table.position, site) if table.has(site) else None
        if position is not None and (table.header[position] == site or table.header[position] in spare):
            columns[site] = position
        elif site not in optional:
            near = closest(site, sorted(spare))
            fix = f"Did you mean it by {quoted(near)}? Rename that" if near else "Add one with `twin import generation`"
            faults.append(f"{table.label}: no column for the site {quoted(site)}. {fix}.")
    factors = faults.attempt(_hourly, table, columns, clock, notices, weather=True) if columns else None
    faults.refuse()
    if factors is None:
        raise InputError(f"{table.label}: has no site's column. Add one with `twin import generation`.")
    return factors.reindex(columns=list(sites), fill_value=0.0)


def read_load(path: Path, clock: tzinfo, notices: list[str]) -> pd.DataFrame:
    """A site's hourly load in kW."""
    table = read_table(path, ("time", LOAD_KW))
    advice = "is below zero. Give what the site draws, and add its own generation under `generators`."
    table.refuse(table.numbers(LOAD_KW, blank=True) < 0, LOAD_KW, advice)
    return _hourly(table, {LOAD_KW: table.position(LOAD_KW)}, clock, notices, weather=False)


def read_contract_factors(path: Path, clock: tzinfo, notices: list[str]) -> pd.DataFrame:
    """A table's one column of capacity factors, whatever it is called."""
    table = read_table(path, ("time",))
    columns = table.without_remarks([n for n, name in enumerate(table.header) if name and n != table.position("time")])
    others = [table.header[n] for n in columns]
    if len(others) != 1:
        found = f"has the columns {listing(others)}" if others else "has no column of numbers"
        raise InputError(f"{table.label}: {found} beside `time`. Give a contract one column of capacity factors.")
    return _hourly(table, {others[0]: columns[0]}, clock, notices, weather=True)


def _hourly(table: Table, columns: dict[str, int], clock: tzinfo, notices: list[str], *, weather: bool) -> pd.DataFrame:
    if not len(table):
        raise InputError(f"{table.label}: has no rows below its header. Add a row for each hour.")
    faults = Faults()
    values = np.full((len(table), len(columns)), np.nan, order="F")
    for n, position in enumerate(columns.values()):
        read = faults.attempt(table.numbers, position, blank=True)
        values[:, n] = 0 if read is None else read
    if weather:
        faults.attempt(_check_factors, table, list(columns), values, notices)
        values = np.maximum(values, 0)
    frame = faults.attempt(_by_hour, table, list(columns), values, clock, notices, weather)
    if faults or frame is None:
        raise faults.error()
    return frame


def _check_factors(table: Table, sites: list[str], values: Floats, notices: list[str]) -> None:
    for wrong, problem in (
        (values > HIGHEST_FACTOR, "If these are kW, divide by the capacity, or use `twin import generation`"),
        (values < LOWEST_FACTOR, "If it marks a missing value, leave the cell empty"),
    ):
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"{table.where(row)}: {values[row, column]:g} at {quoted(sites[column])} is not a capacity factor, "
                f"which lies between 0 and 1 ({wrong.sum():,} such values, at "
                f"{listing(np.array(sites)[wrong.any(axis=0)])}). {problem}."
            )
    if negative := int((values < 0).sum()):
        notices.append(f"{table.label}: {negative:,} slightly negative capacity factors count as 0.")


def _by_hour(
    table: Table, names: list[str], values: Floats, clock: tzinfo, notices: list[str], weather: bool
) -> pd.DataFrame:
    time = table.times("time", clock, values=values)
    local, seconds = time.tz_convert(clock), as_seconds(time)
    table.refuse(
        (local.minute > 0) | (local.second > 0),
        "time",
        f"is not the start of an hour in {clock}. `twin import` makes hours from other intervals.",
    )
    used = np.flatnonzero(~np.isnan(seconds))
    rows, values = merge_repeats(seconds[used], values[used], lambda row: table.where(used[row]), clock)
    seconds = seconds[used][rows]

    alike: dict[bytes, list[int]] = {}
    for n, column in enumerate(np.isnan(values).T):
        alike.setdefault(column.tobytes(), []).append(n)
    faults, parts = Faults(), []
    for group in alike.values():
        known, these = ~np.isnan(values[:, group[0]]), [names[n] for n in group]
        label = table.label if len(alike) == 1 else f"{table.label}, at {listing(these)}"
        if not known.any():
            faults.append(f"{label}: every cell is empty. Add the values.")
        elif result := faults.attempt(
            fill_gaps, seconds[known], values[:, group][known], label, clock, leap_day=weather
        ):
            hours, whole, filled = result
            parts.append(pd.DataFrame(whole, as_index(hours), these))
            if len(filled):
                notices.append(
                    f"{label}: filled {len(filled):,} missing hours from their neighbours: {_runs(filled, clock)}."
                )
    faults.refuse()
    return parts[0] if len(parts) == 1 else pd.concat(parts, axis=1, sort=True)[names]


def _runs(hours: Floats, clock: tzinfo) -> str:
    runs = np.split(hours, np.flatnonzero(np.diff(hours) > HOUR) + 1)
    return listing(show(run[0], clock) + (f" to {show(run[-1], clock)}" if len(run) > 1 else "") for run in runs)
