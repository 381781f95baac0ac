"""A run as an investment: its cash flows after tax and debt, and the figures that an owner and a lender read."""

from twin.analysis.finance.figures import Finance, finance, npv_of
from twin.analysis.finance.project import FINANCED, is_whole_year

__all__ = ["FINANCED", "Finance", "finance", "is_whole_year", "npv_of"]
