"""The papers' estimates, recovered from surveys simulated on their designs; and their printed figures."""

import re
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from surveys import assert_recovered, codes, refusal

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.analysis.wtp.quantities import Valuer
from worthwhile.engine.data.dataset import Column, from_frame
from worthwhile.engine.estimation.fit import Estimates
from worthwhile.engine.estimation.tastes import conditional_tastes
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import load_model
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.spec.model import Attribute, Estimation
from worthwhile.engine.model.spec.records import map_formulas, updated
from worthwhile.engine.model.spec.subjects import term_groups
from worthwhile.engine.project.examples import EXAMPLES_FOLDER
from worthwhile.engine.studies import run_study
from worthwhile.engine.studies.context import RatioTest
from worthwhile.engine.studies.gains_losses import asymmetry
from worthwhile.engine.studies.gains_losses.tables import trade_off_table
from worthwhile.engine.survey.simulate.examples import JOINT_TRUTH, PIVOT_TRUTH, SIMULATED, joint_design
from worthwhile.engine.survey.simulate.simulator import simulate_answers

SYMMETRIC, ASYMMETRIC, JOINT = (
    load_model(EXAMPLES_FOLDER / f"{name}.toml") for name in ("pivot_symmetric", "pivot_asymmetric", "joint")
)
QUICK = replace(SYMMETRIC, estimation=Estimation(draws=128))
PIVOT = SIMULATED["pivot"].survey(ASYMMETRIC)


def study(model=QUICK, data=PIVOT, **options):
    return run_study(updated(model, study=replace(model.outputs.study, **options)), data, Runner())


@pytest.mark.parametrize("key", SIMULATED)
def test_a_bundled_table_is_what_the_simulation_writes(key):
    script = runpy.run_path(Path(__file__).parents[3] / "packaging" / "make_examples.py")
    assert script["simulated_table"](key) == (EXAMPLES_FOLDER / f"{key}.csv").read_text()


@pytest.mark.slow
def test_the_study_recovers_the_estimates_of_the_pivot_survey():
    findings = study(data=SIMULATED["pivot"].survey(ASYMMETRIC, people=2500, seed=7))
    assert [(name, len(found.result.parameters)) for name, found in findings.models.items()] == [
        ("symmetric", 8),
        ("asymmetric", 15),
        ("symmetric-panel", 9),
        ("asymmetric-panel", 16),
    ]
    result = findings.models["asymmetric-panel"].result
    near_zero = ("asc_current", "b_congested")
    assert_recovered(result, {name: value for name, value in PIVOT_TRUTH.items() if name not in near_zero})
    assert_recovered(
        result, {name: PIVOT_TRUTH[name] for name in near_zero}, precision=1.5
    )  # the paper's own t-ratios are under 0.5
    assert findings.figures["likelihood_ratio"]["panel"].degrees_of_freedom == 7
    assert [kink.p < 0.001 for kink in findings.figures["asymmetry"].values()] == [True, True, False, True]


def test_the_figures_that_hess_rose_and_hensher_print():
    likelihood = build_likelihood(ASYMMETRIC, PIVOT)
    names, known = tuple(likelihood.parameters), np.ones(16, dtype=bool)
    covariance = np.eye(16) * 1e-4
    printed = Estimates(names, np.array([PIVOT_TRUTH[name] for name in names]), covariance, covariance, known, ~known)
    valuer, attributes = Valuer(ASYMMETRIC, likelihood), {found.name: found for found in term_groups(ASYMMETRIC)}
    trades = asymmetry.trade_offs(valuer, valuer.cost, printed, [])
    assert trades["freeflow"].pay == pytest.approx(9.99, abs=0.005)
    assert trade_off_table("cost", trades, "", "").rows[1][5] == pytest.approx(4.30, abs=0.005)
    toll = asymmetry.kink(valuer, attributes["toll"], printed)
    assert (toll.ratio, toll.t) == pytest.approx((6.61, (0.7328 - 0.1108) / np.sqrt(2e-4)), abs=0.005)

    test = RatioTest.of(-2305.27, -2261.08, 16 - 9)
    assert (test.statistic, test.p < 1e-10) == (pytest.approx(88.38), True)
    fits = study().models
    results = (
        replace(fits[name].result, log_likelihood=value)
        for name, value in (("symmetric-panel", -2305.27), ("asymmetric-panel", -2261.08))
    )
    assert [result.adjusted_rho_squared for result in results] == pytest.approx([0.3578, 0.3681], abs=5e-5)


@pytest.mark.slow
def test_a_long_table_gives_the_same_study():
    options = ("current", "A", "B")
    long = {name: np.repeat(PIVOT.columns[name].numbers, 3) for name in ("person", "task")}
    long |= {
        "option": options * len(PIVOT),
        "picked": np.column_stack([PIVOT.columns["choice"].matches(o) for o in options]).ravel(),
    }
    for name in ("freeflow", "slowed", "cost", "toll"):
        long[name] = np.column_stack([PIVOT.columns[f"{name}_{o}"].numbers for o in options]).ravel()
    model = map_formulas(QUICK, lambda text: re.sub(r"(?<!asc)_(current|A|B)\b", "", text))
    source = {"situation": ("task",), "alternative": "option", "chosen": "picked", "choice": None, "person": "person"}
    model = updated(model.with_data(**source), wtp=replace(model.outputs.wtp, cost=("cost",)))
    ours, wide = study(model, from_frame(long)), study()
    assert [found.result.log_likelihood for found in ours.models.values()] == pytest.approx(
        [found.result.log_likelihood for found in wide.models.values()], abs=1e-4
    )
    assert ours.figures["trade_offs"]["toll"]["slowed"].accept == pytest.approx(
        wide.figures["trade_offs"]["toll"]["slowed"].accept, rel=1e-3
    )


@pytest.mark.slow
def test_a_file_that_lists_no_costs_keeps_its_values_against_a_toll_with_a_note():
    found = study(updated(QUICK, attributes={}), costs=())
    assert (list(found.figures["trade_offs"]), "costs-guessed" in codes(found)) == (["cost", "toll"], True)
    declared = study(updated(QUICK, attributes={"toll": Attribute(columns=("toll_A",))}), costs=())
    assert (list(declared.figures["trade_offs"]), "costs-guessed" in codes(declared)) == (["cost"], False)


@pytest.mark.slow
def test_powers_are_recovered_and_bend_the_plot():
    powered = study(powers=True, attributes=("cost", "freeflow")).models["asymmetric"].model
    truth = {**PIVOT_TRUTH, "b_slowed": -0.08, "b_toll": -0.4, "power_freeflow_inc": 0.7, "power_freeflow_dec": 1.0}
    truth |= {"power_cost_inc": 1.3, "power_cost_dec": 0.6}
    data = simulate_answers(powered, SIMULATED["pivot"].survey(ASYMMETRIC, people=1500), truth, 3)
    alone = QUICK.with_data(person=None)
    findings = study(alone, data, powers=True, attributes=("cost", "freeflow"))
    assert list(findings.models) == ["symmetric", "asymmetric"]
    assert_recovered(findings.models["asymmetric"].result, {k: v for k, v in truth.items() if k.startswith("power")})
    gain = next(found for found in findings.exhibits if found.title == "Utility of a change in cost").series[0]
    assert findings.figures["asymmetry"]["cost"].decrease == pytest.approx(
        findings.models["asymmetric"].result.parameters["b_cost_dec"].estimate
    )
    assert gain.y[20] / gain.y[40] == pytest.approx(0.5**0.6, abs=0.06)


@pytest.mark.slow
def test_the_sample_options():
    choices = ["current" if row < 48 else PIVOT.columns["choice"].cell(row) for row in range(len(PIVOT))]
    data = replace(PIVOT, columns={**PIVOT.columns, "choice": Column.of_texts(choices)})
    stayers = sum(set(choices[row : row + 16]) == {"current"} for row in range(0, len(choices), 16))
    findings = study(data=data, drop_stayers=True, segment="weekend", ignored={"toll": "person <= 50"})
    everybody, weekday, weekend = (
        findings.models[f"asymmetric-panel{label}"] for label in ("", " (weekend = 0)", " (weekend = 1)")
    )
    assert everybody.result.people == weekday.result.people + weekend.result.people == 205 - stayers <= 202
    assert (
        "b_toll_inc * increase(toll_A, toll_current) * (not (person <= 50))"
        in everybody.model.alternatives["A"].utility
    )
    assert findings.figures["asymmetry"]["toll"].increase == pytest.approx(
        everybody.result.parameters["b_toll_inc"].estimate
    )
    assert list(findings.figures["segments"]) == ["weekend = 0", "weekend = 1"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reference": "curent"}, "Did you mean 'current'?"),
        ({"attributes": ("tolled",)}, "not a plain quantity"),
        ({"costs": ("price",)}, "no attribute 'price'"),
        ({"segment": "person"}, "too many"),
    ],
)
def test_a_faulty_study_is_refused(options, words):
    assert words in refusal(study, **options).text


def test_conditional_tastes_average_to_the_population_and_point_at_the_right_people():
    analysis = analyse(ASYMMETRIC, PIVOT)
    tastes = conditional_tastes(analysis.fit, Runner())
    means, spreads = (np.concatenate(list(found.values())) for found in (tastes.means, tastes.spreads))
    assert np.sqrt(np.mean(means**2 + spreads**2)) == pytest.approx(
        analysis.result.parameters["sigma"].estimate, rel=0.01
    )
    stayed = PIVOT.columns["choice"].matches("current").reshape(205, 16).mean(axis=1)
    assert np.corrcoef(stayed, tastes.means["error_current"])[0, 1] > 0.7


def test_the_joint_model_of_espino_ortuzar_and_roman_is_recovered():
    result = analyse(JOINT, SIMULATED["joint"].survey(JOINT, people=40_000, seed=11)).result
    assert_recovered(result, JOINT_TRUTH)


@pytest.mark.slow
def test_the_pooling_test_holds_its_size_and_finds_a_real_difference():
    tests = [
        run_study(JOINT, SIMULATED["joint"].survey(JOINT, seed=seed), Runner()).figures["pooling"]
        for seed in range(20, 45)
    ]
    assert {test.degrees_of_freedom for test in tests} == {7}
    assert np.mean([test.statistic for test in tests]) == pytest.approx(7, abs=3 * np.sqrt(14 / 25))
    unlike = replace(JOINT, parameters={k: v for k, v in JOINT.parameters.items() if k != "b_time"})
    unlike = replace(unlike, define={**JOINT.define, "b_time": "if(stated, -0.25, -0.018)"})
    data = simulate_answers(unlike, from_frame(joint_design(2000, 1)), JOINT_TRUTH, 2)
    assert run_study(JOINT, data, Runner()).summary[0].startswith("Pooling is rejected")


def test_the_pooling_study_does_not_miss_a_cost_that_is_there():
    findings = run_study(JOINT, SIMULATED["joint"].survey(JOINT, people=400, seed=1), Runner())
    assert findings.models["joint"].values
    assert "no-value" not in [message.code for message in findings.messages]
