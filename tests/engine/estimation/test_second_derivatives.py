import numpy as np
import pytest
from surveys import answered, columns, tables

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.estimation.objective import Objective
from worthwhile.engine.estimation.optimiser import Bounds, Point, StoppingRule, information, maximise
from worthwhile.engine.estimation.search import Search
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.likelihood.likelihood import build_likelihood

CLASSES = {"a": {"define": {"b_cost": "cost_a"}}, "b": {"define": {"b_cost": "cost_b"}, "membership": "k * worker"}}
MODELS = {
    "nested, lognormal and weighted": tables(
        parameters={"b_time": 0, "theta": 0},
        random={"b_cost": "negative lognormal"},
        nests={"public": {"members": ["bus", "rail"], "logsum": "theta"}},
        data={"weight": "worker"},
    ),
    "classes": tables(parameters={"cost_a": 0, "cost_b": 0, "k": 0}, random={"b_time": "triangular"}, classes=CLASSES),
    "probit with a power": tables(
        "b_time * boxcox(time_{0}, power) / 9 + b_cost * cost_{0}",
        {"b_cost": 0, "power": 0},
        ("car", "bus"),
        random={"b_time": "normal"},
        model={"kind": "probit"},
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_hessian_from_the_graph_is_that_by_differences(name):
    modes = tuple(MODELS[name]["alternatives"])
    table = answered(
        tables(modes=modes), {"asc_bus": 0, "asc_rail": 0, "b_time": -0.05, "b_cost": -0.2}, columns(30, modes=modes)
    )
    objective = Objective(build_likelihood(model_from_tables(MODELS[name]), from_frame(table)), Runner(compiled=False))
    theta = np.array([0.6 if name == "theta" else 0.02 * (k + 1) for k, name in enumerate(objective.names)])
    free = Bounds(theta - np.inf, theta + np.inf)
    simulation = Search(objective, free).adapted(theta, 32)
    point = (function := objective.function(simulation))(theta)
    expected = information(function, point, free, np.diag(point.outer_product), central=True)
    found = objective.function_with_information(simulation)(theta)
    assert found.information == pytest.approx(expected, rel=1e-4, abs=1e-4)
    assert (found.value, *found.gradient) == pytest.approx((point.value, *point.gradient), rel=1e-10, abs=1e-10)


def test_a_search_takes_its_last_step_with_the_hessian_and_evaluates_no_point_twice():
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(400), rng.normal(size=(400, 4))])
    counts, visited = rng.poisson(np.exp(x @ [0.5, 0.3, -0.2, 0.1, 0]) * rng.gamma(2, 0.5, 400)), []

    def poisson(theta, with_information=False):
        visited.append((tuple(theta), with_information))
        means = np.exp(x @ theta)
        exact = (x.T * means) @ x if with_information else None
        return Point(theta, counts @ np.log(means) - means.sum(), x * (counts - means)[:, None], np.ones(400), exact)

    free, rule = Bounds(np.full(5, -np.inf), np.full(5, np.inf)), StoppingRule(near=2e-3, tolerance=1e-6)
    plain = maximise(poisson, poisson(np.zeros(5)), free, rule)
    visited.clear()
    quick = maximise(poisson, poisson(np.zeros(5)), free, rule, with_information=lambda theta: poisson(theta, True))
    assert len(dict(visited)) == len(visited)
    assert sum(dict(visited).values()) == 1
    assert quick.converged
    assert quick.point.theta == pytest.approx(plain.point.theta, abs=1e-4)
    assert np.diag(quick.curvature) == pytest.approx(np.diag(plain.curvature), rel=0.01)
