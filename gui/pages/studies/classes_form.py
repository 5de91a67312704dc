"""The options of the search over latent classes, and the names of the classes that it found."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QLineEdit

from ....engine.analysis.analyse import same_fit
from ....engine.data.dataset import Dataset
from ....engine.formula.kernel.evaluator import Runner
from ....engine.model.spec.model import Model
from ....engine.model.spec.study_options import MAX_SEARCHED_CLASSES, Classes, Study
from ....engine.studies.classes.models import title_of
from ....engine.studies.classes.study import described_again, is_same_search, with_class_names
from ....engine.studies.context import StudyResult
from ...state.document import Document
from ...widgets.basics import Choice, add_field, column, form, holding, label, line_edit
from ...widgets.notices import Fix
from .form import StudyForm

_LONGEST_NAME = 40


class ClassesForm(StudyForm):
    kind, title = "classes", "Classes of people"
    purpose = (
        "Do people fall into groups with their own tastes? Tries each number of latent classes from many starts, and "
        "shows what each class values and who is in it."
    )

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        counts = [(f"1 to {count} classes", count) for count in range(2, MAX_SEARCHED_CLASSES + 1)]
        self.most = Choice("Each number of classes up to this is tried.", self._set_most, counts)
        self.shown = Choice("The fit that the tables describe.", lambda count: self.change(show=count))
        self._fields = form(("Describe", self.shown))
        self._count = 0
        self.names: list[QLineEdit] = []
        for k in range(MAX_SEARCHED_CLASSES):
            field = line_edit("What the tables and the report call this class.", partial(self._rename, k))
            field.setMaxLength(_LONGEST_NAME)
            add_field(self._fields, f"Name of class {k + 1}", field)
            self.names.append(field)
        self._found = holding(column(label("The classes", "heading"), self._fields))
        column(form(("Try", self.most)), self._found, self.notices, gap=16, on=self)
        document.analysed.connect(self.invalidate)

    @property
    def study(self) -> Classes:
        return self.model.outputs.study if isinstance(self.model.outputs.study, Classes) else Classes()

    def refresh(self) -> None:
        study, run = self.study, self.document.study(self.kind)
        self.most.show_value(study.most)
        figures = run.findings.figures if run and is_same_search(run.model.outputs.study, study) else {}
        search = figures.get("search", {}) if "best" in figures else {}
        usable = [row["classes"] for row in search.values() if not row["failure"] and row["classes"] > 1]
        self._found.setVisible(bool(usable))
        if not usable:
            return
        best, show = search[figures["best"]]["classes"], study.show if study.show in usable else None
        self.shown.offer([(f"the best ({title_of(best)})", None), *((title_of(n), n) for n in usable)], show)
        self._count = show or best
        names = study.names_of(self._count) if self._count > 1 else ()
        for k, field in enumerate(self.names):
            self._fields.setRowVisible(field, k < len(names))
            field.setText(names[k] if k < len(names) else "")

    def _set_most(self, most: int) -> None:
        self.change(most=most, show=self.study.show if (self.study.show or 0) <= most else None)

    def _rename(self, place: int, name: str) -> None:
        study, count = self.study, self._count
        names = list(study.names_of(count))
        if place < count and name != names[place]:
            names[place] = name or Classes().names_of(count)[place]
            self.change(names={**study.names, study.key(count): tuple(names)})
            self.names[place].setText(self.study.names_of(count)[place])

    def prepare(self) -> None:
        """Another model's classes are other people, so the names that were given are not passed on to them."""
        run = self.document.study(self.kind)
        self.change(**({"names": {}} if run and not same_fit(run.model, self.model) else {}))

    def redescription(self, before: Study | None) -> Callable[[StudyResult, Dataset, Runner], StudyResult] | None:
        study = self.study
        if not is_same_search(before, study):
            return None
        return lambda findings, dataset, runner: described_again(findings, study, dataset, runner)

    def offered_models(self, findings: StudyResult) -> dict[str, str]:
        return {name: title_of(row["classes"]) for name, row in findings.figures.get("search", {}).items()}

    def as_named(self, model: Model) -> Model:
        return with_class_names(model, self.study)

    def fixes(self, run: Callable[[], object]) -> dict[str, Fix]:
        def try_more() -> None:
            self.change(most=most)
            run()

        most = min(self.study.most + 3, MAX_SEARCHED_CLASSES)
        return {"more-classes": (f"Try up to {most} classes", try_more)} if most > self.study.most else {}
