"""The part of the Data page that says how the file is read, and which codes mean "no answer"."""

import math
import re
from functools import partial

from ....engine.data.dataset import Dataset, number_in, spelled_code
from ....engine.data.detect.picks.reading import survey_layout
from ....engine.data.missing import EVERY_COLUMN, suspects, suspicion, with_codes
from ....engine.data.read.reading import FILE_NOTES, Reading
from ....engine.messages import Message, listing
from ....engine.model.edit.proposal.first_model import propose
from ....engine.model.edit.utilities import with_missing, with_reading
from ....engine.model.spec.model import Model
from ...state.document import Document
from ...state.jobs import Jobs
from ...state.reading import ReadingDialog
from ...widgets.basics import Choice, button, column, label, line_edit, named, row
from ...widgets.dialogs import FormDialog
from ...widgets.notices import Fix, Notices, remark
from ..shared.section import Section

_EVERY = "Every column"
_SUSPECTS_SHOWN = 2


def _listed(codes: tuple[float | str, ...]) -> str:
    return "; ".join(map(spelled_code, codes))


def _typed_codes(text: str) -> tuple[float | str, ...]:
    """A comma parts two numbers, but may belong to a phrase."""
    codes: list[float | str] = []
    for part in filter(None, map(str.strip, text.split(";"))):
        numbers = [number_in(word) for word in re.split(r"[,\s]+", part) if word]
        codes += [part] if any(map(math.isnan, numbers)) else numbers
    return tuple(dict.fromkeys(codes))


class FileSection(Section):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self._searched: Dataset | None = None
        self.remarks, self._declared = Notices(), label("", "muted")
        tip = "See the file, and set its sheet, header row, encoding, separator and decimal mark."
        reading = button("How the file is read…", tip, self._ask_reading, "link")
        missing = button("Missing codes…", "Say which values, such as -999, mean 'no answer'.", self._ask_codes, "link")
        column(row(reading, missing, None), self._declared, self.remarks, self.notices, on=self)

    def refresh(self) -> None:
        declared = self.model.data.missing
        parts = [
            f"{_listed(declared[name])} in {_EVERY.lower() if name == EVERY_COLUMN else name}" for name in declared
        ]
        self._declared.setText(f"Read as missing: {', '.join(parts)}.")
        self._declared.setVisible(bool(declared))
        if (dataset := self.document.dataset) is not self._searched:
            self._searched = dataset
            self.remarks.say(None)
            self._jobs.start("missing codes", "", lambda _: suspects(dataset), partial(self._show, dataset))

    def _show(self, dataset: Dataset, found: dict[str, list[float]]) -> None:
        fixes: dict[Message, Fix] = {}
        for name in list(found)[:_SUSPECTS_SHOWN]:
            message = suspicion(name, dataset.columns[name].numbers, found[name])
            fixes[message] = ("Declare as missing", partial(self._declare, {name: found[name]}))
        if others := list(found)[_SUSPECTS_SHOWN:]:
            cause = f"There are likely missing codes in {listing(others, 6)} too."
            message = Message(level="warning", code="suspect-missing-code", cause=cause)
            fixes[message] = ("Declare them all as missing", partial(self._declare, found))
        self.remarks.say([*(message for message in dataset.messages if message.code in FILE_NOTES), *fixes], fixes)

    def _declare(self, more: dict[str, list[float]]) -> None:
        self.apply("Declare missing codes", lambda model: with_missing(model, with_codes(model.data.missing, more)))

    def _ask_codes(self) -> None:
        intro = "A cell that holds one of these is read as empty. Empty cells, NA, N/A and NULL always are."
        dialog, declared = FormDialog(self, "Missing codes", intro), dict(self.model.data.missing)

        def note(text: str) -> None:
            declared[where.value] = _typed_codes(text)

        options = [(_EVERY, EVERY_COLUMN), *named(dict.fromkeys([*self.document.columns, *declared]))]
        where = Choice(
            "Where the codes apply. Each column can have its own.",
            lambda name: codes.setText(_listed(declared.get(name, ()))),
            [option for option in options if option[0] != EVERY_COLUMN],
        )
        tip = "Numbers or words, with semicolons between them. Empty the field to declare none."
        codes = line_edit(tip, hint="-999; 99999; don't know", text=_listed(declared.get(EVERY_COLUMN, ())))
        codes.textEdited.connect(note)
        dialog.add("In", where)
        dialog.add("Codes", codes)
        dialog.run(
            lambda: self.document.edit(
                "Declare missing codes", with_missing(self.model, {k: v for k, v in declared.items() if v})
            )
        )

    def _ask_reading(self) -> None:
        key = self.model.data.file or ""
        ReadingDialog(self, key, self.document.project.files[key], self.model.data.reading, self._read_anew)

    def _read_anew(self, reading: Reading) -> None:
        """Another sheet or header may have other columns, and then the old model says nothing about them."""
        project, before, identity = self.document.project, self.model, self.document.identity
        model = with_reading(before, reading)
        table = project.table(model)
        if list(table.columns) == list(project.table(before).columns):
            self.document.edit("Change how the file is read", model)
            return

        def done(proposed: Model) -> None:
            if self.document.identity == identity:
                self.document.edit("Change how the file is read", with_reading(proposed, reading))
                self.notices.say(remark("The columns differ, so a new model was proposed. Undo brings back the old."))

        self._jobs.start(
            "propose",
            "Reading the layout",
            lambda _: propose(table, survey_layout(table), before.data.file, before.name),
            done,
        )
