import pytest
from PySide6.QtWidgets import QTextBrowser

from worthwhile.engine import InputError
from worthwhile.engine.model.spec.records import updated
from worthwhile.gui.pages.survey.monte_carlo import MonteCarloPane, typed_sizes


def test_answers_are_simulated_and_a_method_is_tested_and_stopped_by_clicks(modeller):
    user = modeller
    user.estimate()
    true_cost = user.read("Coefficients", "b_cost")
    user.go("Survey")
    user.tab("Simulate")
    user.type("People", "900")
    user.click("Add to the project")
    user.wait()
    user.estimate()
    assert user.read("Fit", "People", "Value") == 900
    assert user.read("Coefficients", "b_cost") == pytest.approx(true_cost, abs=0.025)

    user.go("Survey")
    user.tab("Test a method")
    user.type("Surveys", "100000")
    user.click("Run the test")
    user.wait(lambda: "simulated surveys of 900 people" in user.words())
    user.click("Stop")
    assert "unfinished" in user.codes()
    assert user.read("Bias and spread", "time", "Truth") == pytest.approx(0.2, abs=0.04)
    assert "Rule 4" in user.table("Coverage")["time"]


@pytest.mark.slow
def test_a_study_offers_its_test_ready_made(user):
    user.example("Revealed and stated")
    user.go("Studies")
    user.choose("Study", "Pooling revealed")
    user.click("Test this method")
    user.menu("Trimmed")
    user.wait(lambda: "simulated surveys of 710 people" in user.words())
    assert "Rule 2" in next(iter(user.table("Coverage").values()))
    user.click("Stop")
    user.go("Report")
    user.choose("Style", "Technical")
    user.wait()
    assert "From the simulation study" in user.window.findChild(QTextBrowser).toPlainText()


@pytest.mark.slow
def test_a_test_is_out_of_date_once_a_scenario_that_it_judged_changes(user):
    user.example("Sydney")
    user.go("Survey")
    user.tab("Test a method")
    user.type("Surveys", "3")
    user.click("Run the test")
    user.wait()
    assert "out-of-date" not in user.codes()
    user.go("Forecast")
    user.type("Size of time of train", "-50")
    user.go("Survey")
    assert "out-of-date" in user.codes()
    user.go("Report")
    user.wait()
    assert "has changed since its method was tested" in user.window.findChild(QTextBrowser).toPlainText()


def test_numbers_of_people_are_read_however_they_are_parted():
    assert {typed_sizes(text) for text in ("50 100 200", "50,100,200", "50, 100;200")} == {(50, 100, 200)}
    assert typed_sizes("500, 1,500 20,000") == (500, 1_500, 20_000)
    for text in ("", "0", "1 000"):
        with pytest.raises(InputError):
            typed_sizes(text)


@pytest.mark.slow
def test_a_test_is_out_of_date_once_another_model_that_it_fitted_changes(user):
    user.example("Gains and losses")
    document = user.window.document
    user.go("Survey")
    user.tab("Test a method")
    user.window.findChild(MonteCarloPane).models.offer(*[[model.name for model in document.project.models]] * 2)
    user.type("Surveys", "3")
    user.click("Run the test")
    user.wait()
    assert "out-of-date" not in user.codes()
    document.select(1)
    document.edit("Edit", updated(document.model, scale="2"))
    document.select(0)
    user.wait()
    assert "out-of-date" in user.codes()
