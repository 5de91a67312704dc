import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from surveys import columns, write_csv


def share(user, alternative, heading="After", title="Shares"):
    return float(user.table(title)[alternative][heading].removesuffix("%"))


def test_a_scenario_is_built_by_clicks_and_follows_its_slider(modeller, tmp_path):
    user = modeller
    user.go("Forecast")
    user.tab("Scenarios")
    user.estimate()
    user.wait()
    before = share(user, "car", "Share")
    user.click("+ Change")
    user.choose("Change", "cost of car")
    user.type("By or to", "50")
    user.wait()
    dearer = share(user, "car")
    assert share(user, "car", "Before") == before > dearer + 5
    assert "Consumer surplus changes by \N{MINUS SIGN}" in user.words()

    slider = user.field("cost of car")
    QTest.mousePress(slider, Qt.MouseButton.LeftButton, pos=QPoint(int(0.74 * slider.width()), slider.height() // 2))
    QTest.mouseMove(slider, QPoint(slider.width() // 4, slider.height() // 2))
    user.wait(lambda: share(user, "car") > before + 5)
    assert user.window.document.model.outputs.scenarios["Scenario 1"].changes == {"cost_car": "cost_car * 1.5"}
    QTest.mouseRelease(slider, Qt.MouseButton.LeftButton, pos=QPoint(slider.width() // 4, slider.height() // 2))
    user.wait()
    assert user.table("Who switches").keys() == {"bus", "rail"}

    user.click("+ Alternative")
    user.menu("Add a copy of", "rail")
    user.type("Name", "tram")
    user.click("+ Alternative")
    user.menu("Remove", "bus")
    user.wait()
    assert (share(user, "bus"), share(user, "tram")) == (0, share(user, "rail"))

    user.choose("Segments", "worker")
    user.click("Known market shares")
    for name, text in (("car", "70"), ("bus", "10"), ("rail", "20")):
        user.type_in_cell("Market shares", name, "Share", text)
    user.choose("Forecast on", "another table")
    user.pick_file(write_csv(tmp_path / "town.csv", columns(40, seed=4)))
    user.wait()
    assert share(user, "car", "Before") == pytest.approx(70)
    assert "over 240 choices" in user.words()
    assert user.table("Shares by worker")


def test_a_scenario_that_cannot_be_worked_out_is_named_and_leaves_the_elasticities(modeller):
    user = modeller
    user.term("cost", "Transformation", "Logarithm")
    user.go("Forecast")
    user.tab("Scenarios")
    user.estimate()
    user.click("+ Change")
    user.type("By or to", "-200")
    user.wait()
    assert "In the scenario 'Scenario 1'" in user.words()
    user.tab("Elasticities")
    assert user.read("Elasticities", "cost of car", "car") < 0


def test_a_size_that_is_being_typed_is_kept_for_every_model(user):
    user.example("Choosing a car")
    user.go("Forecast")
    user.tab("Scenarios")
    user.click("+ Change")
    user.click("Add")
    document = user.window.document
    user.window.activateWindow()
    user.wait(user.window.isActiveWindow)
    user.type("Size of price_A", "33", enter=False)
    user.tab("Elimination, form 2")
    first, second = (model.outputs.scenarios for model in document.project.models)
    assert first["Scenario 1"].changes == second["Scenario 1"].changes == {"price_A": "price_A * 1.33"}
    user.tab("Plain logit")
    user.type("Size of price_A", "44", enter=False)
    document.select(1)  # as a job does that ends by adding a model
    assert document.model.outputs.scenarios == second


@pytest.fixture
def forecaster(user):
    user.example("Sydney")
    user.go("Forecast")
    user.wait()
    return user


def test_a_stopped_forecast_says_so_and_leaves_no_other_scenarios_shares(forecaster):
    user, page = forecaster, forecaster.window.pages.forecast.scenario_results
    for start in (lambda: page.editor._pick("No bus"), page._again):  # a click would give the job time to end
        start()
        user.window.jobs.cancel_all()
        assert "stopped" in user.codes()
        assert not page.exhibits.tables
        user.click("Forecast again")
        user.wait()
        assert share(user, "bus") == 0


def test_a_slider_takes_any_size_and_changes_none_unless_it_is_moved_and_let_go(forecaster):
    user, document = forecaster, forecaster.window.document
    for text in ("1e308", "0.4"):
        user.type("Size of time of train", text)
        user.wait()
    typed, slider = document.model, user.field("time of train")
    QTest.mouseClick(slider, Qt.MouseButton.LeftButton)
    assert document.model == typed

    user.type("Size of time of train", "0")
    slider = user.field("time of train")
    QTest.mousePress(slider, Qt.MouseButton.LeftButton)
    QTest.mouseMove(slider, QPoint(slider.width() // 8, slider.height() // 2))
    user.wait(lambda: share(user, "train") > 40)
    document.undo_stack.undo()
    QTest.mouseRelease(user.window, Qt.MouseButton.LeftButton)
    user.wait()
    assert share(user, "train") == pytest.approx(29.9, abs=0.1)


def test_a_long_name_does_not_push_the_scenario_out_of_its_pane(forecaster):
    user, editor = forecaster, forecaster.window.pages.forecast.editor
    width = editor.width()
    user.click("+ Alternative")
    user.menu("Add a copy of", "train")
    user.type("Name", "an overnight sleeper train with a restaurant car and a bar")
    user.wait()
    assert editor.width() <= width


def test_a_habit_is_picked_and_the_long_run_appears(modeller):
    modeller.go("Forecast")
    modeller.tab("Scenarios")
    modeller.estimate()
    modeller.choose("Habit", "constant, bus")
    modeller.click("+ Change")
    modeller.choose("Change", "cost of car")
    modeller.type("By or to", "50")
    modeller.wait()
    assert modeller.window.document.model.outputs.forecast.habit == ("asc_bus",)
    assert modeller.table("Short and long run")


def test_the_demand_curve_is_that_of_the_first_price_to_be_changed(modeller):
    modeller.estimate()
    modeller.go("Forecast")
    modeller.tab("Scenarios")
    for target in ("time of bus", "cost of rail", "cost of bus"):
        modeller.click("+ Change")
        modeller.choose("Change", target)
        modeller.click("Add")
    assert modeller.field("Price of").currentText() == "rail"
