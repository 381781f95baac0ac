"""Runs' tables, read once and cut to what a page or a figure shows. Nothing may change a table that it gets here."""

from __future__ import annotations

import calendar
from functools import lru_cache

import numpy as np
import pandas as pd

import twin
from dashboards._words import ACCOUNTS, is_whole_year

HOURS_PER_DAY = 24


@lru_cache(maxsize=96)
def table(run: twin.Plan | twin.Replay | twin.Dispatch, name: str) -> pd.DataFrame:
    return run.table(name)


@lru_cache(maxsize=32)
def days_of(run: twin.Replay | twin.Dispatch) -> dict[str, pd.DatetimeIndex]:
    """The hours of each date, on the case's clock. A day may have 23 or 25."""
    times = pd.DatetimeIndex(table(run, "grid")["time"])
    midnights = times.tz_localize(None).normalize()
    return {str(day)[:10]: times[midnights == day] for day in midnights.unique()}


def hours_of(run: twin.Replay | twin.Dispatch, day: object = None) -> pd.DatetimeIndex:
    """The hours of `day`, or of the run's first day."""
    days = days_of(run)
    if day is None:
        return next(iter(days.values()))
    if str(day) not in days:
        raise twin.InputError(f"{run.path}: has no day {day}. Give a date from {min(days)} to {max(days)}.")
    return days[str(day)]


def during(run: twin.Replay | twin.Dispatch, name: str, hours: pd.DatetimeIndex) -> pd.DataFrame:
    """The rows of an hourly table, which is in order of time."""
    first, stop = _nanoseconds(run, name).searchsorted([hours[0].value, hours[-1].value + 1])
    return table(run, name).iloc[first:stop]


@lru_cache(maxsize=96)
def _nanoseconds(run: twin.Replay | twin.Dispatch, name: str) -> np.ndarray:
    return table(run, name)["time"].to_numpy("datetime64[ns]").view("int64")


def clock(hours: pd.DatetimeIndex) -> list[str]:
    """Each hour's label. The hour that a clock change repeats carries its zone."""
    times = hours.to_pydatetime()
    labels = [f"{time:%H:%M}" for time in times]
    return [
        label if labels.count(label) == 1 else f"{label} {time:%Z}" for label, time in zip(labels, times, strict=True)
    ]


def representative_days(plan: twin.Plan) -> dict[tuple[int, int], float]:
    """The days of the year that each (month, day) stands for. Days count from 1 within their month."""
    weights = table(plan, "grid").groupby(["month", "day"])["weight"].sum() / HOURS_PER_DAY
    return {
        (int(month), place): float(weight)
        for month in weights.index.unique("month")
        for place, weight in enumerate(weights[month], start=1)
    }


def on_representative_day(plan: twin.Plan, name: str, month: int, day: int) -> pd.DataFrame:
    if (month, day) not in representative_days(plan):
        raise twin.InputError(f"{plan.path}: has no representative day {day} in month {month}. Both count from 1.")
    grid, rows = table(plan, "grid"), table(plan, name)
    label = sorted(grid.loc[grid["month"] == month, "day"].unique())[day - 1]
    return rows[(rows["month"] == month) & (rows["day"] == label)]


def estimate_by_account(replay: twin.Replay) -> dict[str, float] | None:
    """The plan's accounts for as many hours as were replayed, if the replay holds them."""
    planned = table(replay, "plan_accounts")
    if planned.empty or not set(ACCOUNTS) <= set(planned):
        return None
    share = replay.summary["hours"] / ((365 + calendar.isleap(replay.year)) * HOURS_PER_DAY)
    return {name: float(planned[name].sum()) * share for name in ACCOUNTS}


def estimate_by_month(replay: twin.Replay) -> pd.Series:
    """The plan's own months for a whole year. For a part of one, the estimate is shared by hours, as in the summary."""
    if is_whole_year(replay.summary) and estimate_by_account(replay):
        return table(replay, "plan_accounts").set_index("month")[list(ACCOUNTS)].sum(axis=1)
    days = table(replay, "days")
    return days["estimate"].groupby(days["date"].str[5:7].astype(int)).sum()


def service(run: twin.Plan | twin.Replay) -> pd.DataFrame:
    """Tons `delivered` and `short`, which add up to `demand`, by month, partner and chemical."""
    keys, shipped = ["month", "partner", "chemical"], table(run, "shipments")
    short = table(run, "shortfalls").rename(columns={"consumer": "partner"})
    parts = {"delivered": shipped[shipped["direction"] == "delivery"], "short": short}
    rows = pd.concat([part[keys].assign(**{name: part["tons"].astype(float)}) for name, part in parts.items()])
    sums = rows.groupby(keys, as_index=False)[list(parts)].sum()
    return sums.assign(demand=sums["delivered"] + sums["short"])


def production(run: twin.Plan | twin.Replay) -> pd.DataFrame:
    """Tons made (positive) or used up (negative), net, by month, site and chemical."""
    keys = ["month", "site", "chemical"]
    if isinstance(run, twin.Replay):
        made = table(run, "production")
        return made[keys].assign(tons=made["made_tons"] - made["used_tons"])
    stock, shipped = table(run, "inventory").sort_values("month"), table(run, "shipments")
    built_up = stock.assign(tons=stock["tons"] - stock.groupby(keys[1:])["tons"].shift(fill_value=0))
    left = shipped.assign(tons=shipped["tons"].where(shipped["direction"] == "delivery", -shipped["tons"]))
    return pd.concat([built_up, left]).astype({"tons": float}).groupby(keys, as_index=False)[["tons"]].sum()


def months_of(run: twin.Plan | twin.Replay) -> list[int]:
    return [int(month) for month in table(run, "accounts")["month"]]
