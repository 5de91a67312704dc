"""All that follows from a fit by Bayes, against the same figures worked out here from its draws."""

import io
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from markets import MARKET, TRUE, changed, markets, phones, result, shares, simulator, survey
from python_calamine import CalamineWorkbook
from surveys import analysed, answered, write_csv

from worthwhile.engine import cli
from worthwhile.engine.analysis.analyse import valued
from worthwhile.engine.analysis.compare.pairs import pair_test
from worthwhile.engine.analysis.compare.refits import fit_on
from worthwhile.engine.analysis.forecast.conditional import own_normals
from worthwhile.engine.analysis.forecast.market.focus import focus_on
from worthwhile.engine.analysis.forecast.market.variants import Variants
from worthwhile.engine.analysis.forecast.market.workbook import simulator_bytes
from worthwhile.engine.analysis.people.tastes import save_tastes
from worthwhile.engine.analysis.wtp.distribution import median_interval
from worthwhile.engine.analysis.wtp.inference import IntervalOptions
from worthwhile.engine.estimation.tastes import conditional_tastes
from worthwhile.engine.formula.graph import substitute
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.spec.model import Scenario, with_method
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.model.spec.study_options import Validation
from worthwhile.engine.output.report import figures_of
from worthwhile.engine.progress import Monitor, Progress, TimeLeft
from worthwhile.engine.project.outcomes import Outcomes, decoded, encoded
from worthwhile.engine.project.report.client.subject import Subject
from worthwhile.engine.project.report.client.survey import method_section
from worthwhile.engine.project.report.client.values import importance_section
from worthwhile.engine.project.report.gather import ReportedModel
from worthwhile.engine.project.report.preferred import doubts_about_bic
from worthwhile.engine.studies import run_study

BAYES = {"method": "bayes", "iterations": 150, "draws": 128}


@cache
def table():
    """Both brands' tastes vary widely, so that short chains agree."""
    random = {"b_luxe": "normal", "b_smart": "normal", "b_price": "negative lognormal"}
    truth = {"b_luxe_mean": 1, "b_luxe_sd": 2, "b_smart_mean": 0.5, "b_smart_sd": 2, "b_price_mean": -2.5}
    truth |= {"b_price_sd": 0.5, **{name: value for name, value in TRUE.items() if name not in random}}
    return answered(phones(without=random, random=random), truth, survey(120))


@cache
def posterior(price=None):
    """With a `price`, that taste has this distribution."""
    random = {"b_luxe": "normal", "b_smart": "normal"} | ({"b_price": price} if price else {})
    content = phones(without=random, random=random, model={"correlate": ["b_luxe", "b_smart"]}, estimation=BAYES)
    return analysed(content, table())


def draws(analysis):
    return dict(zip(analysis.fit.estimates.names, analysis.fit.posterior.pooled.T, strict=True))


def middle(values):
    return np.quantile(values, (0.025, 0.975))


def dataset(analysis):
    return analysis.fit.likelihood.sample.frame.dataset


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def test_parameters_spreads_and_values_come_from_the_draws():
    found, b = posterior().result.to_dict(), draws(posterior())
    size = found["parameters"]["b_size"]
    assert size["credible_interval"] == pytest.approx(middle(b["b_size"]))
    assert (size["ess"] > 100, size["rhat"] < 1.1, size["se"] == size["robust_se"]) == (True, True, True)
    sd = np.hypot(b["chol_b_smart_b_luxe"], b["chol_b_smart_b_smart"])
    for name, values in (("b_smart_sd", sd), ("corr_b_luxe_b_smart", b["chol_b_smart_b_luxe"] / sd)):
        figure = found["derived"][name]
        assert (figure["estimate"], figure["se"]) == pytest.approx((values.mean(), values.std(ddof=1)))
    quote = found["values"]["size"]["quote"]
    assert (quote["method"], quote["interval"]) == ("credible", pytest.approx(middle(b["b_size"] / b["b_price"])))


def test_importance_is_a_posterior_mean_with_a_credible_interval():
    b, (z, w) = draws(posterior()), np.random.default_rng(0).standard_normal((2, 4000, 1))
    luxe = b["b_luxe_mean"] + b["chol_b_luxe_b_luxe"] * z
    smart = b["b_smart_mean"] + b["chol_b_smart_b_luxe"] * z + b["chol_b_smart_b_smart"] * w
    brand = np.maximum(np.maximum(luxe, smart), 0) - np.minimum(np.minimum(luxe, smart), 0)
    share = (brand / (brand + 3 * np.abs(b["b_size"]) + 30 * np.abs(b["b_price"]))).mean(axis=0)
    found = posterior().result.importance["brand"]
    assert (found.estimate, *found.interval) == pytest.approx((share.mean(), *middle(share)), abs=0.006)


def test_a_lognormal_values_mean_and_median_come_from_the_draws():
    analysis = posterior("negative lognormal")
    b, (k,) = draws(analysis), (k for k, value in enumerate(analysis.values) if value.name == "size")
    medians, value = -b["b_size"] / np.exp(b["b_price_mean"]), analysis.values[k]
    assert value.estimate == pytest.approx((medians * np.exp(b["b_price_sd"] ** 2 / 2)).mean())
    found = median_interval(analysis.quantities[k], analysis.fit.estimates, value.distribution, 0.95)
    assert (found.low, found.high) == pytest.approx(middle(medians), rel=0.02)


def test_a_markets_shares_are_near_those_over_the_draws():
    b, (z, w) = draws(posterior()), np.random.default_rng(0).standard_normal((2, 2000, 1))
    luxe = b["b_luxe_mean"] + b["chol_b_luxe_b_luxe"] * z
    smart = b["b_smart_mean"] + b["chol_b_smart_b_luxe"] * z + b["chol_b_smart_b_smart"] * w
    ours, theirs, cheap = (
        np.exp(brand + b["asc_b"] / 2 + size * b["b_size"] + price * b["b_price"])
        for brand, size, price in ((luxe, 5, 30), (smart, 6, 20), (0, 4, 10))
    )
    share = (ours / (ours + theirs + cheap + np.exp(b["asc_none"]))).mean(axis=0)
    assert result(posterior()).shares["ours"] == pytest.approx((share.mean(), *middle(share)), abs=0.012)


def test_every_draw_is_calibrated_to_the_known_shares():
    known = {**MARKET, "shares": {"ours": 10, "theirs": 30, "cheap": 20, "none": 40}}
    assert result(posterior(), known).shares["ours"] == pytest.approx((0.1, 0.1, 0.1), abs=2e-4)
    base = simulator(posterior(), shares={"a": 20, "b": 30, "none": 50}).forecaster
    shifted = base.scenario_result("base", Scenario(), Monitor())
    assert shifted.everybody.shares["a"] == pytest.approx((0.2, 0.2, 0.2), abs=4e-4)


def test_a_products_levels_have_the_intervals_of_the_edited_market():
    focus = focus_on(Variants(simulator(posterior()), "m", markets(m=MARKET), Monitor()), ["levels"])
    (large,) = (one for one in focus.levels if one.level == "7")
    assert large.share == pytest.approx(result(posterior(), changed("ours", size=7)).shares["ours"], abs=0.015)
    assert 0 < large.worth.low < large.worth.estimate < large.worth.high


def test_markets_take_each_persons_tastes_as_the_chains_have_them():
    analysis = posterior("negative lognormal")
    made, chains = simulator(analysis), analysis.fit.posterior
    for k, name in enumerate(analysis.model.random):
        (taste,) = substitute(
            [analysis.fit.likelihood.scope.named(name)], own_normals(made.forecaster.base.likelihood, None)
        )
        people = made.sheet([taste], 2**15)
        (values,), owner = (
            people.values([taste], made.forecaster.values),
            made.forecaster.population.owner[people.entries],
        )
        means, squares = (np.bincount(owner, values**power) / np.bincount(owner) for power in (1, 2))
        assert (np.abs(means - chains.taste_means[:, k]) < 0.03 * chains.taste_sds[:, k]).all()
        assert np.sqrt(squares - means**2) == pytest.approx(chains.taste_sds[:, k], rel=0.05)


def test_the_excel_simulator_has_rows_for_each_person():
    book = sheets(simulator_bytes(simulator(posterior()), "m", markets(m=MARKET), Monitor()))
    (headings, *rows), front = book["People"], book["Simulator"]
    assert {row[headings.index("Person number")] for row in rows} == set(range(1, 121))
    assert next(row for row in front if row[0] == "Share")[1:5] == pytest.approx(
        shares(result(posterior()).shares), abs=1e-3
    )


def test_each_persons_utilities_go_to_excel_under_their_labels(tmp_path):
    analysis = posterior()
    save_tastes(tmp_path / "u.xlsx", conditional_tastes(analysis.fit, Runner()), analysis, Monitor())
    _, *tables = sheets((tmp_path / "u.xlsx").read_bytes()).values()
    for rows, figures in zip(
        tables, (analysis.fit.posterior.taste_means, analysis.fit.posterior.taste_sds), strict=True
    ):
        top = next(k for k, row in enumerate(rows) if row[0] == "Person")
        column = rows[top].index("Brand: Luxe")
        assert [row[column] for row in rows[top + 1 : top + 121]] == pytest.approx(figures[:, 0])


def test_a_saved_posterior_opens_whole_without_sampling(monkeypatch):
    before = posterior()
    monkeypatch.setattr("worthwhile.engine.estimation.bayes.fit.fit_by_bayes", None)
    after = decoded(encoded(Outcomes(before)), lambda _: dataset(before), Runner()).analysis
    assert replace(after.result, seconds=0) == replace(before.result, seconds=0)
    assert result(after) == result(before)
    assert np.array_equal(after.fit.posterior.traces.log_likelihoods, before.fit.posterior.traces.log_likelihoods)


def test_nothing_turns_to_the_likelihood_in_silence():
    analysis, runner = posterior(), Runner()
    options = IntervalOptions(methods=("likelihood-ratio", "bootstrap"))
    value = valued(analysis.model, analysis.fit, runner, options).result.values["size"]
    assert [method for method, ends in value.intervals.items() if ends] == ["credible"]
    assert "by likelihood" in value.interval_notes["bootstrap"]
    assert "by Bayes" in pair_test(("a", "b"), analysis.fit, posterior("negative lognormal").fit, runner).reason
    assert (
        len(fit_on(analysis.fit, analysis.fit.likelihood.sample.panel.owner < 60, runner).posterior.taste_means) == 60
    )
    found = run_study(updated(analysis.model, study=Validation(folds=2)), dataset(analysis), runner, analysis)
    assert all(
        "by maximum likelihood" in words[-1] for words in (found.summary, *(one.notes for one in found.exhibits))
    )


@pytest.mark.slow
def test_the_command_takes_the_method_and_the_reports_name_it(tmp_path, capsys):
    def run(*arguments):
        status = cli.run([str(one) for one in (*arguments, "--data", write_csv(tmp_path / "s.csv", table()))])
        return status, capsys.readouterr().out

    model = updated(with_method(posterior().model, "likelihood"), markets=markets(m=MARKET))
    model = replace(model, data=replace(model.data, file="s.csv"))
    (path := tmp_path / "m.toml").write_text(model_text(model), "utf-8")
    assert run("estimate", path, "--iterations", 150)[0] == 2
    bayes = ("--method", "bayes", "--iterations", 150)
    assert (
        json.loads(run("estimate", path, *bayes, "--json")[1])["parameters"]
        == posterior().result.to_dict()["parameters"]
    )
    for style, words in (("technical", "Huang and Wand"), ("client", "by hierarchical Bayes")):
        assert run("report", path, *bayes, "--style", style, "-o", tmp_path / "r.html")[0] == 0
        text = (tmp_path / "r.html").read_text("utf-8")
        assert words in text
        assert "95% credible interval" in text
        assert not [
            w for w in ("95% interval", "95% from", "obust", "sandwich", "delta m", "maximum likelihood") if w in text
        ]


def test_the_time_left_follows_the_pace_and_starts_afresh_with_a_new_stage():
    events = ((0, 0.0), (1, 0.01), (10, 0.25), (11, 0.0), (21, 0.05), (22, None))
    left = TimeLeft(iter(seconds for seconds, _ in events).__next__)
    said = [left.words(Progress("", fraction=fraction)) for _, fraction in events]
    assert said == ["", "", "about 30 seconds left", "", "about 3 minutes left", ""]


def test_a_ranking_by_bic_and_the_figures_behind_a_chart_say_that_they_are_by_bayes():
    plain = analysed(phones(), table())
    (doubt,) = doubts_about_bic({"plain": plain, "tastes": posterior()})
    assert doubt.startswith("Fitted by Bayes: 'tastes'.")
    subject = Subject(ReportedModel("tastes", posterior().model, posterior()), posterior(), [plain])
    assert "only rough" in method_section(subject).blocks[0].text
    assert "95% credible interval" in figures_of(importance_section(subject).blocks[0]).headings[1].title
