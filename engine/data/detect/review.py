"""Holding a layout against the answers, so that the first model makes sense: codes, overlaps, fares, directions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice, permutations

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...messages import Message, listing
from ..dataset import MAX_LEVELS, Column, Dataset, spelled_code
from ..grouping import group_rows
from ..join.design import CHOICE, DESIGN, SURVEY_ROW
from ..join.joined import Joined, taken
from .choice_coding import long_codings, wide_coding
from .joins import needs_design
from .layout import Layout, choice_candidates, detect, detect_long, detect_wide, is_flag, table_for
from .levels import is_category, levels_in
from .name_hints import cost_rank, is_burden, looks_like_cost
from .people import person_columns
from .quick_logit import MAX_CHOICES, QuickFit, centred, quick_fit, spread_out
from .wide_columns import CHOICE_NAME

NEEDS_DESIGN, NUMBERED_LEVELS = "needs-design", "levels-guessed"
_MAX_CELLS = 2e7  # of choices × alternatives × terms; past it the layout stands as it is
_CLEARLY_BETTER = 5.0  # in log-likelihood


def read_layout(data: Dataset) -> Layout:
    if not (isinstance(data, Joined) and SURVEY_ROW in data.columns and CHOICE in data.origins):
        layout = detect(data)
        if not (layout.question or layout.alternative) and (marked := _by_formula(data, layout)):
            return marked
        if layout.question or layout.alternative or not needs_design(data, layout.choice):
            return reviewed(data, _with_likeliest_choice(data, layout))
        cause = "This looks like a row for each person, with a column for each task."
        return _guess(
            Layout(), NEEDS_DESIGN, cause, "Join the design that says what each task showed, or pick the choice column."
        )
    # Only the design's columns can be attributes, whatever the survey's own are called.
    shown = [CHOICE, *(name for name, origin in data.origins.items() if origin.table == DESIGN)]
    layout = detect_wide(replace(data, columns={name: data.columns[name] for name in shown}), CHOICE)
    people = len(data.columns[SURVEY_ROW].distinct)
    named = (name for name in person_columns(data) if name not in shown and not data.columns[name].missing.any())
    person = next((name for name in named if len(data.columns[name].distinct) > 0.9 * people), SURVEY_ROW)
    return reviewed(data, replace(layout, person=person))


@dataclass(frozen=True, eq=False)
class _Sample:
    """A sample of the choices. `rows` and `offered` are (choices, options)."""

    data: Dataset
    layout: Layout
    rows: Ints
    offered: Bools
    choices: Ints

    def term(self, columns: Mapping[str, str], level: str | None = None) -> Floats:
        values = np.zeros(self.rows.shape)
        for k, option in enumerate(self.layout.options):
            if column := self.data.columns.get(columns.get(option.name, "")):
                cells = (column.numbers if level is None else column.matches(level))[self.rows[:, k]]
                amounts = column.amounts if level is None else {}
                values[:, k] = [amounts.get(code, np.nan) for code in cells] if amounts else cells
        return values

    def constants(self) -> list[Floats]:
        names = [option.name for option in self.layout.options]
        return [np.broadcast_to(np.equal(names, name) * 1.0, self.rows.shape) for name in self.layout.constants]

    def fit(self, terms: Mapping[str, list[Floats]], choices: Ints | None = None) -> tuple[QuickFit, dict[str, float]]:
        """Return the fit, and the slope of each attribute's first term."""
        every = [*(term for found in terms.values() for term in found), *self.constants()]
        fit = quick_fit(every, self.offered, self.choices if choices is None else choices)
        starts = np.cumsum([0, *map(len, terms.values())])
        return fit, {name: float(fit.slopes[k]) for name, k in zip(terms, starts, strict=False)}


def reviewed(data: Dataset, layout: Layout) -> Layout:
    if not (layout.choice and layout.attributes and len(layout.options) > 1):
        return layout
    if layout.alternative and not layout.situation:
        return layout
    data = table_for(data, layout)
    sample = _sampled(data, layout)
    layout, terms = _with_terms(sample)
    if not terms:
        return layout
    if layout.codes_guessed:
        layout = _with_best_codes(replace(sample, layout=layout), terms)
        sample = _sampled(data, layout)
    layout, terms = _with_pass_holders(replace(sample, layout=layout), terms)
    slopes = sample.fit(terms)[1]
    goods = (name for name, slope in slopes.items() if slope > 0 and not is_burden(name) and name not in layout.levels)
    return replace(layout, goods=tuple(goods))


def _by_formula(data: Dataset, plain: Layout) -> Layout | None:
    """Look for a choice that takes a formula to read."""
    if coding := wide_coding(data):
        layout = detect_wide(coding.table, coding.name)
        return replace(reviewed(coding.table, layout), formula=coding.formula) if layout.attributes else None
    for coding in () if plain.attributes else long_codings(data):
        found = detect_long(coding.table, Layout(choice=coding.name), strictly=True)
        if found and found.attributes and not found.opt_out:
            cause = f"The chosen row is taken to be the one in which {coding.formula}."
            found = _guess(reviewed(coding.table, found), "choice-guessed", cause, "Check it against the survey.")
            return replace(found, formula=coding.formula)
    return None


def _with_likeliest_choice(data: Dataset, layout: Layout) -> Layout:
    """Where no column is named as the choice, take the one that the attributes explain best, and say so."""
    if layout.alternative or not (layout.choice and layout.attributes) or CHOICE_NAME.search(layout.choice.casefold()):
        return layout

    def explained(candidate: Layout) -> float:
        sample = _sampled(data, candidate)
        prepared, terms = _with_terms(sample)
        sample = replace(sample, layout=prepared)
        return sample.fit(terms)[0].log_likelihood - sample.fit({})[0].log_likelihood

    names = choice_candidates(data)
    if len(names) > 1:
        layout = max((detect_wide(data, name) for name in names), key=explained)
    elif data.columns[names[0]].is_text:
        return layout
    others = [name for name in names if name != layout.choice]
    cause = f"No column is called 'choice', so it is taken to be '{layout.choice}', whose values match the alternatives"
    cause += f", and fit better than those of {listing(others, 3)}." if others else "."
    return _guess(layout, "choice-guessed", cause, "Check it against the survey.")


def _with_terms(sample: _Sample) -> tuple[Layout, dict[str, list[Floats]]]:
    """Settle the categories and the constants. A layout that is too large for a quick fit gets no terms."""
    layout = _with_steady(replace(sample, layout=_with_levels(sample)))
    count = len(layout.constants) + sum(len(layout.levels.get(name, "x")) for name in layout.attributes)
    if sample.rows.size * count > _MAX_CELLS:
        return layout, {}
    return _without_overlaps(replace(sample, layout=layout))


def _sampled(data: Dataset, layout: Layout) -> _Sample:
    choice, options = data.columns[layout.choice or ""], layout.options
    codes = [spelled_code(option.code) for option in options]
    if layout.alternative:
        groups = group_rows(*(data.columns[name] for name in (layout.situation, layout.person) if name))
        rows = np.full((groups.max() + 1, len(options)), -1)
        for k, code in enumerate(codes):
            own = np.flatnonzero(data.columns[layout.alternative].matches(code) == 1)
            rows[groups[own], k] = own
        rows = rows[spread_out(len(rows))]
        offered, marks = rows >= 0, (rows >= 0) & (choice.numbers[rows] == 1)
        if layout.opt_out:
            offered[:, -1], marks[:, -1] = True, ~marks.any(axis=1)
    else:
        rows = np.repeat(spread_out(len(data))[:, None], len(options), axis=1)
        offered, marks = rows >= 0, np.column_stack([choice.matches(code)[rows[:, 0]] == 1 for code in codes])
    for k, option in enumerate(options):
        if option.available:
            offered[:, k] &= data.columns[option.available].numbers[rows[:, k]] != 0
    return _Sample(data, layout, rows, offered, np.where(marks.any(axis=1), marks.argmax(axis=1), -1))


def _guess(layout: Layout, code: str, cause: str, remedy: str) -> Layout:
    return replace(layout, notes=(*layout.notes, Message(level="note", code=code, cause=cause, remedy=remedy)))


def _shown(data: Dataset, layout: Layout, attribute: str) -> list[Column]:
    """Return an attribute's columns, without the rows of "none of these" that a long table may have."""
    columns = layout.attributes[attribute]
    found = [data.columns[name] for name in dict.fromkeys(columns.values())]
    bare = [option.code for option in layout.options if option.name not in columns and option.name != layout.opt_out]
    if not (layout.alternative and bare):
        return found
    is_bare = [data.columns[layout.alternative].matches(spelled_code(code)) == 1 for code in bare]
    return [taken(column, np.flatnonzero(~np.any(is_bare, axis=0))) for column in found]


def _with_levels(sample: _Sample) -> Layout:
    """Words make a category. So do the numbers 1, 2, 3 where every attribute has them, as design programs write."""
    layout = sample.layout
    found = {name: _shown(sample.data, layout, name) for name in layout.attributes}
    worded = {name: tuple(levels_in(columns)) for name, columns in found.items() if is_category(columns)}
    unlabelled = {
        name: {level for column in columns for level in column.distinct[: MAX_LEVELS + 1]}
        for name, columns in found.items()
        if not any(column.value_labels for column in columns)
    }
    counting = {name: tuple(str(k + 1) for k in range(len(levels))) for name, levels in unlabelled.items()}
    if len(found) == len(counting) > 1 and all(set(v) == unlabelled[k] and len(v) < 10 for k, v in counting.items()):
        cause = "Every attribute holds 1, 2, 3 and so on, which are taken to number its levels."
        remedy = "A cost stays a number: for values in money, give the amount that each of its levels stands for."
        layout = _guess(layout, NUMBERED_LEVELS, cause, remedy)
        return replace(layout, levels={name: counting[name] for name in found if not looks_like_cost(name)})
    return replace(layout, levels=worded)


def _with_steady(sample: _Sample) -> Layout:
    """A status quo gets a constant, and its levels are the base of each category."""
    layout, data = sample.layout, sample.data
    steady, levels = [], dict(layout.levels)
    for k, option in enumerate(layout.options):
        rows = sample.rows[sample.offered[:, k], k]
        own = {name: data.columns[c[option.name]] for name, c in layout.attributes.items() if option.name in c}
        if own and len(rows) > 1 and not any(np.ptp(column.levels[0][rows]) for column in own.values()):
            steady.append(option.name)
            for name in own.keys() & levels.keys():
                base = own[name].levels[1][own[name].levels[0][rows[0]]]
                levels[name] = tuple(sorted(levels[name], key=base.__ne__))
    return replace(layout, steady=tuple(steady), levels=levels)


def _without_overlaps(sample: _Sample) -> tuple[Layout, dict[str, list[Floats]]]:
    """Leave out what the other terms already say: exactly, or for a second cost, such as a generalised one, nearly."""
    layout, basis = sample.layout, np.zeros((0, sample.rows.size))
    costs = sorted(filter(looks_like_cost, layout.attributes.keys() - layout.levels.keys()), key=cost_rank)

    def adds(term: Floats, least: float = 1e-9) -> bool:
        nonlocal basis
        whole = centred(term, sample.offered).ravel()
        rest = whole - basis.T @ (basis @ whole)
        if is_new := bool(rest @ rest > least * (whole @ whole)):
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
        return is_new

    for constant in sample.constants():
        adds(constant)
    terms, levels = {}, dict(layout.levels)
    for name in [*costs[:1], *(name for name in layout.attributes if name not in costs), *costs[1:]]:
        columns = layout.attributes[name]
        if name in levels:
            dummies = {v: sample.term(columns, v) for v in levels[name] if len(levels[name]) <= MAX_LEVELS}
            shown = [level for level, dummy in dummies.items() if (dummy[sample.offered] == 1).any()]
            # A level that the sample happens to lack keeps its term, or it would pass for the base.
            is_whole = len(sample.rows) < MAX_CHOICES
            kept = [v for v in dummies if v not in shown[:1] and (adds(dummies[v]) if v in shown else not is_whole)]
            levels[name], terms[name] = (*shown[:1], *kept), [dummies[level] for level in kept]
        else:
            term = sample.term(columns)
            terms[name] = [term] * adds(term, 0.2 if name in costs[1:] else 1e-9)
    if spare := tuple(name for name in layout.attributes if not terms[name]):
        cause = (
            f"The model leaves out {listing(spare)}: it adds little or nothing that can be told from the other terms."
        )
        layout = _guess(layout, "attribute-left-out", cause, "Tick it under Attributes to have it all the same.")
    return replace(layout, levels=levels, spare=spare), {name: found for name, found in terms.items() if found}


def _with_best_codes(sample: _Sample, terms: Mapping[str, list[Floats]]) -> Layout:
    """Match choice codes to alternatives.

    Keep the matches with the fewest unavailable choices, take the best fit, and break ties by negative cost and time
    coefficients.
    """
    layout, choices = sample.layout, sample.choices
    movable = [k for k, option in enumerate(layout.options) if option.name in layout.described]

    def candidates() -> Iterator[Ints]:
        for order in islice(permutations(movable), 720):
            goes_to = np.append(np.arange(len(layout.options)), -1)
            goes_to[movable] = order
            yield goes_to

    def clashes(goes_to: Ints) -> int:
        return int(((choices >= 0) & ~sample.offered[np.arange(len(choices)), goes_to[choices]]).sum())

    fewest = min(map(clashes, candidates()))
    allowed = list(islice((goes_to for goes_to in candidates() if clashes(goes_to) == fewest), 120))
    fits = [sample.fit(terms, goes_to[choices]) for goes_to in allowed]
    enough = max(fit.log_likelihood for fit, _ in fits) - _CLEARLY_BETTER
    best = min(
        (k for k, (fit, _) in enumerate(fits) if fit.log_likelihood >= enough),
        key=lambda k: sum(slope > 0 for name, slope in fits[k][1].items() if is_burden(name)),
    )
    codes = {int(target): option.code for option, target in zip(layout.options, allowed[best], strict=False)}
    return replace(layout, options=tuple(replace(option, code=codes[k]) for k, option in enumerate(layout.options)))


def _with_pass_holders(sample: _Sample, terms: dict[str, list[Floats]]) -> tuple[Layout, dict[str, list[Floats]]]:
    """Look for people whose "fare" is many times the usual one, being the price of a pass that they already hold."""
    layout = sample.layout
    name = min(filter(looks_like_cost, terms.keys() - layout.levels.keys()), key=cost_rank, default=None)
    if name is None:
        return layout, terms
    (cost,), best, found = terms[name], sample.fit(terms)[0].log_likelihood + _CLEARLY_BETTER, (layout, terms)
    priced = sample.offered & (cost > 0)
    for flag, column in sample.data.columns.items():
        if flag == layout.choice or not is_flag(column) or column.missing.any():
            continue
        holds = column.numbers[sample.rows] == 1
        sides = [[cost[priced[:, k] & (holds[:, k] == s), k] for s in (True, False)] for k in range(cost.shape[1])]
        is_pass = np.array([min(len(a), len(b)) > 9 and np.median(a) > 8 * np.median(b) for a, b in sides])
        if not is_pass.any() or is_pass.sum() == priced.any(axis=0).sum():
            continue
        changed = {**terms, name: [cost * ~(holds & is_pass)]}
        fit, slopes = sample.fit(changed)
        if fit.log_likelihood > best and slopes[name] < 0:
            covered = [option.name for option, is_so in zip(layout.options, is_pass, strict=True) if is_so]
            cause = f"Where '{flag}' is 1, the cost of {listing(covered)} is many times the usual one. "
            cause += "It is taken for the price of a pass, and counts as 0."
            noted = _guess(layout, "cost-guessed", cause, "If people do pay it, change those terms on the Model page.")
            best, found = fit.log_likelihood, (replace(noted, free_with=dict.fromkeys(covered, flag)), changed)
    return found
