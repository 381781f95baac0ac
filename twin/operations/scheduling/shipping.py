"""The shipments at a month's end."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from twin.arrays import Hourly
from twin.operations.calendar import Calendar
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.schedule import Deliveries
from twin.operations.state import State, due_in_month

NEGLIGIBLE = 1e-6
"""Of the case's size in tons."""


class MonthLog(TypedDict):
    """Shipments and shortfalls are rows of their key and their tons. The other lists have a figure for each stock."""

    month: int
    delivered: list[list[Any]]
    purchased: list[list[Any]]
    shortfall: list[list[Any]]
    stocks: list[float]
    vented: list[float]
    disposed: list[float]


def ship(
    microgrid: Microgrid, month: int, state: State, planned: Deliveries | None, hours: Hourly
) -> tuple[MonthLog, State]:
    """Deliver what the month's last schedule `planned`, pay for inputs, and let go what storage cannot hold.

    Without a plan, all that is due is delivered, the nearest consumers first. The log also has what the followed
    stocks shipped in the month's `hours`.
    """
    case, stocks, least = microgrid.case, microgrid.stocks, NEGLIGIBLE * microgrid.scale.tons
    tons, due, delivered, by_chemical = state.tons.copy(), state.due.copy(), {}, defaultdict[str, float](float)
    is_monthly = ~np.isin(np.arange(len(tons)), stocks.followed)
    routes = [
        ((site, *order), s, o)
        for s, (site, chemical) in enumerate(stocks.keys)
        for o, order in enumerate(stocks.orders)
        if order[1] == chemical and is_monthly[s] and (stocks.yields[..., s] > 0).any()
    ]
    for key, s, o in sorted(routes, key=lambda route: case.distance_km(*route[0][:2])):
        if (sent := float(min(tons[s], due[o], np.inf if planned is None else planned.get(key, 0.0)))) > least:
            delivered[key], tons[s], due[o] = sent, tons[s] - sent, due[o] - sent
            by_chemical[key[2]] += sent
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
        shortfall=[
            [*order, month, short * (short > least)] for order, short in zip(stocks.orders, due.tolist(), strict=True)
        ],
        stocks=tons.tolist(),
        vented=vented.tolist(),
        disposed=disposed.tolist(),
    )
    return log, replace(state, tons=tons, tally=state.tally.with_tons(by_chemical))


def open_month(microgrid: Microgrid, calendar: Calendar, state: State) -> State:
    """Take on the demand of the month that begins with the state's hour, and close the last one's tally."""
    is_new_year = calendar.month[state.hour] == 1
    tally, claimed = state.tally.after_month(microgrid.case.spec, is_new_year), None if is_new_year else state.claimed
    return replace(state, due=due_in_month(microgrid, calendar, state.hour), tally=tally, claimed=claimed)
