"""The bundled examples. Each opens as a project of model files that share one table."""

import tomllib
from dataclasses import replace
from functools import reduce

from ...resources import FOLDER
from ..frozen import frozen
from ..progress import Monitor
from .opening import merged, open_any
from .project import Project

EXAMPLES_FOLDER = FOLDER / "examples"


@frozen
class Example:
    title: str
    summary: str
    notes: str
    models: list[str]
    client_model: int | None = None  # the one to report, where BIC cannot rank them

    def open(self, monitor: Monitor | None = None) -> Project:
        project = reduce(merged, (open_any(EXAMPLES_FOLDER / name, monitor) for name in self.models))
        # Without its path, a saved model file gets a copy of the table, and does not point into the program.
        for file in project.files.values():
            file.path = None
        return replace(project, notes=self.notes, report=replace(project.report, client_model=self.client_model))


def examples() -> dict[str, Example]:
    index = tomllib.loads((EXAMPLES_FOLDER / "index.toml").read_text("utf-8"))
    return {key: Example(**entry) for key, entry in index.items()}
