"""The aggregation-disaggregation matheuristic (section 5), with a local search before its last step."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile

from twin import progress
from twin.case.design import Design
from twin.errors import SolverError
from twin.parallel import call, run_all
from twin.planning import aggregation, search
from twin.planning.aggregation import Clustering
from twin.planning.bound import Totals, best_totals, with_caps, without_caps
from twin.planning.finding import Finding, Operated, Steps
from twin.planning.line_bounds import proven_bound
from twin.planning.matching import merge
from twin.planning.months import relaxed_profits
from twin.planning.moves import buses, on_tree, plant_totals, settle
from twin.planning.proposals import propose
from twin.planning.routes import star
from twin.planning.scheduling import operate, operate_beside
from twin.planning.scope import FEW_A_MONTH, FINE_A_YEAR, SOME_A_MONTH, Scope
from twin.planning.timing import LOOSE_FIGURES, RESIZING_SHARE, ROUGH_RELAXED_PROFIT, seconds_to_finish
from twin.planning.valuation import Valued, value

MOST_TOTALS = 6
"""Choices of plant totals that are tried, the most promising first."""
FEW_SITES = 6
"""A design with more costs more to try, so it is searched on fewer slices."""
FIRST_SLICES, FEW_SITES_SLICES, MANY_SITES_SLICES = 16, 32, 20
"""Of the year: for the first design, which is only a start, and for the search."""
MOST_UNSLICED_PERIODS = 300
"""So few are hardly more than the fine slices, and are resized on as they are."""
YEARLY, CLUSTERED = "yearly slices", "yearly slices, with clusters"


def matheuristic(scope: Scope, jobs: int | None) -> Finding:
    """Choose the investments and operate them. The search leaves the time that the last step needs."""
    steps = Steps()
    capped, totals, first = first_design(scope)
    last = seconds_to_finish(scope, first, jobs) if scope.end < math.inf else 0.0
    scope, capped = (replace(one, deadline=scope.end - last) if last else one for one in (scope, capped))
    design, best = search_from(capped, totals, first, jobs, steps), None
    if scope.seconds_left > RESIZING_SHARE * last:
        best = resize_on_days(capped, design, jobs, steps)
        design = best.design
    else:
        scope = replace(scope, deadline=0)
    worth = best.profit if best else math.inf
    operated, (bound,) = operate_beside([partial(proven_bound, scope, design, worth)], scope, design, worth, jobs)
    steps.add("whole modes", scope.case, operated.design, operated.profit, "days")
    notes = (LOOSE_FIGURES,) if best else (LOOSE_FIGURES, ROUGH_RELAXED_PROFIT)
    if best is None:
        best, operated = Valued(design, operated.bound), replace(operated, relaxed_profit=operated.bound)
    for design in second_thoughts(scope, best, operated):
        if (other := operate(scope, design, jobs=jobs)).profit > operated.profit:
            operated = other
            steps.add("choose again with whole modes", scope.case, design, other.profit, "days")
    if scope.seconds_left <= 0:
        return Finding(operated, bound, "time limit", steps, approximate=notes)
    return Finding(operated, bound, "done", steps)


def second_thoughts(scope: Scope, best: Valued, operated: Operated) -> Iterator[Design]:
    """Other designs to try where whole units cannot run as their fractions did."""
    if best.profit - operated.profit <= 10 * scope.tolerance:
        return
    yield from (
        design for design in scope.baselines if operated.profit < value(scope.by_month(SOME_A_MONTH), design).profit
    )
    most = {name: min(units, 2 * best.design.total(name) + 2) for name, units in without_caps(scope).most.items()}
    if (design := search.with_whole_modes(replace(scope, most=most), best.design)) != best.design:
        yield design


def choose_design(scope: Scope, jobs: int | None, steps: Steps) -> Valued:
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
    best = search.best_of(value(rough, design) for design in (first, *scope.baselines))
    steps.add("first design", scope.case, best.design, best.profit, YEARLY)
    if scope.case.existing == Design():  # A cluster cannot stand for sites whose units and lines must stay put.
        best = search.best_of([by_clusters(rough, totals[0], jobs, steps), best])
    return local_search(rough, scope.by_month(SOME_A_MONTH, price_emphasis=2).coarse(), best, totals, jobs, steps)


def by_clusters(rough: Scope, totals: Totals, jobs: int | None, steps: Steps) -> Valued | None:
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


def local_search(
    rough: Scope, by_month: Scope, best: Valued, totals: Sequence[Totals], jobs: int | None, steps: Steps
) -> Design:
    """Move units and lines on yearly slices; then, on monthly ones, see whether another number of plants pays."""
    for _ in range(2):
        best = search.improve(rough, best, jobs)
        steps.add("local search", rough.case, best.design, best.profit, YEARLY)
        before = search.best_of(value(by_month, design) for design in (best.design, *by_month.baselines))
        current = plant_totals(rough, best.design)
        small = len(rough.case.sites) <= FEW_SITES
        rivals = [t.plants for t in totals if t.profit > before.profit and (small or t.plants != current)]
        after = search.try_totals(by_month, before, rivals, jobs)
        if rivals:
            steps.add("count plants", rough.case, after.design, after.profit, "monthly slices")
        if plant_totals(rough, after.design) == current:
            break
        best = value(rough, after.design)
    return after.design


def resize_on_days(scope: Scope, design: Design, jobs: int | None, steps: Steps) -> Valued:
    """Resize on fine slices, and keep the result only if it is worth more on the days themselves."""
    with progress.task("Resizing on the days"):
        fine = scope if len(scope.periods) <= MOST_UNSLICED_PERIODS else scope.by_year(FINE_A_YEAR)
        designs = list(dict.fromkeys([design, search.refine(fine, value(fine, design)).design]))
    best = search.best_of(map(Valued, designs, relaxed_profits(scope, designs, jobs)))
    steps.add("resize on the days", scope.case, best.design, best.profit, "days, modes relaxed")
    return best
