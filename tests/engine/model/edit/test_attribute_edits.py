"""Amounts become categories and back, and levels are labelled, ordered and counted."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from surveys import MODES, PRICED, TRUTH, answered, columns, refusal, tables

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.review.layouts import reviewed, wide_layout
from worthwhile.engine.data.read.table_file import read_table
from worthwhile.engine.model.edit import attributes as edits
from worthwhile.engine.model.edit import heterogeneity, wtp_space
from worthwhile.engine.model.edit.proposal.attributes import with_kind
from worthwhile.engine.model.edit.proposal.first_model import propose
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.likelihood.level_counts import level_counts, sample_of
from worthwhile.engine.model.spec.coefficients import in_money, tastes
from worthwhile.engine.model.spec.terms import rows_of

COST = " + b_cost * cost_{0}"


@pytest.fixture(scope="module")
def table():
    found = columns()
    return answered(table=found | {f"time_{mode}": 10 + 20 * (found[f"time_{mode}"] % 3) for mode in MODES})


@pytest.fixture(scope="module")
def data(table):
    return from_frame(table)


def model_of(term="b_time * time_{0}", extra=(), **sections):
    parameters = {name: 0.0 for name in (*TRUTH, *extra) if name in term or name != "b_time"}
    return model_from_tables(tables(term + COST, parameters, wtp=PRICED, **sections))


def time_in(model, data):
    return next(one for one in edits.attributes_in(model, data) if "time_car" in one.columns)


def as_kind(model, data, kind):
    return with_kind(model, data, time_in(model, data), kind)


def time_rows(model):
    return [row for row in rows_of(model) if "time_car" in row.cells.get("car", row.cells["bus"]).expression]


def test_an_amount_becomes_the_category_that_would_be_written_by_hand_and_comes_back(data):
    line = model_of()
    by_hand = model_of("b_30 * (time_{0} == 30) + b_50 * (time_{0} == 50)", ["b_30", "b_50"])
    steps = as_kind(line, data, "category")
    assert analyse(steps, data).result.log_likelihood == pytest.approx(analyse(by_hand, data).result.log_likelihood)
    back = as_kind(steps, data, "amount")
    assert (back.alternatives, back.parameters.keys()) == (line.alternatives, line.parameters.keys())
    assert edits.entry_of(time_in(by_hand, data)).attribute.levels == (10, 30, 50)


def test_curves_go_and_interactions_follow(data):
    term = "b_time * time_{0} / 60 + b_square * time_{0}^2 + b_rich * income * time_{0}"
    steps = as_kind(model_of(term, ["b_square", "b_rich"]), data, "category")
    assert [row.cells["car"].expression for row in time_rows(steps)] == [
        f"(time_car == {level}){rest}" for rest in ("", " * income") for level in (30, 50)
    ]
    back = as_kind(steps, data, "amount")
    assert [row.cells["car"].expression for row in time_rows(back)] == ["time_car", "time_car * income"]


def test_random_terms_classes_and_wtp_space_are_kept(data):
    model = heterogeneity.set_distribution(model_of(), ["b_time", "b_cost"], "normal")
    for name in ("b_time", "b_cost"):
        model = heterogeneity.set_correlated(model, name, correlated=True)
    model = wtp_space.to_wtp_space(model, data.columns)
    classes = heterogeneity.set_by_class(model_of(), time_rows(model_of())[0], data.columns, differs=True)
    for kind, count in (("category", 2), ("amount", 1)):
        model, classes = as_kind(model, data, kind), as_kind(classes, data, kind)
        names = [row.coefficients[0] for row in time_rows(model)]
        assert len(names) == count == len(classes.class_names)
        assert all(in_money(model, name) for name in names)
        random = {"b_cost", *(taste for name in names for taste in tastes(model, name))}
        assert set(model.random) == set(model.structure.correlate) == random
        assert all(heterogeneity.is_by_class(classes, row) for row in time_rows(classes))


@pytest.mark.parametrize("term", ["b_time * increase(time_{0}, income)", "b_time * time_{0} - exp(b_time) * time_{0}"])
def test_a_formula_that_cannot_be_rewritten_is_refused(data, term):
    assert refusal(as_kind, model_of(term), data, "category").code == "not-supported"


def test_a_level_that_the_filter_hides_still_gets_a_term(data):
    keep = " and ".join(f"time_{mode} < 50" for mode in MODES)
    steps = as_kind(model_of(data={"keep": keep}), data, "category")
    assert level_counts(sample_of(steps, data), time_in(steps, data))["50"] == (0, 0)
    assert len(time_rows(steps)) == 2


def test_another_base_shifts_the_values_and_nothing_else(data):
    model = as_kind(model_of(), data, "category")
    moved = edits.with_base(model, edits.entry_of(time_in(model, data)), 1)
    assert moved.alternatives == model.alternatives
    (mid, high), found = ([v.estimate for v in analyse(m, data).result.values.values()] for m in (model, moved))
    assert found == pytest.approx([-mid, high - mid])


def test_a_level_counts_only_where_its_alternative_is_on_offer(table):
    table = table | {"has_rail": (table["choice"] == 3) | (table["worker"] == 1)}
    content, data = tables(), from_frame(table)
    content["alternatives"]["rail"]["available"] = "has_rail"
    model = model_from_tables(content)
    shown = [(table[f"time_{mode}"] == 30) & (table["has_rail"] | (mode != "rail")) for mode in MODES]
    chosen = sum((own & (table["choice"] == k)).sum() for k, own in enumerate(shown, 1))
    assert level_counts(sample_of(model, data), time_in(model, data))["30"] == (np.sum(shown), chosen)


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_variable_and_value_labels_fill_in_the_attributes(table, tmp_path, write):
    frame = pd.DataFrame(table).drop(columns=["income", "worker"])
    write(
        frame,
        str(tmp_path / "survey"),
        column_labels={
            f"{name}_{mode}": f"{label} of option {mode}"
            for mode in MODES
            for name, label in (("time", "Waiting time"), ("cost", "Price"))
        },
        variable_value_labels={f"time_{mode}": {10: "short", 30: "medium", 50: "long"} for mode in MODES},
    )
    data = read_table((tmp_path / "survey").read_bytes())
    model = propose(data, reviewed(data, wide_layout(data, "choice")))
    assert {name: one.label for name, one in model.outputs.attributes.items()} == {
        "time": "Waiting time",
        "cost": "Price",
    }
    again = as_kind(as_kind(model, data, "amount"), data, "category")
    for one in (model, again):
        assert one.outputs.attributes["time"].level_labels == ("short", "medium", "long")
