"""The years that a scheduler may learn from."""

from collections.abc import Collection

from twin.case.case import Case
from twin.case.hourly.history import History, complete_years, history, planning_years
from twin.operations.microgrid import Microgrid

MOST_YEARS = 8
"""More would add little to the choice of like days, and older weather and prices say less."""


def other_years(case: Case, microgrid: Microgrid, year: int, unseen: Collection[int] = ()) -> tuple[History, ...]:
    """The planning years and the latest before `year`, but never `year` itself or one that must stay `unseen`."""
    if not microgrid.looks_days_ahead:
        return ()
    known = [other for other in complete_years(case) if other != year and other not in unseen]
    planned = [other for other in planning_years(case) if other in known]
    chosen = list(
        dict.fromkeys([*sorted(planned, key=lambda other: abs(other - year)), *(y for y in known[::-1] if y < year)])
    )
    return tuple(history(case, other).only(microgrid.generators) for other in sorted(chosen[:MOST_YEARS]))
