"""The dialog that gives the amounts behind a cost's numbered levels."""

from ....engine.data.dataset import Dataset, number_in, spelled
from ....engine.data.detect.levels import levels_in
from ....engine.model.edit.amounts import with_amounts
from ....engine.model.spec.model import Model
from ....engine.model.spec.subjects import amounts_behind
from ...widgets.basics import line_edit
from ...widgets.dialogs import FormDialog, typed_number
from ..shared.section import Section

_MAX_CODES = 12


def cost_codes(model: Model, dataset: Dataset) -> list[float]:
    """Return the cost's values, if they may only number its levels: 1, 2, 3 and so on, and perhaps a 0."""
    names = [amounts_behind(model, name)[0] for name in model.outputs.wtp.cost]
    columns = [dataset.columns[name] for name in names if name in dataset.columns]
    if len(columns) < len(names) or any(len(column.distinct) > _MAX_CODES for column in columns):
        return []
    codes = [number_in(level) for level in levels_in(columns)]
    counted = [code for code in codes if code]
    return codes if len(counted) > 1 and counted == list(range(1, len(counted) + 1)) else []


def ask_amounts(section: Section) -> None:
    model, document = section.model, section.document
    intro = "Where the cost's column only numbers its levels, type the amount that people saw for each."
    dialog = FormDialog(section, "Amounts of the cost", intro)
    known = {0.0: 0.0} | {k: v for name in model.outputs.wtp.cost for k, v in amounts_behind(model, name)[1].items()}
    fields = {
        code: dialog.add(
            f"Level {spelled(code)}",
            line_edit("The amount, without its currency.", text=spelled(known[code]) if code in known else ""),
        )
        for code in cost_codes(model, document.dataset)
    }

    def keep() -> None:
        changed, amounts = section.model, {code: typed_number(field.text()) for code, field in fields.items()}
        for name in changed.outputs.wtp.cost:
            changed = with_amounts(changed, name, amounts, document.columns)
        document.edit("Give the amounts of the cost", changed)

    dialog.run(keep)
