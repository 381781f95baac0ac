"""`twin import prices`, `twin import generation` and `twin import edchem`."""

import json
from itertools import groupby
from pathlib import Path
from typing import Annotated, Literal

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


def prices(
    files: Files,
    out: OutFile,
    series: Series = None,
    timezone: Timezone = None,
    dates: Dates = None,
    times: Times = None,
    unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT", help="The file's unit, such as ct/kWh.")] = None,
    as_json: Json = False,
) -> None:
    """Turn a market's downloads into a price file.

    Knows ERCOT, PJM, CAISO, NYISO, ENTSO-E, Nord Pool, SMARD, EnergyOnline and gridstatus, and reads plain tables too.
    """
    result = twin.import_prices(files, out, series=series, timezone=timezone, dates=dates, times=times, unit=unit)
    _report(result, out, as_json)


def generation(
    files: Files,
    out: OutFile,
    site: Annotated[str, typer.Option(metavar="NAME", help="The site whose column to add.")],
    capacity_kw: Annotated[
        float | None, typer.Option(metavar="N", help="The simulated system's capacity, if the file states none.")
    ] = None,
    year: Annotated[
        list[str] | None, typer.Option(metavar="Y", help="The year of a file that holds none. Several: 2012,2013.")
    ] = None,
    timezone: Timezone = None,
    series: Series = None,
    dates: Dates = None,
    times: Times = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="The file's unit: W, kW, MW, factor or percent.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Add a site's column to a capacity-factor file.

    Knows Renewables.ninja, PVWatts, PVGIS and SAM, and reads plain tables too.
    """
    try:
        years = [int(part) for text in year or () for part in text.split(",")]
    except ValueError:
        raise InputError(f"--year {' '.join(year or ())}: give a year, or several with commas, as 2012,2013.") from None
    result = twin.import_generation(
        files,
        out,
        site=site,
        capacity_kw=capacity_kw,
        years=years,
        timezone=timezone,
        series=series,
        dates=dates,
        times=times,
        unit=unit,
    )
    _report(result, out, as_json)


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


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Turn downloads into the files of a case.")
    for command in (prices, generation, edchem):
        group.command()(command)
    app.add_typer(group, name="import")
