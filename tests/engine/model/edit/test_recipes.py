import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from surveys import TRUTH, answered, columns, refusal, tables

from worthwhile.engine import InputError
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.graph import leaves
from worthwhile.engine.model.edit import heterogeneity, joint, transformations, wtp_space
from worthwhile.engine.model.edit.utilities import (
    add_attribute,
    pick_column,
    remove_row,
    rename_alternative,
    set_cell,
    set_parameter,
    set_separate,
    set_utility,
)
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.spec.model import Parameter
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.model.spec.subjects import term_groups
from worthwhile.engine.model.spec.terms import rows_of, with_rows
from worthwhile.engine.studies.gains_losses.pivot import split_terms, splittable

DATA = from_frame(answered(table=columns(200)))
NAMES = DATA.columns
BASE = model_from_tables(tables(wtp={"cost": ["cost_car"]}))


def row(model, label):
    return next(found for found in rows_of(model) if found.label == label)


def test_utilities_are_seen_as_terms_and_what_is_no_term_stays_unharmed():
    odd = "time_car / 60 * b_time  -  exp(k)*income + b_cost*(cost_car + k) + b_income_car * income"
    model = model_from_tables(tables(parameters={**TRUTH, "k": 0, "b_income_car": 0}))
    model = set_utility(model, "car", odd)
    shown = {found.label: {name: term.expression for name, term in found.cells.items()} for found in rows_of(model)}
    assert shown["time"] == {"car": "time_car / 60", "bus": "time_bus", "rail": "time_rail"}
    assert (shown["constant"], shown["income"]) == ({"bus": "1", "rail": "1"}, {"car": "income"})
    assert with_rows(model, rows_of(model)) == model
    without_time = remove_row(model, row(model, "time"))
    assert without_time.alternatives["car"].utility == "- exp(k)*income + b_cost*(cost_car + k) + b_income_car * income"
    assert set(model.parameters) - set(without_time.parameters) == {"b_time"}


def test_a_picked_column_takes_the_transformation_of_its_row():
    model = transformations.logarithm(BASE, row(BASE, "time"))
    model = set_cell(model, row(model, "time"), "bus", None, NAMES)
    model = pick_column(model, row(model, "time"), "bus", "time_rail", NAMES)
    assert row(model, "time").cells["bus"].text == "b_time * log(time_rail)"


def test_a_square_and_an_interaction_are_about_the_same_attribute():
    model = transformations.add_square(BASE, row(BASE, "time"), NAMES)
    model = transformations.add_interaction(model, row(model, "time"), "worker", {"bus": "worker"}, NAMES)
    assert {found.name: len(found.rows) for found in term_groups(model)} == {"time": 3, "cost": 1}


def _split(model, term):
    changes, _ = splittable(model, DATA, "car", [term.label])
    return split_terms(model, DATA, "car", changes, from_zero=True, powers=True)


STEPS = {
    "separate": lambda m, r: set_separate(m, r, NAMES, separate=not r.is_separate),
    "normal": lambda m, r: heterogeneity.set_distribution(m, heterogeneity.row_tastes(m, r), "normal"),
    "uniform": lambda m, r: heterogeneity.set_distribution(m, heterogeneity.row_tastes(m, r), "uniform"),
    "not random": lambda m, r: heterogeneity.set_distribution(m, heterogeneity.row_tastes(m, r), None),
    "trait": lambda m, _: heterogeneity.add_trait_to_mean(m, next(iter(m.random)), "worker", NAMES) if m.random else m,
    "correlate": lambda m, _: updated(m, correlate=tuple(n for n, t in m.random.items() if t.distribution == "normal")),
    "class": lambda m, r: heterogeneity.set_by_class(m, r, NAMES, differs=not heterogeneity.is_by_class(m, r)),
    "more classes": lambda m, _: heterogeneity.add_class(m, NAMES) if m.classes else m,
    "fewer classes": lambda m, _: heterogeneity.remove_class(m, next(iter(m.classes))) if m.classes else m,
    "wtp": lambda m, _: wtp_space.to_wtp_space(m, NAMES),
    "preference": lambda m, _: wtp_space.to_preference_space(m, NAMES),
    "by source": lambda m, r: joint.set_sharing(joint.set_stated(m, "worker", NAMES), r, "separate", NAMES),
    "stated": lambda m, r: joint.set_sharing(joint.set_stated(m, "worker", NAMES), r, "stated", NAMES),
    "one source": lambda m, _: joint.without_sources(m, NAMES) if m.joint.stated else m,
    "square": lambda m, r: transformations.add_square(m, r, NAMES),
    "pieces": lambda m, r: transformations.piecewise(m, r, [5], NAMES),
    "levels": lambda m, r: transformations.categories(m, r, ["1", "10", "11"], "1", NAMES, effects=True),
    "gains": _split,
    "reunite": lambda m, r: transformations.reunited(m, r, NAMES) if r.key.endswith(("_inc", "_10")) else m,
    "add": lambda m, _: add_attribute(m, "income", {"bus": "income"}, NAMES),
    "remove": remove_row,
    "rename": lambda m, _: rename_alternative(m, "bus", "coach", NAMES) if "bus" in m.alternatives else m,
}


@settings(max_examples=150)
@given(st.lists(st.tuples(st.sampled_from(list(STEPS)), st.integers(0, 5)), max_size=7))
def test_any_series_of_edits_leaves_a_model_that_builds_saves_and_uses_all_its_parameters(steps):
    model = BASE
    for name, position in steps:
        terms = [found for found in rows_of(model) if found.kind == "attribute"]
        if terms and (name != "add" or "bus" in model.alternatives):
            with contextlib.suppress(InputError):
                model = STEPS[name](model, terms[position % len(terms)])
    likelihood = build_likelihood(model, DATA)
    assert {node.value for node in leaves([likelihood.log_value], "parameter")} == set(likelihood.parameters)
    assert parse_model(model_text(model).encode()) == model
    assert "formula" not in [found.kind for found in rows_of(model)]


@pytest.mark.parametrize(
    ("on", "off"), [("wtp", "preference"), ("class", "class"), ("by source", "one source"), ("normal", "not random")]
)
def test_switching_a_feature_on_and_off_gives_the_model_back(on, off):
    changed = STEPS[on](BASE, row(BASE, "time"))
    assert changed != BASE
    assert STEPS[off](changed, row(changed, "time")) == BASE


@pytest.mark.parametrize(("step", "label"), [("gains", "time_inc"), ("levels", "time_10")])
def test_a_split_term_can_be_made_whole_again(step, label):
    split = STEPS[step](BASE, row(BASE, "time"))
    whole = transformations.reunited(split, row(split, label), NAMES)
    assert (rows_of(whole), whole.parameters) == (rows_of(BASE), BASE.parameters)


def test_a_fixed_coefficient_is_never_freed_in_silence():
    fixed = set_parameter(BASE, "b_time", Parameter(start=-0.03, fixed=True))
    assert "fixed or bounded" in refusal(wtp_space.to_wtp_space, fixed, NAMES).text
    assert STEPS["separate"](fixed, row(fixed, "time")).parameters["b_time_bus"] == fixed.parameters["b_time"]


def test_an_attribute_with_an_interaction_is_not_split():
    model = transformations.add_interaction(BASE, row(BASE, "time"), "worker", {"car": "worker"}, NAMES)
    changes, reasons = splittable(model, DATA, "car")
    assert (list(changes), "several terms" in reasons["time"]) == (["cost"], True)


def test_wtp_space_is_the_same_model_with_the_values_as_its_parameters():
    plain, direct = (analyse(model, DATA).result for model in (BASE, wtp_space.to_wtp_space(BASE, NAMES)))
    assert direct.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-7)
    expected = (plain.values["time"].estimate, plain.values["time"].robust_se)
    for found in (direct.parameters["wtp_time"], direct.values["time"]):
        assert (found.estimate, found.robust_se) == pytest.approx(expected, rel=1e-4)
    separate = set_separate(BASE, row(BASE, "cost"), NAMES, separate=True)
    assert "single cost coefficient" in refusal(wtp_space.to_wtp_space, separate, NAMES).text
