"""Decisions that reach beyond the look ahead, on cases solved on paper.

The kiln makes 1 to 2 t/h of lime, worth 100 a ton, for 1 MWh a ton.
"""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.operations.small import YEAR
from tests.sites import BATTERY, FREE, OFF_GRID, ON, QUARRY, day, load, outage, replay, units
from twin.case.hourly.history import history
from twin.operations.forecasting.coincident import PeakWatch
from twin.operations.tally import Tally

JANUARY, QUARTER = {"end": f"{YEAR}-01-31"}, {"end": f"{YEAR}-03-31"}
NO_STORAGE = {"plants.kiln.storage_tons": 0}
PIPELINE = {"chemicals.lime.delivery": "steady", "demand.town.lime": {"tons_per_year": 8760}, **NO_STORAGE}
"""1 t/h is due in every hour."""


@pytest.mark.parametrize(("cost", "expected"), [(25_000, 744 * 40 - 25_000), (30_000, 0)])
def test_a_start_is_made_if_the_rest_of_the_run_repays_it(tmp_path, cost, expected):
    """An hour earns 40, so four days repay 3,840 of the start, and January 29,760."""
    assert replay(load(tmp_path, {f"{ON}.start_cost": cost}, 80), **JANUARY).summary["profit"] == approx(expected)


def test_a_campaign_starts_on_time_although_half_a_kiln_would_do(tmp_path):
    """1 t/h is due from January to March, which half a kiln could make. A whole start costs 40,000."""
    demand = {"demand.town.lime": {"tons_per_month": [744, 672, 744, *[0] * 9]}}
    case = load(tmp_path, PIPELINE | demand | {f"{ON}.start_cost": 40_000})
    assert replay(case, **QUARTER).summary["profit"] == approx(2160 * 90 - 40_000)


def test_a_unit_stops_for_a_dear_season_although_a_start_is_dear(tmp_path):
    """January earns 180 an hour. From February on, the lowest rate loses 50 an hour, and no start is needed again."""
    case = load(tmp_path, {f"{ON}.start_cost": 10_000, **NO_STORAGE}, lambda time: 10 + 140 * (time.month > 1))
    assert replay(case, end=f"{YEAR}-02-20").summary["profit"] == approx(744 * 180 - 10_000)


def test_one_campaign_serves_two_months(tmp_path):
    """Each month wants 300 t, which earn 27,000, and holds none. So the kiln runs through the turn of the month.

    One start of 30,000 leaves 24,000. A start in each month would lose 6,000.
    """
    changes = {f"{ON}.start_cost": 30_000, "demand.town.lime.tons_per_month": 300, **NO_STORAGE}
    summary = replay(load(tmp_path, changes), end=f"{YEAR}-02-28").summary
    assert (summary["starts"], summary["profit"]) == approx((1, 24_000))


def test_a_unit_that_can_run_every_second_day_does_not_wait_for_tomorrow(tmp_path):
    """Mornings pay, each a trifle more than the last, and a stop lasts 24 hours. Five of ten mornings are run."""
    prices = lambda time: np.where(time.hour < 12, 20 - 0.01 * time.day, 300)  # noqa: E731
    data = replay(load(tmp_path, {"plants.kiln.modes.off.min_stay_hours": 24}, prices), end=f"{YEAR}-01-10")
    assert data.tables["units"]["tons_per_hour"].sum() == approx(5 * 24)


@pytest.mark.parametrize(("later", "expected"), [(290, 0), (110, 20 * 24 * 180 - 40 * 24 * 10)])
def test_a_stay_that_outlasts_the_scenarios_binds_in_the_tail(tmp_path, later, expected):
    """A start binds for 60 days. January's 20 earn 180 an hour, and the other 40 lose 190 an hour, or only 10."""
    case = load(tmp_path, {f"{ON}.min_stay_hours": 1440}, lambda time: np.where(time.month == 1, 10, later))
    assert replay(case, start=f"{YEAR}-01-12", end=f"{YEAR}-03-15").summary["profit"] == approx(expected, abs=1e-3)


def test_a_price_spike_sells_no_power_that_a_held_unit_only_lacks(tmp_path):
    """Power costs 10, and 5,000 for four hours a day. With a stay of two hours, the other 20 earn 180 each."""
    case = load(tmp_path, {f"{ON}.min_stay_hours": 2}, day(*[10] * 16, *[5000] * 4, 10))
    assert replay(case, end=f"{YEAR}-01-03").summary["profit"] == approx(3 * 20 * 180)


@pytest.mark.parametrize("is_chain", [False, True])
def test_a_stay_that_runs_into_a_spike_costs_its_whole_price(tmp_path, is_chain):
    """A start binds for 12 hours, and only the last ten of a day are cheap. Two hours at 5,000 outweigh them.

    So only the last day's are run, whether the kiln draws the power itself or its quarry does.
    """
    changes = {**(QUARRY if is_chain else {}), f"{ON}.min_stay_hours": 12, "grid.export_limit_kw": 0}
    case, design = load(tmp_path, changes, day(*[5000] * 14, 10)), units(kiln=1, **{"quarry": 1} if is_chain else {})
    assert replay(case, design, end=f"{YEAR}-01-03").summary["profit"] == approx(900 if is_chain else 1800)


@pytest.mark.parametrize(
    "changes",
    [
        {"market.tariff.monthly_peak_per_kw": 310},
        {"chemicals.lime.clean": {"premium_per_ton": 400, "matching": "hour", "min_share": 1}},
    ],
)
def test_a_stay_that_runs_into_a_calm_raises_the_peak_and_spoils_the_premium(tmp_path, changes):
    """A start binds for 12 hours, and the wind blows for the last 11 of a day. So only the last day's are run.

    The twelfth hour would import 1 MW. That costs 30,000 as the three days' peak, or else the whole premium.
    """
    changes = {**changes, f"{ON}.min_stay_hours": 12, "grid.export_limit_kw": 0}
    data = replay(load(tmp_path, changes, 150, day(*[0] * 13, 1)), units(kiln=1, wind=2), end=f"{YEAR}-01-03")
    assert data.tables["units"]["tons_per_hour"].sum() == approx(22)
    assert data.tables["grid"]["import_mw"].max() == approx(0, abs=1e-6)


def test_the_months_demand_is_made_in_the_hours_without_a_fee(tmp_path):
    """Six hours a day are free of a fee, and make all 372 t at 10. The month's mean fee is above 60."""
    fees = "hour,fee\n,150\n" + "".join(f"{hour},{0 if hour < 6 else 30}\n" for hour in range(16))
    changes = {"market.tariff.import_fee_per_mwh": "fees.csv", "demand.town.lime.tons_per_month": 372, **NO_STORAGE}
    assert replay(load(tmp_path, changes, files={"fees.csv": fees}), **JANUARY).summary["profit"] == approx(372 * 90)


def test_the_months_demand_waits_for_the_weekends(tmp_path):
    """January's nine weekend days make all 432 t. A weekday's ton would pay too, but 50 less."""
    changes = {"market.tariff.import_fee_per_mwh": "fees.csv", "demand.town.lime.tons_per_month": 432, **NO_STORAGE}
    case = load(tmp_path, changes, files={"fees.csv": "weekday,fee\nweekday,50\nweekend,0\n"})
    assert replay(case, **JANUARY).summary["profit"] == approx(432 * 90)


def test_a_part_of_a_year_is_scheduled_for_its_share_of_the_yearly_peak(tmp_path):
    """December earns 133,920, and pays 31 / 365 of 400,000. The whole charge would keep the kiln off."""
    case = load(tmp_path, {"market.tariff.yearly_peak_per_kw": 200})
    summary = replay(case, start=f"{YEAR}-12-01", end=f"{YEAR}-12-31").summary
    assert summary["profit"] == approx(744 * 180 - 400_000 * 31 / 365)


def test_no_peak_is_paid_for_a_unit_that_the_connection_cannot_carry(tmp_path):
    """The kiln needs 1 MW and may import 0.75. The battery adds the rest for 8 hours, which never repay a start.

    Three quarters of a kiln would run on, and make the peak worth its 12,000 a month. The battery alone earns 1,240.
    """
    changes = {f"{ON}.start_cost": 3000, "batteries.battery": BATTERY, "grid.import_limit_kw": 750}
    case = load(tmp_path, changes | {"market.tariff.monthly_peak_per_kw": 16}, [10] * 4 + [30] * 20)
    summary = replay(case, units(kiln=1, battery=1), end=f"{YEAR}-01-12").summary
    assert (summary["starts"], summary["profit"]) == approx((0, 0), abs=1)


def test_a_delivery_that_is_due_never_waits_for_a_later_calm(tmp_path):
    """Five windy days store 120 t, and the next 26 are calm. The tank is empty before any hour is short."""
    changes = {**OFF_GRID, **PIPELINE, "shortfall_penalty": 20, "tanks.silo": {**FREE, "chemical": "lime", "tons": 200}}
    case = load(tmp_path, changes, wind=lambda time: 1.0 * (time.day <= 5))
    data = replay(case, units(kiln=1, wind=2, silo=1), **JANUARY)
    assert data.tables["stocks"]["delivered_tons"].tolist() == approx([1] * 240 + [0] * 504)


def test_a_battery_is_kept_full_for_nothing_and_carries_a_blackout(tmp_path):
    """At a flat price, its 2 MWh cost nothing to hold. Two hours without the grid leave nothing short."""
    case = load(tmp_path, {**PIPELINE, "batteries.battery": BATTERY, "grid.export_limit_kw": 0})
    blackout = outage("grid", hours=2, start=f"{YEAR}-01-02 16:00")
    summary = replay(case, units(kiln=1, battery=1), end=f"{YEAR}-01-08", outages=[blackout]).summary
    assert (summary["shortfall_tons"], summary["profit"]) == approx((0, 192 * 90))


def test_a_failed_battery_takes_its_share_of_the_charge_with_it(tmp_path):
    """Two hold 4 MWh for six hours at 200. One is out for those, so 2 MWh fetch 200, and its own 2 MWh later 5."""
    case = load(tmp_path, {"batteries.battery": BATTERY}, day(1, 1, *[200] * 6, 5))
    data = replay(case, units(battery=2), outages=[outage("battery", "site/battery", hours=6, count=1)])
    assert data.summary["profit"] == approx(2 * 200 + 2 * 5 - 4)


def clean(**rules):
    return {"chemicals.lime.clean": {"premium_per_ton": 10, "matching": "year", "min_share": 0.9, **rules}}


def test_a_minimum_share_that_own_wind_keeps_costs_no_ton(tmp_path):
    data = replay(load(tmp_path, clean() | NO_STORAGE, wind=1), units(kiln=1, wind=2), **JANUARY)
    assert data.summary["profit"] == approx(744 * 2 * 110)


def test_a_premium_is_given_up_when_an_outage_makes_it_too_dear(tmp_path):
    """The wind is out from 11 January on, and nobody knows for how long. Running on earns 90 a ton, for 80 days.

    The premium is worth 10 days' sales at most, and a tenth of the tons may be made on imports.
    """
    calm = outage("generator", "site/wind", hours=80 * 24, start=f"{YEAR}-01-11 00:00")
    data = replay(load(tmp_path, clean() | NO_STORAGE, wind=1), units(kiln=1, wind=2), outages=[calm], **QUARTER)
    best = 48 * (10 * 100 + 80 * 90)
    assert best - 2 * 48 * 90 <= data.summary["profit"] <= best + 1e-6


def test_a_premium_is_taken_up_when_an_outage_ends(tmp_path):
    """The quarter needs no imports but those of a calm in its first five days: 240 of 4,320 t. Until it ends, the calm
    seems as if it would spoil the share. Afterwards wind is short, so that only a site that aims for it keeps it."""
    changes = clean(premium_per_ton=60) | NO_STORAGE
    calm = outage("generator", "site/wind", hours=5 * 24, start=f"{YEAR}-01-01 00:00")
    data = replay(load(tmp_path, changes, wind=0.8), units(kiln=1, wind=2), outages=[calm], **QUARTER)
    assert data.summary["clean"]["lime"]["share"] == approx(0.9, abs=0.005)
    assert data.summary["breakdown"]["premium"] > 0


def test_an_exemption_is_foreseen_by_the_day_ahead_price(tmp_path):
    """Only mornings are exempt, and only by their day-ahead price. They make 744 t, and a ninth more may be unclean."""
    changes = clean(premium_per_ton=200, matching="hour", exempt_below_price=20) | {"market.day_ahead_prices": "a.csv"}
    case = load(tmp_path, changes | NO_STORAGE, 30, hourly={"a.csv": {"price_per_mwh": [15] * 12 + [90] * 12}})
    assert replay(case, **JANUARY).summary["profit"] == approx(744 / 0.9 * 70 + 744 * 200, rel=0.005)


@pytest.fixture(scope="module")
def loads(tmp_path_factory):
    """Each year's system load is 100, but on 1 March it is 110 plus the year's distance from 2020."""
    peak = {"per_kw_year": 1, "months": [2, 3], "system_load": "load.csv"}
    spike = lambda time: 100 + (time.strftime("%m-%d %H") == "03-01 17") * (time.year - 2010)  # noqa: E731
    folder, years = tmp_path_factory.mktemp("loads"), (2019, 2020, 2021)
    case = load(folder, {"market.tariff.coincident_peak": peak}, years=years, hourly={"load.csv": {"load_mw": spike}})
    return PeakWatch(case.spec.market.coincident_peak, [history(case, year) for year in years], 0)


def test_the_coincident_peaks_months_do_not_slip_in_a_leap_year(loads):
    """No year has a February above 100, or a March above it after the 1st. So 101 is sure to be either's peak."""
    for today in (date(2024, 2, 10), date(2024, 3, 1), date(2023, 2, 28)):
        assert loads.charges(today, np.array([101.0]), 1, Tally()) == approx([500])
    assert loads.charges(date(2024, 2, 10), np.array([99.0]), 1, Tally()) == approx([0])


def test_the_chance_of_a_coincident_peak_follows_the_spread_of_other_years(tmp_path):
    """Their loads are 90, 100 and 110. At their mean the chance is a half, and far below them it is small."""
    peak = {"per_kw_year": 1, "months": [6], "system_load": "load.csv"}
    system, years = {"load.csv": {"load_mw": lambda time: 100 + 10 * (time.year - 2022)}}, (2021, 2022, 2023)
    case = load(tmp_path, {"market.tariff.coincident_peak": peak}, years=years, hourly=system)
    watch = PeakWatch(case.spec.market.coincident_peak, [history(case, year) for year in years], 0)
    low, middle, high = (watch.charges(date(2024, 6, 1), np.array([mw]), 1, Tally())[0] for mw in (50.0, 100.0, 150.0))
    assert (middle, low + high) == approx((500, 1000))
    assert low == approx(1000 * (1 - np.sqrt(18.75 / 20.75)) / 2)


@pytest.mark.parametrize(("start", "called"), [("01-01", [25]), ("01-23", [25]), ("01-26", [])])
def test_a_replay_calls_the_same_peak_hour_wherever_it_starts(tmp_path, start, called):
    """Each day's load runs from 70 at night to 130, a trifle more than the day before's. On 25 January it reaches 140.

    So it is in the other years, and no night passes for a fall in load. After the 25th, no hour can be the peak.
    """
    wave = lambda t: 100 - 30 * np.cos(t.hour.to_numpy() * np.pi / 12) + 0.1 * t.day + 10 * (t.day == 25)  # noqa: E731
    peak, years = {"per_kw_year": 20, "months": [1], "system_load": "load.csv"}, (2021, 2022, YEAR)
    case = load(tmp_path, {"market.tariff.coincident_peak": peak}, years=years, hourly={"load.csv": {"load_mw": wave}})
    others = tuple(history(case, year) for year in years[:2])
    grid = replay(case, start=f"{YEAR}-{start}", **JANUARY, other_years=others).tables["grid"]
    assert grid["time"][grid["likely_peak"]].dt.day.tolist() == called


def test_the_usual_system_load_counts_only_while_it_spans_four_weeks():
    """Nights of 70 and days of 130 average 100. An hour whose load is not given leaves the mean an hour short."""
    loads = np.tile([70.0, 130.0], 14 * 24)
    assert Tally().with_earlier_loads(loads[1:], 0).settled_system_load_mw is None
    tally = Tally().with_earlier_loads(loads, 0)
    assert tally.settled_system_load_mw == approx(100)
    assert tally.with_system_load(None).settled_system_load_mw is None
