"""Any series reads back the same from any layout, and no damaged file crashes a reader."""

import os
import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import twin
from tests.case.layouts import GENERATION, PRICES
from tests.case.small import files
from twin.case.design_file import read_design
from twin.case.hourly.series import read_prices
from twin.case.places import read_demand
from twin.inputs.zones import parse_zone

EFFORT = int(os.environ.get("TWIN_TEST_EFFORT", 1))
SEEDED = settings(
    max_examples=4 * EFFORT, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
ZONES = ["UTC", "America/Chicago", "Europe/London", "Europe/Helsinki", "Australia/Sydney", "Asia/Tokyo", "Etc/GMT+3"]
CLOCK_CHANGES = ["2021-03-13", "2021-03-27", "2021-10-30", "2021-11-06"]


def read_back(name, series, zone, folder):
    writer, options = {**PRICES, **GENERATION}[name]
    given = {"timezone": zone, "years": [series.index[len(series) // 2].year]}
    options = {key: given[key] if value is True else value for key, value in options.items()}
    (folder / name).write_bytes(writer(series, zone))
    if name in PRICES:
        return lambda: twin.import_prices(folder / name, **options)
    return lambda: twin.import_generation(folder / name, site="a", **options)


def hourly(start, hours, seed, name):
    time = pd.date_range(start, periods=hours, freq="h", tz="UTC", unit="us")
    random = np.random.default_rng(seed)
    return pd.Series((random.uniform(-200, 3000, hours) if name in PRICES else random.random(hours)).round(2), time)


def assert_reads_back(name, series, zone, folder):
    result = read_back(name, series, zone, folder)()
    assert result.values.index.tz_convert("UTC").equals(series.index)
    np.testing.assert_allclose(result.values, series, atol=1e-6)
    assert not result.filled
    assert not any("lack" in text for text in result.notices)


@pytest.mark.parametrize("name", [*PRICES, *GENERATION])
def test_layouts_read_back_across_clock_changes(name, tmp_path):
    for start in CLOCK_CHANGES:
        zone = "America/Chicago" if start[-2:] in ("13", "06") else "Europe/London"
        assert_reads_back(name, hourly(f"{start} 08:00", 40, 0, name), zone, tmp_path)


@pytest.mark.parametrize("name", [*PRICES, *GENERATION])
@SEEDED
@given(
    year=st.integers(2008, 2030),
    hour=st.integers(12, 8650),
    hours=st.integers(26, 80),
    zone=st.sampled_from(ZONES),
    seed=st.integers(0, 1000),
)
def test_any_series_reads_back(name, tmp_path, year, hour, hours, zone, seed):
    assert_reads_back(
        name, hourly(pd.Timestamp(year, 1, 1) + pd.Timedelta(hours=hour), hours, seed, name), zone, tmp_path
    )


def damaged(content, chance):
    at, other = chance.randrange(len(content)), chance.randrange(len(content))
    lines = content.splitlines(keepends=True)
    line = chance.randrange(len(lines))
    pieces = [
        b'"',
        b",",
        b";",
        b"\n",
        b"\0",
        b"-",
        b":",
        b"9" * 30,
        b"1e999",
        b"\xff",
        b"nan",
        b"[",
        b"*a",
        b" ",
        b"\xc2\xb2",
    ]
    return chance.choice(
        [
            content[:at],
            content[at:],
            content[:at] + content[other:],
            content[:at] + chance.choice(pieces) + content[at:],
            content[:at] + chance.choice(pieces) + content[at + chance.randrange(1, 9) :],
            content[:at] + chance.randbytes(1) + content[at + 1 :],
            content.replace(content[at : at + 1], chance.choice([b"", *pieces])),
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join(lines[: chance.randrange(1, 4)]),
        ]
    )


def survives_damage(path, read, times):
    """What `read` makes of each damaged copy that it accepts. Harmless damage must pass, and a ruined file must not."""
    content, chance = path.read_bytes(), random.Random(path.name)
    is_text = content.endswith(b"\n")
    path.write_bytes(content + b"\r\n\n" * is_text)
    yield read()
    path.write_bytes(bytes(range(256)))
    with pytest.raises(twin.InputError):
        read()
    for _ in range(times * EFFORT):
        path.write_bytes(damaged(content, chance))
        try:
            result = read()
        except twin.InputError as error:
            assert error.faults
            assert all(len(fault) < 3000 and fault.isprintable() for fault in error.faults)
        else:
            yield result


@pytest.mark.parametrize("name", [*PRICES, *GENERATION])
def test_damaged_downloads_give_a_result_or_a_refusal(name, tmp_path):
    read = read_back(name, hourly("2021-11-06 20:00", 16, 1, name), "America/Chicago", tmp_path)
    for result in survives_damage(tmp_path / name, read, 10):
        assert np.isfinite(result.values).all()
        assert result.values.index.is_monotonic_increasing and result.values.index.is_unique


@pytest.mark.parametrize("name", ["case.yaml", "locations.csv"])
def test_damaged_cases_give_a_result_or_a_refusal(name, folder):
    for case in survives_damage(folder / name, lambda: twin.load_case(folder), 12):
        assert case.sites and case.pcc


def test_damaged_tables_give_a_result_or_a_refusal(small, write):
    def some_accepted(path, read):
        _, *results = survives_damage(path, read, 60)
        assert 0 < len(results) < 60 * EFFORT
        return results

    text = files()["prices.csv"]
    prices = write(text[: text.index("\n", 1500) + 1], "prices.csv")
    for series in some_accepted(prices, lambda: read_prices(prices, parse_zone("UTC"), [])):
        assert len(series) and np.isfinite(series).all()
    demand = write(files()["demand.csv"], "demand.csv")
    for tons in some_accepted(demand, lambda: read_demand(demand, small.locations, ["H2"])):
        assert all(amount >= 0 for amount in tons.values())
    design = write("units:\n  east: {solar: 2}\nlines:\n  - {from: east, to: gate, circuits: 1}\n", "design.yaml")
    for result in some_accepted(design, lambda: read_design(design, small)):
        assert set(result.sites) <= {"east"}
