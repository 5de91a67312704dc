"""Estimating the current model in the background, for whichever page asks."""

from PySide6.QtCore import QObject, Signal

from ...engine.analysis.analyse import Analysis, analyse, same_fit, valued
from ...engine.analysis.nests import TreeState, tree_state
from ...engine.analysis.renaming import renames_alternatives, with_alternative_names
from ...engine.estimation.posterior import Traces
from ...engine.estimation.search import Snapshot
from ...engine.formula.kernel.evaluator import Runner
from ...engine.messages import Message
from ...engine.model.spec.model import Model
from ...engine.output.table import serious
from ...engine.progress import Monitor, Progress
from .document import Document
from .jobs import Jobs


class Estimator(QObject):
    """An edit that touches only the values needs no new fit, so those are worked out again unasked."""

    changed = Signal()
    stepped = Signal()

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._document, self._jobs = document, jobs
        self._refusal: tuple[Model, Message] | None = None
        self._identity = -1
        self._paths: dict[int, list[float]] = {}
        self._snapshot: Snapshot | None = None
        self.traces: Traces | None = None  # of the chains that are running
        self.stage = ""
        self.was_cancelled = False
        document.changed.connect(self._revalue)
        document.analysed.connect(self._revalue)

    @property
    def is_running(self) -> bool:
        return self._jobs.is_running("estimate") and self._identity == self._document.identity

    @property
    def path(self) -> list[float]:
        """The log-likelihood at each step of the current model's latest search."""
        return self._paths.get(self._document.identity, [])

    @property
    def tree(self) -> TreeState | None:
        """The figures for the current model's tree: as the search has them, or as it left them."""
        document, snapshot = self._document, self._snapshot
        if self.is_running:
            is_current = snapshot is not None and same_fit(snapshot.likelihood.model, document.model)
            return tree_state(snapshot.likelihood, snapshot.values) if snapshot and is_current else None
        analysis = document.analysis if document.is_fitted else None
        return tree_state(analysis.fit.likelihood, analysis.fit.estimates.by_name) if analysis else None

    @property
    def warnings(self) -> tuple[Message, ...]:
        analysis = self._document.analysis
        return serious(analysis.result.messages) if analysis and self._document.is_fitted else ()

    @property
    def refusal(self) -> Message | None:
        """Why the current model, as it stands, cannot be estimated."""
        document = self._document
        return self._refusal[1] if self._refusal and document.has_model and self._refusal[0] == document.model else None

    @property
    def why_no_result(self) -> str:
        """What a page that needs the current model's result should say in its place; empty if there is one."""
        document = self._document
        if self.is_running:
            return "Estimating…"
        if self.refusal:
            return self.refusal.text
        if not document.is_fitted:
            return "The model has changed since it was estimated." if document.analysis else "Estimate the model first."
        return "" if document.is_up_to_date else "Working…"

    def estimate(self) -> None:
        document = self._document
        if not document.has_model:
            return
        self._jobs.cancel("estimate")
        project, model, identity = document.project, document.model, document.identity
        self._identity, self._refusal, self.stage, self.was_cancelled = identity, None, "Preparing", False
        path = self._paths[identity] = []
        self._snapshot = self.traces = None

        def progressed(events: list[Progress]) -> None:
            path.extend(event.log_likelihood for event in events if event.log_likelihood is not None)
            self._snapshot = next(
                (e.partial for e in reversed(events) if isinstance(e.partial, Snapshot)), self._snapshot
            )
            self.traces = next((e.partial for e in reversed(events) if isinstance(e.partial, Traces)), self.traces)
            if self.traces and self.traces.is_warmed_up:
                self._jobs.let_finish_early("estimate")
            self.stage = events[-1].stage
            self.stepped.emit()

        self._jobs.start(
            "estimate",
            f"Estimating {model.name}",
            lambda monitor: analyse(model, project.dataset(model), Runner(monitor=monitor)),
            lambda analysis: document.record(identity, analysis),
            failed=lambda message: self._refuse(model, message),
            progressed=progressed,
            stopped=self._stopped,
        )
        self.changed.emit()

    def stop(self) -> None:
        """Chains that are past their warm-up end with what they have."""
        self._jobs.stop("estimate")

    def _stopped(self) -> None:
        self.was_cancelled = True
        self.changed.emit()

    def _refuse(self, model: Model, message: Message) -> None:
        self._refusal = (model, message)
        self.changed.emit()

    def _revalue(self) -> None:
        document, self.was_cancelled = self._document, False
        analysis = document.analysis
        is_renamed = bool(analysis and not document.is_fitted and renames_alternatives(analysis.fit, document.model))
        if analysis and (document.is_fitted or is_renamed) and not document.is_up_to_date and self.refusal is None:
            model, identity = document.model, document.identity

            def revalued(monitor: Monitor) -> Analysis:
                fit = with_alternative_names(analysis.fit, model) if is_renamed else analysis.fit
                return valued(model, fit, Runner(monitor=monitor))

            self._jobs.start(
                "revalue",
                "",
                revalued,
                lambda fresh: document.record(identity, fresh),
                failed=lambda message: self._refuse(model, message),
            )
        self.changed.emit()
