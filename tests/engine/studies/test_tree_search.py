import contextlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from surveys import TRUTH, answered, assert_recovered, columns, tables

from worthwhile.engine import InputError
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.graph import leaves
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.edit import nesting
from worthwhile.engine.model.edit.nesting import FORMS, Form
from worthwhile.engine.model.file.reader import load_model, model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.model.spec.study_options import Trees
from worthwhile.engine.model.spec.terms import Row, replacing, rows_of
from worthwhile.engine.output.drawing import figure_bytes
from worthwhile.engine.progress import Monitor
from worthwhile.engine.project.examples import EXAMPLES_FOLDER
from worthwhile.engine.studies import run_study
from worthwhile.engine.studies.trees.checks import compliance
from worthwhile.engine.studies.trees.shapes import every_shape
from worthwhile.engine.survey.simulate.examples import CAR_TRUTH, SIMULATED

LOGIT, ELIMINATION = (load_model(EXAMPLES_FOLDER / f"cars_{name}.toml") for name in ("logit", "elimination"))
CARS = SIMULATED["cars"].survey(ELIMINATION)
FIVE = ("car", "bus", "rail", "air", "bike")
FIVE_DATA = from_frame(columns(20, modes=FIVE))
FIVE_MODEL = model_from_tables(tables(modes=FIVE))


def exhibit(findings, title):
    return next(found for found in findings.exhibits if found.title.startswith(title))


def test_the_trees_are_all_counted():
    assert [len(set(every_shape("abcde"[:size]))) - 1 for size in (3, 4, 5)] == [3, 25, 235]


@pytest.mark.slow
def test_on_a_large_car_survey_the_true_tree_comes_first_with_its_estimates():
    findings = run_study(updated(LOGIT, study=Trees()), SIMULATED["cars"].survey(ELIMINATION, people=15_000), Runner())
    name, best = next(iter(findings.models.items()))
    assert (name, findings.is_usable) == ("A (B C): form 2", True)
    assert_recovered(
        best.result, {key.replace("new", "B_C"): value for key, value in CAR_TRUTH.items()}, precision=0.15
    )


@pytest.mark.slow
def test_the_papers_whole_search_with_its_checks():
    partial = []
    findings = run_study(LOGIT, CARS, Runner(monitor=Monitor(lambda progress: partial.append(progress.partial))))
    ranking = {row[0]: row for row in exhibit(findings, "Trees, best").rows}
    assert (len(CARS), len(ranking), sum("form 1" in name for name in ranking)) == (1509, 37, 24)
    assert len({len(found.models) for found in partial if found}) > 20
    separating = [name.split(":")[0] for name, row in ranking.items() if "separates" in row[-1]]
    assert (separating.count("(A B) C"), separating.count("A (B C)")) == (8, 6)  # as Batley and Toner find
    failed = [row for row in ranking.values() if row[-1].startswith("failed")]
    assert failed == list(ranking.values())[-len(failed) :]
    assert {found["rows"] for found in findings.figures["compliance"].values()} == {25}

    held = findings.figures["holdback"]["A (B C): form 2"]
    assert findings.models["logit"].result.people == 302 - 60
    assert sum(held.observed) == pytest.approx(sum(held.expected)) == 1509 - findings.models["logit"].result.choices
    assert held.chi_squared == pytest.approx(
        sum((o - e) ** 2 / e for o, e in zip(held.observed, held.expected, strict=True))
    )
    drawing = exhibit(findings, "The best tree")
    assert [figure_bytes(drawing, kind)[:4] for kind in ("png", "svg", "pdf")] == [b"\x89PNG", b"<?xm", b"%PDF"]


def test_a_row_complies_where_the_constant_outweighs_the_members():
    analysis = analyse(nesting.with_form(ELIMINATION, Form("equal"), CARS.columns), CARS)
    b, found = analysis.fit.estimates.by_name, compliance(analysis)
    weights = sum(
        np.exp(
            sum(value * CARS.columns[f"{name[2:]}_{car}"].numbers[:25] for name, value in b.items() if name[:2] == "b_")
            / b["theta_new"]
        )
        for car in "BC"
    )
    assert found.rows == list(range(2, 27))
    assert found.members_weight["new"] == pytest.approx(weights)
    assert found.complies.tolist() == (np.exp(b["nsc_new"]) >= weights ** (1 - b["theta_new"])).tolist()


@pytest.mark.slow
def test_with_five_alternatives_the_search_is_stepwise_and_finds_the_nest():
    nests = {"n": {"members": ["bus", "rail", "air"], "logsum": 0.4}}
    table = answered(tables(modes=FIVE, nests=nests), TRUTH, columns(700, modes=FIVE))
    findings = run_study(updated(FIVE_MODEL, study=Trees()), from_frame(table), Runner())
    assert "stepwise" in [message.code for message in findings.messages]
    best = next(iter(findings.models.values())).model
    assert {"bus", "rail", "air"} == {
        member for nest in best.nests.values() for member in nest.members
    } - best.nests.keys()


def test_a_threshold_counts_only_the_members_on_offer_and_comes_off_again():
    table = answered()
    table["has_bus"] = (table["worker"] == 1) | (table["choice"] == 2)
    table["time_bus"][~table["has_bus"]] = np.nan
    content = tables()
    content["alternatives"]["bus"]["available"] = "has_bus"
    data, plain = from_frame(table), model_from_tables(content)
    nested = nesting.group(plain, ["bus", "rail"], data.columns)
    threshold = nesting.with_form(nested, Form("threshold", "b_time", largest=True), data.columns)
    assert nesting.form_of(threshold) == Form("threshold", "b_time", True)
    typed = replace(threshold.nests["bus + rail"], utility="b_time * if(has_bus, max(time_bus, time_rail), time_rail)")
    by_hand = analyse(replace(threshold, nests={"bus + rail": typed}), data)
    assert analyse(threshold, data).result.log_likelihood == pytest.approx(by_hand.result.log_likelihood)
    flat = nesting.dissolve(threshold, "bus + rail", data.columns)
    assert ({row.key: row for row in rows_of(flat)}, flat.parameters, flat.structure.kind) == (
        {row.key: row for row in rows_of(plain)},
        plain.parameters,
        "logit",
    )


EDITS = {
    "group": lambda m, a, b: nesting.group(m, list(dict.fromkeys([a, b])), ()),
    "cross": lambda m, a, b: (
        nesting.group(m, list(dict.fromkeys([a, b])), (), shared=True) if {a, b} <= set(FIVE) else m
    ),
    "move": lambda m, a, b: nesting.move(m, a, b if b in m.nests else None, ()),
    "dissolve": lambda m, a, _: nesting.dissolve(m, a, ()) if a in m.nests else m,
    **{
        kind: lambda m, *_, kind=kind: nesting.with_form(m, Form(kind, "b_time"), ()) if m.nests else m
        for kind in FORMS
    },
}


@settings(max_examples=120)
@given(
    st.lists(st.tuples(st.sampled_from([*EDITS, "group", "move"]), st.integers(0, 9), st.integers(0, 9)), max_size=8)
)
def test_any_series_of_edits_leaves_a_sound_tree(steps):
    model = FIVE_MODEL
    for edit, first, second in steps:
        names = [*model.nests, *FIVE]
        with contextlib.suppress(InputError):
            model = EDITS[edit](model, names[first % len(names)], names[second % len(names)])
    likelihood = build_likelihood(model, FIVE_DATA)
    used = {node.value for node in leaves([likelihood.log_value], "parameter")}
    assert {name for name in likelihood.parameters if not name.startswith("theta")} <= used
    assert parse_model(model_text(model).encode()) == model
    assert rows_of(nesting.without_thresholds(model))[-1].cells.keys() >= set(FIVE[1:])


def test_removing_a_thresholds_attribute_takes_it_from_the_nest_too():
    nested = nesting.group(FIVE_MODEL, ["bus", "rail"], FIVE_DATA.columns)
    model = nesting.with_form(nested, Form("threshold", "b_cost"), FIVE_DATA.columns)
    (row,) = [found for found in rows_of(model) if found.key == "b_cost"]
    without = nesting.remove_term(model, row, FIVE_DATA.columns)
    assert nesting.form_of(without).kind == "constant"
    assert not any("b_cost" in text for text in (*without.parameters, without.nests["bus + rail"].utility))


def test_a_typed_utility_outlives_a_change_to_a_form_that_can_hold_it():
    nested = nesting.group(FIVE_MODEL, ["bus", "rail"], FIVE_DATA.columns)
    typed = nesting.set_nest(nested, "bus + rail", replace(nested.nests["bus + rail"], utility="b_cost * 2"))
    for kind in ("non-normalised", "constant", "equal"):
        typed = nesting.with_form(typed, Form(kind), FIVE_DATA.columns)
        assert typed.nests["bus + rail"].utility == "b_cost * 2"


def test_a_nest_that_adds_nothing_is_called_that_and_impossible_thresholds_are_not_tried():
    content = tables(nests={"public": {"members": ["bus", "rail"], "logsum": 0.4}})
    model = model_from_tables(tables())
    (time,) = [row for row in rows_of(model) if row.key == "b_time"]
    model = replacing(model, time, [Row(time.key, {k: term for k, term in time.cells.items() if k != "car"})])
    findings = run_study(updated(model, study=Trees()), from_frame(answered(content, TRUTH, columns(600))), Runner())
    failures = {entry["model"]: entry["failure"] or "" for entry in findings.figures["ranking"]}
    assert failures.keys() <= findings.models.keys()  # each could at least be written and fitted
    faded = next(name for name, failure in failures.items() if "weight goes to 0" in failure)
    assert "Remove the nest" in findings.models[faded].result.messages[0].remedy


def test_a_value_warns_where_its_column_is_also_in_a_nests_own_utility():
    nests = {"public": {"members": ["bus", "rail"], "logsum": 0.5, "utility": "0.001 * time_bus"}}
    values = {mode: {"formula": f"slope({mode}, time_{mode}) / b_cost"} for mode in ("bus", "rail", "car")}
    content = tables(nests=nests, values=values)
    result = analyse(model_from_tables(content), from_frame(answered(content, TRUTH, columns(100)))).result
    assert [message.subjects for message in result.messages if message.code == "nest-term-left-out"] == [("bus",)]
