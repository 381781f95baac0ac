"""The days file: representative days, an hour to a row."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.design import Design
from twin.case.hourly.series import HIGHEST_FACTOR, LOWEST_FACTOR, PRICE
from twin.case.periods import DAYS_IN_MONTH, Periods
from twin.inputs.faults import Faults
from twin.tables.read import Table, read_table

_TOLERANCE_HOURS = 1.5
"""Allows for weights that are rounded, and for the hour that a clock change adds to a month or takes away."""


def read_days(path: Path | str, case: Case) -> Periods:
    """Read representative days for `case`, in order of month, day and hour."""
    table, faults = read_table(path, ("month", "day", "weight", "hour", PRICE)), Faults()
    month = faults.attempt(table.months, "month")
    day, hour = (faults.attempt(table.integers, name) for name in ("day", "hour"))
    weight, price = (faults.attempt(table.numbers, name) for name in ("weight", PRICE))
    factors = {
        (name, place): faults.attempt(_factors, table, f"{name}:{place}", asset.limit_at(place) == 0)
        for name, asset in case.spec.assets.items()
        for place in case._places_of(name)
        if name in case.spec.profile_keys
    }
    loads = {(name, site): f"{name}:{site}" for site, name in case._profiles_of(Design())}
    factors |= {key: faults.attempt(_load_kw, table, column) for key, column in loads.items() if table.has(column)}
    if month is None or day is None or hour is None or weight is None or price is None:
        raise faults.error()
    faults.attempt(
        table.refuse, weight <= 0, "weight", "is not above 0. Give the days a year that this day stands for."
    )
    order = np.lexsort((hour, day, month))
    ordered = {key: values[order] for key, values in factors.items() if values is not None}
    periods = Periods(month[order], day[order], hour[order], weight[order], price[order], ordered)
    faults.extend(_calendar_faults(periods, table.take(order)))
    faults.refuse()
    return periods


def write_days(periods: Periods, path: Path | str) -> None:
    """Write days that `read_days` reads back to the last digit."""
    columns = {name: getattr(periods, name) for name in ("month", "day", "weight", "hour", PRICE)}
    columns |= {f"{generator}:{site}": values for (generator, site), values in periods.capacity_factors.items()}
    pd.DataFrame(columns).to_csv(path, index=False)


def _factors(table: Table, column: str, optional: bool) -> Floats:
    if optional and not table.has(column):
        return np.zeros(len(table))
    values = table.numbers(column)
    table.refuse((values < LOWEST_FACTOR) | (values > HIGHEST_FACTOR), column, "is not a capacity factor. Give 0 to 1.")
    return np.maximum(values, 0)


def _load_kw(table: Table, column: str) -> Floats:
    table.refuse((values := table.numbers(column)) < 0, column, "is below zero. Give the load in kW.")
    return values


def _calendar_faults(periods: Periods, table: Table) -> Iterator[str]:
    if len(periods):
        starts = np.flatnonzero(np.diff(periods.month) | np.diff(periods.day)) + 1
        for rows in np.split(np.arange(len(periods)), starts):
            name = f"day {periods.day[rows[0]]} of month {periods.month[rows[0]]}"
            wrong = rows[(periods.hour[rows] != np.arange(len(rows))) | (periods.hour[rows] > 24)]
            if len(wrong):
                yield (
                    f"{table.where(wrong[0])}: {name} has hour {periods.hour[wrong[0]]} where {wrong[0] - rows[0]} "
                    "should be. Give each hour from 0 to 23 once."
                )
            elif not np.allclose(periods.weight[rows], periods.weight[rows[0]]):
                yield f"{table.where(rows[0])}: the hours of {name} differ in weight. Give them all the day's weight."
    for month, days in DAYS_IN_MONTH.items():
        hours, most = periods.weight[periods.month == month].sum(), days + (month == 2)
        if month not in periods.month:
            yield f"{table.label}: has no day in month {month}. Add one for each of the 12 months."
        elif not days * 24 - _TOLERANCE_HOURS <= hours <= most * 24 + _TOLERANCE_HOURS:
            yield (
                f"{table.label}: the weights of month {month} add up to {hours / 24:.6g} days, but it has {days}. "
                "Give each day, as its weight, the number of days that it stands for."
            )
