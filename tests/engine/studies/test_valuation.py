import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from surveys import assert_recovered, refusal

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import Column, from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import load_model, model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.spec.model import Estimation
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.progress import Monitor
from worthwhile.engine.project.data_file import DataFile
from worthwhile.engine.project.examples import EXAMPLES_FOLDER
from worthwhile.engine.studies import run_study
from worthwhile.engine.studies.valuation import capped_means
from worthwhile.engine.survey.simulate.examples import SIMULATED, TIME_TRUTH, time_design
from worthwhile.engine.survey.simulate.simulator import simulate_answers

LINEAR, VALUATION = (load_model(EXAMPLES_FOLDER / f"time_{name}.toml") for name in ("linear", "valuation"))
QUICK = replace(LINEAR, estimation=Estimation(draws=128))
SMALL = SIMULATED["time"].survey(VALUATION, people=300)
CASES = {
    "ru-linear": "ru_linear",
    "ru-log": "ru_log",
    "rv-linear": "rv_linear",
    "rv-log": "rv_log",
    "rv-random": "rv_log_panel",
}


def study(data=SMALL, runner=None, **options):
    return run_study(updated(QUICK, study=replace(QUICK.outputs.study, **options)), data, runner or Runner())


def dutch(shared, order="AB", time="time_{}", cost="price_{}", **options):
    content = {"data": {"choice": "choice", "person": "id"}, "alternatives": {name: {} for name in order}}
    content["study"] = {
        "kind": "valuation",
        "time": list(map(time.format, order)),
        "cost": list(map(cost.format, order)),
        **options,
    }
    return run_study(model_from_tables(content), DataFile.read(shared / "data" / "train.csv").dataset, Runner())


@pytest.mark.parametrize(
    ("order", "time", "cost", "factor"),
    [
        ("AB", "time_{}", "price_{}", 0.6),
        ("BA", "time_{} * 60", "price_{} / 1e5", 3.6e6),
        ("BA", "time_{} / 60", "price_{} * 1e4", 1e-6),
    ],
)
def test_the_dutch_survey_gives_the_reference_figures_in_any_order_and_units(shared, order, time, cost, factor):
    findings = dutch(shared, order, time, cost, equal_only=True)
    assert (len(findings.models), findings.is_usable) == (6, True)
    for name, case in CASES.items():
        want, found = json.loads((shared / "cases" / f"train_{case}.json").read_text()), findings.models[name].result
        assert (found.choices, found.log_likelihood) == (478, pytest.approx(want["log_likelihood"], abs=0.005))
        value = want["values"].get("time") or want["values"]["mean_time"]
        assert found.values["time"].estimate * factor == pytest.approx(value["estimate"], abs=0.02 * value["robust_se"])
    assert sum(findings.figures["left_out"].values()) == 2929 - 478


def test_other_attributes_that_differ_are_warned_of(shared):
    (warning,) = [message for message in dutch(shared).messages if message.code == "other-attributes-differ"]
    assert "'change' and 'comfort'" in warning.text


def test_the_figures_of_the_british_study():
    assert capped_means.lognormal_mean(1.29, 1.11) == pytest.approx(6.73, abs=0.005)
    found = [capped_means.log_logistic(2.75, 0.79, cap) for cap in (25, 35)]
    assert [one.truncated for one in found] == pytest.approx([4.20, 5.08], abs=0.005)
    assert [one.censored for one in found] == pytest.approx([7.296, 8.618], abs=0.0005)
    assert capped_means.log_logistic_mean(2.75, 0.79) == math.inf
    assert capped_means.log_logistic_mean(2.75, 1.5) == pytest.approx(stats.fisk.mean(1.5, scale=2.75))
    law, capped = stats.lognorm(1.11, scale=math.exp(1.29)), capped_means.lognormal(1.29, 1.11, 25)
    assert (capped.beyond, capped.truncated) == pytest.approx((law.sf(25), law.expect(ub=25, conditional=True)))


def test_random_valuation_is_recovered_and_preferred_where_it_is_true():
    findings = study(SIMULATED["time"].survey(VALUATION, people=4000, seed=5))
    result = findings.models["rv-random"].result
    assert len(findings.models) == 8
    assert_recovered(result, TIME_TRUTH)
    assert result.values["time"].estimate == pytest.approx(6.73, abs=3 * result.values["time"].robust_se)
    assert (
        result.values["median_time"].estimate
        < result.values["time"].estimate
        < result.values["enumerated_time"].estimate
    )
    assert findings.figures["comparison"]["random"]["vuong_z"] > 3
    assert "random valuation fits better, clearly" in findings.summary[0]
    (value,) = (found for found in findings.models["rv-random"].values if found.name == "time")
    assert ("the median value" in findings.summary[1]) == (value.quote.statistic == "median")


@pytest.mark.slow
def test_random_utility_is_recovered_and_preferred_where_it_is_true():
    utilities = {
        name: replace(entry, utility=f"mu * log(value * time_{name} + cost_{name})")
        for name, entry in VALUATION.alternatives.items()
    }
    truth = {**TIME_TRUTH, "mu": -25}
    findings = study(
        simulate_answers(replace(VALUATION, alternatives=utilities), from_frame(time_design(4000, 1)), truth, 2)
    )
    assert_recovered(findings.models["ru-random"].result, truth)
    assert findings.figures["comparison"]["random"]["vuong_z"] < -3


def test_the_options_hold_the_linear_and_logarithmic_models_as_special_cases():
    models = study(boxcox=True, scale_power=True, covariates={}).models
    fit = {name: found.result.log_likelihood for name, found in models.items()}
    for approach in ("ru", "rv"):
        assert fit[f"{approach}-boxcox"] >= max(fit[f"{approach}-linear"], fit[f"{approach}-log"])
    scaled = models["ru-scaled"].model
    held = replace(
        scaled,
        parameters={
            **scaled.parameters,
            "scale_power": replace(scaled.parameters["scale_power"], start=-1, fixed=True),
        },
    )
    assert analyse(held, SMALL).result.log_likelihood == pytest.approx(fit["rv-linear"], abs=1e-6)


def test_a_good_is_valued_like_a_burden_turned_round():
    burden, good = study(covariates={}), study(covariates={}, time=("200 - time_left", "200 - time_right"), more=True)
    for name in ("ru-linear", "rv-log"):
        assert good.models[name].result.values["time"].estimate == pytest.approx(
            burden.models[name].result.values["time"].estimate, rel=1e-4
        )


def test_the_answers_are_plotted_before_any_model_and_each_model_is_an_ordinary_one():
    partial = []
    findings = study(
        runner=Runner(monitor=Monitor(lambda progress: partial.append(progress.partial))),
        covariates={"income": "median"},
    )
    curves = [len(found.exhibits[0].series) for found in partial if found]
    assert (curves[0], curves[-1]) == (1, 5)
    taken = findings.models["ru-covariates"]
    assert f"income / {np.median(SMALL.columns['income'].numbers):g}" in taken.model.define["value"]
    assert (
        analyse(parse_model(model_text(taken.model).encode()), SMALL).result.log_likelihood
        == taken.result.log_likelihood
    )


def test_a_covariate_without_a_logarithm_is_refused_with_its_rows():
    income = np.where(SMALL.columns["person"].numbers == 2, 0, SMALL.columns["income"].numbers)
    found = refusal(study, replace(SMALL, columns={**SMALL.columns, "income": Column(income)}))
    assert found.place == "Row 10 and 7 more, column 'income'."


def test_columns_in_the_wrong_order_are_warned_of_in_every_exhibit():
    findings = study(covariates={}, time=QUICK.outputs.study.time[::-1], cost=QUICK.outputs.study.cost[::-1])
    assert all("wrong-sign" in [m.code for m in exhibit.warnings] for exhibit in findings.exhibits)


def test_both_approaches_get_capped_means_and_no_warning_of_signs():
    findings = study(covariates={})
    assert findings.figures["at_highest_offer"].keys() == {"random utility", "random valuation", "error as taste"}
    assert "wrong-sign" not in [message.code for message in findings.messages]


def test_the_counts_are_of_the_choices_fitted_whoever_the_model_leaves_out():
    source = updated(QUICK.data, drop_always=next(iter(QUICK.alternatives)), holdback=0.2)
    findings = run_study(
        updated(QUICK, data=source, study=replace(QUICK.outputs.study, covariates={})), SMALL, Runner()
    )
    said = {message.code: message.text for message in findings.messages}
    assert f"{findings.models['rv-log'].result.choices:,} are used" in said["pairs-left-out"]
    assert "uses everybody" in said["people-kept"]


def test_the_median_of_a_covariate_that_varies_within_people_is_over_choices():
    order = np.arange(len(SMALL)) % 8 + 1.0
    findings = study(replace(SMALL, columns={**SMALL.columns, "order": Column(order)}), covariates={"order": "median"})
    assert "order / 4.5" in findings.models["rv-covariates"].model.define["value"]


def test_two_approaches_that_are_one_model_are_not_tested_against_each_other():
    left, right = "if(time_left > time_right, 2, 1)", "if(time_left > time_right, 1, 2)"
    assert math.isnan(study(covariates={}, time=(left, right)).figures["comparison"]["linear"]["vuong_z"])


def test_a_median_is_never_called_a_mean_and_the_value_has_its_unit():
    findings = study()
    found = {one.title: one for one in findings.exhibits}
    fit = findings.models["rv-random"]
    mean, median = (fit.result.values[name].estimate for name in ("time", "median_time"))
    assert "heavy-tail" in [message.code for message in fit.result.messages]
    averages = {row[1]: row[2:] for row in found["Which average"].rows if row[0] == "rv-random"}
    estimate, low, high = averages["mean at the reference"]
    assert median < low < estimate == mean < high
    assert averages["mean over the sample"][0] == fit.result.values["enumerated_time"].estimate
    compared = {row[0]: row[2] for row in found["Random utility against random valuation"].rows}
    assert compared["4 random, valuation, median"] == median
    assert findings.figures["comparison"]["random"]["ratio"] == compared["4 random, utility, median"] / median
    assert findings.summary[1].startswith("There the median value, in pence per minute, is ")


def test_the_models_unit_is_not_given_to_a_value_on_another_scale():
    findings = study(time_per=60, cost_per=100, covariates={})
    assert "in cost per unit of the attribute" in findings.summary[1]
