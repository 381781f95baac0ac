from datetime import datetime
from zipfile import ZipFile

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import twin
from twin.analysis import spreadsheets


def sheets(path):
    book = CalamineWorkbook.from_path(str(path))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@pytest.fixture
def clocks_go_back(kiln, tmp_path):
    return twin.replay(kiln, year=2023, start="2023-10-29", end="2023-10-29", out=tmp_path / "replay")


def test_a_workbook_keeps_names_as_text_and_tells_repeated_hours_apart(clocks_go_back, tmp_path):
    (path,) = twin.export(clocks_go_back.path, tmp_path / "run.xlsx")
    header, *rows = sheets(path)["units"]
    assert {row[header.index("plant")] for row in rows} == {"=kiln"}
    assert [row[:2] for row in rows[2:4]] == [[datetime(2023, 10, 29, 2), 2], [datetime(2023, 10, 29, 2), 1]]
    assert dict(sheets(path)["summary"])["profit"] == pytest.approx(clocks_go_back.profit)
    with ZipFile(path) as book:
        assert not any(b"<f>" in book.read(name) or b"<f " in book.read(name) for name in book.namelist())


def test_csv_files_guard_names_and_leave_numbers_alone(clocks_go_back, tmp_path):
    twin.export(clocks_go_back.path, tmp_path / "csv")
    units, accounts = (pd.read_csv(tmp_path / "csv" / f"{name}.csv") for name in ("units", "accounts"))
    assert set(units.plant) == {"'=kiln"}
    assert units.time[3] == "2023-10-29T02:00:00+01:00"
    assert accounts.capital.sum() == pytest.approx(-15 * 25)
    assert [run.name for run in twin.list_runs(tmp_path)] == ["replay"]


def test_a_plan_and_a_study_export_their_own_tables(kiln, one_day, tmp_path):
    plan = sheets(twin.export(kiln.path, tmp_path / "plan.xlsx")[0])
    assert ["hill", "=kiln", 1] in plan["design_units"]
    assert dict(plan["finance"])["npv"] == pytest.approx(twin.finance(kiln).npv)
    study = twin.whatif(kiln, {**one_day, "scenarios": {"=1+1": {}}}, tmp_path / "study", jobs=1)
    table = sheets(twin.export(study.path, tmp_path / "study.xlsx")[0])["scenarios"]
    assert table[1][:2] == ["=1+1", pytest.approx(study.scenarios["=1+1"])]


def test_earlier_scenarios_and_the_users_own_files_are_left_out(kiln, one_day, tmp_path):
    for name in ("old", "new"):
        study = twin.whatif(kiln, {**one_day, "scenarios": {name: {}}}, tmp_path / "study", jobs=1)
    (study.path / "My [notes].csv").write_text("a,b\n1,2\n")
    book = sheets(twin.export(study.path, tmp_path / "study.xlsx")[0])
    assert list(book) == ["summary", "runs", "scenarios"]
    assert [row[0] for row in book["runs"]] == ["run", "new"]


def test_only_twins_own_workbook_is_replaced(kiln, tmp_path):
    for _ in range(2):
        twin.export(kiln.path, tmp_path / "plan.xlsx")
    (tmp_path / "mine.xlsx").write_text("mine")
    for out in (tmp_path / "mine.xlsx", tmp_path, kiln.path):
        with pytest.raises(twin.InputError):
            twin.export(kiln.path, out)
    assert (tmp_path / "mine.xlsx").read_text() == "mine"


def test_a_long_table_goes_on_in_the_next_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "SHEET_ROWS", 2)
    spreadsheets.write_workbook({"t": pd.DataFrame({"=n": ["{=1}", "https://a.example", "007"]})}, tmp_path / "t.xlsx")
    assert sheets(tmp_path / "t.xlsx") == {"t": [["=n"], ["{=1}"], ["https://a.example"]], "t 2": [["=n"], ["007"]]}


def test_an_export_holds_no_path_of_the_senders_machine(kiln, one_day, clocks_go_back, tmp_path):
    study = twin.whatif(kiln, {**one_day, "scenarios": {"same": {}}}, tmp_path / "study", jobs=1)
    for run in (kiln, clocks_go_back, study):
        written = "".join(file.read_text(encoding="utf-8") for file in twin.export(run.path, tmp_path / "csv"))
        assert "Paper kiln" in written and str(tmp_path.parent) not in written
