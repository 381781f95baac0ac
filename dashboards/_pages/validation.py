"""Does the plan earn what it promised?"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from statistics import mean
from typing import Any

from dash import html

import twin
from dashboards import _tables, _words
from dashboards import _widgets as ui
from dashboards._catalogue import Entry
from dashboards._charts import money as charts
from dashboards._charts.prices import duration_curve
from dashboards._charts.supply import shortfalls
from dashboards._pages import days_estimate
from dashboards._power import shed_mwh
from dashboards._view import Page, View
from dashboards._words import NEGLIGIBLE_TONS, money, percent, span, tons

EXTREME_DAYS = 5
_SHORTFALL = ("shortfall_tons", "shortfall_cost")
Summaries = Mapping[str, Mapping[str, Any]]
"""These are the summaries of a validation's replays, by year. A year whose folder is missing has none."""


def body(view: View) -> list[Any]:
    return _validation(view) if view.entry.kind == "validation" else _replay(view)


def _validation(view: View) -> list[Any]:
    validation: twin.Validation = view.entry.open()
    summary, currency = validation.summary, validation.summary["currency"]
    years = {year: year for year in summary["years"]}
    entry = view.runs.part(view.entry, view.choose("year", years))
    verdict, _, reasons = _words.restated(validation.verdict, currency).partition(". ")
    on_days = days_estimate.explained(summary, validation.estimate, entry.open())
    replays = {year: run.summary for year in years if (run := view.runs.child(view.entry, year))}
    top = ui.answer(f"{verdict.removesuffix('.')}.", *_tiles(validation, replays), more=on_days)
    is_long = len(years) > charts.FEW_YEARS
    chart = ui.card(
        "Each year against the estimate",
        ui.graph(charts.years(validation), "Estimate, realised profit and hindsight for each year"),
        note="Hindsight is the most that this design could have earned, knowing the year in advance.",
        wide=is_long,
    )
    causes = _causes(entry.open(), ui.chips(view, "year", years, "Year")) if view.live else None
    said = ui.card("The verdict", html.P(ui.with_code(reasons), className="prose"), wide=is_long)
    figures = ui.card("The years in figures", _years_table(view, validation, replays))
    overview = ui.cards(chart, said, causes, figures) if is_long else ui.cards(chart, causes, said, figures)
    shed = ui.shed_alert({f"in {year}": replay for year, replay in replays.items()})
    content = [top, *ui.replay_warnings(summary), shed, overview]
    for shown in [entry] if view.live else [view.runs.part(view.entry, year) for year in years]:
        replay = shown.open()
        content += [
            ui.heading(f"{replay.year} in detail", ui.chips(view, "year", years, "Year in detail")),
            *ui.replay_warnings({"recheck": replay.summary["recheck"]}),
            *_detail_cards(None if view.live else _causes(replay), shown, replay),
        ]
    return content


def _tiles(validation: twin.Validation, replays: Summaries) -> Iterator[Any]:
    """The headline figures rest on the unseen years, as the verdict does. Seen years get a separate tile."""
    summary, currency = validation.summary, validation.summary["currency"]
    is_mixed = bool(summary.get("seen_years") and summary.get("unseen_years"))
    key, judged = ("mean_unseen", summary["unseen_years"]) if is_mixed else ("mean_profit", list(summary["years"]))

    def over(years: Sequence[Any], kind: str = "") -> str:
        return f"mean of {len(years)} {kind}years" if len(years) > 1 else f"in {years[0]}"

    yield ui.tile("Estimate", ui.amount(validation.estimate, currency, "estimate"), "profit a year, as planned")
    yield _hindsight_tile(summary[key], mean(summary["hindsight"][str(year)] for year in judged), currency)
    yield ui.tile("Realised", ui.amount(summary[key], currency, key), over(judged, "unseen " * is_mixed))
    yield _gap_tile(summary[key], validation.estimate, currency)
    if is_mixed:
        yield ui.tile("Seen years", ui.amount(summary["mean_seen"], currency, "mean_seen"), over(summary["seen_years"]))
    if all(name in replays.get(str(year), ()) for year in judged for name in _SHORTFALL):
        short, penalty = (mean(replays[str(year)][name] for year in judged) for name in _SHORTFALL)
        yield from _short_tile(short, penalty, currency, " a year")
    if "days_estimate" in summary:
        on_days = ui.amount(summary["days_estimate"], currency, "days_estimate")
        yield ui.tile("Days' estimate", html.Span(on_days, className="aside"), "for comparison only")


def _short_tile(short: float, penalty: float | None, currency: str, per: str = "") -> Iterator[Any]:
    if short >= NEGLIGIBLE_TONS:
        cost = f"with a penalty of {money(penalty, currency)}" if penalty else None
        yield ui.tile(f"Short{per}", tons(short), cost)


def _replay(view: View) -> list[Any]:
    replay: twin.Replay = view.entry.open()
    summary, currency, gap = replay.summary, replay.summary["currency"], replay.profit - replay.estimate
    is_whole = _words.is_whole_year(summary)
    result = f"{'earned' if replay.profit >= 0 else 'lost'} {money(abs(replay.profit), currency)}"
    against = f"{money(abs(gap), currency, scale=replay.profit)} {'above' if gap > 0 else 'below'}"
    against = "equal to" if _words.is_nothing(gap, replay.profit) else against
    terms = [f"The scheduler worked from the {summary['forecast']} forecast."]
    if summary["price_year"] != replay.year:
        terms.append(f"The prices are those of {summary['price_year']}.")
    if "scenario" in summary:
        terms.append(f"This is the what-if scenario {summary['scenario']}, not history as it happened.")
    if not is_whole:
        basis = "that of the plan's own months" if _tables.follows_months(replay) else "the year's, shared by hours"
        stocks = "the plan's opening stocks" if "opening" in summary else "empty stocks"
        terms.append(f"A part of a year starts with {stocks}, and its estimate is {basis}.")
    if "existing" in summary:
        terms.append(f"What stands already would have earned {money(summary['existing']['profit'], currency)} alone.")
    if "attribution" not in summary:
        terms.append("To split the gap into its causes, run twin validate on the plan.")
    top = ui.answer(
        f"{_words.when(summary)} the design {result}, {against} the estimate of {money(replay.estimate, currency)}.",
        ui.tile("Estimate", ui.amount(replay.estimate, currency, "estimate"), f"for {summary['hours']:,} hours"),
        ui.tile("Realised", ui.amount(replay.profit, currency, "profit"), span(summary)),
        _gap_tile(replay.profit, replay.estimate, currency),
        _hindsight_tile(replay.profit, summary["hindsight"], currency)
        if "hindsight" in summary
        else ui.tile("Recheck", "Passed" if summary["recheck"]["passed"] else "Failed", "physics, stocks and accounts"),
        *_short_tile(summary.get("shortfall_tons", 0), summary.get("shortfall_cost"), currency),
        more=" ".join(terms),
    )
    accounts = ui.card(
        "Profit by account", ui.graph(charts.account_profit(replay), "Estimated and realised amount of each account")
    )
    first = _causes(replay) if "attribution" in summary else accounts
    shed = ui.shed_alert({"in all": summary})
    return [top, *ui.replay_warnings(summary), shed, *_detail_cards(first, view.entry, replay)]


def _gap_tile(realised: float, estimate: float, currency: str) -> Any:
    gap = realised - estimate
    share = (
        None
        if _words.is_nothing(estimate, realised)
        else f"{percent(gap / abs(estimate), signed=True)} of the estimate"
    )
    return ui.tile("Gap", ui.amount(gap, currency, signed=True, scale=realised), share)


def _hindsight_tile(realised: float, hindsight: float, currency: str) -> Any:
    share = f"operation earned {percent(realised / hindsight)} of it" if min(realised, hindsight) > 0 else None
    return ui.tile("Hindsight", ui.amount(hindsight, currency), share)


def _causes(replay: twin.Replay, chooser: Any = None) -> Any:
    estimate, profit = (
        money(value, replay.summary["currency"], digits=4) for value in (replay.estimate, replay.profit)
    )
    has_gap = not all(_words.is_nothing(amount, replay.profit) for amount in replay.summary["attribution"].values())
    return ui.card(
        f"Why {replay.year} differs from the estimate",
        chooser,
        ui.graph(charts.gap(replay), "A waterfall of the causes of the gap")
        if has_gap
        else html.P("It does not differ: the replay earned what the plan estimated.", className="prose"),
        note=f"From {estimate} estimated to {profit} realised.",
    )


def _years_table(view: View, validation: twin.Validation, replays: Summaries) -> Any:
    summary, currency, rows = validation.summary, validation.summary["currency"], []
    short = {year: replay["shortfall_tons"] for year, replay in replays.items() if "shortfall_tons" in replay}
    is_short = any(amount >= NEGLIGIBLE_TONS for amount in short.values())
    for year, profit in summary["years"].items():
        is_seen = int(year) in summary["planning_years"]
        rows.append(
            [
                ui.link(year, "validation", view.entry, year=year),
                ("yes" if is_seen else "no") if summary["planning_years"] else "unknown",
                ui.amount(profit, currency, f"years.{year}", digits=4),
                ui.amount(profit - validation.estimate, currency, signed=True, scale=profit),
                ui.amount(summary["hindsight"][year], currency, f"hindsight.{year}", digits=4),
                *[tons(short[year]) if year in short else _words.NOTHING] * is_short,
            ]
        )
    return ui.table(["Year", "Seen by the plan", "Realised", "Gap", "Hindsight", *["Short"] * is_short], rows, left=2)


def _detail_cards(first: Any, entry: Entry, replay: twin.Replay) -> list[Any]:
    """With tons short, the details open with two tall cards, so `first` takes a row above them."""
    if first is None or _tables.tons_short(replay).empty:
        return [ui.cards(first, *_details(entry, replay))]
    return [ui.cards(first), ui.cards(*_details(entry, replay))]


def _details(entry: Entry, replay: twin.Replay) -> list[Any]:
    every_day = _tables.table(replay, "days")
    every_day = every_day.assign(gap=every_day["profit"] - every_day["estimate"].mean())
    ranked = every_day.sort_values("profit", ascending=False).to_dict("records")
    best = ranked[: min(EXTREME_DAYS, (len(ranked) + 1) // 2)]
    worst = ranked[len(best) :][::-1][:EXTREME_DAYS]
    is_traded, prices = not replay.case.spec.grid.is_off_grid, None
    if is_traded:
        prices = ui.card(
            "Real and representative prices",
            ui.graph(duration_curve(replay), "The representative days' price duration curve over the real one"),
            note="All hours, dearest first. Where the curves part, the days miss the real prices.",
        )
    how_tons_count = "A month's sales and purchases are shared among its days by the tons made."
    if replay.summary.get("has_reasons"):
        how_tons_count = "A ton counts on the day that it is made. Stock is valued at what a ton earned on average."
    by_month = ui.graph(charts.monthly_accounts(replay), "The accounts in each month")
    short = _tables.tons_short(replay)
    is_yearly = any(replay.case.spec.chemicals[str(name)].delivery == "yearly" for name in short)
    return [
        ui.card(
            "Profit by month" if short.empty else "Profit and tons short, by month",
            ui.graph(charts.monthly_profit(replay), "Estimated and realised profit in each month"),
            None if short.empty else ui.graph(shortfalls(replay), "The tons short in each month"),
            note="What a yearly order lacks stands in the last month." * is_yearly,
        ),
        # With tons short, the card beside this one is tall, and leaves room here for the months.
        ui.card(
            "The accounts", _accounts_table(replay), None if short.empty else by_month, note=_what_accounts_hold(replay)
        ),
        ui.card(
            "Cumulative profit",
            ui.graph(charts.cumulative(replay), "Cumulative profit against the estimate"),
            note="The estimate follows the plan's own months. Within one, tons count when made."
            if _tables.follows_months(replay)
            else "The estimate is spread evenly over the hours.",
        ),
        ui.card("Accounts by month", by_month, note="Income stands above the line, and costs below it.")
        if short.empty
        else None,
        prices,
        _operating_detail(replay),
        ui.card(
            "The days that made and lost the most",
            html.Div(
                [
                    _days_table(entry, title, days, is_traded)
                    for title, days in (("Best days", best), ("Worst days", worst))
                    if days
                ],
                className="pair",
            ),
            note=f"The gap is to the plan's mean day. {how_tons_count}",
        ),
    ]


def _operating_detail(replay: twin.Replay) -> Any:
    """The finer causes of one of the gap's causes. None if the replay holds none that would show."""
    currency, causes = replay.summary["currency"], replay.summary.get("operating_causes", {})

    def row(label: str, meaning: str, value: float) -> list[Any]:
        return [label, meaning, ui.amount(value, currency, signed=True, scale=replay.profit)]

    rows = [
        row(*_words.OPERATING_CAUSES[name], value)
        for name, value in causes.items()
        if not _words.is_nothing(value, replay.profit)
    ]
    if not rows:
        return None
    rows.append(row(_words.CAUSES["operating_detail"], "", sum(causes.values())))
    note = "One of the gap's causes: from hindsight to a replay that knows the whole year in advance."
    return ui.card(
        "What operating detail is made of", ui.table(["Part", "Is", "Amount"], rows, left=2, total=True), note=note
    )


def _what_accounts_hold(replay: twin.Replay) -> str:
    spec, spot = replay.case.spec, replay.summary.get("spot_sales")
    said = "Materials are sales less purchases and penalties"
    said += f", with {money(spot, spec.currency)} of spot sales." if spot else "."
    if not spec.grid.is_off_grid:
        said += " Electricity is power sold less power bought" + ", less the tariff" * bool(spec.market.tariff)
        said += ", with the contracts' settlement." if any(map(replay.design.total, spec.contracts)) else "."
    return said + " Variable operating includes shed load." * bool(shed_mwh(replay.summary))


def _accounts_table(replay: twin.Replay) -> Any:
    currency, planned = replay.summary["currency"], _tables.estimate_by_account(replay) or {}

    def row(label: str, estimate: float | None, realised: float, key: str) -> list[Any]:
        earned = ui.amount(realised, currency, key, digits=4, scale=replay.profit)
        if estimate is None:
            return [label, _words.NOTHING, earned, _words.NOTHING]
        return [
            label,
            ui.amount(estimate, currency, digits=4, scale=replay.profit),
            earned,
            ui.amount(realised - estimate, currency, signed=True, scale=replay.profit),
        ]

    rows = [
        row(label, planned.get(name), replay.breakdown[name], f"breakdown.{name}")
        for name, label in _tables.accounts_of(replay).items()
    ]
    rows.append(row("Profit", replay.estimate, replay.profit, "profit"))
    return ui.table(["Account", "Estimate", "Realised", "Gap"], rows, total=True)


def _days_table(entry: Entry, title: str, days: list[Any], is_traded: bool) -> Any:
    currency = entry.summary["currency"]
    rows = [
        [
            ui.link(day["date"], "dispatch", entry, date=day["date"]),
            ui.amount(day["profit"], currency),
            ui.amount(day["gap"], currency, signed=True, scale=day["profit"]),
            *[_words.price(day["peak_price_per_mwh"], currency, "MWh")] * is_traded,
        ]
        for day in days
    ]
    return ui.table([title, "Profit", "Gap", *["Peak price"] * is_traded], rows)


PAGE = Page(
    "validation",
    "Validation",
    "Does the plan earn what it promised?",
    ("validation", "replay"),
    "twin validate PLAN --out DIR/validation",
    body,
)
