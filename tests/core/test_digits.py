import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uoms.core.digits import brief, percent
from uoms.detectors.base.reason import show, show_range


@st.composite
def near_numbers(draw):
    """Three numbers of up to 13 digits, which may share all but the last."""
    first, scale = draw(st.integers(-(10**12), 10**12)), draw(st.integers(-20, 8))
    steps = st.builds(lambda n, power: n * 10**power, st.integers(-30, 30), st.integers(0, 9))
    return [float(f"{first + step}e{scale}") for step in (0, draw(steps), draw(steps))]


def order(numbers):
    return [(a > b) - (a < b) for a in numbers for b in numbers]


@given(near_numbers())
def test_rounding_keeps_the_order_of_numbers_that_stand_together(numbers):
    assert order([float(brief(each, numbers)) for each in numbers]) == order(numbers)


@given(near_numbers())
def test_a_reason_keeps_its_value_on_the_true_side_of_each_end(numbers):
    value, low, high = numbers[0], *sorted(numbers[1:])
    ends = show_range(low, high, value).split(" to ")
    written = [show(value, beside=(low, high)), ends[0], ends[-1]]
    assert order([float(re.sub(",", "", each)) for each in written]) == order([value, low, high])


@pytest.mark.parametrize(
    ("value", "beside", "text"),
    [
        (1013.2468, [], "1013"),
        (1013.2468, [1013.21, 1013.29], "1013.25"),
        (12345678.9, [], "12345679"),
        (0.1 + 0.2, [0.3], "0.3"),
        (1.23456e300, [-1e308, float("nan")], "1.235e+300"),
        (0.0, [1e-9], "0"),
    ],
)
def test_a_number_has_no_more_digits_than_it_needs(value, beside, text):
    assert brief(value, beside) == text


def test_a_range_is_as_short_as_its_value_allows():
    assert show_range(18.23, 63.61, 4120) == "18 to 64"
    assert show_range(18.23, 63.61, 63.9) == "18 to 63.60"


def test_only_none_and_all_are_0_and_100_percent():
    shares = [0, 3e-5, 0.25, 0.9999, 1]
    assert [percent(each, 1) for each in shares] == ["0.0%", "<0.1%", "25.0%", ">99.9%", "100.0%"]
