"""Real downloads and the paper's case."""

import csv
import shlex
from pathlib import Path

import pandas as pd
import pvlib
import pytest
from typer.testing import CliRunner

import twin
from tests.case.weather_layouts import minutes_after_noon
from twin.case.days_file import read_days
from twin.case.design_file import read_design
from twin.cli.main import build_app

pytestmark = pytest.mark.reference


def imported(reference, row, out):
    """The values that a row of expectations gives, by their time in UTC, once their span and clock are right."""
    arguments = [row["kind"], str(reference / "formats" / row["file"]), "--out", str(out), *shlex.split(row["options"])]
    said = CliRunner().invoke(build_app(), ["import", *arguments], catch_exceptions=False).stdout
    assert "solar noon" not in said, row["file"]
    table = pd.read_csv(out)
    values = table.iloc[:, 1].set_axis(pd.to_datetime(table["time"], utc=True).dt.strftime("%Y-%m-%dT%H:%M"))
    assert (len(values), values.index[0]) == (int(row["hours"]), row["first_utc"]), row["file"]
    return values


def test_each_download_reads_as_expected(reference, tmp_path):
    rows = list(csv.DictReader((reference / "formats" / "expected.csv").read_text().splitlines()))
    assert rows
    for number, row in enumerate(rows):
        values, file = imported(reference, row, tmp_path / f"{number}.csv"), row["file"]
        assert (values.mean(), values.max()) == pytest.approx((float(row["mean"]), float(row["max"])), rel=1e-3), file
        assert row["max_at_utc"] in ("", values.idxmax()), file


@pytest.mark.parametrize("listed", ["expected-weather.csv", "expected-more.csv"])
def test_each_file_gives_the_expected_mean(listed, reference, tmp_path, monkeypatch):
    monkeypatch.chdir(reference / "formats")
    rows = list(csv.DictReader(Path(listed).read_text().splitlines()))
    assert rows
    for number, row in enumerate(rows):
        values = imported(reference, row, tmp_path / f"{number}.csv")
        assert values.mean() == pytest.approx(float(row["mean"]), rel=float(row["tolerance"])), row
        if row["kind"] == "solar" and row["file"].startswith("nsrdb"):
            longitude = pvlib.iotools.read_nsrdb_psm4(row["file"])[1]["longitude"]
            assert abs(minutes_after_noon(values.set_axis(pd.to_datetime(values.index, utc=True)), longitude)) < 15


def test_the_light_in_a_pvgis_file_gives_about_its_own_power(reference):
    path = reference / "formats" / "pvgis-2023.csv"
    theirs, ours = (
        twin.import_generation(path, site="a").values,
        twin.import_solar(path, site="a", dc_ac_ratio=1).values,
    )
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.05)
    assert ours.corr(theirs) > 0.98


def test_the_example_folder_gives_the_reference_case(reference, tmp_path):
    case = twin.load_case(reference / "cases" / "west-texas")
    prices = case.prices.tz_convert("America/Chicago")[:"2013"]
    rows = (f"{t.month}/{t.day}/{t.year} {t.hour}:00,{price},LZ_WEST\n" for t, price in prices.items())
    (tmp_path / "price1.csv").write_text("Date,Price,Zone\n" + "".join(rows))
    made = twin.import_edchem(
        reference / "formats" / "edchem-example", tmp_path / "case", prices=tmp_path / "price1.csv"
    )
    assert (made.case.spec, made.case.locations) == (case.spec, case.locations)
    assert made.case.demand == pytest.approx(case.demand, abs=1e-4)
    pd.testing.assert_series_equal(made.case.prices, prices.tz_convert("UTC"))
    for name, table in case.capacity_factors.items():
        pd.testing.assert_frame_equal(made.case.capacity_factors[name], table, atol=6e-5)


@pytest.mark.parametrize("name", ["west-texas", "west-texas-50"])
def test_the_reference_cases_warn_only_of_29_february(reference, name):
    notices = twin.check_case(reference / "cases" / name).summary["notices"]
    assert len(notices) == 2 and all("29 February" in text for text in notices)


def test_the_reference_designs_and_days(reference):
    folder = reference / "cases" / "west-texas"
    case = twin.load_case(folder)
    assert [read_design(path, case).total("wind") for path in (folder / "designs").iterdir()] == [150] * 3
    assert read_days(folder / "study-days.csv", case).weight.sum() == pytest.approx(8760)
