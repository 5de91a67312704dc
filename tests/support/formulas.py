"""Random formulas, and what is needed to evaluate them."""

import numpy as np
from hypothesis import strategies as st

from worthwhile.engine.formula.graph import leaf, parameter
from worthwhile.engine.formula.lowering import lower
from worthwhile.engine.formula.syntax import parse

PARAMETERS = {"a": 0.731, "b": -1.247, "c": 0.318}
_SHAPES = (
    *("({0} + {1})", "({0} - {1})", "({0} * {1})", "({0} / (1.5 + abs({1})))", "(-{0})", "({0})^2", "({0})^3"),
    *("exp(min({0}, 3))", "log(0.5 + ({0})^2)", "sqrt(1 + ({0})^2)", "min({0}, {1} + 0.013)", "max({0}, {1} - 0.017)"),
    *("if({0} > 0.11, {1}, {2})", "(({0} < 0.13) and not ({1} >= 0.17))", "(({0} <= 0.19) or ({1} != 7))"),
    *("boxcox(1 + ({0})^2, c)", "(0.5 + abs({0}))^a", "increase({0}, {1} + 0.023)", "increase(x, y)^a"),
    *("if(x > 0, {0} * log(x), {1})", "if(gappy == '', {0}, {1} * gappy)"),
)


def formulas(*names):
    """Formulas of the parameters and `names`. Kinks are offset, so that no difference straddles one."""
    atoms = st.sampled_from([*PARAMETERS, *PARAMETERS, *names, "2", "0.5"])
    return st.recursive(
        atoms,
        lambda inner: st.builds(str.format, st.sampled_from(_SHAPES), inner, inner, inner),
        max_leaves=14,
    )


def graph_of(source, **meanings):
    def resolve(part):
        name = part.value
        return meanings.get(name) or (parameter(name) if name in PARAMETERS else leaf("column", (name, None)))

    return lower(parse(source), resolve)


def data_lookup(rows, seed=0):
    rng = np.random.default_rng(seed)
    table = {name: rng.normal(size=rows) for name in ("x", "y", "gappy")}
    table["gappy"][::3] = np.nan
    return lambda node: np.isnan(table["gappy"]) if node.op == "matches" else table[node.value[0]]
