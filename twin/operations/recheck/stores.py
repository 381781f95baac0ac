"""Batteries, vessels, and the stocks that are followed by the hour."""

import math
from collections.abc import Iterator

import numpy as np

from twin.operations.recheck.books import Array, Books, close
from twin.operations.recheck.supply import disposed_tons, shipped

SHARE = 1e-5
"""The tolerance, as a share of the largest unit's hourly output or power."""


def battery_faults(books: Books) -> Iterator[str]:
    slack = SHARE * books.size_mw
    for b, (place, name) in enumerate(books.batteries):
        rules, count = books.case["batteries"][name], books.counts[place, name]
        charge, discharge, stored = (
            books.hourly("batteries")[key][:, b] for key in ("charge_mw", "discharge_mw", "stored_mwh")
        )
        out = np.minimum(books.lost("battery", f"{place}/{name}"), count)
        before = np.append(books.opening("batteries", place, name), stored[:-1])
        power, locked = (count - out) * rules["power_kw"] / 1000, _locked_mwh(before, out, count)
        one_way = math.sqrt(rules["round_trip_efficiency"])
        for holds, problem in (
            (
                (np.minimum(charge, discharge) >= 0) & (np.maximum(charge, discharge) <= power + slack),
                "is beyond its power",
            ),
            (np.minimum(charge, discharge) <= 0, "charges and discharges at once"),
            (
                close(stored - before, charge * one_way - discharge / one_way, slack),
                "holds other energy than its flows leave",
            ),
            (
                (np.minimum(before, stored) >= 0)
                & (np.maximum(before, stored) <= count * rules["energy_kwh"] / 1000 + slack),
                "holds more than fits, or less than nothing",
            ),
            (
                (stored >= locked - slack) & (stored <= locked + (count - out) * rules["energy_kwh"] / 1000 + slack),
                "uses the charge or the room of a unit that is out",
            ),
        ):
            yield from books.unless(holds, [f"{place}/{name}"], problem)


def _locked_mwh(before: Array, out: Array, count: int) -> Array:
    """What the units that are out hold in each hour. Each took an equal share of the charge as it failed."""
    locked, was_out = np.zeros(len(before)), np.append(0, out[:-1])
    for t in np.flatnonzero(out != was_out):
        if out[t] > was_out[t]:
            locked[t:] += (before[t] - locked[t]) * (out[t] - was_out[t]) / (count - was_out[t])
        else:
            locked[t:] *= out[t] / was_out[t]
    return locked


def vessel_faults(books: Books) -> Iterator[str]:
    """Tanks with a level of their own. What the site's stock has beyond them must fit in its other storage."""
    slack, held = SHARE * books.size_tons, dict[tuple[str, str], tuple[Array, float]]()
    for v, (place, name) in enumerate(books.vessels):
        rules, count = books.case["tanks"][name], books.counts[place, name]
        filled, emptied, tons, mw = (
            books.hourly("tanks")[key][:, v] for key in ("filled_tons", "emptied_tons", "tons", "power_mw")
        )
        gained, room = np.diff(tons, prepend=books.opening("tanks", place, name)), count * rules["tons"]
        for holds, problem in (
            (np.minimum(filled, emptied) == 0, "fills and empties at once, or backwards"),
            (filled + emptied <= count * (rules["tons_per_hour"] or np.inf) + slack, "its flow is beyond its limit"),
            (close(gained, filled - emptied, slack), "holds other tons than its flows leave"),
            ((tons >= 0) & (tons <= room + slack), "holds more than fits, or less than nothing"),
            (
                close(mw, filled * (rules["kwh_per_ton"] or 0) / 1000, 1e-9 * books.size_mw),
                "its power is not its filling's",
            ),
        ):
            yield from books.unless(holds, [f"{place}/{name}"], problem)
        others, their_room = held.get((place, rules["chemical"]), (0, 0))
        held[place, rules["chemical"]] = others + tons, their_room + room
    for stock, (tons, room) in held.items():
        outside = (
            books.hourly("stocks")["tons"][:, books.followed.index(stock)] if stock in books.followed else 0
        ) - tons
        fits = (outside >= -slack) & (outside <= books.room(*stock) - room + slack)
        yield from books.unless(
            fits, [f"{stock[1]} at {stock[0]}"], "the stock is not in its tanks or its other storage"
        )


def followed_stock_faults(books: Books) -> Iterator[str]:
    if "stocks" not in books.tables:
        yield from _closed_stock_faults(books)
        return
    table, slack = books.hourly("stocks"), SHARE * books.size_tons
    monthly = {
        "delivered_tons": shipped(books, "delivery", "site"),
        "purchased_tons": shipped(books, "purchase", "site"),
        "disposed_tons": disposed_tons(books),
        "sold_tons": shipped(books, "spot", "site"),
    }
    table = {"sold_tons": 0 * table["tons"]} | table
    for s, (place, chemical) in enumerate(books.followed):
        (made, used), subject = books.flows[place, chemical], f"{chemical} at {place}"
        tons, delivered, purchased, disposed, sold = (table[key][:, s] for key in ("tons", *monthly))
        gained = np.diff(tons, prepend=books.opening("stocks", place, chemical))
        for holds, problem in (
            (
                close(gained, made - used + purchased - delivered - sold - disposed, slack),
                "the stock is not what its flows leave",
            ),
            (tons >= -slack, "the stock is negative"),
            (tons <= books.room(place, chemical) + slack, "the stock exceeds its storage"),
            (np.min([delivered, purchased, disposed, sold], axis=0) >= 0, "tons flow backwards"),
            (purchased <= used + slack, "more is bought than is used"),
        ):
            yield from books.unless(holds, [subject], problem)
        for key, amounts in monthly.items():
            for month in np.unique(books.month).tolist():
                if not abs(table[key][books.month == month, s].sum() - amounts[place, chemical, month]) <= 10 * slack:
                    yield f"{subject} in {books.summary['year']}-{month:02}: the hours' {key} are not the month's."
    yield from _timed_faults(books, table["delivered_tons"], slack)


def _timed_faults(books: Books, delivered: Array, slack: float) -> Iterator[str]:
    """No hour of a steady delivery, and no day of a daily one, makes up for another."""
    for chemical, rules in books.case["chemicals"].items():
        monthly = np.zeros(13)
        for _, name, month, tons in books.site["demand"]:
            monthly[month] += tons * (name == chemical)
        sent = delivered[:, [name == chemical for _, name in books.followed]].sum(axis=1)
        if rules["delivery"] == "steady":
            due = monthly[books.month] / np.bincount(books.year.month)[books.month]
            yield from books.unless(sent <= due + slack, [chemical], "more is delivered than is due in the hour")
        elif rules["delivery"] == "daily":
            day, due = books.time.day_of_year.to_numpy(), monthly[books.month] / books.time.days_in_month.to_numpy()
            holds = np.bincount(day, sent)[day] <= due + slack
            yield from books.unless(holds, [chemical], "more is delivered than is due on the day")


def _closed_stock_faults(books: Books) -> Iterator[str]:
    """A run of the first release has no hourly shipments. A stock that ships nothing can be followed all the same."""
    traded = {key[:2] for direction in ("delivery", "purchase") for key in shipped(books, direction, "site")}
    for place, chemical in (stock for stock in books.followed if stock not in traded):
        tons = np.cumsum(np.subtract(*books.flows[place, chemical]))
        fits = tons <= books.room(place, chemical) + 10 * SHARE * books.size_tons
        yield from books.unless(fits, [f"{chemical} at {place}"], "the stock exceeds its storage")
