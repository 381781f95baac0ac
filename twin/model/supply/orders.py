"""What consumers are owed, and by when: the hour, the day, the month or the year (equation 11)."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pyomo.environ as pyo

from twin.case.settings.schema import CaseSpec
from twin.model.algebra import (
    Block,
    Expr,
    Series,
    cap,
    hourly_rule,
    hourly_variable,
    index_set,
    is_zero,
    summed,
    variable,
)
from twin.model.money import Shipments
from twin.model.supply.followed import FollowedStock
from twin.model.supply.monthly import ByMonth
from twin.model.supply.stocks import Stock
from twin.model.timeline import Timeline

Order = tuple[str, str]
"""A consumer and a chemical."""


def due_in(spec: CaseSpec, demand: ByMonth, months: Sequence[int]) -> ByMonth:
    """The demand of each of these months in which a consumer takes any. A yearly order is open in all of them."""
    due = {key: tons for key, tons in demand.items() if key[2] in months and not is_zero(tons)}
    yearly = dict.fromkeys(key[:2] for key in due if spec.chemicals[key[1]].delivery == "yearly")
    return {(*order, month): 0.0 for order in yearly for month in months} | due


def add_orders(
    block: Block,
    spec: CaseSpec,
    demand: ByMonth,
    delivered: Shipments,
    timed: Collection[str],
    stocks: Mapping[Stock, FollowedStock],
    timeline: Timeline,
) -> ByMonth:
    """Meet each demand or count it short. Returns the shortfalls, of which a yearly order's fall in its last month.

    sum of delivered over sites + shortfall == demand, for each month or for the year

    The chemicals that are `timed` keep within each hour's or day's part of the demand, and so within the month's.
    """
    last, lacking = max((key[2] for key in demand), default=0), defaultdict(list)
    for key, tons in (*demand.items(), *((key[1:], -tons) for key, tons in delivered.items() if key[1:] in demand)):
        lacking[*key[:2], last if spec.chemicals[key[1]].delivery == "yearly" else key[2]].append(tons)
    block.shortfall = variable("tons", index_set((key for key in lacking if key[1] not in timed), 3))
    block.demand = pyo.Constraint(
        block.shortfall.index_set(), rule=lambda b, *key: b.shortfall[key] == sum(lacking[key])
    )
    block.timed = pyo.Block(index_set(dict.fromkeys(key[:2] for key in demand if key[1] in timed), 2))
    for order, part in block.timed.items():
        flows = [
            series
            for (_, name), stock in stocks.items()
            for (_, partner), series in stock.delivered.items()
            if (partner, name) == order
        ]
        add_rule = add_steady_order if spec.chemicals[order[1]].delivery == "steady" else add_daily_order
        add_rule(part, order, flows, demand, timeline)
    return {key: sum(terms) for key, terms in lacking.items()} | dict(block.shortfall.items())


def add_steady_order(block: Block, order: Order, flows: Sequence[Series], demand: ByMonth, timeline: Timeline) -> None:
    """Deliver no more in an hour than is due in it, so that a missed hour stays short.

    met[t] == sum of delivered[t] over sites <= the month's demand / its hours
    """
    periods, met = timeline.periods, summed(flows)
    if len(flows) > 1:
        block.met, total = hourly_variable("tons", timeline.each), met
        block.total = hourly_rule(timeline.each, rule=lambda t: block.met[t] == total[t])
        met = list(block.met.values())
    hours = np.bincount(periods.month, periods.weight).tolist()
    due = [demand.get((*order, month), 0) / hours[month] for month in periods.month.tolist()]
    cap(block, "due", met, timeline.named(("due_per_hour", *order), due))


def add_daily_order(block: Block, order: Order, flows: Sequence[Series], demand: ByMonth, timeline: Timeline) -> None:
    """Deliver no more in a day than is due on it, so that a missed day stays short.

    sum of hours[t] * delivered[t] over sites and the day's periods <= the month's demand / its days
    """
    days, met, months = timeline.days, summed(flows), timeline.periods.month.tolist()
    usual: list[Expr] = [day.share * demand.get((*order, months[min(day.hours)]), 0) for day in days]
    due = timeline.named(("due_per_day", *order), usual)
    block.due = pyo.Constraint(
        range(len(days)), rule=lambda _, d: sum(hours * met[t] for t, hours in days[d].hours.items()) <= due[d]
    )
