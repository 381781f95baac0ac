"""The aggregation-disaggregation matheuristic (section 5), with a local search before its last step."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile
from typing import Any

from twin import progress
from twin.case.design import Design
from twin.errors import SolverError
from twin.parallel import run_all
from twin.planning import aggregation, search
from twin.planning.aggregation import Clustering
from twin.planning.bound import Totals, best_totals, upper_bound, with_caps
from twin.planning.matching import merge
from twin.planning.moves import buses, on_tree, plant_totals, settle
from twin.planning.outcome import Outcome, Steps
from twin.planning.proposals import propose
from twin.planning.routes import star
from twin.planning.scheduling import operate
from twin.planning.scope import Scope
from twin.planning.valuation import Valued, value

MOST_TOTALS = 6


def matheuristic(scope: Scope, jobs: int | None) -> Outcome:
    """Choose the investments. Only the last step runs on past the scope's deadline."""
    steps, yearly, monthly = Steps(), "yearly slices", "monthly slices"
    scope, totals = count_plants(scope)
    rough, by_month = scope.by_year(32).coarse(), scope.by_month(8, price_emphasis=2).coarse()
    first = star_design(rough, totals[0])
    steps.add("first design", scope.case, first.design, first.profit, yearly)

    clustering, nodes = aggregation.cluster(Clustering(rough, {}), scope.case.sites, scope.case.spec.planning.clusters)
    steps.add("cluster", scope.case, None, None, None, clusters={n: clustering.members.get(n, (n,)) for n in nodes})
    design = aggregate(clustering, nodes, by_month, totals, jobs, steps)
    design = disaggregate_and_match(clustering, design, jobs, steps)
    best = first if design is None else search.best_of([settle(rough, design), first])
    steps.add("resize", scope.case, best.design, best.profit, yearly)

    best = local_search(rough, by_month, best, totals, jobs, steps, (yearly, monthly))
    candidates = resize_on_days(scope, best.design)
    steps.add("resize on the days", scope.case, candidates.design, candidates.profit, "days, modes relaxed")

    timed_out = scope.seconds_left <= 0
    last = [partial(operate, scope, candidates.design, candidates.profit), partial(upper_bound, scope)]
    operated, bound = run_all(call, last, jobs, "Whole modes and the bound")
    steps.add("whole modes", scope.case, operated.design, operated.profit, "days")
    return Outcome(operated, bound, "time limit" if timed_out else "done", steps)


def call(function: Callable[[], Any]) -> Any:
    return function()


def count_plants(scope: Scope) -> tuple[Scope, list[Totals]]:
    """The most promising plant totals. Fixing them closes the gap that branching on single sites never does."""
    with progress.task("Counting plants"):
        ranked = best_totals(scope.by_month(8, price_emphasis=2).coarse())
        best = next(ranked)
        near = takewhile(lambda other: other.profit > best.profit - 0.1 * scope.turnover, ranked)
        totals = [best, *islice(near, MOST_TOTALS - 1)]
    return with_caps(scope, totals), totals


def star_design(scope: Scope, totals: Totals) -> Valued:
    """A first design, whatever the time limit: every site that is used has its own line to the coupling point."""
    with progress.task("First design"):
        scope = replace(scope, deadline=math.inf)
        proposal = propose(scope, on_tree(scope, star(scope.case, scope.case.sites), totals.plants), nodes=0)
        if proposal is None:
            raise SolverError("HiGHS found no first design, although one with a line to each site must exist.")
        return search.best_of([value(scope, proposal.design), value(scope, Design())])


def aggregate(
    clustering: Clustering,
    nodes: Sequence[str],
    by_month: Scope,
    totals: Sequence[Totals],
    jobs: int | None,
    steps: Steps,
) -> Design | None:
    """Step 2, for the best plant totals."""
    with progress.task("Aggregate"):
        proposal = aggregation.solve_aggregate(clustering.scope, nodes, totals[0].plants)
    if proposal is None:
        return None
    steps.add("aggregate", clustering.scope.case, proposal.design, proposal.profit, "yearly slices, clusters")
    return proposal.design


def disaggregate_and_match(
    clustering: Clustering, design: Design | None, jobs: int | None, steps: Steps
) -> Design | None:
    """Steps 3 and 4, level by level until no cluster is left. None if time runs out first."""
    while design and (used := [node for node in buses(clustering.scope, design) if node in clustering.members]):
        parts = {}
        for node in used:
            clustering, parts[node] = aggregation.split(clustering, node)
        scope = clustering.scope
        tasks = [partial(aggregation.disaggregate, scope, design, node, parts[node]) for node in used]
        results = run_all(call, tasks, jobs, "Disaggregate")
        if None in results:
            return None
        top = max(results, key=lambda result: result.profit)
        steps.add("disaggregate", scope.case, top.design, top.profit, "yearly slices, clusters", clusters=parts)
        design = merge(
            scope.case, design, parts, {n: r.design for n, r in zip(used, results, strict=True)}, scope.bundle
        )
        steps.add("match lines", scope.case, design, value(scope, design).profit, "yearly slices")
    return design


def local_search(
    rough: Scope, by_month: Scope, best: Valued, totals: Sequence[Totals], jobs: int | None, steps: Steps, labels: Any
) -> Valued:
    """Move units and lines on yearly slices; then, on monthly ones, see whether another number of plants pays."""
    for _ in range(2):
        best = search.improve(rough, best, jobs)
        steps.add("local search", rough.case, best.design, best.profit, "yearly slices")
        before = search.best_of([value(by_month, best.design), value(by_month, Design())])
        current = plant_totals(rough, best.design)
        small = len(rough.case.sites) <= 6
        rivals = [t.plants for t in totals if t.profit > before.profit and (small or t.plants != current)]
        after = search.try_totals(by_month, before, rivals, jobs)
        if rivals:
            steps.add("count plants", rough.case, after.design, after.profit, "monthly slices")
        if plant_totals(rough, after.design) == current:
            break
        best = value(rough, after.design)
    return after


def resize_on_days(scope: Scope, design: Design) -> Valued:
    """Resize on fine slices, and keep the result only if it is worth more on the days themselves."""
    with progress.task("Resizing on the days"):
        fine = scope if len(scope.periods) <= 300 else scope.by_year(160)
        resized = search.refine(fine, value(fine, design)).design if scope.seconds_left > 0 else design
        return search.best_of(value(scope, candidate) for candidate in dict.fromkeys([design, resized]))
