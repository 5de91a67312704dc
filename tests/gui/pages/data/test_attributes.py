import pandas as pd
import pytest
from clicking import settle
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

LEVELS = "Levels of the attribute"


def texts(user, name, heading):
    records = user.field(name)
    k = [records.horizontalHeaderItem(k).text() for k in range(records.columnCount())].index(heading)
    return [records.item(row, k).text() for row in range(records.rowCount())]


@pytest.fixture
def consultant(user, shared):
    """One click on the first level of Side effects, and then only typing."""
    user.open(shared / "data" / "hay_fever.xlsx")
    levels = user.cell(LEVELS, "1", "Level")
    for word in ("none", "mild", "severe"):
        user.wait()  # the counts come in while a cell is open
        field = levels.indexWidget(levels.currentIndex())
        QTest.keyClicks(field, word)
        QTest.keyClick(field, Qt.Key.Key_Return)
        settle()
    return user


def test_numbered_levels_are_named_in_one_click_and_counted(consultant):
    user, document = consultant, consultant.window.document
    declared = document.model.outputs.attributes["Side effects"]
    assert (declared.levels, declared.level_labels) == ((1, 2, 3), ("none", "mild", "severe"))
    assert "levels-guessed" not in user.codes()
    assert document.undo_stack.count() == 3
    table = document.dataset.columns
    frame = pd.DataFrame({"level": table["Side effects"].numbers, "chosen": table["Chosen"].numbers})
    expected = [f"({own.sum():,.0f} of {len(own):,})" for _, own in frame.groupby("level")["chosen"]]
    assert [text.split("   ")[1] for text in texts(user, LEVELS, "Chosen when shown")] == expected
    user.type_in_cell(LEVELS, "severe", "Level", "Mild")
    assert "ambiguous-name" in user.codes()
    assert texts(user, LEVELS, "Level") == ["none", "mild", "severe"]
    for _ in range(3):
        user.main_menu("Edit", "Undo")
    assert "levels-guessed" in user.codes()
    assert texts(user, "Attributes", "Kind")[2] == "amount"


def test_the_base_and_the_order_change_no_formula(consultant):
    user, document = consultant, consultant.window.document
    utilities = document.model.alternatives
    user.cell("Attributes", "Side effects", "Better")
    user.pick("first level")
    user.cell(LEVELS, "severe", "Base")
    assert texts(user, LEVELS, "Level") == ["severe", "mild", "none"]
    assert texts(user, "Attributes", "Better")[2] == "last level"
    user.cell(LEVELS, "mild", "Base")
    assert texts(user, "Attributes", "Better")[2] == "not known"
    assert "remark" in user.codes()
    user.cell("Attributes", "Dosing", "Levels")
    user.cell(LEVELS, "Three", "")
    assert texts(user, LEVELS, "Level") == ["Once a day", "Three times a day", "Twice a day"]
    assert document.model.alternatives == utilities


def test_label_unit_kind_and_cost_are_set_by_clicks(user, survey):
    user.open(survey)
    document = user.window.document
    user.type_in_cell("Attributes", "time", "Name", "Wait <b>& see")
    user.type_in_cell("Attributes", "Wait", "Unit", "minute")
    user.type_in_cell("Attributes", "cost", "Unit", "euros")
    declared = document.model.outputs.attributes["time"]
    assert (declared.label, declared.unit, document.model.outputs.wtp.currency) == ("Wait <b>& see", "minute", "euros")
    for name in ("cost", "Wait"):  # the one is the cost, and the other has too many values
        user.cell("Attributes", name, "Kind")
        user.pick("category")
        assert "bad-value" in user.codes()
    user.cell("Attributes", "Wait", "Cost")
    assert (document.cost.name, document.model.outputs.wtp.currency) == ("time", "minute")
    user.cell("Attributes", "cost", "Kind")
    user.pick("category")
    assert texts(user, LEVELS, "Level") == [str(k) for k in range(1, 12)]
    assert document.undo_stack.count() == 5


def test_the_notes_on_what_was_guessed_outlast_a_new_name_but_not_a_new_model(user, shared):
    user.open(shared / "data" / "swissmetro.csv")
    user.type_in_cell("Attributes", "TT", "Name", "Travel time")
    assert "the price of a pass" in user.words()
    user.choose("Person", "GROUP")
    assert "the price of a pass" not in user.words()


def test_a_list_of_items_is_not_said_to_lack_attributes(user, shared):
    user.open(shared / "data" / "issues_maxdiff.csv")
    user.tab("Attributes")
    assert "a list of items" in user.words()


def test_ranges_are_those_on_offer_and_a_renamed_alternative_needs_no_new_fit(user, shared):
    user.open(shared / "data" / "swissmetro.csv")
    user.wait()
    assert texts(user, "Attributes", "Levels")[:2] == ["8 to 1560", "4 to 768"]
    user.click("Confirm")
    user.estimate()
    before = user.log_likelihood()
    user.go("Data")
    user.type_in_cell("Alternatives", "SM", "Name", "Swissmetro")
    user.go("Model")
    user.wait()
    assert user.window.document.is_up_to_date
    assert user.log_likelihood() == before
    user.main_menu("Edit", "Undo")
    user.wait()
    assert user.window.document.is_up_to_date
