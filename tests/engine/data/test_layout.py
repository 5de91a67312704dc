import numpy as np
import pytest

from worthwhile.engine.analysis import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.layout import detect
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
    layout = detect(from_frame(table))
    assert (layout.choice, layout.person) == ("choice", "resp_id")
    assert [option.code for option in layout.options] == codes
    assert {a: list(found.values()) for a, found in layout.attributes.items()} == {
        a: [pattern.format(a=a, o=o) for o in labels] for a in ("price", "time")
    }


def test_a_long_table_whose_tasks_restart_for_each_person_is_recognised():
    rng = np.random.default_rng(0)
    table = {"person": np.repeat(np.arange(10), 6), "task": np.tile([1, 1, 2, 2, 3, 3], 10), "brand": ["x", "y"] * 30}
    table |= {"picked": ["yes", "no", "no", "yes"] * 15, "price": rng.random(60), "age": table["person"] + 20}
    layout = detect(from_frame(table))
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
def test_the_proposal_for_a_public_survey_can_be_estimated_as_it_is(shared, survey, log_likelihood, people, cost):
    project = open_any(shared / "data" / f"{survey}.csv")
    (model,) = project.models
    result = analyse(model, project.dataset(model)).result
    assert (result.converged, result.people, model.wtp.cost[0]) == (True, people, cost)
    assert result.values
    assert log_likelihood is None or result.log_likelihood == pytest.approx(log_likelihood, abs=1e-3)


def test_swissmetro_codes_are_matched_and_marked_as_a_guess(shared):
    layout = detect(open_any(shared / "data" / "swissmetro.csv").files["swissmetro.csv"].dataset)
    assert [(o.name, o.code, o.available) for o in layout.options] == [
        ("TRAIN", 1, "TRAIN_AV"),
        ("SM", 2, "SM_AV"),
        ("CAR", 3, "CAR_AV"),
    ]
    assert (layout.codes_guessed, layout.unmatched_codes) == (True, ("0",))
