"""A plan as one LLVM function, which works through a range of units.

With draws, a unit is a person: lanes run over draws, and the draws stream past in blocks under a running
log-sum-exp. Without, a unit is a block of people side by side, their rows interleaved by `packing`.

A block is several vectors wide. Its arithmetic goes in short loops across those vectors, with the calls to
`routines` between them. What one loop leaves for a later one lies in a slot of scratch memory.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import NamedTuple

from ..graph import ROW, Node, ordered
from . import routines
from .arithmetic import instructions
from .plan import Plan
from .vectors import DECLARATIONS, LANES, REAL, WORD, Writer, real

POINTERS = ("offsets", "scalars", "persons", "rows", "points", "words", "given", "out", "scratch")
COUNTS = ("first", "last", "draws", "point_stride", "word_stride", "given_stride")
PEOPLE_IN_BLOCK, DRAWS_IN_BLOCK = 16, 64

_ROWS_PER_LOGARITHM = 16  # that many moderate numbers multiply without overflow
_NO_WEIGHT = -1e300  # finite, so that subtracting it from itself gives 0


class Source(NamedTuple):
    text: str
    scratch: int  # the doubles that each call needs for its own


def generate(plan: Plan) -> Source:
    return _Generator(plan).module()


class _Generator:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._code = Writer()
        self._variables: list[str] = []
        self._values: dict[Node, str] = {}  # of the loop across a block that is being written
        self._kept: dict[Node, int] = {}  # places in scratch memory
        self._scratch = 0
        self._called: set[str] = set()
        self._users: defaultdict[Node, list[Node]] = defaultdict(list)
        for node in ordered(plan.roots, plan.is_input):
            for arg in node.args:
                self._users[arg].append(node)
        self._slots = {
            node: (array, index)
            for array, nodes in (
                ("scalars", plan.scalar_inputs),
                ("persons", plan.person_inputs),
                ("rows", plan.row_inputs),
            )
            for index, node in enumerate(nodes)
        }
        self._bases = {"scalars": "%scalars"}
        self._block = plan.pointwise or (DRAWS_IN_BLOCK if plan.simulated else PEOPLE_IN_BLOCK)
        self._width = 1 if plan.simulated else self._block  # the doubles that one input or output takes

    def module(self) -> Source:
        with self._loop("%first", "%last") as unit:
            self._bases["persons"] = self._record("%persons", unit, len(self._plan.person_inputs))
            self._bases["out"] = self._record("%out", unit, len(self._plan.roots))
            bounds = self._address("i64", "%offsets", unit)
            self._row_range = [self._load("i64", self._address("i64", bounds, end)) for end in (0, 1)]
            self._bases["words"] = self._address("i32", "%words", self._code.value(f"mul i64 {unit}, %word_stride"))
            if self._plan.pointwise:
                self._at_each_draw(unit)
            elif self._plan.simulated:
                self._average_over_draws()
            else:
                self._sum_over_rows()
                with self._computing(self._plan.roots):
                    for index, root in enumerate(self._plan.roots):
                        self._store(self._emit(root), self._in_block(self._bases["out"], index * self._block))
        arguments = ", ".join([*(f"ptr noalias %{name}" for name in POINTERS), *(f"i64 %{name}" for name in COUNTS)])
        head = f'define void @kernel({arguments}) nounwind "min-legal-vector-width"="512" {{'
        body = [head, "entry:", *self._variables, *self._code.lines, "ret void", "}"]
        return Source("\n".join([DECLARATIONS, *map(routines.definition, sorted(self._called)), *body]), self._scratch)

    def _at_each_draw(self, person: str) -> None:
        """The given values and the results are (people, rows, draws), from the call's first person on."""
        code, roots = self._code, self._plan.roots
        start = code.value(f"mul i64 {code.value(f'sub i64 {person}, %first')}, %draws")
        for array, rows in (("given", "%given_stride"), ("out", len(roots))):
            self._bases[array] = self._address("double", f"%{array}", code.value(f"mul i64 {start}, {rows}"))
        with self._loop("0", "%draws", self._block) as self._first_draw:
            self._sum_over_rows()
            with self._computing(roots):
                for index, root in enumerate(roots):
                    self._store(self._emit(root), self._at_draw("out", index))

    def _at_draw(self, array: str, row: int) -> str:
        start = self._code.value(f"add i64 {self._code.value(f'mul i64 %draws, {row}')}, {self._draw()}")
        return self._address("double", self._bases[array], start)

    def _average_over_draws(self) -> None:
        code, roots = self._code, self._plan.roots
        count = code.spread(code.value("sitofp i64 %draws to double"))
        peak = self._variable(real(_NO_WEIGHT))
        sums = self._address("double", "%scratch", self._reserve(len(roots) * LANES))  # the weights' own comes first
        with self._loop("0", str(len(roots) * LANES), LANES) as place:
            self._store(real(0), self._address("double", sums, place))
        with self._loop("0", "%draws", self._block) as self._first_draw:
            self._sum_over_rows()
            with self._computing(roots):
                is_wanted = code.compare("olt", self._draw_index(), count)
                log_value = code.select(is_wanted, self._emit(roots[0]), real(-math.inf))
                before = self._load(REAL, peak)
                rises = code.compare("olt", before, log_value)
                gap = code.intrinsic("fabs", code.arithmetic("fsub", log_value, before))
                lesser = code.exp_moderate(code.value(f"fneg {REAL} {gap}"))
                shrink, weight = code.select(rises, lesser, real(1)), code.select(rises, real(1), lesser)
                self._store(code.select(rises, log_value, before), peak)
                self._store(code.multiply_add(self._load(REAL, sums), shrink, weight), sums)
                counts = code.compare("une", weight, real(0))
                for index, output in enumerate(roots[1:], start=1):
                    share = code.select(counts, code.arithmetic("fmul", weight, self._emit(output)), real(0))
                    address = self._address("double", sums, index * LANES)
                    self._store(code.multiply_add(self._load(REAL, address), shrink, share), address)
        self._join_lanes(self._load(REAL, peak), sums, count)

    def _join_lanes(self, peaks: str, sums: str, count: str) -> None:
        """Each lane has kept its own peak, and its sums relative to that."""
        code, out = self._code, self._bases["out"]
        top = code.spread(code.reduce("fmax", peaks))
        factor = code.exp_moderate(code.arithmetic("fsub", peaks, top))
        whole = code.reduce("fadd", code.arithmetic("fmul", self._load(REAL, sums), factor))
        with self._loop("0", str(len(self._plan.roots))) as index:
            lanes = self._load(REAL, self._address(REAL, sums, index))
            mean = code.value(f"fdiv double {code.reduce('fadd', code.arithmetic('fmul', lanes, factor))}, {whole}")
            self._store(mean, self._address("double", out, index), "double")
        log_mean = code.arithmetic("fadd", top, code.log(code.arithmetic("fdiv", code.spread(whole), count)))
        self._store(code.value(f"extractelement {REAL} {log_mean}, i32 0"), out, "double")

    def _sum_over_rows(self) -> None:
        code, plan = self._code, self._plan
        if not plan.sums:
            return
        # Σ (a - ln d) is Σ a - ln Π d, which needs a logarithm only now and then.
        factors = {node: node.args[0].args[1].args[0] for node in plan.sums if self._ends_in_logarithm(node.args[0])}
        terms = {node: node.args[0].args[0] if node in factors else node.args[0] for node in plan.sums}
        totals = {node: self._reserve(self._block) for node in terms}
        products = self._reserve_for_routine(list(factors))
        in_rows = [*terms.values(), *factors.values()]
        before = [n for n in ordered(in_rows, lambda n: plan.is_input(n) or not n.level & ROW) if not n.level & ROW]
        with self._computing(before):
            self._compute_and_keep(before)
            for places, neutral in ((totals, 0), (products, 1)):
                for place in places.values():
                    self._store(real(neutral), self._in_block("%scratch", place))
        outside = dict(self._kept)
        with self._loop(self._row_range[0], self._row_range[1]) as row:
            self._bases["rows"] = self._record("%rows", row, len(plan.row_inputs) + (not plan.simulated))
            with self._computing(in_rows):
                for node in plan.sums:
                    if node in products:
                        self._accumulate(products[node], "fmul", self._emit(factors[node]), 1)
                    self._accumulate(totals[node], "fadd", self._emit(terms[node]), 0)
            done = code.value(f"sub i64 {code.value(f'add i64 {row}, 1')}, {self._row_range[1]}")
            remainder = code.value(f"and i64 {done}, {_ROWS_PER_LOGARITHM - 1}")  # 0 on the last row too
            if products:
                with self._when(code.value(f"icmp eq i64 {remainder}, 0")):
                    self._subtract_logarithms(list(products.values()), [totals[node] for node in products])
        self._kept = outside | totals

    def _subtract_logarithms(self, products: Sequence[int], totals: Sequence[int]) -> None:
        self._call("log_moderate", products)
        with self._across_block():
            for places in zip(products, totals, strict=True):
                product, total = (self._in_block("%scratch", place) for place in places)
                self._store(self._code.arithmetic("fsub", self._load(REAL, total), self._load(REAL, product)), total)
                self._store(real(1), product)

    def _ends_in_logarithm(self, body: Node) -> bool:
        return (
            body.op == "subtract"
            and body.args[1].op == "log_moderate"
            and not (self._plan.is_input(body) or self._plan.is_input(body.args[1]))
        )

    def _accumulate(self, place: int, instruction: str, term: str, neutral: float) -> None:
        code, address = self._code, self._in_block("%scratch", place)
        if not self._plan.simulated:
            live = self._load(REAL, self._in_block(self._bases["rows"], len(self._plan.row_inputs) * self._block))
            term = code.select(code.compare("une", live, real(0)), term, real(neutral))
        self._store(code.arithmetic(instruction, self._load(REAL, address), term), address)

    @contextmanager
    def _computing(self, roots: Iterable[Node]) -> Iterator[None]:
        """Carry out the routines that the roots need, and open a last loop, in which they can be emitted."""
        for nodes in list(routines.rounds(roots, self._is_known)):
            by_op = {op: self._reserve_for_routine(list(alike)) for op, alike in groupby(nodes, lambda node: node.op)}
            places = {node: place for own in by_op.values() for node, place in own.items()}
            with self._across_block():
                self._compute_and_keep([node.args[0] for node in nodes], besides=nodes)
                for node, place in places.items():
                    self._store(self._operand(node.args[0]), self._in_block("%scratch", place))
            for op, own in by_op.items():
                self._call(op, list(own.values()))
            self._kept |= places
        with self._across_block():
            yield

    def _compute_and_keep(self, roots: Iterable[Node], besides: Iterable[Node] = ()) -> None:
        """Keep what has a use beyond this loop, other than in the nodes `besides`."""
        nodes = [node for node in ordered(roots, self._is_known) if not self._is_known(node)]
        served = {*nodes, *besides}
        for node in nodes:
            value = self._emit(node)
            if node in self._plan.roots or not served.issuperset(self._users[node]):
                self._kept[node] = self._reserve(self._block)
                self._store(value, self._in_block("%scratch", self._kept[node]))

    def _call(self, op: str, neighbours: Sequence[int]) -> None:
        self._called.add(op)
        start = self._address("double", "%scratch", neighbours[0])
        self._code.line(routines.call(op, start, len(neighbours) * self._block))

    def _is_known(self, node: Node) -> bool:
        return node in self._kept or self._plan.is_input(node) or node.op == "constant"

    def _emit(self, root: Node) -> str:
        for node in ordered([root], lambda node: node in self._values or self._is_known(node)):
            if node not in self._values and not self._is_known(node):
                self._values[node] = self._operation(node, [self._operand(arg) for arg in node.args])
        return self._operand(root)

    def _operand(self, node: Node) -> str:
        """What lies in memory is loaded afresh at each use, which is cheaper than holding a register for it."""
        if node.op == "constant":
            return real(node.value)
        if node in self._values:
            return self._values[node]
        if node in self._kept:
            return self._load(REAL, self._in_block("%scratch", self._kept[node]))
        array, index = self._slots[node]
        if array == "scalars" or self._plan.simulated:
            return self._code.spread(self._load("double", self._address("double", self._bases[array], index)))
        return self._load(REAL, self._in_block(self._bases[array], index * self._block))

    def _operation(self, node: Node, args: list[str]) -> str:
        if node.op == "draw_index":
            return self._draw_index()
        if node.op == "given":
            return self._load(REAL, self._at_draw("given", node.value))
        return self._uniform(node.value) if node.op == "uniform" else instructions(self._code, node, args)

    def _draw(self) -> str:
        return self._code.value(f"add i64 {self._first_draw}, {self._lane}")

    def _draw_index(self) -> str:
        code, lanes = self._code, "<" + ", ".join(f"double {lane}.0" for lane in range(LANES)) + ">"
        return code.arithmetic("fadd", code.spread(code.value(f"sitofp i64 {self._draw()} to double")), lanes)

    def _uniform(self, dimension: int) -> str:
        code = self._code
        start = code.value(f"add i64 {code.value(f'mul i64 %point_stride, {dimension}')}, {self._draw()}")
        added, multiplier = (
            code.spread(self._load("i32", self._address("i32", self._bases["words"], 2 * dimension + word)), "i32")
            for word in (0, 1)
        )
        return code.scrambled(self._load(WORD, self._address("i32", "%points", start)), added, multiplier)

    def _reserve(self, doubles: int) -> int:
        self._scratch += doubles
        return self._scratch - doubles

    def _reserve_for_routine(self, nodes: Sequence[Node]) -> dict[Node, int]:
        """Return places side by side. A routine works on to the end of its last stride, so that is kept free."""
        places = {node: self._reserve(self._block) for node in nodes}
        self._reserve(-len(nodes) * self._block % routines.STRIDE)
        return places

    @contextmanager
    def _across_block(self) -> Iterator[None]:
        with self._loop("0", str(self._block), LANES) as self._lane:
            self._lane_bases: dict[str, str] = {}
            yield
        self._values = {}

    def _in_block(self, base: str, place: int) -> str:
        """Return the address of this loop's vector, in the block that starts at `place`."""
        if base not in self._lane_bases:
            self._lane_bases[base] = self._address("double", base, self._lane)
        return self._address("double", self._lane_bases[base], place)

    def _address(self, element: str, base: str, index: int | str) -> str:
        return self._code.value(f"getelementptr {element}, ptr {base}, i64 {index}")

    def _record(self, array: str, index: str, fields: int) -> str:
        return self._address("double", array, self._code.value(f"mul i64 {index}, {fields * self._width}"))

    def _load(self, kind: str, address: str) -> str:
        return self._code.value(f"load {kind}, ptr {address}, align 4")

    def _store(self, value: str, address: str, kind: str = REAL) -> None:
        self._code.line(f"store {kind} {value}, ptr {address}, align 4")

    def _variable(self, start: str, kind: str = REAL) -> str:
        name = f"%s{len(self._variables)}"
        self._variables.append(f"{name} = alloca {kind}")
        self._store(start, name, kind)
        return name

    @contextmanager
    def _loop(self, start: str, stop: str, step: int = 1) -> Iterator[str]:
        """The body runs at least once: no range is ever empty."""
        code = self._code
        counter = self._variable(start, "i64")
        label = f"loop{len(code.lines)}"
        code.line(f"br label %{label}\n{label}:")
        index = self._load("i64", counter)
        yield index
        following = code.value(f"add i64 {index}, {step}")
        self._store(following, counter, "i64")
        again = code.value(f"icmp slt i64 {following}, {stop}")
        code.line(f"br i1 {again}, label %{label}, label %{label}.end\n{label}.end:")

    @contextmanager
    def _when(self, condition: str) -> Iterator[None]:
        label = f"when{len(self._code.lines)}"
        self._code.line(f"br i1 {condition}, label %{label}, label %{label}.end\n{label}:")
        yield
        self._code.line(f"br label %{label}.end\n{label}.end:")
