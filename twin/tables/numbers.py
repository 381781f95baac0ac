"""Numbers as people and spreadsheets write them."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from twin.arrays import Floats

Mask = np.ndarray

_MISSING = pa.array(["", "-", "--", "na", "n/a", "n/e", "n.a.", "nan", "null", "none", "#n/a", "#nv"])
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$"
_NEARLY_THOUSANDS = 100
"""Beside numbers of this size, 1,900 is far likelier than 1.9."""
_CLEANING = (
    ("[\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}]", "-"),
    (r"^'|\pZ*[$€£]\pZ*|\pZ*%$", ""),
    (r"^\((.*)\)$", r"-\1"),
    (r"^([\d.,]+)-$", r"-\1"),
    ("[\\pZ'\N{RIGHT SINGLE QUOTATION MARK}](\\d{3})", r"\1"),
)


def _spelling(decimal: str, thousands: str) -> str:
    return rf"^[-+]?(\d*|[1-9]\d{{0,2}}([{thousands}]\d{{3}})+)([{decimal}]\d*)?(e[-+]?\d+)?$"


def matches(cells: pa.ChunkedArray, pattern: str) -> Mask:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def _clean(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    cells = pc.utf8_lower(cells)
    if matches(cells, r"[^-\d.,]|\d-").any():
        for pattern, replacement in _CLEANING:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _readings(cells: pa.ChunkedArray) -> tuple[Mask, Mask]:
    """Which cells are numbers with a decimal point, and which are numbers with a decimal comma."""
    return matches(cells, _spelling(".", ",")), matches(cells, _spelling(",", "."))


def decimal_marks(cells: pa.ChunkedArray) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    point, comma = _readings(_clean(cells))
    digits = matches(cells, r"\d")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if (only & digits).any()}


def parse_numbers(
    cells: pa.ChunkedArray, delimiter: str = ",", marks_elsewhere: Callable[[], set[str]] = set
) -> tuple[Floats, Mask, Mask]:
    """The values (NaN where missing), the cells that are no numbers, and the cells that could be two numbers.

    `1,234` and `1.234` take the decimal mark that the rest of their column shows, or else the rest of their table.
    Where nothing shows one, a point is a decimal point, unless the cells are separated by semicolons: then a comma is.
    """
    nowhere = np.zeros(len(cells), bool)
    if delimiter in (",", ""):
        with suppress(pa.ArrowInvalid):
            values = pc.cast(cells, pa.float64()).to_numpy()
            return values, np.isinf(values), nowhere
    percent = pc.ends_with(cells, "%").to_numpy(zero_copy_only=False)
    cells = _clean(cells)
    point, comma = _readings(cells)
    either = point & comma & matches(cells, r"\d[.,]\d")
    as_comma, ambiguous = comma & ~point, nowhere
    if either.any():
        has_comma = matches(cells, ",")
        marks = decimal_marks(cells)
        if not marks and (delimiter not in (",", "") or (either & has_comma).any()):
            marks = marks_elsewhere()
        if marks == {","}:
            as_comma = comma & (has_comma | bool(delimiter))  # A workbook's typed numbers always have a decimal point.
        elif not marks and delimiter == ";":
            as_comma, ambiguous = comma & has_comma, either & ~has_comma
        elif marks != {"."}:
            ambiguous = either & (has_comma | (bool(marks) and bool(delimiter)))
    with_comma = pc.replace_substring(pc.replace_substring(cells, ".", ""), ",", ".")
    plain = pc.if_else(pa.array(as_comma), with_comma, pc.replace_substring(cells, ",", ""))
    good = matches(plain, _PLAIN) & (point | comma)
    values = pc.cast(pc.if_else(pa.array(good), plain, "nan"), pa.float64()).to_numpy()
    missing = pc.is_in(cells, _MISSING).to_numpy(zero_copy_only=False)
    return np.where(percent, values / 100, values), ~(good | missing) | np.isinf(values), ambiguous


def holds_thousands(cells: pa.ChunkedArray, whole: Floats, others: Floats, delimiter: str) -> bool:
    """Whether the rest of a column shows that `cells`, such as `1,900`, are the `whole` numbers and not decimals.

    It does where the `others` are whole numbers of a like size. Between commas, so does a last digit of 0: a
    spreadsheet pads decimals with zeros in every cell or in none, and pads no column that needs only two.
    """
    others = np.abs(others[~np.isnan(others)])
    if (others % 1 > 0).any() or (matches(cells, ",").any() and matches(cells, r"\.").any()):
        return False
    if others.any() and np.median(others[others > 0]) >= _NEARLY_THOUSANDS:
        return True
    ends_in_zero = whole % 10 == 0
    return delimiter in (",", "") and bool(ends_in_zero.any() if len(others) else ends_in_zero.all())
