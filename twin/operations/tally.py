"""What the month and the year have run up so far on the bill and in clean matching."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from twin.arrays import Floats
from twin.case.settings.schema import CaseSpec
from twin.model.clean import Matching, counted_mw
from twin.model.parameters import Name, Named

USUAL_LOAD_HOURS = 28 * 24
"""The memory of the system load's running mean: long enough to outlast a heat wave."""


@dataclass(frozen=True)
class Tally:
    """The highest import of the month and of the year, the system's highest load this month and its usual one.

    The usual load is a running mean. Until that spans `USUAL_LOAD_HOURS`, it has only `usual_system_load_hours`.
    """

    month_peak_mw: float = 0.0
    year_peak_mw: float = 0.0
    highest_system_load_mw: float = 0.0
    usual_system_load_mw: float | None = None
    usual_system_load_hours: int | None = None
    clean: Mapping[str, Matching] = field(default_factory=dict)

    @property
    def settled_system_load_mw(self) -> float | None:
        """The usual load, once its mean is long enough that no night or weekend passes for a fall in it."""
        hours = self.usual_system_load_hours
        return self.usual_system_load_mw if hours is None or hours >= USUAL_LOAD_HOURS else None

    def parameters(self, chemicals: Iterable[str]) -> Named:
        found: dict[Name, float] = {("peak_mw", "month"): self.month_peak_mw, ("peak_mw", "year"): self.year_peak_mw}
        for chemical in chemicals:
            found |= {
                (name, chemical): so_far for name, so_far in self.clean.get(chemical, Matching())._asdict().items()
            }
        return found

    def after_hour(
        self, spec: CaseSpec, import_mw: float, day_ahead_per_mwh: float, system_load_mw: float | None
    ) -> "Tally":
        clean = dict(self.clean)
        for name, chemical in spec.chemicals.items():
            if rules := chemical.clean:
                own = clean.get(name, Matching())
                counted = float(counted_mw(rules, np.array(import_mw), np.array(day_ahead_per_mwh)))
                own = own._replace(open_mwh=own.open_mwh + counted)
                clean[name] = _closed(own) if rules.matching == "hour" else own
        month, year = max(self.month_peak_mw, import_mw), max(self.year_peak_mw, import_mw)
        return replace(self, month_peak_mw=month, year_peak_mw=year, clean=clean).with_system_load(system_load_mw)

    def with_system_load(self, load_mw: float | None) -> "Tally":
        """After an hour of this load. One whose load is not given takes an hour from the mean, which so goes stale."""
        usual, hours = self.usual_system_load_mw, self.usual_system_load_hours
        hours = 0 if usual is None else USUAL_LOAD_HOURS if hours is None else hours
        if load_mw is None:
            return self if usual is None else replace(self, usual_system_load_hours=max(hours - 1, 0))
        usual, hours = usual or 0.0, min(hours + 1, USUAL_LOAD_HOURS)
        return replace(
            self,
            highest_system_load_mw=max(self.highest_system_load_mw, load_mw),
            usual_system_load_mw=usual + (load_mw - usual) / hours,
            usual_system_load_hours=hours if hours < USUAL_LOAD_HOURS else None,
        )

    def with_earlier_loads(self, loads_mw: Floats, hours_of_month: int) -> "Tally":
        """With the system's load before the site was first run. The last `hours_of_month` of it are this month's."""
        tally = reduce(Tally.with_system_load, loads_mw.tolist(), self)
        return replace(tally, highest_system_load_mw=float(loads_mw[len(loads_mw) - hours_of_month :].max(initial=0)))

    def with_tons(self, tons: Mapping[str, float]) -> "Tally":
        """With these further tons of the site's own making delivered or used."""
        clean = {name: own._replace(tons=own.tons + tons.get(name, 0.0)) for name, own in self.clean.items()}
        return replace(self, clean=clean)

    def after_month(self, spec: CaseSpec, ends_year: bool) -> "Tally":
        if ends_year:
            return replace(self, month_peak_mw=0.0, year_peak_mw=0.0, highest_system_load_mw=0.0, clean={})
        monthly = {name for name, own in spec.chemicals.items() if own.clean and own.clean.matching == "month"}
        clean = {name: _closed(own) if name in monthly else own for name, own in self.clean.items()}
        return replace(self, month_peak_mw=0.0, highest_system_load_mw=0.0, clean=clean)


def _closed(own: Matching) -> Matching:
    return Matching(own.tons, own.unmatched_mwh + max(own.open_mwh, 0.0))
