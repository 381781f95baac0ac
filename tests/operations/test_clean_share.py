"""A minimum clean share that fractions of a unit would keep more easily than whole ones, on cases solved on paper.

The kiln makes 1 to 2 t/h of lime, worth 100 a ton, for 1 MWh a ton. The wind gives 1 MW for ten days of January, and
then 0.8 MW. A clean ton earns 200 more, if 90% of all tons are clean.
"""

import numpy as np
import pytest

from tests.operations.small import YEAR
from tests.sites import BATTERY, load, replay, units

PREMIUM = {"premium_per_ton": 200, "matching": "hour", "min_share": 0.9}


def january(folder, stop_hours, batteries):
    changes = {
        "plants.kiln.modes.off.min_stay_hours": stop_hours,
        "batteries.battery": BATTERY,
        "grid.export_limit_kw": 0,
        "chemicals.lime.clean": PREMIUM,
    }
    case = load(folder, changes, 95, lambda time: np.where(np.arange(len(time)) < 240, 1, 0.8))
    design = units(kiln=1, wind=1, battery=batteries)
    return replay(case, design, end=f"{YEAR}-01-31", perfect_foresight=True).summary


@pytest.mark.parametrize("stop_hours", [1, 24])
def test_the_share_is_not_spent_on_the_promise_of_four_fifths_of_a_kiln(tmp_path, stop_hours):
    """A whole kiln is only 80% clean on the weaker wind, so 240 clean tons allow 240 of those: 129,840 in all.

    The margin on the share leaves 457 t, and 124,297. Running on without the premium earns 64,000.
    """
    assert 123_000 < january(tmp_path, stop_hours, 0)["profit"] <= 129_840


def test_a_battery_fills_once_in_each_long_stop(tmp_path):
    """Each stop of a day stores 2 MWh, which allow 20 t more. The 21 days have room for six, so 600 t earn 162,300.

    Fractions would count on 0.8 t of clean lime in every hour, and lose the premium.
    """
    summary = january(tmp_path, 24, 1)
    assert summary["clean"]["lime"]["share"] >= 0.9
    assert 0.9 * 162_300 < summary["profit"] <= 162_300
