"""Batteries: power moved from one hour to a later one."""

import math
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, Expr, cap, hourly_rule, hourly_variable, scaled
from twin.model.assets.part import Group, Kind, Part, Store
from twin.model.timeline import Timeline


@dataclass(frozen=True)
class Cells:
    """One unit in the model's own measures. Its methods take numbers, arrays or expressions."""

    power_mw: float
    energy_mwh: float
    efficiency: float
    wear_per_mwh: float

    @staticmethod
    def of(spec: CaseSpec, name: str) -> "Cells":
        own = spec.batteries[name]
        one_way = math.sqrt(own.round_trip_efficiency)
        return Cells(own.power_kw / 1000, own.energy_kwh / 1000, one_way, own.wear_per_mwh or 0.0)

    def gain_mw(self, charge_mw: Expr, discharge_mw: Expr) -> Expr:
        """How fast the store fills, for these flows at the bus."""
        return self.efficiency * charge_mw - discharge_mw / self.efficiency


class Batteries(Kind):
    def add(self, block: Block, group: Group) -> Part:
        """Charge and discharge within the power of the units in service. What a failed unit holds is kept."""
        cells, timeline = Cells.of(group.spec, group.name), group.timeline
        block.charge_mw, block.discharge_mw = (hourly_variable("power", timeline.each) for _ in range(2))
        charge, discharge = list(block.charge_mw.values()), list(block.discharge_mw.values())
        power = cells.power_mw * group.in_service
        cap(block, "charge_limit", charge, [power] * len(timeline))
        cap(block, "discharge_limit", discharge, [power] * len(timeline))
        # Where power is paid for, doing both at once would burn it. Sharing the hour is the most that could.
        paid = np.flatnonzero(timeline.periods.import_price_per_mwh < 0).tolist()
        block.shared_hour = hourly_rule(paid, rule=lambda t: charge[t] + discharge[t] <= power)
        add = add_levels if timeline.follows_stores else add_daily_cycle
        store = add(block, cells, cells.energy_mwh * group.count, timeline, Store(charge, discharge, ()))
        return Part(costs=scaled(cells.wear_per_mwh, discharge) if cells.wear_per_mwh else (), store=store)

    def why_order_matters(self, spec: CaseSpec, name: str) -> str | None:
        return "a battery"

    def has_variable_costs(self, spec: CaseSpec, name: str) -> bool:
        return spec.batteries[name].wear_per_mwh is not None

    def most_mw(self, spec: CaseSpec, name: str) -> float:
        return Cells.of(spec, name).power_mw


def add_levels(block: Block, cells: Cells, room_mwh: Expr, timeline: Timeline, flows: Store) -> Store:
    """Follow what the batteries hold.

    0 <= stored_mwh[t] == stored_mwh[t - 1] + hours[t] * (charge_mw[t] * e - discharge_mw[t] / e) <= room_mwh
    """
    block.stored_mwh = hourly_variable("power", timeline.each)
    stored, hours = list(block.stored_mwh.values()), timeline.hours.tolist()
    cap(block, "room", stored, [room_mwh] * len(timeline))
    block.balance = hourly_rule(
        timeline.each,
        rule=lambda t: (
            stored[t]
            == timeline.stored_before(stored, t)
            + cells.gain_mw(hours[t] * flows.charge_mw[t], hours[t] * flows.discharge_mw[t])
        ),
    )
    return Store(flows.charge_mw, flows.discharge_mw, stored)


def add_daily_cycle(block: Block, cells: Cells, room_mwh: Expr, timeline: Timeline, flows: Store) -> Store:
    """On slices, which have no order: each month gives back what it took, and at most one full store a day."""
    weight = timeline.periods.weight
    charged, discharged = (timeline.monthly_sums(weight, mw) for mw in (flows.charge_mw, flows.discharge_mw))
    days = timeline.monthly_sums(weight, [1 / 24] * len(timeline))
    block.balance = pyo.Constraint(timeline.months, rule=lambda _, m: cells.gain_mw(charged[m], discharged[m]) == 0)
    block.cycle = pyo.Constraint(
        timeline.months, rule=lambda _, m: discharged[m] <= cells.efficiency * days[m] * room_mwh
    )
    return flows
