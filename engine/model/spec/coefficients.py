"""What can stand behind a coefficient's name.

A utility names a coefficient once. The model may make it a parameter, a random term, a name that each class
defines, or a definition in one of three shapes that the builder knows:

    b_time = "b_cost * wtp_time"                       willingness-to-pay space
    b_time = "if(stated, b_time_sp, b_time_rp)"        by data source; either side may be 0
    b_time = "b_time_base + b_time_green * green"      moved by an attitude; or "b_cost_base * exp(... * green)"

These nest, so that any of them can be switched on and off without touching a utility.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from ...formula.syntax import Syntax, names_in, parse, quote_name, rewrite_names
from ...messages import InputError
from .model import Model, Parameter, RandomTerm
from .names import fresh, meanings, renamed
from .records import map_formulas

WTP_PREFIX = "wtp_"


class BySource(NamedTuple):
    stated: str | None
    revealed: str | None


class Moved(NamedTuple):
    base: str
    shift: str  # the parameter that multiplies the attitude
    attitude: str
    keeps_sign: bool

    @property
    def formula(self) -> str:
        base, shift, attitude = map(quote_name, self[:3])
        return f"{base} * exp({shift} * {attitude})" if self.keeps_sign else f"{base} + {shift} * {attitude}"


def stem(name: str) -> str:
    """Return a coefficient's name without its usual prefix."""
    return next((name[len(p) :] for p in ("b_", "beta_", "B_", "BETA_") if name.startswith(p) and name != p), name)


def _definition(model: Model, name: str) -> Syntax | None:
    try:
        return parse(model.define[name]) if name in model.define else None
    except InputError:
        return None


def in_money(model: Model, name: str) -> tuple[str, str] | None:
    """Return the cost coefficient and the value's name, for a coefficient in willingness-to-pay space."""
    tree = _definition(model, name)
    if tree and tree.operators == ("*", "*") and all(arg.kind == "name" for arg in tree.args):
        cost, value = (arg.value for arg in tree.args)
        return (cost, value) if value.startswith(WTP_PREFIX) else None
    return None


def by_source(model: Model, name: str) -> BySource | None:
    tree = _definition(model, name)
    if not (tree and tree.kind == "call" and tree.value == "if" and len(tree.args) == 3):
        return None
    test, *sides = tree.args
    simple = all(side.kind == "name" or (side.kind == "number" and float(side.value) == 0) for side in sides)
    if not (simple and test.kind == "name" and test.value == model.joint.stated):
        return None
    return BySource(*(side.value if side.kind == "name" else None for side in sides))


def indicators(model: Model) -> dict[str, list[str]]:
    """Return the latent attitudes, each with its indicators: the answers that only random terms and parameters move."""
    found: dict[str, list[str]] = {}
    for answer in model.named_answers.values():
        names = list(names_in(answer.centre or ""))
        for name in names:
            names += [inner for inner in names_in(model.define.get(name, "")) if inner not in names]
        for name in filter(model.random.__contains__, names) if set(names) <= set(model.own_names) else ():
            found.setdefault(name, []).append(answer.name)
    return found


def random_tastes(model: Model) -> list[str]:
    """Return the random terms that are no attitudes."""
    attitudes = indicators(model)
    return [name for name in model.random if name not in attitudes]


def moved_by(model: Model, name: str) -> Moved | None:
    names = list(names_in(model.define[name])) if model.named_answers and name in model.define else []
    if len(names) != 3 or names[2] not in indicators(model):
        return None
    shapes = (Moved(names[0], names[1], names[2], keeps_sign) for keeps_sign in (False, True))
    return next((moved for moved in shapes if moved.formula == model.define[name]), None)


def inner_names(model: Model, name: str) -> list[str]:
    """Return the coefficients that are directly behind this one."""
    if money := in_money(model, name):
        return [money[1]]
    if sides := by_source(model, name):
        return [side for side in sides if side]
    if moved := moved_by(model, name):
        return [moved.base]
    if name in model.class_names:
        own = {spelling: known for known in model.own_names for spelling in (known, quote_name(known))}
        return list(dict.fromkeys(own[source] for source in map(str.strip, meanings(model, name)) if source in own))
    return []


def behind(model: Model, name: str) -> list[str]:
    """Return the coefficient and all those behind it, outermost first."""
    found = [name]
    for known in found:
        found += [inner for inner in inner_names(model, known) if inner not in found]
    return found


def tastes(model: Model, name: str) -> list[str]:
    """Return the parameters and random terms that are at the back of a coefficient."""
    return [inner for inner in behind(model, name) if inner in model.parameters or inner in model.random]


def money_unit(model: Model) -> str | None:
    """Return the cost coefficient, if the model is in willingness-to-pay space."""
    return next((money[0] for name in model.define if (money := in_money(model, name))), None)


def with_coefficient(model: Model, name: str, columns: Collection[str], like: str | None = None) -> Model:
    """Add a coefficient that is random, by class and so on wherever `like` is, or else a plain parameter."""
    if name in model.own_names:
        return model
    while like and (moved := moved_by(model, like)):  # an attitude moves only what it was asked to
        like = moved.base
    if like is None or not (inner_names(model, like) or like in model.random):
        return replace(model, parameters={**model.parameters, name: Parameter()})
    if term := model.random.get(like):
        is_error_component = term.mean == "0"
        copy = term if is_error_component else RandomTerm(distribution=term.distribution)
        return replace(model, random={**model.random, name: copy})
    copies = {}
    for inner in inner_names(model, like):
        wanted = inner.replace(stem(like), stem(name), 1) if stem(like) in inner else f"{inner}_{stem(name)}"
        copies[inner] = fresh(wanted, {*model.own_names, *columns, name})
        model = with_coefficient(model, copies[inner], columns, inner)

    def copied(source: str) -> str:
        return rewrite_names(source, lambda used: quote_name(copies[used]) if used in copies else None)

    if like in model.define:
        return replace(model, define={**model.define, name: copied(model.define[like])})
    classes = {
        label: replace(latent, define={**latent.define, name: copied(latent.define.get(like, "0"))})
        for label, latent in model.classes.items()
    }
    return replace(model, classes=classes)


def moved_behind(model: Model, name: str, inner: str) -> Model:
    """Give a coefficient's meaning to the name `inner`. The caller then defines `name` anew; its uses stay."""
    back = quote_name(name)
    return map_formulas(renamed(model, name, inner), lambda f: rewrite_names(f, lambda n: back if n == inner else None))
