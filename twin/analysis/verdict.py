"""What a validation's replays say about the plan, in plain words."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from statistics import mean, stdev
from typing import Any

from twin.amounts import amount as in_figures
from twin.amounts import decimals, largest, short_money
from twin.analysis.attribution import CAUSES, Benchmarks
from twin.analysis.operating_causes import OPERATING_CAUSES
from twin.case.case import Case
from twin.inputs.faults import listing, year_ranges
from twin.model.scale import sales

NEAR_ESTIMATE = 0.01
"""An estimate holds if it is within this share of sales. Few of a case's prices and costs are known more closely."""
LEAST_FOR_ADVICE = 0.005
"""A cause gets advice from this share of sales on, which is half of what a verdict tolerates."""
Causes = Mapping[int, Mapping[str, float]]
_LOST_TO = {
    "foresight": "due to limited foresight",
    "whole_units": "what the design cannot do in whole units",
    "outages": "the cost of outages",
    "lines": "the cost of the lines' real losses",
    "scheduler": "what twin's scheduler left on the table, through no fault of the design",
}


def sales_of(case: Case, replays: Sequence[Mapping[str, Any]]) -> float:
    """What a gap is judged against, given the summaries of whole years: the value of a year's demand and spot sales.

        Demand that is mostly beyond the design's reach says nothing of its size, so its deliveries then stand in. For a
    site that lives on selling power, so does that income, or its capital cost.
    """
    chemicals = case.spec.chemicals
    delivered = mean(
        sum(chemicals[name].price_per_ton * tons for name, tons in run["flows"]["delivered_tons"].items())
        for run in replays
    )
    power, capital = (mean(run["breakdown"][name] for run in replays) for name in ("electricity", "capital"))
    spot = mean(run.get("spot_sales", 0.0) for run in replays)
    return float(max(spot + (sales(case) if 2 * delivered >= sales(case) else delivered), power, -capital))


def on_shed_load(case: Case, replays: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """A sentence on the load that these years did not serve, if there is any."""
    shed = {name: mean(run["flows"]["shed_mwh"][name] for run in replays) for name in case.spec.loads}
    if names := [name for name, mwh in shed.items() if mwh]:
        cost = short_money(sum(case.spec.loads[name].lost_per_mwh * shed[name] for name in names), case.spec.currency)
        yield f"The site shed {in_figures(sum(shed.values()))} MWh a year of {listing(names)}, at a cost of {cost}."


def verdict(
    known: Benchmarks,
    profits: Mapping[int, float],
    causes: Causes,
    finer: Causes,
    planning_years: Sequence[int],
    sales: float,
    currency: str,
) -> str:
    """Whether the estimate holds, in words.

    It rests on the years that the plan did not see, if there are any. Its first sentence can stand alone.

        The `finer` causes are those of each year's operating detail.
    """
    size = largest([known.estimate, *profits.values()])
    amount, last_digit = partial(short_money, currency=currency, scale=size), 10.0 ** -decimals(size)
    seen, unseen = ({y: p for y, p in profits.items() if (y in planning_years) == side} for side in (True, False))
    judged, sales = unseen or seen, max(sales, last_digit)
    realised, first = mean(judged.values()), next(iter(judged))
    gap, error = realised - known.estimate, _standard_error(seen, unseen, planning_years)

    kind = "unseen " if unseen and planning_years else ""
    when = f"over {len(judged)} {kind}years, on average,"
    when = when if len(judged) > 1 else f"in {'the unseen year ' if kind else ''}{first}"
    share = f" ({abs(gap) / sales:.1%} of sales)" if abs(gap) < sales else ""
    distance = f", {amount(abs(gap))} {'below' if gap < 0 else 'above'} it{share}" * (abs(gap) >= last_digit)
    said = [
        f"The estimate of {amount(known.estimate)} {_finding(gap, sales, error)}: {when} the design earned "
        f"{amount(realised)}{distance}."
    ]
    if len(judged) > 1:
        worst, best = min(judged, key=judged.__getitem__), max(judged, key=judged.__getitem__)
        said.append(f"Those years range from {amount(judged[worst])} in {worst} to {amount(judged[best])} in {best}.")
    if error >= last_digit:
        said.append(f"The spread between years gives that figure a standard error of {amount(error)}.")
    if seen and unseen:
        said.append(f"In {year_ranges(seen)}, which the plan saw, it earned {amount(mean(seen.values()))} a year.")
    causes = {year: {**causes[year], **finer[year]} for year in judged}
    chief, weight = _chief_cause(causes, known.causes | OPERATING_CAUSES)
    if weight >= last_digit:
        said.append(f"The largest cause of a year's gap is {chief}, at {amount(weight)} on average.")
    said += _advice(known, judged, causes, LEAST_FOR_ADVICE * sales, amount)
    if not unseen:
        said.append("The plan was made from every year that was replayed, so this is no test of years to come.")
    elif planning_years:
        said.append(f"The plan was not made from {year_ranges(unseen)}, which makes that the fairer test.")
    else:
        said.append("The plan's days came from a file, so twin cannot tell which of these years it has seen.")
    return " ".join(said)


def _standard_error(seen: Mapping[int, float], unseen: Mapping[int, float], planning_years: Sequence[int]) -> float:
    """The standard error of the judged years' mean. A single unseen year borrows the spread of the seen ones.

    The estimate is of the planning years, so the more of those are judged, the less of a gap is chance.
    """
    sample = unseen if len(unseen) > 1 else seen
    if len(sample) < 2:
        return 0.0
    left_out = 1 if unseen else 1 - len(seen) / len(planning_years)
    return stdev(sample.values()) * math.sqrt(left_out / len(unseen or seen))


def _finding(gap: float, sales: float, error: float) -> str:
    if abs(gap) <= NEAR_ESTIMATE * sales:
        return "holds"
    if abs(gap) <= error:
        return "holds within the spread between years"
    return ("was not reached" if gap < 0 else "was exceeded") + ", though that may be chance" * (abs(gap) <= 2 * error)


def _chief_cause(causes: Causes, names: Mapping[str, str]) -> tuple[str, float]:
    sizes: dict[str, list[float]] = {}
    for of_year in causes.values():
        for name, value in _beyond_the_estimate(of_year, names).items():
            sizes.setdefault(name, []).append(abs(value))
    return max(((name, mean(values)) for name, values in sizes.items()), key=lambda pair: pair[1])


def _beyond_the_estimate(causes: Mapping[str, float], names: Mapping[str, str]) -> dict[str, float]:
    """The causes by their names, each less any loss that the estimate had already allowed for it."""
    if "allowance" in causes:
        rest = {name: value for name, value in causes.items() if name in CAUSES}
        operation = sum(rest.pop(name) for name in ("foresight", "operating_detail", "allowance"))
        return {names[n]: v for n, v in rest.items()} | {"operation, beyond what the estimate allows for": operation}
    rest = {name: value for name, value in causes.items() if name not in ("operating_detail", "allowed_for")}
    for_whole_units = min(causes["allowed_for"], -causes["whole_units"])
    rest["whole_units"] += for_whole_units
    rest["scheduler"] += causes["allowed_for"] - for_whole_units
    return {names[name]: value for name, value in rest.items()}


def _advice(
    known: Benchmarks, profits: Mapping[int, float], causes: Causes, least: float, amount: Callable[[float], str]
) -> Iterator[str]:
    if abs(error := mean(of_year["representative_days"] for of_year in causes.values())) > least:
        yield (
            f"The representative days {'understate' if error > 0 else 'overstate'} the real years by "
            f"{amount(abs(error))}: plan again with more or other days."
        )
    realised, best = mean(profits.values()), mean(known.hindsight[year] for year in profits)
    losses = {name: -mean(of_year[name] for of_year in causes.values()) for name in ("foresight", *OPERATING_CAUSES)}
    if best - realised > least:
        large = sorted((name for name in losses if losses[name] > least), key=lambda name: -losses[name])
        parts = [f"{amount(losses[name])} is {_LOST_TO[name]}" for name in large if name in _LOST_TO]
        yield f"Operation earned {amount(best - realised)} a year less than hindsight allows."
        yield from [f"Of that, {', and '.join(parts)}."] * bool(parts)
        cures = ["a better forecast would pay"] * ("foresight" in large)
        unforeseen = losses["foresight"] + losses["outages"] + max(losses["whole_units"] + losses["allowed_for"], 0)
        cures += ["`twin refine` may find a design that loses less"] * (
            unforeseen > least and known.valued_on == "hours"
        )
        yield from [f"So {', and '.join(cures)}."] * bool(cures)
    elif realised > 0 and best > 0:
        yield f"Operation earned {realised / best:.1%} of what hindsight allows."
