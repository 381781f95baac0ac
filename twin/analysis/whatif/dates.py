"""Which year a scenario replays, and where its dates fall in that year."""

import calendar
import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from twin.analysis.whatif.schema import Date, Prices, Risk, Scenario, with_hyphens
from twin.case.case import Case
from twin.case.hourly.history import complete_years, price_years
from twin.errors import InputError
from twin.inputs.faults import year_ranges
from twin.operations.simulation.outages import TIMES
from twin.operations.simulation.trial import Trial

_TIME = re.compile(r"(?:(\d{4})-)?(\d\d?-\d\d?(?:[ T].*)?)")


def years_of(scenario: Scenario, case: Case) -> tuple[int, int]:
    """The year of the weather, whose calendar the replay follows, and the year of the prices."""
    year = scenario.weather.year or scenario.year
    if year is None:
        whole = year_ranges(complete_years(case))
        raise InputError(f"no year to replay. Add `year` here or at the top of the file. The case has: {whole}.")
    if case.spec.grid.is_off_grid:
        if scenario.prices != Prices():
            raise InputError(
                "prices: the case is off-grid, so no power price bears on it. Remove `prices`, or connect the site "
                "with `set: {grid.import_limit_kw: ...}` and give `prices.file`."
            )
        return year, year
    if scenario.prices.file and not scenario.prices.year and len(held := price_years(case)) == 1:
        return year, held[0]
    return year, scenario.prices.year or scenario.year or year


def _means_replayed_year(written: int | None, scenario: Scenario, year: int, price_year: int) -> bool:
    """Whether a date is meant for the year that is replayed.

    A risk study has many years, so there only its month and day count.
    """
    return written in (None, year, price_year, scenario.year) or isinstance(scenario, Risk)


def replayed_outage(row: Mapping[str, Any], scenario: Scenario, year: int, price_year: int) -> Mapping[str, Any]:
    """An outage with its times on the replay's calendar. What cannot be moved is left for the outages' reader."""
    start, end = (_TIME.fullmatch(with_hyphens(row.get(key))) for key in TIMES)
    if not start or not _means_replayed_year(int(start[1]) if start[1] else None, scenario, year, price_year):
        return row
    moved = {**row, "start": f"{year}-{start[2]}"}
    if end:
        later = int(end[1]) - int(start[1]) if end[1] and start[1] else 0
        moved["end"] = f"{year + later}-{end[2]}"
    return moved


def replayed_date(day: Date, scenario: Scenario, year: int, price_year: int) -> date:
    """A date on the replay's calendar."""
    text = "-".join(f"{part:02}" for part in day if part)
    if not _means_replayed_year(day[0], scenario, year, price_year):
        raise InputError(f"{text} is not in {year}, the year replayed. Change the year, or write only month and day.")
    if day[1:] == (2, 29) and not calendar.isleap(year):
        raise InputError(f"{text}: {year}, the year replayed, has no 29 February. Give another date.")
    return date(year, *day[1:])


def idle_edits(scenario: Scenario, trial: Trial) -> Iterator[str]:
    """The scenario's spikes and dated outages, if none of them falls on a day that is replayed."""
    first, last = ((day.month, day.day) for day in (trial.start, trial.end))
    spans = [span for spike in scenario.prices.spikes for span in spike.spans]
    if spans and not any(start[1:] <= last and end[1:] >= first for start, end in spans):
        yield "spike"
    is_dated = isinstance(scenario.outages, tuple) and any("start" in row for row in scenario.outages)
    if is_dated and not any(one.start.date() <= trial.end and one.end.date() >= trial.start for one in trial.outages):
        yield "outage"
