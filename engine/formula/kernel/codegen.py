"""A plan as one LLVM function, which works through a range of units.

With draws, a unit is a person: lanes run over draws, and the draws stream past in blocks into running sums.
Without, a unit is a block of people side by side, their rows interleaved by `packing`.

A block is several vectors wide. Its arithmetic goes in short loops across those vectors, with the calls to
`routines` between them. What one loop leaves for a later one lies in a slot of scratch memory.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import NamedTuple

from ..graph import ONE, ROW, Node, leaves, ordered
from . import routines
from .arithmetic import instructions
from .plan import Plan
from .procedure import Procedure
from .vectors import DECLARATIONS, LANES, real

POINTERS = ("routines", "offsets", "scalars", "persons", "rows", "points", "words", "given", "out", "scratch")
COUNTS = ("first", "last", "draws", "point_stride", "word_stride", "given_stride")
PEOPLE_IN_BLOCK = 16

_ROWS_PER_LOGARITHM = 16  # that many moderate numbers multiply without overflow


class Source(NamedTuple):
    text: str
    scratch: int  # the doubles that each call needs for its own


def generate(plan: Plan) -> Source:
    return _Generator(plan).module()


class _Generator:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._code = Procedure()
        self._values: dict[Node, str] = {}  # of the loop across a block that is being written
        self._kept: dict[Node, int] = {}  # places in scratch memory
        self._scratch = 0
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
        self._block = plan.pointwise or (routines.DRAWS_IN_BLOCK if plan.simulated else PEOPLE_IN_BLOCK)
        self._width = 1 if plan.simulated else self._block  # the doubles that one input or output takes

    def module(self) -> Source:
        code, plan = self._code, self._plan
        with code.loop("%first", "%last") as unit:
            self._bases["persons"] = self._record("%persons", unit, len(plan.person_inputs))
            bounds = code.address("%offsets", unit, "i64")
            self._row_range = [code.load(code.address(bounds, end, "i64"), "i64") for end in (0, 1)]
            self._bases["words"] = code.address("%words", code.value(f"mul i64 {unit}, %word_stride"), "i32")
            if plan.pointwise:
                self._at_each_draw(unit)
            elif plan.simulated:
                self._sum_over_draws(unit)
            else:
                self._store_in_blocks(plan.roots, self._record("%out", unit, len(plan.roots)))
        arguments = [*(f"ptr noalias %{name}" for name in POINTERS), *(f"i64 %{name}" for name in COUNTS)]
        return Source("\n".join([DECLARATIONS, code.text("kernel", arguments)]), self._scratch)

    def _store_in_blocks(self, roots: Sequence[Node], base: str) -> None:
        self._sum_over_rows()
        with self._computing(roots):
            for index, root in enumerate(roots):
                self._code.store(self._emit(root), self._in_block(base, index * self._block))

    def _at_each_draw(self, person: str) -> None:
        """The given values and the results are (people, rows, draws), from the call's first person on."""
        code, roots = self._code, self._plan.roots
        start = code.value(f"mul i64 {code.value(f'sub i64 {person}, %first')}, %draws")
        for array, rows in (("given", "%given_stride"), ("out", len(roots))):
            self._bases[array] = code.address(f"%{array}", code.value(f"mul i64 {start}, {rows}"))
        with self._across_draws():
            self._sum_over_rows()
            with self._computing(roots):
                for index, root in enumerate(roots):
                    code.store(self._emit(root), self._at_draw("out", index))

    def _at_draw(self, array: str, row: int) -> str:
        start = self._code.value(f"add i64 {self._code.value(f'mul i64 %draws, {row}')}, {self._draw()}")
        return self._code.address(self._bases[array], start)

    def _sum_over_draws(self, person: str) -> None:
        """A person's results are the peak of their log values, the sum of their weights, and the outputs' sums."""
        code, rows = self._code, (self._plan.roots[0], ONE, *self._plan.roots[1:])
        self._reserve(routines.STRIDE)
        block = code.address("%scratch", self._reserve(len(rows) * self._block))
        sums = self._record("%out", person, len(rows))
        with self._across_draws():
            self._store_in_blocks(rows, block)
            wanted = code.value(f"sub i64 %draws, {self._first_draw}")
            routines.call(code, "weigh", f"ptr {block}", f"ptr {sums}", f"i64 {len(rows)}", f"i64 {wanted}")

    @contextmanager
    def _across_draws(self) -> Iterator[None]:
        """Open the loop over blocks of draws, and make each block's uniform numbers."""
        code = self._code
        with code.loop(0, "%draws", self._block) as self._first_draw:
            for node in leaves(self._plan.roots, "uniform"):
                self._kept[node] = self._reserve(self._block)
                first = code.value(f"add i64 {code.value(f'mul i64 %point_stride, {node.value}')}, {self._first_draw}")
                out = code.address("%scratch", self._kept[node])
                points = code.address("%points", first, "i32")
                words = code.address(self._bases["words"], 2 * node.value, "i32")
                routines.call(code, "uniform", f"ptr {out}", f"ptr {points}", f"ptr {words}", f"i64 {self._block}")
            yield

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
                    code.store(real(neutral), self._in_block("%scratch", place))
        outside = dict(self._kept)
        with code.loop(self._row_range[0], self._row_range[1]) as row:
            self._bases["rows"] = self._record("%rows", row, len(plan.row_inputs) + (not plan.simulated))
            with self._computing(in_rows):
                for node in plan.sums:
                    if node in products:
                        self._accumulate(products[node], "fmul", self._emit(factors[node]), 1)
                    self._accumulate(totals[node], "fadd", self._emit(terms[node]), 0)
            done = code.value(f"sub i64 {code.value(f'add i64 {row}, 1')}, {self._row_range[1]}")
            remainder = code.value(f"and i64 {done}, {_ROWS_PER_LOGARITHM - 1}")  # 0 on the last row too
            if products:
                with code.when(code.value(f"icmp eq i64 {remainder}, 0")):
                    self._subtract_logarithms(list(products.values()), [totals[node] for node in products])
        self._kept = outside | totals

    def _subtract_logarithms(self, products: Sequence[int], totals: Sequence[int]) -> None:
        self._call("log_moderate", products)
        with self._across_block():
            for places in zip(products, totals, strict=True):
                product, total = (self._in_block("%scratch", place) for place in places)
                self._code.store(self._code.arithmetic("fsub", self._code.load(total), self._code.load(product)), total)
                self._code.store(real(1), product)

    def _ends_in_logarithm(self, body: Node) -> bool:
        return (
            body.op == "subtract"
            and body.args[1].op == "log_moderate"
            and not (self._plan.is_input(body) or self._plan.is_input(body.args[1]))
        )

    def _accumulate(self, place: int, instruction: str, term: str, neutral: float) -> None:
        code, address = self._code, self._in_block("%scratch", place)
        if not self._plan.simulated:
            live = code.load(self._in_block(self._bases["rows"], len(self._plan.row_inputs) * self._block))
            term = code.select(code.compare("une", live, real(0)), term, real(neutral))
        code.store(code.arithmetic(instruction, code.load(address), term), address)

    @contextmanager
    def _computing(self, roots: Iterable[Node]) -> Iterator[None]:
        """Carry out the routines that the roots need, and open a last loop, in which they can be emitted."""
        for nodes in list(routines.rounds(roots, self._is_known)):
            by_op = {op: self._reserve_for_routine(list(alike)) for op, alike in groupby(nodes, lambda node: node.op)}
            places = {node: place for own in by_op.values() for node, place in own.items()}
            with self._across_block():
                self._compute_and_keep([node.args[0] for node in nodes], besides=nodes)
                for node, place in places.items():
                    self._code.store(self._operand(node.args[0]), self._in_block("%scratch", place))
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
                self._code.store(value, self._in_block("%scratch", self._kept[node]))

    def _call(self, op: str, neighbours: Sequence[int]) -> None:
        start = self._code.address("%scratch", neighbours[0])
        routines.call(self._code, op, f"ptr {start}", f"i64 {len(neighbours) * self._block}")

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
            return self._code.load(self._in_block("%scratch", self._kept[node]))
        array, index = self._slots[node]
        if array == "scalars" or self._plan.simulated:
            return self._code.spread(self._code.load(self._code.address(self._bases[array], index), "double"))
        return self._code.load(self._in_block(self._bases[array], index * self._block))

    def _operation(self, node: Node, args: list[str]) -> str:
        if node.op == "draw_index":
            return self._code.counting_from(self._draw())
        if node.op == "given":
            return self._code.load(self._at_draw("given", node.value))
        return instructions(self._code, node, args)

    def _draw(self) -> str:
        return self._code.value(f"add i64 {self._first_draw}, {self._lane}")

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
        with self._code.loop(0, self._block, LANES) as self._lane:
            self._lane_bases: dict[str, str] = {}
            yield
        self._values = {}

    def _in_block(self, base: str, place: int) -> str:
        """Return the address of this loop's vector, in the block that starts at `place`."""
        if base not in self._lane_bases:
            self._lane_bases[base] = self._code.address(base, self._lane)
        return self._code.address(self._lane_bases[base], place)

    def _record(self, array: str, index: str, fields: int) -> str:
        return self._code.address(array, self._code.value(f"mul i64 {index}, {fields * self._width}"))
