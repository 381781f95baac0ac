"""Evaluate designs: each year whole or by its months, with each choice of premiums that could be the best."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from twin.model.clean import choices_of, claims_of
from twin.model.evaluate import months
from twin.model.evaluate.relaxation import Relaxation, relax
from twin.model.evaluate.request import Evaluation, Request
from twin.model.evaluate.whole_modes import with_whole_modes
from twin.model.readings import Meters
from twin.model.solver.one_way import one_way
from twin.model.solver.problem import Solution
from twin.parallel import call, run_all

MONTHS_LOSS = 50
"""Months that earn this many tolerances less than their bound are solved again as one year, which takes over five
times as long."""
Task = Callable[[], Any]


def evaluate(request: Request, jobs: int | None = 1, label: str = "Operating the design") -> Evaluation:
    return evaluate_all([request], jobs, label)[0][0]


def evaluate_all(
    requests: Sequence[Request], jobs: int | None, label: str, beside: Sequence[Task] = ()
) -> tuple[list[Evaluation], list[Any]]:
    """All years and months share the workers, and so do the tasks `beside` them, whose results are returned too."""
    end = min(request.end for request in requests)
    large = [request for request in requests if months.can_split(request)]
    parts = dict(zip(large, run_all(months.split, large, jobs, "Stocks by month", end) if large else (), strict=True))
    whole = [request for request in requests if request not in parts]
    tasks: list[Task] = [*beside, *(partial(_whole_year, request) for request in whole)]
    tasks += [partial(months.operate, month) for request in large for month in parts[request]]
    results = iter(run_all(call, tasks, jobs, label, end))
    others = list(islice(results, len(beside)))
    found: dict[Request, Evaluation | None] = {request: next(results) for request in whole}
    found |= {r: months.joined(r, parts[r], list(islice(results, len(parts[r])))) for r in large}
    if again := [request for request in large if _falls_short(request, found[request])]:
        for request, year in zip(again, run_all(_whole_year, again, jobs, label, end), strict=True):
            found[request] = max(year, found[request] or year, key=lambda one: one.value)
    return [evaluation for request in requests if (evaluation := found[request])], others


def _falls_short(request: Request, found: Evaluation | None) -> bool:
    return not found or (found.bound - found.value > MONTHS_LOSS * request.tolerance and request.seconds_left > 0)


def _whole_year(request: Request) -> Evaluation:
    spec, detail = request.case.spec, request.detail
    choices = choices_of(spec, claims_of(spec, request.plants)) if detail.claims is None else [detail.claims]
    relaxations = [relax(replace(request, detail=replace(detail, claims=claims))) for claims in choices]
    found: list[Evaluation] = []
    for relaxation in sorted(relaxations, key=lambda one: -one.solution.objective):
        floor = max((max(one.value, one.in_fractions - request.most_loss) for one in found), default=-math.inf)
        if (lead := relaxation.solution.objective - floor) > 0:
            found.append(_schedule(replace(request, most_loss=min(lead, request.most_loss)), relaxation))
    best = max(found, key=lambda one: one.value)
    return replace(best, in_fractions=max(one.in_fractions for one in found), bound=max(one.bound for one in found))


def _schedule(request: Request, relaxation: Relaxation) -> Evaluation:
    """From the LP to a schedule that has no hour with both an export and an exempt import, in whole units if asked."""
    model, problem, root = relaxation.model, relaxation.problem, relaxation.solution

    def solve() -> Solution:
        return problem.solve(request.relaxed())

    pairs = model.traded_pairs(problem)
    start = one_way(problem, root, pairs, solve)
    best, bound = with_whole_modes(request, model, problem, start)
    best = one_way(problem, best, pairs, lambda: with_whole_modes(request, model, problem, solve())[0])
    bound = bound if start is root else root.objective  # Which flow of a pair to shut was only a guess.
    readings = Meters.of(model, problem).read(best)
    return Evaluation(readings, start.objective, bound, [request.inspect(model, problem, best)])
