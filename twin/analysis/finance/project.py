"""What finance reads from a run: what is bought, and what that earns in a year."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from twin.case.case import Case
from twin.case.design import Design
from twin.case.settings.overrides import SET, Overrides, apply_overrides
from twin.case.settings.schema import CaseSpec
from twin.errors import InputError
from twin.inputs.faults import Faults
from twin.inputs.yaml_file import Document, Keys
from twin.operations.results.loads_alone import LOADS_ALONE
from twin.runs.folder import read_summary
from twin.runs.plan import Plan, load_plan
from twin.runs.replay import Replay, load_replay, passes_recheck
from twin.runs.validation import Validation, load_validation

Run = Plan | Replay | Validation
_LOADERS: dict[str, Callable[[Path], Run]] = {"plan": load_plan, "replay": load_replay, "validation": load_validation}
FINANCED = tuple(_LOADERS)
CAPITAL_KEYS = ("interest_rate", "capital_cost", "capital_cost_per_km", "lifetime_years")
"""Besides `finance`, the keys on which only the `capital` account depends, so that a finished run may change them."""
LEAST_TONS = 1e-3
"""The fewest tons a year that count as a delivery. Less is the solver's rounding."""
LEAST_ADDED_SHARE = 0.01
"""An addition that raises a product's deliveries by less than this share gets no cost per ton of that product."""


class NoFinanceError(InputError):
    """The run is sound, but no investment can be judged on it."""


class Purchase(NamedTuple):
    cost: float
    life_years: float


@dataclass(frozen=True, eq=False)
class Project:
    """The assets to buy, and a row for each year of the run, in the case's money.

    `accounts` has every account but `capital`, and as `other_loads` what the site's loads would cost anyway. `tons`
    has each chemical that is delivered or sold at the gate, and `spot_margins` what the latter earn above its price.
    `shortfalls` has the `tons` short and their `cost`, a part of `materials`. `idle_penalty` is that cost in a year
    without any output. `contract_payments` is the part of `electricity` that is paid at the contracts' own prices.
    For an addition, each is the difference that it makes.
    Lines that stand without any unit earn nothing, so they only shorten the purchases.
    """

    spec: CaseSpec
    purchases: tuple[Purchase, ...]
    life_years: int
    accounts: pd.DataFrame
    tons: pd.DataFrame
    spot_margins: pd.DataFrame
    contract_payments: pd.Series
    shortfalls: pd.DataFrame
    idle_penalty: float
    replayed_years: tuple[int, ...]
    is_addition: bool

    def without_penalty(self) -> "Project":
        """The same project if tons short cost nothing but their sale."""
        accounts = self.accounts.assign(materials=self.accounts["materials"] + self.shortfalls["cost"])
        return replace(self, accounts=accounts, shortfalls=self.shortfalls.assign(cost=0.0), idle_penalty=0.0)


def project_of(run: Run | Path | str, overrides: Overrides = ()) -> Project:
    run = run if isinstance(run, Run) else _open(Path(run))
    years: list[Plan | Replay] = [*map(run.replay, sorted(run.years))] if isinstance(run, Validation) else [run]
    for year in years:
        _check(year)
    case = years[0].case
    case = replace(case, spec=_changed(case.spec, overrides)) if overrides else case
    is_addition, added = bool(case.existing.units), years[0].design._beyond(case.existing)
    if is_addition and added == Design():
        raise NoFinanceError(
            f"{run.path}: its design adds nothing to what stands already, so there is no investment to weigh. Its "
            "profit is that of the existing site."
        )
    purchases = tuple(_purchases(case, added))
    plants = [plant.lifetime_years for name, plant in case.spec.plants.items() if added.total(name)]
    demand = pd.DataFrame([(key[1], tons) for key, tons in case.demand.items()], columns=["chemical", "tons"])
    demand_value = sum(
        max(case.spec.chemicals[name].price_per_ton, 0) * tons for (_, name, _), tons in case.demand.items()
    )
    tons = pd.DataFrame([_totals(demand).sub(_totals(year.table("shortfalls")), fill_value=0) for year in years])
    sold = _flows([year.summary for year in years], "sold_tons")
    tons = tons.reset_index(drop=True).add(sold, fill_value=0).fillna(0.0)
    tons = tons.loc[:, tons.mean() > LEAST_TONS].clip(lower=0)
    accounts = pd.DataFrame([_accounts(year, is_addition) for year in years]).fillna(0.0)
    alone: list[Mapping[str, Any]] = [year.summary["existing"] if is_addition else {} for year in years]
    tons = _added_tons(tons, alone) if is_addition else tons

    def change_in(key: str, names: Iterable[str]) -> pd.DataFrame:
        change = _flows([year.summary for year in years], key).sub(_flows(alone, key), fill_value=0)
        return change.reindex(columns=list(names), fill_value=0.0)

    prices, contracts = [case.spec.chemicals[name].price_per_ton for name in tons.columns], case.spec.contracts
    payments = change_in("contracted_mwh", contracts) * [contract.price_per_mwh for contract in contracts.values()]
    return Project(
        spec=case.spec,
        purchases=purchases,
        life_years=math.ceil(max(plants or [purchase.life_years for purchase in purchases], default=1)),
        accounts=accounts,
        tons=tons,
        spot_margins=change_in("sold_for", tons.columns) - change_in("sold_tons", tons.columns) * prices,
        contract_payments=payments.sum(axis=1),
        shortfalls=pd.DataFrame([_shortfalls(year, case.spec, _totals(demand), is_addition) for year in years]),
        idle_penalty=0.0 if is_addition else case.spec.shortfall_penalty * demand_value,
        replayed_years=tuple(year.year for year in years if isinstance(year, Replay)),
        is_addition=is_addition,
    )


def is_whole_year(run: Plan | Replay) -> bool:
    return isinstance(run, Plan) or (run.summary["start"][5:], run.summary["end"][5:]) == ("01-01", "12-31")


def _open(path: Path) -> Run:
    kind = read_summary(path)["kind"]
    if kind not in FINANCED:
        raise InputError(f"{path}: this is a {kind} run. Give a plan, a replay or a validation; it may hold some.")
    return _LOADERS[kind](path)


def _check(run: Plan | Replay) -> None:
    if not is_whole_year(run):
        raise NoFinanceError(
            f"{run.path}: covers only {run.summary['start']} to {run.summary['end']}, which says too little about a "
            "year. Replay the whole year, or give the plan."
        )
    if not passes_recheck(run.summary):
        raise NoFinanceError(
            f"{run.path}: this replay failed its recheck, so its profit is no ground for an investment."
        )


def _changed(spec: CaseSpec, overrides: Overrides) -> CaseSpec:
    """`spec` with the overrides, none of which may be one that the run's operation rests on."""
    faults, before = Faults(), spec.model_dump(mode="json")
    changed = faults.attempt(apply_overrides(Document("the case", before), overrides, faults).validate, CaseSpec)
    if changed is not None:
        faults.extend(
            f"{SET} {'.'.join(keys)}: the run's accounts rest on this key. Give it to `twin plan` or `twin replay`. "
            f"Here you may set finance.KEY, {', '.join(CAPITAL_KEYS)}."
            for keys in _differences(before, changed.model_dump(mode="json"))
            if keys[0] != "finance" and keys[-1] not in CAPITAL_KEYS
        )
    if faults or changed is None:
        raise faults.error()
    return changed


def _differences(before: Any, after: Any, keys: Keys = ()) -> Iterator[Keys]:
    if isinstance(before, Mapping) and isinstance(after, Mapping):
        for name in {**before, **after}:
            yield from _differences(before.get(name), after.get(name), (*keys, name))
    elif before != after:
        yield keys


def _purchases(case: Case, design: Design) -> Iterator[Purchase]:
    for name, asset in case.spec.assets.items():
        if count := design.total(name):
            yield Purchase(count * asset.capital_cost, asset.lifetime_years)
    if design.circuits and (line := case.spec.grid.line):
        circuit_km = sum(case.distance_km(*route) * count for route, count in design.circuits.items())
        yield Purchase(circuit_km * line.capital_cost_per_km, line.lifetime_years)


def _accounts(run: Plan | Replay, is_addition: bool) -> dict[str, float]:
    if is_addition and "existing" not in run.summary:
        raise InputError(f"{run.path}: its summary lacks what the existing site earns alone. Run its command again.")
    whole, alone = run.breakdown, run.summary["existing"]["breakdown"] if is_addition else {}
    # An addition needs no such row, since the existing site's profit already includes the loads.
    if LOADS_ALONE in run.summary and not is_addition:
        whole["other_loads"] = run.summary[LOADS_ALONE]
    return {name: whole.get(name, 0.0) - alone.get(name, 0.0) for name in {**whole, **alone} if name != "capital"}


def _shortfalls(run: Plan | Replay, spec: CaseSpec, demand: pd.Series, is_addition: bool) -> dict[str, float]:
    """The tons short and their cost. They are read from the table, since older releases' summaries lack them."""
    short = _totals(run.table("shortfalls"))
    if is_addition:
        delivered_alone = pd.Series(run.summary["existing"]["flows"]["delivered_tons"], dtype=float)
        short = short.sub(demand.sub(delivered_alone, fill_value=0), fill_value=0)
    return {"tons": short.sum(), "cost": sum(spec.penalty_per_ton(str(name)) * tons for name, tons in short.items())}


def _flows(summaries: Sequence[Mapping[str, Any]], key: str) -> pd.DataFrame:
    """A row for each summary, and a column for each name that any of them has under this key of `flows`."""
    rows = [summary.get("flows", {}).get(key, {}) for summary in summaries]
    return pd.DataFrame(rows, range(len(rows)), dtype=float).fillna(0.0)


def _added_tons(tons: pd.DataFrame, alone: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    before = _flows(alone, "delivered_tons").add(_flows(alone, "sold_tons"), fill_value=0)
    added = tons - before.reindex(columns=tons.columns, fill_value=0.0)
    return added.loc[:, added.mean() >= LEAST_ADDED_SHARE * tons.mean()]


def _totals(table: pd.DataFrame) -> pd.Series:
    return table.groupby("chemical")["tons"].sum().astype(float)
