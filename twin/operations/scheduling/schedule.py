"""What the microgrid is to do for the rest of a day."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Literal

import numpy as np

from twin.arrays import Floats, Ints
from twin.operations.microgrid import Microgrid
from twin.operations.power_flow import Flows
from twin.operations.state import UnitState

Cause = Literal["outage", "power", "feed", "room"]
"""Why a unit trips: it fails, or it lacks power, feed, or room for its product."""
Trips = Mapping[tuple[int, int], Cause]
"""By hour and unit."""


@dataclass(frozen=True, eq=False)
class Setpoints:
    """By hour. `store_mw` flows into each store. The tons are by followed stock, or by outlet."""

    mode: Ints
    tons_per_hour: Floats
    power_mw: Floats
    store_mw: Floats
    delivered_tons: Floats
    purchased_tons: Floats
    disposed_tons: Floats

    def __getitem__(self, hours: slice) -> "Setpoints":
        return Setpoints(*(getattr(self, item.name)[hours] for item in fields(self)))

    def shipped_tons(self, microgrid: Microgrid) -> Floats:
        """What each hour's purchases, deliveries and disposal add to each followed stock."""
        sent = self.delivered_tons @ np.eye(len(microgrid.followed))[[stock for stock, _ in microgrid.outlets]]
        return np.asarray(self.purchased_tons - self.disposed_tons - sent)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Setpoints from the hour `start` on, with the prices and weather that they assume and their AC power flow.

    `peak_charge_per_mwh` is above zero in an hour that may be the system's peak. `fallback` says why the solver gave no
    schedule, if it did not. `worth_per_ton` is that of each stock, where one figure holds for the whole day.
    """

    start: int
    setpoints: Setpoints
    price_per_mwh: Floats
    available_mw: Floats
    flows: Flows
    peak_charge_per_mwh: Floats
    trips: Trips = field(default_factory=dict)
    fallback: str | None = None
    worth_per_ton: Floats | None = None

    def run(self, microgrid: Microgrid, hour: int, u: int, before: UnitState) -> UnitState:
        """The state of unit `u` once it has run `hour` at its setpoints."""
        if (hour, u) in self.trips:
            before = before.tripped(microgrid.rules[u])
        at = hour - self.start, u
        return before.after(microgrid.modes[u][self.setpoints.mode[at]], float(self.setpoints.tons_per_hour[at]))
