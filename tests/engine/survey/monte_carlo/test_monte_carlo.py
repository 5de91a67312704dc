"""Trials find nothing wrong with a right model, and the known faults of the wrong ones."""

import json
from dataclasses import replace

import numpy as np
import pytest
from surveys import TRUTH, answered, codes, columns, refusal, tables, write_csv

from worthwhile.engine import cli
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.progress import Cancelled, Monitor
from worthwhile.engine.project.examples import examples
from worthwhile.engine.studies import run_study
from worthwhile.engine.survey.monte_carlo.presets import PRESETS
from worthwhile.engine.survey.monte_carlo.run import MonteCarloPlan, run_monte_carlo

VALUES = {"time": {"formula": "b_time / b_cost"}}
LOGIT = model_from_tables(tables(values=VALUES))


def logit_trial(**options):
    return MonteCarloPlan(
        **{"truth": LOGIT, "values": TRUTH, "models": {"logit": LOGIT}, "intervals": ("delta",), **options}
    )


def figures(findings, size=-1):
    return {(one["name"], one["model"]): one for one in findings.figures["sizes"][size]["figures"]}


@pytest.mark.slow
def test_a_right_model_is_unbiased_and_covers_95_percent_and_trimming_covers_less():
    plan = logit_trial(replications=600, intervals=("fieller", "simulated"))
    findings = run_monte_carlo(plan, from_frame(columns(100, 4)), Runner())
    for one in figures(findings).values():
        assert one["verdict"] == "sound"
        assert one["spread"] == pytest.approx(one["reported_error"], rel=0.1)
        assert one["coverage"]["delta"].share == pytest.approx(0.95, abs=0.025)
    coverage = {kind: rate.share for kind, rate in figures(findings)["time", "logit"]["coverage"].items()}
    expected = {"fieller": 0.95, "simulated, rule 1": 0.949, "simulated, rule 2": 0.906, "simulated, rule 4": 0.868}
    assert {kind: coverage[kind] for kind in expected} == pytest.approx(expected, abs=0.035)
    assert "Trimmed intervals cover less than they claim." in findings.summary


def test_unbounded_intervals_are_counted_beside_the_coverage():
    plan = logit_trial(values=TRUTH | {"b_cost": -0.06}, intervals=("fieller",), sizes=(40, 1000), replications=50)
    dataset = from_frame(columns(40, 4))
    both, small = (run_monte_carlo(one, dataset, Runner()) for one in (plan, replace(plan, sizes=(40,))))
    found = figures(small)["time", "logit"]
    share = found["unbounded"]["fieller"].share
    # Fieller's interval is unbounded just where the cost coefficient is not clear of 0.
    assert share == pytest.approx(1 - figures(small)["b_cost", "logit"]["power"].share)
    assert 0.2 < share < 0.8
    assert found["unbounded"]["delta"].share == figures(both)["time", "logit"]["unbounded"]["fieller"].share == 0

    def rows(findings):
        return [tuple(row) for one in findings.exhibits for row in getattr(one, "rows", ()) if row[0] == "time"]

    assert (found["coverage"]["fieller"].share, share) in [row[-2:] for row in rows(small)]
    assert any(40 in row and share in row for row in rows(both))
    assert any(f"{share:.1%}" in sentence for sentence in small.summary)


def test_the_quick_way_and_binding_anew_agree_whatever_the_threads():
    slow = LOGIT.with_data(drop_always="car")  # nobody is dropped, but it could be
    plan, dataset = logit_trial(models={"quick": LOGIT, "slow": slow}, replications=4), from_frame(columns(60, 20))
    one, two = (figures(run_monte_carlo(plan, dataset, Runner(threads=threads))) for threads in (1, 2))
    assert one == two
    for key in ("mean", "reported_error"):
        assert one["time", "quick"][key] == pytest.approx(one["time", "slow"][key], rel=1e-3)


def test_spread_falls_and_power_rises_with_the_sample_and_failures_are_counted():
    findings = run_monte_carlo(logit_trial(sizes=(2, 50, 800), replications=60), from_frame(columns(100, 4)), Runner())
    small, large = (figures(findings, size)["asc_rail", "logit"] for size in (1, 2))
    assert small["spread"] / large["spread"] == pytest.approx(4, rel=0.3)
    assert small["power"].share < 0.6 < 0.95 < large["power"].share
    assert findings.figures["sizes"][0]["failed"]["logit"] > 3
    assert "failed-fits" in codes(findings)
    assert findings.summary[-1].endswith(("80% power from 50 people.", "80% power from 800 people."))


def test_a_trial_can_be_stopped_with_its_findings_so_far():
    seen = []

    def listen(progress):
        if progress.partial:
            seen.append(progress.partial)
            monitor.cancel()

    monitor = Monitor(listen)
    with pytest.raises(Cancelled):
        run_monte_carlo(logit_trial(replications=10_000), from_frame(columns()), Runner(threads=2, monitor=monitor))
    assert (seen[0].figures["sizes"][0]["surveys"], codes(seen[0])) == (2, ["unfinished"])
    assert refusal(logit_trial, replications=10**6).code == "too-large"


def test_a_mixed_model_is_refitted_on_its_own_draws():
    mixed = model_from_tables(tables(parameters={"b_cost": 0}, random={"b_time": "normal"}, estimation={"draws": 32}))
    truth = {**TRUTH, "b_time_mean": -0.05, "b_time_sd": 0.04}
    plan = MonteCarloPlan(truth=mixed, values=truth, models={"mixed": mixed}, replications=10)
    found = figures(run_monte_carlo(plan, from_frame(columns(150)), Runner()))["b_time_sd", "mixed"]
    assert abs(found["bias"]) < 4 * found["bias_error"] < 0.01
    assert found["fits"] == 10


def preset(example, key, surveys, study=None, people=None, **changes):
    project = examples()[example].open()
    model, dataset = project.models[0], project.dataset(project.models[0])
    model = updated(model, study=study or replace(model.outputs.study, **changes)).with_data(person=None)
    models = run_study(model, dataset, Runner()).models
    for one in key.split():
        plan = replace(PRESETS[one].make(models), replications=surveys, intervals=("delta",), sizes=people or ())
        yield run_monte_carlo(plan, dataset, Runner())


def test_random_utility_overstates_the_value_where_valuation_is_true_and_the_true_form_fits_best():
    utility, valuation = preset("time", "utility valuation", 12, covariates={})
    found = figures(utility)
    assert (found["time", "ru-log"]["verdict"], found["time", "rv-log"]["verdict"]) == ("biased", "sound")
    assert found["time", "ru-log"]["bias"] > 0
    assert (
        utility.figures["sizes"][0]["lowest_bic"]["rv-log"]
        == valuation.figures["sizes"][0]["lowest_bic"]["ru-log"]
        == 1
    )
    assert figures(valuation)["time", "ru-log"]["verdict"] == "sound"


def test_a_symmetric_model_overstates_what_people_would_pay_and_understates_what_they_would_accept():
    (findings,) = preset("pivot", "symmetric", 20)
    found = figures(findings)
    assert found["toll_pay", "symmetric"]["bias"] > 0 > found["toll_accept", "symmetric"]["bias"]
    assert {found["toll_pay", model]["verdict"] for model in ("symmetric", "asymmetric")} == {"biased", "sound"}


def test_a_logit_misjudges_who_gains_when_people_eliminate():
    project = examples()["cars"].open()
    dataset = project.dataset(project.models[0])
    fits = {
        name: analyse(model, dataset) for name, model in zip(("logit", "A (B C): form 2"), project.models, strict=True)
    }
    plan = replace(PRESETS["logit"].make(fits), replications=30, intervals=("delta",), sizes=(1500,))
    found = figures(run_monte_carlo(plan, dataset, Runner()))
    logit, true = (found["share of B: without C", name] for name in fits)
    assert (logit["verdict"], true["verdict"], logit["bias"] < 0) == ("biased", "sound", True)


@pytest.mark.slow
def test_the_naive_regression_invents_habit():
    (findings,) = preset("transfer", "naive", 12, never=None, ceiling=None, answer="transfer_price + 0.01")
    found = figures(findings)
    assert found["habit", "naive"]["bias"] > 1
    assert [found["habit", name]["verdict"] for name in ("naive", "selection", "joint")] == ["biased", "sound", "sound"]


def test_the_command_runs_a_trial_on_further_models(tmp_path, capsys):
    plain = replace(model_from_tables(tables("b_cost * cost_{0}", {"b_cost": 0})), name="No time")
    for name, model in (("truth", LOGIT), ("plain", plain)):
        (tmp_path / f"{name}.toml").write_text(model_text(model))
    options = ["--data", str(write_csv(tmp_path / "a.csv", answered())), "--replications", "20", "--json"]
    assert cli.run(["trial", str(tmp_path / "truth.toml"), "--fit", str(tmp_path / "plain.toml"), *options]) == 0
    found = {(one["name"], one["model"]): one for one in json.loads(capsys.readouterr().out)["sizes"][0]["figures"]}
    assert found["b_cost", "No time"]["verdict"] == "biased"
    assert np.isclose(found["time", "Model"]["truth"], 0.2, atol=0.03)


def test_the_size_with_enough_power_is_found_though_the_truth_moves_with_the_sample():
    model = model_from_tables(tables(values={"time": {"formula": "b_time / b_cost * (1 + time_car / 1000)"}}))
    plan = logit_trial(truth=model, models={"logit": model}, sizes=(430, 810), replications=10)
    findings = run_monte_carlo(plan, from_frame(columns(100, 4)), Runner())
    fewer, more = (figures(findings, size)["time", "logit"] for size in (0, 1))
    assert fewer["truth"] != more["truth"]
    assert fewer["power"].share == 1
    assert findings.summary[-1] == "With 'logit', time has 80% power from 430 people."
