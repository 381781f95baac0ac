"""Planning on the real hours: size, place, and value the design in hindsight of each planning year."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from statistics import mean
from typing import Any

import numpy as np

from twin.case.design import Design
from twin.case.design_file import without_ties
from twin.case.hourly.history import History
from twin.case.hourly.market_series import CARBON
from twin.model.clean import claims_of, clean_summary, emissions_summary
from twin.model.readings import Readings, mean_of, totals
from twin.model.scale import sales
from twin.model.supply.stocks import followed_stocks
from twin.model.timeline import Timeline
from twin.model.year import in_steps
from twin.parallel import call, run_all
from twin.planning.bound import loss_allowance
from twin.planning.finding import Finding, Operated, Steps
from twin.planning.ordered.hindsight import hindsight_year
from twin.planning.ordered.placing import place
from twin.planning.ordered.totals import Sized, size
from twin.planning.scheduling import operate
from twin.planning.scope import Scope
from twin.planning.tables import check_accounts, with_amounts
from twin.planning.timing import LOOSE_BOUND, ON_LONG_STEPS, has_time_for_hours, until

ROUGH_STEP_HOURS = 4
"""Short enough to show the night, and a first search on such steps takes a fraction of the time."""
HOURS, LONG_STEPS = "hours", f"steps of {ROUGH_STEP_HOURS} hours"
ROUGH_SHARE, SIZING_SHARE, PLACING_SHARE = 0.4, 0.85, 0.5
"""Of what is left of a time limit when each step begins. The rest is for the steps after it."""


def plan_on_hours(scope: Scope, years: Sequence[History], jobs: int | None) -> Finding:
    steps, case, is_one_site = Steps(), scope.case, len(scope.case.sites) == 1
    hours = [year.periods(case.spec) for year in years]
    found: list[Sized] = []  # Slices give a first design. Without stocks in order, that is near enough for many sites.
    if is_one_site or followed_stocks(case.spec, [(case.sites[0], name) for name in case.spec.plants]):
        timelines = [Timeline.of_hours(in_steps(one, ROUGH_STEP_HOURS)) for one in hours]
        found.append(size(until(scope, ROUGH_SHARE), timelines, jobs, "Sizing on long steps"))
        _record(steps, found[-1], "size on long steps", LONG_STEPS)
    if on_hours := not found or has_time_for_hours(scope, found[0].search.first_seconds, jobs):
        limited, start = until(scope, SIZING_SHARE if is_one_site else ROUGH_SHARE), [one.best.counts for one in found]
        found.append(size(limited, [Timeline.of_hours(one) for one in hours], jobs, "Sizing on the hours", *start))
        _record(steps, found[-1], "size on the hours", HOURS)
    sized, placing = found[-1], until(scope, PLACING_SHARE)
    design = _design(placing, sized, jobs, steps)
    on_hours = on_hours and (is_one_site or has_time_for_hours(scope, found[0].search.first_seconds, jobs))
    value = partial(value_on_hours, scope, years, jobs=jobs, step_hours=1 if on_hours else ROUGH_STEP_HOURS)
    is_cut_short = not (on_hours and sized.is_finished and (is_one_site or placing.seconds_left > 0))
    best = value(design, readers=_readers(sized))
    steps.add("value on the hours", case, design, best.profit, HOURS if on_hours else LONG_STEPS)
    nothing = _nothing_new(scope, best, value)
    best = max(best, nothing or best, key=lambda one: one.profit)
    bound = max(sized.bound, nothing.profit if nothing else -math.inf, -math.inf if on_hours else best.profit)
    if not is_cut_short:
        return Finding(best, bound, "done", steps, nothing)
    note = LOOSE_BOUND if on_hours else ON_LONG_STEPS.format(hours=ROUGH_STEP_HOURS)
    return Finding(best, bound, "time limit", steps, nothing, (note,))


def size_on_days(scope: Scope, jobs: int | None) -> Finding:
    """The same search with the representative days for a year: for one site, and for stores valued on days."""
    steps = Steps()
    design, bound = design_on_days(scope, jobs, steps)
    designs = list(dict.fromkeys([design, *scope.baselines]))
    status = "time limit" if scope.seconds_left <= 0 else "done"
    *_, nothing = found = [operate(scope, design) for design in designs]
    best = max(found, key=lambda operated: operated.profit)
    steps.add("whole modes", scope.case, best.design, best.profit, "days")
    bound = max(bound + loss_allowance(scope, best.design), nothing.profit)
    return Finding(best, bound, status, steps, nothing, () if status == "done" else (LOOSE_BOUND,))


def design_on_days(scope: Scope, jobs: int | None, steps: Steps) -> tuple[Design, float]:
    """A design, and a bound on all others."""
    sized = size(scope, [scope.timeline], jobs, "Sizing on the days")
    _record(steps, sized, "size on the days", "days, in fractions of units")
    return _design(scope, sized, jobs, steps), sized.bound


def value_on_hours(
    scope: Scope,
    years: Sequence[History],
    design: Design,
    jobs: int | None,
    readers: Sequence[Callable[[], Readings]] = (),
    step_hours: int = 1,
) -> Operated:
    """The mean of the design's hindsight in `years`, with the hourly tables and the estimate of the days."""
    case, spec = scope.case, scope.case.spec
    built = [key for key in design.units if key[1] in spec.generators]
    periods = [year.only(built).periods(spec) for year in years]
    solved = periods if step_hours == 1 else [in_steps(one, step_hours) for one in periods]
    readers = readers or [partial(hindsight_year, case, without_ties(design, case), one) for one in solved]
    tasks: list[Callable[[], Any]] = [partial(operate, replace(scope, deadline=0), design, 0.0), *readers]
    on_days, *readings = run_all(call, tasks, jobs if len(years) > 1 else 1, "Valuing on the hours")
    for one in readings:
        check_accounts(scope, one)
    imports = [np.repeat(r.import_mw, p.weight.round().astype(int)) for r, p in zip(readings, solved, strict=True)]
    amounts = mean_of([one.amounts for one in readings])
    plants = {name for _, name in design.units if name in spec.plants}
    facts: dict[str, Any] = {
        "days_estimate": on_days.profit,
        "years": {str(year.year): one.profit for year, one in zip(years, readings, strict=True)},
    }
    shares = [
        clean_summary(spec, plants, totals(r.amounts, "own"), p, mw)
        for r, p, mw in zip(readings, periods, imports, strict=True)
    ]
    if shares[0]:
        facts["clean"] = {name: _mean_by_key([share[name] for share in shares]) for name in shares[0]}
    if CARBON in years[0].market:
        kg = mean(float(y.market[CARBON] @ mw.clip(min=0)) for y, mw in zip(years, imports, strict=True))
        facts["emissions"] = emissions_summary(case, kg / 1000, totals(amounts, "own"))
    valued = with_amounts(case, on_days, amounts, facts)
    return replace(valued, bound=valued.profit, relaxed_profit=valued.profit)


def _design(scope: Scope, sized: Sized, jobs: int | None, steps: Steps) -> Design:
    if sized.counted.is_exact:
        design = sized.counted.design(sized.best.counts)
        return design if design.units else scope.baselines[0]
    return place(scope, sized, jobs, steps) if any(sized.best.counts[:-1] > 0.5) else scope.baselines[0]


def _readers(sized: Sized) -> list[Callable[[], Readings]]:
    """One site's years are solved already, unless the search was more hopeful of a premium than its design may be."""
    spec, best = sized.counted.scope.case.spec, sized.best
    built = {name for name, total in sized.counted.totals(best.counts).items() if total and name in spec.plants}
    if not sized.counted.is_exact or not built or claims_of(spec, built) != sized.choices[0]:
        return []
    years = sorted({year for year, _ in best.solved})
    chosen = [max((b for b in best.solved if b[0] == year), key=lambda b: best.solved[b].profit) for year in years]
    return [partial(sized.search.problems[branch].read, best.counts, best.solved[branch].basis) for branch in chosen]


def _nothing_new(scope: Scope, best: Operated, value: Callable[[Design], Operated]) -> Operated | None:
    """What stands already, valued in the same way, unless it is plain that building nothing earns less."""
    case, nothing = scope.case, scope.baselines[0]
    if best.design == without_ties(nothing, case):
        return best
    if not nothing.units and best.profit > -case.spec.shortfall_penalty * sales(case):
        return None
    return value(nothing)


def _record(steps: Steps, sized: Sized, name: str, valued_on: str) -> None:
    counted, best = sized.counted, sized.best
    design = counted.design(best.counts) if counted.is_exact else None
    steps.add(
        name,
        counted.scope.case,
        design,
        best.profit,
        valued_on,
        rounds=sized.rounds,
        totals=counted.totals(best.counts),
    )


def _mean_by_key(years: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {key: mean(year[key] for year in years) for key in years[0]}
