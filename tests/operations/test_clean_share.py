"""A minimum clean share that fractions of a unit would keep more easily than whole ones, on cases solved on paper.

The kiln makes 1 to 2 t/h of lime, worth 100 a ton, for 1 MWh a ton. The wind gives 1 MW for ten days of January, and
then 0.8 MW. A clean ton earns 200 more, if 90% of all tons are clean.
"""

import numpy as np
import pytest

from tests.operations.small import YEAR
from tests.sites import BATTERY, FREE, load, replay, units

PREMIUM = {"premium_per_ton": 200, "matching": "hour", "min_share": 0.9}


def wind(time):
    return np.where(np.arange(len(time)) < 240, 1, 0.8)


def january(folder, stop_hours, more=None, **counts):
    changes = {
        "plants.kiln.modes.off.min_stay_hours": stop_hours,
        "batteries.battery": BATTERY,
        "grid.export_limit_kw": 0,
        "chemicals.lime.clean": PREMIUM,
    }
    case = load(folder, changes | (more or {}), 95, wind)
    return replay(case, units(kiln=1, **{"wind": 1} | counts), end=f"{YEAR}-01-31", perfect_foresight=True).summary


@pytest.mark.parametrize("stop_hours", [1, 24])
def test_the_share_is_not_spent_on_the_promise_of_four_fifths_of_a_kiln(tmp_path, stop_hours):
    """A whole kiln is only 80% clean on the weaker wind, so 240 clean tons allow 240 of those: 129,840 in all.

    The margin on the share leaves 457 t, and 124,297. Running on without the premium earns 64,000.
    """
    assert 123_000 < january(tmp_path, stop_hours)["profit"] <= 129_840


ENGINE = {**FREE, "capacity_kw": 200, "cost_per_mwh": 500, "fuel": {"chemical": "stone", "tons_per_mwh": 0.1}}
CONTRACT = {"capacity_kw": 1000, "price_per_mwh": 95, "available": 1, "capacity_factors": "wind.csv"}
WORKS = {"loads.works": {"kw": 1000, "lost_per_mwh": 5000}, "contracts.deal": CONTRACT | {"capacity_factors": None}}


@pytest.mark.parametrize(
    ("more", "counts", "paid"),
    [
        ({"generators.engine": ENGINE}, {"engine": 1}, 0),
        ({"batteries.battery": BATTERY | {"power_kw": 200, "energy_kwh": 1}}, {"battery": 1}, 0),
        ({"contracts.deal": CONTRACT}, {"wind": 0, "deal": 1}, 95 * 413.6),
        (WORKS, {"deal": 1}, 95 * (744 - 643.2 + 413.6)),
    ],
    ids=["an engine on bought fuel", "a tiny battery", "the same wind by contract", "a load with its own contract"],
)
def test_what_gives_the_kiln_no_more_clean_power_changes_nothing(tmp_path, more, counts, paid):
    """Contracts are at the market's price, so their power is `paid` for as an import.

    The kiln takes 413.6 of the wind's 643.2 MWh, and a load takes the rest.
    """
    assert january(tmp_path, 1, more, **counts)["profit"] + paid == pytest.approx(124_297, rel=0.02)


def test_a_battery_fills_once_in_each_long_stop(tmp_path):
    """Each stop of a day stores 2 MWh, which allow 20 t more. The 21 days have room for six, so 600 t earn 162,300.

    Fractions would count on 0.8 t of clean lime in every hour, and lose the premium.
    """
    summary = january(tmp_path, 24, battery=1)
    assert summary["clean"]["lime"]["share"] >= 0.9
    assert 0.9 * 162_300 < summary["profit"] <= 162_300
