"""The Compare page, by clicks."""

import pytest
import tomlkit
from surveys import TRUTH, answered, columns, tables, write_csv

TERM = "b_time * time_{0} + b_cost * cost_{0}"


@pytest.fixture
def two_models(user, tmp_path):
    write_csv(tmp_path / "survey.csv", answered(table=columns(100)))
    common = {"data": {"file": "survey.csv"}, "values": {"time": {"formula": "b_time / b_cost"}}}
    wide = tables(TERM + " + b_rich * income * cost_{0}", {**TRUTH, "b_rich": 0.0}, name="<b>wide</b>", **common)
    for name, content in (("a.toml", tables(name="plain", **common)), ("b.toml", wide)):
        (tmp_path / name).write_text(tomlkit.dumps(content))
    user.open(tmp_path / "a.toml")
    user.main_menu("File", "Add a model file")
    user.pick_file(tmp_path / "b.toml")
    user.go("Compare")


def compare(user):
    user.click("Compare")
    user.wait()


@pytest.mark.usefixtures("two_models")
def test_models_are_estimated_tested_and_go_out_of_date(user):
    compare(user)
    assert all(user.window.document.fit_of(k) for k in (0, 1))
    gain = user.read("Fit of each", "<b>wide</b>", "Log-likelihood") - user.read(
        "Fit of each", "plain", "Log-likelihood"
    )
    assert user.read("Tests between", "1 within 2", "Statistic") == pytest.approx(2 * gain, abs=0.03)
    user.choose("Estimates with", "Standard errors")
    assert "Error" in user.table("Estimates side")["b_time"]

    user.go("Model")
    user.term("time", "Remove")
    user.go("Compare")
    assert "out-of-date" in user.codes()
    user.tick("Models", "<b>wide</b>")
    assert list(user.table("Fit of each")) == ["plain"]
    assert "out-of-date" not in user.codes()


@pytest.mark.usefixtures("two_models")
def test_segments_validation_and_the_jackknife_are_kept_with_the_project(user, tmp_path):
    user.choose("Question", "Do segments")
    user.choose("Segment by", "worker")
    compare(user)
    assert user.read("Do the segments", "Both at once", "df") == 4
    user.choose("Show", "<b>wide")
    assert user.read("Do the segments", "Both at once", "df") == 5
    user.choose("Question", "Do the errors")
    user.click("Compare")
    user.click("Stop", within=user.window.pages.compare)
    assert "was stopped" in user.words()
    compare(user)
    assert user.read("Jackknife errors of the p", "b_time", "Ratio") == pytest.approx(1, abs=0.1)
    user.choose("Question", "Does it predict")
    compare(user)
    before = user.table("Validation, model by model")
    assert [found["People"] for found in before.values()] == ["100", "100"]

    user.main_menu("File", "Save project")
    user.pick_file(tmp_path / "kept.worthwhile")
    user.open(tmp_path / "kept.worthwhile")
    user.go("Compare")
    assert user.table("Validation, model by model") == before
    assert "out-of-date" not in user.codes()


def test_a_model_files_split_is_taken_up_and_any_other_can_be_typed(user, tmp_path):
    write_csv(tmp_path / "survey.csv", answered(table=columns(60)))
    content = tables(
        data={"file": "survey.csv"}, define={"rich": "income > 1"}, study={"kind": "validation", "folds": 3}
    )
    (tmp_path / "a.toml").write_text(tomlkit.dumps(content))
    user.open(tmp_path / "a.toml")
    user.go("Compare")
    assert user.field("Split the people").currentText() == "3 folds"
    user.choose("Split the people", "other")
    user.type("Folds, or a share such as 25%", "0.5")
    assert "cannot be split into 0.5 folds" in user.words()
    user.type("Folds, or a share such as 25%", "25%")
    compare(user)
    (scores,) = user.table("Validation").values()
    assert (scores["Split"], scores["People"]) == ("25% held back", "15")
    user.choose("Question", "Do segments")
    user.choose("Segment by", "rich")
    assert user.field("Segment by").currentText() == "rich"


@pytest.mark.usefixtures("two_models")
def test_a_model_that_the_validations_leave_out_is_named(user):
    user.choose("Question", "Does it predict")
    compare(user)
    assert "not-compared" not in user.codes()
    user.go("Model")
    user.click("Models")
    user.menu("Duplicate")
    user.go("Compare")
    assert "not-compared" in user.codes()
    assert "'Logit'" in user.words()
