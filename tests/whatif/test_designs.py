"""Scenarios that change the design, the tariff or the connection, on the kiln of conftest.py. It earns 65 an hour."""

import pandas as pd
import pytest
import yaml

import twin

approx = lambda value: pytest.approx(value, abs=0.5)  # noqa: E731
OFF_GRID = {"grid.import_limit_kw": 0, "grid.export_limit_kw": 0}


def test_counts_tariffs_limits_and_premiums_earn_what_they_do_on_paper(kiln, one_day, tmp_path):
    """A turbine gives 20 an hour and costs 5. The kiln buys 0.5 MW, which spoils half of its tons."""
    time = pd.date_range("2023-01-01", periods=2 * 8760 + 24, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"time": time, "import_fee_per_mwh": 20}).to_csv(tmp_path / "fees.csv", index=False)
    per_hour = {
        "one more": ({"design": {"add": {"wind": "+1"}}}, 65 + 15),
        "one fewer there": ({"design": {"add": {"hill": {"wind": -1}}}}, 65 - 15),
        "no kiln": ({"design": {"units": {"=kiln": 0}}}, 15),
        "a raised limit": ({"design": {"units": {"wind": 3}}, "set": {"generators.wind.available": 3}}, 65 + 30),
        "a fee": ({"set": {"market.tariff.import_fee_per_mwh": 10}}, 65 - 5),
        "a file of fees": ({"set": {"market.tariff": {"import_fee_per_mwh": "fees.csv"}}}, 65 - 10),
        "a weak connection": ({"set": {"grid.import_limit_kw": 250}}, 75 - 10 - 15),
        "a premium": ({"set": {"chemicals.lime.clean": {"premium_per_ton": 10, "matching": "hour"}}}, 65 + 5),
    }
    file = {**one_day, "scenarios": {name: scenario for name, (scenario, _) in per_hour.items()}}
    file["sweeps"] = {"turbines": {"vary": "design.units.wind", "values": [0, 2], "target": 24 * 65}}
    (tmp_path / "scenarios.yaml").write_text(yaml.safe_dump(file))
    study = twin.whatif(kiln, tmp_path / "scenarios.yaml", tmp_path / "out", jobs=1)
    assert {name: study.scenarios[name] for name in per_hour} == approx({n: 24 * p for n, (_, p) in per_hour.items()})
    assert study.summary["sweeps"]["turbines"]["break_even"] == pytest.approx(1, abs=0.01)
    assert study.summary["details"]["one more"]["design"] == [
        {"site": "hill", "asset": "wind", "planned": 1, "count": 2}
    ]


@pytest.mark.parametrize(
    ("design", "said"),
    [
        ({"add": {"wind": 2}}, "3 units of 'wind' exceed the 2 available"),
        ({"add": {"wind": -2}}, "design.add.wind: the design has only 1"),
        ({"add": {"wnid": 1}}, "no asset 'wnid'.*wind"),
        ({"add": {"dale": {"wind": 1}}}, "no site 'dale'"),
        ({"add": {"wind": 1}, "units": {"hill": {"wind": 2}}}, "changed twice"),
        ({"units": {"wind": "+1"}}, "Put it under `add`"),
        ({"add": {"wind": 0.5}}, "whole number"),
        ({"wind": 1}, "unknown key 'wind'"),
    ],
)
def test_a_count_that_will_not_do_is_refused(kiln, one_day, design, said):
    with pytest.raises(twin.InputError, match=f"scenarios.a.*{said}"):
        twin.check_scenarios(kiln, {**one_day, "scenarios": {"a": {"design": design}}})


def test_what_stands_stays_and_several_sites_must_be_told_apart(kiln, one_day, tmp_path):
    def check(plan, design, **changes):
        twin.check_scenarios(plan, {**one_day, "scenarios": {"a": {"design": design, "set": changes}}})

    with pytest.raises(twin.InputError, match="1 of these stand already"):
        check(kiln, {"units": {"wind": 0}}, existing=kiln.path / "design.yaml")
    places = (kiln.path / "case/locations.csv").read_text() + "dale,site,50.02,10\n"
    (tmp_path / "places.csv").write_text(places)
    more = {
        "locations": tmp_path / "places.csv",
        "generators.wind.max_per_site": {"dale": 0},
        "plants.=kiln.available": 3,
    }
    with pytest.raises(twin.InputError, match="'dale' has units but no path"):
        check(kiln, {"add": {"dale": {"=kiln": 1}}}, **more)
    both = twin.Design({**kiln.design.units, ("dale", "=kiln"): 1}, {**kiln.design.circuits, ("dale", "gate"): 1})
    plan = twin.plan(kiln.case, tmp_path / "plan", design=both, overrides=more, jobs=1)
    check(plan, {"add": {"wind": 1}})
    with pytest.raises(twin.InputError, match="could be at hill, dale"):
        check(plan, {"add": {"=kiln": 1}})


def test_off_grid_there_is_no_price_to_edit_or_to_cross(kiln, one_day):
    with pytest.raises(twin.InputError, match="a: prices: the case is off-grid"):
        twin.check_scenarios(kiln, {**one_day, "scenarios": {"a": {"prices": {"scale": 2}}}}, overrides=OFF_GRID)
    names = twin.check_scenarios(kiln, {"risk": {"all": {}}}, overrides=OFF_GRID)
    assert names == ["all_weather-2023", "all_weather-2024"]


def test_a_case_with_a_battery_is_planned_again_on_the_scenarios_own_hours(kiln, one_day, tmp_path):
    """One hour costs 1,000. A 1 MWh battery makes 960 of it and costs 365. A turbine makes 480, and 15 an hour."""
    battery = {"power_kw": 1000, "energy_kwh": 1000, "capital_cost": 3650, "lifetime_years": 10, "available": 1}
    spike = {"dates": "01-01", "hours": 12, "price_per_mwh": 1000}
    places = tmp_path / "places.csv"  # without a line to choose, the search is quick
    places.write_text((kiln.path / "case/locations.csv").read_text().replace("50.01", "50"))
    scenario = {
        "set": {"batteries": {"pack": battery}, "locations": places},
        "prices": {"spikes": spike},
        "replan": True,
    }
    study = twin.whatif(kiln, {**one_day, "scenarios": {"a": scenario}}, tmp_path / "out", jobs=1)
    assert study.summary["replans"]["a"]["regret"] == pytest.approx(960 - 365 + 480 + 15 * 8760, abs=20)
    new = twin.load_plan(tmp_path / "out/a/replan")
    assert (new.summary["valued_on"], list(new.summary["years"]), new.design.total("pack")) == ("hours", ["2023"], 1)
