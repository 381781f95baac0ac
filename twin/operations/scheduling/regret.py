"""Whether a price that differs from the one assumed is worth solving the day again for."""

import numpy as np

from twin.arrays import Floats, Hourly
from twin.model.chemistry import power_points
from twin.operations.microgrid import Microgrid


class Regret:
    """What an hour's setpoints give up against the best that each unit could do, were it free of its rules.

    A ton counts at the marginal value that the solve found for its stock.
    """

    def __init__(self, microgrid: Microgrid) -> None:
        plants = microgrid.plants
        corners = [
            (len(units), g, rate * microgrid.stocks.yields[units[0], m], mw)
            for g, ((_, plant), units) in enumerate(plants.groups.items())
            for m, mode in enumerate(plants.modes[units[0]])
            for rate, mw in power_points(microgrid.case.spec, plant, mode)
        ]
        self._tons = np.array([count * tons for count, _, tons, _ in corners]).reshape(
            len(corners), -1 if corners else 0
        )
        self._mw = np.array([count * mw for count, _, _, mw in corners])
        self._of_plant = np.eye(len(plants.groups))[:, [plant for _, plant, _, _ in corners]]

    def added(self, hour: Hourly, marginal_per_ton: Floats, assumed: float, real: float) -> float:
        """How much more the one `hour` gives up at the `real` price than at the `assumed` one."""
        made = self._tons @ marginal_per_ton
        best_assumed, best_real = (
            (self._of_plant * (made - price * self._mw)).max(axis=1, initial=0).sum() for price in (assumed, real)
        )
        return float(best_real - best_assumed + (real - assumed) * hour.power_mw.sum())
