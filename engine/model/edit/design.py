"""Edits to a model with a `[design]`: its alternatives, attributes and levels. All end up as plain formulas."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...data.dataset import code_of, spelled_code
from ...formula.syntax import literal, names_in, quote_name, rewrite_names
from ...messages import InputError
from ..spec.answers import DualResponse
from ..spec.design import CHOICE, NONE, PERSON, Design, Level
from ..spec.model import Alternative, Attribute, Model, Parameter
from ..spec.names import fresh, names_in_use, reachable, slug
from ..spec.records import updated
from ..spec.source import DataSource
from ..spec.subjects import term_groups
from ..spec.terms import level_test, rows_of, split_utility
from .attributes import AMOUNT, CATEGORY, AttributeEntry, redeclared, with_attributes, with_unit
from .builder.picks import TAKES, WORST, with_first, with_full_ranking, with_worst
from .transformations import as_amount, as_category

PIVOTS = {"percent": "{reference} * (1 + {level} / 100)", "change": "{reference} + {level}"}
_NONE_CONSTANT = "asc_none"


def with_design_columns(model: Model) -> Model:
    """Return the model for a table that is simulated on its design. It is asked for the same picks."""
    plain = replace(model, data=DataSource(), answers=model.further_answers).with_data(person=PERSON)
    if model.has_later_picks and not model.data.is_long:
        return replace(plain, answers=model.answers)
    dual = model.choice.dual and replace(model.choice.dual, takes=TAKES)
    plain = plain.with_data(choice=CHOICE, worst=model.choice.worst and WORST, dual=dual)
    return with_full_ranking(plain) if model.is_ranked else plain


def blank_plan() -> Model:
    model = Model(name="Survey design", alternatives=dict.fromkeys("AB", Alternative()))
    return updated(with_design_columns(model), design=Design(rows=12, balance=True))


def design_of(model: Model) -> Design:
    if model.outputs.design is None:
        remedy = "Add [design] with its rows, and [design.levels] with each column's levels."
        raise InputError("missing-key", "The model file has no [design].", remedy=remedy)
    return model.outputs.design


def with_options(model: Model, **options: Any) -> Model:
    return updated(model, design=replace(design_of(model), **options))


@dataclass
class Feature:
    """An attribute as a card shows it, so with all the levels of a category together. Both go by alternative."""

    name: str
    subjects: dict[str, str]  # the column or definition
    terms: dict[str, list[str]] = field(default_factory=dict)


def features_of(model: Model) -> list[Feature]:
    """Attributes that alternatives have under separate coefficients are one, if their columns are named alike."""
    found: dict[str, Feature] = {}
    for attribute in term_groups(model):
        subjects = {name: subject.name for name, subject in attribute.subjects.items()}
        stems = {_stem(column, name) for name, column in subjects.items()}
        twin = next((known for known in found.values() if subjects.items() <= known.subjects.items()), None)
        name = stems.pop() if len(stems) == 1 else fresh(attribute.name, found)
        feature = twin or found.setdefault(name, Feature(name, {}))
        feature.subjects = subjects | feature.subjects
        for row in attribute.rows:
            for alternative, term in row.cells.items():
                feature.terms.setdefault(alternative, []).append(term.text)
    return list(found.values())


def _stem(column: str, alternative: str) -> str:
    return column.removesuffix(f"_{slug(alternative)}")


def level_columns(model: Model, subject: str) -> list[str]:
    return [name for name in reachable(model, [quote_name(subject)]) if name in design_of(model).levels]


def pair_of(model: Model, feature: Feature) -> tuple[str, ...]:
    """Return the attribute's formulas in the first two alternatives, if both have it."""
    pair = tuple(
        quote_name(feature.subjects[name]) for name in list(model.alternatives)[:2] if name in feature.subjects
    )
    return pair if len(pair) == 2 else ()


def with_none(model: Model, is_offered: bool) -> Model:
    """Add, or take away, an alternative that has only a constant."""
    if not is_offered:
        model = model.with_data(dual=None)
        return _tidied(replace(model, alternatives={n: a for n, a in model.alternatives.items() if n != NONE}))
    if NONE in model.alternatives:
        return model
    codes = [entry.code for entry in model.alternatives.values() if isinstance(entry.code, float)]
    none = Alternative(utility=_NONE_CONSTANT, code=max(codes) + 1 if codes else None)
    parameters = {**model.parameters, _NONE_CONSTANT: model.parameters.get(_NONE_CONSTANT, Parameter())}
    return replace(model, alternatives={**model.alternatives, NONE: none}, parameters=parameters)


def question_of(model: Model) -> str:
    """Return what a design asks for: "choice", "ranking", "worst" or "dual"."""
    return (
        "ranking" if model.is_ranked else "worst" if model.choice.worst else "dual" if model.choice.dual else "choice"
    )


def asking_for(model: Model, question: str) -> Model:
    """Let a design ask for one of those. A dual response takes "none of these" out of the choice."""
    model = with_first(with_worst(model.with_data(dual=None), WORST if question == "worst" else None), choice=CHOICE)
    if question == "dual":
        return with_none(model, True).with_data(dual=DualResponse(none=NONE, takes=TAKES))
    return with_full_ranking(model) if question == "ranking" else model


def _tidied(model: Model) -> Model:
    """Drop whatever no utility uses any longer, and the values and rules that needed it."""
    design, used = design_of(model), set(names_in_use(model))
    used |= set(model.implied_parameters)
    gone = {*model.parameters, *model.define, *design.levels, *design.reference} - used

    def kept(entries: Mapping[str, Any]) -> dict[str, Any]:
        return {name: entry for name, entry in entries.items() if name not in gone}

    def holds(*formulas: str) -> bool:
        return gone.isdisjoint(reachable(model, formulas))

    values = {name: value for name, value in model.outputs.values.items() if holds(value.formula)}
    price = design.price_of_time
    design = replace(
        design,
        levels=kept(design.levels),
        reference=kept(design.reference),
        uncertain=kept(design.uncertain),
        forbid=tuple(filter(holds, design.forbid)),
        target=None if design.target in model.outputs.values.keys() - values.keys() else design.target,
        price_of_time=price if price and holds(*price.time, *price.cost) else None,
    )
    wtp = replace(model.outputs.wtp, cost=tuple(name for name in model.outputs.wtp.cost if name not in gone))
    model = updated(
        model, parameters=kept(model.parameters), define=kept(model.define), values=values, wtp=wtp, design=design
    )
    return declaring_only(model, used)


def declaring_only(model: Model, used: Collection[str]) -> Model:
    """Take the columns that are not in use out of `[attributes]`, and any attribute that is then left without."""
    declared = model.outputs.attributes.items()
    narrowed = {name: replace(one, columns=tuple(c for c in one.columns if c in used)) for name, one in declared}
    return updated(model, attributes={name: one for name, one in narrowed.items() if one.columns})


def _respelled(source: str, names: Mapping[str, str]) -> str:
    return rewrite_names(source, lambda name: quote_name(names[name]) if name in names else None)


def own_copy(model: Model, utility: str, columns: Collection[str], rename: Callable[[str], str]) -> tuple[Model, str]:
    """Return a utility on renamed columns, and the model with copies of the definitions that hold them."""
    parts = reachable(model, [utility])
    names = {
        name: rename(name)
        for name in parts
        if name in columns
        or (name in model.define and not set(columns).isdisjoint(reachable(model, [quote_name(name)])))
    }
    copies = {new: _respelled(model.define[old], names) for old, new in names.items() if old in model.define}

    def widened(own: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*own, *(names[name] for name in own if name in names)]))

    wtp = replace(model.outputs.wtp, cost=widened(model.outputs.wtp.cost))
    declared = {name: replace(one, columns=widened(one.columns)) for name, one in model.outputs.attributes.items()}
    return updated(model, define={**model.define, **copies}, wtp=wtp, attributes=declared), _respelled(utility, names)


def with_alternatives(model: Model, names: Sequence[str]) -> Model:
    """Give a design these alternatives.

    A new alternative gets the attributes and levels of the one in its place, or else of the last.
    """
    old, names = [name for name in model.alternatives if name != NONE], [name for name in names if name != NONE]
    if len({slug(name).casefold() for name in names}) < max(len(names), 2):
        cause = "A choice needs at least two alternatives, with different names."
        raise InputError("bad-value", cause, remedy="Type them with commas between: car, bus, train.")
    alternatives: dict[str, Alternative] = {}
    renamed: dict[str, str] = {}
    for position, name in enumerate(names):
        if name in old:
            alternatives[name] = model.alternatives[name]
            continue
        like = old[min(position, len(old) - 1)] if old else ""
        source, levels = model.alternatives.get(like, Alternative()).utility, design_of(model).levels

        def rename(column: str, like: str = like, name: str = name) -> str:
            return f"{_stem(column, like)}_{slug(name)}"

        copies = {column: rename(column) for column in reachable(model, [source]) if column in levels}
        if like not in names and position < len(old):
            renamed |= {part: rename(part) for part in reachable(model, [source]) if _stem(part, like) != part}
        model, utility = own_copy(model, source, levels, rename)
        model = with_options(model, levels={**levels, **{new: levels[column] for column, new in copies.items()}})
        alternatives[name] = Alternative(utility=utility)
    alternatives |= {name: entry for name, entry in model.alternatives.items() if name == NONE}
    design = design_of(model)
    if price := design.price_of_time:
        time, cost = (tuple(_respelled(source, renamed) for source in pair) for pair in (price.time, price.cost))
        price = replace(price, time=time, cost=cost)
    model = with_options(model, forbid=tuple(_respelled(rule, renamed) for rule in design.forbid), price_of_time=price)
    model = replace(model, alternatives=alternatives)
    return _tidied(with_full_ranking(model) if model.is_ranked else model)


def with_attribute(
    model: Model,
    name: str,
    levels: Sequence[Level],
    prior: float,
    *,
    is_cost: bool = False,
    pivot: str | None = None,
    typical: Sequence[Level] = (),
    unit: str = "",
    better: str | None = None,
) -> Model:
    """Add an attribute to every alternative of a design.

    Words make a category, whose priors rise by `prior` from each level to the next. With a `pivot`, the levels are
    changes from each person's own value, of which `typical` lists some.
    """
    if not name.strip() or f"b_{slug(name)}" in model.own_names or slug(name) in (f.name for f in features_of(model)):
        raise InputError("bad-value", f"The name '{name}' is empty, or taken.", remedy="Type another.")
    design, stem, is_category = design_of(model), slug(name), any(isinstance(level, str) for level in levels)
    if (is_category or any(isinstance(value, str) for value in typical)) and (pivot or is_cost):
        raise InputError("bad-value", "A cost, or a change, must be a number.", remedy="Type numbers for the levels.")
    priors, tests = {f"b_{stem}": prior}, {f"b_{stem}": ""}
    if is_category:
        tests = {}
        for level in levels[1:]:
            tests[fresh(f"b_{stem}_{slug(str(level))}", tests)] = literal(level)
        priors = {coefficient: step * prior for step, coefficient in enumerate(tests, start=1)}
    alternatives, define, columns, subjects = dict(model.alternatives), dict(model.define), dict(design.levels), []
    for key, entry in model.alternatives.items():
        if key == NONE:
            continue
        subjects.append(subject := f"{stem}_{slug(key)}")
        columns[column := f"{stem}_{pivot}_{slug(key)}" if pivot else subject] = tuple(levels)
        if pivot:
            define[subject] = PIVOTS[pivot].format(reference=quote_name(f"{stem}_today"), level=quote_name(column))
        shown = quote_name(subject)
        terms = [f"{b} * ({shown} == {test})" if test else f"{b} * {shown}" for b, test in tests.items()]
        alternatives[key] = replace(entry, utility=" + ".join([entry.utility] * (entry.utility != "0") + terms) or "0")
    reference = {**design.reference, f"{stem}_today": tuple(typical)} if pivot else design.reference
    model = with_options(model, levels=columns, reference=reference)
    label, listed = name * (name != stem), tuple(levels) * is_category
    declared = Attribute(columns=tuple(subjects), label=label, unit=unit, levels=listed, better=better)
    wtp = model.outputs.wtp
    if is_cost:
        wtp = replace(wtp, cost=tuple(subjects), currency=unit, cost_per=1.0, received=better == "more")
    return updated(
        with_attributes(model, {stem: declared}),
        alternatives=alternatives,
        define=define,
        parameters={**model.parameters, **{b: Parameter(start=start) for b, start in priors.items()}},
        wtp=wtp,
    )


def without_feature(model: Model, feature: Feature) -> Model:
    alternatives = dict(model.alternatives)
    for name, texts in feature.terms.items():
        terms = [term.text for term in split_utility(model, alternatives[name].utility) if term.text not in texts]
        alternatives[name] = replace(alternatives[name], utility=" + ".join(terms) or "0")
    return _tidied(replace(model, alternatives=alternatives))


def with_utility(model: Model, alternative: str, utility: str) -> Model:
    """Set an alternative's utility in a design. A name that is new becomes a parameter, with a prior of 0."""
    design = design_of(model)
    known = {*model.own_names, *design.levels, *design.reference}
    added = {name: Parameter() for name in names_in(utility) if name not in known}
    alternatives = {**model.alternatives, alternative: replace(model.alternatives[alternative], utility=utility)}
    return _tidied(replace(model, alternatives=alternatives, parameters={**model.parameters, **added}))


def levels_of(model: Model, feature: Feature) -> list[Level]:
    """Return every level that some alternative shows of it. Those of a pivot are its changes."""
    columns = (column for subject in feature.subjects.values() for column in level_columns(model, subject)[:1])
    return list(dict.fromkeys(level for column in columns for level in design_of(model).levels[column]))


def entry_for(model: Model, feature: Feature) -> AttributeEntry:
    """Return what is declared of a design's attribute, or else what its terms and its levels imply."""
    columns, declared = tuple(dict.fromkeys(feature.subjects.values())), model.outputs.attributes
    name = next((key for key, one in declared.items() if set(one.columns) & set(columns)), None)
    attribute = declared[name] if name else Attribute(columns=columns)
    groups = [group for group in term_groups(model) if set(group.columns) & set(columns)]
    kind = CATEGORY if attribute.levels else None if all(group.is_level for group in groups) else AMOUNT
    if kind is None and model.outputs.design and design_of(model).levels.keys() >= set(columns):
        tests = {(subject.level or "").strip("()") for group in groups for subject in group.subjects.values()}
        levels = levels_of(model, feature)
        bases = [x for x in levels if all(level_test(c, spelled_code(x)).strip("()") not in tests for c in columns)]
        if len(bases) == 1 < len(levels):
            kind, attribute = CATEGORY, replace(attribute, levels=tuple(dict.fromkeys([*bases, *levels])))
    is_cost = not set(columns).isdisjoint(model.outputs.wtp.cost)
    return AttributeEntry(name or fresh(feature.name, declared), attribute, kind, is_cost)


def plain_coefficients(model: Model, entry: AttributeEntry) -> dict[Level | None, str]:
    """Return the parameter that the alternatives share for each level, and under None that of a straight line."""
    found: dict[Level | None, str] = {}
    for row in rows_of(model):
        if len(row.coefficients) == 1 and row.coefficients[0] in model.parameters:
            texts = {term.expression.strip("()") for term in row.cells.values()}
            if texts <= set(map(quote_name, entry.attribute.columns)):
                found[None] = row.coefficients[0]
            for level in entry.attribute.levels:
                if texts <= {level_test(c, spelled_code(level)).strip("()") for c in entry.attribute.columns}:
                    found[level] = row.coefficients[0]
    return found


def _worths(model: Model, entry: AttributeEntry, levels: Sequence[Level]) -> dict[Level, float]:
    """Return the utility of each level at the priors, as far as plain terms give it."""
    priors = {level: model.parameters[name].start for level, name in plain_coefficients(model, entry).items()}
    if None in priors:
        return {level: priors[None] * level for level in levels if not isinstance(level, str)}
    return {level: priors.get(level, 0.0) for level in entry.attribute.levels}


def with_kind(model: Model, feature: Feature, kind: str, order: Sequence[Level] = ()) -> Model:
    """Write an attribute's terms for its levels as they stand, first those of `order`. The priors carry over."""
    design, entry, levels = design_of(model), entry_for(model, feature), levels_of(model, feature)
    if not design.levels.keys() >= set(entry.attribute.columns):
        cause = f"'{entry.title}' is worked out from other columns, such as the person's own, so it stays as it is."
        raise InputError("not-supported", cause, remedy="Add it afresh, with levels of its own.")
    numbers = sorted(level for level in levels if not isinstance(level, str))
    columns, worths = [*design.levels, *design.reference], _worths(model, entry, levels)
    priors: dict[Level | None, float] = {}
    if kind == AMOUNT:
        model = as_amount(model, entry, columns, holds_words=len(numbers) < len(levels))
        if len(known := [level for level in numbers if level in worths]) > 1:
            priors[None] = (worths[known[-1]] - worths[known[0]]) / (known[-1] - known[0])
    else:
        levels = list(
            dict.fromkeys([*(x for x in (*order, *entry.attribute.levels) if x in levels), *numbers, *levels])
        )
        labels, codes = (
            dict(zip(entry.attribute.levels, entry.attribute.level_words, strict=True)),
            [*map(spelled_code, levels)],
        )
        model = as_category(model, entry, codes, [labels.get(code_of(code), code) for code in codes], columns)
        base = next((worths[level] for level in levels if level in worths), 0.0)
        priors |= {level: worths[level] - base for level in levels if level in worths}
    names = plain_coefficients(model, replace(entry, attribute=model.outputs.attributes[entry.name]))
    starts = {name: Parameter(start=float(f"{priors[key]:.12g}")) for key, name in names.items() if key in priors}
    model = replace(model, parameters={**model.parameters, **starts})
    known_names = set(model.own_names)
    return _tidied(with_options(model, uncertain={n: s for n, s in design.uncertain.items() if n in known_names}))


def with_levels(model: Model, feature: Feature, columns: Collection[str], levels: Sequence[Level], unit: str) -> Model:
    """Give some of an attribute's columns these levels. Words make it a category, whose terms follow its levels."""
    entry, before = entry_for(model, feature), levels_of(model, feature)
    model = with_options(model, levels={**design_of(model).levels, **dict.fromkeys(columns, tuple(levels))})
    after = levels_of(model, feature)
    was_worded, is_worded = (any(isinstance(level, str) for level in own) for own in (before, after))
    order = levels if set(levels) == set(after) else ()
    if entry.kind == CATEGORY and was_worded and not is_worded:
        model = with_kind(model, feature, AMOUNT)
    elif entry.kind == CATEGORY and set(after) == set(entry.attribute.levels):
        labels = dict(zip(entry.attribute.levels, entry.attribute.level_labels, strict=False))
        order = order or entry.attribute.levels
        model = redeclared(model, entry, levels=tuple(order), level_labels=tuple(labels[x] for x in order if labels))
    elif entry.kind == CATEGORY or (is_worded and entry.kind == AMOUNT):
        model = with_kind(model, feature, CATEGORY, order)
    if unit and entry.is_cost:  # the levels are now in this unit, and no longer in cents
        model = updated(model, wtp=replace(model.outputs.wtp, cost_per=1.0))
    return with_unit(model, entry_for(model, feature), unit) if unit else model
