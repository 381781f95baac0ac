"""All the inputs of one replay, in a form that can be sent to another process."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import twin
from twin import progress
from twin.case.case import Case
from twin.case.design import Design
from twin.case.hourly.history import History, history, market_years, weather_years
from twin.case.hourly.typical_terms import with_terms
from twin.case.periods import Periods
from twin.case.settings.overrides import as_written
from twin.errors import InputError
from twin.inputs.faults import quoted
from twin.model.components.part import Levels
from twin.operations.forecasting.forecasts import Forecast, built_in
from twin.operations.forecasting.learning_years import other_years
from twin.operations.microgrid import Microgrid
from twin.operations.opening import Opening
from twin.operations.scheduling.scheduler import DAY_SECONDS, check_seconds
from twin.operations.simulation.outages import Outage
from twin.runs.plan import Plan

_OPENINGS: dict[str, Levels | None] = {}


@dataclass(frozen=True, eq=False)
class Trial:
    """A design, the plan's `days` and yearly `estimate`, and the `history` to run it through from `start` to `end`.

    `past` is the year before, for forecasts to learn from. With `perfect_foresight`, the scheduler sees the whole year.
    A scenario may edit `days`, while `plan_prices` stay those that the estimate was made with. The scheduler may
    learn from `other_years`. One that `compares_with_existing` also replays what stands already, if it adds to that.
    `opening` gives the levels of a cyclic year.
    """

    case: Case
    design: Design
    days: Periods
    estimate: float
    history: History
    past: History | None
    price_year: int
    start: date
    end: date
    forecast: str | Forecast = "same-day"
    outages: tuple[Outage, ...] = ()
    plan_accounts: pd.DataFrame | None = None
    plan: str | None = None
    solver_seconds: float = DAY_SECONDS
    perfect_foresight: bool = False
    plan_prices: pd.DataFrame | None = None
    overrides: tuple[str, ...] = ()
    other_years: tuple[History, ...] = ()
    compares_with_existing: bool = True
    opening: Opening = field(default_factory=Opening)

    @property
    def year(self) -> int:
        return self.history.year

    @property
    def forecast_name(self) -> str:
        forecast = self.forecast
        return forecast if isinstance(forecast, str) else getattr(forecast, "__name__", type(forecast).__name__)

    def opening_levels(self) -> Levels | None:
        """A process finds each design's once, since the years and scenarios of a design share them."""
        if (mark := fingerprint(self.case, [self.design, self.days, self.opening])) not in _OPENINGS:
            _OPENINGS[mark] = self.opening.levels_for(Microgrid(self.case, self.design), self.days)
        return _OPENINGS[mark]

    def check(self) -> None:
        if isinstance(self.forecast, str):
            built_in(self.forecast)
        elif not callable(self.forecast):
            raise InputError(f"The forecast {quoted(self.forecast)} is neither a name nor a function. Give either.")
        if self.forecast == "day-ahead":
            self._check_day_ahead()
        for name, day in (("start", self.start), ("end", self.end)):
            if day.year != self.year:
                raise InputError(f"The {name}, {day}, is not in {self.year}. Give a day of that year.")
        if self.end < self.start:
            raise InputError(f"The end, {self.end}, is before the start, {self.start}. Swap them.")
        check_seconds(self.solver_seconds)

    def _check_day_ahead(self) -> None:
        spec = self.case.spec
        for place, name in self.case._profiles_of(self.design):
            if name in spec.forecast_keys and (name, place) not in self.history.forecasts:
                key = ".".join(spec.forecast_keys[name])
                raise InputError(f"{key} does not cover {self.year}. Choose another --year or --forecast.")
        if self.history.day_ahead_per_mwh is not None or (spec.grid.is_off_grid and spec.forecast_keys):
            return
        if spec.market.day_ahead_prices is not None:
            raise InputError(
                f"market.day_ahead_prices does not cover {self.price_year}. Choose another --price-year or --forecast."
            )
        if spec.grid.is_off_grid:
            raise InputError(
                "Off-grid, the day-ahead forecast is of the weather. Add --set generators.NAME.forecasts=FILE."
            )
        raise InputError("The day-ahead forecast needs day-ahead prices. Add --set market.day_ahead_prices=FILE.")

    def fingerprint(self) -> str:
        """Changes whenever the result could. A user's own forecast cannot be seen into, so it is never the same."""
        forecast = self.forecast if isinstance(self.forecast, str) else np.random.default_rng().bytes(16)
        others = [getattr(self, item.name) for item in fields(self) if item.name not in ("case", "forecast", "plan")]
        return fingerprint(self.case, [forecast, others])


def fingerprint(case: Case, inputs: object) -> str:
    """A digest of a case without its history, of other `inputs`, and of the code that works on them."""
    digest = hashlib.sha256(_code_digest())
    times_of_use = [series.to_numpy() for series in case._without_history()._market_series.values()]
    _feed(digest, [case.spec.model_dump_json(), case.locations, case.demand, case.existing, times_of_use, inputs])
    return digest.hexdigest()


def trial_of(
    plan: Plan,
    year: int,
    price_year: int | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    forecast: str | Forecast = "same-day",
    outages: tuple[Outage, ...] = (),
    case: Case | None = None,
    solver_seconds: float = DAY_SECONDS,
    design: Design | None = None,
    unseen: Collection[int] = (),
) -> Trial:
    """The replay of `plan` in `year`. `case` and `design` stand in for its own. `unseen` years are not learnt from."""
    case, design = plan.case if case is None else case, design or plan.design
    hours, microgrid = history(case, year, price_year), Microgrid(case, design)
    for message in hours.notices:
        progress.notice(message)
    trial = Trial(
        case._without_history(),
        design,
        plan._days if case is plan.case else with_terms(case, plan._days, design),
        plan.profit,
        hours,
        past_of(case, year, price_year),
        year if price_year is None else price_year,
        date(year, 1, 1) if start is None else as_date(start, "start"),
        date(year, 12, 31) if end is None else as_date(end, "end"),
        forecast,
        outages,
        plan.table("accounts"),
        str(plan.path.absolute()),
        solver_seconds,
        plan_prices=prices_of(plan._days),
        overrides=tuple(as_written(plan._overrides)),
        other_years=other_years(case, microgrid, year, {*unseen, price_year or year}),
        opening=Opening.of(plan, microgrid),
    )
    trial.check()
    return trial


def prices_of(days: Periods) -> pd.DataFrame:
    return pd.DataFrame({name: getattr(days, name) for name in ("month", "price_per_mwh", "weight")})


def past_of(case: Case, year: int, price_year: int | None = None) -> History | None:
    """The year before the weather's and the prices', if the case has both."""
    before = (year if price_year is None else price_year) - 1
    if before not in market_years(case) or year - 1 not in weather_years(case):
        return None
    try:
        return history(case, year - 1, before)
    except InputError as error:
        progress.notice(f"Forecasts start without the year before: {error.faults[0]}")
        return None


def as_date(day: date | str, name: str) -> date:
    try:
        return day.date() if isinstance(day, datetime) else day if isinstance(day, date) else date.fromisoformat(day)
    except (ValueError, TypeError) as error:
        raise InputError(f"The {name}, {quoted(day)}, is not a date. Write it as 2012-06-30.") from error


@cache
def _code_digest() -> bytes:
    """All of the package that a figure can depend on."""
    root = Path(twin.__file__).parent
    folders = ("case", "model", "operations", "planning", "analysis")
    sources = sorted(path for folder in folders for path in (root / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


def _feed(digest: Any, value: object) -> None:
    if isinstance(value, pd.DatetimeIndex):
        value = value.as_unit("s").view("int64")
    if isinstance(value, np.ndarray):
        digest.update(np.ascontiguousarray(value).tobytes())
    elif isinstance(value, pd.DataFrame):
        _feed(digest, value.to_dict("list"))
    elif is_dataclass(value):
        _feed(digest, [getattr(value, item.name) for item in fields(value) if item.name != "notices"])
    elif isinstance(value, Mapping | list | tuple):
        for item in value.items() if isinstance(value, Mapping) else value:
            _feed(digest, item)
    else:
        digest.update(str(value).encode())
    digest.update(b";")
