"""`twin refine`."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

import twin
from twin.amounts import amount, largest
from twin.cli.commands.plan import print_plan
from twin.cli.operating import ForecastName, Outages, Seed
from twin.cli.options import Jobs, Json, Out, PlanArgument, Scheduler
from twin.cli.output import print_json, print_table, say


def register(app: typer.Typer) -> None:
    @app.command()
    def refine(
        plan: PlanArgument,
        out: Out,
        forecast: ForecastName = "same-day",
        outages: Outages = None,
        seed: Seed = 0,
        time_limit: Annotated[
            float | None, typer.Option(metavar="SECONDS", help="End in this time, with the best design so far.")
        ] = None,
        jobs: Jobs = None,
        scheduler: Scheduler = None,
        json: Json = False,
    ) -> None:
        """Resize a plan against its own replays, and write a plan. Run it again to resume."""
        with twin.cluster(scheduler):
            result = twin.refine(
                plan, out, forecast=forecast, outages=outages, seed=seed, time_limit=time_limit, jobs=jobs
            )
        if json:
            return print_json(result.summary)
        if "refinement" in result.summary:
            _show_tried(result.summary["refinement"])
        print_plan(result)


def _show_tried(refinement: Mapping[str, Any]) -> None:
    tried = refinement["tried"]
    assets = [name for name in tried[0]["units"] if len({one["units"][name] for one in tried}) > 1]
    scale = largest(one[key] for one in tried for key in ("promise", "replayed"))
    rows = [
        [
            (str(number) if number else "The plan's") + ", chosen" * one["chosen"],
            *(one["units"][name] for name in assets),
            "" if one["promise"] is None else amount(one["promise"], scale),
            amount(one["replayed"], scale),
            amount(one["replayed"] - tried[0]["replayed"], scale, signed=True) if number else "",
        ]
        for number, one in enumerate(tried)
    ]
    print_table(["Design tried", *assets, "Hindsight", "Replayed", "Gain"], rows)
    say()
