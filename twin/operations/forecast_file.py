"""The forecast file of `twin dispatch`."""

from pathlib import Path

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.hourly.history import clock
from twin.case.hourly.market_series import SYSTEM_LOAD, at_times_of_use, is_time_of_use
from twin.case.market_faults import fee_sum_faults
from twin.errors import InputError
from twin.inputs.faults import Faults, closest, listing, quoted
from twin.operations.calendar import HOUR
from twin.operations.forecasting.forecasts import PRICE
from twin.operations.forecasting.hourly_forecast import COLUMNS, DAY_AHEAD, HourlyForecast, market_names
from twin.operations.microgrid import Microgrid
from twin.progress import notice
from twin.tables.read import Table, read_table


def read_forecast(
    path: Path | str, microgrid: Microgrid, passed: pd.DatetimeIndex, hours: pd.DatetimeIndex, today: int, needed: int
) -> tuple[HourlyForecast, dict[str, Floats]]:
    """The first `today` of `hours` must be there. Later ones that are `needed` may repeat the day before.

    Also returns the real and day-ahead prices of today's hours that have `passed`, which are NaN where none is given.
    """
    case, weather = microgrid.case, microgrid.weather_columns
    peak = case.spec.market.coincident_peak
    required = [
        *[PRICE] * (not case.spec.grid.is_off_grid),
        *weather,
        *[COLUMNS[SYSTEM_LOAD]] * bool(peak and hours[0].month in peak.months),
    ]
    table = read_table(path, required=("time", *required))
    names = _columns_read(table, [PRICE, *weather, *(COLUMNS[name] for name in market_names(case.spec))])
    values = np.column_stack([table.numbers(name) for name in names] or [np.zeros(len(table))])
    for name, is_load in zip(weather, microgrid.is_load, strict=True):
        factors = values[:, names.index(name)]
        advice = (
            "is below zero. Give the load in kW."
            if is_load
            else "is no capacity factor. Give a share of capacity, 0 to 1."
        )
        table.refuse((factors < 0) | (factors > (np.inf if is_load else 1.5)), name, advice)
    found = _by_time(table, values, microgrid, hours[0])
    given = _by_hour(table, found, hours, today, needed)
    columns, hours = dict(zip(names, given.T, strict=False)), hours[: len(given)]
    price = columns.get(PRICE, np.zeros(len(hours)))
    market = {
        name: columns[COLUMNS[name]]
        if COLUMNS[name] in columns
        else price
        if name == DAY_AHEAD
        else _from_case(table, microgrid, name, hours)
        for name in market_names(case.spec)
        if name != SYSTEM_LOAD or COLUMNS[name] in columns
    }
    expected = HourlyForecast(price, np.array([columns[name] for name in weather]).reshape(-1, len(hours)).T, market)
    terms = expected.terms()
    Faults(fee_sum_faults(table.label, terms.import_fee_per_mwh, terms.export_fee_per_mwh, hours)).refuse()
    return expected, _earlier_prices(table, dict(zip(names, found.reindex(passed).to_numpy().T, strict=False)), passed)


def _columns_read(table: Table, useful: list[str]) -> list[str]:
    """Those of the `useful` columns that the table has. Any other gets a notice, since it may be a misspelt one."""
    names = [name for name in useful if table.has(name)]
    read = {table.position(name) for name in ("time", *names)}
    for written in (written for n, written in enumerate(table.header) if written and n not in read):
        near = closest(written, (name for name in useful if name not in names))
        advice = f"Did you mean {quoted(near)}?" if near else f"This case and design read {listing(['time', *useful])}."
        notice(f"{table.label}: the column {quoted(written)} is not read. {advice}")
    return names


def _earlier_prices(table: Table, columns: dict[str, Floats], passed: pd.DatetimeIndex) -> dict[str, Floats]:
    price = columns.get(PRICE, np.zeros(len(passed)))
    if (is_missing := np.isnan(price)).any():
        notice(
            f"{table.label}: has no row for {passed[is_missing][0]:%Y-%m-%d %H:%M}, so the next state's recent_prices "
            "have a guess for it. Give today's earlier hours too."
        )
    return {PRICE: price, DAY_AHEAD: columns.get(DAY_AHEAD, price)}


def _by_time(table: Table, values: Floats, microgrid: Microgrid, now: pd.Timestamp) -> pd.DataFrame:
    times = table.times("time", clock(microgrid.case), values=values)
    table.refuse(
        np.asarray((times - now) % HOUR != pd.Timedelta(0)), "time", "does not start an hour. Give hourly means."
    )
    rows = pd.DataFrame(values).assign(time=times)
    repeated = rows.duplicated().to_numpy()
    table.refuse(times.duplicated() & ~repeated, "time", "stands twice, with other values. Keep one.")
    return rows[~repeated].set_index("time")


def _by_hour(table: Table, found: pd.DataFrame, hours: pd.DatetimeIndex, today: int, needed: int) -> Floats:
    wanted = found.reindex(hours).to_numpy(copy=True)
    missing = np.flatnonzero(np.isnan(wanted[:, 0]))
    if len(missing) and missing[0] < today:
        raise InputError(
            f"{table.label}: has no row for {hours[missing[0]]:%Y-%m-%d %H:%M}. Give every hour from the state's time, "
            f"{hours[0]:%Y-%m-%d %H:%M}, until midnight."
        )
    day_before = found.reindex(hours - 24 * HOUR).to_numpy()
    for t in missing:
        wanted[t] = wanted[t - 24] if t >= 24 else wanted[t - 1] if np.isnan(day_before[t, 0]) else day_before[t]
    return wanted[: max(needed, missing[0] if len(missing) else len(hours))]


def _from_case(table: Table, microgrid: Microgrid, fee: str, hours: pd.DatetimeIndex) -> Floats:
    """A fee that the forecast leaves out."""
    case = microgrid.case
    if (series := case._market_series.get(fee)) is None:
        return np.full(len(hours), float(getattr(case.spec.market.tariff, fee)))
    if is_time_of_use(series):
        return at_times_of_use(series, hours)
    values = series.reindex(hours.tz_convert("UTC")).ffill().to_numpy(float)
    if np.isnan(values[0]):
        raise InputError(f"{table.label}: the case's {fee} has no {hours[0]:%Y-%m-%d %H:%M}. Add a column {fee} here.")
    return values
