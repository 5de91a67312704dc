import pytest
from clicking import number
from surveys import refusal, write_csv

from worthwhile.engine.model.file.reader import load_model
from worthwhile.engine.survey.design.datasets import answered
from worthwhile.gui.pages.survey.attributes import typed_levels, written

COST = "cost: 1 more"


def add_attribute(user, name, levels, prior):
    user.click("Add an attribute")
    for field, text in (("Name", name), ("Levels", levels), ("Prior", prior)):
        user.type(field, text, enter=False)
    if name == "cost":
        user.click("This is the cost")
    user.click("Add")


@pytest.fixture
def designer(user):
    user.click("Design a survey")
    add_attribute(user, "time", "10, 20, 30", "-0.08")
    add_attribute(user, "cost", "1, 2,5, 4", "-0.5")
    user.click("Rules and aim")
    user.type("Starts", "2")
    return user


def search(user):
    user.click("Search")
    user.wait()
    return user.read("Efficiency", "D-error", "Value")


def test_levels_become_a_design_then_answers_then_an_estimate(designer):
    user = designer
    user.type("Alternatives", "car, bus, train")
    user.type("Blocks", "2")
    user.click("Levels by alternative")
    user.type_in_cell("Levels", "time", "bus", "5, 15, 25")
    search(user)
    design = user.table("The design")
    assert sorted(row["time, bus"] for row in design.values()) == sorted(["5", "15", "25"] * 4)
    assert {row["cost, car"] for row in design.values()} == {"1", "2.5", "4"}
    promised = user.read("Sample size for each coefficient", COST, "Error for one person") / 2_000**0.5
    user.click("Simulate answers")
    user.type("People", "2000")
    user.wait()
    user.estimate()
    assert user.read("Fit", "People", "Value") == 2_000
    assert user.read("Coefficients", "b_cost") == pytest.approx(-0.5, abs=4 * promised)
    assert user.window.document.analysis.result.parameters["b_cost"].se == pytest.approx(promised, rel=0.1)


def test_a_design_is_undone_saved_exported_and_opened_again(designer, tmp_path):
    user = designer
    error = search(user)
    user.type_in_cell("Priors", COST, "Prior", "-2")
    user.wait()
    assert user.read("Efficiency", "D-error", "Value") > error
    user.main_menu("Edit", "Undo")
    user.wait()
    assert user.read("Efficiency", "D-error", "Value") == error
    for entry, name in (("Excel", "design.xlsx"), ("Choice cards, PDF", "cards.pdf"), ("Model file", "plan.toml")):
        user.click("Export", within=user.window.pages.survey.design.exhibits.parentWidget())
        user.menu(entry)
        user.pick_file(tmp_path / name)
    assert (tmp_path / "cards.pdf").read_bytes().startswith(b"%PDF")
    assert load_model(tmp_path / "plan.toml") == user.window.document.project.plan
    user.main_menu("File", "Save project")
    user.pick_file(tmp_path / "survey.worthwhile")

    user.open(tmp_path / "plan.toml")
    assert "search for a design" in user.words()
    user.click("Import a design")
    user.pick_file(tmp_path / "design.xlsx")
    assert user.read("Efficiency", "D-error", "Value") == error
    user.main_menu("Edit", "Undo")
    user.open(tmp_path / "survey.worthwhile")
    user.wait()
    assert user.read("Efficiency", "D-error", "Value") == error


@pytest.mark.slow
def test_an_impossible_design_is_explained(designer):
    designer.type_in_cell("Forbidden", "(add", "Forbidden combinations", "time_A == 10")
    designer.click("Search")
    designer.wait()
    assert "give up level balance" in designer.words()
    designer.click("Level balance")
    search(designer)
    assert "10" not in {row["time, A"] for row in designer.table("The design").values()}


def test_priors_are_taken_from_the_fitted_model(modeller):
    modeller.estimate()
    cost = modeller.read("Coefficients", "b_cost")
    modeller.go("Survey")
    modeller.click("Start from")
    modeller.menu("The fitted model")
    modeller.wait()
    modeller.click("Rules and aim")
    modeller.type("Starts", "1")
    search(modeller)
    assert modeller.read("Sample size for each coefficient", COST, "Prior") == pytest.approx(cost, abs=0.001)


def test_the_export_joins_to_the_returned_answers_with_no_editing(designer, tmp_path):
    user = designer
    user.type("Blocks", "2")
    user.click("Level balance")
    user.click("Spread the price of time")
    user.type("From", "0.06", enter=False)
    user.type("To", "0.3", enter=False)
    user.type("Bands", "2")
    search(user)
    assert user.read("Efficiency", "Lowest price of time", "Value") >= 0.06
    user.click("Export")
    user.menu("CSV")
    user.pick_file(tmp_path / "design.csv")
    project = user.window.document.project
    survey = answered(project.plan, project.design.dataset, 800, seed=1).columns
    picks = 2 - survey["choice"].matches("A").reshape(800, 6)
    returned = {"id": range(800), "block": survey["block"].numbers[::6]}
    write_csv(tmp_path / "returned.csv", returned | {f"Q{k + 1}": picks[:, k] for k in range(6)})

    user.window.document.undo_stack.setClean()
    user.open(tmp_path / "returned.csv")
    user.click("Join a design")
    user.pick_file(tmp_path / "design.csv")
    user.click("Join")
    user.wait()
    user.go("Model")
    user.estimate()
    assert user.read("Fit", "Choices", "Value") == 4_800
    assert user.read("Coefficients", "b_time") == pytest.approx(-0.08, abs=0.015)


def test_a_trait_and_the_seed_are_set_by_clicks(designer):
    user = designer
    user.type("Seed", "7")
    user.click("Utilities")
    user.click("+ Trait")
    user.type("Name", "income", enter=False)
    user.type("Typical values", "20, 45")
    user.type_in_cell("Utilities", "A", "Utility", "b_time * time_A + b_cost * cost_A + b_rich * income")
    search(user)
    assert user.window.document.project.plan.estimation.seed == 7
    assert "b_rich" in user.table("Sample size for each coefficient")
    assert list(user.table("Sample size for each value")) == ["time"]


def test_no_work_outlives_a_window_that_is_closed_during_a_search(designer):
    search(designer)
    window = designer.window
    designer.type("Starts", "1000")
    designer.click("Search")
    window.document.marker()()
    window.close()
    assert not window.jobs.is_running()


def test_a_health_survey_is_designed_from_pounds_and_words_and_then_asks_for_priors(user, tmp_path):
    user.click("Design a survey")
    for name, levels in (("Monthly price", "£5, £12.50"), ("Side effects", "none, mild, severe")):
        user.click("Add an attribute")
        user.field("Name").setText(name)
        user.field("Levels").insert(levels)  # the test's keyboard has no £
        user.click("Add")
    user.type_in_cell("Levels of the attribute", "severe", "Level", "Severe <b>& lasting")
    user.click("Rules and aim")
    user.type("Starts", "1")
    user.type("Rows", "6")
    search(user)
    assert {"no-priors", "no-direction"} <= set(user.codes())
    user.cell("Attributes", "Side effects", "Better")
    user.pick("first level")
    user.wait()
    assert user.read("Efficiency", "Rows with a dominated alternative", "Value") > 0
    user.click("Level balance")
    user.type("Rows", "3")
    search(user)
    assert user.read("Efficiency", "Rows with a dominated alternative", "Value") == 0
    assert user.codes() == ["no-priors"]
    user.click("Give priors")
    user.type("Monthly price: £1 more", "-0.1")
    user.wait()
    people = user.table("Sample size for each coefficient")
    assert number(people["Monthly price: £1 more"]["People"]) > 1
    assert not any("unbounded" in row.values() for row in people.values())
    assert "no-priors" not in user.codes()
    user.click("Export", within=user.window.pages.survey.design.exhibits.parentWidget())
    user.menu("Choice cards, HTML")
    user.pick_file(tmp_path / "cards.html")
    cards = (tmp_path / "cards.html").read_text("utf-8")
    assert all(words in cards for words in ("Monthly price", ">£5<", ">£12.50<", "Severe &lt;b&gt;&amp; lasting"))


@pytest.mark.parametrize(
    ("text", "levels", "unit"),
    [
        ("£5, £10", (5, 10), "£"),
        ("£1,500,£2,000", (1500, 2000), "£"),
        ("Free, $2.50 per month", (0, 2.5), "$ per month"),
        ("2,50 €; 5 €", (2.5, 5), "€"),
        ("10%, 20%", (10, 20), "%"),
        ("1 day, 3 days", (1, 3), "days"),
        ("30 min, 1 hour", ("30 min", "1 hour"), ""),
        ("none, 2", ("none", 2), ""),
    ],
)
def test_levels_are_read_with_their_unit_and_shown_so_that_they_read_back(text, levels, unit):
    assert typed_levels(text) == (levels, unit)
    assert typed_levels(written(levels, unit))[0] == levels


def test_an_amount_that_reads_in_two_ways_is_refused():
    assert refusal(typed_levels, "€1.200, €2.400").code == "bad-value"
