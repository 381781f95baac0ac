"""What the imports of a site's output share: its name, its years, and its column in a capacity-factor file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from twin.case.hourly.series import PRICE, read_capacity_factors
from twin.case.places import site_name_fault
from twin.errors import InputError
from twin.importing.hourly import Imported, with_leap_days
from twin.importing.output import write_series
from twin.inputs import limits
from twin.inputs.faults import quoted
from twin.inputs.files import composed
from twin.tables.read import read_table


def site_name(given: str) -> str:
    site = composed(given.strip())
    if problem := site_name_fault(site):
        raise InputError(f"--site: {problem}")
    return site


def years_of_each(paths: Sequence[Path], years: Sequence[int]) -> list[list[int]]:
    """The years that each file is to serve: one each, or all of them."""
    if len(years) > limits.YEARS or any(not limits.FIRST_YEAR <= year <= limits.LAST_YEAR for year in years):
        raise InputError(f"--year: give up to {limits.YEARS} years from {limits.FIRST_YEAR} to {limits.LAST_YEAR}.")
    if len(paths) > 1 and len(years) not in (0, 1, len(paths)):
        raise InputError(f"--year: {len(years)} years for {len(paths)} files. Give one for each file, in their order.")
    return [[year] for year in years] if len(years) == len(paths) else [list(years)] * len(paths)


def add_site(imported: Imported, site: str, out: Path | str | None, zone: tzinfo | None) -> Imported:
    """`imported` as the column of `site`, with every 29 February, after adding it to the file `out`."""
    imported = with_leap_days(imported)
    imported = replace(imported, values=imported.values.rename(site))
    return imported if out is None else _add_column(imported, site, Path(out), zone)


def _add_column(imported: Imported, site: str, out: Path, zone: tzinfo | None) -> Imported:
    """Write a site's hours into the file. Other sites, and this site's other hours, stay as they are."""
    clock = pd.DatetimeIndex(imported.values.index).tz or UTC
    new, notices = imported.values.tz_convert(UTC), list(imported.notices)
    table = new.to_frame()
    if os.path.exists(out) and os.path.getsize(out):
        old = _earlier(out, zone, clock, notices)
        if site in old and (replaced := len(old[site].dropna().index.intersection(new.index))):
            notices.append(f"{out}: replaced {replaced:,} hours that {quoted(site)} already had.")
        table = table.combine_first(old)[list(dict.fromkeys([*old.columns, site]))].sort_index()
        if table.isna().any(axis=None):
            notices.append(f"{out}: its sites do not all cover the same hours. A case can use the years that all have.")
    write_series(table, out, clock)
    return replace(imported, notices=tuple(notices))


def _earlier(out: Path, zone: tzinfo | None, clock: tzinfo, notices: list[str]) -> pd.DataFrame:
    try:
        table = read_table(out, ("time",))
        if table.has(PRICE):
            raise InputError(f"{out}: this is a file of prices.")
        if zone is None and np.isnan(table.stamps("time").offset).any():
            raise InputError(f"{out}: its times have no offset. Give the case's clock with --timezone.")
        return read_capacity_factors(out, None, (), clock, notices)
    except InputError as error:
        raise InputError(*error.faults, f"{out}: left as it was. Mend it, or give --out another file.") from None
