import numpy as np
import pytest
from formulas import PARAMETERS, graph_of
from scipy.special import logsumexp

from worthwhile.engine.formula.derivatives import gradient
from worthwhile.engine.formula.functions import normal_quantile
from worthwhile.engine.formula.graph import apply, leaf, parameter
from worthwhile.engine.formula.interpreter import Panel, evaluate
from worthwhile.engine.formula.kernel.evaluator import Evaluator, Runner
from worthwhile.engine.formula.kernel.sobol import Draws
from worthwhile.engine.formula.regroup import random_terms, regroup
from worthwhile.engine.model.families import logit
from worthwhile.engine.model.families.base import BoundAlternative

PANEL = Panel(np.cumsum([0, 1, 5, 2, 40, 3, 17]))
DRAWS = Draws(np.arange(PANEL.people, dtype=np.uint64), 2, 70)
TASTES = {name: parameter("b") * normal_quantile(leaf("uniform", k)) + parameter("a") for k, name in enumerate("rs")}
UTILITIES = {
    "shared": ["r * x0 + s * y0", "c + r * x1 - s * y1 / 2", "r * x2 + s * y2 + r * y2"],
    "error component": ["r * x0 + c * y0", "r * x1 + s", "r * x2 + s + c"],
    "money space": ["-exp(r) * (x0 + s * y0)", "-exp(r) * (x1 + s * y1) + c", "-exp(r) * (x2 + s * y2)"],
    "none of these": ["r * x0", "r * x1 + s * y1", "c"],
}


def survey(size):
    rng = np.random.default_rng(3)
    chosen = rng.integers(3, size=PANEL.rows)
    table = {}
    for j in range(3):
        offered = (chosen == j) | (rng.random(PANEL.rows) < 0.7)
        table |= {f"offered{j}": offered * 1.0, f"chosen{j}": (chosen == j) * 1.0}
        table |= {f"{name}{j}": np.where(offered, size * rng.normal(size=PANEL.rows), np.nan) for name in "xy"}
    return table


def by_the_textbook(utilities, table, parameters):
    def lookup(node):
        if node.op == "uniform":
            return DRAWS.uniform(node.value)[:, PANEL.owner]
        return parameters[node.value] if node.op == "parameter" else table[node.value[0]]

    values = np.broadcast_arrays(*evaluate(utilities, lookup))
    offered, chosen = (
        np.array([np.where(table[f"{mark}{j}"], values[j], otherwise) for j in range(3)])
        for mark, otherwise in (("offered", -np.inf), ("chosen", 0))
    )
    return logsumexp(PANEL.sum_rows(chosen.sum(axis=0) - logsumexp(offered, axis=0)), axis=0) - np.log(DRAWS.count)


@pytest.mark.parametrize("form", UTILITIES)
def test_differences_give_the_textbook_likelihood_and_its_slopes_however_far_apart_the_utilities(form):
    utilities = regroup([graph_of(source, **TASTES) for source in UTILITIES[form]])
    offers = [
        BoundAlternative(str(j), u, graph_of(f"offered{j}"), graph_of(f"chosen{j}")) for j, u in enumerate(utilities)
    ]
    node = apply("sum_rows", logit.multinomial(offers))
    slopes = gradient(node, [parameter(name) for name in PARAMETERS])
    for table in map(survey, (1, 12, 2000)):
        values, scores = Evaluator(node, slopes, lambda n, t=table: t[n.value[0]], PANEL, Runner())(PARAMETERS, DRAWS)
        assert values == pytest.approx(by_the_textbook(utilities, table, PARAMETERS), rel=1e-11, abs=1e-12)
        for k, (name, at) in enumerate(PARAMETERS.items()):
            up, down = (by_the_textbook(utilities, table, PARAMETERS | {name: at + step}) for step in (1e-6, -1e-6))
            assert scores[:, k] == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-5)


def test_a_sum_that_doubles_itself_is_not_unfolded():
    node = term = graph_of("x * r", **TASTES)
    for _ in range(200):
        node = node + node
    assert list(random_terms(node + term).data) == [TASTES["r"]]
