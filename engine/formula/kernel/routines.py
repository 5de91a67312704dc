"""Exponentials, logarithms and normal quantiles, as routines that work in place through a stretch of memory.

Each is one long chain of steps. Written into a formula, it leaves the processor waiting on one step at a time, and
has to be compiled again at every use.
"""

from collections.abc import Callable, Iterable, Iterator

from ..graph import Node, ordered
from .vectors import LANES, REAL, Writer, real

ROUTINES: dict[str, Callable[[Writer, str], str]] = {
    "exp": Writer.exp,
    "exp_moderate": Writer.exp_moderate,
    "exp_of_zero": Writer.exp,
    "log": Writer.log,
    "log_moderate": Writer.log_normal_range,
    "normal_quantile": Writer.normal_quantile,
}
STRIDE = 2 * LANES  # a routine rounds its count up to a multiple of this

_UNLESS_ZERO = f"""
  %given = load <{STRIDE} x double>, ptr %at, align 8
  %differ = fcmp une <{STRIDE} x double> %given, zeroinitializer
  %bits = bitcast <{STRIDE} x i1> %differ to i{STRIDE}
  %none = icmp eq i{STRIDE} %bits, 0
  br i1 %none, label %ones, label %work
ones:
  store <{STRIDE} x double> {real(1)}, ptr %at, align 8
  br label %onwards
work:"""


def call(op: str, start: str, count: int) -> str:
    return f"call void @routine.{op}(ptr {start}, i64 {count})"


def definition(op: str) -> str:
    """Return the LLVM text of a routine such as exp.

    The steps for several vectors alternate, so that one goes on while another waits.
    """
    chains = [Writer(prefix=f"lane{first}.") for first in range(0, STRIDE, LANES)]
    for number, code in enumerate(chains):
        address = code.value(f"getelementptr double, ptr %at, i64 {number * LANES}")
        result = ROUTINES[op](code, code.value(f"load {REAL}, ptr {address}, align 8"))
        code.line(f"store {REAL} {result}, ptr {address}, align 8")
    steps = "\n".join(line for lines in zip(*(code.lines for code in chains), strict=True) for line in lines)
    return f"""
define internal void @routine.{op}(ptr %start, i64 %count) nounwind "min-legal-vector-width"="512" {{
entry:
  %end = getelementptr double, ptr %start, i64 %count
  br label %loop
loop:
  %at = phi ptr [%start, %entry], [%next, %onwards]
  {_UNLESS_ZERO if op == "exp_of_zero" else ""}
  {steps}
  br label %onwards
onwards:
  %next = getelementptr double, ptr %at, i64 {STRIDE}
  %again = icmp ult ptr %next, %end
  br i1 %again, label %loop, label %done
done:
  ret void
}}"""


def rounds(roots: Iterable[Node], is_known: Callable[[Node], bool]) -> Iterator[list[Node]]:
    """Yield the routines' nodes under the roots, in as few rounds as can be: none needs another of its own round."""
    depth: dict[Node, int] = {}
    found: dict[int, list[Node]] = {}
    for node in ordered(roots, is_known):
        depth[node] = 0 if is_known(node) else max((depth[arg] for arg in node.args), default=0)
        if node.op in ROUTINES and not is_known(node):
            found.setdefault(depth[node], []).append(node)
            depth[node] += 1
    for level in sorted(found):
        yield sorted(found[level], key=lambda node: node.op)
