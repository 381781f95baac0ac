"""The pages and figures of a one-site plant with stores, a tariff and a premium."""

import shutil

import numpy as np
import pytest

import twin
from dashboards import _tables, figures
from dashboards._charts.base import text
from dashboards._pages.form import read_form
from tests.dashboard.names import MODE
from tests.dashboard.one_site import BATTERY, DESIGN, FUEL
from tests.dashboard.reading import read, screen
from tests.dashboard.test_figures import traces
from tests.summaries import changed_summary


@pytest.fixture(scope="module")
def week(runs):
    return twin.load_replay(runs / "tariff-week")


def in_money(values, axis):
    return np.array(values) * next((size for unit, size in (("€ M", 1e6), ("€ k", 1e3)) if unit in axis.title.text), 1)


@pytest.mark.parametrize(
    ("page", "run"),
    [
        *((page, "off-grid") for page in ("plan", "supply")),
        *((page, "off-grid-week") for page in ("validation", "dispatch", "supply")),
        ("dispatch", "off-grid-tomorrow"),
        ("whatif", "off-grid"),
    ],
)
def test_nothing_shows_for_what_an_off_grid_site_lacks(runs, page, run):
    shown = read(runs, page, run=run)
    words = f"{shown.text} {shown.figures}".lower().replace("its price (€/t)", "")
    if page == "dispatch":  # The marginal value of power has an axis and tooltips. A price's axis would still fail.
        words = words.replace("value (€/mwh)", "").replace("f} €/mwh', 'yaxis': 'y2'", "")
    for lacking in (
        "/mwh",
        "price factor",
        "voltage",
        "transport",
        "electricity",
        "(km)",
        "grid import",
        "import limit",
    ):
        assert lacking not in words
    assert "Bill" not in [tab.children for tab in screen(runs, page, run=run).tabs()]


def test_the_sentence_names_stores_and_tells_what_stands_from_what_is_new(runs):
    stores = f"2 {BATTERY} units (1 MW / 8 MWh) and 3 sphere units (3 t of gas)"
    assert (
        f"Build 4 cell units, 1 loop unit, 6 MW of sun, {stores}, and earn" in read(runs, "plan", run="off-grid").text
    )
    added = read(runs, "plan", run="tariff").text
    assert f"Build 2 MW of sun, {stores} beside what stands" in added
    assert "free of capital cost: 4 cell units, 1 loop unit and 4 MW of sun." in added


@pytest.mark.parametrize(
    ("run", "yearly"), [("off-grid", {"sun": 120_000, "cell": 40_000}), ("tariff", {"sun": 40_000, "sphere": 3000})]
)
def test_a_tons_parts_leave_the_profit_and_what_stands_costs_no_capital(runs, run, yearly):
    plan = twin.load_plan(runs / run)
    figure, tons = figures.cost_per_ton(plan), plan.summary["flows"]["delivered_tons"][FUEL]
    parts = dict(zip(figure.layout.yaxis.ticktext, in_money(figure.data[0].x, figure.layout.xaxis), strict=True))
    assert {name: parts[name] * tons for name in yearly} == pytest.approx(yearly)
    assert parts["Inputs"] == pytest.approx(5) and ("cell" in parts) == ("cell" in yearly)
    assert (2000 - parts["In all"]) * tons + plan.breakdown.get("premium", 0) == pytest.approx(plan.profit, rel=1e-5)


@pytest.mark.parametrize("name", ["off-grid", "tariff", "tariff-week", "plan"])
def test_what_enters_each_node_of_the_flow_diagram_leaves_it(runs, name):
    run = (twin.load_replay if "week" in name else twin.load_plan)(runs / name)
    diagrams, flows = traces(figures.flow_diagram(run)), run.summary["flows"]
    for diagram in diagrams.values():
        link, nodes = diagram.link, len(diagram.node.label)
        into, out = (np.bincount(ends, link.value, nodes) for ends in (link.target, link.source))
        assert into[into * out > 0] == pytest.approx(out[into * out > 0], rel=1e-3)
    supplied = sum([*flows["available_mwh"].values(), *flows["discharged_mwh"].values(), flows["imported_mwh"]])
    assert sum(diagrams["Power"].link.value) == pytest.approx(2 * supplied, rel=1e-3)
    if name == "off-grid":
        assert "<b>6 \N{MULTIPLICATION SIGN} sun</b><br>17,472 MWh, 6 MW" in diagrams["Power"].node.label, (
            "364 days of 48"
        )


@pytest.mark.parametrize("name", ["off-grid-week", "tariff-week"])
def test_a_part_year_follows_the_plans_own_months_with_every_account(runs, name):
    """One day of May's 31, and five of June's 30."""
    replay = twin.load_replay(runs / name)
    months = twin.load_plan(runs / name.removesuffix("-week")).table("accounts").set_index("month")
    figure, may, june = figures.cumulative_profit(replay), months.loc[5] / 31, months.loc[6] / 30
    promised = in_money(traces(figure)["Estimate"].y, figure.layout.yaxis)
    assert promised == pytest.approx(may.sum() + june.sum() * np.arange(6))
    assert {name: _tables.estimate_by_account(replay)[name] for name in months} == pytest.approx(dict(may + 5 * june))
    figure = figures.accounts_by_month(replay)
    assert in_money(traces(figure)["Profit"].y, figure.layout.yaxis).sum() == pytest.approx(replay.profit)
    assert screen(runs, "validation", run=name).tabs()[1].href == f"/plan?run={name.removesuffix('-week')}"


def test_like_units_share_a_row_over_the_stores_and_the_grid(week):
    figure = figures.dispatch_day(week, date="2023-06-01")
    rows = [label.partition("<br>")[0] for label in figure.layout.yaxis.ticktext]
    assert rows == ["4 \N{MULTIPLICATION SIGN} cell", "loop/1"]
    units, grid, packs, stocks = (
        (rows := week.table(name))[rows["time"].dt.day == 1] for name in ("units", "grid", "batteries", "stocks")
    )
    shown = traces(figure)
    assert sum(shown[text(MODE)].y) / 0.84 * 0.4 == pytest.approx(
        units.query("plant == 'cell'").tons_per_hour.sum(), rel=1e-3
    )
    for name, values in (
        (f"{text(BATTERY)} stored", packs["stored_mwh"]),
        ("gas stored", stocks["tons"]),
        ("Month's peak so far", grid["month_peak_mw"]),
        ("Battery output", packs["discharge_mw"] - packs["charge_mw"]),
    ):
        assert shown[name].y == pytest.approx(list(values), abs=1e-5)
    assert {trace.y[0] for trace in figure.data if trace.name == "Grid limit"} == {1.5, -1}
    assert shown["Trip"].x == ("10:00",) and "it failed" in shown["Trip"].hovertext[0]


def test_starts_trips_and_peak_warnings_are_told(runs, week):
    told = read(runs, "dispatch", run="tariff-week", date="2023-06-01").text
    assert "loop/1 tripped: it failed (10:00 to 11:00)." in told and "loop/1 went from cold to hot, for €50" in told
    assert (
        "may fall in these hours, so keep imports low (17:00 to 18:00)"
        in read(runs, "dispatch", run="tariff-week", date="2023-06-02").text
    )
    assert traces(figures.dispatch_day(week, date="2023-06-02"))["System's peak"].x == ("17:00",)


def test_like_units_that_fail_together_are_one_alert(runs, tmp_path):
    rows = "".join(f"unit,site/cell/{n},2023-01-01 10:00,2\n" for n in (1, 2, 3))
    (tmp_path / "outages.csv").write_text(f"kind,name,start,hours\n{rows}")
    twin.replay(runs / "off-grid", year=2023, end="2023-01-01", outages=tmp_path / "outages.csv", out=tmp_path / "day")
    told = read(tmp_path, "dispatch").text
    assert told.count("Outage:") == 1 and "out of service (10:00 to 12:00). The same goes for 2 like units." in told


def test_a_week_runs_from_monday_and_a_heat_map_holds_every_hour(week):
    hours = traces(figures.dispatch_week(week, date="2023-06-04"))["Load"].x
    assert (hours[0], hours[-1], len(hours)) == ("2023-05-31 00:00", "2023-06-04 23:00", 5 * 24)
    assert len(traces(figures.dispatch_week(week, date="2023-06-05"))["Load"].x) == 24
    for name, levels, room in (
        (BATTERY, week.table("batteries")["stored_mwh"], 8),
        ("gas", week.table("stocks")["tons"], 3),
    ):
        (sheet,) = figures.store_heat_map(week, name).data
        assert np.array(sheet.z).T.ravel() == pytest.approx(list(levels), abs=0.006) and sheet.zmax == room


def test_the_bill_adds_up_and_names_the_hours_of_its_peaks(runs, week):
    figure, bill = figures.bill_by_month(week), week.summary["bill"]
    sums = [in_money(trace.y, figure.layout.yaxis).sum() for trace in figure.data]
    assert sums == pytest.approx([*bill.values(), week.breakdown["electricity"]])
    figure = figures.bill_by_part(week)
    assert in_money(figure.data[0].x, figure.layout.xaxis) == pytest.approx(sums)
    grid = week.table("grid").set_index("time")["import_mw"].clip(lower=0)
    assert traces(figures.peaks_by_month(week))["Highest import"].y == pytest.approx(
        list(grid.groupby(grid.index.month).max()), abs=1e-5
    )
    page = read(runs, "bill", run="tariff-week")
    assert f"{grid['2023-06'].idxmax():%Y-%m-%d %H:%M}" in page.text and "2023-06-02 17:00" in page.text
    assert f"{week.summary['clean'][FUEL]['share']:.1%} of the {FUEL} was clean" in page.text


def test_a_refined_plan_shows_each_design_tried(runs, tmp_path):
    tried = [
        {"units": DESIGN, "promise": 900_000, "replayed": 700_000, "chosen": False},
        {"units": DESIGN | {"sphere": 9}, "promise": None, "replayed": 710_000, "chosen": False},
        {"units": DESIGN | {"sphere": 6}, "promise": 880_000, "replayed": 750_000, "chosen": True},
    ]
    with changed_summary(shutil.copytree(runs / "off-grid", tmp_path / "refined")) as summary:
        summary |= {"valued_on": "replays", "refinement": {"tried": tried}}
    shown = traces(figures.designs_tried(twin.load_plan(tmp_path / "refined")))
    points = [(shown[name].x, shown[name].y) for name in ("Promise, in hindsight", "Replayed", "Chosen")]
    assert points == [((0, 2), (900, 880)), ((0, 1, 2), (700, 710, 750)), ((2,), (750,))]
    assert "3 (chosen) €880.0 k €750.0 k 4 1 6 2 6" in read(tmp_path).text


def test_the_form_has_the_fields_of_the_case_and_changes_a_count(runs):
    shown = read(runs, "whatif", run="tariff").text
    assert all(
        label in shown for label in ("Import limit", "Monthly peak charge", f"Premium on {FUEL}", "Price factor")
    )
    assert not any(label in shown for label in ("Yearly peak charge", "Export fee", "At the site"))
    case = twin.load_plan(runs / "tariff").case
    given = {"name": "a", "asset": BATTERY, "add": "+10", "set.grid.import_limit_kw": "900", "set.existing": "a.yaml"}
    _, scenario = read_form(given, case)
    assert (scenario["design"], scenario["set"]) == ({"add": {BATTERY: 10}}, {"grid.import_limit_kw": 900})
    assert read_form(given | {"add": "", "units": "0", "site": "site"}, case)[1]["design"] == {
        "units": {"site": {BATTERY: 0}}
    }
    for wrong in ({"add": "1.5"}, {"units": "3"}, {"add": "", "units": "+3"}, {"add": ""}, {"asset": "gold"}):
        with pytest.raises(twin.InputError, match="units"):
            read_form(given | wrong, case)


def test_a_figure_of_what_the_case_lacks_is_refused(runs):
    plan, replay = twin.load_plan(runs / "off-grid"), twin.load_replay(runs / "off-grid-week")
    for call, named in (
        (lambda: figures.design_map(plan), "no map"),
        (lambda: figures.flow_map(replay, hour=3), "no map"),
        (lambda: figures.price_duration(replay), "off-grid"),
        (lambda: figures.bill_by_month(replay), "no `market.tariff`"),
        (lambda: figures.store_heat_map(replay, "water"), f"It has: {BATTERY}, gas"),
        (lambda: figures.designs_tried(plan), "twin refine"),
        (lambda: figures.cost_per_ton(twin.load_plan(runs / "void")), "sells nothing"),
    ):
        with pytest.raises(twin.InputError, match=named):
            call()
