"""The `finance` section of `case.yaml`. Only cash flows depend on it: no plan or schedule does."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from twin.case.settings.fields import Amount, CaseSection, key

MAX_HORIZON_YEARS = 200
MAX_CONSTRUCTION_YEARS = 20
MACRS_CLASSES = {3: 2.0, 5: 2.0, 7: 2.0, 10: 2.0, 15: 1.5, 20: 1.5}
"""The recovery periods in years, each with its declining balance's multiple of the straight-line rate."""


def _below_one(share: float) -> float:
    if share >= 1:
        raise ValueError(f"{share:g} means {share:.0%}. Give a fraction below 1, such as {share / 100:g}")
    return share


def _up_to_one(share: float) -> float:
    return share if share == 1 else _below_one(share)


def _plainly(method: object) -> object:
    """`MACRS` and `Straight line` are how people write them."""
    return "-".join(method.lower().replace("_", " ").split()) if isinstance(method, str) else method


Method = Annotated[Literal["straight-line", "macrs"], BeforeValidator(_plainly)]
Fraction = Annotated[Amount, AfterValidator(_below_one)]
Term = Annotated[int, Field(ge=1, le=MAX_HORIZON_YEARS)]
Wait = Annotated[int, Field(ge=0, le=MAX_HORIZON_YEARS)]


class FinanceTerms(CaseSection):
    discount_rate: Fraction | None = key(
        "The return that the owner asks, inflation included. Without it, `interest_rate` plus inflation.",
        "fraction",
        default=None,
    )
    horizon_years: Term | None = key(
        "Years of operation. Without it, the life of the longest-lived plant that is built.", "years", default=None
    )
    inflation: Fraction = key("The yearly rise of every price and cost but a contract's.", "fraction", default=0)
    degradation: Fraction = key("The yearly fall of output, after the first year.", "fraction", default=0)
    premium_years: Wait | None = key(
        "Years of operation in which the clean premium is paid. Without it, all.", "years", default=None
    )
    construction_years: int = key(
        "Years from the first payment to the start of operation.", "years", default=0, ge=0, le=MAX_CONSTRUCTION_YEARS
    )
    construction_shares: tuple[Amount, ...] = key(
        "The share of the capital that is paid as each year of construction begins. Without it, equal shares.",
        "fractions",
        default=(),
    )
    tax_rate: Fraction = key("Income tax.", "fraction", default=0)
    depreciation: Method = key(
        "How capital is set against income: `straight-line` or `macrs`.", default="straight-line"
    )
    depreciation_years: Term | None = key(
        "Without it, each asset's life. `macrs` needs its class: 3, 5, 7, 10, 15 or 20.", "years", default=None
    )
    loss_carry_years: Wait | None = key(
        "How long a tax loss may be carried forward. Without it, for ever.", "years", default=None
    )
    loss_carry_cap: Annotated[Amount, AfterValidator(_up_to_one)] = key(
        "The share of a year's taxable income that earlier losses may cancel. US federal law allows 0.8.",
        "fraction",
        default=1,
    )
    offset_losses: bool = key("Whether a tax loss at once lowers the tax on the owner's other income.", default=False)
    debt_share: Fraction = key("The share of the first investment that is borrowed.", "fraction", default=0)
    debt_rate: Fraction | None = key(
        "The loan's interest, inflation included. Without it, `interest_rate` plus inflation.", "fraction", default=None
    )
    debt_years: Term | None = key(
        "The number of yearly payments. Without it, up to the horizon.", "years", default=None
    )
    debt_grace_years: Wait | None = key(
        "Years from year 0 without a payment, whose interest is added to the loan. Without it, `construction_years`.",
        "years",
        default=None,
    )

    @property
    def grace_years(self) -> int:
        return self.construction_years if self.debt_grace_years is None else self.debt_grace_years

    @model_validator(mode="after")
    def _agree(self) -> Self:
        faults, shares, building = [], self.construction_shares, self.construction_years
        if self.depreciation == "macrs" and self.depreciation_years not in MACRS_CLASSES:
            faults.append(f"`macrs` needs depreciation_years to be one of {', '.join(map(str, MACRS_CLASSES))}")
        if shares and len(shares) != building:
            faults.append(
                f"construction_shares has {len(shares)} shares for {building} construction_years. Give one each"
            )
        if shares and not math.isclose(sum(shares), 1, abs_tol=0.011):  # thirds may be written as 0.33
            faults.append(f"construction_shares sum to {sum(shares):g}. Give fractions that sum to 1")
        if self.debt_years and self.grace_years + self.debt_years <= building:
            faults.append("the loan would end before operation begins. Give more debt_years or debt_grace_years")
        limits = {"loss_carry_years": self.loss_carry_years is not None, "loss_carry_cap": self.loss_carry_cap < 1}
        for name, is_given in limits.items():
            if self.offset_losses and is_given:
                faults.append(f"with offset_losses no loss is carried forward. Remove it or {name}")
        if faults:
            raise ValueError("; ".join(faults))
        return self
