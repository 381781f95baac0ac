"""The whole supply chain: the followed stocks, the monthly ones, and the demand that both serve."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pyomo.environ as pyo

from twin.case.case import Case
from twin.model.algebra import Block, Expr, Series, index_set, variable
from twin.model.chemistry import top_rates
from twin.model.components.part import STOCKS, Holder, Part, Vessel
from twin.model.money import Shipments, SpotPrices
from twin.model.supply.followed import FollowedStock, Rates, add_followed_stock
from twin.model.supply.monthly import ByMonth, MonthlyStocks, Output, add_monthly_stocks, chemical_flows
from twin.model.supply.orders import add_orders, due_in
from twin.model.supply.stocks import TIMED, Counts, Stock, followed_stocks, is_unlimited, made_and_used
from twin.model.timeline import Level, Timeline

Key = TypeVar("Key")


@dataclass(frozen=True, eq=False)
class Beyond:
    """The `output` that the `months` get from outside the timeline, which follows no stock by the hour."""

    months: Sequence[int]
    output: Output


@dataclass(frozen=True, eq=False)
class Supply:
    """The two kinds of stock, and their tons together by month. `used` has fuel too, of which `own_burnt` was made."""

    monthly: MonthlyStocks
    followed: Mapping[Stock, FollowedStock]
    output: Output
    delivered: Shipments
    purchased: Shipments
    shortfall: ByMonth
    disposed: ByMonth
    sold: ByMonth
    used: ByMonth
    own_burnt: ByMonth
    spot_prices: SpotPrices

    @property
    def levels(self) -> dict[Holder, Level]:
        last = {key[:2]: tons for key, tons in self.monthly.closing.items()}
        monthly = {stock: Level([tons], (), last[stock]) for stock, tons in self.monthly.opening.items()}
        found = monthly | {stock: followed.level for stock, followed in self.followed.items()}
        return {(STOCKS, *stock): level for stock, level in found.items()}

    def own_tons(self, chemical: str) -> Expr:
        """The tons of the case's own making that are delivered, sold, or used by another plant."""
        flows = (1, self.delivered), (1, self.sold), (1, self.used), (-1, self.purchased), (-1, self.own_burnt)
        return sum(sign * tons for sign, flow in flows for key, tons in flow.items() if key[-2] == chemical)


def add_supply_chain(
    block: Block,
    case: Case,
    units: Counts,
    running: Counts,
    parts: Mapping[tuple[str, str], Part],
    timeline: Timeline,
    demand: ByMonth,
    beyond: Beyond | None,
    other_tons: Mapping[Stock, Series],
) -> Supply:
    """Ship what the `parts` of the `running` units make. These are `units` themselves, or all of them at one hub."""
    spec, months = case.spec, list(beyond.months if beyond else timeline.months)
    demand = due_in(spec, demand, months)
    rates = {(*key, mode): tons for key, part in parts.items() for mode, tons in part.tons_per_hour.items()}
    vessels = [(site, part.vessel) for (site, _), part in parts.items() if part.vessel]
    followed = add_followed_stocks(block, case, units, running, rates, vessels, timeline, demand, other_tons)

    def by_month(flows: Mapping[Any, Series]) -> dict[Any, Expr]:
        totals = {key: timeline.by_month(series) for key, series in flows.items()}
        return {(*key, month): tons for key, monthly in totals.items() for month, tons in monthly.items()}

    sent = by_month({(*to, name): s for (_, name), stock in followed.items() for to, s in stock.delivered.items()})
    bought = by_month({(*of, name): s for (_, name), stock in followed.items() for of, s in stock.purchased.items()})
    output = by_month(dict(rates.items()))
    near = output if running is units else add_sharing(block, case, units, output, timeline)
    hourly = set(followed) if running is units else {(site, name) for site in case.sites for _, name in followed}
    made, used = chemical_flows(case, near)
    later_made, later_used = chemical_flows(case, beyond.output if beyond else {})

    def by_the_month(flow: ByMonth) -> ByMonth:
        return {key: tons for key, tons in flow.items() if key[:2] not in hourly}

    products, inputs = made_and_used(spec, units)
    timed = {chemical for _, chemical in followed if spec.chemicals[chemical].delivery in TIMED}
    block.monthly, block.orders = pyo.Block(), pyo.Block()
    monthly = add_monthly_stocks(
        block.monthly,
        case,
        [stock for stock in dict.fromkeys(products + inputs) if stock not in hourly],
        units,
        _total(by_the_month(made), later_made),
        _total(by_the_month(used), later_used),
        months,
        [key for key in demand if key[1] not in timed],
        timeline,
    )
    burnt = chemical_flows(case, {key: tons for key, tons in near.items() if key[1] not in spec.plants})[1]
    own_burnt = add_own_burnt(block, {k: v for k, v in by_the_month(burnt).items() if k[:2] in products}, monthly)
    delivered = _total(monthly.delivered, sent)
    return Supply(
        monthly,
        followed,
        output,
        delivered,
        _total(monthly.purchased, bought),
        add_orders(block.orders, spec, demand, delivered, timed, followed, timeline),
        _total(monthly.disposed, by_month({key: stock.disposed for key, stock in followed.items()})),
        _total(monthly.sold, by_month({key: stock.sold for key, stock in followed.items()})),
        _total(used, later_used),
        _total(own_burnt, by_month({key: stock.own_burnt for key, stock in followed.items()})),
        {
            name: timeline.monthly(("spot", name), c.spot_by_month)
            for name, c in spec.chemicals.items()
            if c.spot_by_month
        },
    )


def add_own_burnt(block: Block, burnt: ByMonth, monthly: MonthlyStocks) -> ByMonth:
    """For a product that is burnt where a coarse timeline follows no stock by the hour.

    own_burnt[m] >= burnt[m] - purchased[m], and >= 0
    """
    bought = {(site, *rest): tons for (site, _, *rest), tons in monthly.purchased.items()}
    block.own_burnt = variable("tons", index_set(burnt, 3))
    block.burning = pyo.Constraint(
        block.own_burnt.index_set(), rule=lambda b, *key: b.own_burnt[key] >= burnt[key] - bought.get(key, 0)
    )
    return dict(block.own_burnt.items())


def add_followed_stocks(
    block: Block,
    case: Case,
    units: Counts,
    running: Counts,
    rates: Rates,
    vessels: Sequence[tuple[str, Vessel]],
    timeline: Timeline,
    demand: ByMonth,
    other_tons: Mapping[Stock, Series],
) -> dict[Stock, FollowedStock]:
    """On representative days, only a chemical with limited room is followed. Slices follow none."""
    stocks = followed_stocks(case.spec, running) if timeline.follows_stores else []
    limited = {stock[1] for stock in stocks if not is_unlimited(case.spec, running, stock)}
    stocks = [stock for stock in stocks if timeline.in_order or stock[1] in limited]
    block.followed, found = pyo.Block(index_set(stocks, 2)), {}
    for stock, stock_block in block.followed.items():
        consumers = list(dict.fromkeys(consumer for consumer, chemical, _ in demand if chemical == stock[1]))
        sites = stock[:1] if running is units else case.sites
        apart = [vessel for site, vessel in vessels if (site, vessel.chemical) == stock]
        found[stock] = add_followed_stock(
            stock_block, case, stock, running, rates, consumers, timeline, sites, other_tons.get(stock, ()), apart
        )
        for (_, consumer), series in found[stock].delivered.items():
            for tons, month in zip(series, timeline.periods.month.tolist(), strict=True):
                if (consumer, stock[1], month) not in demand:
                    tons.setub(0)
    for site, vessel in vessels:
        for tons in () if (site, vessel.chemical) in found else (*vessel.filled, *vessel.emptied):
            tons.setub(0)
    return found


def add_sharing(block: Block, case: Case, units: Counts, pooled: Output, timeline: Timeline) -> Output:
    """Share each month's pooled output among the sites, as far as each site's units have the hours for it."""
    spec, periods = case.spec, timeline.periods
    plants = {key: count for key, count in units.items() if top_rates(spec, key[1])}
    keys = [(*key, mode, month) for key in plants for mode in top_rates(spec, key[1]) for month in periods.months]
    block.output, block.sharing = variable("tons", index_set(keys, 4)), pyo.ConstraintList()
    for (_, plant, mode, month), tons in pooled.items():
        block.sharing.add(tons == sum(block.output[site, p, mode, month] for site, p in plants if p == plant))
    for (site, plant), count in plants.items():
        top = top_rates(spec, plant)
        for month in periods.months:
            busy = sum(block.output[site, plant, mode, month] * max(top.values()) / rate for mode, rate in top.items())
            block.sharing.add(busy <= max(top.values()) * float(periods.weight[periods.month == month].sum()) * count)
    return dict(block.output.items())


def _total(*amounts: Mapping[Key, Expr]) -> dict[Key, Expr]:
    terms = defaultdict(list)
    for amount in amounts:
        for key, value in amount.items():
            terms[key].append(value)
    return {key: values[0] if len(values) == 1 else sum(values) for key, values in terms.items()}
