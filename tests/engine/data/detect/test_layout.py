import json
import re

import numpy as np
import pytest
from surveys import MODES, TRUTH, answered, assert_recovered, columns, tables

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.cli import run
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.review.layouts import read_layout
from worthwhile.engine.model.edit.proposal.first_model import propose
from worthwhile.engine.model.file.reader import load_model
from worthwhile.engine.project.opening import open_any


@pytest.mark.parametrize(
    ("pattern", "labels", "codes"),
    [
        ("{a}{o}", "123", [1, 2, 3]),
        ("{a}{o}", "123", [0, 1, 2]),
        ("{a}_{o}", "ABC", ["A", "B", "C"]),
        ("{o}_{a}", ["CAR", "BUS", "RAIL"], [1, 2, 3]),
        ("{a}_{o}", ["car", "bus", "rail"], ["Car", "Bus", "Rail"]),
        ("{a}.{o}", ["beach", "pier", "boat"], ["beach", "pier", "boat"]),
        ("{o}.{a}", ["alt1", "alt2", "alt3"], [1, 2, 3]),
        ("{a}{o}", ["Car", "PT", "Walk"], [0, 1, 2]),
    ],
)
def test_wide_names_are_taken_apart(pattern, labels, codes):
    rng = np.random.default_rng(0)
    table = {pattern.format(a=a, o=o): rng.random(60) for o in labels for a in ("price", "time")}
    table |= {"resp_id": np.arange(60) // 4, "hh_income": rng.random(60), "choice": np.resize(codes, 60)}
    layout = read_layout(from_frame(table))
    assert (layout.choice, layout.person) == ("choice", "resp_id")
    assert [option.code for option in layout.options] == codes
    assert {a: list(found.values()) for a, found in layout.attributes.items()} == {
        a: [pattern.format(a=a, o=o) for o in labels] for a in ("price", "time")
    }


@pytest.mark.parametrize("alternatives", [2, 3])
def test_numbered_alternatives_are_told_from_numbered_attributes(alternatives):
    rng, codes = np.random.default_rng(0), range(1, alternatives + 1)
    table = {f"a{a}_x{x}": rng.random(60) for a in codes for x in (1, 2, 3)}
    layout = read_layout(from_frame({**table, "choice": np.resize(codes, 60)}))
    assert layout.attributes["x2"] == {f"a{a}": f"a{a}_x2" for a in codes}


def test_a_long_table_whose_tasks_restart_for_each_person_is_recognised():
    rng = np.random.default_rng(0)
    table = {"person": np.repeat(np.arange(10), 6), "task": np.tile([1, 1, 2, 2, 3, 3], 10), "brand": ["x", "y"] * 30}
    table |= {"picked": ["yes", "no", "no", "yes"] * 15, "price": rng.random(60), "age": table["person"] + 20}
    layout = read_layout(from_frame(table))
    assert (layout.person, layout.situation, layout.alternative, layout.choice) == ("person", "task", "brand", "picked")
    assert list(layout.attributes) == ["price"]


@pytest.mark.parametrize(
    ("survey", "log_likelihood", "people", "cost"),
    [
        ("train", -1724.150, 235, "price_A"),
        ("swiss_route", -1665.688, 388, "tc1"),
        ("electricity", -4958.649, 361, "pf1"),
        ("electricity_long", -4958.649, 361, "pf"),
        ("apollo_mode", None, 500, "cost_car"),
        ("travelmode", None, 210, "vcost"),
        ("swissmetro", None, 1191, "TRAIN_CO"),
    ],
)
def test_the_proposal_for_a_public_survey_is_sensible_as_it_is(
    shared, tmp_path, capsys, survey, log_likelihood, people, cost
):
    assert run(["propose", str(shared / "data" / f"{survey}.csv")]) == 0
    (path := tmp_path / "model.toml").write_text(capsys.readouterr().out, encoding="utf-8")
    assert run(["estimate", str(path), "--json"]) == 0
    result, model = json.loads(capsys.readouterr().out), load_model(path)
    assert (result["converged"], result["people"], model.outputs.wtp.cost[0]) == (True, people, cost)
    expected = {"train": {"levels-guessed"}, "travelmode": {"unbounded-interval"}}.get(survey, set())
    assert {m["code"] for m in result["messages"] if m["level"] != "note"} <= expected
    slopes = {name.casefold(): found["estimate"] for name, found in result["parameters"].items()}
    (money,) = (name for name in slopes if re.search("cost|price|^b_(co|tc|pf)$", name))
    burdens = [money, *(name for name in slopes if re.search("time|tt|travel|wait|access|change|_h[ew]", name))]
    assert all(slopes[name] < 0 for name in burdens)
    assert result["values"]
    assert all(value["estimate"] > 0 for name, value in result["values"].items() if "service" not in name)
    assert log_likelihood is None or result["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-3)


@pytest.mark.parametrize("codes", [(3, 1, 2), (2, 1)])
def test_codes_that_are_not_in_the_order_of_the_columns_are_found_by_fit(codes):
    modes = MODES[: len(codes)]
    table = answered(tables(modes=modes), table=columns(modes=modes))
    table["choice"] = np.array(codes)[table["choice"].astype(int) - 1]
    layout = read_layout(from_frame(table))
    assert (tuple(option.code for option in layout.options), layout.codes_guessed) == (codes, True)


def test_a_sum_of_other_attributes_is_left_out_and_a_second_real_cost_is_not():
    table, rng = answered(), np.random.default_rng(2)
    for mode in MODES:
        table[f"gcost_{mode}"] = np.round(table[f"cost_{mode}"] + 0.2 * table[f"time_{mode}"])
        table[f"toll_{mode}"] = rng.integers(0, 4, len(table["id"]))
        table[f"hours_{mode}"] = table[f"time_{mode}"] / 60
    assert read_layout(from_frame(table)).spare == ("gcost", "hours")


def test_pass_holders_pay_nothing_for_the_trip():
    table = columns()
    table["cost_rail"] *= 1 - table["worker"]
    table = answered(table=table)
    table["cost_rail"] += 900 * table["worker"]
    dataset = from_frame(table)
    assert_recovered(analyse(propose(dataset, read_layout(dataset)), dataset).result, {"b_cost": TRUTH["b_cost"]})


def test_swissmetro_codes_are_matched_and_marked_as_a_guess(shared):
    layout = read_layout(open_any(shared / "data" / "swissmetro.csv").files["swissmetro.csv"].dataset)
    assert [(o.name, o.code, o.available) for o in layout.options] == [
        ("TRAIN", 1, "TRAIN_AV"),
        ("SM", 2, "SM_AV"),
        ("CAR", 3, "CAR_AV"),
    ]
    assert (layout.codes_guessed, layout.unmatched_codes) == (True, ("0",))


@pytest.mark.parametrize(
    ("pattern", "labels", "attributes"),
    [
        ("{o} {a}", ["Option 1", "Option 2"], ["monthly fee", "delivery days"]),
        ("{o} {a}", ["Fast rail", "Night bus"], ["fare", "seats", "travel time"]),
        ("{a} {o}", ["rail", "bus"], ["fare", "travel time"]),
    ],
)
def test_names_of_several_words_are_split_where_the_alternative_ends(pattern, labels, attributes):
    table = {pattern.format(o=o, a=a): np.arange(1, 9) for o in labels for a in attributes}
    layout = read_layout(from_frame({**table, "choice": labels * 4}))
    assert layout.attributes == {a: {o: pattern.format(o=o, a=a) for o in labels} for a in attributes}
