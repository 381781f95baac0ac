"""The levels that a cyclic year opens with: the plan's own, or those that another design would be planned with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from twin import progress
from twin.case.case import Case
from twin.case.design import Design
from twin.case.hourly.history import History, history
from twin.case.periods import Periods
from twin.model.assemble import Detail
from twin.model.components.part import Levels
from twin.model.evaluate import Request, evaluate
from twin.model.evaluate.relaxation import units_in_network
from twin.model.levels import levels_from
from twin.model.network.lines import COARSE, tangent_flows
from twin.model.readings import mean_of, part
from twin.model.timeline import Timeline
from twin.operations.microgrid import Microgrid
from twin.runs.plan import Plan


@dataclass(frozen=True, eq=False)
class Opening:
    """A plan's `levels`, which hold for its `design`. Another design's are found on the hours of `years`.

    Without any, they are found on the representative days. That takes a solve, so it waits until a replay runs.
    """

    design: Design | None = None
    levels: Levels | None = None
    years: Sequence[History] = ()

    @staticmethod
    def of(plan: Plan, microgrid: Microgrid) -> "Opening":
        """For a design and a case that may differ from the plan's."""
        case, planned = microgrid.case, plan.summary.get("opening")
        if not case.spec.is_cyclic:
            return Opening()
        is_on_hours = plan._is_sized_on_hours or microgrid.order_matters
        years = plan._usual_years(case) if is_on_hours else ()
        hours = [history(case, year).only(microgrid.profiles) for year in years]
        return Opening(plan.design, None if planned is None else levels_from(planned), hours)

    def levels_for(self, microgrid: Microgrid, days: Periods) -> Levels | None:
        """None for a year from rest. A store that has been made smaller since the plan opens full at most."""
        if not microgrid.case.spec.is_cyclic:
            return None
        levels = self.levels if microgrid.design == self.design else None
        if levels is None:
            with progress.task("Finding the levels that the year opens with"):
                levels = self._optimal(microgrid.case, microgrid.design, days)
        return {holder: min(max(levels.get(holder, 0.0), 0.0), room) + 0.0 for holder, room in microgrid.rooms.items()}

    def _optimal(self, case: Case, design: Design, days: Periods) -> Levels:
        timelines = [Timeline.of_hours(year.periods(case.spec)) for year in self.years] or [Timeline.of_days(days)]
        units = "fractions" if len(case.sites) == 1 else units_in_network(case.spec)
        detail = Detail(units, tangents=tangent_flows(case, COARSE))
        found = [evaluate(Request(case, design, timeline, detail, tolerance=math.inf)) for timeline in timelines]
        return part(mean_of([year.readings.amounts for year in found]), "opening")
