"""The Model page's sections for random terms and latent classes."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QMenu

from ....engine.messages import InputError
from ....engine.model.edit import heterogeneity
from ....engine.model.spec.model import BOUNDED_DISTRIBUTIONS, DISTRIBUTIONS, Model
from ....engine.model.spec.names import fresh, names_in_use, require_free, slug, tidied
from ....engine.model.spec.terms import level_test
from ...state.document import Document
from ...widgets.basics import Choice, action, button, column, form, label, menu_button, named, row
from ...widgets.dialogs import FormDialog, Ticks
from ...widgets.picker import described, trait_names
from ...widgets.records import Cell, Records, listed, remover
from ..shared.definitions import name_cell, readable
from ..shared.section import Section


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


class RandomSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.records = Records("Random terms")
        self.add_random = menu_button(
            "+ Random coefficient", "Let a coefficient differ between people.", self._fill, "link"
        )
        self.add_trait = button(
            "+ Trait in a mean…", "Let a random term's mean depend on the person.", self._ask_trait, "link"
        )
        tip = "Add a lasting, unexplained liking for some alternatives."
        self.add_errors = button("+ Error components…", tip, self._ask_errors, "link")
        column(self.records, self.notices, row(self.add_random, self.add_trait, self.add_errors, None), on=self)

    def refresh(self) -> None:
        headings = ("Name", "Distribution", "Mean", "Spread", "Correlated", "")
        self.records.show_cells(headings, list(map(self._cells, self.model.random)))
        self.records.setVisible(bool(self.model.random))
        self.add_trait.setEnabled(bool(self.model.random))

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

    def _ask_trait(self) -> None:
        dialog = FormDialog(self, "A trait in a mean", "The mean moves with the trait, by an estimated amount.", "Add")
        term = dialog.add("Random term", Choice("Whose mean.", options=named(self.model.random)))
        trait = dialog.add("Trait", _trait_choice(self))

        def add() -> None:
            model, name = _with_trait(self, trait.value)
            changed = heterogeneity.add_trait_to_mean(model, term.value, name, self.document.columns)
            self.document.edit("Add a trait to a mean", changed)

        dialog.run(add)

    def _ask_errors(self) -> None:
        intro = "A normal term with a mean of 0, which stays the same across a person's choices."
        dialog = FormDialog(self, "Error components", intro, "Add")
        ticks = dialog.add(
            "In", Ticks("The alternatives that get it.").offer(self.model.alternatives, self.model.alternatives)
        )
        kinds = (("One for each, with a common σ", False), ("One that they share, as in a nest", True))
        shared = dialog.add("Terms", Choice("Shared, it makes the ticked alternatives closer rivals.", options=kinds))

        def add() -> None:
            if not ticks.ticked or (shared.value and len(ticks.ticked) == ticks.count()):
                cause = "A term in all of the alternatives, or in none, would change no choice."
                raise InputError("bad-value", cause, remedy="Tick some of them.")
            changed = heterogeneity.add_error_components(
                self.model, ticks.ticked, self.document.columns, shared=shared.value
            )
            self.document.edit("Add error components", changed)

        dialog.run(add)


class ClassesSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.terms = Ticks("The terms that differ between the classes.", self._tick)
        self.records = Records("Latent classes")
        self.add_class = button("+ Class", "Add another class of people.", self._add_class, "link")
        tip = "Let the chance of being in each class depend on the person."
        self.add_trait = button("+ Trait in the membership…", tip, self._ask_trait, "link")
        intro = label("People fall into unseen classes with their own tastes. Tick a term to start with two.", "muted")
        column(
            intro,
            form(("Differs by class", self.terms)),
            self.records,
            self.notices,
            row(self.add_class, self.add_trait, None),
            on=self,
        )

    def refresh(self) -> None:
        model = self.model
        terms = heterogeneity.class_candidates(model)
        self.terms.offer(terms, (name for name, term in terms.items() if heterogeneity.is_by_class(model, term)))
        self.records.show_cells(("Class", "Membership", *model.class_names, ""), list(map(self._cells, model.classes)))
        for part in (self.records, self.add_class, self.add_trait):
            part.setVisible(bool(model.classes))

    def _tick(self) -> None:
        ticked = self.terms.ticked

        def change(model: Model) -> Model:
            for name, term in heterogeneity.class_candidates(model).items():
                if (differs := name in ticked) != heterogeneity.is_by_class(model, term):
                    model = heterogeneity.set_by_class(model, term, self.document.columns, differs=differs)
            return model

        self.apply("Change what differs by class", change)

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

    def _ask_trait(self) -> None:
        dialog = FormDialog(
            self, "A trait in the membership", "Each class but the base gets a coefficient for it.", "Add"
        )
        trait = dialog.add("Trait", _trait_choice(self))

        def add() -> None:
            changed = heterogeneity.add_membership_trait(*_with_trait(self, trait.value), self.document.columns)
            self.document.edit("Add a trait to the membership", changed)

        dialog.run(add)
