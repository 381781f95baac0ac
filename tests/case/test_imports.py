"""What an import asks for, fills, says and writes."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from tests.case import layouts
from twin.cli.main import build_app

UTC_PRICES = "time (UTC),price\n"


def hours(start, count, value=None):
    time = pd.date_range(start, periods=count, freq="h", tz="UTC")
    return pd.Series(range(count) if value is None else value, time, float)


@pytest.fixture
def save(tmp_path):
    def save(writer, series, name="download", zone="America/Chicago"):
        (tmp_path / name).write_bytes(writer(series, zone))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("text", "options", "problem"),
    [
        ("time,price\n2024-01-01 00:00,1\n", {}, "Give --timezone"),
        (UTC_PRICES + "01/02/2024 00:00,1\n", {}, "--dates day-first or --dates month-first"),
        ("date,hour,price\n2024-01-01,1,1\n2024-01-01,2,1\n", {"timezone": "UTC"}, "--times start or --times end"),
        ("time (UTC),north,south\n2024-01-01 00:00,1,2\n", {}, "2 series. Choose one with --series: north, south"),
        ("time (UTC),zone,price\n2024-01-01,A,1\n2024-01-01,B,1\n", {}, "--series: A, B"),
        ("time (UTC),north,south\n2024-01-01 00:00,1,2\n", {"series": "nroth"}, "Did you mean 'north'"),
        (UTC_PRICES + "2024-01-01 00:00,1\n", {"series": "north"}, "leave out --series"),
        (UTC_PRICES + "2024-01-01 00:00,1\n2024-01-01 00:00,2\n", {}, "line 3: 2024-01-01 00:00 stands twice"),
        (UTC_PRICES + "2024-01-31 23:00,1\n2024-03-01 00:00,2\n", {}, r"696 hours, in 2024-02\)"),
        (UTC_PRICES + "2024-01-01 00:00,1\n2024-01-01 01:00,x\n2024-01-01 02:00,2\n", {}, "line 3: 'x'"),
        (UTC_PRICES + "2024-01-01 00:30,1\n2024-01-01 01:30,1\n", {}, "not those of UTC"),
        ("time,price\n2024-03-31 02:00,1\n", {"timezone": "Europe/Berlin"}, "does not exist in Europe/Berlin"),
        ("time,price\n2024-01-01,1\n", {"timezone": "Berlin"}, "Did you mean 'Europe/Berlin'"),
        ("time (UTC),Biomasse [MWh]\n2024-01-01 00:00,1\n", {}, "holds power or energy"),
        ("Dear reader,\nthere is no table here.\n", {}, "found no table"),
    ],
)
def test_what_a_file_leaves_open_is_asked_and_the_output_is_kept(text, options, problem, write):
    out = write("earlier", "out.csv")
    with pytest.raises(twin.InputError, match=problem):
        twin.import_prices(write(text), out, **options)
    assert out.read_text() == "earlier"
    assert len(list(out.parent.iterdir())) == 2


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        (UTC_PRICES + "01/02/2024 00:00,1\n", {"dates": "day-first"}, "2024-02-01 00:00Z"),
        (UTC_PRICES + "01/02/2024 00:00,1\n", {"dates": "month-first"}, "2024-01-02 00:00Z"),
        (UTC_PRICES + "2024-01-01 01:00,1\n", {"times": "end"}, "2024-01-01 00:00Z"),
        (UTC_PRICES + "2024-01-01 00:30,1\n", {"timezone": "Asia/Kolkata"}, "2024-01-01 00:30Z"),
        (UTC_PRICES + "2024-01-01 00:00,1\n", {"timezone": "Asia/Tokyo"}, "2024-01-01 00:00Z"),
        ("date,end time,price\n2024-01-01,23:00,1\n2024-01-01,00:00,1\n", {"timezone": "UTC"}, "2024-01-01 22:00Z"),
        ("date,end time,price\n2024-01-01,23:00,1\n2024-01-02,00:00,1\n", {"timezone": "UTC"}, "2024-01-01 22:00Z"),
        ("year,month,day,hour,price\n2024,1,2,0,1\n", {"timezone": "UTC+01:00"}, "2024-01-01 23:00Z"),
    ],
)
def test_answers_settle_the_time(text, options, first, write):
    values = twin.import_prices(write(text), **options).values
    assert (values.index[0], len(values)) == (pd.Timestamp(first), text.count("\n") - 1)


def test_a_row_for_each_day(write):
    header = "Date," + ",".join(f"HE{n}" for n in range(1, 26))
    rows = [f"2024-01-{day}," + ",".join(str(day * 100 + n) for n in range(24)) + "," for day in (13, 14)]
    values = twin.import_prices(write("\n".join([header, *rows])), timezone="UTC").values
    assert (len(values), values["2024-01-14 05:00"]) == (48, 1405)


def test_uneven_intervals_are_weighted_by_time(write):
    """In real time NYISO stamps interval ends. Two minutes at 310 and 58 minutes at 10 average 20."""
    minutes = sorted([*range(5, 60, 5), 32])
    rows = [f"01/05/2024 00:{n:02}:00,WEST,1,{310 if n == 32 else 10},0,0" for n in minutes]
    result = twin.import_prices(write("\n".join([layouts.NYISO, *rows, "01/05/2024 01:00:00,WEST,1,10,0,0"])))
    assert result.values.to_dict() == {pd.Timestamp("2024-01-05 05:00Z"): pytest.approx(20)}


def test_shuffled_rows_with_midnight_for_hour_24(write):
    rows = [f"2024-01-{day},{hour % 24}:00,{day * 100 + hour}" for hour in range(24, 0, -1) for day in (14, 13, 15)]
    values = twin.import_prices(write("\n".join(["Date,Hour Ending,Price", *rows])), timezone="UTC").values
    assert values.tolist() == [day * 100 + hour for day in (13, 14, 15) for hour in range(1, 25)]


def test_columns_in_any_order_and_hours_with_a_decimal_point(write):
    ninja = write("electricity,local_time,time\n5,2024-01-01 02:00,2024-01-01 01:00\n")
    assert twin.import_generation(ninja, site="a", capacity_kw=10).values.index[0] == pd.Timestamp("2024-01-01 01:00Z")
    prices = write("price,hour,date\n5,24.0,2024-01-01\n")
    assert twin.import_prices(prices, timezone="UTC").values.index[0] == pd.Timestamp("2024-01-01 23:00Z")


def test_a_missing_quarter_is_told(write):
    result = twin.import_prices(write(UTC_PRICES + "".join(f"2024-01-01 00:{n},{n}\n" for n in ("00", 15, 30))))
    assert result.values.tolist() == [15]
    assert "lack some intervals" in result.notices[0]


def test_many_files_of_several_layouts_join_by_time(save):
    whole = hours("2024-10-25", 100)
    files = [save(layouts.entsoe_old, whole[40:], "b"), save(layouts.entsoe_old, whole[:60], "a")]
    assert twin.import_prices(files, series="DE-LU").values.tolist() == whole.tolist()
    dollars = save(layouts.pjm_without_utc, hours("2024-10-29 04:00", 24))
    dollars.write_text(dollars.read_text().replace(",X,", ",BZN|DE-LU,"))
    with pytest.raises(twin.InputError, match="several currencies"):
        twin.import_prices([*files, dollars])


def test_the_two_unlabelled_prices_of_a_load_zone_are_averaged(write):
    rows = [f"2024-01-01T0{n}:00Z,LZ_WEST,{price}" for n in range(2) for price in (20.0, 20.2)]
    result = twin.import_prices(write("\n".join(["Interval Start,Location,SPP", *rows])))
    assert result.values.tolist() == pytest.approx([20.1, 20.1])
    assert "energy-weighted" in result.notices[0]


def test_the_command_says_what_it_understood_and_filled(save, tmp_path):
    path, out = save(layouts.energyonline, hours("2023-11-05 05:00", 5).drop("2023-11-05 07:00Z")), tmp_path / "p.csv"
    arguments = [
        "import",
        "prices",
        str(path),
        "--out",
        str(out),
        "--series",
        "LZ_WEST",
        "--timezone",
        "America/Chicago",
    ]
    said = CliRunner().invoke(build_app(), arguments).stdout
    for fact in ("EnergyOnline", "LZ_WEST", "per MWh", "America/Chicago", "5 hours", "2023-11-05 01:00-06:00"):
        assert fact in said
    assert out.read_text().splitlines()[:4] == [
        "time,price_per_mwh",
        "2023-11-05T00:00:00-05:00,0",
        "2023-11-05T01:00:00-05:00,1",
        "2023-11-05T01:00:00-06:00,2",
    ]
    summary = json.loads(CliRunner().invoke(build_app(), [*arguments, "--json"]).stdout)
    assert summary["filled"] == ["2023-11-05T01:00:00-06:00"]


def test_an_import_keeps_a_copy_of_what_it_would_lose(write):
    out = write("consumer,tons\ntown,5\n", "out.csv")
    for day, copies in ((1, 1), (1, 1), (2, 2)):
        result = twin.import_prices(write(f"{UTC_PRICES}2024-01-0{day} 00:00,40\n2024-01-0{day} 01:00,50\n"), out)
        assert len(list(out.parent.glob("out.old-*"))) == copies
    assert "out.old-2.csv" in result.notices[-1]
    assert "town" in out.with_name("out.old-1.csv").read_text()
    assert "2024-01-01" in out.with_name("out.old-2.csv").read_text()


def test_an_import_never_writes_over_its_input(write):
    path = write(UTC_PRICES + "2024-01-01 00:00,1\n")
    with pytest.raises(twin.InputError, match="one of the files to import"):
        twin.import_prices(path, path)


@pytest.mark.parametrize("name", ["wind.csv", "wind.parquet"])
def test_sites_and_years_are_added_by_time(name, save, tmp_path):
    out = tmp_path / name
    for site, start, value in (("007", "02:00", 0.5), ("NA", "01:00", 0.25), ("007", "00:00", 0.75)):
        result = twin.import_generation(save(layouts.ninja, hours(f"2024-01-01 {start}", 3, value)), out, site=site)
    table = (pd.read_csv(out) if out.suffix == ".csv" else pd.read_parquet(out)).fillna(-1)
    assert table.drop(columns="time").to_dict("list") == {
        "007": [0.75, 0.75, 0.75, 0.5, 0.5],
        "NA": [-1, 0.25, 0.25, 0.25, -1],
    }
    assert "replaced 1 hours" in result.notices[0]


def test_a_typical_year_serves_several_and_gains_29_february(save):
    year = hours("2023-01-01 07:00", 8760) / 10_000
    result = twin.import_generation(save(layouts.pvwatts, year), site="a", years=[2023, 2024], timezone="UTC-07:00")
    assert (len(result.values), len(result.filled)) == (8760 + 8784, 24)
    assert result.values["2024-02-29"].tolist() == result.values["2023-02-28"].tolist()
    assert result.values["2024-03-01"].tolist() == result.values["2023-03-01"].tolist()


@pytest.mark.parametrize(
    ("writer", "options", "problem"),
    [
        (layouts.pvwatts, {"timezone": "UTC"}, "Give --year"),
        (layouts.pvwatts, {"years": [2023]}, "Give --timezone"),
        (layouts.sam, {"timezone": "UTC", "capacity_kw": 50}, "Give --year"),
        (layouts.sam, {"timezone": "UTC", "years": [2023]}, "Give --capacity-kw"),
        (layouts.sam, {"timezone": "UTC", "years": [2023], "capacity_kw": 5}, "more than the capacity"),
        (layouts.ninja, {"years": [2013]}, "holds 2023, not 2013"),
        (layouts.ninja, {}, "this is a file of prices"),
    ],
)
def test_generation_asks_and_keeps_the_output(writer, options, problem, save, write):
    out = write("time,price_per_mwh\n", "out.csv")
    with pytest.raises(twin.InputError, match=problem):
        twin.import_generation(save(writer, hours("2023-06-01", 30, 0.5)), out, site="a", **options)
    assert out.read_text() == "time,price_per_mwh\n"


@pytest.mark.parametrize(
    ("header", "value", "options"),
    [
        ("Power (MW)", 0.1, {"capacity_kw": 200}),
        ("output_w", 100_000, {"capacity_kw": 200}),
        ("Energy (kWh)", 25, {"capacity_kw": 200}),
        ("output", 100, {"capacity_kw": 200}),
        ("output", 0.5, {"capacity_kw": 1}),
        ("output", 0.5, {}),
        ("output (%)", 50, {}),
        ("output", 0.1, {"capacity_kw": 200, "unit": "MW"}),
    ],
)
def test_units_of_generation(header, value, options, write):
    text = f"time (UTC),{header}\n" + "".join(f"2024-01-01 00:{n:02},{value}\n" for n in range(0, 60, 15))
    assert twin.import_generation(write(text), site="a", **options).values.tolist() == pytest.approx([0.5])


def test_hours_of_utc_are_shared_on_a_half_hour_clock(save):
    result = twin.import_generation(save(layouts.ninja, hours("2024-01-01", 3) / 2), site="a", timezone="Asia/Kolkata")
    assert result.values["2024-01-01 06:00":"2024-01-01 07:00"].tolist() == [0.25, 0.75]
