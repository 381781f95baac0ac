"""Plans whose averages or fractions would mislead. A kiln of 0.5 to 1 t/h costs 10,000 a year, and a ton earns 100."""

import pandas as pd
import pytest
from pytest import approx

from tests.operations.small import KILN as PLANT
from tests.paper.test_plans import LINES, places, planned, replayed
from tests.sites import OFF_GRID, units

STEADY = {
    "demand": {"town": {"lime": {"tons_per_year": 2190}}},
    "chemicals.lime.delivery": "steady",
    "plants.kiln.storage_tons": 0,
}
"""0.25 t is due in every hour. Half a kiln could make just that, for 175,200 a year with power at 20."""
SILO = {"tanks.silo": {"chemical": "lime", "tons": 1, "capital_cost": 20_000, "lifetime_years": 10}}


def turbine(yearly_cost, **keys):
    turbine = {
        "capacity_kw": 1000,
        "capital_cost": 10 * yearly_cost,
        "lifetime_years": 10,
        "capacity_factors": "wind.csv",
    }
    return {"generators": {"wind": turbine | keys}}


def test_a_fee_on_weekdays_leaves_the_weekends(tmp_path):
    """Power costs 30, and 150 more on weekdays. Its mean of 137 never pays, but 105 days of weekend earn 70 a ton."""
    fees = {"fees.csv": "weekday,fee\nweekday,150\nweekend,0\n"}
    plan = planned(tmp_path, {"market.tariff.import_fee_per_mwh": "fees.csv"}, fees, prices=30)
    assert [plan.profit, plan.upper_bound] == approx([105 * 24 * 70 - 10_000] * 2, rel=1e-4)


def test_a_fee_by_the_hour_alone_is_still_valued_on_days(tmp_path):
    fees = {"fees.csv": "hour,fee\n" + "".join(f"{hour},{150 * (hour > 5)}\n" for hour in range(24))}
    plan = planned(tmp_path, {"market.tariff.import_fee_per_mwh": "fees.csv"}, fees, prices=30)
    assert (plan.summary["valued_on"], plan.profit) == ("days", approx(365 * 6 * 70 - 10_000))


def test_a_whole_kiln_needs_a_silo_that_its_fraction_does_not(tmp_path):
    """With a silo for 2,000 a year, it runs every second hour."""
    plan = planned(tmp_path, STEADY | SILO, prices=20)
    assert (plan.design, plan.profit) == (units(kiln=1, silo=1), approx(175_200 - 12_000))
    assert plan.upper_bound == approx(175_200 - 10_000, rel=1e-3)
    assert replayed(plan).profit == approx(plan.profit * 2 / 365, abs=20)


def test_a_design_that_whole_units_cannot_run_promises_what_they_earn(tmp_path):
    plan = planned(tmp_path, STEADY, prices=20, design=units(kiln=1))
    assert (plan.profit, plan.summary["relaxed_profit"]) == approx((-10_000, 175_200 - 10_000))
    assert (plan.summary["promised_in"], plan.summary["gap"]) == ("whole units", approx(175_200 / 165_200))
    assert plan.table("shortfalls")["tons"].sum() == approx(2190)
    assert plan.table("accounts").drop(columns="month").sum().to_dict() == approx(plan.breakdown)


@pytest.mark.parametrize(("changes", "files"), [({}, None), (LINES, places(a=0, b=2))], ids=["one site", "two sites"])
def test_a_second_turbine_reaches_the_lowest_rate(tmp_path, changes, files):
    """A turbine gives 0.3 MW for 30,000. One feeds a fraction all that is due, but only two feed the kiln."""
    wind = turbine(30_000)
    if files:
        files = files | {"wind2.csv": "time,a,b\n" + "".join(f"{t},0.3,0.3\n" for t in hours_of_2023())}
        wind["generators"]["wind"]["capacity_factors"] = "wind2.csv"
    given = changes | wind | {"demand": STEADY["demand"], "market": {}}
    given |= {f"grid.{key}": limit for key, limit in OFF_GRID["grid"].items()}
    plan = planned(tmp_path, given, files, wind=0.3)
    assert (plan.design.total("wind"), plan.profit) == (2, approx(219_000 - 70_000, rel=1e-4))


def hours_of_2023():
    return pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC").strftime("%Y-%m-%dT%H:%MZ")


def test_exempt_imports_are_not_exported_to_match_the_night(tmp_path):
    """Power costs 10 by day, when imports are exempt, and 30 by night. A turbine runs by day only, for 150,000.

    Without one, the day's tons are clean: 876,000 + 438,000 - 175,200. One only feeds the kiln, and saves 43,800. An LP
    would sell its power and import the kiln's, to match the night. That takes two, which add 438,000 + 87,600.
    """
    clean = {"premium_per_ton": 100, "matching": "month", "exempt_below_price": 15}
    changes = turbine(150_000, available=2) | {"chemicals.lime.clean": clean}
    plan = planned(tmp_path, changes, prices=[10] * 12 + [30] * 12, wind=[1] * 12 + [0] * 12)
    assert (plan.design, plan.profit) == (units(kiln=1, wind=2), approx(1_138_800 + 525_600 - 310_000, rel=1e-4))


@pytest.mark.parametrize("method", ["matheuristic", "direct"])
def test_a_plant_that_is_not_built_makes_no_ton_clean(tmp_path, method):
    """A turbine for 900,000 saves 175,200 and makes all tons clean, for 876,000.

    SizingVariables by the old kiln's 2 MWh a ton, half of them would seem clean without it.
    """
    modes = {"on": PLANT["modes"]["on"] | {"kwh_per_ton": 2000}, "off": {}}
    changes = {"plants.old": PLANT | {"capital_cost": 1e8, "available": 1, "modes": modes}}
    changes |= turbine(900_000, available=1) | {"chemicals.lime.clean": {"premium_per_ton": 100, "matching": "hour"}}
    plan = planned(tmp_path, changes, prices=20, wind=1, method=method)
    assert plan.design == units(kiln=1, wind=1)
    assert [plan.profit, plan.upper_bound] == approx([2 * 876_000 - 910_000] * 2, rel=1e-3)
