"""The finer causes of a year's operating detail: the step from hindsight to a replay with perfect foresight."""

import numpy as np

from twin.model.network.lines import loss_curve, tangent_flows
from twin.operations.means import check_passed
from twin.operations.replay import simulate
from twin.operations.simulation.trial import Trial
from twin.runs.replay import ReplayData

OPERATING_CAUSES = {
    "whole_units": "what the design cannot do in whole units",
    "outages": "outages",
    "lines": "the lines' real losses",
    "scheduler": "what twin's scheduler left on the table",
    "allowed_for": "what the estimate had allowed for whole units",
}


def perfect_replay(trial: Trial) -> tuple[float, float]:
    """The profit, and the part of it that comes from settling the lines' losses by AC power flow."""
    data = simulate(trial)
    check_passed(trial, data.summary["recheck"]["faults"])
    return float(data.summary["profit"]), _gain_on_losses(data)


def _gain_on_losses(data: ReplayData) -> float:
    """What a model would pay for the losses of these flows, less what was paid. It counts none at a negative price."""
    case, grid, gain = data.case, data.tables["grid"], 0.0
    price = grid.set_index("time")["price_per_mwh"].fillna(0.0)
    for _, line in data.tables["lines"].groupby(["from", "to"]):
        route, circuits = (line["from"].iloc[0], line["to"].iloc[0]), line["circuits"].clip(lower=1).to_numpy()
        if case._is_line(route):
            flows, losses = zip(*loss_curve(case, route, "physical", tangent_flows(case)).corners, strict=True)
            real, paid = line["loss_mw"].to_numpy(), price[line["time"]].to_numpy()
            modelled = circuits * np.interp((line["flow_mw"].to_numpy() - real / 2) / circuits, flows, losses)
            gain += float(paid.clip(min=0) @ modelled - paid @ real)
    return gain


def operating_causes(
    hindsight: float, undisturbed: float, perfect: float, lines: float, sample_loss: float, detail: float
) -> dict[str, float]:
    """Causes that sum to the `detail`. The `undisturbed` replay is the `perfect` one without its outages.

    Whole units are blamed for what they lose on a sample, but for no more than the replay lost. The rest of that is the
    scheduler's.
    """
    lost = undisturbed - hindsight - lines
    whole_units = -float(np.clip(sample_loss, 0, max(-lost, 0)))
    causes = {
        "whole_units": whole_units,
        "outages": perfect - undisturbed,
        "lines": lines,
        "scheduler": lost - whole_units,
    }
    return causes | {"allowed_for": detail - sum(causes.values())}
