import exports
import pytest

from worthwhile.engine import estimate
from worthwhile.engine.project.archive import load_project, save_project
from worthwhile.engine.project.opening import save_model


def test_an_export_is_joined_checked_and_saved_by_clicking(user, tmp_path):
    answers = exports.by_person()
    answers["CBC_Random2"][4] = ""
    for task in range(exports.TASKS):
        answers[f"CBC_Random{task + 1}"][9] = 2
    survey, design, people = exports.written(
        tmp_path, survey=answers, design=exports.design_by_concept(), people=exports.traits()
    )
    user.open(survey)
    assert "needs-design" in user.codes()
    for text, path in (("Join a design", design), ("Join a table of people", people)):
        user.click(text)
        user.pick_file(path)
        user.click("Join")
        user.wait()
    assert "1 task with no answer. Row 6, column 'CBC_Random2'." in user.words()
    assert "2 people have no row in the table of people" in user.words()

    user.click("Survey check")
    user.wait()
    user.cell("Doubtful answers", "Always the same side", "Rows")
    rows = user.window.pages.data.grid.view.model()
    assert rows.rowCount() == exports.TASKS
    assert {rows.headerData(k, user.window.pages.data.grid.view.verticalHeader().orientation()) for k in range(10)} == {
        "11"
    }
    user.click("Show all rows")
    assert rows.rowCount() == exports.PEOPLE * exports.TASKS - 1
    user.cell("Doubtful answers", "Always the same side", "Leave out")
    user.click("Confirm")
    user.estimate()
    assert user.read("Fit", "Rows left out: always the same side", "Value") == exports.TASKS
    assert user.read("Fit", "Rows left out: no answer", "Value") == 1

    document, elsewhere = user.window.document, tmp_path / "elsewhere"
    elsewhere.mkdir()
    save_model(document.project, document.model, elsewhere / "model.toml")
    assert estimate(elsewhere / "model.toml").log_likelihood == pytest.approx(user.log_likelihood(), abs=1e-3)
    save_project(document.work, elsewhere / "all.worthwhile")
    again = load_project(elsewhere / "all.worthwhile").project
    assert again.models == document.project.models
    assert "income" in again.dataset(again.models[0]).columns


def test_choices_with_a_gap_are_left_out_unless_the_tick_is_taken_off(user, tmp_path):
    table = exports.by_choice()
    table["price1"][3] = ""
    user.open(*exports.written(tmp_path, survey=table))
    user.click("Rows and weights")
    user.click("Leave out choices with a gap")
    user.click("Confirm")
    user.estimate()
    assert "missing-value" in user.codes()
    user.click("Leave out choices with a gap")
    user.wait()
    assert user.read("Fit", "Rows left out: an empty cell", "Value") == 1


def _estimated(user):
    user.click("Confirm")
    user.estimate()
    return user.log_likelihood()


def test_a_survey_that_holds_its_design_opens_as_a_model_and_can_be_joined_again(user, tmp_path):
    user.open(*exports.written(tmp_path, survey=exports.Study(150).embedded()))
    user.click("Design and people")
    user.click("Remove design")
    user.wait()
    assert "needs-design" in user.codes()
    user.click("Use the survey's own design")
    user.wait()
    user.click("Join")
    user.wait()
    fit, document = _estimated(user), user.window.document
    assert user.read("Fit", "People", "Value") == 150
    save_model(document.project, document.model, tmp_path / "model.toml")
    assert estimate(tmp_path / "model.toml").log_likelihood == pytest.approx(fit, abs=1e-3)
    user.open(tmp_path / "survey.csv")
    user.click("Discard")
    user.wait()
    assert _estimated(user) == fit


def test_three_tables_are_joined_by_clicking_and_a_gap_is_asked_for(user, tmp_path):
    study = exports.Study(2, tasks=4)  # too few tasks for the answers to show which column is the version
    survey, sets, listed = exports.written(
        tmp_path, survey=study.questionnaire(heading="cbc{}"), sets=study.sets("Heft", "Frage"), soaps=study.listed()
    )
    user.open(survey)
    assert "needs-design" in user.codes()
    user.click("Join a design")
    user.pick_file(sets)
    user.wait()
    user.click("Add a list of products")
    user.pick_file(listed)
    user.wait()
    user.click("Join")
    assert user.codes() == ["missing-key"]
    user.choose("Survey's version", "Fassung")
    user.click("Join")
    user.wait()
    fit, document = _estimated(user), user.window.document
    plain = tmp_path / "plain.toml"
    plain.write_text(exports.PLAIN_MODEL)
    assert fit == pytest.approx(estimate(plain, study.by_choice()).log_likelihood, abs=1e-3)
    save_project(document.work, tmp_path / "all.worthwhile")
    again = load_project(tmp_path / "all.worthwhile").project
    assert "price_3" in again.dataset(again.models[0]).columns
