"""Just enough algebra on a value's graph to cancel factors, split a ratio, and take a mean over random tastes."""

from collections.abc import Callable, Iterable, Mapping
from functools import reduce

from ...formula.derivatives import gradient
from ...formula.functions import exp, power
from ...formula.graph import (
    DRAW,
    MINUS_ONE,
    ONE,
    ZERO,
    Node,
    apply,
    constant,
    leaves,
    ordered,
    select,
    substitute,
    total,
)

Factors = Mapping[Node, int]  # each factor's power


def product(factors: Factors, keep: Callable[[Node, int], bool] = lambda *_: True) -> Node:
    kept = {node: n for node, n in factors.items() if keep(node, n)}
    above, below = (
        reduce(Node.__mul__, (_raised(node, n * side) for node, n in kept.items() if n * side > 0), ONE)
        for side in (1, -1)
    )
    return above / below


def _raised(node: Node, n: int) -> Node:
    return node if n == 1 else power(node, constant(n))


def _merged(a: Factors, b: Factors, sign: int) -> Factors:
    powers = {node: a.get(node, 0) + sign * b.get(node, 0) for node in (*a, *b)}
    return {node: n for node, n in powers.items() if n and node is not ONE}


def factorise(root: Node) -> Factors:
    """Write a formula as a product of powers. What all the terms of a sum share is taken out of it."""
    found: dict[Node, Factors] = {}

    def is_whole(node: Node) -> bool:
        return node.is_data and node.op not in ("multiply", "divide", "negate")

    for node in ordered([root], is_whole):
        args = [] if is_whole(node) else [found[arg] for arg in node.args]
        found[node] = {node: 1}
        if args and node.op in ("multiply", "divide"):
            found[node] = _merged(args[0], args[1], 1 if node.op == "multiply" else -1)
        elif args and node.op == "negate":
            found[node] = _merged(args[0], {MINUS_ONE: 1}, 1)
        elif args and node.op == "abs":
            found[node] = {}
            for factor, n in args[0].items():
                found[node] = _merged(found[node], {factor if factor.op == "exp" else apply("abs", factor): n}, 1)
        elif args and node.op in ("add", "subtract"):
            shared = {factor: n for factor, n in args[0].items() if args[1].get(factor) == n}
            first, second = (product(_merged(side, shared, -1)) for side in args)
            if shared:
                found[node] = _merged(shared, {first + second if node.op == "add" else first - second: 1}, 1)
    return found[root]


def simplified(node: Node) -> Node:
    return product(factorise(node))


def is_affine(node: Node, variables: Iterable[Node]) -> bool:
    variables = list(variables)
    wanted = set(variables)
    depends: set[Node] = set()
    for part in ordered([node]):
        moving = [arg in depends for arg in part.args]
        if part in wanted or any(moving):
            depends.add(part)
        linear = {
            "multiply": not all(moving),
            "divide": not any(moving[1:]),
            "select": not any(moving[:1]),
            **dict.fromkeys(("add", "subtract", "negate"), True),
        }
        if any(moving) and not linear.get(part.op, False):
            return False
    return True


def _terms(node: Node) -> list[Node]:
    terms: list[Node] = []
    stack = [(node, False)]
    while stack and len(terms) < 1000:
        part, negated = stack.pop()
        if part.op in ("add", "subtract") and part.level & DRAW:
            stack += [(part.args[1], negated != (part.op == "subtract")), (part.args[0], negated)]
        else:
            terms.append(-part if negated else part)
    return [node] if stack else terms


def expectation(node: Node) -> Node:
    """Return a formula with the same mean over the standard normals, free of them where a closed form exists.

    Lognormal factors always have one, E[f(z) exp(a + b·z)] = exp(a + b·b/2) E[f(z + b)], which matters because their
    long tails defeat simulation. Normals that are left are for the caller to average over.
    """
    if not node.level & DRAW:
        return node
    if node.op == "select" and not node.args[0].level & DRAW:
        return select(node.args[0], *map(expectation, node.args[1:]))
    if len(terms := _terms(node)) > 1:
        return total(map(expectation, terms))
    factors = factorise(node)
    groups: list[tuple[set[Node], dict[Node, int]]] = []
    for factor, n in factors.items():
        if normals := set(leaves([factor], "normal")):
            linked = [group for group in groups if group[0] & normals]
            groups = [group for group in groups if not group[0] & normals]
            members = {known: m for _, found in linked for known, m in found.items()}
            groups.append((normals.union(*(group[0] for group in linked)), members | {factor: n}))
    means = (_mean_of_group(sorted(normals, key=lambda z: z.value), members) for normals, members in groups)
    return reduce(Node.__mul__, means, product(factors, lambda factor, _: not factor.level & DRAW))


def _mean_of_group(normals: list[Node], members: Factors) -> Node:
    def is_lognormal(factor: Node) -> bool:
        return factor.op == "exp" and is_affine(factor.args[0], normals)

    at_zero = dict.fromkeys(normals, ZERO)
    exponent = total(n * factor.args[0] for factor, n in members.items() if is_lognormal(factor))
    slopes = gradient(exponent, normals)
    tilt = exp(substitute([exponent], at_zero)[0] + 0.5 * total(slope * slope for slope in slopes))
    rest = product(members, lambda factor, _: not is_lognormal(factor))
    (rest,) = substitute([rest], {z: z + slope for z, slope in zip(normals, slopes, strict=True)})
    if is_affine(rest, normals):
        return tilt * substitute([rest], at_zero)[0]
    is_split = len(_terms(rest)) > 1 or (rest.op == "select" and not rest.args[0].level & DRAW)
    return tilt * (expectation(rest) if is_split else rest)
