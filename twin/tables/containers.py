"""What a file holds: archives are opened, and workbooks are split into their sheets."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pyarrow as pa

from twin.errors import InputError
from twin.inputs import limits
from twin.inputs.faults import listing, quoted
from twin.inputs.files import composed, decode, read_bytes
from twin.tables.workbooks import Rows, cell_text, errors_as_text, is_page, page_rows, repacked

_ZIP, _GZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_SUFFIX = re.compile(r"|\.(csv|tsv|txt|xls[xmb]?|ods|parquet|epw|srw|zip|gz|\d)")
"""OMIE's files end in the number of their version."""
_SHEET = ", sheet "
_FAR_CELL = re.compile(rb' r="([A-Z]{2,7}|[A-Z](?=\d{7}))(\d{1,12})"')


@dataclass(frozen=True)
class Sheet:
    """Delimited text, rows of cells, or typed columns, and what messages call them."""

    label: str
    content: str | Rows | pa.Table


def sheets(path: Path, wanted: str | None = None) -> Iterator[Sheet]:
    """Each sheet in a file, or each workbook's `wanted` one. The kind of file is told from content, not from names."""
    unpacker = _Unpacker(wanted)
    yield from unpacker.open(read_bytes(path), str(path), 0)
    if wanted is not None and not unpacker.has_workbook:
        raise InputError(f"{path}: is not a workbook, so it has no sheet {quoted(wanted)}. Leave out --sheet.")


@contextmanager
def reading(label: str, kind: str) -> Iterator[None]:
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

    def __init__(self, wanted: str | None) -> None:
        self.size = self.members = 0
        self.wanted, self.has_workbook = wanted, False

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
            yield from self.workbook(content, label)
        elif content.startswith(_PARQUET):
            yield Sheet(label, self.parquet(content, label))
        elif len(content) > limits.FILE_BYTES:
            raise InputError(f"{label}: larger than the limit of {limits.FILE_BYTES // limits.MIB} MiB. Split it.")
        else:
            text = decode(content, label)
            yield Sheet(label, page_rows(text) if is_page(text) else text)

    def workbook(self, content: bytes, label: str) -> Iterator[Sheet]:
        self.has_workbook = True
        return _workbook(content, label, self.wanted)

    def zip(self, content: bytes, label: str, depth: int) -> Iterator[Sheet]:
        with reading(label, "a zip archive or workbook"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            self.spend(label, sum(member.file_size for member in members), len(members))
            is_workbook = not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
            mended = {}
            for member in members if is_workbook else ():
                _check_extent(part := _member(archive, member), label)
                if with_errors := errors_as_text(part):
                    mended[member.filename] = with_errors
            if mended:
                content = repacked({m.filename: mended.get(m.filename) or _member(archive, m) for m in members})
        if is_workbook:
            yield from self.workbook(content, label)
            return
        for member in members:
            name = PurePosixPath(member.filename)
            if not member.is_dir() and not name.name.startswith(".") and _TABLE_SUFFIX.fullmatch(name.suffix.lower()):
                with reading(label, "a zip archive"):
                    inner = _member(archive, member)
                yield from self.open(inner, f"{label}/{listing([name])}", depth + 1)

    def gzip(self, content: bytes, label: str) -> bytes:
        with reading(label, "gzip"), gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            while block := stream.read(limits.MIB):
                self.spend(label, len(block))
            stream.seek(0)
            return stream.read()

    def parquet(self, content: bytes, label: str) -> pa.Table:
        import pyarrow.parquet as pq

        with reading(label, "Parquet"):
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


def _workbook(content: bytes, label: str, wanted: str | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with reading(label, "a workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        every = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    shown = [sheet.name for sheet in every if sheet.visible == SheetVisibleEnum.Visible]
    names = shown
    if wanted is not None:
        names = [sheet.name for sheet in every if _plain(sheet.name) == _plain(wanted)][:1]
        if not names:
            raise InputError(f"{label}: has no sheet {quoted(wanted)}. Give --sheet one of: {listing(shown, 60)}.")
    for name in names:
        with reading(label, "a workbook"):
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = [[cell if type(cell) is str else cell_text(cell) for cell in row] for row in cells]
        yield Sheet(label if shown == [name] else f"{label}{_SHEET}{listing([composed(name)])}", rows)


def _plain(name: str) -> str:
    return composed(name).strip().casefold()


def workbook_and_sheet(label: str) -> tuple[str, str]:
    """The two halves of a label. The second is empty unless the label is that of one sheet among several."""
    workbook, _, sheet = label.partition(_SHEET)
    return workbook, sheet
