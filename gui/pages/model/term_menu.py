"""A term's menu in the builder, and the dialogs that it opens."""

from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtWidgets import QMenu

from ....engine.data.dataset import MAX_LEVELS, spelled
from ....engine.data.detect.name_hints import likely_reference
from ....engine.formula.syntax import quote_name
from ....engine.messages import InputError
from ....engine.model.edit import gains, heterogeneity, joint, nesting, transformations
from ....engine.model.edit.attributes import with_cost
from ....engine.model.edit.proposal.attributes import levels_of
from ....engine.model.edit.utilities import set_parameter, set_separate
from ....engine.model.spec.model import DISTRIBUTIONS, Parameter
from ....engine.model.spec.subjects import row_subjects, term_groups
from ....engine.model.spec.terms import Row, level_test, rows_of
from ....engine.studies.gains_losses.pivot import split_terms, splittable
from ...widgets.basics import Choice, action, check_box, line_edit, named, submenu
from ...widgets.dialogs import FormDialog, Ticks, typed_number
from ...widgets.picker import column_options, data_names, described, trait_names
from ..shared.section import Recipe, Section

DISTRIBUTION_TIPS = {
    "normal": "Either sign is possible. As a cost, it leaves values without a mean.",
    "lognormal": "Always positive, with a long tail.",
    "negative lognormal": "Always negative, with a long tail. The usual choice for cost and time.",
    "uniform": "Evenly spread between two limits.",
    "triangular": "Between two limits, and likeliest in the middle.",
}


def fill_term_menu(section: Section, row: Row, menu: QMenu) -> None:
    def item(into: QMenu, text: str, tip: str, recipe: Recipe, checked: bool | None = None) -> None:
        action(into, text, tip, lambda: section.apply(f"{row.label}: {text}", recipe), checked)

    model, columns = section.model, section.document.columns
    if row.kind == "attribute":
        separately = partial(set_separate, row=row, columns=columns, separate=not row.is_separate)
        item(
            menu,
            "Separate for each alternative",
            "Or else one coefficient that all share.",
            separately,
            row.is_separate,
        )
    if tastes := heterogeneity.row_tastes(model, row):
        current = next((model.random[name].distribution for name in tastes if name in model.random), None)
        random = submenu(menu, "Random over people")
        for name in (None, *DISTRIBUTIONS):
            recipe = partial(heterogeneity.set_distribution, names=tastes, distribution=name)
            tip = DISTRIBUTION_TIPS.get(name or "", "The same for everybody.")
            item(random, (name or "not random").capitalize(), tip, recipe, name == current)
        by_class = heterogeneity.is_by_class(model, row)
        recipe = partial(heterogeneity.set_by_class, row=row, columns=columns, differs=not by_class)
        item(menu, "Differs between latent classes", "Each class of people gets its own coefficient.", recipe, by_class)
        if model.joint.stated:
            sources, shared = submenu(menu, "Data source"), joint.sharing(model, row.coefficients[0])
            for how, text in joint.SHARINGS.items():
                item(sources, text, "", partial(joint.set_sharing, row=row, how=how, columns=columns), how == shared)
        if fixable := [name for name in tastes if name in model.parameters]:
            action(menu, "Fix at a value…", "Hold it instead of estimating it.", lambda: _ask_fixed(section, fixable))
        menu.addSeparator()
        action(
            menu,
            "Interaction…",
            "Let it depend on a trait, or on another attribute.",
            lambda: ask_interaction(section, row),
        )
    subjects = row_subjects(row).values()
    if row.kind == "attribute" and not any(subject.level or subject.reference for subject in subjects):
        action(menu, "Categories…", "Give each of its levels a coefficient.", lambda: _ask_categories(section, row))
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
        action(shapes, "Piecewise linear…", "A slope for each stretch.", lambda: _ask_knots(section, row))
        action(shapes, "Divide by…", "By a column, such as income, or by a number.", lambda: _ask_divisor(section, row))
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
    menu.addSeparator()
    action(
        menu,
        "Remove",
        "Take it out of every utility.",
        lambda: section.apply(
            f"Remove {row.label}", partial(nesting.remove_term, row=row, columns=section.document.columns)
        ),
    )


def _ask_fixed(section: Section, names: list[str]) -> None:
    dialog = FormDialog(section, "Fix at a value", "Leave a field empty to estimate that coefficient.")
    entries = {name: section.model.parameters[name] for name in names}
    fields = {
        name: dialog.add(name, line_edit("The value to hold it at.", hint="estimated", text=spelled(e.start) * e.fixed))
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


def _ask_categories(section: Section, row: Row) -> None:
    dataset = section.document.dataset
    levels = levels_of(dataset, (subject.name for subject in row_subjects(row).values()))
    dialog = FormDialog(section, f"{row.label} as categories", "Each level but the base gets its own coefficient.")
    base = dialog.add("Base level", Choice("The others are compared with it.", options=named(levels[:200])))
    codings = (("Dummy: the base is 0", False), ("Effects: the levels sum to 0", True))
    coding = dialog.add("Coding", Choice("Both fit equally well, and give the same values.", options=codings))

    def split() -> None:
        model = transformations.categories(
            section.model, row, levels, base.value, dataset.columns, effects=coding.value
        )
        section.document.edit(f"Make categories of {row.label}", model)

    dialog.run(split)


def _ask_knots(section: Section, row: Row) -> None:
    dataset = section.document.dataset
    found = [dataset.columns[s.name].numbers for s in row_subjects(row).values() if s.name in dataset.columns]
    values = np.concatenate([*found, []])
    middle = spelled(np.nanmedian(values)) if np.isfinite(values).any() else ""
    dialog = FormDialog(
        section, f"{row.label} in pieces", "The slope may change at each knot. The median is filled in."
    )
    knots = dialog.add("Knots", line_edit("One or more values of the column, with spaces between.", text=middle))

    def split() -> None:
        typed = [typed_number(word.rstrip(",;")) for word in knots.text().split()]
        section.document.edit(
            f"Split {row.label}", transformations.piecewise(section.model, row, typed, dataset.columns)
        )

    dialog.run(split)


def _ask_divisor(section: Section, row: Row) -> None:
    dataset = section.document.dataset
    dialog = FormDialog(section, f"Divide {row.label}")
    number = line_edit("The number to divide by.", text="100")
    options = column_options(data_names(section.model, dataset), dataset, "a number")
    by = dialog.add("By", Choice("A column, or a number.", lambda name: number.setEnabled(name is None), options))
    dialog.add("Number", number)

    def divide() -> None:
        divisor = by.value or typed_number(number.text())
        section.document.edit(f"Divide {row.label}", transformations.divided(section.model, row, divisor))

    dialog.run(divide)


def ask_interaction(section: Section, row: Row | None = None) -> None:
    model, dataset = section.model, section.document.dataset
    dialog = FormDialog(
        section, "Add an interaction", "The term's effect then depends on the other. The term itself stays.", "Add"
    )
    rows = [(found.label, found) for found in rows_of(model) if found.kind != "formula"]
    term = dialog.add("Term", Choice("The term whose effect is to vary.", options=rows))
    term.show_value(row or next((found for _, found in rows if found.kind == "attribute"), None))
    attributes = [
        (
            f"{found.name}   (attribute)",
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
        changed = transformations.add_interaction(section.model, term.value, name, formulas, dataset.columns)
        section.document.edit("Add an interaction", changed)

    dialog.run(add)


def ask_gains(section: Section, row: Row | None = None) -> None:
    model, dataset = section.model, section.document.dataset
    intro = "Each ticked term gets one coefficient for increases from the reference, and one for decreases."
    dialog = FormDialog(section, "Gains and losses", intro, "Split")
    reference = dialog.add("Reference", Choice("What people have now.", options=named(model.alternatives)))
    reference.show_value(likely_reference(model.alternatives))
    labels = [found.label for found in rows_of(model) if found == row or gains.obstacle(model, found) is None]
    terms = dialog.add("Terms", Ticks("The terms to split.").offer(labels, [row.label] if row else labels))
    tip = "An extra coefficient for an increase where the reference has none at all, such as a first toll."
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
        changes, _ = splittable(model, dataset, reference.value, terms.ticked)
        changed = split_terms(
            model, dataset, reference.value, changes, from_zero=from_zero.isChecked(), powers=powers.isChecked()
        )
        if inertia.isChecked():
            changed = gains.with_inertia(changed, reference.value, dataset.columns)
        section.document.edit("Split into gains and losses", changed)

    dialog.run(split)
