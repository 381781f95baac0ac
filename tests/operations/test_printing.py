"""What the commands print about stores, tariffs, premiums and additions."""

from dataclasses import replace

import pytest
from typer.testing import CliRunner

import twin
from tests.operations.small import YEAR, small_case, write_plan
from twin.case.design import Design
from twin.cli.commands.plan import print_plan
from twin.cli.main import build_app

BATTERY = {"power_kw": 1000, "energy_kwh": 2000, "capital_cost": 0, "lifetime_years": 10}
STORES = {"batteries": {"cell": BATTERY}}
OFF_GRID = {"grid.import_limit_kw": 0, "grid.export_limit_kw": 0}
DESIGN = Design({("a", "kiln"): 5, ("a", "wind"): 4, ("a", "cell"): 1}, {("a", "pcc"): 1})
DAY = ["--year", YEAR, "--end", f"{YEAR}-01-01"]


def printed(*words):
    result = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
    return " ".join(result.stdout.split())


def test_off_grid_there_is_no_price_and_like_units_share_a_column(tmp_path):
    """Four turbines at full output run kilns for 4 t/h."""
    plan = write_plan(tmp_path / "plan", small_case(STORES | OFF_GRID, wind=[1] * 8760), DESIGN)
    said = printed("check", plan / "case")
    assert "Batteries cell (1,000 kW, 2,000 kWh)" in said and "Grid off-grid" in said
    assert not any(word in said for word in ("Prices", "Tanks", "Tariff", "Negative"))

    day = twin.replay(plan, YEAR, tmp_path / "day", end=f"{YEAR}-01-01")
    state, forecast = day.write_dispatch_inputs(f"{YEAR}-01-01")
    said = printed("dispatch", plan, "--state", state, "--forecast", forecast, "--out", tmp_path / "today")
    assert "t/h a/kiln (5 units) 00:00" in said and "a/cell MWh" in said
    assert not any(word in said for word in ("a/kiln/1", "USD", "Import"))


def test_a_replay_shows_its_bill_and_its_carbon(tmp_path):
    """A kiln draws 48 MWh for 48 t, at a price of 10, a fee of 5 and 500 kg each."""
    case = small_case({"market.tariff": {"import_fee_per_mwh": 5}, "market.carbon_kg_per_mwh": 500})
    plan = write_plan(tmp_path / "plan", case)
    assert "Tariff import fee 5 USD/MWh Prices" in printed("check", plan / "case")
    said = printed("replay", plan, *DAY, "--out", tmp_path / "day")
    assert "Electricity -720 USD of which energy -480 USD of which fees -240 USD Fixed" in said
    assert "carries 24 t of CO2: 0.50 kg for each kg of lime" in said


@pytest.mark.parametrize(
    ("valued_on", "bound"), [("hours", "gap to the bound is 10.00%"), ("replays", "In these years")]
)
def test_a_plan_shows_what_stands_and_what_its_addition_earns(tmp_path, capsys, valued_on, bound):
    summary = {"name": "Kiln", "currency": "USD", "synthetic": False, "method": "matheuristic", "notes": []}
    summary |= {"profit": 9000, "breakdown": {"materials": 9000}, "upper_bound": 1e4, "gap": 0.1}
    summary |= {"valued_on": valued_on, "relaxed_profit": 9500, "days_estimate": 7000, "existing": {"profit": 2000}}
    plan = twin.load_plan(write_plan(tmp_path, small_case(STORES), DESIGN, **summary))
    vars(plan)["case"] = replace(plan.case, existing=Design({("a", "kiln"): 2}, {("pcc", "a"): 1}))
    print_plan(plan)
    said = " ".join(capsys.readouterr().out.split())
    for words in ("a 2 + 3 0 + 4 0 + 1", "a pcc 1 + 0", "representative days 7,000 USD", "7,000 USD higher", bound):
        assert words in said
    assert "on these days" not in said
