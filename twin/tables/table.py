"""A table of a user's file, whose columns are read as text, numbers or times. Each fault names its line."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.inputs import limits
from twin.inputs.faults import closest, listing, quoted
from twin.inputs.files import composed
from twin.inputs.zones import as_index, to_utc, without_zone, zone_in_header
from twin.progress import notice
from twin.tables.numbers import decimal_marks, holds_thousands, parse_numbers
from twin.tables.stamps import DateOrder, Stamps, date_orders, month_number, parse_stamps, quick_stamps

Column = str | int
"""A column's name or its position."""

_SHOWN = 5


@lru_cache(maxsize=20_000)
def fold(name: str) -> str:
    """A header as it is compared: without letter case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_-]+", "", name.casefold())


@dataclass(frozen=True, eq=False)
class Table:
    """Row `r` stood on line `lines[r]` of `sources[source[r]]`. `above` holds the rows above the header."""

    header: tuple[str, ...]
    columns: tuple[pa.ChunkedArray, ...] = field(repr=False)
    sources: tuple[str, ...]
    source: Ints = field(repr=False)
    lines: Ints = field(repr=False)
    delimiter: str = ""
    above: tuple[tuple[str, ...], ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def label(self) -> str:
        """What messages call the whole table."""
        return listing(self.sources, 3, width=None)

    @property
    def preamble(self) -> str:
        """The text above the header."""
        return "\n".join(" ".join(filter(None, cells)) for cells in self.above)

    def where(self, row: int) -> str:
        """`prices.csv, line 12`, to start a message with."""
        return f"{self.sources[self.source[row]]}, {'line' if self.delimiter else 'row'} {self.lines[row]}"

    def take(self, rows: np.ndarray) -> "Table":
        """The table with only `rows`, given as positions or as a mask."""
        if rows.dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(self, columns=columns, source=self.source[rows], lines=self.lines[rows])

    def sample(self, count: int) -> list[list[str]]:
        """The first rows, as text."""
        head = self.take(np.arange(min(count, len(self))))
        return [list(row) for row in zip(*(head.text(n) for n in range(len(self.header))), strict=True)]

    def _find(self, name: str) -> list[int]:
        exact = [n for n, written in enumerate(self.header) if written == name]
        loose = exact or [n for n, written in enumerate(self.header) if fold(written) == fold(name)]
        return loose or [n for n, written in enumerate(self.header) if fold(without_zone(written)) == name == "time"]

    def has(self, name: str) -> bool:
        return bool(self._find(name))

    def position(self, column: Column) -> int:
        if isinstance(column, int):
            return column
        found = self._find(column)
        if len(found) > 1:
            raise InputError(f"{self.label}: the column {quoted(column)} stands {len(found)} times. Keep one.")
        if not found:
            near = closest(column, self.header)
            hint = f"Did you mean it by {quoted(near)}? Rename that" if near else "Add it"
            raise InputError(f"{self.label}: no column {quoted(column)} among {listing(self.header)}. {hint}.")
        return found[0]

    def cells(self, column: Column) -> pa.ChunkedArray:
        """A column as Arrow text, empty where a value is missing."""
        cells = self.columns[self.position(column)]
        if self.delimiter:
            return cells
        try:
            return pc.utf8_trim_whitespace(pc.fill_null(pc.cast(cells, pa.string()), ""))
        except pa.ArrowException as error:
            name = self.header[self.position(column)]
            raise InputError(f"{self.label}: cannot read the column {quoted(name)}. Save it as CSV.") from error

    def distinct(self, column: Column) -> tuple[list[str], Ints]:
        """A column's distinct texts, and the position among them of each cell."""
        cells = self.cells(column)
        texts = pc.unique(cells)
        return [composed(text) for text in texts.to_pylist()], pc.index_in(cells, texts).to_numpy().astype(np.int64)

    def text(self, column: Column) -> list[str]:
        """A column as written, but for the spaces around each cell. `NA`, `NO` and `007` stay as they are."""
        return [composed(text) for text in self.cells(column).to_pylist()]

    def refuse(self, wrong: np.ndarray, column: Column, problem: str) -> None:
        """Raise a fault for the first few rows in the mask `wrong`, if any: `<cell> in column <name> <problem>`."""
        rows = np.flatnonzero(wrong)
        if not len(rows):
            return
        position = self.position(column)
        name, shown = quoted(self.header[position]), self.take(rows[:_SHOWN])
        faults = [
            f"{shown.where(n)}: {quoted(cell) if cell else 'the empty cell'} in column {name} {problem}"
            for n, cell in enumerate(shown.text(position))
        ]
        more = [f"{self.label}: likewise in {len(rows) - _SHOWN:,} more rows of column {name}."]
        raise InputError(*faults, *(more if len(rows) > _SHOWN else []))

    @cached_property
    def _decimal_marks(self) -> set[str]:
        texts = (column for column in self.columns if pa.types.is_string(column.type))
        return set().union(*map(decimal_marks, texts))

    def parse(self, column: Column) -> tuple[Floats, np.ndarray, np.ndarray]:
        """As `parse_numbers`, for a column."""
        cells = self.columns[self.position(column)]
        if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
            values = cells.to_numpy().astype(np.float64)
            return values, np.isinf(values), np.zeros(len(values), bool)
        return parse_numbers(self.cells(column), self.delimiter, lambda: self._decimal_marks)

    def without_remarks(self, columns: Sequence[int]) -> list[int]:
        """Of several `columns`, those that hold any number. A lone column stays, so that its cells are faulted."""
        return [n for n in columns if len(columns) == 1 or not np.isnan(self.parse(n)[0]).all()]

    def numbers(self, column: Column, *, blank: bool = False, least: float = 0, most: float = np.inf) -> Floats:
        """A column of finite numbers. With `blank`, cells that are empty or say `NA` or `-` are NaN.

        `least` and `most` are the sizes that make sense in the column. They only help to tell decimals from thousands.
        """
        values, wrong, ambiguous = self.parse(column)
        self.refuse(wrong if blank else wrong | np.isnan(values), column, "is not a number. Write one, without a unit.")
        if ambiguous.any():
            values = self._settled(column, values, ambiguous, least, most)
        self.refuse(np.abs(values) > limits.MAGNITUDE, column, f"is beyond the limit of {limits.MAGNITUDE:g}.")
        return values

    def _settled(self, column: Column, values: Floats, ambiguous: np.ndarray, least: float, most: float) -> Floats:
        """`values`, with the `ambiguous` cells, such as `1,900`, read in the only way that fits their column."""
        cells = self.cells(column).filter(pa.array(ambiguous))
        whole = parse_numbers(pc.replace_substring_regex(cells, "[.,]", ""))[0]
        settled = values.copy()
        if np.abs(whole).max() > most:
            settled[ambiguous] = whole / 1000
        elif np.abs(whole).min() / 1000 < least or holds_thousands(cells, whole, values[~ambiguous], self.delimiter):
            settled[ambiguous] = whole
            row = int(ambiguous.argmax())
            notice(f"{self.where(row)}: {quoted(cells[0].as_py())} is read as {whole[0]:g}, and its column likewise.")
        else:
            self.refuse(
                ambiguous, column, "may hold decimals or thousands. Drop the separator, or add a decimal digit."
            )
        return settled

    def integers(self, column: Column) -> Ints:
        values = self.numbers(column)
        self.refuse(values != np.round(values), column, "is not a whole number. Write one.")
        return values.astype(np.int64)

    def months(self, column: Column) -> Ints:
        """A column of months, as 1 to 12 or by name."""
        texts, codes = self.distinct(column)
        named = np.array([month_number(text) or np.nan for text in texts])[codes]
        values = np.where(np.isnan(named), self.parse(column)[0], named)
        self.refuse(~np.isin(values, range(1, 13)), column, "is not a month. Write 1 to 12.")
        return values.astype(np.int64)

    def date_order(self, texts: Iterable[str], advice: str) -> DateOrder | None:
        """The order of day and month that `texts` show. Dates with dots that show none have the day first."""
        possible, example = date_orders(texts)
        if len(possible) == 1:
            return possible.pop()
        if not possible:
            raise InputError(f"{self.label}: some dates have the day first, others the month. Write all as 2012-06-30.")
        if re.match(r"\D*\d\d?\.", example):
            return "day-first"
        if example:
            raise InputError(f"{self.label}: {quoted(example)} could have the day or the month first. {advice}")
        return None

    def stamps(self, column: Column) -> Stamps:
        if quick := quick_stamps(self.columns[self.position(column)]):
            return quick
        texts, codes = self.distinct(column)
        return parse_stamps(texts, codes, self.date_order(texts, "Write dates as 2012-06-30."))

    def times(
        self, column: Column, clock: tzinfo, *, blank: bool = False, values: Floats | None = None
    ) -> pd.DatetimeIndex:
        """A column of times, in UTC. Those without an offset are on `clock`, unless the header names another.

        With `blank`, empty cells are NaT. `values`, a row for each time, help to place the hours of a clock change:
        a row without values may stand at an hour that the clock skips, and is then NaT.
        """
        stamps = self.stamps(column)
        unread = np.isnan(stamps.wall)
        if blank and unread.any():
            unread &= np.array(self.text(column)) != ""
        self.refuse(unread, column, f"is not a time from {limits.FIRST_YEAR} on. Write it as 2012-06-30 13:00.")
        zone = zone_in_header(self.header[self.position(column)]) or clock
        seconds = to_utc(stamps.wall, stamps.offset, zone, values=values)
        skipped = np.isnan(seconds) & ~np.isnan(stamps.wall)
        if values is not None:
            skipped &= ~np.isnan(values).all(axis=1)
        self.refuse(skipped, column, f"does not exist in {zone}, whose clock skips it. Give times with their offset.")
        return as_index(seconds)


def stack(tables: Sequence[Table]) -> Table:
    """Tables with the same columns, one below the other."""
    columns = tuple(
        pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type).combine_chunks()
        for parts in zip(*(table.columns for table in tables), strict=True)
    )
    firsts = np.cumsum([0, *(len(table.sources) for table in tables)])
    return replace(
        tables[0],
        columns=tuple(pa.chunked_array([column]) if isinstance(column, pa.Array) else column for column in columns),
        sources=tuple(label for table in tables for label in table.sources),
        source=np.concatenate([table.source + first for table, first in zip(tables, firsts, strict=False)]),
        lines=np.concatenate([table.lines for table in tables]),
    )
