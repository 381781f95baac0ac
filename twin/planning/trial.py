"""The trial in whole units. A fraction of a unit has no lowest rate, and starts for a fraction of the cost.

A sample of the planning years shows in seconds whether that matters to a design. Where it does, the scheduler runs the
design through those years, with perfect foresight.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from statistics import mean
from typing import Any

import numpy as np

from twin.case.design import Design
from twin.case.hourly.history import History
from twin.case.periods import Periods, joined
from twin.model.evaluate import Evaluation, Request, evaluate
from twin.model.levels import levels_from
from twin.model.readings import Readings, part
from twin.model.scale import sales
from twin.model.solver.dive import FRACTION
from twin.model.timeline import Timeline
from twin.operations.means import Replayed, mean_facts, mean_tables, replayed
from twin.operations.opening import Opening
from twin.operations.simulation.trial import Trial
from twin.parallel import call, run_all
from twin.planning.finding import OperatedDesign
from twin.planning.scope import LONG_STEP_HOURS, Scope, until_time_is_up

MATERIAL_LOSS = 0.01
"""A share of sales."""
SAMPLE_TOLERANCE = 0.02
"""The share of that amount to which a sample is solved."""
FIRST_SAMPLED_DAY = 11
SAMPLE_ERROR = 4
"""A sample's loss is taken to be within this factor of the real one. On real weather, samples differ threefold."""


def material_loss(scope: Scope) -> float:
    """A loss below this amount changes neither the design nor its promise.

    A site without demand lives on selling power, and is judged by the money in play.
    """
    return MATERIAL_LOSS * (sales(scope.case) or scope.turnover)


def on_sample(scope: Scope, design: Design, years: Sequence[Periods]) -> Request:
    """The design in whole units on a stretch of each month, taken from the years in turn, which ends as it began.

    A stretch is two days of hours. A plant that is slow or dear to start gets a week, of every fourth hour.
    """
    plants = scope.case.spec.plants.values()
    is_slow = any(plant.has_start_cost or plant.longest_stay > LONG_STEP_HOURS for plant in plants)
    days, step = (7, LONG_STEP_HOURS) if is_slow else (2, 1)
    count, stretches = 24 * days // step, []
    for month in years[0].months:
        year = years[month % len(years)]
        hours = np.flatnonzero(year.month == month)
        stretch = year.take(hours[24 * (FIRST_SAMPLED_DAY - 1) + step // 2 :: step][:count])
        stretches.append(replace(stretch, weight=np.full(count, len(hours) / count)))
    periods = joined(stretches)
    previous = np.roll(np.arange(len(periods)).reshape(-1, count), 1, axis=1).ravel()
    request = scope.coarse().request(design, "whole", Timeline(periods, previous, np.full(len(periods), float(step))))
    return replace(request, tolerance=SAMPLE_TOLERANCE * material_loss(scope))


def start_cost_round_up(scope: Scope, years: Sequence[Readings]) -> float:
    """What a year's starts would cost more, if each month's number of them were rounded up.

    A sample ends as it began, so it cannot show a campaign's start, of which half a unit pays only half.
    """
    plants = scope.case.spec.plants
    return sum(
        plants[name].modes[mode].cost_after(before) * max(math.ceil(count - FRACTION) - count, 0)
        for year in years
        for (_, name, before, mode, _), count in part(year.amounts, "starts").items()
    ) / len(years)


def estimate_on_hours(
    scope: Scope, years: Sequence[Periods], sampled: Mapping[Design, Evaluation], design: Design, beat: float
) -> float:
    """A quick estimate of what whole units earn, to rank designs by.

    A design is not sampled if it cannot `beat` a figure, or has been `sampled` already.
    """
    readings = [evaluate(scope.in_order(design, year.in_steps(LONG_STEP_HOURS))).readings for year in years]
    in_fractions = mean(year.objective for year in readings) - start_cost_round_up(scope, readings)
    if in_fractions <= beat:
        return in_fractions
    sample = sampled.get(design) or evaluate(replace(on_sample(scope, design, years), most_loss=in_fractions - beat))
    return in_fractions - sample.whole_units_loss


def estimate_on_days(scope: Scope, design: Design, beat: float) -> float:
    relaxed = evaluate(scope.request(design)).value
    whole = replace(scope.request(design, "whole"), tolerance=SAMPLE_TOLERANCE * material_loss(scope))
    return relaxed if relaxed <= beat else evaluate(replace(whole, most_loss=relaxed - beat)).value


def try_contenders(
    scope: Scope,
    years: Sequence[History],
    designs: Sequence[OperatedDesign],
    jobs: int | None,
    beside: Sequence[Callable[[], Any]] = (),
) -> tuple[list[OperatedDesign], list[Any]]:
    """The designs that could be the best, the likeliest first. One that lost much on its sample is replayed.

    So is one that lost a little, if such a rival could beat it, since a replay and a sample do not compare. A replay
    shows what share of a sample's loss is real, and so whether the next design could still win. Also returns the
    results of the tasks that run `beside` the first.
    """
    found, results, real_share = list[OperatedDesign](), list[Any](), 1 / SAMPLE_ERROR
    doubtful = [design for design in designs if design.whole_units_loss > material_loss(scope)]

    def at_best(design: OperatedDesign) -> float:
        return design.profit - real_share * design.whole_units_loss

    for design in sorted(designs, key=lambda one: -one.in_whole_units):
        if any(one.in_whole_units >= at_best(design) for one in found):
            continue
        may_lose_much = SAMPLE_ERROR * design.whole_units_loss > material_loss(scope)
        is_due = may_lose_much and any(rival is design or at_best(rival) > design.in_whole_units for rival in doubtful)
        replays = [partial(replayed, _trial(scope, design, year)) for year in years] if is_due else []
        tasks: list[Callable[[], Any]] = [*replays, *(() if found else beside)]
        done = run_all(call, tasks, jobs, "Trying whole units", scope.end) if tasks else []
        results += done[len(replays) :]
        found.append(_as_replayed(scope, design, done[: len(replays)]) if replays else design)
        if design in doubtful:
            real_share = min((design.profit - found[-1].in_whole_units) / design.whole_units_loss, 1.0)
    return found, results


def tried_in_time(scope: Scope, years: Sequence[History], design: OperatedDesign, jobs: int | None) -> OperatedDesign:
    with until_time_is_up():
        return try_contenders(scope, years, [design], jobs)[0][0]
    return design


def _trial(scope: Scope, fractions: OperatedDesign, year: History) -> Trial:
    design, levels = fractions.design, levels_from(fractions.facts.get("opening", {}))
    span = date(year.year, 1, 1), date(year.year, 12, 31)
    trial = Trial(scope.case, design, scope.periods, 0.0, year, None, year.year, *span)
    return replace(trial, perfect_foresight=True, compares_with_existing=False, opening=Opening(design, levels))


def _as_replayed(scope: Scope, fractions: OperatedDesign, replays: Sequence[Replayed]) -> OperatedDesign:
    facts = mean_facts(replays)
    loss, breakdown = fractions.profit - facts.pop("profit"), facts.pop("breakdown")
    if loss <= material_loss(scope):
        return replace(fractions, whole_units_loss=max(loss, 0.0))
    facts["years"] = {year: run["profit"] for year, run in zip(fractions.facts["years"], replays, strict=True)}
    facts, tables = fractions.facts | facts | {"promised_in": "whole units"}, fractions.tables | mean_tables(replays)
    return replace(fractions, breakdown=breakdown, tables=tables, facts=facts, whole_units_loss=0.0)
