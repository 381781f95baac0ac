"""`twin import site-load`, on the files that meters and utilities give."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from twin.case.hourly.series import read_load
from twin.cli.main import build_app

ZONE = "Europe/Berlin"
WAVE = np.resize([100.0, 300, 200], 48)


def meter(folder, minutes=15, header="time,kWh", day="2023-06-01", marks_end=False, without=()):
    """Two days, whose hours draw 100, 300 and 200 kW in turn."""
    start = pd.date_range(day, periods=48 * 60 // minutes, freq=f"{minutes}min", tz=ZONE)
    values = np.repeat(WAVE, 60 // minutes) * (minutes / 60 if "Wh" in header else 1)
    stamps = (start + pd.Timedelta(minutes=minutes * marks_end)).strftime("%Y-%m-%d %H:%M")
    rows = [
        f"{stamp},{value:.12g}" for n, (stamp, value) in enumerate(zip(stamps, values, strict=True)) if n not in without
    ]
    return written(folder, header, *rows)


def written(folder, *lines):
    (folder / "meter.csv").write_text("\n".join(lines) + "\n")
    return folder / "meter.csv"


def read(path, **options):
    return twin.import_site_load(path, timezone=ZONE, **options).values.tolist()


@pytest.mark.parametrize("day", ["2023-03-25", "2023-10-28"])
@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
@pytest.mark.parametrize("header", ["start,kW", "start,Usage (kWh)", "end,Demand kW", "end,usage_kwh (kWh)"])
def test_power_and_energy_give_the_same_hours_over_a_clock_change(tmp_path, header, minutes, day):
    assert read(meter(tmp_path, minutes, header, day, header.startswith("end"))) == pytest.approx(WAVE)


@pytest.mark.parametrize("marks_end", [False, True])
def test_a_row_between_two_gaps_keeps_its_own_length(tmp_path, marks_end):
    """Every other quarter of two hours is missing. Read as half hours, their kWh would give half the load."""
    path = meter(tmp_path, marks_end=marks_end, without=range(41, 48, 2))
    assert read(path) == pytest.approx(WAVE)


def test_a_short_gap_is_filled_and_a_long_one_refused(tmp_path):
    result = twin.import_site_load(meter(tmp_path, without=range(4, 8)), timezone=ZONE)
    assert (result.values.iloc[1], len(result.filled)) == (150, 1)
    with pytest.raises(twin.InputError, match="no values from 2023-06-01 01:00"):
        read(meter(tmp_path, without=range(4, 40)))


def test_the_command_writes_a_table_that_a_case_reads(tmp_path):
    words = ["import", "site-load", meter(tmp_path, header="time,Usage (MWh)"), "--timezone", ZONE]
    said = CliRunner().invoke(build_app(), [*map(str, words), "--out", str(tmp_path / "works.csv")]).stdout
    assert "kW, from MWh in each interval" in said
    assert read_load(tmp_path / "works.csv", None, [])["load_kw"].tolist() == pytest.approx(1000 * WAVE)


def test_a_utilitys_export_has_its_unit_in_a_column_and_a_cost_beside_it(tmp_path):
    rows = [
        f"Electric usage,2023-06-01,0{n // 2}:{n % 2 * 3}0,0{n // 2}:{n % 2 * 3 + 2}9,{n},kWh,0.5" for n in range(4)
    ]
    assert read(written(tmp_path, "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST", *rows)) == [1, 5]


@pytest.mark.parametrize("first", [0, 30])
def test_a_row_for_each_day_has_a_column_for_each_half_hour(tmp_path, first):
    clock = [f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in range(first, first + 1440, 30)]
    days = [f"2023-06-0{n + 1},7," + ",".join(map(str, np.repeat(kw / 2, 2))) for n, kw in enumerate(np.split(WAVE, 2))]
    assert read(written(tmp_path, "Date,MPAN," + ",".join(clock), *days), unit="kWh") == pytest.approx(WAVE)


def test_one_of_several_meters_is_chosen(tmp_path):
    rows = [f"{name},2023-06-01 0{hour}:00,{kw}" for name, kw in ((11, 5), (12, 7)) for hour in range(3)]
    path = written(tmp_path, "Meter ID,time,kW", *rows)
    assert read(path, series="12") == [7, 7, 7]
    with pytest.raises(twin.InputError, match="Choose one with --series: 11"):
        read(path)


@pytest.mark.parametrize(
    ("header", "values", "options", "message"),
    [
        ("load", [5, 6, 5], {}, "states no unit. Give --unit kW"),
        ("load (kWh)", [5, 6, 5], {"unit": "kW"}, "states its unit"),
        ("load", [5, 6, 5], {"unit": "kVA"}, "--unit: 'kVA' is unknown"),
        ("load (kVA)", [5, 6, 5], {"unit": "kW"}, "neither prices nor power"),
        ("Reactive (kvarh)", [5, 6, 5], {}, "neither prices nor power"),
        ("load,unit", ["5,kW", "6,kWh", "5,kW"], {}, "Keep only the rows"),
        ("kW", [5, -6, 5], {}, "line 3.*is negative"),
        ("kWh", range(9000, 9024), {}, "running total"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, header, values, options, message):
    rows = [f"2023-06-01 {hour:02}:00,{value}" for hour, value in enumerate(values)]
    with pytest.raises(twin.InputError, match=message):
        read(written(tmp_path, f"time,{header}", *rows), **options)
