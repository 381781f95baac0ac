"""Each month's stocks and deliveries."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.operations.recheck.books import Books

SHARE = 1e-4
"""The tolerance, as a share of the largest unit's hourly output."""
Amounts = defaultdict[tuple[Any, ...], float]


def stock_faults(books: Books) -> Iterator[str]:
    (made, used), disposed, slack = _made_and_used(books), disposed_tons(books), SHARE * books.size_tons
    delivered, bought = shipped(books, "delivery", "site"), shipped(books, "purchase", "site")
    sold = shipped(books, "spot", "site")
    closing, vented = (_sum(books, "inventory", ["site", "chemical"], column) for column in ("tons", "vented_tons"))
    for place, chemical in dict.fromkeys(
        key[:2] for amounts in (made, used, delivered, sold, bought, closing) for key in amounts
    ):
        stock, room = books.opening("stocks", place, chemical), books.room(place, chemical)
        if not 0 <= stock <= room + slack:
            yield f"{chemical} at {place}: opens with more than its storage holds, or less than nothing."
        for month in np.unique(books.month).tolist():
            key = place, chemical, month
            stock += made[key] - used[key] + bought[key] - delivered[key] - sold[key] - vented[key] - disposed[key]
            subject = f"{chemical} at {place} in {books.summary['year']}-{month:02}"
            if not abs(stock - closing[key]) <= slack:
                yield f"{subject}: the inventory says {closing[key]:,.3f} t, but the flows leave {stock:,.3f} t."
            if min(stock, closing[key]) < -slack:
                yield f"{subject}: the stock is negative."
            if closing[key] > room + slack:
                yield f"{subject}: the stock exceeds the storage of {room:,.0f} t."
            if vented[key] < 0 or (vented[key] and room == np.inf):
                yield f"{subject}: tons are vented without need."
            rules = books.case["chemicals"][chemical]
            if disposed[key] < 0 or (disposed[key] and rules.get("disposal_per_ton") is None):
                yield f"{subject}: tons are disposed of, which the case does not allow."
            if sold[key] and rules.get("spot_per_ton") is None:
                yield f"{subject}: tons are sold at the gate, which the case does not allow."
            if rules["price_per_ton"] < 0 and bought[key] > used[key] + slack:
                yield f"{subject}: more is paid to be taken than is used."
            stock = closing[key]


def delivery_faults(books: Books) -> Iterator[str]:
    year, slack = books.summary["year"], SHARE * books.size_tons
    demand: Amounts = defaultdict(float)
    for consumer, chemical, month, tons in books.site["demand"]:
        demand[_due_by(books, consumer, chemical, month)] += tons * _share_owed(books, chemical, month)
    delivered: Amounts = defaultdict(float)
    for key, tons in shipped(books, "delivery", "partner").items():
        delivered[_due_by(books, *key)] += tons
    short = _sum(books, "shortfalls", ["consumer", "chemical"])
    for key in dict.fromkeys([*demand, *delivered, *short]):
        if not abs(delivered[key] + short[key] - demand[key]) <= slack:
            yield (
                f"{key[1]} for {key[0]} in {year}-{key[2]:02}: {delivered[key]:,.3f} t delivered and "
                f"{short[key]:,.3f} t short are not the demand of {demand[key]:,.3f} t."
            )
    for supplier, chemical, month in shipped(books, "purchase", "partner"):
        if chemical not in books.case["suppliers"].get(supplier, ()):
            yield f"{chemical} in {year}-{month:02}: bought from {supplier}, who does not sell it."
    for name in ("shipments", "shortfalls"):
        table = books.tables[name]
        if not ((table["tons"] >= 0) & table["month"].isin(books.month)).all():
            yield f"{name}.parquet has tons that are negative or missing, or a month that was not replayed."


def _due_by(books: Books, consumer: str, chemical: str, month: int) -> tuple[str, str, int]:
    is_yearly = books.case["chemicals"][chemical].get("delivery") == "yearly"
    return consumer, chemical, int(books.month[-1]) if is_yearly else month


def _share_owed(books: Books, chemical: str, month: int) -> float:
    """The share of a month's demand that a replay of part of the year owes."""
    terms, run, whole = books.case["chemicals"][chemical].get("delivery"), books.time, books.year
    if terms == "yearly":
        return len(run) / len(whole)
    run, whole = (time[time.month == month] for time in (run, whole))
    return run.day.nunique() / whole.day.nunique() if terms == "daily" else len(run) / len(whole)


def _made_and_used(books: Books) -> tuple[Amounts, Amounts]:
    sides: tuple[Amounts, Amounts] = defaultdict(float), defaultdict(float)
    for key, flows in books.flows.items():
        for amounts, tons in zip(sides, flows, strict=True):
            amounts.update({(*key, month): total for month, total in enumerate(np.bincount(books.month, tons, 13))})
    return sides


def disposed_tons(books: Books) -> Amounts:
    has_column = "disposed_tons" in books.tables["inventory"]
    return _sum(books, "inventory", ["site", "chemical"], "disposed_tons") if has_column else defaultdict(float)


def shipped(books: Books, direction: str, place: str) -> Amounts:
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
