"""The dashboard's figures as Plotly objects, for notebooks. Each takes a run as `twin` returns or loads it."""

from __future__ import annotations

import datetime

from plotly.graph_objects import Figure

import twin
from dashboards import _tables
from dashboards._charts import base, maps, money, operation, planning, prices, scenarios, supply

__all__ = [
    "accounts_by_month",
    "cumulative_profit",
    "deliveries",
    "design_map",
    "dispatch_day",
    "flow_map",
    "gap_waterfall",
    "mode_trends",
    "price_duration",
    "profit_by_scenario",
    "profit_by_year",
    "representative_day",
    "risk",
    "sensitivity",
    "stocks",
]


def profit_by_year(validation: twin.Validation) -> Figure:
    """The estimate, the realised profit and hindsight, for each year."""
    return _figure(money.years(validation))


def gap_waterfall(replay: twin.Replay) -> Figure:
    """The causes of the gap to the estimate, for one year of a validation."""
    return _figure(money.gap(replay))


def cumulative_profit(replay: twin.Replay) -> Figure:
    """Profit so far against the estimate, day by day."""
    return _figure(money.cumulative(replay))


def accounts_by_month(run: twin.Plan | twin.Replay) -> Figure:
    """The five accounts and the profit, in each month."""
    return _figure(money.monthly_accounts(run))


def price_duration(replay: twin.Replay) -> Figure:
    """The representative days' price duration curve over the real one."""
    return _figure(prices.duration_curve(replay))


def design_map(plan: twin.Plan) -> Figure:
    """Sites, units, circuits and partners, to scale."""
    return _figure(maps.design(plan))


def representative_day(plan: twin.Plan, *, month: int = 1, day: int = 1) -> Figure:
    """Modes, price, power and electricity earnings by hour. `day` counts the month's representative days from 1."""
    return _figure(planning.representative_day(plan, month, day))


def mode_trends(plan: twin.Plan, *, by: str = "month") -> Figure:
    """The share of time in each mode, over the mean price, by "month" or by "hour" of the day."""
    if by not in ("month", "hour"):
        raise twin.InputError(f"Trends go by 'month' or by 'hour', not by {by!r}.")
    return _figure(planning.trends(plan, by))


def dispatch_day(run: twin.Replay | twin.Dispatch, *, date: datetime.date | str | None = None) -> Figure:
    """Each unit's mode and rate, over price, generation, load and grid exchange. By default, on the first day."""
    return _figure(operation.day(run, _tables.hours_of(run, date)))


def flow_map(run: twin.Replay | twin.Dispatch, *, hour: int, date: datetime.date | str | None = None) -> Figure:
    """Line flows and voltages in the hour that begins at `hour` on the case's clock."""
    hours = _tables.hours_of(run, date)
    if hour not in hours.hour:
        raise twin.InputError(f"{run.path}: {hours[0].date()} has no hour {hour}. Choose from {hours.hour.tolist()}.")
    return _figure(maps.flows(run, hours[hours.hour == hour][0]))


def deliveries(run: twin.Plan | twin.Replay, chemical: str) -> Figure:
    """Tons delivered, short and bought, by month."""
    return _figure(supply.deliveries(run, chemical))


def stocks(run: twin.Plan | twin.Replay, chemical: str) -> Figure:
    """Each site's stock at each month's end."""
    return _figure(supply.stocks(run, chemical))


def profit_by_scenario(whatif: twin.WhatIf) -> Figure:
    """Every scenario's profit beside the plan's estimate."""
    details = whatif.summary["details"]
    outcomes = [(name, profit, details[name]["estimate"]) for name, profit in whatif.scenarios.items()]
    return _figure(scenarios.side_by_side(whatif.summary, outcomes))


def sensitivity(whatif: twin.WhatIf) -> Figure:
    """The range of profit in each sweep, the widest first."""
    return _figure(scenarios.sensitivity(whatif))


def risk(whatif: twin.WhatIf, name: str) -> Figure:
    """The distribution of profit in the risk study `name`."""
    return _figure(scenarios.risk(whatif, name))


def _figure(chart: base.Chart) -> Figure:
    return Figure(chart["data"], {"template": "none", **chart["layout"]})
