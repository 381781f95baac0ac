"""What-if and finance with contracts, loads, engines and spot sales, on the kiln of `tests.sites`.

It makes 2 t/h, or 17,520 t a year, from 2 MW. Power costs 10 unless a test says otherwise.
"""

import numpy as np
import pandas as pd
import pytest

import twin
from tests.operations.small import YEAR, small_case, write_plan
from tests.sites import FREE, OFF_GRID, ONE_KILN, day, units, write_case
from twin.analysis.validation import _benchmarks
from twin.analysis.whatif.inputs import Builder
from twin.analysis.whatif.reader import read_scenarios

PPA = {"capacity_kw": 1000, "price_per_mwh": 30, "available": 4}
WORKS = {"loads.works": {"kw": 1000, "lost_per_mwh": 500}}
ONE_DAY = {"year": YEAR, "end": "01-01"}
WITH_WEATHER = {
    "contracts.ppa": PPA | {"capacity_factors": "wind.csv", "forecasts": "ahead.csv"},
    "generators.wind.forecasts": "ahead.csv",
    "market.day_ahead_prices": "prices.csv",
    "loads.works": {"kw": "works.csv", "lost_per_mwh": 500},
}


def planned(folder, changes, design=ONE_KILN, valued_on="days", **series):
    case = write_case(folder / "case", {"planning.days_per_month": 1} | changes, **series)
    return twin.plan(case, folder / "plan", design=design, valued_on=valued_on, jobs=1)


def costs(result):
    return result.products["levelised_cost_per_ton"].tolist()


@pytest.fixture(scope="module")
def two_years(tmp_path_factory):
    """The wind blows at 0.5 and then 0.25, and was forecast at four fifths of that. The works takes 1 MW, then 2."""

    def by_year(first, second):
        return lambda time: np.where(time.year == YEAR, first, second)

    hourly = {"ahead.csv": {"site": by_year(0.4, 0.2)}, "works.csv": {"load_kw": by_year(1000, 2000)}}
    series = {"wind": by_year(0.5, 0.25), "years": (YEAR, YEAR + 1), "hourly": hourly}
    return planned(tmp_path_factory.mktemp("years"), WITH_WEATHER, units(kiln=1, ppa=2), **series)


def trials(plan, **study):
    found = read_scenarios(ONE_DAY | study, plan.case)
    return [Builder(plan, found.folder).inputs(member).trial for member in found.members]


def test_a_contracts_price_and_number_vary_and_the_market_moves_alone(two_years, tmp_path):
    """The day's 72 MWh cost 720. Two contracts give 24 MWh, which are bought at 30 and sold at 10."""
    scenarios = {
        "base": {},
        "cheaper": {"set": {"contracts.ppa.price_per_mwh": 20}},
        "more": {"design": {"add": {"ppa": 1}}},
        "dearer-market": {"prices": {"scale": 2}},
        "calm": {"weather": {"scale": {"ppa": 0.5}}, "forecast": "day-ahead"},
    }
    details = twin.whatif(two_years, ONE_DAY | {"scenarios": scenarios}, tmp_path, jobs=1).summary["details"]
    bills = [details[name]["breakdown"]["electricity"] for name in scenarios]
    assert bills == pytest.approx([-720 - 480, -720 - 240, -720 - 720, -1440 - 240, -720 - 240])
    twin.export(tmp_path, tmp_path / "csv")
    runs = pd.read_csv(tmp_path / "csv" / "runs.csv", index_col="run")
    assert runs.loc["more", ["contracts_settled", "contracted_mwh", "shed_mwh"]].tolist() == pytest.approx(
        [-720, 36, 0]
    )


def test_weather_scales_its_forecasts_and_leaves_loads_alone(two_years):
    (trial,) = trials(two_years, scenarios={"calm": {"weather": {"scale": 0.5}}})
    assert [trial.history.capacity_factors[name, "site"][0] for name in ("wind", "ppa", "works")] == [0.25, 0.25, 1000]
    assert [trial.history.forecasts[name, "site"][0] for name in ("wind", "ppa")] == [0.2, 0.2]
    with pytest.raises(twin.InputError, match="no weather for 'works'"):
        trials(two_years, scenarios={"busy": {"weather": {"scale": {"works": 2}}}})


def test_a_resampled_year_keeps_each_forecast_and_load_with_its_weather(two_years):
    (trial,) = trials(two_years, forecast="day-ahead", risk={"mixed": {"method": "resample", "samples": 1}})
    wind, load = (trial.history.capacity_factors[name, "site"] for name in ("ppa", "works"))
    assert set(wind) == {0.5, 0.25}
    assert trial.history.forecasts["ppa", "site"] == pytest.approx(0.8 * wind)
    assert load == pytest.approx(500 / wind)


def test_a_scenario_may_set_a_loads_table_a_peak_window_and_a_new_contract(tmp_path):
    """The site buys 72 MWh at 10. A new contract at half output sells 12 MWh for 20 less than they cost."""
    plan = planned(tmp_path, WORKS, wind=0.5, hourly={"more.csv": {"load_kw": 3000}})
    (tmp_path / "case" / "study.yaml").write_text(f"""
        year: {YEAR}
        end: 01-01
        scenarios:
          table: {{set: {{loads.works.kw: more.csv}}}}
          window: {{set: {{market.tariff.peak_windows: [{{per_kw: 0.031, hours: 17-20}}]}}}}
          contract:
            set: {{contracts.ppa: {{capacity_kw: 1000, price_per_mwh: 30, available: 1, capacity_factors: wind.csv}}}}
            design: {{units: {{ppa: 1}}}}
    """)
    summary = twin.whatif(plan, tmp_path / "case" / "study.yaml", tmp_path / "out", jobs=1).summary
    assert not summary["failed"]
    bills = [details["breakdown"]["electricity"] for details in summary["details"].values()]
    assert bills == pytest.approx([-1200, -720 - 3, -720 - 240])


def test_in_a_network_a_contract_is_counted_at_the_coupling_point(tmp_path):
    case = small_case({"contracts": {"ppa": PPA}})
    design = twin.Design({("a", "kiln"): 1, ("pcc", "ppa"): 1}, {("a", "pcc"): 1})
    plan = twin.load_plan(write_plan(tmp_path, case, design))
    changes = {"a": {"design": {"add": {"ppa": 1, "wind": 1}}}, "b": {"design": {"units": {"pcc": {"ppa": 3}}}}}
    first, second = (trial.design.units for trial in trials(plan, scenarios=changes))
    assert (first["pcc", "ppa"], first["a", "wind"], second["pcc", "ppa"]) == (2, 1, 3)
    with pytest.raises(twin.InputError, match="a contract is counted at 'pcc'"):
        trials(plan, scenarios={"a": {"design": {"add": {"a": {"ppa": 1}}}}})


def test_replanning_signs_a_contract_that_pays_and_keeps_to_a_new_limit_on_capital(tmp_path):
    """At a market price of 40, each of four contracts gains 10 an hour. The works alone then pays 40 an hour."""
    changes = WORKS | {"contracts.ppa": PPA, "plants.kiln.available": 1, "plants.kiln.capital_cost": 1000}
    plan = planned(tmp_path, changes | {"generators": {}})
    scenarios = {"dear": {"prices": {"scale": 4}}, "poor": {"set": {"planning.max_capital": 10}}}
    scenarios = {name: scenario | {"replan": True} for name, scenario in scenarios.items()}
    summary = twin.whatif(plan, ONE_DAY | {"scenarios": scenarios}, tmp_path / "out", jobs=1).summary
    assert not summary["failed"]
    assert summary["replans"]["dear"]["regret"] == pytest.approx(40 * 8760)
    assert twin.finance(tmp_path / "out" / "dear" / "replan").other_loads_cost_per_year == pytest.approx(40 * 8760)
    assert twin.load_plan(tmp_path / "out" / "poor" / "replan").design == twin.Design()


def test_the_works_own_bill_is_no_cost_of_a_ton(tmp_path):
    """A ton takes a MWh at 10 and a fee of 5. Each MW also pays 12 peaks of 730, which is 1 a MWh."""
    tariff = {"import_fee_per_mwh": 5, "peak_windows": [{"per_kw": 0.73, "hours": "0-23"}]}
    plan = planned(tmp_path, WORKS | {"market.tariff": tariff})
    result = twin.finance(plan)
    assert result.other_loads_cost_per_year == pytest.approx(16 * 8760)
    assert result.operating_cash_per_year == pytest.approx(plan.profit + 16 * 8760)
    assert costs(result) == pytest.approx([16])
    assert "without what the site's other loads would cost anyway" in result.basis


def test_load_that_the_plant_displaces_is_a_cost_of_a_ton(tmp_path):
    """The connection has room for the kiln alone, which outbids the works. The works loses 50 and saves 10."""
    changes = {"loads.works": {"kw": 1000, "lost_per_mwh": 50}, "grid.import_limit_kw": 2000}
    assert costs(twin.finance(planned(tmp_path, changes))) == pytest.approx([10 + 40 / 2])


def test_a_load_alone_would_be_shed_at_a_high_price_and_in_an_outage(tmp_path):
    """It is shed for 500 in the hour at 900 and in three without the grid, and pays 10 in the other twenty."""
    plan = planned(tmp_path, WORKS, prices=day(900, 10))
    (tmp_path / "outages.csv").write_text(f"kind,name,start,hours\ngrid,,{YEAR}-01-01 02:00,3\n")
    run = twin.replay(plan, YEAR, tmp_path / "day", end=f"{YEAR}-01-01", outages=tmp_path / "outages.csv")
    assert run.summary["loads_alone_cost"] == pytest.approx(4 * 500 + 20 * 10)


def test_loads_alone_would_shave_a_peak_that_costs_more_than_it_serves(tmp_path):
    """A pump's one hour a day saves 40 a MWh, or at most 1,240 a month, against a charge of 2,000. It is all shed."""
    pump = {"loads.pump": {"kw": "pump.csv", "lost_per_mwh": 50}, "market.tariff.monthly_peak_per_kw": 2}
    plan = planned(tmp_path, WORKS | pump, twin.Design(), hourly={"pump.csv": {"load_kw": day(1000, 0)}})
    assert [plan.summary["loads_alone_cost"], -plan.profit] == pytest.approx([10 * 8760 + 12 * 2000 + 50 * 365] * 2)


def test_off_grid_the_fuel_for_the_loads_is_a_cost_and_the_basis_says_so(tmp_path):
    """An engine gives 3 MW for 20 a MWh in fuel, for 2 t/h."""
    engine = FREE | {"capacity_kw": 3000, "fuel": {"chemical": "oil", "tons_per_mwh": 0.2}}
    oil = {"chemicals.oil": {"molar_mass": 1, "price_per_ton": 100}, "suppliers.town": ["stone", "oil"]}
    plan = planned(tmp_path, OFF_GRID | WORKS | oil | {"generators.engine": engine}, units(kiln=1, engine=1))
    result = twin.finance(plan)
    assert costs(result) == pytest.approx([30])
    assert "with the cost of supplying the site's other loads" in result.basis


SPOT = {"demand.town.lime": {"tons_per_year": 8760}, "chemicals.lime.spot_per_ton": [71] + [40] * 11}
SPOT |= {"plants.kiln.storage_tons": 0}
SPOT_MEAN = 40 + 31 * 31 / 365


def test_tons_sold_at_the_gate_are_tons_of_product(tmp_path):
    """Half of the lime is delivered at 100. Every ton costs 10, whatever it fetches."""
    product = twin.finance(planned(tmp_path, SPOT)).products.iloc[0]
    assert product.iloc[1:].tolist() == pytest.approx([17_520, (100 + SPOT_MEAN) / 2, 10, 10, 10])


def test_an_addition_that_sells_at_the_gate_has_the_spot_price_and_bears_no_load(tmp_path):
    files = {"existing.yaml": "units: {site: {kiln: 1}}"}
    result = twin.finance(planned(tmp_path, SPOT | WORKS | {"existing": "existing.yaml"}, units(kiln=2), files=files))
    assert result.products.iloc[0, 1:4].tolist() == pytest.approx([17_520, SPOT_MEAN, 10])


def test_inflation_raises_the_market_and_not_a_contracts_price(tmp_path):
    """Contracts cover all the power, so it costs 30 a MWh in every year's money."""
    plan = planned(tmp_path, {"contracts.ppa": PPA}, units(kiln=1, ppa=2))
    assert costs(twin.finance(plan)) == pytest.approx([30])
    result = twin.finance(plan, overrides={"finance.inflation": 0.05})
    assert result.statement["electricity"].tolist() == pytest.approx([0, *[-30 * 17_520] * 10])
    assert "contracts at their fixed prices" in result.basis


def test_a_validation_may_give_a_flat_load_a_table(tmp_path):
    """The hindsight of the history as planned then takes that table: 3 MW and the kiln's 2, all at 10."""
    plan = planned(tmp_path, WORKS, hourly={"more.csv": {"load_kw": 3000}})
    plan = twin.load_plan(plan.path, {"loads.works.kw": tmp_path / "case" / "more.csv"})
    assert _benchmarks(plan, {}, [YEAR])["as planned", YEAR]() == pytest.approx((200 - 50) * 8760)
