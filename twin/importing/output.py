"""The options that every import takes, and the file that it writes."""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, tzinfo
from itertools import count
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from twin.errors import InputError
from twin.importing.hourly import Imported
from twin.importing.intervals import Answers
from twin.importing.publishers import Marks
from twin.inputs.faults import quoted, suggestion
from twin.inputs.files import replacing
from twin.inputs.zones import parse_zone
from twin.tables.read import read_table
from twin.tables.stamps import DATE_ORDERS, DateOrder

Files = Path | str | Sequence[Path | str]


def answers_from(timezone: str | None, dates: DateOrder | None, times: Marks | None) -> Answers:
    for option, given, choices in (("--dates", dates, DATE_ORDERS), ("--times", times, get_args(Marks))):
        if given is not None and given not in choices:
            raise InputError(f"{option}: {quoted(given)} is unknown. {suggestion(given, choices)}")
    try:
        return Answers(None if timezone is None else parse_zone(timezone), dates, times)
    except ValueError as error:
        raise InputError(f"--timezone: {error}.") from None


def input_paths(files: Files, out: Path | str | None) -> list[Path]:
    """The files to read, after checking that `out` can be written without harming them."""
    paths = [Path(files)] if isinstance(files, Path | str) else [Path(file) for file in files]
    if not paths:
        raise InputError("Name at least one file to import.")
    if out is not None:
        if os.path.exists(out) and not os.path.isfile(out):
            raise InputError(f"{out}: this is not a file. Give --out a file, such as {Path(out) / 'prices.csv'}.")
        if Path(out).suffix.lower() in (".xlsx", ".xls", ".zip", ".gz", ".yaml"):
            raise InputError(f"{out}: an import writes CSV or Parquet. Give --out a name ending in .csv or .parquet.")
        if any(os.path.exists(out) and os.path.exists(path) and os.path.samefile(path, out) for path in paths):
            raise InputError(f"{out}: this is one of the files to import. Give --out another name.")
    return paths


def replace_series(imported: Imported, out: Path) -> Imported:
    """Write the one column of `imported`. If `out` held more than that column for these hours, a copy stays."""
    time = pd.DatetimeIndex(imported.values.index)
    if _holds_more(out, str(imported.values.name), time):
        said = f"{out} held more than these hours of {imported.values.name}. A copy is in {_back_up(out)}."
        imported = replace(imported, notices=(*imported.notices, said))
    write_series(imported.values.to_frame(), out, time.tz)
    return imported


def _holds_more(path: Path, column: str, time: pd.DatetimeIndex) -> bool:
    if not path.is_file() or not path.stat().st_size:
        return False
    with suppress(InputError):
        table = read_table(path, ("time", column))
        return len(table.header) > 2 or not table.times("time", time.tz or UTC).isin(time).all()
    return True


def _back_up(path: Path) -> Path:
    """Copy a file beside itself, under a name that is free."""
    names = (path.with_name(f"{path.stem}.old-{number}{path.suffix}") for number in count(1))
    return Path(shutil.copy2(path, next(name for name in names if not os.path.lexists(name))))


def write_series(table: pd.DataFrame, path: Path, clock: tzinfo | None) -> None:
    """Write hourly columns with their offsets. The file is replaced whole, or not at all."""
    time = pd.DatetimeIndex(table.index).tz_convert(clock)
    with replacing(path) as partial:
        if path.suffix.lower() == ".parquet":
            table.set_axis(time.tz_convert("UTC").rename("time")).reset_index().to_parquet(partial, index=False)
            return
        wall = time.tz_localize(None).to_numpy("datetime64[s]")
        minutes, position = np.unique(
            (wall - time.tz_convert(None).to_numpy()) // np.timedelta64(1, "m"), return_inverse=True
        )
        offsets = np.array([f"{'-' if n < 0 else '+'}{abs(n) // 60:02}:{abs(n) % 60:02}" for n in minutes])
        labels = pd.Index(np.char.add(np.datetime_as_string(wall), offsets[position]), name="time")
        (table + 0.0).set_axis(labels).to_csv(partial, float_format="%.12g", lineterminator="\n")
