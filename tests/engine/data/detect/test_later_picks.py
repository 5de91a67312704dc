"""The many shapes in which tables hold rankings, best and worst, and follow-ups."""

import numpy as np
import pytest
from surveys import codes

from worthwhile.engine import InputError
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.picks.reading import survey_layout
from worthwhile.engine.data.grouping import with_positions
from worthwhile.engine.model.edit.proposal.attributes import known_attributes
from worthwhile.engine.model.edit.proposal.first_model import propose
from worthwhile.engine.model.edit.proposal.questions import answered
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.spec.names import names_in_use
from worthwhile.engine.survey.simulate.simulator import simulate_answers

PEOPLE, EACH, SHOWN = 80, 6, 4
ROWS = PEOPLE * EACH
RNG = np.random.default_rng(5)
PRICE, SIZE = (RNG.choice(levels, (ROWS, SHOWN)) for levels in ([2.0, 3.5, 5.0, 8.0], [10, 20, 40]))
UTILITY = -0.4 * PRICE + 0.04 * SIZE + RNG.gumbel(size=(ROWS, SHOWN))
ORDER = np.argsort(-UTILITY, axis=1)  # the position in each place
RANKS = np.argsort(ORDER, axis=1) + 1
BUYS = (UTILITY.max(axis=1) > RNG.gumbel(size=ROWS) + 0.5) * 1
FRUIT = np.array(["apple", "fig", "kiwi", "lime", "mango", "pear", "plum", "quince", "yuzu"])
SETS = np.argsort(RNG.random((ROWS, len(FRUIT))), axis=1)[:, :SHOWN]
ITEM_ORDER = np.argsort(-(0.3 * SETS + RNG.gumbel(size=SETS.shape)), axis=1)
ITEM_RANKS = np.argsort(ITEM_ORDER, axis=1) + 1
PICKED = np.take_along_axis(SETS, ITEM_ORDER, axis=1)
WHO = {"id": np.repeat(np.arange(PEOPLE) + 1, EACH), "task": np.tile(np.arange(EACH) + 1, PEOPLE)}
WHO["female"] = np.repeat(RNG.integers(0, 2, PEOPLE), EACH)
BEST, SECOND, THIRD, WORST = (ORDER + 1).T
FIRST, FULL, TOP_TWO = ["first choice"], ["first choice", "2nd place", "3rd place"], ["first choice", "2nd place"]
BOTH, DUAL = ["first choice", "worst"], ["first choice", "follow-up"]


def across(stem, cells, labels="1234"):
    return {f"{stem}{label}": cells[:, k] for k, label in enumerate(labels)}


def wide(labels="1234", **answers):
    return WHO | across("price_", PRICE, labels) | across("size_", SIZE, labels) | answers


def long(shown=None, **answers):
    shown = shown or {"alt": np.tile(np.arange(1, 5), (ROWS, 1)), "price": PRICE, "size": SIZE}
    cells = {name: own[:, None] if own.ndim == 1 else own for name, own in (WHO | shown | answers).items()}
    return {name: np.broadcast_to(own, (ROWS, SHOWN)).ravel() for name, own in cells.items()}


def worded(ranks, words):
    return np.array(words)[ranks - 1]


def sets(items, **answers):
    return WHO | across("item", items) | answers


PROFILES = {
    "places": (wide(first=BEST, second=SECOND, third=THIRD), FULL),
    "places out of order": (wide(second_choice=SECOND, first_choice=BEST), TOP_TWO),
    "numbered places": (wide(**across("rank", ORDER + 1)), FULL),
    "two numbered places": (wide(choice1=BEST, choice2=SECOND), TOP_TWO),
    "lettered places": (wide("ABCD", **across("pref", worded(ORDER + 1, list("ABCD")))), FULL),
    "numbered ranks": (wide(**across("rank_", RANKS)), FULL),
    "lettered ranks": (wide("ABCD", **across("q7_", RANKS, "ABCD")), FULL),
    "partial ranks": (wide(**across("rank_", np.where(RANKS < 3, RANKS, np.nan))), TOP_TWO),
    "ranks beside the choice": (wide(choice=BEST, **across("rank_", RANKS)), FULL),
    "best and worst": (wide(best=BEST, worst=WORST), BOTH),
    "least and most": (wide(least=WORST, most=BEST), BOTH),
    "unnamed worst": (wide(choice=BEST, q9=WORST), BOTH),
    "unnamed second": (wide(choice=BEST, q9=SECOND), TOP_TWO),
    "two places and the worst": (wide(best=BEST, second=SECOND, worst=WORST), [*TOP_TWO, "worst"]),
    "a mark for each": (wide(**across("best_", (RANKS == 1) * 1), **across("worst_", (RANKS == 4) * 1)), BOTH),
    "wide follow-up": (wide(choice=BEST, would_buy=worded(BUYS + 1, ["No", "Yes"])), DUAL),
    "follow-up of 1 and 2": (wide(choice=BEST, dual=2 - BUYS), DUAL),
    "unnamed follow-up": (wide(choice=BEST, q12=1 - BUYS), DUAL),
    "long ranks": (long(rank=RANKS), FULL),
    "unnamed long ranks": (long(q3=RANKS), FULL),
    "long partial ranks": (long(rank=np.where(RANKS < 3, RANKS, 0)), TOP_TWO),
    "long ranks beside the choice": (long(choice=(RANKS == 1) * 1, rank=RANKS), FULL),
    "two marks": (long(best=(RANKS == 1) * 1, worst=(RANKS == 4) * 1), BOTH),
    "choice and worst": (long(choice=(RANKS == 1) * 1, worst=(RANKS == 4) * 1), BOTH),
    "unnamed marks": (long(m2=(RANKS == 4) * 1, m1=(RANKS == 1) * 1), BOTH),
    "unnamed 1 and 2": (long(response=worded(RANKS, [1, 0, 0, 2])), BOTH),
    "signs": (long(choice=worded(RANKS, [1, 0, 0, -1])), BOTH),
    "words": (long(answer=worded(RANKS, ["Most", "", "", "Least"])), BOTH),
    "codes in every row": (long(best=BEST, worst=WORST), BOTH),
    "long follow-up": (long(choice=(RANKS == 1) * 1, buy=BUYS), DUAL),
    "follow-up in the chosen row": (long(choice=(RANKS == 1) * 1, buy=(RANKS == 1) * BUYS[:, None]), DUAL),
    "signs and a follow-up": (long(bw=worded(RANKS, [1, 0, 0, -1]), buy=BUYS), [*DUAL, "worst"]),
    "just a choice": (wide(choice=BEST, **across("brand_", ITEM_RANKS), rain=RNG.integers(0, 2, ROWS)), FIRST),
    "just an unnamed choice": (wide(q5=BEST, **across("brand_", ITEM_RANKS)), FIRST),
    "just a long choice": (long(choice=(RANKS == 1) * 1, order=ITEM_RANKS, e=worded(ITEM_RANKS, [1, 0, 0, -1])), FIRST),
}
ITEMS = {
    "item numbers": sets(SETS + 1, best=PICKED[:, 0] + 1, worst=PICKED[:, 3] + 1),
    "positions": sets(SETS + 1, best=ITEM_ORDER[:, 0] + 1, worst=ITEM_ORDER[:, 3] + 1),
    "item words": sets(FRUIT[SETS], least=FRUIT[PICKED[:, 3]], most=FRUIT[PICKED[:, 0]]),
    "words by position": sets(FRUIT[SETS], best=ITEM_ORDER[:, 0] + 1, worst=ITEM_ORDER[:, 3] + 1),
    "long signs": long({"item": SETS + 1}, value=worded(ITEM_RANKS, [1, 0, 0, -1])),
    "long marks": long(
        {"position": np.tile(np.arange(1, 5), (ROWS, 1)), "number": SETS + 1, "text": FRUIT[SETS]},
        most=(ITEM_RANKS == 1) * 1,
        least=(ITEM_RANKS == 4) * 1,
    ),
    "long codes": long({"item": SETS + 1}, best=PICKED[:, 0] + 1, worst=PICKED[:, 3] + 1),
}


def proposed(table):
    data = from_frame(table)
    return propose(data, survey_layout(data)), data


def stages_of(model, data):
    sample = build_likelihood(model, data).sample
    return {stage.label: stage.tables(sample.frame)[1] for stage in sample.stages}


@pytest.mark.parametrize("shape", PROFILES)
def test_the_picks_among_profiles_are_recognised(shape):
    table, labels = PROFILES[shape]
    model, data = proposed(table)
    stages = stages_of(model, data)
    assert list(stages) == labels
    for label, expected in zip([*FULL, "worst"], ORDER.T, strict=True):
        assert label not in stages or np.array_equal(stages[label].argmax(axis=0), expected)
    assert "follow-up" not in stages or np.array_equal(stages["follow-up"][-1], BUYS == 0)
    if labels != FIRST:
        assert set(model.outputs.attributes) == set(known_attributes(model, data)) - {"choice"} == {"price", "size"}
        assert model.data.person == "id"
        assert bool(model.outputs.doubts) <= ("unnamed" in shape)


@pytest.mark.parametrize("shape", ITEMS)
def test_a_list_of_items_is_recognised_and_can_be_simulated(shape):
    model, data = proposed(ITEMS[shape])
    number = {word: k for k, word in enumerate(FRUIT)} | {str(k + 1): k for k in range(len(FRUIT))}
    items = np.array([number[model.code_text(name)] for name in model.alternatives])
    stages = stages_of(model, data)
    assert (list(stages), model.data.person, dict(model.outputs.doubts)) == (BOTH, "id", {})
    assert np.array_equal([items[picked.argmax(axis=0)] for picked in stages.values()], PICKED.T[[0, 3]])
    assert len(model.parameters) == len(FRUIT) - 1
    assert names_in_use(model).keys().isdisjoint(data.columns)
    again = stages_of(model, simulate_answers(model, data, {}, 1))
    assert (again["worst"].sum(), (again["worst"] == stages["worst"]).all()) == (ROWS, False)


def test_ranks_of_named_things_need_no_attributes():
    model, data = proposed({"id": np.arange(ROWS), **{f"Rank [{FRUIT[k]}]": RANKS[:, k] for k in range(4)}})
    assert (list(model.alternatives), list(stages_of(model, data))) == (list(FRUIT[:4]), FULL)


@pytest.mark.parametrize("shape", ["unnamed worst", "unnamed second", "unnamed marks", "unnamed follow-up"])
def test_every_answer_to_a_doubt_gives_another_model_that_fits(shape):
    model, data = proposed(PROFILES[shape][0])
    ((key, doubt),) = model.outputs.doubts.items()
    results = [analyse(answered(model, data, key, answer), data).result for answer in doubt.answers]
    assert all(result.converged and "picks-guessed" not in codes(result) for result in results)
    assert len({round(result.log_likelihood, 3) for result in results}) == len(results) > 2


def test_a_few_ties_do_not_hide_a_ranking_and_get_their_message():
    ranks = RANKS.copy()
    ranks[9] = [1, 2, 2, 4]
    for table in (wide("ABCD", **across("rank_", ranks, "ABCD")), long(rank=ranks)):
        with pytest.raises(InputError, match="same rank"):
            build_likelihood(*proposed(table))


def test_a_column_of_signs_for_each_item_is_empty_where_that_was_not_shown():
    signs = (PICKED[:, :1] == np.arange(9)) * 1.0 - (PICKED[:, 3:] == np.arange(9))
    is_shown = (SETS[:, :, None] == np.arange(9)).any(axis=1)
    found = analyse(*proposed(WHO | dict(zip(FRUIT.tolist(), np.where(is_shown, signs, np.nan).T, strict=True))))
    expected = analyse(*proposed(ITEMS["item words"]))
    assert found.result.log_likelihood == pytest.approx(expected.result.log_likelihood)


def test_sets_without_an_answer_are_left_out():
    best = np.where(np.arange(ROWS) % 20, ITEMS["positions"]["best"], np.nan)
    assert analyse(*proposed(ITEMS["positions"] | {"best": best})).result.left_out == {"unanswered": ROWS // 20}


def test_a_questionnaire_with_one_ranking_among_its_questions_still_asks_for_its_design():
    tasks = across("task", RNG.integers(1, 4, (ROWS, 8)), "12345678")
    layout = survey_layout(from_frame({"id": np.arange(ROWS), **tasks, **across("rank_", RANKS, "ABCD")}))
    assert [note.code for note in layout.notes] == ["needs-design"]


def test_rows_that_are_sorted_by_rank_give_the_same_fit_and_no_warning():
    shown = {name: np.take_along_axis(own, ORDER, axis=1) for name, own in (("price", PRICE), ("size", SIZE))}
    tables = (long(shown, rank=np.sort(RANKS)), long({"price": PRICE, "size": SIZE}, rank=RANKS))
    found, expected = (
        analyse(model, with_positions(data, ("id", "task"))).result for model, data in map(proposed, tables)
    )
    assert found.log_likelihood == pytest.approx(expected.log_likelihood)
    assert [message.code for message in found.messages if message.level != "note"] == []
