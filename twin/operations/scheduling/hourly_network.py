"""The model's network block, built once and then given other hours through bounds and costs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.model import money
from twin.model.network import add_network
from twin.model.network.circuits import FixedCircuits
from twin.model.network.lines import tangent_flows
from twin.model.solver.problem import Indices, Problem
from twin.operations.power_flow import PowerFlow


def add_hourly_network(model: Any, grid: PowerFlow, load: Mapping[str, Sequence[Any]], hours: int) -> None:
    """Add `model.network` for the lines that are in service."""
    microgrid, model.network = grid.microgrid, pyo.Block()
    circuits = {microgrid.routes[route]: FixedCircuits(int(grid.circuits[route])) for route in grid.live}
    available = {bus: [0.0] * hours for bus in microgrid.buses[:-1]}
    add_network(
        model.network, microgrid.case, circuits, available, load, hours, "physical", tangent_flows(microgrid.case)
    )


def columns_by_hour(problem: Problem, variable: Any, keys: Sequence[Any], hours: Sequence[int]) -> Indices:
    """The columns of `variable[key, hour]`, with a row for each hour."""
    return problem.columns(variable[key, t] for t in hours for key in keys).reshape(len(hours), len(keys))


class HourlyNetwork:
    """The columns of a compiled `model.network`, a row for each hour."""

    def __init__(self, problem: Problem, block: Any, grid: PowerFlow) -> None:
        self.problem, self.grid, microgrid = problem, grid, grid.microgrid
        hours, rules = range(len(block.import_mw)), microgrid.case.spec.grid
        self.import_mw = problem.columns(block.import_mw.values())
        self.generation_mw = columns_by_hour(problem, block.generation_mw, microgrid.buses[:-1], hours)
        self.squared_voltage = columns_by_hour(problem, block.squared_voltage, microgrid.buses, hours)
        if grid.islanded[-1]:
            problem.set_bounds(self.import_mw, 0, 0)
            problem.set_bounds(self.squared_voltage[:, -1], *np.square(rules.voltage_limits_pu))
        problem.set_bounds(self.squared_voltage[:, grid.references], rules.pcc_voltage_pu**2, rules.pcc_voltage_pu**2)

    def set_hours(self, price_per_mwh: Floats, available_mw: Floats) -> None:
        self.problem.set_costs(self.import_mw, money.electricity([1], [price_per_mwh]))
        self.problem.set_bounds(self.generation_mw, 0, available_mw[:, :-1])
