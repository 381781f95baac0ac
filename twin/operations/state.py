"""All that the scheduler needs to know about the past, and how an hour or a month's end changes it."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from twin.arrays import Floats, Hourly
from twin.model.components.part import STOCKS, Levels
from twin.model.components.plant.fleet import UnitStates
from twin.operations.calendar import Calendar
from twin.operations.microgrid import Failure, Microgrid, Service
from twin.operations.orders import OrderBook
from twin.operations.tally import MeterReading, Tally

RECENT_HOURS, RECENT_DAY_AHEAD_HOURS = 28 * 24, 7 * 24
"""The hours of real and of day-ahead prices that a state keeps."""


@dataclass(frozen=True, eq=False)
class State:
    """The site as the hour at position `hour` of its calendar begins.

    `fleets` has each fleet's own state, `tons` each stock, and `due` what each order still lacks this month, or a
    yearly one this year. An input that is not followed is paid for at the month's end, so until then its stock runs
    negative. `claimed` are the premiums that are aimed for, if that has been decided. The recent prices are hourly, and
    end at last midnight. `end_levels` are what the stores are to hold when the last billed day ends, if anything.
    """

    hour: int
    fleets: tuple[Any, ...]
    tons: Floats
    due: Floats
    tally: Tally = field(default_factory=Tally)
    claimed: tuple[str, ...] | None = None
    claimed_on: int | None = None
    """The day of the calendar on which a schedule last aimed for those premiums, if that is known."""
    failures: tuple[Failure, ...] = ()
    recent_prices: Floats = field(default_factory=lambda: np.zeros(0))
    recent_day_ahead_prices: Floats = field(default_factory=lambda: np.zeros(0))
    end_levels: Levels | None = None
    delivered_today: Floats | float = 0.0
    """The tons that each order has had today from the stocks that are followed by the hour."""

    @staticmethod
    def at_start(microgrid: Microgrid, calendar: Calendar, opening: Levels | None) -> "State":
        """With the `opening` levels of a cyclic year, which it is also to end with. A year from rest has none."""
        levels, due = opening or {}, OrderBook(microgrid, calendar).due_from(calendar.start)
        tons = np.array([levels.get((STOCKS, *key), 0.0) for key in microgrid.stocks.keys])
        fleets = microgrid.stocks.fitted(tons, [fleet.at_start(levels) for fleet in microgrid.fleets])
        return State(calendar.start, fleets, tons, due, end_levels=opening)

    @property
    def plants(self) -> UnitStates:
        assert isinstance(self.fleets[0], UnitStates)
        return self.fleets[0]

    def with_plants(self, plants: UnitStates) -> "State":
        return replace(self, fleets=(plants, *self.fleets[1:]))

    def with_claims(self, claimed: tuple[str, ...] | None, day: int) -> "State":
        return replace(self, claimed=claimed, claimed_on=day)

    def with_prices(self, prices: Floats, day_ahead_prices: Floats) -> "State":
        """The state with these prices added to its recent ones."""
        return replace(
            self,
            recent_prices=np.append(self.recent_prices, prices)[-RECENT_HOURS:],
            recent_day_ahead_prices=np.append(self.recent_day_ahead_prices, day_ahead_prices)[-RECENT_DAY_AHEAD_HOURS:],
        )

    def with_failures(self, microgrid: Microgrid, failures: tuple[Failure, ...]) -> "State":
        each = zip(microgrid.fleets, self.fleets, microgrid.service(failures).working, strict=True)
        return replace(self, fleets=tuple(fleet.with_service(state, n) for fleet, state, n in each), failures=failures)

    def after_hour(self, microgrid: Microgrid, hour: Hourly) -> "State":
        """Levels are kept within their room, from which they differ by the solver's rounding at most."""
        stocks, due, tons = microgrid.stocks, self.due, self.tons + microgrid.stocks.gain_tons(hour)[0]
        today = self.delivered_today
        if stocks.followed:
            tons[stocks.followed] = tons[stocks.followed].clip(0, stocks.room_tons[stocks.followed])
            delivered = hour.delivered_tons[0] @ stocks.to_order
            due, today = np.maximum(due - delivered, 0), today + delivered
        fleets = tuple(
            fleet.after_hour(state, hour) for fleet, state in zip(microgrid.fleets, self.fleets, strict=True)
        )
        return replace(self, hour=self.hour + 1, fleets=fleets, tons=tons, due=due, delivered_today=today)

    def at_midnight(self) -> "State":
        return replace(self, delivered_today=0.0)

    def metered(self, microgrid: Microgrid, hour: Hourly, factors: Floats, reading: MeterReading) -> "State":
        """The state after an hour with these profiles, and with that hour on its tally."""
        spec, stocks, tally = microgrid.case.spec, microgrid.stocks, self.tally
        has_premium = any(chemical.clean for chemical in spec.chemicals.values())
        if spec.market.tariff or has_premium:
            tally = tally.after_hour(
                spec, reading, float(microgrid.offset_mw(hour, factors)[0]) if has_premium else 0.0
            )
        if tally.clean and stocks.followed:
            _, used = stocks.made_and_used(hour)
            sent = hour.delivered_tons @ stocks.from_stock + hour.sold_tons
            own_making = used[:, stocks.followed] + sent - hour.purchased_tons - stocks.own_burnt(hour)
            by_chemical = defaultdict[str, float](float)
            for (_, chemical), tons in zip(stocks.followed_keys, own_making[0].tolist(), strict=True):
                by_chemical[chemical] += tons
            tally = tally.with_tons(by_chemical)
        return replace(self.after_hour(microgrid, hour), tally=tally)

    def shared_tons(self, microgrid: Microgrid) -> Floats:
        """What each stock holds outside its vessels."""
        stocks = microgrid.stocks
        has_vessels = stocks.shared_room < stocks.room_tons
        return np.where(
            has_vessels, (self.tons - stocks.in_vessels(self.fleets)).clip(0, stocks.shared_room), self.tons
        )

    def meters(self, microgrid: Microgrid, service: Service) -> Hourly:
        """What is logged of the hour that has just ended."""
        found = Hourly(
            stock_tons=self.tons[None, microgrid.stocks.followed], month_peak_mw=np.array([self.tally.month_peak_mw])
        )
        for fleet, state, working in zip(microgrid.fleets, self.fleets, service.working, strict=True):
            found |= fleet.meters(state, working)
        return found
