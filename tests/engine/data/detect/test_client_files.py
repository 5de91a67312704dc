"""From a simulated survey, in the forms in which clients send one, to the same model."""

from dataclasses import replace

import exports
import numpy as np
import pytest
from surveys import MODES, answered, codes, refusal

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.joins import guess_design
from worthwhile.engine.data.detect.levels import in_level_order
from worthwhile.engine.data.detect.review.layouts import read_layout
from worthwhile.engine.data.join.design import with_design
from worthwhile.engine.data.read.table_file import read_table
from worthwhile.engine.model.edit.amounts import with_amounts
from worthwhile.engine.model.edit.proposal.first_model import guess_notes, propose
from worthwhile.engine.model.file.reader import parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.spec.subjects import amounts_behind
from worthwhile.engine.project.as_declared import as_declared

BRANDS, PRICES, ROWS = np.array(["Artisan", "Bean & Co", "Store's own"]), np.array([2.5, 3, 5, 8]), 1200
_rng = np.random.default_rng(0)
BRAND, PRICE = _rng.integers(0, 3, (2, ROWS)), _rng.integers(0, 4, (2, ROWS))
_utility = np.vstack([np.array([0, 1, -0.5])[BRAND] - 0.4 * PRICES[PRICE], np.full(ROWS, -2)])
PICKS = (_utility + _rng.gumbel(size=(3, ROWS))).argmax(axis=0)  # 2 is "neither"


def wide(brand, price, **others):
    return others | {
        f"{name}_{k + 1}": cells[k] for k in (0, 1) for name, cells in (("brand", brand), ("price", price))
    }


def labelled(table, **labels):
    """As SPSS holds it: the columns whose names begin so have labels for 1, 2, 3 and so on."""
    dataset = from_frame(table)
    words = {name: dict(enumerate(labels.get(name.split("_")[0], ()), start=1)) for name in table}
    return replace(dataset, columns={n: replace(c, value_labels=words[n]) for n, c in dataset.columns.items()})


def fitted(dataset):
    layout = read_layout(dataset)
    model = parse_model(model_text(propose(dataset, layout)).encode())
    result = analyse(model, as_declared(model, dataset)).result
    assert result.converged
    return model, result, [note.code for note in guess_notes(layout)]


def values(result):
    return {name: found.estimate for name, found in result.values.items()}


@pytest.fixture(scope="module")
def plain():
    return fitted(from_frame(wide(BRANDS[BRAND], PRICES[PRICE], choice=PICKS + 1)))[1]


def test_values_are_named_in_the_words_of_the_survey(plain):
    assert values(plain) == pytest.approx({"brand: Bean & Co": 2.5, "brand: Store's own": -1.25}, abs=0.5)


def test_labelled_codes_become_categories_and_amounts(plain):
    table = wide(BRAND + 1, PRICE + 1, choice=PICKS + 1)
    answers = ["Coffee A", "Coffee B", "Neither"]
    model, result, notes = fitted(labelled(table, brand=BRANDS, price=[f"€{p}" for p in PRICES], choice=answers))
    assert values(result) == pytest.approx(values(plain), rel=1e-4)
    assert (model.outputs.wtp.currency, list(model.alternatives)[-1], notes) == ("euros", "Neither", [])


def test_a_code_without_an_amount_is_refused_with_its_row():
    table = wide(BRANDS[BRAND], PRICE + 1, choice=PICKS + 1)
    dataset, amounts = from_frame(table), {1: -2.5, 2: 3, 3: 5}
    model = with_amounts(propose(dataset, read_layout(dataset)), "price_1", amounts, dataset.columns)
    assert amounts_behind(model, model.outputs.wtp.cost[0]) == ("price_1", amounts)
    assert refusal(analyse, model, dataset).place.startswith(f"Row {np.argmax(PRICE[0] == 3) + 2} ")


def test_numbered_levels_are_categories_though_none_has_a_row_of_zeros():
    def long(cells):
        return np.vstack([cells + 1, np.zeros(ROWS)]).T.ravel()

    task, concept = np.divmod(np.arange(3 * ROWS), 3)
    table = {"task": task, "concept": concept + 1, "brand": long(BRAND), "price": long(PRICE)}
    _, result, notes = fitted(from_frame(table | {"response": (PICKS[task] == concept) * 1}))
    assert (list(result.values), notes) == (["brand_2", "brand_3"], ["levels-guessed"])


def test_an_unnamed_choice_is_told_from_the_task_and_from_a_trait(plain):
    others = {"Task": np.arange(ROWS) % 3 + 1, "sex": np.arange(ROWS) // 6 % 2 + 1, "Q5": PICKS + 1}
    model, result, notes = fitted(from_frame(wide(BRANDS[BRAND], PRICES[PRICE], **others)))
    assert (model.choice.choice, result.log_likelihood) == ("Q5", pytest.approx(plain.log_likelihood))
    assert "choice-guessed" in notes


def test_a_status_quo_gets_the_code_that_is_left_a_constant_and_the_base_level(plain):
    table = {f"alt{k + 1}.{a}": c[k] for k in (0, 1) for a, c in (("brand", BRANDS[BRAND]), ("tax", PRICES[PRICE]))}
    table |= {"sq.brand": ["Store's own"] * ROWS, "sq.tax": np.zeros(ROWS), "choice": PICKS + 1}
    model, result, notes = fitted(from_frame(table))
    assert (model.code("sq"), notes, codes(result)) == (3, ["codes-guessed"], [])
    assert set(result.parameters) == {"asc_sq", "b_tax", "b_brand: Artisan", "b_brand: Bean & Co"}
    assert result.log_likelihood == pytest.approx(plain.log_likelihood)


def test_labels_settle_the_codes_of_named_alternatives():
    table = answered()
    table["choice"] = np.array([3, 1, 2])[table["choice"].astype(int) - 1]
    layout = read_layout(labelled(table, choice=[MODES[1].title(), MODES[2].title(), MODES[0].title()]))
    assert ([option.code for option in layout.options], layout.codes_guessed) == ([3, 1, 2], False)
    long = {"trip": np.arange(60) // 3, "mode": np.arange(60) % 3 + 1, "chosen": [1, 0, 0, 0, 0, 1] * 10}
    layout = read_layout(labelled(long | {"time": np.arange(60) % 7}, mode=MODES))
    assert layout.constants == list(MODES[1:])


def test_an_alternative_of_several_words_keeps_its_attributes_and_headings_give_the_units():
    names, table = dict(zip(MODES, ("Car", "Bus", "Park & ride"), strict=True)), answered()
    headings = {"time": "time (min)", "cost": "cost (£)"}
    sent = {f"{names[mode]} {text}": table[f"{key}_{mode}"] for mode in MODES for key, text in headings.items()}
    model, result, _ = fitted(from_frame(sent | {"Mode": np.array([*names.values()])[table["choice"].astype(int) - 1]}))
    assert "`Park & ride cost (£)`" in model.alternatives["Park & ride"].utility
    assert result.values["time (min)"].unit.startswith("pounds per minute")


def test_qualtrics_answers_in_words_join_their_design_and_dont_know_is_no_alternative():
    words = np.array(["Option A", "Option B", "None of these"])[exports.ANSWERS - 1]
    words[0, 0] = "Don't know"
    survey = {f"C{task + 1}": words[:, task] for task in range(exports.TASKS)}
    design = from_frame(exports.design_by_concept())

    def joined(table):
        return with_design(dataset := from_frame(table), design, guess_design(dataset, design, "design.csv"))

    model, result, notes = fitted(joined(survey | {"vers_CBCONJOINT": exports.VERSION + 1}))
    assert [model.code(name) for name in model.alternatives] == ["Option A", "Option B", "None of these"]
    assert (notes, result.rows_left_out) == (["rows-left-out"], 1)
    assert fitted(joined(survey | {"group": exports.VERSION + 1}))[1].log_likelihood == result.log_likelihood
    assert refusal(joined, survey | {"group": exports.IDS % exports.VERSIONS + 1}).code == "missing-key"


def test_a_labelled_payment_card_or_bid_gives_what_its_amounts_do():
    rng, card = np.random.default_rng(1), np.array([0, 5, 10, 20, 50])
    worth, asked = rng.normal(18, 12, 400), rng.integers(1, 5, 400)
    ticked, signs = np.maximum(np.searchsorted(card, worth) - 1, 0), [f"${amount}" for amount in card]
    unsure = np.arange(400) % 20 == 0
    coded = labelled({"card": np.where(unsure, 6, ticked + 1)}, card=[*signs, "Don't know"])
    plain = from_frame({"card": np.where(unsure, np.nan, card[ticked])})
    assert values(fitted(coded)[1]) == pytest.approx(values(fitted(plain)[1]))
    accepts = worth > card[asked]
    coded = labelled({"bid": asked + 1, "answer": accepts + 1}, bid=signs, answer=["No", "Yes"])
    plain = from_frame({"bid": card[asked], "answer": accepts * 1})
    assert values(fitted(coded)[1]) == pytest.approx(values(fitted(plain)[1]))


@pytest.mark.parametrize("form", ["code", "one or two", "tick", "no alternative", "dummies"])
def test_every_way_of_recording_the_choice_gives_the_same_fit(form):
    picks = _utility[:2].argmax(axis=0) ^ (np.arange(ROWS) % 5 == 0)
    table = wide(BRAND == 1, PRICES[PRICE])
    expected = fitted(from_frame(table | {"choice": picks + 1}))[1].log_likelihood
    task, side = np.divmod(np.arange(2 * ROWS), 2)
    long = {
        "line": np.arange(2 * ROWS),
        "task": task,
        "brand": (BRAND == 1).T.ravel(),
        "price": PRICES[PRICE].T.ravel(),
    }
    is_chosen, named = picks[task] == side, long | {"alt": side + 1}
    sent = {
        "code": named | {"choice": picks[task] + 1},
        "one or two": named | {"choice": 2 - is_chosen},
        "tick": named | {"selected": np.where(is_chosen, "x", "")},
        "no alternative": long | {"choice": is_chosen},
        "dummies": table | {"choice_1": picks == 0, "choice_2": picks == 1},
    }
    assert fitted(from_frame(sent[form]))[1].log_likelihood == pytest.approx(expected)


def test_a_price_may_be_free_or_for_a_period():
    price = read_table("price,n\n£5 per month,1\nFree,2\n£12.50 per month,3\n".encode()).columns["price"]
    assert (price.numbers.tolist(), price.currency) == ([5, 0, 12.5], "£ per month")
    assert price.matches("free").tolist() == [0, 1, 0]


def test_attributes_may_be_joined_to_the_alternatives_names_with_nothing_between():
    sites, picks = ["beach", "pier"], _utility[:2].argmax(axis=0) ^ (np.arange(ROWS) % 5 == 0)
    table = {f"p{site}": PRICES[PRICE][k] for k, site in enumerate(sites)} | {"site": np.array(sites)[picks]}
    model, result, _ = fitted(from_frame(table))
    assert list(model.alternatives) == sites
    assert result.parameters["b_p"].estimate < 0


@pytest.mark.parametrize(
    ("names", "person"), [(("shop.id", "shop.hid"), "shop.hid"), (("task_id", "who"), "who"), (("n", "x_id"), "x_id")]
)
def test_a_count_of_each_persons_choices_is_not_taken_for_the_person(names, person):
    counters = dict(zip(names, reversed(np.divmod(np.arange(ROWS), 8)), strict=True))
    assert read_layout(from_frame(counters | wide(BRAND, PRICE, choice=PICKS + 1))).person == person


def test_levels_that_only_some_alternatives_show_draw_no_warning():
    brands = BRANDS[[BRAND[0] % 2, 1 + BRAND[1] % 2]]
    table = wide(brands, PRICES[PRICE], choice=PICKS % 2 + 1) | {"brand_3": BRANDS[2 * (PRICE[0] % 2)]}
    table |= {"price_3": PRICES[BRAND[0]], "choice": PICKS + 1}
    assert codes(fitted(from_frame(table))[1]) == []


def test_a_negative_code_is_not_matched_to_an_alternative():
    table = {"TimeBus": PRICE[0], "TimeCar": PRICE[1], "choice": np.array([-1, 7, 8])[(PICKS + 2) % 3]}
    assert read_layout(from_frame(table)).unmatched_codes == ("-1",)


@pytest.mark.parametrize(
    "levels",
    [
        ["Once a day", "Twice a day", "Three times a day"],
        ["None", "Low", "Medium", "High"],
        ["Daily tablet", "Weekly patch", "Monthly injection"],
        ["Fair trade", "High street", "Local"],
    ],
)
def test_levels_that_count_or_grade_are_in_their_own_order(levels):
    assert in_level_order(levels[::-1]) == levels


@pytest.mark.parametrize(
    ("heading", "cell", "currency"),
    [
        ("Price per month", "£{}", "pounds per month"),
        ("annual_fee", "£{}", "pounds per year"),
        ("Price (€/week)", "{}", "euros per week"),
        ("Monthly price", "£{} per month", "pounds per month"),
        ("Price", "£{}", "pounds"),
        ("Price per month", "{}", ""),
    ],
)
def test_the_period_in_the_heading_of_a_price_goes_with_its_currency(heading, cell, currency):
    rows = [
        f"{row},{side},{int(PICKS[row] == side)},{BRANDS[BRAND[side, row]]},{cell.format(PRICES[PRICE[side, row]])}"
        for row in np.flatnonzero(PICKS < 2)
        for side in (0, 1)
    ]
    data = read_table("\n".join([f"task,option,chosen,brand,{heading}", *rows]).encode())
    assert propose(data, read_layout(data)).outputs.wtp.currency == currency
