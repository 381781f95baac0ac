"""The shipments at a month's end."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from twin.arrays import Hourly
from twin.operations.calendar import Calendar
from twin.operations.microgrid import Microgrid
from twin.operations.orders import OrderBook
from twin.operations.scheduling.schedule import Deliveries
from twin.operations.state import State

NEGLIGIBLE = 1e-6
"""Less than this share of the case's size in tons is the solver's rounding."""


class MonthLog(TypedDict):
    """Shipments and shortfalls are rows of their key and their tons. The other lists have a figure for each stock."""

    month: int
    delivered: list[list[Any]]
    purchased: list[list[Any]]
    shortfall: list[list[Any]]
    stocks: list[float]
    vented: list[float]
    disposed: list[float]
    sold: list[list[Any]]


def ship(
    microgrid: Microgrid, calendar: Calendar, state: State, planned: Deliveries | None, hours: Hourly
) -> tuple[MonthLog, State]:
    """Deliver and sell what the month's last schedule `planned`, pay for inputs, and let go what storage cannot hold.

    Without a plan, all that is due is delivered, the nearest consumers first. The log also has what the followed
    stocks shipped in the month's `hours`. A yearly order is short only once the calendar ends.
    """
    month = int(calendar.month[state.hour - 1])
    case, stocks, least = microgrid.case, microgrid.stocks, NEGLIGIBLE * microgrid.scale.tons
    tons, due, delivered, by_chemical = state.tons.copy(), state.due.copy(), {}, defaultdict[str, float](float)
    is_monthly = ~np.isin(np.arange(len(tons)), stocks.followed)
    routes = [
        ((site, *order), s, o)
        for s, (site, chemical) in enumerate(stocks.keys)
        for o, order in enumerate(stocks.orders)
        if order[1] == chemical and is_monthly[s] and stocks.is_made[s]
    ]
    for key, s, o in sorted(routes, key=lambda route: case.distance_km(*route[0][:2])):
        if (sent := float(min(tons[s], due[o], np.inf if planned is None else planned.get(key, 0.0)))) > least:
            delivered[key], tons[s], due[o] = sent, tons[s] - sent, due[o] - sent
            by_chemical[key[2]] += sent
    sold = np.array([(planned or {}).get((site, site, chemical), 0.0) for site, chemical in stocks.keys])
    sold = np.maximum(sold, tons - stocks.room_tons).clip(max=tons) * (stocks.may_sell & is_monthly)
    tons -= (sold := np.where(sold > least, sold, 0.0))
    for (_, chemical), amount in zip(stocks.keys, sold.tolist(), strict=True):
        by_chemical[chemical] += amount
    sold[stocks.followed] = hours.sold_tons.sum(axis=0)
    is_closed = (stocks.delivery != "yearly") | (state.hour == calendar.end)
    bought, surplus = (np.where(amount > least, amount, 0.0) for amount in (-tons, tons - stocks.room_tons))
    tons = np.where(is_monthly & (tons <= least), 0.0, np.minimum(tons, stocks.room_tons))
    disposed = surplus * stocks.may_dispose
    vented = surplus - disposed
    bought[stocks.followed], disposed[stocks.followed] = (
        hours.purchased_tons.sum(axis=0),
        hours.disposed_tons.sum(axis=0),
    )
    for (f, o), sent in zip(stocks.outlets, hours.delivered_tons.sum(axis=0).tolist(), strict=True):
        delivered[stocks.followed_keys[f][0], *stocks.orders[o]] = sent
    log = MonthLog(
        month=month,
        delivered=[[*key, month, sent] for key, sent in delivered.items()],
        purchased=[
            [site, supplier, chemical, month, amount]
            for (site, chemical), supplier, amount in zip(stocks.keys, stocks.suppliers, bought.tolist(), strict=True)
            if supplier
        ],
        shortfall=[[*stocks.orders[o], month, float(due[o] * (due[o] > least))] for o in np.flatnonzero(is_closed)],
        stocks=tons.tolist(),
        vented=vented.tolist(),
        disposed=disposed.tolist(),
        sold=[[*stocks.keys[s], month, float(sold[s])] for s in np.flatnonzero(stocks.may_sell)],
    )
    return log, replace(state, tons=tons, due=due, tally=state.tally.with_tons(by_chemical))


def open_month(microgrid: Microgrid, calendar: Calendar, state: State, is_new_calendar: bool = False) -> State:
    """Take on the demand of the month that begins with the state's hour, and close the last one's tally."""
    is_open = (microgrid.stocks.delivery == "yearly") & (not is_new_calendar)
    due = np.where(is_open, state.due, OrderBook(microgrid, calendar).due_from(state.hour))
    is_new_year = calendar.month[state.hour] == 1
    tally, claimed = state.tally.after_month(microgrid.case.spec, is_new_year), None if is_new_year else state.claimed
    return replace(state.at_midnight(), due=due, tally=tally, claimed=claimed)
