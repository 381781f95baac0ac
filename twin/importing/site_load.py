"""`twin import site-load`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.case.hourly.series import LOAD_KW
from twin.errors import InputError
from twin.importing.downloads import tables_of
from twin.importing.hourly import Imported, Reading, make_hourly
from twin.importing.intervals import Answers
from twin.importing.output import Files, answers_from, input_paths, replace_series
from twin.importing.publishers import Marks, columns_like
from twin.importing.selection import SeriesPart, choose
from twin.importing.units import KILOWATTS, overruled, power_unit, refuse_other_measures
from twin.inputs.faults import listing, quoted, suggestion
from twin.tables.stamps import DateOrder

_UNITS = [unit + hours for unit in KILOWATTS for hours in ("", "h")]
_DRAWN = r"(active|net|total)?(usage|consumption|import|load|demand|verbrauch|bezug|value)?([km]?wh?)?"
"""The names of what a site draws, as opposed to its exports, its reactive power or its costs."""
_FEWEST_RISES = 20
"""A series that rises this often and never falls is a meter's running total, and no load."""


def import_site_load(
    files: Files,
    out: Path | str | None = None,
    *,
    series: str | None = None,
    timezone: str | None = None,
    dates: DateOrder | None = None,
    times: Marks | None = None,
    unit: str | None = None,
    sheet: str | None = None,
) -> Imported:
    """Read a meter's intervals as hourly kW, and write them to `out` with the columns `time` and `load_kw`.

    `unit` is a power such as `kW`, or each interval's energy such as `kWh`. The rest is as in `import_prices`.
    """
    answers, notices = answers_from(timezone, dates, times), list[str]()
    if unit is not None and unit.lower() not in map(str.lower, _UNITS):
        raise InputError(f"--unit: {quoted(unit)} is unknown. {suggestion(unit, _UNITS)}")
    parts = choose(tables_of(input_paths(files, out), "Reading the meter", notices, sheet), (), series, _DRAWN)
    imported = make_hourly([_kilowatts(part, answers, unit) for part in parts], notices, weather=False)
    imported = replace(imported, values=imported.values.rename(LOAD_KW))
    return imported if out is None else replace_series(imported, Path(out))


def _kilowatts(part: SeriesPart, answers: Answers, given: str | None) -> Reading:
    refuse_other_measures(part, "power")
    (unit, is_energy), values = _unit(part, given), part.table.numbers(part.column, blank=True)
    advice = "Give what the site draws, before its own generation. If it marks a missing value, leave the cell empty."
    part.table.refuse(values < 0, part.column, f"is negative. {advice}")
    if is_energy and _is_running_total(values):
        raise InputError(
            f"{part.table.label}: {quoted(part.header)} only ever moves one way, so it is the meter's running total. "
            "Give each interval's energy, which is the difference between two readings."
        )
    words = f"kW, from {unit}h in each interval" if is_energy else "kW" + f", from {unit}" * (unit != "kW")
    return Reading(part, values * KILOWATTS[unit], words, answers, is_energy)


def _unit(part: SeriesPart, given: str | None) -> tuple[str, bool]:
    """The unit from the header, a column of units or the user. It is never guessed, since kW and kWh look alike."""
    table = part.table
    columns = columns_like(table, "units?(ofmeasure(ment)?)?|uom|einheit")
    cells = sorted({text for column in columns for text in set(table.text(column)) if text})
    stated = {power_unit(text) for text in ([part.header] if power_unit(part.header)[0] else cells)}
    if len(stated) > 1 or ("", False) in stated:
        raise InputError(f"{table.label}: has values in {listing(cells)}. Keep only the rows in kW, or those in kWh.")
    if given and stated - {power_unit(given)}:
        raise overruled(part, given)
    if not stated and not given:
        raise InputError(
            f"{table.label}: {quoted(part.header)} states no unit. Give --unit kW if it is power, or --unit kWh if it "
            "is each interval's energy."
        )
    return power_unit(given) if given else stated.pop()


def _is_running_total(values: Floats) -> bool:
    """Whether the values are a meter's running total. The newest row may come first or last."""
    steps = np.diff(values[~np.isnan(values)])
    fewer, more = sorted([(steps > 0).sum(), (steps < 0).sum()])
    return bool(more >= _FEWEST_RISES and not fewer)
