"""What the daily MILP knows of the bill's peaks and of clean matching so far."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.model.algebra import variable
from twin.model.assemble import Model
from twin.model.clean import is_exempt
from twin.model.market import peak_charges
from twin.model.solver.problem import Problem
from twin.model.timeline import Span
from twin.operations.scheduling.draft import Draft
from twin.operations.tally import Matching, Tally

LATER_USE = 0.5
"""How much of its cost the rest of a bill's days bear, for a rise of the peak beyond the usual."""


@dataclass(frozen=True)
class PeakOutlook:
    """A peak is paid once, and serves until its bill closes.

    So up to the `usual_mw` that such a bill is expected to reach anyway, a rise costs these days only their `share`.
    """

    so_far_mw: float
    usual_mw: float
    share: float


def add_peak_levels(model: Model) -> None:
    """peak[branch] >= peak[today] >= so_far + shared + beyond"""
    model.pyomo.peak_levels = pyo.Block(list(model.trade.peaks))
    for span, block in model.pyomo.peak_levels.items():
        today, *branches = model.trade.peaks[span]
        block.so_far_mw, block.shared_mw, block.rules = variable("power"), variable("power"), pyo.ConstraintList()
        block.beyond_mw = variable("power")
        block.rules.add(today >= block.so_far_mw + block.shared_mw + block.beyond_mw)
        for peak in branches:
            block.rules.add(peak >= today)


class BillColumns:
    def __init__(self, problem: Problem, model: Model, whole_periods: int) -> None:
        self._spec = model.case.spec
        self._levels = {
            span: problem.columns([b.so_far_mw, b.shared_mw, b.beyond_mw])
            for span, b in model.pyomo.peak_levels.items()
        }
        self._so_far = {name: problem.columns(claim.so_far) for name, claim in model.claims.items()}
        self._exempt = {
            name: problem.columns(claim.exempt_mw) for name, claim in model.claims.items() if claim.exempt_mw
        }
        self.exclusive = model.traded_pairs(problem, whole_periods)

    def set_hours(
        self, draft: Draft, peaks: Mapping[Span, PeakOutlook], tally: Tally, day_ahead_per_mwh: Floats
    ) -> None:
        for span, (so_far, shared, beyond) in self._levels.items():
            draft.fix(so_far, peaks[span].so_far_mw)
            draft.upper[shared] = max(0.0, peaks[span].usual_mw - peaks[span].so_far_mw)
            draft.costs[shared] = (1 - peaks[span].share) * peak_charges(self._spec)[span]
            draft.costs[beyond] = LATER_USE * draft.costs[shared]
        for name, columns in self._so_far.items():
            draft.fix(columns, tally.clean.get(name, Matching()))
        for name, columns in self._exempt.items():
            rules = self._spec.chemicals[name].clean
            assert rules is not None
            draft.upper[columns] = np.where(is_exempt(rules, day_ahead_per_mwh), np.inf, 0)
