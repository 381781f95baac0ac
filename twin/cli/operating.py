"""Options and output that the commands which operate a plan share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from twin.cli.output import say

ForecastName = Annotated[
    str,
    typer.Option(
        "--forecast",
        metavar="NAME",
        help="What the scheduler knows: same-day, persistence, learned, or day-ahead (the case's day-ahead prices and "
        "weather forecasts).",
    ),
]
Outages = Annotated[
    Path | None, typer.Option("--outages", metavar="FILE", help="A table of outages, or of failure rates to draw from.")
]
Seed = Annotated[
    int, typer.Option("--seed", metavar="N", min=0, help="The seed for outages that are drawn from failure rates.")
]
SolverSeconds = Annotated[
    float,
    typer.Option(
        "--time-limit", metavar="SECONDS", help="The solver's time for a day, before a safe schedule is used."
    ),
]


def say_title(summary: Mapping[str, Any], what: str) -> None:
    say(f"{summary['name']}: {what}")
    if summary["synthetic"]:
        say("This case's data is synthetic.")
    if summary.get("overrides"):
        say(f"The case was changed since the plan was made: {', '.join(summary['overrides'])}")
    say()


def say_fallbacks(days: Sequence[str]) -> None:
    if days:
        say(f"The solver did not finish on {len(days)} of the days, which ran on a safe schedule: {', '.join(days)}.")
