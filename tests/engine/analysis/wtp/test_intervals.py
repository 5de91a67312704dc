import math
import tomllib
import tracemalloc

import numpy as np
import pytest
from scipy import stats
from surveys import TRUTH, analysed, answered, codes, columns, fitted, refusal, tables

from tests.support.surveys import PRICED
from worthwhile.engine import estimate
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.analysis.wtp.inference import IntervalOptions, advice, estimate_values
from worthwhile.engine.analysis.wtp.intervals import METHODS, NotApplicable
from worthwhile.engine.analysis.wtp.published import published_quantities, read_published
from worthwhile.engine.analysis.wtp.tables import bounds
from worthwhile.engine.api import load_inputs
from worthwhile.engine.formula.kernel.evaluator import Runner

RATIO = {"time": {"formula": "b_time / b_cost"}}
EVERY_METHOD = IntervalOptions(methods=tuple(METHODS))


def published(time, cost, covariance, **options):
    matrix = "\n".join(" ".join(map(str, row)) for row in covariance)
    estimates = read_published(f"b_time {time}\nb_cost {cost}", matrix, "covariance")
    quantities = published_quantities(estimates, "time = b_time / b_cost")
    return estimate_values(quantities, estimates, None, IntervalOptions(**options), Runner(threads=1))[0]


@pytest.fixture(scope="module")
def rail(shared):
    return analyse(*load_inputs(shared / "cases" / "train_mnl.toml"), options=EVERY_METHOD)


def test_the_dutch_value_of_time_and_fiellers_closed_form(rail):
    found, (cost, time) = rail.values[0], rail.fit.estimates.values[:2]
    assert (found.estimate, found.robust_se) == pytest.approx((11.591, 1.299), abs=5e-4)
    (s_cc, s_xc), (_, s_xx) = stats.chi2.ppf(0.95, 1) * rail.fit.estimates.robust[:2, :2]
    roots = sorted(np.roots([cost**2 - s_cc, -2 * (time * cost - s_xc), time**2 - s_xx]))
    assert rail.result.values["time"].intervals["fieller"] == pytest.approx(roots, rel=1e-12)
    last = found.trace.stages[1][-1]
    assert abs(last.low - roots[0]) < 3 * last.low_error < 0.1
    assert abs(last.high - roots[1]) < 3 * last.high_error < 0.1
    assert rail.result.values["time"].intervals["bootstrap"] == pytest.approx(roots, abs=0.4)
    assert advice(found).startswith("Quote Fieller's")


def test_a_likelihood_ratio_bound_is_where_a_refit_loses_half_the_quantile(rail, shared):
    content = tomllib.loads((shared / "cases" / "train_mnl.toml").read_text())
    del content["parameters"]["b_time"]
    for bound in rail.result.values["time"].intervals["likelihood-ratio"]:
        held = estimate({**content, "define": {"b_time": f"{bound!r} * b_price"}}, shared / "data" / "train.csv")
        assert rail.result.log_likelihood - held.log_likelihood == pytest.approx(3.8415 / 2, abs=1e-3)
    assert "choices being alike" in rail.result.values["time"].interval_notes["likelihood-ratio"]


def test_the_likelihood_ratio_does_not_depend_on_how_a_value_is_written():
    values = {"ratio": RATIO["time"], "logarithm": {"formula": "log(b_time / b_cost)"}}
    found = fitted(tables(values=values), answered(), options=IntervalOptions(methods=("likelihood-ratio",))).values
    ratio, logarithm = (found[name].intervals["likelihood-ratio"] for name in values)
    assert np.exp(logarithm) == pytest.approx(ratio, rel=1e-4)


def test_a_cost_that_may_be_zero_gives_unbounded_intervals():
    table = answered(truth={**TRUTH, "b_cost": -0.005})
    assert codes(fitted(tables(values=RATIO), table)) == ["unbounded-interval"]
    analysis = analysed(tables(values=RATIO), table, options=EVERY_METHOD)
    intervals = analysis.result.values["time"].intervals
    assert intervals["fieller"] == (None, None)
    assert None in intervals["likelihood-ratio"]
    assert advice(analysis.values[0]).startswith("Quote no finite interval")


def test_a_method_that_does_not_apply_says_why():
    content = tables(
        "b_time * time_{0} + (b_cost + k * worker) * cost_{0}", {**TRUTH, "k": 0}, data={"weight": "income"}
    )
    content["values"] = {"v": {"formula": "b_time / slope(car, cost_car)"}}
    analysis = analysed(
        content, answered(), options=IntervalOptions(methods=("fieller", "simulated", "likelihood-ratio"))
    )
    found = analysis.result.values["v"]
    assert (found.intervals["fieller"], found.intervals["likelihood-ratio"]) == (None, None)
    assert "differs between people" in found.interval_notes["fieller"]
    assert "weighted" in found.interval_notes["likelihood-ratio"]
    assert advice(analysis.values[0]).startswith("Quote the simulated")
    assert published(-1, -1, np.eye(2) / 100, methods=("bootstrap",)).intervals["bootstrap"] == NotApplicable(
        "It refits the model, so it needs the data."
    )


def test_the_quoted_interval_from_a_sample_of_many_cells_is_that_from_all():
    table = answered(table=columns(12_000, 1))
    table["income"] = np.random.default_rng(0).uniform(1, 4, 12_000)
    content = tables("b_time * time_{0} + b_cost * income^k * cost_{0}", {**TRUTH, "k": 0}, wtp=PRICED)
    analysis = analysed(content, table)
    every = IntervalOptions(methods=("simulated",), draws=2000)
    (full,) = estimate_values(analysis.quantities, analysis.fit.estimates, analysis.fit, every, Runner())
    quote, interval = analysis.values[0].quote, full.intervals["simulated"]
    assert quote.method == "simulated"
    assert quote.interval.low != interval.low
    assert bounds(quote.interval) == pytest.approx(bounds(interval), abs=1e-3 * (interval.high - interval.low))


@pytest.mark.slow
@pytest.mark.parametrize(("more", "method"), [({"fixed": 0}, "fieller"), (-0.15, "simulated")])
def test_the_quoted_interval_covers_the_truth_in_95_percent_of_simulated_surveys(more, method):
    modes, surveys, true_more = ("car", "bus"), 400, more if method == "simulated" else 0
    terms, wtp = "b_time * time_{0} + (b_cost + k * worker) * cost_{0}", {"cost": ["cost_car", "cost_bus"]}
    content = tables(terms, {**TRUTH, "k": more}, modes, wtp=wtp)
    truth = {name: {**TRUTH, "k": true_more}[name] for name in content["parameters"]}
    design, held = columns(600, 1, 0, modes), []
    true = np.mean(TRUTH["b_time"] / (TRUTH["b_cost"] + true_more * design["worker"]))
    for seed in range(surveys):
        quote = fitted(content, answered(content, truth, design, seed)).values["time"].quote
        held.append(quote.method == method and quote.interval[0] < true < quote.interval[1])
    assert np.mean(held) == pytest.approx(0.95, abs=2.5 * math.sqrt(0.95 * 0.05 / surveys))


@pytest.mark.slow
def test_untrimmed_intervals_cover_95_percent_of_simulated_surveys_and_trimmed_ones_fewer():
    content = tables(modes=("car", "bus"), values=RATIO)
    content["parameters"]["asc_bus"] = {"fixed": 0}
    options, surveys = IntervalOptions(methods=("fieller", "simulated"), draws=1500), 600
    covered = np.zeros(6)
    for seed in range(surveys):
        table = answered(content, table=columns(500, 1, seed, ("car", "bus")), seed=10_000 + seed)
        found = analysed(content, table, options=options).values[0]
        found = [found.intervals["delta"], found.intervals["fieller"], *(s[-1] for s in found.trace.stages.values())]
        covered += [interval.low < 0.2 < interval.high for interval in found]
    error = math.sqrt(0.95 * 0.05 / surveys)
    assert covered[:3] / surveys == pytest.approx([0.95] * 3, abs=2.5 * error)
    assert covered[5] < covered[4] == covered[3] < covered[2]
    assert covered[5] / surveys < 0.95 - 3 * error


def test_the_coverage_that_trimming_loses_at_a_t_ratio_of_ten():
    """With normal estimates, an interval's coverage is the share of the untrimmed distribution that it holds."""
    stages = published(-1, -1, np.eye(2) / 100, methods=("simulated",), draws=400_000).trace.stages
    below = lambda value: stats.norm.cdf(10 * (value - 1) / math.hypot(1, value))  # noqa: E731
    coverage = [below(stages[rule][-1].high) - below(stages[rule][-1].low) for rule in (1, 2, 4)]
    assert coverage == pytest.approx([0.949, 0.906, 0.868], abs=0.01)


def test_each_rule_reports_what_it_dropped():
    found = published(-0.05, -0.25, np.diag([0.05**2, 0.025**2]), methods=("simulated",), trim=3)
    dropped = [stages[-1].dropped_draws for stages in found.trace.stages.values()]
    within, right_sign = 1 - 2 * stats.norm.cdf(-2), stats.norm.cdf(1) - stats.norm.cdf(-2)
    assert dropped[:3] == pytest.approx([0, 1 - within**2, 1 - within * right_sign], abs=0.006)
    assert dropped[3] > dropped[2]
    assert found.intervals["simulated"].low > 0
    assert [message.code for message in found.messages] == ["trimmed-interval"]


def test_the_monte_carlo_error_is_what_other_seeds_show():
    table, options = answered(), IntervalOptions(methods=("simulated",), draws=4000)
    runs = [analysed(tables(values=RATIO, estimation={"seed": seed}), table, options=options) for seed in range(40)]
    last = [run.values[0].trace.stages[1][-1] for run in runs]
    assert np.mean([stage.high_error for stage in last]) == pytest.approx(
        np.std([stage.high for stage in last]), rel=0.3
    )


def test_drawing_until_stable_stops_once_it_is():
    stages = published(-0.05, -0.25, np.diag([0.005, 0.025]) ** 2, methods=("simulated",), draws=None).trace.stages[1]
    assert stages[-1].is_stable
    assert not stages[-2].is_stable


def test_memory_does_not_grow_as_draws_times_people():
    table = answered(table=columns(20_000, 1))
    table["income"] = np.random.default_rng(0).uniform(1, 4, 20_000)
    content = tables("(b_time + k * income) * time_{0} + b_cost * cost_{0}", {**TRUTH, "k": 0})
    analysis = analysed({**content, "values": {"v": {"formula": "slope(car, time_car) / b_cost"}}}, table)
    tracemalloc.start()
    try:
        options = IntervalOptions(methods=("simulated",), draws=3000)
        estimate_values(analysis.quantities, analysis.fit.estimates, analysis.fit, options, Runner())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20_000 * 3000 * 8 / 20


@pytest.mark.parametrize(
    ("estimates", "matrix", "form"),
    [
        ("t -0.06\nc -0.2", "0.0001 0.00025\n0.00025 0.0025", "covariance"),
        ("name\testimate\nt\t-0,06\nc\t\N{MINUS SIGN}0,2", "\tc\tt\nc\t0,0025\t2,5E-4\nt\t2,5E-4\t1e-4", "covariance"),
        ("t,-0.06,0.01\nc,-0.2,0.05", "1\n0.5,1", "errors"),
        ("t -0.06 (-6)\n\nc -0.2 (-4.0)", "1 0.5\n1", "t-ratios"),
    ],
)
def test_published_results_are_read_in_the_forms_in_which_they_come(estimates, matrix, form):
    found = read_published(estimates, matrix, form)
    assert found.by_name == {"t": -0.06, "c": -0.2}
    assert found.robust == pytest.approx(np.array([[1e-4, 2.5e-4], [2.5e-4, 2.5e-3]]))


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ("1 0 0\n0 1 0", "rows of 3, 3 numbers"),
        ("1 0.5 0\n0.2 1 0\n0 0 1", "differs between its two sides"),
        ("1\n0 -1\n0 0 1", "variance of 'b'"),
        ("1\n1.2 1\n0 0 1", "beyond 1"),
        ("1\n0.9 1\n0.9 -0.9 1", "contradict"),
        ("1\n0 x\n0 0 1", "'x' is not a number"),
        ("a 1\nb 0 1\nd 0 0 1", "does not match"),
    ],
)
def test_a_matrix_that_is_no_covariance_is_refused_with_the_reason(matrix, words):
    assert words in refusal(read_published, "a 1\nb 2\nc 3", matrix, "covariance").text
