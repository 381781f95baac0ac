import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import twin
from tests.operations.small import ONE_KILN, run, small_case, write_plan
from twin.case.design import Design
from twin.cli.main import build_app
from twin.runs.folder import RunFolder
from twin.runs.replay import save_replay

FACTS = {"name": "Paper kiln", "currency": "USD", "synthetic": False}
LARGER = Design({("a", "kiln"): 2, ("b", "wind"): 3}, {("a", "pcc"): 2, ("b", "a"): 1})


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A plan on hours of 2021 and 2022, and a validation of a larger design in 2022 and 2023."""
    root, case = tmp_path_factory.mktemp("compare"), small_case()
    money = {"profit": 70, "breakdown": {"materials": 100, "capital": -30}, "years": {"2021": 60, "2022": 80}}
    plan = write_plan(root / "one" / "run", case, ONE_KILN, **FACTS, **money, valued_on="hours")
    folder, day = RunFolder(root / "two" / "run", "validation"), run(case, LARGER)
    for year, premium in (("2022", 5), ("2023", 25)):
        money = {"profit": 90 + premium, "breakdown": {"materials": 130, "capital": -40, "premium": premium}}
        save_replay(folder.nested(year, "replay"), replace(day, summary={**day.summary, **money}))
    folder.finish({**FACTS, "forecast": "same-day", "years": {"2022": 95, "2023": 115}})
    return plan, folder.path


def test_designs_accounts_and_shared_years_stand_side_by_side(runs):
    found = twin.compare([runs[0], twin.load_validation(runs[1])])
    assert (found.labels, found.currency) == (("one/run", "two/run"), "USD")
    assert found.designs.round(6).T.to_dict("list") == {"kiln": [1, 2], "wind": [0, 3], "circuit-km": [1, 3]}
    accounts = {"materials": [100, 130], "capital": [-30, -40], "premium": [0, 15], "profit": [70, 105]}
    assert found.accounts.T.to_dict("list") == accounts
    assert found.years.to_dict("index") == {2022: {"one/run": 80, "two/run": 95, "two/run - one/run": 15}}
    assert ["different ways" in found.notes[0], "different years" in found.notes[1]] == [True, True]


def test_the_command_prints_tables_or_json(runs):
    words = ["compare", *map(str, runs), str(runs[0])]
    assert "+15" in CliRunner().invoke(build_app(), words).stdout
    printed = json.loads(CliRunner().invoke(build_app(), [*words, "--json"]).stdout)
    assert printed["years"]["one/run (3) - one/run"] == {"2022": 0}


def test_what_cannot_be_compared_is_refused(runs, tmp_path):
    euros = write_plan(tmp_path / "euros", small_case(), **FACTS | {"currency": "EUR"})
    for given, message in (
        ([runs[0], euros], "one currency"),
        (runs[0], "two or more"),
        ([runs[1] / "2022"], "a replay"),
    ):
        with pytest.raises(twin.InputError, match=message):
            twin.compare(given)


def test_a_plan_on_days_shares_no_year(runs, tmp_path):
    found = twin.compare([runs[0], write_plan(tmp_path / "days", small_case(), **FACTS, breakdown={"materials": 1e6})])
    assert found.years.empty
    assert "share no year" in found.notes[-1]


def test_years_that_a_plan_saw_are_told_from_the_unseen_ones(tmp_path):
    def notes(*seen):
        money = {"breakdown": {"materials": 1}, "years": {"2021": 1, "2022": 1, "2023": 1}}
        plans = [write_plan(tmp_path / str(n), small_case(), **FACTS, **money, planning_years=y) for n, y in seen]
        return " ".join(twin.compare(plans).notes)

    assert "made from 2021 to 2022. The fairer test is 2023," in notes((1, [2021]), (2, [2021, 2022]))
    assert not notes((3, [2021, 2022, 2023]), (4, [2021, 2022, 2023]))
