import threading
import time

import numpy as np
import pytest
from clicking import number, visible
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QMessageBox
from surveys import answered, columns, fitted, tables, write_csv

from worthwhile.engine import estimate
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.spec.model import Model
from worthwhile.engine.model.spec.source import DataSource
from worthwhile.engine.project.archive import Work
from worthwhile.engine.project.data_file import DataFile
from worthwhile.engine.project.project import Project

BUILDER = "Terms by alternatives"


def test_the_dutch_rail_logit_is_built_by_clicks_alone(user, shared):
    user.open(shared / "data" / "train.csv")
    panel = user.window.pages.data.panel
    assert (panel.choice.currentText(), panel.person.currentText()) == ("choice", "id")
    assert user.window.document.cost.name == "price"
    for attribute in ("price", "time", "change", "comfort"):
        user.cell("Attributes", attribute, "Used")
    user.click("Confirm")
    user.click("Formulas")
    assert [editor.text for editor in user.window.pages.model.utilities.editors.values()] == ["0", "0"]
    for attribute in ("price", "time", "change"):
        user.click("+ Attribute")
        user.menu(attribute)
    user.click("+ Attribute")
    user.menu("Pick its columns")
    user.choose("A", "comfort_A")
    user.click("Add")
    user.cell(BUILDER, "comfort", "B")
    assert user.window.pages.model.results.hint.isVisible()
    user.estimate()
    assert user.table("Fit")["Log-likelihood"]["Value"] == "\N{MINUS SIGN}1724.150"
    assert user.read("Willingness to pay", "time") == pytest.approx(11.591 * 100 / 60, abs=0.01)


def test_the_proposal_gives_the_value_of_time_with_its_interval(modeller):
    modeller.estimate()
    shown = modeller.table("Willingness to pay")["time"]
    assert number(shown["95% from"]) < 0.05 / 0.25 < number(shown["to"])
    assert modeller.log_likelihood() == pytest.approx(fitted(tables(), answered()).log_likelihood, abs=1e-3)


@pytest.mark.parametrize(
    "title", ["Sydney to Melbourne", "Gains and losses", "Revealed and stated", "The value of time"]
)
def test_an_example_opens_as_a_finished_project(user, title):
    user.example(title)
    assert user.window.pages.model.results.status.text().startswith("Converged  ")
    assert user.table("Willingness to pay")


def test_an_edit_marks_the_result_out_of_date_and_undo_brings_it_back(modeller):
    modeller.estimate()
    before = modeller.log_likelihood()
    modeller.cell(BUILDER, "constant", "bus")
    assert "out-of-date" in modeller.codes()
    modeller.click("Copy all")
    assert "out of date" in QGuiApplication.clipboard().text()
    modeller.estimate()
    assert modeller.log_likelihood() < before - 1
    modeller.main_menu("Edit", "Undo Change constant in bus")
    assert (modeller.log_likelihood(), "out-of-date" in modeller.codes()) == (before, False)
    modeller.main_menu("Edit", "Redo")
    assert "asc_bus" not in modeller.table("Coefficients")


def test_a_typed_formula_is_checked_and_stays_as_a_row_of_the_table(modeller):
    modeller.click("Formulas")
    editor = modeller.window.pages.model.utilities.editors["car", None]
    modeller.type(editor, "b_time * time_car + b_cost * cost_car - exp(k) / income")
    assert [mark.cursor.selectedText() for mark in editor.field.extraSelections()] == ["k"]
    modeller.estimate()
    assert "cannot be estimated" in modeller.words()
    modeller.click("Add k as a parameter")
    assert not editor.field.extraSelections()
    modeller.term("time", "Separate for each")
    assert editor.text == "b_time_car * time_car + b_cost * cost_car - exp(k) / income"


def test_a_name_is_completed(modeller):
    modeller.click("Formulas")
    editor = modeller.window.pages.model.utilities.editors["car", None]
    modeller.type(editor, "b_time * inco", enter=False)
    popup = editor.field.completer.popup()
    QTest.keyClick(popup, Qt.Key.Key_Down)
    QTest.keyClick(popup, Qt.Key.Key_Return)
    assert editor.text == "b_time * income"


def test_a_broken_formula_costs_no_coefficient(modeller):
    modeller.click("Formulas")
    editor = modeller.window.pages.model.utilities.editors["bus", None]
    sound = editor.text
    modeller.type(editor, "(" + sound)
    assert "not closed" in modeller.words()
    modeller.type(editor, sound)
    modeller.estimate()
    assert "asc_bus" in modeller.table("Coefficients")


def test_a_model_that_is_not_identified_says_so_in_every_table(modeller):
    modeller.cell(BUILDER, "constant", "car")
    modeller.estimate()
    assert modeller.window.pages.model.results.status.text().startswith("Do not use")
    modeller.click("Copy all")
    assert QGuiApplication.clipboard().text().count("cannot tell") == len(
        modeller.window.pages.model.results.tabs.tables
    )


def test_each_model_of_a_project_keeps_its_own_result(modeller):
    modeller.estimate()
    full = modeller.log_likelihood()
    modeller.click("Models")
    modeller.menu("Duplicate")
    modeller.term("time", "Remove")
    modeller.estimate()
    assert modeller.log_likelihood() < full - 100
    tabs = modeller.window.pages.model.models.tabs
    QTest.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(0).center())
    assert modeller.log_likelihood() == full
    modeller.click("Models")
    modeller.menu("Delete")
    assert (tabs.count(), "b_time" in modeller.table("Coefficients")) == (1, False)


def test_the_search_is_plotted_as_it_runs_and_can_be_cancelled(modeller):
    modeller.term("time", "Random", "Normal")
    modeller.click("More options")
    modeller.type("Starts", "1000")
    results = modeller.window.pages.model.results
    modeller.click("Estimate")
    modeller.wait(lambda: len(results.plot.figure.series[0].y) > 3)
    seen = len(results.plot.figure.series[0].y)
    modeller.wait(lambda: len(results.plot.figure.series[0].y) > seen)
    for part in (results.status, results.plot.canvas.viewport()):
        assert part.visibleRegion().boundingRect() == part.rect()
    modeller.click("Stop", within=modeller.window.pages.model)
    assert results.status.text() == "Stopped"
    assert modeller.window.jobs.wait(20)
    assert modeller.window.document.analysis is None


def test_a_new_job_replaces_the_old_one_and_runs_off_the_gui_thread(user):
    outcomes = []

    def endless(monitor):
        while True:
            monitor.check()
            time.sleep(0.001)

    user.window.jobs.start("job", "First", endless, outcomes.append, stopped=lambda: outcomes.append("stopped"))
    user.window.jobs.start("job", "Second", lambda _: threading.current_thread().name, outcomes.append)
    user.wait()
    assert outcomes == ["stopped", "Second"]


def test_a_table_is_copied_with_every_digit(modeller):
    modeller.estimate()
    modeller.click("Copy all")
    line = next(line for line in QGuiApplication.clipboard().text().splitlines() if line.startswith("b_time\t"))
    assert float(line.split("\t")[1]) == modeller.window.document.analysis.result.parameters["b_time"].estimate
    assert "<table" in QGuiApplication.clipboard().mimeData().html()


def test_a_saved_project_and_a_saved_model_file_open_again(modeller, survey, tmp_path):
    modeller.term("cost", "Transformation", "Logarithm")
    modeller.estimate()
    expected, built = modeller.log_likelihood(), modeller.window.document.model
    modeller.main_menu("File", "Save this model")
    modeller.pick_file(tmp_path / "model.toml")
    assert estimate(tmp_path / "model.toml").log_likelihood == pytest.approx(expected, abs=1e-3)
    modeller.main_menu("File", "Save project")
    modeller.pick_file(tmp_path / "work")
    assert not modeller.window.isWindowModified()
    modeller.open(tmp_path / "model.toml")
    assert modeller.window.document.model == built
    survey.unlink()
    modeller.go("Start")
    modeller.click("work.worthwhile")
    modeller.wait()
    modeller.estimate()
    assert modeller.log_likelihood() == expected


def test_closing_asks_about_unsaved_work(modeller, tmp_path):
    modeller.term("time", "Remove")
    modeller.window.close()
    assert isinstance(modeller.front, QMessageBox)
    modeller.click("Cancel")
    assert modeller.window.isVisible()
    modeller.window.close()
    modeller.click("Save")
    modeller.pick_file(tmp_path / "kept.worthwhile")
    modeller.wait(lambda: not modeller.window.isVisible())
    assert (tmp_path / "kept.worthwhile").is_file()


def test_a_file_that_cannot_be_read_leaves_the_project_as_it_was(modeller, tmp_path):
    (tmp_path / "bad.csv").write_text("a,b\n1,2\n1,2,3\n4,5\n")
    content = QMimeData()
    content.setUrls([QUrl.fromLocalFile(str(tmp_path / "bad.csv"))])
    drop = QDropEvent(
        QPointF(), Qt.DropAction.CopyAction, content, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    )
    modeller.window.dropEvent(drop)
    modeller.wait()
    assert "Row 3" in modeller.words()
    assert modeller.window.document.title == "survey"


def test_a_layout_that_was_not_recognised_is_corrected_by_clicks(user, tmp_path):
    table = answered()
    table["q7"], table["who"] = table.pop("choice"), table.pop("id")
    table["choice"] = np.random.default_rng(0).integers(0, 2, len(table["who"]))
    user.open(write_csv(tmp_path / "odd.csv", table))
    assert user.window.document.model.outputs.doubts
    user.choose("Choice", "q7")
    user.wait()
    assert not user.window.document.model.outputs.doubts
    user.choose("Person", "who")
    user.type_in_cell("Alternatives", "rail", "Name", "train")
    user.click("Confirm")
    user.estimate()
    assert (user.read("Fit", "People", "Value"), "asc_train" in user.table("Coefficients")) == (300, True)
    assert user.log_likelihood() == pytest.approx(fitted(tables(), answered()).log_likelihood, abs=1e-3)


def test_a_million_rows_are_shown_sorted_and_summarised(user):
    dataset = from_frame({"n": np.arange(1_000_000), "x": np.arange(1_000_000) % 1000})
    model = Model(data=DataSource(file="big.csv"))
    user.window.document.open(Work(Project(files={"big.csv": DataFile(b"", dataset)}, models=(model,))), "big")
    user.go("Data")
    user.tab("Table")
    view = user.window.pages.data.grid.view
    view.scrollToBottom()
    assert view.model().index(view.rowAt(view.viewport().height() - 30), 0).data().startswith("99999")
    header = view.horizontalHeader()
    for _ in range(2):
        QTest.mouseClick(
            header.viewport(), Qt.MouseButton.LeftButton, pos=QPointF(header.sectionPosition(1) + 12, 8).toPoint()
        )
        user.wait()
    assert [view.model().index(0, k).data() for k in (0, 1)] == ["999", "999"]
    assert view.model().headerData(0, Qt.Orientation.Vertical) == "1001"
    assert {"1,000", "499.50"} <= set(user.words().splitlines())


def test_odd_names_stay_as_typed(user, tmp_path):
    table = {
        name.replace("cost", "cost ($)").replace("time", "<b>t&x"): v for name, v in answered(table=columns()).items()
    }
    user.open(write_csv(tmp_path / "odd.csv", table))
    user.click("Confirm")
    user.estimate()
    assert user.field(BUILDER).item(1, 0).text() == "<b>t&x"
    assert user.window.pages.model.results.status.text().startswith("Converged")
    assert all(x.textFormat() == Qt.TextFormat.PlainText for x in visible(user.window, QLabel) if "<b>t" in x.text())
