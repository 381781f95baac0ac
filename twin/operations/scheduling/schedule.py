"""What the site is to do for the rest of a day."""

from dataclasses import dataclass

from twin.arrays import Floats, Ints
from twin.operations.microgrid import Microgrid
from twin.operations.power_flow import Flows
from twin.operations.state import UnitState


@dataclass(frozen=True, eq=False)
class Schedule:
    """Setpoints from the hour `start` on, with the prices and weather that they assume and their AC power flow.

    `trips` has the (hour, unit) of each forced stop. `fallback` says why the solver gave no schedule, if it did not.
    """

    start: int
    mode: Ints
    tons_per_hour: Floats
    power_mw: Floats
    price_per_mwh: Floats
    available_mw: Floats
    flows: Flows
    trips: frozenset[tuple[int, int]] = frozenset()
    fallback: str | None = None

    def run(self, microgrid: Microgrid, hour: int, u: int, before: UnitState) -> UnitState:
        """The state of unit `u` once it has run `hour` at its setpoints."""
        if (hour, u) in self.trips:
            before = before.tripped(microgrid.rules[u])
        at = hour - self.start, u
        return before.after(microgrid.modes[u][self.mode[at]], float(self.tons_per_hour[at]))
