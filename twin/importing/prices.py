"""`twin import prices`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from twin.arrays import Flags, Floats
from twin.case.hourly.series import PRICE
from twin.errors import InputError
from twin.importing.downloads import tables_of
from twin.importing.hourly import Imported, Reading, make_hourly
from twin.importing.intervals import Answers
from twin.importing.output import Files, answers_from, input_paths, replace_series
from twin.importing.publishers import MARKETS, Marks, columns_like
from twin.importing.selection import SeriesPart, choose
from twin.importing.units import overruled, refuse_other_measures
from twin.inputs.faults import listing, quoted
from twin.tables.stamps import DateOrder

_PER_ENERGY = re.compile(r"(?P<money>[^\s(\[_]*?)[\s_]*(?:/|per)[\s_]*(?P<energy>[km])wh", re.IGNORECASE)
_CURRENCY = re.compile(
    r"(?<![a-z])(EUR|USD|GBP|SEK|NOK|DKK|PLN|CHF|CZK|HUF|RON|BGN|UAH|CAD|AUD|JPY)(?![a-z])|[€$£円]", re.I
)
_HUNDREDTHS = re.compile(r"ct|c|cents?|¢|p|pence|öre|øre|ore|eurocents?", re.IGNORECASE)
_SYMBOLS = {"€": "EUR", "£": "GBP", "円": "JPY"}


def import_prices(
    files: Files,
    out: Path | str | None = None,
    *,
    series: str | None = None,
    timezone: str | None = None,
    dates: DateOrder | None = None,
    times: Marks | None = None,
    unit: str | None = None,
    sheet: str | None = None,
) -> Imported:
    """Read one series of prices from a market's downloads, as hourly prices per MWh, and write it to `out`.

    `series` names a zone or node in a long table, or a column in a wide one. `timezone`, `dates` (`day-first` or
    `month-first`), `times` (`start` or `end` of each interval) and `unit` (such as `ct/kWh`) say what a file does not.
    `sheet` names the one sheet to read in each workbook.
    """
    answers = answers_from(timezone, dates, times)
    if unit is not None and not _PER_ENERGY.search(unit):
        raise InputError(f"--unit: {quoted(unit)} is unknown. Give a unit such as EUR/MWh, USD/kWh or ct/kWh.")
    imported = read_market(input_paths(files, out), series, answers, unit, sheet=sheet)
    return imported if out is None else replace_series(imported, Path(out))


def read_market(
    paths: list[Path],
    series: str | None,
    answers: Answers,
    unit: str | None = None,
    *,
    sheet: str | None = None,
    leap_day: bool = False,
) -> Imported:
    notices: list[str] = []
    parts = choose(tables_of(paths, "Reading prices", notices, sheet), MARKETS, series)
    readings, currencies = [], dict[str, str]()
    for part in parts:
        factor, currency, words = _unit(part, unit)
        values, untraded = _prices(part, notices)
        readings.append(Reading(part, values * factor, words, answers, untraded=untraded))
        currencies |= dict.fromkeys(currency, part.table.label)
    if len(currencies) > 1:
        found = "; ".join(f"{label} has {currency}" for currency, label in currencies.items())
        raise InputError(f"These prices are in several currencies: {found}. Download them all in one.")
    imported = make_hourly(readings, notices, weather=False, leap_day=leap_day)
    if unit is None and 0 < (typical := float(np.median(np.abs(imported.values)))) < 1:
        notices.append(
            f"A typical price is {typical:.3g} per MWh. If the file is per kWh, give --unit, such as EUR/kWh."
        )
    return replace(imported, values=imported.values.rename(PRICE), notices=tuple(notices))


def _prices(part: SeriesPart, notices: list[str]) -> tuple[Floats, Flags]:
    """The prices, and the rows that have none since nothing was traded."""
    values, untraded = part.table.numbers(part.column, blank=True), np.zeros(len(part.table), bool)
    for column in columns_like(part.table, part.publisher.traded)[:1]:
        if (untraded := (part.table.numbers(column, blank=True) == 0) & (values == 0)).any():
            notices.append(f"{part.table.label}: {untraded.sum():,} intervals without a trade have no price.")
    return np.where(untraded, np.nan, values), untraded


def _unit(part: SeriesPart, given: str | None) -> tuple[float, list[str], str]:
    """The factor to prices per MWh, the currencies where they are known, and the unit in words."""
    table = part.table
    refuse_other_measures(part, "money")
    cells = [text for n in columns_like(table, "currency|units?") for text in table.distinct(n)[0]]
    in_header = " ".join([part.header, *part.aliases[:1]])
    stated, asked = _PER_ENERGY.search(in_header), _PER_ENERGY.search(given or "")
    if stated and asked and _factor(stated) != _factor(asked):
        raise overruled(part, str(given))
    places = [given] if given else [in_header, " ".join(cells), table.preamble, part.publisher.unit]
    per_energy = next((match for text in places if (match := _PER_ENERGY.search(text))), None)
    symbols = next((found for text in places if (found := [m[0] for m in _CURRENCY.finditer(text)])), [])
    dollar = "AUD" if part.publisher.unit.startswith("AUD") else "USD"
    currencies = list(dict.fromkeys({**_SYMBOLS, "$": dollar}.get(symbol, symbol.upper()) for symbol in symbols))
    money = listing(currencies) or "the file's currency"
    if per_energy is None:
        return 1, currencies, f"not stated, so taken as {money} per MWh"
    factor = _factor(per_energy)
    return factor, currencies, f"{money} per MWh" + (f", from {per_energy[0]} times {factor:g}" if factor != 1 else "")


def _factor(per_energy: re.Match[str]) -> float:
    is_cents, is_kwh = bool(_HUNDREDTHS.fullmatch(per_energy["money"])), per_energy["energy"].lower() == "k"
    return (1000 if is_kwh else 1) / (100 if is_cents else 1)
