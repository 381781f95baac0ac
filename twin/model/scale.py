"""The size of a case. The solver sees money, power and tons in these units, and tolerances are shares of them."""

from dataclasses import dataclass

from twin.case.case import Case
from twin.case.settings.schema import CaseSpec
from twin.model.chemistry import power_points, producing_modes, yields

TURNOVER_AN_HOUR = 1000
"""What the largest unit turns over in an hour, in the objective's scale. Costs then lie far above the solver's
tolerance, and far below its infinity."""
LAST_RESORT_COST = 1e6
"""The cost of a unit of tons or power that a last resort supplies.

It is a thousand hours of the largest unit's turnover, which outweighs all that it could earn.
"""


@dataclass(frozen=True)
class Scale:
    """`power_mw` and `tons` are the largest unit's power and hourly output. `money` is the objective's scale."""

    money: float = 1.0
    power_mw: float = 1.0
    tons: float = 1.0

    @staticmethod
    def of(spec: CaseSpec) -> "Scale":
        modes = [(plant, mode) for plant in spec.plants for mode in producing_modes(spec, plant)]
        rates = [spec.plants[plant].modes[mode].max_tons_per_hour for plant, mode in modes]
        turnover = [_turnover(spec, *key) for key in modes]
        upkeep = [(a.fixed_cost_per_year + a.capital_cost / a.lifetime_years) / 8760 for a in spec.assets.values()]
        power = max(abs(mw) for key in modes for _, mw in power_points(spec, *key))
        generator = max((generator.capacity_kw / 1000 for generator in spec.generators.values()), default=1.0)
        return Scale(max(*turnover, *upkeep) / TURNOVER_AN_HOUR or 1.0, power or generator, max(rates))

    @property
    def per_mwh(self) -> float:
        """The objective's scale, as a price of power."""
        return self.money / self.power_mw

    @property
    def per_ton(self) -> float:
        return self.money / self.tons


def turnover_per_hour(spec: CaseSpec, plant: str) -> float:
    """What a unit turns over at its top rate. One that makes an intermediate counts by its share of the power."""
    modes, per_mwh = producing_modes(spec, plant), TURNOVER_AN_HOUR * Scale.of(spec).per_mwh
    return max(max(_turnover(spec, plant, mode), per_mwh * power_points(spec, plant, mode)[-1][1]) for mode in modes)


def _turnover(spec: CaseSpec, plant: str, mode: str) -> float:
    rate = spec.plants[plant].modes[mode].max_tons_per_hour
    return rate * sum(abs(tons) * _worth(spec, name) for name, tons in yields(spec, plant, mode).items())


def _worth(spec: CaseSpec, chemical: str) -> float:
    rules = spec.chemicals[chemical]
    return max([abs(rules.price_per_ton), *rules.spot_by_month]) + (rules.clean.premium_per_ton if rules.clean else 0)


def sales(case: Case) -> float:
    """A year's demand at its prices."""
    return sum(case.spec.chemicals[chemical].price_per_ton * tons for (_, chemical, _), tons in case.demand.items())
