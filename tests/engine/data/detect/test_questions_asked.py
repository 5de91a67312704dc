"""What the data cannot settle is a warning until it is answered, and each answer gives its own model."""

import numpy as np
import pytest
from surveys import MODES, TRUTH, codes, columns, tables, write_csv
from surveys import answered as simulated

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.review.layouts import read_layout
from worthwhile.engine.model.edit.attributes import with_cost
from worthwhile.engine.model.edit.heterogeneity import set_distribution
from worthwhile.engine.model.edit.proposal.first_model import propose
from worthwhile.engine.model.edit.proposal.questions import answered, still_open
from worthwhile.engine.model.file.reader import parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.project.as_declared import as_declared
from worthwhile.engine.project.opening import open_any
from worthwhile.engine.survey.simulate.simulator import simulate_answers

OPTIONS = {"car": "1", "bus": "2", "rail": "3"}


def numbered(table):
    return {
        name.replace(mode, OPTIONS[mode]) if (mode := name.partition("_")[2]) else name: own
        for name, own in table.items()
    }


def survey(terms="", truth=None, people=300, **more):
    content = tables("b_time * time_{0} + b_cost * cost_{0}" + terms, {**TRUTH, **(truth or {})})
    table = columns(people) | more
    return numbered(simulated(content, {**TRUTH, "asc_bus": 0, "asc_rail": 0, **(truth or {})}, table))


def drawn(name, values, seed=4):
    rng = np.random.default_rng(seed)
    return {f"{name}_{mode}": rng.choice(values, 1800) for mode in MODES}


def proposed(table):
    dataset = from_frame(table)
    return parse_model(model_text(propose(dataset, read_layout(dataset))).encode()), dataset


def result_of(model, dataset):
    return analyse(model, as_declared(model, dataset)).result


def settled(table, key, answer):
    """Return the results before and after a question is answered."""
    model, dataset = proposed(table)
    before, code = result_of(model, dataset), model.outputs.doubts[key].code
    after = result_of(answered(model, as_declared(model, dataset), key, answer), dataset)
    assert (code in codes(before), code in codes(after), after.converged) == (True, False, True)
    return before, after


def test_a_plain_survey_raises_no_question():
    model, dataset = proposed(survey())
    assert (model.outputs.doubts, codes(result_of(model, dataset))) == ({}, [])


def test_a_cost_without_a_telling_name_is_asked_for():
    before, after = settled({name.replace("cost", "x"): own for name, own in survey().items()}, "cost", "x")
    assert (before.values, after.values["time"].estimate) == ({}, pytest.approx(0.2, rel=0.15))


def test_numbers_whose_worths_lie_on_a_line_may_still_be_kinds():
    table = survey(" + b_kind * kind_{0}", {"b_kind": 0.5}, **drawn("kind", [1, 2, 3]))
    before, after = settled(table, "attribute kind", "A category")
    assert (list(before.values), sorted(after.values)) == (["time", "kind"], ["kind_2", "kind_3", "time"])


def test_a_count_that_follows_a_line_is_an_amount_without_a_question():
    model, _ = proposed(survey(" + b_stops * stops_{0}", {"b_stops": -0.4}, **drawn("stops", [0, 1, 2, 3])))
    assert ("b_stops" in model.parameters, model.outputs.doubts) == (True, {})


def test_whole_numbers_whose_worths_rise_and_fall_are_levels():
    table = survey(" + b_kind * (kind_{0} == 12)", {"b_kind": 1.0}, **drawn("kind", [11, 12, 21]))
    assert proposed(table)[0].outputs.attributes["kind"].levels == (11, 12, 21)


def test_a_choice_of_0_may_be_none_or_no_answer():
    table = survey()
    table["choice"][::10] = 0
    before, after = settled(table, "none", "No answer")
    assert (before.choices, after.choices, "asc_none" in after.parameters) == (1800, 1620, False)


def test_traits_that_hold_still_show_people_whom_no_column_names():
    table = survey()
    del table["id"]
    table["income"] = np.round(table["income"]) + 0.5
    table["age"] = np.repeat(np.random.default_rng(0).integers(20, 70, 300), 6)
    before, after = settled(table, "person", "Yes, each run is one person's")
    assert (before.people, after.people) == (1800, pytest.approx(300, abs=3))


@pytest.mark.parametrize("form", ["{}{:02}", "R{}_task{}"])
def test_the_person_is_found_inside_a_stratums_code(form):
    wide = survey()
    rows, side = np.divmod(np.arange(5400), 3)
    table = {
        "STR": [form.format(row // 6 + 1, row % 6 + 1) for row in rows],
        "RES": 1 * (wide["choice"][rows] == side + 1),
    }
    table |= {name: np.column_stack([wide[f"{name}_{k}"] for k in "123"]).ravel() for name in ("time", "cost")}
    assert result_of(*proposed(table)).people == 300


def test_two_columns_that_could_be_the_answer_are_asked_about():
    table, other = survey(), simulated(seed=9)["choice"]
    table |= {"q1": table.pop("choice"), "q2": other}
    guess = proposed(table)[0].choice.choice
    before, after = settled(table, "choice", "q1" if guess == "q2" else "q2")
    assert before.log_likelihood != pytest.approx(after.log_likelihood)


def test_a_rating_that_follows_the_choice_is_left_out_until_it_is_said_to_be_an_attribute():
    table, rng = survey(), np.random.default_rng(0)
    table |= {f"rating_{k}": np.round(3 * (table["choice"] == k) + rng.normal(size=1800)) for k in (1, 2, 3)}
    before, after = settled(table, "attribute rating", "It is an attribute")
    assert ("b_rating" in before.parameters, "b_rating" in after.parameters) == (False, True)


def test_an_attribute_whose_columns_were_not_recognised_is_asked_about():
    table = survey(" + b_x * extra_{0}", {"b_x": 1.0}, **drawn("extra", [0, 1]))
    table |= {name: table.pop(f"extra_{k}") for k, name in enumerate(("left", "middle", "right"), 1)}
    assert list(proposed(table)[0].outputs.doubts) == ["columns"]


def test_a_price_times_a_trait_and_a_dummy_of_the_price_are_no_attributes():
    table = survey()
    for k in "123":
        table[f"working_{k}"] = (table[f"time_{k}"] > 40) * table["worker"]
        table[f"slow_{k}"] = 1 * (table[f"time_{k}"] > 40)
        table |= {f"rich_{k}": table[f"cost_{k}"] * table["income"], f"dear_{k}": 1 * (table[f"cost_{k}"] == 11)}
    assert list(proposed(table)[0].parameters) == ["b_time", "b_cost", "b_slow"]


def test_weights_are_warned_of_until_they_are_used_or_declined():
    table = survey()
    model, dataset = proposed(table | {"w8": table["income"] / table["income"].mean()})
    found = [codes(result_of(model.with_data(weight=weight), dataset)) for weight in (None, "w8", "1")]
    assert found == [["weight-not-used"], [], []]


def test_an_edit_that_settles_a_question_closes_it():
    model, _ = proposed({name.replace("cost", "x"): own for name, own in survey().items()})
    assert list(still_open(model, model.with_data(keep="id > 1")).outputs.doubts) == ["cost"]
    assert still_open(model, with_cost(model, ("x_1", "x_2", "x_3"))).outputs.doubts == {}


def test_optima_has_the_codes_of_its_source_and_its_doubts_are_raised(shared):
    project = open_any(shared / "data" / "optima.csv")
    (model,) = project.models
    assert ({name: model.code(name) for name in model.alternatives}, model.data.person) == (
        {"PT": 0, "Car": 1, "other": 2},
        "ID",
    )
    assert {"codes-guessed", "weight-not-used"} <= set(codes(analyse(model, project.dataset(model)).result))


def test_a_simulated_table_keeps_the_people_that_its_source_only_implied():
    table = survey() | {"task": np.arange(1800) % 6 + 1}
    del table["id"]
    model, dataset = proposed(table)
    again = simulate_answers(model, as_declared(model, dataset), {"b_time": -0.05, "b_cost": -0.25}, 1)
    assert (result_of(model, dataset).people, result_of(model, again).people) == (300, 300)


@pytest.mark.parametrize(("mark", "answer"), [(",", "A point marks decimals"), (".", "A comma marks decimals")])
def test_prices_that_read_in_two_ways_are_asked_about_and_stay_in_the_model(tmp_path, mark, answer):
    table = {name: own.astype(int) for name, own in survey().items()}
    table |= {f"cost_{k}": [f'"{cost:.0f}{mark}250"' for cost in table[f"cost_{k}"]] for k in "123"}
    project = open_any(write_csv(tmp_path / "survey.csv", table))
    (model,) = project.models
    model = answered(model, project.dataset(model), "decimal", answer)
    assert analyse(model, project.dataset(model)).result.values["time"].estimate == pytest.approx(200, rel=0.15)


def test_an_answer_keeps_a_taste_random():
    model, dataset = proposed(survey(" + b_kind * kind_{0}", {"b_kind": 0.5}, **drawn("kind", [1, 2, 3])))
    mixed = set_distribution(model, ["b_kind"], "normal")
    assert list(answered(mixed, dataset, "attribute kind", "A category").random) == ["b_kind_2", "b_kind_3"]
