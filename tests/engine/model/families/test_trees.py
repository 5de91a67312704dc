import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from surveys import TRUTH, analysed, answered, assert_recovered, codes, columns, fitted, message, refusal, tables

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.analysis.tables import result_tables
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.estimation.objective import Objective
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.edit.repairs import repair_for
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.likelihood.probabilities import probabilities
from worthwhile.engine.model.spec.model import Model
from worthwhile.engine.studies.trees.shapes import every_shape, with_shape

NAMES = "abcde"
TREES = [
    {name: nest.members for name, nest in with_shape(Model(), shape).nests.items()} for shape in every_shape(NAMES)
]
trees, seeds = st.sampled_from(TREES[1:]), st.integers(0, 1000)
FOUR = ("car", "bus", "rail", "air")
PUBLIC = {"public": {"members": ["bus", "rail"], "logsum": "theta"}}
LONE = {"members": ["car"], "logsum": "theta"}
THETA = {"theta": {"start": 1, "lower": 0.01}}


def random_choices(seed, size=1.0, rows=30):
    rng = np.random.default_rng(seed)
    offered = rng.random((5, rows)) < 0.55
    offered[rng.integers(0, 5, rows), np.arange(rows)] = True
    table = {f"v_{name}": np.where(offered[k], size * rng.normal(size=rows), np.nan) for k, name in enumerate(NAMES)}
    return (
        table
        | {f"av_{name}": offered[k] for k, name in enumerate(NAMES)}
        | {"choice": np.array(list(NAMES))[offered.argmax(axis=0)]}
    )


def likelihood_of(table, nests, utility="v_{}", **sections):
    alternatives = {
        name: {"utility": utility.format(name), "available": f"av_{name}"} for name in NAMES if f"av_{name}" in table
    }
    content = {"data": {"choice": "choice"}, "alternatives": alternatives, "nests": nests, **sections}
    return build_likelihood(model_from_tables(content), from_frame(table))


def chances(table, nests, **options):
    return probabilities(likelihood_of(table, nests, **options), {})


def fitted_out(tree, **keys):
    return {name: {"members": members, **keys} for name, members in tree.items()}


FAMILIES = [
    ({"logsum": 0.4, "utility": 0.3}, {}),
    ({"logsum": 0.6}, {"nesting": "non-normalised"}),
    ({"utility": 0.7}, {"kind": "heba"}),
]


@given(trees, seeds, st.sampled_from(FAMILIES), st.sampled_from([1.0, 3000.0]))
def test_probabilities_sum_to_one_over_what_is_on_offer(tree, seed, family, size):
    table = random_choices(seed, size)
    found = chances(table, fitted_out(tree, **family[0]), model=family[1])
    assert found.sum(axis=0) == pytest.approx(1, abs=1e-9)
    assert not found[~np.array([table[f"av_{name}"] for name in NAMES])].any()


@given(trees, seeds)
def test_a_logsum_of_one_and_a_link_of_no_weight_are_plain_logit(tree, seed):
    table = random_choices(seed)
    plain = chances(table, {})
    assert chances(table, fitted_out(tree, logsum=1)) == pytest.approx(plain)
    assert chances(table, fitted_out(tree, logsum=1), model={"nesting": "non-normalised"}) == pytest.approx(plain)
    assert chances(table, fitted_out(tree, utility="-inf"), model={"kind": "heba"}) == pytest.approx(plain)


@given(st.sampled_from([tree for tree in TREES[1:] if len(tree) == 1]), seeds, st.floats(0.2, 1))
def test_form_three_gives_the_probabilities_of_nested_logit(tree, seed, theta):
    table, (members,) = random_choices(seed), tree.values()
    weights = np.nansum([np.exp(table[f"v_{name}"] / theta) for name in members], axis=0)
    constant = 1 + (1 - theta) * np.log(weights.max())  # so that every row complies
    as_elimination = {**table, "link": np.exp(constant) * weights**theta - weights}
    as_elimination |= {f"v_{name}": table[f"v_{name}"] / theta for name in members}
    assert chances(as_elimination, fitted_out(tree, utility="log(link)"), model={"kind": "heba"}) == pytest.approx(
        chances(table, fitted_out(tree, logsum=theta, utility=float(constant)))
    )


def test_the_worked_example_of_elimination():
    table = {
        "choice": ["a", "c"],
        "av_a": [1, 0],
        "av_b": [1, 0],
        "av_c": [1, 1],
        "v_a": [1, 1],
        "v_b": [2, 2],
        "v_c": [3, 3],
    }
    found = chances(
        table, {"ab": {"members": ["a", "b"], "utility": "log(4)"}}, utility="log(v_{})", model={"kind": "heba"}
    )
    assert pytest.approx(np.array([[7 / 30, 14 / 30, 9 / 30], [0, 0, 1]])) == found.T


@given(seeds, st.sampled_from([0, 0.3, 1]))
def test_cross_nested_logit_is_the_textbook_formula(seed, alpha):
    table, shares = random_choices(seed), np.array([[1, alpha, 0, 0, 0], [0, 1 - alpha, 1, 1, 0], [0, 0, 0, 0, 1]])
    nests = {
        "x": {"members": ["a", "b"], "logsum": 0.5, "shares": {"b": alpha}},
        "y": {"members": ["b", "c", "d"], "logsum": 0.8, "shares": {"b": 1 - alpha}},
    }
    theta, y = np.array([0.5, 0.8, 1])[:, None, None], np.nan_to_num(np.exp([table[f"v_{name}"] for name in NAMES]))
    inside = (shares[:, :, None] * y) ** (1 / theta)
    totals = inside.sum(axis=1, keepdims=True)
    expected = (inside * np.maximum(totals, 1e-300) ** (theta - 1)).sum(axis=0) / (totals**theta).sum(axis=0)
    assert chances(table, nests) == pytest.approx(expected)


@given(st.sampled_from(TREES[1::20]), seeds, st.sampled_from(FAMILIES))
def test_the_kernel_gives_those_probabilities_and_true_scores_where_nests_are_empty(tree, seed, family):
    keys = {key: f"{value} * k" for key, value in family[0].items()}
    likelihood = likelihood_of(
        random_choices(seed), fitted_out(tree, **keys), "b * v_{}", model=family[1], parameters={"b": 1, "k": 1}
    )
    function, theta = Objective(likelihood, Runner()).function(None), np.array([0.8, 1.1])
    chosen = np.array([likelihood.sample.frame.values(node) for node in likelihood.sample.chosen.values()])
    assert function(theta).value == pytest.approx(
        np.log((chosen * probabilities(likelihood, {"b": 0.8, "k": 1.1})).sum(axis=0)).sum()
    )
    differences = [(function(theta + step).value - function(theta - step).value) / 2e-6 for step in 1e-6 * np.eye(2)]
    assert function(theta).gradient == pytest.approx(differences, rel=1e-5, abs=1e-6)


def test_nests_combine_with_a_random_term_and_a_scale():
    truth = {**TRUTH, "theta": 0.5, "mu": 1.6, "b_time_mean": -0.05, "b_time_sd": 0.03}
    del truth["b_time"]
    content = tables(
        parameters={"b_cost": 0, "mu": 1, **THETA},
        nests=PUBLIC,
        random={"b_time": "normal"},
        model={"scale": "if(worker, mu, 1)"},
        estimation={"draws": 128},
    )
    assert_recovered(fitted(content, answered(content, truth, columns(1500))), truth)


def test_nests_combine_with_classes():
    classes = {"a": {"membership": "k", "define": {"b_time": "b_a"}}, "b": {"define": {"b_time": 0}}}
    content = tables(parameters={"b_cost": 0, "b_a": 0, "k": 0, **THETA}, nests=PUBLIC, classes=classes)
    truth = {"asc_bus": -0.4, "b_cost": -0.25, "b_a": -0.1, "k": 0.8, "theta": 0.5}
    assert_recovered(fitted(content, answered(content, truth, columns(1500))), truth)


def test_a_nest_is_reported_with_its_test_and_its_correlation():
    content = tables(parameters={**TRUTH, **THETA}, nests=PUBLIC)
    analysis = analysed(content, answered(content, {**TRUTH, "theta": 0.5}))
    theta = analysis.result.parameters["theta"]
    (row,) = next(table for table in result_tables(analysis) if table.title == "Nests").rows
    t = (theta.estimate - 1) / theta.robust_se
    assert row[1:] == pytest.approx(
        (theta.estimate, theta.robust_se, 1 / theta.estimate, t, math.erfc(-t / 2**0.5), 1 - theta.estimate**2)
    )
    assert codes(analysis.result) == []


@pytest.mark.parametrize(
    ("outer", "inner", "culprit", "words"),
    [(1.8, 0.6, "public", "outside (0, 1]"), (0.35, 0.9, "fast", "above that of 'public'")],
)
def test_a_logsum_out_of_range_is_warned_of(outer, inner, culprit, words):
    nests = {
        "public": {"members": ["bus", "fast"], "logsum": "theta"},
        "fast": {"members": ["rail", "air"], "logsum": "inner"},
    }
    content = tables(parameters={**TRUTH, **THETA, "inner": THETA["theta"]}, modes=FOUR, nests=nests)
    result = fitted(content, answered(content, {**TRUTH, "theta": outer, "inner": inner}, columns(800, modes=FOUR)))
    found = message(result, "logsum-out-of-range")
    assert (result.converged, found.subjects[0], words in found.text) == (True, culprit, True)


def test_the_logsum_of_a_nest_of_one_is_not_identified():
    result = fitted(
        tables(parameters={**TRUTH, **THETA}, nests={"lone": {"members": ["car"], "logsum": "theta"}}), answered()
    )
    assert message(result, "not-identified").subjects == ("theta",)
    assert message(result, "not-identified").repair == message(result, "single-member-nest").repair


def test_the_remedy_for_a_nest_of_one_gives_the_plain_logit():
    content, table = tables(parameters=THETA | TRUTH, nests={"lone": LONE}), answered()
    repair = repair_for(message(fitted(content, table), "single-member-nest"))
    result = analyse(repair.recipe(model_from_tables(content), table), from_frame(table)).result
    assert result.converged
    assert result.log_likelihood == pytest.approx(fitted(tables(), table).log_likelihood)


@pytest.mark.parametrize(
    ("nests", "structure", "levels"),
    [
        ({"lone": LONE}, {}, ["warning"]),
        ({"lone": LONE | {"logsum": "1 / theta", "utility": "0.1 * income"}}, {}, ["warning"]),
        ({"lone": LONE | {"members": ["public"]}, "public": PUBLIC["public"] | {"logsum": 0.5}}, {}, ["warning"]),
        ({"lone": LONE, **PUBLIC}, {}, ["note"]),
        ({"lone": LONE | {"logsum": "held"}}, {}, ["note"]),
        ({"lone": LONE}, {"nesting": "non-normalised"}, []),
        ({"lone": LONE | {"logsum": 1, "utility": "theta * income"}}, {}, []),
        ({"lone": {"members": ["car"], "utility": "theta"}}, {"kind": "heba"}, []),
        (
            {
                "lone": LONE | {"logsum": 1, "shares": {"car": 0.5}},
                "road": {"members": ["car", "bus"], "logsum": "theta", "shares": {"car": 0.5}},
            },
            {},
            [],
        ),
    ],
)
def test_a_nest_of_one_is_warned_of_only_where_its_logsum_cannot_be_estimated(nests, structure, levels):
    content = tables(parameters={**TRUTH, **THETA, "held": {"fixed": 1}}, nests=nests, model=structure)
    found = build_likelihood(model_from_tables(content), from_frame(columns(10))).messages
    assert [one.level for one in found if one.code == "single-member-nest"] == levels


@pytest.mark.parametrize(
    ("nests", "words"),
    [
        ({"n": {"members": ["bus", "rial"], "logsum": 1}}, "Did you mean 'rail'?"),
        ({"n": {"members": ["bus", "rail"]}}, "no logsum"),
        ({"n": {"members": [], "logsum": 1}}, "empty"),
        ({"bus": {"members": ["rail"], "logsum": 1}}, "both a nest and an alternative"),
        ({"n": {"members": ["bus", "m"], "logsum": 1}, "m": {"members": ["n"], "logsum": 1}}, "within one another"),
        ({"n": {"members": ["bus", "car"], "logsum": 1}, "m": {"members": ["bus"], "logsum": 1}}, "no share"),
        ({"n": {"members": ["bus"], "logsum": 1, "shares": {"car": 1}}}, "cannot have a share"),
    ],
)
def test_a_faulty_tree_is_refused(nests, words):
    assert words in refusal(fitted, tables(nests=nests), answered()).text
