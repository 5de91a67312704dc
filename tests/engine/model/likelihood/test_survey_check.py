from dataclasses import replace

import numpy as np
import pytest
from exports import by_choice

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.review.layouts import read_layout
from worthwhile.engine.model.edit.proposal.first_model import propose
from worthwhile.engine.model.edit.utilities import rename_alternative
from worthwhile.engine.model.file.reader import parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.likelihood.survey_check import check_survey
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.model.spec.source import Screen


@pytest.fixture(scope="module")
def planted():
    """The first person always picks the left, the second the cheapest, and the last row is there twice."""
    table = {name: np.array([*values, values[-1]]) for name, values in by_choice().items()}
    table["choice"][:10] = 1
    table["choice"][10:20] = 1 + (table["price2"] < table["price1"])[10:20]
    dataset = from_frame({**table, "line": np.arange(len(table["id"]))})
    return table, dataset, propose(dataset, read_layout(dataset))


def expected_rows(table):
    choice, p1, p2, r1, r2 = (table[name] for name in ("choice", "price1", "price2", "range1", "range2"))
    beaten = (choice == 1) & (p2 <= p1) & (r2 >= r1) | (choice == 2) & (p1 <= p2) & (r1 >= r2)
    people = [table["id"] == person for person in set(table["id"])]
    is_thrifty = (p1 == p2) | (choice == 1 + (p2 < p1))
    return {
        "same_side": np.flatnonzero(sum(own for own in people if len(set(choice[own])) == 1)),
        "cheapest": np.flatnonzero(sum(own for own in people if is_thrifty[own].all())),
        "dominated": np.flatnonzero(beaten & ((p1 != p2) | (r1 != r2))),
        "duplicates": np.array([len(choice) - 1]),
    }


@pytest.mark.parametrize("key", ["same_side", "cheapest", "dominated", "duplicates"])
def test_a_check_finds_its_rows_and_its_saved_filter_leaves_out_just_those(planted, key):
    table, dataset, model = planted
    check, rows = check_survey(model, dataset), expected_rows(table)[key]
    assert check.findings[key].rows.tolist() == rows.tolist() != []
    assert [found.count for found in check.shares.values()] == np.bincount(table["choice"])[1:].tolist()
    model = model.with_data(screen=Screen(**{key: getattr(check.screen, key)}))
    model = parse_model(model_text(rename_alternative(model, "option1", "left", dataset.columns)).encode())
    result = analyse(model, dataset).result
    assert (result.left_out, result.choices) == ({key: len(rows)}, len(dataset) - len(rows))


def test_the_reasons_add_up_to_the_rows_that_are_not_used(planted):
    _, dataset, model = planted
    screen = check_survey(model, dataset).screen
    source = updated(model.data, screen=screen, keep="task > 1", holdback=0.2)
    result = analyse(replace(model, data=source), dataset).result
    assert set(result.left_out) == {"filter", "duplicates", "same_side", "cheapest", "dominated", "held_back"}
    assert result.choices + sum(result.left_out.values()) == len(dataset)
    assert result.rows_left_out == result.left_out["filter"] == 240
