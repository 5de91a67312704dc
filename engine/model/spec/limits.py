"""How large a model may be. The limits lie far above real surveys, and are checked before any work is done."""

from ...messages import InputError
from .model import Model
from .names import meanings, reachable

MAX_FILE_BYTES = 5 * 2**20
MAX_ALTERNATIVES = 500
MAX_CLASSES = 50
MAX_PARAMETERS = 2_000
MAX_DEFINITIONS = 10_000
MAX_VALUES = 1_000
MAX_WRITTEN_OUT = 1_000_000  # characters


def require_at_most(count: int, most: int, what: str) -> None:
    if count > most:
        cause = f"The model has {count:,} {what}; the limit is {most:,}."
        raise InputError("too-large", cause, remedy="Make it smaller, or split it into several models.")


def check_size(model: Model) -> None:
    for entries, most, what in (
        (model.alternatives, MAX_ALTERNATIVES, "alternatives"),
        (model.classes, MAX_CLASSES, "classes"),
        (model.parameters, MAX_PARAMETERS, "parameters"),
        (model.define, MAX_DEFINITIONS, "definitions"),
        (model.outputs.values, MAX_VALUES, "values"),
        (model.outputs.markets, MAX_VALUES, "markets"),
        (model.outputs.scenarios, MAX_VALUES, "scenarios"),
    ):
        require_at_most(len(entries), most, what)
    utilities = [alternative.total for alternative in model.alternatives.values()]
    # A definition is worked out once for each class and, in a long table, for each alternative's row.
    size = 0
    for formulas in [[utility] for utility in utilities] if model.data.is_long else [utilities]:
        behind = (source for name in reachable(model, formulas) for source in meanings(model, name))
        size += max(len(model.classes), 1) * sum(map(len, [*formulas, *behind]))
        require_at_most(size, MAX_WRITTEN_OUT, "or more characters of utilities, once its definitions are put in")
