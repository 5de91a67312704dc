"""The Published page: values and intervals from a paper's estimates, with no data."""

from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from ....engine.analysis.wtp.published import published_names, published_quantities, ratio_lines, read_published
from ....engine.data.detect.name_hints import looks_like_cost
from ....engine.messages import InputError
from ....engine.model.spec.coefficients import stem
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import (
    GAP,
    Choice,
    button,
    column,
    form,
    holding,
    label,
    named,
    row,
    scrolling,
    side_by_side,
)
from ...widgets.notices import EmptyPane, Notices
from ...widgets.text_box import TextBox
from ..shared.section import page_heading
from .interval_settings import IntervalSettings
from .intervals import OF_INTERVALS, IntervalsView, Source

_FORMS = (
    ("A covariance matrix", "covariance"),
    ("Standard errors and correlations", "errors"),
    ("t-ratios and correlations", "t-ratios"),
)
_SAMPLE = {
    "form": "errors",
    "estimates": "b_time  -0.060  0.008\nb_wait  -0.110  0.020\nb_cost  -0.250  0.050",
    "matrix": "1\n0.2  1\n0.4  0.1  1",
    "values": "time per hour = 60 * b_time / b_cost\nwait per hour = 60 * b_wait / b_cost",
}


class PublishedPage(QWidget):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__()
        self._document = document
        self._stored: Mapping[str, str] | None = None
        self.form = Choice("How the publication gives the uncertainty.", lambda _: self._store(), _FORMS)
        self.boxes = {
            "estimates": TextBox("Estimates", "Type them, or paste them from a spreadsheet.", 5, self._store),
            "matrix": TextBox(
                "Matrix", "The whole square or one triangle, in the order of the estimates.", 5, self._store
            ),
            "values": TextBox("Values", "A line for each: a name, =, and a formula of the estimates.", 3, self._store),
        }
        self._titles = {key: label("", "heading") for key in self.boxes}
        self.cost = Choice("Fills in the ratio of every other estimate to this one.", self._fill_values)
        self.notices, self.intervals = Notices(), IntervalSettings(("fieller", "simulated"))
        self.view = IntervalsView(jobs, "published", self.intervals, OF_INTERVALS)
        sample = button("Fill in a made-up example", "To see the form that is expected.", self._fill_sample)
        self.empty = EmptyPane("Type or paste a publication's estimates on the left. No data are needed.", sample)
        self.run_button = button(
            "Work out the values", "Check the figures, and work out the intervals.", self._run, "primary"
        )
        fields: list[QWidget] = [part for key, box in self.boxes.items() for part in (self._titles[key], box)]
        fields.insert(-1, holding(form(("Cost", self.cost))))
        options = column(
            page_heading(self, "Published results", "values"),
            form(("Given", self.form)),
            *fields,
            self.intervals,
            None,
            margin=2 * GAP,
        )
        actions = column(self.notices, row(None, self.run_button), margin=GAP + 4)
        left = holding(column(scrolling(options), actions, gap=0), "panel")
        column(side_by_side(left, holding(column(self.empty, self.view), "paper"), 430), on=self)
        document.changed.connect(self._refresh)
        document.opened.connect(self._resume)
        self._resume()

    def _resume(self) -> None:
        """A project that is opened shows its values again, unasked."""
        self._refresh()
        if self._document.project.published.get("values"):
            self._work_out()

    def _typed(self) -> dict[str, str]:
        texts = {key: box.toPlainText() for key, box in self.boxes.items()}
        return {"form": self.form.value, **texts} if any(texts.values()) or self.form.currentIndex() else {}

    def _store(self, typed: Mapping[str, str] | None = None) -> None:
        typed = self._typed() if typed is None else typed
        if typed != self._document.project.published:
            self._document.edit_project("Edit the published results", replace(self._document.project, published=typed))

    def _refresh(self) -> None:
        if (stored := self._document.project.published) == self._stored:
            return
        self._stored = stored
        self.form.show_value(stored.get("form"))
        for key, box in self.boxes.items():
            if box.toPlainText() != stored.get(key, ""):
                box.setPlainText(stored.get(key, ""))
        beside = {"covariance": "", "errors": ", standard error", "t-ratios": ", t-ratio"}.get(self.form.value, "")
        self._titles["estimates"].setText(f"Estimates: on each line a name, estimate{beside}")
        self._titles["matrix"].setText("Correlations" if beside else "Covariances")
        self._titles["values"].setText("Values")
        names = published_names(stored.get("estimates", ""))
        self.cost.offer(
            named(names, "(pick it to fill in the values)"), self.cost.value if self.cost.value in names else None
        )
        self.notices.say(None)
        self._show(None)

    def _show(self, source: Source | None) -> None:
        self.view.show_source(source)
        self.view.setVisible(source is not None)
        self.empty.setVisible(source is None)
        self.empty.action.setVisible(not any(box.toPlainText() for box in self.boxes.values()))

    def _fill_values(self, cost: str | None) -> None:
        if cost:
            self._store({**self._typed(), "values": ratio_lines(self.boxes["estimates"].toPlainText(), cost)})

    def _fill_sample(self) -> None:
        self._store(_SAMPLE)
        self._run()

    def _run(self) -> None:
        self._store()
        if not self.boxes["values"].toPlainText().strip():
            names = published_names(self.boxes["estimates"].toPlainText())
            self._fill_values(next((name for name in names if looks_like_cost(stem(name))), None))
        self._work_out()

    def _work_out(self) -> None:
        estimates_text, matrix_text, _ = (box.toPlainText() for box in self.boxes.values())
        try:
            estimates = read_published(estimates_text, matrix_text, self.form.value)
            quantities = published_quantities(estimates, self.boxes["values"].toPlainText())
        except InputError as error:
            self.notices.say(error.message)
        else:
            self._show(Source(quantities, estimates))
