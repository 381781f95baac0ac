"""Runs' tables, read once and cut to what a page or a figure shows. Nothing may change a table that it gets here."""

from __future__ import annotations

import calendar
from datetime import timedelta
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

import twin
from dashboards._words import ACCOUNTS, BILL, NEGLIGIBLE_TONS, is_whole_year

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


def week_of(run: twin.Replay | twin.Dispatch, day: object = None) -> pd.DatetimeIndex:
    """The run's hours from Monday to Sunday of the week that holds `day`."""
    first, days = hours_of(run, day)[0].date(), days_of(run)
    dates = (str(first + timedelta(days=offset - first.weekday())) for offset in range(7))
    head, *rest = (days[date] for date in dates if date in days)
    return pd.DatetimeIndex(head.append(rest))


def events_in(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex) -> list[Any]:
    """The events that touch these hours, as records."""
    events = table(run, "events")
    return events[(events["time"] <= hours[-1]) & (events["end"] > hours[0])].to_dict("records")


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


def accounts_of(run: twin.Plan | twin.Replay) -> dict[str, str]:
    """The label of each account that the run's case has a use for."""
    spec, amounts = run.case.spec, run.breakdown
    lacks = {"transport": not spec.locations, "electricity": spec.grid.is_off_grid}
    return {
        name: label for name, label in ACCOUNTS.items() if name in amounts and (amounts[name] or not lacks.get(name))
    }


def bill_parts(run: twin.Plan | twin.Replay) -> dict[str, str]:
    """The label of each part of the bill that the run's tariff and contracts give it."""
    if "bill" not in run.summary:
        raise twin.InputError(
            f"{run.path}: its case has no `market.tariff` and no `contracts`, so it has no bill. See its accounts."
        )
    tariff = run.case.spec.market.tariff
    has = {
        "energy": True,
        "fees": tariff and (tariff.import_fee_per_mwh or tariff.export_fee_per_mwh),
        "peaks": tariff and tariff.peak_charges,
        "coincident": tariff and tariff.coincident_peak,
        "contracts": any(map(run.design.total, run.case.spec.contracts)),
    }
    return {name: label for name, label in BILL.items() if has[name]}


def month_shares(replay: twin.Replay) -> pd.Series:
    """The share of each of the twelve months' hours that was replayed."""
    times = pd.DatetimeIndex(table(replay, "grid")["time"])
    margin = pd.Timedelta(days=32)
    around = pd.date_range(times[0] - margin, times[-1] + margin, freq="h")
    whole = around[around.year == times[0].year].month.value_counts()
    return (times.month.value_counts() / whole).reindex(range(1, 13)).fillna(0)


def follows_months(replay: twin.Replay) -> bool:
    """Whether its days' estimate is the plan's own months. The first release spread the year's over the hours."""
    return "flows" in replay.summary


def estimate_by_account(replay: twin.Replay) -> dict[str, float] | None:
    """The plan's accounts for the hours that were replayed, if the replay holds them."""
    planned = table(replay, "plan_accounts")
    if planned.empty:
        return None
    of_the_year = replay.summary["hours"] / ((365 + calendar.isleap(replay.year)) * HOURS_PER_DAY)
    shares = month_shares(replay) if follows_months(replay) else of_the_year
    amounts = planned.set_index("month").mul(shares, axis=0).sum()
    return {name: float(amounts.get(name, 0)) for name in ACCOUNTS}


def estimate_by_month(replay: twin.Replay) -> pd.Series:
    if not follows_months(replay) and is_whole_year(replay.summary) and estimate_by_account(replay):
        return table(replay, "plan_accounts").set_index("month").sum(axis=1)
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


def tons_short(replay: twin.Replay) -> pd.DataFrame:
    """The tons short in each month, with a column for each chemical that fell short."""
    short = table(replay, "shortfalls").groupby(["month", "chemical"])["tons"].sum().unstack(fill_value=0)
    return short.loc[:, short.sum() >= NEGLIGIBLE_TONS]


def production(run: twin.Plan | twin.Replay) -> pd.DataFrame:
    """Tons made (positive) or used up (negative), net, by month, site and chemical. A plan's are net of disposal."""
    keys = ["month", "site", "chemical"]
    if isinstance(run, twin.Replay):
        made = table(run, "production")
        return made[keys].assign(tons=made["made_tons"] - made["used_tons"])
    stock, shipped = table(run, "inventory").sort_values("month"), table(run, "shipments")
    held = run.summary.get("opening", {}).get("stocks", {})
    opening = [held.get(site, {}).get(name, 0.0) for site, name in zip(stock["site"], stock["chemical"], strict=True)]
    before = stock.groupby(keys[1:])["tons"].shift().fillna(pd.Series(opening, stock.index, float))
    built_up = stock.assign(tons=stock["tons"] - before)
    left = shipped.assign(tons=shipped["tons"].where(shipped["direction"] != "purchase", -shipped["tons"]))
    return pd.concat([built_up, left]).astype({"tons": float}).groupby(keys, as_index=False)[["tons"]].sum()


def months_of(run: twin.Plan | twin.Replay) -> list[int]:
    return [int(month) for month in table(run, "accounts")["month"]]
