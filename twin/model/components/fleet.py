"""What any kind of asset is to a running site. The scheduler and the simulator only loop over fleets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Flags, Floats, Hourly
from twin.case.case import Case
from twin.inputs.faults import Faults
from twin.inputs.yaml_file import Document
from twin.model.algebra import Series
from twin.model.components.part import Key, Levels, Part
from twin.model.horizon import Horizon
from twin.model.parameters import Named
from twin.model.scale import Scale
from twin.model.solver.matrix import Indices
from twin.model.solver.problem import Problem
from twin.model.solver.whole import WholeColumns

Working = tuple[int, ...]
"""How many of each of a fleet's `members` are in service."""
LESSER_TIE, SLIGHT_TIE = 0.1, 0.01
"""Weights that rank the ties. Making early has 1. A change of mode and a store's timing come after it, and last come
imports, losses, cycling, and the timing of purchases."""


class HourlyTable(NamedTuple):
    """A table with a row for each hour and key. `labels` name the parts of a key, and `columns` are by hour and key."""

    labels: Sequence[str]
    keys: Sequence[Sequence[str]]
    columns: Mapping[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Controls:
    """A fleet's columns in a compiled horizon. `read` gives the setpoints of some slots from a solution's values.

    `choices` and the `branch_first` columns must be whole, and only one column of each row of `one_way` may run.
    """

    read: Callable[[Floats, slice, Any], Hourly] = lambda *_: Hourly()
    choices: Sequence[WholeColumns] = ()
    branch_first: Indices = field(default_factory=lambda: np.zeros(0, np.int32))
    one_way: Indices = field(default_factory=lambda: np.zeros((0, 2), np.int32))


def net_flow_controls(
    problem: Problem, horizon: Horizon, setpoint: str, flows: Sequence[tuple[Series, Series]], size: float
) -> Controls:
    """The controls of stores, each with its flows in and out. Only one of the two may run, and `setpoint` is the net.

    A net flow below the solver's rounding of a flow of this `size` is read as zero.
    """
    into, out_of = (problem.table((pair[way] for pair in flows), len(horizon))[horizon.near] for way in (0, 1))

    def read(values: Floats, slots: slice, _: Any) -> Hourly:
        net = values[into[slots]] - values[out_of[slots]]
        return Hourly(**{setpoint: np.where(np.abs(net) > 1e-9 * size, net, 0.0)})

    return Controls(read, one_way=np.column_stack([into.ravel(), out_of.ravel()]))


class Fleet:
    """All of a design's assets of one kind. Its state is any value that it can make, read and write.

    Setpoints are `Hourly` arrays that all fleets share, so their names must differ. Power is by hour and bus.
    `factors` have a column for each of the design's `profiles`.
    """

    outage_kind: ClassVar[str | None] = None
    """What an outage file calls its assets, if they can fail."""
    outage_message: ClassVar[str] = ""
    """The message about an outage, with the fields `count`, `of` and `name`."""
    state_keys: ClassVar[Mapping[str, Any]] = {}
    """Its keys in a state file, with their types."""
    level_key: ClassVar[str | None] = None
    """The one of `state_keys` that has what its stores hold, if it has stores."""
    level_unit: ClassVar[str] = "MWh"
    is_always_there: ClassVar[bool] = False
    """Whether a site has it, and its tables, even without any such asset."""
    follows_prices: bool = False
    """Whether an hour's price bears on what it does, and not only on what it earns."""

    def __init__(self, case: Case, counts: Mapping[Key, int], buses: Sequence[str], profiles: Sequence[Key]) -> None:
        self.case, self.spec, self.scale, self.counts = case, case.spec, Scale.of(case.spec), dict(counts)
        self.keys, self.buses, self.count = list(counts), buses, np.array(list(counts.values()), float)
        self._of_profile = np.array([[key == other for key in counts] for other in profiles], float).reshape(
            len(profiles), len(counts)
        )
        self.at_bus: Floats = np.eye(len(buses))[[buses.index(site) for site, _ in counts]]
        self.members = {"/".join(key): count for key, count in counts.items()}
        """The names by which outages refer to its assets, and how many each name stands for."""

    def profile(self, factors: Floats) -> Floats:
        """Each group's own column of `factors`, and 1 for a group that follows no profile."""
        return np.asarray(factors @ self._of_profile + ~self._of_profile.any(axis=0))

    # Its state.

    def at_start(self, levels: Levels) -> Any:
        """Its state as a replay begins. A store that `levels` lack is empty."""
        return None

    def rooms(self) -> Levels:
        """The most that each of its stores holds."""
        return {}

    def held_apart(self, state: Any) -> Iterator[tuple[tuple[str, str], float, float]]:
        """Each stock of which it holds a part, with those tons and its room for them."""
        return iter(())

    def holding(self, state: Any, least: Mapping[tuple[str, str], float], most: Mapping[tuple[str, str], float]) -> Any:
        """The nearest state in which what it holds of each stock lies between these tons."""
        return state

    def with_service(self, state: Any, working: Working) -> Any:
        """The state once these are in service."""
        return state

    def state_as_data(self, state: Any) -> dict[str, Any]:
        return {}

    def state_from(self, content: Any, working: Working, document: Document, faults: Faults) -> Any:
        """The state that the `content` of a state file has under `state_keys`."""
        return None

    # Its part in a schedule.

    def banks(self, state: Any) -> Mapping[Key, tuple[int, ...]]:
        """The `banks` of its groups, on which the compiled model depends."""
        return {}

    def parameters(self, state: Any, working: Floats, horizon: Horizon, now: int) -> Named:
        """The values that its rules ask for by name. `working` is by period, and `now` is the first hour's slot."""
        return {("in service", *key): counts for key, counts in zip(self.keys, working.T, strict=True)}

    def ties(self, parts: Sequence[Part], lateness: Floats) -> Iterator[tuple[Floats, Series]]:
        """What to prefer where money is equal: a cost in each period, and the series of which it is the cost.

        The measure is an hour of a unit that is as late as can be, where `lateness` is 1.
        """
        return iter(())

    def controls(self, problem: Problem, parts: Sequence[Part], horizon: Horizon) -> Controls:
        return Controls()

    def resting(self, factors: Floats, served: float) -> Hourly:
        """Setpoints that are safe without a solver, and that serve this share of any load."""
        return Hourly()

    # Its simulated hours.

    def available_mw(self, factors: Floats, working: Working | Floats) -> Floats | float:
        """What the weather lets it generate."""
        return 0.0

    def firm_mw(self, working: Working | Floats) -> Floats | float:
        """What it could generate in any weather, for as long as it has fuel."""
        return 0.0

    def needed_mw(self, factors: Floats) -> Floats | float:
        """What it draws unless it is shed."""
        return 0.0

    def contracted_mw(self, factors: Floats) -> Floats | float:
        """What is generated for it elsewhere, by hour."""
        return 0.0

    def burnt(self, setpoints: Hourly) -> Iterator[tuple[tuple[str, str], Floats, Floats]]:
        """Each stock that it burns from, with the tons and the MW that they give in each hour."""
        return iter(())

    def drawn_mw(self, setpoints: Hourly) -> Floats | float:
        """The power that it draws, less what it gives."""
        return 0.0

    def most_mw(self, working: Working) -> tuple[Floats | float, Floats | float]:
        """The most that it can draw, and the most that it can give whatever the weather."""
        return 0.0, 0.0

    def reserve_mw(self, state: Any, working: Working) -> Floats | float:
        """What it could give throughout the next hour."""
        return 0.0

    def given_mw(self, setpoints: Hourly) -> Floats | float:
        """What it gives, and could give less of."""
        return 0.0

    def giving_less(self, setpoints: Hourly, share: Floats, state: Any) -> Hourly:
        """The setpoints, with this `share` of `given_mw` held back."""
        return setpoints

    def after_hour(self, state: Any, hour: Hourly) -> Any:
        """The state once it has run one `hour` of setpoints."""
        return state

    def meters(self, state: Any, working: Working) -> Hourly:
        """What is logged of an hour, beside its setpoints."""
        return Hourly()

    # Its results.

    def costs(self, log: Hourly) -> Floats | float:
        """Its variable operating costs in each hour of a replay."""
        return 0.0

    def settled(self, log: Hourly) -> Floats | float:
        """What its contracts add to the bill in each hour."""
        return 0.0

    def generated_mw(self, log: Hourly) -> Floats | float:
        """What it generated beyond the power flow's own generation, which is the weather's."""
        return 0.0

    def alerts(self, log: Hourly) -> Iterator[tuple[str, str, Flags, str]]:
        """The kind, the subject, the hours and the message of each."""
        return iter(())

    def grid_columns(self, log: Hourly) -> dict[str, Floats]:
        """What it adds to the table `grid`."""
        return {}

    def energy(self, log: Hourly) -> Iterator[tuple[str, str, float]]:
        """Its MWh, each with the word that `Readings` have for it and the asset."""
        return iter(())

    def closing(self, log: Hourly) -> Levels:
        """What its stores hold after the last hour."""
        return {}

    def tables(self, log: Hourly) -> dict[str, HourlyTable]:
        return {}
