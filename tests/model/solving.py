from twin.case.design import Design
from twin.model import money
from twin.model.assemble import Detail, Investments, assemble
from twin.model.readings import Meters, part, totals
from twin.model.solver.problem import Settings
from twin.model.timeline import Timeline


class Solved:
    """The optimum of a fixed design: by default one smelter at `a`, on one circuit."""

    def __init__(
        self, case, periods, units=None, circuits=None, whole_modes=True, in_order=False, network="physical", **detail
    ):
        design = Design({("a", "smelter"): 1} if units is None else units, circuits or {("a", "pcc"): 1})
        timeline = Timeline.of_hours(periods) if in_order else Timeline.of_days(periods)
        detail = Detail(detail.pop("running", "whole" if whole_modes else "relaxed"), network, **detail)
        self.model = assemble(case, Investments.of(design), timeline, detail)
        self._problem = self.model.problem("a test")
        self._solution = self._problem.solve(Settings())
        readings = Meters.of(self.model, self._problem).read(self._solution)
        self.amounts, self.imports = readings.amounts, readings.import_mw
        self.accounts = money.breakdown(case.spec, totals(self.amounts, "money"))

    def values(self, expressions):
        return self._problem.compiled.forms(expressions)(self._solution.values)

    def tons(self, what):
        return part(self.amounts, what)

    def rates(self, mode="on", group=("a", "smelter")):
        return self.values(self.model.parts[group].tons_per_hour[mode])

    def power(self, group=("a", "smelter")):
        return self.values(self.model.parts[group].load_mw)

    def flow(self, *route):
        return self.values(self.model.flows.flow_mw[route])[0]

    def voltage(self, bus, t=0):
        return self.values(self.model.flows.squared_voltage[bus])[t] ** 0.5
