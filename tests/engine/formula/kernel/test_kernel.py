import re
import sys

import numpy as np
import pytest
from formulas import PARAMETERS, data_lookup, formulas, graph_of
from hypothesis import given, settings
from scipy import special
from scipy.stats import qmc

from worthwhile.engine.formula.derivatives import gradient
from worthwhile.engine.formula.functions import log_sum_exp, normal_quantile, shifted_sum_exp
from worthwhile.engine.formula.graph import ZERO, apply, leaf, parameter
from worthwhile.engine.formula.interpreter import Panel
from worthwhile.engine.formula.kernel import jit, routines
from worthwhile.engine.formula.kernel.codegen import generate
from worthwhile.engine.formula.kernel.evaluator import Evaluator, Runner
from worthwhile.engine.formula.kernel.plan import Plan
from worthwhile.engine.formula.kernel.sobol import MAX_DIMENSIONS, Draws, _reverse_bits, reversed_points
from worthwhile.engine.progress import Cancelled, Monitor

PANEL = Panel(np.cumsum([0, 1, 5, 2, 40, 1, 1, 3, 17, 2, 16, 4]))
VARIABLES = [parameter(name) for name in PARAMETERS]
TASTES = {name: parameter("b") * normal_quantile(leaf("uniform", k)) + 0.3 for k, name in enumerate("rs")}


def draws(count, people=PANEL.people, **options):
    return Draws(np.arange(people, dtype=np.uint64), 2, count, **options)


def both_ways(log_value, outputs, simulation=None, lookup=None, panel=PANEL, parameters=PARAMETERS):
    lookup = lookup or data_lookup(panel.rows)
    evaluators = (Evaluator(log_value, outputs, lookup, panel, Runner(compiled=way)) for way in (True, False))
    return [np.column_stack(evaluator(parameters, simulation)) for evaluator in evaluators]


def binary_logit(utility):
    shift, rest = shifted_sum_exp([utility, ZERO])
    return apply("sum_rows", (utility - shift) - rest)


@given(formulas("x", "y"), formulas("x", "y"))
def test_the_kernel_agrees_with_the_interpreter_over_people(first, second):
    node = log_sum_exp([binary_logit(graph_of(first)), apply("sum_rows", graph_of(second))])
    kernel, interpreter = both_ways(node, gradient(node, VARIABLES))
    assert np.isfinite(interpreter).all()
    assert np.allclose(kernel, interpreter, rtol=1e-9, atol=1e-11 * (1 + np.abs(interpreter).max()))


@settings(max_examples=40)
@given(formulas("x", "y", "r", "s"))
def test_the_kernel_agrees_with_the_interpreter_over_draws(source):
    node = binary_logit(graph_of(f"{source} + r * x", **TASTES))
    kernel, interpreter = both_ways(node, gradient(node, VARIABLES), draws(37))
    assert np.isfinite(interpreter).all()
    assert np.allclose(kernel, interpreter, rtol=1e-8, atol=1e-10 * (1 + np.abs(interpreter).max()))


@pytest.mark.parametrize("compiled", [True, False])
def test_scores_of_a_simulated_likelihood_agree_with_differences(compiled):
    node = log_sum_exp([binary_logit(graph_of(f"{taste} * x + exp(a * y) + c", **TASTES)) for taste in "rs"])
    at = Evaluator(node, gradient(node, VARIABLES), data_lookup(PANEL.rows), PANEL, Runner(compiled=compiled))
    scores = at(PARAMETERS, draws(50))[1]
    for k, name in enumerate(PARAMETERS):
        up, down = (at({**PARAMETERS, name: PARAMETERS[name] + step}, draws(50))[0] for step in (1e-6, -1e-6))
        assert scores[:, k] == pytest.approx((up - down) / 2e-6, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("function", ["exp", "log"])
def test_exp_and_log_are_exact_to_rounding_and_keep_their_edges(function):
    edges = [0, 1, -1, 709.78, 710, -700, -800, 1e308, 5e-324, 1e-310, np.inf, -np.inf, np.nan]
    x = np.concatenate([edges, np.random.default_rng(0).uniform(-700, 700, 2000), np.geomspace(1e-300, 1e300, 2000)])
    node = apply("sum_rows", graph_of(f"{function}(a * x)"))
    kernel, exact = both_ways(node, [], lookup=lambda _: x, panel=Panel(np.arange(len(x) + 1)), parameters={"a": 1.0})
    np.testing.assert_allclose(kernel, exact, rtol=1e-15)


def test_a_long_panel_does_not_underflow():
    panel = Panel(np.array([0, 20_000]))
    kernel, interpreter = both_ways(binary_logit(graph_of("r * x", **TASTES)), [], draws(16, 1), panel=panel)
    assert -1e5 < kernel[0, 0] < -10_000
    assert kernel == pytest.approx(interpreter, rel=1e-12)


@pytest.mark.parametrize("count", [1, 63, 64, 65, 300])
@pytest.mark.parametrize("slope", [-30, 0, 30])
def test_the_average_over_draws_holds_wherever_the_peak_lies_and_the_last_block_ends(count, slope):
    index, panel = leaf("draw_index"), Panel(np.arange(2))
    undefined_without_weight = apply("sqrt", 25 - slope * ((count - 1) * (slope > 0) - index) / 30)
    outputs = [index, undefined_without_weight]
    logs = slope * np.arange(count)
    for found in both_ways(parameter("a") * index, outputs, draws(count, 1), panel=panel, parameters={"a": slope}):
        assert found[0, 0] == pytest.approx(special.logsumexp(logs) - np.log(count), abs=1e-11)
        assert found[0, 1:] == pytest.approx([special.softmax(logs) @ np.arange(count), 5], abs=1e-10)


def test_the_number_of_threads_changes_no_digit():
    panel, node = Panel(np.arange(0, 4001, 10)), binary_logit(graph_of("r * x + a * y", **TASTES))
    runs = [
        Evaluator(node, gradient(node, VARIABLES), data_lookup(4000), panel, Runner(threads))(
            PARAMETERS, draws(512, 400)
        )
        for threads in (1, 2, 7)
    ]
    assert all(np.array_equal(np.column_stack(run), np.column_stack(runs[0])) for run in runs)


def test_a_cancelled_evaluation_stops():
    monitor = Monitor()
    at = Evaluator(binary_logit(graph_of("a * x")), [], data_lookup(PANEL.rows), PANEL, Runner(monitor=monitor))
    monitor.cancel()
    with pytest.raises(Cancelled):
        at(PARAMETERS)


@pytest.mark.parametrize("triple", ["aarch64-apple-darwin", "x86_64-pc-windows-msvc"])
def test_the_code_compiles_for_other_machines_without_scalar_exp_or_log(triple):
    node = binary_logit(graph_of("exp(r) * x + log(1 + s^2) + sqrt(abs(r))", **TASTES))
    machine = jit.target_machine(triple)
    sources = (routines.source(), generate(Plan(node, gradient(node, VARIABLES))).text)
    assembly = "".join(machine.emit_assembly(jit.parsed(source, machine)) for source in sources)
    named = set(re.findall(r"(?:\bbl\s+|adrp\s+x\d+, _|callq\s+|movabsq\s+\$)_?([A-Za-z_][\w.]*)", assembly))
    assert "routine.exp" in named
    assert all(name.startswith(("routine.", "_chkstk", "_real", "_xmm", "GLOBAL_OFFSET")) for name in named)


def test_the_points_are_scipys_sobol_points():
    ours = _reverse_bits(reversed_points(MAX_DIMENSIONS, 1024)).T / 2**32
    assert {tuple(point) for point in ours} == {
        tuple(p) for p in qmc.Sobol(MAX_DIMENSIONS, scramble=False).random(1024)
    }


def test_scrambling_keeps_one_point_in_each_box_and_differs_between_people_seeds_and_streams():
    first, second = (draws(256).uniform(dimension) for dimension in (0, 1))
    assert all(len(set(boxes)) == 256 for boxes in (np.floor(first * 16) * 16 + np.floor(second * 16)).T)
    others = [first[:, 1], draws(256, seed=1).uniform(0)[:, 0], draws(256, stream=1).uniform(0)[:, 0]]
    assert not any(np.isin(first[:, 0], other).any() for other in others)
    assert draws(1, people=20_000).uniform(0).mean() == pytest.approx(0.5, abs=0.01)


def test_machine_code_comes_back_from_disk_unless_it_is_damaged_or_others_could_have_written_it(tmp_path, monkeypatch):
    both_ways(binary_logit(graph_of("a * x")), [])  # so that the shared routines are compiled already
    monkeypatch.setenv("WORTHWHILE_CACHE", str(folder := tmp_path / "kernels"))
    parsed, compiled = jit.parsed, []
    monkeypatch.setattr(jit, "parsed", lambda source, machine: compiled.append(bool(source)) or parsed(source, machine))
    value = apply("sum_rows", apply("exp", parameter("a") * leaf("supplied", "x")))

    def run():
        jit.compile_kernel.cache_clear()
        evaluator = Evaluator(value, [], lambda _: np.arange(3.0), Panel(np.arange(4)), Runner())
        assert evaluator({"a": 0.5})[0] == pytest.approx(np.exp(0.5 * np.arange(3)))
        return compiled.pop()

    assert [run(), run()] == [True, False]
    (kept,) = folder.iterdir()
    kept.write_bytes(kept.read_bytes()[:-9] + bytes(9 * [255]))
    assert [run(), run()] == [True, False]
    folder.chmod(0o777)
    assert run() or sys.platform == "win32"  # which has no such modes, and whose profile is private already


def test_the_normal_quantile_is_that_of_scipy():
    x = np.concatenate([np.geomspace(2.0**-33, 0.5, 300), 1 - np.geomspace(2.0**-33, 0.5, 300)])
    node, panel = apply("sum_rows", normal_quantile(graph_of("a * x"))), Panel(np.arange(len(x) + 1))
    for found in both_ways(node, [], lookup=lambda _: x, panel=panel, parameters={"a": 1.0}):
        assert found[:, 0] == pytest.approx(special.ndtri(x), abs=2e-8)


def test_a_kernel_that_is_seldom_run_gives_the_same_figures():
    node = binary_logit(graph_of("r * x + s * exp(a * y)", **TASTES))
    inputs = (node, gradient(node, VARIABLES), data_lookup(PANEL.rows), PANEL, Runner())
    usual, seldom = (Evaluator(*inputs, is_seldom_run=way)(PARAMETERS, draws(50)) for way in (False, True))
    assert np.column_stack(seldom) == pytest.approx(np.column_stack(usual), rel=1e-11, abs=1e-12)
