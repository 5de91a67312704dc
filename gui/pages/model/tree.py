"""The Model page's tree editor."""

from dataclasses import replace
from functools import partial
from typing import Any

from ....engine.analysis.tables import ROOT, tree_figure
from ....engine.messages import InputError, listing
from ....engine.model.edit import nesting
from ....engine.model.edit.builder.lines import lines_of
from ....engine.model.edit.nesting import FORMS, Form
from ....engine.model.families import family_of
from ....engine.model.spec.model import Model
from ....engine.model.spec.names import require_free, tidied
from ....engine.model.spec.tree import parents, under
from ....engine.output.figure import Figure
from ...plots.tree_view import TreeView
from ...state.document import Document
from ...state.estimator import Estimator
from ...widgets.basics import Choice, button, check_box, column, form, holding, label, row
from ...widgets.dialogs import FormDialog, Ticks
from ...widgets.notices import remark
from ...widgets.picker import Entry
from ...widgets.records import Cell, Records, remover
from ..shared.definitions import readable
from ..shared.section import Section

_TOP = "(the top)"


class TreeSection(Section):
    def __init__(self, document: Document, estimator: Estimator) -> None:
        super().__init__(document)
        self._estimator = estimator
        self.view = TreeView(Figure(title="Tree", x_label="", y_label="", series=()))
        self.view.dropped.connect(self._dropped)
        tip = "Nested logit lets a nest's members be closer rivals. In elimination, people first pick an aspect."
        self.form = Choice(tip, lambda _: self._set_form(), [(text, kind) for kind, text in FORMS.items()])
        self.attribute = Choice("The attribute by which the nest is kept or dropped.", lambda _: self._set_form())
        ends = (("its largest level in the nest", True), ("its smallest level in the nest", False))
        self.end = Choice("Which of the members' levels is the threshold.", lambda _: self._set_form(), ends)
        self._threshold = holding(row(self.attribute, self.end))
        self._fields = form(("Form", self.form), ("Threshold on", self._threshold))
        self.places, self.nests = Records("Places in the tree"), Records("Nests")
        add = button("+ Nest…", "Make a nest of some alternatives or nests.", self._ask_nest, "link")
        hint = label(
            "Nest the alternatives that are close rivals, such as two brands or two medicines: drag one onto another, "
            "onto a nest to join it, or onto Choice to free it.",
            "muted",
        )
        self._no_nest = label("There is no nest yet, so the model is still a plain logit.")
        column(
            self._no_nest, hint, self.view, self.notices, self._fields, self.nests, self.places, row(add, None), on=self
        )
        estimator.changed.connect(self.invalidate)
        estimator.stepped.connect(self._draw)

    def _draw(self) -> None:
        if self.isVisible() and self.document.has_model:
            self.view.show_figure(tree_figure(self.model, self._estimator.tree, warnings=self._estimator.warnings))

    def refresh(self) -> None:
        model, current = self.model, nesting.form_of(self.model)
        self._draw()
        self._no_nest.setVisible(not model.nests)
        self.form.show_value(current.kind)
        lines = (part for line in lines_of(nesting.without_thresholds(model)) for part in line.parts)
        shared = [line for line in lines if line.first.kind == "attribute" and not line.first.is_separate]
        self.attribute.offer([(line.label, line.first.key) for line in shared], current.attribute)
        self.end.show_value(current.largest)
        self._fields.setRowVisible(self.form, bool(model.nests))
        self._fields.setRowVisible(self._threshold, current.kind == "threshold")
        self.nests.show_cells(("Nest", ""), list(map(self._nest_cells, model.nests)))
        self.nests.setVisible(bool(model.nests))
        self.places.show_cells(("Member", "Is in"), list(map(self._place_cells, (*model.alternatives, *model.nests))))
        self.places.setVisible(bool(model.nests))

    def _edit(self, step: str, recipe: Any, **options: Any) -> None:
        self.apply(step, partial(recipe, columns=self.document.columns, **options))

    def _set_form(self) -> None:
        wanted = Form(self.form.value, self.attribute.value, self.end.value)
        typed = nesting.typed_utilities(self.model)
        self._edit("Change the form", nesting.with_form, form=wanted)
        if lost := [name for name, source in typed.items() if self.model.nests[name].utility != source]:
            self.refresh()
            self.notices.say(
                remark(f"This form has no place for the own utility of {listing(lost)}. Undo restores it.")
            )
        elif (wanted.kind, nesting.form_of(self.model).kind) == ("equal", "nested"):
            self.refresh()
            self.notices.say(remark("The alternatives' constants cover every nest, so form 3 is this nested logit."))

    def _dropped(self, name: str, target: str) -> None:
        if target in self.model.alternatives:
            self._edit(f"Nest {name} with {target}", nesting.group, names=[name, target])
        else:
            self._edit(f"Move {name}", nesting.move, name=name, nest=None if target == ROOT else target)

    def _nest_cells(self, name: str) -> list[Cell]:
        def rename(text: str, model: Model) -> Model:
            new = require_free(text, [*model.alternatives, *model.nests])
            return nesting.rename_nest(model, name, new, self.document.columns)

        return [
            Cell(name, "Click to rename it.", typed=lambda text: self.apply(f"Rename {name}", partial(rename, text))),
            remover(
                "Remove the nest, and keep its members.",
                lambda: self._edit(f"Remove {name}", nesting.dissolve, name=name),
            ),
        ]

    def _place_cells(self, name: str) -> list[Cell]:
        model, homes = self.model, parents(self.model, name)

        def entries() -> list[Entry]:
            open_to = [nest for nest in model.nests if nest not in (name, *under(model, name))]
            moves: list[Entry] = [
                (nest or _TOP, partial(self._edit, f"Move {name}", nesting.move, name=name, nest=nest))
                for nest in (None, *open_to)
            ]
            can_cross = name in model.alternatives and homes and not family_of(model).weighs_nests
            return moves + [
                (
                    f"also in {nest} (cross-nested)",
                    partial(self._edit, f"Share {name}", nesting.set_member, nest=nest, name=name, is_in=True),
                )
                for nest in open_to
                if can_cross and nest not in homes
            ]

        return [
            Cell(name),
            Cell(", ".join(homes) or _TOP, "Click to move it.", entries=entries, is_faint=not homes),
        ]

    def _ask_nest(self) -> None:
        dialog = FormDialog(self, "A new nest", "Tick the alternatives, or nests, that are alike.", "Add")
        members = dialog.add(
            "Members", Ticks("What goes into the nest.").offer([*self.model.alternatives, *self.model.nests])
        )
        tip = "An alternative is then divided between its nests, by an estimated share."
        shared = dialog.add("", check_box("They stay in their other nests too (cross-nested)", tip))

        def add() -> None:
            if not members.ticked:
                raise InputError("bad-tree", "Nothing is ticked.", remedy="Tick the members.")
            changed = nesting.group(self.model, members.ticked, self.document.columns, shared=shared.isChecked())
            self.document.edit("Add a nest", changed)

        dialog.run(add)


class NestFormulas(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.nests, self.shares = Records("Formulas of the nests"), Records("Shares in the nests")
        column(self.nests, self.shares, self.notices, on=self)

    def refresh(self) -> None:
        model = self.model
        headings = ("Nest", "ln weight") if family_of(model).weighs_nests else ("Nest", "θ", "Own utility")
        self.nests.show_cells(headings, list(map(self._nest_cells, model.nests)))
        crossed = dict.fromkeys(name for nest in model.nests.values() for name in nest.shares)
        self.shares.show_cells(("Member", "Shares"), list(map(self._share_cells, crossed)))
        self.shares.setVisible(bool(crossed))

    def _nest_cells(self, name: str) -> list[Cell]:
        nest = self.model.nests[name]

        def formula(key: str) -> Cell:
            def change(text: str, model: Model) -> Model:
                if key == "logsum" and not text:
                    raise InputError("bad-value", f"'{name}' needs a θ.", remedy="Type a name, or 1 for no effect.")
                fields: dict[str, Any] = {key: readable(text) if text else None}
                return nesting.set_nest(model, name, replace(nest, **fields))

            source = getattr(nest, key) or ""
            return Cell(
                source, f"{source} (a formula)", typed=lambda text: self.apply(f"Change {name}", partial(change, text))
            )

        keys = ("utility",) if family_of(self.model).weighs_nests else ("logsum", "utility")
        return [Cell(name), *map(formula, keys)]

    def _share_cells(self, name: str) -> list[Cell]:
        model, homes = self.model, parents(self.model, name)

        def set_shares(text: str, changed: Model) -> Model:
            if len(shares := text.split(";")) != len(homes):
                raise InputError(
                    "bad-value", f"'{name}' needs a share for each of its nests.", remedy="Put ; between them."
                )
            for home, share in zip(homes, shares, strict=True):
                nest = changed.nests[home]
                changed = replace(
                    changed,
                    nests={**changed.nests, home: replace(nest, shares={**nest.shares, name: readable(share.strip())})},
                )
            return tidied(model, changed)

        shares = "; ".join(filter(None, (model.nests[home].shares.get(name) for home in homes)))
        typed = (lambda text: self.apply(f"Change the shares of {name}", partial(set_shares, text))) if shares else None
        return [Cell(name), Cell(shares, f"Its allocation in {listing(homes)}.", typed=typed)]
