"""The `finance` keys, on paper. The kiln and the turbine of conftest.py cost 876,000 each and bring in 700,800 a year.

Of that, 876,000 are the sales of 8,760 t. Where a test gives the turbine ten years too, nothing is left at the horizon.
"""

import json
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

import twin
from tests.summaries import changed_summary
from tests.whatif.test_export import sheets
from twin.analysis.finance.capital import depreciation_shares
from twin.analysis.finance.tax import income_tax
from twin.case.settings.finance import FinanceTerms
from twin.cli.main import build_app
from twin.inputs.yaml_file import parse_yaml, read_yaml, write_yaml
from twin.runs.folder import RunFolder

CASH, CAPITAL = 700_800, 1_752_000
TEN_YEARS = {"generators.wind.lifetime_years": 10}
EVERYTHING = {
    "inflation": 0.03,
    "degradation": 0.01,
    "construction_years": 2,
    "tax_rate": 0.3,
    "depreciation": "macrs",
    "depreciation_years": 5,
    "loss_carry_years": 2,
    "debt_share": 0.6,
    "debt_rate": 0.07,
    "debt_years": 8,
    "discount_rate": 0.11,
}


def financed(run, others=TEN_YEARS, **terms):
    return twin.finance(run, overrides={**others, **{f"finance.{name}": value for name, value in terms.items()}})


def near(expected):
    """The kiln's lines lose a few parts in a million."""
    return approx(expected, rel=1e-4, abs=5, nan_ok=True)


def with_accounts(plan, **more):
    breakdown = {name: plan.breakdown.get(name, 0) + more.get(name, 0) for name in {**plan.breakdown, **more}}
    return replace(plan, summary={**plan.summary, "breakdown": breakdown, "profit": sum(breakdown.values())})


def test_tax_is_paid_on_cash_less_depreciation(kiln):
    """Over 5 years, 350,400 a year are written off: 25% of 350,400, and later of 700,800."""
    result = financed(kiln, tax_rate=0.25, depreciation_years=5)
    assert result.cash_flows.tax.tolist() == near([0, *[-87_600] * 5, *[-175_200] * 5])
    assert result.npv == near(0.75 * (10 * CASH - CAPITAL))


def test_a_replacement_is_written_off_too_and_a_sale_is_taxed_above_its_book_value(kiln):
    """The second kiln comes in year 10. In year 12 it sells for 8/10, and stands at 3/5; the turbine 8/20, and 0."""
    books = financed(kiln, {}, tax_rate=0.25, depreciation_years=5, horizon_years=12).statement
    assert books.depreciation.tolist() == near([0, *[-350_400] * 5, *[0] * 5, *[-175_200] * 2])
    assert books.gain_on_sale.tolist() == near([*[0] * 12, 876_000 * (0.8 - 0.6 + 0.4)])


@pytest.mark.parametrize(
    ("years", "percent"),
    [
        (3, [33.33, 44.45, 14.81, 7.41]),
        (5, [20, 32, 19.2, 11.52, 11.52, 5.76]),
        (7, [14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46]),
        (15, [5, 9.5, 8.55, 7.7, 6.93, 6.23, *[5.9] * 9, 2.95]),
    ],
)
def test_macrs_gives_the_published_percentages(years, percent):
    terms = FinanceTerms(depreciation="MACRS", depreciation_years=years)
    assert 100 * depreciation_shares(terms, 30) == approx(percent, abs=0.01)


@pytest.mark.parametrize(
    ("terms", "tax"),
    [
        ({}, [0, 0, 0, 0, 35]),
        ({"loss_carry_years": 2}, [0, 0, 0, 0, 50]),
        ({"loss_carry_years": 1}, [0, 0, 0, 15, 50]),
        ({"loss_carry_years": 0}, [0, 0, 10, 15, 50]),
        ({"offset_losses": True}, [-25, -15, 10, 15, 50]),
    ],
)
def test_losses_are_carried_forward_the_oldest_first_until_they_lapse(terms, tax):
    """With two years, year 2 uses 20 of the first loss and the rest lapses, which leaves the second for year 3."""
    income = np.array([-50.0, -30, 20, 30, 100])
    assert income_tax(income, FinanceTerms(tax_rate=0.5, **terms))[0].tolist() == tax


def test_a_cap_on_carried_losses_leaves_a_fifth_of_each_income_taxed():
    """A loss of 100 cancels 40 of 50 twice, and then its last 20. Without the cap, the tax is 0, 0, 0 and 25."""
    tax, carried = income_tax(np.array([-100.0, 50, 50, 50]), FinanceTerms(tax_rate=0.5, loss_carry_cap=0.8))
    assert tax == approx([0, 5, 5, 15])
    assert carried == approx([100, 60, 20, 0])


@pytest.mark.parametrize(
    ("terms", "cause"),
    [({"loss_carry_cap": 80}, "such as 0.8"), ({"loss_carry_cap": 0.8, "offset_losses": True}, "or loss_carry_cap")],
)
def test_a_cap_in_percent_or_without_carried_losses_is_refused(kiln, terms, cause):
    with pytest.raises(twin.InputError, match=cause):
        financed(kiln, **terms)


def test_the_owners_tax_refund_does_not_cover_the_loan(kiln):
    """All capital is written off in year 1: a loss of 1,051,200, which refunds the owner 262,800 at once.

    Alone, the project pays no tax in years 1 and 2, and 25% of 350,400 in year 3. The payments are 292,000. The owner's
    tax would give ratios of 3.3, 1.8 and 1.8.
    """
    loan = {"debt_share": 0.5, "debt_rate": 0, "debt_years": 3}
    result = financed(kiln, tax_rate=0.25, depreciation_years=1, offset_losses=True, **loan)
    assert result.cash_flows.tax[1] == near(262_800)
    assert result.statement.cover_ratio[1:4].tolist() == approx([2.4, 2.4, 2.1], rel=1e-4)


def test_inflation_alone_changes_no_worth_but_erodes_depreciation(kiln):
    others = {"interest_rate": 0.08, "plants.=kiln.lifetime_years": 7.5}
    real, nominal = (financed(kiln, others, inflation=rate, horizon_years=12) for rate in (0, 0.05))
    assert nominal.cash_flows.operations[2] == near(CASH * 1.05**2)
    assert nominal.npv == approx(real.npv)
    assert 1 + nominal.irr == approx((1 + real.irr) * 1.05)
    assert nominal.products.levelised_cost_per_ton[0] == approx(real.products.levelised_cost_per_ton[0])
    assert financed(kiln, inflation=0.05, tax_rate=0.25).npv < financed(kiln, tax_rate=0.25).npv - 10_000


def test_construction_spreads_the_capital_and_delays_the_income(kiln):
    result = financed(kiln, construction_years=2, construction_shares=[0.25, 0.75], tax_rate=0.25)
    assert result.cash_flows.net.tolist() == near([-438_000, -1_314_000, 0, *[CASH - 131_400] * 10])
    assert (result.investment, result.horizon_years) == (CAPITAL, 10)
    assert result.payback_years == approx(2 + CAPITAL / (CASH - 131_400), rel=1e-4)
    assert financed(kiln, construction_years=2, inflation=0.1).investment == approx(876_000 * 2.1)


def test_a_loan_and_its_cover_ratio(kiln):
    """876,000 at 10% grow to 963,600 in a year of construction. Two payments of 555,217 repay that.

    Year 2 is taxed on 700,800 less depreciation of 175,200, interest of 96,360 and year 1's loss of 87,600, and year 3
    after interest of 50,474.
    """
    result = financed(kiln, construction_years=1, debt_share=0.5, debt_rate=0.1, debt_years=2, tax_rate=0.25)
    assert result.cash_flows.debt_service.tolist() == near([0, 0, -555_217, -555_217, *[0] * 8])
    assert result.statement.debt[:4].tolist() == near([876_000, 963_600, 504_743, 0])
    assert result.cash_flows.net[:3].tolist() == near([-876_000, 0, CASH - 85_410 - 555_217])
    covers = [(CASH - tax) / 555_217 for tax in (85_410, 118_781.5)]
    assert (result.lowest_cover_ratio, result.mean_cover_ratio) == approx((covers[1], np.mean(covers)), rel=1e-4)
    assert result.project_irr == approx(financed(kiln, construction_years=1, tax_rate=0.25).irr)
    assert result.irr > result.project_irr


@pytest.mark.parametrize("loan", [{}, {"debt_years": 30}, {"debt_grace_years": 0}, {"debt_grace_years": 40}])
def test_a_loan_at_the_discount_rate_is_worth_nothing_however_it_is_repaid(kiln, loan):
    terms = {"discount_rate": 0.1, "construction_years": 3}
    assert financed(kiln, **terms, **loan, debt_share=0.7, debt_rate=0.1).npv == approx(financed(kiln, **terms).npv)


def test_the_premium_ends_and_the_other_accounts_go_on(kiln):
    result = financed(with_accounts(kiln, premium=100_000, variable_operating=-800), premium_years=3)
    assert result.cash_flows.operations.tolist() == near([0, *[800_000] * 3, *[700_000] * 7])
    assert "the premium for 3 years" in result.basis


def test_degradation_spares_fixed_costs_adds_shortfalls_and_ends_with_a_new_plant(kiln):
    """10% less output loses 70,080, and 876 t more fall short at a penalty of 50 each.

    That penalty already costs 162,000 on the 3,240 t that the kiln never makes.
    """
    run = replace(kiln, _overrides={"shortfall_penalty": 0.5})
    run = with_accounts(run, fixed_operating=-800, materials=-162_000)
    cash = financed(run, degradation=0.1, horizon_years=11).cash_flows.operations
    assert cash[[1, 2, 11]].tolist() == near([538_000, 538_000 - 70_080 - 43_800, 538_000])


def test_at_the_levelised_cost_the_npv_after_tax_and_debt_is_zero(kiln):
    cost = financed(kiln, **EVERYTHING).products.levelised_cost_per_ton[0]
    at_cost = with_accounts(kiln, materials=(cost - 100) * 8760)
    assert financed(at_cost, **EVERYTHING).npv == approx(0, abs=1)


@pytest.mark.parametrize("factor", [1e-12, 1e-6, 1e6, 1e9])
def test_the_scale_of_money_changes_no_rate(kiln, factor):
    scaled = with_accounts(kiln)
    scaled.summary["breakdown"] = {name: factor * value for name, value in kiln.breakdown.items()}
    costs = {f"{asset}.capital_cost": 876_000 * factor for asset in ("plants.=kiln", "generators.wind")}
    for terms in ({}, EVERYTHING):
        plain, result = financed(kiln, {}, **terms), financed(scaled, costs, **terms)
        assert (result.irr, result.npv / factor) == approx((plain.irr, plain.npv))


def test_a_validations_years_come_in_turn(kiln, tmp_path):
    """Two replays of a day stand in for whole years, in which they earn 1,000 and 3,000."""
    day, folder = twin.replay(kiln, 2023, tmp_path / "day", end="2023-01-01"), RunFolder(tmp_path / "all", "validation")
    folder.finish({"years": {"2024": 3000, "2023": 1000}, "seconds": 0})
    for year, cash in ((2023, 1000), (2024, 3000)):
        with changed_summary(shutil.copytree(day.path, folder.path / str(year))) as summary:
            summary.update(year=year, end=f"{year}-12-31", breakdown={"materials": cash, "capital": -5})
    result = financed(folder.path, horizon_years=3, construction_years=1)
    assert result.cash_flows.operations.tolist() == [0, 0, 1000, 3000, 1000]
    assert result.statement.replayed_year[2:].tolist() == [2023, 2024, 2023]
    assert result.operating_cash_per_year == 2000


def beside(plan, existing, alone, tons=8760):
    stands = {"profit": sum(alone.values()), "breakdown": alone, "flows": {"delivered_tons": {"lime": tons}}}
    run = replace(plan, summary={**plan.summary, "existing": stands})
    vars(run)["case"] = replace(plan.case, existing=existing)
    return run


def test_the_finance_of_an_addition_is_the_difference_that_it_makes(kiln):
    """The kiln and its line stand. The turbine saves 4,380 MWh at 40, over its own 20 years."""
    existing = twin.Design({("hill", "=kiln"): 1}, {("gate", "hill"): 1})
    run = beside(kiln, existing, {"materials": 876_000, "electricity": -350_400, "capital": 0})
    result = twin.finance(run, overrides=["grid.line.capital_cost_per_km=90000"])
    assert result.cash_flows.net.tolist() == near([-876_000, *[175_200] * 20])
    assert result.basis.startswith("The addition alone") and result.products.empty
    with pytest.raises(twin.InputError, match="adds nothing"):
        twin.finance(beside(kiln, kiln.design, kiln.breakdown))


def test_a_line_that_stands_alone_is_not_bought_and_earns_nothing(kiln):
    run = replace(kiln)
    vars(run)["case"] = replace(kiln.case, existing=twin.Design({}, {("gate", "hill"): 1}))
    result = twin.finance(run, overrides=["grid.line.capital_cost_per_km=90000"])
    assert result.cash_flows.net.tolist() == near(twin.finance(kiln).cash_flows.net.tolist())


def test_an_additions_levelised_cost_is_of_the_tons_that_it_adds(kiln):
    """Say that the turbine doubles the lime, and changes no other account: 4,380 t then pay its annuity."""
    existing = twin.Design({("hill", "=kiln"): 1}, {("gate", "hill"): 1})
    alone = kiln.breakdown | {"materials": kiln.breakdown["materials"] - 438_000}
    products = twin.finance(beside(kiln, existing, alone, tons=4380), discount_rate=0).products
    assert products[["tons", "levelised_cost_per_ton"]].to_numpy().tolist() == [near([4380, 876_000 / 20 / 4380])]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (["finance.tax_rate=25"], "finance.tax_rate: 25 means 2500%.*0.25"),
        (["finance.tax=0.2"], "unknown key 'tax'.*tax_rate"),
        (["finance.depreciation=macrs"], "3, 5, 7, 10, 15, 20"),
        (["finance.construction_years=2", "finance.construction_shares=[30, 70]"], "sum to 100"),
        (["finance.construction_shares=[1]"], "for 0 construction_years"),
        (["finance={construction_years: 3, debt_grace_years: 0, debt_years: 2}"], "before operation begins"),
        (["chemicals.lime.price_per_ton=90"], "price_per_ton: the run's accounts rest on this key"),
    ],
)
def test_bad_terms_are_named(kiln, changes, said):
    with pytest.raises(twin.InputError, match=said):
        twin.finance(kiln, overrides=changes)


def test_the_commands_take_terms_and_the_workbook_shows_each_year(kiln, tmp_path):
    def command(*words):
        changes = [f"--set=finance.{name}={value}" for name, value in EVERYTHING.items()]
        return CliRunner().invoke(build_app(), [*map(str, words), *changes], catch_exceptions=False).stdout

    result = financed(kiln, {}, **EVERYTHING)
    assert f"{result.lowest_cover_ratio:.2f}" in command("finance", kiln.path).partition("Lowest cover ratio")[2]
    assert json.loads(command("finance", kiln.path, "--json"))["statement"][0]["cover_ratio"] is None
    command("export", kiln.path, "--out", tmp_path / "run.xlsx")
    header, *rows = sheets(tmp_path / "run.xlsx")["cash_flows"]
    assert header[1:8] == ["investment", "operations", "residual_value", "tax", "borrowed", "debt_service", "net"]
    assert [sum(row[1:7]) for row in rows] == approx(result.cash_flows.net.tolist())
    assert "cover_ratio" in sheets(tmp_path / "run.xlsx")["statement"][0]


def test_the_manuals_terms_and_commands_work(kiln, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/finance.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    case = shutil.copytree(kiln.path, tmp_path / "runs/plan") / "case/case.yaml"
    write_yaml(read_yaml(case).data | parse_yaml(blocks["yaml"], "the manual").data, case)
    assert "after 25% tax, with 60% borrowed" in twin.finance("runs/plan").basis
    for line in blocks["sh"].splitlines():
        assert CliRunner().invoke(build_app(), shlex.split(line)[1:], catch_exceptions=False).exit_code == 0, line
