"""`twin import load`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from twin.case.hourly.market_series import LOAD_COLUMN
from twin.errors import InputError
from twin.importing.downloads import tables_of
from twin.importing.hourly import Imported, Reading, make_hourly
from twin.importing.intervals import Answers
from twin.importing.output import Files, answers_from, input_paths, replace_series
from twin.importing.publishers import SYSTEM_OPERATORS, SYSTEM_TOTAL, Marks, recognise
from twin.importing.selection import SeriesPart, choose, joined, parts_of
from twin.importing.units import KILOWATTS, overruled, power_unit, refuse_other_measures
from twin.inputs.faults import listing, quoted, suggestion
from twin.tables.stamps import DateOrder
from twin.tables.table import Table

_SMALLEST_SYSTEM_MW = 200
"""No power system has a smaller load, so `34,976` MW is read as thousands and not as a decimal."""


def import_load(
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
    """Read a power system's load as hourly MW, and write it to `out` with the columns `time` and `load_mw`.

    Without `series`, it is the system's total. `unit` is `W`, `kW`, `MW` or `GW`. The rest is as in `import_prices`.
    """
    answers, notices = answers_from(timezone, dates, times), list[str]()
    if unit is not None and unit not in KILOWATTS:
        raise InputError(f"--unit: {quoted(unit)} is unknown. {suggestion(unit, KILOWATTS)}")
    tables = list(tables_of(input_paths(files, out), "Reading load", notices, sheet))
    if series is None and all(recognise(table, SYSTEM_OPERATORS).zones_add_up for table in tables):
        imported = _sum_of_zones(tables, answers, unit, notices)
    else:
        imported = _hourly(choose(tables, SYSTEM_OPERATORS, series, SYSTEM_TOTAL), answers, unit, notices)
    imported = replace(imported, values=imported.values.rename(LOAD_COLUMN), notices=tuple(dict.fromkeys(notices)))
    return imported if out is None else replace_series(imported, Path(out))


def _hourly(parts: Sequence[SeriesPart], answers: Answers, unit: str | None, notices: list[str]) -> Imported:
    return make_hourly([_megawatts(part, answers, unit) for part in parts], notices, weather=False)


def _megawatts(part: SeriesPart, answers: Answers, given: str | None) -> Reading:
    refuse_other_measures(part, "power")
    stated, is_energy = power_unit(part.header)
    if given and stated not in ("", given):
        raise overruled(part, given)
    unit = stated or given or part.publisher.unit
    factor = KILOWATTS[unit or "MW"] / KILOWATTS["MW"]
    values = part.table.numbers(part.column, blank=True, least=_SMALLEST_SYSTEM_MW / factor)
    part.table.refuse(values < 0, part.column, "is negative. If it marks a missing value, leave the cell empty.")
    words = f"MW, from {unit}{'h' * is_energy}" if unit != "MW" or is_energy else "MW"
    return Reading(part, values * factor, words if unit else "not stated, so taken as MW", answers, is_energy)


def _sum_of_zones(tables: Iterable[Table], answers: Answers, unit: str | None, notices: list[str]) -> Imported:
    zones: dict[str, list[SeriesPart]] = {}
    for table in tables:
        for part in parts_of(table, recognise(table, SYSTEM_OPERATORS)):
            zones.setdefault(part.name, []).append(part.alone())
    each = [_hourly(joined(parts), answers, unit, notices) for parts in zones.values()]
    loads = pd.concat([zone.values for zone in each], axis=1, keys=list(zones), sort=True)
    if loads.isna().any(axis=None):
        short = listing(loads.columns[loads.isna().any()])
        raise InputError(f"{table.label}: {short} cover fewer hours than the other zones. Download them all again.")
    filled = tuple(sorted({hour for zone in each for hour in zone.filled}))
    return replace(each[0], series=f"the sum of {listing(zones, 20)}", values=loads.sum(axis=1), filled=filled)
