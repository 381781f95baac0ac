"""What is asked of a design, and the answer."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from twin.case.case import Case
from twin.case.design import Design
from twin.model.assemble import Detail, Model
from twin.model.readings import Readings
from twin.model.solver.problem import Problem, Settings, Solution
from twin.model.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Request:
    """A design to run through a timeline. A difference in profit below the `tolerance` is not worth a search.

    After the `deadline`, the first whole schedule will do. At the `end`, an LP is given up with NoSolution. Each is a
    `time.time()`. `inspect` takes whatever else is wanted from a solved model. A whole schedule that earns `most_loss`
    less than its fractions is of no use, so any will do once the search is sure to lose that much.
    """

    case: Case
    design: Design
    timeline: Timeline
    detail: Detail
    tolerance: float
    deadline: float = math.inf
    end: float = math.inf
    inspect: Callable[[Model, Problem, Solution], Any] = lambda *_: None
    most_loss: float = math.inf

    @property
    def plants(self) -> set[str]:
        return {name for _, name in self.design.units if name in self.case.spec.plants}

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.time()

    def relaxed(self, brief: bool = False) -> Settings:
        return Settings(relax=True, brief=brief, seconds=self.end - time.time())


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The `readings` of a schedule, what it earned `in_fractions` of units, and a `bound` on every schedule.

    `inspected` has one entry, or one for each month if these were solved apart.
    """

    readings: Readings
    in_fractions: float
    bound: float
    inspected: Sequence[Any]

    @property
    def value(self) -> float:
        """The profit, less any penalty for a rule that could not be kept."""
        return self.readings.objective

    @property
    def whole_units_loss(self) -> float:
        return self.in_fractions - self.value
