"""Stocks that are followed hour by hour, and steady deliveries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from twin.case.case import Case
from twin.model.algebra import Block, Expr, Series, cap, hourly_rule, hourly_variable, index_set, scaled, summed
from twin.model.chemistry import yields
from twin.model.supply.stocks import Counts, Stock, is_unlimited, nearest_supplier, room_tons
from twin.model.timeline import Level, Timeline

Rates = Mapping[tuple[str, str, str], Series]
"""Tons of base chemical an hour, by site, plant and mode."""
Order = tuple[str, str]
"""A consumer and a chemical."""


@dataclass(frozen=True, eq=False)
class FollowedStock:
    """The stock's level in tons, and its flows in tons an hour. Shipments are by (site, partner)."""

    level: Level
    used: Series
    delivered: Mapping[tuple[str, str], Series]
    purchased: Mapping[tuple[str, str], Series]
    disposed: Series


def add_followed_stock(
    block: Block,
    case: Case,
    stock: Stock,
    units: Counts,
    rates: Rates,
    consumers: Sequence[str],
    timeline: Timeline,
    sites: Sequence[str],
    other: Series,
) -> FollowedStock:
    """Keep a stock within its room in every period. It ships from whichever of `sites` is nearest to each partner.

    0 <= tons[t] == tons[t - 1] + hours[t] * (made - used + purchased - delivered - disposed)[t] <= room
    purchased[t] <= used[t], so that customers get the site's own product
    """
    (site, chemical), each, hours = stock, timeline.each, timeline.hours.tolist()
    ratios = {key: yields(case.spec, *key[1:]).get(chemical, 0) for key in rates if key[0] == site}
    made = summed(scaled(ratio, rates[key]) for key, ratio in ratios.items() if ratio > 0)
    used = summed(scaled(-ratio, rates[key]) for key, ratio in ratios.items() if ratio < 0)
    outlets = [(min(sites, key=lambda at: case.distance_km(at, consumer)), consumer) for consumer in consumers]
    is_input = any(ratio < 0 for ratio in ratios.values())
    sources = [(at, supplier) for at in sites if is_input and (supplier := nearest_supplier(case, at, chemical))]
    sources = sorted(sources, key=lambda pair: case.distance_km(*pair))[:1]
    may_dispose = case.spec.chemicals[chemical].disposal_per_ton is not None

    block.tons = hourly_variable("tons", each)
    block.delivered = hourly_variable("tons", index_set(outlets, 2), each)
    block.purchased = hourly_variable("tons", index_set(sources, 2), each)
    block.disposed = hourly_variable("tons", each if may_dispose else ())
    tons, disposed = list(block.tons.values()), list(block.disposed.values())
    delivered = {key: [block.delivered[*key, t] for t in each] for key in outlets}
    purchased = {key: [block.purchased[*key, t] for t in each] for key in sources}

    coming, going = summed([made, other, *purchased.values()]), summed([used, *delivered.values(), disposed])
    room = [] if (most := room_tons(case.spec, units, site, chemical)) is None else [most] * len(timeline)
    level = timeline.carry(block, "tons", tons, room, ("tons", *stock), is_unlimited(case.spec, units, stock))
    before = level.before
    block.balance = hourly_rule(
        each,
        rule=lambda t: tons[t] == before[t] + hours[t] * ((coming[t] if coming else 0) - (going[t] if going else 0)),
    )
    block.no_resale = hourly_rule(
        block.purchased.index_set(), rule=lambda *key: block.purchased[key] <= (used[key[-1]] if used else 0)
    )
    if room:
        cap(block, "room", tons, room)
    return FollowedStock(level, used, delivered, purchased, disposed)


def add_steady_orders(
    block: Block,
    orders: Sequence[Order],
    stocks: Mapping[Stock, FollowedStock],
    demand: Mapping[tuple[str, str, int], Expr],
    timeline: Timeline,
) -> None:
    """Deliver no more in an hour than is due in it, so that a missed hour stays short.

    met[t] == sum of delivered[t] over sites <= the month's demand / its hours
    """
    periods = timeline.periods
    hours = np.bincount(periods.month, periods.weight)[periods.month].tolist()
    block.order = pyo.Block(index_set(orders, 2))
    for (consumer, chemical), own in block.order.items():
        flows = [
            series
            for (_, name), stock in stocks.items()
            for (_, partner), series in stock.delivered.items()
            if (partner, name) == (consumer, chemical)
        ]
        met = flows[0] if len(flows) == 1 else _add_total(own, flows, timeline)
        due = [demand.get((consumer, chemical, month), 0) / hours[t] for t, month in enumerate(periods.month.tolist())]
        cap(own, "due", met, timeline.named(("due_per_hour", consumer, chemical), due))


def _add_total(block: Block, flows: Sequence[Series], timeline: Timeline) -> Series:
    block.met, total = hourly_variable("tons", timeline.each), summed(flows)
    block.total = hourly_rule(timeline.each, rule=lambda t: block.met[t] == total[t])
    return list(block.met.values())
