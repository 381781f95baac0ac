"""What the microgrid is to do for the rest of a day."""

from collections.abc import Mapping
from dataclasses import dataclass

from twin.arrays import Floats, Hourly
from twin.operations.power_flow import AcFlows

Deliveries = Mapping[tuple[str, str, str], float]
"""Tons by site, consumer and chemical. What is sold at the gate has the site as its consumer."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """Setpoints from the hour `start` on, with the prices and weather that they assume and their AC power flow.

    `peak_charge_per_mwh` is above zero in an hour that may be the system's peak. `claimed` are the premiums that it
    aims for, and `deliveries` what it means to send at the month's end. `marginal_per_ton` is the marginal value of
    each stock, where one figure holds for the whole day. `fallback` says why the solver gave none, if it did not.
    """

    start: int
    setpoints: Hourly
    price_per_mwh: Floats
    available_mw: Floats
    flows: AcFlows
    peak_charge_per_mwh: Floats
    claimed: tuple[str, ...] | None
    marginal_values: Hourly
    deliveries: Deliveries | None = None
    marginal_per_ton: Floats | None = None
    fallback: str | None = None
