"""The density of the air at a turbine's hub."""

import numpy as np

from twin.arrays import Flags, Floats
from twin.importing.weather import variables
from twin.importing.weather.reading import Weather
from twin.importing.weather.sources import elevation_m
from twin.importing.weather.turbine import STANDARD_AIR
from twin.inputs.faults import quoted

# These are the constants of the International Standard Atmosphere.
_GAS_CONSTANT_J_PER_KG_K = 287.05
_GRAVITY_M_PER_S2 = 9.80665
_LAPSE_K_PER_M = 0.0065
_SEA_LEVEL_PA, _SEA_LEVEL_K = 101_325, 288.15
_ZERO_CELSIUS_K = 273.15
_HIGHEST_USUAL_PRESSURE = 1.04
"""Pressures whose median is above this multiple of the standard one at the site's elevation are those at sea level."""


def air_density(weather: Weather, hub_m: float, has_wind: Flags) -> tuple[Floats | float, str]:
    """The density in kg/m³, and in words where it comes from.

    It is each row's, from pressure and temperature, or else the standard atmosphere's at the file's elevation.
    """
    table, elevation = weather.table, elevation_m(weather.table)
    pressure = _station_pressure(weather, hub_m, elevation)
    if pressure and (air := variables.temperature(table, hub_m)):
        kelvins = air.values + _ZERO_CELSIUS_K
        densities = _density(hub_m, pressure.values, pressure.height_m or 0, kelvins, air.height_m or 0)
        if (known := ~np.isnan(densities)).any():
            if lacking := int((has_wind & ~known).sum()):
                weather.notices.append(
                    f"{table.label}: {lacking:,} rows lack a pressure or a temperature, and take the mean air density."
                )
            origin = f"on average, from the pressure and temperature in {quoted(pressure.header)} and"
            return np.where(known, densities, densities[known].mean()), f"{origin} {quoted(air.header)}"
    if elevation is not None:
        height = elevation + hub_m
        density = _standard_pressure(height) / (_GAS_CONSTANT_J_PER_KG_K * (_SEA_LEVEL_K - _LAPSE_K_PER_M * height))
        return density, f"from the file's elevation of {elevation:,.0f} m, by the standard atmosphere"
    weather.notices.append(
        f"{table.label}: gives neither pressure and temperature nor an elevation, so the air's density is not known. "
        "That of sea level is used, which overstates the output of a high site. Give --air-density."
    )
    return STANDARD_AIR, "as at sea level"


def _station_pressure(weather: Weather, hub_m: float, elevation: float | None) -> variables.Variable | None:
    pressure = variables.pressure(weather.table, hub_m)
    if pressure is None or elevation is None:
        return pressure
    if np.nanmedian(pressure.values) <= _HIGHEST_USUAL_PRESSURE * _standard_pressure(elevation):
        return pressure
    weather.notices.append(
        f"{weather.table.label}: {quoted(pressure.header)} is too high for {elevation:,.0f} m. It seems to be the "
        "pressure at sea level, and is not used."
    )
    return None


def _standard_pressure(height_m: float) -> float:
    exponent = _GRAVITY_M_PER_S2 / (_GAS_CONSTANT_J_PER_KG_K * _LAPSE_K_PER_M)
    return float(_SEA_LEVEL_PA * (1 - _LAPSE_K_PER_M * height_m / _SEA_LEVEL_K) ** exponent)


def _density(hub_m: float, pascals: Floats, pascals_at_m: float, kelvins: Floats, kelvins_at_m: float) -> Floats:
    """The ideal gas law for dry air, after the lapse rate and the barometric formula carry both readings to the hub."""
    joules_per_kg = _GAS_CONSTANT_J_PER_KG_K * (kelvins - _LAPSE_K_PER_M * (hub_m - kelvins_at_m))
    return pascals * np.exp(-_GRAVITY_M_PER_S2 * (hub_m - pascals_at_m) / joules_per_kg) / joules_per_kg
