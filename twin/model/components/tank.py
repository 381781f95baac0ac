"""Tanks: room for one chemical, beside that of the site's plants.

A plain tank only adds room to the site's stock. One with a compressor or a limit on its flow is a *vessel*, which has a
level of its own. The site's stock includes what its vessels hold.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from twin.arrays import Floats, Hourly
from twin.case.settings.assets import Tank
from twin.case.settings.schema import CaseSpec
from twin.inputs.faults import Faults
from twin.inputs.holdings import ByPlace, by_place, read_by_place
from twin.inputs.yaml_file import Document
from twin.model.algebra import Block, Series, cap, hourly_rule, hourly_variable, scaled
from twin.model.components.fleet import SLIGHT_TIE, Controls, Fleet, HourlyTable, Working, net_flow_controls
from twin.model.components.part import Group, Kind, Levels, Part, Vessel
from twin.model.horizon import Horizon
from twin.model.parameters import Named
from twin.model.solver.problem import Problem

LEVEL_KEY = "tanks"


def top_flow(tank: Tank) -> float:
    """The largest flow in tons an hour. No tank takes more in an hour than it holds."""
    return min(tank.tons_per_hour or tank.tons, tank.tons)


class VesselFleet(Fleet):
    """Its state is the tons in each group, and its setpoint is `fill_tons`, the flow into each."""

    state_keys: ClassVar[Mapping[str, Any]] = {LEVEL_KEY: ByPlace}
    level_key, level_unit = LEVEL_KEY, "t"

    @cached_property
    def _tanks(self) -> list[Tank]:
        return [self.spec.tanks[name] for _, name in self.keys]

    @cached_property
    def _room_tons(self) -> Floats:
        return self.count * [tank.tons for tank in self._tanks]

    def _power_mw(self, setpoints: Hourly) -> Floats:
        return np.asarray(setpoints.fill_tons.clip(min=0) * [(tank.kwh_per_ton or 0) / 1000 for tank in self._tanks])

    def _as_levels(self, tons: Floats) -> Levels:
        return {(LEVEL_KEY, *key): held for key, held in zip(self.keys, tons.tolist(), strict=True)}

    def at_start(self, levels: Levels) -> Floats:
        return np.array([levels.get((LEVEL_KEY, *key), 0.0) for key in self.keys])

    def rooms(self) -> Levels:
        return self._as_levels(self._room_tons)

    def held_apart(self, state: Floats) -> Iterator[tuple[tuple[str, str], float, float]]:
        stocks = [(site, tank.chemical) for (site, _), tank in zip(self.keys, self._tanks, strict=True)]
        return zip(stocks, state.tolist(), self._room_tons.tolist(), strict=True)

    def holding(
        self, state: Floats, least: Mapping[tuple[str, str], float], most: Mapping[tuple[str, str], float]
    ) -> Floats:
        state = state.copy()
        for k, (stock, _, room) in enumerate(self.held_apart(state)):
            others = sum(tons for other, tons, _ in self.held_apart(state) if other == stock) - state[k]
            state[k] = np.clip(np.clip(state[k], least.get(stock, 0) - others, most.get(stock, 0) - others), 0, room)
        return state

    def state_as_data(self, state: Floats) -> dict[str, Any]:
        return {LEVEL_KEY: by_place(self.keys, state)}

    def state_from(self, content: Any, working: Working, document: Document, faults: Faults) -> Floats:
        rooms = dict(zip(self.keys, self._room_tons.tolist(), strict=True))
        given = read_by_place(getattr(content, LEVEL_KEY), rooms, document, (LEVEL_KEY,), "t", faults)
        return np.array([given.get(key, 0.0) for key in self.keys])

    def parameters(self, state: Floats, working: Floats, horizon: Horizon, now: int) -> Named:
        return {("held_tons", *key): tons for key, tons in zip(self.keys, state, strict=True)}

    def ties(self, parts: Sequence[Part], lateness: Floats) -> Iterator[tuple[Floats, Series]]:
        """Move no ton in and out for nothing."""
        return ((np.full(len(lateness), SLIGHT_TIE / self.scale.tons), p.vessel.filled) for p in parts if p.vessel)

    def controls(self, problem: Problem, parts: Sequence[Part], horizon: Horizon) -> Controls:
        flows = [(part.vessel.filled, part.vessel.emptied) for part in parts if part.vessel]
        return net_flow_controls(problem, horizon, "fill_tons", flows, self.scale.tons)

    def resting(self, factors: Floats, served: float) -> Hourly:
        return Hourly(fill_tons=np.zeros((len(factors), len(self.keys))))

    def drawn_mw(self, setpoints: Hourly) -> Floats:
        return self._power_mw(setpoints) @ self.at_bus

    def most_mw(self, working: Working) -> tuple[Floats, float]:
        return (self.count * [Vessels().most_mw(self.spec, name) for _, name in self.keys]) @ self.at_bus, 0.0

    def after_hour(self, state: Floats, hour: Hourly) -> Floats:
        """The level is kept within its limits, from which it differs by the solver's rounding at most."""
        return np.asarray((state + hour.fill_tons[0]).clip(0, self._room_tons))

    def meters(self, state: Floats, working: Working) -> Hourly:
        return Hourly(held_tons=state[None])

    def grid_columns(self, log: Hourly) -> dict[str, Floats]:
        return {"tank_mw": self._power_mw(log).sum(axis=1)}

    def energy(self, log: Hourly) -> Iterator[tuple[str, str, float]]:
        return (
            ("drawn", name, float(mw.sum())) for (_, name), mw in zip(self.keys, self._power_mw(log).T, strict=True)
        )

    def closing(self, log: Hourly) -> Levels:
        return self._as_levels(log.held_tons[-1])

    def tables(self, log: Hourly) -> dict[str, HourlyTable]:
        flows = {"filled_tons": log.fill_tons.clip(min=0) + 0.0, "emptied_tons": 0.0 - log.fill_tons.clip(max=0)}
        columns = {**flows, "tons": log.held_tons, "power_mw": self._power_mw(log)}
        return {"tanks": HourlyTable(("site", "tank"), self.keys, columns)}


class Tanks(Kind):
    section = "tanks"

    def has(self, spec: CaseSpec, name: str) -> bool:
        return name in spec.tanks and spec.tanks[name].has_own_level == self.holds_apart

    def room_tons(self, spec: CaseSpec, name: str) -> Mapping[str, float | None]:
        return {spec.tanks[name].chemical: spec.tanks[name].tons}

    def why_order_matters(self, spec: CaseSpec, name: str) -> str | None:
        return "a tank"


class Vessels(Tanks):
    fleet, holds_apart = VesselFleet, True

    def add(self, block: Block, group: Group) -> Part:
        """Fill and empty within the limit on the flow. On slices, which follow no store, a vessel only adds room.

        0 <= tons[t] == tons[t - 1] + hours[t] * (filled[t] - emptied[t]) <= count * room
        filled[t] + emptied[t] <= count * tons_per_hour, and filling draws kwh_per_ton
        """
        tank, timeline, each = group.spec.tanks[group.name], group.timeline, group.timeline.each
        if not timeline.follows_stores:
            return Part()
        block.filled, block.emptied, block.tons = (hourly_variable("tons", each) for _ in range(3))
        filled, emptied, tons = (list(flow.values()) for flow in (block.filled, block.emptied, block.tons))
        block.flow = hourly_rule(each, rule=lambda t: filled[t] + emptied[t] <= top_flow(tank) * group.count)
        cap(block, "room", tons, room := [tank.tons * group.count] * len(timeline))
        level, hours = timeline.carry(block, "tons", tons, room, ("held_tons", *group.key)), timeline.hours.tolist()
        block.balance = hourly_rule(
            each, rule=lambda t: tons[t] == level.before[t] + hours[t] * (filled[t] - emptied[t])
        )
        return Part(
            drawn_mw=scaled(tank.kwh_per_ton / 1000, filled) if tank.kwh_per_ton else (),
            vessel=Vessel(tank.chemical, filled, emptied, level),
            levels={(LEVEL_KEY, *group.key): level},
        )

    def most_mw(self, spec: CaseSpec, name: str) -> float:
        return (spec.tanks[name].kwh_per_ton or 0) / 1000 * top_flow(spec.tanks[name])
