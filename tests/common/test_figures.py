"""Numbers as people read them."""

import pytest

from logitflow.common import figures


@pytest.mark.parametrize(
    ("form", "value", "text"),
    [
        (figures.whole, -0.2, "0"),
        (figures.whole, 0.3, "<1"),
        (figures.whole, 1204.2, "1,204"),
        (figures.whole, float("nan"), "–"),
        (figures.signed, 0.2, "0"),
        (figures.signed, -0.2, "0"),
        (figures.signed, 4.2, "+4"),
        (figures.measure, -0.001, "0"),
        (figures.measure, 12.34, "12.3"),
        (figures.measure, 2596.4, "2,596"),
        (figures.roughly, 3249, "3,200"),
        (figures.percent, 0.003718, "0.4%"),
        (figures.percent, 0.0001, "<0.1%"),
        (figures.percent, 0.9999, ">99.9%"),
        (figures.percent, 1.003, "100.3%"),
        (figures.percent, 1.507, "151%"),
    ],
)
def test_rounding(form, value, text):
    assert str(form(value)) == text


def test_a_noun_agrees_with_the_rounded_number():
    assert [figures.some(value, "trip") for value in (4.2, 1.2, 0.3)] == ["4 trips", "1 trip", "under 1 trip"]
