"""The columns of a weather file, under each publisher's names, in W/m², m/s, °C and Pa."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.importing.units import JOULES_PER_M2, METRES_PER_SECOND, WATTS_PER_M2, bracketed, unit_key
from twin.importing.weather.sources import Source, cells_after
from twin.inputs.faults import quoted
from twin.tables.table import Table

_LIGHT = {
    "ghi": "ghi|gh|ssrd|surfacesolarradiationdownwards?|shortwaveradiation|allskysfcswdwn|swgdn"
    "|(global|solar)(horizontal)?(irradiance|radiation)|irradiance",
    "dni": "dni|gbn|directnormal(irradiance|radiation)",
    "dhi": "dhi|gdh|allskysfcswdiff|diffuse(horizontal)?(irradiance|radiation)",
    "bhi": "bhi|gbh|fdir|totalskydirectsolarradiationatsurface|directradiation",
    "plane": "gi",
    "plane_beam": "gbi",
    "plane_diffuse": "gdi",
    "plane_reflected": "gri",
}
"""Global, direct normal, diffuse and direct on the horizontal, and PVGIS's on a plane. NASA POWER's direct normal does
not agree with its global and diffuse, so it is left out."""
_ERA5_AMOUNTS = "ssrd|fdir|surfacesolar|totalsky"
_AT_HEIGHT = r"(?:(?:at)?(?P<height>\d{1,3})m)?"
_TEMPERATURE = rf"t2m|2mtemperature|t(emp)?(air|amb|dry)|(air|ambient|drybulb)?temp(erature)?{_AT_HEIGHT}|drybulb"
_PRESSURE = rf"ps|sp|pres|(surface|station|atmospheric)?(air)?pressure{_AT_HEIGHT}"
"""The pressure at the site. Names for the pressure at sea level, such as `pressure_msl`, do not match."""
_SPEED = (
    r"(?:wind|windspeed|speed|ws|wspd|si)(?:at)?(?P<height>\d{1,3})m?|windspeed|wspd|ws|(?P<above>\d{1,3})mwindspeed"
)
_COMPONENT = r"{0}(?P<height>\d{{2,3}})m?|(?P<above>\d{{2,3}})m{0}componentofwind"
_MODEL = r"(?:(?:era5|ecmwf|cerra|bestmatch|icon|gfs|satellite|eumetsat|jma)\w*)?"
"""Open-Meteo adds the weather model's name where several were chosen."""
_CELSIUS = {
    **dict.fromkeys(("c", "degc", "celsius"), (1.0, 0.0)),
    **dict.fromkeys(("k", "kelvin"), (1.0, -273.15)),
    **dict.fromkeys(("f", "degf", "fahrenheit"), (5 / 9, -32 * 5 / 9)),
}
_PASCALS = {"pa": 1.0, "hpa": 100.0, "mbar": 100.0, "mb": 100.0, "kpa": 1e3, "bar": 1e5, "atm": 101_325.0}
_MISSING_MARKS = (-99, -999, -9900, -9999)
_AIR_PASCALS = (45_000, 110_000)
"""Real pressures, from the highest towns to the strongest anticyclone. Any other value marks a missing one."""
_AIR_CELSIUS = (-90, 60)
_FASTEST_WIND = 80
"""The highest credible wind speed, in m/s. No series of mean speeds comes near it."""


@dataclass(frozen=True)
class Variable:
    """A column. `unit` is as written, and empty where the file states none. `values` are in it until converted."""

    column: int
    header: str
    unit: str
    values: Floats
    height_m: float | None = None


def _columns(table: Table, pattern: str, units: Mapping[str, object]) -> Iterator[Variable]:
    """The columns with such a name and any values. A unit may follow the name, in brackets or not."""
    for column, header in enumerate(table.header):
        stem, brackets = re.sub(r"[\[(][^\[(]*$", "", header), bracketed(header)
        match = re.fullmatch(rf"(?:{pattern})(?:instant)?(?P<unit>{'|'.join(units)}|)", unit_key(header))
        if match:
            unit = brackets[-1] if match["unit"] and brackets else match["unit"] or _unit_above(table, header)
        elif brackets and (match := re.fullmatch(rf"(?:{pattern})(?:instant)?{_MODEL}", unit_key(stem))):
            unit = brackets[-1]
        else:
            continue
        values = table.numbers(column, blank=True)
        values = np.where(np.isin(values, _MISSING_MARKS), np.nan, values)
        height = match.groupdict().get("height") or match.groupdict().get("above")
        if not np.isnan(values).all():
            yield Variable(column, header, unit, values, float(height) if height else None)


def _unit_above(table: Table, header: str) -> str:
    """NSRDB has a cell for each unit, and NASA POWER a line for each column."""
    cells = [
        cell
        for cell in cells_after(table, f"{re.escape(header)} Units")
        if not re.search("(?i)units|cloud|version", cell)
    ]
    line = re.search(rf"(?im)^{re.escape(header)}\s.*\(([^()]*)\)\s*$", table.preamble)
    return cells[-1] if cells else line[1] if line else ""


def _check_unit(table: Table, variable: Variable, units: Mapping[str, object], examples: str) -> None:
    if unit_key(variable.unit) not in units:
        raise InputError(
            f"{table.label}: {quoted(variable.header)} is in {quoted(variable.unit)}, which is the wrong unit for it. "
            f"Download it in {examples}."
        )


def light(table: Table) -> dict[str, Variable]:
    """Each kind of irradiance that the table has, still in its own unit."""
    units, found = WATTS_PER_M2 | JOULES_PER_M2, {}
    for kind, pattern in _LIGHT.items():
        if columns := list(_columns(table, pattern, units)):
            variable = min(columns, key=is_instant)
            usual = "J/m²" if re.match(_ERA5_AMOUNTS, unit_key(variable.header)) else "W/m²"
            found[kind] = replace(variable, unit=variable.unit or usual)
            _check_unit(table, found[kind], units, "W/m², Wh/m² or J/m²")
    means = {kind: variable for kind, variable in found.items() if not is_instant(variable)}
    return means if "ghi" in means else {kind: v for kind, v in found.items() if kind not in means} or means


def is_instant(variable: Variable) -> bool:
    return "instant" in unit_key(variable.header)


def in_watts(variable: Variable, seconds: Floats) -> Floats:
    """Irradiance in W/m², where each row lasts `seconds`."""
    unit = unit_key(variable.unit)
    return variable.values * (WATTS_PER_M2[unit] if unit in WATTS_PER_M2 else JOULES_PER_M2[unit] / seconds)


def _nearest(columns: Iterable[Variable], height_m: float) -> Variable | None:
    return min(columns, key=lambda variable: abs((variable.height_m or 0) - height_m), default=None)


def pressure(table: Table, height_m: float) -> Variable | None:
    """The pressure nearest to a height, in Pa. Where no unit is stated, the size of the values tells it."""
    found = []
    for variable in _columns(table, _PRESSURE, _PASCALS):
        for unit in _PASCALS.keys() & {unit_key(variable.unit)} if variable.unit else ("pa", "hpa", "kpa"):
            values = variable.values * _PASCALS[unit]
            is_real = (values > _AIR_PASCALS[0]) & (values < _AIR_PASCALS[1])
            if is_real.mean() > 0.5:
                found.append(replace(variable, values=np.where(is_real, values, np.nan)))
    return _nearest(found, height_m)


def temperature(table: Table, height_m: float = 0) -> Variable | None:
    """The temperature nearest to a height, in °C. Where no unit is stated, the size of the values tells kelvins."""
    variable = _nearest(_columns(table, _TEMPERATURE, _CELSIUS), height_m)
    if variable is None:
        return None
    variable = replace(variable, unit=variable.unit or ("K" if np.nanmedian(variable.values) > 150 else "°C"))
    _check_unit(table, variable, _CELSIUS, "°C, °F or K")
    scale, shift = _CELSIUS[unit_key(variable.unit)]
    values = variable.values * scale + shift
    table.refuse(
        (values < _AIR_CELSIUS[0]) | (values > _AIR_CELSIUS[1]),
        variable.column,
        f"is no air temperature in {variable.unit}. Write the right unit in the header, such as `temperature (°F)`.",
    )
    return replace(variable, values=values)


def wind_speeds(table: Table, source: Source) -> list[Variable]:
    """Each speed, also from its eastward and northward components, still in its own unit."""
    speeds = [
        replace(
            speed,
            unit=speed.unit or ("m/s" if source.is_metric else ""),
            height_m=speed.height_m or source.wind_height_m,
        )
        for speed in _columns(table, _SPEED, METRES_PER_SECOND)
    ]
    northward = {v.height_m: v for v in _columns(table, _COMPONENT.format("v"), METRES_PER_SECOND)}
    for u in _columns(table, _COMPONENT.format("u"), METRES_PER_SECOND):
        if v := northward.get(u.height_m):
            both = f"{u.header} and {v.header}"
            speeds.append(replace(u, header=both, unit=u.unit or "m/s", values=np.hypot(u.values, v.values)))
    return speeds


def in_metres_per_second(table: Table, speed: Variable) -> Floats:
    _check_unit(table, speed, METRES_PER_SECOND, "m/s, km/h, mph or knots")
    values = speed.values * METRES_PER_SECOND[unit_key(speed.unit)]
    table.refuse(values < 0, speed.column, "is negative. If it marks a missing value, leave the cell empty.")
    table.refuse(values > _FASTEST_WIND, speed.column, f"is too fast for a wind in {speed.unit}. Check the unit.")
    return values
