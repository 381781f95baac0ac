"""`twin.study`: what the plan gains over simpler models and over building in one place (sections 6 and 7.1)."""

import re
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from twin.arrays import Ints
from twin.case.case import Case
from twin.case.design import Design
from twin.case.periods import Periods
from twin.case.settings.overrides import Overrides
from twin.errors import SolverError
from twin.model.money import over_budget
from twin.parallel import run_all
from twin.planning.finding import Finding, Steps
from twin.planning.plan import beside_what_stands, evaluate, needs_benders, read_inputs, search, write_plan
from twin.planning.scope import FINE_A_YEAR, Scope
from twin.planning.siting.investments import Choices, RouteChoice
from twin.planning.siting.matheuristic import choose_design, count_plants
from twin.planning.siting.proposals import propose
from twin.planning.sizing.on_days import design_on_days
from twin.runs.folder import RunFolder
from twin.runs.study import Study


def study(
    case: Case | Path | str,
    out: Path | str,
    *,
    network: str = "physical",
    bundle: int = 1,
    days: Periods | Path | str | None = None,
    days_method: str | None = None,
    jobs: int | None = None,
    overrides: Overrides = (),
    valued_on: str | None = None,
) -> Study:
    """Plan `case`, and value the 0-day, 1-day and centralised designs in the same way. Keywords are as for `plan`."""
    started = time.time()
    folder = RunFolder(out, "study")
    inputs = read_inputs(case, network, bundle, days, days_method, overrides, valued_on)
    scope, sites = inputs.scope, inputs.case.sites
    best = search(inputs, jobs)
    capped = _capped(scope)
    simple = [replace(capped, periods=model(scope.periods)) for model in (mean_months, mean_days)]
    designs = run_all(_simple_design, simple, jobs, "0-day and 1-day models")
    designs += run_all(partial(centralised, scope, best.operated.design), sites, jobs, "Centralised designs")
    distinct = list(dict.fromkeys(designs))
    valued = dict(
        zip(
            distinct,
            run_all(partial(evaluate, scope, years=inputs.years), distinct, jobs, "Valuing the designs"),
            strict=True,
        )
    )
    findings = [valued[design] for design in designs]
    best = beside_what_stands(inputs, _best_known(best, findings, scope, inputs.settings["valued_on"]), jobs)
    findings = [replace(finding, nothing_new=best.nothing_new) for finding in findings]

    rows = [
        _row("Plan", "plan", None, "plan"),
        _row("0-day model", "0-day", None, "0-day"),
        _row("1-day model", "1-day", None, "1-day"),
        *(_row(f"All at {site}", "centralised", site, name) for site, name in folder_names(sites).items()),
    ]
    folder.clear()
    for row, finding in zip(rows, [best, *findings], strict=True):
        row |= {"profit": finding.operated.profit, "given_up": best.operated.profit - finding.operated.profit}
        method = "matheuristic" if finding is best else "design"
        seconds = sum(step["seconds"] for step in finding.steps.entries)
        write_plan(folder.nested(row["folder"], "plan"), inputs, finding, method, seconds)
    folder.prune(keep=[row["folder"] for row in rows])
    spec = inputs.case.spec
    summary = {
        "name": spec.name,
        "currency": spec.currency,
        "synthetic": spec.synthetic,
        "profit": best.operated.profit,
        "vmm": rows[1]["given_up"],
        "vss": rows[2]["given_up"],
        "centralised": {row["site"]: row["profit"] for row in rows[3:]},
        "comparisons": rows,
        **inputs.settings,
        "seconds": time.time() - started,
    }
    return Study(folder.path, folder.finish(summary))


def mean_months(days: Periods) -> Periods:
    """The 0-day model: one period a month, at that month's mean price and capacity factors."""
    return _means(days, np.zeros(len(days), dtype=np.int64))


def mean_days(days: Periods) -> Periods:
    """The 1-day model: one mean day a month."""
    return _means(days, days.hour)


def _means(days: Periods, hour: Ints) -> Periods:
    keys, labels = np.unique(np.column_stack([days.month, hour]), axis=0, return_inverse=True)
    return replace(days.merged(labels), day=np.ones(len(keys), dtype=np.int64), hour=keys[:, 1])


def _capped(scope: Scope) -> Scope:
    """Limit generators that have no limit: one that does not pay hour by hour may pay without end on mean prices."""
    spec = scope.case.spec
    if all(generator.available is not None for generator in spec.generators.values()):
        return scope
    most = count_plants(scope)[0].most
    limited = spec.with_assets({name: {"available": most[name]} for name in spec.generators})
    return replace(scope, case=replace(scope.case, spec=limited))


def _simple_design(scope: Scope) -> Design:
    return (
        design_on_days(scope, 1, Steps())[1] if needs_benders(scope.case) else choose_design(scope, 1, Steps()).design
    )


def centralised(scope: Scope, plan: Design, site: str) -> Design:
    """The plan's new units at one site, as many as its limits allow, with the best circuits to the grid."""
    units: dict[tuple[str, str], tuple[int, int]] = {}
    for name, asset in scope.case.spec.assets.items():
        limit, standing = asset.limit_at(site), scope.case.existing
        movable = plan.total(name) - standing.total(name) + standing.units.get((site, name), 0)
        if name in scope.case.spec.contracts:
            units |= {key: (count, count) for key, count in plan.units.items() if key[1] == name}
        elif count := movable if limit is None else min(movable, limit):
            units[site, name] = (count, count)
    if not units or len(scope.case.sites) == 1:
        return plan if units else scope.baselines[0]
    most = {name: plan.total(name) for name in scope.case.spec.assets}
    fine = replace(scope, case=scope.case._without_budget(), most=most).by_year(FINE_A_YEAR)
    proposal = propose(fine, Choices(units, {(site, scope.case.pcc): RouteChoice()}))
    if proposal is None:
        raise SolverError(f"HiGHS found no number of circuits for the centralised design at {site}.")
    return proposal.design


def _best_known(plan: Finding, others: list[Finding], scope: Scope, valued_on: str) -> Finding:
    """Should a comparison beat the matheuristic, it becomes the plan: the values are against the best design known."""
    allowed = [
        one.operated for one in (plan, *others) if one is plan or not over_budget(scope.case, one.operated.design)
    ]
    rival = max(allowed, key=lambda one: one.profit)
    if rival.profit <= plan.operated.profit:
        return plan
    plan.steps.add("take a comparison's design", scope.case, rival.design, rival.profit, valued_on)
    return replace(plan, operated=rival)


def folder_names(sites: tuple[str, ...]) -> dict[str, str]:
    """A folder for each site that is safe and distinct on any file system, whatever the site is called."""
    names: dict[str, str] = {}
    for site in sites:
        name = "centralised-" + re.sub(r"[^\w-]", "_", site)[:50]
        while name.casefold() in map(str.casefold, names.values()):
            name += "_"
        names[site] = name
    return names


def _row(comparison: str, kind: str, site: str | None, folder: str) -> dict[str, Any]:
    return {"comparison": comparison, "kind": kind, "site": site, "folder": folder}
