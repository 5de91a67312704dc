"""The kinds of answer that a model explains."""

from typing import Any

from ..spec.answers import Answer
from ..spec.model import Model
from . import choice, normal, ordered
from .amount import numeric
from .base import AnswerKind

ANSWERS: tuple[AnswerKind[Any], ...] = (choice.KIND, numeric.KIND, ordered.KIND, normal.KIND)


def kind_of(answer: Answer) -> AnswerKind[Any]:
    return next(kind for kind in ANSWERS if isinstance(answer, kind.record))


def answers_of(model: Model) -> tuple[Answer, ...]:
    """Return a model's answers, with its choice even where it does not yet say how that is read."""
    return (*[model.choice] * model.reads_choices, *model.further_answers)
