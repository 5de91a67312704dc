"""A list of the usual numbers, which also takes any other."""

from collections.abc import Callable, Iterable
from typing import Any

from ...engine.data.dataset import spelled
from ...engine.messages import InputError
from .basics import Choice, line_edit
from .dialogs import FormDialog, typed_number

_HOLDBACKS = (("nobody", 0.0), *((f"{share:.0%} of the people", share) for share in (0.1, 0.2, 0.25, 0.3, 0.5)))
_OTHER = "other…"


def above_zero(text: str) -> float:
    if (number := typed_number(text)) <= 0:
        raise InputError("bad-value", f"{text} is not above 0.", remedy="Give a number above 0.")
    return number


def _share(text: str) -> float:
    if not 0 <= (percent := typed_number(text.rstrip("% "))) < 100:
        raise InputError("bad-value", f"{text} is not a share to hold back.", remedy="Give at least 0, and under 100.")
    return percent / 100


class NumberChoice(Choice):
    """`question` asks for another number, which `read` takes from the text and `words` puts in the list."""

    def __init__(
        self,
        tip: str,
        picked: Callable[[float], object],
        usual: Iterable[tuple[str, float]],
        question: str,
        read: Callable[[str], float] = above_zero,
        words: Callable[[float], str] = spelled,
    ) -> None:
        self._usual, self._words = list(usual), words
        self._number = self._usual[0][1]

        def pick(number: float | str) -> None:
            if not isinstance(number, str):
                picked(number)
                return
            self.show_number(self._number)
            dialog = FormDialog(self, self.accessibleName())
            typed = dialog.add(question, line_edit(tip))
            dialog.run(lambda: picked(read(typed.text())))

        super().__init__(tip, pick)

    def show_number(self, number: float) -> None:
        self._number = number
        own = [] if number in dict(self._usual).values() else [(self._words(number), number)]
        options: list[tuple[str, Any]] = [*self._usual, *own, (_OTHER, _OTHER)]
        self.offer(options, number)


def holdback_choice(tip: str, picked: Callable[[float], object]) -> NumberChoice:
    return NumberChoice(
        tip, picked, _HOLDBACKS, "Per cent of the people", _share, lambda s: f"{100 * s:g}% of the people"
    )


def _split(text: str) -> float:
    if text.strip().endswith("%"):
        above_zero(text.rstrip("% "))
        return _share(text)
    if not (number := typed_number(text)).is_integer() or number < 2:
        remedy = "Type 2 or more for folds, or a share to hold back with its sign, such as 25%."
        raise InputError("bad-value", f"People cannot be split into {text} folds.", remedy=remedy)
    return number


def split_choice(picked: Callable[[float], object]) -> NumberChoice:
    """Its number is a count of folds, or below 1 a share to hold back."""

    def words(number: float) -> str:
        return f"Hold back {100 * number:g}%" if number < 1 else f"{number:,.0f} folds"

    tip = "Folds predict everybody in turn; holding back predicts one random part."
    usual = ((words(number), number) for number in (5, 10, 0.1, 0.2, 0.3, 0.5))
    return NumberChoice(tip, picked, usual, "Folds, or a share such as 25%", _split, words)


def cost_unit_choice(picked: Callable[[float], object]) -> NumberChoice:
    usual = (("whole units", 1.0), ("cents (hundredths)", 100.0), ("hundreds", 0.01), ("thousands", 0.001))
    tip = "What one unit of the cost column is. Values are given in whole units."
    question = "Units of the column in a whole one"
    return NumberChoice(tip, picked, usual, question, words=lambda per: f"{spelled(per)} to a whole unit")
