"""Why each plant started or stopped, and why a delivery was missed: the limit or the price that decided it."""

from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np
import pandas as pd

from twin.amounts import PRICE_DIGITS, amount
from twin.arrays import Flags, Floats, Hourly, Ints
from twin.case.hourly.coverage import runs
from twin.model.chemistry import lowest_mw
from twin.model.components.plant.fleet import CAUSES, UnitStates
from twin.operations.microgrid import Microgrid
from twin.operations.results.tables import NOTICEABLE, TRIPS, tons_text, typed_table
from twin.operations.scheduling.shipping import MonthLog

Reason = tuple[pd.Timestamp, str, str, str, str]
"""Time, kind, subject, cause and message."""
NEARLY = 1e-3
"""Within this share of a limit, a value counts as at it. A schedule keeps a small margin from each limit."""


class Cause(IntEnum):
    """What holds a plant back in an hour. The first that applies counts."""

    FALLBACK, OUTAGE, UNWANTED, FEED, PRICE, PEAK, IMPORT_LIMIT, POWER, RULES = range(9)


HELD_BACK = {
    Cause.FALLBACK: "the site ran on a safe schedule",
    Cause.OUTAGE: "a unit was out of service",
    Cause.UNWANTED: "more of its product was not needed or had no room",
    Cause.FEED: "its feed had run out, or was worth more later",
    Cause.PRICE: "the price was at or above its break-even",
    Cause.PEAK: "importing more would have raised a peak charge",
    Cause.IMPORT_LIMIT: "the import was at its limit",
    Cause.POWER: "power was scarce, or worth more elsewhere or later",
    Cause.RULES: "its lowest rate, minimum stay, ramp or start cost held it back",
}
FREED = {
    Cause.FALLBACK: "the solver scheduled the site again",
    Cause.OUTAGE: "it was back in service",
    Cause.UNWANTED: "its product was needed or had room again",
    Cause.FEED: "it had feed again",
    Cause.PRICE: "the site had power of its own for it",
    Cause.PEAK: "it could run within the peak that is paid for",
    Cause.IMPORT_LIMIT: "there was power for it within the import limit",
    Cause.POWER: "there was power for it",
    Cause.RULES: "it could keep its lowest rate and its stay",
}


class Reasons:
    """The reasons for what happened in the hours of a `log`. Arrays have a column for each group of like units."""

    def __init__(self, microgrid: Microgrid, time: pd.DatetimeIndex, log: Hourly) -> None:
        self.microgrid, self.time, self.log, plants = microgrid, time, log, microgrid.plants
        self._members = list(plants.groups.values())
        self._at_site = log.marginal_per_mwh[:, plants.at_bus.argmax(axis=1)]
        self._is_on_grid = ~log.islanded[:, plants.at_bus.argmax(axis=1)] & (microgrid.case.spec.grid.limits_mw[1] > 0)
        self._close = microgrid.scale.per_mwh  # The scheduler's ties move a value by less than this.
        self.causes = self._find_causes()

    def _by_group(self, by_unit: Floats | Flags) -> Floats:
        return np.array([by_unit[:, units].sum(axis=1) for units in self._members], float).reshape(-1, len(by_unit)).T

    def _find_causes(self) -> Ints:
        microgrid, log, stocks, value = self.microgrid, self.log, self.microgrid.stocks, self.log.plant_value_per_mwh
        feeds = (stocks.yields[[units[0] for units in self._members]] < 0).any(axis=1) & ~stocks.is_bought
        lacks_feed = (log.stock_tons <= NOTICEABLE * microgrid.scale.tons) @ feeds[:, stocks.followed].T
        lacks_feed |= (value <= self._close) & ((log.marginal_per_ton > microgrid.scale.per_ton) @ feeds.T)
        is_outbid = ~(value > self._at_site + self._close)
        is_at_limit = log.import_mw >= (1 - NEARLY) * microgrid.case.spec.grid.limits_mw[1]
        # Off-grid, plants that draw all the available power are short of it, even if a further ton is worth nothing.
        takes_all = microgrid.plants.drawn_mw(log).sum(axis=1) >= (1 - NEARLY) * log.available_mw.sum(axis=1)
        applies = [
            np.isnan(log.marginal_peak_per_mwh)[:, None],
            self._by_group(log.out) > 0,
            (value <= self._close) & ~lacks_feed & (self._is_on_grid | ~takes_all[:, None]),
            lacks_feed & is_outbid,
            self._is_on_grid & (log.price_per_mwh[:, None] >= log.break_even_per_mwh - self._close),
            self._is_on_grid & is_outbid & (log.marginal_peak_per_mwh > self._close)[:, None],
            self._is_on_grid & is_outbid & is_at_limit[:, None],
            is_outbid,
        ]
        otherwise = np.where(self._is_on_grid & self._would_raise_a_window(), Cause.PEAK, Cause.RULES)
        return np.select(np.broadcast_arrays(*applies), range(len(applies)), otherwise)

    def _would_raise_a_window(self) -> Flags:
        """Whether one more unit at its lowest power would import more than the month's highest in a peak window.

        Marginal values cannot show that, since a little more import would still be free.
        """
        spec, imported, month = self.microgrid.case.spec, self.log.import_mw, self.time.month.to_numpy()
        headroom = np.full(len(imported), np.inf)
        for is_in in (window.holds(self.time) for window in spec.market.peak_windows):
            highest = pd.Series(imported.clip(min=0) * is_in).groupby(month).transform("max").to_numpy()
            headroom = np.where(is_in, np.minimum(headroom, highest - imported), headroom)
        return np.asarray(headroom[:, None] < [lowest_mw(spec, name) for _, name in self.microgrid.plants.keys])

    def starts_and_stops(self, state: UnitStates) -> Iterator[Reason]:
        """Each change in how many of a group's units produce. The first hour begins with the `state`."""
        plants, log = self.microgrid.plants, self.log
        modes = np.vstack([plants.mode_before(state, log), log.mode])
        produces = np.asarray(self.microgrid.stocks.yields.any(axis=2))[np.arange(len(plants.units)), modes]
        changes = np.diff(self._by_group(produces), axis=0).astype(int)
        for t, g in np.argwhere(changes).tolist():
            name, count, of = "/".join(plants.keys[g]), abs(changes[t, g]), len(self._members[g])
            kind, (cause, why) = ("start", self._started(t, g)) if changes[t, g] > 0 else ("stop", self._stopped(t, g))
            what = ("started" if kind == "start" else "stopped") + f" {count} of its {of} units" * (of > 1)
            yield self.time[t], kind, name, cause, f"{name} {what}: {why}."

    def _stopped(self, t: int, g: int) -> tuple[str, str]:
        if trip := self.log.trip[t, self._members[g]].max():
            return "trip", TRIPS[CAUSES[trip - 1]]
        cause = Cause(self.causes[t, g])
        figures = {Cause.PRICE: self._prices, Cause.POWER: self._values}.get(cause)
        return cause.name.lower(), HELD_BACK[cause] + (figures(t, g) if figures else "")

    def _started(self, t: int, g: int) -> tuple[str, str]:
        """The cause of a start, and its words. Whatever held the plant back in the hour before no longer does."""
        now, before = Cause(self.causes[t, g]), Cause(self.causes[max(t - 1, 0), g])
        if now == Cause.FALLBACK:
            return now.name.lower(), HELD_BACK[now]
        if self.log.plant_value_per_mwh[t, g] < self._at_site[t, g] - self._close:
            return "rules", "the hour did not pay by itself, but its rules tie it to hours that do" + self._values(t, g)
        is_cheap = (
            self._is_on_grid[t, g] and self.log.price_per_mwh[t] <= self.log.break_even_per_mwh[t, g] + self._close
        )
        if not t:
            before = Cause.PRICE if is_cheap else Cause.POWER
        if before == Cause.PRICE and is_cheap:
            return "price", "the price was at or below its break-even" + self._prices(t, g)
        return before.name.lower(), FREED[before] + (self._values(t, g) if before in (Cause.PRICE, Cause.POWER) else "")

    def _prices(self, t: int, g: int) -> str:
        price, even = self._figures(self.log.price_per_mwh[t], self.log.break_even_per_mwh[t, g])
        return f" ({price} against {even} {self.microgrid.case.spec.currency}/MWh)"

    def _values(self, t: int, g: int) -> str:
        if max(abs(self._at_site[t, g]), abs(self.log.plant_value_per_mwh[t, g])) <= self._close:
            return ""
        at_site, to_plant = self._figures(self._at_site[t, g], self.log.plant_value_per_mwh[t, g])
        return f" (a MWh was worth {to_plant} {self.microgrid.case.spec.currency} to it, and {at_site} at the site)"

    def _figures(self, *values: float) -> list[str]:
        return [amount(value, max(*map(abs, values), 10 * self._close), digits=PRICE_DIGITS - 1) for value in values]

    def missed_in_time(self, missed_tons: Floats) -> Iterator[Reason]:
        """Each stretch of hours of a steady order, and each day of a daily one. The tons are by hour and order."""
        stocks, day = self.microgrid.stocks, self.time.day_of_year.to_numpy()
        for o, order in enumerate(stocks.orders):
            is_missed = missed_tons[:, o] > 1e-6 * self.microgrid.scale.tons
            if stocks.delivery[o] == "steady":
                spans = [slice(*ends) for ends in runs(is_missed)]
            else:
                spans = [slice(*np.searchsorted(day, [one, one + 1])) for one in np.unique(day[is_missed])]
            for hours in spans:
                when = f"in {hours.stop - hours.start} h" if stocks.delivery[o] == "steady" else "on this day"
                yield from self._missed(order, float(missed_tons[hours, o].sum()), hours, hours.start, when)

    def missed_in_months(self, months: Sequence[MonthLog]) -> Iterator[Reason]:
        """The missed tons of monthly and yearly orders, each in the last hour of its month."""
        chemicals, month = self.microgrid.case.spec.chemicals, self.time.month.to_numpy()
        for consumer, chemical, number, tons in (row for log in months for row in log["shortfall"]):
            first, stop = np.searchsorted(month, [number, number + 1]).tolist()
            if chemicals[chemical].delivery == "monthly":
                yield from self._missed((consumer, chemical), tons, slice(first, stop), stop - 1, "in this month")
            elif chemicals[chemical].delivery == "yearly":
                yield from self._missed((consumer, chemical), tons, slice(0, stop), stop - 1, "in this year")

    def _missed(self, order: tuple[str, str], tons: float, hours: slice, at: int, when: str) -> Iterator[Reason]:
        if tons >= NOTICEABLE * self.microgrid.scale.tons:
            cause, why = self._why_short(order[1], hours)
            yield (
                self.time[at],
                "missed",
                order[0],
                cause,
                f"{order[0]} missed {tons_text(tons)} t of {order[1]} {when}: {why}.",
            )

    def _why_short(self, chemical: str, hours: slice) -> tuple[str, str]:
        """What most often kept the chemical's plants below their top rate in those hours."""
        plants, stocks, log, spec = (
            self.microgrid.plants,
            self.microgrid.stocks,
            self.log[hours],
            self.microgrid.case.spec,
        )
        yields = stocks.yields[..., [name == chemical for _, name in stocks.keys]].clip(min=0).sum(axis=2)
        if not yields.any():
            return "no plant", "the design has no plant that makes it"
        rules = spec.chemicals[chemical]
        spot = max(
            (rules.spot_by_month[month - 1] for month in set(self.time[hours].month) if rules.spot_by_month), default=0
        )
        if spot > rules.price_per_ton + spec.penalty_per_ton(chemical):
            return "spot", "the gate paid more than the price and the penalty together"
        top = np.array(
            [
                [
                    max(y * m.max_tons_per_hour for y, m in zip(row, plant.modes.values(), strict=False))
                    for row, plant in zip(yields, plants.rules, strict=True)
                ]
            ]
        )
        made = log.tons_per_hour * yields[np.arange(len(yields)), log.mode]
        unmade = self._by_group(top - made) * (self._by_group(made) < (1 - NEARLY) * self._by_group(top))
        if not unmade.any():
            return "capacity", "its plants ran flat out"
        causes = self.causes[hours]
        cause = Cause(int(np.bincount(causes.ravel(), unmade.ravel()).argmax()))
        if cause == Cause.UNWANTED:
            return "room", "its plants had no room for another product, or too little storage for this one"
        name = plants.keys[(unmade * (causes == cause)).sum(axis=0).argmax()]
        return cause.name.lower(), f"{'/'.join(name)} made less than it could, mostly since {HELD_BACK[cause]}"


def reasons_table(
    microgrid: Microgrid,
    time: pd.DatetimeIndex,
    log: Hourly,
    state: UnitStates,
    missed_tons: Floats,
    months: Sequence[MonthLog],
) -> pd.DataFrame:
    reasons = Reasons(microgrid, time, log)
    rows = [*reasons.starts_and_stops(state), *reasons.missed_in_time(missed_tons), *reasons.missed_in_months(months)]
    return typed_table(
        sorted(rows), {"time": time.dtype, **dict.fromkeys(("kind", "subject", "cause", "message"), "str")}
    )
