"""Packages: several changes at once, picked from lists of levels, and valued together."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QGridLayout, QLineEdit

from ....engine.data.dataset import MAX_LEVELS, Dataset, code_of, spelled, spelled_code
from ....engine.data.detect.levels import levels_in
from ....engine.messages import InputError
from ....engine.model.likelihood.attributes import BoundAttribute
from ....engine.model.spec.design import Level
from ....engine.model.spec.model import Model, Profile
from ....engine.model.spec.names import fresh, require_free
from ....engine.model.spec.records import updated
from ...state.document import Document
from ...widgets.basics import Choice, button, column, label, line_edit, row
from ...widgets.dialogs import FormDialog, typed_number
from ...widgets.records import Cell, Records, remover
from ..shared.section import Section

_MAX_LISTED = 12  # of an amount's values; with more it is typed


class PackagesSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.packages = Records("Packages")
        tip = "Value several changes at once, such as a whole new product against today's."
        self.add = button("+ Package…", tip, partial(self._ask, None), "link")
        column(self.packages, self.notices, row(self.add, None), on=self)

    def refresh(self) -> None:
        cells = [
            (
                Cell(name, "Click to edit it.", clicked=partial(self._ask, name)),
                remover(f"Remove {name}.", partial(self.apply, f"Remove {name}", partial(_without, name))),
            )
            for name in self.model.outputs.packages
        ]
        self.packages.show_cells(("Package", ""), cells)
        self.packages.setVisible(bool(cells))
        self.add.setVisible(self.document.cost is not None)

    def _ask(self, old: str | None) -> None:
        model = self.model
        package = model.outputs.packages.get(old or "", {})
        dialog = FormDialog(
            self, "A package", "Pick what changes. Its value is the rise in cost that makes up for it all."
        )
        name = dialog.add(
            "Name",
            line_edit("What to call it.", text=old or fresh("Package", model.outputs.packages).replace("_", " ")),
        )
        grid, fields = QGridLayout(), {}
        for k, side in enumerate(("From", "To"), 1):
            grid.addWidget(label(side, "heading"), 0, k)
            grid.setColumnStretch(k, 1)
        for line, one in enumerate((one for one in self.document.attributes if not one.is_cost), 1):
            grid.addWidget(label(one.label, wrap=False), line, 0)
            before = _level_in(package.get("from", {}), one)
            for k, (side, level) in enumerate(
                (("from", before), ("to", _level_in(package.get("to", {}), one, before))), 1
            ):
                fields[side, one.name] = field = _field(one, self.document.dataset, level)
                field.setAccessibleName(f"{one.label} {side}")
                grid.addWidget(field, line, k)
        dialog.extra.addLayout(grid)

        def keep() -> None:
            new = require_free(name.text(), {*model.outputs.packages, *model.outputs.values} - {old})
            sides = {
                side: {key[1]: _read(field) for key, field in fields.items() if key[0] == side}
                for side in ("from", "to")
            }
            if not (changed := [key for key, level in sides["to"].items() if level != sides["from"][key]]):
                raise InputError("bad-value", "Nothing changes.", remedy="Pick another level under 'To'.")
            packages = {new if key == old else key: entry for key, entry in model.outputs.packages.items()}
            packages[new] = {side: {key: levels[key] for key in changed} for side, levels in sides.items()}
            self.document.edit(f"Set the package {new}", updated(model, packages=packages))

        dialog.run(keep)


def _level_in(profile: Profile, attribute: BoundAttribute, default: Level | None = None) -> Level | None:
    return next(
        (profile[key] for key in (attribute.name, attribute.label, *attribute.columns) if key in profile), default
    )


def _field(attribute: BoundAttribute, dataset: Dataset, level: Level | None) -> Choice | QLineEdit:
    declared = attribute.declared
    if declared and declared.levels:
        options = list(zip(declared.level_words, declared.levels, strict=True))
    else:
        columns = [dataset.columns[name] for name in attribute.columns if name in dataset.columns]
        held = levels_in(columns) if all(len(one.distinct) <= _MAX_LISTED for one in columns) else []
        if not 0 < len(held) <= _MAX_LISTED and attribute.is_amount:
            usual = spelled(float(np.nanmedian(columns[0].numbers))) if columns else "0"
            return line_edit(
                f"In {declared.unit if declared and declared.unit else 'the units of its column'}.",
                text=usual if level is None else spelled_code(level),
            )
        options = [(text, code_of(text)) for text in held or levels_in(columns)[:MAX_LEVELS]]
    choice = Choice("One of the values that the survey showed.")
    choice.offer(options, next((code for words, code in options if words == level), level))
    return choice


def _read(field: Choice | QLineEdit) -> Level:
    level: Level = field.value if isinstance(field, Choice) else typed_number(field.text())
    return level


def _without(name: str, model: Model) -> Model:
    return updated(model, packages={key: one for key, one in model.outputs.packages.items() if key != name})
