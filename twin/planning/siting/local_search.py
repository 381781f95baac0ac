"""A local search on true values: every proposal is valued with exact voltages before it is believed."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from twin.case.design import Design
from twin.model.solver.problem import NoSolution, Settings
from twin.parallel import run_all
from twin.planning.scope import Scope
from twin.planning.siting.aggregation import groups_of
from twin.planning.siting.investments import Choices, Sizing
from twin.planning.siting.moves import FEW_ROUTES, around, attempt, opening, plant_totals, resizing
from twin.planning.siting.proposals import QUICK_SEARCH, propose
from twin.planning.siting.routes import sparse_routes, tidy
from twin.planning.siting.valuation import Candidate, value

STYLES = ("loose", "tied", "direct")
MOST_ROUNDS = 9
SITES_PER_GROUP = 5
MOST_SITE_PERIODS = 150


def best_of(candidates: Iterable[Candidate | None]) -> Candidate:
    return max((found for found in candidates if found), key=lambda found: found.profit)


def attempt_all(
    scope: Scope, best: Candidate, choices: Sequence[Choices], jobs: int | None, label: str
) -> list[Candidate]:
    """The designs that beat `best`, from each of the `choices`."""
    found = run_all(partial(attempt, scope, known=best), choices, jobs, label)
    return [valued for valued in found if valued and valued.profit > best.profit + 1e-3 * scope.tolerance]


def improve(scope: Scope, best: Candidate, jobs: int | None) -> Candidate:
    """Open one group of neighbouring sites at a time, until no style of move finds anything better."""
    sites = scope.case.sites
    groups = groups_of(scope, sites, math.ceil(len(sites) / SITES_PER_GROUP)) if len(sites) > 6 else [sites]
    idle_rounds = 0
    for round_number in range(MOST_ROUNDS):
        style = STYLES[round_number % len(STYLES)]
        choices = [around(scope, best, group, style) for group in groups]
        better = attempt_all(scope, best, choices, jobs, f"Local search, round {round_number + 1}")
        before, best = best, best_of([best, *better])
        if len(better) > 1:  # Gains in different places usually add up.
            routes = [pair for found in better for pair in found.design.circuits]
            together = opening(scope, best, (), routes, plant_totals(scope, best.design), tied=style != "loose")
            best = best_of([best, attempt(scope, together, best)])
        idle_rounds = 0 if best.profit > before.profit + scope.tolerance else idle_rounds + 1
        large = len(best.design.circuits) > FEW_ROUTES  # Its rounds take longer, so each style gets only one.
        if idle_rounds >= len(STYLES) or (large and round_number + 1 >= len(STYLES)) or scope.seconds_left <= 0:
            break
    return best


def try_totals(scope: Scope, best: Candidate, totals: Sequence[Mapping[str, int]], jobs: int | None) -> Candidate:
    """Try each of these plant totals on the design's own sites and the nearest free ones. Needs monthly periods."""
    case, used = scope.case, best.design.sites
    anchors = used or (case.pcc,)
    free = sorted((s for s in case.sites if s not in used), key=lambda s: min(case.distance_km(s, a) for a in anchors))
    choices = []
    for wanted in totals:
        added = sum(max(count - best.design.total(plant), 0) for plant, count in wanted.items())
        extra = free[: max(added, 6 - len(used))] if added or len(case.sites) <= 6 else []
        routes = [pair for pair in sparse_routes(case, [*used, *extra]) if pair[0] in extra or len(case.sites) <= 6]
        choices.append(opening(scope, best, extra, routes, wanted, tied=True))
    return best_of([best, *attempt_all(scope, best, choices, jobs, "Counting plants")])


def refine(scope: Scope, best: Candidate) -> Candidate:
    """Resize circuits and generators on fine periods, which show peaks of flow that slices hide."""
    for radius in (0.25, 0.1):
        proposal = propose(scope, resizing(scope, best, radius), best.profit, branch=False)
        if proposal is None or proposal.design == best.design:
            break
        best = best_of([best, value(scope, proposal.design)])
    return best


def with_whole_modes(scope: Scope, design: Design) -> Design:
    """Search once more, now under all the rules of the modes. Only a small problem can afford it."""
    sites = scope.case.sites
    if len(sites) * len(scope.periods) > MOST_SITE_PERIODS or scope.seconds_left <= 0:
        return design
    choices = opening(scope, value(scope, design), sites, sparse_routes(scope.case, sites), {}, tied=True)
    sizing = Sizing(scope, choices, "a choice of investments with whole modes", whole_modes=True)
    settings = Settings(absolute_gap=2 * scope.tolerance, seconds=scope.seconds_left, nodes=100, options=QUICK_SEARCH)
    try:
        return tidy(scope.case, sizing.design(sizing.problem.solve(settings, sizing.start(design))), scope.bundle)
    except NoSolution:
        return design
