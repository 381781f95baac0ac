"""`twin import solar`. pvlib takes a second to load, so nothing else imports this module."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pvlib

from twin.arrays import Floats
from twin.case.case import Location
from twin.importing.hourly import Imported, Reading
from twin.importing.output import Files
from twin.importing.weather import variables
from twin.importing.weather.reading import Weather, WeatherOptions, check_losses, check_range, import_weather
from twin.importing.weather.sources import Timing
from twin.importing.weather.sunlight import ALBEDO, Sky, file_plane, read_sky
from twin.tables.stamps import DateOrder

# The figures of PVWatts for a standard module on an open rack.
_POWER_PER_KELVIN = -0.0037
_INVERTER_EFFICIENCY = 0.96
_GROUND_COVER = 0.4
_TRACKER_TURN = 45
_RACK = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
_USUAL_CELSIUS, _USUAL_WIND = 20, 1
_STEEPEST_USUAL_TILT = 35
"""Steeper rows gain little at any latitude, and shade each other."""


@dataclass(frozen=True)
class _Array:
    tilt: float | None
    azimuth: float | None
    tracking: bool
    dc_ac_ratio: float
    losses: float


def import_solar(
    files: Files,
    out: Path | str | None = None,
    *,
    site: str,
    tilt: float | None = None,
    azimuth: float | None = None,
    tracking: bool = False,
    dc_ac_ratio: float = 1.3,
    losses: float = 0.14,
    latitude: float | None = None,
    longitude: float | None = None,
    years: Sequence[int] = (),
    timezone: str | None = None,
    dates: DateOrder | None = None,
    times: Timing | None = None,
    sheet: str | None = None,
) -> Imported:
    """Turn irradiance into hourly output for each kW of AC capacity, and add the site's column to the file `out`.

    `tilt` is in degrees from level and `azimuth` clockwise from north. With `tracking` they are those of the axis.
    `losses` is the share of DC power that is lost. `latitude` and `longitude` place a file that names no place.
    `times` may also be `instant`. The rest is as in `import_generation`.
    """
    check_range("--tilt", tilt, 0, 90, "degrees from level")
    check_range("--azimuth", azimuth, 0, 360, "degrees clockwise from north, so 180 for south")
    check_range("--dc-ac-ratio", dc_ac_ratio, 0.5, 3, "the modules' kW for each kW of the inverters")
    check_losses(losses)
    array = _Array(tilt, azimuth, tracking, dc_ac_ratio, losses)
    request = WeatherOptions(years, timezone, dates, times, sheet, latitude, longitude)
    return import_weather(files, out, site, request, lambda weather: _output(weather, array))


def _output(weather: Weather, array: _Array) -> Reading:
    sky, intervals, used = read_sky(weather)
    tilt, azimuth = _orientation(weather, weather.located(), array, sky)
    beam, diffuse = sky.on_plane(tilt, azimuth)
    absorbed = beam * pvlib.iam.physical(pvlib.irradiance.aoi(tilt, azimuth, sky.zenith, sky.azimuth)) + diffuse
    cell = pvlib.temperature.sapm_cell(beam + diffuse, _air(weather), _breeze(weather), **_RACK)
    dc = pvlib.pvsystem.pvwatts_dc(absorbed, cell, array.dc_ac_ratio, _POWER_PER_KELVIN) * (1 - array.losses)
    ac = pvlib.inverter.pvwatts(np.nan_to_num(dc), 1 / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY)
    weather.assumptions.extend(
        [
            f"{array.dc_ac_ratio:g} kW of modules for each kW of inverters, {_INVERTER_EFFICIENCY:.0%} efficient.",
            f"Losses of {array.losses * 100:g}% of the DC power stand for soiling, shade, wiring and outages.",
            f"One-sided modules on open racks, which lose {-_POWER_PER_KELVIN:.2%} a kelvin; the Perez sky; "
            f"ground that reflects {ALBEDO:.0%}; no snow and no ageing.",
        ]
    )
    is_missing = np.isnan(sky.ghi + sky.dni + sky.dhi)
    return weather.reading(np.where(is_missing, np.nan, ac), intervals, used, "kW for each kW of AC capacity")


def _orientation(weather: Weather, place: Location, array: _Array, sky: Sky) -> tuple[Floats | float, Floats | float]:
    """The modules' tilt and azimuth. By default they face the equator, or as the file's own plane does."""
    equator = 180.0 if place.latitude >= 0 else 0.0
    usual = (0, equator) if array.tracking else file_plane(weather)
    usual = usual or (round(min(abs(place.latitude), _STEEPEST_USUAL_TILT)), equator)
    tilt, azimuth = usual[0] if array.tilt is None else array.tilt, usual[1] if array.azimuth is None else array.azimuth
    where = f"At latitude {place.latitude:g}, longitude {place.longitude:g}"
    if tilt > 10 and abs(place.latitude) > 15 and np.cos(np.radians(azimuth - equator)) < -0.5:
        weather.notices.append(f"An azimuth of {azimuth:g}° faces away from the equator: 0 is north, and 180 south.")
    if not array.tracking:
        weather.assumptions.append(f"{where}: fixed modules, tilted {tilt:g}°, facing {azimuth:g}° from north.")
        return tilt, azimuth
    weather.assumptions.append(
        f"{where}: one-axis trackers, the axis tilted {tilt:g}° towards {azimuth:g}° from north. They turn up to "
        f"{_TRACKER_TURN}°, cover {_GROUND_COVER:.0%} of the ground, and backtrack."
    )
    turned = pvlib.tracking.singleaxis(
        sky.zenith, sky.azimuth, axis_tilt=tilt, axis_azimuth=azimuth, max_angle=_TRACKER_TURN, gcr=_GROUND_COVER
    )
    return np.nan_to_num(turned["surface_tilt"], nan=tilt), np.nan_to_num(turned["surface_azimuth"], nan=azimuth)


def _air(weather: Weather) -> Floats | float:
    air = variables.temperature(weather.table)
    if air is None:
        weather.assumptions.append(f"The file has no temperature, so the air is taken to be at {_USUAL_CELSIUS} °C.")
        return _USUAL_CELSIUS
    mean = float(np.nanmean(air.values))
    if lacking := int(np.isnan(air.values).sum()):
        weather.notices.append(f"{weather.table.label}: {lacking:,} rows lack a temperature, and take {mean:.0f} °C.")
    return np.nan_to_num(air.values, nan=mean)


def _breeze(weather: Weather) -> Floats | float:
    """The wind that cools the modules, from near the ground."""
    for speed in variables.wind_speeds(weather.table, weather.source):
        if speed.unit and (speed.height_m or 10) <= 10:
            return np.nan_to_num(variables.in_metres_per_second(weather.table, speed), nan=_USUAL_WIND)
    weather.assumptions.append(f"The file has no wind near the ground, so {_USUAL_WIND} m/s cools the modules.")
    return _USUAL_WIND
