"""From sized counts to a design, and on to a better one where the sizing LP overrated it."""

from dataclasses import replace

from twin.case.design import Design
from twin.model import money
from twin.planning.finding import Steps
from twin.planning.scope import SEARCH_SHARE, Scope
from twin.planning.siting.placing import place
from twin.planning.sizing.neighbours import LEAST_GAIN, Estimate, climb
from twin.planning.sizing.totals import Sized, with_less_capital
from twin.planning.trial import material_loss


def design_of(scope: Scope, sized: Sized, jobs: int | None, steps: Steps) -> Design:
    """The totals of many sites leave out the lines. Where those break the limit on capital, the totals make room."""
    case = scope.case
    if not (case._loads or any(sized.best.counts[:-1] > 0.5)):
        return scope.baselines[0]
    design = (
        sized.variables.design(sized.best.counts) if sized.variables.is_one_site else place(scope, sized, jobs, steps)
    )
    if not (excess := money.over_budget(case, design)):
        return design
    if not sized.search.space.capital @ (sized.best.counts - sized.search.space.lower):
        return scope.baselines[0]
    return design_of(scope, with_less_capital(sized, excess), jobs, steps)


def is_misjudged(scope: Scope, loss: float, simultaneous_trade_gain: float) -> bool:
    """Whether whole units lose much, or the LP gained by exporting beside an exempt import."""
    return loss > material_loss(scope) or simultaneous_trade_gain > LEAST_GAIN * scope.turnover


def better_design(
    scope: Scope, sized: Sized, estimate: Estimate, loss: float, jobs: int | None, steps: Steps
) -> tuple[list[Design], bool]:
    """A design near the sized one that is worth more by the true rules, if any, and whether there was time to look."""
    searching = replace(sized.variables.scope, deadline=scope.until(SEARCH_SHARE).deadline)
    counts = climb(replace(sized, variables=replace(sized.variables, scope=searching)), estimate, loss, jobs)
    is_finished, found = searching.seconds_left > 0, []
    if (counts != sized.best.counts).any():
        moved = replace(sized, best=replace(sized.best, counts=counts))
        found.append(design_of(scope.until(SEARCH_SHARE), moved, jobs, steps))
    steps.add("search in whole units", scope.case, found[0] if found else None, None, None)
    return found, is_finished


def record(steps: Steps, sized: Sized, name: str, valued_on: str) -> None:
    variables, best = sized.variables, sized.best
    design = variables.design(best.counts) if variables.is_one_site else None
    more = {"rounds": sized.rounds, "totals": variables.totals(best.counts)}
    steps.add(name, variables.scope.case, design, best.profit, valued_on, **more)
