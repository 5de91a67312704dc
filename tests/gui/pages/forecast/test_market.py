import pytest
from clicking import visible
from markets import KINDS, MARKET, fit, result, survey
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QSlider
from surveys import write_csv

from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.file.writer import model_text
from worthwhile.gui.widgets.records import Records


def share(user, product, title="Shares", heading="Share"):
    user.wait()
    return float(user.table(title)[product][heading].removesuffix("%"))


def pick(user, attribute, product, level):
    user.cell("Products", attribute, product)
    user.pick(level)


def test_three_products_are_built_from_the_hay_fever_workbook_in_at_most_25_clicks(user, shared, monkeypatch):
    clicks, click = [], QTest.mouseClick
    monkeypatch.setattr(QTest, "mouseClick", lambda *where, **how: clicks.append(click(*where, **how)))
    user.open(shared / "data" / "hay_fever.xlsx")
    user.click("A category")
    user.click("Confirm")
    user.estimate()
    user.go("Forecast")
    user.wait()
    user.click("New market")
    wanted = {
        "1": ("Ours", "Once a day", "Nasal spray", "1", "90", "30"),
        "2": ("Generic", "Three times a day", "Capsule", "2", "50", "5"),
        "3": ("Leader", "Twice a day", "Tablet", "2", "70", "15"),
    }
    grid = user.field("Products")
    for product, (name, *levels, relief, price) in wanted.items():
        user.type_in_cell(grid, "Name", product, name)
        for row, level in enumerate(levels, start=1):
            if grid.item(row, int(product)).text() != level:
                pick(user, grid.item(row, 0).text(), product, level)
        user.type_in_cell(grid, "Symptom relief", product, relief)
        user.type(grid.indexWidget(grid.currentIndex()), price)  # Enter has gone on to the price
    assert 10 < len(clicks) <= 25
    assert [share(user, name) for name in ("Ours", "Leader", "Generic", "None")] == [35.8, 28.7, 23.5, 12.0]


@pytest.fixture
def marketer(user, tmp_path):
    """A user with a logit and its market, estimated, on the Forecast page."""
    write_csv(tmp_path / "phones.csv", survey())
    model = model_from_tables({**KINDS["logit"], "name": "Logit", "markets": {"Launch": MARKET}})
    (tmp_path / "phones.toml").write_text(model_text(model.with_data(file="phones.csv")), encoding="utf-8")
    user.open(tmp_path / "phones.toml")
    user.go("Forecast")
    user.estimate()
    user.wait()
    return user


def test_shares_follow_edits_calibration_and_undo(marketer):
    user, document = marketer, marketer.window.document
    assert (first := share(user, "ours")) == round(100 * result(fit("logit")).shares["ours"].estimate, 1)
    pick(user, "Brand", "1", "Plain")
    assert share(user, "ours") < first - 5
    document.undo_stack.undo()
    user.type_in_cell("Products", "Price", "1", "cheap")
    assert "is not a number" in user.words()
    assert share(user, "ours") == first

    user.choose("Calibration", "type the known")
    for name, text in (("ours", "10"), ("theirs", "20"), ("cheap", "30"), ("none", "30")):
        user.type(name, text, enter=False)
    user.click("Calibrate")
    assert "add up to 90" in user.words()
    user.type("none", "40")
    user.type_in_cell("Products", "Name", "1", "mine")
    assert share(user, "mine") == 10
    user.type_in_cell("Products", "Price", "1", "5")
    assert share(user, "mine") > 30
    assert "outside-the-data" in user.codes()
    user.choose("Market", "Today")
    assert share(user, "mine") == 10
    user.click("Markets")
    user.menu("Delete")
    user.click("+ Product")
    grid = user.field("Products")
    user.click_item(grid, grid.item(grid.rowCount() - 1, 2))  # Remove
    user.tick("Also on offer", "none")
    user.choose("Segments", "income")
    user.wait()
    assert list(user.table("Shares by income")["1"]) == ["income", "mine", "cheap", "Product 1"]


def test_one_product_is_explored_and_the_simulator_is_saved(marketer, tmp_path):
    user = marketer
    user.tab("Levels")
    user.choose("Explore", "cheap")
    assert share(user, "", "Share of cheap at each level") > 0
    assert user.table("What each level is worth to cheap")
    user.tab("Price")
    user.click("Costs")
    user.type_in_cell("Costs", "Base cost", "Cost", "12")
    user.wait()
    assert user.read("cheap at each price", "10.00", "Profit") < 0 < user.read("cheap at each price", "40.00", "Profit")
    user.tab("Search")
    user.wait()
    assert user.table("The best")["Brand"]["Top profit"] == "Luxe"
    user.tick("Hold as now", "Brand")
    user.wait()
    assert user.table("The best")["Brand"]["Top profit"] == "Plain"
    user.click("Excel simulator")
    user.pick_file(tmp_path / "client")
    assert (tmp_path / "client.xlsx").stat().st_size


def test_a_new_model_has_the_markets_and_scenarios_and_stands_beside_the_first(marketer):
    user, document = marketer, marketer.window.document
    user.tab("Scenarios")
    user.click("+ Change")
    user.choose("Change", "Brand of a")
    user.choose("To", "Luxe")
    user.click("Add")
    user.choose("Brand of a set to", "Plain")
    assert share(user, "a", heading="After") < share(user, "a", heading="Before")
    assert not visible(user.window, QSlider)

    user.tab("Market")
    document.add_model("Add", model_from_tables({**KINDS["nested"], "name": "Nested"}).with_data(file="phones.csv"))
    assert not visible(user.window, Records)
    user.estimate()
    user.wait()
    user.type_in_cell("Products", "Screen", "1", "7")
    first, second = (model.outputs for model in document.project.models)
    assert (first.markets, first.scenarios) == (second.markets, second.scenarios)
    assert first.scenarios["Scenario 1"].changes == {"brand_a": "'Plain'"}
    nested = share(user, "ours")
    user.tab("Models")
    assert share(user, "ours", heading="Nested") == nested != share(user, "ours", heading="Logit")
    document.undo_stack.undo()
    assert {model.outputs.markets["Launch"].products["ours"]["size"] for model in document.project.models} == {5}
