"""The recheck catches a tampered table."""

import json

import pytest
from typer.testing import CliRunner

import twin
from tests.operations.stored_replays import (
    faults_with_table,
    shift,
)
from twin.cli.main import build_app


def first_steady_hour(units):
    """The row of an hour in the middle of three at the top rate."""
    top = (units["tons_per_hour"] == 2) & (units["unit"] == "a/kiln/1")
    return (top & top.shift(2, fill_value=False) & top.shift(-2, fill_value=False)).idxmax()


def stop_for_an_hour(units):
    units.loc[first_steady_hour(units), ["mode", "tons_per_hour", "power_mw"]] = "off", 0, 0
    return units


def dip_for_an_hour(units):
    units.loc[first_steady_hour(units), ["tons_per_hour", "power_mw"]] = 1
    return units


@pytest.mark.parametrize(
    ("name", "tamper", "found"),
    [
        ("units", shift("tons_per_hour", 3), "outside its mode's rate limits"),
        ("units", shift("power_mw", 0.01), "other power than its rate needs"),
        ("units", stop_for_an_hour, "before its minimum stay"),
        ("units", dip_for_an_hour, "faster than its ramp"),
        ("units", lambda table: table.drop(index=7), "exactly one row"),
        ("units", lambda table: table.assign(mode="asleep"), "a mode that its plant lacks"),
        ("buses", shift("generation_mw", 5), "more than is available"),
        ("buses", shift("available_mw", 1), "not what the weather gives"),
        ("buses", shift("load_mw", 30), "voltage is outside its limits"),
        ("buses", shift("voltage_pu", 0.001), "voltage_pu is not"),
        ("lines", shift("loss_mw", 0.01), "loss_mw is not"),
        ("grid", shift("import_mw", 0.01), "import_mw is not"),
        ("grid", shift("import_mw", float("nan")), "import_mw is not"),
        ("grid", shift("price_per_mwh", 500), "electricity: summary.json says"),
        ("grid", lambda table: table[:-24], "exactly one row"),
        ("grid", lambda table: table.drop(columns="import_mw"), "not as a replay writes them"),
        ("shipments", shift("tons", 1, row=0), "are not the demand"),
        ("shipments", shift("tons", 1000, row=0), "the stock is negative"),
        ("shortfalls", shift("tons", 1, row=0), "materials: summary.json says"),
        ("inventory", shift("tons", 2000, row=0), "exceeds the storage"),
        ("accounts", shift("capital", 600, row=0), "capital: accounts.parquet says"),
    ],
)
def test_a_tampered_table_is_caught(copy, name, tamper, found):
    assert found in faults_with_table(copy, name, tamper)


def test_the_command_passes_a_moved_folder_and_fails_a_tampered_summary(copy):
    app = build_app()
    assert CliRunner().invoke(app, ["recheck", str(copy.path)]).exit_code == 0
    summary = json.loads((copy.path / "summary.json").read_text())
    (copy.path / "summary.json").write_text(json.dumps({**summary, "profit": summary["profit"] + 600}))
    result = CliRunner().invoke(app, ["recheck", str(copy.path)])
    assert (result.exit_code, "profit: summary.json says" in result.output) == (1, True)


def test_a_missing_table_is_named(copy):
    (copy.path / "lines.parquet").unlink()
    with pytest.raises(twin.InputError, match=r"lines\.parquet"):
        twin.recheck(copy.path)
