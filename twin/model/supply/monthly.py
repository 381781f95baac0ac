"""Monthly stocks, purchases and deliveries (equations 9 to 11)."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields

import pyomo.environ as pyo

from twin.case.case import Case
from twin.model.algebra import Block, Expr, index_set, is_number, variable
from twin.model.chemistry import yields
from twin.model.money import Shipments
from twin.model.supply.stocks import Counts, Stock, is_unlimited, made_and_used, nearest_supplier, room_tons
from twin.model.timeline import Timeline, ends_as_it_began

Output = Mapping[tuple[str, str, str, int], Expr]
"""Tons of base chemical by site, plant, mode and month."""
ByMonth = Mapping[tuple[str, str, int], Expr]
"""Tons by site or consumer, chemical and month."""


@dataclass(frozen=True, eq=False)
class MonthlyStocks:
    """Variables in tons, and each stock's `balance`. An `opening` stock is held by its bounds, or by its `cycle`."""

    delivered: Shipments
    purchased: Shipments
    disposed: ByMonth
    sold: ByMonth
    closing: ByMonth
    opening: Mapping[Stock, Expr]
    balance: ByMonth
    cycle: Mapping[Stock, Expr]


def chemical_flows(case: Case, output: Output) -> tuple[ByMonth, ByMonth]:
    """The tons of each chemical that are made, and those that are used."""
    made: dict[tuple[str, str, int], Expr] = defaultdict(float)
    used: dict[tuple[str, str, int], Expr] = defaultdict(float)
    for (site, plant, mode, month), tons in output.items():
        for chemical, ratio in yields(case.spec, plant, mode).items():
            side = made if ratio > 0 else used
            side[site, chemical, month] = side[site, chemical, month] + abs(ratio) * tons
    return made, used


def add_monthly_stocks(
    block: Block,
    case: Case,
    stocks: Sequence[Stock],
    units: Counts,
    made: ByMonth,
    used: ByMonth,
    months: Sequence[int],
    wanted: Collection[tuple[str, str, int]],
    timeline: Timeline,
) -> MonthlyStocks:
    """Carry each stock from month to month (equations 9 and 10), within the site's storage (section 4.3.5).

    closing[m] == closing[m - 1] + made[m] - used[m] + purchased[m] - (delivered + sold + disposed)[m] <= room
    """
    products, inputs = (set(side).intersection(stocks) for side in made_and_used(case.spec, units))
    keys = [(*stock, month) for stock in stocks for month in months]
    sales = [(site, *key) for key in wanted for site, name in stocks if name == key[1] and (site, name) in products]
    sellers = {stock: nearest_supplier(case, *stock) for stock in inputs}
    purchases = [(site, sellers[site, name], name, month) for site, name, month in keys if sellers.get((site, name))]
    surplus = [key for key in keys if key[:2] in products and case.spec.chemicals[key[1]].disposal_per_ton is not None]
    block.delivered, block.purchased = variable("tons", index_set(sales, 4)), variable("tons", index_set(purchases, 4))
    block.disposed, block.closing = variable("tons", index_set(surplus, 3)), variable("tons", index_set(keys, 3))
    for_sale = [key for key in keys if key[:2] in products and case.spec.chemicals[key[1]].spot_by_month]
    most_sold = timeline.monthly(("most sold",), [None] * 12) if for_sale else {}
    block.sold = variable("tons", index_set(for_sale, 3), bounds=lambda _, *key: (0, most_sold[key[2]]))
    block.opening, block.cycle = variable("tons", index_set(stocks, 2)), pyo.Constraint(index_set(stocks, 2))
    for stock, tons in block.opening.items():
        if timeline.is_cyclic:
            may_grow = is_unlimited(case.spec, units, stock)
            block.cycle[stock] = ends_as_it_began(tons, block.closing[*stock, months[-1]], may_grow)
        else:
            tons.bounds = (timeline.opening(("tons", *stock)),) * 2

    arriving = defaultdict(list)
    for key, tons in (*block.disposed.items(), *block.sold.items()):
        arriving[key].append(-tons)
    for sign, shipments in ((1, block.purchased), (-1, block.delivered)):
        for (site, _, chemical, month), tons in shipments.items():
            arriving[site, chemical, month].append(sign * tons)
    previous = dict(zip(months[1:], months, strict=False))

    def balance(b: Block, site: str, chemical: str, month: int) -> Expr:
        key = site, chemical, month
        before = b.closing[site, chemical, previous[month]] if month in previous else b.opening[site, chemical]
        return b.closing[key] == before + made.get(key, 0) - used.get(key, 0) + sum(arriving[key])

    block.balance = pyo.Constraint(block.closing.index_set(), rule=balance)
    add_only_what_is_used(block, case, products, used)
    add_storage_limits(block, {stock: room_tons(case.spec, units, *stock) for stock in stocks})
    return MonthlyStocks(*(dict(getattr(block, part.name).items()) for part in fields(MonthlyStocks)))


def add_only_what_is_used(block: Block, case: Case, products: Collection[Stock], used: ByMonth) -> None:
    """Buy no more than is used, where more would pay: customers get a site's own product, and no fee is for stock."""
    block.only_what_is_used = pyo.ConstraintList()
    for (site, _, chemical, month), tons in block.purchased.items():
        if (site, chemical) in products or case.spec.chemicals[chemical].price_per_ton < 0:
            block.only_what_is_used.add(tons <= used.get((site, chemical, month), 0))


def add_storage_limits(block: Block, rooms: Mapping[Stock, Expr | None]) -> None:
    block.storage_limit = pyo.ConstraintList()
    for key, tons in block.closing.items():
        if is_number(room := rooms[key[:2]]):
            tons.setub(room)
        elif room is not None:
            block.storage_limit.add(tons <= room)
