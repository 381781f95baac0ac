"""Each charge of a tariff, clean tons and carbon, in hindsight and in a replay."""

import pytest
from pytest import approx

from tests.operations.small import KM, SPEC
from tests.sites import BATTERY, ON, day, earned, hindsight, load, replay, units
from twin import Design

CHICAGO = {"timezone": "America/Chicago"}
LEAP_DAY, SHORT_DAY, LONG_DAY = "2024-02-29", "2024-03-10", "2024-11-03"
FLAT_OUT = {"chemicals.lime.price_per_ton": 1e5}
TIMES_OF_USE = "month,weekday,hour,fee\n,,,5\n,,1,20\n,,2,40\n2,Thursday,3,200\n"
PLACES = {"places.csv": f"name,role,latitude,longitude\npcc,pcc,0,0\ntown,partner,0,0.1\nsite,site,0,{2 * KM}"}


def line(ohm_per_km):
    return {"locations": "places.csv", "grid": SPEC["grid"], "grid.line.resistance_ohm_per_km": ohm_per_km}


def with_line(design):
    return Design(design.units, {("site", "pcc"): 1})


def same_by_the_hour(time):
    is_dear = (time.month == 2) & (time.day_of_week == 3) & (time.hour == 3)
    return 5 + 15 * (time.hour == 1) + 35 * (time.hour == 2) + 195 * is_dear


@pytest.mark.parametrize(("fee", "expected"), [(20, 290 + 50), (60, 200 + 50)])
def test_flat_fees_apply_each_to_its_own_direction(tmp_path, fee, expected):
    """At 50, 5 MW of wind make 2 t and sell 3 MWh if that pays. A calm hour makes 2 t at 75 a MWh."""
    case = load(tmp_path, {"market.tariff": {"import_fee_per_mwh": 25, "export_fee_per_mwh": fee}}, 50, [1, 0])
    assert earned(case, units(kiln=1, wind=5)) == approx([12 * expected] * 2)


@pytest.fixture(scope="module", params=["table.csv", "hourly.csv"])
def with_fees(request, tmp_path_factory):
    changes = {**CHICAGO, "market.tariff.import_fee_per_mwh": request.param, "market.price_index": {2024: 2}}
    fees = {"hourly": {"hourly.csv": {"fee": same_by_the_hour}}, "files": {"table.csv": TIMES_OF_USE}}
    return load(tmp_path_factory.mktemp("fees"), changes, 5, years=[2024], **fees)


@pytest.mark.parametrize(("date", "hours", "fees"), [(LEAP_DAY, 23, 330), (SHORT_DAY, 23, 260), (LONG_DAY, 25, 380)])
def test_fees_follow_the_local_clock_and_no_index(with_fees, date, hours, fees):
    """The fee is 5, but 20 at 01:00 and 40 at 02:00. The kiln sits out 03:00 on February's Thursdays, at 200."""
    summary = replay(with_fees, start=date).summary
    assert summary["bill"] == approx({"energy": -20 * hours, "fees": -fees, "peaks": 0, "coincident": 0})
    assert [hindsight(with_fees, start=date), summary["profit"]] == approx([180 * hours - fees] * 2)


@pytest.mark.parametrize(("date", "hours", "month"), [(LEAP_DAY, 24, 696), (SHORT_DAY, 23, 743), (LONG_DAY, 25, 721)])
def test_a_day_pays_its_share_of_the_peaks_and_all_of_a_coincident_hour(tmp_path, date, hours, month):
    """2 MW cost 8,000 a month, 24,000 a year, and a third of 120,000 in the system's peak hour, the day's last."""
    peak = {"per_kw_year": 60, "months": [2, 3, 11], "system_load": "load.csv"}
    tariff = {"monthly_peak_per_kw": 4, "yearly_peak_per_kw": 12, "coincident_peak": peak}
    system = {"load.csv": {"load_mw": lambda time: 50 + 30 * (time.strftime("%F %H") == f"{date} 23")}}
    case = load(tmp_path, {**CHICAGO, **FLAT_OUT, "market.tariff": tariff}, years=[2024], hourly=system)
    bill = {"energy": -20 * hours, "fees": 0, "peaks": -hours * (8000 / month + 24000 / 8784), "coincident": -40_000}
    assert replay(case, start=date).summary["bill"] == approx(bill)
    assert hindsight(case, start=date) - 2e5 * hours == approx(sum(bill.values()))


@pytest.mark.parametrize("forecast", ["same-day", "persistence"])
def test_the_kiln_sits_out_the_systems_peak(tmp_path, forecast):
    """It comes at 17:00 on the month's last day, and would cost 120,000. The other 23 hours earn 180 each."""
    peak = {"per_kw_year": 60, "months": [1], "system_load": "load.csv"}
    system = {"load.csv": {"load_mw": lambda time: 50 + 30 * (time.strftime("%d %H") == "31 17")}}
    case = load(tmp_path, {"market.tariff.coincident_peak": peak}, hourly=system)
    summary = replay(case, start="2023-01-31", forecast=forecast).summary
    assert (summary["bill"]["coincident"], hindsight(case, start="2023-01-31")) == approx((0, 23 * 180))
    assert summary["profit"] >= 22 * 180  # Unless it knows the day, the first load that it sees may be the peak too.


def test_a_peak_charge_spreads_the_months_output(tmp_path):
    """672 t at 10 and 12 by turns. At 2 MW they cost 6,720 and a peak of 8,000, and at 1 MW 7,392 and 4,000."""
    changes = {"market.tariff.monthly_peak_per_kw": 4, "demand.town.lime.tons_per_month": 672}
    case = load(tmp_path, changes | {f"{ON}.min_tons_per_hour": 0}, [10, 12])
    best, replayed = earned(case, start="2023-02-01", end="2023-02-28")
    assert best == approx(67_200 - 7392 - 4000)
    assert 0.98 * best <= replayed <= best + 1e-6


def test_an_unforeseen_calm_in_the_systems_peak_stops_the_kiln(tmp_path):
    """Wind feeds it in every hour but the peak, at 17:00 on the month's last day. Importing then would cost 120,000."""
    peak = {"per_kw_year": 60, "months": [1], "system_load": "load.csv"}
    system = {"load.csv": {"load_mw": lambda time: 50 + 30 * (time.hour == 17) + time.day}}
    changes = {"market.tariff.coincident_peak": peak}
    case = load(tmp_path, changes, wind=lambda time: 1.0 * (time.strftime("%d %H") != "31 17"), hourly=system)
    summary = replay(case, units(kiln=1, wind=2), start="2023-01-31", forecast="persistence").summary
    assert (summary["bill"]["coincident"], summary["profit"]) == approx((0, 23 * 200))


def clean(**rules):
    return {"chemicals.lime.clean": {"premium_per_ton": 50, "matching": "hour", **rules}}


@pytest.mark.parametrize(("matching", "tons"), [("hour", 48), ("month", 60), ("year", 96)])
def test_exports_make_up_for_imports_within_the_matching_period(tmp_path, matching, tons):
    """The kiln makes 96 t. 31 January exports 54 MWh and imports 12, and 1 February imports 36."""
    wind = {31: [1] * 18 + [0] * 6, 1: [0.4] * 6 + [0] * 18}
    case = load(tmp_path, clean(matching=matching), 10, lambda time: [wind.get(t.day, day(0))[t.hour] for t in time])
    profit = 9600 + 10 * (54 - 48) + 50 * tons
    assert earned(case, units(kiln=1, wind=5), start="2023-01-31", end="2023-02-01") == approx([profit] * 2)


@pytest.mark.parametrize("matching", ["hour", "month"])
@pytest.mark.parametrize(("ahead", "tons"), [(None, 24), ("ahead.csv", 12)])
def test_cheap_imports_are_exempt_by_the_day_ahead_price_if_there_is_one(tmp_path, matching, ahead, tons):
    """48 t earn 85 on average. Every second price is the exempt 10, and every fourth day-ahead price."""
    changes = clean(matching=matching, exempt_below_price=10) | {"market.day_ahead_prices": ahead}
    case = load(tmp_path, changes, [10, 20], hourly={"ahead.csv": {"price_per_mwh": [11, 10, 11, 11]}})
    assert earned(case) == approx([48 * 85 + 50 * tons] * 2)


def test_an_exempt_hour_cannot_both_import_and_export(tmp_path):
    """Mornings are exempt, with 2 MW of wind for the kiln. Importing while selling that would clean the afternoons."""
    changes = clean(matching="month", exempt_below_price=10)
    case = load(tmp_path, changes, [10] * 12 + [20] * 12, [1] * 12 + [0] * 12)
    assert earned(case, units(kiln=1, wind=2)) == approx([2400 + 24 * 80 + 24 * 50] * 2)


@pytest.mark.parametrize(("premium", "expected"), [(200, 2400 + 8 * 90 + 4800), (20, 2400 + 24 * 90)])
def test_a_minimum_share_is_kept_if_the_premium_is_worth_it(tmp_path, premium, expected):
    """Wind makes 24 t. At three quarters clean, imports may make 8 t more, at 90 each. Without the premium, 24 t."""
    case = load(tmp_path, clean(premium_per_ton=premium, min_share=0.75), wind=[1] * 12 + [0] * 12)
    best, replayed = earned(case, units(kiln=1, wind=2))
    assert best == approx(expected)
    assert replayed == approx(expected, rel=0.005)


def test_a_small_premium_is_not_paid_on_a_share_that_is_just_missed(tmp_path):
    """Flat out, half of 48 t are clean. Reaching 50.5% would give up 43 of sales for a premium of 24."""
    case = load(tmp_path, clean(premium_per_ton=1, min_share=0.505), wind=[1] * 12 + [0] * 12)
    assert earned(case, units(kiln=1, wind=2)) == approx([2400 + 24 * 90] * 2)


def test_an_exempt_import_is_exempt_with_its_losses(tmp_path):
    """The line loses P^2 / 100, so 2 MW take 2.04. All 48 t are clean."""
    changes = line(0.5) | clean(matching="month", exempt_below_price=10)
    assert earned(load(tmp_path, changes, files=PLACES), with_line(units(kiln=1))) == approx(
        [48 * 150 - 24 * 20.42] * 2, rel=2e-4
    )


def test_a_battery_launders_nothing_and_its_imports_count_as_carbon(tmp_path):
    """Only the first hour has wind and cheap power. It makes 2 t, and stores 1 imported MWh for a third ton."""
    changes = {**clean(premium_per_ton=5), "batteries.battery": BATTERY, "market.carbon_kg_per_mwh": 400}
    case = load(tmp_path, changes | {"grid.export_limit_kw": 0}, day(10, 150), day(1, 0))
    summary = replay(case, units(kiln=1, wind=2, battery=1)).summary
    assert summary["profit"] == approx(300 - 10 + 2 * 5)
    assert (summary["clean"]["lime"]["share"], summary["emissions"]["co2_tons"]) == approx((2 / 3, 0.4))
    assert summary["emissions"]["kg_per_kg"] == approx({"lime": 0.4 / 3})


def test_an_unmatched_mwh_spoils_tons_at_the_best_rate_with_its_standing_power(tmp_path):
    """2 t take 2.5 MW, of which wind gives 2. So 12 MWh spoil 9.6 of the 48 t."""
    case = load(tmp_path, clean() | {f"{ON}.base_kw": 500}, wind=1)
    assert earned(case, units(kiln=1, wind=2)) == approx([4800 - 120 + 50 * 38.4] * 2)


def test_a_likely_peak_hour_still_exports_over_a_lossy_line(tmp_path):
    peak = {"per_kw_year": 60, "months": [1], "system_load": "load.csv"}
    system = {"load.csv": {"load_mw": lambda time: 50 + 30 * (time.strftime("%d %H") == "31 17")}}
    case = load(tmp_path, line(0.2) | {"market.tariff.coincident_peak": peak}, 50, 1, hourly=system, files=PLACES)
    grid = replay(case, with_line(units(kiln=1, wind=5)), start="2023-01-31").tables["grid"]
    assert (grid["likely_peak"][17], grid["generation_mw"][17]) == (True, approx(5))
