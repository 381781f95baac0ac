import pytest

from dashboards._words import MINUS, money, restated, split_at_figures


@pytest.mark.parametrize(
    ("amount", "currency", "written"),
    [
        (18_896_830, "USD", "$18.9 M"),
        (-233_748, "EUR", f"{MINUS}€234 k"),
        (999_600, "USD", "$1.00 M"),
        (999.7, "USD", "$1.00 k"),
        (2.5e12, "GBP", "£2.50 tn"),
        (42.4, "CHF", "42.4 CHF"),
        (0.010889, "USD", "$0.0109"),
        (0, "USD", "$0"),
    ],
)
def test_money_has_three_digits_and_the_cases_currency(amount, currency, written):
    assert money(amount, currency) == written


def test_a_gap_carries_its_sign_unless_it_is_nothing():
    assert [money(gap, "USD", signed=True, scale=2e6) for gap in (1500, 0.1)] == ["+$1.50 k", "$0"]


def test_a_figure_is_one_piece_with_its_sign_and_its_multiple():
    said = f"On 2023-06-01, 3 tanks and 1.5 MW of H2 lose {MINUS}$1,200.5 M, {MINUS}7 CHF or +€3."
    assert split_at_figures(said)[1::2] == ["2023-06-01", "1.5 MW", f"{MINUS}$1,200.5 M", f"{MINUS}7", "+€3"]
    assert "".join(split_at_figures(said)) == said


def test_a_verdicts_amounts_are_restated_and_its_other_numbers_left():
    said = "From -1.25 M USD in 2012 to 934,616 USD, 2.4% below."
    assert restated(said, "USD") == f"From {MINUS}$1.25 M in 2012 to $935 k, 2.4% below."
    assert restated("From 0.010889 USD to 5.00 tn USD.", "USD") == "From $0.0109 to $5.00 tn."
