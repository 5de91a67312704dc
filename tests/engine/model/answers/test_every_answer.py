"""What must hold of every kind of answer."""

import numpy as np
import pytest
from surveys import TRUTH, assert_recovered, columns, tables

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.answers import ANSWERS, kind_of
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


@pytest.mark.parametrize("kind", ANSWERS, ids=lambda kind: kind.record.__name__)
def test_a_kind_is_read_written_described_and_recovered(kind):
    content, truth = MODELS[kind.record]
    model = model_from_tables(content)
    (answer,) = model.answers
    assert kind_of(answer) is kind
    assert parse_model(model_text(model).encode()) == model
    assert list(kind.methods(answer, model))
    survey = simulate_answers(model, from_frame(columns(people=600) | {"amount": np.zeros(3600)}), truth, seed=3)
    assert_recovered(analyse(model, survey).result, truth)
