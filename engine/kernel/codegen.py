"""A plan as one LLVM function, which works through a range of units.

With draws, a unit is a person: lanes run over draws, and the draws stream past in blocks under a running
log-sum-exp. Without, a unit is `LANES` people side by side, their rows interleaved by `packing`.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ..formula.graph import DRAW, ROW, Node, ordered
from .plan import Plan
from .vectors import DECLARATIONS, LANES, MASK, REAL, WORD, Writer, real

POINTERS = ("offsets", "scalars", "persons", "rows", "points", "words", "out")
COUNTS = ("first", "last", "draws", "point_stride", "word_stride")

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor"}
_PREDICATES = {"==": "oeq", "!=": "one", "<": "olt", "<=": "ole"}
_ROWS_PER_LOGARITHM = 16  # that many moderate numbers multiply without overflow
_NO_WEIGHT = -1e300  # finite, so that subtracting it from itself gives 0


def generate(plan: Plan) -> str:
    return _Generator(plan).module()


class _Generator:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._code = Writer()
        self._variables: list[str] = []
        self._values: dict[Node, str] = {}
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
        self._width = 1 if plan.simulated else LANES  # the doubles that one input or output takes

    def module(self) -> str:
        with self._loop("%first", "%last") as unit:
            self._bases["persons"] = self._record("%persons", unit, len(self._plan.person_inputs))
            self._bases["out"] = self._record("%out", unit, len(self._plan.roots))
            bounds = self._address("i64", "%offsets", unit)
            self._row_range = [self._load("i64", self._address("i64", bounds, end)) for end in (0, 1)]
            if self._plan.simulated:
                self._average_over_draws(unit)
            else:
                self._sum_over_rows()
                for index, root in enumerate(self._plan.roots):
                    self._store(self._emit(root), self._address("double", self._bases["out"], index * LANES))
        arguments = ", ".join([*(f"ptr noalias %{name}" for name in POINTERS), *(f"i64 %{name}" for name in COUNTS)])
        head = f'define void @kernel({arguments}) nounwind "min-legal-vector-width"="512" {{'
        return "\n".join([DECLARATIONS, head, "entry:", *self._variables, *self._code.lines, "ret void", "}"])

    def _average_over_draws(self, person: str) -> None:
        code = self._code
        self._bases["words"] = self._address("i32", "%words", code.value(f"mul i64 {person}, %word_stride"))
        count = code.spread(code.value("sitofp i64 %draws to double"))
        peak, mass = self._variable(real(_NO_WEIGHT)), self._variable(real(0))
        sums = [self._variable(real(0)) for _ in self._plan.roots[1:]]
        with self._loop("0", "%draws", LANES) as self._draw:
            lanes = "<" + ", ".join(f"double {lane}.0" for lane in range(LANES)) + ">"
            self._index = code.arithmetic("fadd", code.spread(code.value(f"sitofp i64 {self._draw} to double")), lanes)
            self._sum_over_rows()
            log_value = self._emit(self._plan.roots[0])
            log_value = code.select(code.compare("olt", self._index, count), log_value, real(-math.inf))
            before = self._load(REAL, peak)
            rises = code.compare("olt", before, log_value)
            gap = code.intrinsic("fabs", code.arithmetic("fsub", log_value, before))
            lesser = code.exp_nonpositive(code.value(f"fneg {REAL} {gap}"))
            shrink, weight = code.select(rises, lesser, real(1)), code.select(rises, real(1), lesser)
            self._store(code.select(rises, log_value, before), peak)
            self._store(code.multiply_add(self._load(REAL, mass), shrink, weight), mass)
            counts = code.compare("une", weight, real(0))
            for variable, output in zip(sums, self._plan.roots[1:], strict=True):
                share = code.select(counts, code.arithmetic("fmul", weight, self._emit(output)), real(0))
                self._store(code.multiply_add(self._load(REAL, variable), shrink, share), variable)
        peaks = self._load(REAL, peak)
        top = code.spread(code.reduce("fmax", peaks))
        factor = code.exp_nonpositive(code.arithmetic("fsub", peaks, top))
        whole, *parts = [
            code.reduce("fadd", code.arithmetic("fmul", self._load(REAL, variable), factor))
            for variable in (mass, *sums)
        ]
        log_mean = code.arithmetic("fadd", top, code.log(code.arithmetic("fdiv", code.spread(whole), count)))
        results = [code.value(f"extractelement {REAL} {log_mean}, i32 0")]
        results += [code.value(f"fdiv double {part}, {whole}") for part in parts]
        for index, result in enumerate(results):
            self._store(result, self._address("double", self._bases["out"], index), "double")

    def _sum_over_rows(self) -> None:
        code, plan = self._code, self._plan
        for node in ordered((node.args[0] for node in plan.sums), plan.is_input):
            if not node.level & ROW and not plan.is_input(node):
                self._emit(node)
        outside = dict(self._values)
        totals = {node: self._variable(real(0)) for node in plan.sums}
        # Σ (a - ln d) is Σ a - ln Π d, which needs a logarithm only now and then.
        products = {node: self._variable(real(1)) for node in plan.sums if self._ends_in_logarithm(node.args[0])}
        with self._loop(self._row_range[0], self._row_range[1]) as row:
            self._bases["rows"] = self._record("%rows", row, len(plan.row_inputs) + (not plan.simulated))
            for node in plan.sums:
                body = node.args[0]
                if node in products:
                    self._accumulate(products[node], "fmul", self._emit(body.args[1].args[0]), 1)
                self._accumulate(totals[node], "fadd", self._emit(body.args[0] if node in products else body), 0)
            done = code.value(f"sub i64 {code.value(f'add i64 {row}, 1')}, {self._row_range[1]}")
            remainder = code.value(f"and i64 {done}, {_ROWS_PER_LOGARITHM - 1}")  # 0 on the last row too
            with self._when(code.value(f"icmp eq i64 {remainder}, 0")):
                for node, product in products.items():
                    logarithm = code.log_normal_range(self._load(REAL, product))
                    self._store(code.arithmetic("fsub", self._load(REAL, totals[node]), logarithm), totals[node])
                    self._store(real(1), product)
        self._values = outside | {node: self._load(REAL, variable) for node, variable in totals.items()}

    def _ends_in_logarithm(self, body: Node) -> bool:
        return body.op == "subtract" and body.args[1].op == "log_moderate" and not self._plan.is_input(body.args[1])

    def _accumulate(self, variable: str, instruction: str, term: str, neutral: float) -> None:
        code = self._code
        if not self._plan.simulated:
            live = self._load(REAL, self._address("double", self._bases["rows"], len(self._plan.row_inputs) * LANES))
            term = code.select(code.compare("une", live, real(0)), term, real(neutral))
        self._store(code.arithmetic(instruction, self._load(REAL, variable), term), variable)

    def _emit(self, root: Node) -> str:
        for node in ordered([root], lambda node: node in self._values or self._plan.is_input(node)):
            if node not in self._values and not self._plan.is_input(node):
                self._values[node] = self._operation(node, [self._operand(arg) for arg in node.args])
        return self._operand(root)

    def _operand(self, node: Node) -> str:
        """An input is loaded afresh at each use, which is cheaper than holding a register for it."""
        if node.op == "constant":
            return real(node.value)
        if node not in self._slots:
            return self._values[node]
        array, index = self._slots[node]
        if array == "scalars" or self._plan.simulated:
            return self._code.spread(self._load("double", self._address("double", self._bases[array], index)))
        return self._load(REAL, self._address("double", self._bases[array], index * LANES))

    def _operation(self, node: Node, args: list[str]) -> str:
        code, op = self._code, node.op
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
            case "exp" | "exp_nonpositive" | "log":
                return str(getattr(code, op)(args[0]))
            case "log_moderate":
                return code.log_normal_range(args[0])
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
            case "draw_index":
                return self._index
            case "uniform":
                return self._uniform(node.value)
        raise NotImplementedError(f"{op} in a kernel{' with draws' if node.level & DRAW else ''}")

    def _uniform(self, dimension: int) -> str:
        code = self._code
        start = code.value(f"add i64 {code.value(f'mul i64 %point_stride, {dimension}')}, {self._draw}")
        added, multiplier = (
            code.spread(self._load("i32", self._address("i32", self._bases["words"], 2 * dimension + word)), "i32")
            for word in (0, 1)
        )
        return code.scrambled(self._load(WORD, self._address("i32", "%points", start)), added, multiplier)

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
