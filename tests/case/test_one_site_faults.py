"""Mistakes in the keys of stores, tariffs and premiums: each is an InputError that names the place."""

import pytest

import twin
from tests.sites import BATTERY, FREE, ON, load, write_case
from twin.case.hourly.history import history

PEAK = {"per_kw_year": 50, "months": [6, 7], "system_load": "load.csv"}
DEAL = {"capacity_kw": 1000, "price_per_mwh": 30, "available": 5}
ENGINE = {**FREE, "capacity_kw": 1000, "fuel": {"chemical": "oil", "tons_per_mwh": 0.25}}
OIL, NO_GRID = {"molar_mass": 1, "price_per_ton": 200}, {"grid": {"import_limit_kw": 0, "export_limit_kw": 0}}
FILES = {
    "rebate.csv": "hour,fee\n,1\n7,-3\n",
    "nights.csv": "hour,fee\n0,1\n",
    "hours.csv": "hour,fee\n,1\n24,3\n",
    "misspelt.csv": "hour,dow,import_fee_per_mwh\n,,1\n7,1,3\n7,2,4\n",
    "many.yaml": "units: {site: {kiln: 3}}",
    "elsewhere.yaml": "units: {works: {kiln: 1}}",
}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    changes = {"batteries.battery": BATTERY, "tanks.bin": {**FREE, "chemical": "lime", "tons": 1}, "generators": {}}
    hourly = {"load.csv": {"load_mw": 50}, "works.csv": {"load_kw": 50}, "two.csv": {"a": 0, "b": 1}}
    folder = write_case(tmp_path_factory.mktemp("faults"), changes, hourly=hourly, files=FILES)
    for whole, name in (("load.csv", "no-july.csv"), ("works.csv", "works-no-july.csv")):
        rows = (folder / whole).read_text().splitlines()
        (folder / name).write_text("\n".join(row for row in rows if not row.startswith("2023-07")))
    return folder


def test_a_column_of_remarks_in_a_fee_table_is_passed_over(tmp_path):
    files = {"fees.csv": "hour,remark,fee\n,all day,1\n7,morning peak,3\n"}
    case = load(tmp_path, {"market.tariff.import_fee_per_mwh": "fees.csv"}, files=files)
    assert history(case, 2023).market["import_fee_per_mwh"][6:9].tolist() == [1, 3, 1]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"market.tariff.coincident_peak": PEAK | {"system_load": "no-july.csv"}}, r"no-july\.csv.*2023-07-01"),
        ({"market.tariff.coincident_peak": PEAK | {"system_load": "prices.csv"}}, r"prices\.csv.*load_mw"),
        ({"market.tariff.coincident_peak": PEAK | {"months": [6, 13]}}, "months.*12"),
        ({"market.tariff.coincident_peak": PEAK | {"months": [6, 6]}}, "months.*each once"),
        ({"market.tariff.coincident_peak": PEAK | {"per_kw_year": -1}}, "per_kw_year"),
        ({"market.tariff.monthly_peak_per_kw": -4}, "monthly_peak_per_kw"),
        ({"market.tariff.yearly_peak_per_kw": -4}, "yearly_peak_per_kw"),
        ({"market.tariff": {"import_fee_per_mwh": 2, "export_fee_per_mwh": -3}}, "importing and exporting at once"),
        ({"market.tariff.import_fee_per_mwh": "rebate.csv"}, "at 07:00.*importing and exporting at once"),
        ({"market.tariff.import_fee_per_mwh": "nights.csv"}, r"nights\.csv.*no value for January, Monday, hour 1"),
        ({"market.tariff.import_fee_per_mwh": "hours.csv"}, r"hours\.csv.*line 3.*0 to 23"),
        ({"market.tariff.import_fee_per_mwh": "misspelt.csv"}, r"misspelt\.csv, line 3.*override all of this row"),
        ({"market.tariff.import_fee_per_mwh": "8 USD"}, "import_fee_per_mwh.*8 USD"),
        ({"market.carbon_kg_per_mwh": -1}, "carbon_kg_per_mwh.*negative"),
        ({"market.prices": None}, "prices.*off-grid"),
        ({"grid.import_limit_kw": -1}, "import_limit_kw"),
        ({"grid": {"import_limit_kw": 0, "export_limit_kw": 0}}, "no power without `generators`"),
        ({"batteries.battery.round_trip_efficiency": 86}, "round_trip_efficiency.*1"),
        ({"batteries.kiln": BATTERY}, "has this name too"),
        ({"tanks.bin.chemical": "slime"}, "Did you mean 'lime'"),
        ({"plants.kiln.storage_tons": {"slime": 3}}, "Did you mean 'lime'"),
        ({f"{ON}.start_cost": {"of": 3}}, "Did you mean 'off'"),
        ({f"{ON}.start_cost": -3}, "start_cost"),
        ({f"{ON}.after": ["on"]}, "lets no unit get from 'off'"),
        ({"chemicals.lime.delivery": "hourly"}, "delivery.*steady"),
        ({"chemicals.lime.price_per_ton": -5}, "only an input may have a negative price"),
        ({"chemicals.lime.disposal_per_ton": -5}, "disposal_per_ton"),
        ({"chemicals.lime.clean": {"premium_per_ton": 5, "matching": "day"}}, "matching.*hour"),
        ({"chemicals.lime.clean": {"premium_per_ton": 5, "matching": "hour", "min_share": 70}}, "min_share"),
        ({"chemicals.stone.clean": {"premium_per_ton": 5, "matching": "hour"}}, "no plant makes 'stone'"),
        ({"demand.town.lime.tons_per_year": 5}, "either tons_per_month or tons_per_year"),
        ({"demand.town.lime.tons_per_month": [1, 2, 3]}, "tons_per_month.*12"),
        ({"demand.town.lime": 500}, r"demand\.town\.lime"),
        ({"demand.town.slime": {"tons_per_year": 5}}, "Did you mean 'lime'"),
        ({"existing": "many.yaml", "plants.kiln.available": 2}, r"many\.yaml.*exceed the 2 available"),
        ({"existing": "elsewhere.yaml"}, r"elsewhere\.yaml.*no site 'works'"),
        ({"contracts.deal": DEAL, **NO_GRID}, r"contracts\.deal: .*off-grid"),
        ({"contracts.deal": DEAL | {"available": None}}, r"contracts\.deal\.available: .*missing"),
        ({"contracts.deal": DEAL | {"capacity_factors": "two.csv"}}, r"two\.csv: .*one column"),
        ({"contracts.deal": DEAL | {"forecasts": "wind.csv"}}, "forecasts: there are no `capacity_factors`"),
        ({"contracts.kiln": DEAL}, "one of the plants has this name too"),
        ({"generators.engine": ENGINE}, r"engine\.fuel\.chemical: 'oil' is not under `chemicals`"),
        ({"generators.engine": ENGINE, "chemicals.oil": OIL}, "nobody sells or makes the fuel 'oil'"),
        ({"generators.engine": ENGINE | {"fuel": None}}, "exactly one of `capacity_factors` and `fuel`"),
        ({"loads.works": {"kw": "works-no-july.csv", "lost_per_mwh": 5}}, r"works-no-july\.csv.*2023-07"),
        ({"loads.works": {"kw": "load.csv", "lost_per_mwh": 5}}, r"load\.csv.*load_kw"),
        ({"loads.works": {"kw": -5, "lost_per_mwh": 5}}, r"loads\.works\.kw"),
        ({"loads.works": {"kw": 5}}, r"lost_per_mwh: .*missing"),
        ({"loads.works": {"kw": 5, "lost_per_mwh": 5, "site": "town"}}, r"works\.site: .*is a partner"),
        ({"market.tariff.peak_windows": [{"per_kw": 1, "months": []}]}, r"peak_windows.*months: this is empty"),
        ({"market.tariff.peak_windows": [{"per_kw": 1, "hours": "17-24"}]}, r"hours: cannot read '17-24'.*0 to 23"),
        ({"market.tariff.peak_windows": [{"per_kw": 1, "weekdays": "workdays"}]}, "weekdays: cannot read 'workdays'"),
        ({"chemicals.stone.spot_per_ton": 5}, "spot_per_ton: no plant makes 'stone'"),
        ({"chemicals.lime.spot_per_ton": [1, 2]}, "spot_per_ton.*12"),
        ({"tanks.bin.tons_per_hour": 0}, "tons_per_hour"),
        ({"chemicals.lime.clean": {"premium_per_ton": 5, "matching": "year", "on_all_tons": True}}, "min_share"),
        ({"planning.max_capital": -1}, "max_capital"),
    ],
)
def test_a_mistake_is_named(case, changes, named):
    with pytest.raises(twin.InputError, match=named):
        twin.check_case(case, changes)
