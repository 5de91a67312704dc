"""Writing one LLVM function, with its loops and branches."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .vectors import Writer


class Procedure(Writer):
    def __init__(self) -> None:
        super().__init__()
        self._label = "entry"  # of the block that is being written

    def text(self, name: str, arguments: Sequence[str]) -> str:
        head = f'define void @{name}({", ".join(arguments)}) nounwind "min-legal-vector-width"="512" {{'
        return "\n".join([head, "entry:", *self.lines, "ret void", "}"])

    def _branch(self, instruction: str, label: str) -> None:
        self.line(f"br {instruction}\n{label}:")
        self._label = label

    @contextmanager
    def loop(self, start: int | str, stop: int | str, step: int = 1) -> Iterator[str]:
        """The body runs at least once: no range is ever empty."""
        label, before = f"loop{len(self.lines)}", self._label
        self._branch(f"label %{label}", label)
        head, index = len(self.lines), self.value(f"phi i64 [{start}, %{before}]")
        yield index
        following = self.value(f"add i64 {index}, {step}")
        self.lines[head] += f", [{following}, %{self._label}]"
        again = self.value(f"icmp slt i64 {following}, {stop}")
        self._branch(f"i1 {again}, label %{label}, label %{label}.end", f"{label}.end")

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        label = f"when{len(self.lines)}"
        self._branch(f"i1 {condition}, label %{label}, label %{label}.end", label)
        yield
        self._branch(f"label %{label}.end", f"{label}.end")
