import numpy as np
import pyomo.environ as pyo
from twin.model.year import Investments, build_year

from twin.case.design import Design
from twin.model.solver.problem import Settings


class Solved:
    """The optimum of a fixed design: by default one smelter at `a`, on one circuit."""

    def __init__(self, case, periods, units=None, circuits=None, whole_modes=True, **options):
        design = Design({("a", "smelter"): 1} if units is None else units, circuits or {("a", "pcc"): 1})
        self.year = build_year(case, periods, Investments.of(design), whole_modes=whole_modes, **options)
        problem = self.year.problem("a test")
        problem.load(problem.solve(Settings()))
        self.accounts = self.year.breakdown()
        self.network, self.supply = self.year.model.network, self.year.model.supply
        self.imports = values(self.network.import_mw.values())

    def rates(self, mode="on", group=("a", "smelter")):
        return values(self.year.operations[group].tons_per_hour[mode])

    def power(self, group=("a", "smelter")):
        return values(self.year.operations[group].power_mw)

    def voltage(self, bus, t=0):
        return self.network.squared_voltage[bus, t].value ** 0.5


def values(expressions):
    return np.array([pyo.value(expression) for expression in expressions])
