"""From the opened hay fever workbook to what a client asks for, in few clicks. A pick from a list counts as two."""

import pytest
from clicking import visible
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from worthwhile.engine import cli
from worthwhile.engine.model.edit.heterogeneity import set_distribution
from worthwhile.gui.plots.figure_view import FigureView
from worthwhile.gui.widgets.exhibits import TableView
from worthwhile.gui.widgets.notices import Notice


@pytest.fixture
def consultant(user, shared, monkeypatch):
    """A user with the workbook open, whose `clicks` are counted."""
    user.open(shared / "data" / "hay_fever.xlsx")
    user.clicks = []
    click, choose = QTest.mouseClick, user.choose
    monkeypatch.setattr(QTest, "mouseClick", lambda *args, **keys: (user.clicks.append(1), click(*args, **keys)))
    user.choose = lambda *args: (user.clicks.extend([1, 1]), choose(*args))
    user.click("A category")
    user.go("Values")
    user.click("Estimate")
    user.wait()
    return user


def spent(user):
    count, user.clicks[:] = len(user.clicks), []
    return count


def assert_no_underscores(user):
    tables = [view.table for view in visible(user.window, TableView)]
    assert tables
    assert [text for table in tables for row in table.shown() for text in row if "_" in text] == []


def test_part_worths_importance_segments_and_a_package(consultant):
    user = consultant
    assert user.read("Willingness to pay", "2") == pytest.approx(-6.49, abs=0.01)
    assert "Side effects: 3" in visible(user.window, FigureView)[0].figure.y_names
    assert_no_underscores(user)
    user.tab("Importance")
    assert user.table("Importance")["Price per month"]["Importance"] == "42.0%"
    assert spent(user) <= 5

    user.tab("Segments")
    user.choose("Split by", "Segment")
    user.wait()
    assert user.read("Values by Segment", "Side effects: 3", "Frequent sufferer") < -20
    assert user.table("Do the segments differ?")["Both at once"]["p"] == "< 0.001"
    assert_no_underscores(user)
    assert spent(user) <= 3

    user.tab("Values")
    user.click("+ Package")
    user.choose("Dosing from", "Three times a day")
    user.choose("Side effects from", "2")
    user.choose("Symptom relief to", "90")
    user.click("OK")
    user.wait()
    assert user.read("Willingness to pay", "Package") == pytest.approx(34.943, abs=0.035)
    assert spent(user) <= 10


@pytest.mark.slow
def test_every_segmentation_is_kept_in_the_project_and_its_report(consultant, tmp_path):
    consultant.tab("Segments")
    for name in ("Segment", "Gender"):
        consultant.choose("Split by", name)
        consultant.wait()
    consultant.main_menu("File", "Save project")
    consultant.pick_file(tmp_path / "kept.worthwhile")
    consultant.wait()
    assert cli.run(["report", str(tmp_path / "kept.worthwhile"), "-o", str(tmp_path / "report.html")]) == 0
    report = (tmp_path / "report.html").read_text("utf-8")
    assert ("Values by Segment" in report, "Values by Gender" in report) == (True, True)


def test_values_are_given_in_another_attributes_unit(consultant):
    consultant.choose("Values in", "Symptom relief")
    consultant.wait()
    assert consultant.read("Willingness to pay", "2") == pytest.approx(-6.494 / 0.411, rel=0.01)
    assert "wrong-sign" not in consultant.codes()


def test_another_cost_does_not_keep_the_currency_and_a_package_outlives_an_attribute(consultant):
    user = consultant
    user.click("+ Package")
    user.choose("Form to", "Tablet")
    user.choose("Side effects from", "2")
    user.click("OK")
    user.go("Data")
    user.cell("Attributes", "Form", "Used")
    user.go("Values")
    user.estimate()
    assert user.read("Willingness to pay", "Package") == pytest.approx(6.5, abs=0.3)
    user.choose("Cost", "Symptom relief")
    user.wait()
    assert "£" not in user.table("Willingness to pay")["2"]["People would pay"]
    user.tab("Segments")
    split = user.field("Split by")
    assert {"Chosen", "Option", "Dosing"}.isdisjoint(map(split.itemText, range(split.count())))


def test_a_warning_its_button_and_the_comparison_use_the_labels(consultant):
    user = consultant
    user.go("Data")
    user.type_in_cell("Attributes", "Price per month", "Name", "Monthly fee")
    user.go("Model")
    user.click("Mixed")
    document = user.window.document
    document.edit("Vary the cost", set_distribution(document.model, ["b_Price per month"], "normal"))
    user.estimate()
    (notice,) = (one for one in visible(user.window, Notice) if one.message.code == "no-mean")
    assert notice.findChild(QPushButton).text() == "Make 'Monthly fee' negative lognormal"
    user.tab("Coefficients")
    assert user.table("Coefficients")["b_Price per month_sd"]["Stands for"] == "Monthly fee, spread"
    user.go("Compare")
    user.click("Compare")
    user.wait()
    assert "Monthly fee, mean" in user.table("Estimates side by side")
    assert_no_underscores(user)
