"""Stocks that are followed hour by hour."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

from twin.case.case import Case
from twin.model.algebra import Block, Series, cap, hourly_rule, hourly_variable, index_set, scaled, summed
from twin.model.chemistry import yields
from twin.model.components.part import Vessel
from twin.model.supply.stocks import Counts, Stock, is_unlimited, nearest_supplier, room_tons, without_vessels
from twin.model.timeline import Level, Timeline

Rates = Mapping[tuple[str, str, str], Series]
"""Tons of base chemical an hour, by site, plant and mode."""


@dataclass(frozen=True, eq=False)
class FollowedStock:
    """The stock's level in tons, and its flows in tons an hour. Shipments are by (site, partner).

    Its `balance` is that of the `tons` outside vessels.
    Of the tons that are `burnt`, the `own_burnt` were not bought. `bought_fed` are bought tons that plants use.
    """

    level: Level
    tons: Series
    balance: Series
    delivered: Mapping[tuple[str, str], Series]
    purchased: Mapping[tuple[str, str], Series]
    disposed: Series
    sold: Series
    burnt: Series
    own_burnt: Series
    bought_fed: Series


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
    vessels: Sequence[Vessel],
) -> FollowedStock:
    """Keep a stock within its room in every period. It ships from whichever of `sites` is nearest to each partner.

    0 <= tons[t] == tons[t - 1] + hours[t] * (made - used + purchased - delivered - sold - disposed)[t] <= room
    purchased[t] <= used[t], so that customers get the site's own product

    What goes into and out of `vessels` leaves and enters these tons too. The stock's level is that of all together.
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
    block.sold = hourly_variable("tons", each if case.spec.chemicals[chemical].spot_by_month else ())
    tons, disposed, sold = (list(flow.values()) for flow in (block.tons, block.disposed, block.sold))
    delivered = {key: [block.delivered[*key, t] for t in each] for key in outlets}
    purchased = {key: [block.purchased[*key, t] for t in each] for key in sources}

    coming = summed([made, other, *purchased.values(), *(vessel.emptied for vessel in vessels)])
    going = summed([used, *delivered.values(), sold, disposed, *(vessel.filled for vessel in vessels)])
    units = without_vessels(case.spec, units)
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
    if vessels:
        limit_filling(block, timeline, vessels, made, level)
    burnt = summed(rates[key] for key, ratio in ratios.items() if ratio < 0 and key[1] not in case.spec.plants)
    own_burnt: Series = burnt
    bought_fed: Series = ()
    if burnt and purchased:
        fed = summed(scaled(-r, rates[key]) for key, r in ratios.items() if r < 0 and key[1] in case.spec.plants)
        own_burnt, bought_fed = add_fuel_sources(block, each, burnt, fed, summed(purchased.values()))
    level = reduce(Level.plus, (vessel.level for vessel in vessels), level)
    return FollowedStock(
        level, tons, list(block.balance.values()), delivered, purchased, disposed, sold, burnt, own_burnt, bought_fed
    )


def add_fuel_sources(block: Block, each: range, burnt: Series, fed: Series, purchased: Series) -> tuple[Series, Series]:
    """Split what is bought and what is burnt. Returns the site's own tons that are burnt, and the bought ones fed.

    purchased[t] - bought_fed[t] == burnt[t] - own_burnt[t] >= 0

    Bought tons count as burnt first, so only one of the two may run. `one_way` sees to that where it matters.
    """
    block.own_burnt, block.bought_fed = hourly_variable("tons", each), hourly_variable("tons", each)
    own_burnt, bought_fed = list(block.own_burnt.values()), list(block.bought_fed.values())
    block.split = hourly_rule(each, rule=lambda t: purchased[t] - bought_fed[t] == burnt[t] - own_burnt[t])
    cap(block, "within_burnt", own_burnt, burnt)
    cap(block, "within_fed", bought_fed, fed or [0] * len(each))
    return own_burnt, bought_fed if fed else ()


def limit_filling(block: Block, timeline: Timeline, vessels: Sequence[Vessel], made: Series, shared: Level) -> None:
    """Let a vessel take only tons that are outside it.

    At a negative price, they would otherwise circle through its compressor to use power.
    """
    filled, hours = summed(vessel.filled for vessel in vessels), timeline.hours.tolist()
    paid = timeline.wherever(lambda periods: periods.import_price_per_mwh < 0)
    block.filling = hourly_rule(paid, rule=lambda t: filled[t] <= made[t] + shared.before[t] / hours[t])
