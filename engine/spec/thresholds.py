"""The weight of a nest in the threshold form: a coefficient times the largest or smallest level among its members."""

from collections.abc import Mapping
from typing import NamedTuple

from ..formula.syntax import Syntax, parse, quote_name
from ..messages import InputError
from .model import Model


class Threshold(NamedTuple):
    coefficient: str
    levels: dict[str, str]  # each member's own expression
    largest: bool


def threshold_text(model: Model, coefficient: str, levels: Mapping[str, str], largest: bool) -> str:
    neutral = "-inf" if largest else "inf"

    def level(name: str) -> str:
        own = f"of({quote_name(name)}, {levels[name]})"
        is_sure = not model.data.is_long and model.alternatives[name].available is None
        return own if is_sure else f"if(offered({quote_name(name)}), {own}, {neutral})"

    parts = [*map(level, levels), *[neutral] * (len(levels) == 1)]
    return f"{quote_name(coefficient)} * {'max' if largest else 'min'}({', '.join(parts)})"


def read_threshold(model: Model, nest: str) -> Threshold | None:
    """Return what `threshold_text` was given, if the nest's utility is such a text."""
    source = model.nests[nest].utility or ""
    try:
        tree = parse(source)
    except InputError:
        return None
    if model.kind != "heba" or tree.operators != ("*", "*") or tree.args[1].value not in ("max", "min"):
        return None
    calls: list[Syntax] = [part for part in tree.walk() if (part.kind, part.value, len(part.args)) == ("call", "of", 2)]
    levels = {call.args[0].value: source[slice(*call.args[1].span)] for call in calls}
    is_whole = tree.args[0].kind == "name" and levels and levels.keys() <= model.alternatives.keys()
    return Threshold(tree.args[0].value, levels, tree.args[1].value == "max") if is_whole else None
