"""A compiled model's trade, generation and voltages, which are given other hours through bounds and costs."""

from collections.abc import Mapping

import numpy as np

from twin.arrays import Floats
from twin.case.design import Route
from twin.case.periods import Periods
from twin.model.assemble import Model
from twin.model.market import unearned_per_mwh
from twin.model.network.circuits import Circuits, FixedCircuits
from twin.model.solver.problem import Problem
from twin.model.timeline import UNLINKED, Timeline
from twin.operations.microgrid import Microgrid
from twin.operations.power_flow import PowerFlow
from twin.operations.scheduling.draft import Draft


def live_circuits(grid: PowerFlow) -> Mapping[Route, Circuits]:
    return {grid.microgrid.routes[route]: FixedCircuits(int(grid.circuits[route])) for route in grid.live}


def blank_timeline(microgrid: Microgrid, count: int) -> Timeline:
    """Separate hours without prices or weather, which bounds and costs will give them."""
    zeros, whole = np.zeros(count), np.zeros(count, np.int64)
    factors = {(name, site): zeros for site, name in microgrid.generators}
    return Timeline(Periods(whole, whole, whole, zeros + 1, zeros, factors), whole + UNLINKED, zeros + 1)


class NetworkColumns:
    """Each has a row for each period. `generating` and `with_voltage` are the buses of two of them."""

    def __init__(self, problem: Problem, model: Model, grid: PowerFlow) -> None:
        self.problem, self.grid, self.spec = problem, grid, model.case.spec
        buses, flows, periods = grid.microgrid.buses, model.flows, len(model.timeline)
        self.generating, self.with_voltage = (
            list(map(buses.index, own)) for own in (flows.generation_mw, flows.squared_voltage)
        )
        self.bought_mw, self.sold_mw = (
            problem.table([mw], periods) for mw in (model.trade.bought_mw, model.trade.sold_mw)
        )
        self.generation_mw = problem.table(flows.generation_mw.values(), periods)
        self.squared_voltage = problem.table(flows.squared_voltage.values(), periods)
        self.flow_mw, self.loss_mw = (problem.table(own.values(), periods) for own in (flows.flow_mw, flows.loss_mw))

    def set_hours(self, draft: Draft, buying: Floats, selling: Floats, available_mw: Floats) -> None:
        """`buying` and `selling` are each period's import and export price times its weight."""
        draft.costs[self.bought_mw] -= buying[:, None]
        draft.costs[self.sold_mw] += selling[:, None]
        draft.costs[self.loss_mw] -= unearned_per_mwh(self.spec, buying)[:, None]
        draft.bound(self.generation_mw, 0, available_mw[:, self.generating])
        if self.grid.islanded[-1]:
            draft.fix(np.hstack([self.bought_mw, self.sold_mw]), 0)
            draft.bound(self.squared_voltage, *np.square(self.spec.grid.voltage_limits_pu))
        held = [column for column, bus in enumerate(self.with_voltage) if bus in self.grid.references]
        draft.fix(self.squared_voltage[:, held], self.spec.grid.pcc_voltage_pu**2)

    def import_mw(self, values: Floats) -> Floats:
        return np.asarray(values[self.bought_mw].sum(axis=1) - values[self.sold_mw].sum(axis=1))

    def generation(self, values: Floats) -> Floats:
        """By bus."""
        generation = np.zeros((len(self.generation_mw), len(self.grid.microgrid.buses)))
        generation[:, self.generating] = values[self.generation_mw]
        return generation
