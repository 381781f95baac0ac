"""The money of a replay, settled on metered power and real shipments, by month and by day."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.hourly.history import History
from twin.case.hourly.market_series import CARBON
from twin.model import money
from twin.model.clean import clean_summary, emissions_summary
from twin.model.components.part import STOCKS, Levels
from twin.model.levels import levels_as_data
from twin.model.readings import Amounts, flows_summary, shortfall_summary, spot_summary, totals
from twin.operations.calendar import Calendar
from twin.operations.end_charge import charges_per_unit, mean_import_per_mwh
from twin.operations.forecasting.hourly_forecast import COLUMNS, DAY_AHEAD, market_names
from twin.operations.microgrid import Microgrid
from twin.operations.orders import OrderBook
from twin.operations.results import accrual
from twin.operations.results.accrual import Ledger, Posting, keyed
from twin.operations.results.bill import bill_table, energy_charges, peak_shares
from twin.operations.results.loads_alone import loads_alone_summary
from twin.operations.results.logbook import Logbook
from twin.operations.results.tables import Event, month_end_events, shipments_table, typed_table


class Settlement:
    """The accounts of the logbook's `hours`, which ran through `history`. A cyclic year has its `opening` levels."""

    def __init__(
        self,
        microgrid: Microgrid,
        calendar: Calendar,
        logbook: Logbook,
        history: History,
        hours: slice,
        opening: Levels | None,
    ) -> None:
        self.microgrid, self.calendar, self.logbook, self.history, self.hours = (
            microgrid,
            calendar,
            logbook,
            history,
            hours,
        )
        self.case, self.log, self.time = microgrid.case, logbook.hourly[hours], calendar.time[hours]
        self.periods = history.periods(self.case.spec).take(hours)
        self.month, self.opening = self.periods.month, opening
        self.orders = OrderBook(microgrid, calendar)

    @cached_property
    def missed_tons(self) -> Floats:
        """The tons that steady and daily orders missed, by hour and order."""
        return self.orders.missed(self.hours.start, self.log.delivered_tons @ self.microgrid.stocks.to_order)

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(self.microgrid, self.log, self.month, self.missed_tons)

    @cached_property
    def _entries(self) -> list[Posting]:
        """The charge on a stock's end level counts against all the tons that were made of it."""
        ledger, last = self._ledger, int(self.month[-1])
        return [entry for month in self.logbook.months for entry in ledger.entries(month)] + [
            Posting(
                "materials", last, -charge, ledger.made[holder[2]] if holder[0] == STOCKS else np.zeros(len(self.month))
            )
            for holder, charge in self._end_charges.items()
        ]

    @cached_property
    def as_shipped(self) -> pd.DataFrame:
        """The accounts and the bill's parts by hour, in which each month has the tons that it shipped."""
        return self._accounts(accrual.by_month(self._entries, self.month))

    def _accounts(self, of_tons: Mapping[str, Floats]) -> pd.DataFrame:
        case, design, log, hours = self.case, self.microgrid.design, self.log, len(self.month)
        amounts: dict[str, Floats] = defaultdict(
            lambda: np.zeros(hours),
            energy_charges(log.price_per_mwh, self.periods.terms, log.import_mw) | dict(of_tons),
        )
        amounts["peaks"] = peak_shares(case.spec, self.periods, log.import_mw, self.calendar.hours_in_month)
        amounts["contracts"] += sum(fleet.settled(log) for fleet in self.microgrid.fleets)
        amounts["variable_operating"] -= sum(fleet.costs(log) for fleet in self.microgrid.fleets)
        premiums = [Posting("premium", 0, one["premium"], self._ledger.made[name]) for name, one in self.clean.items()]
        amounts |= accrual.by_hour(premiums, hours)
        for name, amount in money.standing_costs(case, design.units, design.circuits).items():
            amounts[name] += amount / self.calendar.hours_in_year
        accounts = money.breakdown(case.spec, amounts)
        return pd.DataFrame(
            {
                **accounts,
                "profit": sum(accounts.values()),
                **{part: amounts[part] for part in money.bill_parts(case.spec)},
            }
        )

    @cached_property
    def _end_charges(self) -> Levels:
        """The charges on what the stores lack of their opening levels at the end. A surplus earns nothing."""
        microgrid = self.microgrid
        closing = dict(microgrid.stocks.as_levels(self.logbook.months[-1]["stocks"]))
        for fleet in microgrid.fleets:
            closing |= fleet.closing(self.log)
        charges = charges_per_unit(microgrid, mean_import_per_mwh(self.periods), self.case.spec.chemicals)
        return {key: charges[key] * max(held - closing[key], 0) for key, held in (self.opening or {}).items()}

    @cached_property
    def amounts(self) -> Amounts:
        """The tons and the MWh, as a plan's readings have them."""
        microgrid, log, stocks = self.microgrid, self.log, self.microgrid.stocks
        found: dict[tuple[Any, ...], float] = defaultdict(float)
        for month in self.logbook.months:
            hours = log[self.month == month["month"]]
            made, used, burnt = (tons.sum(axis=0) for tons in (*stocks.made_and_used(hours), stocks.burnt(hours)))
            found |= {("burnt", *stocks.keys[s], month["month"]): float(burnt[s]) for s in np.flatnonzero(burnt)}
            for what, tons in (("made", made), ("used", used), ("disposed", np.array(month["disposed"]))):
                found |= {
                    (what, *key, month["month"]): amount for key, amount in zip(stocks.keys, tons.tolist(), strict=True)
                }
            for what, rows in (
                ("delivered", month["delivered"]),
                ("purchased", month["purchased"]),
                ("shortfall", month["shortfall"]),
                ("sold", month["sold"]),
            ):
                found |= {(what, *key): tons for key, tons in keyed(rows).items()}
        flows = (1, "delivered", 2), (1, "sold", 1), (1, "used", 1), (-1, "purchased", 2)
        for name in dict.fromkeys(stocks.keys[s][1] for s in np.flatnonzero(stocks.is_made)):
            own_burnt = stocks.own_burnt(log)[:, [key[1] == name for key in stocks.followed_keys]].sum()
            tons = sum(sign * totals(found, what, by).get(name, 0) for sign, what, by in flows)
            found["own", name] = max(0.0, tons - float(own_burnt))
        for what, name, mwh in (reading for fleet in microgrid.fleets for reading in fleet.energy(log)):
            found[what, name] += mwh
        power = {
            "generated": log.generation_mw + sum(fleet.generated_mw(log) for fleet in microgrid.fleets),
            "lost": log.loss_mw,
            "imported": log.import_mw.clip(min=0),
            "exported": -log.import_mw.clip(max=0),
        }
        return {**found, **{(what,): float(mw.sum()) + 0.0 for what, mw in power.items()}}

    @cached_property
    def clean(self) -> dict[str, dict[str, float]]:
        plants = {plant for _, plant in self.microgrid.plants.keys}
        hourly = self.log.import_mw, self.microgrid.offset_mw(self.log, self.log.factors)
        return clean_summary(self.case.spec, plants, totals(self.amounts, "own"), self.periods, *hourly)

    def facts(self) -> dict[str, Any]:
        """The summary's money and tons short, and whichever of `bill`, `opening`, `clean` and `emissions` it has."""
        sums = {str(name): float(amount) + 0.0 for name, amount in self.as_shipped.sum().items()}
        breakdown = {name: sums[name] for name in money.accounts_of(self.case.spec)}
        facts: dict[str, Any] = {
            "profit": sum(breakdown.values()),
            "breakdown": breakdown,
            **shortfall_summary(self.case.spec, self.amounts),
            **spot_summary(self.case.spec, self.amounts),
            **money.bill_summary(self.case.spec, sums),
        }
        if self.opening is not None:
            facts |= {"opening": levels_as_data(self.opening), "end_charge": float(sum(self._end_charges.values()))}
        facts |= {"clean": self.clean} if self.clean else {}
        carbon, amounts = self.history.market.get(CARBON), self.amounts
        kg = None if carbon is None else float(carbon[self.hours] @ self.log.import_mw.clip(min=0))
        facts |= emissions_summary(self.case, kg, totals(amounts, "produced"), totals(amounts, "own"))
        connected = ~self.log.islanded[:, -1]
        facts |= loads_alone_summary(self.case, self.periods, self.calendar.hours_in_month, connected)
        return facts | {"flows": flows_summary(self.case.spec, self.amounts)}

    def market_columns(self) -> dict[str, Any]:
        """The real values of what else the hours were traded on."""
        found = {COLUMNS.get(name, name): values[self.hours] for name, values in self.history.market.items()}
        terms = self.periods.terms
        found |= {DAY_AHEAD: terms.day_ahead_per_mwh} if DAY_AHEAD in market_names(self.case.spec) else {}
        return found | ({"system_peak": terms.coincident_per_mwh > 0} if self.case.spec.market.coincident_peak else {})

    def estimate(self, yearly: float, plan_accounts: pd.DataFrame | None) -> Floats:
        """For each hour, its share of the plan's own month. What the months leave of the `yearly` is shared by all."""
        months = np.zeros(12)
        if plan_accounts is not None:
            np.add.at(
                months,
                plan_accounts["month"].to_numpy(int) - 1,
                plan_accounts.drop(columns="month").sum(axis=1).to_numpy(),
            )
        return np.asarray(
            (months / self.calendar.hours_in_month)[self.month - 1]
            + (yearly - months.sum()) / self.calendar.hours_in_year
        )

    def money_tables(self, estimate: Floats) -> dict[str, pd.DataFrame]:
        """The tables `accounts`, `bill`, and `days`, which counts each ton on the day that it was made."""
        parts = list(money.bill_parts(self.case.spec))
        as_made, log = self._accounts(accrual.by_hour(self._entries, len(self.month))), self.log
        accounts = self.as_shipped.drop(columns=parts)
        dates = pd.Index(self.calendar.dates[self.hours].astype(str), name="date")
        sums = as_made.drop(columns=parts).assign(
            estimate=estimate,
            tons=log.tons_per_hour.sum(axis=1),
            import_mwh=log.import_mw,
            redispatches=log.redispatched.astype(int),
        )
        prices = pd.Series(log.price_per_mwh).groupby(dates)
        days = sums.groupby(dates).sum().assign(mean_price_per_mwh=prices.mean(), peak_price_per_mwh=prices.max())
        return {
            "accounts": accounts.groupby(pd.Index(self.month, name="month")).sum().reset_index(),
            "days": days.assign(fallback=days.index.isin(self.logbook.fallbacks)).reset_index(),
            "bill": bill_table(self.time, self.periods, log.import_mw, self.as_shipped[parts]),
        }

    def supply_tables(self) -> dict[str, pd.DataFrame]:
        """The tables `shipments`, `shortfalls`, `inventory` and `production`."""
        owed, amounts = self.orders.owed(self.hours.start), self.amounts
        shortfalls, inventory, production = [], [], []
        for month in self.logbook.months:
            number = month["month"]
            demand = dict(zip(self.microgrid.stocks.orders, owed[number - 1].tolist(), strict=True))
            shortfalls += [
                (number, *row[:2], row[3], tons) for row in month["shortfall"] if (tons := demand[row[0], row[1]])
            ]
            for s, key in enumerate(self.microgrid.stocks.keys):
                inventory.append((number, *key, month["stocks"][s], month["vented"][s], month["disposed"][s]))
                production.append((number, *key, amounts["made", *key, number], amounts["used", *key, number] + 0.0))
        at_site: dict[str, Any] = {"month": int, "site": "str"}
        amount: dict[str, Any] = {"chemical": "str", "tons": float}
        return {
            "shipments": shipments_table(self.logbook.months),
            "shortfalls": typed_table(shortfalls, {"month": int, "consumer": "str", **amount, "demand_tons": float}),
            "inventory": typed_table(inventory, {**at_site, **amount, "vented_tons": float, "disposed_tons": float}),
            "production": typed_table(
                production, {**at_site, "chemical": "str", "made_tons": float, "used_tons": float}
            ),
        }

    def events(self) -> Iterator[Event]:
        """Shortfalls and vented stock, in the last hour of their month."""
        for month in self.logbook.months:
            yield from month_end_events(self.microgrid, month, self.time[self.month == month["month"]][-1])
