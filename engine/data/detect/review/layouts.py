"""Reading a table's layout, and holding it against the answers so that the first model makes sense."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Ints
from ....messages import InputError, listing
from ...dataset import Dataset
from ...grouping import group_rows
from ...join.design import CHOICE, DESIGN, SURVEY_ROW
from ...join.joined import Joined
from ..choice_coding import long_codings, wide_coding
from ..joins import needs_design
from ..layout import Layout, Option, few_valued, table_for
from ..long import long_layouts
from ..name_hints import is_burden, looks_like_cost
from ..people import find_people, person_columns
from ..questions import guess_question, is_borne_out_by_names, is_card, two_bids, unnamed_question, yes_and_no
from ..quick_logit import MAX_CHOICES, QuickFit
from ..wide import choice_candidates, detect_profiles, detect_wide, may_be_answers, yes_or_no_columns
from ..wide_columns import CHOICE_NAME, MAX_ALTERNATIVES
from .codes import with_best_codes, with_labels_tested, with_spare_codes_asked
from .lines import with_lines, with_zigzags
from .money import with_money, with_pass_holders
from .sample import ChoiceSample, sampled
from .scales import MAX_LEVELS, MIN_LEVELS, SCALE_NAME, halved, likely_levels, moves_steadily, positions
from .screening import screened
from .terms import with_terms

NEEDS_DESIGN = "needs-design"
_MAX_SCALES = 4  # columns that are tried as a rating
_CLEARLY = 5.0  # a z-score, over many columns that are tried


def read_layout(data: Dataset) -> Layout:
    if isinstance(data, Joined) and SURVEY_ROW in data.columns and CHOICE in data.origins:
        return _of_joined(data)
    if long := list(long_layouts(data)):
        found = _likeliest(data, long)[0]
        if "fit" not in found.doubts or CHOICE_NAME.search((found.choice or "").casefold()):
            return found
    plain = detect_wide(data)
    # A yes or no to a bid looks like a choice too, but one without other attributes.
    if question := guess_question(data):
        attributes = {column for columns in plain.attributes.values() for column in columns.values()}
        is_plain = attributes <= set(question.columns) and ("bid" in question.by_role or plain.choice is None)
        if is_plain or question.kind == "paired" or question == two_bids(data):
            return detect_amounts(data)
    if marked := _by_formula(data, plain):
        return marked
    if needs_design(data, plain.choice):
        cause = "This looks like a row for each person, with a column for each task."
        return Layout().noting(
            NEEDS_DESIGN, cause, "Join the design that says what each task showed, or pick the choice column."
        )
    found, gain = _likeliest(data, [wide_layout(data, name) for name in choice_candidates(data)] or [plain])
    if len(found.kept) > 1 and "fit" not in found.doubts:
        return found
    if found.codes_guessed and not CHOICE_NAME.search((found.choice or "").casefold()):
        found, gain = Layout(), 0.0  # neither its name, its values nor the fit speak for it
    if profiles := list(filter(None, (detect_profiles(data, name) for name in yes_or_no_columns(data)))):
        offers, other = _likeliest(data, profiles)
        return offers if "fit" not in offers.doubts and other > 1.5 * gain else found
    return found


def with_other_answers(data: Dataset, found: Layout) -> Layout:
    """Return the layout that was found for a choice; or, where that does not hold up, one of a rating or of bids."""
    is_sound = bool(found.choice and found.kept) and "fit" not in found.doubts
    if not found.has_choice or found.alternative or any(note.code == NEEDS_DESIGN for note in found.notes):
        return found
    if is_sound:
        is_pair = len(found.described) == 2 and not found.formula
        return _likeliest_scale(data, [found.choice or ""] * is_pair) or found
    if scale := _likeliest_scale(data, scale_candidates(data)):
        return scale
    choice = found.choice or ""
    is_named = CHOICE_NAME.search(choice.casefold()) and not yes_and_no(data.columns[choice])
    return detect_amounts(data) if not (is_named or found.kept) and unnamed_question(data) else found


def scale_candidates(data: Dataset) -> list[str]:
    """Return the columns that could hold a rating, those named so first."""
    few = (name for name, column in data.columns.items() if MIN_LEVELS <= len(column.distinct) <= MAX_LEVELS + 2)
    attributes = {column for own in detect_wide(data).attributes.values() if len(own) > 1 for column in own.values()}
    names = [name for name in may_be_answers(data, few) if name not in attributes and not looks_like_cost(name)]
    return sorted(names, key=lambda name: not SCALE_NAME.search(name.casefold()))[:_MAX_SCALES]


def detect_scale(data: Dataset, name: str | None = None) -> Layout:
    """Return the layout of a table that is said to hold a rating: in this column, or else in the likeliest."""
    names = [name] if name else scale_candidates(data)
    if not name and (found := _likeliest_scale(data, names)):
        return found
    name = next(iter(names or few_valued(data)), "")
    if not name or not 2 <= len(data.columns[name].distinct) <= MAX_ALTERNATIVES:
        cause = f"'{name}' cannot be a rating" if name else "No column can be a rating"
        raise InputError(
            "no-layout", f"{cause}, which takes from 2 to {MAX_ALTERNATIVES} values.", remedy="Pick another."
        )
    levels = likely_levels([data.columns[name]])
    return scale_layout(data, name, levels if len(levels) > 1 else data.columns[name].distinct)


def _likeliest_scale(data: Dataset, names: Sequence[str]) -> Layout | None:
    for name in names:
        levels = likely_levels([data.columns[name]])
        if not MIN_LEVELS <= len(levels) <= MAX_LEVELS:
            continue
        layout = scale_layout(data, name, levels)
        if layout.kept and moves_steadily(table_for(data, layout), layout, positions(data.columns[name], layout.scale)):
            first, second = (option.name for option in layout.options)
            what = "a rating of one offer" if len(layout.described) == 1 else "a strength of preference"
            ends = "" if len(layout.described) == 1 else f" from '{first}' to '{second}'"
            cause = f"'{name}' is taken to be {what}, which runs{ends} through {listing(layout.scale, MAX_LEVELS)}."
            if SCALE_NAME.search(name.casefold()) or data.columns[name].is_text:
                return layout.noting("choice-guessed", cause)
            answers = {"Yes": (), "It runs the other way": ("reverse",), "It is a choice": ("choice", name)}
            return layout.asking("scale", "choice-guessed", f"{cause} Is that right?", answers)
    return None


def scale_layout(data: Dataset, name: str, levels: Sequence[str]) -> Layout:
    """Return the layout in which a column rates one offer, or says how strongly one of two is preferred.

    The attributes are reviewed against the two halves of the scale, as if those were a choice.
    """
    table = halved(data, name, positions(data.columns[name], levels))
    layout = wide_layout(table, name)
    if len(layout.options) != 2 or len(layout.described) < 2:
        layout = detect_profiles(table, name, is_answer=bool(SCALE_NAME.search(name.casefold()))) or Layout(choice=name)
    ends = layout.options if len(layout.options) == 2 else (Option("no", 0.0), Option("yes", 1.0))
    ways = [(0.0, 1.0), (1.0, 0.0)][: max(len(layout.described), 1)]
    tried = (tuple(replace(option, code=code) for option, code in zip(ends, way, strict=True)) for way in ways)
    found = [_reviewed(table, replace(layout, options=one, codes_guessed=False, unmatched_codes=())) for one in tried]
    layout = found[-1][0] if found[-1][1] > found[0][1] + 1 else found[0][0]  # the way in which the cost repels
    levels = levels[::-1] if layout.options[0].code else levels
    return replace(
        layout,
        options=tuple(replace(option, code=option.name) for option in layout.options),
        scale=tuple(levels),
        unmatched_codes=tuple(level for level in data.columns[name].distinct if level not in levels),
        notes=tuple(note for note in layout.notes if note.code not in ("choice-guessed", "codes-guessed")),
        doubts={key: doubt for key, doubt in layout.doubts.items() if key != "choice"},
    )


def wide_layout(data: Dataset, choice: str | None) -> Layout:
    """Return a wide table's layout, with its person. Without two alternatives' columns it may be one of profiles."""
    layout = detect_wide(data, choice)
    if len(layout.described) < 2 and choice and (profiles := detect_profiles(data, choice)):
        return profiles
    shared = (columns.values() for columns in layout.attributes.values() if len(columns) > 1)
    return layout.with_people(find_people(data, {layout.choice, *(name for own in shared for name in own)}))


def detect_amounts(data: Dataset) -> Layout:
    question = guess_question(data) or unnamed_question(data)
    people = find_people(data, question.columns if question else ())
    layout = Layout(has_choice=False, question=question, person=None if people.numbering else people.column)
    if question and question.kind == "open" and is_card(data.columns[name := question.columns[0]]):
        cause = f"'{name}' holds only a few round amounts. Did people name them freely, or tick them on a card?"
        return layout.asking("bids", "choice-guessed", cause, {"Freely": (), "On a card": ("card", name)})
    if question and not is_borne_out_by_names(question):
        what = "the amount ticked on a payment card" if question.kind == "card" else "bids and the answers to them"
        cause = f"The values in {listing(dict.fromkeys(question.columns))} look like {what}. Is that right?"
        return layout.asking("bids", "choice-guessed", cause, {"Yes": ()})
    return layout


def _of_joined(data: Joined) -> Layout:
    """Only the design's columns can be attributes, whatever the survey's own are called."""
    shown = [CHOICE, *(name for name, origin in data.origins.items() if origin.table == DESIGN)]
    layout = detect_wide(replace(data, columns={name: data.columns[name] for name in shown}), CHOICE)
    people = len(data.columns[SURVEY_ROW].distinct)
    named = (name for name in person_columns(data) if name not in shown and not data.columns[name].missing.any())
    person = next((name for name in named if len(data.columns[name].distinct) > 0.9 * people), SURVEY_ROW)
    return reviewed(data, replace(layout, person=person))


def _by_formula(data: Dataset, plain: Layout) -> Layout | None:
    """Look for a choice that takes a formula to read."""
    is_plain = (
        plain.attributes and plain.choice and CHOICE_NAME.search(plain.choice.casefold()) and len(plain.options) > 2
    )
    if not is_plain and (coding := wide_coding(data)):
        layout = wide_layout(coding.table, coding.name)
        return replace(reviewed(coding.table, layout), formula=coding.formula) if layout.attributes else None
    for coding in () if len(plain.described) > 1 and plain.choice else long_codings(data):
        found = next(long_layouts(coding.table, Layout(choice=coding.name)), None)
        if found and found.attributes and not found.opt_out:
            found = reviewed(coding.table, found).noting(
                "choice-guessed", f"The chosen row is the one in which {coding.formula}."
            )
            return replace(found, formula=coding.formula)
    return None


def _likeliest(data: Dataset, layouts: Sequence[Layout]) -> tuple[Layout, float]:
    """Take the choice column that the attributes explain best, with money that repels. Ask if another comes near."""
    found = [_reviewed(data, layout) for layout in layouts]
    found.sort(key=lambda pair: -pair[1])
    (best, gain), choice = found[0], found[0][0].choice or ""
    rivals = [
        layout.choice
        for layout, other in found[1:]
        if layout.choice
        and other > 0.4 * gain
        and group_rows(data.columns[choice], data.columns[layout.choice]).max() >= len(data.columns[choice].levels[1])
    ]
    is_plain = CHOICE_NAME.search(choice.casefold()) or (choice and len(found) == 1 and data.columns[choice].is_text)
    if rivals:
        cause = f"{listing([choice, *rivals])} could each be the answer. The guess is '{choice}'. Which is it?"
        best = best.asking(
            "choice", "choice-guessed", cause, {choice: (), **{name: ("choice", name) for name in rivals}}
        )
    elif best.attributes and not is_plain:
        cause = f"No column is called 'choice'. It is taken to be '{choice}', which the attributes explain best."
        best = best.noting("choice-guessed", cause)
    return best, gain


def reviewed(data: Dataset, layout: Layout) -> Layout:
    return _reviewed(data, layout)[0]


def _reviewed(data: Dataset, layout: Layout) -> tuple[Layout, float]:
    """Return the layout, and how far the attributes explain the answers: less if the cost attracts."""
    if not (layout.choice and layout.attributes and len(layout.options) > 1) or (
        layout.alternative and not layout.situation
    ):
        return layout, -math.inf
    data, layout = table_for(data, layout), _with_decimal_asked(data, layout)
    sample = screened(sampled(data, layout)) if not layout.codes_guessed else _with_codes(sampled(data, layout))
    plain, (layout, terms) = sample.layout, with_terms(sample)
    if not terms:
        return _with_gaps_skipped(sample.having(with_money(sample.having(layout), {}))), 0.0
    sample = sample.having(layout)
    if (labelled := with_labels_tested(sample, terms)).is_labelled is not None:  # other constants overlap other terms
        again = replace(plain, is_labelled=labelled.is_labelled, notes=(*plain.notes, labelled.notes[-1]))
        layout, terms = with_terms(sample.having(again))
    for step in (with_lines, with_zigzags, with_pass_holders):
        layout, terms = step(sample.having(layout), terms)
    sample = sample.having(layout)
    fit, places = sample.fit(terms)
    t_ratios = {name: fit.t_ratio(place) for name, place in places.items()}
    amounts = (name for name in terms if name not in layout.levels and name not in layout.effects)
    layout = replace(layout, goods=tuple(name for name in amounts if t_ratios[name] > 0 and not is_burden(name)))
    layout = with_spare_codes_asked(with_money(sample.having(layout), t_ratios))
    layout = _with_unused_columns(sample.having(layout), fit)
    gain, count = fit.log_likelihood - sample.fit({})[0].log_likelihood, sum(map(len, terms.values()))
    if 2 * gain < count + 3 * math.sqrt(2 * count) and (sample.choices >= 0).sum() >= 200:
        cause = f"The attributes hardly explain the answers in '{layout.choice}'. Are the choice and its codes right?"
        layout = layout.asking("fit", "choice-guessed", cause, {"Yes": ()})
    attracts = not layout.received and t_ratios.get(layout.cost or "", 0) > 0
    return _with_gaps_skipped(sample.having(layout)), (gain - count / 2) * (0.5 if attracts else 1)


def _with_codes(sample: ChoiceSample) -> ChoiceSample:
    """Match the codes on the screened attributes, and then screen again: what gives the answer away shows only now."""
    first = screened(sample)
    layout, terms = with_terms(first)
    if not terms or layout.opt_out:
        return first
    found = with_best_codes(first.having(replace(layout, notes=(), doubts={})), terms)
    options = tuple(replace(old, code=new.code) for old, new in zip(sample.layout.options, found.options, strict=True))
    notes, doubts = (*sample.layout.notes, *found.notes), {**sample.layout.doubts, **found.doubts}
    return screened(sampled(sample.data, replace(sample.layout, options=options, notes=notes, doubts=doubts)))


def _with_decimal_asked(data: Dataset, layout: Layout) -> Layout:
    """Ask where an attribute's cells, such as 1.200, can be read in two ways."""
    columns = {column for own in layout.attributes.values() for column in own.values()}
    for found in (one for one in data.messages if one.code == "ambiguous-number" and columns & set(one.subjects)):
        answers = {"A point marks decimals": ("decimal", "point"), "A comma marks decimals": ("decimal", "comma")}
        layout = layout.asking("decimal", "ambiguous-number", f"{found.cause} Which is it?", answers)
    return layout


def _with_gaps_skipped(sample: ChoiceSample) -> Layout:
    """Leave out the choices that have no answer, or lack a cell that the model needs."""
    layout, columns = sample.layout, sample.data.columns
    choice = columns[layout.choice or ""]
    is_unanswered = bool(choice.missing.any())
    if layout.alternative and not layout.opt_out:
        groups = group_rows(*(columns[name] for name in (layout.situation, layout.person) if name))
        is_unanswered |= bool((np.bincount(groups, choice.numbers == 1) == 0).any())
    gaps = [name for name in layout.kept if (sample.shows(name) & (sample.cells(name)[0] < 0)).any()]
    if len(sample.rows) == MAX_CHOICES:  # the sample may miss a gap
        rare = (
            name for name, own in layout.kept.items() if any(0 < columns[c].missing.mean() < 1e-3 for c in own.values())
        )
        gaps = list(dict.fromkeys([*gaps, *rare]))
    gaps += [layout.person] if layout.person and columns[layout.person].missing.any() else []
    if not (gaps or is_unanswered):
        return layout
    reasons = filter(None, ("no answer" * is_unanswered, f"an empty cell in {listing(gaps, 5)}" * bool(gaps)))
    cause = f"Choices with {' or '.join(reasons)} are left out. The table of fit counts them."
    return replace(layout, skips_gaps=True).noting("rows-left-out", cause)


def _with_unused_columns(sample: ChoiceSample, fit: QuickFit) -> Layout:
    """Name the columns that are in no utility. Ask of any that changes from task to task and moves the answers."""
    layout, data = sample.layout, sample.data
    used = {layout.choice, layout.person, layout.situation, layout.alternative, *(o.available for o in layout.options)}
    used |= {*layout.free_with.values(), *(c for columns in layout.attributes.values() for c in columns.values())}
    unused, missed = [name for name in data.columns if name not in used and not isinstance(data, Joined)], []
    owners = np.unique(sample.rows if sample.owners is None else sample.owners, return_inverse=True)[1]
    for name in unused if sample.owners is not None else ():
        column, rows = data.columns[name], sample.first_rows
        values = np.nan_to_num(column.levels[0][rows] * 1.0 if column.is_text else column.numbers[rows])
        if not sample.varies_within_people(values) or _repeats_the_answer(column.levels[0][rows], sample.choices):
            continue
        change = values - (np.bincount(owners, values) / np.bincount(owners))[owners]
        scores = change[:, None] * fit.residuals
        z = np.abs(scores.sum(axis=0)) / np.sqrt(np.maximum(np.square(scores).sum(axis=0), 1e-300))
        missed += [name] * bool(z.max() > _CLEARLY)
    if missed:
        cause = (
            f"A person's answers move with {listing(missed, 6)}, which the model leaves out. What describes an "
            "alternative should be added on the Model page. Is it right to leave that out?"
        )
        layout = layout.asking("columns", "attribute-guessed", cause, {"Yes": ()})
    cause = f"Not used, as they belong to no alternative: {listing(unused, 30)}."
    return layout.noting("columns-unused", cause) if unused else layout


def _repeats_the_answer(ranks: Ints, choices: Ints) -> bool:
    """Whether the answer fixes a column, or the column fixes the answer."""
    pairs = len(np.unique(ranks * (choices.max() + 2) + choices + 1))
    return pairs <= max(len(np.unique(choices)), min(len(np.unique(ranks)), len(ranks) / 4)) + 1
