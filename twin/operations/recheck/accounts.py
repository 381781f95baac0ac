"""The accounts, the bill and the premium."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from twin.amounts import amount
from twin.operations.recheck.books import Array, Books
from twin.operations.recheck.ending import end_charge
from twin.operations.recheck.site_power import bought_fuel_mw, contracted_mw, produced_mw, settled
from twin.operations.recheck.supply import disposed_tons
from twin.operations.recheck.units import fewest_mwh, previous_modes

SHARE = 1e-8
"""An account's tolerance, as a share of all the money that moves."""
SECTIONS = ("plants", "generators", "batteries", "tanks")


def account_faults(books: Books) -> Iterator[str]:
    summary, bill, grid = books.summary, _bill(books), books.hourly("grid")
    accounts = {**_trade(books), "electricity": sum(bill.values()), **_standing(books)}
    clean = _clean_tons(books)
    further = {"variable_operating": _variable(books), "premium": _premium(books, clean)}
    accounts |= {name: recomputed for name, recomputed in further.items() if recomputed or name in summary["breakdown"]}
    parts = {
        "shortfall_cost": _shortfall_cost(books),
        "end_charge": end_charge(books),
        "spot_sales": _spot_sales(books),
    }
    # Rounding goes by the money that changes hands, which an account's parts may net to nothing.
    size = sum(map(abs, (accounts | parts).values())) + float(np.abs(grid["price_per_mwh"] * grid["import_mw"]).sum())
    stated: dict[str, Any] = {
        "summary.json": {**summary["breakdown"], "profit": summary["profit"]},
        **{f"{name}.parquet": books.tables[name][[*accounts, "profit"]].sum() for name in ("accounts", "days")},
    }
    checks = [(name, recomputed, stated) for name, recomputed in {**accounts, "profit": sum(accounts.values())}.items()]
    checks += [(name, recomputed, {"summary.json": summary}) for name, recomputed in parts.items() if name in summary]
    if len(bill) > 1:
        billed = {"summary.json": summary["bill"], "bill.parquet": books.tables["bill"][list(bill)].sum()}
        checks += [(name, recomputed, billed) for name, recomputed in bill.items()]
    for name, recomputed, sources in checks:
        for source, amounts in sources.items():
            if not abs(amounts[name] - recomputed) <= SHARE * size:
                yield f"{name}: {source} says {amount(amounts[name])}, but the tables give {amount(recomputed)}."
                break
    yield from _tariff_faults(books)
    yield from _claim_faults(books, clean)


def _trade(books: Books) -> dict[str, float]:
    chemicals, materials, transport = books.case["chemicals"], 0.0, 0.0
    for row in books.tables["shipments"].to_dict("records"):
        chemical = chemicals[row["chemical"]]
        materials += (
            {"delivery": 1, "purchase": -1, "spot": 0}[row["direction"]] * row["tons"] * chemical["price_per_ton"]
        )
        transport += row["tons"] * chemical["transport_per_ton_km"] * books.km(row["site"], row["partner"])
    return {
        "materials": materials + _spot_sales(books) - _shortfall_cost(books) - end_charge(books),
        "transport": -transport,
    }


def _spot_sales(books: Books) -> float:
    chemicals, table = books.case["chemicals"], books.tables["shipments"]
    return float(
        sum(
            row["tons"] * np.broadcast_to(chemicals[row["chemical"]]["spot_per_ton"] or 0, 12)[row["month"] - 1]
            for row in table[table["direction"] == "spot"].to_dict("records")
        )
    )


def _shortfall_cost(books: Books) -> float:
    chemicals, short = books.case["chemicals"], books.tables["shortfalls"].to_dict("records")
    lost_sales = sum(row["tons"] * chemicals[row["chemical"]]["price_per_ton"] for row in short)
    return float(books.case["shortfall_penalty"] * lost_sales)


def _standing(books: Books) -> dict[str, float]:
    """What stands already bears no capital cost."""
    case, rate, fixed, capital = books.case, books.case["interest_rate"], 0.0, 0.0
    assets = {name: asset for section in SECTIONS for name, asset in case.get(section, {}).items()}

    def yearly(cost: float, years: float) -> float:
        return float(cost * rate * (1 + rate) ** years / ((1 + rate) ** years - 1) if rate else cost / years)

    for design, is_all in ((books.site, True), (books.site.get("existing", {}), False)):
        for _, name, count in (row for row in design.get("units", ()) if row[1] not in case.get("contracts", {})):
            fixed += is_all * count * assets[name]["fixed_cost_per_year"]
            capital += (
                (1 if is_all else -1) * count * yearly(assets[name]["capital_cost"], assets[name]["lifetime_years"])
            )
        for a, b, count in design.get("circuits", ()):
            line, km = case["grid"]["line"], count * books.km(a, b)
            fixed += is_all * km * line["fixed_cost_per_km_year"]
            capital += (1 if is_all else -1) * km * yearly(line["capital_cost_per_km"], line["lifetime_years"])
    share = len(books.time) / len(books.year)
    return {"fixed_operating": -share * fixed, "capital": -share * capital}


def _bill(books: Books) -> dict[str, float]:
    """Part of a month, or of the year, pays that part of the charge on its peak."""
    grid, tariff = books.hourly("grid"), books.tariff
    bought, sold = np.maximum(grid["import_mw"], 0), np.maximum(-grid["import_mw"], 0)
    bill = {"energy": -float(grid["price_per_mwh"] @ grid["import_mw"])}
    if books.case.get("contracts"):
        bill["contracts"] = float(np.sum(list(settled(books).values())))
    if tariff:
        windows = [{"per_kw": tariff["monthly_peak_per_kw"]}, *tariff.get("peak_windows", ())]
        monthly = sum(window["per_kw"] * _monthly_peaks_kw(books, bought, window) for window in windows)
        yearly_kw = 1000 * bought.max() * len(books.time) / len(books.year)
        peak = tariff["coincident_peak"]
        bill["fees"] = -float(grid["import_fee_per_mwh"] @ bought + grid["export_fee_per_mwh"] @ sold)
        bill["peaks"] = -float(monthly + tariff["yearly_peak_per_kw"] * yearly_kw)
        bill["coincident"] = (
            -1000 * peak["per_kw_year"] * float(bought @ grid["system_peak"]) / len(peak["months"]) if peak else 0.0
        )
    return bill


def _monthly_peaks_kw(books: Books, bought: Array, window: Mapping[str, Any]) -> float:
    """The sum of each month's highest import within the window."""
    time, kw = books.time, 1000 * bought
    for key, values in (("months", time.month), ("weekdays", time.day_of_week + 1), ("hours", time.hour)):
        kw = kw * values.isin(window[key]) if window.get(key) else kw
    months = [(books.month == month, (books.year.month == month).sum()) for month in np.unique(books.month)]
    return float(sum(kw[inside].max() * inside.sum() / hours for inside, hours in months))


def _tariff_faults(books: Books) -> Iterator[str]:
    grid, tariff = books.hourly("grid"), books.tariff or {}
    for key in ("import_fee_per_mwh", "export_fee_per_mwh"):
        if isinstance(tariff.get(key), int | float):
            yield from books.unless(grid[key] == tariff[key], ["grid"], f"{key} is not the tariff's")
    if "price_index" in grid and not books.case["market"]["day_ahead_prices"]:
        is_cleared = np.isclose(grid["day_ahead_per_mwh"] * grid["price_index"], grid["price_per_mwh"])
        yield from books.unless(is_cleared, ["grid"], "day_ahead_per_mwh is not the price before its index")
    if (peak := tariff.get("coincident_peak")) and peak["per_kw_year"]:
        for month in np.unique(books.month).tolist():
            inside = books.month == month
            load, marked = grid["system_load_mw"][inside], grid["system_peak"][inside]
            most = int(month in peak["months"])
            least = most if inside.sum() == (books.year.month == month).sum() else 0
            if not least <= marked.sum() <= most or (load[marked] < load.max()).any():
                yield f"grid: system_peak does not mark the hour of highest load in {books.summary['year']}-{month:02}."


def _variable(books: Books) -> float:
    table, cost = books.hourly("units"), 0.0
    for u, (_, _, plant) in enumerate(books.units):
        modes, mode = books.case["plants"][plant]["modes"], table["mode"][:, u]
        before = previous_modes(books, modes, mode)
        for name, rules in modes.items():
            start = rules.get("start_cost") or 0
            cost += (rules.get("cost_per_hour") or 0) * (mode == name).sum()
            cost += sum(
                start.get(old, 0) if isinstance(start, dict) else start
                for old in before[(mode == name) & (before != name)]
            )
    for b, (_, name) in enumerate(books.batteries):
        cost += (books.case["batteries"][name]["wear_per_mwh"] or 0) * books.hourly("batteries")["discharge_mw"][
            :, b
        ].sum()
    for n, (_, name) in enumerate(books.loads):
        cost += books.case["loads"][name]["lost_per_mwh"] * books.hourly("loads")["lost_mw"][:, n].sum()
    cost += _on_generation(books, "cost_per_mwh")
    for (_, chemical, _), tons in disposed_tons(books).items():
        cost += (books.case["chemicals"][chemical]["disposal_per_ton"] or 0) * tons
    return -float(cost)


def _on_generation(books: Books, rate: str) -> float:
    generators = books.case["generators"]
    return float(sum((generators[name].get(rate) or 0) * mw.sum() for (_, name), mw in produced_mw(books).items()))


def _premium(books: Books, clean: Mapping[str, tuple[float, float]]) -> float:
    premium = 0.0
    for name, (clean_tons, tons) in clean.items():
        rules = books.case["chemicals"][name]["clean"]
        paid = tons if rules.get("on_all_tons") else clean_tons
        premium += rules["premium_per_ton"] * paid * (clean_tons >= (rules["min_share"] - 1e-6) * tons)
    return premium


def _claim_faults(books: Books, clean: Mapping[str, tuple[float, float]]) -> Iterator[str]:
    """The clean tons and the CO2, which a user may declare to others."""
    grid, summary = books.hourly("grid"), books.summary
    checks = [(f"clean tons of {name}", summary["clean"][name]["clean_tons"], *both) for name, both in clean.items()]
    if "emissions" in summary:
        imported = grid.get("carbon_kg_per_mwh", 0) * np.maximum(grid["import_mw"], 0)
        tons = (float(imported.sum()) + _on_generation(books, "carbon_kg_per_mwh")) / 1000
        checks.append(("CO2", summary["emissions"]["co2_tons"], tons, tons))
    for name, stated, recomputed, size in checks:
        if not abs(stated - recomputed) <= SHARE * max(size, books.size_tons):
            yield f"{name}: summary.json says {amount(stated)} t, but the tables give {amount(recomputed)} t."


def _clean_tons(books: Books) -> dict[str, tuple[float, float]]:
    """For each chemical that can earn a premium: its clean tons, and all the tons that the site made itself."""
    grid, found, shipped = books.hourly("grid"), {}, defaultdict[str, float](float)
    for row in books.tables["shipments"].to_dict("records"):
        shipped[row["chemical"]] += {"delivery": 1, "spot": 1, "purchase": -1}[row["direction"]] * row["tons"]
    for s, stock in enumerate(books.followed):
        if stock in books.burnt:  # A ton of the site's own that is burnt earns no premium.
            shipped[stock[1]] -= np.maximum(
                books.burnt[stock] - books.hourly("stocks")["purchased_tons"][:, s], 0
            ).sum()
    for name, chemical in books.case["chemicals"].items():
        fewest = min((fewest_mwh(books, plant, name) for plant in books.plants), default=np.inf)
        if (rules := chemical.get("clean")) and fewest < np.inf:
            tons = max(
                0,
                shipped[name]
                + sum(used.sum() for (_, chemical_used), (_, used) in books.flows.items() if chemical_used == name),
            )
            counted: Array = grid["import_mw"].copy()
            if rules["exempt_below_price"] is not None:
                counted[
                    (grid.get("day_ahead_per_mwh", grid["price_per_mwh"]) <= rules["exempt_below_price"])
                    & (counted > 0)
                ] = 0
            exempt = (grid["import_mw"] - counted).sum()
            counted = counted + bought_fuel_mw(books) - sum(contracted_mw(books).values())
            periods = {"hour": counted, "month": np.bincount(books.month, counted), "year": counted.sum()}
            unmatched, surplus = (np.maximum(sign * periods[rules["matching"]], 0).sum() for sign in (1, -1))
            unmatched += max(exempt - surplus, 0) if rules.get("exempt_up_to_output") else 0
            clean = max(0, tons - unmatched / max(fewest, 1e-9))
            found[name] = float(clean), float(tons)
    return found
