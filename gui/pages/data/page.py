"""The Data page: how the survey is read, beside its attributes and the survey itself."""

from typing import Any

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from ....engine.arrays import Ints
from ....engine.data.detect.review.layouts import NEEDS_DESIGN
from ....engine.formula.syntax import quote_name
from ....engine.messages import InputError, Message
from ....engine.model.binding.frame import Frame
from ....engine.model.edit.repairs import narrowed
from ....engine.model.spec.source import Screen
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import (
    GAP,
    Choice,
    Fold,
    button,
    check_box,
    column,
    form,
    holding,
    label,
    named,
    row,
    scrolling,
    side_by_side,
    tooltip,
)
from ...widgets.formula_edit import FormulaEdit
from ...widgets.number_choice import holdback_choice
from ...widgets.picker import data_names
from ..shared.conditions import A_FORMULA, ASK, ask_condition, ask_formula
from ..shared.definitions import DefinitionsSection
from ..shared.section import Section, page_heading
from .attributes import AttributesSection
from .file_section import FileSection
from .grid import DataGrid
from .joins import JoinsSection
from .layout_panel import LayoutPanel
from .questions import QuestionsSection
from .survey_check import CheckSection


class RowsSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        tip = "Rows where this is 0 are left out. Leave it empty to keep all."
        self.keep = FormulaEdit(
            tip, self.check_data_formula, lambda text: self._set("Filter the rows", keep=text or None)
        )
        self.add_condition = button("+ Condition…", "Keep only the rows that also meet a condition.", self._ask, "link")
        self.kept = label("", "muted")
        tip = "Multiplies each person's part in the likelihood. It is used as given, without rescaling."
        self.weight = Choice(tip, self._pick_weight)
        tip = "Leave out the people who chose this alternative every time."
        self.stayers = Choice(tip, lambda name: self._set("Leave out people", drop_always=name))
        tip = "Leave out some people at random, as a study does to test its forecasts."
        self.holdback = holdback_choice(tip, lambda share: self._set("Hold people back", holdback=share))
        self._fields = fields = form(
            ("Keep rows where", self.keep),
            ("Leave out if always", self.stayers),
            ("Hold back", self.holdback),
            ("Weight", self.weight),
        )
        fields.insertRow(1, row(self.kept, self.add_condition))
        tip = "Otherwise an empty cell that the model needs stops the estimation. The Fit table counts those left out."
        self.skip_gaps = check_box(
            "Leave out choices with a gap", tip, lambda is_on: self._set("Change what a gap does", skip_gaps=is_on)
        )
        column(fields, self.skip_gaps, self.notices, on=self)

    def _set(self, step: str, **keys: Any) -> None:
        self.apply(step, lambda model: model.with_data(**keys))

    def _pick_weight(self, formula: str | None) -> None:
        if formula == ASK:
            intro = "It must be the same in all of a person's choices."
            ask_formula(self, "Weight", intro, self.model.data.weight, self._pick_weight)
        else:
            self._set("Pick the weight", weight=formula)

    def _ask(self) -> None:
        def keep(condition: str) -> None:
            self._set("Filter the rows", keep=narrowed(self.model.data.rows.keep, condition))

        ask_condition(self, "Keep rows", "Only the rows that meet this condition are used.", keep)

    def refresh(self) -> None:
        model, dataset = self.model, self.document.dataset
        names = data_names(model, dataset)
        self.keep.show_formula(model.data.rows.keep or "", names)
        columns = [(name, quote_name(name)) for name in names]
        self.weight.offer(
            [("(none)", "1" if model.data.weight == "1" else None), A_FORMULA, *columns], model.data.weight
        )
        self.stayers.offer(named(model.alternatives, "(nobody is left out)"), model.data.rows.drop_always)
        self._fields.setRowVisible(self.stayers, model.reads_choices)
        self.holdback.show_number(model.data.rows.holdback)
        self.skip_gaps.setChecked(model.data.rows.skip_gaps)
        try:
            kept = Frame(dataset, np.arange(len(dataset))).values(self.check_data_formula(model.data.rows.keep or "1"))
        except InputError:  # the field itself says why
            self.kept.setText("")
        else:
            self.kept.setText(f"Keeps {np.count_nonzero(np.abs(kept) > 0):,} of {len(dataset):,} rows.")


class DataPage(QWidget):
    confirmed = Signal()

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__()
        self.panel, self.grid = LayoutPanel(document, jobs), DataGrid(document, jobs)
        self.file, self.questions = FileSection(document, jobs), QuestionsSection(document)
        self.rows, self.derived = RowsSection(document), DefinitionsSection(document, data_only=True)
        self.rows_fold = Fold("Rows and weights", "Filter the rows, or weight the people.", self.rows)
        self.derived_fold = Fold("Derived columns", "Work out new columns from the table's own.", self.derived)
        self.joins, self.check = JoinsSection(document, jobs), CheckSection(document, jobs)
        self.joins_fold = Fold("Design and people", "Join a design file, or a table of people's traits.", self.joins)
        self.check_fold = Fold("Survey check", "Shares, and answers that deserve a second look.", self.check)
        self.joins.proposed.connect(self._show_joined)
        self.attributes, self.tabs = AttributesSection(document, jobs), QTabWidget()
        self.tabs.addTab(scrolling(column(self.attributes, None, margin=2 * GAP), "paper"), "Attributes")
        self.tabs.addTab(self.grid, "Table")
        self.tabs.setTabToolTip(0, tooltip("What each attribute and level is called, and what it means."))
        self.tabs.setTabToolTip(1, tooltip("The survey's rows, and a summary of each column."))
        self.tabs.tabBar().setAccessibleName("Attributes or table")
        self.check.rows_wanted.connect(self._show_rows)
        document.opened.connect(self._show_first_tab)
        self.confirm = button(
            "Confirm, and go to the model", "Go on to the Model page.", self.confirmed.emit, "primary"
        )
        options = column(
            page_heading(self, "Data", "data"),
            label("This is how the survey was understood. Correct whatever is wrong.", "muted"),
            self.questions,
            self.file,
            self.panel,
            self.joins_fold,
            self.check_fold,
            self.rows_fold,
            self.derived_fold,
            None,
            margin=2 * GAP,
        )
        left = holding(column(scrolling(options), row(None, self.confirm, margin=GAP + 4), gap=0), "panel")
        right = holding(column(self.tabs), "paper")
        right.setContentsMargins(0, GAP, 0, 0)
        column(side_by_side(left, right, 440), on=self)
        self._document = document
        document.changed.connect(self._summarise)
        self._summarise()
        self._show_first_tab()

    def _show_rows(self, rows: Ints, what: str) -> None:
        self.tabs.setCurrentWidget(self.grid)  # first, as the grid takes up the table only once it is seen
        self.grid.show_only(rows, what)

    def _show_first_tab(self) -> None:
        """Where no attribute was recognised, the table is what there is to look at."""
        self.tabs.setCurrentIndex(0 if self._document.has_model and self._document.attributes else 1)

    def show_guesses(self, guesses: list[Message]) -> None:
        self.panel.show_guesses(guesses, {NEEDS_DESIGN: ("Join a design…", self.joins.ask_design_file)})

    def _show_joined(self, guesses: list[Message]) -> None:
        self.joins_fold.set_open(True)  # it says what did not match
        self.show_guesses(guesses)
        self._show_first_tab()

    def _summarise(self) -> None:
        if self._document.has_model:
            source = self._document.model.data
            self.tabs.setTabVisible(0, self._document.model.has_choice)
            self.joins_fold.set_summary("joined" * bool(source.design or source.people))
            self.check_fold.set_summary("some left out" * (source.rows.screen != Screen()))
            is_filtered = source.rows.keep or source.rows.drop_always or source.rows.holdback or source.rows.skip_gaps
            states = (("filtered", is_filtered), ("weighted", source.weight not in (None, "1")))
            self.rows_fold.set_summary(", ".join(word for word, is_so in states if is_so))
