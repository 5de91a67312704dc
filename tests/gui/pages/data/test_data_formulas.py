"""What `[data]` can say beyond naming a column, by clicking."""

import exports
import numpy as np
import pytest
import xlsxwriter

from worthwhile.engine.analysis.analyse import analyse


def fit_of(user):
    return analyse(user.window.document.model, user.window.document.dataset).result


@pytest.fixture
def opened(user, tmp_path):
    user.open(*exports.written(tmp_path, survey=exports.by_choice()))
    return user


def test_the_choice_an_availability_and_the_weight_can_be_formulas(opened):
    user, before = opened, fit_of(opened).log_likelihood
    user.choose("Choice", "a formula")
    user.type("Formula", "min(choice, thre)", enter=False)
    assert "thre" in user.words()
    assert not user.front.ok.isEnabled()
    user.type("Formula", "min(choice, 3)", enter=False)
    user.click("OK")
    user.cell("Alternatives", "none", "Available")
    user.pick("a formula")
    user.type("Formula", "task > 0", enter=False)
    user.click("OK")
    user.click("Rows and weights")
    user.choose("Weight", "a formula")
    user.click("Cancel")
    assert user.field("Weight").currentText() == "(none)"
    user.choose("Weight", "a formula")
    user.type("Formula", "1 + (id > 0)", enter=False)
    user.click("OK")
    assert user.field("Choice").currentText() == "min(choice, 3)"
    assert user.window.document.model.alternatives["none"].available == "task > 0"
    assert fit_of(user).log_likelihood == pytest.approx(2 * before)


def test_the_survey_check_counts_and_leaves_out_by_formulas_of_ones_own(opened):
    user, table = opened, {name: np.array(cells) for name, cells in exports.by_choice().items()}
    user.click("Survey check")
    user.wait()
    user.click("What is dominated")
    user.cell("Formulas compared", "2", "")
    user.type_in_cell("Formulas compared", "1", "option1", "")
    user.click("Leave out")
    assert "nothing to compare" in user.words()
    user.type_in_cell("Formulas compared", "1", "option1", "-price1 + 2")
    user.click("Leave out")
    user.wait()
    lead = table["price2"] - table["price1"] + 2
    beaten = int(((table["choice"] == 1) & (lead < 0) | (table["choice"] == 2) & (lead > 0)).sum())
    assert user.field("Doubtful answers").item(2, 1).text() == f"{beaten} choices"
    assert fit_of(user).left_out == {"dominated": beaten}
    user.click("What is cheapest")
    user.type_in_cell("Formulas compared", "Cost", "option2", "2 * price2")
    user.click("Leave out")
    assert user.window.document.model.data.rows.screen.cheapest == {"option1": "price1", "option2": "2 * price2"}


def test_a_design_on_another_sheet_is_joined_and_its_price_levels_get_amounts(user, tmp_path):
    design = exports.design_by_concept()
    design |= {name: [level - 1 for level in design[name]] for name in ("price", "range")}
    with xlsxwriter.Workbook(path := tmp_path / "study.xlsx") as book:
        for name, table in (("Answers", exports.by_person()), ("Design", design)):
            sheet = book.add_worksheet(name)
            for k, (heading, cells) in enumerate(table.items()):
                sheet.write_column(2, k, [heading, *cells])
    user.open(path)
    user.click("Use this table")
    user.wait()
    user.click("Join a design")
    user.pick_file(path)
    user.choose("Sheet", "Design")
    user.wait()
    user.click("Use this table")
    user.wait()
    user.click("Join")
    user.wait()
    assert user.window.document.project.files["study Design.csv"].dataset.row_numbers[0] == 4
    in_steps = fit_of(user).parameters["b_price"].estimate
    user.click("Give the amounts")
    for level in range(1, 9):
        user.type(f"Level {level}", f"{level * 10},5", enter=False)
    user.click("OK")
    assert fit_of(user).parameters["b_price"].estimate == pytest.approx(in_steps / 10, rel=1e-4)
    user.click("Amounts of the cost")
    assert user.field("Level 2").text() == "20.5"
    user.click("Cancel")
