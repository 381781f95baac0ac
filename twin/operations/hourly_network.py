"""The model's network block, built once and then given other hours through bounds and costs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.case.periods import Floats
from twin.model import money
from twin.model.circuits import FixedCircuits
from twin.model.lines import tangent_flows
from twin.model.network import LossSwitch, add_network
from twin.model.solver import Indices, Problem
from twin.operations.power_flow import PowerFlow
from twin.operations.site import Site

# Free power would leave losses and curtailment arbitrary, so it is given a price too small to change a decision.
LEAST_PRICE = 0.01
GENERATION_COST = 0.001


def add_hourly_network(model: Any, site: Site, grid: PowerFlow, load: Mapping[str, Sequence[Any]], hours: int) -> None:
    """Add `model.network` for the lines that are in service."""
    model.network = pyo.Block()
    circuits = {site.routes[route]: FixedCircuits(int(grid.circuits[route])) for route in grid.live}
    available = {bus: [0.0] * hours for bus in site.buses[:-1]}
    add_network(model.network, site.case, circuits, available, load, hours, "physical", tangent_flows(site.case))


def columns_by_hour(problem: Problem, variable: Any, keys: Sequence[Any], hours: Sequence[int]) -> Indices:
    """The columns of `variable[key, hour]`, with a row for each hour."""
    return problem.columns(variable[key, t] for t in hours for key in keys).reshape(len(hours), len(keys))


class HourlyNetwork:
    """The columns of a compiled `model.network`, a row for each hour."""

    def __init__(self, problem: Problem, block: Any, site: Site, grid: PowerFlow) -> None:
        self.problem, self.grid = problem, grid
        hours = range(len(block.import_mw))
        self.import_mw = problem.columns(block.import_mw.values())
        self.generation_mw = columns_by_hour(problem, block.generation_mw, site.buses[:-1], hours)
        self.squared_voltage = columns_by_hour(problem, block.squared_voltage, site.buses, hours)
        lines = [block.line[site.routes[route]] for route in grid.live]
        flows = (line.flow_mw[t] for t in hours for line in lines)
        self.flow_mw = problem.columns(flows).reshape(len(hours), len(lines))
        self._losses, self._lossless = LossSwitch(problem, block), np.zeros(len(hours), bool)
        problem.set_costs(self.generation_mw, -GENERATION_COST)
        if grid.islanded[-1]:
            problem.set_bounds(self.import_mw, 0, 0)
            problem.set_bounds(self.squared_voltage[:, -1], *np.square(site.case.spec.grid.voltage_limits_pu))
        nominal = site.case.spec.grid.pcc_voltage_pu**2
        problem.set_bounds(self.squared_voltage[:, grid.references], nominal, nominal)

    def set_hours(self, price_per_mwh: Floats, available_mw: Floats) -> None:
        """Hours at a negative price are lossless, lest losses be invented."""
        negative = price_per_mwh < 0
        price = np.where(negative, np.minimum(price_per_mwh, -LEAST_PRICE), np.maximum(price_per_mwh, LEAST_PRICE))
        self.problem.set_costs(self.import_mw, money.electricity([1], [price]))
        self.problem.set_bounds(self.generation_mw, 0, available_mw[:, :-1])
        if ((lossless := negative & ~self.grid.islanded[-1]) != self._lossless).any():
            self._losses.set(lossless)
            self._lossless = lossless
