"""What a cyclic replay is charged for each ton or MWh by which a store ends below its opening level."""

from collections.abc import Collection

import numpy as np

from twin.case.periods import Periods
from twin.model.chemistry import fewest_mwh_per_ton, producing_modes, yields
from twin.model.components import LEVEL_UNITS
from twin.model.components.part import STOCKS, Holder
from twin.operations.microgrid import Microgrid


def mean_import_per_mwh(periods: Periods) -> float:
    """The mean of the price and the fee, and not below zero."""
    return max(0.0, float(np.average(periods.price_per_mwh + periods.terms.import_fee_per_mwh, weights=periods.weight)))


def charges_per_unit(microgrid: Microgrid, import_per_mwh: float, premiums: Collection[str]) -> dict[Holder, float]:
    """The charge on a ton of each stock and on a MWh of each store. Only the chemicals in `premiums` bear theirs.

    A vessel has no charge of its own, since its tons are its stock's.
    """
    chain = _Chain(microgrid, premiums)
    per_mwh = chain.per_mwh() if microgrid.case.spec.grid.is_off_grid else import_per_mwh
    stores = {holder: per_mwh * (LEVEL_UNITS[holder[0]] == "MWh") for holder in microgrid.rooms}
    return stores | {holder: chain.per_ton(holder[2]) for holder in microgrid.rooms if holder[0] == STOCKS}


class _Chain:
    """What the design's plants make of a ton or a MWh. A chain does not return to a chemical that it has `seen`."""

    def __init__(self, microgrid: Microgrid, premiums: Collection[str]) -> None:
        self._spec, self._premiums = microgrid.case.spec, premiums
        self._products = {chemical for (_, chemical, _), tons in microgrid.case.demand.items() if tons}
        plants = dict.fromkeys(plant for _, plant in microgrid.plants.keys)
        self._reactions = [
            (plant, yields(self._spec, plant, mode)) for plant in plants for mode in producing_modes(self._spec, plant)
        ]

    def per_ton(self, chemical: str, seen: tuple[str, ...] = ()) -> float:
        """For a product, its price, penalty and premium. For any other chemical, the most of those that it makes.

        It is never less than a spot sale would bring.
        """
        rules = self._spec.chemicals[chemical]
        premium = rules.clean.premium_per_ton if rules.clean and chemical in self._premiums else 0.0
        spot = max((price + premium for price in rules.spot_by_month), default=0.0)
        if chemical in self._products:
            return max(spot, rules.price_per_ton + self._spec.penalty_per_ton(chemical) + premium)
        uses = [tons for _, tons in self._reactions if tons.get(chemical, 0) < 0 and chemical not in seen]
        return max([spot, *(self._of_output(tons, (*seen, chemical)) / -tons[chemical] for tons in uses)])

    def per_mwh(self) -> float:
        """The charge on the products that a MWh makes at best, with the power for their intermediates."""
        ways = [
            (self._of_output(tons) / tons[name], self._mwh_per_ton(plant, tons, name))
            for plant, tons in self._reactions
            for name, made in tons.items()
            if made > 0 and (name in self._products or self._spec.chemicals[name].spot_by_month)
        ]
        return max((charge / mwh for charge, mwh in ways if mwh > 0), default=0.0)

    def _of_output(self, tons: dict[str, float], seen: tuple[str, ...] = ()) -> float:
        return sum(made * self.per_ton(name, seen) for name, made in tons.items() if made > 0)

    def _mwh_per_ton(self, plant: str, tons: dict[str, float], chemical: str, seen: tuple[str, ...] = ()) -> float:
        """The plant's own power for a ton, and the least in which the design makes the reaction's inputs."""
        mwh, seen = fewest_mwh_per_ton(self._spec, plant, chemical), (*seen, chemical)
        for name, used in tons.items():
            if used < 0 and name not in seen:
                ways = (self._mwh_per_ton(*way, name, seen) for way in self._reactions if way[1].get(name, 0) > 0)
                mwh -= used / tons[chemical] * min(ways, default=0.0)
        return mwh
