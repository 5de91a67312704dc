"""The transfer-price study, on surveys whose answers come from people's own utilities, drawn here in plain numpy."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr
from surveys import TRUTH, codes, columns, message, refusal, tables, write_csv

from worthwhile.engine import cli
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.edit.wtp_space import to_wtp_space
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.studies import run_study
from worthwhile.engine.studies.transfer_price.answers import heaping_step

VALUES = {"time": {"formula": "b_time / b_cost"}}


def survey(habit, people=4000, seed=0, noise=1.0, constant=0.0):
    """Cost -1, time -0.2 and an error of 2, as in the methods. `noise` blurs the answer."""
    rng = np.random.default_rng(seed)
    cost, time = rng.normal(0, 2, people), rng.normal(0, 10, people)
    gap = constant - cost - 0.2 * time + rng.normal(0, 2, people)
    answer = habit + np.abs(gap) + rng.normal(0, noise, people)
    table = {"cost_car": cost, "time_car": time, "cost_bus": 0 * cost, "time_bus": 0 * cost}
    return {**table, "choice": np.where(gap > 0, 1, 2), "tp": answer, "id": np.arange(people)}


def content(kind="probit", modes=("car", "bus"), **options):
    study = {"kind": "transfer-price", "answer": "tp", "unit": "b_cost", **options}
    return tables(modes=modes, model={"kind": kind}, values=VALUES, study=study)


def studied(table, file=None, **options):
    findings = run_study(model_from_tables(file or content(**options)), from_frame(table), Runner())
    assert findings.is_usable, findings.messages
    return findings


def assert_near(findings, method, habit, time=0.2, most_error=0.45):
    values = findings.models[method].result.values
    assert values["habit"].robust_se < most_error
    assert abs(values["habit"].estimate - habit) < 3 * values["habit"].robust_se, method
    assert abs(values["time"].estimate - time) < 3 * values["time"].robust_se < 0.3 * time, method


def figure(findings, method, name):
    result = findings.models[method].result
    return {**result.parameters, **result.values}[name].estimate


@pytest.fixture(scope="module", params=[0, 1])
def known(request):
    return request.param, studied(survey(request.param, 20_000))


def test_the_joint_and_selection_methods_recover_habit_and_values(known):
    habit, findings = known
    for method in ("joint", "selection", "selection-logit"):
        assert_near(findings, method, habit, most_error=0.2)
    said = findings.figures["methods"]
    assert [said[name].rho for name in ("joint", "selection")] == pytest.approx([2 / 5**0.5] * 2, abs=0.04)
    assert said["joint"].slope == pytest.approx(-1, abs=0.03)
    errors = [findings.models[name].result.values["time"].robust_se for name in ("joint", "choice")]
    assert errors[0] < 0.85 * errors[1]


def test_the_naive_fit_invents_habit_and_sign_reversal_with_habit_is_the_same_fit(known):
    habit, findings = known
    assert figure(findings, "naive", "habit") == pytest.approx(habit + 1.59, abs=0.05)
    assert figure(findings, "naive", "b_cost") == pytest.approx(-0.64, abs=0.03)
    assert figure(findings, "sign-reversal", "b_cost") == pytest.approx(-1.23 if habit else -1, abs=0.04)
    assert "habit" not in findings.models["sign-reversal"].result.values
    table = survey(habit, 20_000)
    c = np.where(table["choice"] == 1, 1, -1)
    reversed_fit = np.linalg.lstsq(np.c_[c, table["cost_car"], table["time_car"], -c * c], c * table["tp"])[0]
    for method in ("naive", "sign-reversal-habit"):
        found = [figure(findings, method, name) for name in ("habit", "b_cost", "b_time", "asc_bus")]
        assert found == pytest.approx(reversed_fit, abs=1e-5)
        assert "biased-method" in codes(findings.models[method].result)
    rows = {row[0]: row for row in findings.exhibits[0].rows}
    assert (rows["naive"][-1], rows["sign-reversal-habit"][-1], rows["joint"][-1]) == ("biased", "biased", "quote this")
    assert findings.exhibits[0].is_marked(rows["naive"])


def test_switching_follows_the_true_transfer_prices(known):
    habit, findings = known
    curves, true = findings.figures["switching"], survey(habit, 200_000, noise=0)["tp"]
    for name, per_unit in (("cost", 1), ("time", 0.2)):
        changes = per_unit * np.array(curves[name].changes)
        assert curves[name].short_run == pytest.approx([(true < x).mean() for x in changes], abs=0.02)
        assert curves[name].long_run == pytest.approx([(true - habit < x).mean() for x in changes], abs=0.02)
    assert "habit-or-preference" in codes(findings)


@pytest.mark.slow
def test_the_intervals_of_the_two_step_and_joint_fits_cover_the_truth():
    habit, findings = 1, studied(survey(1, 1000))
    rounds, inside = 100, {}
    for seed in range(1, rounds + 1):
        dataset = from_frame(survey(habit, 1000, seed))
        for method in ("selection", "joint"):
            values = analyse(findings.models[method].model, dataset).result.values
            for name, truth in (("habit", habit), ("time", 0.2)):
                low, high = values[name].intervals["delta"]
                inside[method, name] = inside.get((method, name), 0) + (low < truth < high)
    assert all(89 <= count <= 99 for count in inside.values()), inside


def test_linked_coefficients_are_rejected_where_the_answers_weigh_time_otherwise():
    table = survey(1, 2000, seed=1)
    slower = np.where(table["choice"] == 1, 1, -1) * table["time_car"]
    agreeing, differing = (studied({**table, "tp": table["tp"] - extra * slower}) for extra in (0, 0.1))
    assert agreeing.figures["tests"]["joint-free"].degrees_of_freedom == 2
    assert "joint-rejected" not in codes(agreeing)
    assert "disagree" in message(differing, "joint-rejected").text


def test_two_step_errors_equal_the_stacked_sandwich_worked_out_by_hand():
    table = survey(1, 1500)
    found = studied(table).models["selection"].result.parameters
    c, x = np.where(table["choice"] == 1, 1, -1), np.c_[-np.ones(1500), table["time_car"], table["cost_car"]]

    def moments(theta):
        lead = c * (x @ theta[:3])
        mills = np.exp(-(lead**2) / 2) / np.sqrt(2 * np.pi) / ndtr(lead)
        z = np.c_[c[:, None] * x, np.ones(1500), mills]
        return np.c_[(c * mills)[:, None] * x, (table["tp"] - z @ theta[3:])[:, None] * z]

    own = ["asc_bus", "b_time", "b_cost"]
    names = [*(f"{name} (first step)" for name in own), *own, "habit", "selection"]
    theta = np.array([found[name].estimate for name in names])
    bread = np.linalg.inv(
        np.array([(moments(theta + h) - moments(theta - h)).sum(0) / 2e-6 for h in 1e-6 * np.eye(8)]).T
    )
    expected = np.sqrt(np.diag(bread @ moments(theta).T @ moments(theta) @ bread.T))
    assert [found[name].robust_se for name in names] == pytest.approx(expected, rel=1e-3)


def test_perfect_agreement_is_said_and_the_result_is_usable(tmp_path, capsys):
    model = replace(model_from_tables(content()), name="Exact")
    (tmp_path / "model.toml").write_text(model_text(model))
    data = write_csv(tmp_path / "survey.csv", survey(1, noise=0))
    assert cli.run(["study", str(tmp_path / "model.toml"), "--data", str(data), "--json"]) == 0
    joint = json.loads(capsys.readouterr().out)["models"]["joint"]
    assert joint["converged"]
    assert [m["code"] for m in joint["messages"] if "agree perfectly" in m["text"]] == ["at-bound"]
    assert joint["parameters"]["rho"] == {"estimate": 0.9999, "se": None, "robust_se": None}
    assert joint["values"]["habit"]["estimate"] == pytest.approx(1, abs=0.03)
    assert abs(joint["values"]["time"]["estimate"] - 0.2) < 3 * joint["values"]["time"]["robust_se"] < 0.03


def test_missing_zero_never_and_rounded_answers_are_read_and_counted():
    table = survey(0.5, 3000)
    cells = [("never" if x > 6.5 else str(max(round(x), 0))) for x in table["tp"]]
    table["tp"] = [("", "no idea")[k % 20] if k % 20 < 2 else cell for k, cell in enumerate(cells)]
    findings = studied(table, never="tp == 'never'", ceiling=7, bands=1)
    assert_near(findings, "joint", 0.5, most_error=0.12)
    counts = findings.figures["answers"]
    assert (counts["missing"], counts["never"], counts["zero"]) == (300, *map(table["tp"].count, ("never", "0")))
    assert "150 answers in words ('no idea')" in message(findings, "answers-in-words").text
    for found in findings.models.values():
        assert parse_model(model_text(found.model).encode()) == found.model


def test_heaping_is_found_at_its_step():
    exact = np.random.default_rng(0).gamma(3, 6, 2000)
    assert heaping_step(exact) is heaping_step(exact.round()) is None
    assert heaping_step(np.where(np.arange(2000) % 2, (exact / 5).round() * 5, exact.round())) == 5


def test_with_one_side_asked_only_the_joint_model_tells_habit_from_the_constant():
    table = survey(1, 6000, constant=0.8)
    findings = studied({**table, "tp": np.where(table["choice"] == 1, table["tp"], np.nan)})
    assert_near(findings, "joint", 1, most_error=0.15)
    assert "habit" not in findings.models["selection"].result.values
    assert findings.figures["methods"]["sign-reversal"].verdict == "biased"
    assert findings.figures["tests"]["joint-free"].degrees_of_freedom == 1


def test_tobit_is_right_for_one_side_without_habit():
    table = survey(0, 6000, noise=0)
    findings = studied({**table, "tp": np.where(table["choice"] == 1, table["tp"], np.nan)})
    for method in ("tobit", "truncated"):
        found = findings.models[method].result.parameters["b_cost"]
        assert abs(found.estimate + 1) < 3 * found.robust_se < 0.2


def test_population_shares_undo_a_choice_based_sample():
    table = survey(1, 12_000, constant=1.5)
    share = (table["choice"] == 1).mean()
    kept = (table["choice"] == 2) | (table["id"] % 4 == 0)
    findings = studied({k: v[kept] for k, v in table.items()}, shares={"car": share, "bus": 1 - share})
    assert_near(findings, "joint", 1, most_error=0.15)
    assert figure(findings, "joint", "asc_bus") == pytest.approx(-0.75, abs=0.06)
    assert refusal(studied, table, shares={"car": 0.5, "bus": 0.2}).cause == "The population shares add up to 0.7."


def test_effects_of_direction_and_size_are_found():
    table = survey(3, noise=0.5)
    table["cut"] = table["id"] % 2
    findings = studied({**table, "tp": table["tp"] + 0.6 * table["cut"]}, direction="cut", size=True)
    assert figure(findings, "joint-direction", "habit_direction") == pytest.approx(0.6, abs=0.15)
    assert any(m.code == "joint-rejected" and "direction" in m.text for m in findings.messages)
    findings = studied({**table, "tp": 5 * (table["tp"] / 5) ** 1.5}, size=True)
    assert figure(findings, "joint-size", "power") == pytest.approx(2 / 3, abs=0.08)
    assert figure(findings, "joint-size", "habit") == pytest.approx(5 * 0.6**1.5, abs=0.15)


def three_modes(people, each, inertia=0.0):
    """The first choice of each person is revealed, and has an answer in minutes with a habit of 10."""
    table, rng = columns(people, each), np.random.default_rng(3)
    table["sp"] = np.arange(people * each) % each > 0
    modes = ("car", "bus", "rail")
    fixed = [TRUTH.get(f"asc_{m}", 0) - 0.05 * table[f"time_{m}"] - 0.25 * table[f"cost_{m}"] for m in modes]
    errors = rng.gumbel(size=(3, people * each))
    today = np.repeat(np.argmax(fixed + errors, axis=0)[::each], each) == np.arange(3)[:, None]
    utilities = np.where(table["sp"], 0.7 * (fixed + inertia * today), fixed) + errors
    ranked = np.sort(utilities, axis=0)
    answer = 10 + (ranked[-1] - ranked[-2]) / 0.05 + rng.normal(0, 12, people * each)
    return {**table, "choice": np.argmax(utilities, axis=0) + 1, "tp": np.where(table["sp"], np.nan, answer)}


@pytest.mark.slow
def test_three_alternatives_stated_choices_with_inertia_and_answers_in_time_fit_together():
    file = content("logit", ("car", "bus", "rail"), unit="b_time", inertia=True)
    file |= {"define": {"stated": "sp"}, "joint": {"stated": "stated"}, "model": {"scale": "if(stated, mu, 1)"}}
    file["parameters"]["mu"] = 1
    findings = studied(three_modes(3000, 3, inertia=1), file)
    assert_near(findings, "selection", 10, most_error=8)
    assert_near(findings, "joint", 10, most_error=2)
    assert figure(findings, "joint", "inertia") == pytest.approx(1, abs=0.15)
    assert figure(findings, "joint", "mu") == pytest.approx(0.7, abs=0.06)
    assert findings.figures["answers"]["missing"] == 0
    assert not {"method-failed", "answers-off-scale"} & set(codes(findings))


def test_a_wrong_unit_is_noticed_and_slips_are_refused():
    table = survey(1, 1500)
    assert "answers-off-scale" in codes(studied({**table, "tp": 100 * table["tp"]}))
    assert "b_cost" in refusal(studied, table, unit="b_cots").remedy
    assert refusal(studied, table, answer="cost_bus").code == "no-rows"


def test_every_method_gives_the_same_values_in_willingness_to_pay_space():
    table, model = survey(1, 1500), model_from_tables(content("logit") | {"wtp": {"cost": ["cost_car", "cost_bus"]}})
    plain, direct = (run_study(one, from_frame(table), Runner()) for one in (model, to_wtp_space(model, table)))
    assert list(direct.models) == list(plain.models)
    for method, analysis in plain.models.items():
        for name, value in analysis.result.values.items():
            found = direct.models[method].result.values[name]
            assert (found.estimate, found.robust_se) == pytest.approx((value.estimate, value.robust_se), 2e-3), method
