"""The Model page's options for mixed models and latent classes, and the formulas behind both."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QMenu

from ....engine.messages import InputError, listing
from ....engine.model.edit import heterogeneity
from ....engine.model.edit.builder.kinds import varies, with_class_count
from ....engine.model.edit.builder.lines import (
    Line,
    coefficient_words,
    is_yardstick,
    line_tastes,
    lines_of,
    taste_lines,
)
from ....engine.model.spec.coefficients import random_tastes
from ....engine.model.spec.model import BOUNDED_DISTRIBUTIONS, DISTRIBUTIONS, Model
from ....engine.model.spec.names import fresh, names_in_use, require_free, slug, tidied
from ....engine.model.spec.terms import level_test
from ...state.document import Document
from ...widgets.basics import GAP, Choice, action, button, check_box, column, form, label, menu_button, named, row
from ...widgets.dialogs import FormDialog, Ticks
from ...widgets.picker import described, trait_names
from ...widgets.records import Cell, Records, listed, remover
from ..shared.definitions import name_cell, readable
from ..shared.section import Section
from .method import MethodSection
from .parameters import SpaceSection

_MOST_CLASSES = 8  # in the list; the formulas can add more


def _trait_choice(section: Section) -> Choice:
    """Its value is a column, with one of its levels if it holds words."""
    dataset, options = section.document.dataset, list[tuple[str, tuple[str, str | None]]]()
    for name in trait_names(section.model, dataset):
        if name not in dataset.columns or not dataset.columns[name].is_text:
            options.append((described(name, dataset), (name, None)))
        else:
            options += [(f"{name} is {level}", (name, level)) for level in dataset.columns[name].distinct]
    return Choice("Something that is the same in all of a person's choices.", options=options)


def _with_trait(section: Section, trait: tuple[str, str | None] | None) -> tuple[Model, str]:
    """Return the model and the trait's name; a level gets a derived column of 0 and 1."""
    if trait is None:
        raise InputError("bad-value", "No column describes the people.", remedy="Join one on the Data page.")
    model, (name, level) = section.model, trait
    if level is None:
        return model, name
    test = level_test(name, level)
    known = (key for key, formula in model.define.items() if formula == test)
    key = next(known, fresh(slug(f"{name} {level}"), {*model.own_names, *section.document.columns}))
    return replace(model, define={**model.define, key: test}), key


def ask_errors(section: Section) -> None:
    intro = "A lasting, unexplained liking for some alternatives: normal, with a mean of 0."
    dialog = FormDialog(section, "Error components", intro, "Add")
    ticks = dialog.add(
        "In", Ticks("The alternatives that get it.").offer(section.model.alternatives, section.model.alternatives)
    )
    kinds = (("One for each, with a common σ", False), ("One that they share, as in a nest", True))
    shared = dialog.add("Terms", Choice("Shared, it makes the ticked alternatives closer rivals.", options=kinds))

    def add() -> None:
        if not ticks.ticked or (shared.value and len(ticks.ticked) == ticks.count()):
            cause = "A term in all of the alternatives, or in none, would change no choice."
            raise InputError("bad-value", cause, remedy="Tick some of them.")
        changed = heterogeneity.add_error_components(
            section.model, ticks.ticked, section.document.columns, shared=shared.value
        )
        section.document.edit("Add error components", changed)

    dialog.run(add)


def _can_correlate(model: Model, names: Iterable[str]) -> list[str]:
    return [name for name in names if model.random[name].distribution not in BOUNDED_DISTRIBUTIONS]


def _correlated(names: Iterable[str], is_on: bool, model: Model) -> Model:
    for name in names:
        model = heterogeneity.set_correlated(model, name, correlated=is_on)
    return model


class MixedSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.records, self._cost = Records("Tastes that vary"), label("", "muted")
        tip = "Let the mean of a taste depend on the person, such as on their age or on how ill they are."
        add_trait = button("+ Trait in a mean…", tip, self._ask_trait, "link")
        tip = "Add a lasting, unexplained liking for some alternatives."
        add_errors = button("+ Error components…", tip, lambda: ask_errors(self), "link")
        tip = "Let every taste go with every other, as is usual in a conjoint survey; or let none."
        self.correlate_all = check_box("Correlate all tastes", tip, self._correlate_all)
        self.method = MethodSection(document)
        ticks, links = row(self.correlate_all, SpaceSection(document), None), row(add_trait, add_errors, None)
        column(self.method, self.records, self.notices, self._cost, ticks, links, gap=GAP // 2, on=self)

    def _correlate_all(self, is_on: bool) -> None:
        self.apply(
            "Change the correlations", partial(_correlated, _can_correlate(self.model, self.model.random), is_on)
        )

    def refresh(self) -> None:
        model = self.model
        cells = [self._cells(line) for line in taste_lines(model) if varies(model, line)]
        self.records.show_cells(("Varies over people", "Distribution", "Correlated"), cells)
        free = _can_correlate(model, model.random)
        self.correlate_all.setVisible(len(free) > 1)
        self.correlate_all.setChecked(set(free) == set(model.structure.correlate))
        costs = [line for line in lines_of(model) if is_yardstick(model, line)]
        held = listing(line.label for line in costs if line.is_main) or "the cost"
        self._cost.setText(f"Everybody minds {held} alike, so that every value has a mean.")
        self._cost.setVisible(bool(costs) and not any(varies(model, line) for line in costs))

    def _cells(self, line: Line) -> tuple[Cell, ...]:
        model = self.model
        names = [name for name in line_tastes(model, line) if name in model.random]
        shapes = dict.fromkeys(model.random[name].distribution for name in names)
        free = _can_correlate(model, names)

        def distribute(shape: str) -> None:
            self.apply(f"Change {line.label}", partial(heterogeneity.set_distribution, names=names, distribution=shape))

        tick = Cell(
            "",
            "The ticked tastes are correlated with one another.",
            toggled=lambda is_on: self.apply(f"Change {line.label}", partial(_correlated, free, is_on)),
            is_on=any(name in model.structure.correlate for name in free),
        )
        shape = listed(", ".join(shapes), "Its shape over people.", named(DISTRIBUTIONS), distribute)
        return Cell(line.label), shape, tick if free else Cell()

    def _ask_trait(self) -> None:
        dialog = FormDialog(self, "A trait in a mean", "The mean moves with the trait, by an estimated amount.", "Add")
        words = coefficient_words(self.model)
        tastes = [(words.get(name, name), name) for name in random_tastes(self.model)]
        term = dialog.add("Taste", Choice("Whose mean.", options=tastes))
        trait = dialog.add("Trait", _trait_choice(self))

        def add() -> None:
            model, name = _with_trait(self, trait.value)
            changed = heterogeneity.add_trait_to_mean(model, term.value, name, self.document.columns)
            self.document.edit("Add a trait to a mean", changed)

        dialog.run(add)


class RandomFormulas(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.records = Records("Random terms")
        add = menu_button("+ Random coefficient", "Let any one parameter differ between people.", self._fill, "link")
        column(self.records, self.notices, row(add, None), on=self)

    def refresh(self) -> None:
        headings = ("Random term", "Distribution", "Mean", "Spread", "Correlated", "")
        self.records.show_cells(headings, list(map(self._cells, self.model.random)))
        self.records.setVisible(bool(self.model.random))

    def _distribute(self, name: str, distribution: str | None) -> None:
        self.apply(f"Change {name}", lambda model: heterogeneity.set_distribution(model, [name], distribution))

    def _cells(self, name: str) -> tuple[Cell, ...]:
        term = self.model.random[name]

        def formula(key: str) -> Cell:
            def change(text: str, model: Model) -> Model:
                fields: dict[str, Any] = {key: readable(text) if text not in ("", "estimated") else None}
                return heterogeneity.set_random_term(model, name, replace(term, **fields))

            source = getattr(term, key)
            tip = f"{source or 'Estimated'}. Type a number or a formula; for a lognormal it is of the logarithm."
            return Cell(
                source or "estimated",
                tip,
                typed=lambda t: self.apply(f"Change {name}", partial(change, t)),
                is_faint=not source,
            )

        def correlate(is_on: bool) -> None:
            self.apply(f"Change {name}", lambda model: heterogeneity.set_correlated(model, name, correlated=is_on))

        tip = "The ticked terms are correlated with one another."
        return (
            name_cell(self, name),
            listed(term.distribution, "Its shape over people.", named(DISTRIBUTIONS), partial(self._distribute, name)),
            formula("mean"),
            formula("spread"),
            Cell()
            if term.distribution in BOUNDED_DISTRIBUTIONS
            else Cell("", tip, toggled=correlate, is_on=name in self.model.structure.correlate),
            remover("Make it the same for everybody.", lambda: self._distribute(name, None)),
        )

    def _fill(self, menu: QMenu) -> None:
        model = self.model
        for name in names_in_use(model):
            if name in model.parameters and name not in model.implied_parameters:
                action(
                    menu,
                    name,
                    "Make it normal; then pick another shape in the table.",
                    partial(self._distribute, name, "normal"),
                )


class ClassesSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        counts = [(str(count), count) for count in range(2, _MOST_CLASSES + 1)]
        self.count = Choice("How many groups of people, each with its own tastes.", self._set_count, counts)
        self.terms = Ticks("Whatever is not ticked is the same in every class.", self._tick)
        self._traits = label("", "muted")
        tip = "Let the chance of being in each class depend on the person, such as on their age or their diagnosis."
        add_trait = button("+ Trait in the membership…", tip, self._ask_trait, "link")
        fields = form(("Number of classes", self.count), ("Differs by class", self.terms))
        column(fields, self.notices, self._traits, row(add_trait, None), gap=GAP // 2, on=self)

    def refresh(self) -> None:
        model, lines = self.model, taste_lines(self.model)
        self.count.show_value(len(model.classes) or None)
        self.terms.offer((line.label for line in lines), (line.label for line in lines if self._differs(line)))
        traits = heterogeneity.membership_traits(model)
        self._traits.setText(f"Membership depends on {listing(traits)}." if traits else "")
        self._traits.setVisible(bool(traits))

    def _differs(self, line: Line) -> bool:
        return any(heterogeneity.is_by_class(self.model, term) for term in line.rows)

    def _set_count(self, count: int) -> None:
        self.apply(f"Make {count} classes", partial(with_class_count, columns=self.document.columns, count=count))

    def _tick(self) -> None:
        ticked, columns = self.terms.ticked, self.document.columns

        def change(model: Model) -> Model:
            for line in taste_lines(self.model):
                if (differs := line.label in ticked) != self._differs(line):
                    model = line.changed(model, heterogeneity.set_by_class, columns=columns, differs=differs)
            return model

        self.apply("Change what differs by class", change)

    def _ask_trait(self) -> None:
        dialog = FormDialog(
            self, "A trait in the membership", "Each class but the base gets a coefficient for it.", "Add"
        )
        trait = dialog.add("Trait", _trait_choice(self))

        def add() -> None:
            changed = heterogeneity.add_membership_trait(*_with_trait(self, trait.value), self.document.columns)
            self.document.edit("Add a trait to the membership", changed)

        dialog.run(add)


class ClassFormulas(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.records = Records("Latent classes")
        add = button("+ Class", "Add another class of people.", self._add_class, "link")
        column(self.records, self.notices, row(add, None), on=self)

    def refresh(self) -> None:
        model = self.model
        self.records.show_cells(("Class", "Membership", *model.class_names, ""), list(map(self._cells, model.classes)))

    def _cells(self, name: str) -> tuple[Cell, ...]:
        latent = self.model.classes[name]

        def rename(text: str, model: Model) -> Model:
            new = require_free(text, model.classes)
            return replace(model, classes={new if key == name else key: value for key, value in model.classes.items()})

        def change(key: str | None, text: str, model: Model) -> Model:
            formula = readable(text or "0")
            changed = (
                replace(latent, define={**latent.define, key: formula}) if key else replace(latent, membership=formula)
            )
            return tidied(model, replace(model, classes={**model.classes, name: changed}))

        def formula(key: str | None, source: str) -> Cell:
            return Cell(source, source, typed=lambda text: self.apply(f"Change {name}", partial(change, key, text)))

        return (
            Cell(name, "Click to rename it.", typed=lambda text: self.apply(f"Rename {name}", partial(rename, text))),
            formula(None, latent.membership),
            *(formula(key, latent.define.get(key, "")) for key in self.model.class_names),
            remover(
                f"Remove {name}.", lambda: self.apply(f"Remove {name}", lambda m: heterogeneity.remove_class(m, name))
            ),
        )

    def _add_class(self) -> None:
        self.apply("Add a class", lambda model: heterogeneity.add_class(model, self.document.columns))
