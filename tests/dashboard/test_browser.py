"""The dashboard as a user meets it, in Chromium. Every test also checks the console and where requests go."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

import dashboards
import twin
from dashboards._pages import PAGES
from dashboards._words import money
from tests.dashboard.browser import LAPTOP, PHONE, TABLET, chromium, serving, wait_until_drawn
from tests.dashboard.names import CASE_NAME, LIME, MODE
from tests.dashboard.one_site import BATTERY
from tests.dashboard.reading import in_summary
from tests.summaries import changed_summary

PATIENCE_MILLISECONDS = 60_000
pytestmark = pytest.mark.skipif(
    not shutil.which("chromium") and not os.environ.get("CI"), reason="needs Chromium: apt-get install chromium"
)


@pytest.fixture(scope="module")
def folder(runs, tmp_path_factory):
    """This version's runs, and under `stored` those of the first release."""
    folder = shutil.copytree(runs, tmp_path_factory.mktemp("served") / "runs")
    shutil.unpack_archive(Path(__file__).parents[1] / "stored" / "format-1.tar.xz", folder.parent / "release")
    (folder.parent / "release" / "runs").rename(folder / "stored")
    with changed_summary(shutil.copytree(runs / "whatif", folder / "losing")) as summary:
        summary["scenarios"]["dearer"] = -1_250_000
    return folder


@pytest.fixture(scope="module")
def address(folder):
    with serving(folder) as (address, server):
        yield address
    assert server.returncode == 130


@pytest.fixture(scope="module")
def tab():
    """One tab for all tests, so that the browser compiles Plotly once."""
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with chromium() as browser:
        tab = browser.new_page(viewport=LAPTOP)
        tab.set_default_timeout(PATIENCE_MILLISECONDS)
        yield tab


@contextmanager
def watched(tab, allowed):
    faults = []
    listeners = {
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "pageerror": lambda error: faults.append(error),
        "request": lambda request: request.url.startswith((allowed, "data:", "blob:")) or faults.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not faults


@pytest.fixture
def page(tab, address):
    with watched(tab, f"{address}/"):
        yield tab


def open_tab(page, name):
    page.get_by_role("navigation", name="Pages").get_by_role("link", name=name).press("Enter")
    wait_until_drawn(page, f"document.title.startsWith('{name}')")


def expect_summary(page, run, *keys):
    for key in keys:
        shown, amount = page.locator(f'[data-key="{key}"]').first, in_summary(run, key)
        assert float(shown.get_attribute("value")) == amount
        if key == "electricity":  # The tile's label says that it is a cost, so the amount has no sign.
            amount = -amount
        assert shown.inner_text() in (money(amount, "EUR"), money(amount, "EUR", digits=4))


def expect_day(page, words):
    wait_until_drawn(page, f"document.querySelector('h1').textContent.includes('{words}')")


def framed(page, figure):
    """Where a figure's frame is seen, as shares of the way across and down its first panel."""
    figure = page.get_by_role("img", name=figure)
    frame, panel = (figure.locator(part).first.bounding_box() for part in (".shapelayer path", ".nsewdrag"))
    return [(frame[at] + frame[size] / 2 - panel[at]) / panel[size] for at, size in (("x", "width"), ("y", "height"))]


def test_no_width_parts_a_minus_sign_from_its_amount(page, address):
    page.goto(f"{address}/whatif?run=losing")
    wait_until_drawn(page)
    lines_of_the_amount = """(title) => {
        const texts = document.createTreeWalker(title, NodeFilter.SHOW_TEXT), amount = document.createRange();
        while (!texts.nextNode().data.includes("\u2212"));
        const start = texts.currentNode.data.indexOf("\u2212");
        amount.setStart(texts.currentNode, start);
        amount.setEnd(texts.currentNode, start + 8);
        return Array.from({ length: 700 }, (_, more) => {
            title.style.width = `${200 + more}px`;
            return amount.getClientRects().length;
        });
    }"""
    assert set(page.locator("h1").evaluate(lines_of_the_amount)) == {1}


@pytest.mark.parametrize("slug", ["plan", "dispatch", "bill", "whatif"])
def test_a_page_fits_a_phone(page, address, slug):
    page.set_viewport_size(PHONE)
    page.goto(f"{address}/{slug}?run=contracted{'-week' * (slug in ('dispatch', 'bill'))}")
    wait_until_drawn(page)
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size(LAPTOP)
    assert width <= PHONE["width"]


def test_every_page_opens_by_keyboard_with_the_summarys_figures_and_fits_a_tablet(page, address, folder):
    page.set_viewport_size(TABLET)
    page.goto(f"{address}/?run=validation")
    wait_until_drawn(page)
    assert page.url == f"{address}/validation?run=validation&year=2023"
    expect_summary(page, folder / "validation", "estimate", "mean_profit", "years.2023", "hindsight.2023")
    expect_summary(page, folder / "validation/2023", "profit", "breakdown.electricity")
    for name, run, keys, words in (
        ("Plan", "plan", ("profit", "upper_bound", "breakdown.capital"), MODE),
        ("Dispatch", "tomorrow", ("electricity",), MODE),
        ("Supply chain", None, (), f"{LIME} (t a month)"),
        ("What-if", "whatif", ("scenarios.dearer", "risk.history.cvar"), "dearer"),
    ):
        open_tab(page, name)
        if run:
            if f"run={run}" not in page.url:
                page.get_by_label("Run", exact=True).select_option(run)
                wait_until_drawn(page, f"document.title.includes(' {run} ')")
            expect_summary(page, folder / run, *keys)
        expect(page.locator(".case")).to_contain_text(CASE_NAME)
        assert words in page.locator("svg text").all_text_contents()
        assert page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")
    page.set_viewport_size(LAPTOP)


@pytest.mark.parametrize(
    ("plan", "replay", "hidden"),
    [
        ("off-grid", "off-grid-week", {"bill"}),
        ("tariff", "tariff-week", set()),
        ("plan", "autumn", {"bill"}),
        ("stored/plan", "stored/autumn", {"bill"}),
    ],
)
def test_each_page_draws_the_summarys_figures(page, address, folder, plan, replay, hidden):
    if not page.url.startswith(address):
        page.goto(address)
    for slug in (slug for slug in PAGES if slug not in hidden):
        run = replay if "replay" in PAGES[slug].kinds else plan
        page.evaluate(
            "(to) => { history.pushState(null, '', to); dispatchEvent(new Event('popstate')) }", f"/{slug}?run={run}"
        )
        wait_until_drawn(page, f"document.title === '{PAGES[slug].title} · {run} · twin'")
        assert "cannot be" not in page.locator("h1").inner_text()
        assert page.locator(".plot svg").count() or slug == "whatif"
        amounts = page.locator("[data-key]").evaluate_all("(all) => all.map((one) => [one.dataset.key, one.value])")
        of_the_run = {key: float(value) for key, value in amounts if not key.startswith(("scenarios.", "risk."))}
        assert of_the_run == {key: in_summary(folder / run, key) for key in of_the_run}
        assert of_the_run or slug in ("dispatch", "supply", "compare")


def test_the_week_steps_by_weeks_and_a_click_on_it_or_on_a_store_chooses_the_day(page, address):
    def click(figure, across):
        panel = page.get_by_role("img", name=figure).locator(".nsewdrag").first
        panel.click(position={"x": panel.bounding_box()["width"] * across, "y": 20}, force=True)

    page.goto(f"{address}/dispatch?run=off-grid-week")
    page.get_by_role("link", name="Week", exact=True).click()
    wait_until_drawn(page, "document.querySelector('[data-step=\"7\"]')")
    click("Each unit's mode", 2.5 / 5)
    expect_day(page, "2 June")
    assert framed(page, "Each unit's mode")[0] == pytest.approx(2.5 / 5, abs=0.002)
    page.get_by_role("button", name="Next week").click()
    expect_day(page, "5 June")
    click("A heat map of gas", 3.5 / 6)
    expect_day(page, "3 June")
    assert page.url == f"{address}/dispatch?run=off-grid-week&date=2023-06-03&span=week"


def test_the_form_adds_batteries(page, address, folder):
    page.goto(f"{address}/whatif?run=off-grid")
    page.get_by_label("Name").fill("more")
    page.get_by_label("Asset to change").select_option(BATTERY)
    page.get_by_label("Units to add").fill("10")
    page.get_by_label("Last day").fill("01-01")
    page.keyboard.press("Enter")
    expect(page.get_by_role("cell", name=f"{BATTERY} from 2 to 12")).to_be_visible()
    assert twin.load_replay(folder / "scenario-more/more").design.total(BATTERY) == 12


def test_the_date_changes_in_every_way_and_the_address_follows(page, address, folder):
    page.goto(f"{address}/validation?run=autumn")
    page.get_by_role("link", name="2023-10-30").click()
    expect_day(page, "30 October")
    expect(page.get_by_text("is out of service (08:00 to 11:00)")).to_be_visible()

    page.get_by_role("button", name="Next day").focus()
    page.keyboard.press("Enter")
    expect_day(page, "31 October")
    page.keyboard.press("Enter")
    expect_day(page, "1 November")
    assert page.url == f"{address}/dispatch?run=autumn&date=2023-11-01"
    assert framed(page, "A calendar") == pytest.approx([0.5 / 31, 10.6 / 12.2], abs=0.002)
    page.go_back()
    expect_day(page, "31 October")
    expect(page.locator("#dates input")).to_have_value("2023-10-31")

    page.locator("#dates input").fill("2023-10-28")
    page.keyboard.press("Enter")
    expect_day(page, "28 October")
    page.keyboard.press("Escape")
    sheet = page.get_by_role("img", name="A calendar").locator(".nsewdrag")
    box = sheet.bounding_box()
    sheet.click(position={"x": box["width"] * 28.5 / 31, "y": box["height"] * 9.6 / 12.2}, force=True)
    expect_day(page, "29 October")

    page.get_by_label("Hour", exact=True).select_option("7")
    expect(page.get_by_role("heading", name="Flows and voltages at 07:00")).to_be_visible()
    assert page.url.endswith("date=2023-10-29&hour=7")
    wait_until_drawn(page)
    frames = page.evaluate("() => [...document.querySelectorAll('.plot')].flatMap(plot => plot.layout.shapes ?? [])")
    assert [frame["x0"] for frame in frames] == [7.5, 28.5], "07:00 is the ninth of this day's 25 hours"
    assert framed(page, "Each unit's mode")[0] == pytest.approx(8.5 / 25, abs=0.002)
    page.get_by_label("Hour", exact=True).select_option(label="02:00 CET")
    expect(page.get_by_role("heading", name="Flows and voltages at 02:00 CET")).to_be_visible()
    assert page.url.endswith("hour=2b")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the schedule").click()
    assert download.value.suggested_filename == "schedule-2023-10-29.csv"
    units = twin.load_replay(folder / "autumn").table("units")
    made = units.loc[units["time"].dt.day == 29, "tons_per_hour"]
    assert list(pd.read_csv(download.value.path())["tons_per_hour"]) == pytest.approx(list(made), abs=1e-6)


def test_a_scenario_is_refused_cancelled_and_run(page, address, folder):
    page.goto(f"{address}/whatif?run=plan")
    wait_until_drawn(page)
    status, run = page.get_by_role("status"), page.get_by_role("button", name="Run the scenario")
    run.click()
    expect(status).to_contain_text("Give the scenario a name")

    page.get_by_label("Name").fill("doubled")
    page.get_by_label("Price factor").fill("2")
    run.click()
    expect(status).to_contain_text("of 365 days")
    page.get_by_role("button", name="Cancel").click()
    expect(status).to_contain_text("was cancelled")
    assert not (folder / "scenario-doubled").exists()

    page.get_by_label("Last day").fill("01-01")
    page.keyboard.press("Enter")
    expect(page.locator('[data-key="scenarios.doubled"]')).to_be_visible()
    expect(status).to_contain_text("saved as scenario-doubled")
    expect(page.get_by_label("Price factor")).to_have_value("2")
    expect_summary(page, folder / "scenario-doubled", "scenarios.doubled")
    same = twin.load_whatif(folder / "whatif").scenarios["dearer"]
    assert twin.load_whatif(folder / "scenario-doubled").scenarios == {"doubled": pytest.approx(same)}


def test_a_run_that_finishes_appears_without_a_restart(page, address, folder):
    page.goto(f"{address}/supply?run=later")
    expect(page.get_by_role("heading", name="There is no such run.")).to_be_visible()
    shutil.copytree(folder / "void-day", folder / ".later").rename(folder / "later")
    expect(page.get_by_role("heading", level=1)).to_contain_text("customers got")
    expect(page.get_by_label("Run", exact=True)).to_have_value("later")


def test_a_report_draws_from_its_one_file(tab, runs, tmp_path):
    report = dashboards.report(runs / "tomorrow", tmp_path / "report.html").as_uri()
    with watched(tab, report):
        tab.goto(report)
        wait_until_drawn(tab)
        expect_summary(tab, runs / "tomorrow", "electricity")
        assert MODE in tab.locator("svg text").all_text_contents()
