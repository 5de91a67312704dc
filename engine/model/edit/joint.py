"""Revealed and stated choices in one model: the scale, who shares which coefficient, and the hybrid utility."""

from collections.abc import Collection
from dataclasses import replace
from typing import Literal

from ...data.join.second_table import SECOND_TABLE
from ...formula.syntax import bracketed, names_in, parse, quote_name
from ...messages import InputError
from ..spec.coefficients import BySource, behind, by_source, moved_behind, with_coefficient
from ..spec.model import Joint, Model, Parameter
from ..spec.names import fresh, reachable, renamed, tidied
from ..spec.records import updated
from ..spec.terms import Row, Term, rows_of, with_rows
from .utilities import free_key, remove_row, set_alternative, set_parameter

Sharing = Literal["shared", "separate", "revealed", "stated"]
SHARINGS: dict[Sharing, str] = {
    "shared": "Shared by both sources",
    "separate": "Separate for each source",
    "revealed": "Revealed only",
    "stated": "Stated only",
}
_SMALLEST_SCALE = 0.001


def scale_parameter(model: Model) -> str | None:
    """Return the parameter that scales the stated utilities, if the model has one of the usual form."""
    names = [name for name in names_in(model.structure.scale or "") if name in model.parameters]
    return names[-1] if model.joint.stated and names else None


def set_stated(model: Model, formula: str, columns: Collection[str]) -> Model:
    """Say which rows are stated choices, and give them a scale."""
    if model.joint.stated:
        return replace(model, define={**model.define, model.joint.stated: formula})
    taken = {*model.own_names, *columns}
    stated, mu = fresh("stated", taken), fresh("mu_stated", taken)
    scale = f"if({stated}, {mu}, 1)"
    return updated(
        model,
        joint=Joint(stated=stated),
        define={**model.define, stated: formula},
        parameters={**model.parameters, mu: Parameter(start=1, lower=_SMALLEST_SCALE)},
        scale=f"({model.structure.scale}) * {scale}" if model.structure.scale else scale,
    )


def without_sources(model: Model, columns: Collection[str]) -> Model:
    stated, mu = model.joint.stated, scale_parameter(model)
    model = set_inertia(model, columns, wanted=False)
    for row in rows_of(model):
        model = set_sharing(model, row, "shared", columns)
    for name in model.alternatives:
        model = set_offered(model, name, "shared")
        if (available := model.alternatives[name].available or "").startswith(prefix := f"{stated} or "):
            model = set_alternative(model, name, replace(model.alternatives[name], available=available[len(prefix) :]))
    rest = (model.structure.scale or "").removesuffix(f"if({stated}, {mu}, 1)").removesuffix(" * ")
    model = tidied(model, updated(model, joint=Joint(), scale=rest or None))
    formulas = [model.structure.scale, *(a.available for a in model.alternatives.values()), *model.define.values()]
    formulas += [model.data.rows.keep, *(a.total for a in model.alternatives.values())]
    if any(stated in names_in(source or "") for source in formulas):
        return model
    return replace(model, define={name: source for name, source in model.define.items() if name != stated})


def _split(model: Model, coefficient: str) -> tuple[str, BySource] | None:
    return next(((name, sides) for name in behind(model, coefficient) if (sides := by_source(model, name))), None)


def sharing(model: Model, coefficient: str) -> Sharing:
    if (found := _split(model, coefficient)) is None:
        return "shared"
    return "separate" if all(found[1]) else "stated" if found[1].stated else "revealed"


def set_sharing(model: Model, row: Row, how: Sharing, columns: Collection[str]) -> Model:
    for coefficient in row.coefficients:
        model = share_coefficient(model, coefficient, how, columns)
    return model


def share_coefficient(model: Model, coefficient: str, how: Sharing, columns: Collection[str]) -> Model:
    if split := _split(model, coefficient):
        name, sides = split
        kept = sides.revealed or sides.stated or ""
        model = tidied(model, replace(model, define={**model.define, name: quote_name(kept)}))
        model = renamed(replace(model, define={k: v for k, v in model.define.items() if k != name}), kept, name)
    if how == "shared":
        return model
    taken = {*model.own_names, *columns}
    stated, revealed = fresh(f"{coefficient}_sp", taken), fresh(f"{coefficient}_rp", taken)
    model = moved_behind(model, coefficient, stated if how == "stated" else revealed)
    if how == "separate":
        model = with_coefficient(model, stated, columns, like=revealed)
    sides_text = ("0" if how == "revealed" else quote_name(stated), "0" if how == "stated" else quote_name(revealed))
    formula = f"if({quote_name(model.joint.stated or '')}, {', '.join(sides_text)})"
    return replace(model, define={**model.define, coefficient: formula})


def _availability_prefixes(model: Model) -> dict[Sharing, str]:
    stated = quote_name(model.joint.stated or "")
    return {"stated": stated, "revealed": f"not {stated}"}


def _is_conjunction(source: str) -> bool:
    try:
        return parse(source).kind == "and"
    except InputError:
        return False


def offered_in(model: Model, alternative: str) -> tuple[Sharing, str | None]:
    """Return the source to which an alternative is confined ("shared": neither), and the rest of its availability."""
    source = model.alternatives[alternative].available
    for how, prefix in _availability_prefixes(model).items():
        if source and (source == prefix or (source.startswith(f"{prefix} and ") and _is_conjunction(source))):
            return how, source[len(f"{prefix} and ") :] or None
    return "shared", source


def set_offered(model: Model, alternative: str, how: Sharing) -> Model:
    rest, prefix = offered_in(model, alternative)[1], _availability_prefixes(model).get(how)
    available = f"{prefix} and {bracketed(rest)}" if prefix and rest else prefix or rest
    return set_alternative(model, alternative, replace(model.alternatives[alternative], available=available))


def with_second_table(model: Model, joint: Joint, first: Collection[str], second: Collection[str]) -> Model:
    """Put a table of stated choices under the revealed ones. `first` and `second` are their columns.

    An alternative with no column of its own in the second table is taken to be revealed only, and one whose
    availability that table does not give to be always on offer there.
    """
    is_new = model.joint.file is None
    model = set_stated(model, SECOND_TABLE, {*first, *second})
    model = replace(model, joint=replace(joint, stated=model.joint.stated))
    lacking = set(first) - {joint.columns.get(name, name) for name in second}
    used = {name: set(reachable(model, [a.total])) & set(first) for name, a in model.alternatives.items()}
    for name, alternative in model.alternatives.items() if is_new else ():
        own = used[name].difference(*(columns for other, columns in used.items() if other != name))
        if own and own <= lacking:
            model = set_offered(model, name, "revealed")
        elif alternative.available and lacking.intersection(reachable(model, [alternative.available])):
            available = f"{quote_name(model.joint.stated or '')} or {bracketed(alternative.available)}"
            model = set_alternative(model, name, replace(alternative, available=available))
    return model


def inertia_row(model: Model) -> Row | None:
    """Return the term for staying, in a stated choice, with the alternative that the person uses today."""
    return next((row for row in rows_of(model) if all("today(" in t.expression for t in row.cells.values())), None)


def set_inertia(model: Model, columns: Collection[str], *, wanted: bool) -> Model:
    if row := inertia_row(model):
        return model if wanted else remove_row(model, row)
    if not wanted:
        return model
    if not (model.joint.stated and model.data.person):
        cause = "Inertia needs to know each person's revealed choice beside their stated ones."
        raise InputError("missing-key", cause, remedy="Name the person column, and say which rows are stated.")
    key, stated = free_key(model, "inertia", columns), quote_name(model.joint.stated)
    cells = {name: Term(key, f"{stated} * today({quote_name(name)})") for name in model.alternatives}
    return with_rows(set_parameter(model, key, Parameter()), [*rows_of(model), Row(key, cells)])


def hybrid(model: Model) -> Model:
    """Return the model for values and forecasts: the revealed constants and coefficients, and the stated-only
    coefficients of attributes. The scale acts on the whole stated utility, so those are on the revealed scale already.
    """
    if not model.joint.stated:
        return model
    constants = {
        name for row in rows_of(model) if row.kind == "constant" for c in row.coefficients for name in behind(model, c)
    }
    mu = scale_parameter(model) if model.joint.scale_stated_only else None
    define = {**model.define, model.joint.stated: "0"}
    for name in model.define:
        sides = by_source(model, name)
        if sides and sides.stated and not sides.revealed and name not in constants:
            define[name] = f"{quote_name(mu)} * {quote_name(sides.stated)}" if mu else quote_name(sides.stated)
    return replace(model, define=define)
