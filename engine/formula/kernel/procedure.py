"""Writing one LLVM function: its memory, variables and loops."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .vectors import REAL, Writer


class Procedure(Writer):
    def __init__(self) -> None:
        super().__init__()
        self._variables: list[str] = []

    def text(self, name: str, arguments: Sequence[str]) -> str:
        head = f'define void @{name}({", ".join(arguments)}) nounwind "min-legal-vector-width"="512" {{'
        return "\n".join([head, "entry:", *self._variables, *self.lines, "ret void", "}"])

    def variable(self, start: str, kind: str = REAL) -> str:
        name = f"%s{len(self._variables)}"
        self._variables.append(f"{name} = alloca {kind}")
        self.store(start, name, kind)
        return name

    @contextmanager
    def loop(self, start: int | str, stop: int | str, step: int = 1) -> Iterator[str]:
        """The body runs at least once: no range is ever empty."""
        counter = self.variable(str(start), "i64")
        label = f"loop{len(self.lines)}"
        self.line(f"br label %{label}\n{label}:")
        index = self.load(counter, "i64")
        yield index
        following = self.value(f"add i64 {index}, {step}")
        self.store(following, counter, "i64")
        again = self.value(f"icmp slt i64 {following}, {stop}")
        self.line(f"br i1 {again}, label %{label}, label %{label}.end\n{label}.end:")

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        label = f"when{len(self.lines)}"
        self.line(f"br i1 {condition}, label %{label}, label %{label}.end\n{label}:")
        yield
        self.line(f"br label %{label}.end\n{label}.end:")
