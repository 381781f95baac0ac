"""The typed contents of a scenarios file. docs/whatif.md describes each key."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from twin.case.settings.fields import Count, Section
from twin.inputs.faults import quoted
from twin.inputs.limits import COUNT, FIRST_YEAR, LAST_YEAR

MAX_SCENARIOS = 10_000
LEAP_YEAR = 2000


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _whole_numbers(value: Any, what: str, first: int, last: int) -> list[int]:
    """`7`, `7-17` or a list of those, as a list of numbers. A range includes both ends."""
    numbers: list[int] = []
    for item in _items(value):
        found = re.fullmatch(r"\s*(\d{1,4})\s*(?:-\s*(\d{1,4})\s*)?", str(item))
        if not found or not first <= int(found[1]) <= int(found[2] or found[1]) <= last:
            raise ValueError(
                f"{quoted(item)} will not do. Give {what} from {first} to {last}, or a rising range such as "
                f"{first}-{first + 2}"
            )
        numbers += range(int(found[1]), int(found[2] or found[1]) + 1)
    if not numbers or len(set(numbers)) < len(numbers):
        raise ValueError(f"give one or more {what}, each of them once")
    return numbers


def _numbers(*rule: Any) -> BeforeValidator:
    return BeforeValidator(lambda value: _whole_numbers(value, *rule))


def _keyed_by_numbers(*rule: Any) -> BeforeValidator:
    def expand(value: Any) -> Any:
        if not isinstance(value, Mapping) or not value:
            return value
        _whole_numbers(list(value), *rule)
        return {number: item for key, item in value.items() for number in _whole_numbers(key, *rule)}

    return BeforeValidator(expand)


def with_hyphens(day: Any) -> str:
    """2013/02/15 as 2013-02-15. Only a year in front fixes the order of month and day."""
    return re.sub(r"^(\d{4})[/.](\d+)[/.]", r"\1-\2-", str(day).strip())


def _date(value: Any) -> tuple[int | None, int, int]:
    found = re.fullmatch(r"(?:(\d{4})-)?(\d\d?)-(\d\d?)", with_hyphens(value))
    try:
        assert found
        day = date(int(found[1] or LEAP_YEAR), int(found[2]), int(found[3]))
    except (AssertionError, ValueError):
        raise ValueError(f"{quoted(value)} is not a date. Write it as 2013-02-15, or as month and day, 02-15") from None
    return day.year if found[1] else None, day.month, day.day


HOURS, MONTHS, YEARS = ("hours", 0, 23), ("months", 1, 12), ("years", FIRST_YEAR, LAST_YEAR)
Hours = Annotated[tuple[int, ...], _numbers(*HOURS)]
Years = Annotated[tuple[int, ...], _numbers(*YEARS)]
Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
Date = Annotated[tuple[int | None, int, int], BeforeValidator(_date)]
"""Year, month and day. The year may be left out."""
Factor = Annotated[float, Field(ge=0, le=1000)]
Price = Annotated[float, Field(ge=-1e9, le=1e9)]


class Peak(Section):
    hours: Hours
    multiple: Factor


class Spike(Section):
    price_per_mwh: Price
    dates: Annotated[tuple[Date, ...], BeforeValidator(_items)] = ()
    start: Date | None = None
    end: Date | None = None
    hours: Hours = tuple(range(24))

    @model_validator(mode="after")
    def _has_dates(self) -> Self:
        if (bool(self.start), bool(self.end)) != (not self.dates,) * 2:
            raise ValueError("give either `dates`, or `start` and `end`")
        if self.start and self.end and self.start[1:] > self.end[1:]:
            raise ValueError("`end` comes before `start`. Split a spike that crosses New Year in two")
        return self

    @property
    def spans(self) -> list[tuple[Date, Date]]:
        return [(self.start, self.end)] if self.start and self.end else [(day, day) for day in self.dates]


class Prices(Section):
    """Where the prices come from, then their edits in the order in which they apply."""

    file: str | None = None
    year: Year | None = None
    volatility: Factor = 1
    by_month: Annotated[dict[int, Factor], _keyed_by_numbers(*MONTHS)] = Field(default_factory=dict)
    scale: Annotated[float, Field(ge=-1000, le=1000)] = 1
    shift: Price = 0
    by_hour: Annotated[dict[int, Factor], _keyed_by_numbers(*HOURS)] = Field(default_factory=dict)
    peak: Peak | None = None
    spikes: Annotated[tuple[Spike, ...], BeforeValidator(_items)] = ()
    floor: Price | None = None
    cap: Price | None = None

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError(f"the floor ({self.floor:g}) is above the cap ({self.cap:g}). Swap them")
        return self


class WeatherEdits(Section):
    year: Year | None = None
    scale: Factor | dict[str, Factor] = 1


class Demand(Section):
    scale: Factor | dict[str, Factor] = 1


def _without_sign(count: Any) -> Any:
    if str(count).lstrip().startswith(("+", "-")):
        raise ValueError(f"{quoted(count)} is a change, and `units` takes the whole count. Put it under `add`")
    return count


Whole = Annotated[Count, BeforeValidator(_without_sign)]
Change = Annotated[int, Field(ge=-COUNT, le=COUNT)]


class Counts(Section):
    """Changes to the design, by asset or by site and asset."""

    units: dict[str, Whole | dict[str, Whole]] = Field(default_factory=dict)
    add: dict[str, Change | dict[str, Change]] = Field(default_factory=dict)


class Shared(Section):
    """The keys that may also stand at the top of the file, as defaults for all."""

    year: Year | None = None
    start: Date | None = None
    end: Date | None = None
    forecast: str | None = None
    outages: str | tuple[dict[str, Any], ...] | None = None
    seed: int = Field(default=0, ge=0, lt=2**31)
    set: dict[str, Any] = Field(default_factory=dict)


class Scenario(Shared):
    description: str | None = None
    prices: Prices = Prices()
    weather: WeatherEdits = WeatherEdits()
    demand: Demand = Demand()
    design: Counts = Counts()
    replan: bool = False


class Range(Section):
    start: Decimal = Field(alias="from", gt=-1e15, lt=1e15)
    to: Decimal = Field(gt=-1e15, lt=1e15)
    step: Decimal = Field(ge=1e-9, lt=1e15)

    @model_validator(mode="after")
    def _is_short(self) -> Self:
        if not 0 <= (self.to - self.start) / self.step < MAX_SCENARIOS:
            raise ValueError(f"`to` must lie above `from`, by fewer than {MAX_SCENARIOS:,} steps")
        return self

    def values(self) -> list[str]:
        """The sweep's values.

        They are stepped in decimals, since binary steps would give 0.30000000000000004 for 0.3.
        """
        count = int((self.to - self.start) / self.step) + 1
        return [f"{(self.start + self.step * index).normalize():f}" for index in range(count)]


class Sweep(Scenario):
    vary: str
    values: tuple[str, ...] | Range
    target: float = 0


class Risk(Scenario):
    method: Literal["years", "resample"] = "years"
    price_years: Years | None = None
    weather_years: Years | None = None
    years: Years | None = None
    samples: int = Field(default=20, ge=1, le=MAX_SCENARIOS)
    block: Literal["month", "week", "day"] = "month"

    @model_validator(mode="after")
    def _keys_fit_the_method(self) -> Self:
        others = {"price_years", "weather_years"} if self.method == "resample" else {"years", "samples", "block"}
        if stray := sorted(others & self.model_fields_set):
            raise ValueError(f"`{stray[0]}` does not go with `method: {self.method}`. Remove it, or change the method")
        if self.prices.year or self.weather.year:
            raise ValueError("a risk study chooses its own years. Remove `prices.year` and `weather.year`")
        return self


class ScenariosFile(Shared):
    scenarios: dict[str, Scenario | None] = Field(default_factory=dict)
    sweeps: dict[str, Sweep] = Field(default_factory=dict)
    risk: dict[str, Risk | None] = Field(default_factory=dict)
