"""The kinds of model that are one click apart, each with its defaults, and the name that a model has from its kind."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace

from ....frozen import frozen
from ....messages import InputError, counted
from ...families import FAMILIES, LOGIT, family_of
from ...families.base import Family
from ...spec.answers import OrderedAnswer
from ...spec.coefficients import indicators, random_tastes
from ...spec.model import Model
from ...spec.names import numbered
from ...spec.terms import rows_of
from .. import heterogeneity, nesting
from ..utilities import remove_row, with_family
from .lines import Line, is_error_component, is_yardstick, line_tastes, lines_of, reads

Columns = Collection[str]


def varies(model: Model, line: Line) -> bool:
    return any(name in model.random for name in line_tastes(model, line))


def set_varying(model: Model, line: Line, *, is_on: bool) -> Model:
    """Let a taste differ between people, or not. It is normal; but a cost keeps its sign, so that values have means."""
    if not is_on and is_error_component(model, line.first):
        return remove_row(model, line.first)
    names = [name for name in line_tastes(model, line) if (name in model.random) != is_on]
    signed = "lognormal" if model.outputs.wtp.received else "negative lognormal"
    shape = signed if line.is_main and not line.levels and reads(model, line, model.outputs.wtp.cost) else "normal"
    return heterogeneity.set_distribution(model, names, shape if is_on else None)


def _is_free(model: Model, line: Line) -> bool:
    """Whether it has coefficients, and none that was fixed or bounded on purpose."""
    entries = [model.parameters[name] for name in line_tastes(model, line) if name in model.parameters]
    return bool(entries) and not any(e.fixed or math.isfinite(e.lower) or math.isfinite(e.upper) for e in entries)


def _mixed(model: Model, columns: Columns) -> Model:
    """Make every taste normal but that for money. Each value is then normal too, and has a mean."""
    free = [line for line in lines_of(model) if _is_free(model, line) and not is_yardstick(model, line)]
    if not free:
        cause = "The model has no taste to vary but the cost."
        raise InputError("bad-value", cause, remedy="Add an attribute, or tick the cost under 'Varies'.")
    for line in [line for line in free if line.is_taste] or free:
        model = set_varying(model, line, is_on=True)
    bases = [name for name, one in model.alternatives.items() if one.utility == "0"]
    if model.has_later_picks and len(bases) == 1 and len(model.alternatives) > 2 and len(lines_of(model)) == 1:
        # People differ on the base item too, or every score would depend on which item is the base.
        return heterogeneity.add_error_components(model, bases, columns, shared=True)
    return model


def _unmixed(model: Model, _: Columns) -> Model:
    for row in [row for row in rows_of(model) if is_error_component(model, row)]:
        model = remove_row(model, row)
    return heterogeneity.set_distribution(model, random_tastes(model), None)


def _classed(model: Model, columns: Columns) -> Model:
    """Make two classes, each with its own coefficient for every attribute, and its own constants."""
    if not (free := [line for line in lines_of(model) if _is_free(model, line)]):
        raise InputError("bad-value", "The model has no taste that could differ.", remedy="Add an attribute.")
    for line in [line for line in free if line.is_taste or line.first.kind == "constant"] or free:
        model = line.changed(model, heterogeneity.set_by_class, columns=columns, differs=True)
    return model


def with_class_count(model: Model, columns: Columns, count: int = 1) -> Model:
    """Add classes, or remove the last ones. One class is a model without any."""
    while model.classes and len(model.classes) < count:
        model = heterogeneity.add_class(model, columns)
    while len(model.classes) > count:
        model = heterogeneity.remove_class(model, list(model.classes)[-1])
    return model


def _nested(model: Model, columns: Columns) -> Model:
    """Nest the products against choosing none of them. Any other tree is for the user to draw."""
    tastes = [line for line in lines_of(model) if line.is_taste]
    products = [n for n in model.alternatives if n != model.choice.rowless and any(line.has(n) for line in tastes)]
    return nesting.group(model, products, columns) if 1 < len(products) == len(model.alternatives) - 1 else model


def _unnested(model: Model, columns: Columns) -> Model:
    return nesting.reshaped(model, lambda plain: replace(plain, nests={}), columns)


@frozen(eq=False)
class Kind:
    """What sets a model apart from a plain logit. A model may be of several kinds at once."""

    label: str
    tip: str
    holds: Callable[[Model], bool]
    add: Callable[[Model, Columns], Model] = lambda model, _: model
    remove: Callable[[Model, Columns], Model] = lambda model, _: model
    suits: Callable[[Model], bool] = lambda _: True


def _of_family(family: Family) -> Kind:
    needs = f" It takes {counted(family.alternatives, 'alternative')}." if family.alternatives else ""
    needs += "" if family.takes_later_picks else " It takes one pick from each choice."
    return Kind(
        family.label,
        family.methods + needs,
        lambda model: family_of(model) is family,
        lambda model, _: with_family(model, family),
        lambda model, _: with_family(model, LOGIT),
        lambda model: (
            model.reads_choices
            and family.alternatives in (None, len(model.alternatives))
            and (family.takes_later_picks or not model.has_later_picks)
        ),
    )


PLAIN = Kind(
    LOGIT.label,
    "Everybody has the same tastes. The model to start from.",
    lambda model: not any(kind.holds(model) for kind in KINDS[1:]),
)
MIXED = Kind(
    "Mixed",
    "Tastes vary from person to person: one minds side effects more, another the brand or the wait.",
    lambda model: bool(random_tastes(model)),
    _mixed,
    _unmixed,
)
CLASSES = Kind(
    "Classes",
    "People fall into a few unseen groups, such as bargain hunters and loyal buyers, each with its own tastes.",
    lambda model: bool(model.classes),
    _classed,
    with_class_count,
)
TREE = Kind(
    "Tree",
    "Some alternatives are closer rivals: two medicines against taking none, or bus and train against the car. "
    "It takes three alternatives or more, and one pick from each choice.",
    lambda model: bool(model.nests),
    _nested,
    _unnested,
    lambda model: len(model.alternatives) > 2 and not model.has_later_picks,
)
KINDS: tuple[Kind, ...] = (
    *(PLAIN, MIXED, CLASSES, TREE),
    *(_of_family(family) for family in FAMILIES.values() if family is not LOGIT and not family.needs_nests),
)


def with_kind(model: Model, kind: Kind, columns: Columns) -> Model:
    """Make the model one of this kind and of no other. What it has of this kind already stays as it is."""
    for other in KINDS:
        if other is not kind and other.holds(model):
            model = other.remove(model, columns)
    return model if kind.holds(model) else kind.add(model, columns)


def answers_in_words(model: Model) -> str:
    """Say what a model without choices explains."""
    if len(model.further_answers) > 1:
        return "several answers"
    ordered = (answer for answer in model.further_answers if isinstance(answer, OrderedAnswer))
    return next((f"ordered {answer.link}" for answer in ordered), "numeric answer")


def kind_name(model: Model) -> str:
    """Return what the model is, such as "Mixed logit" or "3 classes"."""
    family = family_of(model)
    words = family.label.lower() if model.reads_choices else answers_in_words(model)
    if model.nests and not family.needs_nests:
        words = f"{'cross-' * any(nest.shares for nest in model.nests.values())}nested {words}"
    words = "hybrid " * bool(indicators(model) and model.has_choice) + "mixed " * MIXED.holds(model) + words
    if model.classes:
        words = counted(len(model.classes), "class", "classes") + f", {words}" * (words != LOGIT.label.lower())
    return words.capitalize()


def named_by_kind(model: Model, taken: Collection[str] = ()) -> Model:
    return replace(model, name=numbered(kind_name(model), taken))


def with_name_following(before: Model, after: Model, taken: Collection[str]) -> Model:
    """Rename a model whose kind an edit has changed, if its name only said what it was."""
    was = kind_name(before)
    is_automatic = after.name == before.name and re.fullmatch(rf"{re.escape(was)}( \d\d?)?", before.name)
    return named_by_kind(after, taken) if is_automatic and kind_name(after) != was else after
