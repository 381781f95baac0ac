"""The most that a design could earn in real hours, in order, if all were known in advance."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from twin.case.case import Case
from twin.case.design import Design
from twin.case.periods import Periods
from twin.model.components import kind_of
from twin.model.readings import Meters, Readings
from twin.model.solver.problem import NoSolution
from twin.model.year import best_year, units_in_network
from twin.planning.months import MonthProblem, can_split, joined, split
from twin.planning.scope import Scope

LONGEST_STORE_HOURS = 12
"""At full power. What such a store could carry from one month into the next is worth next to nothing."""
MONTHS_GAP = 2e-3
"""Of the money in play. Months that earn this much less than their own bound are solved again as one year,
which takes over five times as long. West Texas with batteries and a tariff loses a third of it."""


def hindsight_year(case: Case, design: Design, periods: Periods) -> Readings:
    """`periods` may also be longer steps of the hours."""
    scope = replace(Scope.of(case, periods, "physical", 1), in_order=True)
    if len(case.sites) == 1:
        return best_year(case, design, scope.timeline, scope.detail("fractions"))[1]
    scope, units = scope.coarse(), units_in_network(case.spec)
    is_short = all(
        kind_of(case.spec, name).hours_of_power(case.spec, name) <= LONGEST_STORE_HOURS for name in case.spec.assets
    )
    if units == "relaxed" and is_short and can_split(scope, design):
        with suppress(NoSolution):
            if found := _by_months(scope, design):
                return found
    return best_year(case, design, scope.timeline, scope.detail(units))[1]


def _by_months(scope: Scope, design: Design) -> Readings | None:
    """With lines, twelve months take a fifth of the time of their year."""
    months, bound, each, output = split(scope, design), 0.0, list[Readings](), dict[tuple[str, str, str, int], float]()
    for month in months:
        own = MonthProblem(month, "relaxed")
        bound += own.bound()
        solution = own.hand_over()
        each.append(Meters.of(own.model, own.problem).read(own.without_worth(solution)))
        output |= own.output(solution)
    amounts = joined(scope, months, [one.amounts for one in each], output)
    year = Readings(amounts, np.concatenate([one.import_mw for one in each]), 0.0)
    return replace(year, objective=year.profit) if bound - year.profit <= MONTHS_GAP * scope.turnover else None
