from dataclasses import replace

import docx
from clicking import LEFT, visible
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QPushButton

from worthwhile.gui.widgets.exhibits import TableView


def test_a_word_report_takes_one_click_and_has_the_values_pages_intervals(modeller, tmp_path):
    modeller.go("Values")
    modeller.type("Confidence (%)", "90")
    modeller.go("Report")
    modeller.type("Title", "<b>x</b> & co")
    modeller.click("Methods")
    modeller.click("Word")
    modeller.pick_file(tmp_path / "client")
    document = docx.Document(tmp_path / "client.docx")
    words = "\n".join(paragraph.text for paragraph in document.paragraphs)
    preview = modeller.field("Preview of the report").toPlainText()
    for text in (words, preview):
        assert all(wanted in text for wanted in ("<b>x</b> & co", "90% interval"))
        assert not any(unwanted in text for unwanted in ("References", "bootstrap"))
    assert "Saved client.docx." in modeller.words()
    modeller.go("Model")  # which has the fit that was made for the report
    rows = {row.cells[0].text: row.cells[1].text for table in document.tables for row in table.rows}
    assert all(rows[name] == cells["Estimate"] for name, cells in modeller.table("Coefficients").items())


def test_a_report_of_no_model_says_what_to_do_and_a_stopped_preview_starts_again(modeller):
    modeller.go("Values")
    modeller.click("Likelihood ratio")
    modeller.go("Report")
    modeller.tick("Models", modeller.window.document.model.name)
    assert "Choose at least one model." in modeller.words()
    modeller.tick("Models", modeller.window.document.model.name)
    QTest.mouseClick(next(b for b in modeller.window.statusBar().findChildren(QPushButton) if b.text() == "Stop"), LEFT)
    modeller.click("Show the preview")
    modeller.wait()
    assert "1. Summary" in modeller.field("Preview of the report").toPlainText()


def test_a_table_copies_as_latex(modeller):
    modeller.estimate()
    modeller.tab("Coefficients")
    modeller.click("LaTeX", next(v for v in visible(modeller.window, TableView) if v.table.title == "Coefficients"))
    assert r"b\_time & $-$" in QApplication.clipboard().text()


def test_space_ticks_a_model_off_and_on_again(modeller):
    modeller.go("Report")
    ticks = modeller.field("Models")
    ticks.setCurrentRow(0)
    for count in (0, 1):
        QTest.keyClick(ticks, Qt.Key.Key_Space)
        assert len(ticks.ticked) == count


def test_a_preview_does_not_put_an_older_study_in_the_place_of_a_newer_one(modeller):
    modeller.go("Compare")
    modeller.choose("Question", "Does it predict")
    modeller.click("Compare")
    modeller.wait()
    document = modeller.window.document
    modeller.window.go("Report")
    document.record_study(document.identity, "validation", newer := replace(document.study("validation")))
    modeller.wait()
    assert document.study("validation") is newer
