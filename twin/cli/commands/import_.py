"""`twin import`: prices, load, site-load, generation, solar, wind and edchem."""

import json
from itertools import groupby
from pathlib import Path
from typing import Annotated, Literal, cast

import typer

import twin
from twin.cli.options import Json, Set
from twin.cli.output import print_json, say, shell_command
from twin.errors import InputError

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Downloads: CSV, xlsx, Parquet or zip.")]
OutFile = Annotated[Path, typer.Option("--out", metavar="CSV", help="The file to write.")]
Series = Annotated[
    str | None, typer.Option(metavar="NAME", help="A zone or node in a long table, or a column in a wide one.")
]
Timezone = Annotated[
    str | None,
    typer.Option(metavar="TZ", help="The clock of a file that states none, such as America/Chicago or UTC-06:00."),
]
Dates = Annotated[Literal["day-first", "month-first"] | None, typer.Option(help="How to read 01/02/2024.")]
Times = Annotated[
    Literal["start", "end"] | None, typer.Option(help="Which end of its interval a time marks, if no header says.")
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The one sheet to read in each workbook.")]
Site = Annotated[str, typer.Option(metavar="NAME", help="The site whose column to add. A one-site case calls it site.")]
Year = Annotated[
    list[str] | None, typer.Option(metavar="Y", help="The year of a file that holds no real one. Several: 2012,2013.")
]
WeatherTimes = Annotated[
    Literal["start", "end", "instant"] | None,
    typer.Option(help="Whether a value is the mean of the interval that starts or ends at its time, or an instant."),
]
Latitude = Annotated[float | None, typer.Option(metavar="D", help="Degrees north, if the file names no one place.")]
Longitude = Annotated[float | None, typer.Option(metavar="D", help="Degrees east, likewise.")]


def prices(
    files: Files,
    out: OutFile,
    series: Series = None,
    timezone: Timezone = None,
    dates: Dates = None,
    times: Times = None,
    unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT", help="The file's unit, such as ct/kWh.")] = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Turn a market's downloads into a price file.

    Knows ERCOT, PJM, CAISO, NYISO, MISO, SPP, ISO New England, ENTSO-E, Nord Pool, SMARD, OMIE, Elexon, AEMO, JEPX,
    EnergyOnline and gridstatus, and reads plain tables too.
    """
    result = twin.import_prices(
        files, out, series=series, timezone=timezone, dates=dates, times=times, unit=unit, sheet=sheet
    )
    _report(result, out, as_json)


def load(
    files: Files,
    out: OutFile,
    series: Annotated[str | None, typer.Option(metavar="NAME", help="A zone or column. By default, the total.")] = None,
    timezone: Timezone = None,
    dates: Dates = None,
    times: Times = None,
    unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT", help="The file's unit: kW, MW or GW.")] = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Turn a system operator's downloads into a system-load file, for a coincident peak.

    Knows ERCOT, PJM, CAISO, NYISO, ISO New England, ENTSO-E and AEMO, and reads plain tables too.
    """
    result = twin.import_load(
        files, out, series=series, timezone=timezone, dates=dates, times=times, unit=unit, sheet=sheet
    )
    _report(result, out, as_json)


def site_load(
    files: Files,
    out: OutFile,
    series: Annotated[str | None, typer.Option(metavar="NAME", help="A meter or column, if there are several.")] = None,
    timezone: Timezone = None,
    dates: Dates = None,
    times: Times = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="The file's unit: kW, or kWh in each interval.")
    ] = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Turn a meter's interval file into the table of one of a case's loads."""
    result = twin.import_site_load(
        files, out, series=series, timezone=timezone, dates=dates, times=times, unit=unit, sheet=sheet
    )
    _report(result, out, as_json)


def generation(
    files: Files,
    out: OutFile,
    site: Site,
    capacity_kw: Annotated[
        float | None, typer.Option(metavar="N", help="The simulated system's capacity, if the file states none.")
    ] = None,
    year: Year = None,
    timezone: Timezone = None,
    series: Series = None,
    dates: Dates = None,
    times: Times = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="The file's unit: W, kW, MW, factor or percent.")
    ] = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Add a site's column to a capacity-factor file.

    Knows Renewables.ninja, PVWatts, PVGIS and SAM, and reads plain tables too.
    """
    result = twin.import_generation(
        files,
        out,
        site=site,
        capacity_kw=capacity_kw,
        years=_years(year),
        timezone=timezone,
        series=series,
        dates=dates,
        times=times,
        unit=unit,
        sheet=sheet,
    )
    _report(result, out, as_json)


def solar(
    files: Files,
    out: OutFile,
    site: Site,
    tilt: Annotated[
        float | None, typer.Option(metavar="D", help="Degrees from level. By default the latitude, up to 35.")
    ] = None,
    azimuth: Annotated[
        float | None, typer.Option(metavar="D", help="Degrees clockwise from north. By default, to the equator.")
    ] = None,
    tracking: Annotated[bool, typer.Option("--tracking", help="One-axis trackers, by default level.")] = False,
    dc_ac_ratio: Annotated[float, typer.Option(metavar="R", help="kW of modules for each kW of inverters.")] = 1.3,
    losses: Annotated[float, typer.Option(metavar="F", help="The share of DC power that is lost.")] = 0.14,
    latitude: Latitude = None,
    longitude: Longitude = None,
    year: Year = None,
    timezone: Timezone = None,
    dates: Dates = None,
    times: WeatherTimes = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Turn irradiance into a site's column of output for each kW of AC capacity.

    Knows NSRDB, PVGIS, Open-Meteo, NASA POWER, EPW, TMY3 and ERA5's variables, and reads plain tables too.
    """
    result = twin.import_solar(
        files,
        out,
        site=site,
        tilt=tilt,
        azimuth=azimuth,
        tracking=tracking,
        dc_ac_ratio=dc_ac_ratio,
        losses=losses,
        latitude=latitude,
        longitude=longitude,
        years=_years(year),
        timezone=timezone,
        dates=dates,
        times=times,
        sheet=sheet,
    )
    _report(result, out, as_json)


def wind(
    files: Files,
    out: OutFile,
    site: Site,
    power_curve: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Wind speeds and power. By default, a generic turbine.")
    ] = None,
    hub_height: Annotated[float, typer.Option(metavar="M", help="In metres.")] = 100,
    losses: Annotated[float, typer.Option(metavar="F", help="The share of the output that is lost.")] = 0.15,
    air_density: Annotated[
        float | None, typer.Option(metavar="KG", help="At the hub, in kg for each cubic metre. By default, the file's.")
    ] = None,
    measured_at: Annotated[
        float | None, typer.Option(metavar="M", help="The height of speeds whose header states none.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="m/s, km/h, mph or kn, if the header states none.")
    ] = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    year: Year = None,
    timezone: Timezone = None,
    dates: Dates = None,
    times: WeatherTimes = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Turn wind speeds into a site's column of output, as a share of the power curve's top.

    Knows the WIND Toolkit, SAM's .srw, Open-Meteo, NASA POWER, PVGIS, NSRDB, EPW, TMY3 and ERA5's variables, and reads
    plain tables too.
    """
    result = twin.import_wind(
        files,
        out,
        site=site,
        power_curve=power_curve,
        hub_height=hub_height,
        losses=losses,
        air_density=air_density,
        measured_at=measured_at,
        unit=unit,
        latitude=latitude,
        longitude=longitude,
        years=_years(year),
        timezone=timezone,
        dates=dates,
        times=times,
        sheet=sheet,
    )
    _report(result, out, as_json)


def _years(texts: list[str] | None) -> list[int]:
    try:
        return [int(part) for text in texts or () for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--year {' '.join(texts or ())}: give a year, or several with commas, as 2012,2013."
        ) from None


def edchem(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that holds plant.csv.")],
    prices: Annotated[Path, typer.Option(metavar="FILE", help="Its prices, in any layout that `import prices` reads.")],
    out: Annotated[Path, typer.Option(metavar="CASE", help="The new folder to write.")],
    overrides: Set = None,
    series: Series = None,
    timezone: Timezone = None,
    dates: Dates = None,
    as_json: Json = False,
) -> None:
    """Turn an EDCheM.jl example folder into a case."""
    result = twin.import_edchem(
        folder, out, prices=prices, overrides=overrides or (), series=series, timezone=timezone, dates=dates
    )
    if as_json:
        print_json(result.summary)
        return
    say("Prices:")
    _describe(result.prices)
    say(f"\nWeather: one unit's kW, divided by its capacity_kw, on the standard time of {result.case.spec.timezone}.")
    say("\nThe format keeps these values outside its tables. --set KEY=VALUE changes any of them.")
    say("By default, wind costs a third of what powergen.csv says: the study's incentive.")
    for key, value in result.defaults.items():
        say(f"  {key}={value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}")
    say()
    for text in result.notices:
        say(f"Notice: {text}")
    say(f"Wrote {out}, with {len(result.case.sites)} sites. Next: {shell_command('check', out)}")


def _report(result: "twin.Imported", out: Path, as_json: bool) -> None:
    if as_json:
        print_json(result.summary)
        return
    _describe(result)
    for text in result.notices:
        say(f"Notice: {text}")
    say(f"Wrote {out}.")


def _describe(result: "twin.Imported") -> None:
    values = result.values
    first, last = (hour.isoformat(" ", "minutes") for hour in values.index[[0, -1]])
    lines = {
        "Source": result.source,
        "Series": result.series,
        "Unit": result.unit,
        "Time zone": result.timezone,
        "Intervals": " and ".join(map(str, result.interval_minutes)) + " minutes",
        "Span": f"{first} to {last}, {len(values):,} hours",
        "Values": f"mean {values.mean():.6g}, from {values.min():.6g} to {values.max():.6g}",
        "Filled": f"{len(result.filled):,} of these hours" if result.filled else "no hours",
    }
    for name, text in lines.items():
        say(f"{name:<11}{text}")
    for _, hours in groupby(result.filled, lambda hour: hour.date()):
        first, *others = (hour.isoformat(" ", "minutes") for hour in hours)
        say(f"{'':<11}{', '.join([first, *(text[11:16] for text in others)])}")
    for number, text in enumerate(result.assumptions):
        say(f"{'' if number else 'Assumed':<11}{text}")
    for year in cast(list[dict[str, float]], result.summary.get("years", [])):
        say(f"{year['year']:<11}capacity factor {year['capacity_factor']:.1%}, over {year['hours']:,} hours")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Turn downloads into the files of a case.")
    for command in (prices, load, site_load, generation, solar, wind, edchem):
        group.command()(command)
    app.add_typer(group, name="import")
