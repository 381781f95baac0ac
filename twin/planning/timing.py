"""What the matheuristic leaves of a time limit for its last step, and what it says if the limit cut it short."""

import time

from joblib import cpu_count

from twin.case.design import Design
from twin.planning.bound import upper_bound
from twin.planning.months import can_split
from twin.planning.scope import Scope
from twin.planning.valuation import value

BY_MONTH_FACTOR, WHOLE_YEAR_FACTOR, BOUND_FACTOR = 6.5, 4.5, 0.25
"""A period of the days takes about so many times as long as a slice of the trial, as measured on West Texas cases."""
WRITING_SECONDS = 2.0
RESIZING_SHARE = 0.7
"""Resizing and valuing on the days take about this share of the last step's time."""
LOOSE_FIGURES = (
    "The upper bound and the gap are approximate: the bound holds, but more time may lower it. The profit is that of a "
    "full schedule, which more time may raise a little."
)
ROUGH_RELAXED_PROFIT = "`relaxed_profit` is approximate: it has fractions of units, but keeps their stays and ramps."


def seconds_to_finish(scope: Scope, design: Design, jobs: int | None) -> float:
    """How long whole modes and the bound will take for a design like this, from a trial on a few slices.

    The trial measures this machine under its present load.
    """
    trial, started = scope.by_month(4), time.perf_counter()
    longer = len(scope.periods) / len(trial.periods)
    value(trial, design)
    halfway = time.perf_counter()
    upper_bound(trial)
    by_month = can_split(scope, design)
    modes = (BY_MONTH_FACTOR if by_month else WHOLE_YEAR_FACTOR) * longer * (halfway - started)
    bound = BOUND_FACTOR * longer * (time.perf_counter() - halfway)
    cores = min(jobs or cpu_count(), cpu_count())
    seconds = max((modes + bound) / cores, bound, 0 if by_month else modes)
    return seconds + modes * bool(scope.case.existing.units) + WRITING_SECONDS
