"""Generation, power balances, line flows, losses and voltages (equations 13 to 23)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pyomo.environ as pyo

from twin.case.case import Case
from twin.case.design import Route
from twin.model.algebra import (
    FREE,
    Block,
    Expr,
    Series,
    cap,
    hourly_rule,
    hourly_variable,
    index_set,
    is_number,
    summed,
)
from twin.model.network.circuits import BinaryCircuits, Circuits, FixedCircuits
from twin.model.network.lines import (
    LossCurve,
    Network,
    drop_limits,
    drop_per_mw,
    loss_curve,
    squared_voltage_limits,
)
from twin.model.network.mccormick import add_mccormick_line
from twin.model.solver.mixture import Mixture

BySite = Mapping[str, Series]
Lines = Literal[Network, "given losses"]
"""With `given losses`, the network is the physical one, but its user gives the rules on losses and flows."""


@dataclass(frozen=True, eq=False)
class NetworkVariables:
    """The network's variables. Flow is measured at the middle of a line, and half its loss is taken from each end.

    `squared_voltage` has the coupling point, the sites and the ends of routes, but only where there are lines.
    """

    generation_mw: BySite
    squared_voltage: BySite
    flow_mw: Mapping[Route, Series]
    loss_mw: Mapping[Route, Series]
    balance: BySite = field(default_factory=dict)
    """The rule of each bus that has one in every period."""

    @property
    def total_loss_mw(self) -> Series:
        return summed(self.loss_mw.values())


def add_network(
    block: Block,
    case: Case,
    circuits: Mapping[Route, Circuits],
    available: BySite,
    load: BySite,
    import_mw: Series,
    periods: range,
    lines: Lines,
    tangents: tuple[float, ...],
) -> NetworkVariables:
    """Connect the sites' loads and generators to the coupling point. Places at one spot share a bus."""
    network: Network = "mccormick" if lines == "mccormick" else "physical"
    circuits = {route: built for route, built in circuits.items() if case._is_line(route)}
    places = list(dict.fromkeys([case.pcc, *available, *load, *(end for route in circuits for end in route)]))
    buses = list(dict.fromkeys(case._bus_of[place] for place in places))
    limits = {bus: squared_voltage_limits(case, bus, network) for bus in buses if circuits}
    block.squared_voltage = hourly_variable("count", list(limits), periods, bounds=lambda _, bus, t: limits[bus])
    block.line = pyo.Block(index_set(circuits, 2))
    for route, built in circuits.items():
        line = block.line[route]
        line.flow_mw, line.loss_mw = hourly_variable("power", periods, bounds=FREE), hourly_variable("power", periods)
        if network == "mccormick" and isinstance(built, FixedCircuits | BinaryCircuits):
            add_mccormick_line(block, case, route, built, periods)
            continue
        if lines != "given losses":
            add_losses(line, built, loss_curve(case, route, network, tangents, built.drop_share))
        add_voltage_drop(block, case, route, built, network, periods)
    flows = NetworkVariables(
        add_generation(block, available, periods),
        {place: [block.squared_voltage[case._bus_of[place], t] for t in periods] for place in places if circuits},
        {route: list(line.flow_mw.values()) for route, line in block.line.items()},
        {route: list(line.loss_mw.values()) for route, line in block.line.items()},
    )
    add_balances(block, case, buses, flows, load, import_mw, periods)
    ruled = (bus for bus in buses if all((bus, t) in block.balance for t in periods))
    return replace(flows, balance={bus: [block.balance[bus, t] for t in periods] for bus in ruled})


def add_generation(block: Block, available: BySite, periods: range) -> BySite:
    """Let each site curtail any part of its generation, and no more.

    0 <= generation_mw[site, t] <= available[site][t]
    """
    block.site = pyo.Block(list(available))
    for site, at_site in block.site.items():
        at_site.generation_mw = hourly_variable("power", periods)
        cap(at_site, "availability", list(at_site.generation_mw.values()), available[site])
    return {site: list(at_site.generation_mw.values()) for site, at_site in block.site.items()}


def add_balances(
    block: Block, case: Case, buses: list[str], flows: NetworkVariables, load: BySite, import_mw: Series, periods: range
) -> None:
    """Balance power at each bus (equations 14 and 15).

    generation + import == load + sum over the bus's lines of the flow away from it and half the loss
    """
    terms: dict[str, list[tuple[float, Series]]] = {bus: [] for bus in buses}
    for sign, by_site in ((1, flows.generation_mw), (1, {case.pcc: import_mw}), (-1, load)):
        for site, series in by_site.items():
            terms[case._bus_of[site]] += [(sign, series)] if len(series) else []
    for route, flow in flows.flow_mw.items():
        for end, sign in zip(route, (-1, 1), strict=True):
            terms[case._bus_of[end]] += [(sign, flow), (-0.5, flows.loss_mw[route])]

    def balance(bus: str, t: int) -> Expr:
        surplus = pyo.quicksum(sign * series[t] for sign, series in terms[bus])
        return None if is_number(surplus) else surplus == 0

    block.balance = hourly_rule(buses, periods, rule=balance)


def add_losses(line: Block, built: Circuits, curve: LossCurve) -> None:
    """Charge losses and keep the flow within the circuits' limits (equations 21 and 22).

    Circuits are placed on the corners k of one circuit's loss curve, which stays linear when their count varies:
    sum of at[t, k] <= circuits, flow_mw[t] == sum of flow[k] * at[t, k], loss_mw[t] == sum of loss[k] * at[t, k]
    """
    outputs = [list(line.flow_mw.values()), list(line.loss_mw.values())]
    line.mixture = Mixture(np.array(curve.corners), outputs, built.bundles, built.bundle)


def add_voltage_drop(block: Block, case: Case, route: Route, built: Circuits, network: Network, periods: range) -> None:
    """Make voltage fall along a flow, so that drops add along a path and flows split rightly in a mesh.

    circuits * (squared_voltage[from, t] - squared_voltage[to, t]) == 2 R flow_mw[t]
    """
    line, per_mw, limits = block.line[route], drop_per_mw(case, route, network), drop_limits(case, route, network)
    start, end = (case._bus_of[place] for place in route)
    drops = [
        built.times(line, t, block.squared_voltage[start, t] - block.squared_voltage[end, t], limits) for t in periods
    ]
    line.voltage_drop = hourly_rule(
        periods, rule=lambda t: None if drops[t] is None else line.flow_mw[t] == drops[t] / per_mw
    )
