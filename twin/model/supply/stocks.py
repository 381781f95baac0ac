"""Which stocks a set of units has, how much room each has, and which are followed by the hour."""

from collections.abc import Collection, Iterator, Mapping

from twin.case.case import Case
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Expr, is_number
from twin.model.chemistry import chemicals_of, yields
from twin.model.components import kind_of

Stock = tuple[str, str]
"""A site and a chemical. A site's plants share one stock, so one plant's product may feed another."""
Counts = Mapping[tuple[str, str], Expr]
"""Units by site and asset."""
TIMED = ("steady", "daily")
"""The terms of delivery under which a missed hour or day stays short."""
MOST_UNITS = 1000
"""Unlimited storage is modelled as room for all that this many units of a plant could make."""


def made_and_used(spec: CaseSpec, units: Collection[tuple[str, str]]) -> tuple[list[Stock], list[Stock]]:
    handled = [
        (site, chemical, is_made) for site, name in units for chemical, is_made in chemicals_of(spec, name).items()
    ]
    made, used = (dict.fromkeys(key[:2] for key in handled if key[2] == side) for side in (True, False))
    return list(made), list(used)


def followed_stocks(spec: CaseSpec, units: Collection[tuple[str, str]]) -> list[Stock]:
    """The products that are used or burnt at their site, are due by the hour or the day, or go through a vessel."""
    made, used = made_and_used(spec, units)
    kinds = {key: kind_of(spec, key[1]) for key in units}
    apart = [(key[0], held) for key, kind in kinds.items() if kind.holds_apart for held in kind.room_tons(spec, key[1])]
    return [stock for stock in made if stock in used + apart or spec.chemicals[stock[1]].delivery in TIMED]


def without_vessels(spec: CaseSpec, units: Counts) -> Counts:
    """The units whose storage is shared by their site's stock."""
    return {key: count for key, count in units.items() if not kind_of(spec, key[1]).holds_apart}


def engines_by_fuel(spec: CaseSpec, units: Collection[tuple[str, str]]) -> dict[Stock, dict[tuple[str, str], float]]:
    """For each stock that is burnt, the engines that burn it, each with its tons for a MWh."""
    found: dict[Stock, dict[tuple[str, str], float]] = {}
    for site, name in units:
        if name in spec.generators and (fuel := spec.generators[name].fuel):
            found.setdefault((site, fuel.chemical), {})[site, name] = fuel.tons_per_mwh
    return found


def nearest_supplier(case: Case, site: str, chemical: str) -> str | None:
    """Suppliers share one price and have no limit, so the nearest is always the best."""
    suppliers = [name for name, chemicals in case.spec.suppliers.items() if chemical in chemicals]
    return min(suppliers, key=lambda name: case.distance_km(site, name), default=None)


def room_tons(spec: CaseSpec, units: Counts, site: str, chemical: str) -> Expr | None:
    """The room for a chemical at a site: that of each unit which holds it. None is unlimited."""
    rooms = {
        name: (held[chemical], count)
        for (place, name), count in units.items()
        if place == site and chemical in (held := kind_of(spec, name).room_tons(spec, name))
    }
    unlimited = {name for name, (room, _) in rooms.items() if room is None}
    makers = {name for name in rooms if name in spec.plants and chemicals_of(spec, name)[chemical]}
    if unlimited and ((makers or set(rooms)) <= unlimited or any(is_number(rooms[name][1]) for name in unlimited)):
        return None
    # Unlimited storage counts only where its plant is built. There it takes all that the site could make.
    endless = sum(_most_output(spec, name, rooms[name][1], chemical) for name in rooms) if unlimited else 0
    return sum((endless if room is None else room) * count for room, count in rooms.values())


def is_unlimited(spec: CaseSpec, units: Collection[tuple[str, str]], stock: Stock) -> bool:
    """Whether a stock's room has no limit once all these are built, whatever their counts."""
    return room_tons(spec, dict.fromkeys(units, 1), *stock) is None


def _most_output(spec: CaseSpec, name: str, count: Expr, chemical: str) -> float:
    """The most tons that could be made in a year."""
    most = min(count if is_number(count) else getattr(count, "ub", None) or MOST_UNITS, MOST_UNITS)
    modes = spec.plants[name].modes if name in spec.plants else {}
    rates = (mode.max_tons_per_hour * abs(yields(spec, name, key).get(chemical, 0)) for key, mode in modes.items())
    return 8784 * most * max(rates, default=0)


def why_order_matters(spec: CaseSpec, units: Collection[tuple[str, str]]) -> list[str]:
    """What makes the hours of a month not interchangeable, for these units by site. Nothing, if they are."""
    return list(dict.fromkeys(_reasons(spec, units)))


def _reasons(spec: CaseSpec, units: Collection[tuple[str, str]]) -> Iterator[str]:
    yield from filter(None, (kind_of(spec, name).why_order_matters(spec, name) for _, name in units))
    for stock in followed_stocks(spec, units):
        if not is_unlimited(spec, units, stock):
            yield f"a limited stock of {stock[1]} that is followed by the hour"
        if spec.chemicals[stock[1]].delivery == "daily":
            yield "daily delivery"
    if spec.market.tariff and spec.market.tariff.has_peak_charge and not spec.grid.is_off_grid:
        yield "a peak charge"
    if any(chemical.clean for chemical in spec.chemicals.values()):
        yield "clean matching"
