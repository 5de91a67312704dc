import math

import numpy as np
import pytest
from formulas import PARAMETERS, data_lookup, formulas, graph_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from surveys import refusal

from worthwhile.engine import InputError
from worthwhile.engine.formula import functions
from worthwhile.engine.formula.derivatives import gradient
from worthwhile.engine.formula.graph import ordered, parameter
from worthwhile.engine.formula.interpreter import evaluate, with_parameters
from worthwhile.engine.formula.regroup import regroup
from worthwhile.engine.formula.syntax import bracketed, names_in, parse, quote_name, rewrite_names


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-3^2", -9),
        ("2^3^2", 512),
        ("2^-1 * 4", 2),
        ("8 / 4 / 2", 1),
        ("1 - 2 - 3", -4),
        ("not 1 == 2", 1),
        ("1 or 0 and 0", 1),
        ("(2 >= 2) + (2 > 2) + (1 != 2)", 2),
        ("min(3, 1, 2) + max(1, 5)", 6),
        ("if(0, log(-1), 4)", 4),
        ("boxcox(9, 0.5)", 4),
        ("boxcox(9, 0)", math.log(9)),
        ("increase(5, 3) + 10 * decrease(5, 3) + 100 * decrease(1, 3)", 202),
        ("min(inf, 1e3) + .5", 1000.5),
        ("('a' == \"a\") + (if(1, 'a', 'b') != 'b')", 2),
        ("3 \N{MINUS SIGN} 1", 2),
    ],
)
def test_a_formula_of_numbers_has_its_usual_value(source, expected):
    assert graph_of(source).value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("source", "at", "hint"),
    [
        ("a + (b * x", "(", "missing )"),
        ("a + * b", "*", "name or a number"),
        ("x = 1", "=", "=="),
        ("x ** 2", "*", "^"),
        ("a travel time", "travel", "backticks"),
        ("1 < x < 3", "<", "and"),
        ("ln(x)", "ln", "'log'"),
        ("a * 'bus'", "'bus'", "backticks"),
        ("if(x, 1)", "if(x, 1)", "commas"),
    ],
)
def test_a_slip_is_pointed_at_with_its_remedy(source, at, hint):
    found = refusal(graph_of, source)
    assert source[slice(*found.span)] == at
    assert hint in found.remedy


def test_names_may_hold_dots_or_stand_in_backticks():
    assert names_in("price.beach * `cost ($)` + log(größe)") == ("price.beach", "cost ($)", "größe")
    assert rewrite_names("log(log) + 'log'", {"log": "x"}.get) == "log(x) + 'log'"


@given(st.text(min_size=1))
def test_any_name_can_be_quoted(name):
    assert parse(quote_name(name)).value == name


@given(st.text(alphabet="ab1.e+-*/^()<>=!,'` if", max_size=25))
def test_any_text_is_read_or_refused_with_a_code(source):
    try:
        assert graph_of(source).op
    except InputError as error:
        assert error.message.code in ("bad-formula", "unknown-name")  # noqa: PT017


def test_a_long_sum_needs_no_recursion_and_deep_brackets_are_refused():
    long_sum = graph_of(" + ".join(f"a * x{k}" for k in range(5000)))
    assert len(ordered(gradient(long_sum, [parameter("a")]))) > 5000
    assert refusal(parse, "(" * 500 + "1" + ")" * 500).code == "too-large"


def test_brackets_are_added_only_where_a_product_needs_them():
    sources = ("a / 2", "a + b", "(a + b)", "(a) + (b)", "-a", "x == 1")
    assert list(map(bracketed, sources)) == ["a / 2", "(a + b)", "(a + b)", "((a) + (b))", "(-a)", "(x == 1)"]


@given(formulas("x", "y"))
def test_gradients_agree_with_differences(source):
    node, lookup = graph_of(source), data_lookup(12)
    slopes = evaluate(gradient(node, list(map(parameter, PARAMETERS))), with_parameters(lookup, PARAMETERS))
    for name, slope in zip(PARAMETERS, slopes, strict=True):
        moved = ({**PARAMETERS, name: PARAMETERS[name] + step} for step in (1e-6, -1e-6))
        up, down = (evaluate([node], with_parameters(lookup, values))[0] for values in moved)
        assert np.isfinite(slope).all()
        assert np.allclose(slope, (up - down) / 2e-6, rtol=1e-5, atol=1e-7 * (1 + np.abs(up).max()))


@given(formulas("x", "y"))
def test_regrouping_changes_no_value(source):
    node = graph_of(source)
    before, after = evaluate([node, *regroup([node])], with_parameters(data_lookup(12), PARAMETERS))
    assert np.allclose(before, after, rtol=1e-10, atol=1e-10)


def test_regrouping_moves_a_division_into_the_data():
    assert regroup([graph_of("a * x / 100")])[0] is graph_of("(x / 100) * a")


@pytest.mark.parametrize("power", [0, 1e-9, -1e-4, 0.009, 0.5, -2])
def test_boxcox_and_its_slope_are_smooth_through_zero(power):
    x = np.array([0.2, 1.0, 9.0])
    node = graph_of("boxcox(x, c)")
    value, slope = evaluate([node, *gradient(node, [parameter("c")])], with_parameters(lambda _: x, {"c": power}))
    assert value == pytest.approx(special.boxcox(x, power), rel=1e-12)
    assert slope == pytest.approx((special.boxcox(x, power + 1e-5) - special.boxcox(x, power - 1e-5)) / 2e-5, rel=1e-7)


def test_the_normal_functions_match_scipy_far_into_the_tails():
    x, p = np.array([-300, -38, -6, -1, 0, 0.4, 3, 7.0]), parameter("a")
    node = functions.log_normal_cdf(p)
    value, slope = evaluate([node, *gradient(node, [p])], lambda _: x)
    assert value == pytest.approx(special.log_ndtr(x), rel=1e-12, abs=1e-15)
    assert slope == pytest.approx(np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2)), rel=1e-11)
    shares = np.array([1e-10, 1e-3, 0.3, 0.5, 0.99])
    assert evaluate([functions.normal_quantile(p)], lambda _: shares)[0] == pytest.approx(
        special.ndtri(shares), abs=2e-8
    )
