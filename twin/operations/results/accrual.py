"""The money of a replay's tons: by the month in which they were shipped, and by the hour in which they were made.

Say that 300 t are made on three days, and delivered at the month's end for 33,000. The month's account has those
33,000. A day that made 50 t has 5,500 of them. So stock counts at what the replay's tons of its chemical earn on the
mean, and what is never sold lowers that mean.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from twin.arrays import Floats, Hourly, Ints
from twin.model import money
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.shipping import MonthLog


class Posting(NamedTuple):
    """An `amount` of an account, which is paid in a `month` and earned in the hours by these `weights`."""

    account: str
    month: int
    amount: float
    weights: Floats


class Ledger:
    """`missed_tons` has what steady and daily orders missed, by hour and order."""

    def __init__(self, microgrid: Microgrid, log: Hourly, month: Ints, missed_tons: Floats) -> None:
        self._case, self._stocks, self._month, self._missed = microgrid.case, microgrid.stocks, month, missed_tons
        chemicals = microgrid.case.spec.chemicals
        self.made, self.used = (
            {name: tons[:, [key[1] == name for key in microgrid.stocks.keys]].sum(axis=1) for name in chemicals}
            for tons in microgrid.stocks.made_and_used(log)
        )

    def entries(self, log: MonthLog) -> Iterator[Posting]:
        """Sales count as the tons are made, purchases as they are used, and a penalty as they are missed."""
        case, month = self._case, log["month"]
        for key, tons in keyed(log["delivered"]).items():
            yield Posting("materials", month, money.materials(case, {key: tons}, {}, {}), self.made[key[2]])
            yield Posting("transport", month, money.transport(case, {key: tons}, {}), self.made[key[2]])
        for key, tons in keyed(log["purchased"]).items():
            yield Posting("materials", month, money.materials(case, {}, {key: tons}, {}), self.used[key[2]])
            yield Posting("transport", month, money.transport(case, {}, {key: tons}), self.used[key[2]])
        for key, tons in keyed(log["sold"]).items():
            yield Posting(
                "materials", month, money.spot_sales(money.spot_prices(case.spec), {key: tons}), self.made[key[1]]
            )
        for stock, tons in zip(self._stocks.keys, log["disposed"], strict=True):
            yield Posting(
                "variable_operating", month, money.disposal(case, {(*stock, month): tons}), self.made[stock[1]]
            )
        for key, tons in keyed(log["shortfall"]).items():
            o = self._stocks.orders.index(key[:2])
            due = (self._month == month) | (self._stocks.delivery[o] == "yearly")
            missed = self._missed[:, o] * due
            yield Posting(
                "materials", month, money.materials(case, {}, {}, {key: tons}), missed if missed.any() else 1.0 * due
            )


def by_hour(entries: Sequence[Posting], hours: int) -> Mapping[str, Floats]:
    """An entry without any weight is shared evenly."""
    found: dict[str, Floats] = defaultdict(lambda: np.zeros(hours))
    for account, _, amount, weights in (entry for entry in entries if entry.amount):
        found[account] += amount * weights / weights.sum() if weights.any() else amount / hours
    return found


def by_month(entries: Sequence[Posting], month: Ints) -> Mapping[str, Floats]:
    """By hour too, but with each entry in the last hour of its month."""
    found: dict[str, Floats] = defaultdict(lambda: np.zeros(len(month)))
    for entry in entries:
        found[entry.account][np.searchsorted(month, entry.month, "right") - 1] += entry.amount
    return found


def keyed(rows: list[list[Any]]) -> dict[Any, float]:
    return {tuple(row[:-1]): row[-1] for row in rows}
