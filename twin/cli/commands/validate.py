"""`twin validate`."""

import textwrap
from calendar import month_abbr
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import mean
from typing import Annotated, Any

import typer

import twin
from twin.amounts import amount, largest, money
from twin.analysis.further_figures import further_figures
from twin.cli.accounts import NOISE, is_short, print_figures
from twin.cli.operating import ForecastName, Outages, Seed, SolverSeconds, say_fallbacks, say_title
from twin.cli.options import Jobs, Json, Out, PlanArgument, Scheduler, Set
from twin.cli.output import print_json, print_table, say, shell_command

HEADINGS = {
    "plan_assumptions": "Assumptions",
    "representative_days": "Days",
    "whole_units": "Whole units",
    "allowed_for": "Allowed for",
}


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
        say_title(run.summary, f"from the estimate to each year's profit, {run.summary['forecast']} forecast")
        _show_shortfalls(run)
        figures = {year: further_figures(run.replay(year).summary) for year in run.years}
        print_figures("Year", figures, run.summary["currency"])
        _show(run.summary)
        _show_addition(run)
        say(f"Wrote {out}. See it with: {shell_command('dashboard', out)}")
        say()
        say(textwrap.fill(run.verdict, 100))


def _years(text: str) -> list[int]:
    try:
        return [int(year) for year in text.split(",")]
    except ValueError:
        raise twin.InputError(f"--years {text!r} is not a list of years. Write it as 2011,2012.") from None


def _show_shortfalls(run: "twin.Validation") -> None:
    years = [run.replay(year).summary for year in run.years]
    if any(map(is_short, years)):
        tons, cost = (largest(year[key] for year in years) for key in ("shortfall_tons", "shortfall_cost"))
        rows = ([y["year"], amount(y["shortfall_tons"], tons), amount(y["shortfall_cost"], cost)] for y in years)
        print_table(["Year", "Tons short", f"Their penalty in materials, {run.summary['currency']}"], rows)
        say()
        _show_short_months(run)
    else:
        say("Every delivery was made.")
    say()


def _show_short_months(run: "twin.Validation") -> None:
    """A row for each year and chemical that is short, and a column for each month in which any is."""
    short = defaultdict[tuple[int, str], dict[int, float]](lambda: defaultdict(float))
    for year in run.years:
        for row in run.replay(year).table("shortfalls").to_dict("records"):
            if row["tons"] > NOISE * row["demand_tons"]:
                short[year, row["chemical"]][row["month"]] += row["tons"]
    months = sorted({month for tons in short.values() for month in tons})
    rows = (
        [*key, *(amount(tons[month], max(tons.values()), digits=3) if month in tons else "-" for month in months)]
        for key, tons in short.items()
    )
    print_table(["Year", "Tons short of", *(month_abbr[month] for month in months)], rows, 2)


def _show(summary: Mapping[str, Any]) -> None:
    """A row for each year, so that any number of them fits. A cause that is nothing in every year is left out.

    The operating detail is shown as its finer causes.
    """
    years, finer = summary["years"], summary["operating_causes"]
    gaps = {year: summary["attribution"][year] | finer[year] for year in years}
    scale = largest([summary["estimate"], *years.values()])
    split = {"operating_detail": list(finer[next(iter(years))])}
    causes = [part for cause in summary["causes"] for part in split.get(cause, [cause])]
    causes = [c for c in causes if any(amount(gaps[y][c], scale) != amount(0, scale) for y in years)]

    def row(label: str, seen: str, group: Sequence[int]) -> list[str]:
        profit, best = (mean(summary[key][str(year)] for year in group) for key in ("years", "hindsight"))
        parts = (amount(mean(gaps[str(year)][cause] for year in group), scale, signed=True) for cause in causes)
        return [label, seen, *parts, amount(profit, scale), amount(best, scale)]

    groups = {"yes": summary["seen_years"], "no" if summary["planning_years"] else "?": summary["unseen_years"]}
    rows = []
    for seen, group in groups.items():
        rows += [row(str(year), seen, [year]) for year in group] + (
            [row("Mean", seen, group)] if len(group) > 1 else []
        )
    estimate = money(summary["estimate"], summary["currency"], scale)
    say(f"Each year's profit is the estimate, {estimate}, plus the causes of its gap.")
    print_table(["Year", "Seen", *(HEADINGS.get(c, c.capitalize()) for c in causes), "Profit", "Hindsight"], rows, 2)
    say()
    say_fallbacks(summary["fallback_days"])


def _show_addition(run: "twin.Validation") -> None:
    """Print what an addition earns in each year. The verdict is on the whole site, whose profit can hide that."""
    alone = {year: existing["profit"] for year in run.years if (existing := run.replay(year).summary.get("existing"))}
    if any(run.years[year] != profit for year, profit in alone.items()):
        scale = largest(run.years.values())
        rows = (
            [year, amount(profit, scale), amount(run.years[year] - profit, scale, signed=True)]
            for year, profit in alone.items()
        )
        print_table(["Year", "What stands, alone", "The addition, after its capital cost"], rows)
        say()
