import re

import pytest
from clicking import LEFT, settle
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from surveys import TRUTH, answered, columns, tables, write_csv


def boxes(view):
    return {label.key: label for label in view.figure.labels}


def drag(user, name, onto):
    view = user.window.pages.model.tree.view
    start, end = (view.position_of(boxes(view)[key]) for key in (name, onto))
    QTest.mousePress(view.canvas.viewport(), LEFT, pos=start)
    QTest.mouseMove(view.canvas.viewport(), (start + end) / 2)
    QTest.mouseRelease(view.canvas.viewport(), LEFT, pos=end)
    settle()


@pytest.fixture
def editor(user, tmp_path):
    content = tables(nests={"public": {"members": ["bus", "rail"], "logsum": 0.5}})
    user.open(write_csv(tmp_path / "survey.csv", answered(content, TRUTH, columns(600))))
    user.click("Confirm")
    user.click("Tree")
    return user


def test_a_nest_is_built_with_the_mouse_and_its_theta_read_from_the_drawing(editor, tmp_path):
    view = editor.window.pages.model.tree.view
    drag(editor, "bus", "rail")
    editor.estimate()
    assert float(re.search(r"θ = ([\d.]+)", boxes(view)["bus + rail"].text)[1]) == pytest.approx(0.5, abs=0.08)
    assert re.fullmatch(r"car\n\d\d%", boxes(view)["car"].text)
    assert editor.read("Nests", "bus + rail", "t against 1") < -5
    editor.click("Export", within=view)
    editor.menu("Save as PNG")
    editor.pick_file(tmp_path / "tree.png")
    assert QImage(str(tmp_path / "tree.png")).width() == 1400
    drag(editor, "bus", "")
    assert "bus + rail" not in boxes(view)
    editor.main_menu("Edit", "Undo")
    assert "θ =" in boxes(view)["bus + rail"].text


def test_a_wrong_nest_is_marked_on_the_drawing(editor):
    drag(editor, "car", "bus")
    editor.estimate()
    assert boxes(editor.window.pages.model.results.tree)["car + bus"].is_alert
    assert "outside (0, 1]" in editor.words()


@pytest.mark.slow
def test_the_drawing_moves_while_the_search_runs(editor):
    drag(editor, "bus", "rail")
    editor.click("More options")
    editor.type("Starts", "1000")
    view, seen = editor.window.pages.model.tree.view, set()
    editor.click("Estimate")
    editor.wait(lambda: seen.add(boxes(view)["bus + rail"].text) or len(seen) > 3)
    assert editor.window.estimator.is_running


@pytest.mark.slow
def test_cross_nesting_and_every_form_by_menus(editor):
    editor.click("+ Nest")
    for name in ("bus", "rail"):
        editor.tick("Members", name)
    editor.click("Add")
    for form in ("Nested logit, not", "Elimination, form 1", "Elimination, form 2"):
        editor.choose("Form", form)
        editor.estimate()
        assert editor.field("Form").currentText().startswith(form)
        assert "bus + rail" in editor.table("Nests")
    editor.choose("Form", "Elimination, form 3")
    assert "form 3 is this nested logit" in editor.words()
    editor.estimate()
    nested = editor.log_likelihood()
    editor.click("+ Nest")
    for name in ("car", "bus"):
        editor.tick("Members", name)
    editor.click("They stay")
    editor.click("Add")
    editor.estimate()
    assert "alpha_bus_bus_rail" in editor.table("Coefficients")
    assert editor.log_likelihood() >= nested - 0.01
    editor.cell("Places in the tree", "bus", "Is in")
    editor.pick("bus + rail")
    assert list(editor.window.document.model.nests) == ["bus + rail"]


def test_a_joint_model_is_drawn_as_its_two_branches(user):
    user.example("Revealed and stated")
    user.click("Tree")
    texts = [label.text.split("\n") for label in user.window.pages.model.tree.view.figure.labels]
    assert [text[0] for text in texts] == [
        "driver",
        "passenger",
        "bus",
        "Revealed",
        "driver",
        "bus",
        "Stated",
        "Choice",
    ]
    assert texts[6][1] == f"scale {user.read('Coefficients', 'mu_stated'):.3f}"


@pytest.mark.slow
def test_the_tree_search_by_clicks(user):
    user.example("Choosing a car")
    user.go("Studies")
    user.click("Run the study")
    user.wait()
    assert len(user.table("Trees, best first")) == 37
    assert user.table("Forecasts for the 60 people")["Observed"]
    user.click("Take a model")
    user.pick("A (B C): form 2")
    user.wait()
    assert user.read("Coefficients", "nsc_B_C") == pytest.approx(3.2, abs=1)


def test_a_search_over_trees_warns_that_it_is_slow_with_random_terms(modeller):
    modeller.go("Studies")
    modeller.choose("Study", "Trees")
    assert "many minutes" not in modeller.words()
    modeller.go("Model")
    modeller.click("Mixed")
    modeller.go("Studies")
    assert "many minutes" in modeller.words()
