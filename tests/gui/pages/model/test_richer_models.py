import csv

import numpy as np
import pytest
from clicking import number
from surveys import MODES, TRUTH, answered, columns, fitted, tables, write_csv

from worthwhile.engine.model.families import FAMILIES, family_of
from worthwhile.engine.project.examples import EXAMPLES_FOLDER
from worthwhile.engine.survey.simulate.examples import PIVOT_TRUTH

BUILDER = "Terms by alternatives"


def opened(user, tmp_path, table):
    user.open(write_csv(tmp_path / "survey.csv", table))
    user.click("Confirm")


def assert_near(user, name, truth, title="Coefficients"):
    error = user.read(title, name, "Robust error")
    assert error < 0.4 * abs(truth)
    assert user.read(title, name) == pytest.approx(truth, abs=4 * error)


def utility(user, name):
    if not user.window.pages.model.utilities.isVisible():
        user.click("Formulas")
    return user.window.pages.model.utilities.editors[name, None].text


def test_a_random_coefficient_by_clicks(user, tmp_path):
    content = tables(parameters={"b_cost": 0}, random={"b_time": "negative lognormal"})
    truth = {**TRUTH, "b_time_mean": -3, "b_time_sd": 0.8}
    opened(user, tmp_path, answered(content, truth, columns(400, 8)))
    user.term("time", "Random over people", "Negative lognormal")
    user.estimate()
    assert_near(user, "b_time_sd", 0.8)
    assert user.read("Fit", "Simulation error", "Value") < 0.05
    assert user.read("Spread over people", "time", "Median") == pytest.approx(np.exp(-3) / 0.25, rel=0.25)

    user.click("Tastes")
    user.wait()
    user.click("Export as CSV")
    user.pick_file(tmp_path / "tastes.csv")
    rows = list(csv.DictReader((tmp_path / "tastes.csv").read_text("utf-8-sig").splitlines()))
    assert (len(rows), all(float(row["b_time"]) < 0 for row in rows)) == (400, True)


def test_too_few_draws_offer_a_button_for_more(modeller):
    modeller.click("+ Attribute")
    modeller.menu("Error components")
    modeller.click("Add")
    modeller.term("time", "Random", "Normal")
    modeller.click("More options")
    modeller.choose("Sampling", "Plain")
    modeller.type("Draws", "4")
    modeller.estimate()
    modeller.click("Estimate with more draws")
    modeller.wait()
    assert modeller.read("Fit", "Draws (plain)", "Value") == 16


@pytest.mark.slow
def test_correlation_a_trait_in_the_mean_and_wtp_space_by_clicks(user, tmp_path):
    random = {"b_time": {"mean": "m + shift * worker"}, "b_cost": "negative lognormal"}
    content = tables(parameters={"m": 0, "shift": 0}, random=random)
    truth = {**TRUTH, "m": -0.04, "shift": -0.04, "b_time_sd": 0.03, "b_cost_mean": -1.3, "b_cost_sd": 0.5}
    opened(user, tmp_path, answered(content, truth, columns(400, 8)))
    user.term("time", "Random", "Normal")
    user.term("cost", "Random", "Negative lognormal")
    for name in ("time", "cost"):
        user.cell("Tastes that vary", name, "Correlated")
    user.click("+ Trait in a mean")
    user.choose("Trait", "worker")
    user.click("Add")
    user.estimate()
    assert_near(user, "b_time_worker", -0.04)
    assert_near(user, "b_cost_sd", 0.5, "Implied")
    assert abs(user.read("Implied", "corr_b_time_b_cost")) < 0.5
    value = user.read("Willingness to pay", "time")
    user.click("Estimate values directly")
    user.estimate()
    assert user.read("Coefficients", "wtp_time_mean") > 0
    assert user.read("Willingness to pay", "time") == pytest.approx(value, rel=0.2)


def test_latent_classes_by_clicks(user, tmp_path):
    classes = {"a": {"membership": "k * worker - 1", "define": {"b_time": -0.15}}, "b": {"define": {"b_time": -0.01}}}
    table = answered(tables(parameters={"b_cost": 0, "k": 0}, classes=classes), {**TRUTH, "k": 2}, columns(500, 8))
    opened(user, tmp_path, table)
    user.click("Classes")
    for common in ("constant", "cost"):
        user.tick("Differs by class", common)
    user.click("+ Trait in the membership")
    user.choose("Trait", "worker")
    user.click("Add")
    user.estimate()
    found = sorted(user.read("Coefficients", f"b_time_Class_{k}") for k in (1, 2))
    assert found == pytest.approx([-0.15, -0.01], abs=0.02)
    assert set(user.table("Willingness to pay")) == {"time"}
    by_class = sorted(map(float, list(user.table("Values by class")["time"].values())[1:]))
    assert by_class == pytest.approx([0.01 / 0.25, 0.15 / 0.25], abs=0.1)
    assert abs(user.read("Coefficients", "Class_2_worker")) == pytest.approx(2, abs=0.7)


def test_a_probit_by_clicks(user, tmp_path):
    content = tables(modes=MODES[:2], model={"kind": "probit"})
    opened(user, tmp_path, answered(content, table=columns(modes=MODES[:2])))
    user.click("Probit")
    user.estimate()
    assert_near(user, "b_cost", -0.25)


def test_the_term_menu_writes_each_transformation(modeller):
    modeller.term("time", "Transformation", "Piecewise")
    modeller.type("Knots", "30 50")
    modeller.term("cost", "Transformation", "Divide by")
    modeller.choose("By", "income")
    modeller.click("OK")
    modeller.term("cost", "Interaction")
    modeller.choose("With", "worker")
    modeller.click("Add")
    assert utility(modeller, "car") == (
        "b_time * min(time_car, 30) + b_time_above_30 * min(max(time_car - 30, 0), 20) + "
        "b_time_above_50 * max(time_car - 50, 0) + b_cost * cost_car / income + "
        "b_cost_x_worker * cost_car / income * worker"
    )
    for _ in range(3):
        modeller.main_menu("Edit", "Undo")
    modeller.term("time", "Transformation", "Box-Cox")
    modeller.term("cost", "Categories")
    modeller.choose("Coding", "Effects")
    modeller.click("OK")
    modeller.term("constant", "Fix at a value")
    modeller.type("constant, bus", "-0,4")
    modeller.estimate()
    assert_near(modeller, "power_time", 1)
    assert_near(modeller, "b_cost_11", -0.25 * 5)
    assert "asc_bus" not in modeller.table("Coefficients")


def test_a_derived_column_and_a_row_filter_by_clicks(user, survey):
    user.open(survey)
    user.click("Derived columns")
    user.click("+ Derived column")
    user.type("Name", "saving", enter=False)
    dialog = user.front
    first, operation, second = (
        dialog.fields.itemAt(2, dialog.fields.ItemRole.FieldRole).widget().findChildren(type(user.field("Made by")))
    )
    for choice, text in ((first, "time_bus"), (operation, "minus"), (second, "time_car")):
        user.choose(choice, text)
    user.click("Add")
    user.click("Rows and weights")
    user.click("+ Condition")
    user.choose(user.field("Where").column, "worker")
    user.tick(user.field("Where").levels, "1")
    user.click("OK")
    user.click("+ Condition")
    user.choose(user.field("Where").column, "saving")
    user.type(user.field("Where").value, "0")
    table = answered()
    expected = int(((table["worker"] == 1) & (table["time_bus"] >= table["time_car"])).sum())
    assert f"Keeps {expected} of 1,800 rows." in user.words()
    user.click("Confirm")
    user.estimate()
    assert user.read("Fit", "Choices", "Value") == expected


@pytest.mark.slow
def test_the_gains_and_losses_study_by_clicks(user):
    user.open(EXAMPLES_FOLDER / "pivot.csv")
    user.click("Confirm")
    user.go("Studies")
    assert user.field("Reference").currentText() == "current"
    user.tick("Costs", "toll")
    user.click("Run the study")
    user.wait()
    assert "Gains and losses differ" in user.words()
    assert {"symmetric", "asymmetric", "symmetric-panel", "asymmetric-panel"} < set(user.table("The models")["sigma"])
    toll = user.table("Asymmetry")["toll"]
    assert (float(toll["Ratio"]) > 1, toll["p"]) == (True, "< 0.001")
    assert user.table("Willingness to pay and to accept, in toll")
    assert "Utility of a change in toll" in user.words()
    user.click("Estimate a power")
    assert "out-of-date" in user.codes()
    user.click("Take a model")
    user.pick("asymmetric-panel")
    user.wait()
    assert_near(user, "sigma", PIVOT_TRUTH["sigma"])


def test_gains_and_losses_as_one_action_on_a_term(user):
    user.example("Gains and losses")
    user.term("toll", "Gains and losses")
    user.click("Split")
    assert "b_toll_inc * increase(toll_A, toll_current)" in utility(user, "A")
    user.estimate()
    assert user.read("Willingness to pay", "toll, to accept") > 2 * user.read("Willingness to pay", "toll, to pay")


@pytest.fixture
def two_sources():
    """The last four of each person's six choices are stated, with half the scale."""
    table = columns(1500)
    table["is_sp"] = np.tile([0, 0, 1, 1, 1, 1], 1500)
    return answered(tables(model={"scale": "if(is_sp, 0.5, 1)"}), table=table)


def test_a_joint_model_from_one_table_by_clicks(user, tmp_path, two_sources):
    opened(user, tmp_path, two_sources)
    user.click("Revealed and stated")
    user.click("A column marks")
    user.choose(user.field("Where").column, "is_sp")
    user.tick(user.field("Where").levels, "1")
    user.click("OK")
    user.term("constant", "Data source", "Separate")
    user.estimate()
    assert_near(user, "mu_stated", 0.5)
    assert user.read("Scale of the stated", "mu_stated", "t against 1") < -5
    assert user.read("Hybrid utility", "asc_bus") == pytest.approx(user.read("Coefficients", "asc_bus_rp"), abs=1e-3)
    user.click("Test the pooling")
    user.wait()
    assert user.read("Pooling test", "Joint against separate fits", "Degrees of freedom") == 1
    assert "Pooling is not rejected" in user.words()


def test_a_joint_model_from_two_tables_by_clicks(user, tmp_path, two_sources):
    revealed, stated = ({k: v[two_sources["is_sp"] == part] for k, v in two_sources.items()} for part in (0, 1))
    stated["minutes"], stated["CHOICE"] = stated.pop("time_bus"), stated.pop("choice")
    opened(user, tmp_path, revealed)
    user.click("Revealed and stated")
    user.click("They are in a second table")
    user.pick_file(write_csv(tmp_path / "stated.csv", stated))
    user.cell("Matched columns", "minutes", "Revealed table")
    user.pick("time_bus")
    user.click("Join")
    user.estimate()
    expected = fitted(tables(parameters={**TRUTH, "mu": 1}, model={"scale": "if(is_sp, mu, 1)"}), two_sources)
    assert user.log_likelihood() == pytest.approx(expected.log_likelihood, abs=1e-3)
    assert user.read("Fit", "People", "Value") == 1500


@pytest.mark.slow
def test_the_valuation_study_by_clicks_alone(user, shared):
    user.open(shared / "data" / "train.csv")
    user.go("Studies")
    user.choose("Study", "Value of time")
    user.choose("Value per", "hour")
    user.choose("Cost is in", "cents")
    user.click("Run the study")
    user.wait()
    assert "also differ in 'change' and 'comfort'" in user.words()
    user.click("Keep only the pairs")
    user.wait()
    compared = user.table("Random utility against")
    assert [number(row["Log-likelihood"]) for row in compared.values()][:4] == [-285.57, -280.71, -278.10, -278.37]
    assert {"Who pays for the better option", "The mean against its cap", "Capped means"} < set(
        user.words().splitlines()
    )
    user.click("+ Covariate")
    user.pick("change_A")
    user.click("Run the study")
    user.wait()
    assert "has no logarithm. Row " in user.words()
    user.cell("Covariates", "change_A", "")
    user.click("Run the study")
    user.wait()
    user.click("Take a model")
    user.pick("rv-random")
    user.estimate()
    assert user.log_likelihood() == pytest.approx(-247.218, abs=0.005)


def test_a_nests_theta_can_differ_by_class_and_a_study_that_suits_is_offered(modeller):
    user = modeller
    user.go("Studies")
    assert user.field("Study").currentText().startswith("Trees")
    user.go("Model")
    user.click("Tree")
    user.click("+ Nest")
    for name in ("bus", "rail"):
        user.tick("Members", name)
    user.click("Add")
    before = user.window.document.model
    user.term("time", "Differs between")
    (theta,) = (nest.logsum for nest in before.nests.values())
    user.tick("Differs by class", "theta bus rail")
    model = user.window.document.model
    assert [model.parameters[latent.define[theta]] for latent in model.classes.values()] == [
        before.parameters[theta]
    ] * 2
    user.tick("Differs by class", "theta bus rail")
    user.tick("Differs by class", "time")
    assert user.window.document.model == before


@pytest.mark.parametrize("family", [one for one in FAMILIES.values() if not one.needs_nests], ids=lambda one: one.name)
def test_every_family_is_one_click_and_gives_values(user, tmp_path, family):
    modes = MODES[: family.alternatives]
    truth = {name: value for name, value in TRUTH.items() if name[4:] in modes or name.startswith("b_")}
    table = answered(tables(modes=modes), truth, columns(modes=modes))
    user.open(write_csv(tmp_path / "survey.csv", table | {"choice": [modes[int(k) - 1] for k in table["choice"]]}))
    user.click("Confirm")
    user.click(family.label)
    for key, setting in family.settings.items():
        user.type(setting.label, "2")
        assert user.window.document.model.structure.settings[key] == "2"
    user.estimate()
    assert family_of(user.window.document.analysis.model) is family
    assert user.read("Willingness to pay", "time") == pytest.approx(0.2, rel=0.25)
