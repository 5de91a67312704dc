"""The results pane: how the search is going, what it found, and what to beware of."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent

from ....engine.analysis.analyse import IN_VALUES, PICK_COST, Analysis
from ....engine.analysis.attitudes import path_figures
from ....engine.analysis.items.tables import score_exhibits
from ....engine.analysis.people.tastes import save_tastes, tastes_figures
from ....engine.analysis.posterior import traces_figure
from ....engine.analysis.tables import FIT, TREE, result_tables, tree_figure
from ....engine.estimation.diagnostics.diagnoses import MORE_STARTS
from ....engine.estimation.tastes import Tastes, conditional_tastes
from ....engine.formula.kernel.evaluator import Runner
from ....engine.messages import Message
from ....engine.model.edit.repairs import Repair, repair_for
from ....engine.model.spec.model import BAYES, MAX_DRAWS, MAX_STARTS
from ....engine.output.figure import Figure, Series
from ....engine.output.table import serious, shown
from ...plots.figure_view import FigureView
from ...state.document import Document
from ...state.estimator import Estimator
from ...state.jobs import Jobs
from ...theme import icon
from ...widgets.basics import GAP, Choice, button, column, holding, label, named, row, scrolling
from ...widgets.dialogs import FormDialog, ask_to_save
from ...widgets.exhibits import copy_tables
from ...widgets.notices import EmptyPane, Fix, Notice, Notices, icon_label, remark
from .question import QuestionDialog
from .result_tabs import ResultTabs
from .section import Section

OUT_OF_DATE = Message(
    level="warning", code="out-of-date", cause="These results are out of date: the model has changed since."
)
_MESSAGES_SHARE = 0.36  # of the pane's height, beyond which messages scroll
_HIDDEN_ON_PURPOSE = Qt.WidgetAttribute.WA_WState_ExplicitShowHide
_NO_CURRENCY = remark("The values are in the columns' own units, until you name the currency.", "no-currency")


def _convergence(path: list[float]) -> Figure:
    steps = Series(kind="line", x=range(len(path)), y=list(path))
    return Figure(title="Convergence", x_label="Step of the search", y_label="Log-likelihood", series=[steps])


def _next_step(analysis: Analysis) -> Message | None:
    wtp = analysis.model.outputs.wtp
    is_quotable = analysis.result.converged and any(found.meaning for found in analysis.values)
    return _NO_CURRENCY if is_quotable and not wtp.currency else None


class ResultsPane(Section):
    updated = Signal()
    values_wanted, data_wanted = Signal(), Signal()

    def __init__(self, document: Document, estimator: Estimator, jobs: Jobs) -> None:
        super().__init__(document)
        self._estimator, self._jobs = estimator, jobs
        self._shown: tuple[Analysis | None, bool] = (None, False)
        self._icon, self.status = icon_label("done", 20), label("", "heading")
        self.messages, self.plot = Notices(), FigureView(_convergence([]), 170, bare=True)
        self.tree, self._path = FigureView(_convergence([])), FigureView(_convergence([]), 150)
        self.tabs = ResultTabs(above={TREE: self.tree}, below={FIT: self._path})
        tip = "Copy the tables of every tab."
        self.copy_button = button("Copy all", tip, lambda: copy_tables(self.tabs.tables), "link")
        tip = "What each person's own choices say of their tastes."
        self.tastes_button = button("Tastes…", tip, self._work_out_tastes, "link")
        tip = "Set the units, and see other kinds of interval, on the Values page."
        self.values_button = button("Units…", tip, self.values_wanted.emit, "link")
        start = button("Estimate", "Estimate this model.", estimator.estimate)
        self.hint = EmptyPane(
            "Pick the kind of model and check its attributes, then estimate it. Its results will appear here.", start
        )
        self._links = holding(row(self.tastes_button, self.values_button, gap=0))
        top = row(self._icon, self.status, self._links, self.copy_button, gap=GAP // 2)
        top.setStretch(1, 1)
        self._said = scrolling(column(self.messages, None, gap=0), "paper")
        head = column(top, self.plot, self._said)
        head.setContentsMargins(2 * GAP, 2 * GAP, 2 * GAP, 0)
        body = column(head, self.tabs, gap=GAP // 2)
        body.setStretch(1, 1)
        self._body = holding(body)
        column(self.notices, self.hint, self._body, on=self)
        estimator.changed.connect(self.invalidate)
        estimator.stepped.connect(self._show_progress)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_messages()

    def _fit_messages(self) -> None:
        """Messages stand above the tabs, so that none can be missed, and leave room for the results."""
        self._said.setVisible(bool(self.messages.messages))
        for notice in self.messages.findChildren(Notice):
            if notice.message in self.messages.messages and not notice.testAttribute(_HIDDEN_ON_PURPOSE):
                notice.show()  # or it would not be measured until the next event
        wanted = self.messages.heightForWidth(self.width() - 4 * GAP)
        share = _MESSAGES_SHARE if self.tabs.tables else 2 * _MESSAGES_SHARE
        self._said.setFixedHeight(max(min(wanted, int(share * self.height())), 0))

    def _show_progress(self) -> None:
        estimator = self._estimator
        if estimator.is_running:
            reached = f"  ·  log-likelihood {shown(estimator.path[-1], '.3f')}" if estimator.path else ""
            self.status.setText(estimator.stage + reached)
            self.plot.show_figure(traces_figure(estimator.traces) if estimator.traces else _convergence(estimator.path))
            self._draw_tree()

    def _draw_tree(self) -> None:
        state = self._estimator.tree if self.isVisible() and self.model.nests else None
        self.tabs.show_extra(TREE, is_shown=state is not None)
        if state:
            self.tree.show_figure(tree_figure(self.model, state, warnings=self._estimator.warnings))

    def refresh(self) -> None:
        document, estimator = self.document, self._estimator
        analysis, refusal, is_running = document.analysis, estimator.refusal, estimator.is_running
        is_current = document.is_fitted and not is_running and refusal is None
        is_empty = not (analysis or refusal or is_running or estimator.was_cancelled)
        self.hint.setVisible(is_empty)
        self._body.setVisible(not is_empty)
        self._show_status(analysis, is_current)
        messages: list[Message | None] = [refusal]
        if analysis and is_current:
            messages += [*analysis.result.messages, _next_step(analysis)]
        elif analysis and not is_running and not document.is_fitted:
            messages.append(OUT_OF_DATE)
        self.messages.say(messages, self._fixes(messages))
        self._links.setVisible(is_current)
        self.tastes_button.setVisible(bool(self.model.random or self.model.classes))
        self.copy_button.setVisible(analysis is not None)
        self.plot.setVisible(is_running)
        posterior = analysis.fit.posterior if analysis else None
        self._path.show_figure(traces_figure(posterior.traces) if posterior else _convergence(estimator.path))
        self.tabs.show_extra(FIT, is_shown=is_current and (posterior is not None or len(estimator.path) > 1))
        self._draw_tree()
        self.tabs.dim(is_dimmed=not is_current)
        if (analysis, document.is_up_to_date) != self._shown:
            self._shown = (analysis, document.is_up_to_date)
            stale = () if document.is_up_to_date else (OUT_OF_DATE,)
            plots = [*score_exhibits(analysis)[:1], *path_figures(analysis)] if analysis else []
            self.tabs.show_all([*plots, *(result_tables(analysis) if analysis else ())], stale)
        self._fit_messages()
        if is_running:
            self._show_progress()
        elif is_current or refusal:
            self.updated.emit()

    def _show_status(self, analysis: Analysis | None, is_current: bool) -> None:
        estimator = self._estimator
        if analysis and is_current:
            result = analysis.result
            picture = "error" if not result.converged else "warning" if serious(result.messages) else "done"
            verdict = {"error": "Do not use", "warning": "Converged, with warnings", "done": "Converged"}[picture]
            text = f"{verdict}  ·  log-likelihood {shown(result.log_likelihood, '.3f')}"
            if posterior := analysis.fit.posterior:
                verdict = "Finished, with warnings" if picture == "warning" else verdict  # the chains may not agree
                text = f"{verdict}  ·  R-hat {posterior.r_hats.max():.3f}"
        elif estimator.refusal:
            picture, text = "error", "The model cannot be estimated as it is"
        elif estimator.is_running or estimator.was_cancelled:
            picture, text = "note", "Stopped"
        else:
            picture, text = "warning", "Out of date"
        self._icon.setPixmap(icon(picture).pixmap(20, 20))
        self.status.setText(text)

    def _fixes(self, messages: list[Message | None]) -> dict[str | Message, Fix]:
        refusal = self._estimator.refusal
        in_values = [refusal.code] if refusal and refusal.repair == IN_VALUES else []
        response = self.model.response
        unasked = ["missing-key"] if response and not (response.question.observed or response.question.between) else []
        repairs = {message: found for message in messages if message and (found := repair_for(message))}
        if self.model.data.rows.skip_gaps:  # this gap is in something that it does not cover
            repairs = {message: found for message, found in repairs.items() if message.repair != ("gaps",)}
        is_bayes = self.model.estimation.method == BAYES
        longer = ("Run until the chains agree", partial(self._estimate_with, "Run more iterations", iterations=None))
        more_starts = ("Estimate with more starts", self._more_starts)
        return {
            **{message: (found.label, partial(self._repair, found)) for message, found in repairs.items()},
            **{m: ("Pick the cost", self.values_wanted.emit) for m in messages if m and m.repair == PICK_COST},
            **{m: ("Answer it", self.data_wanted.emit) for m in messages if m and m.repair[:1] == ("doubt",)},
            _NO_CURRENCY: ("Set the currency and units", self.values_wanted.emit),
            "wrong-sign": ("Check the cost on the Values page", self.values_wanted.emit),
            **dict.fromkeys(unasked, ("Set the question…", lambda: QuestionDialog(self))),
            **dict.fromkeys(in_values, ("Change it on the Values page", self.values_wanted.emit)),
            "simulation-error": ("Estimate with more draws", self._more_draws),
            **{m: more_starts for m in messages if m and m.repair == MORE_STARTS},
            "not-converged": longer if is_bayes else more_starts,
            "chains-not-mixed": longer,
            OUT_OF_DATE.code: ("Estimate again", self._estimator.estimate),
        }

    def _repair(self, repair: Repair) -> None:
        self.apply(repair.label, lambda model: repair.recipe(model, self.document.columns))
        self._estimator.estimate()

    def _estimate_with(self, step: str, **settings: Any) -> None:
        self.apply(step, lambda model: replace(model, estimation=replace(model.estimation, **settings)))
        self._estimator.estimate()

    def _more_draws(self) -> None:
        if (analysis := self.document.analysis) and (simulation := analysis.result.simulation):
            self._estimate_with("Use more draws", draws=min(4 * simulation.draws, MAX_DRAWS))

    def _more_starts(self) -> None:
        if analysis := self.document.analysis:
            self._estimate_with("Use more starts", starts=min(max(3 * analysis.fit.starts, 10), MAX_STARTS))

    def _work_out_tastes(self) -> None:
        if analysis := self.document.analysis:
            self._jobs.start(
                "tastes",
                "Working out each person's tastes",
                lambda monitor: conditional_tastes(analysis.fit, Runner(monitor=monitor)),
                partial(self._show_tastes, analysis),
            )

    def _show_tastes(self, analysis: Analysis, tastes: Tastes) -> None:
        warnings = serious(analysis.fit.messages)
        if not (figures := tastes_figures(tastes, analysis.model, warnings)):
            return
        dialog = FormDialog(self, "Each person's tastes", confirm="Close", can_cancel=False)
        view = FigureView(next(iter(figures.values())), 280)
        view.setMinimumWidth(560)
        dialog.add("Show", Choice("Which taste.", lambda name: view.show_figure(figures[name]), named(figures)))
        dialog.extra.addWidget(view)
        dialog.notices.say(warnings)

        def save(path: Path) -> None:
            self._jobs.start(
                "export",
                f"Saving {path.name}",
                partial(save_tastes, path, tastes, analysis),
                lambda _: None,
            )

        for words, tip, kinds, name in (
            ("Export as CSV…", "A row for each person, with the model's own names.", "CSV (*.csv)", "tastes.csv"),
            ("Export to Excel…", "Each person's utilities, under their labels.", "Excel (*.xlsx)", "utilities.xlsx"),
        ):
            export = partial(ask_to_save, dialog, "Export each person's tastes", kinds, save, Path(name))
            dialog.buttons.insertWidget(0, button(words, tip, export))
        dialog.run(lambda: None)
