import tomllib

import exports
import numpy as np
import pytest
from exports import ANSWERS, PEOPLE, TASKS, VERSION, by_choice, by_person, design_by_concept, design_by_task, written
from surveys import assert_recovered, message, refusal

from worthwhile.engine import estimate
from worthwhile.engine.cli import run


@pytest.fixture
def proposed(tmp_path, capsys):
    def propose(survey, **others):
        table, *paths = written(tmp_path, survey=survey, **others)
        options = [word for name, path in zip(others, paths, strict=True) for word in (f"--{name}", str(path))]
        assert run(["propose", str(table), *options]) == 0
        return tomllib.loads(capsys.readouterr().out)

    return propose


def in_words():
    """Each block has its own columns, and the answers are the buttons' words."""
    words, table = np.array(["", "Option A", "Option B", "None of these"]), {"ResponseId": exports.IDS}
    for block, task in np.ndindex(exports.VERSIONS, TASKS):
        table[f"Q{block * TASKS + task + 1}"] = words[ANSWERS[:, task] * (block == VERSION)]
    return table


def long(*, none_has_rows, marks=("0", "1")):
    wide, rows = by_choice(), []
    for k, choice in enumerate(wide["choice"]):
        for alt in (1, 2, 3)[: 2 + none_has_rows]:
            shown = [wide[f"{name}{alt}"][k] if alt < 3 else 0 for name in ("price", "range")]
            rows.append((wide["id"][k], wide["task"][k], alt, marks[int(choice == alt)], *shown))
    return dict(zip(("id", "task", "alt", "choice", "price", "range"), zip(*rows, strict=True), strict=True))


@pytest.mark.parametrize(
    "tables",
    [
        lambda: {"survey": by_person(), "design": design_by_concept()},
        lambda: {"survey": by_person(), "design": design_by_task()},
        lambda: {"survey": by_person(), "design": {**design_by_task(), "task": np.arange(30) + 1}},
        lambda: {"survey": in_words(), "design": design_by_task()},
        lambda: {"survey": long(none_has_rows=True, marks=("FALSE", "TRUE"))},
        lambda: {"survey": long(none_has_rows=False, marks=("no", "yes"))},
    ],
)
def test_every_layout_of_one_study_gives_the_same_fit(proposed, tables):
    plain, result = estimate(proposed(by_choice())), estimate(proposed(**tables()))
    assert_recovered(plain, exports.TRUTH)
    assert (result.choices, result.people, result.left_out) == (PEOPLE * TASKS, PEOPLE, {})
    assert result.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-6)
    assert result.values["range"].estimate == pytest.approx(0.75, rel=0.15)  # for more of it


def test_what_does_not_match_the_design_is_counted_and_placed(proposed):
    survey = by_person()
    survey["CBC_Random2"][4], survey["sys_CBCVersion_CBC"][7] = "", 9
    result = estimate(proposed(survey, design=design_by_concept()))
    assert result.to_dict()["left_out"] == {"unanswered": 1, "no_match": TASKS}
    assert (result.choices, result.rows_left_out) == (PEOPLE * TASKS - TASKS - 1, 0)
    assert message(result, "no-match").place == "Row 9, column 'sys_CBCVersion_CBC'."


@pytest.mark.parametrize("missing", [[-99], {"CBC_Random3": [-99]}])
def test_a_declared_code_is_an_unanswered_task(proposed, missing):
    survey = by_person()
    model = proposed(survey, design=design_by_concept())
    survey["CBC_Random3"][0], model["data"]["missing"] = -99, missing
    assert estimate(model, survey).left_out == {"unanswered": 1}


def test_a_column_for_each_task_is_not_taken_for_a_model(tmp_path, capsys):
    survey = {name.replace("CBC_Random", "choice"): values for name, values in by_person().items()}
    assert run(["propose", str(*written(tmp_path, survey=survey))]) == 2
    assert "--design" in capsys.readouterr().err


def test_errors_name_the_row_of_the_users_own_file(proposed, tmp_path):
    survey, design = by_person(), design_by_concept()
    model = proposed(survey, design=design)
    design["price"][3] = ""
    written(tmp_path, design=design)
    assert refusal(estimate, model).place == "Row 5 of the design, column 'price'."
    survey["CBC_Random10"][20] = 7
    assert refusal(estimate, model, survey).place == "Row 22, column 'CBC_Random10'."
    model["data"]["design"]["answers"].pop()
    assert "10 tasks in a version" in refusal(estimate, model).cause


def test_a_concept_that_a_task_lacks_is_not_on_offer(proposed):
    design = {name: values[1:] for name, values in design_by_concept().items()}  # version 3, task 10, concept 2
    survey = by_person()
    survey["CBC_Random10"] = np.where(VERSION == 2, 1, survey["CBC_Random10"])
    short = (VERSION == 2).sum()
    expected = -(PEOPLE * TASKS - short) * np.log(3) - short * np.log(2)
    assert estimate(proposed(survey, design=design)).null_log_likelihood == pytest.approx(expected)


def test_numbered_levels_become_categories(proposed):
    design = design_by_concept()
    design |= {name: np.array(design[name]) // 4 + 1 for name in ("price", "range")}
    assert list(proposed(by_person(), design=design)["parameters"]) == ["asc_none", "b_price", "b_range_2", "b_range_3"]


def test_traits_are_joined_and_people_without_them_are_kept_until_a_model_needs_them(proposed, tmp_path):
    model = proposed(by_person(), design=design_by_concept(), people=exports.traits())
    result = estimate(model)
    assert (result.people, "'1001' and '1002'" in message(result, "no-match").cause) == (PEOPLE, True)
    model["parameters"]["b_income"] = 0
    model["alternatives"]["none"]["utility"] += " + b_income * income"
    assert refusal(estimate, model).place.startswith("Row 2 and 1 more, with no match in the table of people")
    model["data"]["skip_gaps"] = True
    result = estimate(model)
    model["data"] = {"choice": "choice", "person": "id", "keep": "id > 1002"}
    plain = by_choice()
    plain |= {f"{a}_{k}": plain[f"{a}{k}"] for a in ("price", "range") for k in (1, 2)}
    by_hand = estimate(model, {**plain, "income": np.array(plain["id"]) % 7})
    assert result.left_out == {"gap": 2 * TASKS}
    assert result.log_likelihood == pytest.approx(by_hand.log_likelihood, abs=1e-6)


def test_a_person_with_two_different_rows_of_traits_is_refused(proposed, tmp_path):
    model = proposed(by_choice(), people=exports.traits())
    written(tmp_path, people={"Respondent": [1001, 1001], "income": [1, 2]})
    assert refusal(estimate, model).code == "repeated-key"


def test_a_filtered_chosen_row_does_not_pass_for_none(proposed):
    model = proposed(long(none_has_rows=False))
    model["data"]["keep"] = "price < 9"
    assert refusal(estimate, model).code == "unknown-choice"


def test_gaps_in_a_long_table_take_the_whole_choice(proposed):
    table = {name: list(values) for name, values in long(none_has_rows=True).items()}
    model = proposed(table)
    model["data"]["skip_gaps"] = True
    table["price"][0], table["choice"][3:6], table["price"][8] = "", ["", "", ""], ""  # the last is not needed
    result = estimate(model, table)
    assert (result.left_out, result.choices) == ({"unanswered": 3, "gap": 3}, PEOPLE * TASKS - 2)
    table["price"][9] = "cheap"
    assert refusal(estimate, model, table).code == "missing-value"
