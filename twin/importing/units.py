"""The units that headers state. An import converts a header's unit, or refuses it. It never overrules it."""

import re
import unicodedata

from twin.errors import InputError
from twin.importing.publishers import key
from twin.importing.selection import SeriesPart
from twin.inputs.faults import quoted

USE_WEATHER_IMPORT = "Turn weather into output with `twin import wind` or `twin import solar`."

KILOWATTS = {"W": 0.001, "kW": 1, "MW": 1000, "GW": 1e6}
METRES_PER_SECOND = {
    **dict.fromkeys(("ms", "ms1", "mpers", "mps", "msec"), 1.0),
    **dict.fromkeys(("kmh", "kmh1", "kmperh", "kph", "kmhr"), 1 / 3.6),
    **dict.fromkeys(("kn", "kt", "kts", "knots"), 1852 / 3600),
    "mph": 1609.344 / 3600,
}
WATTS_PER_M2 = {"wm2": 1.0, "wperm2": 1.0, "kwm2": 1000.0}
JOULES_PER_M2 = {"jm2": 1.0, "kjm2": 1e3, "jcm2": 1e4, "mjm2": 1e6, "whm2": 3600.0, "kwhm2": 3.6e6}
JOULES_PER_M2 |= {"mjhr": 1e6, "mjm2hr": 1e6, "whrm2": 3600.0, "kwhrm2": 3.6e6}
"""Amounts over an interval. The keys here and above are units as `unit_key` writes them."""

_POWER = re.compile(r"(?<![a-z/])([kmg]? ?w)(h?)(?:ac)?(?![a-z/])", re.IGNORECASE)
_BRACKET = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_MONEY = re.compile(r"[€$£円]|(/|per)[\s_]*[km]wh$|^(eur|usd|gbp)$", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"°|^(deg.*|[cfk]|[hk]?pa|mbar|[cm]?m|s|kg.*|[km]?va?r?h?|a|hz)$", re.IGNORECASE)
_PRICE_NAME = re.compile(r".*(price|preis|lmp).*")
_WIND_NAME = re.compile(r"wind(speed|gust).*|ws\d{2,3}m|u100?|.*(kmh|mph|mpers|knots)|wind(\d+m)?ms")
_SUN_NAME = re.compile(r"ghi|dni|dhi|g[bd]?i|gbn|ssrd|.*[wj]m2|.*(irradiance|radiation).*|allskysfc.*")
_OTHER_NAME = re.compile(r".*(temperature|humidity|cloudcover|pressure|winddirection).*|.*kvar?h?")
_MEASURES = {
    "wind": ("a wind speed", "Turn it into output with `twin import wind`."),
    "sun": ("irradiance", "Turn it into output with `twin import solar`."),
    "money": ("prices", "Read them with `twin import prices`."),
    "power": ("power or energy", "Choose or download prices."),
    "other": ("neither prices nor power", "Choose another column with --series."),
}


def unit_key(text: str) -> str:
    """`wm2` for `W/m²`, `W m**-2` and `w/m^2`."""
    return key(unicodedata.normalize("NFKC", text))


def bracketed(header: str) -> list[str]:
    return [text.strip() for text in _BRACKET.findall(header)]


def power_unit(header: str) -> tuple[str, bool]:
    """`W`, `kW`, `MW`, `GW` or nothing, and whether the header gives energy in the hours of that unit."""
    match = _POWER.search(header)
    return ({name.lower(): name for name in KILOWATTS}[key(match[1])], bool(match[2])) if match else ("", False)


def measure_of(header: str) -> str | None:
    """What a header's unit measures, or else its name: a key of `_MEASURES`, or None where neither shows it."""
    for unit in reversed(bracketed(header)):
        if unit_key(unit) in METRES_PER_SECOND:
            return "wind"
        if unit_key(unit) in WATTS_PER_M2 | JOULES_PER_M2:
            return "sun"
        if _MONEY.search(unit):
            return "money"
        if re.fullmatch(r"[kMG]?Wh?", unit):
            return "money" if _PRICE_NAME.fullmatch(key(header)) else "power"
        # A lone capital letter may be a site's name and no unit.
        if _OTHER_UNIT.search(unit) and unit not in "ABCFKMS":
            return "other"
    names = {"money": _PRICE_NAME}
    if not power_unit(header)[0]:
        names |= {"wind": _WIND_NAME, "sun": _SUN_NAME, "other": _OTHER_NAME}
    return next((measure for measure, name in names.items() if name.fullmatch(unit_key(header))), None)


def refuse_other_measures(part: SeriesPart, wanted: str) -> None:
    """Refuse a column whose header says that it does not hold `power` or `money`, whichever is wanted."""
    measure = measure_of(part.header)
    if measure not in (None, wanted):
        what, advice = _MEASURES[str(measure)]
        raise InputError(f"{part.table.label}: {quoted(part.header)} holds {what}. {advice}")


def overruled(part: SeriesPart, given: str) -> InputError:
    return InputError(
        f"{part.table.label}: {quoted(part.header)} states its unit, which is not that of --unit {given}. "
        "Leave out --unit, or correct the header."
    )
