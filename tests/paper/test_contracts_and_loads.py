"""Power purchase agreements, other loads and peak windows, in hindsight and in a replay."""

import pytest
from pytest import approx

from tests.sites import OFF_GRID, day, earned, hindsight, load, outage, replay, units

DEAL = {"capacity_kw": 1000, "price_per_mwh": 30, "available": 5}
WINDY_DEAL = {"contracts.deal": {**DEAL, "capacity_factors": "wind.csv"}}
WORKS = {"kw": 1000, "lost_per_mwh": 500}
METERED = {"loads.works": {**WORKS, "kw": "works.csv"}}


def premium(matching="hour", **more):
    return {"chemicals.lime.clean": {"premium_per_ton": 20, "matching": matching, **more}}


def test_a_baseload_contract_pays_the_difference_at_a_negative_price_too(tmp_path):
    """2 MW at 30 gain 40 in an hour at 50, and lose 80 at -10. The kiln earns 100 and 220."""
    case, design = load(tmp_path, {"contracts.deal": DEAL}, [50, -10]), units(kiln=1, deal=2)
    assert earned(case, design) == approx([12 * (140 + 140)] * 2)
    run = replay(case, design)
    assert run.summary["bill"] == approx({"energy": -960, "fees": 0, "peaks": 0, "coincident": 0, "contracts": -480})
    assert run.tables["grid"]["contracted_mw"].tolist() == [2] * 24


def test_a_contract_moves_no_power_and_has_no_index(tmp_path):
    """The price of 25 is indexed to 50. The 1 MW that may be imported pays its fee, and 3 MW at 30 gain 60."""
    terms = {"market.price_index": {2023: 2}, "market.tariff.import_fee_per_mwh": 5, "grid.import_limit_kw": 1000}
    case = load(tmp_path, {"contracts.deal": DEAL, **terms}, 25)
    assert earned(case, units(kiln=1, deal=3)) == approx([24 * (45 + 60)] * 2)


def test_an_outage_of_the_connection_does_not_touch_a_contract(tmp_path):
    case = load(tmp_path, {"contracts.deal": DEAL}, 50)
    summary = replay(case, units(kiln=1, deal=1), outages=[outage("grid")]).summary
    assert summary["profit"] == approx(21 * 100 + 24 * 20)


@pytest.mark.parametrize(("matching", "clean_tons"), [("hour", 24), ("month", 36)])
def test_contracted_output_makes_tons_clean(tmp_path, matching, clean_tons):
    """The contract gives 3 MW in every other hour, at the market's price. The kiln takes 2 MW in all."""
    case, design = load(tmp_path, WINDY_DEAL | premium(matching), 30, [1, 0]), units(kiln=1, deal=3)
    assert earned(case, design) == approx([48 * 70 + 20 * clean_tons] * 2)


def test_an_exempt_import_leaves_the_contracts_output_for_other_hours(tmp_path):
    """Half the hours are exempt. The 24 MWh that the contract gives in all match half of the other 24 twice over."""
    changes = {"contracts.deal": DEAL | {"capacity_kw": 500}} | premium("month", exempt_below_price=20)
    assert earned(load(tmp_path, changes, [20, 40]), units(kiln=1, deal=1)) == approx([48 * 70 + 20 * 36] * 2)


def test_a_load_is_shed_where_that_is_cheaper(tmp_path):
    """It costs 10 in a cheap hour, beside the kiln's 180. At 900 it is shed for 500."""
    case = load(tmp_path, {"loads.works": WORKS}, [10, 900])
    assert earned(case) == approx([12 * (170 - 500)] * 2)
    run = replay(case)
    assert run.summary["breakdown"]["variable_operating"] == approx(-6000)
    assert run.tables["grid"][["load_mw", "lost_load_mw"]].to_numpy()[:2].tolist() == [[2, 0], [0, 1]]
    assert (run.tables["events"]["kind"] == "shed").sum() == 12


@pytest.mark.parametrize("forecast", ["same-day", "persistence"])
def test_an_hourly_load_comes_before_the_plants(tmp_path, forecast):
    """Of 2.5 MW of wind, the works takes 1 MW and then 3 MW. The kiln makes 1.5 t, and then 0.5 MWh are lost."""
    case = load(tmp_path, OFF_GRID | METERED, wind=0.5, hourly={"works.csv": {"load_kw": [1000, 3000]}})
    design = units(kiln=1, wind=5)
    assert [hindsight(case, design), replay(case, design, forecast=forecast).summary["profit"]] == approx([-1200] * 2)


def test_a_loads_import_is_unmatched_too(tmp_path):
    """2 MW of wind carry the kiln, and the works' 1 MW spoils one of its two tons."""
    case = load(tmp_path, {"loads.works": WORKS} | premium(), wind=1)
    assert earned(case, units(kiln=1, wind=2)) == approx([24 * (200 - 10 + 20)] * 2)


def test_the_safe_schedule_sheds_only_what_it_must(tmp_path):
    case = load(tmp_path, OFF_GRID | {"loads.works": WORKS}, wind=day(1, 0.5, 0))
    run = replay(case, units(kiln=1, wind=1), solver_seconds=1e-9, falls_back=True)
    assert run.tables["grid"]["lost_load_mw"].tolist() == approx(day(0, 0.5, 1))


@pytest.mark.parametrize(
    ("window", "per_kw", "profit"),
    [
        ({"hours": "17-20"}, 31, 20 * 180),
        ({"hours": "17-20"}, 3.1, 24 * 180 - 200),
        ({"hours": "22-1", "weekdays": "weekday"}, 31, 20 * 180),
        ({"hours": "17-20", "weekdays": "weekend"}, 31, 24 * 180),
        ({"months": [2, 3]}, 31, 24 * 180),
        ({}, 31, 24 * 180 - 2000),
    ],
)
def test_a_peak_window_charges_only_its_own_hours(tmp_path, window, per_kw, profit):
    """Monday, 2 January, pays a 31st of the month's charge. Four hours earn 720, so at 2,000 the kiln sits them out."""
    monday = {"start": "2023-01-02"}
    case = load(tmp_path / "month", {"market.tariff.peak_windows": [{**window, "per_kw": per_kw}]})
    of_a_day = load(tmp_path / "day", {"market.tariff.peak_windows": [{**window, "per_kw": per_kw / 31}]})
    assert [hindsight(of_a_day, **monday), replay(case, **monday).summary["profit"]] == approx([profit] * 2)


def test_a_windows_peak_is_paid_once_a_month(tmp_path):
    """On 20 weekdays, four hours earn 14,400 in all: more than the charge of 12,000, though no single day does."""
    window = {"per_kw": 6, "hours": "17-20", "weekdays": "mon-fri"}
    case, february = (
        load(tmp_path, {"market.tariff.peak_windows": [window]}),
        {"start": "2023-02-01", "end": "2023-02-28"},
    )
    assert earned(case, **february) == approx([672 * 180 - 12_000] * 2)


def test_a_contracts_table_may_have_a_column_of_remarks(tmp_path):
    deal = {
        "contracts.deal": {"capacity_kw": 1000, "price_per_mwh": 30, "available": 1, "capacity_factors": "deal.csv"}
    }
    case = load(tmp_path, deal, hourly={"deal.csv": {"Remarks": ["checked", ""], "farm": 0.25}})
    assert (case.capacity_factors["deal"] == 0.25).all(axis=None)
