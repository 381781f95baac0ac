"""What the microgrid holds and owes as the hours pass: stocks, stored power, open orders, and the tally."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.operations.calendar import Calendar
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.schedule import Setpoints
from twin.operations.scheduling.shipping import Shipments
from twin.operations.state import State


def due_in_month(microgrid: Microgrid, calendar: Calendar, hour: int) -> dict[tuple[str, str], float]:
    """The demand of the hours from `hour` to its month's end."""
    demand = calendar.prorate(microgrid.case.demand, hour)
    return {key[:2]: tons for key, tons in demand.items() if key[2] == calendar.month[hour]}


class Holdings:
    """An input that is not followed is paid for at the month's end, so until then its stock runs negative."""

    def __init__(self, microgrid: Microgrid, state: State) -> None:
        self.microgrid, self._spec = microgrid, microgrid.case.spec
        self.stocks, self.stored_mwh, self.due, self.tally = (
            state.stocks.copy(),
            state.stored_mwh,
            dict(state.due),
            state.tally,
        )
        self._has_tally = bool(self._spec.market.tariff) or any(own.clean for own in self._spec.chemicals.values())

    def run(self, hour: Setpoints, import_mw: float, day_ahead_per_mwh: float, system_load_mw: float | None) -> None:
        """Pass one hour. Levels are kept within their room, from which they differ by the solver's rounding at most."""
        microgrid, followed = self.microgrid, self.microgrid.followed
        self.stocks += microgrid.net_tons(hour.mode, hour.tons_per_hour)[0]
        if followed:
            self.stocks[followed] = (self.stocks[followed] + hour.shipped_tons(microgrid)[0]).clip(
                0, microgrid.room_tons[followed]
            )
            for order, tons in zip(microgrid.order_of_outlet, hour.delivered_tons[0].tolist(), strict=True):
                self.due[microgrid.orders[order]] = max(0.0, self.due.get(microgrid.orders[order], 0.0) - tons)
        if microgrid.stores:
            self.stored_mwh = (self.stored_mwh + microgrid.store_gain_mwh(hour.store_mw[0])).clip(
                0, microgrid.store_room_mwh
            )
        if self._has_tally:
            self.tally = self.tally.after_hour(self._spec, import_mw, day_ahead_per_mwh, system_load_mw)
        if self.tally.clean:
            self.tally = self.tally.with_tons(self._own_tons(hour))

    def _own_tons(self, hour: Setpoints) -> dict[str, float]:
        """Of the followed stocks' own making: the tons that are delivered, or used by another plant."""
        microgrid, tons = self.microgrid, defaultdict[str, float](float)
        used: Floats = microgrid.used_tons(hour.mode, hour.tons_per_hour)[0, microgrid.followed]
        for stock, own in zip(
            microgrid.followed, used - (hour.shipped_tons(microgrid) + hour.disposed_tons)[0], strict=True
        ):
            tons[microgrid.stocks[stock][1]] += float(own)
        return tons

    def close_month(self, shipped: Shipments, calendar: Calendar, hour: int) -> None:
        """Take the month's shipments, and the demand of the month that begins at `hour` of `calendar`."""
        delivered = defaultdict[str, float](float)
        for key, tons in shipped.delivered.items():
            delivered[key[2]] += tons
        self.tally = self.tally.with_tons(delivered).after_month(self._spec, ends_year=calendar.month[hour] == 1)
        self.stocks, self.due = (
            shipped.stocks.copy(),
            due_in_month(self.microgrid, calendar, hour) if hour < calendar.end else {},
        )

    def into(self, state: State) -> State:
        return replace(
            state, stocks=np.maximum(self.stocks, 0), stored_mwh=self.stored_mwh, due=dict(self.due), tally=self.tally
        )
