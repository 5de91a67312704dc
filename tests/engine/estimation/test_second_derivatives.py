import numpy as np
import pytest
from surveys import answered, columns, tables

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.estimation.objective import Objective
from worthwhile.engine.estimation.optimiser import Bounds, information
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
    assert objective.information(theta, simulation) == pytest.approx(expected, rel=1e-4, abs=1e-4)
