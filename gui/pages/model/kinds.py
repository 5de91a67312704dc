"""The row of buttons that sets the kind of model, and the options that a family has of its own."""

from functools import partial

from PySide6.QtCore import Signal

from ....engine.model.edit.builder.kinds import KINDS, PLAIN, TREE, Kind, with_kind
from ....engine.model.edit.utilities import set_parameter, set_setting
from ....engine.model.families import FAMILIES, family_of
from ....engine.model.families.base import Setting
from ....engine.model.spec.model import Parameter
from ...state.document import Document
from ...widgets.basics import GAP, button, column, form, row
from ...widgets.formula_edit import FormulaEdit
from ..shared.section import Section


class KindBar(Section):
    picked = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._drawing: int | None = None  # the model for which a tree is wanted, though it may have no nest yet
        self.buttons = {kind: button(kind.label, kind.tip, partial(self._pick, kind), "kind") for kind in KINDS}
        for made in self.buttons.values():
            made.setCheckable(True)
        column(row(*self.buttons.values(), None, gap=GAP // 2), self.notices, on=self)

    @property
    def kinds(self) -> list[Kind]:
        """Those whose options are to show."""
        found = [kind for kind in KINDS if kind.holds(self.model)]
        return [TREE] if found == [PLAIN] and self._drawing == self.document.identity else found

    def refresh(self) -> None:
        kinds = self.kinds
        for kind, made in self.buttons.items():
            made.setChecked(kind in kinds)
            made.setEnabled(kind in kinds or kind.suits(self.model))

    def _pick(self, kind: Kind) -> None:
        self.apply(f"Change the kind to {kind.label}", partial(with_kind, kind=kind, columns=self.document.columns))
        self._drawing = self.document.identity if kind is TREE and not self.model.nests else None
        self.refresh()
        self.picked.emit()


class FamilySection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        settings = {key: one for family in FAMILIES.values() for key, one in family.settings.items()}
        self.settings = {key: self._setting(key, setting) for key, setting in settings.items()}
        self._fields = form(*((settings[key].label, editor) for key, editor in self.settings.items()))
        column(self._fields, self.notices, on=self)

    def refresh(self) -> None:
        model = self.model
        for key, editor in self.settings.items():
            self._fields.setRowVisible(editor, key in family_of(model).settings)
            editor.show_formula(model.structure.settings.get(key, ""), [*model.own_names, *self.document.columns])

    def _setting(self, key: str, setting: Setting) -> FormulaEdit:
        start = Parameter(start=float(setting.default))
        editor = FormulaEdit(
            f"{setting.tip} Leave it empty for {setting.default}.",
            self.check_formula,
            lambda text: self.apply(f"Change the {setting.label.lower()}", partial(set_setting, key=key, formula=text)),
            lambda name: self.apply(f"Add {name}", lambda model: set_parameter(model, name, start)),
        )
        editor.field.setPlaceholderText(setting.default)
        return editor
