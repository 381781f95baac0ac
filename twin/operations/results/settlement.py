"""The money of a replay, settled on metered power and real shipments, by month and by day."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from twin.model import money
from twin.operations.calendar import Calendar
from twin.operations.microgrid import Microgrid
from twin.operations.results.logbook import Logbook
from twin.operations.results.tables import Event, month_end_events, shipments_table, typed_table


class Settlement:
    """The accounts of the logbook's `hours`."""

    def __init__(self, microgrid: Microgrid, calendar: Calendar, logbook: Logbook, hours: slice) -> None:
        self.microgrid, self.calendar, self.logbook, self.hours = microgrid, calendar, logbook, hours
        self.hourly = {name: values[hours] for name, values in logbook.hourly.items()}
        self.month = calendar.month[hours]

    def by_hour(self) -> pd.DataFrame:
        """The five accounts. A month's materials and transport are spread over its hours by the tons made in them."""
        case, design, hourly = self.microgrid.case, self.microgrid.design, self.hourly
        accounts = {name: np.zeros(len(self.month)) for name in money.ACCOUNTS}
        tons = hourly["tons_per_hour"].sum(axis=1)
        for month in self.logbook.months:
            delivered, purchased, shortfall = (_keyed(month[name]) for name in ("delivered", "purchased", "shortfall"))
            inside = self.month == month["month"]
            weight = tons * inside if tons[inside].any() else inside
            accounts["materials"] += money.materials(case, delivered, purchased, shortfall) * weight / weight.sum()
            accounts["transport"] += money.transport(case, delivered, purchased) * weight / weight.sum()
        accounts["electricity"] += money.electricity([1], [hourly["price_per_mwh"] * hourly["import_mw"]])
        for name, amount in money.standing_costs(case, design.units, design.circuits).items():
            accounts[name] += amount / self.calendar.hours_in_year
        return pd.DataFrame(accounts).assign(profit=sum(accounts.values()))

    def money_tables(self, yearly_estimate: float) -> dict[str, pd.DataFrame]:
        """The tables `accounts` and `days`."""
        accounts, hourly = self.by_hour(), self.hourly
        dates = pd.Index(self.calendar.dates[self.hours].astype(str), name="date")
        sums = accounts.assign(
            estimate=yearly_estimate / self.calendar.hours_in_year,
            tons=hourly["tons_per_hour"].sum(axis=1),
            import_mwh=hourly["import_mw"],
            redispatches=hourly["redispatched"].astype(int),
        )
        prices = pd.Series(hourly["price_per_mwh"]).groupby(dates)
        days = sums.groupby(dates).sum().assign(mean_price_per_mwh=prices.mean(), peak_price_per_mwh=prices.max())
        return {
            "accounts": accounts.groupby(pd.Index(self.month, name="month")).sum().reset_index(),
            "days": days.assign(fallback=days.index.isin(self.logbook.fallbacks)).reset_index(),
        }

    def supply_tables(self) -> dict[str, pd.DataFrame]:
        """The tables `shipments`, `shortfalls`, `inventory` and `production`."""
        microgrid, demand = self.microgrid, self.calendar.prorate(self.microgrid.case.demand, self.hours.start)
        shortfalls, inventory, production = [], [], []
        for month in self.logbook.months:
            number, inside = month["month"], self.month == month["month"]
            shortfalls += [
                (number, *row[:2], row[3], demand[tuple(row[:3])])
                for row in month["shortfall"]
                if demand.get(tuple(row[:3]))
            ]
            made, used = np.zeros((2, len(microgrid.stocks)))
            for u, table in enumerate(microgrid.yields):
                tons = np.bincount(self.hourly["mode"][inside, u], self.hourly["tons_per_hour"][inside, u], len(table))
                made, used = made + tons @ table.clip(min=0), used - tons @ table.clip(max=0)
            for position, key in enumerate(microgrid.stocks):
                inventory.append((number, *key, month["stocks"][position], month["vented"][position]))
                production.append((number, *key, made[position], used[position] + 0.0))
        at_site: dict[str, Any] = {"month": int, "site": "str"}
        amount: dict[str, Any] = {"chemical": "str", "tons": float}
        return {
            "shipments": shipments_table(self.logbook.months),
            "shortfalls": typed_table(shortfalls, {"month": int, "consumer": "str", **amount, "demand_tons": float}),
            "inventory": typed_table(inventory, {**at_site, **amount, "vented_tons": float}),
            "production": typed_table(
                production, {**at_site, "chemical": "str", "made_tons": float, "used_tons": float}
            ),
        }

    def events(self) -> Iterator[Event]:
        """Shortfalls and vented stock, in the last hour of their month."""
        for month in self.logbook.months:
            last = self.calendar.time[self.hours][self.month == month["month"]][-1]
            yield from month_end_events(self.microgrid, month, last)


def _keyed(rows: list[list[Any]]) -> dict[Any, float]:
    return {tuple(row[:-1]): row[-1] for row in rows}
