"""Making, finding and changing the names in a model."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from ...formula.syntax import KEYWORDS, names_in, quote_name, rewrite_names
from ...messages import InputError
from .model import Model
from .records import formulas_in, map_formulas, updated
from .study_options import TransferPrice


def slug(text: str) -> str:
    """Return the text as part of a plain name."""
    return re.sub(r"\W+", "_", text.replace("-", "_minus_") if text.startswith("-") else text).strip("_") or "x"


def level_labels(label: str, levels: Sequence[str]) -> list[str]:
    """Name a category's levels in the survey's own words. Plain words make plain names, which are easy to type."""
    joint = "_" if all(word == slug(word) for word in (label, *levels)) else ": "
    return [f"{label}{joint}{level}" for level in levels]


def fresh(wanted: str, taken: Collection[str]) -> str:
    candidates = (f"{wanted}_{number}" if number > 1 else wanted for number in range(1, len(taken) + 3))
    return next(name for name in candidates if name not in taken and name not in KEYWORDS)


def numbered(wanted: str, taken: Collection[str]) -> str:
    """Return the words, with a number after them if they are taken."""
    return next(name for k in range(1, len(taken) + 2) if (name := f"{wanted} {k}" if k > 1 else wanted) not in taken)


def cholesky_name(row: str, column: str) -> str:
    return f"chol_{row}_{column}"


def meanings(model: Model, name: str) -> Iterator[str]:
    """Yield the formulas that a name stands for."""
    if name in model.define:
        yield model.define[name]
    yield from (latent.define[name] for latent in model.classes.values() if name in latent.define)
    if term := model.random.get(name):
        yield term.mean or quote_name(term.mean_name(name))
        yield term.spread or quote_name(term.spread_name(name))
        if name in model.structure.correlate:
            yield from (quote_name(cholesky_name(name, other)) for other in model.structure.correlate)


def reachable(model: Model, formulas: Iterable[str | None]) -> dict[str, None]:
    """Return, in order, every name that the formulas use, directly or through others."""
    found: dict[str, None] = {}
    stack = [name for source in formulas for name in names_in(source or "")][::-1]
    while stack:
        if (name := stack.pop()) not in found:
            found[name] = None
            stack += [inner for source in meanings(model, name) for inner in names_in(source)][::-1]
    return found


def choice_formulas(model: Model) -> list[str]:
    """Return the formulas on which the probabilities of the choice depend, but for the availabilities."""
    utilities = [alternative.total for alternative in model.alternatives.values()]
    memberships = [latent.membership for latent in model.classes.values()]
    return [*utilities, *formulas_in(model.structure), *memberships, *formulas_in(model.nests)]


def names_in_use(model: Model) -> dict[str, None]:
    """Return the names on which the likelihood depends."""
    implied = (quote_name(name) for answer in model.answers for name in answer.implied_parameters)
    return reachable(model, [*choice_formulas(model), *formulas_in(model.further_answers), *implied])


def is_estimated(model: Model, formula: str) -> bool:
    """Whether the formula holds anything but data."""
    estimated = {*model.parameters, *model.random, *model.class_names, *model.implied_parameters}
    return not estimated.isdisjoint(reachable(model, [formula]))


def tidied(before: Model, after: Model) -> Model:
    """Drop the coefficients that an edit has left unused. Derived columns, and what was unused already, stay."""
    gone = {
        name for name in names_in_use(before).keys() - names_in_use(after) if is_estimated(before, quote_name(name))
    }
    return updated(
        after,
        define={name: source for name, source in after.define.items() if name not in gone},
        parameters={name: entry for name, entry in after.parameters.items() if name not in gone},
        random={name: term for name, term in after.random.items() if name not in gone},
        correlate=tuple(name for name in after.structure.correlate if name not in gone),
        classes={
            label: replace(latent, define={name: source for name, source in latent.define.items() if name not in gone})
            for label, latent in after.classes.items()
        },
    )


def require_free(name: str, taken: Collection[str]) -> str:
    if not (name := name.strip()):
        raise InputError("bad-value", "The name is empty.", remedy="Type a name.")
    if name in taken:
        raise InputError("ambiguous-name", f"The name '{name}' is taken.", remedy="Choose another.")
    return name


def with_columns_renamed(model: Model, moved: Callable[[str], str]) -> Model:
    """Follow new names in what the model declares: its attributes, its cost and its habit."""
    wtp, forecast = model.outputs.wtp, model.outputs.forecast
    attributes = {
        k: replace(one, columns=tuple(map(moved, one.columns))) for k, one in model.outputs.attributes.items()
    }
    return updated(
        model,
        attributes=attributes,
        wtp=replace(wtp, cost=tuple(map(moved, wtp.cost))),
        forecast=replace(forecast, habit=forecast.habit and tuple(map(moved, forecast.habit))),
    )


def renamed(model: Model, old: str, new: str) -> Model:
    """Rename a parameter, a definition or a random term, wherever it is used."""
    names = {old: new}
    if term := model.random.get(old):
        names |= {term.mean_name(old): term.mean_name(new), term.spread_name(old): term.spread_name(new)}

    def moved(name: str) -> str:
        return names.get(name, name)

    model = map_formulas(
        model, lambda f: rewrite_names(f, lambda name: quote_name(names[name]) if name in names else None)
    )
    model = replace(model, answers=tuple(answer.renamed(moved) for answer in model.answers))
    if isinstance(study := model.outputs.study, TransferPrice):
        model = updated(model, study=replace(study, unit=moved(study.unit)))
    return updated(
        with_columns_renamed(model, moved),
        define={moved(name): source for name, source in model.define.items()},
        parameters={moved(name): entry for name, entry in model.parameters.items()},
        random={moved(name): term for name, term in model.random.items()},
        correlate=tuple(map(moved, model.structure.correlate)),
        classes={
            label: replace(latent, define={moved(name): source for name, source in latent.define.items()})
            for label, latent in model.classes.items()
        },
        joint=replace(model.joint, stated=model.joint.stated and moved(model.joint.stated)),
    )
