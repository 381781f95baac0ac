"""`twin dispatch`."""

from pathlib import Path
from typing import Annotated

import typer

import twin
from twin.amounts import PRICE_DIGITS, amount, money
from twin.cli.operating import SolverSeconds, say_title
from twin.cli.options import Json, Out, PlanArgument, Set
from twin.cli.output import print_json, print_table, say

MOST_UNIT_COLUMNS = 5


def register(app: typer.Typer) -> None:
    @app.command()
    def dispatch(
        plan: PlanArgument,
        state: Annotated[Path, typer.Option(metavar="FILE", help="The site now: units' modes, stocks, tons due.")],
        forecast: Annotated[Path, typer.Option(metavar="FILE", help="The day's hourly prices and capacity factors.")],
        out: Out,
        time_limit: SolverSeconds = 60,
        overrides: Set = None,
        json: Json = False,
    ) -> None:
        """Schedule the next day for a running site. `twin replay --dispatch-inputs DATE` writes example inputs."""
        run = twin.dispatch(
            plan, state=state, forecast=forecast, out=out, solver_seconds=time_limit, overrides=overrides or ()
        )
        if json:
            return print_json(run.summary)
        say_title(run.summary, f"schedule for {run.summary['date']}")
        _show_units(run)
        _show_grid(run)
        for place, needed in run.summary["to_buy"].items():
            listed = ", ".join(f"{tons:,.2f} t of {chemical}" for chemical, tons in needed.items())
            say(f"Beyond its stocks, {place} needs {listed}.")
        for message in dict.fromkeys(run.table("events")["message"]):
            say(message)
        say(f"Electricity earns {money(run.summary['electricity'], run.summary['currency'])} if the forecast holds.")
        say(f"Wrote {out / 'schedule.csv'}, and {run.next_state} for the next call.")


def _show_units(run: "twin.Dispatch") -> None:
    """Each unit's mode and tons per hour, a few units side by side."""
    units = [(str(name), hours) for name, hours in run.schedule.groupby("unit", sort=False)]
    for first in range(0, len(units), MOST_UNIT_COLUMNS):
        shown = units[first : first + MOST_UNIT_COLUMNS]
        columns = [
            [
                f"{mode} {rate:.3g}" if rate else mode
                for mode, rate in zip(hours["mode"], hours["tons_per_hour"], strict=True)
            ]
            for _, hours in shown
        ]
        times = shown[0][1]["time"].dt.strftime("%H:%M")
        print_table(["t/h", *(name for name, _ in shown)], zip(times, *columns, strict=True), len(shown) + 1)
        say()


def _show_grid(run: "twin.Dispatch") -> None:
    grid = run.table("grid")
    prices = grid["price_per_mwh"]
    columns = [prices.apply(amount, scale=prices.abs().mean(), digits=PRICE_DIGITS)]
    columns += [grid[name].map("{:z,.2f}".format) for name in ("generation_mw", "load_mw", "import_mw")]
    header = ["Hour", f"{run.summary['currency']}/MWh", "Generation MW", "Load MW", "Import MW"]
    print_table(header, zip(grid["time"].dt.strftime("%H:%M"), *columns, strict=True))
    say()
