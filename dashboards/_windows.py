"""A tariff's peak windows: when they are, and the imports that set their charges."""

from __future__ import annotations

import calendar
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

import twin
from dashboards._tables import month_shares, table
from dashboards._words import MONTHS, listed, price


@dataclass(frozen=True, eq=False)
class Window:
    """`import_mw` has the run's hours that lie in the window, by time. An export counts as 0."""

    name: str
    per_kw: float
    import_mw: pd.Series

    @property
    def _by_month(self) -> pd.api.typing.SeriesGroupBy:
        return self.import_mw.groupby(pd.DatetimeIndex(self.import_mw.index).month)

    def peak_so_far(self) -> pd.Series:
        return self._by_month.cummax()

    def peaks(self, replay: twin.Replay) -> pd.DataFrame:
        """The `time`, `mw` and `charge` of each month's highest import. A part of a month pays its share."""
        peaks = pd.DataFrame({"time": self._by_month.idxmax(), "mw": self._by_month.max()})
        return peaks.assign(charge=-1000 * self.per_kw * peaks["mw"] * month_shares(replay)[peaks.index])


@lru_cache(maxsize=32)
def windows_of(run: twin.Replay | twin.Dispatch) -> list[Window]:
    imports = table(run, "grid").set_index("time")["import_mw"].clip(lower=0)
    return [
        Window(name, window.per_kw, imports[window.holds(pd.DatetimeIndex(imports.index))])
        for name, window in zip(terms_of(run.case), run.case.spec.market.peak_windows, strict=True)
    ]


def terms_of(case: twin.Case) -> dict[str, str]:
    """Each window's name, and its terms: `€6/kW on the month's highest import, 17:00 to 21:00, Mon to Fri`."""
    windows, terms = case.spec.market.peak_windows, {}
    for place, window in enumerate(windows, start=1):
        hours = [f"{first:02}:00 to {last + 1:02}:00" for first, last in _stretches(window.hours, 24)]
        days = [_named(calendar.day_abbr[a - 1], calendar.day_abbr[b - 1]) for a, b in _stretches(window.weekdays, 7)]
        months = [_named(MONTHS[first], MONTHS[last]) for first, last in _stretches(window.months, 12)]
        charge = f"{price(window.per_kw, case.spec.currency, 'kW')} on the month's highest import"
        name = "Peak window" + f" {place}" * (len(windows) > 1)
        terms[name] = ", ".join(filter(None, [charge, *map(listed, (hours, days, months))]))
    return terms


def _stretches(chosen: Sequence[int] | None, period: int) -> list[tuple[int, int]]:
    """The first and the last of each run of numbers, which may go on over the period's end. All numbers give none."""
    held = {number % period for number in chosen or ()}
    firsts, lasts = ([n for n in chosen or () if (n + step) % period not in held] for step in (-1, 1))
    return [(first, next((last for last in lasts if last >= first), lasts[0])) for first in firsts]


def _named(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"
