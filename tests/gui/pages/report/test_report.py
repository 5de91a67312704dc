from dataclasses import replace

import docx
import pptx
import pytest
from clicking import LEFT, settle, visible
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QPushButton

from worthwhile.engine.output.table import TEXT, Heading, Table
from worthwhile.engine.project.archive import load_project, save_project
from worthwhile.gui.widgets.exhibits import TableView
from worthwhile.gui.widgets.records import Records


def test_a_word_report_takes_one_click_and_has_the_values_pages_intervals(modeller, tmp_path):
    modeller.go("Values")
    modeller.type("Confidence (%)", "90")
    modeller.go("Report")
    modeller.choose("Style", "Technical")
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
    modeller.choose("Style", "Technical")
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
    modeller.choose("Style", "Technical")
    ticks = modeller.field("Models")
    ticks.setCurrentRow(0)
    for count in (0, 1):
        QTest.keyClick(ticks, Qt.Key.Key_Space)
        assert len(ticks.ticked) == count


@pytest.mark.slow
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


def test_the_client_report_comes_first_and_keeps_the_users_words_and_look(modeller, tmp_path):
    logo = QImage(60, 20, QImage.Format.Format_RGB32)
    logo.fill("purple")
    logo.save(str(tmp_path / "logo.jpg"))
    docx.Document().save(tmp_path / "firm.docx")
    modeller.go("Report")
    modeller.click("Add text")
    QTest.keyClicks(modeller.field("Your text"), "Dear <board>")
    modeller.click("OK")
    modeller.click("Logo, colour and template")
    modeller.click("Choose a logo")
    modeller.pick_file(tmp_path / "firm.docx")
    assert "The logo cannot be read." in modeller.words()
    for button, name in (("Choose a logo", "logo.jpg"), ("Choose a template", "firm.docx")):
        modeller.click(button)
        modeller.pick_file(tmp_path / name)
    modeller.type("Colour", "#A3195B")
    modeller.wait()
    preview = modeller.field("Preview of the report").toPlainText()
    assert "1. Findings\nDear <board>" in preview
    assert "b_time" not in preview
    modeller.click("PowerPoint")
    modeller.click("Save as it is")
    modeller.pick_file(tmp_path / "slides")
    findings = pptx.Presentation(tmp_path / "slides.pptx").slides[1]
    assert findings.placeholders[1].text_frame.text.startswith("Dear <board>")
    assert [shape.image.size for shape in findings.shapes if hasattr(shape, "image")] == [(60, 20)]
    document = modeller.window.document
    save_project(document.work, tmp_path / "p.worthwhile")
    style = load_project(tmp_path / "p.worthwhile").project.house_style
    assert style == document.project.house_style
    assert (style.colour, bool(style.template)) == ("a3195b", True)
    modeller.click("Remove")
    assert not document.project.house_style.logo


def test_a_report_without_units_leads_to_giving_them(modeller, tmp_path):
    modeller.go("Report")
    modeller.wait()
    modeller.click("Word")
    assert modeller.codes() == ["no-unit"]
    modeller.click("Give names and units")
    for name, unit in (("time", "minutes"), ("cost", "euros")):
        modeller.type_in_cell("Attributes", name, "Unit", unit)
    modeller.go("Report")
    modeller.wait()
    modeller.click("Word")
    modeller.pick_file(tmp_path / "client")
    assert "no-unit" not in modeller.codes()
    assert any("one minute less is worth €" in one.text for one in docx.Document(tmp_path / "client.docx").paragraphs)


def test_a_wrapped_heading_over_an_indented_column_keeps_every_line(qtbot):
    headings = (Heading("Value", TEXT), Heading("Under the first of the models", TEXT), Heading("Estimate"))
    qtbot.addWidget(view := TableView(Table(title="", headings=headings, rows=[("time", "a", 1.0)])))
    view.show()
    header, metrics = view.grid.horizontalHeader(), view.grid.fontMetrics()
    for width in range(220, 420, 3):
        view.setFixedWidth(width)
        settle()
        drawn = view.grid.horizontalHeaderItem(1).text()
        needed = metrics.boundingRect(0, 0, header.sectionSize(1) - 11, 0, Qt.TextFlag.TextWordWrap, drawn)
        assert needed.height() < header.height()


@pytest.mark.slow
def test_a_report_of_bids_leads_to_their_unit_and_gives_their_method(user, shared):
    user.open(shared / "data" / "albemarle.csv")
    user.click("Confirm")
    user.click("Compare the distributions")
    user.wait()
    user.go("Report")
    user.wait()
    user.click("Give names and units")
    (values,) = visible(user.window, Records)
    user.cell(values, "mean", "Value")
    user.type("Unit", "dollars")
    user.go("Report")
    user.wait()
    preview = user.field("Preview of the report").toPlainText()
    assert all(words in preview for words in ("at least 154.29 dollars", "Five distributions"))
    assert "no-unit" not in user.codes()


def test_units_are_asked_about_even_before_the_preview_is_ready(modeller, tmp_path):
    modeller.go("Report")
    modeller.click("Stop", modeller.window.statusBar())
    modeller.click("HTML")
    modeller.pick_file(tmp_path / "draft")
    assert "has no unit" in modeller.words()
    assert not (tmp_path / "draft.html").exists()
    modeller.click("Save as it is")
    modeller.wait()
    assert (tmp_path / "draft.html").exists()
