"""`twin plan` and `twin study`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import twin
from twin.amounts import largest, money
from twin.cli.accounts import account_rows, say_addition, say_clean, say_flows, say_opening, say_shortfall
from twin.cli.operating import say_title
from twin.cli.options import CaseArgument, Jobs, Json, Out, Scheduler, Set
from twin.cli.output import print_amounts, print_json, print_table, say, shell_command

if TYPE_CHECKING:
    from twin.runs.plan import Plan

PROFIT = {
    "days": "Estimated profit",
    "hours": "Estimated profit, in hindsight",
    "replays": "Estimated profit, replayed",
}

Network = Annotated[str, typer.Option(metavar="NAME", help="physical, or mccormick (the paper's).")]
Bundle = Annotated[int, typer.Option(metavar="N", help="Circuits come in multiples of N.")]
Days = Annotated[Path | None, typer.Option(metavar="FILE", help="Use these representative days.")]
DaysMethod = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="duration (the default; keeps price spikes), or kmeans (the paper's)."),
]
ValuedOn = Annotated[
    str | None,
    typer.Option(metavar="WHAT", help="days, or hours: every hour of the planning years. By default twin chooses."),
]


def register(app: typer.Typer) -> None:
    app.command()(plan)
    app.command()(study)


def plan(
    case: CaseArgument,
    out: Out,
    network: Network = "physical",
    bundle: Bundle = 1,
    days: Days = None,
    days_method: DaysMethod = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="matheuristic, or direct (the full model; for small cases).")
    ] = "matheuristic",
    valued_on: ValuedOn = None,
    design: Annotated[Path | None, typer.Option(metavar="FILE", help="Evaluate these investments.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Return the best design found in about this time.")
    ] = None,
    overrides: Set = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Choose the investments and estimate the yearly profit."""
    with twin.cluster(scheduler):
        result = twin.plan(
            case,
            out,
            network=network,
            bundle=bundle,
            days=days,
            days_method=days_method,
            method=method,
            design=design,
            valued_on=valued_on,
            time_limit=time_limit,
            jobs=jobs,
            overrides=overrides or (),
        )
    if as_json:
        print_json(result.summary)
    else:
        print_plan(result)


def study(
    case: CaseArgument,
    out: Out,
    network: Network = "physical",
    bundle: Bundle = 1,
    days: Days = None,
    days_method: DaysMethod = None,
    valued_on: ValuedOn = None,
    overrides: Set = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Compare the plan with the designs of simpler models, and with building everything at one site."""
    with twin.cluster(scheduler):
        result = twin.study(
            case,
            out,
            network=network,
            bundle=bundle,
            days=days,
            days_method=days_method,
            valued_on=valued_on,
            jobs=jobs,
            overrides=overrides or (),
        )
    if as_json:
        print_json(result.summary)
        return
    summary, currency = result.summary, result.summary["currency"]
    say_title(summary, "study")
    scale = largest(row["profit"] for row in summary["comparisons"])
    rows = [
        (row["comparison"], row["folder"], *(money(row[key], currency, scale) for key in ("profit", "given_up")))
        for row in summary["comparisons"]
    ]
    print_table(["Design", "Folder", "Profit a year", "Given up"], rows, text_columns=2)
    say(f"\nPlanning with hours is worth {money(result.vmm, currency, scale)} a year (VMM).")
    say(f"Planning with several days a month is worth {money(result.vss, currency, scale)} a year (VSS).")
    say(f"Written to {result.path} in {summary['seconds']:.0f} s. Each folder is a plan that can be replayed.")


def print_plan(result: "Plan") -> None:
    summary = result.summary
    say_title(summary, "refined plan" if "refinement" in summary else "plan")
    say_shortfall(summary, "Deliveries fall short by {} t a year.", "All demand is met.")
    _show_design(result)
    rows = [*account_rows(summary), (PROFIT[result._valued_on], result.profit), ("Upper bound", result.upper_bound)]
    if result._valued_on == "replays":
        rows.append(("The same design in hindsight", summary["relaxed_profit"]))
    if "days_estimate" in summary:
        rows.append(("The same design on representative days", summary["days_estimate"]))
    print_amounts(["A year", "Amount"], rows, summary["currency"])
    say()
    say_flows(summary.get("flows", {}))
    say_opening(summary)
    say_clean(summary)
    if not result.case.existing._holds(result.design):
        say_addition(summary)
    say(_bound_sentence(summary, result._valued_on))
    if result._valued_on == "days" and not summary.get("order_matters"):
        say("Designs are valued on representative days, since the case has nothing that needs its hours in order.")
    for note in summary["notes"]:
        say(note)
    path = result.path if result.path.name not in ("", "..") else result.path.resolve()
    beside = "validation" if path.name == "plan" else f"{path.name}-validation"
    then = shell_command("validate", result.path, "--out", path.parent / beside)
    say(f"Written to {result.path} in {summary['seconds']:.0f} s. Next: {then}")


def _show_design(result: "Plan") -> None:
    design, existing = result.design, result.case.existing

    def count(total: int, stands: int) -> str:
        return "-" if not total else f"{stands} + {total - stands}" if existing.units else str(total)

    if existing.units:
        say("Each count is what stands + what is added.")
    if design.units:
        assets = [name for name in result.case.spec.assets if design.total(name)]
        rows = (
            [site, *(count(design.units.get((site, name), 0), existing.units.get((site, name), 0)) for name in assets)]
            for site in design.sites
        )
        print_table(["Site", *assets], rows)
        say()
    if design.circuits:
        lines = (
            (*route, count(total, existing._circuits_on(route)), f"{result.case.distance_km(*route):.1f}")
            for route, total in design.circuits.items()
        )
        print_table(["From", "To", "Circuits", "km"], lines, text_columns=2)
        say()


def _bound_sentence(summary: Mapping[str, Any], valued_on: str) -> str:
    rival = "schedule of this design" if summary["method"] == "design" else "design"
    if valued_on == "replays":  # Its gap is mostly the worth of foresight, which no search can close.
        return f"In these years, no {rival} earns more than the bound, even with perfect foresight."
    where = "on these days" if valued_on == "days" else "in these years, even with perfect foresight"
    return f"The gap to the bound is {summary['gap']:.2%}: {where}, no {rival} earns more than the bound."
