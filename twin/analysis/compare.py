"""`twin compare`: plans and validations side by side."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from twin.analysis.further_figures import further_figures
from twin.errors import InputError
from twin.inputs.faults import listing, year_ranges
from twin.runs.folder import read_summary
from twin.runs.plan import Plan, load_plan
from twin.runs.replay import Replay
from twin.runs.validation import Validation, load_validation

Run = Plan | Validation
CIRCUIT_KM = "circuit-km"


@dataclass(frozen=True, eq=False)
class Comparison:
    """Runs side by side. Each table has a column for each of the `labels`, in the order given.

    `designs` has a row for each asset and for `circuit-km`. `accounts` has one for each account and for `profit`; a
    validation's are the mean of its years. `years` has one for each year that all runs share, and after the profits a
    column `LABEL - FIRST` for each later run. `bases` says what each run's money rests on, and `notes` where the runs
    are not alike. `figures` has a row for each figure of spot sales, contracts, shed load or fuel that any run has.
    """

    labels: tuple[str, ...]
    currency: str
    designs: pd.DataFrame = field(repr=False)
    accounts: pd.DataFrame = field(repr=False)
    years: pd.DataFrame = field(repr=False)
    bases: Mapping[str, str] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    synthetic: bool = False
    figures: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)


def compare(runs: Iterable[Run | Path | str]) -> Comparison:
    """Set two or more plans or validations, loaded or as folders, side by side. Nothing is solved."""
    opened = [_open(run) for run in ([runs] if isinstance(runs, Run | Path | str) else runs)]
    if len(opened) < 2:
        raise InputError("There is nothing to compare with. Give two or more plans or validations.")
    currency = opened[0].summary["currency"]
    for run in opened:
        if run.summary["currency"] != currency:
            raise InputError(
                f"{run.path}: is in {run.summary['currency']}, but {opened[0].path} is in {currency}. "
                "Compare runs of one currency."
            )
    named = dict(zip(_labels([run.path for run in opened]), opened, strict=True))
    parts = {label: _parts(run) for label, run in named.items()}
    years, bases = _years(named), {label: _basis(run) for label, run in named.items()}
    designs = _designs({label: part[0] for label, part in parts.items()})
    notes, synthetic = _notes(named, set(years.index)), any(run.summary["synthetic"] for run in opened)
    figures = _means(parts, lambda run: further_figures(run.summary)).rename_axis("figure")
    accounts = _means(parts, lambda run: run.breakdown)
    accounts.loc["profit"] = _means(parts, lambda run: {"profit": run.profit}).loc["profit"]
    return Comparison(
        tuple(named), currency, designs, accounts.rename_axis("account"), years, bases, notes, synthetic, figures
    )


def _open(run: Run | Path | str) -> Run:
    if isinstance(run, Run):
        return run
    if (kind := read_summary(Path(run))["kind"]) not in ("plan", "validation"):
        raise InputError(f"{run}: this is a {kind} run. Give a plan or a validation.")
    return load_plan(run) if kind == "plan" else load_validation(run)


def _labels(paths: Sequence[Path]) -> list[str]:
    """As few of each path's last parts as tell the runs apart. A run that is given again is numbered."""
    whole = [Path(os.path.abspath(path)).parts for path in paths]
    depth = 1
    while len({parts[-depth:] for parts in whole}) < len(set(whole)):
        depth += 1
    labels: list[str] = []
    for position, parts in enumerate(whole, start=1):
        label = Path(*parts[-depth:]).as_posix()
        while label in labels:
            label += f" ({position})"
        labels.append(label)
    return labels


def _parts(run: Run) -> Sequence[Plan | Replay]:
    return [run] if isinstance(run, Plan) else [run.replay(year) for year in run.years]


def _designs(runs: Mapping[str, Plan | Replay]) -> pd.DataFrame:
    assets = dict.fromkeys(name for run in runs.values() for name in run.case.spec.assets)
    columns = {
        label: [
            *map(run.design.total, assets),
            sum(run.case.distance_km(*route) * count for route, count in run.design.circuits.items()),
        ]
        for label, run in runs.items()
    }
    return pd.DataFrame(columns, pd.Index([*assets, CIRCUIT_KM], name="asset"), dtype=float)


def _means(
    parts: Mapping[str, Sequence[Plan | Replay]], amounts: Callable[[Plan | Replay], Mapping[str, float]]
) -> pd.DataFrame:
    """A column for each run, with the mean of its years' amounts. What a year lacks counts as zero."""
    means = {label: pd.DataFrame([*map(amounts, years)]).fillna(0.0).mean() for label, years in parts.items()}
    return pd.concat(means, axis=1, sort=False).fillna(0.0)


def _years(runs: Mapping[str, Run]) -> pd.DataFrame:
    """The profits in the years that all runs share. A plan that is valued on days has no years."""
    profits = {label: {int(y): p for y, p in run.summary.get("years", {}).items()} for label, run in runs.items()}
    shared = pd.Index(sorted(set.intersection(*map(set, profits.values()))), dtype=int, name="year")
    table, (first, *others) = pd.DataFrame(profits, dtype=float).reindex(shared), runs
    return pd.concat([table, *((table[one] - table[first]).rename(f"{one} - {first}") for one in others)], axis=1)


def _basis(run: Run) -> str:
    if isinstance(run, Validation):
        return f"replays, {run.summary['forecast']} forecast"
    if run._valued_on == "replays":
        return f"replays, {run.summary['refinement']['forecast']} forecast"
    return "hindsight" if run._valued_on == "hours" else "representative days"


def _notes(runs: Mapping[str, Run], shared_years: set[int]) -> tuple[str, ...]:
    notes = []
    if len(names := dict.fromkeys(run.summary["name"] for run in runs.values())) > 1:
        notes.append(f"The runs are of different cases: {listing(names)}.")
    if len({_basis(run) for run in runs.values()}) > 1:
        notes.append("The runs are valued in different ways, so a difference is not the designs' alone.")
    if len({run.summary.get("outages") for run in runs.values()}) > 1:
        notes.append("The runs had different outages, so a difference is not the designs' alone.")
    if not shared_years:
        notes.append("The runs share no year. Validate each design on the same years to compare them year by year.")
    elif any(len(run.summary["years"]) > len(shared_years) for run in runs.values()):
        notes.append("The accounts are means of different years. Only the shared years compare like with like.")
    seen = [shared_years.intersection(run.summary.get("planning_years", ())) for run in runs.values()]
    if (by_any := set[int]().union(*seen)) and (unseen := shared_years - by_any):
        notes.append(
            f"A plan was made from {year_ranges(by_any)}. The fairer test is {year_ranges(unseen)}, which none saw."
        )
    elif any(by_one != by_any for by_one in seen):
        notes.append("The plans were made from different ones of these years, and each is flattered by its own.")
    notes += [
        f"{label} changed its plan's case: {', '.join(run.summary['overrides'])}"
        for label, run in runs.items()
        if run.summary.get("overrides")
    ]
    return (*notes, *[f"{label} rests on synthetic data." for label, run in runs.items() if run.summary["synthetic"]])
