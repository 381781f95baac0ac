"""The pages and figures of a network with a contract, a load, engines, spot sales and a peak window."""

import json
import shutil

import numpy as np
import pytest
import yaml

import twin
from dashboards import _tables, figures
from dashboards._charts.base import text
from dashboards._pages.form import read_form
from dashboards._pages.own_power import lines_of
from dashboards._windows import terms_of, windows_of
from dashboards._words import MINUS, TIMES
from tests.dashboard.reading import read
from tests.dashboard.real_site import CASE, CONTRACT, DESIGN, ENGINE, GAS, LOAD, UNITS, WEEK
from tests.dashboard.test_figures import traces
from tests.dashboard.test_one_site import in_money

DEAR_DAY = "2023-06-02"


@pytest.fixture(scope="module")
def plan(runs):
    return twin.load_plan(runs / "contracted")


@pytest.fixture(scope="module")
def week(runs):
    return twin.load_replay(runs / "contracted-week")


def variant(runs, tmp_path, design, **changes):
    """A folder with a plan and a replay of the case with these top-level keys changed."""
    case = shutil.copytree(runs.parent / "real-site", tmp_path / "case")
    content = {key: value for key, value in (CASE | changes).items() if value is not None}
    (case / "case.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    plan = twin.plan(case, tmp_path / "runs" / "plan", design=design, valued_on="days", jobs=1)
    twin.replay(plan, out=tmp_path / "runs" / "week", **WEEK)
    return tmp_path / "runs"


def test_a_contract_is_signed_and_not_built(runs):
    shown = read(runs, "plan", run="contracted")
    assert f"(2 t of {GAS}) at 1 site, contract 2 MW of {CONTRACT}, and earn" in shown.text
    assert f"{CONTRACT} 2 MW 2 €55/MWh" in shown.text
    places = {trace["name"]: trace for trace in shown.figures["A map of sites, units, lines and partners"]["data"]}
    assert places["Other site in use"]["hovertext"] == [f"<b>yard</b><br>{text(LOAD)} (load)"]
    assert places["Grid connection"]["hovertext"] == [f"<b>gate</b><br>2 {TIMES} {text(CONTRACT)} (contract)"]


def test_the_dispatch_page_draws_the_break_even_and_gives_the_reasons(runs, week):
    reasons, even = week.table("reasons"), week.table("break_even")
    last = reasons.iloc[-1]
    day = f"{last['time']:%F}"
    (drawn,) = (one for name, one in traces(figures.dispatch_day(week, date=day)).items() if "Break-even" in name)
    assert drawn.y == pytest.approx(even.loc[even["time"].dt.strftime("%F") == day, "break_even_per_mwh"], abs=0.01)
    assert last["message"].rpartition(": ")[2] in read(runs, "dispatch", run="contracted-week", date=day).text


def test_a_plant_that_switches_all_day_does_not_fold_away_a_missed_delivery(runs, tmp_path):
    folder = shutil.copytree(runs / "contracted-tomorrow", tmp_path / "tomorrow")
    reasons = twin.load_dispatch(folder).table("grid")[["time"]].assign(kind="stop", cause="power")
    subjects = ["cell"] * 23 + ["town"]
    reasons.assign(subject=subjects, message=[f"{name} did it." for name in subjects]).to_parquet(
        folder / "reasons.parquet"
    )
    shown, _, folded = read(tmp_path, "dispatch").text.partition("16 more")
    assert "23:00 town did it." in shown and folded.count("cell did it.") == 16


@pytest.mark.parametrize("day", ["2023-05-31", DEAR_DAY])
def test_the_days_power_balances(week, day):
    shown, grid = traces(figures.dispatch_day(week, date=day)), week.table("grid")
    supplied = sum(np.array(shown[name].y) for name in ("Renewables", "Engines", "Grid import (+) or export"))
    losses = grid.loc[grid["time"].dt.strftime("%Y-%m-%d") == day, "loss_mw"].to_numpy()
    assert supplied == pytest.approx(np.array(shown["Load"].y) + losses, abs=1e-4)
    assert shown["Contracts' output"].y == (1.0 * (day != DEAR_DAY),) * 24
    assert ("Compressors' part" in shown) == ("Shed load" not in shown) == (day != DEAR_DAY)


def test_a_representative_days_power_balances(plan):
    shown = traces(figures.representative_day(plan, month=1, day=1))
    assert shown["Other loads and compressors"].y == pytest.approx([0.3] * 24, abs=0.02)
    supplied = sum(np.array(shown[name].y) for name in ("Renewables", "Engines", "Grid import (+) or export"))
    assert supplied == pytest.approx(np.array(shown["Plants' load"].y) + 0.3, abs=0.02)


def test_a_representative_day_draws_its_engines_and_its_contracts(plan):
    """The genset's power costs 150 a MWh, so it runs at 18:00 alone. The sun gives 1 MW from 09:00 to 17:00."""
    shown, grid = traces(figures.representative_day(plan, month=1, day=1)), plan.table("grid")
    assert shown["Engines"].y[18] >= 0.15 and not any(shown["Engines"].y[:18])
    assert shown["Renewables"].y == pytest.approx([0] * 9 + [1] * 8 + [0] * 7)
    assert shown["Contracts' output"].y == pytest.approx(grid["contracted_mw"][:24], abs=1e-3)
    assert grid["contracted_mw"] @ grid["weight"] == pytest.approx(plan.summary["flows"]["contracted_mwh"][CONTRACT])


@pytest.mark.parametrize(("earned", "said"), [(-1200, "Electricity cost €1.20 k"), (50, "Electricity income €50")])
def test_the_days_electricity_is_called_a_cost_or_an_income(runs, tmp_path, earned, said):
    path = shutil.copytree(runs / "contracted-tomorrow", tmp_path / "tomorrow") / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"electricity": earned}))
    assert f"{said} net, with contracts, if the forecast holds" in read(tmp_path, "dispatch").text


def test_shed_load_is_an_alert_and_engines_are_no_weather(runs, week):
    """At 900 a MWh the engines give their 250 kW, and the office sheds the other 50."""
    for run in ("contracted-week", "contracted-tomorrow"):
        page = read(runs, "dispatch", run=run, date=DEAR_DAY)
        assert f"Shed load:  The load {LOAD} is shed, in whole or in part (19:00 to 20:00)." in page.text
        assert "It goes without 0.05 MWh" in page.text and f"{ENGINE} engine, burning 0.075 t of diesel" in page.text
    shed = traces(figures.dispatch_day(week, date=DEAR_DAY))["Shed load"]
    assert shed.x == ("19:00",) and (shed.base[0], shed.y[0]) == pytest.approx((0.25, 0.05), abs=1e-3)
    assert f"The load {LOAD} goes without 0.05 MWh" in read(runs, "validation", run="contracted-week").text
    page = read(runs, "dispatch", run="contracted-week", date=DEAR_DAY)
    actual, forecast = page.figures["The forecast beside what came"]["data"][2:]
    assert actual["y"] == forecast["y"]
    assert "Load 0.25 MW" in next(
        words
        for trace in page.figures["A map of line flows and voltages"]["data"]
        for words in trace.get("hovertext", ())
        if "yard" in words
    )
    assert "Shed load" not in read(runs, "dispatch", run="contracted-week", date="2023-06-01").text


def test_a_peak_window_shades_its_hours_and_has_its_charge(runs, week):
    """The cells and the office draw 2.3 MW and the sun gives 1. Four days of June pay 4/30 of 1,300."""
    assert traces(figures.dispatch_day(week, date=DEAR_DAY))["Peak window"].x == ("09:00", "10:00", "11:00")
    assert not any(
        "Peak window" in traces(figures.dispatch_day(week, date=day)) for day in ("2023-05-31", "2023-06-03")
    )
    assert windows_of(week)[0].peaks(week)["charge"].to_dict() == pytest.approx({6: week.summary["bill"]["peaks"]})
    page = read(runs, "bill", run="contracted-week").text
    assert "09:00 to 12:00, Mon to Fri, Jun to Aug." in page and f"1.3 MW {MINUS}€174" in page
    assert "The hours that set each peak" not in page


@pytest.mark.parametrize(
    ("window", "said"),
    [
        ({}, ""),
        ({"months": "10-3", "hours": "22-1"}, ", 22:00 to 02:00, Oct to Mar"),
        (
            {"hours": [7, 8, 23], "weekdays": ["sun", "mon", "wed"]},
            ", 07:00 to 09:00 and 23:00 to 24:00, Wed and Sun to Mon",
        ),
        ({"months": "1-12", "weekdays": "weekend"}, ", Sat to Sun"),
    ],
)
def test_a_windows_terms_are_said_in_ranges(runs, window, said):
    case = twin.load_case(runs.parent / "real-site", {"market.tariff.peak_windows": [{"per_kw": 2, **window}]})
    assert terms_of(case) == {"Peak window": f"€2/kW on the month's highest import{said}"}


def test_a_monthly_peak_beside_a_window_keeps_its_own_charge(runs, tmp_path):
    tariff = CASE["market"]["tariff"] | {"monthly_peak_per_kw": 0.3}
    folder = variant(runs, tmp_path, DESIGN, market=CASE["market"] | {"tariff": tariff})
    june = twin.load_replay(folder / "week").table("bill").iloc[-1]
    assert f"MW {MINUS}€{300 * june['peak_mw'] * 4 / 30:.0f} Peak window" in read(folder, "bill", run="week").text


def test_the_bill_adds_up_with_its_contracts_and_the_costs_beside_it(runs, week):
    """The contract gives 1 MW on three days, at 55 against a mean of 50.83."""
    figure = figures.bill_by_part(week)
    parts = dict(zip(figure.layout.yaxis.ticktext, in_money(figure.data[0].x, figure.layout.xaxis), strict=True))
    assert (parts["Contracts"], parts["Whole bill"]) == pytest.approx((-300, week.breakdown["electricity"]))
    page = read(runs, "bill", run="contracted-week").text
    assert "after €174 of tariff and €300 lost on contracts" in page and "72 MWh €50.8/MWh €3.660 k" in page
    costs = {line.name: line.cost for line in lines_of(week) if line.cost}
    assert costs.pop("diesel, bought and burnt") == pytest.approx(600 * week.summary["flows"]["burnt_tons"]["diesel"])
    assert -sum(costs.values()) == pytest.approx(week.breakdown["variable_operating"])


def test_contracts_alone_make_a_bill(runs, tmp_path):
    folder = variant(runs, tmp_path, DESIGN, market={"prices": "prices.parquet"})
    for run in ("plan", "week"):
        page = read(folder, "bill", run=run)
        assert "bill.contracts" in page.amounts and "tariff" not in page.text


def test_off_grid_an_engine_has_its_costs_and_is_never_curtailed(runs, tmp_path):
    """The sun's 8 MWh a day are all that the weather makes available."""
    grid, design = CASE["grid"] | {"import_limit_kw": 0}, twin.Design(UNITS, DESIGN.circuits)
    folder = variant(runs, tmp_path, design, grid=grid, market=None, contracts=None)
    assert "of the 8 MWh available, plus" in read(folder, "dispatch", run="week").text
    assert "the off-grid site paid" in read(folder, "bill", run="week").text
    page = read(folder, "plan", run="plan").text
    assert f"The load {LOAD} goes without" in page and "It includes supplying the other loads." in page


@pytest.mark.parametrize("name", ["plan", "week"])
def test_the_flow_diagram_balances_with_every_end(request, name):
    run = request.getfixturevalue(name)
    ends = {}
    for diagram in figures.flow_diagram(run).data:
        link, labels = diagram.link, [label.partition("</b>")[0][3:] for label in diagram.node.label]
        into, out = (np.bincount(nodes, link.value, len(labels)) for nodes in (link.target, link.source))
        assert into[into * out > 0] == pytest.approx(out[into * out > 0], rel=1e-3)
        ends |= dict(zip(labels, np.maximum(into, out), strict=True))
    flows = run.summary["flows"]
    assert ends[f"{text(LOAD)} (load)"] == pytest.approx(0.3 * run.summary.get("hours", 8760))
    assert ends["To the market"] == pytest.approx(flows["contracted_mwh"][CONTRACT])
    assert ends["diesel burnt"] == pytest.approx(0.25 * ends[f"1 {TIMES} {text(ENGINE)}"], rel=1e-3)
    assert ends.get(f"{text(GAS)} spot sales", 0) == pytest.approx(flows["sold_tons"][GAS])
    assert not any("left over" in label for label in ends)


def test_a_tons_cost_counts_spot_sales_and_agrees_with_finance(plan):
    figure, flows = figures.cost_per_ton(plan), plan.summary["flows"]
    parts = dict(zip(figure.layout.yaxis.ticktext, in_money(figure.data[0].x, figure.layout.xaxis), strict=True))
    tons = flows["delivered_tons"][GAS] + flows["sold_tons"][GAS]
    expected = {
        "Inputs": 5 * flows["used_tons"]["water"],
        "Fuel for power": 600 * flows["burnt_tons"]["diesel"],
        "Contracts, settled": -plan.summary["bill"]["contracts"],
        "Shortfall penalty": plan.summary["shortfall_cost"],
        "Other loads, if alone": -plan.summary["loads_alone_cost"],
    }
    assert flows["sold_tons"][GAS] > 0 and {name: parts[name] * tons for name in expected} == pytest.approx(expected)
    levelised = twin.finance(plan).products["levelised_cost_per_ton"].item()
    assert parts["In all"] - plan.breakdown["premium"] / tons == pytest.approx(levelised, rel=1e-4)


def test_spot_sales_leave_the_site(runs, plan):
    flows, made = plan.summary["flows"], _tables.production(plan).groupby("chemical")["tons"].sum()
    assert made[GAS] == pytest.approx(flows["made_tons"][GAS] - flows["burnt_tons"][GAS])
    assert sum(traces(figures.deliveries(plan, GAS))["Spot sales"].y) == pytest.approx(flows["sold_tons"][GAS], abs=0.1)
    assert "spot_sales" in read(runs, "supply", run="contracted").amounts


def test_a_yearly_order_is_one_order(runs, tmp_path):
    chemicals = CASE["chemicals"] | {GAS: CASE["chemicals"][GAS] | {"delivery": "yearly"}}
    folder = variant(runs, tmp_path, DESIGN, chemicals=chemicals, demand={"town": {GAS: {"tons_per_year": 3000}}})
    for run in ("plan", "week"):
        page = read(folder, "supply", run=run).text
        assert "0 of 1 by customer, chemical and year" in page and "of the year's order" in page


def test_tons_short_stand_by_month_under_the_profit(runs, week):
    page = read(runs, "validation", run="contracted-week")
    (short,) = page.figures["The tons short in each month"]["data"]
    assert (short["name"], short["x"], short["y"]) == (f"{text(GAS)} short", ["May", "Jun"], pytest.approx([0, 0.2]))
    assert "Short 0.2 t with a penalty of €40" in page.text


def test_the_form_changes_a_contract_a_load_an_engine_and_the_terms_of_sale(runs, plan, tmp_path):
    """At 65 and not 55, three contracts and not two lose 1.5 * 24 * (65 - 50.83) on a windy day."""
    settings = {
        f"contracts.{CONTRACT}.price_per_mwh": 65,
        f"loads.{LOAD}.kw": 200,
        f"loads.{LOAD}.lost_per_mwh": 900,
        f"generators.{ENGINE}.fuel.tons_per_mwh": 0.2,
        "generators.sun.cost_per_mwh": 3,
        f"chemicals.{GAS}.spot_per_ton": 800,
        "market.tariff.peak_windows.0.per_kw": 2,
    }
    given = {"name": "a", "year": "2023", "end": "01-01", "asset": CONTRACT, "add": "1", "site": "works"}
    name, scenario = read_form(given | {f"set.{key}": str(value) for key, value in settings.items()}, plan.case)
    assert scenario["set"] == settings and f"Price of {CONTRACT} (€/MWh)" in read(runs, "whatif", run="contracted").text
    study = twin.whatif(plan, {"scenarios": {name: scenario}}, tmp_path / "study", jobs=1)
    assert twin.load_replay(study.path / name).summary["bill"]["contracts"] == pytest.approx(-510)
    assert f"{CONTRACT} at gate from 2 to 3" in read(tmp_path, "whatif").text
