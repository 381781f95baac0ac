"""`twin.plan`: from a case to a plan folder."""

import math
import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np

from twin import progress
from twin.amounts import amount, money
from twin.case.case import Case
from twin.case.days_file import read_days
from twin.case.design import Design
from twin.case.design_file import check_design, read_design
from twin.case.hourly.history import History, history, planning_years
from twin.case.hourly.typical_terms import fees_differ_by_day, with_terms
from twin.case.load import load_case, with_overrides
from twin.case.periods import Periods
from twin.case.settings.overrides import Overrides
from twin.errors import InputError, SolverError
from twin.inputs.faults import listing, year_ranges
from twin.model.components import kind_of
from twin.model.components.plant.kind import Plants
from twin.model.components.renewable import Renewables
from twin.model.money import over_budget
from twin.model.network.lines import Network
from twin.model.scale import Scale
from twin.model.supply.stocks import why_order_matters
from twin.operations.means import mean_facts
from twin.operations.results.loads_alone import loads_alone_summary
from twin.planning.bounds.one_bus import loss_allowance
from twin.planning.days import DAYS_METHODS, representative_days
from twin.planning.direct import direct
from twin.planning.explain import why_nothing_pays
from twin.planning.finding import Finding, OperatedDesign, Steps
from twin.planning.promise import operate, value_on_hours
from twin.planning.scope import LAST_SEARCH_SHARE, Scope
from twin.planning.siting.matheuristic import matheuristic
from twin.planning.sizing.on_days import size_on_days
from twin.planning.sizing.on_hours import plan_on_hours
from twin.planning.trial import material_loss, tried_in_time
from twin.runs.folder import RunFolder
from twin.runs.plan import Plan, addition_summary, save_plan

METHODS = ("matheuristic", "direct")
VALUED_ON = ("days", "hours")
WRITING_SECONDS = 1.5
"""Kept back from a time limit to stop the workers and write the folder."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """A checked planning problem. `days` are as chosen or given; the scope's may have clipped prices.

    `years` are the planning years if designs are valued on their hours, and empty if they are valued on the days.
    Where all are alike, as a typical year's repeats are, the first stands for them.
    """

    case: Case
    days: Periods
    scope: Scope
    settings: dict[str, Any]
    years: Sequence[History] = ()


def plan(
    case: Case | Path | str,
    out: Path | str,
    *,
    network: str = "physical",
    bundle: int = 1,
    days: Periods | Path | str | None = None,
    days_method: str | None = None,
    method: str = "matheuristic",
    design: Design | Path | str | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    overrides: Overrides = (),
    valued_on: str | None = None,
) -> Plan:
    """Choose the investments for `case`, or evaluate a given `design`, and write the plan to the folder `out`.

    The keywords are the options of `twin plan`; `overrides` are its `--set` values.
    """
    started = time.time()
    _check_choice("--method", method, METHODS)
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit {time_limit}: give a number of seconds above zero.")
    folder = RunFolder(out, "plan")
    if method == "direct" and design is None:
        valued_on = _on_days(valued_on, "--method direct")
    inputs = read_inputs(case, network, bundle, days, days_method, overrides, valued_on)
    scope = inputs.scope
    if design is not None:
        given = check_design(design, inputs.case) if isinstance(design, Design) else read_design(design, inputs.case)
        _check_bundles(given, bundle, "the design" if isinstance(design, Design) else str(design))
        finding, method = evaluate(scope, given, inputs.years, jobs), "design"
    else:
        if time_limit is not None:
            end = started + time_limit - min(WRITING_SECONDS, time_limit / 10)
            inputs = replace(inputs, scope=replace(scope, deadline=end, end=end))
        finding = direct(inputs.scope.until(LAST_SEARCH_SHARE)) if method == "direct" else search(inputs, jobs)
    return write_plan(folder, inputs, beside_what_stands(inputs, finding, jobs), method, time.time() - started)


def beside_what_stands(inputs: Inputs, finding: Finding, jobs: int | None) -> Finding:
    """The finding, with what the existing site would earn alone."""
    existing = inputs.case.existing
    if not existing.units or finding.nothing_new is not None:
        return finding
    if existing._holds(finding.operated.design):
        return replace(finding, nothing_new=finding.operated)
    return replace(finding, nothing_new=evaluate(inputs.scope, existing, inputs.years, jobs).operated)


def read_inputs(
    case: Case | Path | str,
    network: str,
    bundle: int,
    days: Periods | Path | str | None,
    days_method: str | None,
    overrides: Overrides,
    valued_on: str | None = None,
) -> Inputs:
    _check_choice("--valued-on", valued_on or VALUED_ON[0], VALUED_ON)
    valued_on = _on_days(valued_on, "--network mccormick") if network == "mccormick" else valued_on
    _check_choice("--network", network, get_args(Network))
    _check_choice("--days-method", days_method or DAYS_METHODS[0], DAYS_METHODS)
    if bundle < 1:
        raise InputError(f"--bundle {bundle}: give a whole number of circuits, at least 1.")
    if days is not None and days_method is not None and not isinstance(days, Periods):
        raise InputError("--days gives the representative days, so --days-method has nothing to do. Drop one of them.")
    if not isinstance(case, Case):
        case = load_case(case, overrides)
    elif overrides:
        case = with_overrides(case, overrides)
    _check_bundles(case.existing, bundle, case._label("existing") if case.spec.existing else "")
    reasons = why_hours(case)
    valued_on = valued_on or ("hours" if reasons and days is None else "days")
    years = planning_years(case) if days is None or valued_on == "hours" else ()
    histories = [history(case, year) for year in years]
    for message in (*case.notices, *(notice for year in histories for notice in year.notices)):
        progress.notice(message)
    if days is None:
        days_method = days_method or DAYS_METHODS[0]
        with progress.task("Choosing representative days"):
            days = representative_days(histories, case.spec.planning.days_per_month, days_method)
    elif not isinstance(days, Periods):
        days = read_days(days, case)
    days = with_terms(case, days) if days.given_terms is None else days
    modelled = replace(days, price_per_mwh=np.maximum(days.price_per_mwh, 0)) if network == "mccormick" else days
    settings = {"network": network, "bundle": bundle, "days_method": days_method, "planning_years": list(years)}
    settings |= {"valued_on": valued_on, "order_matters": reasons}
    scope = Scope.of(case, modelled, cast(Network, network), bundle)
    is_one_year = all(year.is_like(histories[0], case.spec) for year in histories[1:])
    return Inputs(case, days, scope, settings, histories[: 1 if is_one_year else None] if valued_on == "hours" else ())


def why_hours(case: Case) -> list[str]:
    """What representative days would misjudge. They give each hour of the day its month's mean fees."""
    reasons, spec = why_order_matters(case.spec, buildable(case)), case.spec
    if spec.market.tariff and not spec.grid.is_off_grid and fees_differ_by_day(case):
        reasons.append("a fee that differs from day to day")
    return reasons


def buildable(case: Case) -> list[tuple[str, str]]:
    return [
        (site, name)
        for name, asset in case.spec.assets.items()
        for site in case._places_of(name)
        if asset.limit_at(site) != 0
    ]


def search(inputs: Inputs, jobs: int | None) -> Finding:
    """Choose a design by the method that suits the case."""
    if inputs.years:
        return plan_on_hours(inputs.scope, inputs.years, jobs)
    if needs_benders(inputs.case):
        return size_on_days(inputs.scope, jobs)
    found = matheuristic(inputs.scope, jobs)
    if found.best_relaxed - found.operated.profit <= material_loss(inputs.scope):
        return found
    other = size_on_days(inputs.scope, jobs)  # It searches on among the totals that whole units can run.
    found.steps.entries += other.steps.entries
    return replace(found, operated=max(found.operated, other.operated, key=lambda one: one.profit))


def needs_benders(case: Case) -> bool:
    """Whether Benders cuts choose the totals even on days.

    The five steps choose them only for the paper's problem: plants and renewables in a network, for a fixed demand.
    """
    spec, is_one_bus = case.spec, len(case.sites) == 1 and not case._has_network
    has_other_assets = any(not isinstance(kind_of(spec, name), Plants | Renewables) for _, name in buildable(case))
    has_other_sales = any(chemical.clean or chemical.spot_by_month for chemical in spec.chemicals.values())
    return (
        is_one_bus or has_other_assets or has_other_sales or bool(spec.loads) or spec.planning.max_capital is not None
    )


def evaluate(scope: Scope, design: Design, years: Sequence[History] = (), jobs: int | None = 1) -> Finding:
    """A given design's profit, and the most that any schedule could earn with it."""
    steps = Steps()
    if years:
        operated = tried_in_time(scope, years, value_on_hours(scope, years, design, jobs), jobs)
        steps.add("value on the hours", scope.case, design, operated.profit, "hours")
        return Finding(operated, operated.bound, "done", steps)
    with progress.task("Operating the design"):
        operated = operate(scope, design, jobs=jobs)
    steps.add("whole modes", scope.case, design, operated.profit, "days")
    return Finding(operated, operated.bound + loss_allowance(scope, design), "done", steps)


def write_plan(folder: RunFolder, inputs: Inputs, finding: Finding, method: str, seconds: float) -> Plan:
    operated, spec = finding.operated, inputs.case.spec
    if operated.profit > finding.upper_bound + 0.05 * inputs.scope.tolerance:
        raise SolverError(f"The profit, {amount(operated.profit)}, exceeds its bound, {amount(finding.upper_bound)}.")
    bound = max(finding.upper_bound, operated.profit)  # They may cross by rounding, and by no more.
    valued_on = [year.periods(spec) for year in inputs.years] or [inputs.scope.periods]
    summary = {
        "name": spec.name,
        "currency": spec.currency,
        "synthetic": spec.synthetic,
        "profit": operated.profit,
        "breakdown": operated.breakdown,
        "upper_bound": bound,
        "gap": (bound - operated.profit) / max(abs(bound), abs(operated.profit), Scale.of(spec).money),
        "relaxed_profit": operated.relaxed_profit,
        **({"whole_units_profit": operated.in_whole_units} if inputs.years else {}),
        **operated.facts,
        **_each_year(inputs, operated),
        **_addition(inputs.case, finding),
        **mean_facts([loads_alone_summary(inputs.case, periods) for periods in valued_on]),
        "status": finding.status,
        "notes": list(notes_on(inputs, finding, method)),
        "method": method,
        **inputs.settings,
        "seconds": seconds,
        "steps": finding.steps.entries,
    }
    return save_plan(folder, inputs.case, operated.design, inputs.days, operated.tables, summary)


def notes_on(inputs: Inputs, finding: Finding, method: str) -> Iterator[str]:
    operated, reasons, currency = finding.operated, inputs.settings["order_matters"], inputs.case.spec.currency
    if excess := over_budget(inputs.case, operated.design):
        yield f"The design invests {money(excess, currency)} more than planning.max_capital allows."
    if inputs.years:
        why = f", because the case has {listing(reasons)}" if reasons else ""
        yield f"Designs are valued on every hour of {year_ranges(inputs.settings['planning_years'])} in order{why}."
        yield (
            "That assumes perfect foresight, so a real plant earns less. `twin validate` shows how much, and "
            "`twin refine` resizes the design for it."
        )
    elif reasons:
        yield (
            f"The case has {listing(reasons)}, which representative days can misjudge by far. "
            "Check this estimate with --valued-on hours."
        )
    if finding.status == "time limit":
        yield "The time limit ended the search. This is the best design found by then."
        yield from finding.approximate
    elif method != "design" and inputs.case.existing._holds(operated.design):
        yield from why_nothing_pays(inputs.scope)
    if (loss := operated.relaxed_profit - operated.in_whole_units) > material_loss(inputs.scope):
        yield _on_whole_units(money(loss, currency), bool(operated.whole_units_loss), method == "matheuristic")


def _on_whole_units(loss: str, is_unpromised: bool, is_searched: bool) -> str:
    lost = f"Lowest rates, stays and starts make whole units earn {loss} a year less than their fractions"
    if is_unpromised:
        return f"{lost}, by a sample of the hours. The time limit left that out of the profit: plan with --design."
    search = " Other designs were tried in whole units, but the bound is that of fractions." * is_searched
    return f"{lost}. The profit is that of whole units.{search}"


def _each_year(inputs: Inputs, operated: OperatedDesign) -> dict[str, Any]:
    if len(inputs.years) != 1:
        return {}
    (profit,) = operated.facts["years"].values()
    return {"years": dict.fromkeys(map(str, inputs.settings["planning_years"]), profit)}


def _addition(case: Case, finding: Finding) -> dict[str, Any]:
    if not case.existing.units or (alone := finding.nothing_new) is None:
        return {}
    facts = {**alone.facts, "profit": alone.profit, "breakdown": alone.breakdown}
    return addition_summary(case.existing, finding.operated.design, finding.operated.profit, facts)


def _on_days(valued_on: str | None, option: str) -> str:
    if valued_on == "hours":
        raise InputError(f"{option} works on representative days only. Drop it, or drop --valued-on hours.")
    return valued_on or "days"


def _check_choice(option: str, given: str, allowed: Collection[str]) -> None:
    if given not in allowed:
        raise InputError(f"{option} {given}: unknown. Choose {' or '.join(allowed)}.")


def _check_bundles(design: Design, bundle: int, source: str) -> None:
    faults = [
        f"{source}, line from {a} to {b}: {count} circuits are no multiple of --bundle {bundle}. Change either one."
        for (a, b), count in design.circuits.items()
        if count % bundle
    ]
    if faults:
        raise InputError(*faults)
