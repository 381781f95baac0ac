"""What a file holds: archives are opened, and workbooks are split into their sheets."""

import gzip
import html
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path, PurePosixPath

import pyarrow as pa

from twin.errors import InputError
from twin.inputs import limits
from twin.inputs.faults import listing
from twin.inputs.files import composed, decode, read_bytes

Rows = Sequence[list[str]]

_ZIP, _GZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_SUFFIXES = {"", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".zip", ".gz"}
_FAR_CELL = re.compile(rb' r="([A-Z]{2,7}|[A-Z](?=\d{7}))(\d{1,12})"')


@dataclass(frozen=True)
class Sheet:
    """Delimited text, rows of cells, or typed columns, and what messages call them."""

    label: str
    content: str | Rows | pa.Table


def sheets(path: Path) -> Iterator[Sheet]:
    """Each sheet in a file. The kind of file is told from its content, not its name."""
    return _Unpacker().open(read_bytes(path), str(path), 0)


@contextmanager
def _reading(label: str, kind: str) -> Iterator[None]:
    """Libraries report a damaged file with errors of many types, and Rust's panics are not even Exceptions."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError):
        raise
    except BaseException as error:
        raise InputError(
            f"{label}: cannot be read as {kind} ({listing([error])}). It may be cut short or need a password: "
            "download or save it again."
        ) from error


def check_size(label: str, rows: int, columns: int) -> None:
    if columns > limits.TABLE_COLUMNS or rows * columns > limits.TABLE_CELLS:
        raise InputError(
            f"{label}: beyond the limit of {limits.TABLE_COLUMNS:,} columns or {limits.TABLE_CELLS:,} cells. "
            "Remove what is not needed, stray cells far from the table too."
        )


class _Unpacker:
    """Opens one file, and counts all that it unpacks against the limits."""

    def __init__(self) -> None:
        self.size = self.members = 0

    def spend(self, label: str, size: int, members: int = 0) -> None:
        self.size += size
        self.members += members
        if self.size > limits.UNPACKED_BYTES or self.members > limits.ARCHIVE_MEMBERS:
            raise InputError(
                f"{label}: unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MIB:,} MiB or "
                f"{limits.ARCHIVE_MEMBERS:,} files. Split it, or download fewer series."
            )

    def open(self, content: bytes, label: str, depth: int) -> Iterator[Sheet]:
        if depth > limits.ARCHIVE_NESTING:
            raise InputError(f"{label}: archives nest deeper than the limit of {limits.ARCHIVE_NESTING}. Unpack it.")
        if content.startswith(_ZIP):
            yield from self.zip(content, label, depth)
        elif content.startswith(_GZIP):
            yield from self.open(self.gzip(content, label), label, depth + 1)
        elif content.startswith(_OLD_EXCEL):
            yield from _workbook(content, label)
        elif content.startswith(_PARQUET):
            yield Sheet(label, self.parquet(content, label))
        elif len(content) > limits.FILE_BYTES:
            raise InputError(f"{label}: larger than the limit of {limits.FILE_BYTES // limits.MIB} MiB. Split it.")
        else:
            text = decode(content, label)
            is_page = text[:1000].lstrip().startswith("<") and "<table" in text[:100_000].lower()
            yield Sheet(label, _html_rows(text) if is_page else text)

    def zip(self, content: bytes, label: str, depth: int) -> Iterator[Sheet]:
        with _reading(label, "a zip archive or workbook"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            self.spend(label, sum(member.file_size for member in members), len(members))
            is_workbook = not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
            for member in members if is_workbook else ():
                _check_extent(_member(archive, member), label)
        if is_workbook:
            yield from _workbook(content, label)
            return
        for member in members:
            name = PurePosixPath(member.filename)
            if not member.is_dir() and not name.name.startswith(".") and name.suffix.lower() in _TABLE_SUFFIXES:
                with _reading(label, "a zip archive"):
                    inner = _member(archive, member)
                yield from self.open(inner, f"{label}/{listing([name])}", depth + 1)

    def gzip(self, content: bytes, label: str) -> bytes:
        with _reading(label, "gzip"), gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            while block := stream.read(limits.MIB):
                self.spend(label, len(block))
            stream.seek(0)
            return stream.read()

    def parquet(self, content: bytes, label: str) -> pa.Table:
        import pyarrow.parquet as pq

        with _reading(label, "Parquet"):
            facts = pq.read_metadata(pa.BufferReader(content))
            check_size(label, facts.num_rows, facts.num_columns)
            self.spend(label, sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups)))
            table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
            table.validate(full=True)
            return table.rename_columns(table.column_names)


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Read no more than the archive declares, whatever the member really holds."""
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _check_extent(part: bytes, label: str) -> None:
    """A sheet is held as a full rectangle, so one far cell in a small file could take all memory."""
    far = {match[1]: int(match[2]) for match in _FAR_CELL.finditer(part)}
    if far:
        columns = max(sum((letter - 64) * 26**n for n, letter in enumerate(reversed(name))) for name in far)
        last_row = re.match(rb'<row r="(\d{1,12})"', part[part.rfind(b"<row r=") :][:30])
        check_size(label, max(*far.values(), int(last_row[1]) if last_row else 0), columns)


def _workbook(content: bytes, label: str) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _reading(label, "a workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
        names = [sheet.name for sheet in book.sheets_metadata if (sheet.typ, sheet.visible) == shown]
    for name in names:
        with _reading(label, "a workbook"):
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = [[cell if type(cell) is str else _cell_text(cell) for cell in row] for row in cells]
        yield Sheet(f"{label}, sheet {listing([composed(name)])}" if len(names) > 1 else label, rows)


def _cell_text(cell: object) -> str:
    """A typed cell as text that loses nothing. Spreadsheets' times drift by milliseconds, so these are rounded."""
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        return (cell + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _html_rows(text: str) -> Rows:
    """The first table of a web page, which is what some publishers' `.xls` files are."""
    table = re.split(r"</table", text, maxsplit=1, flags=re.IGNORECASE)[0]
    return [
        [html.unescape(re.sub(r"<[^<>]*>", "", cell.partition(">")[2])) for cell in re.split(r"(?i)<t[dh]\b", row)[1:]]
        for row in re.split(r"(?i)<tr\b", table)[1:]
    ]
