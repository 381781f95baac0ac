"""Sizing with the representative days for a year: for one site, and for stores that are valued on days."""

from functools import partial

from twin.case.design import Design
from twin.planning.bounds.one_bus import loss_allowance
from twin.planning.finding import LOOSE_BOUND, Finding, Steps
from twin.planning.promise import operate
from twin.planning.scope import LAST_SEARCH_SHARE, Scope
from twin.planning.sizing.designs import better_design, design_of, is_misjudged, record
from twin.planning.sizing.totals import Sized, size
from twin.planning.trial import estimate_on_days


def size_on_days(scope: Scope, jobs: int | None) -> Finding:
    steps, searching = Steps(), scope.until(LAST_SEARCH_SHARE)
    sized, design = design_on_days(searching, jobs, steps)
    is_finished, first, others = searching.seconds_left > 0, operate(scope, design), list[Design]()
    if is_misjudged(scope, loss := first.relaxed_profit - first.profit, first.simultaneous_trade_gain):
        estimate = partial(estimate_on_days, sized.variables.scope)
        others, had_time = better_design(scope, sized, estimate, loss + first.simultaneous_trade_gain, jobs, steps)
        is_finished &= had_time
    nothing = first if design in scope.baselines else operate(scope, scope.baselines[0])
    best = max([first, *(operate(scope, other) for other in others), nothing], key=lambda operated: operated.profit)
    steps.add("whole modes", scope.case, best.design, best.profit, "days")
    bound = max(sized.bound + loss_allowance(scope, best.design), nothing.profit)
    if is_finished:
        return Finding(best, bound, "done", steps, nothing)
    return Finding(best, bound, "time limit", steps, nothing, (LOOSE_BOUND,))


def design_on_days(scope: Scope, jobs: int | None, steps: Steps) -> tuple[Sized, Design]:
    sized = size(scope, [scope.timeline], jobs, "Sizing on the days")
    record(steps, sized, "size on the days", "days, in fractions of units")
    return sized, design_of(scope, sized, jobs, steps)
