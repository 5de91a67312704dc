"""The search over latent classes, and the tables and diagnoses of any model with classes."""

from dataclasses import replace

import numpy as np
import pytest
from surveys import PRICED, analysed, answered, assert_recovered, codes, columns, refusal, tables

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.analysis.tables import result_tables
from worthwhile.engine.api import load_inputs
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.estimation.diagnostics.classes import changed_places
from worthwhile.engine.estimation.mixture import MixtureSearch
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.model.spec.study_options import Classes
from worthwhile.engine.output.table import Table
from worthwhile.engine.project.outcomes import Outcomes, StudyRun, decoded, encoded
from worthwhile.engine.studies import run_study
from worthwhile.engine.studies.classes.models import one_class
from worthwhile.engine.studies.classes.study import described_again

TRUTH = {"asc_bus": -0.4, "asc_rail": 0.3, "time_a": -0.02, "cost_a": -0.5, "time_b": -0.1, "cost_b": -0.12}
TRUTH |= {"in_b": -1.7, "b_worker": 2.0}
KNOWN = tables(
    parameters=TRUTH,
    classes={
        "thrifty": {"define": {"b_time": "time_a", "b_cost": "cost_a"}},
        "hurried": {"define": {"b_time": "time_b", "b_cost": "cost_b"}, "membership": "in_b + b_worker * worker"},
    },
    wtp=PRICED,
    values={"hourly": {"formula": "60 * b_time / b_cost"}},
)
SURVEY = answered(KNOWN, TRUTH, columns(500, 10))
SURVEY["age"] = np.repeat(np.where(np.arange(500) < 9, -999, 20 + np.arange(500) % 41), 10)
HURRIED = np.mean(1 / (1 + np.exp(1.7 - 2.0 * SURVEY["worker"])))
PLAIN = model_from_tables(tables(wtp=PRICED, study={"kind": "classes", "most": 3}))


@pytest.fixture(scope="module")
def findings():
    return run_study(PLAIN, from_frame(SURVEY), Runner())


def rows_of(exhibits, title):
    (table,) = [one for one in exhibits if one.title == title]
    return {row[0].strip(): [getattr(cell, "value", cell) for cell in row[1:]] for row in table.rows}


def test_known_classes_are_counted_and_recovered(findings):
    assert findings.is_usable
    assert findings.to_dict()["best"] == "classes-2"
    two, row = findings.models["classes-2"], findings.figures["search"]["classes-2"]
    truth = {"b_time_class1": -0.02, "b_cost_class1": -0.5, "b_time_class2": -0.1, "b_cost_class2": -0.12}
    assert_recovered(two.result, truth)
    assert two.model.name == "2 classes"
    assert row["smallest"] == pytest.approx(HURRIED, abs=0.04)
    assert row["bic"] == pytest.approx(9 * np.log(500) - 2 * two.result.log_likelihood)
    assert 0.85 < row["entropy"] < 1
    assert row["agreed"] > 30


def test_each_class_has_a_column_of_values_importance_and_traits(findings):
    assert rows_of(findings.exhibits, "Values by class")["time"] == pytest.approx([0.04, 0.1 / 0.12], rel=0.2)
    time = np.array([0.02, 0.1]) * 59
    importance = time / (time + np.array([0.5, 0.12]) * 10)
    assert rows_of(findings.exhibits, "Importance by class")["time"] == pytest.approx(importance, abs=0.03)
    traits = rows_of(findings.exhibits, "Who is in each class")
    assert traits.keys() == {"People", "income, mean", "worker", "0", "1", "age, mean"}
    workers = np.mean(SURVEY["worker"])
    hurried = workers / (1 + np.exp(-0.3)) / HURRIED
    assert traits["1"] == pytest.approx([(workers - hurried * HURRIED) / (1 - HURRIED), hurried, workers], abs=0.06)
    assert traits["age, mean"][-1] == pytest.approx(SURVEY["age"][SURVEY["age"] > 0].mean())
    for table in (one for one in findings.exhibits if isinstance(one, Table)):
        assert "_" not in str([table.headings, table.shown(), table.footnotes])


def test_an_ordinary_model_with_classes_has_the_same_tables():
    analysis = analysed(KNOWN, SURVEY)
    order = np.argsort(analysis.classes.shares)[::-1]
    hourly = np.array(rows_of(result_tables(analysis), "Values by class")["hourly"])
    assert hourly[order] == pytest.approx([2.4, 50], rel=0.2)
    assert min(analysis.classes.shares) == pytest.approx(HURRIED, abs=0.04)


def test_names_and_the_fit_shown_change_without_a_search_also_once_saved(findings):
    dataset, options = from_frame(SURVEY), Classes(most=3, names={"classes-2": ("Thrifty", "In a hurry")})
    assert parse_model(model_text(updated(PLAIN, study=options)).encode()).outputs.study == options
    saved = encoded(Outcomes(studies={"classes": StudyRun(PLAIN, findings)}))
    reopened = decoded(saved, lambda _: dataset, Runner()).studies["classes"].findings
    assert described_again(reopened, PLAIN.outputs.study, dataset, Runner()).exhibits == findings.exhibits
    named = described_again(reopened, options, dataset, Runner())
    assert list(named.figures["classes"]) == list(named.models["classes-2"].model.classes) == ["Thrifty", "In a hurry"]
    assert rows_of(named.exhibits, "Values by class") == rows_of(findings.exhibits, "Values by class")


def test_a_fit_that_is_estimated_again_keeps_its_classes_in_their_places(findings):
    two = findings.models["classes-2"]
    again = analyse(two.model, from_frame(SURVEY))
    assert again.fit.theta == pytest.approx(two.fit.theta, abs=1e-4)
    assert "classes-moved" not in codes(again.result)


def test_a_named_class_that_ends_with_other_people_is_warned_of():
    likelihood = analysed({**KNOWN, "estimation": {"starts": 1}}, SURVEY).fit.likelihood
    swapped = {**TRUTH, "time_a": -0.1, "cost_a": -0.12, "time_b": -0.02, "cost_b": -0.5}
    start, end = (np.array([values[name] for name in likelihood.parameters]) for values in (TRUTH, swapped))
    assert [one.code for one in changed_places(likelihood, start, end)] == ["classes-moved"]
    assert not list(changed_places(likelihood, start, 1.1 * start))


def test_too_many_classes_are_diagnosed_as_that_and_do_not_spoil_the_study():
    table = answered(table=columns(60, 8))
    table["choice"][:32] = 1  # four people always take the car
    dataset = from_frame(table)
    found = run_study(updated(PLAIN, study=Classes(most=2)), dataset, Runner())
    two = found.models["classes-2"]
    assert found.is_usable
    assert (found.figures["best"], codes(two.result)[0]) == ("classes-1", "too-many-classes")
    assert not any(message.repair for message in two.result.messages if message.level == "error")
    assert "too-many-classes" in [message.code for message in found.exhibits[0].warnings]  # its BIC is the lower
    assert "Groups that a column names may still differ." in found.summary
    assert not any(message.code == "too-many-classes" for one in found.exhibits[1:] for message in one.warnings)
    assert "too-many-classes" in codes(analyse(two.model, dataset).result)  # though it starts where it ran away to


def test_a_column_made_from_the_choice_is_still_blamed_where_there_are_classes():
    table = answered(table=columns(60, 8))
    table |= {
        f"leak_{mode}": (table["choice"] == k) * (table["id"] % 2) for k, mode in enumerate(("car", "bus", "rail"), 1)
    }
    classes = {"a": {"define": {"b_leak": "leak_a"}}, "b": {"define": {"b_leak": "leak_b"}, "membership": "in_b"}}
    content = tables(
        "b_time * time_{0} + b_leak * leak_{0}",
        dict.fromkeys(("b_time", "leak_a", "leak_b", "in_b"), 0),
        classes=classes,
        estimation={"starts": 1},
    )
    result = analysed(content, table).result
    assert not result.converged
    assert "leak_a" in result.messages[0].subjects
    assert "too-many-classes" not in codes(result)


def test_the_search_starts_from_one_class_whatever_the_tastes_of_the_model(findings):
    mixed = tables(parameters={}, random={"b_time": "normal", "b_cost": "negative lognormal"})
    for model in (model_from_tables(mixed), model_from_tables(KNOWN), findings.models["classes-3"].model):
        result = analyse(one_class(model, SURVEY), from_frame(SURVEY)).result
        assert result.parameters.keys() == PLAIN.parameters.keys()
        assert result.log_likelihood == pytest.approx(findings.models["classes-1"].result.log_likelihood)


def test_a_value_of_one_class_is_not_passed_off_as_everybodys():
    values = {**KNOWN["values"], "thrifty": {"formula": "time_a / cost_a"}}
    assert list(one_class(model_from_tables({**KNOWN, "values": values}), SURVEY).outputs.values) == ["hourly"]


@pytest.mark.parametrize(
    "options",
    [{"most": 1}, {"show": 6}, {"names": {"two": ["a", "b"]}}, {"names": {"classes-2": ["a", "a"]}}],
)
def test_options_that_make_no_sense_are_refused(options):
    assert refusal(model_from_tables, tables(study={"kind": "classes", **options})).code == "bad-value"


def test_the_best_known_maxima_of_a_real_survey_are_reached(shared):
    model, dataset = load_inputs(shared / "cases" / "electricity_mnl.toml", None)
    plain = analyse(replace(model, estimation=replace(model.estimation, seed=7)), dataset).fit
    found = MixtureSearch(plain, Runner()).best(4)
    assert max(found.log_likelihoods) == pytest.approx(-4138.64, abs=0.01)
    assert found.agreed >= 5


@pytest.mark.parametrize(("gap", "is_said"), [(1.5, True), (8, False)])
def test_a_near_tie_between_two_numbers_of_classes_is_said(findings, gap, is_said):
    search = dict(findings.figures["search"])
    search["classes-1"] = {**search["classes-1"], "bic": search["classes-2"]["bic"] + gap}
    close = replace(findings, figures={"search": search})
    summary = described_again(close, PLAIN.outputs.study, from_frame(SURVEY), Runner()).summary
    assert ("With 1 class it is only 1.5 higher, so either may be right." in summary) == is_said
