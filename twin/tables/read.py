"""The one way to read a table whose columns are known by name."""

from collections.abc import Sequence
from pathlib import Path

from twin.errors import InputError
from twin.inputs.faults import Faults, listing
from twin.inputs.zones import without_zone
from twin.tables.containers import sheets
from twin.tables.layout import find_table
from twin.tables.table import Table, fold

__all__ = ["Table", "read_table"]


def read_table(path: Path | str, required: Sequence[str]) -> Table:
    """Read the table with the columns `required` from a CSV, xlsx or Parquet file, however it was saved."""
    wanted = {fold(name) for name in required}

    def score(cells: list[str], _: Sequence[list[str]]) -> float:
        names = {fold(without_zone(cell) if "time" in fold(cell) else cell) for cell in cells if cell}
        share = len(wanted & names) / len(wanted)
        return max(share, 0.01 if any(cells[1:]) else 0) if len(names) > 1 else share / 2

    found = [result for sheet in sheets(Path(path)) if (result := find_table(sheet, score))]
    if not found:
        raise InputError(f"{path}: holds no table. It needs a header with the columns {listing(required)}.")
    best = max(rank for rank, _ in found)
    table, *others = [table for rank, table in found if rank == best]
    faults = Faults()
    for name in required:
        faults.attempt(table.position, name)
    faults.refuse()
    if others:
        raise InputError(f"{table.label}: {others[0].label} has the same columns. Move one table to another file.")
    return table
