"""The dashboard's figures as Plotly objects, for notebooks. Each takes a run as `twin` returns or loads it."""

from __future__ import annotations

import datetime

from plotly.graph_objects import Figure

import twin
from dashboards import _tables
from dashboards._charts import (
    base,
    bill,
    comparing,
    flows,
    maps,
    money,
    operation,
    planning,
    prices,
    scenarios,
    stores,
    supply,
)
from dashboards._stores import stores_of

__all__ = [
    "accounts_by_month",
    "bill_by_month",
    "bill_by_part",
    "compared_accounts",
    "compared_years",
    "cost_per_ton",
    "cumulative_profit",
    "deliveries",
    "design_map",
    "designs_tried",
    "dispatch_day",
    "dispatch_week",
    "flow_diagram",
    "flow_map",
    "gap_waterfall",
    "mode_trends",
    "peaks_by_month",
    "price_duration",
    "profit_by_scenario",
    "profit_by_year",
    "representative_day",
    "risk",
    "sensitivity",
    "stocks",
    "store_heat_map",
]


def profit_by_year(validation: twin.Validation) -> Figure:
    """Each year's realised profit and hindsight, against the estimates. Unseen years are marked."""
    return _figure(money.years(validation))


def gap_waterfall(replay: twin.Replay) -> Figure:
    """The causes of the gap to the estimate, for one year of a validation."""
    return _figure(money.gap(replay))


def cumulative_profit(replay: twin.Replay) -> Figure:
    """Profit so far against the estimate, day by day."""
    return _figure(money.cumulative(replay))


def accounts_by_month(run: twin.Plan | twin.Replay) -> Figure:
    """The accounts and the profit, in each month."""
    return _figure(money.monthly_accounts(run))


def price_duration(replay: twin.Replay) -> Figure:
    """The representative days' price duration curve over the real one."""
    return _figure(prices.duration_curve(replay))


def design_map(plan: twin.Plan) -> Figure:
    """Sites, units, circuits and partners, to scale."""
    return _figure(maps.design(plan))


def flow_diagram(run: twin.Plan | twin.Replay) -> Figure:
    """Where the MWh and the tons come from and go, with each asset's capacity."""
    return _figure(flows.diagram(run))


def cost_per_ton(plan: twin.Plan) -> Figure:
    """What a ton of the product that sells for the most costs, by part."""
    return _figure(money.ton(plan))


def designs_tried(plan: twin.Plan) -> Figure:
    """For a refined plan, each design's promise against its replays."""
    return _figure(planning.tried(plan))


def representative_day(plan: twin.Plan, *, month: int = 1, day: int = 1) -> Figure:
    """Modes, price, power and electricity earnings by hour. `day` counts the month's representative days from 1."""
    return _figure(planning.representative_day(plan, month, day))


def mode_trends(plan: twin.Plan, *, by: str = "month") -> Figure:
    """The share of time in each mode, over the mean price, by "month" or by "hour" of the day."""
    if by not in ("month", "hour"):
        raise twin.InputError(f"Trends go by 'month' or by 'hour', not by {by!r}.")
    return _figure(planning.trends(plan, by))


def dispatch_day(run: twin.Replay | twin.Dispatch, *, date: datetime.date | str | None = None) -> Figure:
    """Each unit's mode and rate, over price, power and stores. By default, on the first day."""
    return _figure(operation.day(run, _tables.hours_of(run, date)))


def dispatch_week(replay: twin.Replay, *, date: datetime.date | str | None = None) -> Figure:
    """The same from Monday to Sunday of the week that holds `date`."""
    return _figure(operation.week(replay, _tables.week_of(replay, date)))


def store_heat_map(replay: twin.Replay, name: str) -> Figure:
    """The level in each hour of each day. `name` is a battery's, or a chemical's that is followed by the hour."""
    known = {store.name: store for store in stores_of(replay)}
    if name not in known:
        raise twin.InputError(f"{replay.path}: has no store {name!r}. It has: {', '.join(known) or 'none'}.")
    return _figure(stores.heat_map(replay, known[name]))


def bill_by_part(run: twin.Plan | twin.Replay) -> Figure:
    """Energy, fees, peak charges and contracts, and the electricity account that they make."""
    return _figure(bill.parts(run))


def bill_by_month(replay: twin.Replay) -> Figure:
    """The same in each month."""
    return _figure(bill.charges(replay))


def peaks_by_month(replay: twin.Replay) -> Figure:
    """Each month's highest import, that in each peak window and at the system's peak, and the limit."""
    return _figure(bill.peaks(replay))


def compared_accounts(comparison: twin.Comparison) -> Figure:
    """How far each later run lies from the first, in each account and in profit."""
    return _figure(comparing.accounts(comparison))


def compared_years(comparison: twin.Comparison) -> Figure:
    """Each run's profit in each year that they share."""
    return _figure(comparing.years(comparison))


def flow_map(run: twin.Replay | twin.Dispatch, *, hour: int, date: datetime.date | str | None = None) -> Figure:
    """Line flows and voltages in the hour that begins at `hour` on the case's clock."""
    hours = _tables.hours_of(run, date)
    if hour not in hours.hour:
        raise twin.InputError(f"{run.path}: {hours[0].date()} has no hour {hour}. Choose from {hours.hour.tolist()}.")
    return _figure(maps.flows(run, hours[hours.hour == hour][0]))


def deliveries(run: twin.Plan | twin.Replay, chemical: str) -> Figure:
    """Tons delivered, short, sold on the spot market and bought, by month."""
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
