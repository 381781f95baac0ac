"""`twin import wind`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.importing.hourly import Imported, Reading
from twin.importing.output import Files
from twin.importing.units import METRES_PER_SECOND, unit_key
from twin.importing.weather.air import air_density
from twin.importing.weather.reading import Weather, WeatherOptions, check_losses, check_range, import_weather
from twin.importing.weather.sources import Timing
from twin.importing.weather.turbine import STANDARD_AIR, PowerCurve, generic_curve, read_curve
from twin.importing.weather.variables import Variable, in_metres_per_second, wind_speeds
from twin.inputs.faults import listing, quoted
from twin.inputs.zones import HOUR
from twin.tables.stamps import DAY_SECONDS, DateOrder

_USUAL_SHEAR = 1 / 7
"""The power law's exponent over open land, in neutral air."""
_SHEAR_RANGE = (-0.1, 0.6)
"""The range of credible shear exponents. One beyond it comes from a near calm at one height."""
_STORM = 35
"""No site for turbines has more than this many m/s for one hour in a hundred. Such speeds are in km/h or mph."""
_USUAL_MEAN = (3, 12)
"""The usual range of mean speeds at the hub, in m/s. A mean outside it suggests a wrong unit."""
_STEADIEST_HOURS = (6, 72)
"""No real wind keeps exactly one speed through a whole file of the first length, or for the second in any file."""


@dataclass(frozen=True)
class _Farm:
    curve: PowerCurve
    hub_height: float
    losses: float
    air_density: float | None


def import_wind(
    files: Files,
    out: Path | str | None = None,
    *,
    site: str,
    power_curve: Path | str | None = None,
    hub_height: float = 100,
    losses: float = 0.15,
    air_density: float | None = None,
    measured_at: float | None = None,
    unit: str | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    years: Sequence[int] = (),
    timezone: str | None = None,
    dates: DateOrder | None = None,
    times: Timing | None = None,
    sheet: str | None = None,
) -> Imported:
    """Turn wind speeds into hourly output, as a share of the power curve's top, and add the site's column to `out`.

    `power_curve` is a table of speeds and power; without it, the turbine is a generic one. Heights are in metres, and
    `air_density` in kg/m³; without it, the file's pressure and temperature give it, or else its elevation. `losses` is
    a share of the output. `measured_at` and `unit` (`m/s`, `km/h`, `mph` or `kn`) serve speeds whose header gives no
    height or no unit. The rest is as in `import_solar`.
    """
    check_range("--hub-height", hub_height, 10, 300, "metres")
    check_range("--measured-at", measured_at, 1, 300, "metres")
    check_range("--air-density", air_density, 0.6, 1.5, "kg/m³")
    check_losses(losses)
    if unit is not None and unit_key(unit) not in METRES_PER_SECOND:
        raise InputError(f"--unit: {quoted(unit)} is unknown. Give m/s, km/h, mph or kn.")
    curve = generic_curve() if power_curve is None else read_curve(Path(power_curve))
    farm = _Farm(curve, hub_height, losses, air_density)

    def model(weather: Weather) -> Reading:
        return _output(weather, farm, _nearest_speeds(weather, hub_height, measured_at, unit))

    return import_weather(
        files, out, site, WeatherOptions(years, timezone, dates, times, sheet, latitude, longitude), model
    )


def _output(weather: Weather, farm: _Farm, speeds: list[Variable]) -> Reading:
    at_hub = _at_hub(weather, speeds, farm.hub_height)
    intervals = weather.timings(at_hub, weather.source.wind)[0]
    if intervals.length.sum() >= 30 * DAY_SECONDS:
        _check_climate(weather, speeds[0], at_hub)
    _check_placeholder(weather, speeds[0], intervals.length)
    given = (farm.air_density, "as given") if farm.air_density else None
    density, origin = given or air_density(weather, farm.hub_height, ~np.isnan(at_hub))
    # IEC 61400-12-1: thinner air acts as a slower wind. The turbine still stops at its cut-out speed.
    felt = np.minimum(at_hub * (density / STANDARD_AIR) ** (1 / 3), farm.curve.speeds[-1])
    output = np.where(at_hub > farm.curve.speeds[-1], 0, farm.curve.at(felt)) * (1 - farm.losses)
    weather.assumptions.extend(
        [
            f"Output follows {farm.curve.name}, at an air density of {np.mean(density):.4g} kg/m³ {origin}.",
            f"Losses of {farm.losses * 100:g}% stand for wakes, wiring and outages.",
        ]
    )
    return weather.reading(output, intervals, speeds, "share of the power curve's top")


def _nearest_speeds(weather: Weather, hub: float, measured_at: float | None, unit: str | None) -> list[Variable]:
    """The speed in m/s at the hub, or else those at the two heights around or nearest to it, nearest first."""
    table, found = weather.table, wind_speeds(weather.table, weather.source)
    if not found:
        raise InputError(
            f"{table.label}: has no usable column of wind speeds among {listing(table.header, 20)}. Download one near "
            "the hub's height, such as wind_speed_100m, WS50M, or u100 with v100."
        )
    placed = [replace(speed, height_m=speed.height_m or measured_at) for speed in reversed(found)]
    by_height = {speed.height_m: speed for speed in placed if speed.height_m}
    if not by_height:
        raise InputError(f"{table.label}: {quoted(found[0].header)} states no height. Give --measured-at, in metres.")
    if measured_at is not None and measured_at not in by_height:
        raise InputError(
            f"{table.label}: its wind is not at {measured_at:g} m, as its header says. Leave out --measured-at."
        )
    nearest, *others = sorted(by_height, key=lambda height: abs(np.log(height / hub)))
    across = [height for height in others if (height - hub) * (nearest - hub) < 0]
    heights = [nearest] if nearest == hub else [nearest, *(across or others)[:1]]
    return [_converted(weather, by_height[height], unit) for height in heights]


def _converted(weather: Weather, speed: Variable, given: str | None) -> Variable:
    label = f"{weather.table.label}: {quoted(speed.header)}"
    if not speed.unit and given is None:
        raise InputError(f"{label} states no unit. Give --unit m/s, km/h, mph or kn.")
    speed = replace(speed, unit=speed.unit or str(given))
    values = in_metres_per_second(weather.table, speed)
    if given and METRES_PER_SECOND[unit_key(given)] != METRES_PER_SECOND[unit_key(speed.unit)]:
        raise InputError(f"{label} is in {speed.unit}, not in {given}. Leave out --unit, or correct the header.")
    return replace(speed, values=values)


def _at_hub(weather: Weather, speeds: list[Variable], hub: float) -> Floats:
    """By the power law: speed grows with height to the power of the shear, which two heights give for each row."""
    heights = [float(speed.height_m or hub) for speed in speeds]
    shear: Floats | float = _USUAL_SHEAR
    how = f"from that at {heights[0]:g} m, by the power law with an exponent of 1/7"
    if len(speeds) == 2:
        with np.errstate(divide="ignore", invalid="ignore"):
            measured = np.log(speeds[0].values / speeds[1].values) / np.log(heights[0] / heights[1])
        shear = np.clip(np.where(np.isfinite(measured), measured, _USUAL_SHEAR), *_SHEAR_RANGE)
        how = f"by the power law through the speeds at {min(heights):g} and {max(heights):g} m in each row"
    if heights[0] == hub:
        how = "as the file gives it"
    elif hub > 3 * max(heights):
        weather.notices.append(
            f"{weather.table.label}: wind at {max(heights):g} m says little about {hub:g} m, and the output may be "
            "off by half. Download speeds near the hub's height."
        )
    weather.assumptions.append(f"The wind at the hub, {hub:g} m up, is {how}.")
    return speeds[0].values * (hub / heights[0]) ** shear


def _check_placeholder(weather: Weather, speed: Variable, seconds: Floats) -> None:
    """Files made for the sun or for buildings may hold one speed where no wind was measured."""
    rows = np.flatnonzero(~np.isnan(speed.values))
    run = np.cumsum(np.diff(speed.values[rows], prepend=speed.values[rows[:1]]) != 0)
    hours = np.bincount(run, seconds[rows], minlength=1) / HOUR
    if hours.max() >= _STEADIEST_HOURS[len(hours) > 1]:
        first = rows[run == hours.argmax()][0]
        weather.notices.append(
            f"{weather.table.where(first)}: {quoted(speed.header)} is constant at {speed.values[first]:.3g} m/s for "
            f"{hours.max():,.0f} hours. That looks like a placeholder, not weather. Download real wind speeds."
        )


def _check_climate(weather: Weather, speed: Variable, at_hub: Floats) -> None:
    """Check the speeds against real climates. A wrong unit shows over a month, even if each value is possible."""
    read_as = f"{weather.table.label}: read in {speed.unit}, {quoted(speed.header)}"
    if (storm := np.nanquantile(speed.values, 0.99)) > _STORM:
        raise InputError(
            f"{read_as} exceeds {storm:.0f} m/s in one hour of a hundred, which no real wind does. Correct the unit."
        )
    if not _USUAL_MEAN[0] <= (mean := np.nanmean(at_hub)) <= _USUAL_MEAN[1]:
        weather.notices.append(f"{read_as} gives an unusual mean of {mean:.1f} m/s at the hub. Check the unit.")
