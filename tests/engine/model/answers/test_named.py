"""Ordered and normal answers: their likelihood, what is refused, and the attitudes that they indicate."""

import json

import numpy as np
import pytest
from scipy import special, stats
from surveys import PRICED, TRUTH, analysed, assert_recovered, columns, fitted, refusal, tables, write_csv

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.analysis.attitudes import path_figures, paths_of
from worthwhile.engine.analysis.compare.samples import difference
from worthwhile.engine.cli import run
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.edit.answers.attitudes import Attitude, attitude_of, set_attitude, without_attitude
from worthwhile.engine.model.edit.answers.named import Asked
from worthwhile.engine.model.edit.builder.kinds import CLASSES, MIXED, PLAIN, with_kind
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.survey.simulate.simulator import simulate_answers

RNG = np.random.default_rng(2)
X = np.repeat(RNG.normal(size=150), 3)
TABLE = {"id": np.repeat(np.arange(150), 3), "x": X, "q": np.digitize(X + RNG.logistic(size=450), [-1, 0, 1.5]) + 1.0}
ONCE = TABLE | {"q": TABLE["q"][::3].repeat(3)}


def ordered(**keys):
    answer = {"kind": "ordered", "observed": "q", "levels": [1, 2, 3, 4], "index": "b * x", **keys}
    return {"data": {"person": "id"}, "parameters": {"b": 0}, "answers": {"q": answer}}


@pytest.mark.parametrize(
    ("link", "cdf"), [("logit", special.expit), ("probit", stats.norm.cdf), ("cloglog", stats.gumbel_l.cdf)]
)
def test_the_likelihood_is_that_worked_out_by_hand_and_an_empty_cell_is_no_answer(link, cdf):
    result = fitted(ordered(link=link), TABLE | {"q": np.where(np.arange(450) < 40, np.nan, TABLE["q"])})
    b, *cuts = (found.estimate for found in result.parameters.values())
    ends, level, index = np.array([-np.inf, *cuts, np.inf]), TABLE["q"][40:].astype(int), b * X[40:]
    assert result.converged
    assert result.log_likelihood == pytest.approx(np.log(cdf(ends[level] - index) - cdf(ends[level - 1] - index)).sum())
    assert result.null_log_likelihood == pytest.approx(-410 * np.log(4))


def test_a_persons_answer_counts_once_in_whichever_row_it_stands():
    alone = fitted(ordered(), {name: values[::3] for name, values in ONCE.items()})
    for table in (ONCE, ONCE | {"q": np.where(np.arange(450) % 3 == 1, ONCE["q"], np.nan)}):
        assert fitted(ordered(per="person"), table).log_likelihood == pytest.approx(alone.log_likelihood)


@pytest.mark.parametrize(
    ("keys", "cell", "code", "words"),
    [
        ({}, 9, "bad-answer", "Row 9"),
        ({"per": "person"}, 5 - ONCE["q"][7], "varies-within-person", "Row 9"),
        ({"levels": [1, 2, 3, 4, 5]}, 1, "unused-level", "'5'"),
        ({"thresholds": [0, -1, 1]}, 1, "bad-start", "do not rise"),
        ({"thresholds": [0, 1]}, 1, "bad-value", "4 levels"),
        ({"kind": "orderd"}, 1, "bad-value", "ordered"),
    ],
)
def test_a_fault_is_refused_with_its_place(keys, cell, code, words):
    found = refusal(fitted, ordered(**keys), ONCE | {"q": np.where(np.arange(450) == 7, cell, ONCE["q"])})
    assert found.code == code
    assert words in found.text


def test_only_models_of_the_same_answers_are_compared():
    def likelihood(**keys):
        return build_likelihood(model_from_tables(ordered(**keys)), from_frame(ONCE))

    assert not difference(likelihood(), likelihood(link="probit", levels=[4, 3, 2, 1]))
    for other in ({"per": "person"}, {"when": "x > 0"}, {"observed": "min(q, 3)", "levels": [1, 2, 3]}):
        assert difference(likelihood(), likelihood(**other))


def test_a_strength_of_preference_gives_the_same_values_however_it_is_written():
    modes, scale = ("car", "bus"), {"kind": "ordered", "observed": "q", "levels": ["car", "either", "bus"]}
    utilities = {mode: {"utility": f"b_time * time_{mode} + b_cost * cost_{mode}"} for mode in modes}
    content = {"parameters": {"b_time": 0, "b_cost": 0}, "wtp": {"cost": ["cost_car", "cost_bus"]}}
    model = model_from_tables(content | {"alternatives": utilities, "answers": {"q": scale}})
    truth = {"b_time": -0.05, "b_cost": -0.25, "q_cut1": -0.6, "q_cut2": 0.5}
    survey = simulate_answers(model, from_frame(columns(modes=modes)), truth, seed=1)
    index = "b_time * (time_bus - time_car) + b_cost * (cost_bus - cost_car)"
    typed = model_from_tables(content | {"answers": {"q": scale | {"index": index}}})
    result, other = (analyse(one, survey).result for one in (model, typed))
    assert_recovered(result, truth)
    assert result.values["time"].estimate == pytest.approx(0.2, rel=0.15)
    assert other.values["time"].estimate == pytest.approx(result.values["time"].estimate)


def test_classes_and_weights_reach_an_ordered_answer():
    content = ordered() | {"parameters": {"b1": 0, "b2": 0, "share": 0}, "data": {"person": "id", "weight": "2"}}
    content["classes"] = {"one": {"define": {"b": "b1"}}, "two": {"membership": "share", "define": {"b": "b2"}}}
    table = {"id": np.repeat(np.arange(300), 8), "x": RNG.normal(size=2400)}
    model = model_from_tables(content | {"estimation": {"starts": 3}})
    result = analyse(model, simulate_answers(model, from_frame(table), {"b1": 2, "b2": -1}, seed=1)).result
    assert result.converged
    assert sorted(result.parameters[name].estimate for name in ("b1", "b2")) == pytest.approx([-1, 2], abs=0.25)


SURVEY = from_frame(columns(people=700, each=4) | {name: np.arange(2800) // 4 % 3 + 1.0 for name in "pqr"})
GREEN = Attitude(
    name="green",
    indicators=tuple(Asked(column=name, levels=("1", "2", "3"), per="person") for name in "pqr"),
    traits=("worker",),
    moves=("constant, bus", "time"),
)


def test_an_attitude_goes_on_and_comes_off_and_outlasts_other_kinds():
    plain = model_from_tables(tables(wtp=PRICED))
    model = set_attitude(plain, GREEN, SURVEY)
    assert parse_model(model_text(model).encode()) == model
    assert PLAIN.holds(model)
    for kind in (MIXED, CLASSES, PLAIN):
        model = with_kind(model, kind, SURVEY.columns)
        assert kind.holds(model)
        assert attitude_of(model, "green", SURVEY) == GREEN
    assert without_attitude(model, "green") == plain


def test_an_attitude_is_recovered_and_values_average_over_it():
    model = set_attitude(model_from_tables(tables(wtp=PRICED)), GREEN, SURVEY)
    truth = {f"{name}_base" if name in ("asc_bus", "b_time") else name: value for name, value in TRUTH.items()}
    truth |= {"green_worker": 1.0, "green_on_asc_bus": 0.9, "green_on_time": 0.02}
    truth |= {"p_loading": 1.5, "q_loading": -1.2, "r_loading": 1.0}
    analysis = analyse(model, simulate_answers(model, SURVEY, truth, seed=2))
    assert_recovered(analysis.result, truth, precision=0.4)
    found = analysis.fit.estimates.by_name
    mean = (
        found["b_time_base"] + found["green_on_time"] * found["green_worker"] * SURVEY.columns["worker"].numbers.mean()
    )
    assert analysis.result.values["time"].estimate == pytest.approx(mean / found["b_cost"])
    paths = {path.label: path.found.estimate for path in paths_of(analysis, "green")}
    assert (paths["worker"], paths["q"], paths["time"]) == pytest.approx(
        [found[name] for name in ("green_worker", "q_loading", "green_on_time")]
    )
    assert len(next(path_figures(analysis)).labels) == 7


def test_loadings_that_all_start_at_zero_find_the_attitude():
    attitude = RNG.normal(size=600)
    table = {name: slope * attitude + RNG.normal(size=600) for name, slope in zip("pqr", (1, -1.5, 0.8), strict=True)}
    content = {
        "parameters": dict.fromkeys(("lp", "lq", "lr"), 0),
        "random": {"z": {"distribution": "normal", "mean": 0, "sd": 1}},
        "answers": {name: {"kind": "normal", "observed": name, "mean": f"l{name} * z", "sd": 1} for name in table},
    }
    analysis = analysed(content, table)
    assert_recovered(analysis.result, {"lp": 1, "lq": -1.5, "lr": 0.8})
    slopes = analysis.fit.estimates.values
    exact = stats.multivariate_normal(cov=np.outer(slopes, slopes) + np.eye(3)).logpdf(np.array([*table.values()]).T)
    assert analysis.result.log_likelihood == pytest.approx(exact.sum(), abs=0.05)


@pytest.mark.parametrize("style", ["technical", "client"])
def test_both_reports_value_a_rating_and_claim_no_choices(style, tmp_path):
    cheap = 1.0 * (RNG.random(450) < 0.5)
    write_csv(tmp_path / "t.csv", TABLE | {"price": -X, "cheap": np.where(cheap, "yes", "no")})
    content = ordered(index="b * price + c * (cheap == 'yes')") | {"parameters": {"b": 0, "c": 0}}
    content |= {"data": {"file": "t.csv"}, "wtp": {"cost": ["price"]}}
    (tmp_path / "m.toml").write_text(model_text(model_from_tables(content)))
    assert run(["report", str(tmp_path / "m.toml"), "--style", style, "-o", str(tmp_path / "r.html")]) == 0
    text = (tmp_path / "r.html").read_text("utf-8")
    assert "an ordered logit" in text
    assert "they chose" not in text


@pytest.mark.slow
def test_a_forecast_averages_over_the_attitude(tmp_path, capsys):
    model = set_attitude(model_from_tables(tables(wtp=PRICED, data={"file": "t.csv"})), GREEN, SURVEY)
    truth = {"b_time_base": -0.05, "b_cost": -0.25, "green_worker": 1, "green_on_asc_bus": 2, "green_on_time": 0.02}
    survey = simulate_answers(model, SURVEY, truth | {f"{name}_loading": 1.5 for name in "pqr"}, seed=4)
    table = {name: column.numbers for name, column in survey.columns.items()}
    write_csv(tmp_path / "t.csv", table)
    (tmp_path / "m.toml").write_text(model_text(model))
    assert run(["forecast", str(tmp_path / "m.toml"), "--json"]) == 0
    share = json.loads(capsys.readouterr().out)["scenarios"]["base"]["shares"]["bus"]
    b, (points, weights) = analyse(model, survey).fit.estimates.by_name, np.polynomial.hermite_e.hermegauss(30)
    green = b["green_worker"] * table["worker"] + points[:, None]
    constants = {"car": 0, "bus": b["asc_bus_base"] + b["green_on_asc_bus"] * green, "rail": b["asc_rail"]}
    b_time = b["b_time_base"] + b["green_on_time"] * green
    utilities = [asc + b_time * table[f"time_{m}"] + b["b_cost"] * table[f"cost_{m}"] for m, asc in constants.items()]
    by_point = special.softmax(utilities, axis=0)[1].mean(axis=1)
    assert share == pytest.approx(np.average(by_point, weights=weights), abs=1e-3)
