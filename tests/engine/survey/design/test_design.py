import json
from itertools import combinations, product

import numpy as np
import pytest
from surveys import answered, codes, refusal
from surveys import tables as usual

from worthwhile.engine import estimate
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.cli import run
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.joins import guess_design
from worthwhile.engine.data.detect.review.layouts import read_layout
from worthwhile.engine.data.join.design import with_design
from worthwhile.engine.model.edit.design import blank_plan, with_alternatives, with_attribute, with_none, with_options
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.spec.design import Design
from worthwhile.engine.progress import Cancelled, Monitor
from worthwhile.engine.project.data_file import DataFile
from worthwhile.engine.project.examples import examples
from worthwhile.engine.survey.design import datasets
from worthwhile.engine.survey.design.evaluation import evaluate_design
from worthwhile.engine.survey.design.exports import save_design
from worthwhile.engine.survey.design.priors import plan_from
from worthwhile.engine.survey.design.search import search_design
from worthwhile.engine.survey.design.tables import evaluation_tables

CARS = {
    "price": (-0.0469, [10, 10.5, 11, 11.5], [12, 12.5, 13, 13.5], [14, 15.5, 20, 30]),
    "running": (-0.034, [48, 50, 55, 75], [40, 42, 44, 46], [15, 20, 25, 35]),
    "range": (0.0025, [350, 400, 450, 500], [555, 600, 700, 800], [50, 100, 150, 200]),
    "refuel": (-0.0025, [8, 9, 10, 15], [4, 5, 6, 7], [30, 60, 180, 360]),
    "speed": (0.0302, [110, 115, 120, 125], [85, 90, 95, 100], [50, 60, 70, 80]),
    "acceleration": (-0.0603, [10, 10.5, 11, 11.5], [12, 12.5, 13, 13.5], [14, 16, 18, 20]),
    "retained": (0.0054, [30, 36, 38, 40], [42, 44, 46, 48], [50, 52, 55, 60]),
    "emissions": (-0.0045, [70, 75, 80, 95], [30, 40, 50, 65], [5, 10, 15, 20]),
}
TRIPS = {"time": (-0.08, *[[10, 20, 30]] * 2), "cost": (-0.5, *[[1, 2, 4]] * 2)}


def content(attributes=TRIPS, **design):
    names = "ABC"[: len(next(iter(attributes.values()))) - 1]
    levels = {f"{x}_{a}": found[k + 1] for x, found in attributes.items() for k, a in enumerate(names)}
    return {
        "parameters": {f"b_{x}": found[0] for x, found in attributes.items()},
        "alternatives": {a: {"utility": " + ".join(f"b_{x} * {x}_{a}" for x in attributes)} for a in names},
        "values": {"time": {"formula": "b_time / b_cost"}} if "time" in attributes else {},
        "design": {"rows": 6, "starts": 4, "levels": levels, **design},
    }


def plan(attributes=TRIPS, **design):
    return model_from_tables(content(attributes, **design))


def numbers(table):
    return {name: column.numbers for name, column in table.columns.items()}


def logit_information(x, priors):
    """x is (..., rows, attributes, alternatives)."""
    chances = np.exp(np.einsum("...ka,k->...a", x, priors))
    chances /= chances.sum(axis=-1, keepdims=True)
    centred = x - (x * chances[..., None, :]).sum(axis=-1, keepdims=True)
    return np.einsum("...rka,...ra,...rla->...kl", centred, chances, centred, optimize=True)


@pytest.mark.parametrize("rule", ["free", "no dominance", "balance", "value"])
def test_the_search_finds_the_best_of_all_designs(rule):
    rows = np.array(list(product([10, 20, 30], [10, 20, 30], [1, 2, 4], [1, 2, 4]))).reshape(-1, 2, 2)
    if rule == "no dominance":
        rows = rows[np.diff(rows).prod(axis=(1, 2)) < 0]
    designs = rows[picks := np.array(list(combinations(range(len(rows)), 3)))]
    questions = np.unique(np.sort(rows[:, 0] * 10 + rows[:, 1]), axis=0, return_inverse=True)[1].ravel()
    designs = designs[(np.diff(np.sort(questions[picks])) > 0).all(axis=1)]
    if rule == "balance":
        designs = designs[(np.diff(np.sort(designs, axis=1), axis=1) > 0).all(axis=(1, 2, 3))]
    matrices = logit_information(designs, [-0.08, -0.5])
    matrices = matrices[np.linalg.det(matrices) > 1e-6]
    options = {"target": "time"} if rule == "value" else {}
    model = plan(rows=3, starts=20, allow_dominated=rule != "no dominance", balance=rule == "balance", **options)
    found = evaluate_design(model, search_design(model))
    if rule == "value":
        slopes = np.array([1 / -0.5, 0.08 / 0.25])
        assert found.values["time"].se == pytest.approx((np.linalg.inv(matrices) @ slopes @ slopes).min() ** 0.5, 0.01)
    else:
        assert found.d_error == pytest.approx(np.linalg.det(matrices).max() ** -0.5)


@pytest.mark.parametrize("balance", [False, True])
def test_the_car_design_beats_ten_thousand_random_ones(balance):
    model, levels = plan(CARS, rows=25, blocks=5, starts=1, balance=balance), np.array([v[1:] for v in CARS.values()])
    table = search_design(model)
    picks = np.random.default_rng(1).integers(4, size=(10_000, 25, 8, 3))
    designs = levels[np.arange(8)[:, None], np.arange(3), picks]
    best = np.linalg.det(logit_information(designs, [v[0] for v in CARS.values()]) / 5).max() ** (-1 / 8)
    found = evaluate_design(model, table)
    assert found.d_error < 0.9 * best
    assert list(numbers(table)["block"]) == sorted([1, 2, 3, 4, 5] * 5)
    if balance:
        assert {count for counts in found.balance.values() for count in counts.values()} == {6, 7}


@pytest.mark.parametrize("family", ["logit", "curved probit", "nested"])
def test_the_errors_agree_with_a_large_simulated_fit(family):
    source = content(rows=12, blocks=3, starts=1, none=family == "nested", balance=True)
    if family == "curved probit":
        source |= {"model": {"kind": "probit"}, "parameters": {"b_time": -0.1, "b_cost": -0.5, "power": 0.8}}
        source["alternatives"] = {a: {"utility": f"b_time * time_{a} ^ power + b_cost * cost_{a}"} for a in "AB"}
    if family == "nested":
        source["parameters"] |= {"theta": 0.6, "asc_none": -2.5}
        source["nests"] = {"go": {"members": ["A", "B"], "logsum": "theta"}}
    model, people = model_from_tables(source), 30_000
    table = search_design(model)
    found, fit = evaluate_design(model, table), analyse(model, datasets.answered(model, table, people, seed=1))
    if family == "curved probit":  # its information moves with the power, so take it where the fit does
        found = evaluate_design(model_from_tables(source | {"parameters": fit.fit.estimates.by_name}), table)
    covariance = fit.fit.estimates.classical * people
    assert found.d_error == pytest.approx(np.linalg.det(covariance) ** (1 / len(covariance)), rel=0.05)
    needed = (1.96 * fit.result.parameters["b_cost"].se / found.parameters["b_cost"].prior) ** 2 * people
    assert found.parameters["b_cost"].people == pytest.approx(needed, rel=0.05, abs=1)


def test_uncertain_priors_give_the_lower_bayesian_error():
    unsure = plan(uncertain={"b_time": 0.08, "b_cost": 0.5}, allow_dominated=True)
    theirs, ours = (evaluate_design(unsure, search_design(model)) for model in (plan(allow_dominated=True), unsure))
    assert ours.bayesian_d_error < theirs.bayesian_d_error
    assert ours.d_error > theirs.d_error


def test_rules_are_kept_and_the_price_of_time_is_spread_over_each_block():
    wide = {"time": (-0.08, *[[10, 20, 30, 40]] * 2), "cost": (-0.5, *[[1, 2, 3, 5]] * 2)}
    price = {"time": ["time_A", "time_B"], "cost": ["cost_A", "cost_B"], "low": 0.03, "high": 0.45, "bands": 3}
    model = plan(wide, rows=12, blocks=2, balance=True, price_of_time=price, forbid=["time_A == 10 and cost_A == 5"])
    x = numbers(search_design(model))
    prices = (x["cost_B"] - x["cost_A"]) / (x["time_A"] - x["time_B"])
    for block in (1, 2):
        assert list(np.histogram(prices[x["block"] == block], np.geomspace(0.03, 0.45, 4))[0]) == [2, 2, 2]
    assert not ((x["time_A"] == 10) & (x["cost_A"] == 5)).any()
    assert parse_model(model_text(model).encode()) == model


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({"rows": 1}, "design-impossible", "at least 2 rows"),
        ({"rows": 7, "blocks": 2}, "design-impossible", "8 rows"),
        ({"forbid": ["time_A > 0"]}, "design-impossible", "forbidden"),
        ({"forbid": ["time_A == 10"], "balance": True}, "design-impossible", "level balance"),
        ({"forbid": ["time_A != time_B"], "allow_dominated": True}, "design-impossible", "'b_time'"),
        ({"attributes": TRIPS | {"cost": (-1, [3], [3])}}, "not-identified", "'b_cost'"),
        ({"target": "tmie"}, "unknown-name", "'time'"),
        ({"uncertain": {"b_tim": 1}}, "unknown-name", "'b_time'"),
        ({"rows": 10**6}, "too-large", "rows"),
    ],
)
def test_what_cannot_be_done_is_said(options, code, words):
    message = refusal(lambda: search_design(plan(**options, starts=1)))
    assert message.code == code
    assert words in message.text


def test_the_search_is_seeded_and_can_be_stopped():
    first, second = (numbers(search_design(plan(), seed=3)) for _ in range(2))
    assert all(np.array_equal(first[name], second[name]) for name in first)
    monitor = Monitor(lambda _: monitor.cancel())
    with pytest.raises(Cancelled):
        search_design(plan(), monitor=monitor)


def test_an_imported_design_shows_its_dominated_rows_and_whether_it_is_singular():
    columns = {"time_A": [10, 10, 20], "time_B": [20, 30, 20], "cost_A": [4, 1, 2], "cost_B": [1, 2, 2]}
    found = evaluate_design(plan(rows=3), from_frame(columns))
    assert found.dominated_rows == (2, 3)
    assert found.correlations["time_A"]["cost_B"] == pytest.approx(0.5)
    assert found.balance["time_A"] == {"10": 2, "20": 1, "30": 0}
    assert not evaluate_design(plan(rows=3), from_frame(columns | {"cost_A": [1, 2, 2]})).is_usable


def repeats_in(table):
    x = numbers(table)
    sides = [zip(x[f"time_{a}"], x[f"cost_{a}"], strict=True) for a in "AB"]
    return len(table) - len({(block, *sorted(pair)) for block, *pair in zip(x["block"], *sides, strict=True)})


@pytest.mark.parametrize("balance", [False, True])
@pytest.mark.parametrize(("rows", "blocks", "least"), [(6, 1, 0), (9, 1, 0), (18, 3, 0), (36, 4, 0), (12, 1, 3)])
def test_a_block_repeats_a_question_only_if_there_are_too_few(rows, blocks, least, balance):
    model = plan(rows=rows, blocks=blocks, balance=balance)  # nine questions have no dominated alternative
    table = search_design(model)
    found = evaluate_design(model, table)
    assert found.repeated_rows == repeats_in(table) == least
    assert ("repeated-rows" in codes(found), found.dominated_rows) == (bool(least), ())


@pytest.mark.parametrize(
    ("utility", "expected"),
    [
        ("b_time * time_B + b_cost * cost_B", 2),
        ("b_cost * cost_B + b_time * time_B", 2),
        ("own + b_time * time_B + b_cost * cost_B", 1),
        ("own * time_B + b_cost * cost_B", 1),
    ],
)
def test_swapped_sides_are_a_repeat_only_where_the_alternatives_are_interchangeable(utility, expected):
    source = content(rows=6, blocks=2)
    source["alternatives"]["B"]["utility"] = utility
    source["parameters"]["own"] = 0
    first, swapped, other = (10, 4, 20, 1), (20, 1, 10, 4), (10, 2, 30, 1)
    rows = np.array([first, swapped, first, first, other, (30, 2, 20, 4)])
    table = dict(zip(["time_A", "cost_A", "time_B", "cost_B"], rows.T, strict=True)) | {"block": [1, 1, 1, 2, 2, 2]}
    found = evaluate_design(model_from_tables(source), from_frame(table))
    assert found.repeated_rows == expected
    assert expected in [row[1].value for row in evaluation_tables(found)[0].rows]


def test_three_alternatives_with_a_category_repeat_in_any_order():
    model = with_attribute(blank_plan(), "cost", [1.0, 2.0, 4.0], -0.5)
    model = with_none(with_alternatives(with_attribute(model, "seat", ["hard", "soft"], 0.3), list("ABC")), True)
    costs = {"cost_A": [1, 4, 1], "cost_B": [2, 1, 2], "cost_C": [4, 2, 4]}
    seats = {"seat_A": ["hard", "soft", "soft"], "seat_B": ["hard"] * 3, "seat_C": ["soft", "hard", "hard"]}
    assert evaluate_design(model, from_frame(costs | seats)).repeated_rows == 1


def test_a_pivot_with_a_category_is_designed_printed_and_recovered(tmp_path):
    model = with_attribute(blank_plan(), "cost", [1.0, 2.0, 4.0], -0.5, is_cost=True)
    model = with_attribute(model, "time", [-25.0, 0.0, 25.0], -0.08, pivot="percent", typical=[20.0, 60.0])
    model = with_attribute(model, "seat", ["hard", "soft", "<b>bed"], 0.3)
    model = with_options(with_alternatives(model, ["car", "B", "bus"]), blocks=2, starts=1)
    table = search_design(model)
    assert "time_percent_bus" in table.columns
    found = evaluate_design(model, table)
    assert abs(found.values["time"].prior) == pytest.approx(0.16)
    assert found.dominated_rows == ()
    save_design(model, table, tmp_path / "cards.html", Monitor())
    page = (tmp_path / "cards.html").read_text("utf-8")
    assert page.count("which would you choose?") == 12
    assert "25% less than today" in page
    assert "<b>bed" not in page

    fit = analyse(model, datasets.answered(model, table, 4_000, seed=2)).result
    assert fit.parameters["b_time"].se == pytest.approx(found.parameters["b_time"].se / 4_000**0.5, rel=0.05)
    assert fit.parameters["b_time"].estimate == pytest.approx(-0.08, abs=0.006)


@pytest.mark.parametrize("example", ["pivot", "joint", "travel_mode"])
def test_the_examples_give_designs_of_stated_choices(example):
    project = examples()[example].open(Monitor())
    first, table = project.models[0], project.dataset(project.models[0])
    model = plan_from(analyse(first, table), table, Design(rows=12, balance=example == "joint"), uncertain=False)
    assert {"source", "walk_bus", "cost_passenger"}.isdisjoint(
        model.outputs.design.levels
    )  # the last two are revealed only
    found = evaluate_design(model, search_design(with_options(model, starts=1)))
    assert found.is_usable
    assert "party" not in found.values


@pytest.mark.slow
def test_the_joint_examples_balanced_design_needs_no_lucky_seed():
    project = examples()["joint"].open(Monitor())
    first, table = project.models[0], project.dataset(project.models[0])
    model = with_options(
        plan_from(analyse(first, table), table, Design(rows=12, balance=True), uncertain=False), starts=1
    )
    found = [evaluate_design(model, search_design(model, seed)) for seed in [*range(12), 0]]
    assert all(one.is_usable for one in found)
    assert found[-1].d_error == found[0].d_error


def test_a_fitted_model_gives_priors_and_levels():

    table = from_frame(answered())
    fit = analyse(model_from_tables(usual()), table)
    model = plan_from(fit, table, Design(rows=8), uncertain=False)
    found = evaluate_design(model, search_design(with_options(model, starts=1)))
    assert found.parameters["b_time"].prior == fit.result.parameters["b_time"].estimate
    assert parse_model(model_text(model).encode()) == model


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_commands_export_a_design_that_joins_to_its_answers(tmp_path, capsys, ending):
    file, out, answers = tmp_path / "plan.toml", tmp_path / f"design.{ending}", tmp_path / "answers.csv"
    file.write_text(model_text(plan(rows=12, blocks=2)))
    assert run(["design", str(file), "-o", str(out), "--json"]) == 0
    searched = json.loads(capsys.readouterr().out)
    assert run(["design", str(file), "--judge", str(out), "--json"]) == 0
    judged = json.loads(capsys.readouterr().out)
    assert (judged["d_error"], judged["repeated_rows"], searched["repeated_rows"]) == (searched["d_error"], 0, 0)
    design = DataFile.read(out).dataset
    assert list(design.columns) == ["time_A", "time_B", "cost_A", "cost_B", "block"]

    given = ["--data", str(out)] if ending == "csv" else []
    assert run(["simulate", str(file), "-o", str(answers), "--people", "1001", *given]) == 0
    result, simulated = estimate(file, answers), DataFile.read(answers).dataset
    assert (result.people, result.choices) == (1001, 6006)
    assert result.values["time"].estimate == pytest.approx(0.16, rel=0.1)

    chosen = np.array([simulated.columns["choice"].cell(row) for row in range(6006)]).reshape(-1, 6)
    returned = {"id": np.arange(1001), "block": numbers(simulated)["block"][::6]}
    survey = from_frame(returned | {f"Q{k + 1}": chosen[:, k] for k in range(6)})
    both = with_design(survey, design, guess_design(survey, design, "design"))
    assert all(np.array_equal(numbers(both)[name], numbers(simulated)[name]) for name in design.columns)
    assert [option.name for option in read_layout(both).options] == ["A", "B"]
