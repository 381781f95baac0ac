"""What each method leaves of a time limit for its last step, and what it says if the limit cut it short."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from joblib import cpu_count

from twin.case.design import Design
from twin.planning.bound import upper_bound
from twin.planning.months import can_split
from twin.planning.scope import FEW_A_MONTH, Scope
from twin.planning.valuation import value

BY_MONTH_FACTOR, WHOLE_YEAR_FACTOR, BOUND_FACTOR = 8.5, 4.5, 0.25
"""A period of the days takes about so many times as long as a slice of the trial, as measured on West Texas cases."""
HOURS_FACTOR = 8.0
"""A design's hours take about so many times as long as a search's first solve, on long steps or at one spot."""
WRITING_SECONDS = 2.0
"""Kept back from a time limit for writing the plan's folder."""
RESIZING_SHARE = 0.7
"""Resizing and valuing on the days take about this share of the last step's time."""
LOOSE_FIGURES = (
    "The upper bound and the gap are approximate: the bound holds, but more time may lower it. The profit is that of a "
    "full schedule, which more time may raise a little."
)
ROUGH_RELAXED_PROFIT = "`relaxed_profit` is approximate: it has fractions of units, but keeps their stays and ramps."
LOOSE_BOUND = "The upper bound and the gap are approximate: the bound holds, but more time may lower it."
ON_LONG_STEPS = (
    "The profit, its bound and all yearly amounts are approximate: they rest on steps of {hours} hours, which hide "
    "short calms and price spikes. `twin plan --design` values the design on the hours."
)


def until(scope: Scope, share: float) -> Scope:
    """The scope for a step that may use this `share` of the time that is left."""
    now = time.time()
    return (
        scope if math.isinf(scope.end) else replace(scope, deadline=now + share * (scope.end - WRITING_SECONDS - now))
    )


def has_time_for_hours(scope: Scope, first_seconds: Sequence[float], jobs: int | None) -> bool:
    """Whether a design can still be valued on the hours, if a search's first solves took so long."""
    needed = HOURS_FACTOR * max(sum(first_seconds) / _cores(jobs), *first_seconds)
    return time.time() + needed < scope.end


def seconds_to_finish(scope: Scope, design: Design, jobs: int | None) -> float:
    """How long whole modes and the bound will take for a design like this, from a trial on a few slices.

    The trial measures this machine under its present load.
    """
    trial, started = scope.by_month(FEW_A_MONTH), time.perf_counter()
    longer = len(scope.periods) / len(trial.periods)
    value(trial, design)
    halfway = time.perf_counter()
    upper_bound(trial)
    by_month = can_split(scope, design)
    modes = (BY_MONTH_FACTOR if by_month else WHOLE_YEAR_FACTOR) * longer * (halfway - started)
    bound = BOUND_FACTOR * longer * (time.perf_counter() - halfway)
    seconds = max((modes + bound) / _cores(jobs), bound, 0 if by_month else modes)
    return seconds + modes * bool(scope.case.existing.units) + WRITING_SECONDS


def _cores(jobs: int | None) -> int:
    return int(min(jobs or cpu_count(), cpu_count()))
