"""The preview in which a user settles how a file is read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np
from PySide6.QtWidgets import QSizePolicy, QTableView, QWidget

from ...engine.data.dataset import Column, Dataset
from ...engine.data.read.encodings import ENCODINGS
from ...engine.data.read.reading import AUTOMATIC, DECIMALS, PACKINGS, SEPARATORS, Reading, Record, format_of
from ...engine.data.read.table_file import OPENING_ROWS, grid_of
from ...engine.messages import InputError, Message, counted
from ...engine.progress import Monitor
from ...engine.project.data_file import DataFile
from ...engine.project.opening import needs_settling
from ..widgets.basics import Choice, label, named
from ..widgets.dialogs import FormDialog
from ..widgets.table_rows import TableRows
from .jobs import jobs_of

_AUTOMATIC = "Automatic"
_EXAMPLES = {"point": "Point: 1,200.5", "comma": "Comma: 1.200,5"}
_TIPS = {
    "sheet": ("Sheet", "The sheet, data frame or packed file that holds the survey."),
    "header_row": ("Header row", "The row with the names of the columns. What is above it is passed over."),
    "encoding": ("Encoding", "Change this if letters with accents, or in other scripts, look wrong."),
    "separator": ("Separator", "What stands between the cells of a row."),
    "decimal": ("Decimal mark", "What stands before the decimals. The other mark then separates thousands."),
}
_SETTINGS = {
    "text": ("header_row", "encoding", "separator", "decimal"),
    "workbook": ("sheet", "header_row", "decimal"),
    "R": ("sheet", "encoding", "decimal"),
    "Parquet": ("decimal",),
    **dict.fromkeys(PACKINGS, tuple(_TIPS)),
}
_COLUMNS_SHOWN = 200


@dataclass
class _Preview:
    table: Dataset | None = None
    refusal: Message | None = None
    opening: tuple[Record, ...] = ()
    sheets: tuple[str, ...] = ()
    found: Reading | None = None


def _preview(file: DataFile, reading: Reading, monitor: Monitor) -> _Preview:
    preview = _Preview()
    try:
        if grid := grid_of(file.content, reading):
            preview.sheets, preview.found = grid.sheets, grid.found
            preview.opening = tuple(islice(grid.records, OPENING_ROWS))
        preview.table = file.table(reading, monitor)
        if not grid:
            preview.sheets, preview.found = preview.table.sheets, Reading(sheet=preview.table.sheet)
    except InputError as error:
        preview.refusal = error.message
    return preview


def _as_saved(records: tuple[Record, ...]) -> Dataset:
    """The rows as they stand, for a file of which no table can be made."""
    width = min(max((len(cells) for _, cells in records), default=0), _COLUMNS_SHOWN)
    columns = {str(k + 1): Column.of_texts("".join(cells[k : k + 1]) for _, cells in records) for k in range(width)}
    return Dataset(columns, np.array([number for number, _ in records], dtype=np.int64))


def _in_preview(message: Message) -> Message:
    """The usual remedies point at this very dialog."""
    if message.code == "ambiguous-number":
        return replace(message, level="warning", remedy="Choose the decimal mark above.")
    return message if message.code in ("percent-cells", "formulas-not-worked-out") else replace(message, remedy="")


def read_and_settle(
    parent: QWidget,
    name: str,
    read: Callable[[Monitor], DataFile],
    settled: Callable[[DataFile, Reading], object],
    job: str = "open",
) -> None:
    """A file that leaves something in doubt is shown first, for the user to settle it."""

    def look(monitor: Monitor) -> tuple[DataFile, bool]:
        file = read(monitor)
        return file, needs_settling(file, monitor)

    def ask(found: tuple[DataFile, bool]) -> None:
        file, is_in_doubt = found
        if is_in_doubt:
            ReadingDialog(parent, name, file, AUTOMATIC, partial(settled, file))
        else:
            settled(file, AUTOMATIC)

    jobs_of(parent).start(job, f"Opening {name}", look, ask)


class ReadingDialog(FormDialog):
    def __init__(
        self, parent: QWidget, name: str, file: DataFile, reading: Reading, settled: Callable[[Reading], object]
    ) -> None:
        intro = f"This is how {name} is read. Change whatever is wrong; your choices are saved with the model."
        super().__init__(parent, "How the file is read", intro, "Use this table")
        self._file, self._jobs, self._reading = file, jobs_of(parent), reading
        self._sheets: tuple[str, ...] = ()
        self._choices = {
            key: self.add(_TIPS[key][0], Choice(_TIPS[key][1], lambda _: self._change()))
            for key in _SETTINGS.get(format_of(file.content), ("encoding", "decimal"))
        }
        self.view, self._size = QTableView(), label("", "muted")
        self.view.setAccessibleName("Preview")
        self.view.setWordWrap(False)
        self.view.setTabKeyNavigation(False)
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.view.horizontalHeader().setResizeContentsPrecision(50)
        self.view.setMinimumHeight(120)
        self.view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.extra.addWidget(self.view)
        self.extra.addWidget(self._size)
        self.extra.setStretch(0, 1)
        self.body.setStretchFactor(self.extra, 100)
        self.resize(860, 640)
        self._offer(_Preview())
        self._read()
        self.finished.connect(lambda: self._jobs.cancel("preview"))
        self.run(lambda: settled(self._reading))

    def _change(self) -> None:
        settings = {key: choice.value for key, choice in self._choices.items()}
        if settings.get("sheet") != self._reading.sheet and "header_row" in settings:
            settings["header_row"] = None
        self._reading = Reading(**settings)
        self._read()

    def _read(self) -> None:
        file, reading = self._file, self._reading
        self.ok.setEnabled(False)
        self._size.setText("Reading…")
        self._jobs.start("preview", "Reading", lambda monitor: _preview(file, reading, monitor), self._show)

    def _offer(self, preview: _Preview) -> None:
        rows = ((f"{number}: {', '.join(filter(None, cells))}"[:80], number) for number, cells in preview.opening)
        options: dict[str, list[tuple[str, object]]] = {
            "sheet": [*named(preview.sheets)],
            "header_row": [*rows],
            "encoding": [(words, key) for key, words in ENCODINGS.items()],
            "separator": [(key.capitalize(), key) for key in SEPARATORS],
            "decimal": [(_EXAMPLES[key], key) for key in DECIMALS],
        }
        if preview.found and not preview.found.separator:  # what a packed file holds is known only now
            options["separator"] = []
        for key, choice in self._choices.items():
            choice.setEnabled(bool(options[key]) or getattr(self._reading, key) is not None)
            wanted, found = getattr(self._reading, key), getattr(preview.found, key, None)
            guess = next((f": {words}" for words, value in options[key] if value == found and wanted is None), "")
            choice.offer([(_AUTOMATIC + guess, None), *options[key]], wanted)

    def _show(self, preview: _Preview) -> None:
        self._sheets = preview.sheets = preview.sheets or self._sheets  # a table that is refused lists none
        self._offer(preview)
        table = preview.table
        self._rows = TableRows(_as_saved(preview.opening) if table is None else table)
        self.view.setModel(self._rows)
        self.view.resizeColumnsToContents()
        self.notices.say(preview.refusal if table is None else map(_in_preview, table.messages))
        self.ok.setEnabled(table is not None)
        if table is None:
            self._size.setText("The first rows, as they were saved.")
        else:
            self._size.setText(f"{counted(len(table), 'row')}, {counted(len(table.columns), 'column')}.")
