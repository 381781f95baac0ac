"""Long stops that outlast the look ahead. Their last hours are taken from the months after it.

Otherwise a run on the last day would seem to block nothing, and a unit that can run every second day would always
wait for tomorrow.
"""

import numpy as np
import pyomo.environ as pyo

from twin.model.algebra import variable, weighted
from twin.model.assemble import Model
from twin.model.assets.plant import PlantPart
from twin.model.solver.problem import Problem
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.draft import Draft
from twin.operations.scheduling.lookahead import Lookahead
from twin.operations.scheduling.pacing import MonthsAhead, RestOfYear, long_stops


def add_overhang(model: Model, rest: RestOfYear, microgrid: Microgrid, timeline: Lookahead) -> None:
    """held_hours + waived_hours >= the sum over stops of their likelihood times their hours beyond the end."""
    model.pyomo.overhang = block = pyo.Block()
    block.waived_hours, block.rules = variable("count", range(len(microgrid.plants))), pyo.ConstraintList()
    likelihood = timeline.periods.weight / timeline.hours
    for p, key in enumerate(microgrid.plants):
        part = model.parts[key]
        assert isinstance(part, PlantPart)
        switching = (part.together or part.banks[0]).switching
        beyond = [
            weighted(likelihood * (timeline.offset + stay - timeline.hours_ahead).clip(min=0), [*units.values()])
            for pair, stay in long_stops(microgrid.case.spec.plants[key[1]]).items()
            if (units := switching.get(pair))
        ]
        if beyond:
            block.rules.add(sum(rest.block.held_hours[:, p]) + block.waived_hours[p] >= sum(beyond))


class Overhang:
    def __init__(self, problem: Problem, model: Model, microgrid: Microgrid) -> None:
        self._waived = problem.columns(model.pyomo.overhang.waived_hours.values())
        self._most_hours = microgrid.longest_stay * np.array(list(microgrid.plants.values()))

    def set_future(self, draft: Draft, future: MonthsAhead) -> None:
        """Near the year's end, too few hours are left to take them all from."""
        draft.upper[self._waived] = (self._most_hours - future.unit_hours[:2].sum(axis=0)).clip(min=0)
