"""Monthly stocks, purchases and deliveries (equations 9 to 11)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import pyomo.environ as pyo

from twin.case.case import Case, Demand
from twin.model.chemistry import chemicals_of, yields

Output = Mapping[tuple[str, str, str, int], Any]
"""Tons of base chemical by site, plant, mode and month."""


def add_supply_chain(
    block: Any,
    case: Case,
    plants: Mapping[tuple[str, str], Any],
    output: Output,
    months: Sequence[int],
    demand: Demand,
) -> None:
    """Ship what `plants` (counts by site and plant) make. Adds these variables, in tons:

    delivered[site, consumer, chemical, month], purchased[site, supplier, chemical, month],
    shortfall[consumer, chemical, month], stock[site, chemical, month], and opening_stock[site, chemical], held at
    zero by its bounds.

    A site's plants share one stock, so one plant's product may feed another.
    """
    handled = [(s, name, made) for s, plant in plants for name, made in chemicals_of(case.spec, plant).items()]
    products = list(dict.fromkeys((site, name) for site, name, made in handled if made))
    inputs = list(dict.fromkeys((site, name) for site, name, made in handled if not made))
    stocks = list(dict.fromkeys(products + inputs))
    wanted = [key for key, tons in demand.items() if key[2] in months and tons > 0]
    sales = [(site, *key) for key in wanted for site, name in products if name == key[1]]
    sources = [(site, nearest_supplier(case, site, name), name) for site, name in inputs]

    block.delivered = _tons(sales, 4)
    block.purchased = _tons([(*source, month) for source in sources if source[1] is not None for month in months], 4)
    block.shortfall = _tons(wanted, 3)
    block.stock = _tons([(*key, month) for key in stocks for month in months], 3)
    block.opening_stock = pyo.Var(pyo.Set(initialize=stocks, dimen=2), bounds=(0, 0))

    made, used = _made_and_used(case, output)
    add_stock_balance(block, months, made, used)
    add_no_resale(block, set(products), used)
    add_demand(block, demand)
    add_storage_limits(block, case, plants)


def nearest_supplier(case: Case, site: str, chemical: str) -> str | None:
    """Suppliers share one price and have no limit, so the nearest is always the best."""
    suppliers = [name for name, chemicals in case.spec.suppliers.items() if chemical in chemicals]
    return min(suppliers, key=lambda name: case.distance_km(site, name), default=None)


def _tons(keys: Iterable[tuple[Any, ...]], dimensions: int) -> Any:
    return pyo.Var(pyo.Set(initialize=list(keys), dimen=dimensions), domain=pyo.NonNegativeReals)


def _made_and_used(case: Case, output: Output) -> tuple[dict[Any, Any], dict[Any, Any]]:
    made: dict[Any, Any] = defaultdict(float)
    used: dict[Any, Any] = defaultdict(float)
    for (site, plant, mode, month), tons in output.items():
        for chemical, ratio in yields(case.spec, plant, mode).items():
            side = made if ratio > 0 else used
            side[site, chemical, month] = side[site, chemical, month] + abs(ratio) * tons
    return made, used


def add_stock_balance(block: Any, months: Sequence[int], made: dict[Any, Any], used: dict[Any, Any]) -> None:
    """Carry each stock from month to month (equations 9 and 10).

    stock[m] == stock[m - 1] + made[m] - used[m] + purchased[m] - delivered[m]
    """
    shipped_in = defaultdict(list)
    for sign, shipments in ((1, block.purchased), (-1, block.delivered)):
        for (site, _, chemical, month), tons in shipments.items():
            shipped_in[site, chemical, month].append(sign * tons)
    previous = dict(zip(months[1:], months, strict=False))

    def balance(b: Any, site: str, chemical: str, month: int) -> Any:
        key = site, chemical, month
        before = b.stock[site, chemical, previous[month]] if month in previous else b.opening_stock[site, chemical]
        return b.stock[key] == before + made[key] - used[key] + sum(shipped_in[key])

    block.stock_balance = pyo.Constraint(block.stock.index_set(), rule=balance)


def add_no_resale(block: Any, products: set[tuple[str, str]], used: dict[Any, Any]) -> None:
    """Where a site both makes and buys a chemical, let it buy only what it uses: customers get its own product."""
    block.no_resale = pyo.ConstraintList()
    for (site, _, chemical, month), tons in block.purchased.items():
        if (site, chemical) in products:
            block.no_resale.add(tons <= used[site, chemical, month])


def add_demand(block: Any, demand: Demand) -> None:
    """Meet each demand or count it short (equation 11).

    sum of delivered over sites + shortfall == demand
    """
    arrivals = defaultdict(list)
    for key, tons in block.delivered.items():
        arrivals[key[1:]].append(tons)
    block.demand = pyo.Constraint(
        block.shortfall.index_set(), rule=lambda b, *key: sum(arrivals[key]) + b.shortfall[key] == demand[key]
    )


def storage_tons(case: Case, plants: Mapping[tuple[str, str], Any], site: str, chemical: str) -> Any:
    """The room for a chemical at a site: that of each unit which handles it. None is unlimited."""
    rooms = [
        (case.spec.plants[plant].storage_tons, units)
        for (place, plant), units in plants.items()
        if place == site and chemical in chemicals_of(case.spec, plant)
    ]
    unlimited = [units for room, units in rooms if room is None]
    if len(unlimited) == len(rooms) or any(isinstance(units, Real) for units in unlimited):
        return None
    # Unlimited storage counts only where its plant is built. There it takes all that the site could make.
    endless = _most_output(case, plants, site, chemical) if unlimited else 0
    return sum((endless if room is None else room) * units for room, units in rooms)


def _most_output(case: Case, plants: Mapping[tuple[str, str], Any], site: str, chemical: str) -> float:
    """Tons in a year, from up to a thousand units of each plant."""
    return sum(
        8784 * min(getattr(units, "ub", units), 1000) * mode.max_tons_per_hour * abs(ratio)
        for (place, plant), units in plants.items()
        for name, mode in case.spec.plants[plant].modes.items()
        if place == site and (ratio := yields(case.spec, plant, name).get(chemical))
    )


def add_storage_limits(block: Any, case: Case, plants: Mapping[tuple[str, str], Any]) -> None:
    """Keep each month's closing stock within the site's storage (section 4.3.5)."""
    rooms = {key: storage_tons(case, plants, *key) for key in block.opening_stock}
    block.storage_limit = pyo.ConstraintList()
    for key, stock in block.stock.items():
        if rooms[key[:2]] is not None:
            block.storage_limit.add(stock <= rooms[key[:2]])
