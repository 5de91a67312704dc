"""Tables whose answer is a rating or a bid, whatever their columns are called."""

import numpy as np
import pytest

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.picks.reading import survey_layout

RNG = np.random.default_rng(1)
PAIRS = {"id": np.repeat(np.arange(150), 8)} | {
    f"{name}_{side}": RNG.choice(levels, 1200)
    for side in "AB"
    for name, levels in (("time", [10, 20, 30, 45]), ("cost", [2, 4, 6, 9]))
}
A, B = (-0.05 * PAIRS[f"time_{side}"] - 0.25 * PAIRS[f"cost_{side}"] for side in "AB")
PLACE = np.searchsorted([-1.8, -0.4, 0.4, 1.8], B - A + RNG.logistic(size=1200))
WORDS = ("Surely A", "Probably A", "Not sure", "Probably B", "Surely B")
VALUE, BID = np.exp(RNG.normal(3, 1, 600)), RNG.choice([5, 10, 20, 40, 80], 600)
YES, TRAITS = VALUE >= BID, {"urban": RNG.integers(0, 2, 600), "years": RNG.integers(18, 80, 600)}
NEXT, CARD = np.where(YES, 2 * BID, BID / 2), np.array([0, 5, 10, 20, 30, 50, 100, 200])
AGAIN = VALUE >= NEXT


@pytest.mark.parametrize(
    ("answers", "scale", "is_asked"),
    [
        ({"q7": np.where(np.arange(1200) < 30, 9, PLACE + 1)}, tuple("12345"), True),
        ({"choice": 5 - PLACE}, tuple("54321"), True),
        ({"preference": PLACE - 2}, ("-2", "-1", "0", "1", "2"), False),
        ({"answer": np.array(WORDS)[PLACE]}, WORDS, False),
    ],
)
def test_a_strength_of_preference_runs_from_the_first_alternative(answers, scale, is_asked):
    layout = survey_layout(from_frame(PAIRS | answers))
    assert (layout.choice, layout.scale, "scale" in layout.doubts) == (*answers, scale, is_asked)
    assert (set(layout.kept), layout.person) == ({"time", "cost"}, "id")


@pytest.mark.parametrize("codes", [(1, 2, 3, 4), (1, 2, 3, 0), (2, 3, 1, 4)])
def test_a_choice_with_codes_for_neither_and_for_no_answer_is_no_scale(codes):
    picked = np.argmax(np.array([A, B, A * 0 - 3, A * 0 - 4.5]) + RNG.gumbel(size=(4, 1200)), axis=0)
    assert not survey_layout(from_frame(PAIRS | {"choice": np.array(codes)[picked]})).scale


def test_the_rating_of_one_offer_is_recognised():
    rating = 1 + np.searchsorted([-4, -3, -2, -1], A + RNG.logistic(size=1200))
    layout = survey_layout(
        from_frame({"id": PAIRS["id"], "price": PAIRS["cost_A"], "time": PAIRS["time_A"], "rating": rating})
    )
    assert (layout.scale, layout.cost, layout.described) == (tuple("12345"), "price", {"yes"})


@pytest.mark.parametrize(
    ("table", "kind", "columns"),
    [
        ({"sum": BID, "ok": 1 * YES}, "single", ("sum", "ok")),
        (
            {"later": NEXT, "sum": BID, "ok": 1 * YES, "then": 1 * AGAIN},
            "double",
            ("sum", "later", "later", "ok", "then"),
        ),
        (
            {"sum": BID, "more": 2 * BID, "less": BID / 2, "ok": 1 * YES, "then": 1 * AGAIN},
            "double",
            ("sum", "more", "less", "ok", "then"),
        ),
        ({"most": CARD[np.searchsorted(CARD, VALUE, side="right") - 1]}, "card", ("most",)),
    ],
)
def test_bids_are_found_by_their_values_and_asked_about(table, kind, columns):
    layout = survey_layout(from_frame(TRAITS | table))
    assert (layout.question.kind, layout.question.columns, list(layout.doubts)) == (kind, columns, ["bids"])


def test_a_count_with_widening_steps_is_no_card():
    assert survey_layout(from_frame(TRAITS | {"times": RNG.choice([0, 1, 2, 3, 7, 12], 600)})).question is None
