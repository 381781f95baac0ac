"""Plans and validations side by side, and a validation of many years."""

import shutil

import pytest

import dashboards
import twin
from dashboards import figures
from dashboards._words import MINUS
from tests.dashboard.reading import Reading, read, screen
from tests.dashboard.test_figures import traces
from tests.summaries import changed_summary


def test_a_plan_stands_beside_another_by_default_and_more_by_choice(folder_of):
    folder = folder_of("plan", "void", "off-grid")
    plan = twin.load_plan(folder / "plan")
    assert "plan earns" in (text := read(folder, "compare", run="void", with1="plan").text) and "than void" in text
    assert "kiln 1 \N{EN DASH}" in read(folder, "compare", run="plan", with1="void").text
    three = read(folder, "compare", run="plan", with1="void", with2="off-grid").figures
    assert [trace["name"] for figure in three.values() for trace in figure["data"]] == ["void", "off-grid"]
    assert "Choose a run" in read(folder, "compare", run="plan", with1="/").text
    ahead = traces(figures.compared_accounts(twin.compare([folder / "void", plan])))["plan"]
    assert (ahead.x[-1], ahead.y[-1] * 1000) == ("Profit", pytest.approx(plan.profit))


def test_there_is_no_tab_without_two_of_a_kind_and_other_currencies_are_refused(folder_of):
    folder = folder_of("plan", "validation")
    assert "Compare" not in [tab.children for tab in screen(folder).tabs()]
    with changed_summary(shutil.copytree(folder / "plan", folder / "yen")) as summary:
        summary["currency"] = "JPY"
    assert "Compare" in [tab.children for tab in screen(folder).tabs()]
    assert "Compare runs of one currency" in read(folder, "compare", run="plan", with1="yen").text
    with pytest.raises(twin.InputError, match="one currency"):
        dashboards.report(folder / "plan", folder / "both.html", compare=[folder / "yen"])


def test_shared_years_decide_and_a_report_holds_the_comparison(folder_of):
    folder = folder_of("off-grid")
    for name, years in (("a", {"2020": 1e6, "2021": 3e6, "2022": 9e6}), ("b", {"2020": 2.5e6, "2021": 2.5e6})):
        with changed_summary(shutil.copytree(folder / "off-grid", folder / name)) as summary:
            summary["years"] = years
    page = Reading(dashboards.report(folder / "a", folder / "a.html", compare=folder / "b").read_text(encoding="utf-8"))
    assert "b earns €500 k a year more than a on average, and more in 1 of 2 shared years." in page.text
    shown = traces(figures.compared_years(twin.compare([folder / "a", folder / "b"])))
    assert (shown["a"].x, shown["a"].y, shown["b"].y) == (("2020", "2021"), (1, 3), (2.5, 2.5))


def test_thirteen_years_mark_the_unseen_ones_beside_both_estimates(folder_of):
    folder = folder_of("validation")
    with changed_summary(folder / "validation") as summary:
        for key, more in (("years", 0), ("hindsight", 20_000)):
            summary[key] = {str(year): 1000.0 * (year - 1900) + more for year in range(2023, 2036)}
        summary |= {"days_estimate": 90_000, "unseen_years": list(range(2024, 2036)), "mean_unseen": 129_500}
    figure = figures.profit_by_year(twin.load_validation(folder / "validation"))
    shown = traces(figure)
    assert (shown["Realised"].y[-1], shown["Hindsight"].y[-1], shown["Days' estimate"].y[0]) == (135, 155, 90)
    assert ["unseen" in label for label in figure.layout.xaxis.ticktext] == [False] + [True] * 12
    amounts = read(folder).amounts
    assert (amounts["days_estimate"], amounts["mean_unseen"], amounts["years.2035"]) == (90_000, 129_500, 135_000)
    assert "mean_seen" in amounts and "mean_profit" not in amounts


def test_a_far_days_estimate_is_named_and_sets_no_scale(folder_of):
    folder = folder_of("validation")
    before = figures.profit_by_year(twin.load_validation(folder / "validation")).layout.yaxis
    with changed_summary(folder / "validation") as summary:
        summary["days_estimate"] = -35e6
    figure = figures.profit_by_year(twin.load_validation(folder / "validation"))
    assert figure.layout.yaxis == before and "Days' estimate, off scale" in traces(figure)
    page = read(folder)
    assert page.amounts["days_estimate"] == -35e6 and "The plan does not rest on their figure" in page.text


def test_the_days_estimate_is_explained_by_a_store_that_lasts(folder_of):
    """Three spheres hold 3 t of gas. Of a year's 36.5 t, that is 30 days' output."""
    folder = folder_of("off-grid")
    assert "can misjudge stores" in read(folder).text
    with changed_summary(folder / "off-grid") as summary:
        summary["days_estimate"], summary["flows"]["made_tons"]["gas"] = -35e6, 36.5
    assert "can keep 30 days' output of gas for later" in read(folder).text


def test_a_validation_shows_its_tons_short_and_what_operating_detail_is_made_of(folder_of):
    folder = folder_of("validation")
    with changed_summary(folder / "validation/2023") as summary:
        summary["operating_causes"] = {"whole_units": -3000, "outages": 0, "lines": 500, "scheduler": 0}
        short = f"{summary['shortfall_tons']:,.0f} t"
    page = read(folder)
    assert page.text.count(short) == 2 and "Profit and tons short, by month" in page.text
    assert f"cannot {MINUS}€3.00 k" in page.text and f"Operating detail {MINUS}€2.50 k" in page.text
    assert "Outages" not in page.text
