"""Power purchase agreements. A contract moves no power: it is settled against the market, and counts as clean."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from twin.arrays import Floats, Hourly
from twin.case.periods import Periods
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, Series, is_zero
from twin.model.components.fleet import Fleet, HourlyTable
from twin.model.components.part import Group, Kind, Part


class ContractFleet(Fleet):
    """It has no setpoints, since its output is the weather's."""

    @cached_property
    def _capacity_mw(self) -> Floats:
        return self.count * [self.spec.contracts[name].capacity_kw / 1000 for _, name in self.keys]

    def _output_mw(self, factors: Floats) -> Floats:
        return self.profile(factors) * self._capacity_mw

    def _settled(self, log: Hourly) -> Floats:
        prices = [self.spec.contracts[name].price_per_mwh for _, name in self.keys]
        return np.asarray(self._output_mw(log.factors) * (log.price_per_mwh[:, None] - prices))

    def contracted_mw(self, factors: Floats) -> Floats:
        return np.asarray(self._output_mw(factors).sum(axis=-1))

    def settled(self, log: Hourly) -> Floats:
        return np.asarray(self._settled(log).sum(axis=1))

    def grid_columns(self, log: Hourly) -> dict[str, Floats]:
        return {"contracted_mw": self.contracted_mw(log.factors)}

    def energy(self, log: Hourly) -> Iterator[tuple[str, str, float]]:
        for (_, name), mwh in zip(self.keys, self._output_mw(log.factors).sum(axis=0).tolist(), strict=True):
            yield "contracted", name, mwh

    def tables(self, log: Hourly) -> dict[str, HourlyTable]:
        columns = {"output_mw": self._output_mw(log.factors), "settled": self._settled(log)}
        return {"contracts": HourlyTable(("contract",), [key[1:] for key in self.keys], columns)}


class Contracts(Kind):
    section, fleet = "contracts", ContractFleet
    is_tied_to_site = True

    def add(self, block: Block, group: Group) -> Part:
        """Pay the contract's price on all of its output and receive the market's, at a negative price too.

        settled[t] == count * capacity * capacity factor[t] * (market price[t] - contract price)
        """
        contract = group.spec.contracts[group.name]

        def output_mw(periods: Periods) -> Floats:
            return unit_output_mw(group.spec, group.key, periods)

        def of_all(each: Series) -> Series:
            return [0.0 if is_zero(amount) else amount * group.count for amount in each]

        settled = group.timeline.given(lambda p: output_mw(p) * (p.price_per_mwh - contract.price_per_mwh))
        return Part(contracted_mw=of_all(group.timeline.given(output_mw)), settled=of_all(settled))

    def yearly_outlay(self, spec: CaseSpec, key: tuple[str, str], periods: Periods) -> float:
        return abs(spec.contracts[key[1]].price_per_mwh) * float(periods.weight @ unit_output_mw(spec, key, periods))


def unit_output_mw(spec: CaseSpec, key: tuple[str, str], periods: Periods) -> Floats:
    contract = spec.contracts[key[1]]
    factors = periods.capacity_factors[key[1], key[0]] if contract.capacity_factors else np.ones(len(periods))
    return contract.capacity_kw / 1000 * factors
