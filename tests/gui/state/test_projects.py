"""Work that is saved, recovered, updated, and kept through a fault."""

import pytest
from clicking import visible
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFileDialog
from released import SAVED
from surveys import MODES, answered, write_csv

from worthwhile.gui.pages.studies import page as studies
from worthwhile.gui.state import estimator


@pytest.mark.slow
def test_results_and_studies_open_again_without_a_fit(user, tmp_path, monkeypatch):
    user.example("Revealed and stated")
    fitted = user.log_likelihood()
    user.go("Studies")
    user.choose("Study", "Pooling revealed")
    user.click("Run the study")
    user.wait()
    tested = user.table("Pooling test")
    user.main_menu("File", "Save project")
    user.pick_file(tmp_path / "a.worthwhile")
    user.example("Sydney")
    monkeypatch.setattr(estimator, "analyse", None)
    monkeypatch.setattr(studies, "run_study", None)
    user.open(tmp_path / "a.worthwhile")
    assert user.log_likelihood() == fitted
    assert not user.window.isWindowModified()
    user.go("Studies")
    assert user.table("Pooling test") == tested
    user.click("Take a model")
    user.pick("stated")
    assert user.log_likelihood() > fitted


def test_updated_data_go_under_the_same_models_and_outdate_their_results(modeller, survey):
    modeller.estimate()
    table = answered(seed=2)
    table["choice"] = [MODES[int(code) - 1] for code in table["choice"]]
    write_csv(survey, {name: cells[:600] for name, cells in table.items()})
    modeller.main_menu("File", "Load updated data")
    modeller.pick_file(survey)
    assert "Out of date" in modeller.words()
    modeller.estimate()
    assert modeller.read("Fit", "Choices", "Value") == 600
    modeller.main_menu("Edit", "Undo")
    assert modeller.read("Fit", "Choices", "Value") == 1800
    del table["time_bus"]
    modeller.main_menu("File", "Load updated data")
    modeller.pick_file(write_csv(survey, table))
    assert "does not fit the new table. 'time_bus'" in modeller.words()


def test_a_diagnosis_is_mended_by_its_button(modeller):
    modeller.cell("Terms by alternatives", "constant", "car")
    modeller.estimate()
    assert "a constant on every alternative" in modeller.words()
    modeller.click("Take out")
    modeller.wait()
    assert "Converged" in modeller.words()


def test_a_fault_shows_its_details_and_the_work_survives(modeller, monkeypatch, tmp_path):
    modeller.window.jobs.faulted.disconnect()
    modeller.window.jobs.faulted.connect(modeller.window.show_fault)
    monkeypatch.setattr(estimator, "analyse", lambda *_: 1 / 0)
    modeller.estimate()
    modeller.click("Copy the details")
    assert "ZeroDivisionError" in QGuiApplication.clipboard().text()
    modeller.click("Save the project")
    modeller.pick_file(tmp_path / "kept.worthwhile")
    assert (tmp_path / "kept.worthwhile").exists()


def test_no_button_saves_over_the_survey(modeller, survey):
    before = survey.read_bytes()
    modeller.estimate()
    modeller.go("Survey")
    modeller.tab("Simulate")
    modeller.click("Save as CSV")
    visible(modeller.window, QFileDialog)[-1].setOption(QFileDialog.Option.DontConfirmOverwrite)
    modeller.pick_file(survey)
    assert modeller.codes() == ["overwrites-input"]
    assert survey.read_bytes() == before


def test_a_project_of_an_earlier_release_says_what_changed_a_few_at_a_time(user, monkeypatch):
    monkeypatch.setattr("worthwhile.gui.window._REMARKS_AT_ONCE", 2)
    user.open(SAVED / "format_2.worthwhile")
    assert [message.code for message in user.window.notices.messages] == ["figure-changed"] * 2
    assert "moved with the size of the weights" in user.words()
    user.click("Next (1 more)")
    assert [message.code for message in user.window.notices.messages] == ["outdated-result"]
    user.click("Dismiss")
    assert not user.window.notices.isVisible()
