"""A refinement as a plan folder."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import mean, stdev
from typing import Any, Literal

from scipy.stats import t as student

from twin.amounts import largest, short_money
from twin.analysis.refine.workbench import STORED, Workbench
from twin.case.design import Design
from twin.inputs.faults import year_ranges
from twin.model.scale import Scale
from twin.operations.means import Replayed, mean_facts, mean_tables
from twin.planning.finding import OperatedDesign, Steps
from twin.runs.folder import RunFolder
from twin.runs.plan import TABLES, Plan, addition_summary, save_plan

Ending = Literal["done", "nothing to gain", "nothing to resize", "time limit", "no time to value"]
CONFIDENCE = 0.95
"""A gain is called clear if a one-sided t-test finds it above zero with this confidence."""
GO_ON = "Run the same command again to go on from here."
INHERITED = ("name", "currency", "synthetic", "network", "bundle", "days_method", "order_matters")


@dataclass(frozen=True, eq=False)
class ValuedDesign:
    """A design's yearly hindsight, its representative days unless the plan has them, and the existing site alone."""

    design: Design
    hindsight: Sequence[float]
    on_days: OperatedDesign | None
    existing: Sequence[Replayed]


@dataclass(frozen=True, eq=False)
class Refined:
    """The designs that were `tried`, of which the `planned` one is the first, and the one that is `chosen`."""

    tried: Sequence[Design]
    planned: ValuedDesign
    chosen: ValuedDesign
    ending: Ending


def write_unrefined(folder: RunFolder, plan: Plan, seconds: float) -> Plan:
    """The plan as it was, which is the best there is until its own design has been replayed."""
    note = f"The time limit came before the plan's own design was replayed, so nothing is refined. {GO_ON}"
    summary = {
        **plan.summary,
        "status": "time limit",
        "notes": [*plan.summary.get("notes", ()), note],
        "seconds": seconds,
    }
    tables = {name: plan.table(name) for name in TABLES}
    return save_plan(folder, plan._case_as_planned, plan.design, plan._days, tables, summary, keep=[STORED])


def write_refined(bench: Workbench, refined: Refined, mark: str, seconds: float) -> Plan:
    plan, chosen = bench.plan, refined.chosen
    replays, on_days = bench.replays[chosen.design], chosen.on_days
    facts, refinement = mean_facts(replays), _refinement(bench, refined)
    steps = Steps()
    steps.add("refine on replays", plan.case, chosen.design, facts["profit"], "replays", seconds=seconds)
    summary = {
        **{key: plan.summary[key] for key in INHERITED if key in plan.summary},
        **facts,
        **_bound(plan, mean(chosen.hindsight), facts["profit"]),
        "relaxed_profit": mean(chosen.hindsight),
        "days_estimate": on_days.profit if on_days else plan.summary.get("days_estimate", plan.profit),
        "years": _by_year(bench.years, replays),
        **_addition(plan.case.existing, chosen, facts),
        "status": "time limit" if refined.ending in ("time limit", "no time to value") else "done",
        "notes": list(_notes(bench, refined, refinement)),
        "planning_years": list(bench.years),
        "valued_on": "replays",
        "refinement": refinement,
        "fingerprint": mark,
        "seconds": seconds,
        "steps": [*plan.summary.get("steps", ()), *steps.entries],
    }
    tables = (on_days.tables if on_days else {name: plan.table(name) for name in TABLES}) | mean_tables(replays)
    return save_plan(bench.folder, plan.case, chosen.design, plan._days, tables, summary, keep=[STORED])


def _by_year(years: Sequence[int], replays: Sequence[Replayed]) -> dict[str, float]:
    return {str(year): run["profit"] for year, run in zip(years, replays, strict=True)}


def _refinement(bench: Workbench, refined: Refined) -> dict[str, Any]:
    plan, planned, chosen = bench.plan, refined.planned, refined.chosen
    promises = {one.design: mean(one.hindsight) for one in (planned, chosen)}
    assets = [name for name in plan.case.spec.assets if any(design.total(name) for design in refined.tried)]
    tried = [
        {
            "units": {name: design.total(name) for name in assets},
            "promise": promises.get(design),
            "replayed": mean(run["profit"] for run in bench.replays[design]),
            "years": _by_year(bench.years, bench.replays[design]),
            "chosen": design == chosen.design,
        }
        for design in refined.tried
    ]
    return {
        "tried": tried,
        **gain_facts(bench.replays[planned.design], bench.replays[chosen.design]),
        "forecast": bench.trials(planned.design)[0].forecast_name,
        "seed": None if bench.outages is None else bench.seed,
        "sized_on": "hours" if plan._is_sized_on_hours else "days",
    }


def gain_facts(planned: Sequence[Replayed], chosen: Sequence[Replayed]) -> dict[str, Any]:
    """The mean gain, and whether it stands out from its differences between years. One year gives no such test."""
    gains = [new["profit"] - old["profit"] for old, new in zip(planned, chosen, strict=True)]
    error = stdev(gains) / math.sqrt(len(gains)) if len(gains) > 1 else None
    is_clear = error is not None and bool(mean(gains) > student.ppf(CONFIDENCE, len(gains) - 1) * error)
    return {"gain": mean(gains), "standard_error": error, "is_clear": is_clear}


def _bound(plan: Plan, hindsight: float, profit: float) -> dict[str, Any]:
    """The keys `upper_bound`, `gap` and `method` of the summary.

    A plan that was sized on hours has a bound on every design in these years. For any other plan, the chosen design's
    hindsight takes its place, and the method "design" says that it bounds this design alone. A replay is paid for its
    losses at negative prices and hindsight is not, so it may lie a little above.
    """
    method = plan.summary.get("method", "design") if plan._is_sized_on_hours and not plan._overrides else "design"
    bound = max(hindsight, profit, profit if method == "design" else plan.upper_bound)
    gap = (bound - profit) / max(abs(bound), abs(profit), Scale.of(plan.case.spec).money)
    return {"upper_bound": bound, "gap": gap, "method": method}


def _addition(existing: Design, chosen: ValuedDesign, facts: Mapping[str, Any]) -> dict[str, Any]:
    if not existing.units:
        return {}
    alone = mean_facts(chosen.existing) if chosen.existing else facts
    return addition_summary(existing, chosen.design, facts["profit"], alone)


def _notes(bench: Workbench, refined: Refined, refinement: Mapping[str, Any]) -> Iterator[str]:
    planned, error, others = refinement["tried"][0], refinement["standard_error"], len(refined.tried) - 1
    size = largest([planned["promise"], planned["replayed"], refinement["gain"]])
    amount = partial(short_money, currency=bench.plan.case.spec.currency, scale=size)
    outages = "" if bench.outages is None else " and the given outages"
    yield (
        f"The estimate is the mean of replays of {year_ranges(bench.years)}, with the {refinement['forecast']} "
        f"forecast{outages}."
    )
    loss = amount(max(planned["promise"] - planned["replayed"], 0))
    if refined.ending == "nothing to gain":
        yield f"The design is kept: its replays earn only {loss} less than hindsight, so a resizing has little to gain."
    elif refined.ending == "nothing to resize":
        yield f"The design is kept: it is at the case's limits, or a unit costs more than the {loss} that it loses."
    elif refined.chosen is not refined.planned:
        said = f"The new design earns {amount(refinement['gain'])} a year more than the plan's"
        if error is None:
            yield f"{said}. One year cannot tell how much of that is chance."
        else:
            finding = "larger than" if refinement["is_clear"] else "not clearly larger than"
            yield f"{said}: {finding} the chance differences between years (standard error {amount(error)})."
        yield "It was chosen on these same years, which flatters it a little. Validate both designs on other years."
    elif others and refined.ending != "no time to value":
        yield f"The design is kept: no other that was tried ({others}) does better, once chance is smoothed out."
    if refined.ending == "time limit":
        yield f"The time limit ended the search, so a better design may lie near. This one is valued in full. {GO_ON}"
    elif refined.ending == "no time to value":
        yield f"The time limit came before a better design was valued, so the plan's own is kept. {GO_ON}"
    if days := sum(len(run["fallback_days"]) for run in bench.replays[refined.chosen.design]):
        yield f"The solver did not finish on {days} of the days, which ran on a safe schedule."
