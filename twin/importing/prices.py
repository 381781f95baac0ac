"""`twin import prices`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from pathlib import Path

import numpy as np
import pandas as pd

from twin.case.hourly.series import PRICE, read_prices
from twin.errors import InputError
from twin.importing.downloads import tables_in
from twin.importing.hourly import Imported, Reading, make_hourly
from twin.importing.intervals import Answers, Marks
from twin.importing.output import Files, answers_from, back_up, input_paths, write_series
from twin.importing.publishers import MARKETS, columns_like
from twin.importing.selection import Part, choose
from twin.inputs.faults import listing, quoted
from twin.progress import task
from twin.tables.read import read_table
from twin.tables.stamps import DateOrder
from twin.tables.table import Table

_PER_ENERGY = re.compile(r"(?P<money>[^\s(\[_]*?)[\s_]*(?:/|per)[\s_]*(?P<energy>[km])wh", re.IGNORECASE)
_CURRENCY = re.compile(r"(?<![a-z])(EUR|USD|GBP|SEK|NOK|DKK|PLN|CHF|CZK|HUF|RON|BGN|UAH|CAD|AUD)(?![a-z])|[€$£]", re.I)
_HUNDREDTHS = re.compile(r"ct|c|cents?|¢|p|pence|öre|øre|ore|eurocents?", re.IGNORECASE)
_SYMBOLS = {"€": "EUR", "$": "USD", "£": "GBP"}


def import_prices(
    files: Files,
    out: Path | str | None = None,
    *,
    series: str | None = None,
    timezone: str | None = None,
    dates: DateOrder | None = None,
    times: Marks | None = None,
    unit: str | None = None,
) -> Imported:
    """Read one series of prices from a market's downloads, as hourly prices per MWh, and write it to `out`.

    `series` names a zone or node in a long table, or a column in a wide one. `timezone`, `dates` (`day-first` or
    `month-first`), `times` (`start` or `end` of each interval) and `unit` (such as `ct/kWh`) say what a file does not.
    """
    answers = answers_from(timezone, dates, times)
    if unit is not None and not _PER_ENERGY.search(unit):
        raise InputError(f"--unit: {quoted(unit)} is unknown. Give a unit such as EUR/MWh, USD/kWh or ct/kWh.")
    imported = read_market(input_paths(files, out), series, answers, unit)
    if out is not None:
        time = pd.DatetimeIndex(imported.values.index)
        if _holds_more(Path(out), time):
            said = f"{out} held more than prices for these hours. A copy is in {back_up(Path(out))}."
            imported = replace(imported, notices=(*imported.notices, said))
        write_series(imported.values.to_frame(), Path(out), time.tz)
    return imported


def _holds_more(path: Path, time: pd.DatetimeIndex) -> bool:
    """Whether the file is anything but prices for hours in `time`."""
    if not path.is_file() or not path.stat().st_size:
        return False
    with suppress(InputError):
        if len(read_table(path, ("time", PRICE)).header) == 2:
            return not read_prices(path, time.tz or UTC, []).index.isin(time).all()
    return True


def read_market(
    paths: list[Path], series: str | None, answers: Answers, unit: str | None = None, *, leap_day: bool = False
) -> Imported:
    notices: list[str] = []
    with task("Reading prices", len(paths)) as advance:

        def tables() -> Iterator[Table]:
            for path in paths:
                yield from tables_in(path, notices)
                advance()

        parts = choose(tables(), MARKETS, series)
    readings, currencies = [], dict[str, str]()
    for part in parts:
        factor, currency, words = _unit(part, unit)
        readings.append(Reading(part, part.table.numbers(part.column, blank=True) * factor, words, answers))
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


def _unit(part: Part, given: str | None) -> tuple[float, list[str], str]:
    """The factor to prices per MWh, the currencies where they are known, and the unit in words."""
    table = part.table
    cells = [text for n in columns_like(table, "currency|units?") for text in table.distinct(n)[0]]
    if re.search(r"[\[(]\s*[kMG]Wh?\s*[\])]", part.header) and not given:
        raise InputError(f"{table.label}: {quoted(part.header)} holds power or energy. Choose or download prices.")
    places = [given] if given else [part.header, " ".join(cells), table.preamble, part.publisher.unit]
    per_energy = next((match for text in places if (match := _PER_ENERGY.search(text))), None)
    symbols = next((found for text in places if (found := [m[0] for m in _CURRENCY.finditer(text)])), [])
    currencies = list(dict.fromkeys(_SYMBOLS.get(symbol, symbol.upper()) for symbol in symbols))
    money = listing(currencies) or "the file's currency"
    if per_energy is None:
        return 1, currencies, f"not stated, so taken as {money} per MWh"
    is_cents, is_kwh = bool(_HUNDREDTHS.fullmatch(per_energy["money"])), per_energy["energy"].lower() == "k"
    factor = (1000 if is_kwh else 1) / (100 if is_cents else 1)
    return factor, currencies, f"{money} per MWh" + (f", from {per_energy[0]} times {factor:g}" if factor != 1 else "")
