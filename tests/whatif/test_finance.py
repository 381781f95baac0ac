"""The kiln of conftest.py: 1,752,000 invested, and 80 an hour or 700,800 a year of operating cash."""

import pytest

import twin
from tests.summaries import changed_summary
from twin.model.money import annuity, standing_costs


def test_the_kiln_on_paper(kiln):
    """After the kiln's 10 years, the turbine has half its life left, worth 438,000."""
    result = twin.finance(kiln)
    assert (result.horizon_years, result.investment) == (10, 1_752_000)
    assert result.cash_flows.net.tolist() == pytest.approx([-1_752_000, *[700_800] * 9, 1_138_800], rel=1e-5)
    assert result.npv == pytest.approx(10 * 65 * 8760, rel=1e-5)
    assert result.payback_years == pytest.approx(2.5, rel=1e-5)
    assert twin.finance(kiln, discount_rate=result.irr).npv == pytest.approx(0, abs=0.01)
    assert result.products.levelised_cost_per_ton.tolist() == pytest.approx([35], rel=1e-4)
    assert result.products.break_even_price_per_ton.tolist() == pytest.approx([35], rel=1e-4)


def test_a_longer_horizon_buys_the_kiln_again(kiln):
    flows = twin.finance(kiln.path, horizon_years=20).cash_flows
    assert flows.set_index("year").investment.loc[lambda cash: cash != 0].to_dict() == {0: -1_752_000, 10: -876_000}
    assert flows.residual_value.sum() == 0


def test_a_higher_discount_rate_on_paper(kiln):
    """At 10%, ten years of 1 are worth 6.144567, and 1 in year ten is worth 0.385543."""
    npv = -1_752_000 + 700_800 * 6.144567 + 438_000 * 0.385543
    assert twin.finance(kiln, discount_rate=0.1).npv == pytest.approx(npv, rel=1e-5)


@pytest.mark.parametrize("horizon", [3, 7, 10, 33])
def test_capital_counts_once_so_the_npv_is_the_present_value_of_the_profit(kiln, horizon):
    changes = {"interest_rate": 0.08, "plants.=kiln.lifetime_years": 7.5, "grid.line.capital_cost_per_km": 90_000}
    plan = twin.load_plan(kiln.path, changes)
    result = twin.finance(plan, horizon_years=horizon)
    profit = (
        result.operating_cash_per_year + standing_costs(plan.case, plan.design.units, plan.design.circuits)["capital"]
    )
    assert result.npv == pytest.approx(profit / annuity(0.08, horizon))


def test_a_design_that_never_pays_has_no_payback(kiln):
    result = twin.finance(twin.load_plan(kiln.path, {"plants.=kiln.capital_cost": 9e6}))
    assert result.npv < 0
    assert result.irr < 0
    assert result.payback_years is result.discounted_payback_years is None


def test_a_replacement_in_the_last_year_does_not_undo_the_payback(kiln):
    """6,876,000 are repaid in 9.8 years. The kiln's successor at 12.5 years is still almost new at the horizon."""
    result = twin.finance(
        twin.load_plan(kiln.path, {"plants.=kiln.capital_cost": 6e6, "plants.=kiln.lifetime_years": 12.5})
    )
    assert result.cash_flows.investment.iloc[-1] == -6e6
    assert result.payback_years == pytest.approx(6_876_000 / 700_800, rel=1e-5)


def test_a_whole_year_of_negative_prices_passes_the_recheck_and_has_its_finance(kiln, tmp_path):
    """Paid 20 a MWh to draw power, the kiln brings in 120 an hour."""
    study = twin.whatif(kiln, {"year": 2023, "scenarios": {"paid": {"prices": {"cap": -20}}}}, tmp_path, jobs=1)
    assert twin.recheck(tmp_path / "paid").passed
    assert twin.finance(tmp_path / "paid").operating_cash_per_year == pytest.approx(120 * 8760, rel=1e-5)
    assert study.summary["details"]["paid"]["npv"] == pytest.approx(10 * 105 * 8760, rel=1e-5)
    with changed_summary(tmp_path / "paid") as summary:
        summary["recheck"] = {"passed": False, "faults": ["The import differs."]}
    with pytest.raises(twin.InputError, match="failed its recheck"):
        twin.finance(tmp_path / "paid")


def test_part_of_a_year_and_bad_options_are_refused(kiln, tmp_path):
    with pytest.raises(twin.InputError, match="covers only"):
        twin.finance(twin.replay(kiln, year=2023, end="2023-01-01", out=tmp_path))
    with pytest.raises(twin.InputError, match="for 8%"):
        twin.finance(kiln, discount_rate=8)
    with pytest.raises(twin.InputError, match="horizon"):
        twin.finance(kiln, horizon_years=0)
