"""The Model page's section for revealed and stated choices together."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal

from ....engine.model.edit import joint
from ....engine.model.edit.builder.lines import coefficient_words
from ....engine.model.edit.joint import SHARINGS, Sharing
from ....engine.model.spec.model import Joint, Model
from ....engine.model.spec.terms import rows_of
from ....engine.project.data_file import DataFile
from ....engine.project.opening import with_file
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import button, check_box, column, form, holding, label, named, row
from ...widgets.dialogs import TABLE_FILES, FormDialog, ask_for_file
from ...widgets.formula_edit import FormulaEdit
from ...widgets.picker import data_names
from ...widgets.records import Cell, Records, listed
from ..shared.conditions import ask_condition
from ..shared.section import Section

_OFFERS: dict[Sharing, str] = {"shared": "Both sources", "revealed": "Revealed only", "stated": "Stated only"}
_UNMATCHED = "(only in this table)"


class SourcesSection(Section):
    pooling_wanted = Signal()

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self.one_table = button("A column marks the stated rows…", "Both sources are in this table.", self._ask_column)
        self.two_tables = button(
            "They are in a second table…", "This table holds the revealed choices.", self._ask_file
        )
        intro = label(
            "Fit real choices, such as purchases, prescriptions or trips, and stated ones together, "
            "with a scale for the stated. Where are those?",
            "muted",
        )
        self._offer = holding(column(intro, row(self.one_table, self.two_tables, None)))
        self.stated = FormulaEdit("1 in the rows of stated choices.", self.check_data_formula, self._set_stated)
        self.terms, self.alternatives = (
            Records("Coefficients by source", most_rows=30),
            Records("Alternatives by source"),
        )
        tip = "As in Espino, Ortúzar and Román (2004). Best left off: they are on the revealed scale already."
        self.scaled = check_box("In values, multiply stated-only coefficients by the scale", tip, self._set_scaled)
        tip = "A term, in the stated choices, for the alternative that the person chose in their revealed one."
        self.inertia = check_box("Inertia: people tend to stay with what they use today", tip, self._set_inertia)
        self.match = button(
            "Match columns…", "Say which columns of the two tables are the same.", self._rematch, "link"
        )
        self.pooling = button(
            "Test the pooling", "Compare with separate fits, on the Studies page.", self.pooling_wanted.emit, "link"
        )
        stop = button("Stop joining", "Treat all rows alike again.", self._stop, "link")
        self._joined = holding(
            column(
                form(("Stated where", self.stated)),
                self.terms,
                self.alternatives,
                self.inertia,
                self.scaled,
                row(self.pooling, self.match, stop, None),
            )
        )
        column(self._offer, self._joined, self.notices, on=self)

    def refresh(self) -> None:
        model, columns = self.model, self.document.columns
        self._offer.setVisible(not model.joint.stated)
        self._joined.setVisible(bool(model.joint.stated))
        if not model.joint.stated:
            return
        self.stated.show_formula(model.define.get(model.joint.stated, ""), data_names(model, self.document.dataset))
        self.scaled.setChecked(model.joint.scale_stated_only)
        self.inertia.setChecked(joint.inertia_row(model) is not None)
        self.match.setVisible(bool(model.joint.file))

        def share(name: str, how: Sharing) -> None:
            self.apply(f"Change the source of {name}", lambda m: joint.share_coefficient(m, name, how, columns))

        def offer(name: str, how: Sharing) -> None:
            self.apply(f"Change the source of {name}", lambda m: joint.set_offered(m, name, how))

        sharings, offers = ([(text, how) for how, text in texts.items()] for texts in (SHARINGS, _OFFERS))
        words = coefficient_words(model)
        tip = "At least one must be shared, or the scale cannot be found. Constants are usually separate."
        self.terms.show_cells(
            ("Coefficient", "Source"),
            [
                (Cell(words[name]), listed(SHARINGS[joint.sharing(model, name)], tip, sharings, partial(share, name)))
                for term in rows_of(model)
                for name in term.coefficients
            ],
        )
        tip = "The source in which it can be chosen."
        self.alternatives.show_cells(
            ("Alternative", "On offer in"),
            [
                (Cell(name), listed(_OFFERS[joint.offered_in(model, name)[0]], tip, offers, partial(offer, name)))
                for name in model.alternatives
            ],
        )

    def _set_stated(self, formula: str) -> None:
        self.apply(
            "Mark the stated choices", lambda model: joint.set_stated(model, formula or "0", self.document.columns)
        )

    def _set_scaled(self, is_on: bool) -> None:
        self.apply("Change the hybrid utility", lambda m: replace(m, joint=replace(m.joint, scale_stated_only=is_on)))

    def _set_inertia(self, is_on: bool) -> None:
        self.apply("Change the inertia", lambda model: joint.set_inertia(model, self.document.columns, wanted=is_on))

    def _stop(self) -> None:
        self.apply("Stop joining the sources", lambda model: joint.without_sources(model, self.document.columns))

    def _ask_column(self) -> None:
        ask_condition(
            self,
            "Stated choices",
            "Which rows are the stated choices? The rest are revealed.",
            self._set_stated,
            ("sp", "stated", "source", "is_sp"),
        )

    def _ask_file(self) -> None:
        def read(path: Path) -> None:
            self._jobs.start(
                "second table",
                f"Reading {path.name}",
                lambda monitor: DataFile.read(path, monitor),
                lambda file: self._ask_matches(path.name, file),
                failed=self.notices.say,
            )

        ask_for_file(self, "The table of stated choices", TABLE_FILES, read)

    def _rematch(self) -> None:
        name = self.model.joint.file or ""
        self._ask_matches(name, self.document.project.files[name])

    def _ask_matches(self, name: str, file: DataFile) -> None:
        model: Model = self.model
        first, second = self.document.project.dataset(replace(model, joint=Joint())), file.dataset
        alike = {key.casefold(): key for key in first.columns} | {key: key for key in first.columns}
        matches = {
            key: model.joint.columns.get(key) or alike.get(key) or alike.get(key.casefold()) for key in second.columns
        }
        intro = "Say which column of the first table each one is. A column that one table lacks counts as 0 there."
        dialog = FormDialog(self, "Match the columns", intro, "Join")
        records = Records("Matched columns", most_rows=11)

        def show(key: str | None = None, target: str | None = None) -> None:
            matches.update({key: target} if key else {})
            options = named(first.columns, _UNMATCHED)
            cells = [
                (Cell(key), listed(target or _UNMATCHED, "Its name in the first table.", options, partial(show, key)))
                for key, target in matches.items()
            ]
            records.show_cells(("Stated table", "Revealed table"), cells)

        show()
        tip = "Untick this if the two surveys asked different people, whose identifiers may be the same by chance."
        same = check_box("The same identifier means the same person", tip, on=model.joint.same_people)
        for part in (records, same):
            dialog.extra.addWidget(part)

        def join() -> None:
            project, key = with_file(self.document.project, name, file)
            renames = {key: target for key, target in matches.items() if target and target != key}
            settings = replace(model.joint, file=key, columns=renames, same_people=same.isChecked())
            changed = joint.with_second_table(model, settings, first.columns, second.columns)
            project.dataset(changed)  # raises here, beside the fields, if they do not fit
            self.document.edit("Join the stated choices", changed, project)

        dialog.run(join)
