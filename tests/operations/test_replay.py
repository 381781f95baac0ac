"""The replay as a command: its folder, its refusals, and resuming."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import twin
from tests.operations.conftest import SPAN
from twin.operations.results.logbook import Logbook

INTERFACE = {
    "units": "time unit site plant mode tons_per_hour power_mw",
    "buses": "time site available_mw generation_mw load_mw voltage_pu",
    "lines": "time from to flow_mw loss_mw loading",
    "grid": "time price_per_mwh import_mw loss_mw",
    "shipments": "month site partner chemical tons",
    "shortfalls": "month consumer chemical tons",
    "inventory": "month site chemical tons",
}
KILLED_AT_CHECKPOINT = """
import os, signal, sys
from twin.operations.results.logbook import Logbook
from twin.cli.main import main
save = Logbook.save
Logbook.save = lambda *arguments: (save(*arguments), os.kill(os.getpid(), signal.SIGKILL))
main()
"""


def assert_same_run(one, other):
    assert one.profit == other.profit
    for name in one._tables:
        pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True)


def test_the_folder_has_the_documented_tables_and_figures(replayed):
    for name, columns in INTERFACE.items():
        assert list(replayed.table(name))[: len(columns.split())] == columns.split()
    summary = json.loads((replayed.path / "summary.json").read_text())
    assert (summary["kind"], summary["year"], summary["hours"]) == ("replay", 2023, 144)
    grid, sold = replayed.table("grid"), replayed.table("shipments").query("direction == 'delivery'")["tons"].sum()
    assert summary["breakdown"]["electricity"] == pytest.approx(-grid["price_per_mwh"] @ grid["import_mw"])
    bought, standing = replayed.table("shipments").query("direction == 'purchase'")["tons"].sum(), 300_000 * 144 / 8760
    stone = replayed.case.spec.chemicals["stone"].price_per_ton
    earned = (100 - 0.5 * 4) * sold - stone * bought - grid["price_per_mwh"] @ grid["import_mw"] - standing
    short = replayed.case.spec.shortfall_penalty * 100 * summary["shortfall_tons"]
    assert summary["profit"] == pytest.approx(earned - short)
    assert summary["estimate"] == pytest.approx(1e6 * 144 / 8760) == replayed.table("days")["estimate"].sum()
    assert replayed.table("shortfalls")["demand_tons"].tolist() == pytest.approx([2000 * 3 / 31, 2000 * 3 / 28])
    assert replayed.design.total("kiln") == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_replay_goes_on_to_the_same_result(plan, replayed, tmp_path, caplog):
    options = [f"--{name}={value}" for name, value in {**SPAN, "out": tmp_path / "run"}.items()]
    killed = subprocess.run(
        [sys.executable, "-c", KILLED_AT_CHECKPOINT, "replay", str(plan), *options], capture_output=True
    )
    assert killed.returncode == -9, killed.stderr
    with pytest.raises(twin.InputError, match="has not finished"):
        twin.load_replay(tmp_path / "run")
    changed = shutil.copytree(tmp_path / "run", tmp_path / "changed")

    assert_same_run(twin.replay(plan, out=tmp_path / "run", **SPAN), replayed)
    assert "Going on from 2023-02-01" in caplog.text
    assert not (tmp_path / "run" / "checkpoint.npz").exists()

    dearer = twin.replay(plan, out=changed, overrides={"chemicals.lime.price_per_ton": 200}, **SPAN)
    assert "its inputs changed" in caplog.text
    assert dearer.table("accounts")["materials"][0] > 1.9 * replayed.table("accounts")["materials"][0]


def test_resuming_in_the_middle_of_an_outage_changes_nothing(plan, tmp_path, monkeypatch):
    outages = tmp_path / "outages.csv"
    outages.write_text("kind,name,start,hours\ngrid,,2023-01-31 20:00,9\nunit,a/kiln/2,2023-01-31 03:00,21\n")
    options = {"year": 2023, "start": "2023-01-31", "end": "2023-02-01", "outages": outages, "forecast": "learned"}
    whole, save = twin.replay(plan, out=tmp_path / "whole", **options), Logbook.save

    def interrupted(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(Logbook, "save", interrupted)
    with pytest.raises(KeyboardInterrupt):
        twin.replay(plan, out=tmp_path / "parts", **options)
    assert_same_run(twin.replay(plan, out=tmp_path / "parts", **options), whole)


def test_a_finished_replay_is_kept_unless_it_is_damaged(plan, replayed, tmp_path):
    copy = shutil.copytree(replayed.path, tmp_path / "copy")
    assert twin.replay(plan, out=copy, **SPAN).summary == replayed.summary
    (copy / "events.parquet").write_text("")
    (copy / "notes.txt").write_text("mine")
    assert_same_run(twin.replay(plan, out=copy, **SPAN), replayed)
    assert (copy / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"year": 1999}, "1999"),
        ({"price_year": 2031}, "2031"),
        ({"start": "2022-12-31"}, "2022-12-31"),
        ({"end": "2023-02-30"}, "2023-02-30"),
        ({"end": "2023-01-01"}, "before the start"),
        ({"forecast": "persistance"}, "Did you mean 'persistence'"),
        ({"forecast": "day-ahead", "overrides": ["market.day_ahead_prices=null"]}, "market.day_ahead_prices"),
        ({"outages": "nowhere.csv"}, "nowhere.csv"),
        ({"solver_seconds": 0}, "time limit"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(plan, tmp_path, options, named):
    with pytest.raises(twin.InputError, match=named):
        twin.replay(plan, out=tmp_path / "run", **{**SPAN, **options})
    assert not (tmp_path / "run").exists()
