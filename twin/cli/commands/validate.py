"""`twin validate`."""

import textwrap
from collections.abc import Mapping
from typing import Annotated, Any

import typer

import twin
from twin.amounts import amount, largest
from twin.cli.operating import ForecastName, Outages, Seed, SolverSeconds, say_fallbacks, say_title
from twin.cli.options import Jobs, Json, Out, PlanArgument, Scheduler, Set
from twin.cli.output import print_json, print_table, say, shell_command


def register(app: typer.Typer) -> None:
    @app.command()
    def validate(
        plan: PlanArgument,
        out: Out,
        years: Annotated[
            str | None, typer.Option(metavar="Y,Y", help="The years to replay. Default: all with prices and weather.")
        ] = None,
        forecast: ForecastName = "same-day",
        outages: Outages = None,
        seed: Seed = 0,
        time_limit: SolverSeconds = 60,
        overrides: Set = None,
        jobs: Jobs = None,
        scheduler: Scheduler = None,
        json: Json = False,
    ) -> None:
        """Replay each year, and explain its gap to the plan's estimate. Run it again to resume."""
        chosen = None if years is None else _years(years)
        with twin.cluster(scheduler):
            run = twin.validate(
                plan,
                out=out,
                years=chosen,
                forecast=forecast,
                outages=outages,
                seed=seed,
                solver_seconds=time_limit,
                overrides=overrides or (),
                jobs=jobs,
            )
        if json:
            return print_json(run.summary)
        _show(run.summary)
        say(f"Wrote {out}. See it with: {shell_command('dashboard', out)}")
        say()
        say(textwrap.fill(run.verdict, 100))


def _years(text: str) -> list[int]:
    try:
        return [int(year) for year in text.split(",")]
    except ValueError:
        raise twin.InputError(f"--years {text!r} is not a list of years. Write it as 2011,2012.") from None


def _show(summary: Mapping[str, Any]) -> None:
    years, seen = summary["years"], [str(year) for year in summary["planning_years"]]
    say_title(summary, f"from the estimate to each year's profit, {summary['forecast']} forecast")
    scale = largest([summary["estimate"], *years.values()])
    rows = [["Estimate", *(amount(summary["estimate"], scale) for _ in years)]]
    for cause, label in summary["causes"].items():
        shares = (amount(summary["attribution"][year][cause], scale, signed=True) for year in years)
        rows.append([f"  {label.partition(' (')[0]}", *shares])
    for label, amounts in (("Realised profit", years), ("Hindsight optimum", summary["hindsight"])):
        rows.append([label, *(amount(amounts[year], scale) for year in years)])
    rows.append(["The plan was made from it", *(("yes" if year in seen else "no") if seen else "?" for year in years)])
    print_table([summary["currency"], *years], rows)
    say()
    say_fallbacks(summary["fallback_days"])
