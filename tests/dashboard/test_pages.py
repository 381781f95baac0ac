"""Every page of every kind of run, and what is said when there is nothing to show."""

import json
import shutil

import pytest
from plotly.graph_objects import Figure

import twin
from dashboards._pages import PAGES
from tests.dashboard.names import CASE_NAME, SITE
from tests.dashboard.reading import in_summary, read, screen
from tests.summaries import changed_summary
from twin.runs.folder import RunFolder

KINDS = {
    "validation": "validation",
    "validation/2023": "replay",
    "autumn": "replay",
    "void-day": "replay",
    "plan": "plan",
    "void": "plan",
    "study": "study",
    "tomorrow": "dispatch",
    "whatif": "whatif",
    **{
        f"{case}{suffix}": kind
        for case in ("off-grid", "tariff", "contracted")
        for suffix, kind in (("", "plan"), ("-week", "replay"), ("-tomorrow", "dispatch"))
    },
}


@pytest.mark.parametrize(
    ("page", "run"),
    [
        (slug, run)
        for slug, page in PAGES.items()
        for run in KINDS
        if KINDS[run] in page.kinds and (slug != "bill" or run.startswith(("tariff", "contracted")))
    ],
)
def test_a_page_has_sound_labelled_figures_and_the_summarys_amounts(runs, page, run):
    shown = read(runs, page, run=run)
    assert "cannot be shown" not in shown.text
    assert CASE_NAME in shown.text and "Synthetic history" in shown.text
    assert not {"img", "script", "b", "i"} & shown.tags
    for described, figure in shown.figures.items():
        layout = Figure(figure["data"], figure["layout"]).layout
        assert layout.annotations[-1].text == "Synthetic history"
        assert "<b>pack" not in json.dumps(figure) and "<b>firing" not in json.dumps(
            [figure["layout"], [(t.get("name"), t.get("hovertext")) for t in figure["data"]]]
        )
        for name, axis in figure["layout"].items():
            assert "axis" not in name or axis["title"]["text"] or "ticktext" in axis, described
    for key, amount in shown.amounts.items():
        owner = f"{run}/2023" if run == "validation" and key.split(".")[0] in ("breakdown", "profit") else run
        owner = "study/plan" if run == "study" and key not in ("vmm", "vss") else owner
        owner = "whatif" if key.startswith(("scenarios.", "risk.")) else owner
        assert amount == in_summary(runs / owner, key), key


@pytest.mark.parametrize(
    ("names", "page"),
    [
        (["plan"], "plan"),
        (["plan", "autumn"], "validation"),
        (["tomorrow"], "dispatch"),
        (["whatif"], "whatif"),
        (["study"], "plan"),
    ],
)
def test_the_first_page_is_the_first_that_has_a_run(folder_of, names, page):
    folder = folder_of(*names)
    assert screen(folder).page.slug == page
    assert read(folder).figures
    assert all("cannot be shown" not in read(folder, other).text for other in [*PAGES, "runs"])


def test_a_run_can_be_served_by_itself(runs):
    assert read(runs / "validation").amounts["years.2023"] == in_summary(runs / "validation", "years.2023")


def test_a_lone_replay_stands_beside_the_estimate_by_account_and_month(runs):
    shown = read(runs, "validation", run="autumn").figures
    for described in ("Estimated and realised amount of each account", "Estimated and realised profit in each month"):
        totals = [1000 * sum(trace["y"]) for trace in shown[described]["data"]]
        assert totals == pytest.approx([in_summary(runs / "autumn", key) for key in ("estimate", "profit")])


def test_a_solvers_noise_is_not_drawn_as_a_gap(folder_of):
    folder = folder_of("validation")
    with changed_summary(folder / "validation" / "2023") as summary:
        summary["attribution"] = dict.fromkeys(summary["attribution"], 3e-7)
    page = read(folder, "validation")
    assert "It does not differ" in page.text and "A waterfall of the causes of the gap" not in page.figures


def test_tabs_lead_to_the_runs_of_the_same_plan(folder_of):
    folder = folder_of("plan", "autumn", "void", "void-day", "validation")

    def targets(page, run):
        return [tab.href for tab in screen(folder, page, run=run).tabs()[:3]]

    assert targets("plan", "void") == ["/validation?run=void-day", "/plan?run=void", "/dispatch?run=void-day"]
    assert targets("validation", "validation")[1:] == ["/plan?run=plan", "/dispatch?run=validation/2023"]
    assert targets("dispatch", "validation/2023")[0] == "/validation?run=validation&year=2023"


def test_a_whole_year_scenario_stands_beside_that_year_as_validated(folder_of):
    folder = folder_of("plan", "validation", "whatif")
    assert "as validated" not in read(folder, "whatif").text
    with changed_summary(folder / "whatif") as summary:
        summary["details"]["dearer"]["end"] = "2023-12-31"
    bars = read(folder, "whatif").figures["Each scenario's profit beside the estimate"]["data"][0]
    assert bars["x"][0] * 1000 == pytest.approx(in_summary(folder / "validation", "years.2023"))
    for change in ({"overrides": ["interest_rate=0"]}, {"outages": 2}, {"forecast": "persistence"}):
        with changed_summary(folder / "validation/2023") as summary:
            summary |= {"overrides": [], "outages": 0, "forecast": "same-day", **change}
        assert "as validated" not in read(folder, "whatif").text


def test_scenarios_of_different_lengths_compare_by_their_gaps_and_fallbacks_are_told(folder_of):
    folder = folder_of("whatif")
    with changed_summary(folder / "whatif") as summary:
        summary["scenarios"]["dearer"] = 400_000
        summary["details"]["dearer"] |= {"end": "2023-12-31", "estimate": 450_000, "fallback_count": 3}
    text = read(folder, "whatif").text
    assert "Worst \N{MINUS SIGN}€50.0 k on the estimate, under dearer" in text
    assert "3 days ran on a safe schedule" in text


def test_a_changed_case_is_named_on_every_page_of_its_run(runs, tmp_path):
    twin.replay(runs / "plan", year=2023, end="2023-01-01", out=tmp_path, overrides={"interest_rate": 0.5})
    assert all("interest_rate=0.5" in read(tmp_path, page).text for page in ("validation", "dispatch", "supply"))
    assert "The case was changed" not in read(runs, "validation").text


def test_an_outage_is_an_alert_on_its_day_alone(runs):
    alert = f"{SITE}/kiln/1 is out of service (08:00 to 11:00)."
    assert alert in read(runs, "dispatch", run="autumn", date="2023-10-30").text
    assert "Outage" not in read(runs, "dispatch", run="autumn", date="2023-10-31").text


def test_a_date_that_is_not_in_the_run_is_not_passed_over_in_silence(runs):
    assert "covers 2023-10-28 to 2023-11-01" in read(runs, "dispatch", run="autumn", date="../2023-01-01").text


def test_a_shortfall_is_the_supply_pages_answer(runs):
    assert "The largest shortfall is" in read(runs, "supply", run="validation/2023").text
    assert "customers get 0.0% of their tons" in read(runs, "supply", run="void").text


def test_a_failed_recheck_shows_on_every_page_of_the_replay(folder_of):
    folder = folder_of("autumn")
    with changed_summary(folder / "autumn") as summary:
        summary["recheck"] = {"passed": False, "faults": ["The import differs."]}
    assert all("Do not rely on its figures" in read(folder, page).text for page in ("validation", "dispatch", "supply"))


def test_an_empty_folder_says_how_to_fill_it(tmp_path):
    assert "holds no runs yet" in (text := read(tmp_path).text) and "twin plan CASE" in text


def test_unfinished_and_damaged_runs_say_so_and_the_others_open(folder_of):
    folder = folder_of("plan", "autumn")
    for name in ("cut", "bad-table", "bad-keys"):
        shutil.copytree(folder / "autumn", folder / name)
    (folder / "cut/summary.json").write_text('{"format_')
    (folder / "bad-table/days.parquet").write_text("not a table")
    (folder / "bad-keys/summary.json").write_text('{"format_version": 1, "kind": "replay", "name": 5, "profit": []}')
    busy, stopped = RunFolder(folder / "busy", "replay"), RunFolder(folder / "stopped", "replay")
    busy.begin(), stopped.begin(), stopped.release()
    for name, said in {
        "cut": "summary.json: damaged",
        "bad-table": "days.parquet: missing or damaged",
        "bad-keys": "not as twin wrote them",
        "busy": "busy is in progress",
        "stopped": "has not finished",
    }.items():
        assert said in read(folder, "validation", run=name).text
    assert read(folder, "validation", run="autumn").amounts["profit"] == in_summary(folder / "autumn", "profit")
    assert all(badge in read(folder, "runs").text for badge in ("1 in progress", "1 stopped", "1 damaged"))


def test_no_name_or_link_leads_outside_the_folder(folder_of, runs):
    folder = folder_of("plan")
    shutil.copytree(runs / "autumn", folder.parent / "private")
    (folder / "linked").symlink_to(folder.parent / "private")
    for name in ("../private", str(folder.parent / "private"), "linked", "plan/../../private"):
        assert "There is no such run" in read(folder, "validation", run=name).text
    (folder / "plan/case").rename(folder.parent / "case")
    (folder / "plan/case").symlink_to(folder.parent / "case")
    assert "is a link" in read(folder, "plan").text
