import pytest

from twin.amounts import amount, largest, money, short_money


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (18_896_830.4, "18,896,830"),
        (5e12, "5,000,000,000,000"),
        (-1560.2, "-1,560"),
        (999.999, "1,000"),
        (18.896830, "18.897"),
        (0.0108891, "0.010889"),
        (4e-5, "0.00004"),
        (100, "100"),
        (-1e-15, "0"),
    ],
)
def test_an_amount_keeps_its_digits_at_any_scale(value, written):
    assert amount(value) == written
    assert money(value, "IDR") == f"{written} IDR"


def test_figures_that_stand_together_have_like_digits_and_no_noise():
    column = [18.89683, -0.5, -3e-9]
    assert [amount(value, largest([*column, None])) for value in column] == ["18.897", "-0.500", "0.000"]
    assert [amount(value, 2e7, signed=True) for value in (1500.4, -0.2)] == ["+1,500", "+0"]


def test_the_short_form_starts_at_a_million():
    values = (8_631_204, -5e12, 999_999_999, 934_616, 0.0108891)
    assert [short_money(value, "X") for value in values] == [
        *("8.63 M X", "-5.00 tn X", "1.00 bn X", "934,616 X", "0.010889 X")
    ]
