"""A table's file, as a project holds it."""

import csv
import io
from contextlib import suppress
from pathlib import Path

from ..data.dataset import Column, Dataset, spelled
from ..data.read.reading import AUTOMATIC, Reading
from ..data.read.table_file import read_table
from ..files import read_bytes
from ..messages import InputError
from ..progress import Monitor

_READINGS_KEPT = 8


def _beyond_doubt(column: Column, row: int) -> str:
    """Write 1.125 with a fourth decimal, which no mark of thousands has."""
    cell = column.cell(row)
    return f"{cell}0" if cell[-4:-3] == "." and cell == spelled(column.numbers[row]) else cell


class DataFile:
    """The very bytes of a table, where they lay if that is known, and the tables that have been read from them."""

    def __init__(self, content: bytes, dataset: Dataset | None = None, path: Path | None = None) -> None:
        self.content, self.path = content, path
        self._tables = {} if dataset is None else {AUTOMATIC: dataset}

    @staticmethod
    def of(content: bytes, monitor: Monitor | None = None, path: Path | None = None) -> "DataFile":
        """Refuses nothing, as a model's settings may read what cannot be read without them."""
        file = DataFile(content, path=path)
        with suppress(InputError):
            file.table(AUTOMATIC, monitor)
        return file

    @staticmethod
    def at(path: Path, monitor: Monitor | None = None) -> "DataFile":
        """Like `of`, for a file whose settings are still to be settled."""
        return DataFile.of(read_bytes(path), monitor, path.resolve())

    @staticmethod
    def read(path: Path, monitor: Monitor | None = None, reading: Reading = AUTOMATIC) -> "DataFile":
        file = DataFile(read_bytes(path), path=path.resolve())
        file.table(reading, monitor)
        return file

    def table(self, reading: Reading, monitor: Monitor | None = None) -> Dataset:
        if (found := self._tables.get(reading)) is None:
            found = read_table(self.content, reading, monitor)
            self._tables = dict([*self._tables.items(), (reading, found)][-_READINGS_KEPT:])
        return found

    def restated(self, reading: Reading) -> "DataFile":
        """Return the table, so read, as a plain file that needs no settings. Its rows keep their numbers."""
        table, text = self.table(reading), io.StringIO()
        numbers = table.row_numbers + (table.row_numbers[0] < 2)  # SPSS and the like count no header
        lines: list[list[str]] = [[] for _ in range(numbers[-1])]
        lines[numbers[0] - 2] = list(table.columns)
        for row, number in enumerate(numbers):
            lines[number - 1] = [_beyond_doubt(column, row) for column in table.columns.values()]
        csv.writer(text).writerows(lines)
        return DataFile(text.getvalue().encode("utf-8-sig", errors="replace"))

    @property
    def dataset(self) -> Dataset:
        """The table as it is read with no settings."""
        return self.table(AUTOMATIC)
