"""What-if and study on one site with the keys that a network case lacks."""

import pytest

import twin
from tests.operations.small import YEAR
from tests.sites import ONE_KILN, units, write_case

ONE_DAY = {"planning.days_per_month": 1}


def test_a_tariff_holds_with_prices_of_a_year_that_has_no_weather(tmp_path):
    """A day of 2 MW at 30, plus a fee of 5."""
    case = write_case(tmp_path / "case", ONE_DAY | {"market.tariff.import_fee_per_mwh": 5})
    forward = write_case(tmp_path / "forward", prices=30, years=(2030,)) / "prices.csv"
    plan = twin.plan(case, tmp_path / "plan", design=ONE_KILN, jobs=1)
    scenarios = {"year": YEAR, "end": "01-01", "scenarios": {"later": {"prices": {"file": str(forward)}}}}
    summary = twin.whatif(plan, scenarios, tmp_path / "whatif", jobs=1).summary
    assert summary["details"]["later"]["breakdown"]["electricity"] == pytest.approx(-48 * 35)


def test_the_plan_of_a_study_has_the_finance_of_its_addition(tmp_path):
    """Beside the kiln that stands, a turbine at half output saves 4,380 MWh at 10."""
    limits = {"plants.kiln.available": 1, "generators.wind.available": 1, "generators.wind.capital_cost": 1000}
    files = {"existing.yaml": "units: {site: {kiln: 1}}"}
    case = write_case(tmp_path / "case", ONE_DAY | limits | {"existing": "existing.yaml"}, wind=0.5, files=files)
    plan = twin.load_plan(twin.study(case, tmp_path / "study", jobs=1).path / "plan")
    assert plan.design == units(kiln=1, wind=1)
    assert twin.finance(plan).operating_cash_per_year == pytest.approx(43_800)
    assert twin.load_plan(tmp_path / "study" / "0-day").summary["existing"] == plan.summary["existing"]
