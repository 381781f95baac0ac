"""Kinds of layout that belong to no one publisher, and system load."""

import io
import zipfile

import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from tests.case import layouts
from tests.case.layouts import archive, counting, ercot_native_load, text, workbook
from twin.cli.main import build_app


def assert_same(result, expected):
    assert result.values.index.tolist() == expected.index.tolist()
    assert result.values.tolist() == pytest.approx(expected.tolist())
    assert not result.filled


@pytest.mark.parametrize("count", [1, 2, 12])
def test_a_series_that_runs_to_midnight_marks_ends(count, store):
    expected = counting("2024-01-13", 48)
    rows = [(f"{t + layouts.HOUR / count:%F %H:%M}", v) for t, v in layouts.split(expected, "UTC", count)]
    result = twin.import_prices(path := store(text("time,price", rows)), timezone="UTC")
    assert_same(result, expected)
    assert "end of each interval" in result.timezone
    assert twin.import_prices(path, timezone="UTC", times="start").values.index[-1] == pd.Timestamp(
        "2024-01-15", tz="UTC"
    )


def test_whole_days_of_utc_on_the_next_clock_are_asked_about(store):
    rows = [(t.isoformat(), v) for t, v in layouts.local(counting("2024-01-13", 24), "Europe/Berlin")]
    with pytest.raises(twin.InputError, match="--times start or --times end"):
        twin.import_prices(store(text("time,price", rows)))


@pytest.mark.parametrize("first", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(("count", "start"), [(1, 1), (2, 1), (4, 1), (4, 0)])
def test_a_column_of_slots_is_found_by_its_values_across_a_clock_change(first, count, start, store):
    expected = counting(first, 71 if "03" in first else 73, "Europe/Rome")
    rows = [(v, n - 1 + start, f"{day:%F}") for day, n, v in layouts.slots(expected, "Europe/Rome", count)]
    assert_same(twin.import_prices(store(text("prezzo,n,giorno", rows[::-1])), timezone="Europe/Rome"), expected)


def test_a_market_may_change_from_hours_to_quarters(store):
    expected = counting("2025-09-30", 48, "Europe/Madrid")
    rows = [*layouts.slots(expected[:24], "Europe/Madrid"), *layouts.slots(expected[24:], "Europe/Madrid", 4)]
    path = store(text("date,n,price", [(f"{day:%F}", n, v) for day, n, v in rows]))
    assert_same(twin.import_prices(path, timezone="Europe/Madrid"), expected)


def test_times_of_day_are_found_by_their_values(store):
    expected = counting("2024-01-13", 5)
    path = store(text("dag,klok,prijs", [(f"{t:%F}", f"{t:%H:%M}", v) for t, v in expected.items()]))
    assert_same(twin.import_prices(path, timezone="UTC"), expected)


def test_an_hour_25_among_the_early_hours_is_the_repeated_one(store):
    rows = [("2024-11-03", n, v) for v, n in enumerate([1, 2, 25, *range(3, 25)])]
    result = twin.import_prices(store(text("date,HE,price", rows)), timezone="America/Chicago")
    assert_same(result, counting("2024-11-03", 25, "America/Chicago"))


def test_rows_that_nothing_tells_apart_get_no_advice_to_delete_them(write):
    path = write(
        "time (UTC),market,price\n" + "".join(f"2024-01-13 0{n // 2}:00,{'AB'[n % 2]},{n}\n" for n in range(8))
    )
    with pytest.raises(twin.InputError, match="Name the column that tells such rows apart") as refusal:
        twin.import_prices(path)
    assert "Keep one" not in str(refusal.value)


def zone_sheets():
    header = ["Date", "Hr_End", "DA_Demand", "RT_Demand", "DA_LMP", "RT_LMP"]
    return {
        zone: [header, *(["2023-03-12", f"{n:02}", 1, 900 + n, base + n, 0] for n in range(1, 25))]
        for zone, base in (("ME", 0), ("NH", 100))
    }


def test_a_sheet_is_chosen_and_a_filler_for_the_skipped_hour_left_out(store):
    path = store(workbook({"Notes": [["Read", "me"]], **zone_sheets()}))
    for options in ({}, {"series": "DA_LMP"}):
        with pytest.raises(twin.InputError, match=r"--sheet: ME, NH\."):
            twin.import_prices(path, **options)
    with pytest.raises(twin.InputError, match=r"no sheet 'VT'.*Notes, ME, NH"):
        twin.import_prices(path, sheet="VT")
    assert twin.import_prices(path, sheet="nh", series="DA_LMP").values.tolist() == [101, *range(103, 125)]
    assert twin.import_load(path, sheet="ME").values.tolist() == [901, *range(903, 925)]
    with pytest.raises(twin.InputError, match="not a workbook"):
        twin.import_prices(store(b"time (UTC),price\n2024-01-01 00:00,1\n"), sheet="ME")


def test_sheets_of_output_are_listed_and_chosen(store):
    path = store(
        workbook({name: [["time (UTC)", "factor"], ["2024-01-01 01:00", v]] for name, v in (("a", 0.5), ("b", 1))})
    )
    with pytest.raises(twin.InputError, match="--sheet: a, b"):
        twin.import_generation(path, site="a")
    assert twin.import_generation(path, site="a", sheet="b").values.tolist() == [1]


@pytest.mark.parametrize(
    "title", ["Prices for 13 January 2024", "Delivery day:,2024-01-13", "Published 12/01/2024. Results of 13/01/2024"]
)
def test_a_date_may_stand_in_the_title_alone(title, store):
    path = store(text("Hour,Price", [(n + 1, n) for n in range(24)], above=[title]))
    assert_same(twin.import_prices(path, timezone="UTC"), counting("2024-01-13", 24))


def test_titles_of_several_files_show_the_order_of_day_and_month(store):
    rows = [(n + 1, 5) for n in range(24)]
    days = {f"{day}.csv": text("Hour,Price", rows, above=[f"Prices, {day}/01/2024"]) for day in (12, 13)}
    assert twin.import_prices(store(archive(days)), timezone="UTC").values.index[0] == pd.Timestamp(
        "2024-01-12", tz="UTC"
    )
    with pytest.raises(twin.InputError, match="several in its title"):
        twin.import_prices(store(text("Hour,Price", rows, above=["2024-01-12 to 2024-01-13"])), timezone="UTC")


@pytest.mark.parametrize("before", [b"Prices, in EUR\r\n", b"Prices ", b"<table><tr><td>Menu</td></tr></table>"])
def test_text_may_stand_before_a_web_page(before, store):
    expected = counting("2016-01-13", 5)
    assert_same(twin.import_prices(store(before + layouts.nord_pool_elspot(expected, "")), series="Tromsø"), expected)


def test_spp_months_are_in_utc_if_they_start_with_empty_hours(store):
    header = "Date, Settlement Location Name, PNODE Name, Price Type," + ",".join(f" HE{n:02}" for n in range(1, 25))
    in_utc = store(text(header, [("2024/01/01", "HUB", "P", "LMP", *[""] * 6, *range(18))]))
    assert_same(twin.import_prices(in_utc), counting("2024-01-01 06:00", 18))
    with pytest.raises(twin.InputError, match="Give --timezone"):
        twin.import_prices(store(text(header, [("2024/01/01", "HUB", "P", "LMP", *range(24))])))


def test_a_price_of_zero_without_a_trade_is_no_price(store):
    path = store(layouts.elexon(counting("2024-01-13", 24), ""))
    with pytest.raises(twin.InputError, match="has no values"):
        twin.import_prices(path, series="N2EXMIDP")


def untraded(prices, *spans):
    """Elexon's half hours in winter, without a trade in the hours of each span."""
    for first, end in spans:
        prices.iloc[first:end] = 0
    rows = [(f"{t:%F}", 2 * t.hour + half, "APXMIDP", 9 * v, v) for t, v in prices.items() for half in (1, 2)]
    return text("Settlement Date,Settlement Period,Data Provider,Volume,Price", rows)


def test_hours_without_a_trade_are_filled_with_the_reason(store):
    """Prices rise by 1 an hour, so a straight line restores them. The last hour has only one neighbour."""
    expected = counting("2024-01-13", 48) + 1
    result = twin.import_prices(store(untraded(expected.copy(), (10, 24), (47, 48))), series="APXMIDP")
    assert result.values.tolist() == pytest.approx([*expected[:47], 47])
    assert result.filled == (*expected.index[10:24], expected.index[47])
    assert "nothing was traded in 15 hours, at most 14 in a row, from 2024-01-13 10:00" in result.notices[-1]
    assert not any("left out" in notice for notice in result.notices)


@pytest.mark.parametrize("spans", [[(100, 149)], [(n, n + 10) for n in range(10, 300, 30)]])
def test_a_market_with_too_little_trade_is_refused(spans, store):
    with pytest.raises(twin.InputError, match=r"nothing was traded.*too many to fill"):
        twin.import_prices(store(untraded(counting("2024-01-01", 720) + 1, *spans)), series="APXMIDP")


def test_missing_rows_are_not_taken_for_hours_without_a_trade(store):
    prices = counting("2024-01-13", 48) + 1
    with pytest.raises(twin.InputError, match="no values from 2024-01-13 10:00"):
        twin.import_prices(store(untraded(prices.drop(prices.index[10:24]), (2, 4))), series="APXMIDP")


@pytest.mark.parametrize("width", [27, 31])
def test_a_title_padded_with_commas_is_no_header(width, store):
    expected = counting("2024-01-13 05:00", 24)
    days = zipfile.ZipFile(io.BytesIO(layouts.miso(expected, "")))
    lines = days.read(days.namelist()[0]).splitlines()
    padded = b"\n".join(line + b"," * (width - 1 - line.count(b",")) for line in lines)
    assert_same(twin.import_prices(store(padded), series="MINN.HUB"), expected)


@pytest.mark.parametrize("recase", [bytes.upper, bytes.lower])
def test_a_clock_in_a_header_is_seen_in_any_letter_case(recase, store):
    expected = counting("2024-01-13", 24)
    assert_same(twin.import_prices(store(recase(layouts.spp(expected, ""))), series="SPPNORTH_HUB"), expected)


def test_a_formula_in_a_japanese_header_keeps_its_code_page(store):
    expected = counting("2024-01-12 15:00", 24)
    header, rows = layouts.jepx(expected, "").split(b"\r\n", 1)
    formula = ",\N{GREEK SMALL LETTER ALPHA}上限値\N{MULTIPLICATION SIGN}スポット・時間前平均価格(円/kWh)\r\n"
    content = header + formula.encode("cp932") + rows.replace(b"\r\n", b",9\r\n")
    assert_same(twin.import_prices(store(content), series="Tokyo"), expected)


def two_clocks(title, header, hours=48):
    """Central European days, with the hours of UTC before their own."""
    expected = counting("2024-01-13", hours, "Europe/Berlin")
    rows = [
        (f"{t:%F}", *(f"{hour:02} - {(hour + 1) % 24:02}" for hour in (t.tz_convert("UTC").hour, t.hour)), v)
        for t, v in layouts.local(expected, "Europe/Berlin")
    ]
    return text(header, rows, above=[title]), expected


@pytest.mark.parametrize("hours", [24, 72])
@pytest.mark.parametrize(
    ("title", "header"),
    [
        ("All hours are in CET", "Date,Hour (UTC),Hour (CET),Price"),
        ("All hours are in CET", "Date,Hour (UTC),Hour,Price"),
        ("Prices (Europe/Berlin)", "Date,Hour (UTC),Local hour,Price"),
        ("Updated 10:00 UTC. All hours are in CET/CEST", ",Hours,Hours,Price"),
        ("All hours are in CET", "Date,Hours,,Price"),
        ("Prices", "Date,UTC,CET,Price"),
    ],
)
def test_of_two_columns_of_hours_the_one_that_goes_with_the_dates_is_read(title, header, hours, store):
    content, expected = two_clocks(title, header, hours)
    assert_same(twin.import_prices(store(content)), expected)


@pytest.mark.parametrize(
    ("title", "header"),
    [
        ("All hours are in UTC", "Date,Hour (UTC),Hour,Price"),
        ("All hours are in UTC", "Date,Hour,Local hour,Price"),
        ("Hours in UTC and CET", "Date,Hours,Hours,Price"),
        ("Downloaded on Monday (UTC)", "Date,Hours,Hours,Price"),
        ("As of 13:07:54 EST", "Date,Hours,Hours,Price"),
        ("Prices (est.)", "Date,Hours,Hours,Price"),
    ],
)
def test_a_title_that_may_mean_another_clock_settles_nothing(title, header, store):
    content, expected = two_clocks(title, header)
    with pytest.raises(twin.InputError, match="Give --timezone"):
        twin.import_prices(store(content))
    assert_same(twin.import_prices(store(content), timezone="Europe/Berlin"), expected)


def test_the_users_clock_goes_before_the_titles_and_says_so(store):
    path = store(text("time,price", [("2024-07-01 00:00", 1)], above=["Times in EST"]))
    result = twin.import_prices(path, timezone="America/New_York")
    assert result.values.index[0] == pd.Timestamp("2024-07-01 04:00Z")
    assert "although the title names UTC-05:00" in result.timezone


@pytest.mark.parametrize(
    ("kind", "header", "options", "cause"),
    [
        ("generation", "wind_speed_100m (km/h)", {"capacity_kw": 99}, "`twin import wind`"),
        ("generation", "mast [m/s]", {"capacity_kw": 99, "unit": "kW"}, "`twin import wind`"),
        ("generation", "speed_kmh", {"capacity_kw": 99}, "`twin import wind`"),
        ("generation", "roof (W/m²)", {"capacity_kw": 99}, "`twin import solar`"),
        ("generation", "cloud_cover (%)", {}, "neither prices nor power"),
        ("generation", "north (EUR/MWh)", {"capacity_kw": 99}, "`twin import prices`"),
        ("generation", "output (MW)", {"capacity_kw": 99, "unit": "kW"}, "not that of --unit kW"),
        ("prices", "north (°C)", {}, "neither prices nor power"),
        ("prices", "north [MWh]", {"unit": "EUR/MWh"}, "power or energy"),
        ("prices", "price (EUR/MWh)", {"unit": "ct/kWh"}, "not that of --unit ct/kWh"),
        ("load", "price", {}, "holds prices"),
        ("load", "load (GW)", {"unit": "MW"}, "not that of --unit MW"),
    ],
)
def test_the_unit_of_a_header_is_never_overruled(kind, header, options, cause, write):
    options |= {"site": "a"} if kind == "generation" else {}
    with pytest.raises(twin.InputError, match=cause):
        getattr(twin, f"import_{kind}")(write(f"time (UTC),{header}\n2024-01-01 00:00,20\n"), **options)


def ercot_native_load_before_2017(series):
    drift = pd.Timedelta(milliseconds=3)
    rows = [[layouts.wall(t + layouts.HOUR) - drift, 7, v] for t, v in layouts.local(series, layouts.CENTRAL)]
    return workbook({"Sheet1": [["Hour_End", "COAST", "ERCOT"], *rows]})


def ercot_daily_load(series):
    rows = [
        (f"{t:%m/%d/%Y}", f"{t.hour + 1:02}:00", 7, v, layouts.flag(t))
        for t, v in layouts.local(series, layouts.CENTRAL)
    ]
    return text("OperDay,HourEnding,COAST,TOTAL,DSTFlag", rows)


def pjm_load(series):
    rows = [(layouts.us_time(t), *area) for t, v in series.items() for area in (("AE", "AECO", 7), ("RTO", "RTO", v))]
    return text("datetime_beginning_utc,zone,load_area,mw", rows)


def caiso_load(series):
    rows = [(t.isoformat(), "ACTUAL", *area) for t, v in series.items() for area in (("PGE-TAC", 7), ("CA ISO-TAC", v))]
    return text("INTERVALSTARTTIME_GMT,MARKET_RUN_ID,TAC_AREA_NAME,MW", rows)


def nyiso_load(series):
    rows = [
        (f"{t:%m/%d/%Y %T}", f"{t:%Z}", name, 1, value * share)
        for t, value in layouts.local(series, layouts.EASTERN)
        for name, share in (("WEST", 0.25), ("N.Y.C.", 0.75))
    ]
    return text("Time Stamp,Time Zone,Name,PTID,Integrated Load", rows)


def entsoe_load(series):
    rows = [(f"{t:%d.%m.%Y %H:%M} - {t + layouts.HOUR:%d.%m.%Y %H:%M}", 7, v) for t, v in series.items()]
    return text("Time (UTC),Day-ahead Total Load Forecast [MW] - BZN|FI,Actual Total Load [MW] - BZN|FI", rows)


def plain_energy(series):
    return text("time,Demand (kWh)", [(t.isoformat(), v * 250) for t, v in layouts.split(series + 9, "UTC", 4)])


@pytest.mark.parametrize("first", ["2018-03-10 06:00", "2018-11-03 05:00"])
@pytest.mark.parametrize(
    "writer",
    [ercot_native_load, ercot_native_load_before_2017, ercot_daily_load, pjm_load, caiso_load, nyiso_load, entsoe_load],
)
def test_the_total_load_reads_back_across_a_clock_change(writer, first, store):
    expected = counting(first, 60)
    assert_same(twin.import_load(store(writer(expected))), expected)


def test_load_from_energy_and_from_one_zone(store):
    expected = counting("2018-07-01 05:00", 24)
    assert_same(twin.import_load(store(plain_energy(expected))), expected + 9)
    assert set(twin.import_load(store(ercot_native_load(expected)), series="EAST").values) == {8}


def test_the_load_command_writes_time_and_megawatts_or_names_a_missing_month(store, tmp_path):
    out, july = tmp_path / "load.csv", counting("2018-07-31 05:00", 24)
    arguments = ["import", "load", str(store(ercot_native_load(july))), "--out", str(out)]
    assert "ERCOT" in CliRunner().invoke(build_app(), arguments).stdout
    assert (written := out.read_text()).startswith("time,load_mw\n2018-07-31T00:00:00-05:00,0\n")
    with pytest.raises(twin.InputError, match="in 2018-08"):
        twin.import_load(store(ercot_native_load(pd.concat([july, counting("2018-09-01 05:00", 24)]))), out)
    assert out.read_text() == written


@pytest.mark.parametrize("label", ["{}00", "{:02}00", "{}:00", "Hour {}"])
def test_spellings_of_a_column_for_each_hour(label, store):
    path = store(text("date," + ",".join(label.format(n + 1) for n in range(24)), [("2024-01-13", *range(24))]))
    assert_same(twin.import_prices(path, timezone="UTC"), counting("2024-01-13", 24))


def test_the_size_of_a_power_system_tells_thousands(write):
    path = write('UTC Time at End of Hour,Demand Forecast (MW),Demand (MW)\n01/13/2023 7:00:00 AM,"35,101","34,976"\n')
    assert twin.import_load(path).values.to_dict() == {pd.Timestamp("2023-01-13 06:00Z"): 34_976}
