"""A running site's stocks and orders, and what its units' setpoints do to them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from twin.arrays import Flags, Floats, Hourly
from twin.case.case import Case
from twin.model.chemistry import chemicals_of, yields
from twin.model.components.fleet import Fleet
from twin.model.components.part import STOCKS, Key, Levels
from twin.model.components.plant.fleet import PlantFleet
from twin.model.supply.stocks import (
    Stock,
    engines_by_fuel,
    followed_stocks,
    made_and_used,
    nearest_supplier,
    room_tons,
    without_vessels,
)


class Stocks:
    """Arrays of tons have a column for each of `keys`, a site and a chemical.

    `followed` are the positions of those that are followed by the hour. `orders` are the (consumer, chemical) that are
    in demand, and `outlets` pair a position in `followed` with each order that it serves. The setpoints are
    `delivered_tons` by outlet, and `purchased_tons`, `sold_tons` and `disposed_tons` by followed stock. A stock's
    tons and its room include those of its vessels. Its `shared_room` does not.
    """

    def __init__(self, case: Case, units: Mapping[Key, int], plants: PlantFleet, fleets: Sequence[Fleet]) -> None:
        spec, self._fleets = case.spec, fleets
        self.keys: list[Stock] = list(
            dict.fromkeys((site, name) for site, asset in units for name in chemicals_of(spec, asset))
        )
        self.followed = [self.keys.index(stock) for stock in followed_stocks(spec, units)]
        self.followed_keys = [self.keys[s] for s in self.followed]
        self.orders = list(dict.fromkeys(key[:2] for key in case.demand))
        self.delivery = np.array([spec.chemicals[name].delivery for _, name in self.orders], str)
        self.outlets = [
            (f, o)
            for f, stock in enumerate(self.followed_keys)
            for o, order in enumerate(self.orders)
            if order[1] == stock[1]
        ]
        self.from_stock: Floats = np.eye(len(self.followed))[[f for f, _ in self.outlets]]
        self.to_order: Floats = np.eye(len(self.orders))[[o for _, o in self.outlets]]
        self.room_tons, self.shared_room = (
            np.array([np.inf if (room := room_tons(spec, some, *key)) is None else room for key in self.keys], float)
            for some in (units, without_vessels(spec, units))
        )
        self.is_made, is_used = (
            np.array([key in side for key in self.keys], bool) for side in made_and_used(spec, units)
        )
        self.may_sell = self.is_made & np.array(
            [bool(spec.chemicals[name].spot_by_month) for _, name in self.keys], bool
        )
        self._tons_per_mwh = {stock: min(each.values()) for stock, each in engines_by_fuel(spec, units).items()}
        self.suppliers = [nearest_supplier(case, *stock) for stock in self.keys]
        self.may_dispose = np.array([spec.chemicals[name].disposal_per_ton is not None for _, name in self.keys], bool)
        self.yields = np.zeros((len(plants.units), max(map(len, plants.modes), default=0), len(self.keys)))
        """The tons that a ton of each unit in each mode adds to each stock."""
        for (site, plant), members in plants.groups.items():
            for m, mode in enumerate(spec.plants[plant].modes):
                for chemical, tons in yields(spec, plant, mode).items():
                    self.yields[members, m, self.keys.index((site, chemical))] = tons
        self.is_bought: Flags = is_used & np.array(list(map(bool, self.suppliers)), bool)

    def as_levels(self, tons: Iterable[float]) -> Levels:
        return {(STOCKS, *key): held for key, held in zip(self.keys, tons, strict=True)}

    def in_vessels(self, fleet_states: Sequence[object]) -> Floats:
        tons = np.zeros(len(self.keys))
        for fleet, state in zip(self._fleets, fleet_states, strict=True):
            for stock, held, _ in fleet.held_apart(state):
                tons += held * np.array([key == stock for key in self.keys], bool)
        return tons

    def fitted(self, tons: Floats, fleet_states: Sequence[object]) -> tuple[object, ...]:
        """The fleets' states, in which vessels hold what the shared room cannot of these `tons`, and at most all."""
        least, most = (dict(zip(self.keys, one.tolist(), strict=True)) for one in (tons - self.shared_room, tons))
        return tuple(fleet.holding(state, least, most) for fleet, state in zip(self._fleets, fleet_states, strict=True))

    def burnt(self, setpoints: Hourly) -> Floats:
        tons = np.zeros((len(setpoints.mode), len(self.keys)))
        for stock, burnt, _ in (fuel for fleet in self._fleets for fuel in fleet.burnt(setpoints)):
            tons[:, self.keys.index(stock)] += burnt
        return tons

    def own_burnt(self, setpoints: Hourly) -> Floats:
        """By followed stock, the tons of the site's own making that are burnt. Bought ones count as burnt first."""
        return np.asarray((self.burnt(setpoints)[:, self.followed] - setpoints.purchased_tons).clip(min=0))

    def bought_fuel_mw(self, setpoints: Hourly) -> Floats:
        """Of a fuel that is also made, a bought ton counts for what the site's best engine gets from it."""
        bought = self.burnt(setpoints)[:, self.followed] - self.own_burnt(setpoints)
        mixed = bought @ np.array([1 / self._tons_per_mwh.get(stock, np.inf) for stock in self.followed_keys])
        fuels = (fuel for fleet in self._fleets for fuel in fleet.burnt(setpoints))
        return np.asarray(mixed + sum(mw for stock, _, mw in fuels if stock not in self.followed_keys))

    def made_and_used(self, setpoints: Hourly) -> Iterator[Floats]:
        """What each hour's units add to each stock, and then what they and the engines take from it."""
        ratios = self.yields[np.arange(len(self.yields)), setpoints.mode]
        made, fed = (
            np.einsum("tu,tus->ts", setpoints.tons_per_hour, np.maximum(side, 0)) for side in (ratios, -ratios)
        )
        return iter((made, fed + self.burnt(setpoints)))

    def gain_tons(self, setpoints: Hourly) -> Floats:
        """What each hour adds to each stock, with the shipments of those that are followed."""
        gain = np.subtract(*self.made_and_used(setpoints))
        if self.followed:
            sent = setpoints.delivered_tons @ self.from_stock + setpoints.sold_tons
            gain[:, self.followed] += setpoints.purchased_tons - setpoints.disposed_tons - sent
        return np.asarray(gain)
