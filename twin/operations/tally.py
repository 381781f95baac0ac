"""What the month and the year have run up so far on the bill and in clean matching."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from twin.case.settings.schema import CaseSpec
from twin.model.clean import Matching, counted_mw
from twin.model.parameters import Name, Named

USUAL_LOAD_HOURS = 28 * 24
"""The memory of the system load's running mean: long enough to outlast a heat wave."""


@dataclass(frozen=True)
class Tally:
    """The highest import of the month and of the year, the system's highest load this month and its usual one."""

    month_peak_mw: float = 0.0
    year_peak_mw: float = 0.0
    highest_system_load_mw: float = 0.0
    usual_system_load_mw: float | None = None
    clean: Mapping[str, Matching] = field(default_factory=dict)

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
        highest, usual = self.highest_system_load_mw, self.usual_system_load_mw
        if system_load_mw is not None:
            highest = max(highest, system_load_mw)
            usual = system_load_mw if usual is None else usual + (system_load_mw - usual) / USUAL_LOAD_HOURS
        return Tally(max(self.month_peak_mw, import_mw), max(self.year_peak_mw, import_mw), highest, usual, clean)

    def with_tons(self, tons: Mapping[str, float]) -> "Tally":
        """With these further tons of the site's own making delivered or used."""
        clean = {name: own._replace(tons=own.tons + tons.get(name, 0.0)) for name, own in self.clean.items()}
        return replace(self, clean=clean)

    def after_month(self, spec: CaseSpec, ends_year: bool) -> "Tally":
        if ends_year:
            return Tally(usual_system_load_mw=self.usual_system_load_mw)
        monthly = {name for name, own in spec.chemicals.items() if own.clean and own.clean.matching == "month"}
        clean = {name: _closed(own) if name in monthly else own for name, own in self.clean.items()}
        return replace(self, month_peak_mw=0.0, highest_system_load_mw=0.0, clean=clean)


def _closed(own: Matching) -> Matching:
    return Matching(own.tons, own.unmatched_mwh + max(own.open_mwh, 0.0))
