"""The Model page as a health consultant meets it."""

import math
from functools import cache

import pytest
from clicking import Counter, visible
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLabel, QTableWidget

from worthwhile.engine.project.archive import Work
from worthwhile.engine.project.opening import open_table
from worthwhile.gui.widgets.notices import Notice

BUILDER = "Terms by alternatives"
TASTES = ["Dosing", "Form", "Side effects", "Symptom relief"]


@cache
def proposed(path):
    return open_table(path)[0]


@pytest.fixture
def consultant(user, shared):
    user.window.document.open(Work(proposed(shared / "data" / "hay_fever.xlsx")), "hay_fever")
    user.go("Model")
    return user


def ticked(user, heading):
    table = user.field(BUILDER)
    k = [table.horizontalHeaderItem(k).text() for k in range(table.columnCount())].index(heading)
    rows = range(table.rowCount())
    return [table.item(r, 0).text() for r in rows if table.item(r, k).checkState() == Qt.CheckState.Checked]


def names(user):
    tabs = user.window.pages.model.models.tabs
    return [tabs.tabText(k) for k in range(tabs.count())]


def test_a_mixed_logit_whose_values_have_means_is_two_clicks_from_the_logit(consultant):
    user = consultant
    user.estimate()
    logit = user.window.document.analysis.result
    QApplication.instance().installEventFilter(counter := Counter())
    user.click("Mixed")
    user.estimate()
    QApplication.instance().removeEventFilter(counter)
    assert [len(times) for times in counter.seen.values()] == [2, 0]
    mixed = user.window.document.analysis
    assert (mixed.result.converged, names(user), ticked(user, "Varies")) == (True, ["Mixed logit"], TASTES)
    assert mixed.result.log_likelihood > logit.log_likelihood + 50
    assert not {"no-mean", "heavy-tail"} & {message.code for message in mixed.result.messages}
    assert [bool(v.distribution) and math.isfinite(v.estimate) for v in mixed.values] == [True] * len(logit.values)
    user.click("Logit")
    user.wait()
    assert user.log_likelihood() == pytest.approx(logit.log_likelihood, abs=1e-3)
    assert "out-of-date" not in user.codes()


def test_each_kind_shows_its_own_options_and_no_parameters_name(consultant):
    user, page = consultant, consultant.window.pages.model
    options = {"Mixed": page.mixed, "Classes": page.classes, "Tree": page.tree, "Random regret": page.family}
    for steps, kind in enumerate((*options, "Logit"), user.window.document.undo_stack.count() + 1):
        user.click(kind)
        assert [name for name, part in options.items() if part.isVisible()] == [kind] * (kind in options)
        assert user.window.document.undo_stack.count() == steps
        cells = [t.item(r, k) for t in visible(page, QTableWidget) for r in range(t.rowCount()) for k in range(2)]
        assert [part.text() for part in (*cells, *visible(page, QLabel)) if "_" in part.text()] == []


def test_the_levels_of_a_category_change_together_or_one_by_one(consultant):
    user, document = consultant, consultant.window.document
    before = document.model
    user.cell(BUILDER, "Dosing", "Product B")
    assert "Dosing" not in document.model.alternatives["Product B"].utility
    user.cell(BUILDER, "Dosing", "Product B")
    assert document.model == before
    user.cell(BUILDER, "Form", "Varies")
    assert (len(document.model.random), names(user)) == (2, ["Mixed logit"])
    user.term("Form", "One level only", "Tablet", "Remove")
    assert len(document.model.random) == 1
    user.term("Form", "Remove")
    assert (document.model.random, names(user)) == ({}, ["Logit"])


def test_ticks_by_class_stay_and_come_off(consultant):
    user, before = consultant, consultant.window.document.model
    user.click("Classes")
    user.choose("Number of classes", "3")
    ticks = user.field("Differs by class")
    everything = ["constant", *TASTES, "Price per month"]
    assert (ticks.ticked, names(user)) == (everything, ["3 classes"])
    user.tick(ticks, "Dosing")
    assert ticks.ticked == [name for name in everything if name != "Dosing"]
    user.tick(ticks, "Dosing")
    assert ticks.ticked == everything
    for name in everything:
        user.tick(ticks, name)
    assert user.window.document.model == before


def test_a_warning_is_in_view_whichever_tab_is_open(modeller):
    modeller.cell(BUILDER, "constant", "car")
    modeller.estimate()
    for tab in ("Coefficients", "Fit"):
        modeller.tab(tab)
        worst = visible(modeller.window.pages.model.results, Notice)[0]
        assert (worst.message.level, worst.visibleRegion().boundingRect()) == ("error", worst.rect())


def test_an_automatic_name_follows_the_kind_and_a_typed_one_stays(modeller):
    user = modeller
    for _ in range(2):
        user.click("Models")
        user.menu("Duplicate")
    assert names(user) == ["Logit", "Logit 2", "Logit 3"]
    user.click("Mixed")
    assert names(user)[2] == "Mixed logit"
    user.click("Logit")
    assert names(user)[2] == "Logit 3"
    user.click("Models")
    user.menu("Rename")
    user.type("Name", "For the board")
    user.click("Classes")
    assert names(user) == ["Logit", "Logit 2", "For the board"]


def test_a_tick_asks_for_a_column_that_it_cannot_know(modeller):
    user = modeller
    user.click("+ Attribute")
    user.menu("Pick its columns")
    user.choose("bus", "income")
    user.click("Add")
    user.cell(BUILDER, "income", "rail")
    user.choose("rail", "worker")
    user.click("OK")
    assert user.window.document.model.alternatives["rail"].utility.endswith("b_income * worker")
