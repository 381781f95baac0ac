"""From a scenario to the inputs of its replay."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.analysis.whatif.counts import edit_design
from twin.analysis.whatif.dates import replayed_date, replayed_outage, years_of
from twin.analysis.whatif.prices import PriceTimes, edit_prices
from twin.analysis.whatif.reader import Draw, Member
from twin.analysis.whatif.schema import Counts, Prices, Scenario
from twin.arrays import Floats
from twin.case.case import Case
from twin.case.design import Design
from twin.case.design_file import check_design
from twin.case.hourly.history import History, has_same_history, history, same_local_hours
from twin.case.hourly.market_series import CARBON, EXPORT_FEE, IMPORT_FEE, SYSTEM_LOAD
from twin.case.load import with_overrides
from twin.case.periods import Periods
from twin.case.settings.overrides import SET
from twin.errors import InputError
from twin.inputs.faults import Faults, quoted, suggestion
from twin.operations.simulation.outages import Outage, outages_from, read_outages
from twin.operations.simulation.trial import Trial, trial_of
from twin.runs.plan import Plan

PRICES_KEY, DAY_AHEAD_KEY = "market.prices", "market.day_ahead_prices"
FILE_KEYS = (
    *("locations", "demand", "existing", "capacity_factors", "forecasts", "kw", "prices", "day_ahead_prices"),
    *(IMPORT_FEE, EXPORT_FEE, SYSTEM_LOAD, CARBON),
)
"""The last key of each value of a case that may name a file."""


@dataclass(frozen=True)
class ScenarioInputs:
    """`case` has its history, unedited. `is_another_year` says that the plan's days do not describe the scenario."""

    case: Case
    trial: Trial
    is_another_year: bool


class Builder:
    """Builds inputs one scenario at a time, so that only those under way take memory."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self._plan, self._folder = plan, folder
        self._last: tuple[dict[str, Any], Case] = ({}, plan.case)

    def inputs(self, member: Member, design: Design | None = None) -> ScenarioInputs:
        """The scenario's inputs, for its own design or another. Faults name the scenario's place in its file."""
        try:
            return self._build(member, design)
        except InputError as error:
            raise InputError(*(f"{member.where}: {fault.replace(SET, 'set')}" for fault in error.faults)) from None

    def _build(self, member: Member, design: Design | None) -> ScenarioInputs:
        scenario = member.scenario
        case = self._case(scenario)
        design = design or self._design(scenario.design, case)
        year, price_year = years_of(scenario, case)
        faults = Faults()
        demand = faults.attempt(_factors, scenario.demand.scale, {key[1] for key in case.demand}, "demand")
        with_weather = case.spec.profile_keys.keys() - case.spec.loads.keys()
        weather = faults.attempt(_factors, scenario.weather.scale, with_weather, "weather")
        spiked = [day for spike in scenario.prices.spikes for span in spike.spans for day in span]
        start, end, *_ = [
            day and faults.attempt(replayed_date, day, scenario, year, price_year)
            for day in (scenario.start, scenario.end, *spiked)
        ]
        outages = faults.attempt(self._outages, scenario, case, design, year, price_year)
        if faults or demand is None or weather is None or outages is None:
            raise faults.error()

        case = replace(case, demand={key: tons * demand[key[1]] for key, tons in case.demand.items()})
        options: dict[str, Any] = {"forecast": scenario.forecast} if scenario.forecast else {}
        trial = trial_of(
            self._plan,
            year,
            price_year=price_year,
            start=start,
            end=end,
            case=case,
            design=design,
            unseen=member.draw.years if member.draw else (),
            **options,
        )
        hours = _resample(case, trial.history, member.draw) if member.draw else trial.history
        # Spikes are left out here, so that the scheduler cannot learn of them early.
        usual = scenario.prices.model_copy(update={"spikes": ()})
        trial = replace(
            trial,
            outages=outages,
            history=_edit_history(hours, scenario.prices, weather),
            past=trial.past and _edit_history(trial.past, usual, weather),
            other_years=tuple(_edit_history(other, usual, weather) for other in trial.other_years),
            days=edit_days(trial.days, usual, weather),
        )
        trial.check()
        picks_hours = scenario.prices.year or scenario.weather.year or scenario.prices.spikes or member.draw
        return ScenarioInputs(case, trial, bool(picks_hours) or not has_same_history(case, self._plan._case_as_planned))

    def _case(self, scenario: Scenario) -> Case:
        overrides = dict(scenario.set)
        if scenario.prices.file:  # The case's day-ahead prices belong to the prices that are being replaced.
            overrides = {DAY_AHEAD_KEY: None, **overrides, PRICES_KEY: str(self._path(scenario.prices.file))}
        overrides = {key: self._located(key, value) for key, value in overrides.items()}
        if overrides != self._last[0]:
            self._last = overrides, with_overrides(self._plan.case, overrides) if overrides else self._plan.case
        return self._last[1]

    def _located(self, key: str, value: Any) -> Any:
        """A value of `set`, with the full path of each file in it that lies beside the scenarios file."""
        if isinstance(value, dict):
            return {inner: self._located(inner, item) for inner, item in value.items()}
        is_file = key.rpartition(".")[2] in FILE_KEYS and isinstance(value, str) and os.path.isfile(self._path(value))
        return str(self._path(value)) if is_file else value

    def _design(self, edits: Counts, case: Case) -> Design:
        """The plan's design with the scenario's counts. It must fit the names and limits of the scenario's case."""
        label = str(self._plan.path / "design.yaml") if edits == Counts() else "the changed design"
        return check_design(edit_design(self._plan.design, edits, case), case, label)

    def _outages(
        self, scenario: Scenario, case: Case, design: Design, year: int, price_year: int
    ) -> tuple[Outage, ...]:
        if isinstance(scenario.outages, str):
            return read_outages(self._path(scenario.outages), case, design, year, seed=scenario.seed)
        if scenario.outages:
            rows = [replayed_outage(row, scenario, year, price_year) for row in scenario.outages]
            return outages_from(rows, case, design, year, where="outages", seed=scenario.seed)
        return ()

    def _path(self, name: str) -> Path:
        return self._folder / os.path.expanduser(name.replace("\0", ""))


def _factors(scale: float | dict[str, float], names: set[str], section: str) -> dict[str, float]:
    if not isinstance(scale, dict):
        return dict.fromkeys(names, scale)
    if unknown := [name for name in scale if name not in names]:
        raise InputError(
            *(
                f"{section}.scale: no {section} for {quoted(name)}. {suggestion(name, sorted(names))}"
                for name in unknown
            )
        )
    return dict.fromkeys(names, 1.0) | scale


def _edit_history(hours: History, edits: Prices, weather: dict[str, float]) -> History:
    when, ahead = PriceTimes.of_hours(hours.time), hours.day_ahead_per_mwh
    return replace(
        hours,
        price_per_mwh=edit_prices(hours.price_per_mwh, when, edits),
        day_ahead_per_mwh=None if ahead is None else edit_prices(ahead, when, edits),
        capacity_factors=_scale_weather(hours.capacity_factors, weather),
        forecasts=_scale_weather(hours.forecasts, weather),
    )


def edit_days(days: Periods, edits: Prices, weather: dict[str, float]) -> Periods:
    price = edit_prices(days.price_per_mwh, PriceTimes.of_days(days), edits)
    terms = days.given_terms and replace(days.given_terms, day_ahead_per_mwh=price)
    factors = _scale_weather(days.capacity_factors, weather)
    return replace(days, price_per_mwh=price, given_terms=terms, capacity_factors=factors)


def _scale_weather(profiles: Mapping[tuple[str, str], Floats], weather: dict[str, float]) -> dict[tuple[str, str], Any]:
    """Scale the capacity factors, but never above a generator's nameplate. A load's profile stays as it is."""
    return {
        key: np.minimum(factors * weather.get(key[0], 1), np.maximum(factors, 1)) for key, factors in profiles.items()
    }


def _resample(case: Case, like: History, draw: Draw) -> History:
    """A year in which each block is that same part of a random year, with its prices, weather and loads."""
    day = like.time.day_of_year.to_numpy() - 1
    block = {"month": like.time.month.to_numpy() - 1, "week": day // 7, "day": day}[draw.block]
    source = np.random.RandomState([draw.seed, draw.number]).randint(len(draw.years), size=366)[block]
    years = [history(case, year) for year in draw.years]
    rows = [same_local_hours(like.time, year) for year in draw.years]

    def mix(series: list[Any]) -> Any:
        if any(values is None for values in series):
            return None
        return np.array([values[at] for values, at in zip(series, rows, strict=True)])[source, np.arange(len(source))]

    return History(
        like.time,
        mix([year.price_per_mwh for year in years]),
        mix([year.day_ahead_per_mwh for year in years]),
        {key: mix([year.capacity_factors[key] for year in years]) for key in like.capacity_factors},
        tuple(text for year in years for text in year.notices),
        {
            name: mix([year.market[name] for year in years]) if name == SYSTEM_LOAD else series
            for name, series in like.market.items()
        },
        {
            key: mix([year.forecasts[key] for year in years])
            for key in like.forecasts
            if all(key in year.forecasts for year in years)
        },
    )
