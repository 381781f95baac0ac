"""What the commands print about stores, tariffs, premiums and additions."""

from dataclasses import replace

import pytest
from typer.testing import CliRunner

import twin
from tests.operations.small import YEAR, small_case, write_plan
from tests.sites import FREE, day, units, write_case
from twin.analysis.verdict import on_shed_load
from twin.case.design import Design
from twin.cli.accounts import say_opening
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

    run = twin.replay(plan, YEAR, tmp_path / "day", end=f"{YEAR}-01-01")
    state, forecast = run.write_dispatch_inputs(f"{YEAR}-01-01")
    said = printed("dispatch", plan, "--state", state, "--forecast", forecast, "--out", tmp_path / "today")
    assert "t/h a/kiln (5 units) 00:00" in said and "a/cell MWh" in said
    assert not any(word in said for word in ("a/kiln/1", "USD/MWh", "Import"))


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


REAL_SITE = {
    "year": "cyclic",
    "planning": {"days_per_month": 1, "max_capital": 5000},
    "demand.town.lime": {"tons_per_year": 8760},
    "suppliers.town": ["stone", "oil"],
    "chemicals.lime": {"molar_mass": 1, "price_per_ton": 100, "delivery": "daily", "spot_per_ton": [60] + [50] * 11},
    "chemicals.oil": {"molar_mass": 1, "price_per_ton": 100},
    "plants.kiln.storage_tons": 0,
    "generators.wind.forecasts": "wind.csv",
    "generators.engine": FREE | {"capacity_kw": 500, "fuel": {"chemical": "oil", "tons_per_mwh": 2}},
    "contracts.=ppa": {"capacity_kw": 1000, "price_per_mwh": 30, "available": 4},
    "loads.works": {"kw": "works.csv", "lost_per_mwh": 500},
    "tanks.silo": FREE | {"chemical": "lime", "tons": 5, "kwh_per_ton": 20, "tons_per_hour": 1},
    "market.tariff.peak_windows": [{"per_kw": 0.001, "months": "11-2", "weekdays": "weekend", "hours": "17-20"}],
}
"""At a price of 900 in each day's first hour, the kiln stops, the works is shed and the engine burns 1 t of oil."""


@pytest.fixture(scope="module")
def real_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    write_case(folder / "case", REAL_SITE, day(900, 10), 0.5, hourly={"works.csv": {"load_kw": 1500}})
    design = units(kiln=1, engine=1, **{"=ppa": 1})
    return twin.plan(folder / "case", folder / "plan", design=design, valued_on="days", jobs=1)


def test_check_lists_all_that_a_real_site_has(real_site):
    said = printed("check", real_site.path / "case")
    for words in (
        "Engines engine (500 kW, 2 t of oil a MWh)",
        "Contracts =ppa (up to 4 of 1,000 kW baseload, at 30 USD/MWh)",
        "Loads works (by the hour, shed at 500 USD/MWh)",
        "silo (5 t of lime, 20 kWh/t to fill, at most 1 t/h)",
        "t of lime (daily) Spot prices 50 to 60 USD/t of lime",
        "monthly peak 0.001 USD/kW (months 1 to 2, 11 to 12; Sat, Sun; hours 17 to 20)",
        "Forecasts wind (2023) Capital limit 5,000 USD",
        "50.0% 1,500.0 kW",
    ):
        assert words in said


def test_a_replay_and_a_dispatch_say_what_is_sold_contracted_burnt_and_shed(real_site, tmp_path):
    """The kiln makes 46 t, of which 24 are due. The contract gains 870 in one hour, and loses 20 in each other."""
    flows = (
        "Sold at the gate: 22 t of lime. Contracted output: 24 MWh of =ppa. Burnt as fuel: 1 t of oil. "
        "Load shed: 1.5 MWh of works."
    )
    said = printed("replay", real_site.path, *DAY, "--out", tmp_path / "day")
    assert flows in said and "of which spot sales 1,320 USD" in said and "of which contracts 410 USD" in said
    state, forecast = twin.load_replay(tmp_path / "day").write_dispatch_inputs(f"{YEAR}-01-01")
    said = printed("dispatch", real_site.path, "--state", state, "--forecast", forecast, "--out", tmp_path / "today")
    assert flows in said and "1.00 t of oil" in said and "contracts, which earn 410 USD" in said
    assert "Shed MW Contracted MW 00:00 -0.50 0.00 1.50 1.00" in said and "site/engine MW 00:00 0.50" in said
    break_even = said.partition("pays up to this market price. Hour site/kiln 00:00 ")[2].split()[0]
    assert float(break_even) == pytest.approx(60, abs=0.05)  # A further ton is sold at the gate for 60.
    assert "deliveries are missed: 01:00 site/kiln started: the price was at or below its break-even (10" in said
    twin.export(tmp_path / "day", tmp_path / "csv")
    assert {"contracts", "engines", "loads"} <= {path.stem for path in (tmp_path / "csv").iterdir()}
    assert "'=ppa" in (tmp_path / "csv" / "contracts.csv").read_text()


def test_a_comparison_and_a_verdict_have_the_load_that_is_shed(real_site):
    assert "Load shed, MWh 547.50 547.50" in printed("compare", real_site.path, real_site.path)
    said = "The site shed 547.5 MWh a year of works, at a cost of 273,750 USD."
    assert list(on_shed_load(real_site.case, [real_site.summary])) == [said]


def test_what_a_tank_opens_with_is_part_of_its_stock(capsys):
    say_opening({"opening": {"stocks": {"a": {"H2": 3}}, "batteries": {"a": {"cell": 1}}, "tanks": {"a": {"tank": 2}}}})
    assert "opens with 3 t of H2, 1 MWh in cell." in capsys.readouterr().out
