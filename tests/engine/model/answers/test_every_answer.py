"""What must hold of every kind of answer."""

import later_picks
import numpy as np
import pytest
from surveys import TRUTH, assert_recovered, columns, tables

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.answers import ANSWERS, kind_of
from worthwhile.engine.model.answers.picks import best_worst, dual_response, ranking
from worthwhile.engine.model.answers.picks.kinds import LATER_PICKS, kinds_in
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.spec.answers import Choice, NormalAnswer, OrderedAnswer, Response
from worthwhile.engine.survey.simulate.simulator import simulate_answers

# A model of each kind, with the parameters that it is simulated from.
MODELS = {
    Choice: (tables(), TRUTH),
    Response: (
        {
            "parameters": {"a": 0, "b": 0, "sigma": {"start": 1, "lower": 0.01}},
            "response": {"observed": "amount", "mean": "a + b * income", "sd": "sigma", "censored_below": 0},
        },
        {"a": -1.0, "b": 0.8, "sigma": 1.5},
    ),
    OrderedAnswer: (
        {
            "parameters": {"b": 0},
            "answers": {
                "q": {"kind": "ordered", "observed": "q", "levels": ["no", "maybe", "yes"], "index": "b * income"}
            },
        },
        {"b": 0.8, "q_cut1": 0.5, "q_cut2": 2.0},
    ),
    NormalAnswer: (
        {
            "parameters": {"a": 0, "b": 0, "sigma": 1},
            "answers": {"q": {"kind": "normal", "observed": "q", "mean": "a + b * income", "sd": "sigma"}},
        },
        {"a": -1.0, "b": 0.8, "sigma": 1.5},
    ),
}


PICKS = {ranking.KIND: "ranking", best_worst.KIND: "worst", dual_response.KIND: "dual"}


def case_of(kind):
    """Return a model of the kind, the truth, and a table for it."""
    if kind in ANSWERS:
        return *MODELS[kind.record], columns(people=600) | {"amount": np.zeros(3600)}
    truth = later_picks.TASTES | ({"asc_none": later_picks.NONE} if kind is dual_response.KIND else {})
    return later_picks.content_of(PICKS[kind]), truth, later_picks.unanswered()


@pytest.mark.parametrize("kind", [*ANSWERS, *LATER_PICKS], ids=lambda kind: PICKS.get(kind) or kind.record.__name__)
def test_a_kind_is_read_written_described_and_recovered(kind):
    content, truth, table = case_of(kind)
    model = model_from_tables(content)
    (answer,) = model.answers
    assert kind in (kind_of(answer), *kinds_in(model))
    assert parse_model(model_text(model).encode()) == model
    assert len(list(kind_of(answer).methods(answer, model))) > len(kinds_in(model))
    assert_recovered(analyse(model, simulate_answers(model, from_frame(table), truth, seed=3)).result, truth)
