"""A product survey as a client sends it: headings in words, prices with a sign, "none", and unanswered tasks."""

import numpy as np
import pytest
from clicking import visible
from PySide6.QtWidgets import QCheckBox, QLabel
from surveys import write_csv

from worthwhile.engine.output.figure import Figure, Series
from worthwhile.gui import theme
from worthwhile.gui.plots.figure_view import FigureView

PEOPLE, TASKS = 200, 8
BRANDS, DAY, ORGANIC, PRICE = {"Artisan": 0.0, "Own label": -1.2}, -0.15, 0.6, -0.3


@pytest.fixture
def client(user, tmp_path):
    random, rows = np.random.default_rng(3), PEOPLE * TASKS
    table = {
        "Respondent ID": np.repeat(np.arange(PEOPLE), TASKS),
        "Age group": np.repeat(random.choice(["young", "old"], PEOPLE), TASKS),
    }
    utilities = []
    for option in ("Option A", "Option B"):
        brand, days = random.choice(list(BRANDS), rows), random.choice([1, 3, 5], rows)
        organic, price = random.choice(["Yes", "No"], rows), random.choice([8.99, 11.99, 14.99], rows)
        shown = {"Brand": brand, "Delivery days": days, "Organic": organic, "Price": [f"£{p}" for p in price]}
        table |= {f"{option} {name}": cells for name, cells in shown.items()}
        utilities.append([BRANDS[b] for b in brand] + DAY * days + ORGANIC * (organic == "Yes") + PRICE * price)
    picks = np.argmax(np.array([*utilities, np.full(rows, -4.5)]) + random.gumbel(size=(3, rows)), axis=0)
    answers = np.array(["Option A", "Option B", "None of these"])[picks]
    answers[::100] = ""
    user.open(write_csv(tmp_path / "coffee.csv", table | {"Preferred option": answers}))
    user.click("Confirm")
    return user


def test_every_attribute_gets_a_value_in_plain_words_without_a_dead_end(client):
    client.estimate()
    values = client.table("Willingness to pay")
    assert list(values) == ["Brand", "Artisan", "Own label", "Delivery days", "Organic"]
    assert values["Own label"]["People would pay"].endswith("for Own label than for Artisan")
    for name, truth in zip(
        list(values)[2:], (-BRANDS["Own label"] / PRICE, DAY / PRICE, -ORGANIC / PRICE), strict=True
    ):
        low, high = (client.read("Willingness to pay", name, end) for end in ("95% from", "to"))
        assert abs(client.read("Willingness to pay", name) - truth) < 3 * (high - low) / 3.92 < abs(truth)
    terms = client.field("Terms by alternatives")
    assert [terms.item(row, 0).text() for row in (1, 2)] == ["Brand", "Delivery days"]


def test_a_trait_in_words_is_offered_first_and_can_shift_a_random_mean(client):
    client.click("+ Interaction")
    assert client.field("With").currentText().startswith("Age group")
    client.click("Cancel")
    client.term("Organic", "Random", "Normal")
    client.click("+ Trait in a mean")
    client.choose("Trait", "Age group is young")
    client.click("Add")
    model = client.window.document.model
    assert model.define == {"Age_group_young": "(`Age group` == 'young')"}
    assert model.random["b_Organic"].mean.endswith("* Age_group_young")


def test_values_without_a_currency_lead_to_naming_one(modeller):
    modeller.estimate()
    assert "no-currency" in modeller.codes()
    modeller.click("Set the currency and units")
    modeller.choose("Currency", "euros")
    modeller.go("Model")
    modeller.wait(lambda: modeller.window.document.is_up_to_date)
    assert modeller.table("Willingness to pay")["time"]["People would pay"].startswith("€0.")
    assert "no-currency" not in modeller.codes()


def test_a_number_that_is_not_listed_can_be_typed(modeller):
    modeller.go("Data")
    modeller.click("Rows and weights")
    modeller.choose("Hold back", "other")
    modeller.type("Per cent of the people", "150")
    assert "under 100" in modeller.words()
    modeller.type("Per cent of the people", "15%")
    assert modeller.field("Hold back").currentText() == "15% of the people"
    modeller.go("Values")
    modeller.choose("It is in", "other")
    modeller.type("Units of the column in a whole one", "20")
    model = modeller.window.document.model
    assert (model.data.rows.holdback, model.outputs.wtp.cost_per) == (0.15, 20)


def test_several_columns_can_make_the_question(user, tmp_path):
    table = {"wave": [1, 1, 2, 2] * 2, "task": [1] * 4 + [2] * 4, "alt": ["a", "b"] * 4, "chosen": [1, 0, 0, 1] * 2}
    user.open(write_csv(tmp_path / "long.csv", table | {"price": range(8)}))
    user.choose("Layout", "A row for each alternative")
    user.wait()
    user.choose("Question", "several")
    for name in {"wave", "task"} ^ set(user.field("Columns").ticked):
        user.tick("Columns", name)
    user.click("OK")
    assert user.window.document.model.data.long.situation == ("wave", "task")


def test_the_report_and_the_intervals_are_saved_with_the_project(modeller, survey, tmp_path):
    user, path = modeller, tmp_path / "kept.worthwhile"
    for _ in range(2):
        user.click("Models")
        user.menu("Duplicate")
    user.go("Values")
    user.type("Confidence (%)", "90")
    user.click("Likelihood ratio")
    user.go("Report")
    user.type("Title", "For the board")
    user.choose("Style", "Technical")
    user.click("Methods")
    user.tick("Models", "Logit 2")
    user.window.document.select(0)
    user.window.document.remove_model()
    user.go("Start")
    user.window.jobs.cancel_all()  # or the preview's fits would be new work to save
    user.wait()
    user.window.files.save()
    user.pick_file(path)

    user.open(survey)
    user.go("Values")
    assert user.field("Confidence (%)").text() == "95"
    user.open(path)
    user.go("Report")
    assert (user.field("Title").text(), user.field("Models").ticked) == ("For the board", ["Logit 3"])
    assert [box.text() for box in visible(user.window, QCheckBox) if not box.isChecked()] == ["Methods"]
    assert "90% intervals" in user.words()
    user.go("Values")
    assert user.window.pages.values.intervals.options.methods == ("delta", "fieller", "simulated")
    user.type("Confidence (%)", "80")
    user.main_menu("Edit", "Undo Change the intervals")
    assert user.field("Confidence (%)").text() == "90"


def test_an_unticked_box_can_be_seen_in_the_dark_theme(qapp, qtbot):
    qtbot.addWidget(box := QCheckBox())
    theme.apply_theme(qapp, theme.DARK)
    try:
        picture = box.grab().toImage()
    finally:
        theme.apply_theme(qapp, theme.LIGHT)
    shades = [picture.pixelColor(x, picture.height() // 2).lightness() for x in range(picture.width())]
    assert max(shades) - min(shades) > 60


def test_a_plot_keys_points_as_points_and_spells_out_its_names(qtbot):
    points = Series(kind="points", x=[0], y=[1], label="seen")
    view = FigureView(Figure(title="", x_label="", y_label="", series=[points], x_names=["None of these"]))
    qtbot.addWidget(view)
    view.show()
    assert any("●" in found.text() for found in visible(view, QLabel))
    assert view.canvas.getAxis("bottom")._tickLevels == [[(0, "None of these")]]
