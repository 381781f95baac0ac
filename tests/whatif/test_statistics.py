import pytest

from twin.analysis.whatif.statistics import break_even, cvar, risk_figures


def test_break_even_lies_on_the_line_between_its_neighbours():
    points = [(400, 30), (200, -50), (300, -10)]
    assert break_even(points, 0) == pytest.approx(325)
    assert break_even(points, -50) == 200
    assert break_even(points, 31) is None


def test_cvar_counts_the_sample_on_the_edge_in_part():
    """A tenth of 15 samples is the worst one and half of the next: (1 + 2 / 2) / 1.5."""
    assert cvar(list(range(15, 0, -1))) == pytest.approx(4 / 3)
    assert cvar([7, 3]) == pytest.approx(3)


def test_risk_figures_of_eleven_samples():
    profits = {f"s{n}": 10.0 * n - 20 for n in range(11)}
    by_month = {name: {1: profit, 2: -99 if name == "s7" else 0} for name, profit in profits.items()}
    figures = risk_figures(profits, by_month)
    assert figures.pop("worst_month") == {"scenario": "s7", "month": 2, "profit": -99}
    assert figures == pytest.approx(
        {"mean": 30, "p10": -10, "p50": 30, "p90": 70, "cvar": -21 / 1.1, "chance_of_loss": 2 / 11}
    )
