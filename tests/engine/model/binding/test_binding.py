import numpy as np
import pytest
from surveys import MODES, TRUTH, answered, codes, fitted, message, refusal, tables

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.likelihood.likelihood import build_likelihood


@pytest.fixture
def table():
    return answered()


def long_form(table, leave_out=lambda row, mode: False):
    rows = [(row, code, mode) for row in range(len(table["id"])) for code, mode in enumerate(MODES, 1)]
    rows = [entry for entry in rows if not leave_out(entry[0], entry[2])]
    return {
        "id": [table["id"][row] for row, _, _ in rows],
        "task": [row % 6 for row, _, _ in rows],
        "mode": [mode for _, _, mode in rows],
        "picked": ["yes" if table["choice"][row] == code else "no" for row, code, _ in rows],
        **{name: [table[f"{name}_{mode}"][row] for row, _, mode in rows] for name in ("time", "cost")},
    }


def long_model(**data):
    content = tables("b_time * time + b_cost * cost")
    content["data"] = {"person": "id", "situation": "task", "alternative": "mode", "chosen": "picked == 'yes'", **data}
    for alternative in content["alternatives"].values():
        del alternative["code"]
    return content


def shuffled(table):
    order = np.random.default_rng(3).permutation(len(table["id"]))
    return {name: np.asarray(values)[order] for name, values in table.items()}


def assert_same(a, b):
    assert (a.choices, a.people, a.null_log_likelihood) == (b.choices, b.people, pytest.approx(b.null_log_likelihood))
    assert a.log_likelihood == pytest.approx(b.log_likelihood, abs=1e-7)
    for name, found in a.parameters.items():
        assert vars(found) == pytest.approx(vars(b.parameters[name]), rel=1e-4)


def test_a_shuffled_long_table_with_rows_left_out_equals_the_wide_one_with_availability(table):
    table["has_bus"] = (np.arange(1800) % 4 > 0) | (table["choice"] == 2)
    wide = tables()
    wide["alternatives"]["bus"]["available"] = "has_bus"
    long = long_form(table, lambda row, mode: mode == "bus" and not table["has_bus"][row])
    table["time_bus"][~table["has_bus"]] = np.nan
    assert_same(fitted(wide, table), fitted(long_model(), shuffled(long)))


def test_the_order_of_the_rows_changes_no_mixed_estimate(table):
    content = tables(parameters={"b_cost": 0}, random={"b_time": "normal"}, estimation={"draws": 64})
    assert_same(fitted(content, table), fitted(content, shuffled(table)))


def test_a_weight_of_two_counts_a_person_twice(table):
    weighted = fitted(tables(data={"weight": "1 + worker"}), table)
    twice = {name: np.concatenate([values, values[table["worker"] == 1]]) for name, values in table.items()}
    doubled = fitted(tables(), twice)
    assert (weighted.log_likelihood, weighted.null_log_likelihood) == pytest.approx(
        (doubled.log_likelihood, doubled.null_log_likelihood)
    )
    assert vars(weighted.parameters["b_time"]) == pytest.approx(vars(doubled.parameters["b_time"]), rel=1e-5)


def test_text_codes_match_in_any_letter_case(table):
    content = tables()
    for name, alternative in content["alternatives"].items():
        alternative["code"] = name
    worded = {**table, "choice": [("Car", "BUS", "rail")[int(code) - 1] for code in table["choice"]]}
    assert_same(fitted(content, worded), fitted(tables(), table))


def test_definitions_may_come_in_any_order_and_in_a_long_chain(table):
    chain = {f"t{k}": f"t{k + 1} + 0" for k in range(1500)} | {"t1500": "b_time"}
    assert_same(fitted(tables("t0 * time_{0} + b_cost * cost_{0}", define=chain), table), fitted(tables(), table))


@pytest.mark.parametrize(
    ("column", "value", "code", "words"),
    [
        ("choice", 9, "unknown-choice", "'9'"),
        ("choice", np.nan, "missing-value", "column 'choice'"),
        ("cost_bus", np.nan, "missing-value", "column 'cost_bus'"),
        ("cost_bus", "ten", "missing-value", "'ten'"),
        ("id", np.nan, "missing-value", "column 'id'"),
    ],
)
def test_a_bad_cell_is_refused_with_its_row(table, column, value, code, words):
    table[column] = [value if row == 40 else cell for row, cell in enumerate(table[column])]
    found = refusal(fitted, tables(), table)
    assert found.code == code
    assert "Row 42" in found.place
    assert words in found.text


def test_a_gap_that_no_formula_needs_does_not_matter(table):
    table["cost_bus"][:60] = np.nan
    guarded = tables("b_time * time_{0} + if(id < 10, 0, b_cost * cost_{0})")
    assert fitted(guarded, table).converged
    assert fitted(tables(data={"keep": "cost_bus > 0 and id >= 10"}), table).rows_left_out == 60
    assert refusal(fitted, tables(data={"keep": "cost_bus > 0"}), table).code == "missing-value"


def test_a_chosen_alternative_must_be_available(table):
    content = tables()
    content["alternatives"]["bus"]["available"] = "worker"
    found = refusal(fitted, content, table)
    first = np.flatnonzero((table["choice"] == 2) & (table["worker"] == 0))[0]
    assert (found.code, found.place.split()[:2]) == ("chosen-unavailable", ["Row", str(first + 2)])


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (tables("b_time * tmie_{0} + b_cost"), "unknown-name", "Did you mean 'time_car'?"),
        (tables(data={"person": "ID"}), "unknown-name", "Did you mean 'id'?"),
        (tables(parameters={**TRUTH, "time_car": 0}), "ambiguous-name", "both a parameter and a column"),
        (tables("x", define={"x": "y", "y": "x + 1"}), "circular-definition", "'x' and 'y'"),
        (tables("b_time * log(time_{0} - 10)"), "undefined-value", "logarithm"),
        (tables("log(b_time * time_{0})"), "bad-start", "starting values"),
        (tables(data={"weight": "time_car"}), "varies-within-person", "'time_car'"),
        (tables(data={"weight": "worker - 1"}), "bad-weight", "negative"),
        (tables(data={"keep": "id < 0"}), "no-rows", "every row"),
        (tables(data={"keep": "b_time"}), "bad-formula", "parameter"),
        (tables(model={"kind": "probit"}), "bad-value", "2 alternatives"),
        (tables(values={"v": {"formula": "b_tim / b_cost"}}), "unknown-name", "the value 'v'"),
        (tables(values={"v": {"formula": "slope(tram, time_car)"}}), "unknown-name", "no alternative 'tram'"),
        (tables("r * time_{0}", random={"r": {"mean": "b_time * time_car"}}), "varies-within-person", "'time_car'"),
    ],
)
def test_a_faulty_model_is_refused_with_its_cause(table, content, code, words):
    found = refusal(fitted, content, table)
    assert found.code == code
    assert words in found.text


@pytest.mark.parametrize(
    ("column", "cells", "code"),
    [
        ("picked", ["yes", "yes", "no"], "unknown-choice"),
        ("picked", ["no", "no", "no"], "unknown-choice"),
        ("mode", ["car", "bus", "tram"], "unknown-choice"),
        ("mode", ["car", "bus", "bus"], "repeated-alternative"),
    ],
)
def test_a_broken_choice_in_a_long_table_is_refused(table, column, cells, code):
    long = long_form(table)
    long[column][:3] = cells
    assert refusal(fitted, long_model(), long).code == code


def test_a_column_of_the_alternatives_cannot_stand_for_the_whole_choice(table):
    assert refusal(fitted, long_model(weight="time"), long_form(table)).code == "varies-within-choice"


def test_comparing_with_a_text_that_never_occurs_is_pointed_out(table):
    table["sex"] = np.where(table["worker"], "female", "male")
    result = fitted(tables(data={"keep": "sex != 'femal'"}), table)
    assert codes(result) == ["text-not-found"]
    assert "'female'" in result.messages[0].remedy


def test_a_likely_code_for_no_answer_is_pointed_out_only_where_it_is_used(table):
    table["time_bus"][np.flatnonzero(table["choice"] != 2)[5]] = 9999
    assert codes(fitted(tables(), table)) == ["suspect-missing-code"]
    guarded = tables()
    guarded["alternatives"]["bus"]["available"] = "time_bus < 9999"
    assert codes(fitted(guarded, table)) == []


def test_a_refusal_code_is_reported_once_however_many_alternatives_read_its_column(table):
    long = long_form(table)
    long["band"] = np.where(np.array(long["id"]) % 20 == 3, 88, np.array(long["id"]) % 7 + 1)
    content = long_model()
    content["parameters"]["b_band"] = 0
    for alternative in content["alternatives"].values():
        alternative["utility"] += " + b_band * band * cost"
    assert message(fitted(content, long), "suspect-missing-code").repair == ("missing", "band", "88")


def test_one_alternatives_large_values_do_not_hide_anothers_code(table):
    times = {"time_rail": table["time_rail"] * 10, "time_bus": np.where(table["id"] == 3, 999, table["time_bus"])}
    result = fitted(long_model(), long_form(table | times))
    assert message(result, "suspect-missing-code").repair == ("missing", "time", "999")


def test_a_code_is_found_in_a_classs_membership(table):
    table["owner"] = np.where(table["id"] % 20 == 3, 9, table["worker"])
    classes = {
        "a": {"define": {"b_time": "time_a"}, "membership": "b_owner * owner"},
        "b": {"define": {"b_time": "time_b"}, "membership": 0},
    }
    content = tables(parameters=dict.fromkeys(["b_cost", "time_a", "time_b", "b_owner"], 0), classes=classes)
    likelihood = build_likelihood(model_from_tables(content), from_frame(table))
    assert message(likelihood, "suspect-missing-code").repair == ("missing", "owner", "9")
