"""Making the linear network's answer hold under AC power flow."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from twin.case.periods import Floats
from twin.operations.power_flow import Flows
from twin.operations.window import Window

MARGIN = 2e-5
DIVERGED_SHARE = 0.8


@contextmanager
def tightening(window: Window) -> Iterator[None]:
    """Undo what `tighten` does inside the block."""
    network, problem = window.network, window.problem
    columns = np.hstack([network.squared_voltage, network.flow_mw])
    lower, upper = problem.lower[columns], problem.upper[columns]
    try:
        yield
    finally:
        if (problem.lower[columns] != lower).any() or (problem.upper[columns] != upper).any():
            problem.set_bounds(columns, lower, upper)


def tighten(window: Window, values: Floats, flows: Flows, attempt: int) -> None:
    """Move each limit that `flows` breaks inward by the linear model's error there, and further on each `attempt`."""
    network, problem, site = window.network, window.problem, window.site
    hours, margin = slice(window.span.now, window.span.end), MARGIN * 4**attempt

    columns = network.squared_voltage[hours]
    low, high = np.square(site.case.spec.grid.voltage_limits_pu)
    actual, lower, upper = flows.voltage_pu**2, problem.lower[columns], problem.upper[columns]
    error, nominal = values[columns] - actual, site.case.spec.grid.pcc_voltage_pu**2
    lower = np.where(actual < low + margin, np.clip(low + error + margin, lower, np.maximum(lower, nominal)), lower)
    upper = np.where(actual > high - margin, np.clip(high + error - margin, np.minimum(upper, nominal), upper), upper)
    problem.set_bounds(columns, lower, upper)

    columns, loading = network.flow_mw[hours], flows.loading[:, network.grid.live]
    share = np.where(np.isnan(loading), DIVERGED_SHARE, (1 - margin) / np.maximum(loading, 1e-9))
    most = np.where(share < 1, np.abs(values[columns]) * share, np.inf)
    problem.set_bounds(columns, np.maximum(problem.lower[columns], -most), np.minimum(problem.upper[columns], most))

    # An island's real losses may exceed the model's: then some of its generation is held back for them.
    columns, lacking = network.generation_mw[hours], np.nan_to_num(flows.lacking_mw).clip(min=0)
    for buses, reference in zip(network.grid.islands, network.grid.references, strict=True):
        island = columns[:, buses[buses < columns.shape[1]]]
        short, used = lacking[:, [reference]], values[island].clip(min=0)
        kept = 1 - margin - short / np.maximum(used.sum(axis=1, keepdims=True), 1e-9)
        problem.set_bounds(island, 0, np.where(short > 1e-6, used * kept.clip(0, 1), problem.upper[island]))
