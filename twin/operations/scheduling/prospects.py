"""From a state and a forecast to the data of one solve: the coming hours, the days after, and the months ahead."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from twin.arrays import Floats
from twin.case.hourly.history import History
from twin.case.hourly.market_series import EXPORT_FEE, IMPORT_FEE, at_times_of_use, is_time_of_use
from twin.case.periods import Periods, Terms
from twin.model.assemble import Detail
from twin.model.clean import Claims, claims_of
from twin.model.market import peak_charges, with_peak_charges
from twin.model.network.lines import COARSE, tangent_flows
from twin.model.timeline import Span, Timeline
from twin.model.year import best_year, in_steps
from twin.operations.calendar import Calendar
from twin.operations.forecasting.continuations import Continuations
from twin.operations.forecasting.expected import Expected
from twin.operations.forecasting.price_levels import PriceLevels, PriceOutlook
from twin.operations.microgrid import Microgrid, Service
from twin.operations.scheduling.bill_columns import PeakOutlook
from twin.operations.scheduling.day_problem import Prospect
from twin.operations.scheduling.lookahead import TODAY, Lookahead
from twin.operations.scheduling.pacing import MonthsAhead
from twin.operations.scheduling.reach import Reach
from twin.operations.state import State

RELIABLE_SHARE = 0.96
"""Of later hours: the rest is a reserve against outages and unforeseen spikes."""
RELIABLE_WEATHER = 0.75
"""Of the power that a weak network brings in later months, where the order of hours will lose some of it."""
PEAK_SAMPLES = 3
"""Other years from which a month's usual peak is found."""
PEAK_STEP_HOURS = 2
FORECAST_SPREAD = 0.5
"""Of the continuations' differences, in the hours after midnight that a forecast has been given for."""


class Prospects:
    """`years` are those that may be learnt from. `true_levels` stands in for the outlook under perfect foresight."""

    def __init__(
        self,
        microgrid: Microgrid,
        calendar: Calendar,
        days: Periods,
        years: Sequence[History],
        reach: Callable[[Service], Reach],
        true_levels: PriceLevels | None,
    ) -> None:
        self.microgrid, self.calendar, self._days, self._years = microgrid, calendar, days, years
        self._reach, self._true_levels, self._outlook = reach, true_levels, PriceOutlook(days)
        self.months = range(max(2, calendar.last_day.month))
        self._demand = np.zeros((12, len(microgrid.orders)))
        for (consumer, chemical, month), tons in microgrid.case.demand.items():
            self._demand[month - 1, microgrid.orders.index((consumer, chemical))] = tons
        self.due_per_hour = self._demand / calendar.hours_in_month[:, None]
        fees = days.terms.import_fee_per_mwh
        self.fees = np.array(
            [np.average(fees[days.month == m], weights=days.weight[days.month == m]) for m in range(1, 13)]
        )
        self._usual_peak_mw = cache(self._find_usual_peak)

    @cached_property
    def claims(self) -> Claims:
        """The premiums that it pays to aim for, on the representative days."""
        microgrid = self.microgrid
        if not claims_of(microgrid.case.spec, {plant for _, plant in microgrid.plants}):
            return {}
        return best_year(microgrid.case, microgrid.design, Timeline.of_days(self._days), self._rough)[0]

    @property
    def _rough(self) -> Detail:
        return Detail(tangents=tangent_flows(self.microgrid.case, COARSE))

    @cached_property
    def _continuations(self) -> Continuations:
        return Continuations(self.microgrid, self._years, self._days)

    def of(
        self, timeline: Lookahead, state: State, expected: Expected, available_mw: Floats, peak_charges_per_mwh: Floats
    ) -> Prospect:
        """`available_mw` is what may be counted on in the hours of `expected`."""
        calendar, microgrid = self.calendar, self.microgrid
        midnight = int(calendar.day_end[state.hour])
        now, position = TODAY - (midnight - state.hour), midnight + timeline.offset
        is_live = (position >= state.hour) & (position + timeline.hours / 2 < calendar.end)
        days = np.arange(timeline.day.max() + 1)
        next_month = calendar.month[midnight - 12 + 24 * days] != calendar.month[state.hour]

        terms, whole = (
            expected.terms(np.pad(peak_charges_per_mwh, (0, len(expected) - len(peak_charges_per_mwh)))),
            timeline.whole_periods - now,
        )
        far = self._days_after(timeline, state, expected)
        import_fee, export_fee = self._later_fees(timeline, state, expected, far)
        later_terms = Terms(import_fee, export_fee, 0 * far[..., 0], far[..., 0])

        def spread(near: Floats, later: Floats) -> Floats:
            return timeline.spread(np.concatenate([near, np.zeros((whole, *near.shape[1:]))])[:whole], later)

        both = Terms(*(spread(getattr(terms, name), getattr(later_terms, name)) for name in Terms.__dataclass_fields__))
        hours = replace(timeline.periods, price_per_mwh=spread(expected.price_per_mwh, far[..., 0]), given_terms=both)
        available = spread(available_mw, microgrid.available_mw(far[..., 1:], microgrid.service(state.failures)))
        due = self.due_per_hour[calendar.month[position.clip(min=0)] - 1]
        end = min(midnight + timeline.hours_ahead, calendar.end)
        peaks = {span: self._peak(span, state, end) for span in peak_charges(microgrid.case.spec)}
        return Prospect(now, is_live, next_month, hours, available, due, self.months_ahead(state, end, peaks), peaks)

    def _days_after(self, timeline: Lookahead, state: State, expected: Expected) -> Floats:
        """Prices and capacity factors from midnight on, by branch and hour."""
        today, ahead = int(self.calendar.day_end[state.hour]) - state.hour, timeline.hours_ahead
        values = np.column_stack([expected.price_per_mwh, expected.factors])
        if not self.microgrid.looks_days_ahead:
            return np.zeros((1, 0, values.shape[1]))
        given = values[today:][:ahead]
        if expected.perfect:
            return np.pad(given, ((0, ahead - len(given)), (0, 0)))[None]
        day = self.calendar.time[state.hour].day_of_year
        far = self._continuations.after(day, values[:today], state.recent_prices, ahead // 24, timeline.shares)
        first = far[:, : len(given)]
        first[:] = given + FORECAST_SPREAD * (first - np.tensordot(timeline.shares, first, 1))
        first[..., 1:] = first[..., 1:].clip(0, 1)
        return far

    def _later_fees(self, timeline: Lookahead, state: State, expected: Expected, far: Floats) -> list[Floats]:
        """Times of use are known in advance. Other fees are taken to repeat the last day that is given."""
        midnight, fees = int(self.calendar.day_end[state.hour]), []
        for name in (IMPORT_FEE, EXPORT_FEE):
            given = expected.market.get(name, np.zeros(len(expected)))
            if (by_use := self.microgrid.case._market_series.get(name)) is not None and is_time_of_use(by_use):
                later = at_times_of_use(by_use, self.calendar.time[midnight : midnight + far.shape[1]])
            else:
                today, later = given[: midnight - state.hour], given[midnight - state.hour :]
                later = np.concatenate(
                    [later, np.resize(np.pad(today, (25, 0), mode="mean")[-24:], far.shape[1])[len(later) :]]
                )
            fees.append(np.broadcast_to(later[: far.shape[1]], far.shape[:2]))
        return fees

    def _peak(self, span: Span, state: State, end: int) -> PeakOutlook:
        calendar, month = self.calendar, int(self.calendar.month[state.hour])
        closes = calendar.hours_in_month[:month].sum() if span == "month" else calendar.hours_in_year
        so_far = state.tally.month_peak_mw if span == "month" else state.tally.year_peak_mw
        return PeakOutlook(so_far, self._usual_peak_mw(month), min(1.0, (end - state.hour) / (closes - state.hour)))

    def _find_usual_peak(self, month: int) -> float:
        """The highest import that hindsight would have chosen in that month of other years, or on its days."""
        microgrid, spec = self.microgrid, self.microgrid.case.spec
        monthly, yearly = spec.market.peak_per_mw
        case = with_peak_charges(microgrid.case, monthly + yearly / 12, 0)
        years = [year.periods(spec) for year in self._years[-PEAK_SAMPLES:]]
        samples = [Timeline.of_hours(in_steps(year.take(year.month == month), PEAK_STEP_HOURS)) for year in years]
        samples = samples or [Timeline.of_days(self._days.take(self._days.month == month))]
        peaks = [best_year(case, microgrid.design, one, self._rough, self.claims)[1].import_mw.max() for one in samples]
        return max(0.0, float(np.mean(peaks)))

    def months_ahead(self, state: State, start: int, peaks: dict[Span, PeakOutlook], doubt: bool = True) -> MonthsAhead:
        """The hours from `start` on. An outage is expected to go on for as long as it has lasted."""
        microgrid, calendar, month = self.microgrid, self.calendar, int(self.calendar.month[state.hour])
        unit_hours, most_mwh = np.zeros((12, len(microgrid.plants))), np.zeros((12, len(microgrid.plant_sites)))
        begin = start
        for stop in sorted({calendar.end, *(state.hour + failure.hours for failure in state.failures)}):
            if stop > begin:
                service = microgrid.service(failure for failure in state.failures if state.hour + failure.hours >= stop)
                hours = (RELIABLE_SHARE if doubt else 1) * calendar.hours_by_month(begin, stop)[:, None]
                working = [unit[1:] for unit, works in zip(microgrid.units, service.units, strict=True) if works]
                unit_hours += hours * [working.count(key) for key in microgrid.plants]
                most_mwh += hours * self._reach(service).load_mw
                begin = stop
        reach, later = self._reach(microgrid.service()), calendar.hours_by_month(start, calendar.end)
        if doubt and microgrid.looks_days_ahead:
            most_mwh -= (1 - RELIABLE_WEATHER) * np.minimum(
                most_mwh, (later * reach.own_use_mw)[:, None] / max(1, most_mwh.shape[1])
            )
        if self._true_levels:
            levels = self._true_levels(start)
        else:
            levels = self._outlook.levels(calendar.dates[state.hour].item(), state.recent_prices)
        cost_per_mwh = reach.import_per_mw[:, :, None] * (levels + self.fees[:, None] - reach.savings)[:, None, :]
        demand = self.due_per_hour * calendar.hours_by_month(0, calendar.end)[:, None]
        demand[month - 1] = [state.due.get(order, 0.0) for order in microgrid.orders]
        steady = microgrid.is_steady & (doubt | (np.arange(12) != month - 1))[:, None]
        demand = np.where(steady, self.due_per_hour * later[:, None], demand)
        by_month = (demand, unit_hours, most_mwh, cost_per_mwh, *self._later_imports(month, later, reach, peaks))
        return MonthsAhead(*(np.concatenate([rows[month - 1 :], 0 * rows])[self.months] for rows in by_month))

    def _later_imports(
        self, month: int, hours: Floats, reach: Reach, peaks: dict[Span, PeakOutlook]
    ) -> tuple[Floats, Floats, Floats]:
        """By month: own power that counts against imports, what can be drawn below the peak, and the cost of more."""
        chemicals = self.microgrid.case.spec.chemicals
        by_hour = any((rules := chemicals[name].clean) and rules.matching == "hour" for name in self.claims)
        own = RELIABLE_WEATHER * hours * (reach.own_use_mw if by_hour else reach.own_use_and_export_mw)
        monthly, yearly = self.microgrid.case.spec.market.peak_per_mw
        paid = np.zeros(12)
        if peaks:
            paid[:] = 0 if monthly else max(peaks["year"].so_far_mw, peaks["year"].usual_mw)
            paid[month - 1] = min(max(peak.so_far_mw, peak.usual_mw) for peak in peaks.values())
        return own, hours * (paid + reach.own_use_mw), (monthly + yearly / 12) / np.maximum(hours, 1)
