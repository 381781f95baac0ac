"""Running every check."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from twin.errors import InputError
from twin.operations.recheck.accounts import account_faults
from twin.operations.recheck.books import Books, Unreadable
from twin.operations.recheck.power import generation_faults, network_faults
from twin.operations.recheck.site_power import contract_faults, engine_faults, load_faults
from twin.operations.recheck.stores import battery_faults, followed_stock_faults, vessel_faults
from twin.operations.recheck.supply import delivery_faults, stock_faults
from twin.operations.recheck.units import unit_faults
from twin.runs.folder import read_summary

TABLES = (
    "units",
    "buses",
    "lines",
    "grid",
    "shipments",
    "shortfalls",
    "inventory",
    "accounts",
    "days",
    "outages",
    "weather",
)
LATER_TABLES = ("batteries", "stocks", "bill")
"""The first release wrote none of these, and no `flows` in its summaries."""
OPTIONAL_TABLES = ("contracts", "loads", "engines", "tanks")
CHECKS = (
    *(unit_faults, generation_faults, network_faults, battery_faults, followed_stock_faults),
    *(contract_faults, load_faults, engine_faults, vessel_faults, stock_faults, delivery_faults, account_faults),
)
MALFORMED = (KeyError, TypeError, ValueError, AttributeError, IndexError, ArithmeticError, StopIteration)


@dataclass(frozen=True)
class Recheck:
    """What an audit found: a sentence for each rule that a unit, site, line, stock or account breaks."""

    faults: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.faults


def recheck(folder: Path | str) -> Recheck:
    """Audit a replay folder: units' rules, generation, the AC power flow, stores, deliveries and the accounts."""
    folder = Path(folder)
    summary, tables, path = read_summary(folder, "replay"), {}, folder / "site.json"
    try:
        site = json.loads(path.read_text(encoding="utf-8"))
        present = [name for name in OPTIONAL_TABLES if (folder / f"{name}.parquet").exists()]
        for name in (*TABLES, *LATER_TABLES * ("flows" in summary), *present):
            tables[name] = pd.read_parquet(path := folder / f"{name}.parquet")
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: missing or damaged. Run `twin replay` again.") from error
    return Recheck(tuple(find_faults(site, summary, tables)))


def find_faults(site: Mapping[str, Any], summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> list[str]:
    faults: list[str] = []
    try:
        books = Books(site, summary, tables)
        for check in CHECKS:
            faults.extend(check(books))
    except Unreadable as error:
        faults.append(str(error))
    except MALFORMED as error:
        faults.append(f"The files are not as a replay writes them: a name, column or value is amiss ({error!r}).")
    return faults
