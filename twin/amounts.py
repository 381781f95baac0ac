"""How amounts of money are written, whether a case counts in millions of dollars or in rupiah."""

import math
from collections.abc import Iterable

DIGITS = 5
"""Significant digits below a thousand, so that a case in millions shows its thousands."""
PRICE_DIGITS = 4
"""Enough for the cents of an ordinary power price."""
MOST_DECIMALS = 12
"""Anything smaller is a rounding error in any currency."""
MULTIPLES = {"tn": 1e12, "bn": 1e9, "M": 1e6, "k": 1e3}


def largest(values: Iterable[float | None]) -> float:
    """The `scale` of figures that stand together."""
    return max((abs(value) for value in values if value is not None and math.isfinite(value)), default=0.0)


def decimals(scale: float, digits: int = DIGITS) -> int:
    """The decimals that give a figure of this size `digits` significant digits. From a thousand up it has none."""
    size = abs(float(f"{scale:.{digits}g}"))
    if not 10**-MOST_DECIMALS <= size < 1000:
        return 0
    return min(max(0, digits - 1 - math.floor(math.log10(size))), MOST_DECIMALS)


def amount(value: float, scale: float | None = None, *, digits: int = DIGITS, signed: bool = False) -> str:
    """`18,896,830`, `18.897` or `0.010889`.

    `scale` is the size of the figures beside it. They then all have the same decimals, and a solver's noise is 0.
    """
    places = decimals(value if scale is None else scale, digits)
    text = f"{value:{'+' if signed else ''}z,.{places}f}"
    return text.rstrip("0").rstrip(".") if places and scale is None else text


def money(value: float, currency: str, scale: float | None = None) -> str:
    """`8,631,204 USD`."""
    return f"{amount(value, scale)} {currency}"


def short_money(value: float, currency: str, scale: float | None = None) -> str:
    """`8.63 M USD`, for a sentence. Below a million it is as `money`."""
    divisor, suffix = multiple(float(f"{value:.6g}"))
    return f"{value / divisor:,.2f} {suffix} {currency}" if divisor >= 1e6 else money(value, currency, scale)


def multiple(value: float) -> tuple[float, str]:
    """The divisor and suffix that suit an amount, such as a million and "M"."""
    return next(((size, suffix) for suffix, size in MULTIPLES.items() if abs(value) >= size), (1.0, ""))
