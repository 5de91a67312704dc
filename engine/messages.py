"""Coded errors, warnings and notes."""

import re
import traceback
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from .frozen import frozen

Level = Literal["error", "warning", "note"]


@dataclass(frozen=True, kw_only=True)
class Message:
    """Something the user should know. Scripts match `code`; the words may improve."""

    level: Level
    code: str
    cause: str
    place: str = ""
    remedy: str = ""
    subjects: tuple[str, ...] = ()  # the parameters or values concerned, so that a table can mark them
    span: tuple[int, int] | None = None  # the characters at fault, where the place is a formula
    formula: str = ""  # the words for that formula, as `locate` was given them
    repair: tuple[str, ...] = ()  # the edit that applies the remedy: a verb of `edit/repairs.py`, and its objects
    details: str = ""  # for whoever must mend a fault of the program's own
    labels: tuple[tuple[str, str], ...] = field(default=(), compare=False)  # names in the text, each with its words

    @property
    def text(self) -> str:
        return " ".join(part for part in (self.cause, self.place, self.remedy) if part)

    @property
    def plain(self) -> "Message":
        """The message as the window and the tables show it: with the survey's words for the model file's names."""
        if not self.labels:
            return self
        subjects = (*self.subjects, *(label for name, label in self.labels if name in self.subjects))
        cause, remedy = self.reworded(self.cause), self.reworded(self.remedy)
        return replace(self, cause=cause, remedy=remedy, subjects=subjects, labels=())

    def reworded(self, text: str) -> str:
        """Put the words for each name that a text quotes in its place."""
        if not self.labels:
            return text
        words = {f"'{name}'": f"'{label}'" for name, label in self.labels}
        text = re.sub("|".join(map(re.escape, words)), lambda quoted: words[quoted[0]], text)
        return re.sub(r"('[^']+')(?:(?:, | and )\1)+", r"\1", text)  # a wide table's columns share one label


class InputError(Exception):
    """Input that is refused. `message` holds the code, the cause, the place and the remedy."""

    def __init__(
        self,
        code: str,
        cause: str,
        *,
        place: str = "",
        remedy: str = "",
        span: tuple[int, int] | None = None,
        repair: tuple[str, ...] = (),
    ) -> None:
        self.message = Message(
            level="error", code=code, cause=cause, place=place, remedy=remedy, span=span, repair=repair
        )
        super().__init__(self.message.text)

    def changed(self, **fields: Any) -> "InputError":
        """Return the same error with some fields of its message changed."""
        message = replace(self.message, **fields)
        error = InputError(message.code, message.cause, place=message.place, remedy=message.remedy)
        error.message = message
        return error

    def within(self, where: str) -> "InputError":
        """Return the same error, said to arise in a scenario, a model or a table. It no longer offers a repair."""
        return self.changed(cause=f"{where}: {self.message.cause}", span=None, repair=())


def nearest(wrong: str, known: Iterable[str]) -> str | None:
    import difflib  # only a slip needs it

    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(wrong.casefold()[:200], by_folded, n=8, cutoff=0.5)
    return by_folded[min(close, key=lambda name: _slips(wrong.casefold()[:100], name[:100]))] if close else None


def suggestion(wrong: str, known: Iterable[str], otherwise: str) -> str:
    """Return "Did you mean ...?" with the nearest known name, or `otherwise` where none is near."""
    meant = nearest(wrong, known)
    return otherwise if meant is None else f"Did you mean '{meant}'?"


def _slips(typed: str, meant: str) -> int:
    """Return the edit distance, which ranks slips of the keys better than difflib does."""
    costs = list(range(len(meant) + 1))
    for letter in typed:
        above, costs = costs, [costs[0] + 1]
        for k, wanted in enumerate(meant):
            costs.append(min(above[k] + (letter != wanted), above[k + 1] + 1, costs[k] + 1))
    return costs[-1]


def listing(names: Iterable[object], most: int = 12) -> str:
    """Return "'a', 'b' and 'c'"."""
    quoted = [f"'{name}'" for name in names]
    if len(quoted) > most:
        quoted[most:] = [f"{len(quoted) - most:,} more"]
    return " and ".join(filter(None, (", ".join(quoted[:-1]), *quoted[-1:])))


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def ordinal(number: int) -> str:
    """Return "1st", "2nd", "11th" and so on."""
    endings = {} if 10 < number % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}
    return f"{number}{endings.get(number % 10, 'th')}"


def unexpected(error: BaseException) -> Message:
    """Describe a failure that no check foresaw."""
    if isinstance(error, MemoryError):
        remedy = "Close other programs, or use fewer rows."
        return Message(level="error", code="too-large", cause="The computer ran out of memory.", remedy=remedy)
    return Message(
        level="error",
        code="internal-error",
        cause=f"Worthwhile met a fault of its own ({type(error).__name__}: {error}).",
        remedy="Please report it, with the model file.",
        details="".join(traceback.format_exception(error)),
    )


def worst_first(messages: Sequence[Message]) -> tuple[Message, ...]:
    order = ("error", "warning", "note")
    return tuple(sorted(dict.fromkeys(messages), key=lambda message: order.index(message.level)))


@frozen(kw_only=True)
class Doubt:
    """A guess that would change a value, and that the data cannot settle. It is a warning until it is answered.

    Each answer has its edit: a verb of `edit/proposal/questions.py` and its objects, or none to keep the guess.
    """

    code: str = "open-question"
    question: str = ""
    answers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def warning(self, key: str) -> Message:
        remedy = "Answer it on the Data page, or check the model file and delete this entry of [doubts]."
        return Message(level="warning", code=self.code, cause=self.question, remedy=remedy, repair=("doubt", key))
