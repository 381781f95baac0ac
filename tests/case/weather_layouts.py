"""Synthetic weather in each publisher's layout. The sun's course is a textbook's, so it shares nothing with pvlib."""

import json

import numpy as np
import pandas as pd

from tests.case.layouts import HOUR, text

LATITUDE, LONGITUDE = 32.5, -100.5
STANDARD = "Etc/GMT+6"
SOLAR, WIND = {}, {}


def layout(*registries, **options):
    def register(writer):
        for registry in registries:
            registry[writer.__name__] = writer, options
        return writer

    return register


def hour_angle(time, longitude=LONGITUDE):
    utc = time.tz_convert("UTC")
    b = 2 * np.pi * (utc.day_of_year.to_numpy() - 81) / 364
    equation_of_time = 9.87 * np.sin(2 * b) - 7.53 * np.cos(b) - 1.5 * np.sin(b)
    return np.radians(((utc.hour * 60 + utc.minute).to_numpy() + 4 * longitude + equation_of_time) / 4 - 180)


def minutes_after_noon(hourly, longitude=LONGITUDE):
    """How long after solar noon the output of hours that are stamped at their start is centred."""
    return (
        np.angle((hourly.to_numpy() * np.exp(1j * hour_angle(hourly.index + HOUR / 2, longitude))).sum()) * 720 / np.pi
    )


def instants(time):
    """A clear sky, and a wind that swings once a day and grows with height to the power 0.2."""
    declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + time.tz_convert("UTC").day_of_year.to_numpy()) / 365)
    north, angle = np.radians(LATITUDE), hour_angle(time)
    height = np.maximum(np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(angle), 0)
    dni = 1353 * 0.7 ** (np.maximum(height, 1e-3) ** -0.678)
    at_100 = 8 + 3 * np.sin(angle)
    columns = {"ghi": dni * height + 0.1 * dni, "dni": dni, "dhi": 0.1 * dni, "air": 20 + 0 * dni}
    return pd.DataFrame(columns | {f"w{m}": at_100 * (m / 100) ** 0.2 for m in (2, 10, 50, 80, 100, 120)}, time).round(
        3
    )


def means(starts):
    return (sum(instants(starts + HOUR * (n + 0.5) / 6).set_axis(starts) for n in range(6)) / 6).round(3)


def span(first, days, zone=STANDARD, minutes=60):
    return pd.date_range(first, periods=days * 1440 // minutes, freq=f"{minutes}min", tz=zone)


def parts(time):
    return time.year, time.month, time.day, time.hour, time.minute


def nsrdb_of(time, offset):
    w = instants(time)
    above = [
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units,Wind Speed Units",
        f"NSRDB,1,-,{LATITUDE},{LONGITUDE},{offset},700,-6,w/m2,m/s",
    ]
    header = "Year,Month,Day,Hour,Minute,Clearsky GHI,DHI,DNI,GHI,Temperature,Wind Speed"
    return text(header, zip(*parts(time), 0 * w.ghi, w.dhi, w.dni, w.ghi, w.air, w.w2, strict=True), above=above)


@layout(SOLAR)
def nsrdb(first, days):
    return nsrdb_of(span(first, days, minutes=30), -6)


@layout(SOLAR)
def nsrdb_hourly_in_utc(first, days):
    return nsrdb_of(span(first, days, "UTC") + HOUR / 2, 0)


@layout(WIND)
def wind_toolkit(first, days):
    w = instants(time := span(first, days, "UTC", 15))
    above = [f"SiteID,7,Site Timezone,-6,Data Timezone,0,Longitude,{LONGITUDE},Latitude,{LATITUDE}"]
    header = "Year,Month,Day,Hour,Minute,wind direction at 80m (deg),wind speed at 80m (m/s),wind speed at 120m (m/s)"
    return text(header, zip(*parts(time), 0 * w.air, w.w80, w.w120, strict=True), above=above)


def open_meteo_of(header, rows, below=()):
    place = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"
    return text(
        header, rows, above=[place, f"{LATITUDE},{LONGITUDE},20.0,-18000,America/Chicago,GMT-5", ""], below=below
    )


@layout(SOLAR, WIND)
def open_meteo(first, days):
    """Its clock keeps one offset all year. Light is the mean of the hour before, and wind an instant."""
    w, sun = instants(time := span(first, days, "Etc/GMT+5")), means(time - HOUR)
    header = "time,temperature_2m (°F),wind_speed_10m (km/h),wind_speed_100m (km/h),shortwave_radiation (W/m²),"
    columns = (time.strftime("%FT%H:%M"), w.air * 1.8 + 32, w.w10 * 3.6, w.w100 * 3.6, sun.ghi, sun.ghi - sun.dhi)
    daily = ["", "time,temperature_2m_max (°F)", f"{time[0]:%F},70"]
    return open_meteo_of(header + "direct_radiation (W/m²)", zip(*columns, strict=True), daily)


@layout(SOLAR, WIND)
def open_meteo_instants_in_unix_time(first, days):
    w = instants(time := span(first, days))
    header = "time,windspeed_100m_era5 (mp/h),shortwave_radiation_instant (W/m²),diffuse_radiation_instant (W/m²)"
    return open_meteo_of(header, zip(time.as_unit("s").asi8, w.w100 / 0.44704, w.ghi, w.dhi, strict=True))


@layout(SOLAR, WIND)
def open_meteo_json(first, days):
    w, sun = instants(time := span(first, days)), means(time - HOUR)
    hourly = {"time": time.strftime("%FT%H:%M"), "wind_speed_100m": w.w100 / 0.514444, "shortwave_radiation": sun.ghi}
    place = {"latitude": LATITUDE, "longitude": LONGITUDE, "elevation": 20, "utc_offset_seconds": -21600}
    units = dict(zip(hourly, ("iso8601", "kn", "W/m²"), strict=True))
    return json.dumps(place | {"hourly_units": units, "hourly": {k: list(v) for k, v in hourly.items()}}).encode()


def nasa_power_of(time, clock, unit, scale):
    w = means(time)
    above = [
        "-BEGIN HEADER-",
        "NASA/POWER Source Native Resolution Hourly Data",
        f"Dates (month/day/year): {time[0]:%m/%d/%Y} through {time[-1]:%m/%d/%Y} {clock}",
        f"Location: Latitude  {LATITUDE}   Longitude {LONGITUDE}",
        f"ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance ({unit})",
        "WS50M     MERRA-2 Wind Speed at 50 Meters (m/s)",
        "-END HEADER-",
    ]
    rows = zip(*parts(time)[:4], w.ghi * scale, w.air, w.w10, w.w50, strict=True)
    return text("YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS10M,WS50M", rows, above=above)


@layout(SOLAR, WIND)
def nasa_power(first, days):
    return nasa_power_of(span(first, days, "Etc/GMT+7"), "in LST", "Wh/m^2", 1)


@layout(SOLAR, WIND)
def nasa_power_in_utc_and_megajoules(first, days):
    return nasa_power_of(span(first, days, "UTC"), "in UTC", "MJ/hr", 0.0036)


@layout(SOLAR)
def nasa_power_in_unstated_utc(first, days):
    return nasa_power_of(span(first, days, "UTC"), "", "Wh/m^2", 1)


@layout(SOLAR, WIND)
def nasa_power_json(first, days):
    w = means(time := span(first, days, "UTC")).set_axis(time.strftime("%Y%m%d%H"))
    values = {"ALLSKY_SFC_SW_DWN": w.ghi.to_dict(), "WS10M": w.w10.to_dict(), "WS50M": w.w50.to_dict()}
    document = {
        "geometry": {"coordinates": [LONGITUDE, LATITUDE, 20]},
        "properties": {"parameter": values},
        "header": {"time_standard": "UTC"},
        "parameters": {name: {"units": "m/s" if name[0] == "W" else "Wh/m^2"} for name in values},
    }
    return json.dumps(document).encode()


PVGIS_PLACE = [f"Latitude (decimal degrees):\t{LATITUDE}", f"Longitude (decimal degrees):\t{LONGITUDE}"]


@layout(SOLAR)
def pvgis_level(first, days):
    w = instants(time := span(first, days, "UTC") + HOUR / 6)
    rows = zip(time.strftime("%Y%m%d:%H%M"), w.ghi - w.dhi, w.dhi, 0 * w.air, 0 * w.air, w.air, w.w10, strict=True)
    above = [*PVGIS_PLACE, "Radiation database:\tPVGIS-NSRDB", "", "Slope: 0 deg. ", "Azimuth: 0 deg. "]
    return text("time,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m", rows, above=above, below=["", "T2m: 2-m air temperature"])


@layout(SOLAR)
def pvgis_json(first, days):
    w = instants(time := span(first, days, "UTC") + HOUR / 2)
    rows = [{"time": f"{t:%Y%m%d:%H%M}", "G(i)": ghi, "H_sun": 0, "Int": 0} for t, ghi in zip(time, w.ghi, strict=True)]
    inputs = {
        "location": {"latitude": LATITUDE, "longitude": LONGITUDE},
        "mounting_system": {"fixed": {"slope": {"value": 0}, "azimuth": {"value": 0}}},
    }
    return json.dumps({"inputs": inputs, "outputs": {"hourly": rows}, "meta": {"inputs": {}}}).encode()


def pvgis_typical_year():
    time = span("2019-01-01", 365, "UTC")
    w = instants(time + HOUR / 2)
    stamps = (2005 + time.month * 5 % 13).astype(str) + time.strftime("%m%d:%H%M")
    above = [*PVGIS_PLACE, "Irradiance Time Offset (h): 0.5", "month,year", *(f"{n},2010" for n in range(1, 13))]
    return text("time(UTC),T2m,G(h),Gb(n),Gd(h)", zip(stamps, w.air, w.ghi, w.dni, w.dhi, strict=True), above=above)


def epw_of(time, w, place, comment=""):
    """`time` holds the start of each hour."""
    rows = (
        (t.year, t.month, t.day, t.hour + 1, 60, "?", air, *[0] * 6, ghi, dni, dhi, *[0] * 5, wind, *[0] * 13)
        for t, air, ghi, dni, dhi, wind in zip(time, w.air, w.ghi, w.dni, w.dhi, w.w10, strict=True)
    )
    above = [f"LOCATION,Town,TX,USA,synthetic,0,{place},700", "DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0"]
    above += ["GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,", f"COMMENTS 2,{comment}"]
    return text("DATA PERIODS,1,1,Data,Sunday,1/1,12/31", rows, above=above)


@layout(SOLAR)
def epw(first, days):
    return epw_of(time := span(first, days), means(time), f"{LATITUDE},{LONGITUDE},-6.0")


@layout(SOLAR)
def epw_from_pvgis_in_utc(first, days):
    time = span(first, days, "UTC")
    return epw_of(time, means(time), f"{LATITUDE},{LONGITUDE},-6.0", "Irradiance Time Offset (h):-0.5")


def tmy3():
    """Each month is of another year, and February of a leap year."""
    w = means(time := span("2019-01-01", 365))
    dates = time.strftime("%m/%d/") + (1986 + time.month * 5 % 13).astype(str)
    rows = zip(dates, (f"{hour + 1:02}:00" for hour in time.hour), w.ghi, w.ghi, w.dni, w.dhi, w.w10, strict=True)
    header = "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),Wspd (m/s)"
    return text(header, rows, above=[f'700000,"TOWN, EAST",TX,-6.0,{LATITUDE},{LONGITUDE},700'])


def srw(time, year=2012):
    w = means(time)
    above = [f"7,city??,TX,country??,{year},lat??,lon??,Not Available,1,8760", "Synthetic"]
    above += ["Temperature,Pressure,Speed,Direction,Speed", "C,atm,m/s,Degrees,m/s"]
    return text("100,100,80,80,120", zip(w.air, 0.9 + 0 * w.air, w.w80, w.air, w.w120, strict=True), above=above)


def era5_table(first, days):
    w, sun = instants(time := span(first, days, "UTC")), means(time - HOUR)
    columns = {"u100": 0.6 * w.w100, "v100": -0.8 * w.w100, "t2m": w.air + 273.15, "ssrd": sun.ghi.to_numpy() * 3600}
    table = pd.DataFrame(columns | {"latitude": LATITUDE, "longitude": LONGITUDE + 360})
    return table.tz_localize(None).reset_index(names="valid_time")


@layout(SOLAR, WIND)
def era5(first, days):
    return era5_table(first, days).to_csv(index=False).encode()


@layout(SOLAR)
def era5_land_adding_up(first, days):
    table = era5_table(first, days + 1)[1:-23]
    return table.assign(ssrd=table.ssrd.groupby((table.valid_time - HOUR).dt.date).cumsum()).to_parquet()


@layout(SOLAR, timezone="America/Chicago", latitude=LATITUDE, longitude=LONGITUDE)
def plain_means_of_the_hour_before(first, days):
    time = span(first, days).tz_convert("America/Chicago")
    return text("Zeit;GHI [kW/m2]", zip(time.strftime("%F %H:%M"), means(time - HOUR).ghi / 1000, strict=True), ";")


@layout(WIND, measured_at=100, unit="km/h")
def plain_speeds(first, days):
    time = span(first, days, minutes=10)
    return text("time,wind_speed", zip(time.map(pd.Timestamp.isoformat), instants(time).w100 * 3.6, strict=True))
