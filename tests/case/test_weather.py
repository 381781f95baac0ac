"""Weather becomes the right output at the right hour, or is refused with the cause."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from typer.testing import CliRunner

import twin
from tests.case import weather_layouts as weather
from tests.case.test_properties import survives_damage
from tests.case.weather_layouts import SOLAR, WIND, minutes_after_noon
from twin.cli.main import build_app

CURVE = "wind_speed_m_per_s,power_kw\n3,0\n13,2000\n25,2000\n"
"""Between 3 and 13 m/s, a tenth of the top for each m/s."""


@pytest.fixture
def wind_from(write):
    """The import of speeds that hold for an hour each."""

    def wind_from(header, *cells, title="", **options):
        rows = "".join(f"2024-01-01T{hour:02}:00Z,{cell}\n" for hour, cell in enumerate(cells))
        options = {"power_curve": write(CURVE, "curve.csv"), "losses": 0, "times": "start"} | options
        return twin.import_wind(write(f"{title}time,{header}\n{rows}"), site="a", **options)

    return wind_from


@pytest.fixture
def wind_of(wind_from):
    return lambda *cells, **options: wind_from(*cells, **options).values.tolist()


@pytest.mark.parametrize("name", SOLAR)
def test_solar_output_is_the_same_from_every_layout_and_centred_on_noon(name, store):
    """This sky is clearer than the Erbs model takes any to be, so its global light alone gives up to a tenth less."""
    writer, options = SOLAR[name]
    for first in ("2016-02-27", "2021-11-05"):
        result = twin.import_solar(store(writer(first, 4)), site="a", **options)
        values, is_split = result.values, "Erbs" in " ".join(result.assumptions)
        fine = weather.nsrdb_of(weather.span(pd.Timestamp(first) - pd.Timedelta(days=1), 6, minutes=10), -6)
        expected = twin.import_solar(store(fine), site="a").values.reindex(values.index)
        assert len(values) == 96
        assert abs(minutes_after_noon(values)) < 5
        assert values.mean() == pytest.approx(expected.mean(), rel=0.1 if is_split else 0.03)


@pytest.mark.parametrize("name", WIND)
def test_wind_output_is_that_of_each_hour_in_every_layout(name, store, write):
    """The wind swings by up to 0.8 m/s in an hour, so half an hour's error would show as 0.04."""
    writer, options = WIND[name]
    path, curve = store(writer("2024-03-09", 3)), write(CURVE)
    values = twin.import_wind(path, site="a", power_curve=curve, losses=0, air_density=1.225, **options).values
    assert len(values) == 72
    np.testing.assert_allclose(values[:-1], (weather.means(values.index).w100[:-1] - 3) / 10, atol=0.005)


@pytest.mark.parametrize("air", ["temp_air", "t_air"])
def test_solar_output_on_paper(air, write):
    """Level modules under 500 W/m² of diffuse light, in air of 5 °C and a wind of 1 m/s.

    The cells are 500 * exp(-3.635) + 1.5 = 14.69 K warmer, so 1.2 kW of modules less 10% give
    0.54 * (1 + 0.0037 * 5.31) = 0.5506 kW, of which the inverter passes 96.2%: 0.530. Four times the modules clip at 1.
    """
    path = write(f"time,ghi,dni,dhi,{air}\n2024-03-20T12:00Z,500,0,500,5\n")
    options = {"site": "a", "latitude": 0, "longitude": 0, "tilt": 0, "times": "start", "losses": 0.1}
    assert twin.import_solar(path, dc_ac_ratio=1.2, **options).values.tolist() == pytest.approx([0.530], abs=0.001)
    assert twin.import_solar(path, dc_ac_ratio=3, **options).values.tolist() == pytest.approx([1])


def test_orientation_moves_the_output_as_the_sun_does(store):
    path = store(weather.nsrdb("2023-06-20", 2))
    south, west, tracker = (
        twin.import_solar(path, site="a", **options).values for options in ({}, {"azimuth": 270}, {"tracking": True})
    )
    assert minutes_after_noon(west) > 45 and abs(minutes_after_noon(tracker)) < 5
    assert tracker.mean() > 1.2 * south.mean()
    assert "away from the equator" in twin.import_solar(path, site="a", azimuth=0).notices[0]


def test_light_on_a_plane_serves_another_plane(store):
    time = weather.span("2023-04-01", 2, "UTC") + pd.Timedelta(minutes=10)
    sky, sun = weather.instants(time), pvlib.solarposition.get_solarposition(time, weather.LATITUDE, weather.LONGITUDE)
    tilted = pvlib.irradiance.get_total_irradiance(40, 170, sun.zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi)
    rows = zip(time.strftime("%Y%m%d:%H%M"), tilted.poa_global, sky.air, sky.air, sky.w10, strict=True)
    above = [*weather.PVGIS_PLACE, "Slope: 40 deg.", "Azimuth: -10 deg."]
    path = store(weather.text("time,G(i),H_sun,T2m,WS10m", rows, above=above))
    assert "tilted 40°, facing 170°" in " ".join(twin.import_solar(path, site="a").assumptions)
    level = twin.import_solar(store(weather.pvgis_level("2023-04-01", 2), "level"), site="a", tilt=10).values
    assert twin.import_solar(path, site="a", tilt=10).values.mean() == pytest.approx(level.mean(), rel=0.06)


def test_a_real_typical_year_as_epw_is_centred_on_noon(store):
    """Greensboro's measured typical year, which comes with pvlib."""
    table, place = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
    starts = pd.DatetimeIndex(pd.to_datetime(table["Date (MM/DD/YYYY)"])) + pd.to_timedelta(np.arange(8760) % 24, "h")
    table = table.rename(columns={"temp_air": "air", "wind_speed": "w10"})
    path = store(weather.epw_of(starts, table, f"{place['latitude']},{place['longitude']},-5"))
    with pytest.raises(twin.InputError, match=r"typical year.*Give --year"):
        twin.import_solar(path, site="a")
    result = twin.import_solar(path, site="a", years=[2023, 2024])
    assert (len(result.values), result.values.index[0]) == (8760 + 8784, pd.Timestamp("2023-01-01 05:00Z"))
    assert abs(minutes_after_noon(result.values, place["longitude"])) < 15
    assert result.values["2024-07-01"].tolist() == result.values["2023-07-01"].tolist()
    assert not any("noon" in text for text in result.notices)


def test_a_typical_year_from_pvgis_takes_its_offset(store):
    values = twin.import_solar(store(weather.pvgis_typical_year()), site="a", years=[2022]).values
    assert (len(values), values.index[0]) == (8760, pd.Timestamp("2022-01-01 00:00Z"))
    assert abs(minutes_after_noon(values)) < 5


def test_a_typical_year_may_change_its_year_in_the_middle_of_a_day(store):
    """NSRDB's months are those of UTC, so on the site's clock each ends with six hours of the next one's year."""
    time = weather.span("2019-01-01", 365) + weather.HOUR / 2
    plain = weather.nsrdb_of(time, -6)
    above, rows = plain.splitlines()[:3], plain.splitlines()[3:]
    years = 1998 + time.tz_convert("UTC").month * 5 % 13
    mixed = b"\n".join([*above, *(b"%d" % year + row[4:] for year, row in zip(years, rows, strict=True))])
    expected = twin.import_solar(store(plain), site="a").values
    values = twin.import_solar(store(mixed), site="a", years=[2019]).values
    assert values.index.equals(expected.index)
    np.testing.assert_allclose(values, expected, atol=0.03)


def test_real_weather_from_july_to_june_is_no_typical_year(store):
    values = twin.import_wind(store(weather.era5("2022-07-01", 365)), site="a").values
    assert (values.index[0], len(values)) == (pd.Timestamp("2022-07-01 00:00Z"), 8760)


@pytest.mark.parametrize("delimiter", [b",", b";"])
def test_tmy3_has_its_place_and_its_clock_on_line_1(delimiter, store):
    path = store(weather.tmy3().replace(b",", delimiter))
    result = twin.import_solar(path, site="a", years=[2023])
    assert (len(result.values), result.values.index[0]) == (8760, pd.Timestamp("2023-01-01 06:00Z"))
    assert abs(minutes_after_noon(result.values)) < 5 and not result.notices
    assert "elevation of 700 m" in " ".join(twin.import_wind(path, site="a", years=[2023]).assumptions)


@pytest.mark.parametrize(("year", "options"), [(2019, {}), ("year??", {"years": [2019]})])
def test_srw_counts_its_rows_through_a_year_of_standard_time(year, options, store, write):
    """At 0.9 atm and 20 °C the air has 1.0837 kg/m³, so the wind acts as 0.96 of its speed."""
    path = store(weather.srw(time := weather.span("2019-01-01", 365), year))
    options = {"site": "a", "power_curve": write(CURVE), "losses": 0, **options}
    values = twin.import_wind(path, timezone="America/Chicago", **options).values
    assert values.index.tolist() == time.tolist()
    np.testing.assert_allclose(values, (0.96 * weather.means(time).w100 - 3) / 10, atol=0.001)
    with pytest.raises(twin.InputError, match="Give --timezone"):
        twin.import_wind(path, **options)


def test_srw_may_be_saved_by_a_spreadsheet(store):
    content, options = weather.srw(weather.span("2019-01-01", 365)), {"site": "a", "timezone": "UTC"}
    expected = twin.import_wind(store(content), **options).values
    saved = content.replace(b",", b";").replace(b".", b",").replace(b"\r\n", b";;\r") + b";;;;\r"
    assert twin.import_wind(store(saved), **options).values.equals(expected)


def epw_of_instants(minutes, comment="", zone=weather.STANDARD, first="2023-01-01"):
    """Each row holds the instant that many minutes into its hour."""
    time = weather.span(first, 20, zone)
    light = weather.instants(time + pd.Timedelta(minutes=minutes))
    return weather.epw_of(time, light, f"{weather.LATITUDE},{weather.LONGITUDE},-6", comment), time


@pytest.mark.parametrize("minutes", [-10, 0, 11, 30, 49, 60, 70])
def test_an_epw_file_is_placed_where_its_three_kinds_of_light_agree(minutes, store):
    content, time = epw_of_instants(minutes)
    result = twin.import_solar(store(content), site="a")
    assert result.values.index.tolist() == time.tolist()
    assert abs(minutes_after_noon(result.values)) < 3
    assert ("agree" in result.timezone) == (minutes != 30)
    assert not any("noon" in text for text in result.notices)


def test_a_moved_typical_year_keeps_its_hours_around_29_february(store):
    content, _ = epw_of_instants(-10, first="2021-02-20")
    result = twin.import_solar(store(content), site="a", years=[2024])
    assert result.values.index.tolist() == weather.span("2024-02-20", 21).tolist()
    assert {hour.day for hour in result.filled} == {29}


def test_an_epw_file_takes_its_stated_offset_from_the_end_of_the_hour(store):
    content, time = epw_of_instants(9, "Irradiance Time Offset (h):-0.85", "UTC")
    result = twin.import_solar(store(content), site="a")
    assert result.values.index.tolist() == time.tolist()
    assert abs(minutes_after_noon(result.values)) < 3 and "-0.85 h" in result.timezone


def test_light_that_agrees_two_hours_away_is_on_a_wrong_clock(store):
    with pytest.raises(twin.InputError, match="minutes before solar noon"):
        twin.import_solar(store(epw_of_instants(150)[0]), site="a")


def test_light_that_agrees_only_away_from_noon_stays_where_it_is(store):
    time = weather.span("2023-03-01", 20)
    light, late = weather.means(time), weather.instants(time + pd.Timedelta(minutes=70))
    height = ((late.ghi - late.dhi) / late.dni).to_numpy()
    light["dni"] = np.where(height > 0.2, (light.ghi - light.dhi) / np.maximum(height, 0.2), 0)
    result = twin.import_solar(store(weather.epw_of(time, light, "32.5,-100.5,-6")), site="a")
    assert "moved" not in result.timezone


def test_only_the_years_that_are_asked_for_must_be_free_of_gaps(store):
    whole = weather.era5("2025-12-20", 30)
    values = twin.import_wind(store(without(whole, b"2026-01-01")), site="a", years=[2025]).values
    assert values.index.tolist() == weather.span("2025-12-20", 12, "UTC").tolist()
    short = twin.import_wind(store(without(whole, b"2025-12-31 23")), site="a", years=[2025])
    assert short.filled == (pd.Timestamp("2025-12-31 23:00Z"),)
    for day, year in ((b"2026-01-01", 2026), (b"2026-01-05", 2026), (b"2025-12-31", 2025)):
        with pytest.raises(twin.InputError, match=f"no values from {day.decode()}"):
            twin.import_wind(store(without(whole, day)), site="a", years=[year])


@pytest.mark.parametrize("recase", [bytes.upper, bytes.lower])
@pytest.mark.parametrize("part", [slice(0, 7), slice(7, 8)], ids=["preamble", "header"])
def test_units_and_the_clock_above_the_header_are_seen_in_any_letter_case(recase, part, store):
    lines = weather.nasa_power_in_utc_and_megajoules("2023-06-01", 2).splitlines()
    expected = twin.import_solar(store(b"\n".join(lines)), site="a")
    lines[part] = map(recase, lines[part])
    result = twin.import_solar(store(b"\n".join(lines)), site="a")
    assert result.values.equals(expected.values) and result.timezone == expected.timezone


def test_nsrdb_times_are_those_that_pvlib_reads(store):
    content = weather.nsrdb_hourly_in_utc("2020-02-28", 3)
    theirs = pvlib.iotools.read_nsrdb_psm4(io.StringIO(content.decode(), newline=None))[0]
    ours = twin.import_solar(store(content), site="a").values
    assert ours.index.tolist() == theirs.index.floor("h").tolist()


def test_files_join_and_a_left_out_29_february_is_filled(store):
    files = [store(weather.nsrdb("2024-03-01", 2), "b"), store(weather.nsrdb("2024-02-27", 2), "a")]
    result = twin.import_solar(files, site="a")
    assert (len(result.values), len(result.filled)) == (120, 24)
    assert result.values["2024-02-29"].tolist() == result.values["2024-02-28"].tolist()


def test_a_clock_half_an_hour_from_the_files_keeps_noon(store):
    values = twin.import_solar(store(weather.era5("2023-05-01", 3)), site="a", timezone="Asia/Kolkata").values
    assert set(values.index.minute) == {0} and abs(minutes_after_noon(values)) < 5


def test_wind_output_on_paper(wind_of):
    assert wind_of("wind_speed_100m (m/s)", 2, 8, 13, 25, 25.1) == pytest.approx([0, 0.5, 1, 1, 0])
    assert wind_of("wind_speed_100m (km/h)", 28.8, losses=0.2) == pytest.approx([0.4])
    assert wind_of("ws50 (m/s)", 8) == pytest.approx([(8 * 2 ** (1 / 7) - 3) / 10])
    assert wind_of("ws10 (m/s),ws25 (m/s),ws50 (m/s)", "1,5,6", "1,0,0") == pytest.approx([0.42, 0])
    assert wind_of("ws100 (m/s)", 10, 26, air_density=1.225 * 0.9**3) == pytest.approx([0.6, 0])
    assert wind_of("ws100 (m/s)", 3, 8, 13, times="instant") == pytest.approx([0.25, 0.75, 1])


NASA_ELEVATION = "Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 1900.0 meters\n"


@pytest.mark.parametrize(
    ("title", "header", "cells", "density", "said"),
    [
        ("", "air pressure at 100m (Pa),air temperature at 100m (C)", "86115,26.85", 1, "pressure and temperature"),
        ("", "pressure_100m,temp_2m,temp_100m", "861.15,40,26.85", 1, "'temp_100m'"),
        (NASA_ELEVATION, "PS (kPa),T2M", "80,27.5", 0.9185, "pressure and temperature"),
        (NASA_ELEVATION, "T2M", "27.5", 1.0065, "elevation of 1,900 m"),
        ("Elevation (ft): 6234\n", "pressure_msl (hPa),T2M", "1013,27.5", 1.0065, "elevation of 1,900 m"),
        ("Elevation: 1900\n", "pressure (hPa),T2M", "1013,27.5", 1.0065, "pressure at sea level"),
        ("Elevation: -999\n", "pressure (hPa),T2M", "0,27.5", 1.225, "neither pressure and temperature nor"),
    ],
)
def test_the_density_of_the_air_on_paper(title, header, cells, density, said, wind_from):
    """86,115 Pa at 300 K give 1 kg/m³. From the ground, 80 kPa fall by 1.13% in 100 m, and 300.65 K to 300.

    The standard atmosphere has 1.0065 kg/m³ at 2,000 m. A wind of 10 m/s acts as 10 * (density / 1.225)^(1/3).
    """
    result = wind_from(f"ws100 (m/s),{header}", f"10,{cells}", title=title)
    assert result.values.tolist() == pytest.approx([(density / 1.225) ** (1 / 3) - 0.3], abs=1e-4)
    assert said in " ".join([*result.assumptions, *result.notices])
    given = wind_from(f"ws100 (m/s),{header}", f"10,{cells}", title=title, air_density=1.225)
    assert given.values.tolist() == pytest.approx([0.7])


def test_each_hour_has_its_own_density_and_one_without_takes_the_mean(wind_from):
    result = wind_from("ws100 (m/s),pressure_100m (Pa),temp_100m (K)", "10,86115,300", "10,103338,300", "10,,300")
    assert result.values.tolist() == pytest.approx([(rho / 1.225) ** (1 / 3) - 0.3 for rho in (1, 1.2, 1.1)])
    assert "1 rows lack a pressure" in result.notices[0]


def test_a_wind_that_never_changes_is_called_a_placeholder(wind_from, store):
    assert "constant at 6.7 m/s for 24 hours" in wind_from("ws100 (m/s)", *[6.7] * 24).notices[0]
    assert "placeholder" not in " ".join(wind_from("ws100 (m/s)", *[6.7] * 23, 6.8).notices)
    table = weather.era5_table("2023-01-01", 9)
    table.loc[24:119, ["u100", "v100"]] = 3, 4
    notices = twin.import_wind(store(table.to_csv(index=False).encode()), site="a").notices
    assert "line 26: 'u100 and v100' is constant at 5 m/s for 96 hours. That looks like a placeholder" in notices[0]


def test_a_curve_in_any_order_and_unit_may_drop_at_its_cut_out(wind_of, write):
    curve = write("Power [MW];Cp;Wind speed [km/h]\n0;0;90\n2;0,1;90\n2;0,4;36\n0;0;18\n0;0;108\n", "own.csv")
    assert wind_of("ws100 (m/s)", 7.5, 24, 26, power_curve=curve) == pytest.approx([0.5, 1, 0])


def test_the_generic_turbine_stays_below_the_betz_limit_and_reaches_its_top(wind_of):
    speeds = np.arange(2, 26)
    shares = np.array(wind_of("ws100 (m/s)", *speeds, power_curve=None))
    assert (shares * 280 <= 16 / 27 * 1.225 / 2 * speeds**3).all() and (np.diff(shares) >= 0).all()
    assert (shares[0], shares[-1]) == (0, 1) and shares[speeds == 12] > 0.98


def without(content, part):
    return b"".join(line for line in content.splitlines(keepends=True) if part not in line)


def scaled(column, factor):
    table = weather.era5_table("2023-05-01", 31)
    return table.assign(**{name: table[name] * factor for name in column.split()}).to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("kind", "content", "options", "cause"),
    [
        ("solar", lambda: without(weather.era5("2023-01-30", 32), b"2023-02"), {}, "no values from 2023-01-31 23"),
        ("wind", lambda: without(weather.era5("2023-01-30", 32), b"2023-02"), {}, r"672 hours, in 2023-02\)"),
        ("solar", lambda: weather.nsrdb_hourly_in_utc("2023-01-01", 334), {}, "lacks 744 hours, in December"),
        ("solar", lambda: scaled("ssrd", 1 / 3600), {}, "read in J/m², 'ssrd' is 0.02% of the sunlight"),
        ("solar", lambda: scaled("ssrd", 1).replace(b"ssrd", b"ghi"), {}, "more than sunlight in W/m²"),
        ("solar", lambda: scaled("ssrd", 1).replace(b"ssrd", b"ghi (lux)"), {}, "'lux', which is the wrong unit"),
        ("solar", lambda: scaled("ssrd", 1).replace(b"t2m", b"t2m (C)"), {}, "no air temperature in C"),
        ("solar", lambda: scaled("longitude", -100.5 / -259.5), {}, "solar noon at longitude 100.5"),
        ("solar", lambda: weather.wind_toolkit("2023-01-01", 1), {}, "no usable column of irradiance among Year"),
        ("solar", lambda: b"time,ghi\n2024-01-01T12:00Z,1\n", {}, "Give --latitude and --longitude"),
        ("solar", lambda: weather.era5("2023-01-01", 1), {"latitude": 40, "longitude": 0}, "km from"),
        ("solar", lambda: weather.era5("2023-01-01", 2), {"years": [2020]}, "holds 2023, not 2020"),
        ("solar", lambda: weather.era5("2023-01-01", 1), {"losses": 14}, "0.14 for 14%"),
        ("solar", lambda: b'{"error": true}', {}, "cannot be read as hourly JSON"),
        ("wind", lambda: scaled("u100 v100", 3.6), {}, "which no real wind does"),
        ("wind", lambda: weather.open_meteo("2023-01-01", 1).replace(b"km/h", b"kW"), {}, "wrong unit"),
        ("wind", lambda: weather.open_meteo("2023-01-01", 1), {"unit": "m/s"}, "is in km/h, not in m/s"),
        ("wind", lambda: weather.pvgis_json("2023-01-01", 1), {}, "no usable column of wind speeds"),
        ("wind", lambda: weather.plain_speeds("2023-01-01", 1), {"unit": "kn"}, "Give --measured-at"),
        ("wind", lambda: weather.plain_speeds("2023-01-01", 1), {"measured_at": 80}, "Give --unit"),
        ("wind", lambda: weather.era5_table("2023-01-01", 2)[::3].to_parquet(), {}, "a row every 3 hours"),
        ("wind", lambda: weather.srw(weather.span("2019-01-01", 9)), {}, "216 rows make no whole year"),
        ("generation", lambda: weather.open_meteo("2023-01-01", 1), {"capacity_kw": 99}, "`twin import wind`"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_weather_is_refused_and_the_output_is_kept(kind, content, options, cause, store, write):
    out = write("earlier", "out.csv")
    with pytest.raises(twin.InputError, match=cause):
        getattr(twin, f"import_{kind}")(store(content()), out, site="a", **options)
    assert out.read_text() == "earlier"


@pytest.mark.parametrize(
    ("curve", "cause"),
    [("a,b\n1,2\n", "not one power curve"), ("speed,power\n10,0\n90,3\n", "line 3.*unit"), ("speed,kW\n3,0\n", "two")],
)
def test_a_bad_power_curve_is_refused(curve, cause, wind_of, write):
    with pytest.raises(twin.InputError, match=cause):
        wind_of("ws100 (m/s)", 5, power_curve=write(curve, "own.csv"))


def test_one_point_of_a_grid_is_chosen(store):
    near = weather.era5_table("2023-01-01", 1)
    path = store(pd.concat([near.assign(latitude=33.0, u100=0.0, v100=0.0), near]).to_parquet())
    with pytest.raises(twin.InputError, match="holds 2 places"):
        twin.import_wind(path, site="a")
    assert twin.import_wind(path, site="a", latitude=32.6, longitude=-100.4).values.min() > 0


@pytest.mark.parametrize("name", ["nsrdb", "open_meteo", "nasa_power_json", "pvgis_level", "epw", "era5"])
def test_damaged_weather_gives_a_result_or_a_refusal(name, store):
    path = store(SOLAR[name][0]("2023-06-01", 1), name)
    for read in (twin.import_solar, twin.import_wind):
        path.write_bytes(SOLAR[name][0]("2023-06-01", 1))
        for result in survives_damage(path, lambda read=read: read(path, site="a"), 5):
            assert result.values.between(0, 1).all()


@pytest.mark.parametrize(("kind", "assumed"), [("solar", "tilted 32°"), ("wind", "generic turbine")])
def test_the_commands_state_their_assumptions_and_the_capacity_factor(kind, assumed, store, tmp_path):
    path, out = store(weather.open_meteo("2023-06-01", 3)), tmp_path / "out.csv"
    arguments = ["import", kind, str(path), "--site", "site", "--out", str(out)]
    said = CliRunner().invoke(build_app(), arguments).stdout
    written = pd.read_csv(out)["site"]
    assert assumed in said and f"capacity factor {written.mean():.1%}" in said and "A case needs whole years" in said
    summary = json.loads(CliRunner().invoke(build_app(), [*arguments, "--json"]).stdout)
    assert summary["years"] == [{"year": 2023, "hours": 72, "capacity_factor": pytest.approx(written.mean())}]
    assert summary["mean"] == getattr(twin, f"import_{kind}")(path, site="a").values.mean(), "the defaults differ"


def test_other_imports_do_not_load_pvlib():
    code = "import sys, twin; twin.import_generation, twin.import_wind; sys.exit('pvlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
