"""Planning by sizing: choose the counts in fractions, place them, and search on if whole units earn clearly less."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from twin.case.design import Design
from twin.case.design_file import without_ties
from twin.case.hourly.history import History
from twin.model.evaluate import Evaluation
from twin.model.scale import sales
from twin.model.supply.stocks import followed_stocks
from twin.model.timeline import Timeline
from twin.planning.bounds.one_bus import loss_allowance
from twin.planning.finding import LOOSE_BOUND, Finding, Operated, Steps
from twin.planning.promise import operate, value_on_hours
from twin.planning.scope import Scope, until_time_is_up
from twin.planning.siting.placing import place
from twin.planning.sizing.neighbours import LEAST_GAIN, Worth, climb
from twin.planning.sizing.totals import Sized, size
from twin.planning.trial import LONG_STEP_HOURS, best_in_whole_units, clearly_less, worth_on_days, worth_on_hours

HOURS, LONG_STEPS = "hours", f"steps of {LONG_STEP_HOURS} hours"
SEARCH_SHARE, LAST_SEARCH_SHARE = 0.4, 0.75
"""Of what is left of a time limit when a search begins: for one that others follow, and for the last."""
ON_LONG_STEPS = (
    f"The profit, its bound and all yearly amounts are approximate: they rest on {LONG_STEPS}, which hide short calms "
    "and price spikes. `twin plan --design` values the design on the hours."
)


def plan_on_hours(scope: Scope, years: Sequence[History], jobs: int | None) -> Finding:
    steps, case = Steps(), scope.case
    sized, is_on_hours = _size_on_hours(scope, years, jobs, steps)
    design = _design(placing := scope.until(SEARCH_SHARE), sized, jobs, steps)
    is_finished = is_on_hours and sized.is_finished and (sized.counted.is_exact or placing.seconds_left > 0)
    solved, best, step_hours = _solved_years(sized), None, 1 if is_on_hours else LONG_STEP_HOURS
    if scope.end < math.inf and not (solved and is_on_hours):  # The hours may not fit, so a rougher value is held.
        best = value_on_hours(scope, years, design, jobs, solved, step_hours := LONG_STEP_HOURS)
    with until_time_is_up():
        if is_on_hours:
            best = value_on_hours(scope, years, design, jobs, solved, end=scope.end if best else math.inf)
            step_hours = 1
    assert best is not None
    steps.add("value on the hours", case, design, best.profit, HOURS if step_hours == 1 else LONG_STEPS)
    value = partial(value_on_hours, scope, years, jobs=jobs, step_hours=step_hours)
    bound, is_tried = max(sized.bound, best.profit if step_hours > 1 else -math.inf), False
    with until_time_is_up():
        designs = [best]
        if _is_misjudged(scope, best, best.unpromised_loss):
            worth = partial(worth_on_hours, sized.counted.scope, [year.periods(case.spec) for year in years])
            other = _better_design(scope, sized, worth, best.unpromised_loss + best.laundered, jobs, steps)
            designs += [value(other, end=scope.end)] if other else []
        best, is_tried = best_in_whole_units(scope, years, designs, jobs), True
        steps.add("try whole units", case, best.design, best.in_whole_units, HOURS)
    nothing = _nothing_new(scope, best, lambda standing: best_in_time(scope, years, value(standing), jobs))
    best = max(best, nothing or best, key=lambda one: one.in_whole_units)
    bound = max(bound, nothing.profit if nothing else -math.inf)
    if is_finished and is_tried and step_hours == 1:
        return Finding(best, bound, "done", steps, nothing)
    return Finding(best, bound, "time limit", steps, nothing, (LOOSE_BOUND if step_hours == 1 else ON_LONG_STEPS,))


def best_in_time(scope: Scope, years: Sequence[History], fractions: Operated, jobs: int | None) -> Operated:
    with until_time_is_up():
        return best_in_whole_units(scope, years, [fractions], jobs)
    return fractions


def _size_on_hours(scope: Scope, years: Sequence[History], jobs: int | None, steps: Steps) -> tuple[Sized, bool]:
    """Long steps find the neighbourhood, and the hours the counts. Also returns whether there was time for those.

    Slices give a first design. Without stocks in order, that is near enough for many sites.
    """
    case, is_one_site = scope.case, len(scope.case.sites) == 1
    hours, rough = [year.periods(case.spec) for year in years], None
    if is_one_site or followed_stocks(case.spec, [(case.sites[0], name) for name in case.spec.plants]):
        timelines = [Timeline.of_hours(one.in_steps(LONG_STEP_HOURS)) for one in hours]
        rough = size(scope.until(SEARCH_SHARE), timelines, jobs, "Sizing on long steps")
        _record(steps, rough, "size on long steps", LONG_STEPS)
    with until_time_is_up():
        limited = scope.until(LAST_SEARCH_SHARE if is_one_site else SEARCH_SHARE)
        start = rough.best.counts if rough else None
        sized = size(limited, [Timeline.of_hours(one) for one in hours], jobs, "Sizing on the hours", start)
        _record(steps, sized, "size on the hours", HOURS)
        return sized, True
    assert rough is not None
    return rough, False


def size_on_days(scope: Scope, jobs: int | None) -> Finding:
    """The same search with the representative days for a year: for one site, and for stores valued on days."""
    steps, searching = Steps(), scope.until(LAST_SEARCH_SHARE)
    sized, design = design_on_days(searching, jobs, steps)
    status, found = "time limit" if searching.seconds_left <= 0 else "done", [operate(scope, design)]
    if _is_misjudged(scope, found[0], loss := found[0].relaxed_profit - found[0].profit):
        worth = partial(worth_on_days, sized.counted.scope)
        other = _better_design(scope, sized, worth, loss + found[0].laundered, jobs, steps)
        found += [operate(scope, other)] if other else []
    nothing = found[0] if design in scope.baselines else operate(scope, scope.baselines[0])
    best = max([*found, nothing], key=lambda operated: operated.profit)
    steps.add("whole modes", scope.case, best.design, best.profit, "days")
    bound = max(sized.bound + loss_allowance(scope, best.design), nothing.profit)
    return Finding(best, bound, status, steps, nothing, () if status == "done" else (LOOSE_BOUND,))


def design_on_days(scope: Scope, jobs: int | None, steps: Steps) -> tuple[Sized, Design]:
    sized = size(scope, [scope.timeline], jobs, "Sizing on the days")
    _record(steps, sized, "size on the days", "days, in fractions of units")
    return sized, _design(scope, sized, jobs, steps)


def _is_misjudged(scope: Scope, operated: Operated, loss: float) -> bool:
    """Whether the design was sized by rules that flatter it: whole units lose much, or exports were laundered."""
    return loss > clearly_less(scope) or operated.laundered > LEAST_GAIN * scope.turnover


def _better_design(
    scope: Scope, sized: Sized, worth: Worth, loss: float, jobs: int | None, steps: Steps
) -> Design | None:
    """A design near the sized one that is worth more by the true rules. The first steps cost half of the `loss`."""
    counted = replace(sized.counted, scope=replace(sized.counted.scope, deadline=scope.until(SEARCH_SHARE).deadline))
    counts = climb(counted, sized.best.counts, worth, max(loss / 2, 2 * LEAST_GAIN * scope.turnover), jobs)
    if (counts == sized.best.counts).all():
        return None
    design = _design(scope.until(SEARCH_SHARE), replace(sized, best=replace(sized.best, counts=counts)), jobs, steps)
    steps.add("search in whole units", scope.case, design, None, None)
    return design


def _design(scope: Scope, sized: Sized, jobs: int | None, steps: Steps) -> Design:
    if sized.counted.is_exact:
        design = sized.counted.design(sized.best.counts)
        return design if design.units else scope.baselines[0]
    return place(scope, sized, jobs, steps) if any(sized.best.counts[:-1] > 0.5) else scope.baselines[0]


def _solved_years(sized: Sized) -> list[Callable[[], Evaluation]]:
    """The search has solved one site's years. Where it laundered exports, another choice of claims may be better."""
    best, clean = sized.best, [one.clean for one in sized.counted.scope.case.spec.chemicals.values() if one.clean]
    may_launder = any(rules.matching != "hour" and rules.exempt_below_price is not None for rules in clean)
    if not sized.counted.is_exact or not best.counts[:-1].any() or may_launder:
        return []
    years = sorted({year for year, _ in best.solved})
    chosen = [max((b for b in best.solved if b[0] == year), key=lambda b: best.solved[b].profit) for year in years]
    return [partial(sized.search.problems[branch].read, best.counts, best.solved[branch].basis) for branch in chosen]


def _nothing_new(scope: Scope, best: Operated, value: Callable[[Design], Operated]) -> Operated | None:
    """What stands already, valued in the same way, unless it is plain that building nothing earns less."""
    case, nothing = scope.case, scope.baselines[0]
    if best.design == without_ties(nothing, case):
        return best
    if not nothing.units and best.in_whole_units > -case.spec.shortfall_penalty * sales(case):
        return None
    return value(nothing)


def _record(steps: Steps, sized: Sized, name: str, valued_on: str) -> None:
    counted, best = sized.counted, sized.best
    design = counted.design(best.counts) if counted.is_exact else None
    more = {"rounds": sized.rounds, "totals": counted.totals(best.counts)}
    steps.add(name, counted.scope.case, design, best.profit, valued_on, **more)
