"""Whether a price that differs from the one assumed is worth solving the day again for."""

import numpy as np

from twin.arrays import Floats
from twin.model.chemistry import power_points
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.schedule import Setpoints


class Regret:
    """What an hour's setpoints give up against the best that each unit could do, were it free of its rules.

    A ton is worth what the solve found: `worth_per_ton`, for each of `Microgrid.stocks`.
    """

    def __init__(self, microgrid: Microgrid) -> None:
        spec = microgrid.case.spec
        corners = [
            (microgrid.plants[site, plant], list(microgrid.plants).index((site, plant)), rate * tons, mw)
            for (site, plant, mode), tons in zip(microgrid.products, microgrid.product_yields, strict=True)
            for rate, mw in power_points(spec, plant, mode)
        ]
        self._tons = np.array([count * tons for count, _, tons, _ in corners]).reshape(
            len(corners), -1 if corners else 0
        )
        self._mw = np.array([count * mw for count, _, _, mw in corners])
        self._of_plant = np.eye(len(microgrid.plants))[:, [plant for _, plant, _, _ in corners]]

    def added(self, hour: Setpoints, worth_per_ton: Floats, assumed: float, real: float) -> float:
        """How much more the one `hour` gives up at the `real` price than at the `assumed` one."""
        made = self._tons @ worth_per_ton
        best_assumed, best_real = (
            (self._of_plant * (made - price * self._mw)).max(axis=1, initial=0).sum() for price in (assumed, real)
        )
        return float(best_real - best_assumed + (real - assumed) * hour.power_mw.sum())
