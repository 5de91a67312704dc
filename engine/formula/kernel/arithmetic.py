"""The graph's quick operations, as instructions. They must agree with `formula.operations`."""

from ..graph import DRAW, Node
from .vectors import MASK, REAL, Writer, real

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor"}
_PREDICATES = {"==": "oeq", "!=": "one", "<": "olt", "<=": "ole"}


def instructions(code: Writer, node: Node, args: list[str]) -> str:
    op = node.op
    if op in _ARITHMETIC:
        return code.arithmetic(_ARITHMETIC[op], *args)
    if op in _INTRINSICS:
        return code.intrinsic(_INTRINSICS[op], *args)
    if op in _PREDICATES:
        holds = code.select(code.compare(_PREDICATES[op], *args), real(1), real(0))
        return code.unknown_where_either_is(args[0], args[1], holds)
    match op:
        case "negate":
            return code.value(f"fneg {REAL} {args[0]}")
        case "peak":
            return code.larger(*args)
        case "min" | "max":
            first_wins = code.compare("olt" if op == "min" else "ogt", *args)
            return code.unknown_where_either_is(args[0], args[1], code.select(first_wins, *args))
        case "and" | "or":
            predicate, settled = ("oeq", 0) if op == "and" else ("one", 1)
            settles = code.value(f"or {MASK} " + ", ".join(code.compare(predicate, arg, real(0)) for arg in args))
            open_ended = code.unknown_where_either_is(args[0], args[1], real(1 - settled))
            return code.select(settles, real(settled), open_ended)
        case "select":
            picked = code.select(code.compare("une", args[0], real(0)), *args[1:])
            # Data have been checked beforehand: they are unknown only in branches that are not taken.
            return picked if node.args[0].is_data else code.unknown_where_either_is(args[0], args[0], picked)
        case "if_less":
            return code.select(code.compare("olt", *args[:2]), *args[2:])
        case "with_slope":
            return args[0]
    raise NotImplementedError(f"{op} in a kernel{' with draws' if node.level & DRAW else ''}")
