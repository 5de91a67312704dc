"""Which intervals to work out, and how."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ....engine.analysis.wtp.inference import UNASKED, IntervalOptions, is_quick_to_refit, without_refits
from ....engine.analysis.wtp.intervals import METHODS
from ....engine.analysis.wtp.simulated import DEFAULT_DRAWS, RULES
from ....engine.data.dataset import spelled
from ....engine.estimation.fit import Fit
from ....engine.messages import InputError
from ....engine.project.settings import IntervalChoices
from ...state.document import Document
from ...widgets.basics import Choice, check_box, column, form, holding, label, line_edit
from ...widgets.dialogs import typed_count, typed_number
from ...widgets.notices import Notices

_TIPS = {
    "delta": "The estimate plus and minus a multiple of its error. Always symmetric, which a ratio is not.",
    "fieller": "Exact for a ratio of coefficients. It shows when a value is unbounded.",
    "simulated": "Percentiles of the value over coefficients drawn from their estimated distribution.",
    "likelihood-ratio": "The values at which the model, fitted again, is not clearly worse.",
    "bootstrap": "Percentiles over fits to people drawn again with replacement. It takes a while.",
}


class IntervalSettings(QWidget):
    changed = Signal()

    def __init__(self, methods: Sequence[str]) -> None:
        super().__init__()
        self.confidence = line_edit("The confidence level, in percent.", self._edited, text="95")
        self.methods = {m: check_box(METHODS[m], _TIPS[m], self._edited, on=True) for m in methods if m != "delta"}
        self.draws = line_edit("How many draws the simulated interval takes.", self._edited, text=f"{DEFAULT_DRAWS:,}")
        tip = "Go on until each bound's Monte Carlo error is under a quarter of a percent of the width."
        self.until_stable = check_box("Draw until stable", tip, self._edited)
        tip = "The rules of Espino, Ortúzar and Román (2004). All but the first make the interval too narrow."
        self.rule = Choice(tip, self._edited, [(f"{rule}. {name}", rule) for rule, name in RULES.items()])
        self.notices = Notices()
        self._fields = fields = form(
            ("Confidence (%)", self.confidence),
            ("Beside delta", holding(column(*self.methods.values(), gap=2))),
            ("Draws", self.draws),
            ("", self.until_stable),
            ("Trimming", self.rule),
        )
        column(label("Intervals", "heading"), fields, self.notices, on=self)
        self.options = self._read()

    def show_methods(self, *, is_shown: bool) -> None:
        """Without them, only the confidence level is shown."""
        for line in range(1, self._fields.rowCount()):
            self._fields.setRowVisible(line, is_shown)

    def _read(self) -> IntervalOptions:
        return IntervalOptions(
            methods=("delta", *(method for method, box in self.methods.items() if box.isChecked())),
            confidence=typed_number(self.confidence.text().rstrip("% ")) / 100,
            draws=None if self.until_stable.isChecked() else typed_count(self.draws.text()),
            trim=self.rule.value,
        )

    def _edited(self, _: object) -> None:
        self.draws.setEnabled(not self.until_stable.isChecked())
        try:
            before, self.options = self.options, self._read()
        except InputError as error:
            self.notices.say(error.message)
            return
        self.notices.say(None)
        if self.options != before:
            self._chosen()

    def _chosen(self) -> None:
        self.changed.emit()


class ProjectIntervals(IntervalSettings):
    """The settings that are kept with the project, for its values and its report."""

    def __init__(self, document: Document) -> None:
        super().__init__(list(METHODS))
        self._document, self._stored = document, document.project.intervals
        self._is_slow = False  # whether the fit in view is slow to refit
        document.opened.connect(self._start_afresh)
        document.changed.connect(self._follow)
        self._show()

    def suit(self, fit: Fit) -> None:
        """The methods that refit a slow model are ticked only if they were asked for with such a model in view."""
        self._is_slow = not is_quick_to_refit(fit)
        self._show()

    def _start_afresh(self) -> None:
        self._is_slow, self._stored = False, self._document.project.intervals
        self._show()

    def _chosen(self) -> None:
        self._stored = IntervalChoices(options=self.options, for_slow_fits=self._is_slow)
        self._document.edit_project("Change the intervals", replace(self._document.project, intervals=self._stored))
        self.changed.emit()

    def _follow(self) -> None:
        if self._stored != self._document.project.intervals:
            self._stored = self._document.project.intervals
            self._show()
            self.changed.emit()

    def _show(self) -> None:
        stored = self._stored or IntervalChoices(options=UNASKED)
        options = without_refits(stored.options) if self._is_slow and not stored.for_slow_fits else stored.options
        for method, box in self.methods.items():
            box.setChecked(method in options.methods)
        self.confidence.setText(spelled(round(100 * options.confidence, 10)))
        self.draws.setText(f"{options.draws or DEFAULT_DRAWS:,}")
        self.draws.setEnabled(options.draws is not None)
        self.until_stable.setChecked(options.draws is None)
        self.rule.show_value(options.trim)
        self.notices.say(None)
        self.options = self._read()
