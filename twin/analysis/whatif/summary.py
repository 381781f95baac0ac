"""A what-if study's summary, read from its scenarios' folders one at a time."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from twin.analysis.finance import npv_of
from twin.analysis.whatif.counts import changes
from twin.analysis.whatif.reader import Member, Scenarios
from twin.analysis.whatif.replan import PLAN, REPLAY
from twin.analysis.whatif.schema import Sweep
from twin.analysis.whatif.statistics import break_even, risk_figures
from twin.errors import InputError
from twin.operations.replay import plan_summary
from twin.runs.plan import Plan, load_plan
from twin.runs.replay import Replay, load_replay

FROM_REPLAY = ("year", "price_year", "start", "end", "breakdown", "estimate", "shortfall_tons", "fallback_count")
LABELS = ("year", "seed", "prices.year", "weather.year")
"""Keys whose numbers only name something, so that nothing lies between two of them."""


def summarise(plan: Plan, study: Scenarios, folder: Path, failed: Mapping[str, str]) -> dict[str, Any]:
    profits, details, replans, by_month = {}, {}, {}, {}
    for member in study.members:
        if member.name in failed:
            continue
        run = load_replay(folder / member.name)
        profits[member.name] = run.profit
        details[member.name] = {
            "description": member.scenario.description or "",
            "group": member.group,
            **{key: run.summary[key] for key in FROM_REPLAY},
            "design": changes(plan.design, run.design),
            "npv": npv_of(run),
        }
        if member.scenario.replan:
            replans[member.name] = _regret(run)
        if member.group in study.file.risk:
            accounts = run.table("accounts")
            by_month[member.name] = dict(zip(accounts["month"].tolist(), accounts["profit"].tolist(), strict=True))

    def members_of(group: str) -> list[Member]:
        return [member for member in study.members if member.group == group]

    sweeps = {name: _sweep(sweep, members_of(name), profits) for name, sweep in study.file.sweeps.items()}
    risk = {}
    for name, asked in study.file.risk.items():
        samples = {member.name: profits[member.name] for member in members_of(name) if member.name in profits}
        risk[name] = {
            "method": asked.method if asked else "years",
            "samples": len(samples),
            "failed_samples": len(members_of(name)) - len(samples),
            **risk_figures(samples, by_month),
            "profits": samples,
        }
    return {
        **plan_summary(plan),
        "estimate": plan.profit,
        "scenarios": profits,
        "failed": {member.name: failed[member.name] for member in study.members if member.name in failed},
        "details": details,
        "replans": replans,
        "sweeps": dict(sorted(sweeps.items(), key=lambda item: -item[1]["swing"])),
        "risk": risk,
    }


def _regret(kept: Replay) -> dict[str, Any]:
    new, replayed = load_plan(kept.path / PLAN), None
    with suppress(InputError):
        replayed = load_replay(kept.path / REPLAY).profit
    return {
        "regret": new.profit - new.summary["kept_estimate"],
        "kept_estimate": new.summary["kept_estimate"],
        "replanned_estimate": new.profit,
        "realised_regret": None if replayed is None else replayed - kept.profit,
        "replanned_profit": replayed,
    }


def _sweep(sweep: Sweep, members: Sequence[Member], profits: Mapping[str, float]) -> dict[str, Any]:
    values: list[Any] = [member.value for member in members]
    with suppress(ValueError):
        values = [float(value) for value in values]
    points = [
        {"value": value, "scenario": member.name, "profit": profits[member.name]}
        for value, member in zip(values, members, strict=True)
        if member.name in profits
    ]
    reached = [point["profit"] for point in points]
    is_scale = isinstance(values[0], float) and sweep.vary not in LABELS
    pairs = [(point["value"], point["profit"]) for point in points]
    return {
        "vary": sweep.vary,
        "lowest_profit": min(reached, default=None),
        "highest_profit": max(reached, default=None),
        "swing": max(reached, default=0.0) - min(reached, default=0.0),
        "target": sweep.target,
        "is_scale": is_scale,
        "break_even": break_even(pairs, sweep.target) if is_scale else None,
        "points": points,
    }
