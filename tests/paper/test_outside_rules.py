"""The keys that state the RFNBO rules and the 45V credit. The premium is 20, and the kiln makes 48 t a day."""

import pytest
from pytest import approx

from tests.paper.test_contracts_and_loads import WINDY_DEAL, premium
from tests.sites import ON, earned, load, replay, units

RFNBO = premium(exempt_below_price=20, exempt_up_to_output=True)


@pytest.mark.parametrize(("limited", "clean_tons"), [(False, 24), (True, 0)])
def test_a_cheap_hour_makes_no_power_renewable(tmp_path, limited, clean_tons):
    """Every other hour is exempt, and the site has no renewable power at all."""
    case = load(tmp_path, premium(exempt_below_price=20, exempt_up_to_output=limited), [20, 40])
    assert earned(case) == approx([48 * 70 + 20 * clean_tons] * 2)


@pytest.mark.parametrize(("supply", "count", "clean_tons"), [("wind", 3, 36), ("wind", 5, 48), ("deal", 3, 36)])
def test_exempt_imports_count_up_to_the_output_that_other_hours_have_over(tmp_path, supply, count, clean_tons):
    """The wind blows only in the dear hours. What it gives beyond the kiln's 2 MW covers the cheap hours' imports."""
    case = load(tmp_path, WINDY_DEAL | RFNBO | {"contracts.deal.price_per_mwh": 0}, [20, 40], [0, 1])
    assert earned(case, units(kiln=1, **{supply: count})) == approx([48 * 70 + 12 * count * 40 + 20 * clean_tons] * 2)


@pytest.mark.parametrize("ahead", [{}, {"market.day_ahead_prices": "prices.csv"}])
@pytest.mark.parametrize(("index", "price", "clean_tons"), [(1.1, 19.5, 24), (1.1, 20, 24), (0.9, 20.5, 0)])
def test_the_exemption_tests_the_price_as_it_cleared(tmp_path, ahead, index, price, clean_tons):
    case = load(tmp_path, premium(exempt_below_price=20) | ahead | {"market.price_index": {2023: index}}, [price, 40])
    assert earned(case) == approx([4800 - 24 * index * (price + 40) + 20 * clean_tons] * 2)


@pytest.mark.parametrize("forecast", ["same-day", "persistence"])
def test_the_scheduler_knows_which_hours_cleared_below_the_threshold(tmp_path, forecast):
    """At an index of 5.5, a ton costs 107.25 in the cheap hours, so only its premium makes it pay."""
    case = load(tmp_path, premium(exempt_below_price=20) | {"market.price_index": {2023: 5.5}}, [19.5, 40])
    assert replay(case, forecast=forecast).summary["profit"] == approx(24 * (120 - 107.25))


@pytest.mark.parametrize(
    ("all_tons", "wind", "profit"),
    [
        (False, 1.8, 1.8 * 120 + 0.2 * 50),
        (True, 1.8, 2 * 120 - 10),
        (True, 1.71, 1.9 * 120 - 9.5),
        (True, 0.9, 200 - 55),
    ],
)
def test_a_credit_pays_every_ton_once_the_year_is_within_its_tier(tmp_path, all_tons, wind, profit):
    """A tenth of the power may be imported, at 50. With little wind, it pays to give the credit up and run flat out."""
    changes = premium("year", min_share=0.9, on_all_tons=all_tons) | {
        f"{ON}.min_tons_per_hour": 0,
        "grid.export_limit_kw": 0,
    }
    case = load(tmp_path, changes, 50, wind / 2)
    assert earned(case, units(kiln=1, wind=2)) == approx([24 * profit] * 2, rel=5e-3)
