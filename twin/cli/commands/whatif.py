"""`twin whatif`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import twin
from twin.amounts import amount, largest, money
from twin.cli.operating import say_title
from twin.cli.options import Jobs, Json, Out, PlanArgument, Scheduler, Set
from twin.cli.output import print_json, print_table, say, shell_command
from twin.errors import SolverError

Summary = Mapping[str, Any]


def register(app: typer.Typer) -> None:
    @app.command()
    def whatif(
        plan: PlanArgument,
        scenarios: Annotated[Path, typer.Argument(metavar="SCENARIOS", help="A scenarios file (YAML).")],
        out: Out,
        jobs: Jobs = None,
        scheduler: Scheduler = None,
        overrides: Set = None,
        json: Json = False,
    ) -> None:
        """Replay a plan under each scenario, sweep and risk sample. A rerun does only what is missing or changed."""
        from twin.parallel.processes import head_start

        with head_start(1 if scheduler else jobs, "twin.analysis.whatif.run"):
            study = twin.whatif(plan, scenarios, out, jobs=jobs, scheduler=scheduler, overrides=overrides or ())
        if json:
            print_json(study.summary)
        else:
            for show in (_show_scenarios, _show_regret, _show_sweeps, _show_risk, _show_caveats):
                show(study.summary)
            say(f"Wrote {out}. See it with: {shell_command('dashboard', out)}")
        if study.failed:
            reasons = (f"The scenario {name} failed. {reason}" for name, reason in study.failed.items())
            raise SolverError("\n".join([*reasons, "The others are saved. The same command tries these again."]))


def _amounts(summary: Summary, *values: float | None) -> list[str]:
    scale = largest(summary["scenarios"].values())
    return ["" if value is None else amount(value, scale) for value in values]


def _show_scenarios(summary: Summary) -> None:
    say_title(summary, f"what-if, in {summary['currency']}")
    rows = [
        (name, *_amounts(summary, profit, profit - details["estimate"], details["npv"]))
        for name, profit in summary["scenarios"].items()
        if (details := summary["details"][name])["group"] not in summary["risk"]
    ]
    if rows := rows + [(name, "failed", "", "") for name in summary["failed"]]:
        print_table(["Scenario", "Profit", "Against the plan", "NPV"], rows)


def _show_regret(summary: Summary) -> None:
    if summary["replans"]:
        say("\nRegret of having kept the design")
        keys = ("kept_estimate", "replanned_estimate", "regret", "realised_regret")
        rows = [(name, *_amounts(summary, *map(one.get, keys))) for name, one in summary["replans"].items()]
        print_table(["Scenario", "Kept, a year", "New, a year", "Regret", "In the replay"], rows)


def _show_sweeps(summary: Summary) -> None:
    def break_even(sweep: Summary) -> str:
        if sweep["break_even"] is None:
            return "not in this range" if sweep["is_scale"] else "does not apply"
        value = float(f"{sweep['break_even']:.5g}")
        return f"{value:,.15g}" + (f" for {amount(sweep['target'])}" if sweep["target"] else "")

    if summary["sweeps"]:
        say("\nSensitivity, largest first")
        keys = ("lowest_profit", "highest_profit", "swing")
        rows = [
            (name, *_amounts(summary, *map(one.get, keys)), break_even(one)) for name, one in summary["sweeps"].items()
        ]
        print_table(["Sweep", "Lowest", "Highest", "Swing", "Break-even"], rows)


def _show_risk(summary: Summary) -> None:
    labels = {"mean": "Mean", "p10": "P10 (low)", "p50": "P50", "p90": "P90 (high)", "cvar": "CVaR (worst tenth)"}
    for name, risk in summary["risk"].items():
        without = f", without {risk['failed_samples']} that failed" if risk["failed_samples"] else ""
        say(f"\nRisk in {name}: {risk['samples']} samples{without}")
        if worst := risk["worst_month"]:
            rows = [(label, *_amounts(summary, risk[key])) for key, label in labels.items()]
            losses = round(risk["chance_of_loss"] * risk["samples"])
            chance = f"{risk['chance_of_loss']:.1%} ({losses:,} of {risk['samples']:,})"
            print_table(["Figure", "Profit"], [*rows, ("Chance of a loss", chance)])
            profit = money(worst["profit"], summary["currency"])
            say(f"The worst month is month {worst['month']} of {worst['scenario']}, at {profit}.")


def _show_caveats(summary: Summary) -> None:
    say()
    details = summary["details"]
    if part := sum((one["start"][5:], one["end"][5:]) != ("01-01", "12-31") for one in details.values()):
        say(f"{part} of {len(details)} scenarios cover part of a year: their profits are for that part, with no NPV.")
    for name, one in details.items():
        if one["fallback_count"]:
            say(f"{name}: {one['fallback_count']} days ran on the safe schedule, so its profit is too low.")
    if summary["reused"]:
        say(f"{len(summary['reused'])} scenarios were unchanged, and were not replayed again.")
