"""The sun and the light in each row of a weather file, checked against each other."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pvlib import atmosphere, irradiance, solarposition
from scipy.optimize import minimize_scalar

from twin.arrays import Floats
from twin.case.case import Location
from twin.errors import InputError
from twin.importing.intervals import Intervals
from twin.importing.publishers import ANYONE
from twin.importing.units import JOULES_PER_M2, unit_key
from twin.importing.weather.reading import Weather
from twin.importing.weather.sources import SCAN_DELAY, fact
from twin.importing.weather.variables import Variable, in_watts, is_instant, light
from twin.inputs.faults import listing, quoted
from twin.inputs.zones import HOUR, as_index
from twin.tables.stamps import DAY_SECONDS

ALBEDO = 0.2
"""The share of light that grass and bare soil reflect, as in PVWatts."""
_BRIGHTEST = 1800
"""The highest credible irradiance, in W/m². A cloud's edge can lift it well above the solar constant for minutes."""
_DARKEST = -20
"""The lowest credible irradiance, in W/m². A pyranometer reads slightly below zero at night."""
_DULLEST_DAY, _DULLEST_MONTH = 0.02, 0.1
"""The least share of the light above the air that reaches the ground."""
_LOWEST_SUN = np.cos(np.radians(87))
"""The cosine of the zenith angle beyond which dividing by the sun's height turns small errors into a strong beam."""
_NOON_MINUTES = (20, 45)
"""How far from solar noon a season's daylight may centre before a notice, and before a refusal. Clouds and hills move
it by a quarter of an hour at most, and a wrong clock by an hour or more."""
_SEASON_DAYS = 14
"""With fewer days than this in a season the clouds do not even out, so `_NOON_MINUTES` are doubled."""
_DELAY_MINUTES = (5, 55)
"""The delays that a closure test may correct. A smaller one is within its error, and a whole hour is a wrong clock."""
_CLOSURE_ROWS = (24, 3000)
"""The fewest sunny rows that make a closure test, and the most that it needs."""
_CLOSURE_GAIN = 0.8
"""A delay must cut the misfit to this share. Light that agrees at no time says nothing about the time."""
_SUNNY = 100
"""The least direct light, in W/m², of a row in a closure test.

Under clouds, the sun's height leaves no trace in the three components.
"""
_HALVINGS = 16
"""The steps of the bisection in `_from_plane`. They narrow 1,400 W/m² down to 0.02."""


@dataclass(frozen=True)
class Sky:
    """For each row: the sun's `zenith` and `azimuth`, its light above the air, and that at the ground in W/m²."""

    day_of_year: Floats
    zenith: Floats
    azimuth: Floats
    extraterrestrial: Floats
    ghi: Floats
    dni: Floats
    dhi: Floats

    @property
    def sun_height(self) -> Floats:
        return np.maximum(np.cos(np.radians(self.zenith)), 0)

    def on_plane(self, tilt: Floats | float, azimuth: Floats | float) -> tuple[Floats, Floats]:
        """The beam and the diffuse light on a plane, by the Perez model."""
        parts = irradiance.get_total_irradiance(
            *(tilt, azimuth, self.zenith, self.azimuth, self.dni, self.ghi, self.dhi, self.extraterrestrial),
            airmass=atmosphere.get_relative_airmass(np.minimum(self.zenith, 90)),
            albedo=ALBEDO,
            model="perez",
        )
        return parts["poa_direct"], np.nan_to_num(parts["poa_sky_diffuse"]) + parts["poa_ground_diffuse"]

    def split(self, ghi: Floats) -> "Sky":
        """With `ghi` divided into beam and diffuse by the Erbs model."""
        parts = irradiance.erbs(ghi, self.zenith, self.day_of_year)
        return replace(self, ghi=ghi, dni=parts["dni"], dhi=parts["dhi"])


def read_sky(weather: Weather) -> tuple[Sky, Intervals, list[Variable]]:
    """The sky in each row, where the rows lie in time, and the columns that were used."""
    found = _usable(weather, light(weather.table))
    main, place = next(iter(found.values())), weather.located()
    stated_hours = fact(weather.table, SCAN_DELAY)
    usual = "instant" if is_instant(main) else weather.source.sun
    timings = weather.timings(main.values, usual, (stated_hours or 0) * HOUR)
    watts = {kind: _watts(weather, variable, timings[0]) for kind, variable in found.items()}
    if "plane_beam" in watts:
        plane = watts["plane_beam"] + watts["plane_diffuse"] + watts.get("plane_reflected", 0)
        watts = {"plane": plane} if file_plane(weather) else {"ghi": plane, "dhi": watts["plane_diffuse"]}
    elif "plane" in watts and not file_plane(weather):
        watts = {"ghi": watts["plane"]}
    main_watts = next(iter(watts.values()))
    intervals = _centred_on_noon(place, timings, main_watts)
    if stated_hours is not None and usual == "instant" and weather.stated_timing in (None, "instant"):
        intervals = replace(intervals, reading=f"{intervals.reading}; the stated time offset is {stated_hours:g} h")
    elif weather.stated_timing is None and weather.source.publisher is not ANYONE and len(watts) == 3:
        intervals = _by_closure(place, intervals, watts)
    _check_noon(weather, place, intervals, main_watts)
    sky = _with_light(weather, _sun(place, _centres(intervals)), watts)
    _check_clearness(weather, sky, main, intervals)
    return sky, intervals, list(found.values())


def file_plane(weather: Weather) -> tuple[float, float] | None:
    """The tilt and the compass azimuth of the plane that PVGIS gives light for, unless it is level."""
    if "slope" not in weather.table.preamble.lower():
        return None
    slope, azimuth = fact(weather.table, "slope"), fact(weather.table, "azimuth")
    if slope is None or azimuth is None or not 0 <= slope <= 90:
        raise InputError(
            f"{weather.table.label}: gives the light on a moving plane. Download it with a fixed slope of 0."
        )
    return (slope, (azimuth + 180) % 360) if slope else None


def _usable(weather: Weather, found: dict[str, Variable]) -> dict[str, Variable]:
    """The best set of columns that gives the whole light."""
    for kinds in (
        *(("ghi", "dni", "dhi"), ("ghi", "dhi"), ("ghi", "bhi"), ("ghi", "dni"), ("dhi", "dni"), ("dhi", "bhi")),
        *(("ghi",), ("plane_beam", "plane_diffuse", "plane_reflected"), ("plane",)),
    ):
        if found.keys() >= set(kinds):
            return {kind: found[kind] for kind in kinds}
    raise InputError(
        f"{weather.table.label}: has no usable column of irradiance among {listing(weather.table.header, 20)}. "
        "Download the global horizontal irradiance: GHI, shortwave_radiation, ALLSKY_SFC_SW_DWN or ssrd."
    )


def _watts(weather: Weather, variable: Variable, intervals: Intervals) -> Floats:
    watts = in_watts(variable, intervals.length)
    if unit_key(variable.unit) in JOULES_PER_M2 and (since_midnight := _unaccumulated(watts, intervals)) is not None:
        weather.assumptions.append(f"{quoted(variable.header)} adds up from midnight UTC, as in ERA5-Land.")
        watts = since_midnight
    advice = f"Write the right unit in the header, such as `{variable.header.partition(' (')[0]} (J/m2)`."
    weather.table.refuse(watts > _BRIGHTEST, variable.column, f"is more than sunlight in {variable.unit}. {advice}")
    weather.table.refuse(watts < _DARKEST, variable.column, "is negative. If it is missing, leave the cell empty.")
    return np.maximum(watts, 0)


def _unaccumulated(watts: Floats, intervals: Intervals) -> Floats | None:
    """Each hour's own share, if the values never fall within a day of UTC."""
    order = np.argsort(intervals.start)
    start, steps = intervals.start[order], np.diff(watts[order], prepend=np.nan)
    is_first = start % DAY_SECONDS == 0
    steps = np.where(is_first, watts[order], np.where(np.diff(start, prepend=np.nan) == HOUR, steps, np.nan))
    most = np.nanmax(watts)
    if len(steps) < 24 or (steps < -most / 1000).any() or not most > 2 * np.nanmax(steps, initial=0):
        return None
    return steps[np.argsort(order)]


def _centres(intervals: Intervals) -> Floats:
    return np.nan_to_num(intervals.start + intervals.length / 2)


def _minutes_late(place: Location, intervals: Intervals, watts: Floats) -> pd.DataFrame:
    """By season, how long after solar noon the daylight centres, and the limits' scale.

    The light is weighted by its square root, so that clouds matter less.
    """
    seconds = _centres(intervals)
    time = as_index(seconds)
    minutes = seconds / 60 + 4 * place.longitude + solarposition.equation_of_time_spencer71(time.day_of_year.to_numpy())
    weight, angle = np.sqrt(np.nan_to_num(watts)), 2 * np.pi * (minutes / 1440 - 0.5)
    sums = pd.DataFrame({"x": weight * np.cos(angle), "y": weight * np.sin(angle), "weight": weight})
    sums = sums.assign(days=intervals.length / DAY_SECONDS).groupby(time.month.to_numpy() % 12 // 3).sum()
    has_nights = np.hypot(sums.x, sums.y) > 0.2 * sums.weight
    sums = sums[has_nights & (sums.days >= min(_SEASON_DAYS, max(sums.days.max(), 0.99)))]
    return pd.DataFrame({"late": np.arctan2(sums.y, sums.x) * 720 / np.pi, "scale": 1 + (sums.days < _SEASON_DAYS)})


def _off_noon(place: Location, intervals: Intervals, watts: Floats) -> float:
    late = _minutes_late(place, intervals, watts)["late"]
    return abs(late.mean()) if len(late) else 0


def _centred_on_noon(place: Location, timings: list[Intervals], watts: Floats) -> Intervals:
    """The timing under which the daylight centres best on solar noon."""
    best = min(timings, key=lambda intervals: _off_noon(place, intervals, watts))
    return replace(best, reading=f"{best.reading}, which fits the sun best") if len(timings) > 1 else best


def _by_closure(place: Location, intervals: Intervals, watts: dict[str, Floats]) -> Intervals:
    """`intervals`, moved to the time at which the light passes the closure test: ghi = dhi + dni * cos(zenith).

    Many EPW files hold instants where the format asks for the mean of the hour before.
    """
    level_beam, dni = watts["ghi"] - watts["dhi"], watts["dni"]
    rows = np.flatnonzero((dni > _SUNNY) & ~np.isnan(level_beam + intervals.start))
    if len(rows) < _CLOSURE_ROWS[0]:
        return intervals
    rows = rows[:: 1 + len(rows) // _CLOSURE_ROWS[1]]

    def misfit(minutes: float) -> float:
        sun = _sun(place, _centres(intervals)[rows] + 60 * minutes)
        return float(np.abs(level_beam[rows] - dni[rows] * sun.sun_height).mean())

    minutes = round(minimize_scalar(misfit, bounds=(-90, 90), method="bounded", options={"xatol": 0.2}).x)
    if not _DELAY_MINUTES[0] <= abs(minutes) <= _DELAY_MINUTES[1] or misfit(minutes) > _CLOSURE_GAIN * misfit(0):
        return intervals
    words = f"moved {abs(minutes)} minutes {'later' if minutes > 0 else 'earlier'}"
    reading = f"{intervals.reading}; times are {words}, to where the global, direct and diffuse light agree"
    moved = replace(intervals, start=intervals.start + 60 * minutes, delay=60 * minutes, reading=reading)
    # Direct light that was itself computed at a wrong time agrees there, but moves the daylight away from noon.
    allowed = max(_NOON_MINUTES[0], _off_noon(place, intervals, watts["ghi"]))
    return moved if _off_noon(place, moved, watts["ghi"]) <= allowed else intervals


def _check_noon(weather: Weather, place: Location, intervals: Intervals, watts: Floats) -> None:
    fit = _minutes_late(place, intervals, watts)
    if len(fit) and (excess := (fit["late"].abs() / fit["scale"]).to_numpy()).max() > _NOON_MINUTES[0]:
        late = fit["late"].to_numpy()[excess.argmax()]
        problem = (
            f"{weather.table.label}: its daylight centres up to {abs(late):.0f} minutes "
            f"{'after' if late > 0 else 'before'} solar noon at longitude {place.longitude:g}, with times read as "
            f"{intervals.reading}. Check the longitude's sign, --timezone and --times. A header such as "
            "`time (UTC-06:00)` overrules the publisher's clock."
        )
        if excess.max() > _NOON_MINUTES[1]:
            raise InputError(problem)
        weather.notices.append(problem)


def _sun(place: Location, seconds: Floats) -> Sky:
    time = as_index(seconds)
    position = solarposition.ephemeris(time, place.latitude, place.longitude)
    day, dark = time.day_of_year.to_numpy(np.float64), np.zeros(len(time))
    zenith, azimuth = (position[name].to_numpy() for name in ("apparent_zenith", "azimuth"))
    return Sky(day, zenith, azimuth, irradiance.get_extra_radiation(day), dark, dark, dark)


def _with_light(weather: Weather, sky: Sky, watts: dict[str, Floats]) -> Sky:
    """The global, direct and diffuse light, from those that the file has."""
    if "plane" in watts and (plane := file_plane(weather)):
        weather.assumptions.append(
            f"The file gives light on a plane tilted {plane[0]:g}°. The Erbs model finds the sky that gives it."
        )
        return _from_plane(sky, watts["plane"], *plane)
    if watts.keys() == {"ghi"}:
        weather.assumptions.append(
            "The file has only global irradiance, which the Erbs model splits into beam and diffuse."
        )
        return sky.split(watts["ghi"])
    height = sky.sun_height
    if "dni" in watts:
        dni = watts["dni"] * (height > 0)
    else:
        level_beam = watts["bhi"] if "bhi" in watts else watts["ghi"] - watts["dhi"]
        dni = np.clip(level_beam / np.maximum(height, _LOWEST_SUN), 0, sky.extraterrestrial) * (height > _LOWEST_SUN)
    ghi = watts["ghi"] if "ghi" in watts else watts["dhi"] + watts.get("bhi", dni * height)
    dhi = watts["dhi"] if watts.keys() >= {"dni", "dhi"} else np.maximum(ghi - dni * height, 0)
    return replace(sky, ghi=ghi, dni=dni, dhi=dhi)


def _from_plane(sky: Sky, on_plane: Floats, tilt: float, azimuth: float) -> Sky:
    """Search all rows at once for the global light that puts `on_plane` on the plane."""
    low, high = np.zeros(len(on_plane)), sky.extraterrestrial * np.maximum(sky.sun_height, _LOWEST_SUN)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_bright = np.add(*sky.split(middle).on_plane(tilt, azimuth)) > on_plane
        low, high = np.where(too_bright, low, middle), np.where(too_bright, middle, high)
    return sky.split(np.where(on_plane > 0, low, on_plane))


def _check_clearness(weather: Weather, sky: Sky, main: Variable, intervals: Intervals) -> None:
    """Check the light against that above the air. A wrong unit shows in the total, even if each value is possible."""
    known = ~np.isnan(sky.ghi)
    above, days = (sky.extraterrestrial * sky.sun_height)[known], intervals.length[known].sum() / DAY_SECONDS
    if days < 1 or above.mean() < 50:  # The file is too short to judge, or lies in the polar night.
        return
    share = sky.ghi[known].sum() / above.sum()
    if not (_DULLEST_MONTH if days >= 30 else _DULLEST_DAY) <= share <= 1:
        raise InputError(
            f"{weather.table.label}: read in {main.unit}, {quoted(main.header)} is {share:.2%} of the sunlight above "
            "the air, where real weather has 30 to 80%. Write the right unit in the header, and check the latitude."
        )
