"""Whom a forecast is for: the table, its weights and segments, and the known market shares."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ....engine.analysis.forecast.conditional import has_own_utilities
from ....engine.analysis.plain_words import shown_names
from ....engine.data.dataset import spelled
from ....engine.formula.syntax import quote_name
from ....engine.model.edit.attributes import habit_of
from ....engine.model.spec.records import updated
from ....engine.model.spec.terms import rows_of
from ....engine.project.data_file import DataFile
from ....engine.project.opening import with_file
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import Choice, Fold, check_box, column, form, holding, label, named
from ...widgets.dialogs import TABLE_FILES, ask_for_file, with_typed_share
from ...widgets.picker import data_names
from ...widgets.records import Cell, Records
from ..shared.section import Section

_OPEN = "\0"  # stands for the entry that asks for a file


class ForecastOptions(Section):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self.table = Choice("The choices over which the shares are added up.", self._pick_table)
        self.weight = Choice("How many people each row stands for.", lambda source: self._change(weight=source))
        self.segment = Choice("Also give the shares for each of its values.", lambda name: self._change(segment=name))
        self.priced = Choice("The alternative whose demand and revenue are drawn.", lambda a: self._change(priced=a))
        tip = "The coefficient that stands for habit. The long run is then forecast too, without it."
        self.habit = Choice(tip, lambda names: self._change(habit=names))
        self.shares = Records("Market shares")
        tip = "Give each person the tastes that their own answers point to. It matters most for segments."
        self.conditional = check_box("Each person at their own tastes", tip, lambda on: self._change(conditional=on))
        self._fields = form(
            ("Forecast on", self.table),
            ("Weight", self.weight),
            ("Segments", self.segment),
            ("Price of", self.priced),
            ("Habit", self.habit),
        )
        intro = label("Type each alternative's share. The constants are shifted until no change gives them.", "muted")
        tip = "Calibrate the constants, where the survey's shares are not the market's."
        self.fold = Fold("Known market shares", tip, holding(column(intro, self.shares)))
        column(label("Population", "heading"), self._fields, self.conditional, self.fold, self.notices, on=self)

    def set_for_scenarios(self, *, is_wanted: bool) -> None:
        """Show or hide the options that only scenarios have."""
        for field in (self.priced, self.habit):
            self._fields.setRowVisible(field, is_wanted)
        self.fold.setVisible(is_wanted)

    def refresh(self) -> None:
        model, options, cost = self.model, self.model.outputs.forecast, self.document.cost
        table = self.document.project.forecast_table(model) or self.document.dataset
        names = data_names(model, table)
        self.table.offer([("the survey", None), ("another table…", _OPEN)], options.file)
        usual = "as in the model" if options.file is None else "none"
        self.weight.offer([(usual, None), *((name, quote_name(name)) for name in names)], options.weight)
        self.segment.offer(named(names, "everybody together"), options.segment)
        self.priced.offer(named(cost.variables if cost else (), None if cost else "no cost is picked"), options.priced)
        self.conditional.setVisible(bool(model.random or len(model.classes) > 1 or options.conditional))
        analysis = self.document.analysis
        is_usual = bool(analysis and options.file is None and has_own_utilities(analysis.fit))
        self.conditional.setChecked(options.conditional or is_usual)
        self.conditional.setEnabled(not is_usual)
        habit = habit_of(model)
        coefficients = dict.fromkeys(
            [*((name,) for row in rows_of(model) for name in row.coefficients), *filter(None, [habit])]
        )
        words = shown_names([model])
        listed = ((", ".join(words.get(name, name) for name in names), names) for names in coefficients)
        self.habit.offer([("none", ()), *listed], habit)
        cells = [
            (Cell(name), Cell(spelled(share) if share else "", "In per cent.", typed=partial(self._share, name)))
            for name, share in (dict.fromkeys(model.alternatives, 0.0) | dict(options.shares)).items()
        ]
        self.shares.show_cells(("Alternative", "Share"), cells)
        self.fold.set_summary(f"{len(options.shares)} of {len(cells)} given" * bool(options.shares))

    def _change(self, **options: Any) -> None:
        self.apply(
            "Change the forecast", lambda model: updated(model, forecast=replace(model.outputs.forecast, **options))
        )

    def _share(self, name: str, text: str) -> None:
        self.apply(
            "Change the market shares",
            lambda m: updated(
                m, forecast=replace(m.outputs.forecast, shares=with_typed_share(m.outputs.forecast.shares, name, text))
            ),
        )

    def _pick_table(self, key: str | None) -> None:
        if key != _OPEN:
            self._change(file=key)
            return
        self.refresh()

        def use(name: str, file: DataFile) -> None:
            project, key = with_file(self.document.project, name, file)
            self.document.edit(
                f"Forecast on {key}",
                updated(self.model, forecast=replace(self.model.outputs.forecast, file=key)),
                project,
            )

        def read(path: Path) -> None:
            self._jobs.start("open", f"Opening {path.name}", partial(DataFile.read, path), partial(use, path.name))

        ask_for_file(self, "The table to forecast on", TABLE_FILES, read)
