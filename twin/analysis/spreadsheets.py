"""Writing tables for spreadsheets. Users' names stay text, whatever they start with."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from twin.errors import InputError
from twin.inputs.files import move_into_place
from twin.runs.folder import partial_path

SHEET_ROWS = 1_048_575
STAMP = "Written by twin export"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8 with the mark that Excel needs. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def cell(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value

    table = table.copy()
    for name, column in table.items():
        if pd.api.types.is_datetime64_any_dtype(column):
            table[name] = column.map({time: time.isoformat() for time in column.dropna().unique()})
        elif not pd.api.types.is_numeric_dtype(column):
            table[name] = column.astype(object).map(cell)
    table.rename(columns=cell).to_csv(path, index=False, encoding="utf-8-sig")


def check_replaceable(path: Path) -> None:
    """Refuse a file that twin did not write, or that a spreadsheet program has saved since."""
    if not os.path.lexists(path):
        return
    try:
        with ZipFile(path) as book:
            ours = book.comment == STAMP.encode() and not path.is_symlink()
    except (OSError, BadZipFile):
        ours = False
    if not ours:
        raise InputError(f"{path}: twin did not write this, or it was edited since. Move it, or give another --out.")


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A sheet for each table. One too long for a sheet goes on in the next."""
    options = {"constant_memory": True, "nan_inf_to_errors": True, "default_date_format": "yyyy-mm-dd hh:mm"}
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        book = xlsxwriter.Workbook(partial_path(path), options)
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            table = _on_local_clock(table)
            for part, first in enumerate(range(0, max(len(table), 1), SHEET_ROWS), start=1):
                sheet = book.add_worksheet(name[:27] + (f" {part}" if part > 1 else ""))
                sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(table.columns), 18)
                sheet.write_row(0, 0, [str(column) for column in table.columns], bold)
                rows = table.iloc[first : first + SHEET_ROWS].astype(object)
                for number, row in enumerate(rows.where(rows.notna(), None).itertuples(index=False), start=1):
                    sheet.write_row(number, 0, row)
        book.close()
        with ZipFile(partial_path(path), "a") as archive:
            archive.comment = STAMP.encode()
        move_into_place(partial_path(path), path)
    except FileCreateError as error:
        raise error.args[0] from None
    finally:
        partial_path(path).unlink(missing_ok=True)


def _on_local_clock(table: pd.DataFrame) -> pd.DataFrame:
    """A workbook's times have no zone, so the offset goes in a column beside them."""
    table = table.copy()
    for name in table.select_dtypes("datetimetz").columns:
        local = table[name].dt.tz_localize(None)
        offset = (local - table[name].dt.tz_convert(None)).dt.total_seconds() / 3600
        table[name] = local
        beside = "utc_offset_hours" if name == "time" else f"{name}_utc_offset_hours"
        table.insert(list(table.columns).index(name) + 1, beside, offset)
    return table
