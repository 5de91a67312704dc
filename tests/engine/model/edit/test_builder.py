from dataclasses import replace
from itertools import permutations

import pytest
from surveys import MODES, PRICED, TRUTH, columns, refusal, tables

from worthwhile.engine.analysis.tables import VALUES, tab_of
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.edit import gains, heterogeneity, nesting, transformations, wtp_space
from worthwhile.engine.model.edit.builder import kinds, lines
from worthwhile.engine.model.edit.builder.kinds import CLASSES, KINDS, MIXED, PLAIN, TREE, with_kind
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.spec.terms import rows_of
from worthwhile.engine.output.table import Table

DATA = from_frame(columns(20))
NAMES = DATA.columns
KNOWN = {name: {mode: f"{name}_{mode}" for mode in MODES} for name in ("time", "cost")}
WAIT = {"columns": list(KNOWN["time"].values()), "label": "Wait"}
BASE = model_from_tables(tables(wtp=PRICED, attributes={"time": WAIT}))


def line(model, label):
    return next(found for found in lines.lines_of(model) if found.label == label)


def labels(model):
    return [found.label for found in lines.lines_of(model)]


def crossed(model, label, name, formulas):
    return line(model, label).changed(
        model, transformations.add_interaction, label=name, others=formulas, columns=NAMES
    )


@pytest.mark.parametrize("effects", [False, True])
def test_a_category_is_one_line_and_its_interaction_another(effects):
    model = transformations.categories(BASE, line(BASE, "Wait").first, ["10", "20", "30"], "10", NAMES, effects=effects)
    worded = replace(model.outputs.attributes["time"], level_labels=("short", "fair", "long"))
    model = replace(model, outputs=replace(model.outputs, attributes={"time": worded}))
    model = crossed(model, "Wait", "worker", dict.fromkeys(MODES, "worker"))
    assert labels(model) == ["constant", "Wait", "Wait × worker", "cost"]
    assert line(model, "Wait").levels == line(model, "Wait × worker").levels == ("fair", "long")
    assert list(with_kind(model, MIXED, NAMES).random) == ["b_time_20", "b_time_30"]
    words = lines.coefficient_words(with_kind(model, CLASSES, NAMES))
    assert (words["b_time_30_Class_2"], words["asc_bus"]) == ("Wait: long, Class 2", "constant, bus")


def test_further_terms_are_named_after_their_attribute():
    model = transformations.add_square(BASE, line(BASE, "Wait").first, NAMES)
    model = gains.split(model, line(model, "cost").first, "car", NAMES, from_zero=False, powers=True)
    assert set(labels(model)) == {"constant", "Wait", "Wait, squared", "cost, increases", "cost, decreases"}


def test_a_tick_gives_an_alternative_its_own_columns_or_none():
    model = crossed(BASE, "Wait", "cost", KNOWN["cost"])
    for label in ("Wait", "Wait × cost"):
        without = lines.without_alternative(model, line(model, label), "bus", NAMES)
        assert not line(without, label).has("bus")
        assert rows_of(lines.with_alternative(without, line(without, label), "bus", KNOWN, NAMES)) == rows_of(model)
        assert lines.with_alternative(without, line(without, label), "bus", {}, NAMES) is None
    assert lines.with_alternative(without, line(without, label), "bus", {"time": KNOWN["time"]}, NAMES) is None


@pytest.mark.parametrize(("first", "second"), list(permutations([k for k in KINDS if k.suits(BASE)], 2)))
def test_a_kind_replaces_any_other_and_logit_undoes_it(first, second):
    start = with_kind(BASE, first, NAMES)
    start = nesting.group(start, ["bus", "rail"], NAMES) if first is TREE else start
    changed = with_kind(start, second, NAMES)
    build_likelihood(changed, DATA)
    assert [kind for kind in KINDS if kind.holds(changed)] == [PLAIN if second is TREE else second]
    assert with_kind(changed, PLAIN, NAMES) == BASE


def test_mixed_spares_the_cost_and_what_was_fixed_and_logit_drops_error_components():
    assert list(with_kind(wtp_space.to_wtp_space(BASE, NAMES), MIXED, NAMES).random) == ["wtp_time"]
    held = {**TRUTH, "b_time": {"fixed": -0.05}}
    model = model_from_tables(tables(parameters=held, wtp=PRICED))
    assert with_kind(model, MIXED, NAMES).parameters["b_time"].fixed
    bare = model_from_tables(tables("b_cost * cost_{0}", {"b_cost": 0}, wtp=PRICED))
    bare = line(bare, "constant").changed(bare, nesting.remove_term, columns=NAMES)
    assert refusal(with_kind, bare, MIXED, NAMES).code == "bad-value"
    assert with_kind(heterogeneity.add_error_components(BASE, MODES, NAMES, shared=False), PLAIN, NAMES) == BASE


@pytest.mark.parametrize(
    "asked", [{"wtp": {"against": WAIT["columns"]}}, {"values": {"v": {"formula": "60 * b_cost / b_time"}}}]
)
def test_mixed_spares_the_attribute_in_whose_unit_values_are_given(asked):
    model = model_from_tables(tables(**asked))
    assert list(with_kind(model, MIXED, NAMES).random) == ["b_cost"]


@pytest.mark.parametrize(("received", "shape"), [(False, "negative lognormal"), (True, "lognormal")])
def test_a_cost_that_varies_keeps_its_sign(received, shape):
    model = model_from_tables(tables(wtp={**PRICED, "received": received}))
    assert kinds.set_varying(model, line(model, "cost"), is_on=True).random["b_cost"].distribution == shape


def test_a_model_is_named_for_all_that_it_is():
    nested = nesting.group(BASE, ["bus", "rail"], NAMES)
    models = {
        "Nested logit": nested,
        "Cross-nested logit": nesting.group(nested, ["car", "bus"], NAMES, shared=True),
        "Elimination by aspects": nesting.with_form(nested, nesting.Form("constant"), NAMES),
        "Mixed nested logit": MIXED.add(nested, NAMES),
        "2 classes, mixed logit": MIXED.add(CLASSES.add(BASE, NAMES), NAMES),
    }
    assert [kinds.kind_name(model) for model in models.values()] == list(models)


def test_an_exhibit_that_is_not_known_goes_with_the_values():
    assert tab_of(Table(title="Something new", headings=(), rows=[])) == VALUES
