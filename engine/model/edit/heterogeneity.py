"""Recipes for tastes that differ between people: random terms, error components and latent classes."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ...formula.syntax import names_in, quote_name
from ..spec.coefficients import (
    behind,
    indicators,
    inner_names,
    moved_behind,
    moved_by,
    random_tastes,
    tastes,
    with_coefficient,
)
from ..spec.model import BOUNDED_DISTRIBUTIONS, LIKELIHOOD, LatentClass, Model, Parameter, RandomTerm, with_method
from ..spec.names import fresh, renamed, slug, tidied
from ..spec.records import formulas_in, updated
from ..spec.terms import Row, Term, rows_of, separate_name, with_rows
from .utilities import free_key, set_parameter


def row_tastes(model: Model, row: Row) -> list[str]:
    return list(dict.fromkeys(name for coefficient in row.coefficients for name in tastes(model, coefficient)))


def set_distribution(model: Model, names: Sequence[str], distribution: str | None) -> Model:
    """Make parameters random, or with None make random terms plain parameters again."""
    before = model
    for name in names:
        parameters = {key: entry for key, entry in model.parameters.items() if key != name}
        random = dict(model.random)
        if distribution is None:
            parameters[name] = model.parameters.get(name, Parameter())
            random.pop(name, None)
        else:
            random[name] = replace(random.get(name, RandomTerm()), distribution=distribution)
        can_correlate = distribution is not None and distribution not in BOUNDED_DISTRIBUTIONS
        correlate = tuple(other for other in model.structure.correlate if other != name or can_correlate)
        model = updated(model, parameters=parameters, random=random, correlate=correlate)
    return tidied(before, model if random_tastes(model) else with_method(model, LIKELIHOOD))


def set_correlated(model: Model, name: str, *, correlated: bool) -> Model:
    names = {*model.structure.correlate, name} if correlated else set(model.structure.correlate) - {name}
    return tidied(model, updated(model, correlate=tuple(term for term in model.random if term in names)))


def set_random_term(model: Model, name: str, term: RandomTerm) -> Model:
    return tidied(model, replace(model, random={**model.random, name: term}))


def add_trait_to_mean(model: Model, name: str, trait: str, columns: Collection[str]) -> Model:
    term = model.random[name]
    if term.mean is None:
        model = with_coefficient(
            replace(model, random={**model.random, name: replace(term, mean="0")}), term.mean_name(name), columns
        )
    shift = fresh(f"{slug(name)}_{slug(trait)}", {*model.own_names, *columns})
    mean = f"{term.mean or quote_name(term.mean_name(name))} + {shift} * {quote_name(trait)}"
    return set_random_term(set_parameter(model, shift, Parameter()), name, replace(term, mean=mean))


def add_error_components(model: Model, alternatives: Sequence[str], columns: Collection[str], *, shared: bool) -> Model:
    """Add one normal term that the alternatives share, or an independent one for each, all with one σ."""
    key, sigma = free_key(model, "error", columns), fresh("sigma", {*model.own_names, *columns})
    cells = {name: Term(key if shared else separate_name(key, name)) for name in alternatives}
    row = Row(key, cells)
    random = dict.fromkeys(row.coefficients, RandomTerm(mean="0", spread=sigma))
    model = set_parameter(replace(model, random={**model.random, **random}), sigma, Parameter(start=1))
    return with_rows(model, [*rows_of(model), row])


def is_by_class(model: Model, row: Row) -> bool:
    return any(name in model.class_names for coefficient in row.coefficients for name in behind(model, coefficient))


def loose_names(model: Model) -> dict[str, Row]:
    """Return the parameters of the scale, the nests and free formulas, each as if it were a term's coefficient."""
    rows = rows_of(model)
    placed = {name for row in rows for coefficient in row.coefficients for name in behind(model, coefficient)}
    placed |= {*indicators(model), *(moved.shift for name in model.define if (moved := moved_by(model, name)))}
    formulas = [model.structure.scale or "", *(term.expression for row in rows for term in row.cells.values())]
    formulas += [*formulas_in(model.nests), *model.define.values()]
    names = dict.fromkeys(name for source in formulas for name in names_in(source))
    estimated = {*model.parameters, *model.random, *model.class_names}
    return {name: Row(name, {"": Term(name)}) for name in names if name not in placed and name in estimated}


def _defining(model: Model, label: str, name: str, source: str) -> Model:
    latent = model.classes[label]
    return replace(model, classes={**model.classes, label: replace(latent, define={**latent.define, name: source})})


def _own_copy(model: Model, label: str, name: str, like: str | None, columns: Collection[str]) -> Model:
    own = fresh(f"{name}_{slug(label)}", {*model.own_names, *columns})
    model = _defining(with_coefficient(model, own, columns, like), label, name, quote_name(own))
    entry = model.parameters.get(like or "", Parameter())
    if entry != Parameter() and name in loose_names(model):  # a scale, a θ or a power cannot start at 0
        model = set_parameter(model, own, replace(entry, fixed=False))
    return model


def set_by_class(model: Model, row: Row, columns: Collection[str], *, differs: bool) -> Model:
    """Let a term's coefficients differ between the classes, or not. Without classes, two are made."""
    if not differs:
        names = (name for coefficient in row.coefficients for name in behind(model, coefficient))
        for name in [name for name in names if name in model.class_names]:
            model = _common_to_all(model, name)
        return model if model.class_names else tidied(model, replace(model, classes={}))
    while len(model.classes) < 2:
        model = add_class(model, columns)
    first, *others = model.classes
    for name in [] if is_by_class(model, row) else row_tastes(model, row):
        own = fresh(f"{name}_{slug(first)}", {*model.own_names, *columns})
        model = _defining(moved_behind(model, name, own), first, name, quote_name(own))
        for label in others:
            model = _own_copy(model, label, name, own, columns)
    return model


def _common_to_all(model: Model, name: str) -> Model:
    kept = next(iter(inner_names(model, name)), None)
    classes = {
        label: replace(latent, define={key: source for key, source in latent.define.items() if key != name})
        for label, latent in model.classes.items()
    }
    changed = replace(model, classes=classes)
    return tidied(model, renamed(changed, kept, name) if kept else set_parameter(changed, name, Parameter()))


def membership_traits(model: Model) -> list[str]:
    estimated = {*model.parameters, *model.random}
    names = (name for latent in model.classes.values() for name in names_in(latent.membership))
    return [name for name in dict.fromkeys(names) if name not in estimated]


def _with_membership_term(model: Model, label: str, trait: str | None, columns: Collection[str]) -> Model:
    name = fresh(f"{slug(label)}_{slug(trait or 'constant')}", {*model.own_names, *columns})
    latent, term = model.classes[label], f"{name} * {quote_name(trait)}" if trait else name
    membership = term if latent.membership == "0" else f"{latent.membership} + {term}"
    model = set_parameter(model, name, Parameter())
    return replace(model, classes={**model.classes, label: replace(latent, membership=membership)})


def add_class(model: Model, columns: Collection[str]) -> Model:
    """Add a latent class. The first class is the base, whose membership is 0."""
    label = next(name for k in range(1, len(model.classes) + 2) if (name := f"Class {k}") not in model.classes)
    before, model = model, replace(model, classes={**model.classes, label: LatentClass()})
    for trait in [None, *membership_traits(before)] if before.classes else []:
        model = _with_membership_term(model, label, trait, columns)
    for name in before.class_names:
        model = _own_copy(model, label, name, next(iter(inner_names(before, name)), None), columns)
    return model


def remove_class(model: Model, label: str) -> Model:
    before, model = model, replace(model, classes={k: latent for k, latent in model.classes.items() if k != label})
    if len(model.classes) == 1:
        for name in model.class_names:
            model = _common_to_all(model, name)
        model = replace(model, classes={})
    elif model.classes and all(latent.membership != "0" for latent in model.classes.values()):
        base = next(iter(model.classes))
        model = replace(model, classes={**model.classes, base: replace(model.classes[base], membership="0")})
    return tidied(before, model)


def add_membership_trait(model: Model, trait: str, columns: Collection[str]) -> Model:
    for label, latent in model.classes.items():
        if latent.membership != "0" and trait not in names_in(latent.membership):
            model = _with_membership_term(model, label, trait, columns)
    return model
