"""The years that a scheduler learns from, laid on the calendar of the year that it runs through."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.hourly.history import History, complete_years, history, planning_years
from twin.case.hourly.market_series import EXPORT_FEE, IMPORT_FEE, at_times_of_use, is_time_of_use
from twin.case.periods import DAYS_IN_MONTH, Periods
from twin.case.settings.market import PeakCharge
from twin.model.clean import claims_of
from twin.model.market import peak_charges
from twin.model.scale import TURNOVER_AN_HOUR
from twin.model.timeline import HOURS_A_MONTH
from twin.operations.calendar import Calendar
from twin.operations.forecasting.conditions import Column, conditions
from twin.operations.microgrid import Microgrid

MOST_YEARS = 8
"""The most years that are learnt from. More would take longer to read, and older weather and prices say less."""


def other_years(case: Case, microgrid: Microgrid, year: int, unseen: Collection[int] = ()) -> tuple[History, ...]:
    """The planning years and the latest before `year`, but never `year` itself or one that must stay `unseen`."""
    known = [other for other in complete_years(case) if other != year and other not in unseen]
    planned = [other for other in planning_years(case) if other in known]
    chosen = list(
        dict.fromkeys([*sorted(planned, key=lambda other: abs(other - year)), *(y for y in known[::-1] if y < year)])
    )
    return tuple(history(case, other).only(microgrid.profiles) for other in sorted(chosen[:MOST_YEARS]))


class LearningYears:
    """`values` are conditions by year, day of the calendar and hour of the clock. `month` is that of each day.

    Without any year, one is strung together from the representative days. If the year `is_known`, it is the very one
    that is run through. Days of one `kind` have the same fees by time of use, which follow the calendar's weekdays.
    """

    def __init__(
        self, microgrid: Microgrid, calendar: Calendar, years: Sequence[History], days: Periods, is_known: bool = False
    ) -> None:
        self.microgrid, self.is_known, spec = microgrid, is_known, microgrid.case.spec
        dates = pd.DatetimeIndex(np.unique(calendar.dates[: calendar.hours_in_year]))
        self.month = dates.month.to_numpy(np.int64)
        has_all = bool(years) and all(year.day_ahead_per_mwh is not None for year in years)
        self.lack_day_ahead = spec.market.day_ahead_prices is not None and not has_all
        found = [
            year.by_day(conditions(year.price_per_mwh, year.terms(spec), microgrid.factors(year))) for year in years
        ]
        self.values = np.array([_on(dates, year) for year in found or [_strung_together(microgrid, days)]])
        self.values[..., Column.COINCIDENT] *= is_known  # One year's peak hour says nothing of another's.
        clock = pd.date_range(dates[0], periods=24 * len(dates), freq="h")
        self.fees_by_use = {
            column: at_times_of_use(series, clock).reshape(-1, 24)
            for column, name in ((Column.IMPORT_FEE, IMPORT_FEE), (Column.EXPORT_FEE, EXPORT_FEE))
            if (series := microgrid.case._market_series.get(name)) is not None and is_time_of_use(series)
        }
        for column, fees in self.fees_by_use.items():
            self.values[..., column] = fees
        profiles = np.column_stack([self.month, *self.fees_by_use.values()])
        self.kind = np.arange(len(dates)) if is_known else np.unique(profiles, axis=0, return_inverse=True)[1]

        self._price_size = float(np.abs(self.values[..., Column.PRICE]).mean()) or 1.0
        self._full_mw = (
            float(microgrid.plants.most_mw(microgrid.service().working[0])[0].sum()) or microgrid.scale.power_mw
        )
        claims = claims_of(spec, {name for _, name in microgrid.plants.keys})
        premiums = (
            clean.premium_per_ton / mwh for name, mwh in claims.items() if (clean := spec.chemicals[name].clean)
        )
        self._premium_per_mwh = sum(premiums)
        self._peak_per_mwh = peak_charges(spec).get(PeakCharge("month"), 0) / HOURS_A_MONTH

    def hardship(self, values: Floats) -> Floats:
        """What a MWh costs if the plants run flat out. One that cannot be had costs what it would have turned over."""
        microgrid, price = self.microgrid, values[..., Column.PRICE]
        exports, imports = (abs(mw) / self._full_mw for mw in microgrid.case.spec.grid.limits_mw)
        generated = microgrid.spare_mw(values[..., Column.WEATHER :]) / self._full_mw
        contracted = microgrid.contracted_mw(values[..., Column.WEATHER :]) / self._full_mw
        unsold, needed = generated.clip(0, exports) - (generated - 1).clip(0, exports), (1 - generated).clip(min=0)
        return np.asarray(
            unsold * (price - values[..., Column.EXPORT_FEE]).clip(min=0)
            + needed.clip(max=imports) * (price + values[..., Column.IMPORT_FEE] + self._peak_per_mwh)
            + (needed.clip(max=imports) - contracted).clip(min=0) * self._premium_per_mwh
            + (needed - imports).clip(min=0) * TURNOVER_AN_HOUR * microgrid.scale.per_mwh
        )

    def generation_spread(self) -> float:
        """The standard deviation of a month's generation from year to year, as a share of the mean."""
        factors = self.values[..., Column.WEATHER :]
        by_day = (self.microgrid.available_mw(factors).sum(axis=3) + self.microgrid.contracted_mw(factors)).sum(axis=2)
        by_month = by_day @ (self.month[:, None] == np.arange(1, 13))
        if len(by_month) < 2 or not by_month.any():
            return 0.0
        return float(np.sqrt(by_month.var(axis=0, ddof=1).mean()) / by_month.mean())

    def price_departure(self, prices: Floats, end: int) -> float:
        """How far the level of these hourly `prices` lies above the learning years' in the same hours.

        Spikes are tamed. The prices `end` so many clock hours after the year's start.
        """
        usual = self.values[..., Column.PRICE].reshape(len(self.values), -1)[:, np.arange(end - len(prices), end)]
        now, then = (np.sinh(np.arcsinh(some / self._price_size).mean()) for some in (prices, usual))
        return 0.0 if self.is_known else float(self._price_size * (now - then))


def _on(dates: pd.DatetimeIndex, days: Floats) -> Floats:
    """A year's days on these dates. 29 February is dropped, or is the 28th again."""
    after_february = np.arange(len(dates)) >= 59
    return np.asarray(days[np.arange(len(dates)) + after_february * (len(days) - len(dates))])


def _strung_together(microgrid: Microgrid, days: Periods) -> Floats:
    """Each month has its representative days as often as their weights say, in a random order."""
    values, random, months = (
        conditions(days.price_per_mwh, days.terms, microgrid.factors(days)),
        np.random.default_rng(0),
        [],
    )
    for month, length in DAYS_IN_MONTH.items():
        numbers = np.unique(days.day[days.month == month])
        members = [np.flatnonzero((days.month == month) & (days.day == day)) for day in numbers]
        shapes = np.array([values[hours[np.arange(24) * len(hours) // 24]] for hours in members])
        reached = np.cumsum([days.weight[hours].sum() for hours in members])
        months.append(
            shapes[random.permutation(np.searchsorted(reached / reached[-1], (np.arange(length) + 0.5) / length))]
        )
    return np.concatenate(months)
