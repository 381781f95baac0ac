"""Stocks, deliveries and the five accounts."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.operations.recheck.books import Books

TONS, MONEY = 1e-3, 1.0
Amounts = defaultdict[tuple[Any, ...], float]


def stock_faults(books: Books) -> Iterator[str]:
    made, used = _made_and_used(books)
    delivered, bought = _shipments(books, "delivery", "site"), _shipments(books, "purchase", "site")
    closing, vented = (_sum(books, "inventory", ["site", "chemical"], column) for column in ("tons", "vented_tons"))
    for place, chemical in dict.fromkeys(
        key[:2] for amounts in (made, used, delivered, bought, closing) for key in amounts
    ):
        stock, room = 0.0, _room(books, place, chemical)
        for month in np.unique(books.month).tolist():
            key = place, chemical, month
            stock += made[key] - used[key] + bought[key] - delivered[key] - vented[key]
            subject = f"{chemical} at {place} in {books.summary['year']}-{month:02}"
            if not abs(stock - closing[key]) <= TONS:
                yield f"{subject}: the inventory says {closing[key]:,.3f} t, but the flows leave {stock:,.3f} t."
            if min(stock, closing[key]) < -TONS:
                yield f"{subject}: the stock is negative."
            if closing[key] > room + TONS:
                yield f"{subject}: the stock exceeds the storage of {room:,.0f} t."
            if vented[key] < 0 or (vented[key] and room == np.inf):
                yield f"{subject}: tons are vented without need."
            stock = closing[key]


def delivery_faults(books: Books) -> Iterator[str]:
    year = books.summary["year"]
    demand: Amounts = defaultdict(float)
    for consumer, chemical, month, tons in books.site["demand"]:
        demand[consumer, chemical, month] += tons * (books.month == month).sum() / (books.year.month == month).sum()
    delivered, short = _shipments(books, "delivery", "partner"), _sum(books, "shortfalls", ["consumer", "chemical"])
    for key in dict.fromkeys([*demand, *delivered, *short]):
        if not abs(delivered[key] + short[key] - demand[key]) <= TONS:
            yield (
                f"{key[1]} for {key[0]} in {year}-{key[2]:02}: {delivered[key]:,.3f} t delivered and "
                f"{short[key]:,.3f} t short are not the demand of {demand[key]:,.3f} t."
            )
    for supplier, chemical, month in _shipments(books, "purchase", "partner"):
        if chemical not in books.case["suppliers"].get(supplier, ()):
            yield f"{chemical} in {year}-{month:02}: bought from {supplier}, who does not sell it."
    for name in ("shipments", "shortfalls"):
        table = books.tables[name]
        if not ((table["tons"] >= 0) & table["month"].isin(books.month)).all():
            yield f"{name}.parquet has tons that are negative or missing, or a month that was not replayed."


def account_faults(books: Books) -> Iterator[str]:
    summary, accounts = books.summary, _accounts(books)
    stated: dict[str, Any] = {
        "summary.json": {**summary["breakdown"], "profit": summary["profit"]},
        **{f"{name}.parquet": books.tables[name][[*accounts, "profit"]].sum() for name in ("accounts", "days")},
    }
    for name, amount in {**accounts, "profit": sum(accounts.values())}.items():
        for source, amounts in stated.items():
            if not abs(amounts[name] - amount) <= MONEY:
                yield f"{name}: {source} says {amounts[name]:,.0f}, but the tables give {amount:,.0f}."
                break


def _accounts(books: Books) -> dict[str, float]:
    case, chemicals, grid = books.case, books.case["chemicals"], books.hourly("grid")
    materials = transport = fixed = capital = 0.0
    for row in books.tables["shipments"].to_dict("records"):
        chemical = chemicals[row["chemical"]]
        materials += {"delivery": 1, "purchase": -1}[row["direction"]] * row["tons"] * chemical["price_per_ton"]
        transport += row["tons"] * chemical["transport_per_ton_km"] * books.km(row["site"], row["partner"])
    for row in books.tables["shortfalls"].to_dict("records"):
        materials -= row["tons"] * chemicals[row["chemical"]]["price_per_ton"] * case["shortfall_penalty"]

    def yearly(cost: float, years: float) -> float:
        rate = case["interest_rate"]
        return float(cost * rate * (1 + rate) ** years / ((1 + rate) ** years - 1) if rate else cost / years)

    for _, name, count in books.site["units"]:
        asset = case["plants"].get(name) or case["generators"][name]
        fixed += count * asset["fixed_cost_per_year"]
        capital += count * yearly(asset["capital_cost"], asset["lifetime_years"])
    line, km = case["grid"]["line"], sum(count * books.km(a, b) for a, b, count in books.site["circuits"])
    share = len(books.time) / len(books.year)
    return {
        "materials": materials,
        "transport": -transport,
        "electricity": -float(grid["price_per_mwh"] @ grid["import_mw"]),
        "fixed_operating": -share * (fixed + km * line["fixed_cost_per_km_year"]),
        "capital": -share * (capital + km * yearly(line["capital_cost_per_km"], line["lifetime_years"])),
    }


def _made_and_used(books: Books) -> tuple[Amounts, Amounts]:
    made: Amounts = defaultdict(float)
    used: Amounts = defaultdict(float)
    table = books.hourly("units")
    for u, (_, place, plant) in enumerate(books.units):
        for mode in books.case["plants"][plant]["modes"]:
            by_month = np.bincount(books.month, table["tons_per_hour"][:, u] * (table["mode"][:, u] == mode), 13)
            for chemical, ratio in books.tons_per_base_ton(plant, mode).items():
                for month in range(1, 13):
                    (made if ratio > 0 else used)[place, chemical, month] += abs(ratio) * by_month[month]
    return made, used


def _room(books: Books, place: str, chemical: str) -> float:
    plants = [books.case["plants"][plant] for _, at, plant in books.units if at == place]
    handling = [plant for plant in plants if any(mode["reaction"].get(chemical) for mode in plant["modes"].values())]
    return float(sum(np.inf if plant["storage_tons"] is None else plant["storage_tons"] for plant in handling))


def _shipments(books: Books, direction: str, place: str) -> Amounts:
    amounts: Amounts = defaultdict(float)
    for row in books.tables["shipments"].to_dict("records"):
        if row["direction"] == direction:
            amounts[row[place], row["chemical"], row["month"]] += row["tons"]
    return amounts


def _sum(books: Books, table: str, keys: list[str], column: str = "tons") -> Amounts:
    amounts: Amounts = defaultdict(float)
    for row in books.tables[table].to_dict("records"):
        amounts[*(row[key] for key in keys), row["month"]] += row[column]
    return amounts
