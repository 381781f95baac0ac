"""`twin.plan`: from a case to a plan folder."""

import math
import time
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np

from twin import progress
from twin.case.case import Case
from twin.case.days_file import read_days
from twin.case.design import Design
from twin.case.design_file import check_design, read_design
from twin.case.hourly.history import history, planning_years
from twin.case.load import load_case, with_overrides
from twin.case.periods import Periods
from twin.case.settings.overrides import Overrides
from twin.errors import InputError, SolverError
from twin.model.lines import Network
from twin.planning.bound import loss_allowance
from twin.planning.days import DAYS_METHODS, representative_days
from twin.planning.direct import direct
from twin.planning.explain import why_nothing_pays
from twin.planning.matheuristic import matheuristic
from twin.planning.outcome import Outcome, Steps
from twin.planning.scheduling import operate
from twin.planning.scope import Scope
from twin.runs.folder import RunFolder
from twin.runs.plan import Plan, save_plan

METHODS = ("matheuristic", "direct")


@dataclass(frozen=True, eq=False)
class Inputs:
    """A checked planning problem. `days` are as chosen or given; the scope's may have clipped prices."""

    case: Case
    days: Periods
    scope: Scope
    settings: dict[str, Any]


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
) -> Plan:
    """Choose the investments for `case`, or evaluate a given `design`, and write the plan to the folder `out`.

    The keywords are the options of `twin plan`; `overrides` are its `--set` values.
    """
    started = time.time()
    _check_choice("--method", method, METHODS)
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit {time_limit}: give a number of seconds above zero.")
    folder = RunFolder(out, "plan")
    inputs = read_inputs(case, network, bundle, days, days_method, overrides)
    scope = inputs.scope
    if design is not None:
        given = check_design(design, inputs.case) if isinstance(design, Design) else read_design(design, inputs.case)
        _check_bundles(given, bundle, "the design" if isinstance(design, Design) else str(design))
        outcome, method = evaluate(scope, given), "design"
    else:
        if time_limit is not None:  # Valuing the design that was found takes the rest.
            scope = replace(scope, deadline=started + time_limit - min(0.4 * time_limit, len(scope.periods) / 40))
        outcome = direct(scope) if method == "direct" else matheuristic(scope, jobs)
    return write_plan(folder, inputs, outcome, method, time.time() - started)


def read_inputs(
    case: Case | Path | str,
    network: str,
    bundle: int,
    days: Periods | Path | str | None,
    days_method: str | None,
    overrides: Overrides,
) -> Inputs:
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
    years = planning_years(case) if days is None else ()
    histories = [history(case, year) for year in years]
    for message in (*case.notices, *(notice for year in histories for notice in year.notices)):
        progress.notice(message)
    if days is None:
        days_method = days_method or DAYS_METHODS[0]
        with progress.task("Choosing representative days"):
            days = representative_days(histories, case.spec.planning.days_per_month, days_method)
    elif not isinstance(days, Periods):
        days = read_days(days, case)
    modelled = replace(days, price_per_mwh=np.maximum(days.price_per_mwh, 0)) if network == "mccormick" else days
    settings = {"network": network, "bundle": bundle, "days_method": days_method, "planning_years": list(years)}
    return Inputs(case, days, Scope.of(case, modelled, cast(Network, network), bundle), settings)


def evaluate(scope: Scope, design: Design) -> Outcome:
    """A given design's profit, and the most that any schedule could earn with it."""
    steps = Steps()
    with progress.task("Operating the design"):
        operated = operate(scope, design)
    steps.add("whole modes", scope.case, design, operated.profit, "days")
    return Outcome(operated, operated.bound + loss_allowance(scope, design), "done", steps)


def write_plan(folder: RunFolder, inputs: Inputs, outcome: Outcome, method: str, seconds: float) -> Plan:
    operated, spec = outcome.operated, inputs.case.spec
    if operated.profit > outcome.upper_bound + 0.05 * inputs.scope.tolerance:
        raise SolverError(f"The profit, {operated.profit:,.0f}, exceeds its bound, {outcome.upper_bound:,.0f}.")
    bound = max(outcome.upper_bound, operated.profit)
    notes = []
    if outcome.status == "time limit":
        notes.append("The time limit ended the search. This is the best design found by then.")
    elif method != "design" and not operated.design.units:
        notes += why_nothing_pays(inputs.scope)
    if (cost := operated.relaxed_profit - operated.profit) > 0.01 * inputs.scope.turnover and method == "matheuristic":
        notes.append(
            f"Minimum rates, stays and ramps cost {cost:,.0f} {spec.currency} a year. The search relaxes them, so "
            "another design may earn more. Try more days a month, or --method direct."
        )
    summary = {
        "name": spec.name,
        "currency": spec.currency,
        "synthetic": spec.synthetic,
        "profit": operated.profit,
        "breakdown": operated.breakdown,
        "upper_bound": bound,
        "gap": (bound - operated.profit) / max(abs(bound), abs(operated.profit), 1.0),
        "relaxed_profit": operated.relaxed_profit,
        "status": outcome.status,
        "notes": notes,
        "method": method,
        **inputs.settings,
        "seconds": seconds,
        "steps": outcome.steps.entries,
    }
    return save_plan(folder, inputs.case, operated.design, inputs.days, operated.tables, summary)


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
