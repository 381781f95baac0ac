"""The microgrid: generation, power balances, line flows, losses and voltages (equations 13 to 23)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.design import Route
from twin.model.circuits import BinaryCircuits, Circuits, FixedCircuits
from twin.model.lines import (
    LossCurve,
    Network,
    conductance_pu,
    drop_limits,
    drop_per_mw,
    loss_curve,
    squared_voltage_limits,
)
from twin.model.mixture import Mixture
from twin.model.solver import Problem

BySite = Mapping[str, Sequence[Any]]


def available_mw(
    case: Case, units: Mapping[tuple[str, str], Any], capacity_factors: Mapping[tuple[str, str], Floats]
) -> dict[str, list[Any]]:
    """What each site's generators could give in each period (equation 13)."""
    available: dict[str, list[Any]] = {}
    for (site, name), count in units.items():
        if name in case.spec.generators:
            each = (case.spec.generators[name].capacity_kw / 1000 * capacity_factors[name, site]).tolist()
            so_far = available.get(site, [0.0] * len(each))
            available[site] = [total + mw * count if mw else total for total, mw in zip(so_far, each, strict=True)]
    return available


def add_network(
    block: Any,
    case: Case,
    circuits: Mapping[Route, Circuits],
    available: BySite,
    load: BySite,
    periods: int,
    network: Network,
    tangents: tuple[float, ...],
) -> None:
    """Connect the sites' loads and generators to the grid. Adds these variables:

    import_mw[t], generation_mw[site, t], squared_voltage[bus, t], and for each route `line[route]`, a block with
    flow_mw[t] (at the middle of the line) and loss_mw[t] (half of it taken from each end).

    After compiling, mark the periods at a negative price with a `LossSwitch`.
    """
    hours = range(periods)
    buses = list(dict.fromkeys([case.pcc, *available, *load, *(bus for route in circuits for bus in route)]))
    block.import_mw = pyo.Var(hours)
    block.line = pyo.Block(pyo.Set(initialize=list(circuits), dimen=2))
    add_generation(block, available, hours)
    limits = {bus: squared_voltage_limits(case, bus, network) for bus in buses}
    block.squared_voltage = pyo.Var(buses, hours, bounds=lambda _, bus, t: limits[bus])
    for route, built in circuits.items():
        line = block.line[route]
        line.flow_mw, line.loss_mw = pyo.Var(hours), pyo.Var(hours)
        if network == "mccormick" and isinstance(built, FixedCircuits | BinaryCircuits):
            add_mccormick_line(block, case, route, built, hours)
        else:
            add_losses(line, built, loss_curve(case, route, network, tangents, built.drop_share))
            add_voltage_drop(block, case, route, built, network, hours)
    add_balances(block, case, buses, load, hours)


def add_generation(block: Any, available: BySite, hours: range) -> None:
    """Let each site curtail any part of its generation, and no more.

    0 <= generation_mw[site, t] <= available[site][t]
    """
    block.generation_mw = pyo.Var(list(available), hours, domain=pyo.NonNegativeReals)
    block.availability = pyo.ConstraintList()
    for (site, t), generation in block.generation_mw.items():
        if isinstance(available[site][t], int | float):
            generation.setub(available[site][t])
        else:
            block.availability.add(generation <= available[site][t])


def add_balances(block: Any, case: Case, buses: list[str], load: BySite, hours: range) -> None:
    """Balance power at each site and at the coupling point (equations 14 and 15).

    generation - load, or import == sum over the bus's lines of the flow away from it and half the loss
    """
    block.balance = pyo.ConstraintList()
    generating = {site for site, _ in block.generation_mw}
    for bus in buses:
        ends = [(1 if route[0] == bus else -1, line) for route, line in block.line.items() if bus in route]
        for t in hours:
            generation = block.generation_mw[bus, t] if bus in generating else 0
            supply = block.import_mw[t] if bus == case.pcc else generation
            sent = sum(sign * line.flow_mw[t] + 0.5 * line.loss_mw[t] for sign, line in ends)
            block.balance.add(supply == sent + (load[bus][t] if bus in load else 0))


def add_losses(line: Any, built: Circuits, curve: LossCurve) -> None:
    """Charge losses and keep the flow within the circuits' limits (equations 21 and 22).

    Circuits are placed on the corners k of one circuit's loss curve, which stays linear when their count varies:
    sum of at[t, k] <= circuits, flow_mw[t] == sum of flow[k] * at[t, k], loss_mw[t] == sum of loss[k] * at[t, k]

    Two further corners carry the largest flows without loss. `LossSwitch` opens either these or the others.
    """
    corners = np.array([*((limit, 0.0) for limit in curve.limits), *curve.corners])
    outputs = [list(line.flow_mw.values()), list(line.loss_mw.values())]
    line.mixture = Mixture(corners, outputs, built.bundles, built.bundle, opened=np.arange(len(corners)) >= 2)


class LossSwitch:
    """Chooses the periods of a compiled network that count as lossless. At first none does.

    At a negative price an optimiser would earn money by inventing losses, so those periods must be lossless.
    """

    def __init__(self, problem: Problem, block: Any) -> None:
        self._problem = problem
        mixtures = [line.mixture for line in block.line.values() if hasattr(line, "mixture")]
        self._columns = [problem.mixture_columns(mixture) for mixture in mixtures]

    def set(self, lossless: NDArray[np.bool_]) -> None:
        for columns in self._columns:
            opened = (np.arange(columns.shape[1]) < 2) == lossless[:, None]
            self._problem.set_bounds(columns, 0, np.where(opened, np.inf, 0))


def add_voltage_drop(block: Any, case: Case, route: Route, built: Circuits, network: Network, hours: range) -> None:
    """Make voltage fall along a flow, so that drops add along a path and flows split rightly in a mesh.

    circuits * (squared_voltage[from, t] - squared_voltage[to, t]) == 2 R flow_mw[t]
    """
    line, per_mw, limits = block.line[route], drop_per_mw(case, route, network), drop_limits(case, route, network)
    line.voltage_drop = pyo.ConstraintList()
    for t in hours:
        drop = built.times(line, t, block.squared_voltage[route[0], t] - block.squared_voltage[route[1], t], limits)
        if drop is None:
            return
        line.voltage_drop.add(line.flow_mw[t] == drop / per_mw)


def _add_mccormick_bus(block: Any, case: Case, bus: str, hours: range) -> None:
    """Hold a bus's squared voltage within the envelope of its voltage (equations 20a to 20c)."""
    low, high = case.spec.grid.voltage_limits_pu
    if not hasattr(block, "voltage"):
        block.voltage = pyo.Var(block.squared_voltage.index_set(), bounds=(low, high), dense=False)
        block.voltage_envelope = pyo.ConstraintList()
    for t in hours:
        if (bus, t) not in block.voltage:
            voltage, squared = block.voltage[bus, t], block.squared_voltage[bus, t]
            block.voltage_envelope.add(squared >= 2 * low * voltage - low**2)
            block.voltage_envelope.add(squared >= 2 * high * voltage - high**2)
            block.voltage_envelope.add(squared <= (low + high) * voltage - low * high)


def add_mccormick_line(block: Any, case: Case, route: Route, built: Circuits, hours: range) -> None:
    """The paper's line (equations 19 to 23).

    The power that enters at each end is circuits * G * (squared_voltage[end] - cross), where `cross` lies within the
    McCormick envelope of the product of the ends' voltages.
    """
    (low, high), line = case.spec.grid.voltage_limits_pu, block.line[route]
    capacity, conductance = case.spec.grid.line.capacity_kw / 1000, conductance_pu(case, route)
    span = high**2 - low**2
    for bus in route:
        _add_mccormick_bus(block, case, bus, hours)
    line.cross, line.rules = pyo.Var(hours, bounds=(low**2, high**2)), pyo.ConstraintList()
    for t in hours:
        cross, here, there = line.cross[t], block.voltage[route[0], t], block.voltage[route[1], t]
        line.loss_mw[t].setlb(0)
        line.rules.add(cross >= low * (here + there) - low**2)
        line.rules.add(cross >= high * (here + there) - high**2)
        line.rules.add(cross <= low * here + high * there - low * high)
        line.rules.add(cross <= high * here + low * there - low * high)
        for bus, sign in zip(route, (1, -1), strict=True):
            entering = sign * line.flow_mw[t] + 0.5 * line.loss_mw[t]
            term = block.squared_voltage[bus, t] - cross
            line.rules.add(entering == conductance * built.times(line, t, term, (-span, span)))
            line.rules.add(entering <= capacity * built.count)
