"""Batteries: power moved from one hour to a later one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats, Hourly
from twin.case.settings.schema import CaseSpec
from twin.inputs.faults import Faults
from twin.inputs.holdings import ByPlace, by_place, read_by_place
from twin.inputs.yaml_file import Document
from twin.model.algebra import Block, Expr, Series, cap, hourly_rule, hourly_variable, is_zero, scaled
from twin.model.components.fleet import LESSER_TIE, SLIGHT_TIE, Controls, Fleet, HourlyTable, Working, net_flow_controls
from twin.model.components.part import Group, Kind, Levels, Part, Store
from twin.model.horizon import Horizon
from twin.model.parameters import Name, Named
from twin.model.solver.problem import Problem
from twin.model.timeline import Level, Timeline

LEVEL_KEY = "batteries"


@dataclass(frozen=True)
class Cells:
    """One unit in the model's own measures, or an array of them. Its methods take numbers, arrays or expressions."""

    power_mw: Any
    energy_mwh: Any
    efficiency: Any
    wear_per_mwh: Any

    @staticmethod
    def of(spec: CaseSpec, name: str) -> "Cells":
        battery = spec.batteries[name]
        one_way = math.sqrt(battery.round_trip_efficiency)
        return Cells(battery.power_kw / 1000, battery.energy_kwh / 1000, one_way, battery.wear_per_mwh or 0.0)

    def gain_mw(self, charge_mw: Expr, discharge_mw: Expr) -> Expr:
        """How fast the store fills, for these flows at the bus."""
        return self.efficiency * charge_mw - discharge_mw / self.efficiency


@dataclass(frozen=True, eq=False)
class Charge:
    """By group: all that is stored, and the part of it that is locked in the units that are `out`."""

    stored_mwh: Floats
    locked_mwh: Floats
    out: Floats


class BatteryFleet(Fleet):
    """Its setpoint is `store_mw`, the flow into each group. The units that work are all equally full."""

    outage_kind = "battery"
    outage_message = "{count} of {of} batteries at {name} are out of service."
    state_keys: ClassVar[Mapping[str, Any]] = {LEVEL_KEY: ByPlace, "failed_batteries": ByPlace}
    level_key, is_always_there = LEVEL_KEY, True

    @cached_property
    def _cells(self) -> Cells:
        rows = [list(vars(Cells.of(self.spec, name)).values()) for _, name in self.keys]
        return Cells(*np.reshape(rows, (-1, 4)).T)

    def _as_levels(self, mwh: Floats) -> Levels:
        return {(LEVEL_KEY, *key): held for key, held in zip(self.keys, mwh.tolist(), strict=True)}

    def at_start(self, levels: Levels) -> Charge:
        stored = np.array([levels.get((LEVEL_KEY, *key), 0.0) for key in self.keys])
        return Charge(stored, 0 * stored, 0 * stored)

    def rooms(self) -> Levels:
        return self._as_levels(self.count * self._cells.energy_mwh)

    def with_service(self, state: Charge, working: Working) -> Charge:
        """A unit that fails takes its share of the charge with it, and brings it back when it is mended."""
        out = self.count - working
        failing = (out - state.out).clip(min=0) / np.maximum(self.count - state.out, 1)
        mended = (state.out - out).clip(min=0) / np.maximum(state.out, 1)
        locked = (1 - mended) * state.locked_mwh + failing * (state.stored_mwh - state.locked_mwh)
        return Charge(state.stored_mwh, locked, out)

    def _most_mwh(self, state: Charge) -> Floats:
        return np.asarray(state.locked_mwh + (self.count - state.out) * self._cells.energy_mwh)

    def state_as_data(self, state: Charge) -> dict[str, Any]:
        data = {LEVEL_KEY: by_place(self.keys, state.stored_mwh)} if self.keys else {}
        return data | ({"failed_batteries": by_place(self.keys, state.locked_mwh)} if state.out.any() else {})

    def state_from(self, content: Any, working: Working, document: Document, faults: Faults) -> Charge:
        def read(key: str, rooms: Floats, usual: Floats) -> Floats:
            given = read_by_place(
                getattr(content, key), dict(zip(self.keys, rooms, strict=True)), document, (key,), "MWh", faults
            )
            return np.array([given.get(pair, mwh) for pair, mwh in zip(self.keys, usual, strict=True)])

        empty, energy = self.at_start({}), self._cells.energy_mwh
        state = replace(empty, stored_mwh=read(LEVEL_KEY, self.count * energy, empty.stored_mwh))
        state = self.with_service(state, working)
        locked = read("failed_batteries", np.minimum(state.out * energy, state.stored_mwh), state.locked_mwh)
        return replace(state, locked_mwh=np.maximum(locked, state.stored_mwh - energy * working))

    def parameters(self, state: Charge, working: Floats, horizon: Horizon, now: int) -> Named:
        locked = state.locked_mwh * (self.count - working) / np.maximum(state.out, 1)
        found: dict[Name, Any] = dict(super().parameters(state, working, horizon, now))
        for k, key in enumerate(self.keys):
            found["stored_mwh", *key], found["locked_mwh", *key] = state.stored_mwh[k], locked[:, k]
        return found

    def ties(self, parts: Sequence[Part], lateness: Floats) -> Iterator[tuple[Floats, Series]]:
        """Fill early and drain late, but cycle for no gain only within the hours. A plant's ties come first."""
        size = self.scale.power_mw / LESSER_TIE
        for part, efficiency in zip(parts, self._cells.efficiency, strict=True):
            assert part.store
            yield efficiency * lateness / size, part.store.charge_mw
            yield (SLIGHT_TIE - lateness) / efficiency / size, part.store.discharge_mw

    def controls(self, problem: Problem, parts: Sequence[Part], horizon: Horizon) -> Controls:
        flows = [(part.store.charge_mw, part.store.discharge_mw) for part in parts if part.store]
        return net_flow_controls(problem, horizon, "store_mw", flows, self.scale.power_mw)

    def resting(self, factors: Floats, served: float) -> Hourly:
        return Hourly(store_mw=np.zeros((len(factors), len(self.keys))))

    def drawn_mw(self, setpoints: Hourly) -> Floats:
        return np.asarray(setpoints.store_mw @ self.at_bus)

    def most_mw(self, working: Working) -> tuple[Floats, Floats]:
        return (power := (self._cells.power_mw * working) @ self.at_bus), power

    def reserve_mw(self, state: Charge, working: Working) -> Floats:
        usable = self._cells.efficiency * (state.stored_mwh - state.locked_mwh)
        return np.asarray(np.minimum(self._cells.power_mw * working, usable) @ self.at_bus)

    def given_mw(self, setpoints: Hourly) -> Floats:
        return np.asarray(-setpoints.store_mw.clip(max=0) @ self.at_bus)

    def giving_less(self, setpoints: Hourly, share: Floats, state: Charge) -> Hourly:
        """Discharge less. The batteries then hold more, and charge that much less when they are next full."""
        store_mw = setpoints.store_mw - setpoints.store_mw.clip(max=0) * (share @ self.at_bus.T)
        for flows in store_mw:
            np.minimum(flows, (self._most_mwh(state) - state.stored_mwh) / self._cells.efficiency, out=flows)
            state = self.after_hour(state, Hourly(store_mw=flows[None]))
        return setpoints | Hourly(store_mw=store_mw)

    def after_hour(self, state: Charge, hour: Hourly) -> Charge:
        """The level is kept within its limits, from which it differs by the solver's rounding at most."""
        if not self.keys:
            return state
        gain = self._cells.gain_mw(np.maximum(hour.store_mw[0], 0), np.maximum(-hour.store_mw[0], 0))
        return replace(state, stored_mwh=(state.stored_mwh + gain).clip(state.locked_mwh, self._most_mwh(state)))

    def meters(self, state: Charge, working: Working) -> Hourly:
        return Hourly(stored_mwh=state.stored_mwh[None])

    def costs(self, log: Hourly) -> Floats:
        return np.asarray(-log.store_mw.clip(max=0) @ self._cells.wear_per_mwh)

    def energy(self, log: Hourly) -> Iterator[tuple[str, str, float]]:
        for (_, name), mw in zip(self.keys, log.store_mw.T, strict=True):
            yield "drawn", name, float(mw.clip(min=0).sum())
            yield "discharged", name, float(-mw.clip(max=0).sum())

    def closing(self, log: Hourly) -> Levels:
        return self._as_levels(log.stored_mwh[-1])

    def tables(self, log: Hourly) -> dict[str, HourlyTable]:
        flows = {"charge_mw": log.store_mw.clip(min=0) + 0.0, "discharge_mw": 0.0 - log.store_mw.clip(max=0)}
        return {"batteries": HourlyTable(("site", "battery"), self.keys, {**flows, "stored_mwh": log.stored_mwh})}


class Batteries(Kind):
    section, fleet = "batteries", BatteryFleet

    def add(self, block: Block, group: Group) -> Part:
        """Charge and discharge within the power of the units in service."""
        cells, timeline, in_service = Cells.of(group.spec, group.name), group.timeline, group.in_service()
        block.charge_mw, block.discharge_mw = (hourly_variable("power", timeline.each) for _ in range(2))
        charge, discharge = list(block.charge_mw.values()), list(block.discharge_mw.values())
        power = scaled(cells.power_mw, in_service)
        cap(block, "charge_limit", charge, power)
        cap(block, "discharge_limit", discharge, power)
        # At a negative price, charging and discharging at once would be paid for wasting power. So the two must share
        # the hour.
        paid = timeline.wherever(lambda periods: periods.import_price_per_mwh < 0)
        block.shared_hour = hourly_rule(paid, rule=lambda t: charge[t] + discharge[t] <= power[t])
        store, levels = Store(charge, discharge), {}
        if timeline.follows_stores:
            levels[LEVEL_KEY, *group.key] = add_levels(block, group, scaled(cells.energy_mwh, in_service), store)
            store = replace(store, balance=list(block.balance.values()))
        else:
            add_daily_cycle(block, cells, cells.energy_mwh * group.count, timeline, store)
        wear = scaled(cells.wear_per_mwh, discharge) if cells.wear_per_mwh else ()
        return Part(costs=wear, store=store, levels=levels)

    def hours_of_power(self, spec: CaseSpec, name: str) -> float:
        return spec.batteries[name].energy_kwh / spec.batteries[name].power_kw

    def why_order_matters(self, spec: CaseSpec, name: str) -> str | None:
        return "a battery"

    def has_variable_costs(self, spec: CaseSpec, name: str) -> bool:
        return spec.batteries[name].wear_per_mwh is not None

    def most_mw(self, spec: CaseSpec, name: str) -> float:
        return float(Cells.of(spec, name).power_mw)


def add_levels(block: Block, group: Group, working_mwh: Series, flows: Store) -> Level:
    """Follow what the batteries hold. What the failed units hold is locked.

    stored_mwh[t] == stored_mwh[t - 1] + hours[t] * (charge_mw[t] * e - discharge_mw[t] / e)
    locked_mwh[t] <= stored_mwh[t] <= locked_mwh[t] + the room of the units that work
    """
    cells, timeline = Cells.of(group.spec, group.name), group.timeline
    locked = timeline.named(("locked_mwh", *group.key), [0] * len(timeline))
    block.stored_mwh = hourly_variable("power", timeline.each, bounds=lambda _, t: (locked[t], None))
    stored, hours = list(block.stored_mwh.values()), timeline.hours.tolist()
    cap(
        block,
        "room",
        stored,
        [room if is_zero(kept) else kept + room for kept, room in zip(locked, working_mwh, strict=True)],
    )
    room = [cells.energy_mwh * group.count] * len(timeline)
    level = timeline.carry(block, "power", stored, room, ("stored_mwh", *group.key))
    block.balance = hourly_rule(
        timeline.each,
        rule=lambda t: (
            stored[t]
            == level.before[t] + cells.gain_mw(hours[t] * flows.charge_mw[t], hours[t] * flows.discharge_mw[t])
        ),
    )
    return level


def add_daily_cycle(block: Block, cells: Cells, room_mwh: Expr, timeline: Timeline, flows: Store) -> None:
    """On slices, which have no order: each month gives back what it took, and at most one full store a day."""
    charged, discharged = timeline.by_month(flows.charge_mw), timeline.by_month(flows.discharge_mw)
    days = timeline.by_month([1 / 24] * len(timeline))
    block.balance = pyo.Constraint(timeline.months, rule=lambda _, m: cells.gain_mw(charged[m], discharged[m]) == 0)
    block.cycle = pyo.Constraint(
        timeline.months, rule=lambda _, m: discharged[m] <= cells.efficiency * days[m] * room_mwh
    )
