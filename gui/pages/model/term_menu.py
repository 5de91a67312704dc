"""An attribute's menu in the builder, and the dialogs that it opens."""

from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtWidgets import QMenu

from ....engine.data.dataset import MAX_LEVELS, spelled
from ....engine.data.detect.name_hints import likely_reference
from ....engine.formula.syntax import names_in, quote_name
from ....engine.messages import InputError
from ....engine.model.edit import gains, heterogeneity, joint, nesting, transformations
from ....engine.model.edit.attributes import with_cost
from ....engine.model.edit.builder.lines import (
    Line,
    coefficient_words,
    line_tastes,
    lines_of,
    with_column,
    without_alternative,
)
from ....engine.model.edit.proposal.attributes import levels_of
from ....engine.model.edit.utilities import set_parameter, set_separate
from ....engine.model.spec.model import DISTRIBUTIONS, Parameter
from ....engine.model.spec.subjects import row_subjects, term_groups
from ....engine.model.spec.terms import Row, level_test, rows_of
from ....engine.studies.gains_losses.pivot import split_terms, splittable
from ...widgets.basics import Choice, action, check_box, line_edit, named, submenu
from ...widgets.dialogs import FormDialog, Ticks, typed_number
from ...widgets.notices import remark
from ...widgets.picker import column_options, data_names, described, trait_names
from ..shared.section import Recipe, Section

DISTRIBUTION_TIPS = {
    "normal": "Either sign is possible. As a cost, it leaves values without a mean.",
    "lognormal": "Always positive, with a long tail.",
    "negative lognormal": "Always negative, with a long tail. For what nobody likes: a price, a wait or a risk.",
    "uniform": "Evenly spread between two limits.",
    "triangular": "Between two limits, and likeliest in the middle.",
}


def fill_term_menu(section: Section, line: Line, menu: QMenu) -> None:
    def item(into: QMenu, text: str, tip: str, recipe: Recipe, checked: bool | None = None) -> None:
        action(into, text, tip, lambda: section.apply(f"{line.label}: {text}", recipe), checked)

    model, columns, row = section.model, section.document.columns, line.first
    if row.kind == "attribute":
        action(menu, "Columns…", "Which column it reads in each alternative.", lambda: ask_columns(section, line))
        separately = partial(line.changed, recipe=set_separate, columns=columns, separate=not row.is_separate)
        item(
            menu,
            "Separate for each alternative",
            "Or else one coefficient that all share.",
            separately,
            row.is_separate,
        )
    if tastes := line_tastes(model, line):
        current = next((model.random[name].distribution for name in tastes if name in model.random), None)
        random = submenu(menu, "Random over people")
        for name in (None, *DISTRIBUTIONS):
            recipe = partial(heterogeneity.set_distribution, names=tastes, distribution=name)
            tip = DISTRIBUTION_TIPS.get(name or "", "The same for everybody.")
            item(random, (name or "not random").capitalize(), tip, recipe, name == current)
        by_class = any(heterogeneity.is_by_class(model, one) for one in line.rows)
        recipe = partial(line.changed, recipe=heterogeneity.set_by_class, columns=columns, differs=not by_class)
        item(menu, "Differs between latent classes", "Each class of people gets its own coefficient.", recipe, by_class)
        if model.joint.stated:
            sources, shared = submenu(menu, "Data source"), joint.sharing(model, row.coefficients[0])
            for how, text in joint.SHARINGS.items():
                recipe = partial(line.changed, recipe=joint.set_sharing, how=how, columns=columns)
                item(sources, text, "", recipe, how == shared)
        if fixable := [name for name in tastes if name in model.parameters]:
            action(menu, "Fix at a value…", "Hold it instead of estimating it.", lambda: _ask_fixed(section, fixable))
        menu.addSeparator()
        action(
            menu,
            "Interaction…",
            "Let it depend on a trait, or on another attribute.",
            lambda: ask_interaction(section, line),
        )
    subjects = row_subjects(row).values()
    if row.kind == "attribute" and not any(subject.level or subject.reference for subject in subjects):
        action(
            menu,
            "Categories…",
            "Give each of its levels a coefficient.",
            lambda: _ask_categories(section, row, line.label),
        )
        shapes = submenu(menu, "Transformation")
        item(shapes, "Logarithm", "Each further unit counts for less.", partial(transformations.logarithm, row=row))
        item(
            shapes,
            "Box-Cox",
            "An estimated power, from the logarithm (0) to linear (1).",
            partial(transformations.boxcox, row=row, columns=columns),
        )
        item(
            shapes,
            "Add its square",
            "For cost, a test of an income effect.",
            partial(transformations.add_square, row=row, columns=columns),
        )
        action(shapes, "Piecewise linear…", "A slope for each stretch.", lambda: _ask_knots(section, row, line.label))
        action(
            shapes,
            "Divide by…",
            "By a column, such as income, or by a number.",
            lambda: _ask_divisor(section, row, line.label),
        )
        item(
            shapes,
            "Back to the plain column",
            "Terms that were added, such as a square, stay until they are removed.",
            partial(transformations.untransformed, row=row),
        )
        action(menu, "Gains and losses…", "Split it around a reference alternative.", lambda: ask_gains(section, row))
        own = tuple(dict.fromkeys(subject.name for subject in subjects))
        is_cost = not set(own).isdisjoint(model.outputs.wtp.cost)
        item(
            menu,
            "This is the cost",
            "Value the others against it.",
            partial(with_cost, columns=() if is_cost else own),
            is_cost,
        )
    elif subjects and not any(s.name in columns and section.document.dataset.columns[s.name].is_text for s in subjects):
        tip = "One plain term again, in the place of all those about this column."
        item(menu, "Back to one coefficient", tip, partial(transformations.reunited, row=row, columns=columns))
    if len(line.rows) > 1:
        levels = submenu(menu, "One level only")
        for level, part in line.by_level().items():
            fill_term_menu(section, part, submenu(levels, level))
    menu.addSeparator()
    remove = partial(line.changed, recipe=nesting.remove_term, columns=columns)
    action(menu, "Remove", "Take it out of every utility.", lambda: section.apply(f"Remove {line.label}", remove))


def ask_columns(section: Section, line: Line, wanted: str | None = None) -> None:
    """`wanted` is an alternative that was ticked, and whose column is not known."""
    model, dataset = section.model, section.document.dataset
    intro = f"Which column holds it for {wanted}?" if wanted else "The column that holds it, for each alternative."
    dialog = FormDialog(section, line.label, intro)
    options = column_options(data_names(model, dataset), dataset, "(leave out)")
    now = {name: subject.name for row in line.rows for name, subject in row_subjects(row).items()}
    picks = {name: dialog.add(name, Choice(f"Its column for {name}.", options=options)) for name in model.alternatives}
    for name, pick in picks.items():
        pick.show_value(now.get(name))

    def change() -> None:
        changed, keys = section.model, [row.key for row in line.rows]
        edits = [(name, pick.value) for name, pick in picks.items() if pick.value != now.get(name)]
        for name, column in sorted(edits, key=lambda edit: edit[1] is None):  # a row must not run empty on the way
            rows = {row.key: row for row in rows_of(changed)}
            current = replace(line, rows=tuple(rows[key] for key in keys if key in rows))
            if column:
                changed = with_column(changed, current, name, column, dataset.columns)
            else:
                changed = without_alternative(changed, current, name, dataset.columns)
        section.document.edit(f"Change the columns of {line.label}", changed)
        cells = next((row.cells for row in rows_of(changed) if row.key == keys[0]), {})
        written = [(name, cells[name].expression) for name, _ in edits if name in cells]
        section.notices.say(
            remark(f"In {name} the term reads {text}. Its other columns can be changed under Formulas.")
            for name, text in written
            if len(names_in(text)) > 1
        )

    dialog.run(change)


def _ask_fixed(section: Section, names: list[str]) -> None:
    dialog = FormDialog(section, "Fix at a value", "Leave a field empty to estimate that coefficient.")
    entries = {name: section.model.parameters[name] for name in names}
    words = coefficient_words(section.model)
    fields = {
        name: dialog.add(
            words.get(name, name),
            line_edit("The value to hold it at.", hint="estimated", text=spelled(e.start) * e.fixed),
        )
        for name, e in entries.items()
    }

    def fix() -> None:
        model = section.model
        for name, field in fields.items():
            text = field.text().strip()
            entry = Parameter(start=typed_number(text), fixed=True) if text else replace(entries[name], fixed=False)
            model = set_parameter(model, name, entry)
        section.document.edit("Fix a coefficient", model)

    dialog.run(fix)


def _ask_categories(section: Section, row: Row, label: str) -> None:
    dataset = section.document.dataset
    levels = levels_of(dataset, (subject.name for subject in row_subjects(row).values()))
    dialog = FormDialog(section, f"{label} as categories", "Each level but the base gets its own coefficient.")
    base = dialog.add("Base level", Choice("The others are compared with it.", options=named(levels[:200])))
    codings = (("Dummy: the base is 0", False), ("Effects: the levels sum to 0", True))
    coding = dialog.add("Coding", Choice("Both fit equally well, and give the same values.", options=codings))

    def split() -> None:
        model = transformations.categories(
            section.model, row, levels, base.value, dataset.columns, effects=coding.value
        )
        section.document.edit(f"Make categories of {label}", model)

    dialog.run(split)


def _ask_knots(section: Section, row: Row, label: str) -> None:
    dataset = section.document.dataset
    found = [dataset.columns[s.name].numbers for s in row_subjects(row).values() if s.name in dataset.columns]
    values = np.concatenate([*found, []])
    middle = spelled(np.nanmedian(values)) if np.isfinite(values).any() else ""
    dialog = FormDialog(section, f"{label} in pieces", "The slope may change at each knot. The median is filled in.")
    knots = dialog.add("Knots", line_edit("One or more values of the column, with spaces between.", text=middle))

    def split() -> None:
        typed = [typed_number(word.rstrip(",;")) for word in knots.text().split()]
        section.document.edit(f"Split {label}", transformations.piecewise(section.model, row, typed, dataset.columns))

    dialog.run(split)


def _ask_divisor(section: Section, row: Row, label: str) -> None:
    dataset = section.document.dataset
    dialog = FormDialog(section, f"Divide {label}")
    number = line_edit("The number to divide by.", text="100")
    options = column_options(data_names(section.model, dataset), dataset, "a number")
    by = dialog.add("By", Choice("A column, or a number.", lambda name: number.setEnabled(name is None), options))
    dialog.add("Number", number)

    def divide() -> None:
        divisor = by.value or typed_number(number.text())
        section.document.edit(f"Divide {label}", transformations.divided(section.model, row, divisor))

    dialog.run(divide)


def ask_interaction(section: Section, line: Line | None = None) -> None:
    model, dataset = section.model, section.document.dataset
    dialog = FormDialog(
        section,
        "Add an interaction",
        "Its effect then depends on the other: price on income, or side effects on age.",
        "Add",
    )
    lines = [found for found in lines_of(model) if found.first.cells and found.first.kind != "formula"]
    offered = [(found.label, found) for found in (*lines, *([line] if line and line not in lines else []))]
    term = dialog.add("Term", Choice("The term whose effect is to vary.", options=offered))
    term.show_value(line or next((found for found in lines if found.first.kind == "attribute"), None))
    words = {part.first.key: part.label for found in lines for part in found.parts}
    attributes = [
        (
            f"{words[found.rows[0].key]}   (attribute)",
            (found.name, {a: s.level or quote_name(s.name) for a, s in found.subjects.items()}),
        )
        for found in term_groups(model)
    ]
    in_terms = {name for found in term_groups(model) for name in found.columns}
    traits = [
        (described(name, dataset), (name, dict.fromkeys(model.alternatives, quote_name(name))))
        for name in trait_names(model, dataset)
        if name not in in_terms
    ]
    level = Choice("For a trait with a few values: use it as a number, or only where it has one value.")

    def show_levels(picked: tuple[str, dict[str, str]]) -> None:
        found = dataset.columns.get(picked[0]) if picked in (entry for _, entry in traits) else None
        levels = found.distinct if found and len(found.distinct) <= MAX_LEVELS else ()
        as_number = [] if found and found.is_text and levels else [("a number", None)]
        level.offer([*as_number, *((f"1 where it is {value}", value) for value in levels)])

    other = dialog.add(
        "With", Choice("A trait of the person, or another attribute.", show_levels, [*traits, *attributes])
    )
    dialog.add("Taken as", level)
    show_levels(other.value)

    def add() -> None:
        name, formulas = other.value
        if level.value is not None:
            name, formulas = (
                f"{name}_{level.value}",
                dict.fromkeys(formulas, level_test(name, level.value)),
            )
        changed = term.value.changed(
            section.model, transformations.add_interaction, label=name, others=formulas, columns=dataset.columns
        )
        section.document.edit("Add an interaction", changed)

    dialog.run(add)


def ask_gains(section: Section, row: Row | None = None) -> None:
    model, dataset = section.model, section.document.dataset
    intro = "Each ticked term gets one coefficient for increases from the reference, and one for decreases."
    dialog = FormDialog(section, "Gains and losses", intro, "Split")
    reference = dialog.add("Reference", Choice("What people have now.", options=named(model.alternatives)))
    reference.show_value(likely_reference(model.alternatives))
    parts = (part for line in lines_of(model) for part in line.parts if part.first.cells)
    rows = {part.label: part.first for part in parts if part.first == row or not gains.obstacle(model, part.first)}
    ticked = (label for label, found in rows.items() if row in (None, found))
    terms = dialog.add("Terms", Ticks("The terms to split.").offer(rows, ticked))
    tip = "An extra coefficient for an increase where the reference has none at all, such as a first fee or toll."
    from_zero = dialog.add("", check_box("Increases from zero count differently", tip, on=True))
    inertia = dialog.add(
        "", check_box("A constant for staying (inertia)", "A liking for the reference as such.", on=True)
    )
    powers = dialog.add(
        "", check_box("Estimate a power for each side", "Lets large changes count less than in proportion.")
    )

    def split() -> None:
        if not terms.ticked:
            remedy = "Only a plain term with one coefficient in every alternative can be split."
            raise InputError("bad-value", "No term is ticked.", remedy=remedy)
        changes, _ = splittable(model, dataset, reference.value, [rows[label].label for label in terms.ticked])
        changed = split_terms(
            model, dataset, reference.value, changes, from_zero=from_zero.isChecked(), powers=powers.isChecked()
        )
        if inertia.isChecked():
            changed = gains.with_inertia(changed, reference.value, dataset.columns)
        section.document.edit("Split into gains and losses", changed)

    dialog.run(split)
