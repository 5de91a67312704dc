"""One study, in the many ways in which its design can be given. Each must come to the fit of the plain table."""

import tomllib

import numpy as np
import pytest
from exports import PLAIN_MODEL, Study, written
from surveys import codes, refusal

from worthwhile.engine import estimate
from worthwhile.engine.cli import run

KEYS = ("Heft", "Frage", "Platz")  # no list of names has these


@pytest.fixture
def propose(tmp_path, capsys):
    def printed(survey, status=0, **others):
        table, *paths = written(tmp_path, survey=survey, **others)
        options = [word for name, path in zip(others, paths, strict=True) for word in (f"--{name}", str(path))]
        assert run(["propose", str(table), *options]) == status
        return capsys.readouterr()

    return printed


@pytest.fixture
def same_fit(propose):
    def check(study, survey, **others):
        model = tomllib.loads(propose(survey, **others).out)
        result, plain = estimate(model), estimate(tomllib.loads(PLAIN_MODEL), study.by_choice())
        assert (result.choices, result.people, len(result.parameters)) == (study.people * study.tasks, study.people, 4)
        assert result.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-6)
        assert result.parameters["b_price"].estimate == pytest.approx(plain.parameters["b_price"].estimate, rel=1e-4)
        return model

    return check


def shuffled(table, rng):
    order = rng.permutation(len(next(iter(table.values()))))
    return {name: np.asarray(values)[order] for name, values in table.items()}


@pytest.mark.parametrize("versions", [3, 20, 400])
@pytest.mark.parametrize("keys", [KEYS, ("respID", "qID", "altID"), ("V1", "V2", "V3")])
def test_the_keys_are_found_by_what_they_hold(same_fit, versions, keys):
    study = Study(versions)
    design = study.design(*keys)
    model = same_fit(study, study.questionnaire(), design=shuffled(design, study.rng) if versions == 20 else design)
    assert [model["data"]["design"][key] for key in ("version", "block", "task", "concept")] == ["Fassung", *keys]


def test_a_profiles_number_is_not_taken_for_its_place(propose):
    study = Study(1, tasks=3)
    design = {"profileID": study.shown.ravel() + 1, **study.design(*KEYS)}
    model = tomllib.loads(propose(study.questionnaire(None, "cbc{}"), design=design).out)
    assert model["data"]["design"]["concept"] == "Platz"


def test_two_people_who_were_dealt_the_same_respondents_tasks_stay_two(same_fit):
    study = Study(145)
    survey = study.questionnaire("respID", "cbc_q{}", np.char.add("option_", study.answers.astype(str)))
    same_fit(study, survey, design=study.design("respID", "qID", "altID"))


def test_answers_are_picked_out_from_among_questions_with_the_same_names_and_values(same_fit):
    study = Study(4)
    survey = {f"Q{k + 1}": study.rng.integers(1, 4, study.people) for k in range(15)}
    survey |= {f"Q{k + 5}": study.answers[:, k] for k in range(6)} | {"Fassung": study.version + 1}
    same_fit(study, survey, design=study.design(*KEYS))


def test_a_design_may_leave_its_concepts_unnumbered_or_label_its_rows(same_fit):
    study = Study(1, tasks=12)
    design, survey = study.design(*KEYS), study.questionnaire(None, "choice{}")
    del design["Heft"]
    places = design.pop("Platz")
    same_fit(study, survey, design=design)
    labels = [f"set{task}.alt{place}" for task, place in zip(design.pop("Frage"), places, strict=True)]
    same_fit(study, survey, design={"row": labels, **design})


@pytest.mark.parametrize("versions", [5, 150])
def test_a_survey_with_a_row_for_each_choice_is_joined_by_its_task(same_fit, versions):
    study = Study(versions)
    person, task = np.indices(study.answers.shape).reshape(2, -1)
    survey = {"wer": person + 901, "Fassung": study.version[person] + 1, "Nummer": task + 1}
    survey |= {"sicher": study.rng.integers(1, 4, len(task)), "Antwort": study.answers.ravel()}
    same_fit(study, shuffled(survey, study.rng), design=study.design(*KEYS))


def test_what_cannot_be_told_is_a_gap_that_is_filled_in_the_printed_file(propose, tmp_path, capsys):
    study = Study(1)  # everybody saw the same tasks, so nothing tells the answers from the battery
    printed = propose(study.questionnaire(None), 2, design=study.design(*KEYS))
    assert "[missing-key]" in printed.err
    assert "# GAP" in printed.out
    (path := tmp_path / "gap.toml").write_text(printed.out, "utf-8")
    assert refusal(estimate, path).code == "missing-key"
    path.write_text(printed.out.replace('["?"]', str([f"F{k + 1}" for k in range(6)])), "utf-8")
    assert run(["propose", str(path)]) == 0
    result, plain = (
        estimate(tomllib.loads(capsys.readouterr().out)),
        estimate(tomllib.loads(PLAIN_MODEL), study.by_choice()),
    )
    assert result.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-6)


def test_a_trait_never_stands_in_for_a_version_that_is_missing(propose):
    study = Study(3)
    printed = propose(study.questionnaire(None, "cbc{}"), 2, design=study.design(*KEYS))
    design = tomllib.loads(printed.out)["data"]["design"]
    assert (design["version"], design["answers"][0], design["task"]) == ("?", "cbc1", "Frage")


@pytest.mark.parametrize(("prefix", "sign", "price"), [("F", "-", "${}"), ("soap", ".", "{}"), ("K2", "_", "{} €")])
def test_a_survey_that_holds_its_design_needs_no_file(same_fit, prefix, sign, price):
    study = Study(150)
    assert same_fit(study, study.embedded(prefix, sign, price))["data"]["design"]["prefix"] == prefix


def test_its_amounts_are_read_with_the_models_decimal_mark(propose, tmp_path):
    study = Study(150)
    survey = study.embedded()
    model = tomllib.loads(propose(survey).out)
    before = estimate(model).parameters["b_price"].estimate
    lines = (";".join(str(cell).replace(".", ",") for cell in row) for row in zip(*survey.values(), strict=True))
    (tmp_path / "survey.csv").write_text("\n".join([";".join(survey), *lines]), "utf-8")
    model["data"]["decimal"] = "comma"
    assert estimate(model).parameters["b_price"].estimate == pytest.approx(before)


def test_its_faults_are_placed_in_the_surveys_own_cells(propose, tmp_path):
    survey = Study(150).embedded()
    for name in [name for name in survey if name[0] in "FQ"]:
        survey[name][0] = ""  # somebody who left before the tasks
    del survey["Q6"]  # a task that was never asked
    model = tomllib.loads(propose(survey).out)
    result = estimate(model)
    assert (result.choices, result.left_out, "no-match" in codes(result)) == (149 * 5, {"unanswered": 5}, False)
    row = next(k for k in (1, 2, 3) if survey[f"F-2-{k}"][7] == "price")
    survey[f"F-2-3-{row}"][7] = "dear"
    written(tmp_path, survey=survey)
    assert refusal(estimate, model).place == f"Row 9, column 'F-2-3-{row}'."
    survey[f"F-2-{row}"][7] = "size"
    written(tmp_path, survey=survey)
    assert refusal(estimate, model).code == "repeated-key"


@pytest.mark.parametrize("keys", [KEYS[:2], KEYS])
@pytest.mark.parametrize("by_product", [False, True])
def test_answers_sets_and_products_are_joined(same_fit, keys, by_product):
    study = Study(4)
    chosen = np.take_along_axis(study.seen, study.answers[..., None] - 1, axis=2)[..., 0] + 1
    survey = study.questionnaire(answers=chosen if by_product else None)
    model = same_fit(study, survey, design=study.sets(*keys), products=study.listed())
    assert model["data"]["design"].get("by_product", False) == by_product


def test_products_may_go_by_their_rows_and_answers_by_the_headings_of_the_sets(same_fit):
    study = Study(4)
    survey = study.questionnaire(answers=np.array(["", "links", "Mitte", "rechts"])[study.answers])
    same_fit(study, survey, design=study.sets(*KEYS[:2]), products=study.products)


def test_sets_without_their_list_are_not_made_into_a_model_of_the_products_numbers(propose):
    study = Study(4)
    sets = study.sets("Version", "Task")
    sets |= {f"alt{k + 1}": sets.pop(side) for k, side in enumerate(("links", "Mitte", "rechts"))}
    assert "[no-layout]" in propose(study.questionnaire("Version"), 2, design=sets).err
    printed = propose(study.questionnaire("Version"), 2, design=sets, products={"a": ["x", "y"]})
    assert tomllib.loads(printed.out)["data"]["design"]["shown"] == ["?"]


def test_faults_among_three_tables_are_placed(propose, tmp_path):
    study = Study(4)
    survey, sets, listed = study.questionnaire(), study.sets(*KEYS[:2]), study.listed()
    model = tomllib.loads(propose(survey, design=sets, products=listed).out)
    row = list(listed["Artikel"]).index(sets["links"][0])
    written(tmp_path, products={**listed, "price": ["" if k == row else p for k, p in enumerate(listed["price"])]})
    assert refusal(estimate, model).place == f"Row {row + 2} of the list of products, column 'price'."
    written(tmp_path, products={**listed, "Artikel": np.minimum(listed["Artikel"], 23)})
    assert refusal(estimate, model).code == "repeated-key"
    written(tmp_path, products=listed, design={**sets, "Mitte": [99, *sets["Mitte"][1:]]})
    found = refusal(estimate, model)
    assert (found.code, found.place) == ("no-match", "Row 2, column 'Mitte'.")
    written(tmp_path, design=sets)
    model["data"]["design"]["by_product"] = True
    assert refusal(estimate, model).code == "unknown-choice"


@pytest.mark.parametrize("trait", ["res", "decision", "Wohnort"])
@pytest.mark.parametrize("headings", [[f"q{k}" for k in range(6)], ["eins", "zwei", "drei", "vier", "fünf", "sechs"]])
def test_a_questionnaire_is_not_made_into_a_model_of_its_ratings(propose, trait, headings):
    study = Study(3, people=300)
    survey = {f"{a}_{b}": study.rng.integers(1, 6, 300) for a in ("Sorge", "Wert") for b in ("Luft", "Wald", "See")}
    survey[trait] = np.array(["Stadt", "Dorf", "Hof"])[(survey["Wert_Wald"] + study.rng.integers(0, 2, 300)) // 3]
    survey |= dict(zip(headings, study.answers.T, strict=True))
    assert "[no-layout]" in propose(survey, 2).err


def test_one_choice_for_each_person_beside_a_battery_is_still_a_model(propose):
    study = Study(600, people=600, tasks=1)
    survey = study.by_choice() | {f"attitude{k}": study.rng.integers(1, 4, 600) for k in range(6)}
    assert "b_price" in tomllib.loads(propose(survey).out)["parameters"]
