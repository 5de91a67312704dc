"""What `[attributes]` says in a design: which way is better, labels, and levels that change."""

import pytest
from surveys import refusal

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.write import table_bytes
from worthwhile.engine.model.edit import design as edits
from worthwhile.engine.model.edit.attributes import with_level_label
from worthwhile.engine.project.data_file import DataFile
from worthwhile.engine.survey.design.evaluation import evaluate_design
from worthwhile.engine.survey.design.search import search_design
from worthwhile.engine.survey.design.wording import words_for

ROWS = {
    "price_A": [5, 5, 10, 10, 5],
    "price_B": [10, 10, 5, 10, 10],
    "harm_A": ["none", "severe", "mild", "mild", "mild"],
    "harm_B": ["mild", "mild", "mild", "severe", "none"],
}


def plan(better, price_prior=0.0, harm_prior=0.0):
    model = edits.with_attribute(edits.blank_plan(), "price", [5.0, 10.0], price_prior, is_cost=True, unit="£")
    return edits.with_attribute(model, "harm", ["none", "mild", "severe"], harm_prior, better=better)


def priors(model):
    return {name: entry.start for name, entry in model.parameters.items()}


@pytest.mark.parametrize(
    ("better", "prior", "rows"),
    [
        ("less", 0, (1, 3, 4)),
        ("more", 0, (2, 3, 4, 5)),
        (None, 0, (3,)),
        (None, -1, (1, 3, 4)),
        ("more", -1, (1, 3, 4)),
    ],
)
def test_better_finds_dominated_rows_where_the_priors_are_silent(better, prior, rows):
    found = evaluate_design(plan(better, harm_prior=prior), from_frame(ROWS))
    codes = {message.code for message in found.messages}
    assert found.dominated_rows == rows
    assert ("no-priors" in codes, "no-direction" in codes) == (not prior, not (prior or better))


def test_amounts_that_a_file_lists_as_words_give_no_false_warning():
    model = edits.with_options(edits.with_attribute(plan(None), "fee", ["£5", "£10"], -1), rows=6, starts=1)
    found = evaluate_design(model, DataFile.of(table_bytes(search_design(model))).dataset)
    assert found.balance["fee_A"] == {"£5": 3, "£10": 3}
    assert "design-differs" not in {message.code for message in found.messages}


def test_a_category_s_terms_priors_and_labels_follow_its_levels():
    model = plan("less", -0.1, -0.5)
    model = with_level_label(model, edits.entry_for(model, edits.features_of(model)[1]), 2, "Bad")
    model = edits.with_levels(model, edits.features_of(model)[1], ["harm_A", "harm_B"], ["mild", "severe", "fatal"], "")
    assert priors(model) == {"b_price": -0.1, "b_harm_severe": -0.5, "b_harm_fatal": 0}
    model = edits.with_alternatives(model, ["pill", "spray", "patch"])
    declared = model.outputs.attributes["harm"]
    assert declared.columns == ("harm_pill", "harm_spray", "harm_patch")
    assert declared.level_words == ("mild", "Bad", "fatal")
    assert words_for(model)["b_harm_severe"] == "harm: Bad, not mild"
    assert list(edits.without_feature(model, edits.features_of(model)[1]).outputs.attributes) == ["price"]


def test_priors_carry_over_between_an_amount_and_a_category():
    model = edits.with_attribute(plan(None), "wait", [10.0, 20.0, 40.0], -0.05)
    steps = edits.with_kind(model, edits.features_of(model)[2], "category")
    assert (priors(steps)["b_wait_20"], priors(steps)["b_wait_40"]) == (-0.5, -1.5)
    assert edits.with_kind(steps, edits.features_of(steps)[2], "amount") == model
    for k, kind in enumerate(("category", "amount")):  # the cost, and words
        assert refusal(edits.with_kind, model, edits.features_of(model)[k], kind).code == "bad-value"
