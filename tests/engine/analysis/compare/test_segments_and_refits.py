"""Segments, validation and the jackknife, against fits made one at a time; and the command."""

import json

import numpy as np
import pytest
import tomlkit
from surveys import TRUTH, analysed, answered, columns, fitted, refusal, tables, write_csv

from worthwhile.engine.analysis.compare.refits import random_order
from worthwhile.engine.cli import run
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.studies import run_study

SURVEY = answered()
TERM = "b_time * time_{0} + b_cost * cost_{0}"


def study(content, table, **options):
    return run_study(model_from_tables({**content, "study": options}), from_frame(table), Runner())


def rows(table, mask):
    return {name: cells[mask] for name, cells in table.items()}


def test_a_difference_of_scale_is_told_from_one_of_tastes():
    table = columns(600)
    noisy = answered(tables(model={"scale": "1 + worker"}), table=table)
    found = study(tables(), noisy, kind="segments", column="worker")
    tests, scale = found.figures["tests"], found.figures["scales"]["worker 1"]
    assert tests["tastes"].robust_p > 0.05 > 1e-6 > tests["scale"].robust_p
    assert abs(scale["estimate"] - 2) < 3 * scale["robust_se"] < 0.6
    assert [test.degrees_of_freedom for test in tests.values()] == [3, 1, 4]
    apart = sum(fitted(tables(), rows(noisy, noisy["worker"] == k)).log_likelihood for k in (0, 1))
    assert tests["both"].statistic == pytest.approx(2 * (apart - fitted(tables(), noisy).log_likelihood))
    assert tests["both"].statistic == pytest.approx(tests["tastes"].statistic + tests["scale"].statistic)

    hurried = answered(tables(TERM + " + b_time * worker * time_{0}"), table=table)
    assert "tastes differ" in study(tables(), hurried, kind="segments", column="worker").summary[0]


def test_like_segments_are_seldom_told_apart():
    surveys = (answered(table=columns(120, 4, seed), seed=seed) for seed in range(10))
    tests = [study(tables(), table, kind="segments", column="worker").figures["tests"] for table in surveys]
    ps = [found[key].p for found in tests for key in ("tastes", "scale")]
    assert sum(p < 0.05 for p in ps) <= 3
    assert 0.35 < np.mean(ps) < 0.65


def test_segments_that_cannot_be_are_refused():
    assert refusal(study, tables(data={"keep": "worker"}), SURVEY, kind="segments", column="worker").code == "bad-value"
    assert "worker" in refusal(study, tables(), SURVEY, kind="segments", column="wroker").remedy
    mixed = tables(parameters={"b_cost": 0.0}, random={"b_time": {"distribution": "normal"}}, estimation={"draws": 32})
    table = answered(mixed, {**TRUTH, "b_time_mean": -0.05, "b_time_sd": 0.04})
    assert refusal(study, mixed, table, kind="segments", column="cost_car").code == "varies-within-person"
    assert refusal(study, tables(), SURVEY, kind="validation", folds=301).code == "bad-value"


def test_folds_by_hand():
    fold = (random_order(analysed(tables(), SURVEY).fit) % 3)[SURVEY["id"]]
    chances, picks = np.zeros((3, 1800)), SURVEY["choice"].astype(int) - 1
    for k in range(3):
        b = {name: e.estimate for name, e in fitted(tables(), rows(SURVEY, fold != k)).parameters.items()}
        odds = np.exp(
            [
                b.get(f"asc_{m}", 0) + b["b_time"] * SURVEY[f"time_{m}"] + b["b_cost"] * SURVEY[f"cost_{m}"]
                for m in ("car", "bus", "rail")
            ]
        )
        chances[:, fold == k] = (odds / odds.sum(axis=0))[:, fold == k]
    found = study(tables(), SURVEY, kind="validation", folds=3).figures
    assert found["log_likelihood"] == pytest.approx(np.log(chances[picks, np.arange(1800)]).sum(), abs=0.01)
    assert found["hit_rate"] == pytest.approx((chances.argmax(axis=0) == picks).mean())
    observed, expected = np.bincount(picks), chances.sum(axis=1)
    assert list(found["counts"]["choices"]["observed"].values()) == observed.tolist()
    assert found["counts"]["choices"]["chi_squared"] == pytest.approx(
        ((observed - expected) ** 2 / expected).sum(), abs=1e-3
    )
    assert found["mean_log_likelihood"] < found["mean_in_sample"]


def test_a_censored_answer_is_validated_in_bands_and_tested_by_segment():
    rng = np.random.default_rng(0)
    x, group = rng.normal(size=1500), rng.integers(0, 2, 1500)
    table = {"x": x, "group": group, "y": np.maximum(0.5 + x + rng.normal(size=1500) / (1 + group), 0)}
    content = {
        "parameters": {"a": 0, "b": 0, "s": 1},
        "response": {"observed": "y", "mean": "a + b * x", "sd": "s", "censored_below": "0"},
    }
    found = study(content, table, kind="validation", holdback=0.4)
    counts = found.figures["counts"]["answers"]
    assert (found.figures["people"], found.figures["hit_rate"], next(iter(counts["observed"]))) == (
        600,
        None,
        "up to 0",
    )
    assert sum(counts["expected"].values()) == pytest.approx(600)
    assert counts["p"] > 0.01
    assert "differ in scale, but not" in study(content, table, kind="segments", column="group").summary[0]


def test_the_jackknife_by_hand():
    table = answered(table=columns(20, 15))
    content = tables(values={"time": {"formula": "b_time / b_cost"}})
    refits = [fitted(content, rows(table, table["id"] != k)) for k in range(20)]
    found = study(content, table, kind="jackknife").figures
    for kind, name in (("parameters", "b_cost"), ("values", "time")):
        x = np.array([getattr(result, kind)[name].estimate for result in refits])
        assert found[kind][name] == pytest.approx(np.sqrt(19 / 20 * ((x - x.mean()) ** 2).sum()), rel=0.005)


def test_the_jackknife_groups_many_people():
    table = answered(table=columns(700, 2))
    found = study(tables(), table, kind="jackknife").figures
    assert found["groups"] == 100
    assert found["parameters"]["b_time"] == pytest.approx(
        fitted(tables(), table).parameters["b_time"].robust_se, rel=0.2
    )


def test_the_command(tmp_path, capsys):
    write_csv(tmp_path / "survey.csv", answered(table=columns(60)))
    paths = [str(tmp_path / name) for name in ("a.toml", "b.toml")]
    for path, term in zip(paths, (TERM, "b_time * time_{0} + b_cost * log(cost_{0})"), strict=True):
        with open(path, "w") as file:
            tomlkit.dump(tables(term, data={"file": "survey.csv"}, name="Same"), file)
    options = ["--segment", "worker", "--folds", "3", "--jackknife"]
    assert run(["compare", *paths, *options, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [list(found[key]) for key in ("models", "segments", "validation", "jackknife")] == [["Same", "Same 2"]] * 4
    assert found["tests"][0]["kind"] == "vuong"
    assert run(["compare", *paths, "--holdback", "0.25"]) == 0
    assert "25% held back" in capsys.readouterr().out
    assert run(["compare", *paths, "--holdback", "25"]) == 2
