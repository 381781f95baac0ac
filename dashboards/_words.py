"""How money, amounts and names are written, on every page and in every figure."""

import calendar
import re
from collections.abc import Mapping, Sequence
from typing import Any

from twin import amounts

ACCOUNTS = {
    "materials": "Materials",
    "premium": "Clean premium",
    "transport": "Transport",
    "electricity": "Electricity",
    "variable_operating": "Variable operating",
    "fixed_operating": "Fixed operating",
    "capital": "Capital",
}
TARIFF = {"fees": "Fees", "peaks": "Peak charges", "coincident": "Coincident peak"}
BILL = {"energy": "Energy", **TARIFF, "contracts": "Contracts"}
CAUSES = {
    "plan_assumptions": "Plan's assumptions",
    "representative_days": "Representative days",
    "prices": "That year's prices",
    "weather": "That year's weather",
    "foresight": "Limited foresight",
    "operating_detail": "Operating detail",
    "allowance": "Allowed for in the estimate",
}
OPERATING_CAUSES = {
    "whole_units": ("Whole units", "Hindsight runs fractions of units, and the site cannot"),
    "outages": ("Outages", "Hindsight has none"),
    "lines": ("Lines' real losses", "AC power flow, against the model's losses"),
    "scheduler": ("Scheduler", "What deciding a day at a time gave up, through no fault of the design"),
    "allowed_for": ("Allowed for", "What the estimate had already taken off for whole units"),
}
"""The parts of `operating_detail`, each with its label and its meaning."""
MONTHS = dict(enumerate(calendar.month_abbr))
NEGLIGIBLE_TONS = 0.05
"""An amount below this many tons is written as 0 t."""
MINUS, NOTHING, TIMES = "\N{MINUS SIGN}", "\N{EN DASH}", "\N{MULTIPLICATION SIGN}"
_SYMBOLS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}


def symbol(currency: str) -> str:
    return _SYMBOLS.get(currency, currency)


def money(amount: float, currency: str, *, signed: bool = False, digits: int = 3, scale: float | None = None) -> str:
    """`$18.9 M`: `digits` significant digits, and none finer than those of `scale`, the figures beside it."""
    size = abs(amount) if scale is None else round(abs(amount), amounts.decimals(scale))
    size = float(f"{size:.{digits}g}")
    divisor, suffix = amounts.multiple(size)
    written = amounts.amount(size / divisor, size / divisor if suffix else None, digits=digits)
    return _priced(f"{written} {suffix}".strip(), amount, currency, signed)


def exact_money(amount: float, currency: str, scale: float | None = None) -> str:
    return _priced(amounts.amount(abs(amount), scale), amount, currency, signed=False)


def price(amount: float, currency: str, per: str) -> str:
    """`$27.1/MWh`: three significant digits, and every digit of a larger price."""
    return f"{_priced(amounts.amount(abs(amount), digits=3), amount, currency, signed=False)}/{per}"


def is_nothing(amount: float, scale: float) -> bool:
    """Whether `amount` would be written as 0 beside figures of the size `scale`."""
    return not round(amount, amounts.decimals(scale))


def number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}".replace("-", MINUS)


def tons(value: float) -> str:
    return f"{number(value, 0 if abs(value) >= 100 or abs(value) < NEGLIGIBLE_TONS else 1).removesuffix('.0')} t"


def significant(value: float) -> str:
    """Three significant digits, and every digit before the point. A solver's noise is 0."""
    return amounts.amount(round(value, 6), digits=3).replace("-", MINUS)


def power(mw: float) -> str:
    return f"{significant(mw)} MW"


def energy(mwh: float) -> str:
    return f"{significant(mwh)} MWh"


def percent(share: float, decimals: int = 1, *, signed: bool = False) -> str:
    return f"{share:{'+' if signed else ''}z,.{decimals}%}".replace("-", MINUS)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 100 else f"{seconds / 60:.1f} min"


def restated(sentences: str, currency: str) -> str:
    """A summary's sentences, with amounts such as "18.89 M USD" written as the pages write them."""

    def rewrite(found: re.Match[str]) -> str:
        amount = float(found[1].replace(",", ""))
        if found[2]:  # An amount with a multiple is already rounded, so it keeps its digits.
            return _priced(f"{found[1].lstrip('-')}{found[2]}", amount, currency, signed=False)
        return money(amount, currency)

    suffixes = "|".join(f" {suffix}" for suffix in amounts.MULTIPLES)
    return re.sub(rf"(-?\d[\d,]*(?:\.\d+)?)({suffixes})? {re.escape(currency)}", rewrite, sentences)


def split_at_figures(sentence: str) -> list[str]:
    """Words and figures in turn. A figure here is a date, or a number with its sign, its multiple or its unit."""
    size = rf"[{''.join(_SYMBOLS.values())}]?\d+(?:[,.]\d+)*"
    unit = rf" (?:{'|'.join([*amounts.MULTIPLES, 'MWh', 'MW', 't'])})\b"
    return re.split(rf"(\d{{4}}-\d\d-\d\d|[{MINUS}+]{size}(?:{unit})?|{size}{unit})", sentence)


def is_whole_year(summary: Mapping[str, Any]) -> bool:
    return (summary["start"][5:], summary["end"][5:]) == ("01-01", "12-31")


def span(summary: Mapping[str, Any]) -> str:
    """The time that a replay covers."""
    if is_whole_year(summary):
        return str(summary["year"])
    return " to ".join(dict.fromkeys([summary["start"], summary["end"]]))


def when(summary: Mapping[str, Any]) -> str:
    """The opening of a sentence about a replay."""
    return (
        f"{'In' if is_whole_year(summary) else 'On' if summary['start'] == summary['end'] else 'From'} {span(summary)}"
    )


def _priced(size: str, amount: float, currency: str, signed: bool) -> str:
    sign = "" if not size.strip("0.") else MINUS if amount < 0 else "+" if signed else ""
    return f"{sign}{_SYMBOLS[currency]}{size}" if currency in _SYMBOLS else f"{sign}{size} {currency}"
