"""The Bill page's section on peaks: the hours that set a replay's charges."""

from __future__ import annotations

from typing import Any

import pandas as pd

import twin
from dashboards import _tables, _words
from dashboards import _widgets as ui
from dashboards._catalogue import Entry
from dashboards._charts import bill as charts
from dashboards._windows import terms_of, windows_of
from dashboards._words import NOTHING, number, power, significant
from twin.amounts import largest

_HEADER = ["Month", "Hour beginning", "Import", "Charge"]


def section(entry: Entry, replay: twin.Replay) -> list[Any]:
    tariff = replay.case.spec.market.tariff
    if tariff is None or not _tables.bill_parts(replay).keys() & {"peaks", "coincident"}:
        return []
    months = _tables.table(replay, "bill").set_index("month")
    windows = {window.name: window.peaks(replay) for window in windows_of(replay)}
    cards = [ui.card("Peaks by month", ui.graph(charts.peaks(replay), "The highest import of each month"))]
    if tariff.monthly_peak_per_kw or tariff.yearly_peak_per_kw:
        note = "Each is the hour of the month's highest import."
        if tariff.yearly_peak_per_kw:
            note += f" Each month also pays its share of the charge on the highest, {power(months['peak_mw'].max())}."
        in_windows = sum(peaks["charge"].reindex(months.index, fill_value=0.0) for peaks in windows.values())
        peaks = months[["peak_time", "peak_mw"]].assign(charge=months["peaks"] - in_windows)
        cards.append(ui.card("The hours that set each peak", ui.table(_HEADER, _rows(entry, peaks), left=2), note=note))
    for name, terms in terms_of(replay.case).items():
        rows = _rows(entry, windows[name])
        note = f"{terms}." + " None of its hours was replayed." * (not rows)
        cards.append(ui.card(name, ui.table(_HEADER, rows, left=2) if rows else None, note=note))
    if len(system := months.dropna(subset="coincident_mw")):
        cards.append(_system_peaks(entry, replay, system[["coincident_time", "coincident_mw", "coincident"]]))
    return [ui.heading("The peaks"), ui.cards(*cards)]


def _rows(entry: Entry, peaks: pd.DataFrame, is_set_by_import: bool = True) -> list[list[Any]]:
    """`peaks` has each month's hour, MW and charge, in that order. A month without imports has no highest one."""
    currency, scale = entry.summary["currency"], largest(entry.summary["bill"].values())
    return [
        [
            _words.MONTHS[month],
            NOTHING
            if is_set_by_import and significant(mw) == "0"
            else ui.link(f"{time:%Y-%m-%d %H:%M}", "dispatch", entry, date=time.date()),
            power(mw),
            ui.amount(charge, currency, scale=scale),
        ]
        for month, time, mw, charge in peaks.itertuples()
    ]


def _system_peaks(entry: Entry, replay: twin.Replay, peaks: pd.DataFrame) -> Any:
    grid, rows = _tables.table(replay, "grid").set_index("time"), _rows(entry, peaks, is_set_by_import=False)
    for row, (month, time) in zip(rows, peaks["coincident_time"].items(), strict=True):
        hour = grid.loc[pd.Timestamp(time)].to_dict()
        warnings = int(grid["likely_peak"][pd.DatetimeIndex(grid.index).month == month].sum())
        row += [f"{number(hour['system_load_mw'])} MW", "yes" if hour["likely_peak"] else "no", warnings]
    table = ui.table([*_HEADER, "System load", "Warned of", "Hours with a warning"], rows, left=2)
    note = "The hour of highest system load in each month that counts. The scheduler has to guess it."
    return ui.card("The system's peaks", table, note=note)
