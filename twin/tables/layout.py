"""Finding a sheet's delimiter and header, and cutting the rows below into columns."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from twin.errors import InputError
from twin.inputs import limits
from twin.inputs.files import composed
from twin.tables.containers import Sheet, check_size
from twin.tables.table import Table

Score = Callable[[list[str], Sequence[list[str]]], float]
"""How much a row looks like the header, given the next few rows: 0 not at all, 1 beyond doubt."""

Numbered = tuple[int, list[str]]
Body = tuple[tuple[pa.ChunkedArray, ...], np.ndarray]
"""Columns of text, and the line of each row."""

_BATCH_CELLS = 100_000
_BLANKS = " \t\r\n\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{ZERO WIDTH SPACE}"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_END = "\0"


def find_table(sheet: Sheet, score: Score) -> tuple[float, Table] | None:
    """The table below the sheet's best header, and that header's score."""
    content = sheet.content
    if isinstance(content, pa.Table):
        table = _typed(content, sheet.label)
        return score(list(table.header), table.sample(3)), table

    def rows(delimiter: str) -> Iterator[Numbered]:
        return _split(content, delimiter, sheet.label) if isinstance(content, str) else enumerate(content, start=1)

    delimiters = [mark for mark in ",;\t|" if mark in content[:100_000]] or [","] if isinstance(content, str) else [""]
    best: tuple[float, int] = (0, 0)
    choice = None
    for delimiter in delimiters:
        head = _head(rows(delimiter))
        for position, (line, cells) in enumerate(head):
            below = [row for _, row in head[position + 1 : position + 4]]
            rank = (score(cells, below), min(len(row) for row in [cells, *below[:1]]))
            if rank[0] > best[0] or (rank[0] == best[0] > 0 and rank > best):
                best, choice = rank, (delimiter, line, cells, head[:position])
            if rank[0] == 1:
                break
    if choice is None:
        return None
    delimiter, line, header, above = choice
    check_size(sheet.label, 1, len(header))
    body = (row for row in rows(delimiter) if row[0] > line)
    regular = _regular(content, delimiter, line, header, sheet.label) if isinstance(content, str) else None
    columns, lines = regular or _irregular(body, len(header), sheet.label)
    columns = tuple(pc.utf8_trim(column, _BLANKS) for column in columns)
    titles = tuple(tuple(cells) for _, cells in above)
    table = Table(tuple(header), columns, (sheet.label,), np.zeros_like(lines), lines, delimiter, titles)
    return best[0], table.take(_holds_data(table))


def _typed(content: pa.Table, label: str) -> Table:
    """Parquet's columns. An unnamed pandas index is the time, if it holds times."""
    header, columns = [], []
    for name, column in zip(content.column_names, content.columns, strict=True):
        is_index = name.startswith("__index_level_")
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if pa.types.is_timestamp(column.type) or not (is_index or pa.types.is_nested(column.type)):
            header.append("time" if is_index and "time" not in content.column_names else _tidy(name))
            columns.append(column)
    lines = np.arange(1, content.num_rows + 1)
    table = Table(tuple(header), tuple(columns), (label,), np.zeros_like(lines), lines)
    return table.take(np.any([pc.is_valid(column).to_numpy() for column in columns], axis=0)) if columns else table


def _tidy(cell: str) -> str:
    return composed(cell.strip(_BLANKS))


def _split(text: str, delimiter: str, label: str) -> Iterator[Numbered]:
    """Each row with the line that it starts on."""

    def lines() -> Iterator[str]:
        for match in _LINE.finditer(text):
            if match.end() - match.start() > limits.MIB:
                raise csv.Error
            yield match[0]
        yield _END

    reader, start = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if row and row[-1].endswith(_END):
                if reader.line_num == start:
                    return
                break
            yield start, row
            start = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f"{label}, line {start}: a quote is never closed, or a row is far too long. Is the file whole?")


def _head(rows: Iterator[Numbered]) -> list[Numbered]:
    """The first rows that hold anything. A wrong delimiter may end them early."""
    head = []
    try:
        for line, row in islice(
            (item for item in islice(rows, 100 * limits.HEADER_ROWS) if any(item[1])), limits.HEADER_ROWS
        ):
            cells = [cell if cell.isalnum() and cell.isascii() else _tidy(cell) for cell in row]
            if any(cells):
                head.append((line, cells))
    except InputError:
        pass
    return head


def _regular(text: str, delimiter: str, line: int, header: list[str], label: str) -> Body | None:
    """The columns below `line`, by Arrow's fast reader, if each line is one whole row."""
    start = next(islice(_LINE.finditer(text), line - 1, None))
    body = text[start.end() :].rstrip("\r\n").encode()
    count = body.count(b"\n") + 1
    check_size(label, count, len(header))
    if start[0].count('"') % 2 or body.count(b'"') % 2 or f'{delimiter} "'.encode() in body or b' "' in body[:2]:
        return None
    names = [str(n) for n in range(len(header))]
    try:
        read = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return (tuple(read.columns), np.arange(count) + line + 1) if read.num_rows == count else None


def _irregular(body: Iterable[Numbered], width: int, label: str) -> Body:
    """The columns of rows that may be short, empty or several lines long."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    lines, count, rows = [np.zeros(0, np.int64)], 0, (item for item in body if item[1])
    while batch := list(islice(rows, max(200, _BATCH_CELLS // width))):
        count += len(batch)
        check_size(label, count, width)
        cells = chain.from_iterable(row if len(row) == width else _fit(row, width, label, line) for line, row in batch)
        flat = pa.array(list(cells), pa.string())
        for position, chunk in enumerate(chunks):
            chunk.append(flat.take(np.arange(position, len(flat), width)))
        lines.append(np.array([line for line, _ in batch]))
    return tuple(pa.chunked_array(chunk, pa.string()) for chunk in chunks), np.concatenate(lines)


def _holds_data(table: Table) -> np.ndarray:
    """False for empty rows, comment lines and repeats of the header."""
    filled, is_header = np.zeros(len(table), np.int64), np.ones(len(table), bool)
    for name, column in zip(table.header, table.columns, strict=True):
        filled += pc.binary_length(column).to_numpy() > 0
        if is_header.any():
            is_header &= pc.equal(column, name).to_numpy()
    return (filled > pc.starts_with(table.columns[0], "#").to_numpy()) & ~is_header


def _fit(row: list[str], width: int, label: str, line: int) -> list[str]:
    if any(cell.strip(_BLANKS) for cell in row[width:]):
        if row[0].startswith("#"):
            return [""] * width
        raise InputError(
            f"{label}, line {line}: {len(row)} cells under a header of {width}. Name each column in the header. "
            "If numbers have decimal commas, separate the cells with semicolons."
        )
    return row[:width] + [""] * (width - len(row))
