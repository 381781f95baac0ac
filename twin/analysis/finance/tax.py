"""Income tax, with losses carried forward."""

import numpy as np

from twin.arrays import Floats
from twin.case.settings.finance import FinanceTerms


def income_tax(income: Floats, terms: FinanceTerms) -> tuple[Floats, Floats]:
    """Each year's tax on `income`, and the losses that it passes on. The oldest loss is used first.

    Earlier losses cancel at most the share `loss_carry_cap` of a year's income.
    """
    taxed, losses, carried = income.copy(), np.zeros(len(income)), np.zeros(len(income))
    if terms.offset_losses:
        return terms.tax_rate * income, carried
    for year, earned in enumerate(income):
        taxed[year], losses[year] = max(earned, 0), max(-earned, 0)
        always_taxed = (1 - terms.loss_carry_cap) * taxed[year]
        for earlier in np.flatnonzero(losses):
            used = min(losses[earlier], taxed[year] - always_taxed)
            losses[earlier] -= used
            taxed[year] -= used
        if terms.loss_carry_years is not None and year >= terms.loss_carry_years:
            losses[year - terms.loss_carry_years] = 0
        carried[year] = losses.sum()
    return terms.tax_rate * taxed, carried
