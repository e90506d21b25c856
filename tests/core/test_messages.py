import pytest

from uoms.core.messages import MessageKind

PLACED = MessageKind("came {place:,} of {count:,} in stage {stage} of the grid")


def test_a_kind_writes_plain_text_and_recognises_it():
    message = PLACED.format(place=1200, count=4000, stage=2)
    assert message == "came 1,200 of 4,000 in stage 2 of the grid"
    assert type(message) is str
    assert PLACED.matches(message)


@pytest.mark.parametrize(
    "other",
    [
        "",
        "was cut from a stage of the grid",
        "knn: came 1 of 2 in stage 1 of the grid",
        "came 1 of 2 in stage 1 of the grid, and failed",
        "came 1 in stage 1 of the grid",
        "came 1 of 2 in stage of the grid",
    ],
)
def test_another_message_with_some_of_its_words_is_not_of_the_kind(other):
    assert not PLACED.matches(other)


@pytest.mark.parametrize("template", ['{a}{b} in "{a}".', "{{{a}}} (is) {b}", "No field: {{}}."])
@pytest.mark.parametrize("text", ["", "two\nlines", '" in ".', "{a}"])
def test_any_wording_is_recognised_whatever_its_fields_hold(template, text):
    kind = MessageKind(template)
    assert kind.matches(kind.format(a=text, b=text))
    assert not kind.matches("Something else")
