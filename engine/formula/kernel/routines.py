"""What every kernel needs, whatever its model: exponentials, logarithms, draws, and the average over draws.

These routines are compiled once, and a kernel calls them through a table of their addresses. The functions among them
work in place through a stretch of memory. Each is one long chain of steps which, written into a formula, would leave
the processor waiting on one step at a time.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import reduce

from ..graph import Node, ordered
from .procedure import Procedure
from .vectors import DECLARATIONS, LANES, WORD, Writer, real

FUNCTIONS: dict[str, Callable[[Writer, str], str]] = {
    "exp": Writer.exp,
    "exp_moderate": Writer.exp_moderate,
    "exp_of_zero": Writer.exp,
    "log": Writer.log,
    "log_moderate": Writer.log_normal_range,
    "normal_quantile": Writer.normal_quantile,
}
NAMES = (*FUNCTIONS, "uniform", "weigh")
STRIDE = 2 * LANES  # a function rounds its count up to a multiple of this
DRAWS_IN_BLOCK = 64
NO_WEIGHT = -1e300  # finite, so that subtracting it from itself gives 0


def symbol(name: str) -> str:
    return f"routine.{name}"


def call(code: Writer, name: str, *arguments: str) -> None:
    routine = code.load(code.address("%routines", NAMES.index(name), "ptr"), "ptr")
    code.line(f"call void {routine}({', '.join(arguments)})")


def source() -> str:
    """Return the LLVM text of all the routines."""
    return "\n".join([DECLARATIONS, *map(_function, FUNCTIONS), _uniform(), _weigh()])


def _function(op: str) -> str:
    code = Procedure()
    with code.loop(0, "%count", STRIDE) as place:
        at = code.address("%start", place)
        if op == "exp_of_zero":
            kind = f"<{STRIDE} x double>"
            differ = code.value(f"fcmp une {kind} {code.load(at, kind)}, zeroinitializer")
            bits = code.value(f"bitcast <{STRIDE} x i1> {differ} to i{STRIDE}")
            with code.when(code.value(f"icmp eq i{STRIDE} {bits}, 0")):
                code.store(real(1), at, kind)
            with code.when(code.value(f"icmp ne i{STRIDE} {bits}, 0")):
                code.line(f"call void @{symbol('exp')}(ptr {at}, i64 {STRIDE})")
        else:
            code.lines += _alternating(FUNCTIONS[op], at)
    return code.text(symbol(op), ["ptr %start", "i64 %count"])


def _alternating(function: Callable[[Writer, str], str], at: str) -> list[str]:
    """The steps for several vectors alternate, so that one goes on while another waits."""
    chains = {first: Writer(prefix=f"lane{first}.") for first in range(0, STRIDE, LANES)}
    for first, code in chains.items():
        address = code.address(at, first)
        code.store(function(code, code.load(address)), address)
    return [line for lines in zip(*(code.lines for code in chains.values()), strict=True) for line in lines]


def _uniform() -> str:
    """Scramble some Sobol points of one dimension with a person's two words."""
    code = Procedure()
    added, multiplier = (code.spread(code.load(code.address("%words", k, "i32"), "i32"), "i32") for k in (0, 1))
    with code.loop(0, "%count", LANES) as place:
        points = code.load(code.address("%points", place, "i32"), WORD)
        code.store(code.scrambled(points, added, multiplier), code.address("%out", place))
    return code.text(symbol("uniform"), ["ptr noalias %out", "ptr %points", "ptr %words", "i64 %count"])


def _weigh() -> str:
    """Add a block of draws to a person's running sums, leaving out those from `wanted` on.

    `block` has a row of log values and then one for each output, with a free stride before it. `sums` has the peak of
    the log values so far, and then each output's sum, weighted by the exponential of the log value less that peak.
    What a draw of no weight holds never matters.
    """
    code = Procedure()
    wanted = code.spread(code.value("sitofp i64 %wanted to double"))
    before = code.spread(code.load("%sums", "double"))
    with code.loop(0, DRAWS_IN_BLOCK, LANES) as lane:
        at = code.address("%block", lane)
        code.store(
            code.select(code.compare("olt", code.counting_from(lane), wanted), code.load(at), real(-math.inf)), at
        )
    lanes = range(0, DRAWS_IN_BLOCK, LANES)
    peak = code.reduce("fmax", reduce(code.larger, [code.load(code.address("%block", lane)) for lane in lanes], before))
    code.store(peak, "%sums", "double")
    free = code.address("%block", -STRIDE)  # here the old peak becomes the factor by which the sums so far shrink
    for first in range(0, STRIDE, LANES):
        code.store(before, code.address(free, first))
    with code.loop(0, STRIDE + DRAWS_IN_BLOCK, LANES) as lane:
        at = code.address(free, lane)
        code.store(code.arithmetic("fsub", code.load(at), code.spread(peak)), at)
    code.line(f"call void @{symbol('exp_moderate')}(ptr {free}, i64 {STRIDE + DRAWS_IN_BLOCK})")
    shrink = code.load(free, "double")
    still_count = code.value(f"fcmp une double {shrink}, 0.0")
    with code.loop(1, "%rows") as row:
        outputs = code.address("%block", code.value(f"mul i64 {row}, {DRAWS_IN_BLOCK}"))
        whole = real(0)
        for first in lanes:
            weight, output = (code.load(code.address(base, first)) for base in ("%block", outputs))
            whole = code.multiply_add(weight, code.select(code.compare("une", weight, real(0)), output, real(0)), whole)
        at = code.address("%sums", row)
        so_far = code.value(f"select i1 {still_count}, double {code.load(at, 'double')}, double 0.0")
        shrunk = code.value(f"fmul double {so_far}, {shrink}")
        code.store(code.value(f"fadd double {shrunk}, {code.reduce('fadd', whole)}"), at, "double")
    return code.text(symbol("weigh"), ["ptr noalias %block", "ptr noalias %sums", "i64 %rows", "i64 %wanted"])


def rounds(roots: Iterable[Node], is_known: Callable[[Node], bool]) -> Iterator[list[Node]]:
    """Yield the functions' nodes under the roots, in as few rounds as can be: none needs another of its own round."""
    depth: dict[Node, int] = {}
    found: dict[int, list[Node]] = {}
    for node in ordered(roots, is_known):
        depth[node] = 0 if is_known(node) else max((depth[arg] for arg in node.args), default=0)
        if node.op in FUNCTIONS and not is_known(node):
            found.setdefault(depth[node], []).append(node)
            depth[node] += 1
    for level in sorted(found):
        yield sorted(found[level], key=lambda node: node.op)
