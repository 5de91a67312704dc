"""From a syntax tree to the graph."""

from collections.abc import Callable
from functools import partial, reduce

from ..messages import InputError, counted, suggestion
from . import functions
from .graph import ONE, ZERO, Node, apply, constant, leaf, ordered, select, substitute
from .syntax import Syntax

# name: (number of arguments, or 0 for two and more; builder)
FUNCTIONS: dict[str, tuple[int, Callable[..., Node]]] = {
    **{name: (1, partial(apply, name)) for name in ("log", "exp", "sqrt", "abs", "floor")},
    "min": (0, lambda *args: reduce(partial(apply, "min"), args)),
    "max": (0, lambda *args: reduce(partial(apply, "max"), args)),
    "if": (3, select),
    "missing": (1, lambda x: apply("if_less", apply("min", x, 0), 1, 0, 1)),  # only NaN is not below 1 then
    "boxcox": (2, functions.boxcox),
    "gamma": (1, functions.gamma),
    "increase": (2, functions.increase),
    "decrease": (2, functions.decrease),
}
ALTERNATIVE_FLAGS = {"offered": "available", "chosen": "chosen", "today": "today"}  # -> the array that they read
ALTERNATIVE_FUNCTIONS = ("slope", "of", *ALTERNATIVE_FLAGS)  # their first argument is an alternative
_ARITHMETIC = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "and": "and", "or": "or"}


def lower(tree: Syntax, resolve: Callable[[Syntax], Node]) -> Node:
    """Build the graph. `resolve` gives the meaning of each name, and of the `ALTERNATIVE_FUNCTIONS`."""
    order, stack = [], [tree]
    while stack:
        part = stack.pop()
        order.append(part)
        if not _names_an_alternative(part):
            stack.extend(part.args)
    nodes: dict[Syntax, Node] = {}
    for part in reversed(order):
        if part.kind == "name" or _names_an_alternative(part):
            nodes[part] = resolve(part)
        else:
            nodes[part] = _build(part, [nodes[arg] for arg in part.args])
    return nodes[tree]


def _names_an_alternative(part: Syntax) -> bool:
    return part.kind == "call" and part.value in ALTERNATIVE_FUNCTIONS


def _build(part: Syntax, args: list[Node]) -> Node:
    if part.kind == "number":
        return constant(float(part.value))
    if part.kind == "text":
        return leaf("text", part.value)
    if part.kind in ("==", "!="):
        same = equal(*args)
        return same if part.kind == "==" else functions.negation(same)
    may_hold_text = part.kind == "call" and part.value == "if"
    for arg, source in zip(args[:1] if may_hold_text else args, part.args, strict=False):
        require_number(arg, source.span)
    match part.kind:
        case "call":
            return _call(part, args)
        case "negate":
            return -args[0]
        case "not":
            return functions.negation(args[0])
        case "^":
            return functions.power(*args)
        case "<" | "<=":
            return apply(part.kind, *args)
        case ">" | ">=":
            return apply(part.kind.replace(">", "<"), *reversed(args))
    node = args[0]
    for operator, arg in zip(part.operators[1:], args[1:], strict=True):
        node = apply(_ARITHMETIC[operator], node, arg)
    return node


def _call(part: Syntax, args: list[Node]) -> Node:
    name_span = (part.start, part.args[0].start - 1)
    if part.value not in FUNCTIONS:
        remedy = suggestion({"ln": "log"}.get(part.value, part.value), FUNCTIONS, "To multiply, put * before (.")
        raise InputError("unknown-name", f"There is no function '{part.value}'.", remedy=remedy, span=name_span)
    count, build = FUNCTIONS[part.value]
    if len(args) != (count or max(len(args), 2)):
        cause = f"'{part.value}' takes {counted(count, 'argument') if count else 'two or more arguments'}."
        raise InputError("bad-formula", cause, remedy="Check the commas and brackets.", span=part.span)
    return build(*args)


def _outcomes(node: Node) -> list[Node]:
    """Return the node, and whatever a tree of `if`s can pass on as its value."""
    found, stack = {node: None}, [node]
    while stack:
        part = stack.pop()
        if part.op == "select":
            stack.extend(arg for arg in part.args[1:] if arg not in found)
            found.update(dict.fromkeys(part.args[1:]))
    return list(found)


def require_number(node: Node, span: tuple[int, int] | None = None) -> None:
    for outcome in _outcomes(node):
        if outcome.op == "text":
            raise InputError(
                "bad-formula",
                f"The text '{outcome.value}' stands where a number is needed.",
                remedy="Text can only be compared, with == or !=. A column's name goes in backticks, not in quotes.",
                span=span,
            )


def equal(a: Node, b: Node) -> Node:
    """Compare two formulas, either of which may be text, a text column, or an `if` that picks between such."""
    for one, other in ((a, b), (b, a)):
        if one.op == "select" and any(part.op == "text" for part in (*_outcomes(a), *_outcomes(b))):
            outcomes = set(_outcomes(one))
            compared: dict[Node, Node] = {}
            for part in ordered([one], lambda node: node.op != "select"):
                if part in outcomes and part.op == "select":
                    compared[part] = select(part.args[0], *(compared[arg] for arg in part.args[1:]))
                elif part in outcomes:
                    compared[part] = equal(part, other)
            return compared[one]
    for one, other in ((a, b), (b, a)):
        if one.op == "text":
            return _equals_text(other, one.value)
    if a.op == b.op == "column":
        return leaf("same", (a.value, b.value))
    return apply("==", a, b)


def _equals_text(node: Node, text: str) -> Node:
    if node.op == "text":
        return ONE if node.value == text else ZERO
    if node.op == "column":
        return leaf("matches", (node.value, text))
    try:
        return apply("==", node, float(text))
    except ValueError:
        return apply("!=", node, node)  # a number is never this text; but an unknown one stays unknown


def per_person(node: Node) -> Node:
    """Return the formula with each of its data parts read once for a person, not for each row."""
    parts = [part for part in ordered([node], lambda part: part.is_data) if part.is_data]
    return substitute([node], {part: apply("per_person", part) for part in parts})[0]
