"""`twin dispatch`."""

import math
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import twin
from twin.amounts import PRICE_DIGITS, amount, money
from twin.cli.accounts import say_flows
from twin.cli.operating import SolverSeconds, say_title
from twin.cli.options import Json, Out, PlanArgument, Set
from twin.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    import pandas as pd

MOST_COLUMNS = 5
"""The most columns that one table has beside the hour, so that it fits a terminal."""
MOST_SINGLE_UNITS = 3
"""The most units of one plant at one site that get a column each. More share one."""
FURTHER_POWER = {
    "Other loads MW": "other_load_mw",
    "Shed MW": "lost_load_mw",
    "Tanks MW": "tank_mw",
    "Contracted MW": "contracted_mw",
}
"""The columns of `grid` that are shown if they are not zero all day."""


def register(app: typer.Typer) -> None:
    @app.command()
    def dispatch(
        plan: PlanArgument,
        state: Annotated[Path, typer.Option(metavar="FILE", help="The site now: units' modes, stocks, tons due.")],
        forecast: Annotated[Path, typer.Option(metavar="FILE", help="The day's hourly prices and capacity factors.")],
        out: Out,
        known_hours: Annotated[
            int | None,
            typer.Option(
                metavar="N", help="How many of the forecast's hours are sure. By default as in the state, or all."
            ),
        ] = None,
        time_limit: SolverSeconds = 60,
        overrides: Set = None,
        json: Json = False,
    ) -> None:
        """Schedule the next day for a running site. `twin replay --dispatch-inputs DATE` writes example inputs."""
        run = twin.dispatch(
            plan,
            state=state,
            forecast=forecast,
            out=out,
            known_hours=known_hours,
            solver_seconds=time_limit,
            overrides=overrides or (),
        )
        if json:
            return print_json(run.summary)
        say_title(run.summary, f"schedule for {run.summary['date']}")
        _show_units(run)
        _show_grid(run)
        _show_break_even(run)
        _show_stores(run)
        _say_reasons(run)
        say_flows(_flows(run))
        for place, needed in run.summary["to_buy"].items():
            listed = ", ".join(f"{tons:,.2f} t of {chemical}" for chemical, tons in needed.items())
            say(f"Beyond its stocks, {place} needs {listed}.")
        events = run.table("events")
        for message in dict.fromkeys(events.loc[events["kind"] != "peak", "message"]):
            say(message)
        if not run.case.spec.grid.is_off_grid:
            _say_bill(run)
        say(f"Wrote {out / 'schedule.csv'}, and {run.next_state} for the next call.")


def _print_by_hour(run: "twin.Dispatch", corner: str, columns: Mapping[str, Sequence[str]], text: bool = False) -> None:
    """Print the columns in as few tables as fit, which are about equally wide."""
    names, times = list(columns), run.table("grid")["time"].dt.strftime("%H:%M")
    tables = math.ceil(len(names) / MOST_COLUMNS)
    for n in range(tables):
        shown = names[n * len(names) // tables : (n + 1) * len(names) // tables]
        print_table([corner, *shown], zip(times, *map(columns.get, shown), strict=True), 1 + len(shown) * text)
        say()


def _show_units(run: "twin.Dispatch") -> None:
    """Each unit's mode and tons per hour. Of many like units, how many are in each mode and what they make together."""
    columns = {}
    for (site, plant), units in run.schedule.groupby(["site", "plant"], sort=False):
        is_many = (count := units["unit"].nunique()) > MOST_SINGLE_UNITS
        for name, rows in (
            [(f"{site}/{plant} ({count} units)", units)] if is_many else units.groupby("unit", sort=False)
        ):
            columns[str(name)] = [_modes(hour, is_many) for _, hour in rows.groupby("time")]
    _print_by_hour(run, "t/h", columns, text=True)


def _modes(hour: "pd.DataFrame", is_counted: bool) -> str:
    return ", ".join(
        f"{len(rates)} " * is_counted + str(mode) + f" {amount(rates.sum(), digits=3)}" * bool(rates.sum())
        for mode, rates in hour.groupby("mode")["tons_per_hour"]
    )


def _show_grid(run: "twin.Dispatch") -> None:
    grid = run.table("grid")
    power = {"Generation MW": "generation_mw", "Load MW": "load_mw"}
    columns = {}
    if not run.case.spec.grid.is_off_grid:
        prices, power = grid["price_per_mwh"], power | {"Import MW": "import_mw"}
        columns[f"{run.summary['currency']}/MWh"] = [
            amount(p, prices.abs().mean(), digits=PRICE_DIGITS) for p in prices
        ]
    power |= {label: name for label, name in FURTHER_POWER.items() if name in grid and grid[name].any()}
    columns |= {label: [f"{mw:z,.2f}" for mw in grid[name]] for label, name in power.items()}
    if run.summary["likely_peak_hours"]:
        columns["System peak"] = ["LIKELY" * bool(is_likely) for is_likely in grid["likely_peak"]]
    _print_by_hour(run, "Hour", columns)
    engines = run.table("engines").groupby(["site", "generator"], sort=False)["output_mw"]
    _print_by_hour(
        run, "Engines", {f"{at}/{name} MW": [f"{mw:z,.2f}" for mw in output] for (at, name), output in engines}
    )


def _show_break_even(run: "twin.Dispatch") -> None:
    """An off-grid site has no break-even prices, and neither has a safe schedule."""
    table = run.table("break_even").dropna(subset="break_even_per_mwh")
    usual = table["break_even_per_mwh"].abs().median()
    columns = {
        f"{site}/{plant}": [amount(price, usual, digits=PRICE_DIGITS) for price in rows["break_even_per_mwh"]]
        for (site, plant), rows in table.groupby(["site", "plant"], sort=False)
    }
    if columns:
        say(f"Break-even prices in {run.summary['currency']}/MWh. Importing for a plant pays up to this market price.")
        _print_by_hour(run, "Hour", columns)


def _say_reasons(run: "twin.Dispatch") -> None:
    if reasons := run.table("reasons").to_dict("records"):
        say("Why plants start and stop, and why deliveries are missed:")
        for reason in reasons:
            say(textwrap.fill(f"{reason['time']:%H:%M}  {reason['message']}", 100, subsequent_indent=" " * 7))
        say()


def _show_stores(run: "twin.Dispatch") -> None:
    """Each battery's power, and what it and each stock and tank that is followed by the hour hold as it ends."""
    columns = {}
    for (site, name), rows in run.table("batteries").groupby(["site", "battery"], sort=False):
        net = rows["charge_mw"] - rows["discharge_mw"]
        columns[f"{site}/{name} MW"] = [
            f"{'in' if mw > 0 else 'out'} {abs(mw):,.2f}" if round(mw, 2) else "-" for mw in net
        ]
        columns[f"{site}/{name} MWh"] = [f"{mwh:z,.2f}" for mwh in rows["stored_mwh"]]
    for table, label, word in (("stocks", "chemical", "t"), ("tanks", "tank", "t held")):
        for (site, name), rows in run.table(table).groupby(["site", label], sort=False):
            columns[f"{site}/{name} {word}"] = [f"{tons:z,.2f}" for tons in rows["tons"]]
    _print_by_hour(run, "Stores", columns)


def _flows(run: "twin.Dispatch") -> dict[str, dict[Any, float]]:
    """The day's totals. A stock that is not followed by the hour is sold with its month's shipments."""
    fuels = {name: generator.fuel.chemical for name, generator in run.case.spec.generators.items() if generator.fuel}
    engines, stocks, shipments = (run.table(name) for name in ("engines", "stocks", "shipments"))
    followed = set(zip(stocks["site"], stocks["chemical"], strict=True))
    sold = Counter[Any](stocks.groupby("chemical")["sold_tons"].sum().to_dict() if "sold_tons" in stocks else {})
    for row in shipments[shipments["direction"] == "spot"].to_dict("records"):
        sold[row["chemical"]] += row["tons"] * ((row["site"], row["chemical"]) not in followed)
    return {
        "sold_tons": dict(sold),
        "contracted_mwh": run.table("contracts").groupby("contract")["output_mw"].sum().to_dict(),
        "burnt_tons": engines.groupby(engines["generator"].map(fuels))["fuel_tons"].sum().to_dict(),
        "shed_mwh": run.table("loads").groupby("load")["lost_mw"].sum().to_dict(),
    }


def _say_bill(run: "twin.Dispatch") -> None:
    currency, grid, market = run.summary["currency"], run.table("grid"), run.case.spec.market
    if market.coincident_peak and run.summary["likely_peak_hours"]:
        for hour in grid[grid["likely_peak"]].to_dict("records"):
            say(
                f"Warning: the hour from {hour['time']:%H:%M} may be the month's system peak. If it is, each MW "
                f"imported then costs {money(market.coincident_peak.per_mwh, currency)}. "
                f"The schedule imports {max(hour['import_mw'], 0):z,.2f} MW."
            )
    earned = run.summary["electricity"]
    apart = ", peak charges aside" if market.tariff and market.tariff.has_peak_charge else ""
    say(
        f"Electricity {'costs' if earned < 0 else 'earns'} {money(abs(earned), currency)} if the forecast holds{apart}."
    )
    if settled := run.table("contracts")["settled"].sum():
        say(f"That includes contracts, which {'cost' if settled < 0 else 'earn'} {money(abs(settled), currency)}.")
