"""Making, finding and changing the names in a model."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...formula.syntax import KEYWORDS, names_in, quote_name, rewrite_names
from ...messages import InputError
from .model import RESPONSE_FORMULAS, Model, Response, Scenario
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
        if name in model.correlate:
            yield from (quote_name(cholesky_name(name, other)) for other in model.correlate)


def reachable(model: Model, formulas: Iterable[str | None]) -> dict[str, None]:
    """Return, in order, every name that the formulas use, directly or through others."""
    found: dict[str, None] = {}
    stack = [name for source in formulas for name in names_in(source or "")][::-1]
    while stack:
        if (name := stack.pop()) not in found:
            found[name] = None
            stack += [inner for source in meanings(model, name) for inner in names_in(source)][::-1]
    return found


def names_in_use(model: Model) -> dict[str, None]:
    """Return the names on which the likelihood depends."""
    formulas = [model.scale, *(latent.membership for latent in model.classes.values())]
    formulas += [source for nest in model.nests.values() for source in nest.formulas]
    formulas += model.response.formulas if model.response else []
    return reachable(model, [*(alternative.utility for alternative in model.alternatives.values()), *formulas])


def is_estimated(model: Model, formula: str) -> bool:
    """Whether the formula holds anything but data."""
    estimated = {*model.parameters, *model.random, *model.class_names, *model.implied_parameters}
    return not estimated.isdisjoint(reachable(model, [formula]))


def tidied(before: Model, after: Model) -> Model:
    """Drop the coefficients that an edit has left unused. Derived columns, and what was unused already, stay."""
    gone = {
        name for name in names_in_use(before).keys() - names_in_use(after) if is_estimated(before, quote_name(name))
    }
    return replace(
        after,
        define={name: source for name, source in after.define.items() if name not in gone},
        parameters={name: entry for name, entry in after.parameters.items() if name not in gone},
        random={name: term for name, term in after.random.items() if name not in gone},
        correlate=tuple(name for name in after.correlate if name not in gone),
        classes={
            label: replace(latent, define={name: source for name, source in latent.define.items() if name not in gone})
            for label, latent in after.classes.items()
        },
    )


def _mapped_response(response: Response, change: Callable[[str], str]) -> Response:
    single: dict[str, Any] = {key: change(f) for key in RESPONSE_FORMULAS if (f := getattr(response, key)) is not None}
    return replace(
        response,
        **single,
        between=tuple(map(change, response.between)),
        coefficients={name: change(source) for name, source in response.coefficients.items()},
    )


def _mapped_scenario(scenario: Scenario, change: Callable[[str], str]) -> Scenario:
    def mapped(formulas: Mapping[str, str]) -> dict[str, str]:
        return {column: change(source) for column, source in formulas.items()}

    add = {name: replace(copy, changes=mapped(copy.changes)) for name, copy in scenario.add.items()}
    return replace(scenario, changes=mapped(scenario.changes), add=add)


def map_formulas(model: Model, change: Callable[[str], str]) -> Model:
    def maybe(source: str | None) -> str | None:
        return source if source is None else change(source)

    screen = replace(
        model.data.screen,
        cheapest={name: change(cost) for name, cost in model.data.screen.cheapest.items()},
        dominated={name: tuple(map(change, merits)) for name, merits in model.data.screen.dominated.items()},
    )
    data = replace(model.data, screen=screen)
    return replace(
        model,
        data=replace(
            data, keep=maybe(data.keep), choice=maybe(data.choice), chosen=maybe(data.chosen), weight=maybe(data.weight)
        ),
        scale=maybe(model.scale),
        define={name: change(source) for name, source in model.define.items()},
        random={name: replace(t, mean=maybe(t.mean), spread=maybe(t.spread)) for name, t in model.random.items()},
        classes={
            name: replace(c, membership=change(c.membership), define={key: change(f) for key, f in c.define.items()})
            for name, c in model.classes.items()
        },
        alternatives={
            name: replace(a, utility=change(a.utility), available=maybe(a.available))
            for name, a in model.alternatives.items()
        },
        nests={
            name: replace(
                n, logsum=maybe(n.logsum), utility=maybe(n.utility), shares={k: change(f) for k, f in n.shares.items()}
            )
            for name, n in model.nests.items()
        },
        response=model.response and _mapped_response(model.response, change),
        scenarios={name: _mapped_scenario(scenario, change) for name, scenario in model.scenarios.items()},
        forecast=replace(model.forecast, weight=maybe(model.forecast.weight)),
        values={name: replace(value, formula=change(value.formula)) for name, value in model.values.items()},
    )


def require_free(name: str, taken: Collection[str]) -> str:
    if not (name := name.strip()):
        raise InputError("bad-value", "The name is empty.", remedy="Type a name.")
    if name in taken:
        raise InputError("ambiguous-name", f"The name '{name}' is taken.", remedy="Choose another.")
    return name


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
    if response := model.response:
        own = {moved(name): source for name, source in response.coefficients.items()}
        model = replace(model, response=replace(response, coefficients=own))
    if isinstance(study := model.study, TransferPrice):
        model = replace(model, study=replace(study, unit=moved(study.unit)))
    return replace(
        model,
        define={moved(name): source for name, source in model.define.items()},
        parameters={moved(name): entry for name, entry in model.parameters.items()},
        random={moved(name): term for name, term in model.random.items()},
        correlate=tuple(map(moved, model.correlate)),
        classes={
            label: replace(latent, define={moved(name): source for name, source in latent.define.items()})
            for label, latent in model.classes.items()
        },
        joint=replace(model.joint, stated=model.joint.stated and moved(model.joint.stated)),
        wtp=replace(model.wtp, cost=tuple(map(moved, model.wtp.cost))),
    )
