"""`twin replay`."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

import twin
from twin.cli.accounts import account_rows, say_addition, say_clean, say_flows, say_opening, say_shortfall
from twin.cli.operating import ForecastName, Outages, Seed, SolverSeconds, say_fallbacks, say_title
from twin.cli.options import Json, Out, PlanArgument, Set
from twin.cli.output import print_amounts, print_json, say, shell_command
from twin.progress import notice


def register(app: typer.Typer) -> None:
    @app.command()
    def replay(
        plan: PlanArgument,
        year: Annotated[int, typer.Option(metavar="Y", help="The year of the weather and the prices.")],
        out: Out,
        start: Annotated[str | None, typer.Option(metavar="DATE", help="The first day, such as 2012-06-01.")] = None,
        end: Annotated[str | None, typer.Option(metavar="DATE", help="The last day, inclusive.")] = None,
        price_year: Annotated[int | None, typer.Option(metavar="Y", help="Take this year's prices instead.")] = None,
        forecast: ForecastName = "same-day",
        outages: Outages = None,
        seed: Seed = 0,
        dispatch_inputs: Annotated[
            str | None,
            typer.Option(metavar="DATE", help="Also write that day's state and forecast for `twin dispatch`."),
        ] = None,
        time_limit: SolverSeconds = 60,
        overrides: Set = None,
        json: Json = False,
    ) -> None:
        """Operate a plan hour by hour through one historical year. Run it again to resume."""
        run = twin.replay(
            plan,
            year=year,
            out=out,
            start=start,
            end=end,
            price_year=price_year,
            forecast=forecast,
            outages=outages,
            seed=seed,
            solver_seconds=time_limit,
            overrides=overrides or (),
        )
        if json:
            print_json(run.summary)
        else:
            _show(run.summary)
            say(f"Wrote {out}. See it with: {shell_command('dashboard', out)}")
        if dispatch_inputs:
            state, expected = run.write_dispatch_inputs(dispatch_inputs)
            changes = [word for change in overrides or () for word in ("--set", change)]
            command = shell_command(
                "dispatch", plan, "--state", state, "--forecast", expected, *changes, "--out", "today"
            )
            (notice if json else say)(f"Schedule that day with: {command}")


def _show(summary: Mapping[str, Any]) -> None:
    currency, profit, estimate = summary["currency"], summary["profit"], summary["estimate"]
    prices = "" if summary["price_year"] == summary["year"] else f" at the prices of {summary['price_year']}"
    say_title(summary, f"{summary['start']} to {summary['end']}{prices}, {summary['forecast']} forecast")
    say_shortfall(summary, "Deliveries fell short by {} t.", "Every delivery was made.")
    rows = account_rows(summary)
    rows += [("Profit", profit), ("The plan's estimate", estimate), ("Difference", profit - estimate)]
    print_amounts(["Account", "Amount"], rows, currency)
    say()
    say_flows(summary.get("flows", {}))
    say_opening(summary)
    say_clean(summary)
    say_addition(summary)
    if summary["vented_tons"] >= 0.05:
        say(f"{summary['vented_tons']:,.1f} t did not fit in storage and were lost.")
    if summary["outages"] or summary["trips"] or summary["redispatches"]:
        say("Outages: {outages:,}. Units tripped: {trips:,}. Re-dispatches: {redispatches:,}.".format_map(summary))
    if summary.get("starts"):
        say(f"Starts that bore a cost: {summary['starts']:,}.")
    say_fallbacks(summary["fallback_days"])
    say(f"All {summary['hours']:,} hours passed the recheck.")
