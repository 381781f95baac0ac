"""A running site's stocks and orders, and what its units' setpoints do to them."""

from collections.abc import Iterable, Iterator

import numpy as np

from twin.arrays import Flags, Floats, Hourly
from twin.case.case import Case
from twin.case.design import Design
from twin.model.chemistry import chemicals_of, yields
from twin.model.components.part import STOCKS, Levels
from twin.model.components.plant.fleet import PlantFleet
from twin.model.supply.stocks import Stock, followed_stocks, nearest_supplier, room_tons


class Stocks:
    """Arrays of tons have a column for each of `keys`, a site and a chemical.

    `followed` are the positions of those that are followed by the hour. `orders` are the (consumer, chemical) that are
    in demand, and `outlets` pair a position in `followed` with each order that it serves. The setpoints are
    `delivered_tons` by outlet, and `purchased_tons` and `disposed_tons` by followed stock.
    """

    def __init__(self, case: Case, design: Design, plants: PlantFleet) -> None:
        spec = case.spec
        self.keys: list[Stock] = list(
            dict.fromkeys((site, name) for site, plant in plants.keys for name in chemicals_of(spec, plant))
        )
        self.followed = [self.keys.index(stock) for stock in followed_stocks(spec, plants.keys)]
        self.followed_keys = [self.keys[s] for s in self.followed]
        self.orders = list(dict.fromkeys(key[:2] for key in case.demand))
        self.is_steady = np.array([spec.chemicals[name].delivery == "steady" for _, name in self.orders], bool)
        self.outlets = [
            (f, o)
            for f, stock in enumerate(self.followed_keys)
            for o, order in enumerate(self.orders)
            if order[1] == stock[1]
        ]
        self.from_stock: Floats = np.eye(len(self.followed))[[f for f, _ in self.outlets]]
        self.to_order: Floats = np.eye(len(self.orders))[[o for _, o in self.outlets]]
        rooms = (room_tons(spec, design.units, *stock) for stock in self.keys)
        self.room_tons = np.array([np.inf if room is None else room for room in rooms], float)
        self.suppliers = [nearest_supplier(case, *stock) for stock in self.keys]
        self.may_dispose = np.array([spec.chemicals[name].disposal_per_ton is not None for _, name in self.keys], bool)
        self.yields = np.zeros((len(plants.units), max(map(len, plants.modes), default=0), len(self.keys)))
        """The tons that a ton of each unit in each mode adds to each stock."""
        for (site, plant), units in plants.groups.items():
            for m, mode in enumerate(spec.plants[plant].modes):
                for chemical, tons in yields(spec, plant, mode).items():
                    self.yields[units, m, self.keys.index((site, chemical))] = tons
        self.is_bought: Flags = (self.yields < 0).any(axis=(0, 1)) & np.array(list(map(bool, self.suppliers)), bool)

    def as_levels(self, tons: Iterable[float]) -> Levels:
        return {(STOCKS, *key): held for key, held in zip(self.keys, tons, strict=True)}

    def made_and_used(self, setpoints: Hourly) -> Iterator[Floats]:
        """What each hour's units add to each stock, and then what they take from it."""
        ratios = self.yields[np.arange(len(self.yields)), setpoints.mode]
        return (np.einsum("tu,tus->ts", setpoints.tons_per_hour, np.maximum(side, 0)) for side in (ratios, -ratios))

    def gain_tons(self, setpoints: Hourly) -> Floats:
        """What each hour adds to each stock, with the shipments of those that are followed."""
        gain = np.einsum(
            "tu,tus->ts", setpoints.tons_per_hour, self.yields[np.arange(len(self.yields)), setpoints.mode]
        )
        if self.followed:
            sent = setpoints.delivered_tons @ self.from_stock
            gain[:, self.followed] += setpoints.purchased_tons - setpoints.disposed_tons - sent
        return np.asarray(gain)
