"""A synthetic folder in the layout of EDCheM.jl's examples."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from tests.case.small import edit
from twin.cli.main import build_app

PARTNERS = "".join(f"j{n},35.{n},-90.3\n" for n in (1, 2, 4, 7))
LINE = {"tl": 30, "OCC": 2, "FOC": 0, "Res": 5e-6, "Ind": 1e-6}
FILES = {
    "Location1.csv": "Location,Latitude,Longitude\nr1,35.0, -90.0\nru,35.1, -90.1\n" + PARTNERS,
    "Demand2.csv": "Chemical,Consumer,Month,Demand\nH2,j1,1,2.5\n",
    "plant.csv": "Data,Chemical,,Number,Unit\nBase,H2,,,\n"
    + "".join(f"Chemical Cost,{name},,2,$/kg\nTransportation,{name},,1,\n" for name in ("H2", "O2", "Water", "NaCl"))
    + "alpha,H2,SC,2,\nalpha,O2,SC,1,\nalpha,Water,SC,-2,\nalpha,H2,Shut,0,\nOCC,,,5000,$\nFOC,,,50,$\ntl,,,20,years\n"
    + "C_max,H2,SC,2,\nC_min,H2,SC,1,\nF,H2,,7,\ntheta,SC,Shut,3,\ntheta,Shut,SC,4,\nf_lin,,SC,900,\n",
    "powergen.csv": "Data,Component,Value,Units\n"
    + "".join(f"OCC,{name},900,$\nFOC,{name},30,$\ntl,{name},25,years\n" for name in ("Solar panel", "Wind Turbine")),
    "transmission.csv": "Data,Component,Value,Units\n"
    + "".join(f"{key},10 KV,{value},\n" for key, value in LINE.items())
    + "S_base,10 KV,1000,\nV_base,10 KV,10,\nFl_max,10 KV,2000,\n",
    "solar100output/r1_2012.csv": ",Time,Power\n" + "".join(f"{n},{n + 0.5},-0.01\n" for n in range(8760)),
    "wind100output/r1_2012.csv": ",Time,Power\n" + "".join(f"{n},{n + 0.5},{n / 100}\n" for n in range(8760)),
}


@pytest.fixture(params=["America/Chicago"])
def example(request, tmp_path):
    folder = tmp_path / "example"
    time = pd.date_range("2012-01-01", periods=8784, freq="h", tz=request.param)
    rows = (f"{t.month}/{t.day}/{t.year} {t.hour}:00,{n},LZ_WEST\n" for n, t in enumerate(time))
    for name, text in {**FILES, "price1.csv": "Date,Price,Zone\n" + "".join(rows)}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("example", ["America/Chicago", "Etc/GMT+6"], indirect=True)
def test_units_defaults_and_times(example, tmp_path):
    result = twin.import_edchem(
        example, tmp_path / "case", prices=example / "price1.csv", overrides=["interest_rate=0.1"]
    )
    spec, weather = result.case.spec, result.case.capacity_factors
    assert (spec.chemicals["H2"].price_per_ton, spec.chemicals["H2"].transport_per_ton_km) == (1814, 0.621)
    assert (spec.grid.line.resistance_ohm_per_km, spec.grid.line.capital_cost_per_km) == (0.5, 2000)
    assert [mode.min_stay_hours for mode in spec.plants["chlor-alkali"].modes.values()] == [4, 3]
    assert (spec.generators["wind"].capital_cost, spec.generators["solar"].capital_cost) == (300, 900)
    assert (result.defaults["interest_rate"], result.defaults["chemicals.O2.molar_mass"]) == (0.1, 32)
    assert spec.planning.years == (2012,)
    assert result.case.prices.tolist() == list(range(8784))
    assert weather["wind"].loc["2012-03-01 06:00Z", "r1"] == pytest.approx(59 * 24 / 100 / 100)
    assert not weather["solar"].any(axis=None)


@pytest.mark.parametrize(
    ("old", "new", "overrides", "problem"),
    [
        ("C_max,H2,SC,2,\n", "", [], "no number for 'C_max H2 SC'"),
        ("NaCl", "Salt", [], "chemicals.Salt.molar_mass"),
        ("H2", "H2", ["intrest_rate=0"], "Did you mean 'interest_rate'"),
        ("H2", "H2", ["suppliers={}"], "nobody supplies the input 'Water'"),
    ],
)
def test_a_failed_import_writes_nothing(old, new, overrides, problem, example, tmp_path):
    edit(example / "plant.csv", old, new)
    with pytest.raises(twin.InputError, match=problem):
        twin.import_edchem(example, tmp_path / "case", prices=example / "price1.csv", overrides=overrides)
    assert list(tmp_path.iterdir()) == [example]


def test_the_command_lists_its_defaults(example, tmp_path):
    options = ["--prices", str(example / "price1.csv"), "--out", str(tmp_path / "case"), "--set", "interest_rate=0.05"]
    said = CliRunner().invoke(build_app(), ["import", "edchem", str(example), *options], catch_exceptions=False).stdout
    for fact in ("interest_rate=0.05", "shortfall_penalty=2", "generators.wind.capital_cost=300", "America/Chicago"):
        assert fact in said


def test_a_folder_with_files_is_not_written_to(example):
    with pytest.raises(twin.InputError, match="new or empty folder"):
        twin.import_edchem(example, example, prices=example / "price1.csv")
