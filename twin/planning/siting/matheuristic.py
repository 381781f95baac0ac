"""The aggregation-disaggregation matheuristic (section 5), with a local search before its last step."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile

from twin import progress
from twin.case.design import Design
from twin.errors import SolverError
from twin.model.evaluate import evaluate_all
from twin.parallel import call, run_all
from twin.planning.bounds.lines import proven_bound
from twin.planning.bounds.one_bus import Totals, best_totals, upper_bound, with_caps, without_caps
from twin.planning.finding import LOOSE_BOUND, Finding, OperatedDesign, Steps
from twin.planning.promise import operate, operate_beside
from twin.planning.scope import FEW_A_MONTH, FINE_A_YEAR, SOME_A_MONTH, Scope
from twin.planning.siting import aggregation, local_search
from twin.planning.siting.aggregation import Clustering
from twin.planning.siting.matching import merge
from twin.planning.siting.moves import buses, on_tree, plant_totals, settle
from twin.planning.siting.proposals import propose
from twin.planning.siting.routes import star
from twin.planning.siting.valuation import Candidate, value

MOST_TOTALS = 6
"""Choices of plant totals that are tried, the most promising first."""
FEW_SITES = 6
"""A design with more costs more to try, so it is searched on fewer slices."""
FIRST_SLICES, FEW_SITES_SLICES, MANY_SITES_SLICES = 16, 32, 20
"""The number of slices in a year: for the first design, which is only a start, and for the search."""
MOST_UNSLICED_PERIODS = 300
"""So few are hardly more than the fine slices, and are resized on as they are."""
YEARLY, CLUSTERED = "yearly slices", "yearly slices, with clusters"
LOOSE_FIGURES = f"{LOOSE_BOUND} The profit is that of a full schedule, which more time may raise a little."
ROUGH_RELAXED_PROFIT = "`relaxed_profit` is approximate: it has fractions of units, but keeps their stays and ramps."


def matheuristic(scope: Scope, jobs: int | None) -> Finding:
    """Choose the investments and operate them.

    Under a time limit, the first design is operated at once. That gives a plan to fall back on, and shows how much
    time the search must leave for operating its own.
    """
    steps = Steps()
    capped, totals, first = first_design(scope)
    held, started, seconds = None, time.time(), 0.0
    if scope.end < math.inf:
        held = _finding_at_time_limit(scope, first, jobs, steps, None)
        seconds = time.time() - started
        scope, capped = (replace(one, deadline=scope.end - seconds) for one in (scope, capped))
    design = first if scope.seconds_left <= 0 else search_from(capped, totals, first, jobs, steps)
    if held and scope.seconds_left <= seconds:  # Resizing solves the days once more.
        return held if design == first else _finding_at_time_limit(scope, design, jobs, steps, held)
    best = resize_on_days(capped, design, jobs, steps)
    bounding = partial(proven_bound, scope, best.design, best.profit)
    operated, (bound,) = operate_beside([bounding], scope, best.design, best.profit, jobs)
    steps.add("whole modes", scope.case, operated.design, operated.profit, "days")
    for design in alternatives_in_whole_units(scope, best, operated):
        if (other := operate(scope, design, jobs=jobs)).profit > operated.profit:
            operated = other
            steps.add("choose again with whole modes", scope.case, design, other.profit, "days")
    if scope.seconds_left <= 0:
        return Finding(operated, bound, "time limit", steps, approximate=(LOOSE_FIGURES,))
    return Finding(operated, bound, "done", steps, best_relaxed=best.profit)


def _finding_at_time_limit(
    scope: Scope, design: Design, jobs: int | None, steps: Steps, held: Finding | None
) -> Finding:
    """The design with its modes rounded, unless the plan that is `held` earns more, and the one-bus bound."""
    bounding = [] if held else [partial(upper_bound, scope)]
    operated, bounds = operate_beside(bounding, replace(scope, deadline=0), design, math.inf, jobs)
    operated = replace(operated, relaxed_profit=operated.bound)
    steps.add("whole modes", scope.case, operated.design, operated.profit, "days")
    operated = max(operated, held.operated if held else operated, key=lambda one: one.profit)
    bound = held.upper_bound if held else bounds[0]
    return Finding(operated, bound, "time limit", steps, approximate=(LOOSE_FIGURES, ROUGH_RELAXED_PROFIT))


def alternatives_in_whole_units(scope: Scope, best: Candidate, operated: OperatedDesign) -> Iterator[Design]:
    """Other designs to try where whole units cannot run as their fractions did."""
    if best.profit - operated.profit <= 10 * scope.tolerance:
        return
    yield from (
        design for design in scope.baselines if operated.profit < value(scope.by_month(SOME_A_MONTH), design).profit
    )
    most = {name: min(units, 2 * best.design.total(name) + 2) for name, units in without_caps(scope).most.items()}
    if (design := local_search.with_whole_modes(replace(scope, most=most), best.design)) != best.design:
        yield design


def choose_design(scope: Scope, jobs: int | None, steps: Steps) -> Candidate:
    """Steps 1 to 4 and the local search. The result is valued with modes relaxed: on slices, if time is up."""
    scope, totals, first = first_design(scope)
    design = search_from(scope, totals, first, jobs, steps)
    return (
        resize_on_days(scope, design, jobs, steps)
        if scope.seconds_left > 0
        else value(scope.by_month(FEW_A_MONTH), design)
    )


def first_design(scope: Scope) -> tuple[Scope, list[Totals], Design]:
    """The scope with caps on its counts, the most promising plant totals, and a design for the best of them."""
    scope, totals = count_plants(scope)
    return scope, totals, star_design(scope.by_year(FIRST_SLICES).coarse(), totals[0])


def search_from(scope: Scope, totals: Sequence[Totals], first: Design, jobs: int | None, steps: Steps) -> Design:
    rough = scope.by_year(FEW_SITES_SLICES if len(first.sites) <= FEW_SITES else MANY_SITES_SLICES).coarse()
    best = local_search.best_of(value(rough, design) for design in (first, *scope.baselines))
    steps.add("first design", scope.case, best.design, best.profit, YEARLY)
    # A cluster cannot stand for sites whose units, lines or loads must stay put.
    if scope.case.existing == Design() and not scope.case._loads:
        best = local_search.best_of([by_clusters(rough, totals[0], jobs, steps), best])
    return search_locally(rough, scope.by_month(SOME_A_MONTH, price_emphasis=2).coarse(), best, totals, jobs, steps)


def by_clusters(rough: Scope, totals: Totals, jobs: int | None, steps: Steps) -> Candidate | None:
    """Steps 1 to 4. None if time runs out first."""
    case = rough.case
    clustering, nodes = aggregation.cluster(Clustering(rough, {}), case.sites, case.spec.planning.clusters)
    steps.add("cluster", case, None, None, None, clusters={n: clustering.members.get(n, (n,)) for n in nodes})

    with progress.task("Aggregate"):
        aggregate = aggregation.solve_aggregate(clustering.scope, nodes, totals.plants)
    if aggregate is None:
        return None
    steps.add("aggregate", clustering.scope.case, aggregate.design, aggregate.profit, CLUSTERED)
    if (design := disaggregate_and_match(clustering, aggregate.design, jobs, steps)) is None:
        return None
    matched = settle(rough, value(rough, design))
    steps.add("resize", case, matched.design, matched.profit, YEARLY)
    return matched


def count_plants(scope: Scope) -> tuple[Scope, list[Totals]]:
    """The most promising plant totals. Fixing them closes the gap that branching on single sites never does."""
    with progress.task("Counting plants"):
        ranked = best_totals(scope.by_month(SOME_A_MONTH, price_emphasis=2).coarse())
        best = next(ranked)
        near = takewhile(lambda other: other.profit > best.profit - 0.1 * scope.turnover, ranked)
        totals = [best, *islice(near, MOST_TOTALS - 1)]
    return with_caps(scope, totals), totals


def star_design(scope: Scope, totals: Totals) -> Design:
    """A first design, whatever the time limit: every site that is used has its own line to the coupling point."""
    with progress.task("First design"):
        scope = replace(scope, deadline=math.inf)
        proposal = propose(scope, on_tree(scope, star(scope.case, scope.case.sites), totals.plants), branch=False)
        if proposal is None:
            raise SolverError("HiGHS found no first design, although one with a line to each site must exist.")
        return proposal.design


def disaggregate_and_match(clustering: Clustering, design: Design, jobs: int | None, steps: Steps) -> Design | None:
    """Steps 3 and 4, level by level until no cluster is left. None if time runs out first."""
    while used := [node for node in buses(clustering.scope, design) if node in clustering.members]:
        parts = {}
        for node in used:
            clustering, parts[node] = aggregation.split(clustering, node)
        scope = clustering.scope
        tasks = [partial(aggregation.disaggregate, scope, design, node, parts[node]) for node in used]
        results = [found for found in run_all(call, tasks, jobs, "Disaggregate") if found]
        if len(results) < len(tasks):
            return None
        top = max(results, key=lambda result: result.profit)
        steps.add("disaggregate", scope.case, top.design, top.profit, CLUSTERED, clusters=parts)
        design = merge(
            scope.case, design, parts, {n: r.design for n, r in zip(used, results, strict=True)}, scope.bundle
        )
        steps.add("match lines", scope.case, design, value(scope, design).profit, YEARLY)
    return design


def search_locally(
    rough: Scope, by_month: Scope, best: Candidate, totals: Sequence[Totals], jobs: int | None, steps: Steps
) -> Design:
    """Move units and lines on yearly slices; then, on monthly ones, see whether another number of plants pays."""
    for _ in range(2):
        best = local_search.improve(rough, best, jobs)
        steps.add("local search", rough.case, best.design, best.profit, YEARLY)
        before = local_search.best_of(value(by_month, design) for design in (best.design, *by_month.baselines))
        current = plant_totals(rough, best.design)
        small = len(rough.case.sites) <= FEW_SITES
        rivals = [t.plants for t in totals if t.profit > before.profit and (small or t.plants != current)]
        after = local_search.try_totals(by_month, before, rivals, jobs)
        if rivals:
            steps.add("count plants", rough.case, after.design, after.profit, "monthly slices")
        if plant_totals(rough, after.design) == current:
            break
        best = value(rough, after.design)
    return after.design


def resize_on_days(scope: Scope, design: Design, jobs: int | None, steps: Steps) -> Candidate:
    """Resize on fine slices, and keep the result only if it is worth more on the days themselves."""
    with progress.task("Resizing on the days"):
        fine = scope if len(scope.periods) <= MOST_UNSLICED_PERIODS else scope.by_year(FINE_A_YEAR)
        designs = list(dict.fromkeys([design, local_search.refine(fine, value(fine, design)).design]))
    found = evaluate_all([replace(scope, deadline=0).request(one) for one in designs], jobs, "True values")[0]
    best = local_search.best_of(map(Candidate, designs, (one.in_fractions for one in found)))
    steps.add("resize on the days", scope.case, best.design, best.profit, "days, modes relaxed")
    return best
