"""A table reads the same however it was saved, and the limits hold."""

import gzip
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

import twin
from tests.case.layouts import archive, workbook
from tests.case.small import assert_same_data
from twin.case.hourly.series import read_prices
from twin.case.places import read_locations
from twin.inputs import limits
from twin.inputs.faults import Faults
from twin.inputs.yaml_file import parse_yaml, read_yaml
from twin.tables.read import read_table

PLAIN = "name,time,tons\nNA,2012-06-30 13:00,1259.5\nSão José,2012-07-01 00:00,-0.25\n007,2012-07-02 01:00,3\n"
NAMES, TONS = ["NA", "São José", "007"], [1259.5, -0.25, 3]
TIMES = [datetime(2012, 6, 30, 13), datetime(2012, 7, 1), datetime(2012, 7, 2, 1)]
ROWS = [["name", "time", "tons"], *zip(NAMES, TIMES, TONS, strict=True)]
SAVED = {
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "decomposed accents": PLAIN.replace("é", "e\u0301").encode(),
    "two encodings": PLAIN.encode().replace("é".encode(), b"\xe9"),
    "semicolons": PLAIN.replace(",", ";").replace(".", ",").replace("1259", "1.259").encode(),
    "tabs": PLAIN.replace(",", "\t").replace("\n", "\r").encode(),
    "header": PLAIN.replace("name,time,tons", " NAME , Time (UTC),Tons ").encode(),
    "title": ("sep=,\nDemand; by month, in tons\n\n" + PLAIN).encode(),
    "empty rows": PLAIN.replace("\n", "\r\n,,\r\n\r\n").encode(),
    "spare column": PLAIN.replace("\n", ",\n").encode(),
    "quotes": PLAIN.replace("1259.5", ' "1,259.50"').replace("-0.25", "\N{MINUS SIGN}0.25").encode(),
    "comment": (PLAIN + "# the end\n").encode(),
    "gzip": gzip.compress(PLAIN.encode()),
    "zip": archive({"a.csv": PLAIN, "__MACOSX/._a.csv": b"\0\5"}),
    "xlsx": workbook({"Notes": [["Read me", "first"]], "Data": [["A title"], [], *ROWS]}),
    "parquet": pd.DataFrame({"name": pd.Categorical(NAMES), "tons": TONS}, index=TIMES).to_parquet(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(way, tmp_path):
    (tmp_path / "table").write_bytes(SAVED[way])
    table = read_table(tmp_path / "table", ["name", "time", "tons"])
    assert (table.text("name"), table.numbers("tons").tolist()) == (NAMES, TONS)
    assert table.times("time", UTC).tz_localize(None).tolist() == TIMES


def test_a_whole_case_reads_the_same_from_a_european_spreadsheet(small, folder):
    for path in folder.glob("*.csv"):
        table = pd.read_csv(path)
        if "time" in table:
            local = pd.to_datetime(table["time"], utc=True).dt.tz_convert("America/Chicago")
            table["time"] = local.dt.strftime("%d.%m.%Y %H:%M")
        text = table[::-1].rename(columns=str.upper).to_csv(index=False, sep=";", decimal=",")
        path.write_text("A title\n\n" + text, encoding="utf-16")
    assert_same_data(small, twin.load_case(folder))


@pytest.mark.parametrize(
    "cell",
    [
        "2012-06-30T13:00:00Z",
        "2012-06-30T08:00:00.000-0500",
        "2012/6/30 1:00 PM",
        "6/30/12 13:00",
        "30/06/2012 13:00:00",
        "30.6.2012 13.00",
        "30-06-2012 15:00 CEST",
        "30-Jun-12 1 pm",
        "Saturday, June 30th, 2012 13:00",
        "30. Juni 2012, 13:00 Uhr",
        "20120630T1300",
        "2012063013",
        "41090.54167",
        "1341061200",
    ],
)
def test_spellings_of_a_time(cell, write):
    table = read_table(write(f"time;x\n{cell};1\n"), ["time"])
    assert table.times("time", UTC)[0] == pd.Timestamp("2012-06-30 13:00Z")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x;y\n1,234;a\n", [1.234]),
        ("x;y\n1.234;a\n2,5;b\n", [1234, 2.5]),
        ("x;y\n1.234;2,5\n", [1234]),
        ("x;y\n1.234;2.5\n", [1.234]),
        ('x,y\n"1,234",2.5\n', [1234]),
        ('x,y\n"1,900",a\n"2,150",a\n', [1900, 2150]),
        ('x,y\n"1,900",a\n"1,259",a\n0,a\n', [1900, 1259, 0]),
        ('x,y\n"1,259",a\n950,a\n', [1259, 950]),
        ("x;y\n1.259;a\n950;a\n", [1259, 950]),
        ("x;y\n1 234,5;a\n1'000;a\n", [1234.5, 1000]),
        ("x,y\n$12.50,a\n($3.00),a\n45%,a\n1E-3,a\n", [12.5, -3, 0.45, 0.001]),
    ],
)
def test_spellings_of_a_number(text, expected, write):
    assert read_table(write(text), ["x"]).numbers("x").tolist() == expected


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("time;price_per_mwh\n2012-01-01;1.234\n", "line 2: '1.234' .* decimals or thousands"),
        ('time,price_per_mwh\n2012-01-01 00:00,"1,234"\n2012-01-01 01:00,2\n', "decimals or thousands"),
        ("time,price_per_mwh\n2012-01-01,1,5\n", "line 2: 3 cells"),
        ("time,price_per_mwh\n\n2012-01-01,inf\n", "line 3: 'inf'"),
        ("time,price_per_mwh\n01/02/2012,1\n", "day or the month first"),
        ("time,price_per_mwh\n13/02/2012,1\n02/14/2012,1\n", "some dates have the day first"),
        ("time,price_per_mwh\n2012-02-30,1\n", "'2012-02-30' .* is not a time"),
        ("time,price_per_mwh\n2012-03-11 02:00,1\n", "does not exist in America/Chicago"),
        ("time,price_per_mwh\n1950-01-01,1\n2160-01-01,1\n", "limit of 200 years"),
        ('time,price_per_mwh,note\n2012-01-01,1,"a\n2012-01-02,1,b\n', "line 2: a quote is never closed"),
        ("time,price_per_mwh,Price per MWh \n", "no rows"),
        ("time,price_per_mwh,price_per_mwh\n", "stands 2 times"),
        ("time,price_per_kwh\n2012-01-01,1\n", "no column 'price_per_mwh'.*'price_per_kwh'"),
        ("", "holds no table"),
    ],
)
def test_what_is_unclear_is_refused(text, problem, write):
    with pytest.raises(twin.InputError, match=problem):
        read_prices(write(text), ZoneInfo("America/Chicago"))


@pytest.mark.parametrize("text", ["x;y\n31.234;-101.670\n", 'x,y\n"31,234","-101,670"\n'])
def test_the_range_of_a_column_tells_decimals_from_thousands(text, write):
    table = read_table(write(text), ["x", "y"])
    assert [table.numbers(name, most=360)[0] for name in "xy"] == [31.234, -101.67]


def test_locations_with_semicolons_and_three_decimals(write):
    path = write("name;role;latitude;longitude\na;site;31.234;-101.670\nb;pcc;31.300;-101.700\n")
    assert read_locations(path, Faults())["a"].latitude == 31.234


def test_an_error_cell_in_a_workbook_is_refused_as_in_a_csv(tmp_path):
    import xlsxwriter

    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["x", "y"], [1, 1], [2, 2]]):
            sheet.write_row(row, 0, cells)
        sheet.write_formula("A3", "=Gone!A1", None, "#REF!")
        sheet.write_formula("B3", "=NA()", None, "#N/A")
    table = read_table(tmp_path / "book.xlsx", ["x", "y"])
    assert pd.isna(table.numbers("y", blank=True)).tolist() == [False, True]
    with pytest.raises(twin.InputError, match="row 3: '#REF!' in column 'x' is not a number"):
        table.numbers("x", blank=True)


def test_an_error_cell_in_an_open_document_is_refused(tmp_path):
    error = ' office:string-value="" calcext:value-type="error"'
    rows = "".join(
        f'<table:table-row><table:table-cell office:value-type="string"{marks}><text:p>{cell}</text:p>'
        "</table:table-cell></table:table-row>"
        for cell, marks in (("x", ""), ("Err:502", error), ("1", ""))
    )
    content = f'<office:spreadsheet><table:table table:name="a">{rows}</table:table></office:spreadsheet>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    (tmp_path / "book").write_bytes(archive({"mimetype": kind, "META-INF/manifest.xml": "", "content.xml": content}))
    with pytest.raises(twin.InputError, match="row 2: 'Err:502'"):
        read_table(tmp_path / "book", ["x"]).numbers("x", blank=True)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("東京", "cp932"), ("时间电价", "gb18030"), ("계통한계가격", "cp949"), ("Ääåre", "cp1252")],
)
def test_names_in_a_code_page(name, encoding, write):
    assert read_table(write(f"name,x\n{name},1\n", encoding=encoding), ["name"]).text("name") == [name]


def test_a_tag_in_a_cell_makes_no_web_page(write):
    name = "<table><tr><td>a</td></tr><tr><td>b</td></tr></table>"
    assert read_table(write(f"name,x\n{name},1\nb,2\n"), ["name"]).text("name") == [name, "b"]


def test_whole_years_may_be_absent_and_equal_rows_repeated(write):
    text = "time,price_per_mwh\n2021-01-01 00:00,2\n2012-12-31 23:00,1\n2021-01-01 00:00,2.0\n"
    assert read_prices(write(text), UTC).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("limit", "content", "problem"),
    [
        ("FILE_BYTES", PLAIN.encode(), "larger than the limit"),
        ("UNPACKED_BYTES", SAVED["zip"], "unpacks to more"),
        ("UNPACKED_BYTES", SAVED["gzip"], "unpacks to more"),
        ("UNPACKED_BYTES", SAVED["parquet"], "unpacks to more"),
        ("ARCHIVE_MEMBERS", SAVED["xlsx"], "unpacks to more"),
        ("ARCHIVE_NESTING", gzip.compress(gzip.compress(SAVED["zip"])), "nest deeper"),
        ("TABLE_CELLS", PLAIN.encode(), "cells"),
        ("TABLE_COLUMNS", SAVED["parquet"], "columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits_on_files(limit, content, problem, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    (tmp_path / "table").write_bytes(content)
    with pytest.raises(twin.InputError, match=problem):
        read_table(tmp_path / "table", ["name"])


def test_a_far_cell_in_a_small_workbook_is_refused_before_it_takes_memory(tmp_path):
    import xlsxwriter

    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "name")
        sheet.write("ZZ1000000", 1)
    with pytest.raises(twin.InputError, match="stray cells"):
        read_table(tmp_path / "far.xlsx", ["name"])


def test_yaml_keeps_names_as_text_and_merges_aliases(write):
    document = read_yaml(
        write("a: &a {NO: off, 007: 010, 2012: 1.5}\nb: {<<: *a, 2012: 2012-06-30}\n", encoding="utf-16")
    )
    assert document.data["a"] == {"NO": "off", "007": "010", "2012": 1.5}
    assert document.data["b"] == {"NO": "off", "007": "010", "2012": "2012-06-30"}
    assert document.where("b", 2012).endswith("file.csv, line 2: b.2012")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("[" * 5000, "nested deeper"),
        ("a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)), "aliases"),
        ("a: &a [*a]", "finished anchor"),
        ("a: !!python/name:len", "not allowed"),
        ("a: 1\n---\nb: 2", "second document"),
    ],
    ids=lambda text: text[:12],
)
def test_limits_on_yaml(text, problem):
    with pytest.raises(twin.InputError, match=problem):
        parse_yaml(text, "file")
