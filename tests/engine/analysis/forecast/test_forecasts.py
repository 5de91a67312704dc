"""Forecasts against figures worked out here in plain numpy."""

import json

import numpy as np
import pytest
from scipy.special import logsumexp, ndtr, softmax
from surveys import MODES, TRUTH, analysed, answered, columns, refusal, tables, write_csv

from tests.support.surveys import PRICED
from worthwhile.engine import cli
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.analysis.forecast.changes import changes_of, with_changes
from worthwhile.engine.analysis.forecast.run import forecast
from worthwhile.engine.analysis.forecast.tables import forecast_exhibits
from worthwhile.engine.analysis.wtp.inference import IntervalOptions
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.edit.joint import set_inertia
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.likelihood.probabilities import probabilities
from worthwhile.engine.model.spec.model import Scenario
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.project.examples import examples

TOLL = {"toll": {"cost_car": "cost_car + 2"}}
PUBLIC = {"members": ["bus", "rail"]}
FAMILIES = {
    "logit": tables(),
    "nested": tables(parameters={**TRUTH, "theta": 0.5}, nests={"public": {**PUBLIC, "logsum": "theta"}}),
    "mixed": tables(parameters={"b_cost": 0}, random={"b_time": "normal"}, estimation={"draws": 64}),
    "elimination": tables(model={"kind": "heba"}, nests={"public": {**PUBLIC, "utility": -4}}),
    "classes": tables(
        parameters={"b_cost": 0, "slow": {"fixed": -0.1}, "quick": 0},
        classes={"one": {"define": {"b_time": "slow"}}, "two": {"define": {"b_time": "quick"}}},
    ),
}
FAMILIES["nested"]["parameters"]["theta"] = 1


@pytest.fixture(scope="module")
def table():
    return answered(FAMILIES["mixed"], {**TRUTH, "b_time_mean": -0.05, "b_time_sd": 0.04})


def foreseen(table, content=None, other=None, **sections):
    found = analysed({"wtp": PRICED, **(content or tables()), **sections}, table)
    return forecast(found.model, found, other and from_frame(other), Runner()), found.fit.estimates


def points(bands):
    return [band.estimate for band in bands.values()]


def utilities(table, b, toll=0):
    costs = {mode: table[f"cost_{mode}"] + toll * (mode == "car") for mode in MODES}
    return np.array([b.get(f"asc_{m}", 0) + b["b_time"] * table[f"time_{m}"] + b["b_cost"] * costs[m] for m in MODES])


def test_with_a_full_set_of_constants_the_base_is_the_observed_shares_weighted_or_not(table):
    for weight in ("1", "income"):
        found, _ = foreseen(table, tables(data={"weight": weight}))
        weights = table.get(weight)
        observed = [np.average(table["choice"] == code, weights=weights) for code in (1, 2, 3)]
        assert points(found.scenarios["base"].everybody.shares) == pytest.approx(observed, abs=1e-7)


@pytest.mark.parametrize("family", [pytest.param(one, marks=[pytest.mark.slow] * (one == "mixed")) for one in FAMILIES])
def test_shares_sum_to_one_and_elasticities_equal_finite_differences(table, family):
    found, estimates = foreseen(table, FAMILIES[family], scenarios={**TOLL, "no bus": {"remove": ["bus"]}})
    for scenario_result in found.scenarios.values():
        assert sum(points(scenario_result.everybody.shares)) == pytest.approx(1, abs=1e-12)
    assert found.scenarios["no bus"].everybody.shares["bus"].estimate == 0
    model = model_from_tables(FAMILIES[family])
    for column in ("cost_car", "time_bus"):
        worlds = (build_likelihood(model, from_frame({**table, column: table[column] * k})) for k in (1.001, 0.999))
        up, down = (np.log(probabilities(applied, estimates.by_name).mean(axis=1)) for applied in worlds)
        assert points(found.elasticities[column]) == pytest.approx((up - down) / 0.002, abs=5e-4)
    assert all(exhibit.shown() for exhibit in forecast_exhibits(found) if hasattr(exhibit, "rows"))


def test_changes_surplus_and_their_intervals_are_those_of_drawing_the_coefficients(table):
    found, estimates = foreseen(table, scenarios=TOLL, forecast={"segment": "worker"})
    scenario_result = found.scenarios["toll"]

    def figures(theta):
        b = dict(zip(estimates.names, theta, strict=True))
        before, after = utilities(table, b), utilities(table, b, toll=2)
        change = softmax(after, axis=0)[0] - softmax(before, axis=0)[0]
        surplus = (logsumexp(after, axis=0) - logsumexp(before, axis=0)).mean() / -b["b_cost"]
        return softmax(after, axis=0)[0].mean(), change.mean(), change[table["worker"] == 1].mean(), surplus

    bands = [
        scenario_result.everybody.shares["car"],
        scenario_result.everybody.changes["car"],
        scenario_result.segments["1"].changes["car"],
    ]
    drawn = np.random.default_rng(0).multivariate_normal(estimates.values, estimates.robust, 1000)
    spans = np.quantile([figures(theta) for theta in drawn], [0.025, 0.975], axis=0).T
    for band, exact, span in zip([*bands, scenario_result.surplus], figures(estimates.values), spans, strict=True):
        assert band.estimate == pytest.approx(exact, abs=1e-12)
        assert band[1:] == pytest.approx(span, abs=0.06 * np.ptp(span))


def test_over_a_weak_cost_coefficient_the_surplus_has_the_skew_of_the_value_and_the_scenario_is_spelled_out():
    project = examples()["travel_mode"].open()
    model = updated(project.models[0], scenarios={"hour": Scenario(changes={"time": "time - 60"})})
    analysis = analyse(model, project.dataset(model), Runner(), IntervalOptions(methods=("fieller",)))
    found = forecast(model, analysis, None, Runner())
    assert found.scenarios["hour"].surplus[1:] == pytest.approx(
        analysis.result.values["time"].intervals["fieller"], 1e-3
    )
    (table,) = (one for one in forecast_exhibits(found) if one.title == "Shares: hour")
    assert "The scenario: time -60." in table.notes


def test_who_switches_is_what_people_with_the_same_errors_do(table):
    found, estimates = foreseen(table, scenarios=TOLL)
    errors = np.random.default_rng(0).gumbel(size=(300, 3, 1800))
    before, after = (np.argmax(utilities(table, estimates.by_name, toll) + errors, axis=1) for toll in (0, 2))
    flows = found.scenarios["toll"].switches
    assert [flows["car"]["bus"], flows["car"]["rail"]] == pytest.approx(
        [((before == 0) & (after == k)).mean() for k in (1, 2)], abs=0.001
    )
    assert sum(flows["bus"].values()) == 0


def test_a_copy_takes_its_own_changes_and_joins_its_nest(table):
    tram = {"tram": {"add": {"tram": {"like": "rail", "changes": {"time_rail": "time_rail - 5"}}}}}
    found, estimates = foreseen(table, scenarios=tram)
    v = utilities(table, estimates.by_name)
    expected = softmax(np.vstack([v, v[2] - 5 * estimates.by_name["b_time"]]), axis=0).mean(axis=1)
    assert points(found.scenarios["tram"].everybody.shares) == pytest.approx(expected)
    assert {"copy-not-nested", "outside-the-data"} <= {message.code for message in found.all_messages}
    tight = tables(nests={"public": {**PUBLIC, "logsum": 0.2}})
    changes = foreseen(table, tight, scenarios=tram)[0].scenarios["tram"].everybody.changes
    assert changes["rail"].estimate < 4 * changes["car"].estimate < 0


@pytest.mark.slow
def test_calibration_gives_the_market_shares_and_another_table_its_own(table):
    market = {"car": 60, "bus": 15, "rail": 25}
    found, _ = foreseen(table, FAMILIES["mixed"], scenarios=TOLL, forecast={"shares": market})
    for name, band in found.scenarios["base"].everybody.shares.items():
        assert band == pytest.approx([market[name] / 100] * 3, abs=1e-5)
    other = {name: cells for name, cells in columns(50, seed=9).items() if name not in ("choice", "id")}
    found, estimates = foreseen(table, other=other, forecast={"weight": "income"})
    expected = np.average(softmax(utilities(other, estimates.by_name), axis=0), axis=1, weights=other["income"])
    assert points(found.scenarios["base"].everybody.shares) == pytest.approx(expected)
    del other["cost_bus"]
    assert refusal(foreseen, table, other=other).cause.startswith("In the table to forecast on: 'cost_bus'")


def test_demand_and_revenue_follow_the_price(table):
    found, estimates = foreseen(table, forecast={"priced": "rail"})
    dearer = {**table, "cost_rail": 1.5 * table["cost_rail"]}
    chances, at = softmax(utilities(dearer, estimates.by_name), axis=0)[2], found.demand.factors.index(1.5)
    assert found.demand.shares[at] == pytest.approx(chances.mean())
    assert found.demand.revenues[at] == pytest.approx((chances * dearer["cost_rail"]).mean())
    assert found.demand.outside[at] == pytest.approx((dearer["cost_rail"] > table["cost_rail"].max()).mean())
    assert found.demand.seen[1] < 1.5


def test_a_scenario_beyond_the_data_is_marked_on_its_tables(table):
    found, _ = foreseen(table, scenarios={"dear": {"cost_car": "3 * cost_car", "income": 1}, "none": {"remove": MODES}})
    marks = {one.title: [m.code for m in one.warnings] for one in forecast_exhibits(found)}
    assert (marks["Shares: dear"], marks["Shares with no change"]) == (["outside-the-data", "idle-change"], [])
    assert found.scenarios["none"].everybody.shares["(nothing left)"].estimate == pytest.approx(1)


def test_a_word_that_the_survey_does_not_have_is_marked(table):
    seats = {**table, "seat": np.where(table["worker"], "soft", "hard")}
    content = tables(parameters={**TRUTH, "b_soft": 0.0})
    content["alternatives"]["bus"]["utility"] += " + b_soft * (seat == 'soft')"
    found, _ = foreseen(seats, content, wtp={}, scenarios={"right": {"seat": "'Soft'"}, "slip": {"seat": "'sfot'"}})
    assert not found.scenarios["right"].messages
    (warning,) = found.scenarios["slip"].messages
    assert all(word in warning.text for word in ("'sfot'", "'hard' and 'soft'"))


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"scenarios": {"a": {"cost_cra": 1}}}, "Did you mean 'cost_car'?"),
        ({"scenarios": {"a": {"cost_car": "b_cost"}}}, "data alone"),
        ({"scenarios": {"a": {"cost_car": "log(worker)"}}}, "cost_car"),
        (
            {"define": {"z": "log(cost_car)"}, "model": {"scale": "1 + z / 99"}, "scenarios": {"a": {"cost_car": 0}}},
            "In the scenario 'a'",
        ),
        ({"scenarios": {"a": {"remove": ["buss"]}}}, "Did you mean 'bus'?"),
        ({"scenarios": {"base": {}}}, "no change"),
        ({"forecast": {"shares": {"car": 0.5, "bus": 0.5}}}, "'rail'"),
    ],
)
def test_a_slip_in_a_scenario_is_refused(table, sections, words):
    assert words in refusal(foreseen, table, **sections).text


def example_forecast(key, edit=lambda model, _: model):
    project = examples()[key].open()
    dataset = project.dataset(project.models[-1])
    model = edit(project.models[-1], dataset)
    found = analyse(model, dataset)
    return forecast(model, found, None, Runner()), found.fit.estimates.by_name, dataset


def test_with_habit_fewer_switch_in_the_short_run():
    found, b, dataset = example_forecast("transfer")
    x = {name: column.numbers for name, column in dataset.columns.items()}
    lead = b["b_time"] * (x["time_car"] - x["time_bus"]) + b["b_cost"] * (x["cost_car"] - x["cost_bus"]) - b["asc_bus"]
    runs = found.scenarios["A toll of 2 euros"].runs
    for run, habit in (("Short run", b["habit"] / b["theta"]), ("Long run", 0)):
        assert runs[run].shares["car"].estimate == pytest.approx(ndtr(lead + 2 * b["b_cost"] + habit).mean())
    assert any("These shares are for the long run." in one.notes for one in forecast_exhibits(found))


def test_a_joint_model_forecasts_its_revealed_choices_and_inertia_gives_a_short_run():
    changes = {"comfort_bus": "if(worker, 'high', comfort_bus)"}

    def edit(model, dataset):
        return updated(set_inertia(model, dataset.columns, wanted=True), scenarios={"plush": Scenario(changes=changes)})

    found, _, _ = example_forecast("joint", edit)
    scenario_result = found.scenarios["plush"]
    assert found.choices == 710
    assert (
        scenario_result.everybody.changes["bus"].estimate > 0.005
    )  # through a coefficient that only the stated choices have
    assert scenario_result.runs["Long run"] == scenario_result.everybody != scenario_result.runs["Short run"]


def test_a_long_table_is_forecast_from_the_command_line(tmp_path, capsys, table):
    long = {"task": np.tile(np.arange(1800), 3), "mode": np.repeat(MODES, 1800)}
    long |= {x: np.concatenate([table[f"{x}_{mode}"] for mode in MODES]) for x in ("time", "cost")}
    long["chosen"] = np.concatenate([table["choice"] == code for code in (1, 2, 3)]).astype(int)
    content = tables("b_time * time + b_cost * cost", scenarios={"toll": {"cost": "if(mode == 'car', cost + 2, cost)"}})
    content["data"] = {"file": "long.csv", "situation": "task", "alternative": "mode", "chosen": "chosen"}
    for entry in content["alternatives"].values():
        del entry["code"]
    write_csv(tmp_path / "long.csv", long)
    (tmp_path / "model.toml").write_text(model_text(model_from_tables(content)))
    assert cli.run(["forecast", str(tmp_path / "model.toml"), "--json"]) == 0
    printed, wide = json.loads(capsys.readouterr().out), foreseen(table, scenarios=TOLL)[0]
    assert list(printed["scenarios"]["toll"]["shares"].values()) == pytest.approx(
        points(wide.scenarios["toll"].everybody.shares)
    )
    assert list(printed["elasticities"]["cost of car"].values()) == pytest.approx(
        points(wide.elasticities["cost_car"]), abs=1e-6
    )


def test_a_scenario_survives_being_saved_and_being_taken_apart():
    entry = {"a": "if(x == 1, a * 1.2, if(y, 3, a - 0.5))", "b": "max(b, 2)", "remove": ["bus"]}
    model = model_from_tables(
        tables(scenarios={"s": {**entry, "add": {"t": {"like": "car", "changes": {"a": -1}}}}, "e": {}})
    )
    assert parse_model(model_text(model).encode()) == model
    changes = changes_of(scenario := model.outputs.scenarios["s"])
    assert [(c.how, c.size) for c in changes] == [
        ("percent", 20),
        ("value", 3),
        ("amount", -0.5),
        ("formula", 0),
        ("value", -1),
    ]
    assert with_changes(scenario, changes) == scenario
