"""The paper's own network, which relaxes the product of two voltages to its McCormick envelope."""

import pyomo.environ as pyo

from twin.case.case import Case
from twin.case.design import Route
from twin.model.algebra import Block, hourly_variable
from twin.model.network.circuits import Circuits
from twin.model.network.lines import conductance_pu


def _add_mccormick_bus(block: Block, case: Case, bus: str, hours: range) -> None:
    """Hold a bus's squared voltage within the envelope of its voltage (equations 20a to 20c)."""
    low, high = case.spec.grid.voltage_limits_pu
    if not hasattr(block, "voltage"):
        block.voltage = pyo.Var(block.squared_voltage.index_set(), bounds=(low, high), dense=False)
        block.voltage.is_hourly, block.voltage_envelope = True, pyo.ConstraintList()
    for t in hours:
        if (bus, t) not in block.voltage:
            voltage, squared = block.voltage[bus, t], block.squared_voltage[bus, t]
            block.voltage_envelope.add(squared >= 2 * low * voltage - low**2)
            block.voltage_envelope.add(squared >= 2 * high * voltage - high**2)
            block.voltage_envelope.add(squared <= (low + high) * voltage - low * high)


def add_mccormick_line(block: Block, case: Case, route: Route, built: Circuits, hours: range) -> None:
    """The paper's line (equations 19 to 23).

    The power that enters at each end is circuits * G * (squared_voltage[end] - cross), where `cross` lies within the
    McCormick envelope of the product of the ends' voltages.
    """
    (low, high), line = case.spec.grid.voltage_limits_pu, block.line[route]
    capacity, conductance = case.spec.grid.circuit.capacity_kw / 1000, conductance_pu(case, route)
    span = high**2 - low**2
    ends = [case._bus_of[end] for end in route]
    for bus in ends:
        _add_mccormick_bus(block, case, bus, hours)
    line.cross, line.rules = hourly_variable("count", hours, bounds=(low**2, high**2)), pyo.ConstraintList()
    for t in hours:
        cross, here, there = line.cross[t], block.voltage[ends[0], t], block.voltage[ends[1], t]
        line.rules.add(cross >= low * (here + there) - low**2)
        line.rules.add(cross >= high * (here + there) - high**2)
        line.rules.add(cross <= low * here + high * there - low * high)
        line.rules.add(cross <= high * here + low * there - low * high)
        for bus, sign in zip(ends, (1, -1), strict=True):
            entering = sign * line.flow_mw[t] + 0.5 * line.loss_mw[t]
            term = block.squared_voltage[bus, t] - cross
            line.rules.add(entering == conductance * built.times(line, t, term, (-span, span)))
            line.rules.add(entering <= capacity * built.count)
