"""What the site is to do for the rest of a day."""

from dataclasses import dataclass

from twin.case.periods import Floats, Ints
from twin.operations.power_flow import Flows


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
