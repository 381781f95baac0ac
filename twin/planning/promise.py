"""The profit that a plan reports, its promise: on the days in whole units, or on the hours in fractions of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from statistics import mean
from typing import Any

import numpy as np

from twin.case.design import Design
from twin.case.hourly.history import History
from twin.case.hourly.market_series import CARBON
from twin.model.clean import clean_summary, emissions_summary
from twin.model.evaluate import Evaluation, Request, evaluate, evaluate_all
from twin.model.readings import mean_of, totals
from twin.operations.means import mean_by_key
from twin.planning.finding import OperatedDesign
from twin.planning.scope import Scope
from twin.planning.tables import check_accounts, hourly_tables, operated_from, with_amounts
from twin.planning.trial import on_sample, start_cost_round_up


def operate(scope: Scope, design: Design, relaxed_profit: float | None = None, jobs: int | None = 1) -> OperatedDesign:
    """The design's schedule on the days, in whole units."""
    return operate_beside((), scope, design, relaxed_profit, jobs)[0]


def operate_beside(
    others: Sequence[Callable[[], Any]], scope: Scope, design: Design, relaxed_profit: float | None, jobs: int | None
) -> tuple[OperatedDesign, list[Any]]:
    """Operate the design while the `others` run, and return their results too."""
    if relaxed_profit is None:
        relaxed_profit = evaluate(replace(scope.request(design), deadline=0), jobs, "Relaxed modes").in_fractions
    (found,), results = evaluate_all([_on_days(scope, design)], jobs, "Whole modes", others)
    return operated_from(scope, design, found, relaxed_profit), results


def _on_days(scope: Scope, design: Design) -> Request:
    return replace(scope.request(design, "whole"), inspect=partial(hourly_tables, design))


def value_on_hours(
    scope: Scope,
    years: Sequence[History],
    design: Design,
    jobs: int | None,
    solved: Sequence[Callable[[], Evaluation]] = (),
    step_hours: int = 1,
    end: float = math.inf,
    sampled: dict[Design, Evaluation] | None = None,
) -> OperatedDesign:
    """The mean of the design's hindsight in `years`, with the hourly tables and the estimate of the days.

    Years that a search has `solved` are only read. A sample of them shows what whole units would earn. It is taken
    from `sampled` if it is there, and otherwise added to it.
    """
    case, spec = scope.case, scope.case.spec
    hours = [year.only(case._profiles_of(design)).periods(spec) for year in years]
    steps = [scope.without_repeats(one) if step_hours == 1 else one.in_steps(step_hours) for one in hours]
    sampled = {} if sampled is None else sampled
    requests = [] if design in sampled else [on_sample(scope, design, hours)]
    requests += [replace(_on_days(scope, design), deadline=0)]
    requests += [] if solved else [replace(scope.in_order(design, one), deadline=end) for one in steps]
    requests = [replace(request, end=end) for request in requests]
    evaluations, read = evaluate_all(requests, jobs if len(years) > 1 else 1, "Valuing on the hours", solved)
    if design not in sampled:
        sampled[design] = evaluations.pop(0)
    sample, (days, *fresh) = sampled[design], evaluations
    found: Sequence[Evaluation] = fresh or read
    readings, on_days = [one.readings for one in found], operated_from(scope, design, days, 0.0)
    for one in readings:
        check_accounts(scope, one)
    imports, offsets = (
        [np.repeat(getattr(r, mw), p.weight.round().astype(int)) for r, p in zip(readings, steps, strict=True)]
        for mw in ("import_mw", "offset_mw")
    )
    amounts = mean_of([one.amounts for one in readings])
    facts: dict[str, Any] = {
        "days_estimate": on_days.profit,
        "years": {str(year.year): one.profit for year, one in zip(years, readings, strict=True)},
    }
    shares = [
        clean_summary(spec, requests[0].plants, totals(r.amounts, "own"), year, mw, offset)
        for r, year, mw, offset in zip(readings, hours, imports, offsets, strict=True)
    ]
    if shares[0]:
        facts["clean"] = mean_by_key(shares)
    kg = [float(y.market[CARBON] @ mw.clip(min=0)) for y, mw in zip(years, imports, strict=True) if CARBON in y.market]
    facts |= emissions_summary(case, mean(kg) if kg else None, totals(amounts, "produced"), totals(amounts, "own"))
    valued = with_amounts(case, on_days, amounts, facts)
    return replace(
        valued,
        bound=valued.profit + mean(one.bound - one.value for one in found),
        relaxed_profit=valued.profit,
        whole_units_loss=max(sample.whole_units_loss, 0.0) + start_cost_round_up(scope, readings),
        simultaneous_trade_gain=max(sample.bound - sample.in_fractions, 0.0),
    )
