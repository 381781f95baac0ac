"""What one circuit can carry and what it loses. Plain numbers; power is in MW and voltage per unit."""

import math
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Literal

import numpy as np

from twin.case.case import Case
from twin.case.design import Route

Network = Literal["physical", "mccormick"]

# Where tangents touch the loss parabola, as shares of a typical circuit's largest flow. Flows are mostly small.
FINE = (0.0, 0.09, 0.2, 0.33, 0.47, 0.62, 0.78, 0.94, 1.2)
COARSE = (0.0, 0.22, 0.52, 0.85, 1.35)


@dataclass(frozen=True)
class LossCurve:
    """The corners of one circuit's convex loss curve, as (flow, loss), from the largest flow back to the largest on.

    Flow is measured at the middle of the line, from its first end to its second.
    """

    corners: tuple[tuple[float, float], ...]

    @property
    def limits(self) -> tuple[float, float]:
        return self.corners[0][0], self.corners[-1][0]


def resistance_pu(case: Case, route: Route) -> float:
    """One circuit's resistance, per unit on a base of 1 MW."""
    return case.spec.grid.circuit.resistance_ohm_per_km * case.distance_km(*route) / case.spec.grid.ohm_per_unit


def conductance_pu(case: Case, route: Route) -> float:
    """The paper's conductance, R / (R^2 + X^2)."""
    line = case.spec.grid.circuit
    return 1 / resistance_pu(case, route) / (1 + (line.reactance_ohm_per_km / line.resistance_ohm_per_km) ** 2)


def drop_per_mw(case: Case, route: Route, network: Network) -> float:
    """How far the squared voltage falls along one circuit for each MW."""
    return 2 * resistance_pu(case, route) if network == "physical" else 2 / conductance_pu(case, route)


def squared_voltage_limits(case: Case, bus: str, network: Network) -> tuple[float, float]:
    """The physical network holds the coupling point's voltage; the McCormick one lets it float."""
    grid = case.spec.grid
    low, high = (
        (grid.pcc_voltage_pu,) * 2
        if case._bus_of[bus] == case.pcc and network == "physical"
        else grid.voltage_limits_pu
    )
    return low**2, high**2


def drop_limits(case: Case, route: Route, network: Network) -> tuple[float, float]:
    """The range of the first end's squared voltage less the second's."""
    (low_a, high_a), (low_b, high_b) = (squared_voltage_limits(case, bus, network) for bus in route)
    return low_a - high_b, high_a - low_b


def tangent_flows(case: Case, shares: tuple[float, ...] = FINE) -> tuple[float, ...]:
    """The flows a circuit at which losses are exact. All routes of a case use the same ones."""
    if not case._has_network:
        return ()
    capacity, routes = case.spec.grid.circuit.capacity_kw / 1000, [(site, case.pcc) for site in case.sites]
    limits = [loss_free_limits(case, route, "physical")[1] for route in routes if case._is_line(route)]
    flows = [share * median(limits) for share in shares]
    while flows[1] > 2 * shares[1] * min(limits):  # A remote site's circuits carry far less than a typical one's.
        flows[1:1] = [flows[1] * 0.5, flows[1] * 0.75]
        flows.insert(4, (flows[3] + flows[4]) / 2)
    while flows[-1] < capacity:
        flows.append(flows[-1] ** 2 / flows[-2])
    return tuple(flows)


def loss_free_limits(case: Case, route: Route, network: Network, drop_share: float = 1.0) -> tuple[float, float]:
    """One circuit's flow limits: its capacity at the sending end (equation 21), and its share of the voltage range."""
    capacity = case.spec.grid.circuit.capacity_kw / 1000
    if network == "physical":
        capacity = 2 * capacity / (1 + math.sqrt(1 + 2 * resistance_pu(case, route) * capacity))
    back, on = (drop_share * drop / drop_per_mw(case, route, network) for drop in drop_limits(case, route, network))
    return max(back, -capacity), min(on, capacity)


def loss_curve(
    case: Case, route: Route, network: Network, tangents: tuple[float, ...], drop_share: float = 1.0
) -> LossCurve:
    """The least that a circuit loses at each flow.

    Physical: the upper envelope of the tangents to R f^2, which meet at ((a + b) / 2, R a b). McCormick: what
    envelopes (20) imply, which is nothing until the ends' voltages differ by half the allowed range.
    """
    back, on = loss_free_limits(case, route, network, drop_share)
    if network == "physical":
        bends = [((a + b) / 2, resistance_pu(case, route) * a * b) for a, b in pairwise(tangents)]
        bends.append((2 * tangents[-1], 3 * resistance_pu(case, route) * tangents[-1] ** 2))
    else:
        low, high = case.spec.grid.voltage_limits_pu
        free = conductance_pu(case, route) * high * (high - low) / 2
        bends = [(free, 0.0), (2 * free, conductance_pu(case, route) * (high - low) ** 2)]
    flows, losses = zip(*bends, strict=True)

    def side(limit: float) -> list[tuple[float, float]]:
        return [*(bend for bend in bends if bend[0] < limit), (limit, float(np.interp(limit, flows, losses)))]

    return LossCurve((*((-flow, loss) for flow, loss in reversed(side(-back))), *side(on)))
