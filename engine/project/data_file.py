"""A table's file, as a project holds it."""

from dataclasses import dataclass
from pathlib import Path

from ..data.dataset import Dataset
from ..data.delimited import read_delimited
from ..files import read_bytes
from ..progress import Monitor


@dataclass(frozen=True, eq=False)
class DataFile:
    """A table, with the very bytes that it was read from, and where they lay if that is known."""

    content: bytes
    dataset: Dataset
    path: Path | None = None

    @staticmethod
    def of(content: bytes, monitor: Monitor | None = None, path: Path | None = None) -> "DataFile":
        return DataFile(content, read_delimited(content, monitor), path)

    @staticmethod
    def read(path: Path, monitor: Monitor | None = None) -> "DataFile":
        return DataFile.of(read_bytes(path), monitor, path.resolve())
