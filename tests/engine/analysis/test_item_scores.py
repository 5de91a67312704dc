"""The scores of a list of items, and the test of whether later picks may be pooled."""

from dataclasses import replace

import numpy as np
import pytest
from later_picks import content_of, survey_of, unanswered
from scipy.special import expit, logit, softmax
from surveys import analysed, codes, refusal

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.analysis.items.tables import _class_leaders, score_tables
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.edit.builder.kinds import MIXED, PLAIN, with_kind
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.studies import run_study
from worthwhile.engine.survey.simulate.simulator import simulate_answers

ITEMS, PEOPLE, EACH = "abcdef", 200, 6
WORTH = dict(zip(ITEMS, (0.0, 1.0, -0.8, 0.4, 1.6, -0.2), strict=True))


def list_of(utility="u_{0}", **sections):
    return {
        "data": {"situation": "set", "alternative": "item", "chosen": "v == 1", "worst": "v == -1", "person": "id"},
        "parameters": {f"u_{k}": 0 for k in ITEMS[1:]},
        "alternatives": {k: {"utility": utility.format(k) if k != "a" else "0"} for k in ITEMS},
        **sections,
    }


def table_of(content, truth=None):
    shown = np.argsort(np.random.default_rng(1).random((PEOPLE * EACH, len(ITEMS))), axis=1)[:, :4]
    rows = np.arange(shown.size)
    table = {"id": rows // (4 * EACH), "set": rows // 4, "item": np.array(list(ITEMS))[shown.ravel()]}
    table["old"] = table["id"] % 2
    truth = {f"u_{k}": worth for k, worth in WORTH.items()} | (truth or {})
    return table | {"v": simulate_answers(model_from_tables(content), from_frame(table), truth, 1).columns["v"].numbers}


def test_scores_are_shares_of_preference_with_the_counts_beside_them():
    table = table_of(list_of())
    analysis = analysed(list_of(), table)
    scores, estimates = analysis.result.scores, analysis.fit.estimates
    assert (list(scores), analysis.result.messages) == (sorted(ITEMS, key=WORTH.get, reverse=True), ())
    draws = np.random.default_rng(0).multivariate_normal(estimates.values, estimates.robust, 20_000)
    shares = 100 * softmax(np.column_stack([np.zeros(len(draws)), draws]), axis=1)
    for k, item in enumerate(ITEMS):
        found, own = scores[item], table["v"][table["item"] == item]
        assert found.estimate == pytest.approx(100 * softmax([0, *estimates.values])[k])
        assert found.interval == pytest.approx(np.percentile(shares[:, k], [2.5, 97.5]), rel=0.01)
        assert (found.shown, found.best, found.worst) == (len(own), (own == 1).sum(), (own == -1).sum())
    other = list_of()
    other["alternatives"] = {k: {"utility": f"5 + 2 * u_{k}" if k != "f" else "5"} for k in reversed(ITEMS)}
    other["parameters"] = {f"u_{k}": 0 for k in ITEMS[:-1]}
    for item, found in analysed(other, table).result.scores.items():
        assert (found.estimate, *found.interval) == pytest.approx(
            (scores[item].estimate, *scores[item].interval), rel=1e-4
        )


def test_scores_average_over_traits_and_random_tastes():
    content = list_of(random={"u_b": "normal"}, estimation={"draws": 64})
    content["alternatives"]["c"]["utility"] = "u_c + by_age * old"
    content["parameters"] = {f"u_{k}": 0 for k in "cdef"} | {"by_age": 0}
    result = analysed(content, table_of(content, {"u_b_mean": 1.0, "u_b_sd": 1.5, "by_age": 2.0})).result
    b = {name: found.estimate for name, found in result.parameters.items()}
    z, weights = np.polynomial.hermite_e.hermegauss(40)
    utilities = [
        [0, b["u_b_mean"] + b["u_b_sd"] * x, b["u_c"] + b["by_age"] * old, b["u_d"], b["u_e"], b["u_f"]]
        for old in (0, 1)
        for x in z
    ]
    expected = 100 * np.average(softmax(utilities, axis=1), axis=0, weights=np.tile(weights, 2))
    assert [result.scores[k].estimate for k in ITEMS] == pytest.approx(expected, abs=0.02)
    assert sum(found.estimate for found in result.scores.values()) == pytest.approx(100)


def test_scores_by_class_and_by_segment():
    classes = {"fans": {"define": {"u_c": "u_fans"}}, "rest": {"membership": "m", "define": {"u_c": "u_rest"}}}
    content = list_of(classes=classes)
    content["parameters"] = {f"u_{k}": 0 for k in "bdef"} | {"u_fans": 1, "u_rest": -1, "m": 0}
    analysis = analysed(content, table_of(content, {"u_fans": 3.0, "u_rest": -1.5, "m": 0.5}))
    shares, (_, by_class) = analysis.classes.shares, score_tables(analysis)
    assert np.sum([row[1:] for row in by_class.rows[::2]], axis=0) == pytest.approx([100] * 3)
    assert all(row[1] == pytest.approx(np.dot(shares, row[2:])) for row in by_class.rows[::2])
    score = analysis.result.scores["c"]
    for name, u_c in (("fans", "u_fans"), ("rest", "u_rest")):
        names, found = ["u_b", u_c, "u_d", "u_e", "u_f"], analysis.fit.estimates
        places = [list(found.by_name).index(one) for one in names]
        p = softmax([0, *(found.by_name[one] for one in names)])
        slopes = (np.eye(6)[2] - p)[1:] / (1 - p[2])  # of the score's log-odds
        half = 1.959964 * np.sqrt(slopes @ found.robust[np.ix_(places, places)] @ slopes)
        assert score.class_intervals[name] == pytest.approx(100 * expit(logit(p[2]) + np.array([-half, half])), 1e-4)
    assert by_class.lead == "The highest score goes to 'c' in fans; 'e' in rest."
    unsure = replace(score, class_intervals={**score.class_intervals, "fans": (1.0, 99.0)})
    lead = _class_leaders({**analysis.result.scores, "c": unsure}, ["fans", "rest"])
    assert lead.endswith("'e' in rest, though in fans it is not clearly ahead.")
    table = table_of(list_of("u_{0} * (1 - 2 * old)"))
    study = run_study(
        model_from_tables(list_of(study={"kind": "segments", "column": "old"})), from_frame(table), Runner()
    )
    assert study.exhibits[0].lead == "The highest score goes to 'e' in old 0; 'c' in old 1."
    assert {row[0]: row[-1] for row in study.exhibits[0].rows}["e"] < 1e-6


def test_alternatives_with_attributes_have_no_scores():
    for long in (False, True):
        content = content_of("worst", long)
        assert analysed(content, survey_of(content, table=unanswered(long, 30))[0]).result.scores == {}


@pytest.mark.parametrize(("scale", "verdict"), [(1.0, "not rejected"), (0.5, "is rejected")])
def test_the_study_finds_whether_later_picks_are_noisier(scale, verdict):
    table, _ = survey_of(content_of("ranking", model={"stage_scales": [1, scale]}))
    study = run_study(model_from_tables(content_of("ranking", study={"kind": "picks"})), from_frame(table), Runner())
    assert (verdict in study.summary[0], study.figures["pooling"].degrees_of_freedom, codes(study)) == (True, 2, [])
    scales = next(one for one in study.exhibits if one.title == "Scale of each pick")
    assert [row[0] for row in scales.rows] == ["2nd place", "3rd place"]
    assert all(abs(row[1] - scale) < 3 * row[2] < 0.25 for row in scales.rows)
    assert list(study.models) == ["pooled", "scaled"]  # the first choice alone explains other answers


def test_a_study_of_one_pick_says_so():
    content = content_of("ranking", study={"kind": "trees"})
    table, _ = survey_of(content, table=unanswered(people=5))
    assert "has a ranking" in refusal(run_study, model_from_tables(content), from_frame(table), Runner()).cause


def test_a_mixed_model_of_items_does_not_depend_on_the_base():
    content = list_of(random={f"u_{k}": {"mean": WORTH[k], "sd": 1.2} for k in ITEMS}, parameters={})
    content["alternatives"] = {k: {"utility": f"u_{k}"} for k in ITEMS}
    data, found = from_frame(table_of(content)), []
    for base in "ae":
        utilities = {k: {"utility": "0" if k == base else f"asc_{k}"} for k in sorted(ITEMS, key=base.__ne__)}
        starts = {f"asc_{k}": 0 for k in ITEMS if k != base}
        plain = model_from_tables(list_of(alternatives=utilities, parameters=starts, estimation={"draws": 128}))
        mixed = with_kind(plain, MIXED, data.columns)
        assert with_kind(mixed, PLAIN, data.columns).alternatives == plain.alternatives
        result = analyse(mixed, data).result
        assert "base-item-steady" not in codes(result)
        found.append([result.scores[k].estimate for k in ITEMS])
    assert found[0] == pytest.approx(found[1], abs=0.3)
    steady = replace(mixed, alternatives=plain.alternatives, parameters={}, random={k: mixed.random[k] for k in starts})
    assert "base-item-steady" in codes(analyse(steady, data).result)


def test_items_that_are_exponentiated_once_give_the_same_fit():
    content = list_of(random={"u_b": "normal"}, parameters={f"u_{k}": 0 for k in "cdef"}, estimation={"draws": 64})
    table = table_of(content, {"u_b_mean": 1.0, "u_b_sd": 1.5})
    shifted = {k: {"utility": f"{one['utility']} + set / 1000"} for k, one in content["alternatives"].items()}
    results = [analysed(content | {"alternatives": own}, table).result for own in (content["alternatives"], shifted)]
    assert results[0].log_likelihood == pytest.approx(results[1].log_likelihood, abs=1e-3)


@pytest.mark.parametrize("is_declared", [False, True])
def test_items_as_the_levels_of_one_attribute_get_the_same_scores(is_declared):
    table = table_of(list_of())
    table["position"] = np.arange(len(table["v"])) % 4 + 1
    utility = " + ".join(f"u_{k} * (item == '{k}')" for k in ITEMS[1:])
    content = list_of(alternatives={f"p{k}": {"code": k, "utility": utility} for k in range(1, 5)})
    content["data"]["alternative"] = "position"
    content["attributes"] = {"item": {"columns": ["item"], "levels": list(ITEMS)}} if is_declared else {}
    found, expected = (analysed(own, table).result for own in (content, list_of()))
    assert (list(found.scores), found.messages) == (list(expected.scores), ())
    for ours, theirs in zip(found.scores.values(), expected.scores.values(), strict=True):
        assert (ours.estimate, *ours.interval) == pytest.approx((theirs.estimate, *theirs.interval), rel=1e-4)
        assert (ours.shown, ours.best, ours.worst) == (theirs.shown, theirs.best, theirs.worst)
