"""The cells of spreadsheets, and of web pages that pass for them."""

import html
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta

Rows = Sequence[list[str]]

_XLSX_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(["'])""")
_ODS_ERROR = re.compile(rb'(?: office:string-value="")? calcext:value-type="error"')
_TAG = re.compile(r"<[^<>]*>")
_TABLE_START = re.compile(r"<table\b", re.IGNORECASE)
_ROW_START = re.compile(r"<tr\b", re.IGNORECASE)
_PAGE_HEAD = 100_000


def errors_as_text(part: bytes) -> bytes | None:
    """A workbook's part in which cells such as `#REF!` are text, or None if it has no such cell.

    Calamine gives them as empty cells, which would be filled like any gap.
    """
    if not any(mark in part for mark in (b't="e"', b"t='e'", b'value-type="error"')):
        return None
    return _ODS_ERROR.sub(b"", _XLSX_ERROR.sub(rb"\1str\2", part))


def repacked(parts: Mapping[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def cell_text(cell: object) -> str:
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


def is_page(text: str) -> bool:
    """Whether text is a web page with a table. Text may stand before it, but a tag in a CSV's cell makes no page."""
    table = _TABLE_START.search(text, 0, _PAGE_HEAD)
    if table is None:
        return False
    if text[:1000].lstrip().startswith("<"):
        return True
    return text.rstrip().endswith(">") and len(_ROW_START.findall(text, table.end(), table.end() + _PAGE_HEAD)) > 1


def page_rows(text: str) -> Rows:
    """The longest table of a web page, which is what some publishers' `.xls` files are, below the text before it."""
    before, *tables = _TABLE_START.split(text)
    longest = max(range(len(tables)), key=lambda n: len(_ROW_START.findall(tables[n])))
    title = re.sub(r"(?is)<(style|script)\b.*?(?:</\1>|\Z)", "", "<table".join([before, *tables[:longest]]))
    title = " ".join(html.unescape(_TAG.sub(" ", title)).split())
    table = re.split(r"(?i)</table", tables[longest], maxsplit=1)[0]
    rows = [
        [html.unescape(_TAG.sub("", cell.partition(">")[2])) for cell in re.split(r"(?i)<t[dh]\b", row)[1:]]
        for row in _ROW_START.split(table)[1:]
    ]
    return [[title], *rows] if title else rows
