"""Wind and solar: power that comes with the weather, and may be curtailed."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from twin.arrays import Floats, Hourly
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, is_zero
from twin.model.components.fleet import Fleet, Working
from twin.model.components.part import Group, Kind, Part


class RenewableFleet(Fleet):
    """It has no setpoints of its own: the network curtails each bus's generation."""

    outage_kind = "generator"
    outage_message = "{count} of {of} generators at {name} are out of service."

    @cached_property
    def _capacity_mw(self) -> Floats:
        return np.array([Renewables().most_mw(self.spec, name) for _, name in self.keys])

    def available_mw(self, factors: Floats, working: Working | Floats) -> Floats:
        return (factors * working * self._capacity_mw) @ self.at_bus

    def meters(self, state: Any, working: Working) -> Hourly:
        return Hourly(capacity_mw=(self._capacity_mw * working)[None])

    def energy(self, log: Hourly) -> Iterator[tuple[str, str, float]]:
        for (_, name), mwh in zip(self.keys, (log.factors * log.capacity_mw).sum(axis=0).tolist(), strict=True):
            yield "available", name, mwh


class Renewables(Kind):
    fleet = RenewableFleet
    is_tied_to_site = True

    def add(self, block: Block, group: Group) -> Part:
        """What the group could give (equation 13).

        available_mw[t] == count in service[t] * capacity * capacity factor[t]
        """
        capacity_mw = self.most_mw(group.spec, group.name)
        each = group.timeline.given(lambda periods: capacity_mw * periods.capacity_factors[group.name, group.site])
        pairs = zip(each, group.in_service(), strict=True)
        return Part(available_mw=[0.0 if is_zero(mw) else mw * count for mw, count in pairs])

    def most_mw(self, spec: CaseSpec, name: str) -> float:
        return spec.generators[name].capacity_kw / 1000
